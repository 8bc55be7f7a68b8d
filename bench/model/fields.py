"""Declarations of the array fields of `Problem` and `Solution`, with their shapes and types.

Files, batches, the store and the MATLAB bridge read these declarations, so a new field needs no change in any of them.
A shape is a string with a letter for each axis:

    K  users        R  rows, which are the users' antennas     M  antennas of the base station
    N  elements     S  streams, the precoder's columns         I  iterations
    L  subcarriers, as a further first axis of some fields of a wideband problem
"""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, field, fields, is_dataclass
from functools import cache
from typing import Any, Literal, NamedTuple


class Declared(NamedTuple):
    """The shape, the type and the allowed values of one field."""

    axes: str
    kind: type  # complex, float, int or bool
    fill: float | None  # what None stands for
    optional: bool  # whether it may be given as None
    sign: Literal["any", "not negative", "positive"]
    refereed: bool  # of a solution: whether the rates depend on it
    per_subcarrier: bool = False  # whether it has a first axis L in a wideband problem

    def axes_for(self, is_wideband: bool) -> str:
        """Its axes in a narrowband or a wideband problem."""
        return "L" + self.axes if is_wideband and self.per_subcarrier else self.axes


def declared(
    axes: str,
    kind: type = float,
    *,
    default: Any = MISSING,
    fill: float | None = None,
    sign: Literal["any", "not negative", "positive"] = "any",
    refereed: bool = False,
    kw_only: bool = False,
    per_subcarrier: bool = False,
) -> Any:
    """A dataclass field that holds numbers of this shape and type. The arguments are the fields of `Declared`."""
    about = Declared(axes, kind, fill, default is None or fill is not None, sign, refereed, per_subcarrier)
    return field(default=default, kw_only=kw_only, metadata={Declared: about})


@cache
def arrays_of(kind: Any) -> dict[str, Declared]:
    """The declarations of a dataclass's numeric fields, by name."""
    return {each.name: each.metadata[Declared] for each in fields(kind) if Declared in each.metadata}


def as_tree(value: Any) -> Any:
    """A dataclass, a named tuple or a mapping as nested dictionaries."""
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        value = value._asdict()
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    return {name: as_tree(each) for name, each in value.items()} if isinstance(value, Mapping) else value


def leaves(tree: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested dictionaries, with its dotted key."""
    if isinstance(tree, dict):
        for name, value in tree.items():
            yield from leaves(value, f"{prefix}.{name}" if prefix else str(name))
    else:
        yield prefix, tree
