"""The table of the registered objectives, and what the definitions of all kinds have in common."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from .errors import BenchError, unknown
from .variables import Domain

Targets = Literal["optional", "required", "none"]
Effect = Literal["time_splitting", "amplifier_noise", "pilot_overhead", "subcarriers", "response"]
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")


@dataclass(frozen=True)
class Objective:
    """A registered objective. `bench.objective` makes one.

    Attributes:
        name: The value of the key `objective` that chooses it.
        label: Its name in figures and tables.
        unit: The unit of its value.
        maximise: Whether a larger value is better.
        targets: Whether rate targets are "optional", "required", or do not apply ("none").
        function: The function of the problem, the solution and the rates.
        extra_streams: The number of columns that the precoder has after the users'.
        defaults: The defaults of the function's keyword arguments.
        logarithmic: Whether its value is a level in decibels.
        handles: The effects of the hardware for which its own equations allow.
        variables: The domain of each further decision variable, by name.
        links: The function by which the channel depends on those variables, if it does.
    """

    name: str
    label: str
    unit: str
    maximise: bool
    targets: Targets
    function: Callable[..., Any]
    extra_streams: int = 0
    defaults: Mapping[str, Any] = field(default_factory=dict, compare=False)
    logarithmic: bool = False
    handles: tuple[Effect, ...] = ()
    variables: Mapping[str, Domain] = field(default_factory=dict, compare=False)
    links: Callable[..., Mapping[str, Any]] | None = None

    @property
    def is_shipped(self) -> bool:
        """Whether it is one of the harness's own."""
        return self.function.__module__.startswith("bench.")

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """All its options: the given values, and the defaults of the others.

        An objective without options ignores any that are given, so that a problem can be given another objective.
        """
        return with_defaults(self.defaults, given, "objective", self.name)


OBJECTIVES: dict[str, Objective] = {}


def keyword_defaults(function: Callable[..., Any]) -> dict[str, Any]:
    """The defaults of the arguments that follow a function's first three, which are its options."""
    options = list(inspect.signature(function).parameters.values())[3:]
    return {each.name: each.default for each in options if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)}


def with_defaults(defaults: Mapping[str, Any], given: Mapping[str, Any], kind: str, owner: str) -> dict[str, Any]:
    """The given options of an objective or a response, and the defaults of the others. One with none ignores any."""
    for name in given.keys() - defaults.keys() if defaults else ():
        raise BenchError(f"the {kind} '{owner}': {unknown('option', name, defaults)}")
    values = {name: given.get(name, default) for name, default in defaults.items()}
    for name in (name for name, value in values.items() if value is inspect.Parameter.empty):
        raise BenchError(f"the {kind} '{owner}' has no default for '{name}'. Set {kind}_options.{name}.")
    whole = [name for name, value in values.items() if type(value) is int and type(defaults[name]) is float]
    return values | {name: float(values[name]) for name in whole}


def checked_effects(handles: Iterable[Effect]) -> tuple[Effect, ...]:
    """The value of `handles=` as a tuple, if all its words are known."""
    effects: tuple[Any, ...] = (handles,) if isinstance(handles, str) else tuple(handles)
    for effect in effects:
        if effect not in get_args(Effect):
            raise BenchError(f"handles: {unknown('effect', effect, get_args(Effect))}")
    return effects


def is_decibels(unit: str) -> bool:
    """Whether a unit is dB, dBm, dBW or the like. This decides for an objective that does not declare `logarithmic`."""
    return str(unit).strip().lower().startswith("db")


def get_objective(name: str) -> Objective:
    """The registered objective of that name.

    Args:
        name: A shipped objective, such as "sum_rate", or one that `bench.objective` has registered.

    Raises:
        BenchError: If there is none. The message suggests the nearest name.
    """
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise BenchError(unknown("objective", name, OBJECTIVES))
    return OBJECTIVES[name]


def origin(function: Callable[..., object]) -> tuple[object, str]:
    """The file and the name of a function, which stay the same when its definition is run again, as in a notebook."""
    function = inspect.unwrap(function)
    return getattr(function, "__globals__", {}).get("__file__", function.__module__), function.__qualname__


def require_arguments(function: Callable[..., Any], count: int, complaint: str, /, **keywords: Any) -> None:
    """Raise the complaint unless the function can be called with this many positional arguments and these keywords."""
    try:
        inspect.signature(function).bind_partial(*range(count), **keywords)
    except TypeError:
        raise BenchError(complaint) from None
