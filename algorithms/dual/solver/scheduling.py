"""A local search over the streams that each subcarrier serves. No gradient revives a stream that is switched off.

At a price ν of the power, each subcarrier maximises R − ν Σ share_k q_k on its own. A trial adds a stream, drops one or
exchanges two, and then adapts the powers by a few rounds of water-filling against the price and the interference.
"""

import math

from bench import Real

from ..._core.jit import entry, kernel
from .uplink import amplitude_gradient, uplink_gradient
from .wideband import Wideband, rate_of

WATER_FILLINGS = 3
IDLE = 0.05  # A stream counts as switched off if its signal has less than this share of the largest SINR/(1 + SINR).
LEAST_GAIN = 1e-3  # A trial is kept if it gains this fraction of the subcarriers' mean rate.


@kernel
def _power(model: Wideband, index: int) -> float:
    total = 0.0
    for k in range(model.amplitudes.shape[1]):
        total += model.objective.uplink.share[k] * model.amplitudes[index, k] ** 2
    return total


@entry
def _trial(model: Wideband, index: int, price: float, power: float) -> float:
    """Adapt one subcarrier's amplitudes, and return its rate less the cost of its power. A positive `power` is kept."""
    uplink, amplitudes, rate = model.objective.uplink, model.amplitudes[index], 0.0
    for done in range(WATER_FILLINGS + 1):
        used = _power(model, index)
        for k in range(len(amplitudes) if power > 0 and used > 0 else 0):
            amplitudes[k] *= math.sqrt(power / used)
        rate = rate_of(model, index, model.filters[index])
        if done == WATER_FILLINGS:
            break
        uplink_gradient(model.objective.channel, uplink)
        for k in range(len(amplitudes)):
            weight, q, error = model.links.weights[k] * uplink.share[k], amplitudes[k] ** 2, uplink.errors[k]
            if q > 0 and error < 1 and weight > 0:
                harm = max(weight * (1 - error) / q - amplitude_gradient(uplink, k) / (2 * amplitudes[k]), 0.0)
                filled = weight / (price * uplink.share[k] + harm) - q * error / (1 - error)
                amplitudes[k] = math.sqrt(max(filled, 1e-4 * q))
    return rate - price * _power(model, index)


@entry
def reschedule(model: Wideband, found: Real, keeps_powers: bool) -> bool:
    """Write the amplitudes of each subcarrier's best trial into `found`, (L, K). Returns whether any has changed.

    With `keeps_powers`, each subcarrier keeps its power, so that the sum rate is sure to rise.
    """
    uplink, weights, (count, streams) = model.objective.uplink, model.links.weights, found.shape
    price = mean_rate = 0.0
    for index in range(count):
        mean_rate += rate_of(model, index, model.filters[index]) / count
        uplink_gradient(model.objective.channel, uplink)
        for k in range(streams):
            price += amplitude_gradient(uplink, k) * uplink.amplitude[k] / (2 * count * model.objective.power)
    has_changed = False
    for index in range(count if price > 0 else 0):
        amplitudes, first = model.amplitudes[index], model.outer.errors  # The second is free as a scratch array.
        power = _power(model, index)
        best = rate_of(model, index, model.filters[index]) - price * power + LEAST_GAIN * mean_rate
        least_error = 1.0
        for k in range(streams):
            found[index, k], least_error = abs(amplitudes[k]), min(least_error, uplink.errors[k])
        for k in range(streams):
            first[k] = abs(amplitudes[k]) if 1 - uplink.errors[k] > IDLE * (1 - least_error) else 0.0
        for added in range(-1, streams):
            if added >= 0 and (first[added] > 0 or weights[added] * uplink.share[added] <= 0):
                continue
            for dropped in range(0 if added < 0 else -1, streams):
                if dropped >= 0 and first[dropped] == 0:
                    continue
                for k in range(streams):
                    amplitudes[k] = math.sqrt(weights[k] / price) if k == added else 0.0 if k == dropped else first[k]
                reached = _trial(model, index, price, power * keeps_powers)
                if reached > best:
                    best, has_changed = reached, True
                    for k in range(streams):
                        found[index, k] = amplitudes[k]
    return has_changed
