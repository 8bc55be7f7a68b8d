"""The decorator that registers an algorithm, and the table of the registered ones."""

import copy
import glob
import hashlib
import importlib.util
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from .. import locations
from ..changes import uses
from ..changes.fingerprint import files_fingerprint, named_fingerprint, source_files
from ..changes.live import is_live, live_fingerprint
from ..changes.released import shipped, shipped_code
from ..model.arrays import detached
from ..model.definitions import require_arguments
from ..model.errors import BenchError, InfeasibleError, unknown
from ..model.estimates import Estimate
from ..model.fields import arrays_of
from ..model.hardware import SURFACES, Surface
from ..model.objectives import NAME
from ..model.problem import Problem
from ..model.solution import Solution
from ..model.sounding import unrelated
from .abilities import ANY_OBJECTIVE as ANY_OBJECTIVE
from .abilities import abilities
from .options import Option, options_of, resolve, taken_by

# A user's plugin may have had one of these names before we shipped it, so the plugin takes precedence.
REPLACEABLE = (
    *("auto_star", "dual_star_active", "dual_star_connected", "fp_active", "fp_connected", "weighted_mmse"),
    *("element_star_plain", "ls", "on_off", "lmmse", "mixture", "statistical_star", "strongest_tap"),
)
ANY_SURFACE = "*"  # The option `surface` chooses.
Function = TypeVar("Function", bound=Callable[..., Solution])
Estimator = TypeVar("Estimator", bound=Callable[..., Estimate])


