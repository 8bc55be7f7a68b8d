"""The estimators against closed forms, a dense version of their equations, and published values."""

from dataclasses import replace

import numpy as np
import pytest
from bench_algorithms.estimation._gaussians import ConditionalMean, Prior
from bench_algorithms.estimation._training_set import training_set
from bench_algorithms.estimation.statistical_star import mean_rate
from conftest import EXAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st

import bench
from bench.channels import open_channel
from bench.registry.discovery import borrowed
from bench.registry.edge_cases import edge_cases, random_problem

METHODS = ("ls", "on_off", "lmmse", "mixture", "statistical_star")


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def estimated(problem, name, seed=0, surface=None, **options):
    link = bench.sounding(problem, seed, surface)
    return bench.get_algorithm(name).function(link, np.random.default_rng(0), **options)


def errors(problem, estimate):
    """The mean squared errors of the direct links and of the cascades."""
    cascades = problem.ris_user[:, :, None] * problem.bs_ris
    return bench.abs2(estimate.direct - problem.direct).mean(), bench.abs2(estimate.cascades - cascades).mean()


@pytest.mark.parametrize(
    ("name", "sides", "slots", "expected"),
    [
        ("ls", [0, 0, 0], 30, (1 / 30, 1 / 30)),
        ("ls", [0, 1, 0], 21, (1 / 21, 2 / 21)),
        ("on_off", [0], 7, (1, 2)),
    ],
)
def test_the_error_variances_against_their_closed_forms(name, sides, slots, expected):
    problem = replace(random_problem(len(sides), 16, 6), side=sides, pilots=bench.Pilots(slots, power=4, noise=0.2))
    estimates, expected = [estimated(problem, name, seed) for seed in range(150)], 0.05 * np.array(expected)
    assert np.mean([errors(problem, each) for each in estimates], axis=0) == pytest.approx(expected, rel=0.06)
    assert estimates[0].direct_error_variance == pytest.approx(expected[0])
    assert estimates[0].cascade_error_variance == pytest.approx(expected[1])


def test_the_nmse_that_wu_and_others_have_published():
    rng, squared_errors = np.random.default_rng(0), []
    to_surface, from_surface, direct = (1e-3 * d**-alpha for d, alpha in [(50, 2.2), (5, 2.8), (45, 3.5)])
    for seed in range(600):
        links = direct**0.5 * gaussian(rng, 2, 1), from_surface**0.5 * gaussian(rng, 2, 32)
        problem = bench.Problem(*links, to_surface**0.5 * gaussian(rng, 32, 1), [0, 1], 1.0, 1e-14)
        problem = replace(problem, pilots=bench.Pilots(68))
        squared_errors.append(np.dot(errors(problem, estimated(problem, "ls", seed)), [1, 32]))
    assert np.mean(squared_errors) / (direct + 32 * to_surface * from_surface) == pytest.approx(5.622e-6, rel=0.02)


@pytest.mark.parametrize("name", ["ls", "on_off"])
@pytest.mark.parametrize(
    ("surface", "parameters"),
    [
        *((each, {}) for each in ("es", "equal", "ms", "two_ris", "reflect", "none", "ts", "coupled")),
        ("discrete", {"bits": 1}),
    ],
)
def test_without_noise_least_squares_finds_all_that_the_hardware_can_use(name, surface, parameters):
    problem = replace(random_problem(3, 2, 6), pilots=bench.Pilots(48, noise=1e-24))
    hardware = bench.get_surface(surface, **parameters)
    found, coefficients = estimated(problem, name, surface=hardware), hardware.random(6, np.random.default_rng(1))
    effective = found.direct + np.einsum("kn,knm->km", np.array(coefficients)[problem.side], found.cascades)
    assert effective == pytest.approx(problem.effective_channel(*coefficients), abs=1e-8)


def test_with_few_slots_least_squares_finds_the_means_of_groups_and_says_so():
    problem = replace(random_problem(2, 2, 6), pilots=bench.Pilots(8, noise=1e-24))
    found, cascades = estimated(problem, "ls"), problem.ris_user[:, :, None] * problem.bs_ris
    assert found.cascades == pytest.approx(cascades.reshape(2, 3, 2, 2).mean(axis=2).repeat(2, axis=1), abs=1e-8)
    assert "groups" in found.note


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 3), st.integers(0, 2), st.integers(1, 5))
def test_the_conditional_mean_against_dense_matrices(seed, components, rank, frames):
    rng, rows, beams = np.random.default_rng(seed), 4, 2
    roots, matrix = gaussian(rng, beams, rows, rows), gaussian(rng, frames, rows)
    prior = Prior(
        gaussian(rng, components, 1 + rank, rows, beams), rng.uniform(0.2, 2, components), roots @ roots.conj().mT
    )
    measured, weights = gaussian(rng, frames, beams), rng.uniform(0.1, 1, components)
    whole, means, densities = np.kron(matrix, np.eye(beams)), [], []
    shared = sum(np.kron(each, np.diag(np.eye(beams)[beam])) for beam, each in enumerate(prior.covariances))
    for basis, scale in zip(prior.bases.reshape(components, 1 + rank, -1), prior.scales, strict=True):
        covariance = basis[1:].T @ basis[1:].conj() + scale * shared
        seen, residual = whole @ covariance @ whole.conj().T + np.eye(len(whole)), measured.ravel() - whole @ basis[0]
        means.append(basis[0] + covariance @ whole.conj().T @ np.linalg.solve(seen, residual))
        densities.append(np.exp(-(residual.conj() @ np.linalg.solve(seen, residual)).real) / np.linalg.det(seen).real)
    expected = np.average(means, axis=0, weights=weights * densities)
    assert ConditionalMean(prior, matrix)(measured[None], np.log(weights)).ravel() == pytest.approx(expected, abs=1e-8)


