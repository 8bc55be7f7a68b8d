"""The response of the elements: the coefficients that they really have, for those that an algorithm has set."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from .arrays import Array, abs2, call_precisely, namespace
from .definitions import NAME, keyword_defaults, origin, require_arguments, with_defaults
from .errors import BenchError, StatementError, unknown

IDEAL = "ideal"  # the name for elements that have the coefficients that are set
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Response:
    """A registered response, with the function that `bench.response` has decorated."""

    name: str
    label: str
    function: Callable[..., Any]

    @property
    def is_shipped(self) -> bool:
        """Whether it is one of the harness's own."""
        return self.function.__module__.startswith("bench.")

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """All its options: the given values, and the defaults of the others."""
        return with_defaults(keyword_defaults(self.function), given, "response", self.name)


RESPONSES: dict[str, Response] = {}


def response(name: str, *, label: str | None = None) -> Callable[[Function], Function]:
    """Register a response of the elements, which the key `response` chooses.

    The function takes `(reflect, transmit, frequencies, *, options)`. The first two are the coefficients that an
    algorithm has set, each (N,), and `frequencies`, (L,), holds the subcarriers' offsets (f − f_c)/f_c. It returns the
    coefficients that the elements really have, each (N,) or (L, N). A side whose set coefficients are all 0 is absent
    from the hardware, and stays 0. Under time splitting it is called for each side, with 0 for the other. The keyword
    arguments are set by the keys `response_options.NAME`.

    Args:
        name: The value of the key `response` that chooses it.
        label: The name of such elements in figures.

    Returns:
        A decorator, which registers the function and returns it unchanged.

    Example:
        >>> @bench.response("lossy")
        ... def lossy(reflect, transmit, frequencies, *, amplitude=0.5):
        ...     return amplitude * reflect, amplitude * transmit
        >>> problem = bench.Problem(None, [[1.0]], [[1.0]], side=[0], power=4.0, response="lossy")
        >>> bench.evaluate(problem, bench.Solution(np.array([[2.0]]), np.ones(1), np.zeros(1))).sum_rate
        1.0
    """
    if not isinstance(name, str) or not NAME.fullmatch(name) or name == IDEAL:
        raise BenchError('give the response a new name in letters, digits, _ and -, as in @bench.response("mine").')

    def register(function: Function) -> Function:
        require_arguments(function, 3, f"the response '{name}' must take (reflect, transmit, frequencies).")
        if name in RESPONSES and origin(RESPONSES[name].function) != origin(function):
            raise BenchError(f"the response '{name}' exists already. Choose another name.")
        RESPONSES[name] = Response(name, str(label or f"{name} elements"), function)
        return function

    return register


def get_response(name: str) -> Response:
    """The registered response of that name."""
    if not isinstance(name, str) or name not in RESPONSES:
        raise BenchError(f"{unknown('response', name, [IDEAL, *RESPONSES])} One of your own needs 'plugins=[FILE]'.")
    return RESPONSES[name]


def real_coefficients(links: Any, reflect: Array, transmit: Array, time_split: bool = False) -> tuple[Array, Array]:
    """The coefficients that the elements of a problem or a batch have when these are set.

    With subcarriers they get an axis for those before that of the elements, which has the length 1 if they are ideal.
    Under time splitting, each side has its coefficients while the other is off.
    """
    frequencies = links.frequencies
    if links.response is None:
        return (reflect, transmit) if frequencies is None else (reflect[..., None, :], transmit[..., None, :])
    if time_split:
        return real_coefficients(links, reflect, 0 * transmit)[0], real_coefficients(links, 0 * reflect, transmit)[1]
    xp = namespace(reflect, transmit, links.direct)
    reflect, transmit = (
        xp.asarray(each) + 0j if isinstance(each, np.ndarray) else each for each in (reflect, transmit)
    )
    offsets = xp.zeros_like(links.direct.real[..., 0, :1]) if frequencies is None else frequencies
    leading = np.broadcast_shapes(reflect.shape[:-1], offsets.shape[:-1])
    given = [xp.broadcast_to(each, (*leading, each.shape[-1])) for each in (reflect, transmit, offsets)]
    found = [_call(links, *(each[index] * 1 for each in given)) for index in np.ndindex(leading)]
    sides = (xp.stack(each).reshape(*leading, *each[0].shape) for each in zip(*found, strict=True))
    reflect, transmit = (each[..., 0, :] if frequencies is None else each for each in sides)
    return reflect, transmit


def _call(links: Any, reflect: Array, transmit: Array, frequencies: Array) -> list[Array]:
    """The response of one surface, as two arrays (L, N)."""
    xp, shape = namespace(reflect, frequencies), (len(frequencies), len(reflect))
    is_present = [(each != 0).any() for each in (reflect, transmit)]
    function = get_response(links.response).function
    found = call_precisely(reflect, function, reflect, transmit, frequencies, **links.response_options)
    shapes = [tuple(np.shape(each)) for each in found] if isinstance(found, tuple | list) else []
    if len(shapes) != 2 or not set(shapes) <= {shape, shape[1:]}:
        raise StatementError(
            f"the response '{links.response}' must return the pair (reflect, transmit), each with the shape (N,) = "
            f"{shape[1:]} or (L, N) = {shape}. Use frequencies[:, None] to get the second."
        )
    if xp is np and np.isfinite(reflect + transmit).all() and not all(np.isfinite(each).all() for each in found):
        raise StatementError(f"the response '{links.response}' returned NaN or infinity. Check it for a coefficient 0.")
    return [xp.broadcast_to(each * present + 0j, shape) for each, present in zip(found, is_present, strict=True)]


def _phasor(coefficients: Array) -> Array:
    """The coefficients divided by their moduli. It is 0 for a coefficient 0, and has a finite gradient there."""
    xp, energies = namespace(coefficients), abs2(coefficients)
    return coefficients / xp.sqrt(xp.where(energies > 0, energies, xp.ones_like(energies)))


@response("resonant")
def resonant(
    reflect: Array, transmit: Array, frequencies: Array, *, quality_factor: Annotated[float, Field(ge=0)] = 20.0
) -> tuple[Array, Array]:
    """A lossless resonator, whose phase is as set at the carrier and falls with the frequency. The modulus stays."""
    detuning = 1j * quality_factor * frequencies[:, None]

    def detuned(coefficients: Array) -> Array:
        phasor = _phasor(coefficients)
        shift = detuning * (1 + phasor)
        return (coefficients - shift * coefficients * phasor.conj()) / (1 + shift)

    return detuned(reflect), detuned(transmit)


@response("practical")
def practical(
    reflect: Array,
    transmit: Array,
    frequencies: Array,
    *,
    least_amplitude: Annotated[float, Field(ge=0, le=1)] = 0.2,
    shift_deg: float = 77.4,
    steepness: Annotated[float, Field(ge=0)] = 1.6,
) -> tuple[Array, Array]:
    """An amplitude that depends on the phase θ: β_min + (1 − β_min)·((sin(θ − φ) + 1)/2)^α.

    The model and the defaults are those of S. Abeywickrama, R. Zhang, Q. Wu and C. Yuen, IEEE Transactions on
    Communications, 2020. The options are β_min, φ and α, in this order.
    """
    xp, turn = namespace(reflect), math.e ** (-1j * shift_deg * math.pi / 180)

    def weakened(coefficients: Array) -> Array:
        height = xp.abs((_phasor(coefficients) * turn).imag + 1) / 2 + 1e-30
        return coefficients * (least_amplitude + (1 - least_amplitude) * height**steepness)

    return weakened(reflect), weakened(transmit)