@dataclass(frozen=True)
class Algorithm:
    """A registered algorithm, as `bench.get_algorithm` returns it. A MATLAB plugin is of a subclass.

    Attributes:
        name: The name by which a sweep chooses it.
        label: Its name in figures.
        surface: The name of the hardware model that its solutions must fit, or "*" if an option chooses it.
        function: The function that solves a problem.
        file: The file that defines it.
        line: The line of that definition.
        warm_up: Whether each worker first solves a tiny problem, which is not timed.
        requires: The optional packages that it needs, each with how to install it.
        objectives: The objectives that it solves.
        train: The training function of a learned method.
        files: The files that its native code reads.
        home: The context in which it runs, which records the files that it reads.
        loaded: Whether the registry loaded it from its file, so that a worker can do the same.
        takes: The features of a problem that it accepts, such as "user_antennas".
        knows: "channel" if it gets the problem, and "pilots" if it gets a `Sounding` in its place.
        estimates: Whether it returns an `Estimate`, on which a solver then designs.
        solver: An algorithm with its options, which `run` uses as that solver. `bench.solve` uses the pilots' own.
        sets_surface: Whether it is an estimator that always returns its surface, so that no refresh follows it.
        gives_evidence: Whether its solutions have `evidence`, for which the tables then get columns.
        advise: A function that returns a warning about a problem before it is solved.
    """

    name: str
    label: str
    surface: str
    function: Callable[..., Any]
    file: Path
    line: int
    warm_up: bool
    requires: Mapping[str, str]
    objectives: tuple[str, ...] = ("sum_rate",)
    train: Callable[..., Any] | None = None
    files: tuple[str, ...] = ()
    home: uses.PluginContext = field(default_factory=lambda: uses.PluginContext(Path("-")), compare=False)
    loaded: bool = False
    takes: tuple[str, ...] = ()
    knows: str = "channel"
    estimates: bool = False
    solver: "tuple[Algorithm, dict[str, Any]] | None" = None
    sets_surface: bool = False
    gives_evidence: bool = False
    advise: Callable[[Problem, Mapping[str, Any]], str] | None = None

    timing = "measured"  # by the harness; or "inside" another program; or "self-reported"

    @property
    def place(self) -> str:
        """The file and the line of its definition."""
        return f"{self.file}:{self.line}"

    @property
    def about(self) -> str:
        """The first line of its docstring."""
        text = inspect.getdoc(self.function) or getattr(self.function, "__globals__", {}).get("__doc__")
        return text.strip().splitlines()[0] if text and text.strip() else ""

    @property
    def declaration(self) -> str:
        """For a plugin that is declared in comments, what was read from them, so that the user can check it."""
        return ""

    @property
    def understood(self) -> str:
        """The same as `declaration`."""
        return self.declaration

    @property
    def needs(self) -> tuple[str, ...]:
        """The arguments that the harness gives it, besides the problem and the generator."""
        return ("model",) if self.train else ()

    @cached_property
    def options(self) -> dict[str, Option]:
        """Its options by name, including those of its training function."""
        return (options_of(self.train) if self.train else {}) | options_of(self.function, reserved=self.needs)

    @cached_property
    def missing(self) -> str | None:
        """What to install before this algorithm can run, if anything."""
        for module, cure in self.requires.items():
            with self.home:
                if importlib.util.find_spec(module) is None:
                    return f"'{self.name}' needs the package {module}, which is not installed. {cure}"
        return None

    def sources(self) -> list[Path]:
        """The files of its code. There are none if it is defined in a notebook or a script."""
        functions = [self.function, *filter(None, [self.train])]
        if not self.loaded and any(map(is_live, functions)):
            return []
        return sorted({path for each in functions for path in source_files(each, self.home.file)})

    @property
    def is_shipped(self) -> bool:
        """Whether it comes with the project."""
        return self.name in shipped() and self.file.parent in locations.FAMILIES

    def code(self) -> str:
        """A digest of its code and of the files that it declares."""
        if not (sources := self.sources()):
            return self._with_declared(live_fingerprint(self.function, self.train, self.surface))
        return shipped_code(self.name, sources) if self.is_shipped else self._with_declared(files_fingerprint(sources))

    def former_code(self) -> str:
        """The other digest under which version 0.2 may have stored the rows of a plugin in one file."""
        sources = self.sources()
        return self._with_declared(named_fingerprint(sources)) if len(sources) == 1 and not self.is_shipped else ""

    def _with_declared(self, digest: str) -> str:
        declared = [(path.name, uses.file_digest(path)) for path in self.declared_files()]
        return hashlib.sha256(repr((digest, declared)).encode()).hexdigest()[:16] if declared else digest

    def declared_files(self) -> list[Path]:
        """The files that match the patterns in `files`."""
        found: list[Path] = []
        folder = self.file.parent if self.file.suffix == ".m" or self.sources() else Path()
        for pattern in self.files:
            matches = [folder / match for match in sorted(glob.glob(pattern, root_dir=folder, recursive=True))]
            if not matches:
                raise BenchError(f"'{self.name}' declares the file {pattern}, which is not in {folder.resolve()}.")
            found += [each for path in matches for each in (sorted(path.rglob("*")) if path.is_dir() else [path])]
        return [path for path in found if path.is_file()]

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """All its options: the given values after checking, and the defaults of the others."""
        if self.missing:
            raise BenchError(self.missing)
        return resolve(self.options_with(given), given, self.name, f"options.{self.name}")

    def hardware(self, options: Mapping[str, Any]) -> Surface:
        """The hardware model that its solutions must fit under these options."""
        if self.estimates and self.solver:
            return self.solver[0].hardware(self.solver[1])
        return self._model(options).bind(options)

    def options_with(self, given: Mapping[str, Any]) -> dict[str, Option]:
        """Its options, with the parameters of the hardware model if an option chooses that."""
        return options_of(self._model(given).projection) | self.options if self.surface == ANY_SURFACE else self.options

    def _model(self, options: Mapping[str, Any]) -> Surface:
        name = options.get("surface", self.options["surface"].default) if self.surface == ANY_SURFACE else self.surface
        if not isinstance(name, str) or name not in SURFACES:
            raise BenchError(f"options.{self.name}.surface: {unknown('surface', name, SURFACES)}")
        return SURFACES[name]

    def solves(self, objective: str, features: frozenset[str] = frozenset()) -> bool:
        """Whether it declares this objective, for problems with these features."""
        if self.solver and not self.solver[0].solves(objective, features):
            return False
        able = abilities(self.objectives, self.takes)
        return any(name in (objective, ANY_OBJECTIVE) and features <= known for name, known in able)

    def is_ready(self, options: Mapping[str, Any] = {}) -> bool:
        """Whether it can solve at once. If not, `prepare` has something to do that must not be timed."""
        return True

    def prepare(self, options: Mapping[str, Any] = {}) -> None:
        """Start whatever a solve with these options needs."""

    def process(self, options: Mapping[str, Any]) -> int | None:
        """The ID of the process that solves, if that is not this one."""
        return None

    def fit(self, problems: Iterable[Problem], rng: np.random.Generator, options: Mapping[str, Any]) -> Any:
        """Call its training function, and return the model."""
        assert self.train
        rng = unrelated(rng, b"training") if self.knows == "pilots" else rng
        with self.home:
            return self.train(problems, rng, **taken_by(self.train, options))

    def run(self, problem: Problem, rng: np.random.Generator, options: Mapping[str, Any]) -> Solution:
        """Solve a problem with resolved options and its `needs`, as `bench.solve` does."""
        from .methods import Method  # That module builds on this one.

        return Method(self, options, self.solver and Method(*self.solver)).solve(problem, rng)

    def call(self, given: Any, rng: np.random.Generator, options: Mapping[str, Any]) -> Any:
        """Call its function with a problem that it takes, or with a sounding. Use `bench.solve` for any other."""
        if uses.running() is not self.home:
            uses.note_call(self.name, lambda: (self.code(), [*self.sources(), *self.declared_files()]))
        with self.home:
            found = self.function(given, rng, **(taken_by(self.function, options) if self.train else options))
        kind = Estimate if self.estimates else Solution
        if not isinstance(found, kind):
            raise InfeasibleError(f"'{self.name}' must return a bench.{kind.__name__}, not {type(found).__name__}.")
        found = copy.copy(found)
        if self.timing == "measured" and hasattr(found, "runtime_s"):  # It has passed on another method's times.
            vars(found).update(runtime_s=None, cpu_s=None)
        if isinstance(found, Solution):
            vars(found).update({name: detached(getattr(found, name)) for name in arrays_of(Solution)})
        return found


