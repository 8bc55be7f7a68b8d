"""The dual uplink's sum rate as a mean over subcarriers, and with a budget for each group of antennas.

Each subcarrier has an uplink of its own, and the amplitudes of all of them share one budget. Lagrange multipliers λ
with a mean of 1 turn the groups' budgets into one, Σ λ_g p_g ≤ P. That is a limit on the sum power if each antenna's
channel is divided by √λ of its group. The uplink's sum rate is convex in λ, and the objective is its minimum over λ.
Where that is stationary, the downlink keeps every budget. Updating λ only between whole optimisations of the surface
would not converge, since the best surface can jump from one base station to another as λ changes.

The point is that of `objective`, whose own amplitudes stay 0. The L·K amplitudes follow it and, if the users have
several antennas, the receive filters of each subcarrier.
"""

import math
from typing import NamedTuple

from bench import REFLECTING, Complex, Real

from ..._core.channel import NormalisedChannel, effective_channel
from ..._core.jit import entry, implements, kernel, scaled
from .element_search import add_paths, change_element, held_value
from .lbfgs import Memory, nested_ascend, value_at
from .mimo import along_spheres, mix, unmix
from .objective import DualObjective, grad_angle, set_time_shares
from .parametrisations import mode_penalty, retract, to_tangent_gradient
from .uplink import Uplink, amplitude_gradient, downlink_precoder, surface_gradient, uplink_gradient, uplink_rate

LEAST_MULTIPLIER = 1e-9  # that of a group which cannot use its budget
LEAST_ROOT = 3e-3  # Each minimisation starts from at least this √λ, since 0 is a stationary point.
MULTIPLIER_TOL, MULTIPLIER_ITER, SHORTEST_STEP = 1e-11, 60, 1e-4


class Multipliers(NamedTuple):
    """The variables of the minimisation over λ. It starts where the last one has ended."""

    roots: Real  # (G,): √λ, up to a common factor. With G = 0 the scales are fixed.
    change: Real  # (G + 1,): the point of L-BFGS, which is added to the roots. The last entry sizes its first step.
    memory: Memory
    history: Real


class Wideband(NamedTuple):
    """The system model, with the scratch arrays of its computations."""

    objective: DualObjective  # Its uplink serves each subcarrier in turn.
    links: NormalisedChannel  # of all subcarriers
    scales: Real  # (M,): 1/√λ of each antenna's group
    effective: Complex  # (L, K, M): H at the last point, before the scales and the filters
    amplitudes: Real  # (L, K): √q at the last point
    errors: Real  # (L, K): E_kk at the last point
    filters: Real  # (L, K, 2, A), or (L, K, 2, 0) for users with one antenna: a view of the optimiser's point
    radius: float  # the norm of a filter's variables
    outer: Uplink  # one subcarrier's scaled H, and the gradient with respect to it. Its amplitudes are 1.
    grad_surface: Real  # (2, 2, 2, N): the gradient with respect to the coefficients, and one subcarrier's term of it
    moves_surface: bool  # If not, `effective` is kept, and an evaluation does not depend on N.
    multipliers: Multipliers


class NegativeRate(NamedTuple):
    """The negative of a model's sum rate, as a function of the change of its multipliers."""

    model: Wideband


@kernel
def _channel_of(model: Wideband, index: int) -> NormalisedChannel:
    links = model.links
    return NormalisedChannel(
        links.direct[index], links.ris_user[index], links.bs_ris[index], links.side, links.slot, links.weights
    )


@entry
def rate_of(model: Wideband, index: int, filters: Real) -> float:
    """One subcarrier's sum rate. It leaves the uplink at that subcarrier."""
    uplink = model.objective.uplink
    unfiltered = model.outer.effective if filters.size else uplink.effective
    for k in range(len(unfiltered)):
        uplink.amplitude[k] = model.amplitudes[index, k]
        for m in range(len(model.scales)):
            unfiltered[k, m] = scaled(model.effective[index, k, m], model.scales[m])
    if filters.size:
        mix(filters, model.radius, unfiltered, uplink.effective)
    rate = uplink_rate(model.objective.channel, uplink)
    for k in range(len(unfiltered)):
        model.errors[index, k] = uplink.errors[k]
    return rate


