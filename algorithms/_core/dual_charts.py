"""Maps from free real variables onto each hardware's coefficients, and their chain rules.

Every map normalises and none uses an angle, so the loops vectorise. All arrays are (2, 2, N).
"""

import math

from bench import Real

from .channel import at, put
from .jit import abs2, kernel, scaled

SPHERE = 0  # (reflect, transmit) has unit norm
CIRCLES = 1  # each coefficient has the modulus in `fixed[side, 0]`
COUPLED = 2  # reflect ± transmit have unit modulus
LOCKED = 3  # as SPHERE, but a coefficient stays on the line of its unit number in `fixed`, unless that is 0


@kernel
def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@kernel
def _unit(value: complex) -> complex:
    return scaled(value, 1 / math.sqrt(abs2(value)))


@kernel
def _through_unit(value: complex, slope: complex) -> complex:
    """The gradient with respect to `value`, from that with respect to value/|value|."""
    inverse = 1 / math.sqrt(abs2(value))
    return scaled(slope - scaled(value, _dot(value, slope) * inverse * inverse), inverse)


@kernel
def place(chart: int, fixed: Real, free: Real, surface: Real) -> None:
    elements = free.shape[2]
    if chart == CIRCLES:
        for side in range(2):
            for n in range(elements):
                put(surface, side, n, scaled(_unit(at(free, side, n)), fixed[side, 0, n]))
    elif chart == COUPLED:
        for n in range(elements):
            even, odd = _unit(at(free, 0, n)), _unit(at(free, 1, n))
            put(surface, 0, n, scaled(even + odd, 0.5))
            put(surface, 1, n, scaled(even - odd, 0.5))
    else:
        for n in range(elements):
            r, t = at(free, 0, n), at(free, 1, n)
            inverse = 1 / math.sqrt(abs2(r) + abs2(t))
            put(surface, 0, n, scaled(r, inverse))
            put(surface, 1, n, scaled(t, inverse))


@kernel
def pull_back(chart: int, fixed: Real, free: Real, slope: Real) -> None:
    """Turn the gradient with respect to the coefficients into that with respect to `free`, in place."""
    elements = free.shape[2]
    if chart == CIRCLES:
        for side in range(2):
            for n in range(elements):
                put(
                    slope,
                    side,
                    n,
                    _through_unit(at(free, side, n), scaled(at(slope, side, n), fixed[side, 0, n])),
                )
    elif chart == COUPLED:
        for n in range(elements):
            r, t = at(slope, 0, n), at(slope, 1, n)
            put(slope, 0, n, _through_unit(at(free, 0, n), scaled(r + t, 0.5)))
            put(slope, 1, n, _through_unit(at(free, 1, n), scaled(r - t, 0.5)))
    else:
        for n in range(elements):
            r, t, slope_r, slope_t = at(free, 0, n), at(free, 1, n), at(slope, 0, n), at(slope, 1, n)
            inverse = 1 / math.sqrt(abs2(r) + abs2(t))
            radial = (_dot(r, slope_r) + _dot(t, slope_t)) * inverse * inverse
            put(slope, 0, n, scaled(slope_r - scaled(r, radial), inverse))
            put(slope, 1, n, scaled(slope_t - scaled(t, radial), inverse))
    if chart == LOCKED:
        for side in range(2):
            for n in range(elements):
                across = 1j * at(fixed, side, n)
                put(slope, side, n, at(slope, side, n) - scaled(across, _dot(across, at(slope, side, n))))


@kernel
def mode_penalty(strength: float, surface: Real, slope: Real) -> float:
    """−strength · Σ_n |reflect|² |transmit|², which is 0 only under mode switching. Adds its gradient."""
    total = 0.0
    for n in range(surface.shape[2]):
        total += abs2(at(surface, 0, n)) * abs2(at(surface, 1, n))
    for n in range(surface.shape[2]):
        r, t = at(surface, 0, n), at(surface, 1, n)
        put(slope, 0, n, at(slope, 0, n) - scaled(r, 2 * strength * abs2(t)))
        put(slope, 1, n, at(slope, 1, n) - scaled(t, 2 * strength * abs2(r)))
    return -strength * total
