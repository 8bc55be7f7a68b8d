"""The hardware models of the surface. Each is one function: the projection onto its feasible coefficients.

The referee accepts coefficients that the projection leaves unchanged. The optimisers use the same function for their
starting points and for rounding.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from .arrays import Array, Complex, call_precisely, namespace
from .blocks import as_blocks, orthonormal, symmetric_orthonormal
from .definitions import origin
from .errors import BenchError, StatementError, unknown

MOST_ENTRIES = 2**24  # the limit on the size of one side's blocks
Coefficients = tuple[Complex, Complex]
Projection = TypeVar("Projection", bound=Callable[..., Coefficients])


@dataclass(frozen=True)
class Surface:
    """A hardware model of the surface, with the values of its parameters. `bench.get_surface` returns one.

    Attributes:
        name: The name by which an algorithm declares it, such as "es".
        rule: Its constraint in words, which the referee quotes when it rejects a solution.
        projection: The function that `bench.surface` has registered.
        parameter_names: The names of that function's keyword arguments.
        time_split: Whether the two sides take turns, so that a solution needs a `time_share`.
        parameters: The values of the keyword arguments that are known.
        connected: Whether it is a beyond-diagonal RIS (BD-RIS), whose coefficients are blocks of the size `group_size`.
        amplifies: Whether it is an active RIS, to which the problem's `amplifier` applies.
        label: Its name in figures.
    """

    name: str
    rule: str
    projection: Callable[..., Coefficients]
    parameter_names: tuple[str, ...]
    time_split: bool
    parameters: Mapping[str, Any] = field(default_factory=dict)
    connected: bool = False
    amplifies: bool = False
    label: str = ""

    def bind(self, options: Mapping[str, Any]) -> "Surface":
        """This model, with its parameters taken from the entries of `options` that have their names."""
        if not self.parameter_names:
            return self
        values = {**self.parameters, **{name: options[name] for name in self.parameter_names if name in options}}
        if missing := [name for name in self.parameter_names if name not in values]:
            raise BenchError(f"the surface '{self.name}' needs a value for '{missing[0]}': add that option.")
        return replace(self, parameters=values)

    def group_size(self, n_elements: int) -> int:
        """The number of elements that are connected to each other, which is 1 unless it is a BD-RIS.

        Raises:
            BenchError: If that number does not divide `n_elements`, or the blocks would be too large.
        """
        if not self.connected:
            return 1
        given = self.parameters.get("group_size")
        size: Any = max(n_elements, 1) if given is None else given
        if isinstance(size, bool | str) or size < 1 or size % 1 or n_elements % size:
            divisors = [str(each) for each in range(1, min(n_elements, 4096) + 1) if n_elements % each == 0]
            raise BenchError(
                f"group_size={size} does not divide the {n_elements} elements. Choose one of "
                f"{', '.join(divisors or ['1'])}, or change n_elements."
            )
        if n_elements * size > MOST_ENTRIES:
            raise BenchError(
                f"{n_elements} elements in groups of {size} would take {n_elements * size / 2**25:.3g} GiB of memory "
                f"for each copy of an answer. The limit is {MOST_ENTRIES / 2**25:g}: lower group_size or n_elements."
            )
        return int(size)

    def shape(self, n_elements: int) -> tuple[int, ...]:
        """The shape of one side's coefficients: (N,), or (N/G, G, G) for a BD-RIS."""
        size = self.group_size(n_elements)
        return (n_elements // size, size, size) if self.connected else (n_elements,)

    def project(self, reflect: Complex, transmit: Complex) -> Coefficients:
        """The nearest coefficients that this hardware can realise.

        Args:
            reflect: Any reflection coefficients, (N,), or blocks or a matrix for a BD-RIS.
            transmit: Any transmission coefficients, in the same shape.

        Returns:
            The feasible `reflect` and `transmit`.
        """
        if self.connected and np.ndim(reflect) != 3:
            size = self.group_size(len(reflect))
            reflect, transmit = as_blocks(np.asarray(reflect), size), as_blocks(np.asarray(transmit), size)
        nearest = call_precisely(reflect, self.projection, reflect, transmit, **self.parameters)
        if self.connected and any(np.shape(each) != np.shape(reflect) for each in nearest):
            raise StatementError(
                f"the surface '{self.name}' must return two arrays of blocks in the shape that it gets, which is "
                f"{np.shape(reflect)}. The first axis counts the groups, even if there is only one."
            )
        return nearest

    def random(self, n_elements: int, rng: np.random.Generator) -> Coefficients:
        """Random feasible coefficients: uniform phases with equal energy, projected onto this hardware.

        Args:
            n_elements: The number of elements, N.
            rng: The random number generator.

        Returns:
            `reflect` and `transmit`.
        """
        reflect, transmit = np.exp(2j * np.pi * rng.random((2, *self.shape(n_elements))))
        return self.project(reflect, transmit)

    def transmits(self, n_elements: int) -> bool:
        """Whether any element of a surface of that size can transmit."""
        if isinstance(self.parameters.get("transmits"), bool):
            return self.parameters["transmits"]
        shape = self.shape(n_elements)
        return bool(np.any(self.project(np.zeros(shape, complex), np.ones(shape, complex))[1]))

    def usable(self, n_elements: int) -> Array:
        """Whether each element of a diagonal surface can serve the reflecting and the transmitting side, (2, N)."""
        turns = np.exp(1j * np.arange(1, n_elements + 1))
        trials = [self.project(reflect * turns, transmit * turns) for reflect, transmit in ((1, 0), (0, 1), (1, 1j))]
        return (np.abs(trials) > 1e-12).any(axis=0)

    def is_passive(self, n_elements: int) -> bool:
        """Whether it serves both sides at once and amplifies nothing, as far as projecting random inputs shows."""
        if self.time_split or self.amplifies:
            return False
        shape = self.shape((self.parameters.get("group_size") or 8) if self.connected else n_elements)  # one group
        trials = np.random.default_rng(0).standard_normal((16, 2, *shape, 2)).view(complex)[..., 0]
        sizes = np.geomspace(1e-2, 1e6, len(trials))
        return all(
            largest_gain(*self.project(*trial * size)) <= 1 + 1e-9 for trial, size in zip(trials, sizes, strict=True)
        )


def largest_gain(reflect: Complex, transmit: Complex) -> float:
    """The largest ratio of the radiated to the incident power, over all elements or groups."""
    if np.ndim(reflect) == 3:
        return float(np.linalg.svdvals(np.concatenate([reflect, transmit], axis=1)).max(initial=0.0) ** 2)
    return float((np.abs(reflect) ** 2 + np.abs(transmit) ** 2).max(initial=0.0))


SURFACES: dict[str, Surface] = {}
# A user's model of one of these names takes precedence, since it may be older than the shipped one.
REPLACEABLE = ("connected", "active")


def surface(
    name: str, *, time_split: bool = False, connected: bool = False, amplifies: bool = False, label: str | None = None
) -> Callable[[Projection], Projection]:
    """Register a hardware model of your own, given as the projection onto its feasible coefficients.

    The function takes `(reflect, transmit, *, parameters)` and returns the nearest feasible `(reflect, transmit)`. The
    first line of its docstring is the rule that the referee quotes when it rejects a solution. Its keyword arguments
    are taken from the algorithm's options of the same names.

    Args:
        name: The name by which an algorithm declares it.
        time_split: Whether the two sides take turns.
        connected: Whether it is a BD-RIS, whose coefficients are matrices. The function then takes and returns arrays
            of the shape (1, N, N). With the parameter `group_size`, they are the diagonal blocks, (N/G, G, G).
        amplifies: Whether it is an active RIS, to which the problem's amplifier applies.
        label: Its name in figures, where an option chooses it. The default is `name`.

    Returns:
        A decorator, which registers the function and returns it unchanged.

    Example:
        >>> @bench.surface("lossy")
        ... def lossy(reflect, transmit, *, efficiency=0.64):
        ...     '''|reflect|² + |transmit|² = efficiency'''
        ...     lossless = bench.get_surface("es").project(reflect, transmit)
        ...     return np.sqrt(efficiency) * lossless[0], np.sqrt(efficiency) * lossless[1]
        >>> bench.get_surface("lossy").project(np.ones(1), np.zeros(1))[0]
        array([0.8])
    """

    def register(projection: Projection) -> Projection:
        is_replaceable = name in REPLACEABLE and name in SURFACES and SURFACES[name].projection.__module__ == __name__
        if name in SURFACES and not is_replaceable and origin(SURFACES[name].projection) != origin(projection):
            raise BenchError(f"the surface '{name}' exists already. Choose another name.")
        rule = (inspect.getdoc(projection) or name).splitlines()[0]
        given = list(inspect.signature(projection).parameters.values())[2:]
        defaults = {each.name: each.default for each in given if each.default is not each.empty}
        names = tuple(each.name for each in given)
        shown = str(label or name.replace("_", " "))
        SURFACES[name] = Surface(name, rule, projection, names, time_split, defaults, connected, amplifies, shown)
        return projection

    return register


def get_surface(name: str, **parameters: Any) -> Surface:
    """The hardware model of that name.

    Args:
        name: A shipped model, such as "es", "ms", "ts", "discrete", "connected" or "active", or a registered one.
        **parameters: The values of the model's parameters, such as `bits=2` or `group_size=4`.

    Returns:
        The model, which can project coefficients and draw random ones.

    Example:
        >>> reflect, transmit = bench.get_surface("es").random(4, np.random.default_rng(0))
        >>> (abs(reflect) ** 2 + abs(transmit) ** 2).round(12)
        array([1., 1., 1., 1.])
    """
    if name not in SURFACES:
        raise BenchError(unknown("surface", name, SURFACES))
    model = SURFACES[name]
    strays = parameters.keys() - set(model.parameter_names)
    if strays and model.parameters.keys() - parameters.keys():  # A default would hide a misspelt name.
        raise BenchError(f"the surface '{name}': {unknown('parameter', min(strays), model.parameter_names)}")
    return model.bind(parameters)


def _phase(values: Complex) -> Complex:
    """The numbers of modulus 1 that have these phases. A zero gives 1."""
    xp = namespace(values)
    values = xp.where(xp.abs(values) > 1e-300, values, 1 + 0j)
    return values / xp.abs(values)


def _in_modes(reflect: Complex, transmit: Complex, reflects: Array) -> Coefficients:
    """The coefficients of elements that only reflect where `reflects` is true, and only transmit elsewhere."""
    xp = namespace(reflect, transmit)
    return xp.where(reflects, _phase(reflect), 0), xp.where(reflects, 0, _phase(transmit))


@surface("es", label="energy splitting")
def energy_splitting(reflect: Complex, transmit: Complex) -> Coefficients:
    """|reflect|² + |transmit|² = 1"""
    xp = namespace(reflect, transmit)
    size = xp.hypot(xp.abs(reflect), xp.abs(transmit))
    empty = size < 1e-300
    size = xp.where(empty, 1.0, size)
    return xp.where(empty, 1.0, reflect / size), transmit / size  # An element without any coefficient reflects.


@surface("equal", label="equal energy")
def equal_energy(reflect: Complex, transmit: Complex) -> Coefficients:
    """|reflect|² = |transmit|² = 1/2"""
    return _phase(reflect) / np.sqrt(2), _phase(transmit) / np.sqrt(2)


@surface("ms", label="mode switching")
def mode_switching(reflect: Complex, transmit: Complex) -> Coefficients:
    """one coefficient has modulus 1 and the other is 0"""
    return _in_modes(reflect, transmit, abs(reflect) >= abs(transmit))


@surface("two_ris", label="two RISs")
def two_surfaces(reflect: Complex, transmit: Complex) -> Coefficients:
    """the first ⌈N/2⌉ elements only reflect and the others only transmit, with modulus 1"""
    elements = np.shape(reflect)[-1]
    return _in_modes(reflect, transmit, 2 * np.arange(elements) < elements)


@surface("reflect", label="conventional RIS")
def reflecting_only(reflect: Complex, transmit: Complex) -> Coefficients:
    """|reflect| = 1 and transmit = 0"""
    return _phase(reflect), 0 * _phase(transmit)


@surface("none", label="no RIS")
def no_surface(reflect: Complex, transmit: Complex) -> Coefficients:
    """reflect = transmit = 0"""
    return 0 * _phase(reflect), 0 * _phase(transmit)


@surface("ts", time_split=True, label="time splitting")
def time_splitting(reflect: Complex, transmit: Complex) -> Coefficients:
    """|reflect| = |transmit| = 1, each in its own time slot"""
    return _phase(reflect), _phase(transmit)


@surface("coupled", label="coupled phases")
def coupled_phases(reflect: Complex, transmit: Complex) -> Coefficients:
    """|reflect|² + |transmit|² = 1, with phases ±90° apart where both are non-zero"""
    # The two conditions together say |reflect + transmit| = |reflect − transmit| = 1.
    even, odd = _phase(reflect + transmit), _phase(reflect - transmit)
    return (even + odd) / 2, (even - odd) / 2


@surface("discrete", label="discrete phases")
def discrete_phases(reflect: Complex, transmit: Complex, *, bits: int) -> Coefficients:
    """|reflect|² + |transmit|² = 1, with both phases on multiples of 2π/2^bits"""
    step = 2 * np.pi / 2**bits
    xp = namespace(reflect, transmit)
    both = xp.stack([reflect, transmit])
    phases = xp.exp(1j * step * xp.round(xp.angle(both) / step))
    reflect, transmit = (both * phases.conj()).real * phases
    return energy_splitting(reflect, transmit)


@surface("connected", connected=True, label="BD-RIS")
def connected_groups(
    reflect: Complex,
    transmit: Complex,
    *,
    group_size: int | None = None,
    reciprocal: bool = False,
    transmits: bool = True,
) -> Coefficients:
    """reflectᴴ·reflect + transmitᴴ·transmit = I; reflect = reflectᵀ if `reciprocal`; transmit = 0 unless `transmits`"""
    both = np.concatenate([reflect, transmit], axis=1) if transmits else reflect
    both = symmetric_orthonormal(both) if reciprocal else orthonormal(both)
    size = reflect.shape[1]
    return both[:, :size], both[:, size:] if transmits else np.zeros_like(both)


@surface("active", amplifies=True, label="active RIS")
def amplifying(reflect: Complex, transmit: Complex, *, transmits: bool = True) -> Coefficients:
    """transmit = 0 unless `transmits`"""
    return reflect, transmit if transmits else 0 * transmit


CONNECTED = SURFACES["connected"]
