"""The uplink powers for prescribed rates, by Newton's method, and the gradient of the resulting objective.

User k gets the rate minimum_k + t · profile_k, with a common level t. There are three kinds of objective:

    MIN_POWER   the profile is 0, and the total power is minimised
    MAX_MIN     the whole budget is used, and t is maximised
    SUM_RATE    the whole budget is used, the profile is a variable, and the weighted sum rate is maximised

For each, the gradient with respect to the surface is that of a weighted sum rate whose weights are the Lagrange
multipliers of the rate equations. So the kernels of the sum rate serve all three.
"""

import math
from typing import NamedTuple

import numpy as np

from bench import REFLECTING, Real

from ..._core.channel import NormalisedChannel
from ..._core.jit import abs2, kernel
from ..._core.mmse import error, orthonormalise, receivers
from .uplink import Uplink

MIN_POWER, MAX_MIN, SUM_RATE = range(3)
OFFSET = 50.0  # This is added to a logarithm, so that the relative stopping rule means the same at every power.
MOST_POWER = 1e6  # Targets that need more than this multiple of the budget count as infeasible.
LEAST_PROFILE = 1e-10
NEWTON_STEPS = 50
NEWTON_TOL, ROUNDING_TOL = 1e-10, 1e-7  # A residual under the second is accepted once rounding stops its decrease.
LARGEST_STEP = 5.0  # the largest change of a logarithm in one Newton step
LEAST_LOG_LEVEL = -80  # A level t under e to this power counts as 0.


class RateTargets(NamedTuple):
    """The prescribed rates, and the state of Newton's method for their powers."""

    kind: int
    minimum: Real  # (K,), in nats
    profile: Real  # (K,); a user whose minimum and profile are both 0 is not served
    rate_weights: Real  # (K,): the weights of the sum rate
    unknowns: Real  # (K + 1,): ln q, then ln t
    last_solution: Real  # (K + 1,): the last solution, from which the next search starts; NaN before the first
    complement: Real  # (K,): 1 − E_kk
    system: Real  # (K + 1, K + 2)


def new_rate_targets(kind: int, minimum: Real, profile: Real, rate_weights: Real) -> RateTargets:
    """The targets of one kind, with no earlier solution to start from."""
    users = len(minimum)
    scratch = np.empty(users + 1), np.full(users + 1, np.nan), np.empty(users), np.empty((users + 1, users + 2))
    return RateTargets(kind, minimum, profile.copy(), rate_weights, *scratch)


@kernel
def _served(targets: RateTargets, k: int) -> bool:
    """Whether user k is to get any rate."""
    return targets.minimum[k] > 0 or targets.profile[k] > 0


@kernel
def _slot_rate(targets: RateTargets, uplink: Uplink, k: int) -> float:
    """The rate, in nats, that user k needs during its own time slot."""
    return (targets.minimum[k] + math.exp(targets.unknowns[-1]) * targets.profile[k]) / uplink.share[k]


@kernel
def _log_sinr(rate: float) -> float:
    """The logarithm of the SINR, ln(e^rate − 1), without overflow."""
    return rate + math.log(-math.expm1(-rate))


@kernel
def _power(uplink: Uplink) -> float:
    """The total power, averaged over time."""
    total = 0.0
    for k in range(len(uplink.share)):
        total += uplink.share[k] * uplink.amplitude[k] ** 2
    return total


@kernel
def _guess(targets: RateTargets, uplink: Uplink) -> None:
    """Start Newton's method from each user's power without interference, at a level that the weakest can reach."""
    users, level = len(uplink.share), math.inf
    for k in range(users):
        gain = 1e-300
        for m in range(uplink.effective.shape[1]):
            gain += abs2(uplink.effective[k, m])
        targets.complement[k] = gain
        if targets.profile[k] > 0:
            level = min(level, uplink.share[k] * math.log1p(gain / users) / targets.profile[k])
    targets.unknowns[users] = 0.0 if targets.kind == MIN_POWER else math.log(level / 2)
    for k in range(users):
        targets.unknowns[k] = (
            _log_sinr(_slot_rate(targets, uplink, k)) - math.log(targets.complement[k]) if _served(targets, k) else 0.0
        )


@kernel
def _equations(targets: RateTargets, channel: NormalisedChannel, uplink: Uplink) -> float:
    """Linearise the equations "ln SINR_k is its target" and "the budget is used". Returns the largest residual.

    `targets.system` gets the Jacobian with respect to ln q and ln t, and the residuals as its last column.
    """
    users, antennas = uplink.effective.shape
    for k in range(users):
        uplink.amplitude[k] = math.exp(targets.unknowns[k] / 2) if _served(targets, k) else 0.0
    orthonormalise(uplink.effective, uplink.amplitude, channel.slot, uplink.rows)
    receivers(uplink.rows, uplink.filters)
    system, power, worst = targets.system, _power(uplink), 0.0
    for k in range(users):
        uplink.errors[k] = error(uplink.rows, k)
        complement = 1 - uplink.errors[k]
        if complement < 0.01:  # The subtraction has lost digits, so compute the equal (E F Fᴴ)_kk instead.
            complement = 0.0
            for m in range(antennas):
                complement += (uplink.filters[k, m] * uplink.effective[k, m].conjugate()).real * uplink.amplitude[k]
        served, rate, targets.complement[k] = _served(targets, k), _slot_rate(targets, uplink, k), complement
        for j in range(users):
            system[k, j] = -abs2(uplink.filters[k, antennas + j]) / (uplink.errors[k] * complement) if served else 0.0
        system[k, k] = 1.0
        growth = math.exp(targets.unknowns[users]) * targets.profile[k] / uplink.share[k]
        system[k, users] = growth / math.expm1(-rate) if served else 0.0
        system[k, users + 1] = _log_sinr(rate) - math.log(complement / uplink.errors[k]) if served else 0.0
        system[users, k] = 0.0 if targets.kind == MIN_POWER else uplink.share[k] * uplink.amplitude[k] ** 2 / power
    system[users, users] = 1.0 if targets.kind == MIN_POWER else 0.0
    system[users, users + 1] = 0.0 if targets.kind == MIN_POWER else -math.log(power)
    for k in range(users + 1):
        residual = system[k, users + 1]
        worst = math.inf if math.isnan(residual) else max(worst, abs(residual))
    return worst


