"""Element-STAR on one reflecting and one transmitting surface of N/2 elements each."""

import numpy as np

import bench

from ._core import fp
from ._core.options import Count, Tolerance


@bench.algorithm("two_ris", label="Two RISs", surface="two_ris", warm_up=True)
def two_ris(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = fp.MAX_ITER,
    tol: Tolerance = fp.TOL,
    passes: Count = fp.PASSES,
) -> bench.Solution:
    return fp.solve(problem, rng, "two_ris", max_iter, tol, passes)
