"""The domains of the decision variables that an objective declares besides the precoder and the surface."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from typing_extensions import override

from .arrays import Array, call_precisely, checked_array
from .errors import BenchError, InfeasibleError, StatementError, unknown

TOLERANCE = 1e-6  # on a sum or a norm, and relative to the width of an interval
LETTERS = ("K", "M", "N", "L")
Length = int | str
Shape = Length | tuple[Length, ...]


class Sized(Protocol):
    """A problem, as far as a domain needs it."""

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis by its letter."""


class Domain:
    """The set in which a decision variable lies. Its subclasses are the domains that an objective can declare.

    Attributes:
        shape: The variable's shape, in which "K", "M", "N" and "L" stand for the sizes of the problem.
        default: The value at which a sum-rate baseline is scored: an array, or a function of the problem that gives
            one. With None, it is the subclass's own default.
        kind: The type of an entry: float, complex or int.
    """

    kind: type = float

    def __init__(self, shape: Shape, *, default: Any = None) -> None:
        self.shape, self.default = tuple(shape) if isinstance(shape, tuple | list) else (shape,), default
        for length in self.shape:
            _check_length(length, f"the shape of a {type(self).__name__}")

    def shape_in(self, problem: Sized) -> tuple[int, ...]:
        """The variable's shape in this problem."""
        return tuple(_length(each, problem) for each in self.shape)

    def default_in(self, problem: Sized) -> Array:
        """The variable's default value in this problem."""
        given = self._usual(problem) if self.default is None else _given(self.default, problem)
        return np.full(self.shape_in(problem), given) if np.ndim(given) == 0 else np.asarray(given)

    def random(self, problem: Sized, rng: np.random.Generator) -> Array:
        """A random value of the variable in this problem."""
        raise NotImplementedError

    def checked(self, name: str, value: Any, problem: Sized) -> Array:
        """The value as an array of this domain's type, or an `InfeasibleError` that names the variable."""
        subject = f"the variable '{name}'"
        array = checked_array(subject, value, self.shape_in(problem)).copy()
        if self.kind is not complex and array.imag.any():
            raise InfeasibleError(f"{subject} is complex, but must be real.")
        return self._inside(subject, array if self.kind is complex else array.real, problem)

    def _usual(self, problem: Sized) -> Array:
        raise NotImplementedError

    def _inside(self, subject: str, array: Array, problem: Sized) -> Array:
        """The array with its rounding errors removed, if it lies in the domain."""
        raise NotImplementedError


class Interval(Domain):
    """Real numbers within bounds, such as powers or positions.

    Args:
        shape: An integer, one of the letters "K", "M", "N" and "L", or a tuple of those.
        low: The lower bound: a finite number, an array with one for each entry, or a function of the problem.
        high: The upper bound, likewise.
        default: The value for a sum-rate baseline: an array, or a function of the problem. It is the middle if None.

    Example:
        >>> problem = bench.channels.open_channel("paper").problem(0, 0, 2, 4)
        >>> bench.Interval("M", low=0, high=[1, 4]).default_in(problem)
        array([0.5, 2. ])
    """

    def __init__(self, shape: Shape, low: Any = 0.0, high: Any = 1.0, *, default: Any = None) -> None:
        super().__init__(shape, default=default)
        self.low, self.high = low, high

    def bounds(self, problem: Sized) -> tuple[Array, Array]:
        """The lower and the upper bound in this problem."""
        return _given(self.low, problem), _given(self.high, problem)

    @override
    def random(self, problem: Sized, rng: np.random.Generator) -> Array:
        return np.asarray(rng.uniform(*self._checked_bounds(problem)))

    def _checked_bounds(self, problem: Sized) -> tuple[Array, Array]:
        shape, bounds = self.shape_in(problem), self.bounds(problem)
        try:
            low, high = (np.broadcast_to(np.asarray(each, float), shape) for each in bounds)
        except (TypeError, ValueError):
            raise StatementError(
                f"the bounds of an Interval must be numbers, or arrays of the shape {shape}."
            ) from None
        if not (np.isfinite([low, high]).all() and (low <= high).all()):
            raise StatementError(f"an Interval needs finite bounds with low ≤ high, not {bounds[0]} and {bounds[1]}.")
        return low, high

    def _usual(self, problem: Sized) -> Array:
        return np.mean(self._checked_bounds(problem), axis=0)

    def _inside(self, subject: str, array: Array, problem: Sized) -> Array:
        low, high = self._checked_bounds(problem)
        clipped = np.clip(array, low, high)
        if (outside := np.abs(array - clipped) > TOLERANCE * (high - low)).any():
            value, least, most = (each[outside][0] for each in (array, low, high))
            raise InfeasibleError(f"{subject} holds {value:.8g}, but must lie between {least:g} and {most:g}.")
        return np.asarray(clipped)


class Simplex(Domain):
    """Shares that are not negative and sum to 1 along the last axis, such as shares of the bandwidth or the time.

    Args:
        shape: An integer, one of the letters "K", "M", "N" and "L", or a tuple of those.
        default: The value for a sum-rate baseline: an array, or a function of the problem. None is equal shares.
    """

    def __init__(self, shape: Shape, *, default: Any = None) -> None:
        super().__init__(shape if shape != () else 1, default=default)

    @override
    def random(self, problem: Sized, rng: np.random.Generator) -> Array:
        shares = rng.exponential(size=self.shape_in(problem))
        return shares / shares.sum(axis=-1, keepdims=True)

    def _usual(self, problem: Sized) -> Array:
        return 1 / max(self.shape_in(problem)[-1], 1)

    def _inside(self, subject: str, array: Array, problem: Sized) -> Array:
        if array.min(initial=0) < -TOLERANCE:
            raise InfeasibleError(f"{subject} holds {array.min():.8g}, but a share must not be negative.")
        _check_ones(array.sum(axis=-1), f"{subject} must sum to 1 along its last axis")
        return np.maximum(array, 0.0)


