"""Only the precoder step, on random phases with equal energy."""

import numpy as np

import bench

from ._core import fp
from ._core.options import Count, Tolerance


@bench.algorithm("star_random", label="STAR-RIS, random", surface="equal", warm_up=True)
def star_random(
    problem: bench.Problem, rng: np.random.Generator, *, max_iter: Count = fp.MAX_ITER, tol: Tolerance = fp.TOL
) -> bench.Solution:
    return fp.solve(problem, rng, "equal", max_iter, tol, passes=0)
