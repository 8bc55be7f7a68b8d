"""Local search over single elements, for discrete hardware. A trial costs a time that does not depend on N."""

import cmath
import math

from bench import Complex, Real

from ..._core.channel import NormalisedChannel, first_row, load, store
from ..._core.jit import abs2, entry, implements, kernel, method, scaled
from .lbfgs import Model
from .objective import DualObjective, current_value


@method
def change_element(model: Model, n: int, change: tuple[complex, complex]) -> None:
    """Add this change of element n's two coefficients to the effective channel that the model holds."""
    raise NotImplementedError


@method
def held_value(model: Model) -> float:
    """The objective for the effective channel that the model holds."""
    raise NotImplementedError


@implements(change_element, DualObjective)
def _change_element(model: DualObjective, n: int, change: tuple[complex, complex]) -> None:
    add_paths(model.channel, n, change, model.uplink.effective)


@implements(held_value, DualObjective)
def _held_value(model: DualObjective) -> float:
    return current_value(model, model.targets)


@kernel
def add_paths(channel: NormalisedChannel, n: int, change: tuple[complex, complex], effective: Complex) -> None:
    """Update the effective channel for a change of element n's two coefficients."""
    for k in range(effective.shape[0]):
        path = change[channel.side[k]] * load(channel.ris_user, k, n)
        for m in range(effective.shape[1]):
            effective[k, m] += path * load(channel.bs_ris, first_row(channel, k) + m, n)


@kernel
def _try_element(model: Model, surface: Real, n: int, reflect: complex, transmit: complex, rate: float) -> float:
    """Keep the new coefficients if they raise the objective above `rate`. Returns the objective afterwards."""
    change = (reflect - load(surface, 0, n), transmit - load(surface, 1, n))
    change_element(model, n, change)
    reached = held_value(model)
    if not reached > rate * (1 + 1e-10):
        change_element(model, n, (-change[0], -change[1]))
        return rate
    store(surface, 0, n, reflect)
    store(surface, 1, n, transmit)
    return reached


@entry
def step_phases(model: Model, surface: Real, bits: int) -> bool:
    """Try each phase one quantisation step up and one down. Returns whether any change was kept."""
    first = rate = held_value(model)
    step = cmath.exp(2j * math.pi / (1 << bits))
    turns = (step, step.conjugate())
    for n in range(surface.shape[2]):
        for way in range(min(bits, 2)):
            rate = _try_element(model, surface, n, load(surface, 0, n) * turns[way], load(surface, 1, n), rate)
            rate = _try_element(model, surface, n, load(surface, 0, n), load(surface, 1, n) * turns[way], rate)
    return rate > first


@entry
def switch_modes(model: Model, surface: Real, gradient: Real) -> bool:
    """Try each element in its other mode, with the phase of that side's gradient. Returns whether any changed."""
    first = rate = held_value(model)
    for n in range(surface.shape[2]):
        reflects = abs2(load(surface, 0, n)) > 0.5
        wanted = load(gradient, 1 if reflects else 0, n)
        if abs2(wanted) > 0:
            wanted = scaled(wanted, 1 / math.sqrt(abs2(wanted)))
            rate = _try_element(model, surface, n, 0j if reflects else wanted, wanted if reflects else 0j, rate)
    return rate > first
