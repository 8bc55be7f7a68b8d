"""Dual-STAR on one reflecting and one transmitting surface of N/2 elements each."""

import numpy as np

import bench

from ._core import dual
from ._core.options import Count, Tolerance


@bench.algorithm("dual_star_two_ris", label="Dual, two RISs", surface="two_ris", warm_up=True)
def dual_star_two_ris(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = dual.MAX_ITER,
    tol: Tolerance = dual.TOL,
    starts: Count = 1,
) -> bench.Solution:
    return dual.solve(problem, rng, "two_ris", max_iter, tol, starts)
