"""Only the precoder step, on a random reflecting surface, serving the reflecting users only."""

import numpy as np

import bench

from ._core import fp
from ._core.options import Count, Tolerance


@bench.algorithm("conventional_random", label="Conventional, random", surface="reflect", warm_up=True)
def conventional_random(
    problem: bench.Problem, rng: np.random.Generator, *, max_iter: Count = fp.MAX_ITER, tol: Tolerance = fp.TOL
) -> bench.Solution:
    return fp.solve(problem, rng, "reflect", max_iter, tol, passes=0)
