"""An algorithm with its options and, if it works from pilots, its solver. Every solve begins here."""

import copy
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..model.errors import BenchError
from ..model.hardware import Surface
from ..model.pilots import Pilots
from ..model.problem import Problem, with_fields
from ..model.reductions import changed, for_the_sum_rate, to_two_hops
from ..model.solution import Solution
from . import gate
from .algorithm import Algorithm
from .from_pilots import Stages

TRAINED_ON_HOPS = "It was trained on two-hop approximations of the cascades, since it does not list cascades in takes=."


@dataclass(frozen=True)
class Method:
    """What solves a problem in one row of a run, or in one call of `bench.solve`.

    Attributes:
        algorithm: The registered algorithm.
        options: All its options.
        solver: The method that designs on its estimate, or that refreshes its precoder.
        is_baseline: Whether it is asked for the sum rate, whatever the problem's objective is.
    """

    algorithm: Algorithm
    options: Mapping[str, Any]
    solver: "Method | None" = None
    is_baseline: bool = False

    @cached_property
    def hardware(self) -> Surface:
        """The hardware model that its solutions must fit. That of an estimator is its solver's."""
        return (
            self.solver.hardware if self.algorithm.estimates and self.solver else self.algorithm.hardware(self.options)
        )

    @property
    def from_pilots(self) -> bool:
        """Whether it gets a sounding in place of the problem."""
        return self.algorithm.knows == "pilots"

    def stages(self) -> Iterator["Method"]:
        """Itself, and then its solver, if it has one."""
        yield from filter(None, [self, self.solver])

    def require_objective(self, objective: str) -> None:
        """Refuse an objective that it or its solver does not declare."""
        asked = "sum_rate" if self.is_baseline else objective
        if self.solver and not self.solver.algorithm.solves(asked):
            raise BenchError(
                f"'{self.algorithm.name}' designs with pilots.solver={self.solver.algorithm.name}, which does not "
                f"declare the objective {asked}. Choose another, such as pilots.solver=auto_star."
            )
        gate.require_objective(self.algorithm, asked)

    def _require_fitting_solver(self, n_elements: int) -> None:
        """Refuse a refresh by a solver whose hardware serves the users in another way than the method's own."""
        if not self.solver:
            return
        own, other = self.hardware, self.solver.hardware
        if own.time_split != other.time_split:
            difference = "splits time"
        elif other.name == "reflect" and own.transmits(n_elements):
            difference = "serves the users behind it"
        else:
            return
        raise BenchError(
            f"pilots.refresh designs the precoder of '{self.algorithm.name}' with pilots.solver, but only one of "
            f"their surfaces '{own.name}' and '{other.name}' {difference}. Choose another pilots.solver."
        )

    def require_combinable(self, problem: Problem, circumstances: Collection[str] = ()) -> None:
        """Refuse a pair of features that cannot be combined, among the problem's, its own and the circumstances."""
        if self.from_pilots:
            pilots = problem.pilots or Pilots()
            own = {"pilots": True, "refresh": self._refreshes(problem), "coherence": pilots.coherence is not None}
            circumstances = [*circumstances, *(name for name, applies in own.items() if applies)]
            self._require_fitting_solver(problem.n_elements)
        gate.require_combinable(self.algorithm, self.hardware, problem, circumstances)

    def require_able(self, problem: Problem) -> None:
        """Raise the refusal that a solve of this problem would meet, without running any algorithm."""
        self.require_combinable(problem)
        self.require_objective(problem.objective)
        if not self.from_pilots:
            gate.reductions(self.algorithm, self.hardware, problem, self.is_baseline)

    def advice(self, problem: Problem) -> list[str]:
        """The warnings of its stages about this problem, which are worth knowing before it is solved."""
        texts = []
        for stage in (each for each in self.stages() if each.algorithm.advise):
            asked = None
            try:
                with stage.algorithm.home:
                    asked = replace(stage, is_baseline=self.is_baseline).as_taken(problem)
                    texts.append(stage.algorithm.advise(asked, stage.options))  # type: ignore[misc]
            except Exception as error:  # A solve will report any error but the function's own refusal.
                if asked is not None and type(error) is BenchError:
                    raise
        return list(filter(None, texts))

    def as_taken(self, problem: Problem) -> Problem:
        """The problem as it gets it, or as its training function does if it works from pilots."""
        if not self.from_pilots:
            steps = gate.reductions(self.algorithm, self.hardware, problem, self.is_baseline)
            return steps[-1].problem if steps else problem
        problem = self._as_asked(problem)
        return to_two_hops(problem, self.hardware).problem if self._trains_on_hops(problem) else problem

    def solve(self, problem: Problem, rng: np.random.Generator, /, **given: Any) -> Solution:
        """Solve a problem. `given` holds the arguments that the algorithm `needs`, such as its model."""
        self.require_combinable(problem)
        if self.from_pilots:
            return self._from_pilots(problem, rng, given)
        call = partial(self._on, self.hardware, rng, given)
        return gate.solve(self.algorithm, self.hardware, problem, call, self.is_baseline)

    def _on(self, hardware: Surface, rng: np.random.Generator, given: Mapping[str, Any], taken: Problem) -> Solution:
        """The algorithm's solution of a problem that it takes, marked with the hardware that it must fit."""
        return changed(self._call(copy.copy(taken), rng, given), surface=hardware)

    def _call(self, first: Any, rng: np.random.Generator, given: Mapping[str, Any]) -> Any:
        """Run the algorithm's function. Its options are copied, since it may be called twice and may change them."""
        options = {name: copy.deepcopy(x) if isinstance(x, list | dict) else x for name, x in self.options.items()}
        return self.algorithm.call(first, rng, options | dict(given))

    def _from_pilots(self, truth: Problem, rng: np.random.Generator, given: Mapping[str, Any]) -> Solution:
        self.require_objective(truth.objective)
        stages = Stages(truth, self.hardware, rng, self._refreshes(truth))
        stages.notes += [TRAINED_ON_HOPS] if self._trains_on_hops(truth) else []
        known, own = stages.estimate(partial(self._call, given=given), self._as_asked(truth))
        if own is None:
            solution = stages.design(partial(self._design, rng=rng), known)
        else:
            solution = for_the_sum_rate(known, self.hardware).restore(own) if self.is_baseline else own
        if stages.refreshes:
            design = partial(self._design, rng=rng, start=solution)
            solution = stages.refresh(design, None if own else known, solution, self.is_baseline)
        return stages.result(solution)

    def _design(self, known: Problem, rng: np.random.Generator, start: Solution | None = None) -> Solution:
        """Its solver's solution. A solver that takes a fixed surface and has the option `start` begins at `start`."""
        solver = self._solver_for(known)
        is_warm = start and "start" in solver.options and "fixed_surface" in solver.algorithm.takes
        call = partial(solver._on, self.hardware, rng, {"start": start} if is_warm else {})
        return gate.solve(solver.algorithm, self.hardware, known, call, self.is_baseline, is_stage=True)

    def _solver_for(self, problem: Problem) -> "Method":
        """Its solver, which cannot take a fixed surface that only the method's own hardware can have."""
        if self.solver is None:
            raise BenchError(f"'{self.algorithm.name}' needs a solver for its estimate. Call it through bench.solve.")
        if problem.fixed_surface is None or not gate.misfit(problem, self.solver.hardware):
            return self.solver
        takes = tuple(word for word in self.solver.algorithm.takes if "fixed_surface" not in word)
        return replace(self.solver, algorithm=replace(self.solver.algorithm, takes=takes))

    def _refreshes(self, problem: Problem) -> bool:
        return bool(problem.pilots and problem.pilots.refresh) and not self.algorithm.sets_surface

    def _as_asked(self, problem: Problem) -> Problem:
        return with_fields(problem, objective="sum_rate") if self.is_baseline else problem

    def _trains_on_hops(self, problem: Problem) -> bool:
        return bool(self.algorithm.train) and problem.cascades is not None and "cascades" not in self.algorithm.takes


def needs_solver(algorithm: Algorithm, pilots: Pilots | None) -> bool:
    """Whether the algorithm needs the solver of these pilots, for its estimate or for the refresh."""
    return algorithm.knows == "pilots" and (algorithm.estimates or bool(pilots and pilots.refresh))
