"""What a channel file holds besides the links."""

import json
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.errors import BenchError, unknown
from ...model.pilots import Pilots
from ...model.problem import Amplifier, Real
from .formats import too_large
from .layout import Layout
from .variables import Variables

SOLVER = "pilots.solver_json"  # In an export, the name and the options of the solver of a channel model's pilots.
RESPONSE = "response_json"  # The same for the response of the elements.
FURTHER = ("user_antennas", "pilot_overhead", "n_subcarriers", "frequencies", "power_groups", "response", RESPONSE)


def read_vector(name: str, configured: Any, found: Variables) -> Real | None:
    """The configured value or else the file's: a scalar, or a vector from a row or a column."""
    if configured is None and name not in found:
        return None
    array = np.asarray(found[name].read() if configured is None else configured)
    if array.dtype.kind not in "biufc" or np.imag(array).any():
        raise BenchError(f"{name} must hold real numbers. Check channel.names.{name}.")
    return np.real(array).astype(float).squeeze()


def _number(variables: Variables, name: str) -> float:
    value = read_vector(name, None, variables)
    if value is None or value.ndim:
        raise BenchError(f"{name} must be one number.")
    return float(value)


def read_count(variables: Variables, name: str, otherwise: int | None = None) -> int | None:
    """The file's count of this name, or `otherwise` if it has none."""
    if name not in variables:
        return otherwise
    if (count := _number(variables, name)) < 1 or count % 1:
        raise BenchError(f"{name} must be a whole number from 1, not {count:g}.")
    return int(count)


def read_further(variables: Variables, user_antennas: int | None, is_wideband: bool) -> dict[str, Any]:
    """The fields of a problem that are the same in all realizations, where the file has them."""
    number = partial(_number, variables)
    counts = {"user_antennas": read_count(variables, "user_antennas", user_antennas)}
    counts["power_groups"] = read_count(variables, "power_groups")
    further: dict[str, Any] = {name: count for name, count in counts.items() if count and count > 1}
    if is_wideband and (frequencies := read_vector("frequencies", None, variables)) is not None:
        further["frequencies"] = np.atleast_1d(frequencies).tolist()
    if RESPONSE in variables:
        further["response"], further["response_options"] = json.loads(str(variables[RESPONSE].read().item()))
    if "amplifier.noise" in variables:
        held = {name: number(key) if (key := f"amplifier.{name}") in variables else None for name in vars(Amplifier())}
        further["amplifier"] = Amplifier(**held)  # type: ignore[arg-type]
    if any(name.startswith("pilots.") for name in variables):
        kinds = {"slots": int, "power": float, "noise": float, "coherence": int, "refresh": bool}
        given = {name: kind(number(key)) for name, kind in kinds.items() if (key := f"pilots.{name}") in variables}
        solver, options = (
            json.loads(str(variables[SOLVER].read().item())) if SOLVER in variables else (Pilots.solver, {})
        )
        further["pilots"] = Pilots(**given, solver=solver, solver_options=options)
    return further | ({"pilot_overhead": number("pilot_overhead")} if "pilot_overhead" in variables else {})


def read_fixed_surface(variables: Variables, layout: Layout, max_gib: float) -> tuple[NDArray[Any], ...]:
    """The two sides of the file's fixed surface, each (S, ...), or nothing if it has none."""
    own = {name: each for name, each in variables.items() if name.partition(".")[0] == "fixed_surface"}
    sides = ["fixed_surface.reflect", "fixed_surface.transmit"]
    if own and sorted(own) != sides:
        raise BenchError(f"a fixed surface must be saved as the two arrays {sides[0]} and {sides[1]}.")
    shape = layout.lengths["S"], layout.lengths["N"]
    found = read_extras(own, sides, layout, max_gib).values() if own else ()
    # One vector for all realizations may be as long as they are many, and MATLAB drops an axis of one element.
    return tuple(
        each if each.ndim > 1 else np.broadcast_to(each if len(each) == shape[1] else each[:, None], shape)
        for each in found
    )


def read_extras(variables: Variables, named: list[str], layout: Layout, max_gib: float) -> dict[str, NDArray[Any]]:
    """The extras, each (S, ...). One that lacks the axis of the realizations serves all of them."""
    for name in (name for name in named if name not in variables):
        raise BenchError(f"channel.extras: {unknown('variable', name, variables)}")
    names = [*named, *(name for name in variables if name.startswith("extras."))]
    if (size := sum(variables[name].size * variables[name].item_bytes for name in names)) > max_gib * 2**30:
        raise too_large(size, max_gib)
    count, last, extras = layout.lengths["S"], layout.realization_axis == "last", {}
    for name in names:
        array = variables[name].read()
        if array.dtype.kind not in "biufc" or not np.isfinite(array).all():
            raise BenchError(f"{name} must be one array of finite numbers.")
        if array.ndim and array.shape[-1 if last else 0] == count:
            array = np.moveaxis(array, -1 if last else 0, 0)
        else:  # MATLAB has no vectors or scalars, so a row or a column stands for one.
            array = array.squeeze() if last and array.ndim == 2 else array
            array = np.broadcast_to(array, (count, *array.shape))
        extras[name.rpartition(".")[2]] = array
    return extras
