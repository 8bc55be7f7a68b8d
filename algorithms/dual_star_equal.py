"""Dual-STAR with half of each element's energy on either side."""

import numpy as np

import bench

from ._core import dual
from ._core.options import Count, Tolerance


@bench.algorithm("dual_star_equal", label="Dual, equal energy", surface="equal", warm_up=True)
def dual_star_equal(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = dual.MAX_ITER,
    tol: Tolerance = dual.TOL,
    starts: Count = 1,
) -> bench.Solution:
    return dual.solve(problem, rng, "equal", max_iter, tol, starts)
