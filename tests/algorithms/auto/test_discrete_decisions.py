"""The general solver on constrained choices and on discrete hardware, against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import evaluated, fixed_surface, needs_jax

import bench
from bench.registry.edge_cases import random_problem

pytestmark = [needs_jax, pytest.mark.usefixtures("examples")]


def selection(antennas, chains, seed=0):
    """One user and no surface, for whom the best antennas are the strongest."""
    return replace(
        random_problem(1, antennas, 0, 10, seed), objective="selection", objective_options={"chains": chains}
    )


@pytest.mark.parametrize(("antennas", "chains"), [(4, 2), (12, 2), (12, 2.5), (12, 9), (12, 12)])
def test_a_limit_on_the_antennas_selects_the_strongest(antennas, chains):
    for seed in range(2):
        problem = selection(antennas, chains, seed)
        gain = np.sort(bench.abs2(problem.direct[0]))[-int(chains) :].sum()
        solution = bench.solve(problem, "auto_star", special_starts=False)
        assert bench.evaluate(problem, solution).value == pytest.approx(np.log2(1 + problem.power * gain), rel=1e-3)
        assert solution.converged


def test_a_constraint_that_no_choice_meets_is_unmet():
    solution = bench.solve(problem := selection(12, 0.5), "auto_star")
    assert bench.evaluate(problem, solution).value == 0  # Only silence keeps it.
    bench.objective("impossible", variables={"on": bench.Choice("M", 2)})(
        lambda problem, solution, rates: bench.Score(rates[0], [solution.variables["on"].sum() / 9 - 1])
    )
    solution = bench.solve(problem := replace(fixed_surface(1), objective="impossible"), "auto_star")
    assert not bench.evaluate(problem, solution).met
    assert not solution.converged


def test_an_equality_of_a_choice_is_kept_by_exchanges():
    prizes = np.random.default_rng(1).uniform(1, 2, 10)

    @bench.objective("exactly_four", variables={"taken": bench.Choice(10, 2)})
    def exactly_four(problem, solution, rates):
        taken = solution.variables["taken"]
        return bench.Score(rates[0] + prizes @ taken, [taken.sum() / 4 - 1, 1 - taken.sum() / 4])

    solution = bench.solve(replace(fixed_surface(1), objective="exactly_four"), "auto_star")
    assert set(np.flatnonzero(solution.variables["taken"])) == set(np.argsort(prizes)[-4:])


def test_multicast_under_mode_switching_against_all_modes():
    """With one antenna and no direct link, each user's elements add in phase."""
    for seed in range(3):
        drawn = random_problem(2, 1, 10, 60, seed)
        problem = replace(drawn, direct=None, side=[0, 1], objective="multicast", rate_targets=2.0)
        gains, modes = np.abs(problem.as_cascades()[:, :, 0]), np.array(list(itertools.product([0, 1], repeat=10)))
        best = 10 * np.log10(3 / np.minimum((1 - modes) @ gains[0], modes @ gains[1]).max() ** 2)
        solution = bench.solve(problem, "auto_star", surface="ms", special_starts=False)
        result = bench.evaluate(problem, solution)
        assert result.met
        assert best - 1e-4 < result.value < best + 0.2
        relaxed = evaluated(problem).value
        expected = 100 * (1 - 10 ** ((relaxed - result.value) / 10))
        assert solution.evidence.rounding_loss == pytest.approx(expected, abs=0.5)


def test_one_bit_hardware_of_the_users_own_against_all_signs():
    @bench.surface("signs")
    def signs(reflect, transmit):
        return bench.namespace(reflect).where(reflect.real < 0, -1 + 0j, 1 + 0j), 0 * transmit

    for seed in range(3):
        problem = replace(random_problem(1, 2, 10, 0, seed), side=[0])
        channels = problem.direct + np.array(list(itertools.product([1, -1], repeat=10))) @ problem.as_cascades()[0]
        best = np.log2(1 + problem.power * bench.abs2(channels).sum(axis=1).max())
        assert evaluated(problem, surface="signs").value == pytest.approx(best, rel=2e-3)


def test_an_order_that_needs_one_entry_moved_far_against_the_sorted_one():
    """The weighted completion time of jobs is least in the order of their lengths over their weights."""
    lengths, weights = np.random.default_rng(2).uniform(0.1, 1, (2, 8))

    @bench.objective("completion", maximise=False, variables={"order": bench.Permutation(8)})
    def completion(problem, solution, rates):
        xp, order = bench.namespace(rates), solution.variables["order"]
        return xp.asarray(weights)[order] @ xp.cumsum(xp.asarray(lengths)[order]) / rates[0]

    solution = bench.solve(replace(fixed_surface(1), objective="completion"), "auto_star")
    assert solution.variables["order"].tolist() == np.argsort(lengths / weights).tolist()


def test_admission_control_against_enumeration():
    """The value depends on the discrete variables alone, and the design has only to keep the constraints."""

    @bench.objective("admitted", variables={"served": bench.Choice("K", 2)})
    def admitted(problem, solution, rates):
        served = solution.variables["served"]
        return bench.Score(problem.weights @ served, [rates / 2 - served])

    problem = replace(random_problem(5, 2, 0, 30), weights=[1.0, 1.1, 1.2, 1.3, 1.4])
    subsets = (np.array(each) for each in itertools.product([0, 1], repeat=5))
    asked = ((replace(problem, objective="min_power", rate_targets=2.0 * each), each) for each in subsets if each.any())
    best = max(problem.weights @ each for least, each in asked if evaluated(least, "dual_star").met)
    solution = bench.solve(problem := replace(problem, objective="admitted"), "auto_star")
    result = bench.evaluate(problem, solution)
    assert (result.value, result.met, solution.converged) == (pytest.approx(best), True, True)


def test_zero_channels_under_mode_switching_give_a_zero_rate():
    problem = random_problem(2, 2, 3)
    problem = replace(problem, direct=None, ris_user=0 * problem.ris_user)
    assert evaluated(problem, surface="ms", special_starts=True, max_iter=3).value == 0


def test_binary_offloading_against_the_choice_of_each_user():
    """Each choice leaves one of a user's two variables without an effect, and the other choice needs it."""
    gains, work = np.random.default_rng(4).uniform(0.5, 2.5, (2, 7))
    domains = {
        "sends": bench.Choice(7, 2),
        "power": bench.Interval(7, 0.0, 100.0),
        "speed": bench.Interval(7, 0.0, 10.0),
    }

    @bench.objective("binary", maximise=False, variables=domains)
    def binary(problem, solution, rates):
        sends, power, speed = (solution.variables[name] for name in domains)
        done = sends * bench.namespace(rates).log2(1 + gains * power) + (1 - sends) * speed
        return bench.Score((sends * power + (1 - sends) * 0.5 * speed**3).sum(), [done / work - 1])

    best = np.minimum((2**work - 1) / gains, 0.5 * work**3).sum()
    assert evaluated(replace(fixed_surface(1), objective="binary")).value == pytest.approx(best, rel=0.01)


def test_an_objective_of_a_discrete_surface_alone_is_not_called_flat():
    bench.objective("gain")(lambda problem, x, _: bench.abs2(problem.effective_channel(x.reflect, x.transmit)).sum())
    bench.surface("sign")(lambda r, t: (bench.namespace(r).where(r.real < 0, -1 + 0j, 1 + 0j), 0 * t))
    assert bench.solve(replace(random_problem(1, 1, 4), objective="gain"), "auto_star", surface="sign").converged
