"""The solvers for subcarriers and budgets: finite differences, water-filling, convex programs, and one another."""

import itertools
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from bench_algorithms._core.channel import normalise
from bench_algorithms.dual.solver import SPHERE
from bench_algorithms.dual.solver.wideband_optimiser import WidebandOptimiser
from helpers import evaluated, needs_jax, wideband
from scipy.optimize import brentq

import bench
from bench.channels import open_channel
from bench.registry.edge_cases import edge_cases, random_problem

TAKERS = [each.name for each in bench.list_algorithms() if each.solves("sum_rate", frozenset({"subcarriers"}))]
CASES = edge_cases(subcarriers=3, power_groups=2)


def water_filling(gains, power):
    """The mean rate of parallel channels with these gains, (L, streams), under a mean power."""
    level = brentq(lambda x: np.maximum(x - 1 / gains, 0).sum() / len(gains) - power, 0, 1e9)
    return np.log2(np.maximum(level * gains, 1)).sum() / len(gains)


@pytest.mark.parametrize(("groups", "antennas", "min_share"), [(1, 1, -1.0), (1, 2, 0.1), (2, 1, -1.0), (4, 2, 0.1)])
def test_the_gradient_agrees_with_finite_differences(groups, antennas, min_share):
    rng, problem = np.random.default_rng(0), replace(wideband(users=2, user_antennas=antennas), weights=[1, 2])
    surface, channel = bench.get_surface("es").random(6, rng), normalise(problem, time_split=min_share >= 0)
    optimiser = WidebandOptimiser(channel, surface, SPHERE, min_share, antennas, np.ones(groups)).step(3, 0)
    optimiser.frees_multipliers(groups > 1)
    optimiser.refresh()
    point, gradient, values = optimiser.point.copy(), optimiser.memory.gradient.copy(), []
    for step in (1e-4, -1e-4):
        optimiser.point[:] = point + step * gradient
        optimiser.refresh()
        values.append(optimiser.rate)
    assert (values[0] - values[1]) / 2e-4 == pytest.approx(gradient @ gradient, rel=1e-3)


