"""Writes problems to a file that other programs can solve, and that `channel=file` reads back."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..channels.files.extras import RESPONSE, SOLVER
from ..channels.files.layout import AXES
from ..channels.scenario import ESTIMATED
from ..channels.source import Size
from ..files import replacing
from ..model.errors import BenchError
from ..model.fields import as_tree, leaves
from ..model.pages import pages_last
from ..model.problem import Problem

LIMIT_GIB, TOTAL_GIB = 2, 16  # for one variable of a version 5 .mat file, and for any file
_BY_REALIZATION = ("extras.", "fixed_surface.")  # They keep that axis even where all realizations agree.


def channel_id(problem: Problem) -> float:
    """A number that tells one realization from another, whatever the units, and survives single precision."""
    turns = np.exp(1j * np.arange(problem.n_elements))
    ideal = problem.replace_unchecked({"response": None})
    rows = (np.abs(ideal.effective_channel(turns, turns.conj())) ** 2).sum(axis=-1)
    gains = rows.reshape(-1, problem.n_users, problem.user_antennas).sum(axis=(0, 2)) / problem.noise
    return float(gains @ np.arange(1, problem.n_users + 1))


def check_export(path: Path, count: int, size: Size, has_cascades: bool = False, subcarriers: int = 1) -> None:
    """Refuse a file name of an unknown type, or an export that is too large."""
    if path.suffix.lower() not in (".mat", ".npz"):
        raise BenchError(f"cannot export to {path}: the name must end in .npz or .mat.")
    if path.exists():
        raise BenchError(f"{path} exists already. Remove it, or choose another name.")
    users, antennas, elements = size
    sizes = [
        users * antennas,
        *([users * elements * antennas] if has_cascades else [users * elements, elements * antennas]),
    ]
    gib = [count * subcarriers * entries * 16 / 2**30 for entries in sizes]
    if sum(gib) > TOTAL_GIB:
        raise BenchError(
            f"{path} would take {sum(gib):.3g} GiB, above the limit of {TOTAL_GIB}. Export fewer realizations."
        )
    if path.suffix.lower() == ".mat" and max(gib) >= LIMIT_GIB:
        raise BenchError(f"a .mat variable holds under {LIMIT_GIB} GiB. Export fewer realizations, or to .npz.")


def _stated(problem: Problem) -> Iterator[tuple[str, NDArray[Any]]]:
    """A problem's arrays by dotted name, without the power, which the file gives once for all."""
    for name, value in leaves(as_tree(problem)):
        if name != "power" and value is not None and not isinstance(value, str) and "solver_options" not in name:
            yield name, np.asarray(value)


def _as_structs(arrays: Mapping[str, Any]) -> dict[str, Any]:
    """The arrays for MATLAB, in which a dotted name becomes a struct and an integer a double."""
    nested: dict[str, Any] = {}
    for name, value in arrays.items():
        group, _, field = name.rpartition(".")
        is_whole = np.asarray(value).dtype.kind in "iu"
        (nested.setdefault(group, {}) if group else nested)[field] = value.astype(float) if is_whole else value
    return nested


def export_problems(
    path: Path, problems: Sequence[Problem], power_unit: str, extras: Mapping[str, Any], truths: Sequence[Problem] = ()
) -> None:
    """Write the problems. If they are estimates under imperfect CSI, `truths` has the true channels."""
    first, matlab = problems[0], path.suffix.lower() == ".mat"
    arrays: dict[str, Any] = {}
    ids = np.empty(len(problems))
    for index, problem in enumerate(problems):
        ids[index] = channel_id(problem)
        for name, value in _stated(problem):
            value = pages_last(name, value) if matlab and problem.is_wideband else value
            if name not in arrays:
                arrays[name] = np.empty((len(problems), *value.shape), value.dtype)
            arrays[name][index] = value
    for name, array in arrays.items():
        shared = (
            array.ndim <= 2 and name not in AXES and not name.startswith(_BY_REALIZATION) and (array == array[0]).all()
        )
        arrays[name] = array[0] if shared else np.moveaxis(array, 0, -1) if matlab else array
    arrays = {
        name: array
        for name, array in arrays.items()
        if array.any() or not name.endswith("_error_variance") or "." in name
    }
    for name in (name for name in ("user_antennas", "power_groups") if getattr(first, name) == 1):
        del arrays[name]
    if first.is_wideband:
        arrays["n_subcarriers"] = np.array(first.n_subcarriers)
    if first.response:
        arrays["response"] = first.response
        arrays[RESPONSE] = json.dumps([first.response, dict(first.response_options)], default=np.ndarray.tolist)
    for name in ESTIMATED if truths else ():
        arrays[f"true_{name}"] = np.stack([getattr(truth, name) for truth in truths], axis=-1 if matlab else 0)
    if power_unit == "dBm":
        arrays["noise_dbm"] = 10 * np.log10(arrays["noise"])
    arrays |= {"channel_id": ids, "objective": first.objective, "realization_axis": "last" if matlab else "first"}
    if first.pilots:
        arrays[SOLVER] = json.dumps([first.pilots.solver, dict(first.pilots.solver_options)], default=repr)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary, open(temporary, "wb") as file:
        if matlab:
            from scipy.io import savemat

            savemat(file, _as_structs({**arrays, **extras}), long_field_names=True)
        else:
            np.savez(file, **arrays, **extras)
