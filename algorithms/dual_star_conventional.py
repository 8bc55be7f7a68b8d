"""Dual-STAR on a reflecting surface, serving the reflecting users only."""

import numpy as np

import bench

from ._core import dual
from ._core.options import Count, Tolerance


@bench.algorithm("dual_star_conventional", label="Dual, conventional RIS", surface="reflect", warm_up=True)
def dual_star_conventional(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = dual.MAX_ITER,
    tol: Tolerance = dual.TOL,
    starts: Count = 1,
) -> bench.Solution:
    return dual.solve(problem, rng, "reflect", max_iter, tol, starts)
