"""Only the precoder step, on the direct links."""

import numpy as np

import bench

from ._core import fp
from ._core.options import Count, Tolerance


@bench.algorithm("no_ris", label="No RIS", surface="none", warm_up=True)
def no_ris(
    problem: bench.Problem, rng: np.random.Generator, *, max_iter: Count = fp.MAX_ITER, tol: Tolerance = fp.TOL
) -> bench.Solution:
    return fp.solve(problem, rng, "none", max_iter, tol, passes=0)
