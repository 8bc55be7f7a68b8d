"""The general solver on each domain of the objective's own variables, against closed forms and brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import evaluated, fixed_surface, needs_jax
from scipy.optimize import linear_sum_assignment

import bench
from bench.registry.edge_cases import random_problem

SCORES = np.random.default_rng(0).uniform(1, 2, (6, 6))
TOWARDS = np.array([1, 2j, -2])


def solved(function, variables, problem=None, links=None, **options):
    bench.objective("own", variables=variables, links=links)(function)
    problem = replace(problem or fixed_surface(1), objective="own")
    solution = bench.solve(problem, "auto_star", **options)
    return solution, bench.evaluate(problem, solution)


@pytest.mark.parametrize("differences", ["if needed", "always"])
def test_the_continuous_domains(differences):
    def function(problem, solution, rates):
        xp, own = bench.namespace(rates), solution.variables
        near = 10 - ((own["box"] - np.array([0.5, 7.0])) ** 2).sum() / 10
        return rates[0] + near + bench.abs2(TOWARDS @ own["beam"]) + np.array([1, 3.0]) @ xp.sqrt(own["shares"])

    domains = {"box": bench.Interval(2, -1, 2), "beam": bench.Sphere(3), "shares": bench.Simplex(2)}
    solution, _ = solved(function, domains, differences=differences, tol=1e-7)
    assert solution.variables["box"] == pytest.approx([0.5, 2], abs=0.02)
    assert abs(TOWARDS @ solution.variables["beam"]) == pytest.approx(3, rel=1e-3)
    assert solution.variables["shares"] == pytest.approx([0.1, 0.9], abs=0.01)


@needs_jax
def test_antenna_selection_is_enumerated_with_one_compilation():
    from bench_algorithms.auto.solver.gradients import _compiled

    def links(problem, variables):
        xp = bench.namespace(variables["on"])
        return {"direct": xp.where(variables["on"] == 1, problem.direct, 0)}

    def function(problem, solution, rates):
        return rates[0] - 0.3 * solution.variables["on"].sum()

    problem, before = fixed_surface(1), set(_compiled)
    solution, result = solved(function, {"on": bench.Choice("M", 2)}, problem, links)
    best = max(
        np.log2(1 + problem.power * bench.abs2(problem.direct[0]) @ on) - 0.3 * sum(on)
        for on in itertools.product([0, 1], repeat=4)
    )
    assert result.value == pytest.approx(best, rel=1e-3)
    assert "enumerated all 16 values of 'on'" in solution.note
    assert [_compiled[key]._cache_size() for key in _compiled.keys() - before] == [1]


def test_a_long_permutation_is_searched_locally():
    def function(problem, solution, rates):
        return rates[0] + bench.namespace(rates).asarray(SCORES)[np.arange(6), solution.variables["order"]].sum()

    solution, result = solved(function, {"order": bench.Permutation(6)})
    assert "searched locally over 'order'" in solution.note
    assert result.value - result.sum_rate >= 0.99 * SCORES[linear_sum_assignment(SCORES, maximize=True)].sum()


@needs_jax
@pytest.mark.parametrize("bound", [1e2, 1e6, 1e15])
def test_a_generous_bound_does_not_change_the_least_uplink_power(bound):
    """By duality it is the least power of the downlink."""

    def function(problem, solution, rates):
        powers = solution.variables["powers"]
        return bench.Score(powers.sum(), rates=bench.uplink_rates(problem, solution, powers))

    powers = {"powers": bench.Interval("K", 0.0, lambda problem: problem.power)}
    bench.objective("own", variables=powers, maximise=False, targets="required")(function)
    problem = replace(fixed_surface(3), power=bound, rate_targets=1.5, objective="own")
    result, least_db = evaluated(problem), evaluated(replace(problem, objective="min_power"), "dual_star").value
    assert result.met
    assert 10 * np.log10(result.value) == pytest.approx(least_db, abs=0.02)


@needs_jax
def test_it_leaves_a_plateau_that_a_variable_hides():
    """Nothing is sent while the clipped rate is 0, and then the design has no effect on the time."""
    problem = replace(random_problem(1, 1, 30, 0), direct=None)
    capacity = np.log2(1 + problem.power * np.abs(problem.as_cascades()).sum() ** 2)

    def time(problem, solution, rates):
        sent = solution.variables["sent"][0]
        return -bench.largest([1 - sent, sent / bench.namespace(rates).maximum(rates[0] - (capacity - 1), 1e-9)])

    assert solved(time, {"sent": bench.Interval(1)}, problem, special_starts=False)[1].value == pytest.approx(
        -0.5, rel=0.01
    )


@needs_jax
def test_a_variable_that_another_hides_under_a_generous_bound():
    """A processor's frequency has no effect while it has no task, and it would get one only at a low frequency."""
    domains = {"local": bench.Interval(1, 0.0, 1.0), "speed": bench.Interval(1, 1e-3, 1e6)}

    @bench.objective("computing", maximise=False, variables=domains)
    def computing(problem, solution, rates):
        local, speed = solution.variables["local"][0], solution.variables["speed"][0]
        return local / speed + local * speed**2 / 16 + 8 * (1 - local) ** 2 / rates[0]

    problem = replace(fixed_surface(1), objective="computing")
    rate = np.log2(1 + problem.power * bench.abs2(problem.direct).sum())
    sent = min(0.75 * rate / 16, 1.0)  # A local share costs 0.75 at the best speed, which is 2.
    assert evaluated(problem).value == pytest.approx(0.75 * (1 - sent) + 8 * sent**2 / rate, rel=2e-3)


@needs_jax
def test_a_variable_without_an_effect_is_named():
    bench.objective("far", variables={"place": bench.Interval(1, 0.0, 1.0)})(
        lambda problem, solution, rates: rates[0] + 1e-9 * solution.variables["place"][0]
    )
    solution = bench.solve(replace(fixed_surface(1), objective="far"), "auto_star")
    assert not solution.converged
    assert "'place' has almost no effect" in solution.note


@needs_jax
def test_a_minimum_inside_a_compiled_helper_is_exact():
    import jax

    helper = jax.jit(bench.smallest)
    bench.objective("helped")(lambda problem, solution, rates: helper(rates))
    problem = replace(fixed_surface(2), objective="helped")
    result = evaluated(problem)
    assert result.value == pytest.approx(result.user_rates.min(), rel=1e-6)
    assert result.value == pytest.approx(
        evaluated(replace(problem, objective="max_min_rate"), "dual_star").value, rel=5e-3
    )
