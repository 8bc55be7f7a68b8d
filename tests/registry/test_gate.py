"""What the gate gives an algorithm that does not take a feature, and what a method knows in each stage."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import evaluated, needs_jax, with_cascades

import bench
from bench.model.referee import repaired
from bench.registry.edge_cases import any_answer, random_problem

PROBLEM = random_problem(2, 3, 6)
EXACT = bench.Pilots(noise=1e-24)


def spy(name="spy", **keywords):
    """Register a zero-forcing solver with a random surface. Returns the list of the problems that it gets."""
    got = []

    @bench.algorithm(name, **keywords)
    def solver(problem, rng):
        got.append(problem)
        surface = problem.fixed_surface or bench.get_surface("es").random(problem.n_elements, rng)
        precoder = np.linalg.pinv(problem.effective_channel(*surface))
        precoder *= np.sqrt(problem.power) / (np.linalg.norm(precoder) or 1.0)
        return bench.Solution(precoder, *surface, iterations=3, converged=len(got) > 1)

    return got


def leakage(problem, solution):
    received = np.abs(problem.effective_channel(solution.reflect, solution.transmit) @ solution.precoder)
    return max(received[0, 1], received[1, 0])


def test_a_solver_for_two_hops_gets_its_surface_from_them_and_its_precoder_from_the_cascades():
    got, problem = spy(), with_cascades(PROBLEM, rank=3).with_power(1e4)
    solution = bench.solve(problem, "spy")
    assert [each.cascades for each in got] == [None, None]
    assert np.linalg.norm(got[0].as_cascades() - problem.cascades) ** 2 == pytest.approx(
        (np.linalg.svdvals(problem.cascades.swapaxes(0, 1))[:, 1:] ** 2).sum()
    )
    assert leakage(problem, solution) < 1e-9
    assert "two-hop approximation" in solution.note
    assert (solution.iterations, solution.converged) == (6, False)


def test_an_exact_reduction_calls_the_solver_once_and_needs_no_remark():
    got = spy()
    assert not bench.solve(with_cascades(PROBLEM), "spy").note
    assert len(got) == 1


def test_a_plugin_that_divides_by_its_links_survives_a_fixed_surface():
    @bench.algorithm("divides", surface="reflect")
    def divides(problem, rng):
        reflect = problem.ris_user[0].conj() / np.abs(problem.ris_user[0])
        precoder = np.linalg.pinv(problem.effective_channel(reflect, 0))
        return bench.Solution(precoder / np.linalg.norm(precoder), reflect)

    problem = replace(PROBLEM, fixed_surface=(np.ones(6), None))
    assert leakage(problem, bench.solve(problem, "divides")) < 1e-12


def test_a_fixed_surface_must_fit_the_hardware():
    with pytest.raises(bench.BenchError, match="'dual_star' cannot keep a fixed surface that does not fit"):
        bench.solve(replace(PROBLEM, fixed_surface=(np.ones(6), np.ones(6))), "dual_star")


def test_an_error_under_a_fixed_surface_becomes_that_of_the_direct_link():
    got, answer, rng = spy(), any_answer(PROBLEM), np.random.default_rng(0)
    bench.solve(replace(PROBLEM, fixed_surface=(answer.reflect, answer.transmit), ris_user_error_variance=0.1), "spy")
    errors = rng.standard_normal((20_000, 6, 2)) @ [1, 1j] * np.sqrt(0.1 / 2)
    expected = [bench.abs2(errors * side @ PROBLEM.bs_ris).mean() for side in (answer.reflect, answer.transmit)]
    assert got[0].direct_error_variance == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("objective", ["sum_rate", "min_power"])
def test_a_special_solver_that_another_calls_allows_for_the_overhead(objective):
    problem = replace(PROBLEM, objective=objective, rate_targets=[3.7, 0.5], pilot_overhead=0.3)
    solution = bench.solve(problem, "dual_star")
    result = bench.evaluate(problem, solution)
    assert result.met
    assert solution.history[-1] == pytest.approx(result.value, rel=1e-6)


def test_a_solver_of_the_users_objective_that_does_not_list_the_overhead_gets_it_with_a_remark():
    bench.objective("squares")(lambda problem, solution, rates: rates @ rates)
    got, problem = spy(objectives=["squares"]), replace(PROBLEM, objective="squares", pilot_overhead=0.3)
    assert "does not list pilot_overhead" in bench.solve(problem, "spy").note
    assert got[0].pilot_overhead == 0.3


@pytest.mark.parametrize(("slots", "rank", "keeps_cascades"), [(14, 1, False), (8, 1, True), (14, 3, True)])
def test_an_estimate_is_reduced_to_two_hops_only_where_that_removes_noise(slots, rank, keeps_cascades):
    got = spy(takes=["cascades"])
    bench.solve(replace(with_cascades(PROBLEM, rank), pilots=bench.Pilots(slots, noise=1e-3, solver="spy")), "ls")
    assert (got[0].cascades is not None) == keeps_cascades


def test_many_slots_on_few_groups_do_not_count_as_measuring_every_element():
    @bench.estimator("repeats")
    def repeats(link, rng):
        for _ in range(5):
            found = bench.get_algorithm("ls").function(link, rng, slots=6)
        return found

    got = spy(takes=["cascades"])
    bench.solve(replace(PROBLEM, pilots=bench.Pilots(30, noise=100.0, solver="spy")), "repeats")
    assert got[0].cascades is not None


def test_a_refresh_gives_the_solver_the_surface_and_counts_both_stages():
    got = spy(takes=["cascades", "fixed_surface"])
    problem = replace(PROBLEM.with_power(1e4), pilots=replace(EXACT, slots=4, refresh=True, solver="spy"))
    solution = bench.solve(problem, "ls")
    assert np.array_equal(got[1].fixed_surface, (solution.reflect, solution.transmit))
    assert leakage(problem, solution) < 1e-9
    assert (solution.slots_used, solution.iterations, solution.converged) == (6, 6, False)


@needs_jax
@pytest.mark.slow
def test_a_refresh_without_noise_keeps_a_constraint_on_the_surfaces_own_beam():
    @bench.objective("beam")
    def beam(problem, solution, rates):
        radiated = bench.abs2(solution.reflect @ problem.bs_ris @ solution.precoder).sum()
        return bench.Score(rates.sum(), [radiated / problem.power / 20 - 1])

    problem = replace(PROBLEM, objective="beam", pilots=replace(EXACT, refresh=True, solver="auto_star"))
    found, perfect = evaluated(problem, "ls"), evaluated(problem)
    assert found.met
    assert perfect.margins["margin 0"] < 0.01
    assert found.value == pytest.approx(perfect.value, rel=1e-3)


def test_a_method_that_sets_its_surface_keeps_no_slots_for_a_refresh():
    problem = replace(PROBLEM, pilots=replace(EXACT, coherence=3, refresh=True))
    solution = bench.solve(problem, "statistical_star", model=bench.train([problem], "statistical_star"))
    assert solution.slots_used == 2
    assert bench.evaluate(problem, solution).sum_rate > 1


def test_a_full_block_and_the_doubled_need_of_mode_switching_are_explained():
    assert (
        "fill the whole coherence block" in bench.solve(replace(PROBLEM, pilots=bench.Pilots(coherence=14)), "ls").note
    )
    assert "2K(N + 1)" in bench.solve(replace(PROBLEM, pilots=bench.Pilots(solver="dual_star_ms")), "ls").note
    assert not bench.solve(replace(PROBLEM, pilots=bench.Pilots(28, solver="dual_star_ms")), "ls").note


@pytest.mark.parametrize("solver", ["dual_star_conventional", "dual_star_two_ris", "no_ris"])
def test_the_nmse_leaves_out_the_cascades_that_the_hardware_cannot_use(solver):
    assert bench.solve(replace(PROBLEM, pilots=replace(EXACT, solver=solver)), "ls").measures["nmse"] < 1e-20


def test_the_training_of_an_estimator_for_two_hops_gets_two_hops_and_says_so():
    def fit(problems, rng):
        return problems[0].ris_user.shape

    bench.estimator("trained", train=fit)(lambda link, rng, model: bench.get_algorithm("ls").function(link, rng))
    problem = with_cascades(PROBLEM, rank=2)
    assert (model := bench.train([problem], "trained")) == (2, 6)
    assert "trained on two-hop approximations" in bench.solve(problem, "trained", model=model).note


@pytest.mark.parametrize("rank", [1, 3])
@pytest.mark.parametrize("refresh", [False, True])
def test_an_estimator_that_returns_the_truth_has_the_perfect_rate_however_weak_its_pilots_are(rank, refresh):
    problem = with_cascades(random_problem(2, 16, 6), rank)

    @bench.estimator("oracle")
    def oracle(link, rng):
        bench.get_algorithm("ls").function(link, rng)
        return bench.Estimate(problem.direct, problem.cascades)

    found = evaluated(
        replace(problem, pilots=bench.Pilots(power=1e-3 if not refresh else 10.0, refresh=refresh)), "oracle"
    )
    assert found.sum_rate == pytest.approx(evaluated(problem, "dual_star").sum_rate, rel=0.01 if refresh else 2e-3)


@pytest.mark.parametrize("slots", [2, 6, 14])
def test_a_refresh_without_an_overhead_does_not_lower_the_mean_rate(slots):
    def mean_rate(refresh):
        problems = [
            replace(random_problem(2, 4, 6, seed=seed), pilots=bench.Pilots(slots, 2.0, refresh=refresh))
            for seed in range(60)
        ]
        return np.mean([evaluated(problem, "ls", seed=seed).sum_rate for seed, problem in enumerate(problems)])

    assert mean_rate(True) > mean_rate(False)


@pytest.mark.parametrize(("surface", "slots"), [("two_ris", 14), ("reflect", 14), ("es", 2)])
def test_an_objective_that_reads_bs_ris_is_told_the_rows_that_no_user_reveals(surface, slots):
    bench.objective("incident")(lambda problem, solution, rates: bench.abs2(problem.bs_ris @ solution.precoder).sum())
    got = spy(objectives="*", surface=surface)
    problem = replace(PROBLEM, side=[1, 1], objective="incident", pilots=replace(EXACT, slots=slots, solver="spy"))
    assert "the solver was told" in bench.solve(problem, "ls").note
    assert got[0].bs_ris == pytest.approx(PROBLEM.bs_ris)


def test_a_solver_that_moves_the_surface_in_a_refresh_is_rejected():
    bench.algorithm("moves", takes=["fixed_surface"])(
        lambda problem, rng: any_answer(replace(problem, fixed_surface=None), int(rng.integers(99)))
    )
    with pytest.raises(bench.InfeasibleError, match=r"away from problem\.fixed_surface"):
        bench.solve(replace(PROBLEM, pilots=bench.Pilots(refresh=True, solver="moves")), "ls")


@pytest.mark.parametrize("name", ["inexact", "ls"])
def test_a_surface_that_needs_a_repair_still_gets_its_second_precoder_and_is_not_repaired_unasked(name):
    spy()

    @bench.algorithm("inexact")
    def inexact(problem, rng):
        solution = bench.solve(problem, "spy", rng)
        return replace(solution, reflect=1.0001 * solution.reflect, transmit=1.0001 * solution.transmit)

    pilots = replace(EXACT, slots=4, refresh=True, solver="inexact")
    problem = replace(with_cascades(PROBLEM, rank=3), power=1e4, pilots=pilots)
    solution = bench.solve(problem, name)
    with pytest.raises(bench.InfeasibleError, match="away from what the surface"):
        bench.evaluate(problem, solution)
    assert leakage(problem, repaired(problem, solution)) < 1e-9


def test_a_noisy_refresh_does_not_spoil_an_estimate_whose_stated_error_is_right():
    @bench.estimator("accurate")
    def accurate(link, rng):
        return bench.Estimate(PROBLEM.direct, PROBLEM.as_cascades(), direct_error_variance=1e-9)

    problem = replace(PROBLEM, pilots=bench.Pilots(power=1e-3, refresh=True))
    rates = [evaluated(problem, "accurate", seed=seed).sum_rate for seed in range(20)]
    assert min(rates) > 0.97 * evaluated(PROBLEM, "dual_star").sum_rate


@pytest.mark.parametrize(
    ("solver", "words"), [("dual_star_conventional", "users behind"), ("dual_star_ts", "splits time")]
)
def test_a_refresh_by_a_solver_that_serves_the_users_in_another_way_is_refused(solver, words):
    bench.algorithm("direct_design", knows="pilots")(lambda link, rng: any_answer(PROBLEM, 0))
    with pytest.raises(bench.BenchError, match=words):
        bench.solve(replace(PROBLEM, pilots=bench.Pilots(refresh=True, solver=solver)), "direct_design")