def test_lmmse_on_rayleigh_fading_against_its_closed_form_and_its_own_error_variance():
    pilots = bench.Pilots(
        power=1, noise=1.26
    )  # With 14 slots, least squares has an error of 0.09, as each link's power is.
    problems = [replace(random_problem(2, 4, 6, seed=seed), side=[0, 0], pilots=pilots) for seed in range(1200)]
    model = bench.train(problems[200:], "lmmse")
    estimates = [estimated(each, "lmmse", seed, model=model) for seed, each in enumerate(problems[:200])]
    assert np.mean(list(map(errors, problems, estimates)), axis=0) == pytest.approx([0.045, 0.045], rel=0.06)
    assert estimates[0].cascade_error_variance == pytest.approx(0.045, rel=0.1)


def mean_sum_rates(source, size, power_db, pilots, draws, names):
    problems = [source.problem(1, each, *size).with_power(10 ** (power_db / 10)) for each in range(60 + draws)]
    problems, rates = [replace(each, pilots=pilots) for each in problems], []
    for name in names:
        given = {"model": bench.train(problems[60:], name)} if bench.get_algorithm(name).train else {}
        solutions = (bench.solve(each, name, index, **given) for index, each in enumerate(problems[:60]))
        rates.append(np.mean([bench.evaluate(*pair).sum_rate for pair in zip(problems, solutions, strict=False)]))
    return rates


@pytest.mark.slow
def test_the_shares_of_the_perfect_rate_that_jiang_and_others_have_published():
    with borrowed():
        bench.load_plugins([EXAMPLES / "jiang2021.py"])
        pilots, names = bench.Pilots(60, 10**1.5, solver="dual_star_conventional"), ["lmmse", "mixture"]
        linear, mixed, perfect = mean_sum_rates(
            open_channel("jiang2021"), (8, 100), 5, pilots, 3000, [*names, pilots.solver]
        )
    assert linear / perfect > 4.177 / 5.446
    assert mixed / perfect > 5.294 / 5.446


@pytest.mark.parametrize(
    ("channel", "power_db", "slots", "draws"),
    [("rician", 45, 65, 20), ("rician", 20, 25, 1), ("paper", 20, 25, 200), ("umi", 20, 65, 200), ("umi", 0, 15, 50)],
)
def test_the_bayesian_estimators_are_not_under_least_squares(channel, power_db, slots, draws):
    names = ["ls", "lmmse", "mixture"]
    plain, *others = mean_sum_rates(open_channel(channel), (8, 12), power_db, bench.Pilots(slots), draws, names)
    assert min(others) >= 0.98 * plain


def test_lmmse_against_the_textbook_estimator_with_the_true_covariance():
    rng, bs_ris = np.random.default_rng(0), gaussian(np.random.default_rng(1), 16, 4)
    pilots = bench.Pilots(12, noise=0.1)
    problems = [bench.Problem(None, gaussian(rng, 2, 16), bs_ris, [0, 1], 1.0, pilots=pilots) for _ in range(500)]
    model = bench.train(problems[100:], "lmmse")
    found = np.mean(
        [errors(each, estimated(each, "lmmse", seed, model=model))[1] for seed, each in enumerate(problems[:100])]
    )
    expected = []
    for patterns in model.trained.sent:  # The unknown is the user's row of ris_user, whose covariance is I.
        matrix = (patterns[:, None, :] * bs_ris.T).reshape(-1, 16)
        posterior = np.linalg.inv(np.eye(16) + matrix.conj().T @ matrix / (0.1 / 2))
        expected.append(posterior.diagonal().real @ bench.abs2(bs_ris).mean(axis=1) / 16)
    assert 10 * np.log10(found / np.mean(expected)) == pytest.approx(0, abs=0.5)
    assert 10 * np.log10(found) < -12


