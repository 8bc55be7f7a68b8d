"""Dual-STAR on lossless passive elements, whose two phases differ by ±90°."""

import numpy as np

import bench

from ._core import dual
from ._core.options import Count, Tolerance


@bench.algorithm("dual_star_coupled", label="Dual, coupled phases", surface="coupled", warm_up=True)
def dual_star_coupled(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = dual.MAX_ITER,
    tol: Tolerance = dual.TOL,
    starts: Count = 1,
) -> bench.Solution:
    return dual.solve(problem, rng, "coupled", max_iter, tol, starts)
