"""Reads a wideband file as a narrowband one whose realizations are all the subcarriers of all its draws."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.errors import BenchError
from .layout import Layout
from .variables import Variable, Variables

Links = dict[str, NDArray[Any]]


def wideband_links(
    variables: Variables,
    names: Collection[str],
    count: int,
    stated_place: str,
    read: Callable[[Variables, str], tuple[Links, Layout]],
) -> tuple[Links, Layout]:
    """The links, each (S, L, rows, columns), of these variables with `count` subcarriers.

    They are stored as (S, L, rows, columns) or as (rows, columns, L, S), in both cases with or without S. `read` reads
    narrowband variables that have their realizations "first" or "last".
    """
    readings, errors = [], []
    for place in ("first", "last") if stated_place == "auto" else (stated_place,):
        shapes = [_in_order(variables[name].shape, place) for name in names]
        if all(len(shape) <= 4 and shape[-3] == count for shape in shapes):
            draws = max(shape[0] for shape in shapes)
            try:
                readings.append(read({name: _merged(variables[name], place, draws) for name in names}, place))
            except BenchError as error:
                errors.append(error)
    if len(readings) > 1:
        raise BenchError(
            f"the links have {count} subcarriers both as (draws, L, rows, columns) and as (rows, columns, L, draws). "
            "Set channel.realization_axis=first or last."
        )
    if not readings:
        held = ", ".join(f"{name} is {variables[name].shape}" for name in names)
        raise BenchError(
            f"with n_subcarriers={count}, each link must be (draws, L, rows, columns) or (rows, columns, L, draws), "
            f"with or without the draws, but {held}."
            + "".join(f" With all subcarriers as draws, {x}" for x in errors[:1])
        )
    links, layout = readings[0]
    lengths = layout.lengths | {"S": layout.lengths["S"] // count}
    links = {name: each.reshape(lengths["S"], count, *each.shape[1:]) for name, each in links.items()}
    return links, layout._replace(lengths=lengths)


def _in_order(shape: tuple[int, ...], place: str) -> tuple[int, ...]:
    """The shape as (S, L, rows, columns), with the axes of length 1 that were left out."""
    missing = (1,) * (4 - len(shape))
    return (*missing, *shape) if place == "first" else (*(*shape, *missing)[:1:-1], *shape[:2], *missing[2:])


def _merged(variable: Variable, place: str, draws: int) -> Variable:
    """The variable with one axis for its draws and its subcarriers. One without draws is repeated for each."""
    _, count, *matrix = _in_order(variable.shape, place)
    shape = (draws * count, *matrix) if place == "first" else (*matrix, draws * count)
    return variable._replace(shape=shape, read=partial(_read_merged, variable, place, draws))


def _read_merged(variable: Variable, place: str, draws: int) -> NDArray[Any]:
    array, (held, count, *matrix) = variable.read(), _in_order(variable.shape, place)
    if held not in (1, draws) or array.dtype.hasobject:
        raise BenchError(f"each wideband link must be one numeric array, with {draws} draws or with one for all.")
    ordered = array if place == "first" else array.reshape(*matrix, count, held).transpose(3, 2, 0, 1)
    merged = np.broadcast_to(ordered, (draws, count, *matrix)).reshape(draws * count, *matrix)
    return merged if place == "first" else np.moveaxis(merged, 0, -1)
