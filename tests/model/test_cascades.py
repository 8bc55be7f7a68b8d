"""Problems whose channels are cascades of any rank, and problems with a fixed surface."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import evaluated, needs_jax, with_cascades
from hypothesis import given
from hypothesis import strategies as st

import bench
from bench.registry.edge_cases import any_answer, edge_cases, random_problem

DIAGONAL = [each.name for each in bench.list_algorithms() if "cascades" in each.takes and each.knows == "channel"]
PROBLEM = with_cascades(random_problem(), rank=3)


@given(st.integers(0, 999), st.integers(1, 3), st.integers(0, 4), st.integers(1, 2))
def test_the_channel_and_the_pilots_against_a_sum_over_the_elements(seed, users, elements, antennas):
    problem = with_cascades(random_problem(users, 2, elements, seed=seed, user_antennas=antennas), rank=2)
    answer, expected = any_answer(problem, seed), problem.direct.copy()
    for row, n in np.ndindex(users * antennas, elements):
        expected[row] += (answer.reflect, answer.transmit)[problem.side[row // antennas]][n] * problem.cascades[row, n]
    assert problem.effective_channel(answer.reflect, answer.transmit) == pytest.approx(expected)
    arguments = (each[None] for each in (answer.precoder, answer.reflect, answer.transmit))
    assert bench.stack([problem]).sum_rate(*arguments)[0] == pytest.approx(bench.evaluate(problem, answer).sum_rate)
    if antennas == 1:
        link = bench.sounding(replace(problem, pilots=bench.Pilots(noise=1e-24)))
        assert link.measure(answer.reflect[None], answer.transmit[None])[0] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in DIAGONAL if name != "auto_star"])
def test_cascades_of_rank_one_give_the_two_hop_result(name):
    for case, problem in edge_cases().items():
        expected = evaluated(problem, name, starts=2).sum_rate
        assert evaluated(with_cascades(problem), name, starts=2).sum_rate == pytest.approx(expected, rel=2e-3), case


def test_one_user_with_one_antenna_has_the_closed_form():
    problem = with_cascades(random_problem(1, 1, 8), rank=2)
    gain = np.abs(problem.direct).sum() + np.abs(problem.cascades).sum()
    assert evaluated(problem, "dual_star").sum_rate == pytest.approx(np.log2(1 + problem.power * gain**2))


@needs_jax
@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"objective": "max_min_rate"}, {"side": [0], "user_antennas": 3}])
def test_the_special_and_the_general_solver_agree_on_cascades_of_a_higher_rank(changes):
    problem = bench.Problem(PROBLEM.direct, **{"side": PROBLEM.side} | changes, cascades=PROBLEM.cascades, power=10.0)
    assert evaluated(problem, "dual_star").value == pytest.approx(evaluated(problem).value, rel=2e-3)


def test_the_general_solver_takes_finite_differences_on_cascades_and_on_a_fixed_surface():
    small = with_cascades(random_problem(2, 2, 2), rank=2)
    for problem in (small, replace(small, fixed_surface=(np.ones(2), None))):
        found = evaluated(problem, differences="always", starts=2).value
        assert found == pytest.approx(evaluated(problem, "dual_star").value, rel=2e-3)


def test_the_gradient_of_the_robust_rate_on_cascades_against_finite_differences():
    from bench_algorithms.dual.robust_star import ExpectedRate

    rate = ExpectedRate(replace(PROBLEM, direct_error_variance=0.01, cascade_error_variance=[0.01, 0.02, 0.0]))
    point, direction = np.random.default_rng(0).standard_normal((2, 48))
    ends = [rate.loss(point + step * direction)[0] for step in (1e-6, -1e-6)]
    assert (ends[0] - ends[1]) / 2e-6 == pytest.approx(rate.loss(point)[1] @ direction, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ris_user": np.ones((3, 6)), "bs_ris": np.ones((6, 4))}, "either ris_user and bs_ris, or cascades"),
        ({"cascades": None}, "either ris_user and bs_ris, or cascades"),
        ({"cascades": np.ones((3, 6))}, r"cascades must have the shape \(K, N, M\)"),
        ({"cascades": np.ones((3, 4, 6))}, "do not match"),
        ({"bs_ris": np.ones((5, 4))}, "do not match"),
        ({"fixed_surface": np.ones(6)}, "must be the pair"),
        ({"fixed_surface": (np.ones(5), np.ones(5))}, r"each side needs \(6,\)"),
        ({"fixed_surface": (np.full(6, np.nan), None)}, "NaN"),
        ({"pilot_overhead": 20}, "share of the time from 0 to 1"),
        ({"side": None}, "needs `side`"),
    ],
)
def test_a_wrong_problem_is_named(changes, words):
    with pytest.raises(bench.BenchError, match=words):
        replace(PROBLEM, **changes)


def test_the_referee_rejects_another_surface_than_the_fixed_one():
    answer = any_answer(PROBLEM)
    problem = replace(PROBLEM, fixed_surface=(answer.reflect, answer.transmit))
    assert bench.evaluate(problem, answer).sum_rate == bench.evaluate(PROBLEM, answer).sum_rate
    with pytest.raises(bench.InfeasibleError, match=r"away from problem\.fixed_surface"):
        bench.evaluate(problem, replace(answer, reflect=-answer.reflect))


def test_an_objective_that_reads_a_hop_is_refused_on_cascades_alone():
    bench.objective("incident")(lambda problem, solution, rates: bench.abs2(problem.bs_ris @ solution.precoder).sum())
    problem = replace(PROBLEM, objective="incident")
    with pytest.raises(bench.BenchError, match=r"reads problem\.bs_ris, but this channel is given as cascades"):
        bench.evaluate(problem, any_answer(problem))
    assert bench.evaluate(replace(problem, bs_ris=np.eye(6, 4)), any_answer(problem)).value == pytest.approx(8.1)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_cascades_a_fixed_surface_and_the_pilots_survive_an_export(suffix, tmp_path):
    from bench.exchange.export import export_problems

    answers = [any_answer(PROBLEM, seed) for seed in range(6)]  # as many as there are elements
    problems = [replace(PROBLEM, fixed_surface=(x.reflect, x.transmit), pilot_overhead=0.2, power=1.0) for x in answers]
    pilots = bench.Pilots(9, 3.0, None, 50, True, "element_star", {"max_iter": 4})
    problems = [replace(each, pilots=pilots) for each in problems]
    export_problems(tmp_path / f"c.{suffix}", problems, "dB", {})
    source = bench.channels.open_channel("file", path=str(tmp_path / f"c.{suffix}"))
    found = source.problem(0, 4, 4, 6)
    assert (np.array_equal(found.cascades, PROBLEM.cascades), found.pilot_overhead) == (True, 0.2)
    assert np.array_equal(found.fixed_surface, problems[4].fixed_surface)
    assert found.pilots == pilots
    assert "Not used" not in source.notes[0]


@pytest.mark.parametrize("name", [name for name in DIAGONAL if name.startswith("dual")])
@pytest.mark.parametrize("objective", ["sum_rate", "max_min_rate", "min_power"])
def test_fixing_the_surface_at_a_solvers_own_result_keeps_its_value(name, objective):
    targets = [0.5, 2.0, 0.2] if objective == "min_power" else None
    problem = replace(PROBLEM, objective=objective, rate_targets=targets, noise=[0.1, 1.0, 0.3])
    solution = bench.solve(problem, name)
    fixed = replace(problem, fixed_surface=(solution.reflect, solution.transmit))
    assert evaluated(fixed, name).value == pytest.approx(bench.evaluate(problem, solution).value, abs=5e-3)


def test_a_file_may_hold_one_fixed_surface_for_as_many_realizations_as_it_has_elements(tmp_path):
    links = {name: np.stack([getattr(PROBLEM, name)] * 6) for name in ("direct", "cascades")}
    surface = {"fixed_surface.reflect": np.exp(1j * np.arange(6)), "fixed_surface.transmit": np.zeros(6)}
    np.savez(tmp_path / "c.npz", **links, **surface, side=PROBLEM.side)
    found = bench.channels.open_channel("file", path=str(tmp_path / "c.npz")).problem(0, 2, 4, 6)
    assert np.array_equal(found.fixed_surface.reflect, surface["fixed_surface.reflect"])
