"""The dual uplink's sum rate, or the objective for prescribed rates, as a smooth function of one real vector.

That vector, the point, has three parts:

    4N  the variables of the surface, see `parametrisations`
    K   the users' amplitudes √q before their normalisation or, for prescribed rates, the roots of the rate profile
    1   an angle that stands for the time share δ
"""

import math
from typing import NamedTuple

from bench import REFLECTING, Real

from ..._core.channel import NormalisedChannel, effective_channel
from ..._core.jit import entry, implements, kernel
from .lbfgs import value_at
from .parametrisations import mode_penalty, retract, to_tangent_gradient
from .rate_targets import RateTargets, multipliers, set_profile, solve_powers
from .uplink import Uplink, amplitude_gradient, surface_gradient, uplink_gradient, uplink_rate


class DualObjective(NamedTuple):
    """All that the objective depends on besides the point."""

    channel: NormalisedChannel
    uplink: Uplink
    surface: Real  # (2, 2, N): the coefficients at the last point
    parametrisation: int
    fixed: Real  # (2, 2, N): the amplitudes or the phases that the parametrisation holds fixed
    penalty: float = 0.0  # the strength of `mode_penalty`
    min_share: float = -1.0  # the least time share of each side; negative without time splitting
    power: float = 1.0  # the transmit power, as a fraction of the budget
    targets: RateTargets | None = None  # For None, Numba compiles the kernels without the branch for targets.


@kernel
def time_share(objective: DualObjective, point: Real) -> float:
    """The time share δ, between `min_share` and 1 − `min_share`, for the point's angle."""
    return objective.min_share + (1 - 2 * objective.min_share) * (1 + math.sin(point[-1])) / 2


@kernel
def set_time_shares(objective: DualObjective, point: Real) -> None:
    """Under time splitting, give each user the share δ or 1 − δ of its side."""
    if objective.min_share >= 0:
        delta = time_share(objective, point)
        for k in range(len(objective.uplink.share)):
            objective.uplink.share[k] = max(delta if objective.channel.side[k] == REFLECTING else 1 - delta, 0.0)


@kernel
def grad_angle(objective: DualObjective, point: Real, grad_delta: float) -> float:
    """The derivative with respect to the point's angle, from that with respect to δ."""
    at_limit = objective.min_share < 0 or abs(math.sin(point[-1])) == 1
    return 0.0 if at_limit else grad_delta * (1 - 2 * objective.min_share) * math.cos(point[-1]) / 2


@kernel
def _set_amplitudes(objective: DualObjective, point: Real) -> float:
    """Scale the point's amplitudes so that Σ share_k q_k is the power budget. Returns the factor."""
    uplink, offset = objective.uplink, objective.surface.size
    energy = 0.0
    for k in range(len(uplink.share)):
        energy += uplink.share[k] * point[offset + k] ** 2
    factor = math.sqrt(objective.power / energy) if energy > 0 else 0.0
    for k in range(len(uplink.share)):
        uplink.amplitude[k] = point[offset + k] * factor
    return factor


@kernel
def _user_gradients(objective: DualObjective, point: Real, factor: float, gradient: Real) -> None:
    """Write the gradient with respect to the amplitudes and the angle, by the chain rule of `_set_amplitudes`."""
    channel, uplink, offset = objective.channel, objective.uplink, objective.surface.size
    radial = grad_delta = 0.0
    for k in range(len(uplink.share)):
        gradient[offset + k] = amplitude_gradient(uplink, k)
        radial += gradient[offset + k] * uplink.amplitude[k] / objective.power
    for k in range(len(uplink.share)):
        gradient[offset + k] = (gradient[offset + k] - radial * uplink.share[k] * uplink.amplitude[k]) * factor
        if objective.min_share >= 0:
            grad_share = -channel.weights[k] * math.log(uplink.errors[k]) - radial * uplink.amplitude[k] ** 2 / 2
            grad_delta += grad_share if channel.side[k] == REFLECTING else -grad_share
    gradient[-1] = grad_angle(objective, point, grad_delta)


@kernel
def current_value(objective: DualObjective, targets: RateTargets | None) -> float:
    """The objective for the effective channel that the uplink holds."""
    if targets is None:
        return uplink_rate(objective.channel, objective.uplink)
    else:
        return solve_powers(targets, objective.channel, objective.uplink)


@kernel
def value_of_users(objective: DualObjective, targets: RateTargets | None, point: Real, gradient: Real) -> float:
    """The objective for that channel, with its gradients with respect to F, the users' variables and the angle."""
    channel, uplink, offset = objective.channel, objective.uplink, objective.surface.size
    if targets is None:
        factor = _set_amplitudes(objective, point)
        value = uplink_rate(channel, uplink)
        uplink_gradient(channel, uplink)
        _user_gradients(objective, point, factor, gradient)
    else:
        set_profile(targets, point[offset:-1])
        value = solve_powers(targets, channel, uplink)
        gradient[-1] = grad_angle(
            objective, point, multipliers(targets, channel, uplink, point[offset:-1], gradient[offset:-1])
        )
        uplink_gradient(channel, uplink)
    return value


@entry
def evaluate(objective: DualObjective, point: Real, gradient: Real) -> float:
    """The objective at the point, in nats for a rate. It normalises the point, and writes the gradient."""
    channel, uplink = objective.channel, objective.uplink
    size, shape = objective.surface.size, objective.surface.shape
    free, free_gradient = point[:size].reshape(shape), gradient[:size].reshape(shape)
    retract(objective.parametrisation, objective.fixed, free, objective.surface)
    set_time_shares(objective, point)
    effective_channel(channel, objective.surface, uplink.effective)
    value = value_of_users(objective, objective.targets, point, gradient)
    surface_gradient(channel, uplink, free_gradient)
    if objective.penalty:
        value += mode_penalty(objective.penalty, objective.surface, free_gradient)
    to_tangent_gradient(objective.parametrisation, objective.fixed, free, free_gradient)
    return value


@implements(value_at, DualObjective)
def _value_at(model: DualObjective, point: Real, gradient: Real) -> float:
    return evaluate(model, point, gradient)
