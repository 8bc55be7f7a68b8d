"""Element-STAR on a reflecting surface, serving the reflecting users only."""

import numpy as np

import bench

from ._core import fp
from ._core.options import Count, Tolerance


@bench.algorithm("conventional_ris", label="Conventional RIS", surface="reflect", warm_up=True)
def conventional_ris(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = fp.MAX_ITER,
    tol: Tolerance = fp.TOL,
    passes: Count = fp.PASSES,
) -> bench.Solution:
    return fp.solve(problem, rng, "reflect", max_iter, tol, passes)
