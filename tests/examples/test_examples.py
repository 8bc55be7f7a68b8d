"""The example problems, against closed forms, convex programs and brute force."""

import re
import shlex
from dataclasses import replace

import closed_forms
import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from conftest import EXAMPLE_PROBLEMS, EXAMPLES, ROOT
from helpers import evaluated, fixed_surface, needs_jax, receiver
from scipy.linalg import eigh

import bench
from bench.channels import open_channel
from bench.config.compose import compose_sweep
from bench.plan.plans import make_plans
from bench.registry.edge_cases import random_problem

pytestmark = pytest.mark.usefixtures("examples")


def test_efficiency_against_a_scan_over_the_power():
    problem = random_problem(power_db=30)
    scan = [
        evaluated(problem.with_power(float(power)), "dual_star").value / (power + 10)
        for power in np.geomspace(0.5, 30, 40)
    ]
    assert evaluated(replace(problem, objective="energy_efficiency")).value == pytest.approx(max(scan), rel=0.005)


def test_secrecy_against_the_generalised_eigenvector():
    problem, eve = fixed_surface(1, power_db=20), fixed_surface(1, seed=1).direct
    user, leak = (np.eye(4) + problem.power * h.conj().T @ h for h in (problem.direct, eve))
    best = np.log2(eigh(user, leak, eigvals_only=True)[-1])
    assert evaluated(replace(problem, objective="secrecy", extras=receiver("eve", eve))).value == pytest.approx(
        best, rel=1e-3
    )


def covariances(problem):
    """A covariance for each stream, their sum, and each user's signal and interference."""
    streams = [cp.Variable((4, 4), hermitian=True) for _ in range(problem.n_users + 1)]
    total = sum(streams)
    signals = [cp.real(h @ own @ h.conj()) for h, own in zip(problem.direct, streams, strict=False)]
    rests = [cp.real(h @ total @ h.conj()) - signal for h, signal in zip(problem.direct, signals, strict=True)]
    return [*(each >> 0 for each in streams), cp.real(cp.trace(total)) <= problem.power], total, signals, rests


def test_sensing_against_a_convex_program():
    problem, towards = fixed_surface(1), bench.steering(4, -30)
    limits, total, (signal,), (rest,) = covariances(problem)
    best = cp.Problem(
        cp.Maximize(signal), [*limits, rest == 0, cp.real(towards @ total @ towards.conj()) >= 3.5 * problem.power]
    )
    result = evaluated(replace(problem, objective="sensing", objective_options={"least_gain": 3.5}))
    assert result.met
    assert result.value == pytest.approx(np.log2(1 + best.solve(solver=cp.SCS, eps=1e-7)), rel=3e-3)


def test_power_transfer_against_a_convex_program():
    problem, harvester = fixed_surface(2, power_db=20), fixed_surface(1, seed=1).direct
    limits, total, signals, rests = covariances(problem)
    limits += [signal >= 3 * (rest + 1) for signal, rest in zip(signals, rests, strict=True)]
    best = cp.Problem(cp.Maximize(cp.real(harvester[0] @ total @ harvester[0].conj())), limits).solve(
        solver=cp.SCS, eps=1e-7
    )
    result = evaluated(
        replace(problem, objective="power_transfer", rate_targets=2.0, extras=receiver("harvester", harvester))
    )
    assert result.met
    assert result.value == pytest.approx(10 * np.log10(best), abs=0.03)


@needs_jax
def test_rate_splitting_is_never_under_plain_precoding_and_clearly_above_with_more_users_than_antennas():
    for seed, power_db in enumerate((0, 30, 30)):
        plain = replace(random_problem(4, 2, 6, power_db, seed), objective="max_min_rate")
        gain = (
            evaluated(replace(plain, objective="rate_splitting"), "split").value / evaluated(plain, "dual_star").value
        )
        assert gain > (1.5 if power_db else 1 - 1e-6)


def test_a_practical_element_against_brute_force():
    problem, hardware = random_problem(1, 1, 2), bench.get_surface("practical")
    choices = hardware.project(np.exp(2j * np.pi * np.arange(720) / 720), np.zeros(720))[0]
    first, second = problem.ris_user[0] * problem.bs_ris[:, 0]
    best = np.log2(
        1 + problem.power * np.abs(problem.direct.item() + first * choices[:, None] + second * choices).max() ** 2
    )
    assert np.abs(choices).min() == pytest.approx(0.2, abs=1e-6)
    assert evaluated(problem, surface="practical").value == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(("objective", "targets"), [("noma", [3, 2]), ("noma", [1, 4]), ("oma", [5, 1])])
def test_multiple_access_against_a_scan_over_the_energy_splits(objective, targets):
    drawn = random_problem(2, 1, 6, 40)
    problem = replace(drawn, direct=None, side=[0, 1], objective=objective, rate_targets=targets)
    result = evaluated(problem)
    assert result.met
    assert -1e-3 < result.value - getattr(closed_forms, f"{objective}_power_db")(problem) < 0.02


