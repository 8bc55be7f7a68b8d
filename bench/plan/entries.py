"""The algorithms of a run, with their options and their labels, as its settings name them."""

import copy
import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from .. import locations
from ..bounds import code_digest
from ..changes.live import fingerprint, is_live, live_fingerprint
from ..changes.released import stored_digest
from ..channels.scenario import objective_options
from ..config.settings import Settings
from ..config.words import FOR_THE_SUM_RATE, in_words, short_phrase
from ..model.errors import BenchError, unknown
from ..model.features import FEATURES, OF_NETWORKS, features_of
from ..model.hardware import Surface, get_surface
from ..model.objectives import NAME, OBJECTIVES, Objective
from ..model.pilots import Pilots
from ..model.problem import Problem
from ..model.responses import get_response
from ..registry import matlab
from ..registry.algorithm import ANY_SURFACE, Algorithm
from ..registry.discovery import broken_plugins, get_algorithm, get_solver, list_algorithms, load_plugins
from ..registry.methods import Method, needs_solver
from ..store.experiments import CEILING, Entry, ceiling_name, digest
from .answers import register_answers
from .naming import Naming
from .pilots import has_pilots, pilots_for


@dataclass(frozen=True)
class Chosen:
    """An entry, with the method that it stands for, which is not sent to the workers."""

    entry: Entry
    method: Method
    naming: Naming
    pilots: Pilots | None = None  # if it works from pilots
    solver: "Chosen | None" = None

    @property
    def algorithm(self) -> Algorithm:
        """The registered algorithm."""
        return self.method.algorithm

    @property
    def hardware(self) -> Surface:
        """The hardware model that its solutions must fit."""
        return self.method.hardware

    def covered_as(self, n_elements: int) -> int | None:
        """The group size whose upper bound covers its hardware, if one does."""
        return self.hardware.group_size(n_elements) if self.hardware.is_passive(n_elements) else None

    @cached_property
    def described(self) -> dict[str, Any]:
        """What the manifest records about it."""
        described: dict[str, Any] = {
            "algorithm": self.entry.algorithm,
            **self.naming.described,
            "surface": self.hardware.name,
            "surface_parameters": dict(self.hardware.parameters),
            "options": self.method.options,
            "code": self.entry.code,
            "timing": self.algorithm.timing,
        }
        if self.pilots:
            described |= {"knows": "pilots", "solver": self.solver and self.solver.algorithm.name}
        if self.solver:
            described["solver_options"] = self.solver.method.options
        # An option may be of any type. As text, it compares with what an earlier run stored.
        return json.loads(json.dumps(described, default=lambda each: getattr(each, "__qualname__", None) or repr(each)))


def load_settings(settings: Settings) -> list[str]:
    """Load the plugins that the settings name. Returns a warning for each that is broken."""
    matlab.choose_interpreter(settings.interpreter, settings.start_timeout_s)
    return [f"warning: {problem}" for problem in load_plugins(settings.plugins)]