ALGORITHMS: dict[str, Algorithm] = {}
CLASHES: dict[str, str] = {}  # a name that two places claim, and the message about it


def algorithm(
    name: str,
    *,
    label: str | None = None,
    surface: str = "es",
    warm_up: bool = False,
    requires: Mapping[str, str] | None = None,
    objectives: Iterable[str] = ("sum_rate",),
    train: Callable[..., Any] | None = None,
    files: Iterable[str | Path] = (),
    takes: Iterable[str] = (),
    knows: Literal["channel", "pilots"] = "channel",
    gives_evidence: bool = False,
    advise: Callable[[Problem, Mapping[str, Any]], str] | None = None,
) -> Callable[[Function], Function]:
    """Register an algorithm of your own.

    The function takes `(problem, rng, *, options)` and returns a `bench.Solution`. Its keyword arguments are its
    options, which the keys `options.NAME.OPTION` set. They are checked against their annotations before anything is
    solved.

    Args:
        name: The name by which `algorithms=[...]` chooses it.
        label: Its name in figures. The default is `name`.
        surface: The hardware model that its solutions must fit. With "*", its option `surface` chooses.
        warm_up: Whether each worker first solves a tiny problem, outside `runtime_s` and `timeout_s`.
        requires: The optional modules that it needs, each with a sentence on how to install it.
        objectives: The objectives that it solves, or "*" for any.
        train: For a learned method, a function of `(problems, rng)`. The algorithm gets its result as the argument
            `model`.
        files: The files that native code or a child process reads, as names or patterns relative to the plugin.
        takes: The features of a problem that it handles itself: "user_antennas", "cascades", "fixed_surface",
            "pilot_overhead", "subcarriers", "power_groups" and "response". For any other it gets a reduced problem, or
            it is refused.
        knows: With "pilots", the function gets a `bench.Sounding` in place of the problem.
        gives_evidence: Whether its solutions have a `bench.Evidence`, for which the tables then get columns.
        advise: A function of `(problem, options)`, which is called once before the first solve. It returns a warning
            for the user, such as that this problem will be slow, or "". A `BenchError` from it refuses the run.

    Returns:
        A decorator, which registers the function and returns it unchanged.

    Example:
        >>> @bench.algorithm("matched_filter", surface="es")
        ... def matched_filter(problem, rng):
        ...     reflect, transmit = bench.get_surface("es").random(problem.n_elements, rng)
        ...     precoder = problem.effective_channel(reflect, transmit).conj().T
        ...     precoder *= np.sqrt(problem.power) / np.linalg.norm(precoder)
        ...     return bench.Solution(precoder, reflect, transmit)
        >>> problem = bench.channels.open_channel("paper").problem(0, 0, 8, 40)
        >>> bench.solve(problem, "matched_filter").precoder.shape
        (8, 5)
    """
    if knows not in ("channel", "pilots"):
        raise BenchError(f'knows must be "channel" or "pilots", not {knows!r}.')
    fields: dict[str, Any] = {"objectives": _words(objectives), "files": _words(files), "takes": _words(takes)}
    fields |= {"knows": knows, "gives_evidence": gives_evidence, "advise": advise}
    return _decorator(name, label, surface, warm_up, requires, train, fields)


