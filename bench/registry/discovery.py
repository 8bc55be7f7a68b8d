"""Finds and loads plugins: the shipped ones, entry points and the user's files. A broken plugin stops no other."""

import importlib
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import numpy as np

from .. import locations
from ..changes.fingerprint import files_fingerprint, forget_sources, imported_files
from ..changes.uses import PluginContext, file_digest, is_cache, locate, running
from ..locations import SHIPPED_PACKAGE
from ..model.batches import Problems
from ..model.errors import BenchError, unknown
from ..model.features import features_of, refuse_conflicts
from ..model.hardware import SURFACES, Surface, get_surface
from ..model.metrics import METRICS
from ..model.objectives import OBJECTIVES, get_objective
from ..model.pilots import Pilots
from ..model.problem import Problem
from ..model.responses import RESPONSES
from ..model.solution import Solution
from ..model.sounding import Sounding, unrelated
from ..threads import one_thread
from . import matlab
from .algorithm import ALGORITHMS, CLASHES, Algorithm
from .channel_models import CHANNEL_MODELS
from .from_pilots import allowed_slots, open_sounding
from .isolation.scope import Scope, import_file
from .methods import Method, needs_solver

ENTRY_POINT_GROUP = "star_ris_bench.algorithms"
# Every kind of definition: its table, and the field that holds its function.
TABLES: dict[str, tuple[dict[str, Any], str]] = {
    "surface": (SURFACES, "projection"),
    "objective": (OBJECTIVES, "function"),
    "metric": (METRICS, "function"),
    "response": (RESPONSES, "function"),
    "channel": (CHANNEL_MODELS, "function"),
    "algorithm": (ALGORITHMS, "function"),
}

_advised: set[tuple[object, ...]] = set()
_failures: dict[str, str] = {}  # by origin
_loaded: dict[Path, str] = {}  # the user's files, with the digest that they had


def solve(problem: Problem, algorithm: str, /, seed: Any = 0, **options: Any) -> Solution:
    """Solve one problem with one algorithm. As in a sweep, its linear algebra runs on one thread.

    Args:
        problem: The problem.
        algorithm: The name of a registered algorithm. One that works from pilots sees only those of `problem.pilots`.
        seed: Anything that `numpy.random.default_rng` takes. Realization r of a sweep uses `[seed, r, 1]`.
        **options: The algorithm's options. A learned method also needs `model=`, which `bench.train` returns.

    Returns:
        The solution, marked with the algorithm's hardware model. `bench.evaluate` checks and scores it.

    Example:
        >>> problem = bench.Problem(direct=[[1.0]], ris_user=[[1j]], bs_ris=[[1.0]], side=[0], power=0.75)
        >>> solution = bench.solve(problem, "element_star_plain", max_iter=50)
        >>> round(bench.evaluate(problem, solution).sum_rate, 3)  # The optimum is log2(1 + 0.75·(1 + 1)²).
        2.0
    """
    entry = get_algorithm(algorithm)
    if entry.file.suffix == ".m" and entry.file.is_file():  # Its header may have been edited too.
        load_plugins([entry.file])
        entry = get_algorithm(algorithm)
    if absent := [name for name in entry.needs if name not in options]:
        raise BenchError(f"'{algorithm}' needs {absent[0]}=. For a learned method, bench.train gives the model.")
    given = {name: options.pop(name) for name in entry.needs}
    method = _method(entry, options, problem.pilots)
    if any(stage.algorithm.advise for stage in method.stages()):
        _advise_once(method, problem)
    with nullcontext() if running() else one_thread():  # A call from another algorithm has the limit already.
        return method.solve(problem, np.random.default_rng(seed), **given)


def _advise_once(method: Method, problem: Problem) -> None:
    """Show the method's warnings before its first solve of this objective on this hardware."""
    kind = method.algorithm.function, get_objective(problem.objective).function, method.hardware.projection
    if kind not in _advised:
        _advised.add(kind)
        for text in method.advice(problem):
            warnings.warn(f"{method.algorithm.name}: {text}", stacklevel=3)


