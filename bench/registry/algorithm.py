"""The plugin decorator, and the table that it fills."""

import copy
import importlib.util
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..model.errors import BenchError, InfeasibleError, unknown
from ..model.hardware import SURFACES, Surface
from ..model.problem import Problem
from ..model.solution import Solution
from .options import REQUIRED, Option, options_of

Function = TypeVar("Function", bound=Callable[..., Solution])
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")


@dataclass(frozen=True)
class Algorithm:
    name: str
    label: str
    surface: str
    function: Callable[..., Solution]
    file: Path
    line: int
    warm_up: bool
    requires: Mapping[str, str]

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    @cached_property
    def options(self) -> dict[str, Option]:
        return options_of(self.function)

    @cached_property
    def missing(self) -> str | None:
        """What to install before this algorithm can run, if anything."""
        for module, cure in self.requires.items():
            if importlib.util.find_spec(module) is None:
                return f"'{self.name}' needs the package {module}, which is not installed. {cure}"
        return None

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """All the options: the given ones checked, the others at their defaults."""
        if self.missing:
            raise BenchError(self.missing)
        values = {name: option.default for name, option in self.options.items()}
        for name, value in given.items():
            if name not in values:
                raise BenchError(f"'{self.name}': {unknown('option', name, values)}")
            values[name] = self.options[name].check(value, self.name)
        for name, value in values.items():
            if value is REQUIRED:
                raise BenchError(f"'{self.name}' has no default for '{name}'. Set options.{self.name}.{name}.")
        return values

    def hardware(self, options: Mapping[str, Any]) -> Surface:
        return SURFACES[self.surface].bind(options)

    def run(self, problem: Problem, rng: np.random.Generator, options: Mapping[str, Any]) -> Solution:
        """Call the plugin with resolved options, and mark its answer with the hardware that it declared."""
        solution = self.function(copy.copy(problem), rng, **options)
        if not isinstance(solution, Solution):
            raise InfeasibleError(f"'{self.name}' must return a bench.Solution, not {type(solution).__name__}.")
        return replace(solution, surface=self.hardware(options))


ALGORITHMS: dict[str, Algorithm] = {}
CLASHES: dict[str, str] = {}  # a name that two places claim, and the message about it


def algorithm(
    name: str,
    *,
    label: str | None = None,
    surface: str = "es",
    warm_up: bool = False,
    requires: Mapping[str, str] | None = None,
) -> Callable[[Function], Function]:
    """Register `function(problem, rng, *, options) -> Solution` under `name`.

    `surface` is the hardware that its answers must fit. With `warm_up`, each worker first solves a tiny
    problem, outside `runtime_s` and `timeout_s`. `requires` maps optional packages to how to install them.
    """
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise BenchError('name the algorithm in letters, digits, _ and -, as in @bench.algorithm("my_method").')
    if surface not in SURFACES:
        raise BenchError(unknown("surface", surface, SURFACES))

    def register(function: Function) -> Function:
        try:
            inspect.signature(function).bind_partial("problem", "rng")
        except TypeError:
            raise BenchError(f"'{name}' must take (problem, rng) as its first two arguments.") from None
        code = inspect.unwrap(function).__code__
        file, line = Path(code.co_filename).resolve(), code.co_firstlineno
        entry = Algorithm(name, str(label or name), surface, function, file, line, warm_up, requires or {})
        first = ALGORITHMS.get(name)
        if first is None or _redefines(entry, first):
            ALGORITHMS[name] = entry
        else:
            CLASHES[name] = f"{entry.place}: the name '{name}' is taken by {first.place}. Rename one of them."
        return function

    return register


def _redefines(new: Algorithm, old: Algorithm) -> bool:
    """Whether this is the same definition run again, as on a second import or in a notebook."""
    if new.function.__module__ == old.function.__module__ == "__main__":
        return True
    return (new.file, new.line) == (old.file, old.line)
