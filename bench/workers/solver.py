"""Inside a worker: prepares an experiment, and then times and scores each of its solves."""

import copy
import sys
import time
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from typing_extensions import override

from ..bounds import ceiling
from ..changes.uses import Dependencies, PluginContext
from ..channels.scenario import Posed
from ..channels.source import FIRST_TRAINING, Source
from ..machine import cpu_time, peak_memory_mb, reset_peak_memory
from ..model.batches import Problems
from ..model.cautions import collecting
from ..model.errors import BenchError, InfeasibleError, StartError, failure_in
from ..model.hardware import CONNECTED
from ..model.objectives import get_objective
from ..model.problem import Problem
from ..model.reductions import for_the_sum_rate
from ..model.solution import Solution, TimedSolution
from ..plan.answers import register_answers
from ..registry.discovery import get_algorithm
from ..registry.edge_cases import as_network, random_problem
from ..registry.isolation import compiled
from ..registry.isolation.scope import Scope
from ..registry.isolation.setup import own_instance
from ..registry.methods import Method
from ..registry.options import resolve
from ..store import records
from ..store.experiments import CEILING, ChannelSettings, Entry, Experiment, algorithm_rng, pose
from .libraries import compiling_s, seeded
from .training import SOLVING as SOLVING
from .training import START_UP as START_UP
from .training import TRAINING as TRAINING
from .training import WAITING as WAITING
from .training import Clock, TrainedModel
from .verdict import verdict

TRIED_WITH_CORRECTIONS = 8  # the first realizations of a plugin of the user's
_sources: dict[str, Source] = {}
_codes: dict[tuple[str, Path], tuple[str, list[Path]]] = {}
_warm: set[tuple[str, str]] = set()


def prepare(experiment: Experiment, clock: Clock) -> "PreparedExperiment":
    """Make an experiment ready to be solved."""
    return (BoundSolver if experiment.entry.algorithm == CEILING else Solver)(experiment, clock)


@lru_cache(maxsize=1)
def _draw(fingerprint: str, seed: int, realization: int, *size: Any) -> Problem:
    return _sources[fingerprint].draw(seed, realization, *size)


class PreparedExperiment:
    """An experiment with its channel source opened."""

    def __init__(self, experiment: Experiment, clock: Clock) -> None:
        self.experiment, self.clock = experiment, clock
        if experiment.channel.fingerprint not in _sources:
            source = experiment.channel.kind.parse(experiment.channel.settings)
            if ChannelSettings.of(source).fingerprint != experiment.channel.fingerprint:
                raise BenchError("the channel changed during the run. Start it again.")
            _sources[experiment.channel.fingerprint] = source
        self.source = _sources[experiment.channel.fingerprint]
        self.home = PluginContext(experiment.entry.file)

    def solve(self, realization: int, extras: int) -> records.Record:
        """The record of one realization. `extras` are the flags of what to keep besides the rates."""
        with collecting() as cautions:
            record = self._attempt(realization, extras)
        return record | {"cautions": list(cautions)} if cautions else record

    def _attempt(self, realization: int, extras: int) -> records.Record:
        experiment, point = self.experiment, self.experiment.point
        try:
            size = point.n_antennas, point.n_elements, *experiment.scenario.counts
            drawn = _draw(experiment.channel.fingerprint, point.seed, realization, *size)
            if drawn.n_users != experiment.n_users:
                raise BenchError(
                    f"the channel gave {drawn.n_users} users, not {experiment.n_users}. Keep their number fixed."
                )
            record = self._solve(
                experiment.scenario.pose(drawn, point.power_db, point.seed, realization), realization, extras
            )
        except StartError:
            raise
        except BaseException as error:
            record = self.failure(error)
        return record | {"uses": uses} if (uses := self._uses()) and record["status"] in records.ANSWERED else record

    def failure(self, error: BaseException) -> records.Record:
        """The record of a solve that has raised this error."""
        status = "infeasible" if isinstance(error, InfeasibleError) else "error"
        return records.failure(status, str(error) if isinstance(error, BenchError) else self._describe(error))

    def train(self) -> None:
        """Train or load the model, if the algorithm is a learned one."""

    def _solve(self, posed: Posed, realization: int, extras: int) -> records.Record:
        raise NotImplementedError

    def _describe(self, error: BaseException) -> str:
        return failure_in(error)

    def _uses(self) -> Dependencies:
        home = self.source.home
        return home.uses(beside=self.home.file) if home else {}