def train(problems: Iterable[Problem], algorithm: str, /, seed: Any = 0, **options: Any) -> Any:
    """Train a learned method outside a sweep.

    Args:
        problems: The problems to train on.
        algorithm: The name of an algorithm that has a training function.
        seed: Anything that `numpy.random.default_rng` takes.
        **options: The options of the algorithm and of its training function.

    Returns:
        The model, to be given to `bench.solve` as `model=`.
    """
    entry, listed = get_algorithm(algorithm), list(problems)
    if not entry.train:
        raise BenchError(f"'{algorithm}' has no train=, so it needs no model. Call bench.solve.")
    method = _method(entry, options, listed[0].pilots if listed else None)
    for problem in listed[:1]:
        method.require_combinable(problem)
    taken = Problems(lambda index: method.as_taken(listed[index]), range(len(listed)))
    with one_thread():
        return entry.fit(taken, np.random.default_rng(seed), method.options)


def sounding(problem: Problem, seed: Any = 0, surface: Surface | str | None = None) -> Sounding:
    """The sounding that a method gets for a problem, for use in a training function or outside a sweep.

    Args:
        problem: The problem. Its `pilots` give the slots, the power and the noise.
        seed: Anything that `numpy.random.default_rng` takes. It decides the noise.
        surface: The hardware model. The default is that of the pilots' solver.

    Example:
        >>> bench.sounding(bench.channels.open_channel("paper").problem(0, 0, 8, 40)).slots
        205
    """
    pilots = problem.pilots or Pilots()
    hardware = get_surface(surface) if isinstance(surface, str) else surface or _solver_of(pilots).hardware
    refuse_conflicts(features_of(problem, hardware) | {"pilots"}, "bench.sounding", hardware)
    rng = unrelated(np.random.default_rng(seed), b"noise")
    return open_sounding(problem, hardware, rng, allowed_slots(problem, pilots.refresh))


def _method(algorithm: Algorithm, options: Mapping[str, Any], pilots: Pilots | None) -> Method:
    """The algorithm with these options, and with the solver of these pilots if it needs one."""
    solver = _solver_of(pilots or Pilots()) if needs_solver(algorithm, pilots) else None
    return Method(algorithm, algorithm.resolve(options), solver)


def _solver_of(pilots: Pilots) -> Method:
    solver = get_solver(pilots.solver)
    return Method(solver, solver.resolve(pilots.solver_options))


def get_solver(name: str) -> Algorithm:
    """The algorithm of that name, if it can be `pilots.solver`."""
    try:
        solver = get_algorithm(name)
    except BenchError as error:
        raise BenchError(f"pilots.solver: {error}") from None
    if solver.needs or solver.knows == "pilots":
        raise BenchError(
            f"pilots.solver={name} cannot design on an estimate, since it needs training, a file or pilots of "
            "its own. Choose an algorithm that needs only a problem, such as dual_star."
        )
    return solver


def get_algorithm(name: str) -> Algorithm:
    """The registered algorithm of that name.

    Args:
        name: A shipped algorithm, or one from a plugin that has been loaded.

    Raises:
        BenchError: If there is none, or if two plugins claim the name.
    """
    _load_installed()
    if name in CLASHES:
        raise BenchError(CLASHES[name])
    if name not in ALGORITHMS:
        raise BenchError(unknown("algorithm", name, ALGORITHMS) + broken_plugins())
    return ALGORITHMS[name]


def current_digest(key: str, plugin: Path) -> str | None:
    """The present digest of a file or an algorithm that a plugin has used.

    It is None for an algorithm that only the plugin loads, whose files count instead, and for a library's cache,
    which earlier releases recorded.
    """
    kind, _, name = key.partition(":")
    if kind != "algorithm":
        path = locate(key, plugin)
        return None if is_cache(str(path), plugin) else file_digest(path)
    return ALGORITHMS[name].code() if name in ALGORITHMS else None


def broken_plugins() -> str:
    """Sentences on the plugins that failed to load, for the end of a message about an unknown name."""
    return "".join(f"\nIt may be in a plugin that failed to load: {text}" for text in _failures.values())


def list_algorithms() -> list[Algorithm]:
    """All registered algorithms, in the order of their names."""
    _load_installed()
    return sorted(ALGORITHMS.values(), key=lambda entry: entry.name)


def load_plugins(paths: Iterable[str | Path] = ()) -> list[str]:
    """Load plugin files, or load them again if they have changed. The shipped algorithms need no loading.

    Args:
        paths: Python (.py) and MATLAB (.m) files.

    Returns:
        A message, with the file and the line, for each plugin that failed to load or whose name is taken.
    """
    _load_installed()
    if (listed := list(paths)) and not running():
        forget_sources()
    for given in listed:
        path = Path(given).expanduser().resolve()
        if not path.is_file():
            raise BenchError(f"the plugin file {given} does not exist. Give the path of a .py or .m file.")
        code = files_fingerprint(imported_files(path, path.parent))
        if _loaded.get(path) != code and path.parent not in (locations.ALGORITHMS, *locations.FAMILIES):
            _loaded[path] = code
            _forget(path)
            if path.suffix == ".m":
                _attempt(partial(matlab.load, path), PluginContext(path), str(path))
            else:
                scope = Scope(path, code)
                _attempt(partial(import_file, scope.module_name, path), scope, str(path))
    return [*_failures.values(), *CLASHES.values()]


