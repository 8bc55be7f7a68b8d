"""A plugin's options: its keyword arguments, checked against their annotations."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ..model.errors import BenchError

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Option:
    name: str
    default: Any
    adapter: TypeAdapter[Any]

    def check(self, value: Any, owner: str) -> Any:
        """The value in the option's own type."""
        try:
            checked = self.adapter.validate_python(value)
            if isinstance(value, bool) and not isinstance(checked, bool):
                raise BenchError(f"option {self.name}={value} of '{owner}': give a number, not a boolean.")
            return checked
        except ValidationError as error:
            raise BenchError(f"option {self.name}={value!r} of '{owner}': {error.errors()[0]['msg']}.") from None


def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """Every named parameter after the problem and the random generator."""
    options = {}
    for parameter in list(inspect.signature(function).parameters.values())[2:]:
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            options[parameter.name] = Option(parameter.name, parameter.default, _adapter(function, parameter))
    return options


def _adapter(function: Callable[..., Any], parameter: inspect.Parameter) -> TypeAdapter[Any]:
    annotation = parameter.annotation
    if isinstance(annotation, str):
        try:  # One at a time: the other annotations may use names that exist for type checkers only.
            annotation = eval(annotation, inspect.unwrap(function).__globals__)
        except NameError:
            annotation = Any
    if annotation is parameter.empty:
        annotation = Any
    if parameter.default is None:
        annotation = annotation | None
    try:
        return TypeAdapter(annotation, config=ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False))
    except (TypeError, RuntimeError):  # A type with a configuration of its own, such as a dataclass.
        return TypeAdapter(annotation)