@kernel
def _add_gradients(model: Wideband, index: int, filters: Real, grad_amplitudes: Real, grad_filters: Real) -> None:
    """After `rate_of`, write that subcarrier's gradients, and add its term to the gradient of the surface."""
    uplink, outer, share = model.objective.uplink, model.outer, 1 / len(model.amplitudes)
    uplink_gradient(model.objective.channel, uplink)
    for k in range(len(grad_amplitudes)):
        grad_amplitudes[k] = share * amplitude_gradient(uplink, k)
        uplink.amplitude[k] *= share  # From here on it is only a factor of the chain rule.
    if filters.size:
        unmix(filters, model.radius, uplink, outer.effective, outer.gradient, grad_filters)
        along_spheres(filters, model.radius, grad_filters)
    if model.moves_surface:
        for k in range(len(grad_amplitudes)):
            for m in range(len(model.scales)):
                own = outer.gradient[k, m] if filters.size else scaled(uplink.gradient[k, m], uplink.amplitude[k])
                outer.gradient[k, m] = scaled(own, model.scales[m])
        total, term = model.grad_surface[0], model.grad_surface[1]
        surface_gradient(_channel_of(model, index), outer, term)
        for entry_index in range(total.size):
            total.flat[entry_index] += term.flat[entry_index]


@kernel
def _set_amplitudes(model: Wideband, variables: Real) -> float:
    """Scale the variables, (L, K), so that the mean of Σ share_k q_k is the power budget. Returns the factor."""
    (count, users), energy = variables.shape, 0.0
    for index in range(count):
        for k in range(users):
            energy += model.objective.uplink.share[k] * variables[index, k] ** 2
    factor = math.sqrt(count * model.objective.power / energy) if energy > 0 else 0.0
    for index in range(count):
        for k in range(users):
            model.amplitudes[index, k] = variables[index, k] * factor
    return factor


@kernel
def _through_the_budget(model: Wideband, factor: float, gradient: Real) -> float:
    """Apply the chain rule of `_set_amplitudes` to the gradient, in place. Returns the derivative with respect to δ."""
    objective, (count, users) = model.objective, gradient.shape
    radial = grad_delta = 0.0
    for index in range(count):
        for k in range(users):
            radial += gradient[index, k] * model.amplitudes[index, k] / objective.power
    for index in range(count):
        for k in range(users):
            amplitude = model.amplitudes[index, k]
            gradient[index, k] = (gradient[index, k] - radial * objective.uplink.share[k] * amplitude / count) * factor
            if objective.min_share >= 0:
                grad_share = (
                    -objective.channel.weights[k] * math.log(model.errors[index, k]) - radial * amplitude**2 / 2
                )
                grad_delta += grad_share if objective.channel.side[k] == REFLECTING else -grad_share
    return grad_delta / count


