"""The paper's CVX baseline: the surface step as a semidefinite relaxation, with Gaussian randomisation."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

import bench

from ._core import convex, fp
from ._core.options import Count, Tolerance

# The largest N that finishes. SCS takes an O(N³) eigendecomposition in each of its thousands of iterations
# per step; Clarabel factors a dense matrix with O(N⁴) entries.
LARGEST = {"scs": 200, "clarabel": 50}


@bench.algorithm("cvx_sdr", label="CVX (SDR)", surface="es", warm_up=True)
def cvx_sdr(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = fp.MAX_ITER,
    tol: Tolerance = fp.TOL,
    solver: Literal["scs", "clarabel", "SCS", "CLARABEL"] = "scs",
    eps: Annotated[float, Field(gt=0)] = 1e-4,
    samples: Count = 100,
    size_limit: Count | None = None,
) -> bench.Solution:
    limit = size_limit or LARGEST[solver.lower()]
    if problem.n_elements > limit:
        raise bench.BenchError(
            f"an SDR with N={problem.n_elements} is too large to finish: every iteration solves for two "
            f"semidefinite matrices of size {problem.n_elements + 1}, and the limit for {solver} is N={limit}. "
            "Use cvx_socp or element_star, or raise the option size_limit."
        )
    settings = {"solver": "SCS", "eps": eps} if solver.lower() == "scs" else {"solver": "CLARABEL"}
    relaxation = Relaxation(problem.n_elements)

    def step(fits: list[convex.Fit], current: bench.Complex) -> bench.Complex:
        return np.stack([_recover(lifted, samples, rng) for lifted in relaxation.solve(fits, settings)], axis=1)

    return convex.solve(problem, rng, max_iter, tol, step)


class Relaxation:
    """X = [c; 1][c; 1]ᴴ for each side, without its rank. Built once, with the costs as parameters."""

    def __init__(self, elements: int) -> None:
        import cvxpy as cp  # Slow to import, and most runs do not need it.

        shape = (elements + 1, elements + 1)
        self.lifted = [cp.Variable(shape, hermitian=True) for _ in range(2)]
        self.costs = [(cp.Parameter(shape), cp.Parameter(shape)) for _ in range(2)]
        objective = sum(
            cp.sum(cp.multiply(real, cp.real(x)) + cp.multiply(imaginary, cp.imag(x)))
            for x, (real, imaginary) in zip(self.lifted, self.costs, strict=True)
        )
        energy_r, energy_t = (cp.real(cp.diag(x)) for x in self.lifted)
        constraints = [energy_r[:-1] + energy_t[:-1] == 1, energy_r[-1] == 1, energy_t[-1] == 1]
        self.program = cp.Problem(cp.Minimize(objective), [x >> 0 for x in self.lifted] + constraints)

    def solve(self, fits: list[convex.Fit], settings: Mapping[str, object]) -> list[bench.Complex]:
        stacked = [np.column_stack([matrix, -target]) for matrix, target in fits]
        costs = np.array([block.conj().T @ block for block in stacked])
        costs[:, -1, -1] = 0  # a constant, and by far the largest entry
        for (real, imaginary), cost in zip(self.costs, costs / np.abs(costs).max(), strict=True):
            real.value, imaginary.value = cost.real, cost.imag
        convex.run_solver(self.program, **settings)
        return [x.value for x in self.lifted]


def _recover(lifted: bench.Complex, samples: int, rng: np.random.Generator) -> bench.Complex:
    """Candidates for c: X's last column, its main eigenvector, and Gaussian vectors with covariance X."""
    values, vectors = np.linalg.eigh(lifted)
    root = vectors * np.sqrt(np.maximum(values, 0))
    gaussian = rng.standard_normal((len(root), 2 * samples)).view(complex)
    drawn = np.column_stack([lifted[:, -1], root[:, -1], root @ gaussian])
    return np.divide(drawn[:-1], drawn[-1], out=drawn[:-1].copy(), where=np.abs(drawn[-1]) > 1e-12).T
