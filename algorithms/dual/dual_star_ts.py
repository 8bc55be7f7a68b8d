"""Dual-STAR for the time-splitting (TS) protocol."""

from typing import Unpack

import numpy as np

import bench

from .._core.options import MinShare
from . import solver as dual


@bench.algorithm(
    "dual_star_ts",
    label="Dual, time splitting",
    surface="ts",
    warm_up=True,
    objectives=dual.OBJECTIVES,
    takes=dual.DIAGONAL_TAKES,
)
def dual_star_ts(
    problem: bench.Problem, rng: np.random.Generator, *, min_share: MinShare = 0.0, **options: Unpack[dual.Options]
) -> bench.Solution:
    """Dual-STAR under time splitting, with the time share δ as a further variable.

    It maximises the weighted sum rate or the smallest rate, or minimises the transmit power. For the sum rate it starts
    from δ = 1/2 and from both limits.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there is one, and a second
            that is the best of 16 after a few iterations.
        streams: The most streams that a multi-antenna user gets. By default each of its antennas has one.
        design_subcarriers: The number of subcarriers, spread over the band, for which it sets the surface.
        min_share: The least share of the time that each side gets.

    Reference:
        The method is this project's own; docs/dual-star.md derives it.
    """
    return dual.solve(problem, rng, "ts", min_share=min_share, **options)