class Chooser:
    """Resolves the names of algorithms. It remembers its results, since a sweep asks the same at every point."""

    def __init__(self) -> None:
        self._chosen: dict[str, Chosen] = {}
        self._codes: dict[tuple[object, ...], tuple[str, str, str]] = {}
        self._checked: set[str] = set()
        self._features = frozenset[str]()  # those for which a design that ignores them is labelled
        self._response = ""  # the digest of the code of a response of the user's

    def for_problem(self, problem: Problem) -> "Chooser":
        """The chooser for the algorithms on such a problem, whose channel may have features that no key shows."""
        other, response = copy.copy(self), problem.response and get_response(problem.response)
        other._features = features_of(problem, get_surface("es"), OF_NETWORKS)
        other._features -= {"subcarriers"} if problem.n_subcarriers == 1 else set()
        other._response = fingerprint(response.function) if response and not response.is_shipped else ""
        return other

    def all(self, settings: Settings) -> list[Chosen]:
        """The algorithms of a job, after checking that each solves its objective."""
        if settings.objective not in OBJECTIVES:
            raise BenchError(unknown("objective", settings.objective, OBJECTIVES) + broken_plugins())
        chosen = [self.one(name, settings) for name in settings.algorithms]
        for each in chosen:
            each.method.require_objective(settings.objective)
        objective_options(settings.objective, settings.objective_options)
        self._check_names(settings)
        return chosen

    def one(self, name: str, settings: Settings) -> Chosen:
        """The algorithm, variant or file of solutions of that name."""
        named = settings.variants, settings.options, settings.labels, settings.remarks, settings.answers
        key = repr((name, named, settings.objective, settings.algorithms, settings.baselines, settings.pilots))
        key += repr((sorted(self._features), self._response))
        if key not in self._chosen:
            base = settings.variants.get(name, name)
            if base in settings.answers:
                register_answers(base, settings.answers[base])
            self._chosen[key] = self._choose(name, get_algorithm(base), settings)
        return self._chosen[key]

    def _solver(self, settings: Settings) -> Chosen:
        """The entry of `pilots.solver`. It is named by what it is, and not by its role in the run."""
        name = settings.pilots.solver
        alone = settings.model_copy(update={"algorithms": [], "baselines": [], "labels": {}, "remarks": {}})
        return self._choose(name, get_solver(settings.variants.get(name, name)), alone)

    def _choose(self, name: str, algorithm: Algorithm, settings: Settings) -> Chosen:
        given = settings.options.get(name, {})
        pilots = pilots_for(algorithm, settings)
        solver = self._solver(settings) if needs_solver(algorithm, pilots) else None
        asked = "sum_rate" if name in settings.baselines else settings.objective
        ignored = [
            each for each in OF_NETWORKS if each in self._features and not algorithm.solves(asked, frozenset({each}))
        ]
        is_baseline = name in settings.baselines and (asked != settings.objective or bool(ignored))
        method = Method(algorithm, algorithm.resolve(given), solver.method if solver else None, is_baseline)
        defaults = {key: each.default for key, each in algorithm.options_with(given).items()}
        options = {key: each for key, each in given.items() if repr(method.options[key]) != repr(defaults[key])}
        has_elements = method.hardware.name != "none"
        naming = _naming(name, method, settings, [each for each in ignored if has_elements or each != "response"])
        code, context, former = self._digests(method, OBJECTIVES[settings.objective])
        context = digest(context, self._response) if self._response else context
        answers = str(algorithm.file) if algorithm.name in settings.answers else None
        own = not (algorithm.is_shipped or answers or algorithm.file.is_relative_to(locations.PACKAGE))
        entry = Entry(name, algorithm.name, naming.label, options, code, algorithm.home.file, answers, context, former)
        entry = replace(entry, own=own, solver=solver.entry if solver else None, network=self._features)
        return Chosen(entry, method, naming, pilots, solver)

    def _digests(self, method: Method, objective: Objective) -> tuple[str, str, str]:
        """The fields `code`, `context` and `former` of the method's entry."""
        algorithm, hardware = method.algorithm, method.hardware
        identity = algorithm.name, algorithm.file, objective.name, hardware.name
        if identity not in self._codes:
            code, judges = algorithm.code(), (hardware.projection, objective.function)
            others = {fingerprint(each) for each in judges if not each.__module__.startswith("bench.")} - {code}
            declared = objective.variables, objective.links, not objective.maximise, objective.extra_streams
            if any(declared) and is_live(objective.function):  # In a file, the digest includes the decorator.
                others.add(live_fingerprint(declared))
            if hardware.time_split and objective.extra_streams:
                others.add("extra streams share the slots")  # Earlier releases stored wrong rates for this case.
            self._codes[identity] = code, digest(sorted(others)) if others else "", algorithm.former_code()
        return self._codes[identity]

    def _check_names(self, settings: Settings) -> None:
        """Refuse a key that names no algorithm, since a misspelt name would leave its setting without effect."""
        keys = ("options", "labels", "caps", "max_elements", "styles", "remarks", "notes", "curves")
        named = {key: list(getattr(settings, key) or ()) for key in keys}
        named["reference"] = [*filter(None, [settings.reference])]
        if (seen := repr((named, settings.variants))) not in self._checked:
            self._checked.add(seen)
            algorithms = {algorithm.name for algorithm in list_algorithms()} | set(settings.answers)
            for name, base in settings.variants.items():
                if base not in algorithms:
                    raise BenchError(f"variants.{name}: {unknown('algorithm', base, algorithms)}")
                if name in algorithms or not NAME.fullmatch(name):
                    raise BenchError(f"variants.{name}: a variant needs a new name, of letters, digits, _ and -.")
            known = algorithms | set(settings.variants)
            for key, names in named.items():
                for name in names:
                    if name not in known and (name != "ceiling" or key not in ("labels", "styles", "curves", "notes")):
                        raise BenchError(f"{key}: {unknown('algorithm', name, known)}")
        for name in settings.options:
            self.one(name, settings)


def _naming(name: str, method: Method, settings: Settings, ignored: list[str]) -> Naming:
    """The name of an algorithm in figures, with the options that it was given and with what it knows and solves."""
    algorithm, resolved = method.algorithm, method.options
    details = [
        method.hardware.label
        if key == "surface" and algorithm.surface == ANY_SURFACE
        else short_phrase(f"options.{name}.{key}", value if isinstance(value, dict | list) else resolved[key])
        for key, value in settings.options.get(name, {}).items()
        if algorithm.file.parent != locations.PACKAGE / "suite"  # The option of its timing reference is a digest.
    ]
    variant = in_words(name) if name != algorithm.name and not details else ""
    if method.is_baseline and settings.objective != "sum_rate":
        details.append(FOR_THE_SUM_RATE)
    details += [FEATURES[each].design_for for each in ignored]
    if not method.from_pilots and has_pilots(settings):
        details.append("perfect CSI")
    return Naming(algorithm.label, tuple(details), variant, settings.remarks.get(name, ""), settings.labels.get(name))


def make_entry(name: str, settings: Settings) -> Entry:
    """The entry of that name under these settings."""
    return Chooser().one(name, settings).entry


def ceiling_entry(objective: str, group_size: int = 1) -> Entry:
    """The entry for the certified bound, which is solved and stored as an algorithm is."""
    # Releases before 0.4 stored looser bounds on the least power, so that objective has a digest of its own.
    code = stored_digest(CEILING + (" min_power" if objective == "min_power" else ""), code_digest())
    return Entry(ceiling_name(group_size), CEILING, "Upper bound", {"group_size": group_size}, code)