@implements(value_at, NegativeRate)
def _negative_rate(negative: NegativeRate, change: Real, gradient: Real) -> float:
    model = negative.model
    uplink, roots, (count, users) = model.objective.uplink, model.multipliers.roots, model.amplitudes.shape
    size, mean, value, total = len(model.scales) // len(roots), _set_scales(model, change), 0.0, 0.0
    for group in range(len(gradient)):
        gradient[group] = 0.0
    for index in range(count):
        value -= rate_of(model, index, model.filters[index]) / count
        uplink_gradient(model.objective.channel, uplink)
        for k in range(users):
            for m in range(len(model.scales)):  # These terms sum to the derivative with respect to ln λ.
                term = (uplink.gradient[k, m] * uplink.effective[k, m].conjugate()).real * uplink.amplitude[k]
                gradient[m // size] += term / (2 * count)
                total += term / (2 * count * len(roots))
    for group in range(len(roots)):
        along = gradient[group] * model.scales[group * size] ** 2 - total
        gradient[group] = 2 * (roots[group] + change[group]) * along / mean
    return value


@kernel
def _set_scales(model: Wideband, change: Real) -> float:
    """Set the scales for this change of the roots. Returns the factor by which λ is divided to have a mean of 1."""
    roots, mean = model.multipliers.roots, 0.0
    for group in range(len(roots)):
        mean += ((roots[group] + change[group]) ** 2 + LEAST_MULTIPLIER) / len(roots)
    for m in range(len(model.scales)):
        group = m * len(roots) // len(model.scales)
        model.scales[m] = math.sqrt(mean / ((roots[group] + change[group]) ** 2 + LEAST_MULTIPLIER))
    return mean


@kernel
def _minimise_over_multipliers(model: Wideband) -> None:
    """Set the scales for the multipliers that give the least sum rate on the effective channel that the model holds."""
    roots, change, memory, history = model.multipliers
    for group in range(len(roots)):
        roots[group], change[group] = max(roots[group], LEAST_ROOT), 0.0
    nested_ascend(NegativeRate(model), memory, change, history, MULTIPLIER_TOL)
    size, length = math.sqrt(_set_scales(model, change)), SHORTEST_STEP
    for group in range(len(roots)):
        roots[group], length = abs(roots[group] + change[group]) / size, length + abs(change[group])
    change[len(roots)] = min(length, 1.0)


@implements(value_at, Wideband)
def _value_at(model: Wideband, point: Real, gradient: Real) -> float:
    return _evaluate(model, point, gradient)


@entry
def _evaluate(model: Wideband, point: Real, gradient: Real) -> float:
    """The objective and its gradient. As an entry it is compiled once, however many places call it."""
    objective, (count, users) = model.objective, model.amplitudes.shape
    size, shape = objective.surface.size, objective.surface.shape
    start = size + users + 1
    end = start + count * users
    free, free_gradient = point[:size].reshape(shape), gradient[:size].reshape(shape)
    filters, grad_filters = point[end:].reshape(model.filters.shape), gradient[end:].reshape(model.filters.shape)
    grad_amplitudes = gradient[start:end].reshape((count, users))
    retract(objective.parametrisation, objective.fixed, free, objective.surface)
    set_time_shares(objective, point[:start])
    factor, value = _set_amplitudes(model, point[start:end].reshape((count, users))), 0.0
    for entry_index in range(size):
        model.grad_surface.flat[entry_index] = 0.0
    for index in range(count if model.moves_surface else 0):
        effective_channel(_channel_of(model, index), objective.surface, model.effective[index])
    if len(model.multipliers.roots):
        _minimise_over_multipliers(model)
    for index in range(count):
        value += rate_of(model, index, filters[index]) / count
        _add_gradients(model, index, filters[index], grad_amplitudes[index], grad_filters[index])
    for entry_index in range(start):
        gradient[entry_index] = model.grad_surface.flat[entry_index] if entry_index < size else 0.0
    gradient[start - 1] = grad_angle(objective, point[:start], _through_the_budget(model, factor, grad_amplitudes))
    if objective.penalty:
        value += mode_penalty(objective.penalty, objective.surface, free_gradient)
    to_tangent_gradient(objective.parametrisation, objective.fixed, free, free_gradient)
    return value


@implements(change_element, Wideband)
def _change_element(model: Wideband, n: int, change: tuple[complex, complex]) -> None:
    for index in range(len(model.effective)):
        add_paths(_channel_of(model, index), n, change, model.effective[index])


@implements(held_value, Wideband)
def _held_value(model: Wideband) -> float:
    total = 0.0
    for index in range(len(model.effective)):
        total += rate_of(model, index, model.filters[index])
    return total / len(model.effective)


@entry
def scaled_precoders(model: Wideband, precoders: Complex) -> None:
    """Write each subcarrier's downlink precoder for the scaled channel, (L, M, K), at the last point."""
    for index in range(len(precoders)):
        rate_of(model, index, model.filters[index])
        downlink_precoder(model.objective.channel, model.objective.uplink, precoders[index])
