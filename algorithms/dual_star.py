"""Quasi-Newton on the dual uplink's sum rate, then the exact downlink precoder. Not from the paper."""

import numpy as np

import bench

from ._core import dual
from ._core.options import Count, Tolerance


@bench.algorithm("dual_star", label="Dual-STAR (not in the paper)", surface="es", warm_up=True)
def dual_star(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = dual.MAX_ITER,
    tol: Tolerance = dual.TOL,
    starts: Count = 1,
) -> bench.Solution:
    return dual.solve(problem, rng, "es", max_iter, tol, starts)
