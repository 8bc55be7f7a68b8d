"""The paper's algorithm: fractional programming, with the surface optimised element by element."""

import numpy as np

import bench

from ._core import fp
from ._core.options import Count, Tolerance


@bench.algorithm("element_star", label="Element-STAR", surface="es", warm_up=True)
def element_star(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = fp.MAX_ITER,
    tol: Tolerance = fp.TOL,
    passes: Count = fp.PASSES,
) -> bench.Solution:
    return fp.solve(problem, rng, "es", max_iter, tol, passes)