class Sphere(Domain):
    """Complex numbers of unit norm along the last axis, such as a receive beamformer.

    Args:
        shape: An integer, one of the letters "K", "M", "N" and "L", or a tuple of those.
            A last axis of 1 gives phases.
        default: The value for a sum-rate baseline: an array, or a function of the problem. None is equal entries.
    """

    kind = complex

    def __init__(self, shape: Shape, *, default: Any = None) -> None:
        super().__init__(shape if shape != () else 1, default=default)

    @override
    def random(self, problem: Sized, rng: np.random.Generator) -> Array:
        entries = rng.standard_normal((*self.shape_in(problem), 2)) @ [1, 1j]
        return entries / np.linalg.norm(entries, axis=-1, keepdims=True)

    def _usual(self, problem: Sized) -> Array:
        return complex(1 / math.sqrt(max(self.shape_in(problem)[-1], 1)))

    def _inside(self, subject: str, array: Array, problem: Sized) -> Array:
        _check_ones(np.linalg.norm(array, axis=-1), f"{subject} must have the norm 1 along its last axis")
        return array


class Choice(Domain):
    """Integers from 0 to count − 1, such as a selection or a grouping.

    Args:
        shape: An integer, one of the letters "K", "M", "N" and "L", or a tuple of those.
        count: The number of values that each entry can take: an integer or one of the letters.
        default: The value for a sum-rate baseline: an array, or a function of the problem. It is 0 if None.
    """

    kind = int

    def __init__(self, shape: Shape, count: Length = 2, *, default: Any = None) -> None:
        super().__init__(shape, default=default)
        _check_length(count, f"the count of a {type(self).__name__}")
        self.count = count

    def count_in(self, problem: Sized) -> int:
        """The number of values that each entry can take in this problem."""
        return _length(self.count, problem)

    @override
    def random(self, problem: Sized, rng: np.random.Generator) -> Array:
        return np.asarray(rng.integers(self.count_in(problem), size=self.shape_in(problem)))

    def _usual(self, problem: Sized) -> Array:
        return 0

    def _inside(self, subject: str, array: Array, problem: Sized) -> Array:
        last = self.count_in(problem) - 1
        if (outside := (array < 0) | (array > last) | (array != np.round(array))).any():
            raise InfeasibleError(
                f"{subject} holds {array[outside][0]:.8g}, but must hold integers from 0 to {last}. "
                "They are counted from 0 in every language."
            )
        return array.astype(np.int64)


class Permutation(Choice):
    """An order of the integers from 0 to length − 1, such as the decoding order of NOMA.

    Args:
        length: An integer, or one of the letters "K", "M", "N" and "L".
        default: The value for a sum-rate baseline: an array, or a function of the problem. It is 0, 1, 2, … if None.
    """

    def __init__(self, length: Length, *, default: Any = None) -> None:
        super().__init__((length,), length, default=default)

    @override
    def random(self, problem: Sized, rng: np.random.Generator) -> Array:
        return rng.permutation(self.count_in(problem))

    def _usual(self, problem: Sized) -> Array:
        return np.arange(self.count_in(problem))

    def _inside(self, subject: str, array: Array, problem: Sized) -> Array:
        order = super()._inside(subject, array, problem)
        if len(set(order.tolist())) < len(order):
            raise InfeasibleError(f"{subject} is {order.tolist()}, but a permutation holds each integer once.")
        return order


def checked_variables(domains: Mapping[str, Domain], given: Any, problem: Sized) -> dict[str, Array]:
    """A solution's variables, if they are those that the objective declares, and each lies in its domain.

    An objective without variables ignores any that are given, so that a solution can be scored under another one.
    """
    if not domains:
        return {}
    if not isinstance(given, Mapping):
        raise InfeasibleError(f"variables must be a dictionary with the entries {', '.join(domains)}.")
    if undeclared := [name for name in given if name not in domains]:
        raise InfeasibleError(f"the solution has an {unknown('variable', undeclared[0], domains)}")
    for name, domain in domains.items():
        if name not in given:
            raise InfeasibleError(
                f"the solution lacks the variable '{name}', of the shape {domain.shape_in(problem)}, which the "
                "objective declares. Give it in the solution's `variables`."
            )
    return {name: domain.checked(name, given[name], problem) for name, domain in domains.items()}


def _check_length(length: Any, subject: str) -> None:
    is_number = isinstance(length, int | np.integer) and not isinstance(length, bool) and length >= 1
    if not is_number and not (isinstance(length, str) and length in LETTERS):
        raise BenchError(f'{subject} takes positive integers and the letters "K", "M", "N" and "L", not {length!r}.')


def _length(length: Length, problem: Sized) -> int:
    return problem.sizes[length] if isinstance(length, str) else int(length)


def _given(value: Any, problem: Sized) -> Array:
    """A bound or a default, which may be a function of the problem."""
    value = call_precisely(getattr(problem, "direct", 0), value, problem) if callable(value) else value
    return np.asarray(value) if isinstance(value, list | tuple) else value


def _check_ones(values: Array, rule: str) -> None:
    if (wrong := np.abs(values - 1) > TOLERANCE).any():
        raise InfeasibleError(f"{rule}, but that is {np.asarray(values)[wrong][0]:.8g}.")