@kernel
def _solve(system: Real) -> None:
    """Solve by Gauss-Jordan elimination with row pivoting, into the last column."""
    size = len(system)
    for k in range(size):
        pivot = k
        for row in range(k + 1, size):
            pivot = row if abs(system[row, k]) > abs(system[pivot, k]) else pivot
        inverse = 1 / system[pivot, k]
        for column in range(k, size + 1):
            held = system[pivot, column]
            system[pivot, column] = system[k, column]
            system[k, column] = held * inverse
        for row in range(size):
            factor = system[row, k] if row != k else 0.0
            for column in range(k, size + 1):
                system[row, column] -= factor * system[k, column]


@kernel
def solve_powers(targets: RateTargets, channel: NormalisedChannel, uplink: Uplink) -> float:
    """Find the powers for the effective channel in `uplink`. Returns the objective, or −∞ if there are none."""
    users, unknowns, system = len(uplink.share), targets.unknowns, targets.system
    for k in range(users + 1):
        unknowns[k] = targets.last_solution[k]
    if math.isnan(unknowns[0]):
        _guess(targets, uplink)
    radius, before = LARGEST_STEP, math.inf
    for _ in range(NEWTON_STEPS):
        worst = _equations(targets, channel, uplink)
        if worst < NEWTON_TOL or before / 2 < worst < ROUNDING_TOL:
            for k in range(users + 1):
                targets.last_solution[k] = unknowns[k]
            return _value(targets, uplink)
        if (
            worst == math.inf
            or unknowns[users] < LEAST_LOG_LEVEL
            or (targets.kind == MIN_POWER and _power(uplink) > MOST_POWER)
        ):
            break
        radius = radius / 2 if worst >= before else min(1.5 * radius, LARGEST_STEP)
        before = worst
        _solve(system)
        longest = 1e-300
        for k in range(users + 1):
            longest = max(longest, abs(system[k, users + 1]))
        for k in range(users + 1):
            unknowns[k] += system[k, users + 1] * min(1.0, radius / longest)
    return -math.inf


@kernel
def _value(targets: RateTargets, uplink: Uplink) -> float:
    """The objective to maximise: OFFSET − ln(power), OFFSET + ln t, or the weighted sum rate."""
    if targets.kind != SUM_RATE:
        return OFFSET + (targets.unknowns[-1] if targets.kind == MAX_MIN else -math.log(_power(uplink)))
    total = 0.0
    for k in range(len(uplink.share)):
        total += targets.rate_weights[k] * (targets.minimum[k] + math.exp(targets.unknowns[-1]) * targets.profile[k])
    return total


@kernel
def multipliers(
    targets: RateTargets, channel: NormalisedChannel, uplink: Uplink, roots: Real, grad_roots: Real
) -> float:
    """Solve the adjoint system after `solve_powers`, and set the channel's weights to the Lagrange multipliers.

    It also writes the gradient with respect to the roots of the profile, and returns the derivative with respect to δ.
    """
    users, system, power, level = len(uplink.share), targets.system, _power(uplink), math.exp(targets.unknowns[-1])
    rate_weights = 0.0
    for k in range(users + 1):
        for j in range(k):
            system[k, j], system[j, k] = system[j, k], system[k, j]
    for k in range(users):
        system[k, users + 1] = -uplink.share[k] * uplink.amplitude[k] ** 2 / power if targets.kind == MIN_POWER else 0.0
        rate_weights += targets.rate_weights[k] * level * targets.profile[k]
    system[users, users + 1] = rate_weights if targets.kind == SUM_RATE else 1.0 if targets.kind == MAX_MIN else 0.0
    _solve(system)
    grad_delta, grad_budget = 0.0, 1.0 if targets.kind == MIN_POWER else system[users, users + 1]
    for k in range(users):
        channel.weights[k] = grad_roots[k] = 0.0
        if _served(targets, k):
            channel.weights[k] = -system[k, users + 1] / (targets.complement[k] * uplink.share[k])
            grad_roots[k] = (
                2 * roots[k] * level * (targets.rate_weights[k] - channel.weights[k])
                if targets.kind == SUM_RATE
                else 0.0
            )
            grad_share = (
                channel.weights[k] * _slot_rate(targets, uplink, k) - grad_budget * uplink.amplitude[k] ** 2 / power
            )
            grad_delta += grad_share if channel.side[k] == REFLECTING else -grad_share
    return grad_delta


@kernel
def set_profile(targets: RateTargets, roots: Real) -> None:
    """Under SUM_RATE, take the profile from its square roots, which are variables of the optimisation."""
    for k in range(len(roots)):
        if targets.kind == SUM_RATE and targets.profile[k] > 0:
            targets.profile[k] = roots[k] ** 2 + LEAST_PROFILE
