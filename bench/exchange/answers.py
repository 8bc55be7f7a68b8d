"""A file of answers that were computed elsewhere, for S realizations and P powers."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..changes.uses import file_digest
from ..channels.files.formats import open_variables, too_large
from ..channels.source import Size
from ..model.definitions import get_objective
from ..model.errors import BenchError
from ..model.fields import arrays_of
from ..model.hardware import SURFACES, Surface
from ..model.problem import Problem
from ..model.solution import ARRAYS as ARRAYS
from ..model.solution import VARIABLES, TimedSolution

_FIELDS = arrays_of(TimedSolution)
PER_ANSWER = tuple(name for name, field in _FIELDS.items() if not field.axes)
_OTHERS = ("power_db", "surface", "realization", "channel_id", "objective", "direct", "ris_user")
MAX_GIB = 4


@dataclass(frozen=True, eq=False)
class AnswerFile:
    """The variables of such a file, whose axes are not yet told apart."""

    path: Path
    values: dict[str, NDArray[Any]]

    @property
    def matlab(self) -> bool:
        """Whether the file is in MATLAB's format."""
        return self.path.suffix.lower() == ".mat"

    def text(self, name: str) -> str | None:
        """The value of a text variable."""
        return "".join(self.values[name].astype(str).ravel()).strip() if name in self.values else None

    @property
    def powers_db(self) -> list[float]:
        """The powers that the file has solutions for."""
        return np.real(self.values["power_db"]).astype(float).ravel().tolist()

    def power_index(self, power_db: float) -> int | None:
        """The index of this power in the file, if it is there."""
        return next((index for index, each in enumerate(self.powers_db) if abs(each - power_db) < 1e-5), None)

    def arranged_for(self, problem: Problem, hardware: Surface) -> "Answers":
        """A BD-RIS may be given as blocks, as whole matrices, or as their diagonals.

        Extra streams may be left out.
        """
        elements = problem.n_elements
        sizes = [Size(problem.sizes[streams], problem.n_antennas, elements) for streams in "SR"]
        shapes = [hardware.shape(elements), *([(elements, elements), (elements,)] if hardware.connected else [])]
        domains = get_objective(problem.objective).variables
        variables = tuple((VARIABLES + name, each.shape_in(problem)) for name, each in domains.items())
        band = problem.n_subcarriers if problem.is_wideband else None
        for size, shape in itertools.product(sizes, shapes):
            with suppress(BenchError):
                return _arranged(self, size, shape, variables, band)
        return _arranged(self, sizes[0], shapes[0], variables, band)


@dataclass(frozen=True)
class Answers:
    """The file's arrays, with the powers and the realizations as their first two axes."""

    arrays: dict[str, NDArray[Any]]  # each (P, S, ...)
    rows: dict[int, int]  # the place along S of each realization

    def has(self, power: int, realization: int) -> bool:
        """Whether there is a solution for this index of a power and this realization."""
        return realization in self.rows

    def number(self, name: str, power: int, realization: int) -> float | None:
        """An optional number of one solution, such as its `runtime_s`."""
        value = float(self.arrays[name][power, self.rows[realization]].real) if name in self.arrays else math.nan
        return None if math.isnan(value) else value

    def solution(self, power: int, realization: int) -> TimedSolution:
        """The solution for this index of a power and this realization."""
        given: dict[str, Any] = {
            name: self.arrays[name][power, self.rows[realization]] for name in ARRAYS if name in self.arrays
        }
        for name in PER_ANSWER:
            if (number := self.number(name, power, realization)) is not None:
                given[name] = _FIELDS[name].kind(number)
        variables = {
            name.removeprefix(VARIABLES): array[power, self.rows[realization]]
            for name, array in self.arrays.items()
            if name.startswith(VARIABLES)
        }
        return TimedSolution(**given, variables=variables)


def read_answers(path: Path) -> AnswerFile:
    """Open a .npz or .mat file of solutions."""
    if not path.exists():
        raise BenchError(f"the file of answers {path} does not exist. Check the path in answers.NAME=FILE.")
    return _read(path, file_digest(path))