def loaded_anew(entry: Algorithm) -> Algorithm:
    """The same algorithm with fresh copies of its modules, if its files are unchanged and can be run twice."""
    with borrowed():
        code = _loaded.pop(entry.home.file, None)
        load_plugins([entry.home.file])
        return ALGORITHMS.get(entry.name, entry) if _loaded[entry.home.file] == code else entry


def failed_to_load(origin: str, error: BaseException) -> None:
    """Note why a plugin could not be loaded."""
    _failures[origin] = _describe(error, origin)


def loaded_files() -> list[Path]:
    """The user's plugin files that have been loaded."""
    return [path for path in _loaded if path.is_file()]


@contextmanager
def borrowed() -> Iterator[None]:
    """A context that forgets all that it registered, so that one sweep's plugins cannot clash with the next's."""
    _load_installed()
    tables: list[dict[Any, Any]] = [*(table for table, _ in TABLES.values()), CLASHES, _failures, _loaded]
    before = [dict(table) for table in tables]
    forget_sources()
    try:
        yield
    finally:
        for table, contents in zip(tables, before, strict=True):
            table.clear()
            table.update(contents)


@cache
def _load_installed() -> None:
    import_file(SHIPPED_PACKAGE, locations.ALGORITHMS / "__init__.py")
    for folder in (*locations.FAMILIES, locations.ALGORITHMS):
        for path in sorted(folder.glob("[!_.]*.py")):
            _attempt(partial(_import_from_algorithms, path), PluginContext(path), str(path))
    for point in entry_points(group=ENTRY_POINT_GROUP):
        home = PluginContext(Path(point.name))
        _attempt(partial(_load_entry_point, point, home), home, f"the entry point {point.name} = {point.value}")


def _import_from_algorithms(path: Path) -> None:
    """Import a plugin that lies in `algorithms/`, or in one of its families' folders."""
    name = ".".join([SHIPPED_PACKAGE, *path.relative_to(locations.ALGORITHMS).with_suffix("").parts])
    if path.parent in locations.FAMILIES:
        importlib.import_module(name)
    elif path.with_suffix("") in locations.FAMILIES:  # A user's paper.py must not replace the folder paper/.
        import_file(f"{name}_plugin", path)
    else:
        import_file(name, path)


def _load_entry_point(point: EntryPoint, home: PluginContext) -> None:
    home.file = Path(getattr(point.load(), "__file__", None) or home.file).resolve()


def _forget(path: Path) -> None:
    """Remove the algorithms of a file that is about to be loaded again."""
    _failures.pop(str(path), None)
    for name in [name for name, text in CLASHES.items() if text.startswith(f"{path}:")]:
        del CLASHES[name]
    for name in [name for name, entry in ALGORITHMS.items() if entry.home.file == path]:
        del ALGORITHMS[name]


def _attempt(load: Callable[[], object], home: PluginContext, origin: str) -> None:
    """Load a plugin in its context. If that fails, note the error, and remove what it has registered."""
    before = {kind: dict(table) for kind, (table, _) in TABLES.items()}
    try:
        with home:
            load()
    except (Exception, SystemExit) as error:
        failed_to_load(origin, error)
    for kind, (table, field) in TABLES.items():
        for name in [name for name, entry in table.items() if entry is not before[kind].get(name)]:
            if origin in _failures:  # Half a module is not safe to run.
                del table[name]
            elif kind != "algorithm":
                functions = {each: getattr(table[name], each, None) for each in (field, "links")}
                table[name] = replace(table[name], **{key: home.bind(each) for key, each in functions.items() if each})


def _describe(error: BaseException, origin: str) -> str:
    if isinstance(error, SyntaxError):
        return f"{error.filename or origin}:{error.lineno or 1}: SyntaxError: {error.msg}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
    place = f"{frames[0].filename}:{frames[0].lineno}" if frames else origin
    return f"{place}: {type(error).__name__}: {error}"
