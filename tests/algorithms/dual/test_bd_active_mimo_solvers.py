"""The solvers of the wider models: closed forms, finite differences, known relations and published values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bench_algorithms._core.amplifier import normalise_active
from bench_algorithms._core.channel import normalise
from bench_algorithms.dual.solver import SPHERE
from bench_algorithms.dual.solver.active_ris import ActiveRisOptimiser
from bench_algorithms.dual.solver.bd_ris import BdRisOptimiser
from bench_algorithms.dual.solver.mimo import MimoOptimiser
from bench_algorithms.dual.solver.ports import Ports

import bench
from bench.channels import open_channel
from bench.registry.edge_cases import edge_cases, random_problem

SEVERAL = [each.name for each in bench.list_algorithms() if each.solves("sum_rate", frozenset({"user_antennas"}))]


def rate(problem, name, **options):
    return bench.evaluate(problem, bench.solve(problem, name, **options)).sum_rate


def optimiser_of(kind, rng):
    problem = replace(
        random_problem(2, 3, 8, user_antennas=2), amplifier=bench.Amplifier(0.3, 0.4, 0.05), weights=[1, 2]
    )
    channel, surface = normalise(problem), bench.get_surface("es").random(8, rng)
    if kind == "streams":
        return MimoOptimiser(channel, surface, SPHERE, -1.0, 2)
    if kind == "active":
        return ActiveRisOptimiser(*normalise_active(problem, channel, True), surface, 2)
    ports = Ports(channel, bench.get_surface("connected", group_size=4, reciprocal=kind == "reciprocal"))
    return BdRisOptimiser(channel, ports, ports.random(rng), 2)


@pytest.mark.parametrize("kind", ["streams", "active", "connected", "reciprocal"])
def test_gradients_agree_with_finite_differences(kind):
    rng = np.random.default_rng(0)
    optimiser = optimiser_of(kind, rng).ascend(3, 0)
    point, gradient = optimiser.point.copy(), optimiser.memory.gradient.copy()
    for direction in (gradient, _tangent(optimiser, point, rng)):
        values = []
        for step in (1e-6, -1e-6):
            optimiser.point[:] = point + step * direction
            optimiser.refresh()
            values.append(optimiser.rate)
        assert (values[0] - values[1]) / 2e-6 == pytest.approx(gradient @ direction, rel=1e-4)


def _tangent(optimiser, point, rng):
    """A random direction along the manifold."""
    optimiser.point[:] = point + 1e-7 * rng.standard_normal(len(point))
    optimiser.refresh()
    return (optimiser.point - point) / 1e-7


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("name", "options", "kind"),
    [
        ("dual_star_connected", {"group_size": 2, "reciprocal": True}, (2, 2)),
        ("dual_star_connected", {"group_size": 3, "transmits": False}, (3, 1)),
        ("fp_connected", {"group_size": 2, "reciprocal": True, "max_iter": 5}, (2, 1)),
        ("dual_star_active", {"transmits": False}, (1, 2, True)),
        *(
            (name, {"max_iter": 30}, (1, 2))
            for name in SEVERAL
            if name not in ("dual_star_active", "auto_star", "strongest_tap")
        ),
    ],
)
def test_edge_cases(name, options, kind):
    rates = {}
    for title, problem in edge_cases(*kind).items():
        solution = bench.solve(problem, name, **options)
        rates[title] = bench.evaluate(problem, solution).sum_rate
        assert solution.history is None or rates[title] >= solution.history[-1] * (1 - 1e-6) - 1e-12, title
    assert rates["physical units"] == pytest.approx(rates["ordinary"], rel=1e-6)


@pytest.mark.parametrize("name", ["dual_star_connected", "fp_connected"])
@pytest.mark.parametrize(("size", "reciprocal"), [(1, False), (2, True), (4, False), (12, True), (12, False)])
def test_one_link_has_its_closed_form(name, size, reciprocal):
    problem = random_problem(1, 1, 12, -10)
    if name == "fp_connected":  # It turns the whole surface towards a weak direct link only very slowly.
        problem = replace(problem, direct=None)
    hops = (np.linalg.norm(each.reshape(-1, size), axis=1) for each in (problem.ris_user, problem.bs_ris))
    best = np.log2(1 + problem.power * (abs(problem.direct.item()) + np.dot(*hops)) ** 2)
    assert rate(problem, name, group_size=size, reciprocal=reciprocal) == pytest.approx(best, rel=1e-3)
    assert best <= bench.ceiling(problem, surface=bench.get_surface("connected", group_size=size)).value <= 1.01 * best


def test_groups_of_one_are_dual_star_and_larger_ones_score_higher():
    problems = [random_problem(3, 4, 12, seed=seed) for seed in range(8)]
    for reciprocal in (False, True):
        means = [
            np.mean([rate(each, "dual_star_connected", group_size=size, reciprocal=reciprocal) for each in problems])
            for size in (1, 2, 4, 12)
        ]
        assert means == sorted(means)
        assert means[0] == pytest.approx(np.mean([rate(each, "dual_star") for each in problems]), rel=1e-12)


def test_one_user_with_several_antennas_gets_the_capacity():
    problem = random_problem(1, 4, 0, 5, user_antennas=3)
    gains = np.linalg.svdvals(problem.direct) ** 2
    level = min((problem.power + (1 / gains[:count]).sum()) / count for count in (1, 2, 3))
    capacity = np.log2(np.maximum(level * gains, 1)).sum()
    for name in ("dual_star", "weighted_mmse", "no_ris"):
        assert rate(problem, name) == pytest.approx(capacity, rel=1e-4)


def test_antennas_gain_over_separate_users_and_one_antenna_changes_nothing():
    problem = random_problem(3, 4, 8, user_antennas=2)
    apart = bench.Problem(problem.direct, problem.ris_user, problem.bs_ris, problem.side.repeat(2), problem.power)
    assert rate(problem, "dual_star") > rate(apart, "dual_star")
    assert rate(apart, "weighted_mmse", max_iter=200) == pytest.approx(rate(apart, "element_star"), rel=0.01)


def test_a_quiet_amplifier_of_gain_one_is_a_passive_surface():
    ratios = []
    for seed in range(6):
        problem = random_problem(3, 4, 12, seed=seed)
        far = replace(
            problem, bs_ris=problem.bs_ris * 1e-5, ris_user=problem.ris_user * 1e5
        )  # The surface uses nothing.
        ratios.append(
            rate(replace(far, amplifier=bench.Amplifier(0, None, 1)), "dual_star_active") / rate(problem, "dual_star")
        )
    assert np.mean(ratios) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("name", ["dual_star_active", "fp_active"])
def test_one_amplified_link_has_its_closed_form(name):
    """By Cauchy-Schwarz, SNR = Σ p|r t|² / (σ²|r|² + (p|t|² + σ²)/P), with p at the antenna and P at the surface."""
    problem = replace(random_problem(1, 1, 5), direct=None, amplifier=bench.Amplifier(0.5, 0.3))
    r, t = abs(problem.ris_user.ravel()) ** 2, abs(problem.bs_ris.ravel()) ** 2
    assert rate(problem, name) == pytest.approx(
        np.log2(1 + (7 * r * t / (0.5 * r + (7 * t + 0.5) / 3)).sum()), rel=1e-3
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("amplifier", [(0.01, None), (0.01, 0.5, 1e-3), (3.0, 0.01), (0.0, 0.9), (1e3, 0.01, 5.0)])
def test_any_amplifier_gives_an_answer_no_worse_than_the_peers(amplifier):
    problem = replace(random_problem(), amplifier=bench.Amplifier(*amplifier))
    assert rate(problem, "dual_star_active") >= 0.99 * rate(problem, "fp_active", max_iter=20) > 0


def shared_problems(shared, name, power_db, count, **changes):
    source = open_channel("file", path=str(shared / f"{name}.npz"))
    _, antennas, elements = source.size(None, None)
    drawn = (source.problem(0, each, antennas, elements) for each in range(count))
    return [replace(each, power=10 ** (power_db / 10), **changes) for each in drawn]


def test_connected_against_the_prototype_and_the_published_values(shared):
    for (db, size, reciprocal), rows in pd.read_csv(shared / "star_m8_n40_connected.csv").groupby(
        ["db", "group_size", "reciprocal"]
    ):
        problems, options = (
            shared_problems(shared, "star_m8_n40", db, 4),
            {"group_size": size, "reciprocal": reciprocal},
        )
        assert (
            np.mean([rate(each, "dual_star_connected", **options) for each in problems]) >= 0.997 * rows.sum_rate.mean()
        )
    problems = shared_problems(shared, "yahya2025", 5, 100)
    for size, published in ((1, 2.728), (2, 3.259), (24, 4.173)):
        assert (
            np.mean([rate(each, "dual_star_connected", group_size=size, transmits=False) for each in problems])
            > published
        )
    assert (
        np.mean([rate(each, "fp_connected", group_size=2, transmits=False, max_iter=20) for each in problems])
        > 0.97 * 3.259
    )


def test_active_against_the_prototype_and_the_published_code(shared):
    table = pd.read_csv(shared / "active_m4_n512.csv")
    for share, column in ((None, "free_share"), (0.01, "fixed_share")):
        problems = shared_problems(shared, "active_m4_n512", 10, 6, amplifier=bench.Amplifier(share=share))
        assert ([rate(each, "dual_star_active") for each in problems] >= 0.997 * table[column]).all()
    assert ([rate(each, "fp_active", max_iter=30, tol=0.01) for each in problems] >= 0.97 * table.published_code).all()


@pytest.mark.parametrize("db", [0, 20, 40])
def test_antennas_against_the_prototype(shared, db):
    rows, problems = (
        pd.read_csv(shared / "mimo_m8_n40.csv").query(f"db == {db}"),
        shared_problems(shared, "mimo_m8_n40", db, 4),
    )
    assert np.mean([rate(each, "dual_star") for each in problems]) >= 0.997 * rows.sum_rate.mean()
    assert np.mean([rate(each, "weighted_mmse") for each in problems]) >= 0.97 * rows.weighted_mmse.mean()
    assert ([bench.ceiling(each).value for each in problems] <= rows.ceiling * (1 + 1e-5)).all()


def test_at_a_low_snr_it_finds_whom_the_surface_should_help(shared):
    for problem in shared_problems(shared, "guo2020", 0, 100):
        assert rate(problem, "dual_star") >= 0.998 * rate(problem, "dual_star", starts=30)