class BoundSolver(PreparedExperiment):
    """An experiment that computes the certified bound."""

    def _solve(self, posed: Posed, realization: int, extras: int) -> records.Record:
        found = ceiling(posed.truth, surface=CONNECTED.bind({"group_size": 1} | self.experiment.entry.options))
        record: records.Record = {"status": "ok", "value": found.bound}
        if extras & records.MEMORY:
            record["peak_memory_mb"] = peak_memory_mb()
        return (
            record | {"certificate": records.pack(found.certificate.flat(), "<f8")}
            if extras & records.SOLUTION
            else record
        )


class Solver(PreparedExperiment):
    """An experiment of an algorithm, with its plugin imported and warmed up."""

    def __init__(self, experiment: Experiment, clock: Clock) -> None:
        super().__init__(experiment, clock)
        entry, scenario = experiment.entry, experiment.scenario
        if entry.answers:
            register_answers(entry.algorithm, entry.answers)
        self.method = replace(self._method_of(entry, repr(experiment.scenario.pilots)), is_baseline=scenario.baseline)
        self.algorithm, self.home = self.method.algorithm, self.method.algorithm.home
        self.identity = (
            entry.algorithm,
            repr((entry.setting, scenario.objective, scenario.rate_target is None, *entry.network)),
        )
        self.known = _codes[entry.algorithm, self.algorithm.file][1]
        self.given: dict[str, Any] = {"power_db": experiment.point.power_db}
        self.model: TrainedModel | None = None
        self.always_compiles = False
        self.remembered: dict[str, Dependencies] = {}
        began = time.perf_counter()
        self._prepare_stages()
        self.start_s = time.perf_counter() - began
        if (
            self.algorithm.warm_up
            and not self.algorithm.train
            and not experiment.replayed
            and self.identity not in _warm
        ):
            _warm.add(self.identity)
            with suppress(Exception, SystemExit):  # The real solve will report it.
                self._warm_up()

    @staticmethod
    def _method_of(entry: Entry, use: str) -> Method:
        """The method of an entry. Each of its stages has globals of its own for each setting and each `use`."""
        algorithm = own_instance(get_algorithm(entry.algorithm), entry.setting + use)
        if (entry.algorithm, algorithm.file) not in _codes:
            _codes[entry.algorithm, algorithm.file] = algorithm.code(), algorithm.sources()
        if _codes[entry.algorithm, algorithm.file][0] != entry.code:
            raise BenchError(f"the code of '{entry.name}' changed during the run. Start it again.")
        options = resolve(algorithm.options_with(entry.options), entry.options, entry.name, "options")
        solver = Solver._method_of(entry.solver, entry.setting + use) if entry.solver else None
        return Method(algorithm, options, solver)

    def _prepare_stages(self) -> None:
        for stage in self.method.stages():
            stage.algorithm.prepare(stage.options)

    def _warm_up(self) -> None:
        """Solve a tiny problem of the experiment's kind."""
        scenario, size = self.experiment.scenario, self.method.hardware.parameters.get("group_size") or 2
        network, users = self.experiment.entry.network, 1 if self.experiment.n_users == 1 else 3
        tiny = random_problem(users, elements=6 if 6 % size == 0 else size, user_antennas=scenario.user_antennas or 1)
        tiny = as_network(tiny, 2 if "subcarriers" in network else None, 2 if "power_groups" in network else 1)
        targets = None if scenario.rate_target is None else 2.0
        tiny = replace(scenario, rate_target=targets, csi_error_db=None, power_groups=None).pose(tiny, 0, 0, 0).seen
        brief = {"max_iter": 2} if "max_iter" in self.method.options else {}
        self._fresh_method().solve(tiny, algorithm_rng(0, 0), **brief)

    def _fresh_method(self) -> Method:
        """The method with copies of its options, so that a solve that changes one cannot affect the next."""
        solver = self.method.solver and replace(self.method.solver, options=copy.deepcopy(self.method.solver.options))
        return replace(self.method, options=copy.deepcopy(self.method.options), solver=solver)

    @override
    def train(self) -> None:
        experiment = self.experiment
        if experiment.training is not None:
            training, scenario = experiment.training, experiment.scenario

            def fit() -> Any:
                source = self.source.for_estimators() if scenario.pilots else self.source
                problems = Problems(
                    lambda index: self.method.as_taken(pose(source, scenario, experiment.point, training[index]).seen),
                    range(len(training)),
                )
                rng = seeded(experiment.point.seed, FIRST_TRAINING)
                return self.algorithm.fit(problems, rng, copy.deepcopy(self.method.options))

            self.model = TrainedModel(experiment, self.home, self.clock, fit, self._uses)

    def _solve(self, posed: Posed, realization: int, extras: int) -> records.Record:
        if not all(stage.algorithm.is_ready(stage.options) for stage in self.method.stages()):
            self.clock(START_UP)
            self._prepare_stages()
            self.clock(SOLVING)
        if extras & records.MEMORY:
            reset_peak_memory(self.algorithm.process(self.method.options))
        if self.experiment.entry.has_own_stage and realization < TRIED_WITH_CORRECTIONS:
            extras |= records.ADVICE
        with self.home:
            solution, record = self._timed_warm(posed.seen, realization)
            if extras & records.MEMORY:
                record["peak_memory_mb"] = peak_memory_mb(self.algorithm.process(self.method.options))
            asked = (
                for_the_sum_rate(posed.seen, self.method.hardware).problem if self.method.is_baseline else posed.seen
            )
            record = verdict(posed.truth, solution, extras, asked, self.experiment.repair) | record
        if self.start_s > 1:  # A replay would pay it again.
            record["start_s"] = self.start_s
        return record | {"train_s": self.model.trained.train_s} if self.model else record

    def _timed_warm(self, problem: Problem, realization: int) -> tuple[Solution, dict[str, float]]:
        """A timed solve.

        It is repeated if it compiled something or imported a module, so that neither is in its time.
        """
        first, modules, before = self.identity not in _warm, len(sys.modules), compiling_s()
        _warm.add(self.identity)
        solution, times = self._timed(problem, realization)
        if self.algorithm.timing != "measured":  # An interpreter parses a file at its first call.
            again = first and times.get("runtime_s", 1) < 1
        else:
            compiled_much = compiling_s() - before > 0.02 * times["runtime_s"]
            again = (first and len(sys.modules) > modules) or (compiled_much and not self.always_compiles)
        if not again or self.experiment.replayed:
            return solution, times
        self.clock(SOLVING)
        before = compiling_s()
        solution, times = self._timed(problem, realization)
        self.always_compiles = compiling_s() > before  # Then that is a part of the method.
        return solution, times

    def _timed(self, problem: Problem, realization: int) -> tuple[Solution, dict[str, float]]:
        given = self.given | {"realization": realization, "model": self.model and self.model.value}
        method, given = self._fresh_method(), {name: given[name] for name in self.algorithm.needs}
        rng = seeded(self.experiment.point.seed, realization)
        try:
            cpu, began = cpu_time(), time.perf_counter()
            solution = method.solve(problem, rng, **given)
            times: dict[str, Any] = {"runtime_s": time.perf_counter() - began, "cpu_s": cpu_time() - cpu}
        finally:
            if self.model:
                self.model.after_solve()
        if (self.algorithm.timing != "measured" or method.from_pilots) and isinstance(solution, TimedSolution):
            times = {name: getattr(solution, name) for name in times if getattr(solution, name) is not None}
        return solution, times | (dict(getattr(solution, "measures", {})) if method.from_pilots else {})

    def _describe(self, error: BaseException) -> str:
        objective = get_objective(self.experiment.scenario.objective)
        functions = [stage.algorithm.function for stage in self.method.stages()]
        return failure_in(error, *functions, self.algorithm.train, None if objective.is_shipped else objective.function)

    def _uses(self) -> Dependencies:
        own = self.home.uses(self.known)
        for algorithm in (stage.algorithm for stage in self.method.stages()):
            if isinstance(algorithm.home, Scope):
                used = algorithm.home.uses(_codes[algorithm.name, algorithm.file][1])
                if used != self.remembered.get(algorithm.name, {}):
                    compiled.remember(algorithm.home.cache, used)
                    self.remembered[algorithm.name] = used
        return super()._uses() | (self.model.trained.uses if self.model else {}) | own
