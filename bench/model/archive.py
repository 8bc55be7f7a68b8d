"""Solutions in .npz files, so that anyone can score them again."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import detached
from .errors import BenchError
from .hardware import Surface, get_surface
from .solution import ARRAYS, NUMBERS, VARIABLES, Solution


def save_solutions(path: str | Path, solutions: Mapping[int, Solution]) -> None:
    """Write solutions of one size to a .npz file, with their hardware model and without their histories.

    Args:
        path: The file to write.
        solutions: The solutions, by the number of their channel realization.
    """
    answers = list(solutions.values())
    hardware = [
        (s.surface.name, dict(s.surface.parameters)) if isinstance(s.surface, Surface) else (s.surface, {})
        for s in answers
    ]
    answers = [replace(s, transmit=0 * detached(s.reflect)) if s.transmit is None else s for s in answers]
    stacked: dict[str, Any] = {
        name: np.array([detached(getattr(s, name)) for s in answers], complex if name in ARRAYS else float)
        for name in (*ARRAYS, *NUMBERS)
    }
    for name in answers[0].variables if answers else ():
        if any(name not in s.variables for s in answers):
            raise BenchError(f"some of the solutions lack the variable '{name}'. Save those of one objective together.")
        stacked[VARIABLES + name] = np.array([detached(s.variables[name]) for s in answers])
    if any(s.slots_used for s in answers):
        stacked["slots_used"] = np.array([s.slots_used or 0 for s in answers])
    with open(path, "wb") as file:
        np.savez_compressed(
            file,
            realization=np.array(list(solutions), dtype=np.int64),
            surface=np.array([json.dumps(entry) for entry in hardware], dtype=str),
            allow_pickle=False,
            **stacked,
        )


def load_solutions(path: str | Path) -> dict[int, Solution]:
    """Read a file that `save_solutions` or a sweep with `save_solutions=true` has written.

    Args:
        path: The .npz file. Nothing in it is unpickled.

    Returns:
        The solutions, by the number of their channel realization.
    """
    try:
        with np.load(path, allow_pickle=False) as file:
            data = {name: file[name] for name in (*ARRAYS, *NUMBERS, "realization", "surface")}
            variables = {name.removeprefix(VARIABLES): file[name] for name in file if name.startswith(VARIABLES)}
            slots = file.get("slots_used")
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
        if isinstance(error, KeyError) and Path(path).name.startswith("+"):
            raise BenchError(
                f"{path} holds no solutions, but a channel for the figures or the certificates of the upper bound. "
                "Leave out the files whose names begin with +."
            ) from None
        if isinstance(error, OSError):
            raise BenchError(f"cannot read {path} ({error.strerror or error}). Check the path.") from None
        raise BenchError(
            f"{path} is not a file of solutions ({error}). Name one that bench.save_solutions or a run with "
            "save_solutions=true has written, or write it again if it is damaged."
        ) from None
    solutions = {}
    for row, realization in enumerate(data["realization"].tolist()):
        name, parameters = json.loads(data["surface"][row])
        solutions[realization] = Solution(
            **{key: data[key][row] for key in ARRAYS},
            **{key: float(data[key][row]) for key in NUMBERS if not np.isnan(data[key][row])},  # type: ignore[arg-type]
            surface=name and get_surface(name, **parameters),
            variables={key: values[row] for key, values in variables.items()},
            slots_used=None if slots is None else int(slots[row]),
        )
    return solutions