@pytest.mark.parametrize("name", ["dual_star", "weighted_mmse", "strongest_tap"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_one_user_without_a_surface_gets_water_filling(name, antennas):
    problem = wideband(40, users=1, elements=0, user_antennas=antennas)
    gains = np.linalg.svd(problem.direct, compute_uv=False) ** 2
    assert evaluated(problem, name).value == pytest.approx(water_filling(gains, problem.power), rel=2e-4)


def test_one_stream_for_each_user_gets_the_strongest_singular_value():
    problem = wideband(users=1, elements=0, user_antennas=2, power_db=30)
    gains = np.linalg.svd(problem.direct, compute_uv=False)[:, :1] ** 2
    assert evaluated(problem, "dual_star", streams=1).value == pytest.approx(water_filling(gains, 1e3), rel=1e-4)


@pytest.mark.parametrize("name", ["dual_star", "weighted_mmse", pytest.param("auto_star", marks=needs_jax)])
@pytest.mark.parametrize(("groups", "antennas"), [(2, 1), (4, 2)])
def test_one_user_on_a_fixed_surface_with_budgets_against_a_convex_program(name, groups, antennas):
    problem = wideband(3, groups, users=1, user_antennas=antennas)
    problem = replace(problem, fixed_surface=bench.get_surface("es").random(6, np.random.default_rng(0)))
    channels = problem.effective_channel(*problem.fixed_surface)
    covariances = [cp.Variable((4, 4), hermitian=True) for _ in channels]
    powers = cp.real(cp.diag(sum(covariances))) / 3
    limits = [*(each >> 0 for each in covariances), np.eye(groups).repeat(4 // groups, 1) @ powers <= 10 / groups]
    nats = sum(cp.log_det(np.eye(antennas) + h @ q @ h.conj().T) for h, q in zip(channels, covariances, strict=True))
    best = cp.Problem(cp.Maximize(nats), limits).solve(solver=cp.SCS, eps=1e-7) / 3 / np.log(2)
    assert evaluated(problem, name).value == pytest.approx(best, rel=1e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", sorted({*TAKERS} - {"auto_star", "strongest_tap"}))
def test_edge_cases(name):
    rates = {}
    for case, problem in CASES.items():
        rates[case] = evaluated(problem, name, max_iter=15).sum_rate
        nobody = case == "every channel zero" or (case, name) == ("no direct link", "no_ris")
        assert (rates[case] == 0) == (nobody or (case == "transmitting users only" and "conventional" in name)), case
    assert rates["physical units"] == pytest.approx(rates["ordinary"], rel=1e-6)


def test_it_converges_where_the_best_surface_for_fixed_multipliers_jumps_between_base_stations():
    places = {"bs": [[x, -40, 10] for x in (0, 40, 80, 120)], "surface": [[30, 8, 5], [90, 8, 5]]}
    source = open_channel("rician", **places, reflecting_users=[[29, 0, 1.5], [31, 3, 1.5]], transmitting_users=[])
    for realization in range(8):
        problem = source.problem(0, realization, 8, 64).with_power(100.0)
        solution = bench.solve(problem, "dual_star_conventional")
        assert solution.converged
        assert bench.group_powers(problem, solution.precoder) == pytest.approx(25.0, rel=2e-3)


def test_a_surface_from_a_subset_of_the_subcarriers_is_finished_on_all():
    problem = open_channel("rician", bandwidth_mhz=100).draw(0, 0, 4, 8, 3, None, 300).with_power(1e3)
    solution = bench.solve(problem, "dual_star")
    rate = bench.evaluate(problem, solution).sum_rate
    assert rate == pytest.approx(solution.history[-1])
    assert rate > evaluated(problem, "dual_star", design_subcarriers=16).value
    assert rate > evaluated(problem, "weighted_mmse", max_iter=100).value


def test_a_design_for_one_subcarrier_has_the_surface_of_the_carrier():
    problem = wideband()
    centre = {name: getattr(problem, name)[2] for name in ("direct", "ris_user", "bs_ris")}
    expected = bench.solve(replace(problem, **centre, frequencies=None), "dual_star").reflect
    assert bench.solve(problem, "dual_star", design_subcarriers=1).reflect == pytest.approx(expected)


@pytest.mark.parametrize("side", [0, 1])
def test_the_strongest_tap_is_aligned(side):
    """The third tap has the largest sum of moduli, although the first has the largest direct path."""
    rng = np.random.default_rng(0)
    taps = np.array([[2.0, 0.1, 0.1, 0.1], [0.1, 0.1, 0.1, 0.1], [0.5, 0.6, 0.7, 0.8]]) * np.exp(
        6j * rng.random((3, 4))
    )
    links = np.fft.fft(taps, 8, axis=0)[:, None]
    problem = bench.Problem(links[..., :1], links[..., 1:], np.ones((8, 3, 1)), [side], 1.0)
    solution = bench.solve(problem, "strongest_tap")
    assert abs(taps[2, 0] + taps[2, 1:] @ (solution.reflect, solution.transmit)[side]) == pytest.approx(2.6)


def test_the_strongest_tap_refuses_several_users():
    with pytest.raises(bench.BenchError, match="serves one user"):
        bench.solve(wideband(), "strongest_tap")


@needs_jax
def test_the_general_and_the_special_solver_agree():
    problem = wideband(3, 2, elements=4)
    general, special = (evaluated(problem, name, starts=16).value for name in ("auto_star", "dual_star"))
    assert general == pytest.approx(special, rel=1e-3)


@needs_jax
def test_the_general_solver_on_resonant_one_bit_elements_against_enumeration():
    @bench.surface("quarter_turns")
    def quarter_turns(reflect, transmit):
        return bench.namespace(reflect).where(reflect.imag < 0, -1j, 1j), 0 * transmit

    problem = replace(wideband(users=1, antennas=1, power_db=0), response="resonant")
    settings = 1j * (1 - 2 * (np.arange(64)[:, None] >> np.arange(6) & 1))
    best = max(water_filling(bench.abs2(problem.effective_channel(x, 0 * x))[:, 0], 1.0) for x in settings)
    assert evaluated(problem, surface="quarter_turns").value == pytest.approx(best, rel=1e-3)


@needs_jax
def test_a_changed_response_is_compiled_again():
    gains = [1.0]
    bench.response("changing")(lambda reflect, transmit, frequencies: (gains[0] * reflect, gains[0] * transmit))
    problem = replace(wideband(2, users=1, antennas=1), response="changing")
    first, gains[0] = evaluated(problem).value, -1.0
    assert evaluated(problem).value == pytest.approx(first, rel=1e-3)


@pytest.mark.parametrize("name", ["dual_star", "no_ris"])
@pytest.mark.parametrize("power", [0.1, 10.0, 1000.0])
def test_weighted_ofdma_against_all_assignments(name, power):
    """With one antenna, each subcarrier serves one user, whose water level is in proportion to its weight."""
    for seed in range(3):
        problem = replace(wideband(5, antennas=1, elements=0, seed=seed), weights=[1, 2, 4], power=power)
        problem = replace(problem, direct=problem.direct * np.array([[30], [5], [1]]))
        gains, best = bench.abs2(problem.direct[..., 0]), 0.0
        for users in map(list, itertools.product(range(3), repeat=5)):
            weights, own = problem.weights[users], gains[range(5), users]
            level = brentq(lambda x, w=weights, g=own: np.maximum(w * x - 1 / g, 0).mean() - power, 0, 1e9)
            best = max(best, np.mean(weights * np.log2(np.maximum(weights * level * own, 1))))
        assert evaluated(problem, name).value >= 0.99 * best  # Its local search ends up to 0.6% short here.


@pytest.mark.parametrize(("count", "groups"), [(4, 1), (1, 2)])
def test_equal_subcarriers_with_weights_and_more_users_than_antennas_keep_the_narrowband_rate(count, groups):
    for seed in range(4):
        narrow = replace(random_problem(4, 2, 0, 40, seed), weights=[1, 2, 3, 1])
        links = {name: np.array([getattr(narrow, name)] * count) for name in ("direct", "ris_user", "bs_ris")}
        precoder = bench.solve(narrow, "dual_star").precoder
        fullest = groups * bench.group_powers(replace(narrow, power_groups=groups), precoder).max()
        least = bench.evaluate(narrow, bench.Solution(precoder * np.sqrt(1e4 / fullest), np.zeros(0)), "none").value
        assert evaluated(replace(narrow, **links, power_groups=groups), "no_ris").value >= 0.999 * least


def test_weighted_mmse_balances_its_budgets_at_a_very_low_power():
    rates = [evaluated(wideband(3, 2).with_power(power), "weighted_mmse").value / power for power in (1e-5, 1e-9)]
    assert rates[1] == pytest.approx(rates[0], rel=0.02)


@pytest.mark.parametrize("groups", [2, 4])
def test_a_design_for_the_budgets_is_not_under_one_that_is_scaled_down_to_them(groups):
    source = open_channel("umi", bs=[[0, 0, 10], [70, -10, 10]])
    for realization in range(6):
        problem = replace(source.problem(0, realization, 4, 8), power=100.0, power_groups=groups)
        pooled = bench.solve(replace(problem, power_groups=1), "dual_star")
        pooled.precoder = pooled.precoder * np.sqrt(100 / groups / bench.group_powers(problem, pooled.precoder).max())
        assert evaluated(problem, "dual_star").value >= 0.995 * bench.evaluate(problem, pooled).value