def estimator(
    name: str,
    *,
    label: str | None = None,
    warm_up: bool = False,
    requires: Mapping[str, str] | None = None,
    train: Callable[..., Any] | None = None,
    files: Iterable[str | Path] = (),
    takes: Iterable[str] = (),
    sets_surface: bool = False,
) -> Callable[[Estimator], Estimator]:
    """Register a channel estimator of your own. It is listed in `algorithms=[...]` like any algorithm.

    The function takes `(link, rng, *, options)`, where `link` is a `bench.Sounding`, and returns a `bench.Estimate`.
    The algorithm `pilots.solver` designs on that estimate, and the referee scores the design on the true channel.

    Args:
        name: The name by which `algorithms=[...]` chooses it.
        label: Its name in figures. The default is `name`.
        warm_up: Whether each worker first solves a tiny problem, outside `runtime_s` and `timeout_s`.
        requires: The optional modules that it needs, each with a sentence on how to install it.
        train: A function of `(problems, rng)`, which gets true channels other than those that are scored. The
            estimator gets its result as the argument `model`.
        files: The files that native code or a child process reads, as names or patterns relative to the plugin.
        takes: With "cascades", its training function also accepts problems whose channels are cascades.
        sets_surface: Whether it always returns an estimate with `surface`. No slots are then kept for a refresh.

    Returns:
        A decorator, which registers the function and returns it unchanged.

    Example:
        >>> @bench.estimator("direct_only")
        ... def direct_only(link, rng):
        ...     direct = link.measure(np.zeros((1, link.n_elements)))[0]
        ...     return bench.Estimate(direct, np.zeros((link.n_users, link.n_elements, link.n_antennas)))
        >>> problem = bench.channels.open_channel("paper").problem(0, 0, 8, 40)
        >>> bench.solve(problem, "direct_only").slots_used
        5
    """
    fields = {"objectives": (ANY_OBJECTIVE,), "files": _words(files), "knows": "pilots", "estimates": True}
    fields |= {"takes": _words(takes), "sets_surface": sets_surface}
    return _decorator(name, label, "es", warm_up, requires, train, fields)


def _decorator(
    name: str,
    label: str | None,
    surface: str,
    warm_up: bool,
    requires: Mapping[str, str] | None,
    train: Callable[..., Any] | None,
    fields: Mapping[str, Any],
) -> Callable[[Any], Any]:
    """The decorator that checks a function's signature and registers it, with these further fields."""
    first = "link" if fields["knows"] == "pilots" else "problem"
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise BenchError('name the algorithm in letters, digits, _ and -, as in @bench.algorithm("my_method").')
    if surface not in (*SURFACES, ANY_SURFACE):
        raise BenchError(unknown("surface", surface, SURFACES))

    def declare(function: Any) -> Any:
        require_arguments(function, 2, f"'{name}' must take ({first}, rng) as its first two arguments.")
        if surface == ANY_SURFACE:
            require_arguments(
                function, 2, f"'{name}' takes any surface, so it needs the option `surface`.", surface="es"
            )
        if train is not None:
            require_arguments(train, 2, f"train= of '{name}' must be a function of (problems, rng).")
            require_arguments(function, 2, f"'{name}' has train=, so it must take ({first}, rng, model).", model=None)
        code = inspect.unwrap(function).__code__
        file, line = Path(code.co_filename).resolve(), code.co_firstlineno
        entry = Algorithm(name, str(label or name), surface, function, file, line, warm_up, requires or {})
        register(replace(entry, train=train, **fields))
        return function

    return declare


def register(entry: Algorithm) -> None:
    """Add an algorithm of any kind to the table, or note that its name is taken."""
    abilities(entry.objectives, entry.takes)  # refuses a word that it does not know
    loading = uses.running()
    entry = replace(entry, home=loading or uses.PluginContext(entry.file), loaded=bool(loading))
    first = ALGORITHMS.get(entry.name)
    if first is None or _redefines(entry, first) or (first.is_shipped and first.name in REPLACEABLE):
        ALGORITHMS[entry.name] = entry
    else:
        CLASHES[entry.name] = f"{entry.place}: the name '{entry.name}' is taken by {first.place}. Rename one of them."


def _words(given: str | Path | Iterable[str | Path]) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | Path) else tuple(map(str, given))


def _redefines(new: Algorithm, old: Algorithm) -> bool:
    """Whether this is the same definition run again, as on a second import or in a notebook."""
    if new.function.__module__ == old.function.__module__ == "__main__":
        return True
    return new.file == old.file and (new.line == old.line or new.home is not old.home)
