"""Dual-STAR with quantised phase shifts."""

from typing import Annotated, Unpack

import numpy as np
from pydantic import Field

import bench

from .._core.channel import to_split_complex
from . import solver as dual
from .solver.element_search import step_phases
from .solver.parametrisations import LOCKED

STAGES = (0.25, 0.45, 0.6, 0.72, 0.82, 0.9, 0.96, 1.0)  # the share of the phases that each stage quantises


@bench.algorithm(
    "dual_star_discrete",
    label="Dual, discrete phases",
    surface="discrete",
    warm_up=True,
    objectives=dual.OBJECTIVES,
    takes=dual.DIAGONAL_TAKES,
)
def dual_star_discrete(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    bits: Annotated[int, Field(ge=1, le=8)] = 2,
    **options: Unpack[dual.Options],
) -> bench.Solution:
    """Dual-STAR with discrete phases and continuous energy splitting.

    It maximises the weighted sum rate or the smallest rate, or minimises the transmit power. It starts from the optimum
    for continuous phases and quantises them in stages, while the remaining variables adapt. It then tries single phases
    one step up or down.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there is one, and a second
            that is the best of 16 after a few iterations.
        streams: The most streams that a multi-antenna user gets. By default each of its antennas has one.
        design_subcarriers: The number of subcarriers, spread over the band, for which it sets the surface.
        bits: The resolution of each phase.

    Reference:
        The method is this project's own; docs/dual-star.md derives it.
    """
    max_iter, tol = options.get("max_iter", dual.MAX_ITER), options.get("tol", dual.TOL)
    hardware = bench.get_surface("discrete", bits=bits)

    def quantise(optimiser: dual.Optimiser) -> dual.Optimiser:
        for share in STAGES:
            _quantise_nearest(optimiser, hardware, share)
            optimiser.ascend(min(max_iter, dual.STAGE_ITER), tol)
        for _ in range(dual.SEARCH_ROUNDS):
            if not step_phases(optimiser.model(optimiser.objective), optimiser.objective.surface, bits):
                break
            _quantise_nearest(optimiser, hardware, 1.0)
            optimiser.ascend(min(max_iter, dual.STAGE_ITER), tol)
        return optimiser.ascend(max_iter, tol)

    return dual.solve(problem, rng, "es", refine=quantise, **options)


def _quantise_nearest(optimiser: dual.Optimiser, hardware: bench.Surface, share: float) -> None:
    """Quantise that share of the phases which lie nearest to the grid, and hold them there.

    The amplitudes stay free. One may pass through zero, which turns its phase by π, and that is on every grid.
    """
    surface = np.array(optimiser.surface)
    on_grid = np.exp(1j * np.angle(hardware.project(*surface)))
    size = np.abs(surface)
    offset = np.abs(surface / np.maximum(size, 1e-300) - on_grid)
    locked = np.zeros(surface.shape, bool)
    locked.flat[np.argsort(offset, axis=None)[: round(share * surface.size)]] = True
    reflect, transmit = np.where(locked, size * on_grid, surface)
    optimiser.move_to((reflect, transmit), LOCKED)
    optimiser.objective.fixed[:] = to_split_complex(*np.where(locked, on_grid, 0))
