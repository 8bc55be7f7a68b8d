"""The general solver's starts from the special solvers, and what it reports of its confidence and its speed."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from helpers import evaluated, fixed_surface, needs_jax
from hypothesis import given, settings
from hypothesis import strategies as st

import bench
from bench.registry.edge_cases import random_problem

BRIEF = {"max_iter": 1, "starts": 1, "differences": "always"}
SPECIAL = {
    "dual_star": {},
    "dual_star_ms": {"surface": "ms"},
    "dual_star_ts": {"surface": "ts"},
    "dual_star_coupled": {"surface": "coupled"},
    "dual_star_discrete": {"surface": "discrete", "bits": 2},
    "dual_star_conventional": {"surface": "reflect"},
    "dual_star_connected": {"surface": "connected", "group_size": 2},
}


@pytest.mark.parametrize("special", SPECIAL)
@settings(max_examples=2)
@given(seed=st.integers(0, 99))
def test_it_is_never_worse_than_the_special_solver_of_its_hardware(special, seed):
    problem, options = random_problem(3, 3, 4, 20, seed), SPECIAL[special]
    theirs = evaluated(problem, special, **{name: each for name, each in options.items() if name != "surface"}).value
    assert evaluated(problem, special_starts=True, **options, **BRIEF).value >= theirs


def test_an_objective_of_the_users_own_gets_the_solutions_for_the_shipped_ones():
    bench.objective("outage", maximise=False)(lambda problem, solution, rates: np.exp(-(2**rates - 1) / 30).sum())
    problem = replace(random_problem(3, 4, 4, 25), objective="outage")
    fair = bench.evaluate(problem, bench.solve(replace(problem, objective="max_min_rate"), "dual_star")).value
    assert evaluated(problem, special_starts=True, **BRIEF).value <= fair < evaluated(problem, **BRIEF).value


@needs_jax
def test_all_starts_agree_on_a_concave_problem_and_few_on_one_with_many_narrow_peaks():
    evidence = bench.solve(fixed_surface(1), "auto_star", special_starts=False).evidence
    assert (evidence.starts, evidence.starts_at_best, evidence.rounding_loss) == (8, 8, None)
    assert not evidence.is_weak

    @bench.objective("peaks", variables={"place": bench.Sphere(20)})
    def peaks(problem, solution, rates):
        xp, place = bench.namespace(rates), solution.variables["place"]
        return rates[0] * xp.exp((np.linspace(1, 2, 20) * xp.cos(60 * place.real) * xp.cos(7 * place.imag)).sum())

    found = [bench.solve(replace(fixed_surface(1), objective="peaks"), "auto_star", seed).evidence for seed in range(3)]
    assert sum(each.is_weak for each in found) >= 2


EVIDENT = """
import bench

@bench.algorithm("unsure", gives_evidence=True)
def unsure(problem, rng):
    solution = bench.solve(problem, "star_random")
    solution.evidence = bench.Evidence(4, 1 if problem.power > 2 else 3, rounding_loss=5.0)
    return solution
"""


def test_evidence_has_columns_and_weak_evidence_a_warning(user):
    user.write("mine.py", EVIDENT)
    words = "plugins=[mine.py]", "power_db=0,10", "realizations=2", "n_elements=4", "output=out"
    text = user.run("algorithms=[unsure,no_ris]", *words)
    assert "warning: in 2 of 4 solves of unsure, too few starts came within 1%" in text
    summary = user.table(name="summary").set_index(["algorithm", "power_db"])
    assert summary.starts_at_best["unsure"].tolist() == [3, 1]
    assert summary.rounding_loss["unsure"].tolist() == [5, 5]
    assert summary.starts_at_best["no_ris"].isna().all()
    assert "Starts at" not in user.run("algorithms=[no_ris]", *words)
    assert "starts_at_best" not in user.table().columns


UNTRACEABLE = """\
import numpy as np
import bench

def largest_amplitude(problem):
    return np.sqrt(problem.power)

@bench.objective("bounded", variables={"amplitude": bench.Interval(1, 0.0, largest_amplitude)})
def bounded(problem, solution, rates):
    return rates.sum() + solution.variables["amplitude"][0]
"""


@needs_jax
def test_a_run_and_the_check_name_the_line_that_jax_cannot_follow(user):
    user.write("mine.py", UNTRACEABLE)
    place = "JAX cannot follow mine.py:5, `return np.sqrt(problem.power)`"
    words = "n_elements=2", "n_antennas=2", "n_users=1", "realizations=1", "options.auto_star.max_iter=2"
    text = user.run("plugins=[mine.py]", "objective=bounded", "algorithms=[auto_star]", *words, "output=out")
    assert text.index("It will take finite differences") < text.index(place) < text.index("It took finite")
    assert place in user.run("check", "mine.py")


@needs_jax
def test_solve_warns_once_before_it_takes_finite_differences():
    bench.objective("root")(lambda problem, solution, rates: rates.sum() / np.sqrt(problem.power))
    problem = replace(fixed_surface(1), objective="root")
    with pytest.warns(UserWarning, match=re.escape("test_starts_and_evidence.py:")):
        bench.solve(problem, "auto_star", max_iter=1)
    with warnings.catch_warnings(action="error"):
        bench.solve(problem, "auto_star", max_iter=1)


@needs_jax
def test_a_compiled_helper_over_an_array_that_is_first_called_in_single_precision_and_then_changes():
    import jax

    weights = np.array([1.0, 0.0])
    helper = jax.jit(lambda rates: (weights * rates).sum())
    assert helper(np.ones(2)).dtype == np.float32
    bench.objective("helped")(lambda problem, solution, rates: helper(rates))
    problem = replace(fixed_surface(2), objective="helped")
    capacities = np.log2(1 + problem.power * bench.abs2(problem.direct).sum(axis=1))
    assert evaluated(problem).value == pytest.approx(capacities[0], rel=1e-3)
    weights[:] = 0.0, 2.0
    assert evaluated(problem).value == pytest.approx(2 * capacities[1], rel=1e-3)
