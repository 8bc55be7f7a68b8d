"""Small functions that the tests of several packages share."""

import importlib.util
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest

import bench
from bench.registry.edge_cases import as_network, random_problem

needs_jax = pytest.mark.skipif(not importlib.util.find_spec("jax"), reason="JAX is optional")


def evaluated(problem, name="auto_star", **options):
    """The general solver runs without the special solvers' solutions, with which the tests compare it."""
    options = {"special_starts": False} | options if name == "auto_star" else options
    return bench.evaluate(problem, bench.solve(problem, name, **options))


def with_cascades(problem, rank=1):
    """The problem with its channel as cascades, to which random terms are added up to that rank."""
    rng, cascades = np.random.default_rng(rank), problem.as_cascades()
    for _ in range(rank - 1):
        left, right = (rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in (cascades.shape[:2], cascades.shape[1:]))
        cascades = cascades + 0.15 * left[:, :, None] * right
    return replace(problem, ris_user=None, bs_ris=None, cascades=cascades)


def fixed_surface(users, seed=0, power_db=10):
    """A problem with the surface's paths taken into the direct link."""
    return random_problem(users, 4, 0, power_db, seed)


def receiver(name, rows):
    return {f"{name}_direct": rows, f"{name}_ris_user": rows[:, :0], f"{name}_side": [0], f"{name}_noise": [1.0]}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout.strip()
    return state != "" and not state.startswith("Z")


def wideband(subcarriers=4, power_groups=1, **sizes):
    """A random problem with subcarriers, whose last antennas are weaker, so that separate budgets matter."""
    problem = as_network(random_problem(**sizes), subcarriers, power_groups)
    gains = np.linspace(1, 0.3, problem.n_antennas)
    return replace(problem, direct=problem.direct * gains, bs_ris=problem.bs_ris * gains)