@lru_cache(maxsize=16)
def _read(path: Path, digest: str) -> AnswerFile:
    try:
        with open_variables(path) as variables:
            if absent := [name for name in ("precoder", "reflect", "power_db") if name not in variables]:
                raise BenchError(
                    f"there is no variable '{absent[0]}'; it holds {', '.join(variables) or 'nothing'}. "
                    "Save precoder, reflect, transmit and power_db at the top level."
                )
            parameters = {name for each in SURFACES.values() for name in each.parameter_names}
            known = (*ARRAYS, *PER_ANSWER, *_OTHERS, *parameters)
            names = [name for name in variables if name in known or name.startswith(VARIABLES)]
            if (size := sum(variables[name].size * 16 for name in names)) > MAX_GIB * 2**30:
                raise BenchError(str(too_large(size, MAX_GIB)).partition(" Split")[0] + " Split the powers over runs.")
            values = {name: variables[name].read() for name in names}
        for name, value in values.items():
            if name not in ("surface", "objective", "direct", "ris_user") and value.dtype.kind not in "biufc":
                raise BenchError(f"{name} must be one numeric array. Join cells with cat.")
        file = AnswerFile(path, values)
        if not file.powers_db or len(set(file.powers_db)) < len(file.powers_db):
            raise BenchError(f"power_db is {file.powers_db}. It must list each power of the answers once.")
        if "runtime_s" in values and ((values["runtime_s"].real < 0) | np.isinf(values["runtime_s"])).any():
            raise BenchError("runtime_s must be finite and not negative. Use NaN for a time that is unknown.")
    except BenchError as error:
        raise BenchError(f"{path}: {error}") from None
    return file


@lru_cache(maxsize=16)
def _arranged(
    file: AnswerFile,
    size: Size,
    surface: tuple[int, ...],
    variables: tuple[tuple[str, tuple[int, ...]], ...],
    subcarriers: int | None,
) -> Answers:
    """The file's arrays for problems of this size, with these shapes of the surface and of the variables."""
    users, antennas, elements = size
    powers, values = len(file.powers_db), file.values
    count = max(values["precoder"].size // (powers * users * antennas * (subcarriers or 1)), 1)
    # MATLAB has its pages last: G×G×B for blocks.
    pages = file.matlab and len(surface) == 3
    of_surface = list(zip("BGG" if len(surface) == 3 else "NN", surface, strict=False))
    lengths = {
        "M": [("M", antennas)],
        "S": [("K", users)],
        "N": of_surface[1:] + of_surface[:1] if pages else of_surface,
    }
    own_axes = {name: [pair for axis in _FIELDS[name].axes for pair in lengths[axis]] for name in ARRAYS + PER_ANSWER}
    if subcarriers:
        own_axes["precoder"].insert(2 if file.matlab else 0, ("L", subcarriers))
    own_axes |= {name: [(str(length), length) for length in shape] for name, shape in variables}
    arrays = {}
    for name in (name for name in own_axes if name in values):
        own, array = own_axes[name], values[name]
        axes, shape = zip(
            *[*own, ("S", count), ("P", powers)] if file.matlab else [("P", powers), ("S", count), *own], strict=True
        )
        if not own and array.size == 1:
            array = np.broadcast_to(array.ravel(), shape)
        if [n for n in array.shape if n != 1] != [n for n in shape if n != 1] and (array.size or math.prod(shape)):
            raise BenchError(
                f"{file.path}: {name} has the shape {array.shape}, but must be {'×'.join(axes)}, with K={users}, "
                f"M={antennas}, N={elements} and P={powers} powers. Give the run the keys that the export had, "
                "or permute the axes."
            )
        arrays[name] = np.moveaxis(array.reshape(shape), (-1, -2), (0, 1)) if file.matlab else array.reshape(shape)
        if (pages and name in ("reflect", "transmit")) or (file.matlab and subcarriers and name == "precoder"):
            arrays[name] = np.moveaxis(arrays[name], -1, 2)
    listed = np.real(values.get("realization", np.arange(count))).ravel()
    if len(set(listed)) != count or len(listed) != count or (listed < 0).any() or (listed % 1).any():
        raise BenchError(f"{file.path}: realization must list {count} different whole numbers, counted from 0.")
    return Answers(arrays, {int(realization): row for row, realization in enumerate(listed)})