def test_the_estimators_follow_users_who_change_their_sides():
    rng, pilots = np.random.default_rng(0), bench.Pilots(noise=0.01)
    problems = [
        replace(random_problem(2, 3, 4, seed=each), side=rng.integers(2, size=2), pilots=pilots) for each in range(320)
    ]
    problems[20] = replace(problems[20], side=[0, 0])
    for name in ("lmmse", "mixture"):
        model = bench.train(problems[20:], name)
        assert model.trained
        assert max(bench.solve(each, name, model=model).measures["nmse"] for each in problems[:20]) < 0.01


def test_no_channel_is_both_fitted_and_held_out():
    places = [random_problem(2, 2, 2, seed=seed) for seed in range(9)]
    for samples in training_set([places[each % 9] for each in range(40)], 1.0).users.values():
        fitted, held_out = ({each.tobytes() for each in part} for part in (samples.fitted, samples.held_out))
        assert (len(fitted), len(held_out), fitted & held_out) == (7, 2, set())


@pytest.mark.parametrize("elements", [7, 15, 31, 39])
@pytest.mark.parametrize("side", [0, 1])
def test_one_bit_patterns_measure_every_element(elements, side):
    problem = replace(random_problem(1, 2, elements), side=[side], pilots=bench.Pilots(noise=1e-24))
    assert max(errors(problem, estimated(problem, "ls", surface=bench.get_surface("discrete", bits=1)))) < 1e-18


@pytest.mark.parametrize("name", ["ls", "lmmse"])
@pytest.mark.parametrize(("pilot_power", "least"), [(1e4, 0.99), (1.0, 1.02)])
def test_the_robust_solver_gains_from_noisy_pilots_and_loses_nothing_on_groups(name, pilot_power, least):
    plain, robust = (
        mean_sum_rates(open_channel("rician"), (8, 12), 40, bench.Pilots(40, pilot_power, solver=solver), 100, [name])[
            0
        ]
        for solver in ("dual_star", "robust_star")
    )
    assert robust > least * plain


@pytest.mark.parametrize("time_split", [False, True])
def test_the_gradient_of_the_mean_rate_against_finite_differences(time_split):
    batch, rng = bench.stack(random_problem(seed=seed) for seed in range(3)), np.random.default_rng(0)
    surface, direction = gaussian(rng, 2, 2, 6)
    ends = [mean_rate(batch, surface + step * direction, time_split)[0] for step in (1e-6, -1e-6)]
    slope = 2 * np.vdot(mean_rate(batch, surface, time_split)[1], direction).real
    assert (ends[0] - ends[1]) / 2e-6 == pytest.approx(slope, rel=1e-6)


def test_statistical_csi_is_optimal_for_one_user_whose_channel_never_changes():
    problem = replace(random_problem(1, 1, 6), pilots=bench.Pilots(noise=1e-24))
    solution = bench.solve(problem, "statistical_star", model=bench.train([problem], "statistical_star"))
    gain = np.abs(problem.direct).sum() + np.abs(problem.ris_user[0] * problem.bs_ris[:, 0]).sum()
    assert bench.evaluate(problem, solution).sum_rate == pytest.approx(np.log2(1 + problem.power * gain**2), rel=1e-3)
    assert solution.slots_used == 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", METHODS)
def test_every_method_on_the_edge_cases_and_with_too_few_slots(name):
    few = [replace(random_problem(), pilots=bench.Pilots(slots)) for slots in (0, 2, 3, 7)]
    for problem in [*edge_cases().values(), *few]:
        training = [replace(problem, direct=problem.direct * 1j**turn) for turn in range(4)]
        given = {"model": bench.train(training, name)} if bench.get_algorithm(name).train else {}
        solution = bench.solve(problem, name, **given)
        assert bench.evaluate(problem, solution).sum_rate >= 0
        assert ("measured nothing" in solution.note) == (problem in few[:2])


def test_a_training_that_is_too_large_is_refused_before_it_starts():
    with pytest.raises(bench.BenchError, match=r"about [\d.]+ GB of memory, and the limit is 4 GB"):
        bench.train([random_problem(3, 16, 4096)] * 10, "lmmse")


def test_statistical_csi_relies_on_its_statistics_where_the_pilots_are_weak():
    steady, pilots = random_problem(2, 4, 6), bench.Pilots(power=1e-3)
    scattered = [0.02 * random_problem(2, 4, 6, seed=seed).direct for seed in range(1, 221)]
    problems = [replace(steady, direct=steady.direct + each, pilots=pilots) for each in scattered]
    model = bench.train(problems[20:], "statistical_star")
    found = [
        bench.evaluate(each, bench.solve(each, "statistical_star", model=model)).sum_rate for each in problems[:20]
    ]
    assert np.mean(found) > 0.9 * bench.evaluate(steady, bench.solve(steady, "dual_star")).sum_rate
