"""Local search over single elements, for discrete hardware. A trial costs a time that does not depend on N."""

import cmath
import math

from bench import Real

from ..._core.channel import first_row, load, store
from ..._core.jit import abs2, entry, kernel, scaled
from .objective import DualObjective, current_value


@kernel
def _set_element(objective: DualObjective, n: int, reflect: complex, transmit: complex) -> None:
    """Give element n new coefficients, and update the effective channel."""
    channel, surface, effective = objective.channel, objective.surface, objective.uplink.effective
    change = (reflect - load(surface, 0, n), transmit - load(surface, 1, n))
    store(surface, 0, n, reflect)
    store(surface, 1, n, transmit)
    for k in range(effective.shape[0]):
        path = change[channel.side[k]] * load(channel.ris_user, k, n)
        for m in range(effective.shape[1]):
            effective[k, m] += path * load(channel.bs_ris, first_row(channel, k) + m, n)


@kernel
def _try_element(objective: DualObjective, n: int, reflect: complex, transmit: complex, rate: float) -> float:
    """Keep the new coefficients if they raise the objective above `rate`. Returns the objective afterwards."""
    old_reflect, old_transmit = load(objective.surface, 0, n), load(objective.surface, 1, n)
    _set_element(objective, n, reflect, transmit)
    reached = current_value(objective, objective.targets)
    if reached > rate * (1 + 1e-10):
        return reached
    _set_element(objective, n, old_reflect, old_transmit)
    return rate


@entry
def step_phases(objective: DualObjective, bits: int) -> bool:
    """Try each phase one quantisation step up and one down. Returns whether any change was kept."""
    first = rate = current_value(objective, objective.targets)
    step = cmath.exp(2j * math.pi / (1 << bits))
    turns = (step, step.conjugate())
    for n in range(objective.surface.shape[2]):
        for way in range(min(bits, 2)):
            reflect, transmit = load(objective.surface, 0, n), load(objective.surface, 1, n)
            rate = _try_element(objective, n, reflect * turns[way], transmit, rate)
            rate = _try_element(objective, n, load(objective.surface, 0, n), transmit * turns[way], rate)
    return rate > first


@entry
def switch_modes(objective: DualObjective, gradient: Real) -> bool:
    """Try each element in its other mode, with the phase of that side's gradient. Returns whether any changed."""
    first = rate = current_value(objective, objective.targets)
    for n in range(objective.surface.shape[2]):
        reflects = abs2(load(objective.surface, 0, n)) > 0.5
        wanted = load(gradient, 1 if reflects else 0, n)
        if abs2(wanted) > 0:
            wanted = scaled(wanted, 1 / math.sqrt(abs2(wanted)))
            rate = _try_element(objective, n, 0j if reflects else wanted, wanted if reflects else 0j, rate)
    return rate > first
