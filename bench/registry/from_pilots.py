"""The stages of a method that works from pilots: the estimation, the design on its estimate, and the refresh."""

import copy
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..machine import cpu_time
from ..model.errors import InfeasibleError
from ..model.estimates import Estimate, accuracy, after_refresh, as_problem, checked_estimate
from ..model.hardware import Surface
from ..model.pilots import Pilots
from ..model.problem import Problem
from ..model.reductions import changed
from ..model.solution import PilotSolution, Solution
from ..model.sounding import UPLINKS, Sounding, Uplink, unrelated
from . import gate

FULL_BLOCK = (
    "Where its pilots fill the whole coherence block, no time is left for data, and every rate is 0. Lower "
    "pilots.slots, or raise pilots.coherence."
)


def allowed_slots(problem: Problem, refreshes: bool) -> int:
    """The slots that the problem's pilots allow, within what a refresh leaves of a coherence block."""
    pilots, users = problem.pilots or Pilots(), problem.n_users
    slots = users * (problem.n_elements + 1) if pilots.slots is None else pilots.slots
    return slots if pilots.coherence is None else min(slots, max(pilots.coherence - (users if refreshes else 0), 0))


def open_sounding(problem: Problem, hardware: Surface, rng: np.random.Generator, slots: int) -> Sounding:
    """A sounding of the problem's channel with this many slots."""
    pilots = problem.pilots or Pilots()
    copied = ("n_users", "n_antennas", "n_elements", "side", "power", "noise", "weights", "objective", "rate_targets")
    link = Sounding(
        **{name: copy.copy(getattr(problem, name)) for name in copied},
        hardware=hardware,
        slots=slots,
        pilot_power=pilots.power or problem.power,
        pilot_noise=pilots.noise or float(problem.noise.mean()),
        coherence=pilots.coherence,
        objective_options=dict(problem.objective_options),
    )
    UPLINKS[link] = Uplink(problem, rng, np.zeros(problem.n_users))
    return link


@dataclass
class _Stopwatch:
    """The wall time and the CPU time of some calls."""

    wall_s: float = 0.0
    cpu_s: float = 0.0

    def call(self, function: Callable[..., Any], *arguments: Any, uplink: Uplink | None = None) -> Any:
        """Call a function and add its time, less that of the simulation. Another program reports its own time."""
        wall, cpu = time.perf_counter(), cpu_time()
        result = function(*arguments)
        wall, cpu = time.perf_counter() - wall, cpu_time() - cpu
        if uplink:
            wall, cpu = wall - uplink.wall_s, cpu - uplink.cpu_s
        self.wall_s += getattr(result, "runtime_s", None) or wall
        self.cpu_s += getattr(result, "cpu_s", None) or max(cpu, 0.0)
        return result


@dataclass
class Stages:
    """One solve from pilots. It alone holds the true problem; the method and its solver get what the pilots reveal.

    Attributes:
        truth: The true problem.
        hardware: The hardware of the patterns and of the design.
        rng: The generator from which those of the noise and of the method are derived.
        refreshes: Whether K further slots are to measure the effective channel, once the surface is set.
    """

    truth: Problem
    hardware: Surface
    rng: np.random.Generator
    refreshes: bool
    slots_used: int = 0
    notes: list[str] = field(default_factory=list)
    measures: dict[str, float] = field(default_factory=dict)
    estimation_time: _Stopwatch = field(default_factory=_Stopwatch)
    solver_time: _Stopwatch = field(default_factory=_Stopwatch)

    def estimate(
        self, method: Callable[[Sounding, np.random.Generator], Estimate | Solution], asked: Problem
    ) -> tuple[Problem, Solution | None]:
        """Let the method sound the channel. Returns the problem as it is then known, and the method's design, if any.

        `asked` is the true problem with the objective that the method is told.
        """
        slots = allowed_slots(asked, self.refreshes)
        link = open_sounding(asked, self.hardware, unrelated(self.rng, b"noise"), slots)
        uplink = UPLINKS[link]
        found = self.estimation_time.call(method, link, unrelated(self.rng, b"method"), uplink=uplink)
        if uplink.breach:
            raise InfeasibleError(uplink.breach)
        # An estimate that comes with its surface is of the effective channel already.
        self.refreshes = self.refreshes and not (isinstance(found, Estimate) and found.surface is not None)
        self.slots_used = uplink.slots_used + (link.n_users if self.refreshes else 0)
        if isinstance(found, Solution):  # It has revealed no estimate.
            blank = np.zeros((link.n_users, link.n_elements, link.n_antennas), complex)
            return self._known(Estimate(blank.sum(axis=1), blank)), found
        estimate = checked_estimate(found, self.truth)
        self.measures, remark = accuracy(estimate, self.truth, self.hardware)
        self.notes += [found.note, remark]
        return self._known(estimate.for_design or estimate, uplink.noise_energy(self.hardware, link.pilot_noise)), None

    def _known(self, estimate: Estimate, noise_energy: float = 0.0) -> Problem:
        known, remark = as_problem(estimate, self.truth.after_pilots(self.slots_used), self.hardware, noise_energy)
        self.notes += [remark, "" if known.data_share else FULL_BLOCK]
        return known

    def design(self, solver: gate.Call, known: Problem) -> Solution:
        """The solver's solution for the problem as it is known."""
        return self.solver_time.call(solver, known)

    def refresh(self, solver: gate.Call, known: Problem | None, first: Solution, is_baseline: bool) -> Solution:
        """Measure the effective channel under the first solution's surface, and design the precoder again.

        `known` is None for a method that has made its design without an estimate.
        """
        link = open_sounding(self.truth, self.hardware, unrelated(self.rng, b"refresh"), self.truth.n_users)
        if (surface := gate.surface_to_keep(self.truth, changed(first, surface=self.hardware))) is None:
            return first
        measured = link.measure(surface[0][None], surface[1][None])[0]
        noise = link.pilot_noise / (link.n_users * link.pilot_power)
        if known is None:
            refreshed = self._known(Estimate(measured, surface=surface, direct_error_variance=noise))
        else:
            refreshed = after_refresh(known, measured, noise, surface)
        return gate.with_new_precoder(first, refreshed, self.hardware, partial(self.design, solver), is_baseline)

    def result(self, solution: Solution) -> PilotSolution:
        """The solution with the slots, the times and the notes of all stages."""
        estimation, solver = self.estimation_time, self.solver_time
        kept = {name: value for name, value in vars(solution).items() if name in Solution.__dataclass_fields__}
        # A trace or a rate that was computed on an estimate says nothing about the true channel.
        kept |= {"history": None, "history_s": None, "sum_rate": None, "surface": self.hardware}
        kept |= {"slots_used": self.slots_used, "note": gate.joined(*self.notes, solution.note)}
        measures = {"slots_used": self.slots_used, "estimation_s": estimation.wall_s, "solver_s": solver.wall_s}
        return PilotSolution(
            **kept,
            runtime_s=estimation.wall_s + solver.wall_s,
            cpu_s=estimation.cpu_s + solver.cpu_s,
            measures=self.measures | measures,
        )
