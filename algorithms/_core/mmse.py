"""E = (I + F Fᴴ)⁻¹ and E F, for F = diag(scale) H, without forming F Fᴴ.

Gram-Schmidt on the rows of [F, I] gives orthonormal rows [Q, L], with E = Lᴴ L and E F = Lᴴ Q. Its error grows
with the square root of the condition number that a Cholesky factor would meet, which matters at high power
with K > M. Rows of different slots count as orthogonal.
"""

import math

from bench import Complex, Index, Real

from .jit import abs2, kernel, scaled


@kernel
def orthonormalise(effective: Complex, scale: Real, slot: Index, rows: Complex) -> None:
    """Fill `rows`, (K, M + K), with [Q, L]. L is lower triangular."""
    users, antennas = effective.shape
    for k in range(users):
        for m in range(antennas):
            rows[k, m] = scaled(effective[k, m], scale[k])
        for i in range(users):
            rows[k, antennas + i] = 1.0 if i == k else 0.0
    for k in range(users):
        width = antennas + k + 1
        size = 0.0
        for m in range(width):
            size += abs2(rows[k, m])
        inverse = 1.0 / math.sqrt(size)
        for m in range(width):
            rows[k, m] = scaled(rows[k, m], inverse)
        for i in range(k + 1, users):
            if slot[i] == slot[k]:
                overlap = 0j
                for m in range(width):
                    overlap += rows[i, m] * rows[k, m].conjugate()
                for m in range(width):
                    rows[i, m] -= overlap * rows[k, m]


@kernel
def error(rows: Complex, k: int) -> float:
    """E_kk, user k's mean squared error."""
    users, width = rows.shape
    total = 0.0
    for i in range(k, users):
        total += abs2(rows[i, width - users + k])
    return total


@kernel
def receivers(rows: Complex, out: Complex) -> None:
    """Lᴴ times as many columns of [Q, L] as `out` has: E F for M of them, [E F, E] for all."""
    users, width = rows.shape
    for k in range(users):
        for m in range(out.shape[1]):
            total = 0j
            for i in range(k, users):
                total += rows[i, width - users + k].conjugate() * rows[i, m]
            out[k, m] = total
