"""The sum rate of the dual uplink, its gradient, and the conversion to a downlink precoder.

User k transmits with the power q_k. With F = diag(√q) H and unit noise, MMSE receivers leave the error covariance E =
(I + F Fᴴ)⁻¹, and 1 + SINR_k = 1/E_kk. By uplink-downlink duality, the downlink reaches the same SINRs with the same
total power. The gradient with respect to a complex quantity x is ∂R/∂Re x + j ∂R/∂Im x.
"""

import math
from typing import NamedTuple

import numpy as np

from bench import Complex, Real

from ..._core.channel import BLOCK, NormalisedChannel, block, first_row, load, store
from ..._core.jit import abs2, entry, kernel, scaled
from ..._core.mmse import error, orthonormalise, receivers


class Uplink(NamedTuple):
    """The dual uplink at one point, with the scratch arrays of its computations."""

    effective: Complex  # (K, M): H
    amplitude: Real  # (K,): √q, within the user's slot
    share: Real  # (K,): the share of the time that the user's slot has
    errors: Real  # (K,): E_kk
    rows: Complex  # (K, M + K): [Q, L] of `mmse`
    filters: Complex  # (K, M + K): [E F, E]
    gradient: Complex  # (K, M): the gradient with respect to F
    system: Real  # (K, K + 1): the equations for the downlink powers


def new_uplink(users: int, antennas: int) -> Uplink:
    """The arrays for K users and M antennas, without time splitting."""
    return Uplink(
        np.empty((users, antennas), complex),
        np.empty(users),
        np.ones(users),
        np.empty(users),
        np.empty((users, antennas + users), complex),
        np.empty((users, antennas + users), complex),
        np.empty((users, antennas), complex),
        np.empty((users, users + 1)),
    )


@kernel
def uplink_rate(channel: NormalisedChannel, uplink: Uplink) -> float:
    """The weighted sum rate R = −Σ_k ω_k ln E_kk, in nats, where ω_k is the user's weight times its time share."""
    orthonormalise(uplink.effective, uplink.amplitude, channel.slot, uplink.rows)
    total = 0.0
    for k in range(len(uplink.errors)):
        uplink.errors[k] = error(uplink.rows, k)
        total -= channel.weights[k] * uplink.share[k] * math.log(uplink.errors[k])
    return total


@kernel
def uplink_gradient(channel: NormalisedChannel, uplink: Uplink) -> None:
    """Compute ∇_F R = 2 E diag(ω_k / E_kk) E F at the point of the last call of `uplink_rate`."""
    users, antennas = uplink.gradient.shape
    receivers(uplink.rows, uplink.filters)
    for i in range(users):
        factor = 2 * channel.weights[i] * uplink.share[i] / uplink.errors[i]
        for k in range(users):
            uplink.filters[k, antennas + i] = scaled(uplink.filters[k, antennas + i], factor)
    for k in range(users):
        for m in range(antennas):
            total = 0j
            for i in range(users):
                total += uplink.filters[k, antennas + i] * uplink.filters[i, m]
            uplink.gradient[k, m] = total


@kernel
def amplitude_gradient(uplink: Uplink, k: int) -> float:
    """The derivative with respect to user k's amplitude, ∂R/∂√q_k = Re⟨∇_F R[k], H[k]⟩."""
    total = 0.0
    for m in range(uplink.gradient.shape[1]):
        total += (uplink.gradient[k, m] * uplink.effective[k, m].conjugate()).real
    return total


@entry
def surface_gradient(channel: NormalisedChannel, uplink: Uplink, out: Real) -> None:
    """Write the gradient with respect to both sides' coefficients into `out`, (2, 2, N), in split-complex form.

    For one side it is the sum, over the users of that side, of √q_k conj(ris_user[k]) ∘ (conj(bs_ris) @ ∇_F R[k]).
    """
    users, antennas = uplink.gradient.shape
    elements = out.shape[2]
    for index in range(out.size):
        out.flat[index] = 0.0
    for start in range(0, elements, BLOCK):
        for m in range(0, antennas, 4):  # Four antennas share each load and store of the result.
            m1, m2, m3 = min(m + 1, antennas - 1), min(m + 2, antennas - 1), min(m + 3, antennas - 1)
            for k in range(users):
                side, row, bs_ris = channel.side[k], first_row(channel, k), channel.bs_ris
                g0, g1 = _channel_gradient(uplink, k, m), _channel_gradient(uplink, k, m + 1)
                g2, g3 = _channel_gradient(uplink, k, m + 2), _channel_gradient(uplink, k, m + 3)
                for n in block(start, elements):
                    total = g0 * load(bs_ris, row + m, n).conjugate() + g1 * load(bs_ris, row + m1, n).conjugate()
                    total += g2 * load(bs_ris, row + m2, n).conjugate() + g3 * load(bs_ris, row + m3, n).conjugate()
                    store(out, side, n, load(out, side, n) + total * load(channel.ris_user, k, n).conjugate())


@kernel
def _channel_gradient(uplink: Uplink, k: int, m: int) -> complex:
    """The gradient with respect to H[k, m], or 0 beyond the last antenna."""
    return scaled(uplink.gradient[k, m], uplink.amplitude[k]) if m < uplink.gradient.shape[1] else 0j


@entry
def downlink_precoder(channel: NormalisedChannel, uplink: Uplink, precoder: Complex) -> None:
    """Write the precoder, (M, K), that has the SINRs and the total power of the last call of `uplink_rate`.

    Its beams are the uplink's MMSE receivers, and their powers solve a linear system.
    """
    antennas, users = precoder.shape
    receivers(uplink.rows, uplink.filters)
    for k in range(users):
        size = 0.0
        for m in range(antennas):
            size += abs2(uplink.filters[k, m])
        for m in range(antennas):
            precoder[m, k] = scaled(uplink.filters[k, m].conjugate(), 1 / math.sqrt(size)) if size > 1e-280 else 0j
    _power_system(channel, uplink, precoder)
    _eliminate(uplink.system)
    for k in range(users):
        for m in range(antennas):
            precoder[m, k] = scaled(precoder[m, k], math.sqrt(uplink.system[k, users] * uplink.share[k]))


@kernel
def _power_system(channel: NormalisedChannel, uplink: Uplink, beams: Complex) -> None:
    """Set up the linear equations for the downlink powers p.

    With G_ki = |h_k u_i|² for the unit beams u, and with the sums over i ≠ k, they are

        p_k (1 + Σ_i q_i G_ik) − q_k Σ_i G_ki p_i = q_k.

    In this form the system stays regular when a user is switched off, and every column sums to 1.
    """
    antennas, users = beams.shape
    for i in range(users):
        diagonal = 1.0
        for k in range(users):
            gain = 0j
            if k != i and channel.slot[k] == channel.slot[i]:
                for m in range(antennas):
                    gain += uplink.effective[k, m] * beams[m, i]
            uplink.system[k, i] = -(uplink.amplitude[k] ** 2) * abs2(gain)
            diagonal -= uplink.system[k, i]
        uplink.system[i, i], uplink.system[i, users] = diagonal, uplink.amplitude[i] ** 2


@kernel
def _eliminate(system: Real) -> None:
    """Solve by Gauss-Jordan elimination, into the last column. The dominant diagonal makes pivoting needless."""
    size = len(system)
    for k in range(size):
        for column in range(size, k - 1, -1):
            system[k, column] /= system[k, k]
        for row in range(size):
            if row != k:
                for column in range(size, k - 1, -1):
                    system[row, column] -= system[row, k] * system[k, column]