def test_movable_antennas_put_two_paths_in_phase():
    drawn = open_channel("multipath", paths=2).draw(0, 0, 3, 0, 1)
    problem = replace(drawn, power=10, objective="movable", objective_options={"region": 20})
    best = closed_forms.two_path_rate(problem)
    assert 0.995 * best < evaluated(problem).value <= best
    assert evaluated(replace(problem, objective="sum_rate", objective_options={}), "dual_star").value < 0.98 * best


def test_a_tree_connected_surface_gives_one_user_the_rate_of_a_fully_connected_one():
    problem = replace(random_problem(1, 2, 6, 0), direct=None)
    solution, best = bench.solve(problem, "auto_star", surface="tree"), closed_forms.fully_connected_rate(problem)
    assert 0.995 * best < bench.evaluate(problem, solution).value <= best
    susceptance = np.linalg.solve(np.eye(6) + solution.reflect[0], np.eye(6) - solution.reflect[0]) / 1j
    assert np.abs(np.triu(susceptance, 2)).max() < 1e-8 < np.abs(np.diag(susceptance, 1)).min()
    with pytest.raises(bench.InfeasibleError, match="tridiagonal"):
        bench.evaluate(problem, bench.solve(problem, "fp_connected", transmits=False, max_iter=2), "tree")


@pytest.mark.parametrize("name", EXAMPLE_PROBLEMS)
def test_an_examples_command_is_a_valid_run(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    command = re.search(r"python -m bench(.*?)\"\"\"", (EXAMPLES / f"{name}.py").read_text(), re.DOTALL)[1]
    plans = make_plans(compose_sweep(shlex.split(command.replace("\\\n", " "))).jobs)
    assert all(plan.settings.draw and plan.constrained in (True, False) for plan in plans)


def test_the_manual_shows_the_example_whole():
    code = (EXAMPLES / "sensing.py").read_text(encoding="utf-8").split('"""', 2)[2].strip()
    assert code in (ROOT / "docs/objectives.md").read_text(encoding="utf-8")


def test_the_readmes_algorithm_passes_the_check_and_runs(user):
    page = (ROOT / "README.md").read_text(encoding="utf-8")
    user.write("zf.py", re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    assert re.search(r"zf passes (\d+) of \1 cases", user.run("check", "zf.py"))
    words = shlex.split(re.search(r"python -m bench (.*zf.py.*)", page)[1])
    user.run(*words, "realizations=2", "output=out")
    assert (user.folder / "out/figures/rate_vs_power.pdf").exists()


@needs_jax
def test_the_uplink_needs_the_power_of_the_downlink():
    problem = replace(random_problem(3, 3, 4, 60), objective="uplink", rate_targets=2.0)
    downlink = evaluated(replace(problem, objective="min_power"), "dual_star", starts=16).value
    assert evaluated(problem).value == pytest.approx(downlink, abs=0.05)


def test_multicast_against_a_convex_program():
    """For two users, the semidefinite relaxation has a solution of rank one."""
    problem, covariance = fixed_surface(2, power_db=40), cp.Variable((4, 4), hermitian=True)
    limits = [covariance >> 0, *(cp.real(h @ covariance @ h.conj()) >= 3 for h in problem.direct)]
    least = cp.Problem(cp.Minimize(cp.real(cp.trace(covariance))), limits).solve(solver=cp.SCS, eps=1e-7)
    result = evaluated(replace(problem, objective="multicast", rate_targets=2.0))
    assert result.value == pytest.approx(10 * np.log10(least), abs=0.02)


def test_a_measured_response_has_the_values_of_its_table():
    table = pd.read_csv(EXAMPLES / "measured_element.csv")
    offsets, phases = table.frequency_offset.unique(), np.radians(table.set_phase_deg.unique())
    links = np.ones((len(offsets), 1, len(phases))), np.ones((len(offsets), len(phases), 1))
    problem = bench.Problem(None, *links, side=[0], power=1.0, frequencies=offsets, response="measured")
    real = problem.real_coefficients(np.exp(1j * phases), np.zeros(len(phases)))[0]
    assert real.ravel() == pytest.approx((table.amplitude * np.exp(1j * np.radians(table.phase_deg))).to_numpy())


@needs_jax
def test_an_uplink_with_a_far_user_is_not_judged_at_a_power_of_zero():
    for seed in range(3):
        problem, gains = random_problem(2, 2, 8, 120, seed), np.array([[1.0], [1e-3]])
        links = {"direct": gains * problem.direct, "ris_user": gains * problem.ris_user}
        solution = bench.solve(replace(problem, **links, objective="uplink", rate_targets=2.0), "auto_star")
        assert solution.converged
        assert solution.evidence.starts_at_best >= 2


@needs_jax
def test_an_uplink_start_with_almost_no_time_does_not_run_away():
    problem = replace(random_problem(1, 1, 4, 90), objective="uplink", rate_targets=20.0)
    gain = np.abs(problem.direct).sum() + np.abs(problem.as_cascades()).sum()
    assert evaluated(problem, surface="ts").value == pytest.approx(10 * np.log10((2**20 - 1) / gain**2), abs=0.05)
