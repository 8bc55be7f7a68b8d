"""Element-STAR with half of each element's energy on either side."""

import numpy as np

import bench

from ._core import fp
from ._core.options import Count, Tolerance


@bench.algorithm("equal_energy", label="Equal energy", surface="equal", warm_up=True)
def equal_energy(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = fp.MAX_ITER,
    tol: Tolerance = fp.TOL,
    passes: Count = fp.PASSES,
) -> bench.Solution:
    return fp.solve(problem, rng, "equal", max_iter, tol, passes)
