"""The paper's loop with the surface step as a cone program: |reflect|² + |transmit|² ≤ 1, then normalised."""

import numpy as np

import bench

from ._core import convex, fp
from ._core.options import Count, Tolerance

# Where the relaxation is loose, its optimum lies inside the ball, and normalising can spoil it. A pull along the
# current coefficients moves the optimum out to the sphere. It is raised until the step helps.
PULLS = (0.0, 0.01, 0.1, 1.0, 10.0)


@bench.algorithm("cvx_socp", label="CVX (SOCP)", surface="es", warm_up=True)
def cvx_socp(
    problem: bench.Problem, rng: np.random.Generator, *, max_iter: Count = fp.MAX_ITER, tol: Tolerance = fp.TOL
) -> bench.Solution:
    import cvxpy as cp  # Slow to import, and most runs do not need it.

    elements = max(problem.n_elements, 1)  # Without elements no step is taken, but CVXPY needs a size.
    parts = cp.Variable((4, elements))  # real and imaginary, of reflect and then of transmit
    data, misfit = {}, 0
    for side in np.unique(problem.side).tolist():
        rows = 2 * problem.n_users * int((problem.side == side).sum())
        matrix, target = data[side] = cp.Parameter((rows, 2 * elements)), cp.Parameter(rows)
        misfit += cp.sum_squares(matrix @ cp.hstack([parts[2 * side], parts[2 * side + 1]]) - target)
    outward = cp.Parameter(parts.shape)
    objective = cp.Minimize(misfit - cp.sum(cp.multiply(outward, parts)))
    program = cp.Problem(objective, [cp.SOC(np.ones(elements), parts, axis=0)])

    def step(fits: list[convex.Fit], current: bench.Complex) -> bench.Complex:
        scale = np.sqrt(sum(np.vdot(a, a).real for a, _ in fits) / elements)
        for side, (matrix, target) in data.items():
            a, b = fits[side]
            matrix.value = np.block([[a.real, -a.imag], [a.imag, a.real]]) / scale
            target.value = np.concatenate([b.real, b.imag]) / scale
        for pull in PULLS:
            outward.value = pull * np.stack([current.real, current.imag], axis=1).reshape(parts.shape)
            convex.run_solver(program, solver="CLARABEL")
            candidate = convex.lossless((parts.value[0::2] + 1j * parts.value[1::2])[None])
            if convex.misfit(fits, candidate) <= convex.misfit(fits, current[None]):
                break
        return candidate

    return convex.solve(problem, rng, max_iter, tol, step)
