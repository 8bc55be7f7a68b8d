"""Random solutions, with which the harness finds out what an objective reads and how it responds."""

from typing import Any

import numpy as np

from .budgets import group_powers
from .definitions import get_objective
from .hardware import Surface, get_surface
from .problem import Problem
from .scores import score
from .solution import Solution


def any_answer(problem: Problem, seed: int = 0, hardware: Surface | None = None) -> Solution:
    """A random solution on this hardware, by default energy splitting. It has the fixed surface, if there is one."""
    rng, hardware = np.random.default_rng(seed), hardware or get_surface("es")
    precoder = rng.standard_normal((*problem.precoder_shape, 2)).view(complex)[..., 0]
    precoder *= 0.9 * np.sqrt(problem.power / problem.power_groups / group_powers(problem, precoder).max())
    surface = hardware.random(problem.n_elements, rng)
    variables = {name: each.random(problem, rng) for name, each in get_objective(problem.objective).variables.items()}
    time_share = 0.4 if hardware.time_split else None
    trace = np.array([1.0, 2.0])  # A metric may read this, and the iterations.
    record: dict[str, Any] = {"history": trace, "history_s": trace, "iterations": 1, "converged": True}
    reflect, transmit = problem.fixed_surface or surface
    return Solution(precoder, reflect, transmit, time_share, **record, surface=hardware, variables=variables)


def can_score(problem: Problem, hardware: Surface) -> bool:
    """Whether the objective, its bounds and its defaults find all the links that they read in this problem."""
    if get_objective(problem.objective).is_shipped:
        return True
    try:
        with np.errstate(all="ignore"):
            problem.default_variables()
            score(problem.replace_unchecked({"pilot_overhead": None}), any_answer(problem, 0, hardware))
    except Exception:  # An error with another cause is raised again when the problem is solved.
        return False
    return True


def remarks_on_response(problem: Problem) -> list[str]:
    """The sentences on what is doubtful about the problem's response, as far as random surfaces show it."""
    if not (problem.response and problem.n_elements):
        return []
    surfaces = (get_surface("es").random(problem.n_elements, np.random.default_rng(seed)) for seed in range(8))
    turn = np.exp(1e-6j)
    pairs = [[problem.real_coefficients(factor * r, factor * t) for factor in (1, turn)] for r, t in surfaces]
    real, turned = np.array(pairs).swapaxes(0, 1)
    remarks = []
    if (gain := (np.abs(real) ** 2).sum(axis=1).max()) > 1.001:
        remarks.append(f"It gives out up to {gain:.3g} times the power that an element receives. Is a table in dB?")
    if real.any() and np.allclose(real, turned, rtol=1e-9, atol=0):
        remarks.append(
            "It has no gradient in the phase, so auto_star can design for it only on discrete hardware, such as "
            "options.auto_star.surface=discrete."
        )
    return remarks
