"""Finding plugins: the shipped folder, entry points and the user's files. A broken one stops no other."""

import hashlib
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, FileFinder, SourceFileLoader
from importlib.metadata import entry_points
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from .. import locations
from ..model.errors import BenchError, unknown
from ..model.problem import Problem
from ..model.solution import Solution
from .algorithm import ALGORITHMS, CLASHES, Algorithm

ENTRY_POINT_GROUP = "star_ris_bench.algorithms"
SHIPPED_PACKAGE = "bench_algorithms"  # not "algorithms", which a user's own folder may be called

_failures: list[str] = []
_loaded: set[Path] = set()


def solve(problem: Problem, algorithm: str, /, seed: Any = 0, **options: Any) -> Solution:
    """Run one algorithm. `seed` is anything that `numpy.random.default_rng` takes."""
    entry = get_algorithm(algorithm)
    return entry.run(problem, np.random.default_rng(seed), entry.resolve(options))


def get_algorithm(name: str) -> Algorithm:
    _load_installed()
    if name in CLASHES:
        raise BenchError(CLASHES[name])
    if name not in ALGORITHMS:
        broken = "".join(f"\nIt may be in a plugin that failed to load: {text}" for text in _failures)
        raise BenchError(unknown("algorithm", name, ALGORITHMS) + broken)
    return ALGORITHMS[name]


def list_algorithms() -> list[Algorithm]:
    _load_installed()
    return sorted(ALGORITHMS.values(), key=lambda entry: entry.name)


def load_plugins(paths: Iterable[str | Path] = ()) -> list[str]:
    """Import plugin files. Returns a message, with file and line, for every broken plugin so far."""
    _load_installed()
    for given in paths:
        path = Path(given).expanduser().resolve()
        if not path.is_file():
            raise BenchError(f"the plugin file {given} does not exist. Give the path of a .py file.")
        if path not in _loaded:
            _loaded.add(path)
            _allow_helpers(str(path.parent))
            name = f"bench_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
            _attempt(partial(_import_file, name, path), str(path))
    return _failures + list(CLASHES.values())


@cache
def _load_installed() -> None:
    _import_file(SHIPPED_PACKAGE, locations.ALGORITHMS / "__init__.py")
    for path in sorted(locations.ALGORITHMS.glob("[!_.]*.py")):
        _loaded.add(path)
        _attempt(partial(_import_file, f"{SHIPPED_PACKAGE}.{path.stem}", path), str(path))
    for point in entry_points(group=ENTRY_POINT_GROUP):
        _attempt(point.load, f"the entry point {point.name} = {point.value}")


class _FreshLoader(SourceFileLoader):
    """Ignores .pyc files, which miss an edit that keeps the size and falls in the same second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def _allow_helpers(folder: str) -> None:
    """Let a plugin import the modules beside it."""
    if folder not in sys.path:
        sys.path.append(folder)
    loaders = (ExtensionFileLoader, EXTENSION_SUFFIXES), (_FreshLoader, [".py"])
    sys.path_importer_cache[folder] = FileFinder(folder, *loaders)


def _import_file(name: str, path: Path) -> None:
    spec = importlib.util.spec_from_file_location(name, path, loader=_FreshLoader(name, str(path)))
    assert spec and spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)


def _attempt(load: Callable[[], object], origin: str) -> None:
    before = set(ALGORITHMS)
    try:
        load()
    except (Exception, SystemExit) as error:
        for name in set(ALGORITHMS) - before:  # Half a module is not safe to run.
            del ALGORITHMS[name]
        _failures.append(_describe(error, origin))


def _describe(error: BaseException, origin: str) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.filename or origin}:{error.lineno}: SyntaxError: {error.msg}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    place = f"{frames[0].filename}:{frames[0].lineno}" if frames else origin
    return f"{place}: {type(error).__name__}: {error}"
