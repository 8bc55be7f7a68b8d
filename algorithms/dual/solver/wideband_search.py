"""The multi-start for subcarriers and for several budgets. It finds the surface on a subset of the subcarriers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench import REFLECTING, TRANSMITTING, Complex, Index, Problem, Real

from ..._core.channel import NormalisedChannel, subcarriers
from .optimiser import STAGE_ITER
from .wideband_optimiser import WidebandOptimiser

FIRST_SUBSET, GROWTH = 16, 8  # the subcarriers of the multi-start, and the factor to those of each further stage
ROUNDS = ((12, 16), (4, 20))  # of the multi-start: how many starts take part, and for how many iterations
OVERLOADED = 3  # the factor on those numbers of starts, with more streams than antennas
FOCUS_ITER = 5  # the iterations in which a start turns the surface towards one user
REVIVED = 0.3  # A stream that is given another chance gets this fraction of the mean amplitude.
REFINED = 3  # the starts that are continued onto discrete hardware
Refine = Callable[[Any], Any]  # continues an optimiser, and returns it
LOOSE = 30  # the factor on `tol` in a stage that is not the last


def spread_over(count: int, size: int) -> Index:
    """The indices of `size` of `count` subcarriers: the middles of equal parts of the band."""
    return ((np.arange(size) + 0.5) * count / size).astype(int)


@dataclass
class WidebandSearch:
    """Makes the local optimisations of one problem, and runs them."""

    problem: Problem
    channel: NormalisedChannel
    rng: np.random.Generator
    random_surface: Callable[[], tuple[Complex, Complex]]
    parametrisation: int
    max_iter: int
    tol: float
    min_share: float  # negative without time splitting

    def __post_init__(self) -> None:
        self.channel = self.channel if self.problem.is_wideband else subcarriers(self.channel, None)
        sizes, count = [FIRST_SUBSET], self.problem.n_subcarriers
        while 2 * sizes[-1] * GROWTH <= count:
            sizes.append(sizes[-1] * GROWTH)
        subsets = [spread_over(count, size) for size in sizes if size < count]
        self.stages: list[Index] = [*subsets, np.arange(count)]
        self.links = [*(subcarriers(self.channel, each) for each in subsets), self.channel]

    def optimisers(self, starts: int | None, refine: Refine | None) -> Iterator[WidebandOptimiser]:
        """The finished optimisations: from `starts` random surfaces, or from the best of a multi-start.

        Under time splitting, both limits of the time share are local optima, so each gets optimisations of its own.
        `refine` continues each onto discrete hardware. The best start then need not end best, so more go to the end.
        """
        limits = ((np.pi / 2, TRANSMITTING), (-np.pi / 2, REFLECTING)) if self.min_share >= 0 else ()
        for angle, idle_side in (*limits, (0.0, None)):
            served = (self.channel.weights > 0) & ((self.channel.side != idle_side) | (self.min_share != 0))
            equal = np.ones(self.problem.power_groups)
            if starts is None:
                chosen = self._best_starts(angle, served)[: REFINED if refine else 1]
            else:
                chosen = [self._start(angle, served, equal, turn) for turn in range(starts)]
            for optimiser in (self._finished(each, served) for each in chosen):
                yield refine(optimiser).rescheduled(self.max_iter, self.tol) if refine else optimiser

    def _optimiser(self, stage: int, surface: tuple[Complex, Complex], multipliers: Real) -> WidebandOptimiser:
        model = self.parametrisation, self.min_share, self.problem.user_antennas
        return WidebandOptimiser(self.links[stage], surface, *model, multipliers)

    def _start(self, angle: float, served: Index, multipliers: Real, turn: int) -> WidebandOptimiser:
        """A random start. Every second one has turned its surface towards one user, and has random amplitudes."""
        optimiser = self._optimiser(0, self.random_surface(), multipliers)
        optimiser.inner[-1], usual = angle, optimiser.amplitudes * served
        if turn % 2 and served.sum() > 1:
            is_favourite = np.arange(len(served)) == np.flatnonzero(served)[turn // 2 % served.sum()]
            optimiser.amplitudes[:] = usual * is_favourite * np.sqrt(served.sum())
            optimiser.step(min(FOCUS_ITER, self.max_iter), self.tol)
            usual *= np.where(is_favourite, 1.5, 0.2 + self.rng.random(len(served)))
        optimiser.amplitudes[:] = usual
        optimiser.select_users(min(self.max_iter // 2, STAGE_ITER), self.tol)
        return optimiser

    def _best_starts(self, angle: float, served: Index) -> list[WidebandOptimiser]:
        """Several starts after a few iterations, with the best first.

        With several budgets, a ranking at fixed multipliers can mislead. So there is one at equal multipliers and one
        at those of its winner, and the two winners are compared within the budgets.
        """
        first = self._ranked(angle, served, np.ones(self.problem.power_groups))
        if self.problem.power_groups == 1:
            return first
        brief = min(self.max_iter, STAGE_ITER // 2), LOOSE * self.tol
        second = self._ranked(angle, served, first[0].ascend(*brief).multipliers)
        return [*sorted([first[0], second[0].ascend(*brief)], key=lambda each: -each.rate), *second[1:]]

    def _ranked(self, angle: float, served: Index, multipliers: Real) -> list[WidebandOptimiser]:
        """The starts that are left after the rounds of a multi-start at these multipliers, with the best first."""
        # With more streams than antennas, the local optima differ most in which streams are served.
        factor = OVERLOADED if served.sum() > self.problem.n_antennas else 1
        candidates = everyone = [self._start(angle, served, multipliers, turn) for turn in range(factor * ROUNDS[0][0])]
        for count, steps in ROUNDS:
            candidates = candidates[: factor * count]
            for each in candidates if factor > 1 or len(candidates) < len(everyone) else ():
                each.exchange_streams()
            candidates = [each.step(min(steps, self.max_iter), self.tol) for each in candidates]
            candidates.sort(key=lambda each: -each.rate)
        candidates[0].iterations = sum(each.iterations for each in everyone)
        return candidates

    def _finished(self, optimiser: WidebandOptimiser, served: Index) -> WidebandOptimiser:
        """Optimise on ever more subcarriers. Each stage first finds the powers for the surface that it gets."""
        for stage, indices in enumerate(self.stages):
            if stage:
                nearest = np.abs(indices[:, None] - self.stages[stage - 1]).argmin(axis=1)
                optimiser = self._extended(optimiser, stage, nearest, served)
            tol = self.tol * (1 if stage == len(self.stages) - 1 else LOOSE)
            optimiser.ascend(self.max_iter, tol).rescheduled(self.max_iter, tol)
        return optimiser

    def _extended(self, last: WidebandOptimiser, stage: int, nearest: Index, served: Index) -> WidebandOptimiser:
        """The optimiser of the next stage, whose subcarriers start with about the amplitudes of their `nearest`."""
        optimiser = self._optimiser(stage, last.surface, last.multipliers)
        optimiser.inner[-1], optimiser.iterations = last.inner[-1], last.iterations
        amplitudes = np.abs(last.amplitudes[nearest])
        amplitudes = np.maximum(amplitudes, REVIVED * amplitudes.mean()) * served
        optimiser.amplitudes *= amplitudes / (np.sqrt((amplitudes**2).mean()) or 1.0)
        optimiser.refresh()
        optimiser.moves_surface = False
        optimiser.select_users(min(self.max_iter // 2, STAGE_ITER), self.tol)
        optimiser.step(min(self.max_iter, STAGE_ITER), LOOSE * self.tol)
        optimiser.moves_surface = True
        return optimiser
