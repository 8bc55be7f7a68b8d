"""Dual-STAR for the mode-switching (MS) protocol."""

from typing import Unpack

import numpy as np

import bench

from . import solver as dual
from .solver.element_search import switch_modes
from .solver.parametrisations import CIRCLES

PENALTIES = (0.1, 0.25, 0.5, 1.0, 2.0)  # relative to the mean norm of an element's gradient


@bench.algorithm(
    "dual_star_ms",
    label="Dual, mode switching",
    surface="ms",
    warm_up=True,
    objectives=dual.OBJECTIVES,
    takes=dual.DIAGONAL_TAKES,
)
def dual_star_ms(problem: bench.Problem, rng: np.random.Generator, **options: Unpack[dual.Options]) -> bench.Solution:
    """Dual-STAR under mode switching, where each element either reflects or transmits.

    It maximises the weighted sum rate or the smallest rate, or minimises the transmit power. It starts from the optimum
    for energy splitting, raises a penalty on splitting in stages, rounds, and then tries single elements in their other
    mode.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there is one, and a second
            that is the best of 16 after a few iterations.
        streams: The most streams that a multi-antenna user gets. By default each of its antennas has one.
        design_subcarriers: The number of subcarriers, spread over the band, for which it sets the surface.

    Reference:
        The method is this project's own; docs/dual-star.md derives it.
    """
    max_iter, tol = options.get("max_iter", dual.MAX_ITER), options.get("tol", dual.TOL)

    def assign_modes(optimiser: dual.Optimiser) -> dual.Optimiser:
        if optimiser.rate == -np.inf:  # No user can be served, so there is no gradient.
            optimiser.move_to(bench.get_surface("ms").project(*optimiser.surface), CIRCLES)
            return optimiser.ascend(max_iter, tol)
        mean_gradient = float(np.sqrt((optimiser.surface_gradient() ** 2).sum(axis=(0, 1))).sum()) / max(
            problem.n_elements, 1
        )
        for penalty in PENALTIES:
            optimiser.ascend(min(max_iter, dual.STAGE_ITER), tol, penalty=penalty * mean_gradient)
        optimiser.move_to(bench.get_surface("ms").project(*optimiser.surface), CIRCLES)
        for _ in range(dual.SEARCH_ROUNDS):
            optimiser.ascend(min(max_iter, dual.STAGE_ITER), tol)
            if not switch_modes(
                optimiser.model(optimiser.objective), optimiser.objective.surface, optimiser.surface_gradient()
            ):
                break
            optimiser.move_to(optimiser.surface, CIRCLES)
        return optimiser.ascend(max_iter, tol)

    return dual.solve(problem, rng, "es", refine=assign_modes, **options)
