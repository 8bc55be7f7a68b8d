"""Solves a problem: chooses which local optimisations to run and from where, and returns the best result."""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, TypedDict

import numpy as np
from pydantic import Field

from bench import REFLECTING, TRANSMITTING, Complex, Problem, Real, Solution, evaluate, get_surface

from ..._core.channel import NormalisedChannel, cascades_of, from_split_complex, normalise_any
from ..._core.options import Count, Tolerance
from . import batch as batch
from .mimo import with_filters
from .multistart import MultiStart, usual_steps
from .optimiser import MAX_ITER, TOL, Optimiser, best
from .parametrisations import CIRCLES, COUPLED, SPHERE
from .target_optimiser import TargetOptimiser
from .wideband_search import WidebandSearch, spread_over

OBJECTIVES = ("sum_rate", "max_min_rate", "min_power")
LOW_SNR_BPCU = 2.0  # The SNR counts as low if the sum rate is under this for each stream that could be sent.
IDLE_BPCU = 0.01  # A user with a lower rate counts as idle.
FAR_WEAKER = 0.01  # the ratio of two users' channel gains below which the first counts as far weaker
IGNORES_TARGETS = "It ignores rate targets with subcarriers or with several budgets. auto_star keeps them."
MIMO_TAKES = ("sum_rate+user_antennas",)
TAKES = ("sum_rate+user_antennas+subcarriers+power_groups",)
DIAGONAL_TAKES = (*TAKES, "cascades", "fixed_surface")  # of the algorithms that leave the whole problem to `solve`
ROUNDS = ((6, 8), (2, 12))  # of the multi-start for prescribed rates: how many starts take part, for how many steps
PARAMETRISATIONS = {"es": SPHERE, "coupled": COUPLED}  # The other hardware has fixed amplitudes.
Coefficients = tuple[Complex, Complex]


class SearchOptions(TypedDict, total=False):
    """The options of the search for a local optimum."""

    max_iter: Annotated[Count, Field(default=MAX_ITER)]
    tol: Annotated[Tolerance, Field(default=TOL)]
    starts: Annotated[Count | None, Field(default=None)]  # None: one start and the multi-start


class Options(SearchOptions, total=False):
    """The options of Dual-STAR and of its variants for passive diagonal surfaces."""

    streams: Annotated[Count | None, Field(default=None)]  # None: one for each antenna of a user
    design_subcarriers: Annotated[Count | None, Field(default=None)]  # None: all


def _unchanged(optimiser: Optimiser) -> Optimiser:
    return optimiser


def solve(
    problem: Problem,
    rng: np.random.Generator,
    hardware: str,
    max_iter: int = MAX_ITER,
    tol: float = TOL,
    starts: int | None = None,
    refine: Callable[[Optimiser], Optimiser] = _unchanged,
    min_share: float = 0.0,
    serve_all: bool = False,
    streams: int | None = None,
    design_subcarriers: int | None = None,
) -> Solution:
    """The best of several local optimisations from random surfaces of that hardware model.

    `refine` continues each of them, for example onto discrete phases. A surface that only reflects serves the users of
    its own side alone, unless `serve_all` is set.
    """
    began = time.perf_counter()
    if (fixed := problem.fixed_surface) is not None:
        plain = _without_surface(problem, fixed)
        solution = solve(plain, rng, hardware, max_iter, tol, starts, min_share=min_share, streams=streams)
        return replace(solution, reflect=fixed.reflect, transmit=fixed.transmit)
    only_reflecting = hardware == "reflect" and not serve_all
    options = max_iter, tol, starts, refine, min_share, serve_all, streams
    if problem.is_wideband and problem.n_subcarriers == 1:  # The narrowband solver also keeps any rate targets.
        solution = solve(_on_subcarriers(problem, 0), rng, hardware, *options)
        return replace(solution, precoder=solution.precoder[None])
    if design_subcarriers and design_subcarriers < problem.n_subcarriers:
        subset = spread_over(problem.n_subcarriers, design_subcarriers)
        order = np.argsort(np.asarray(problem.frequencies), kind="stable")
        first = solve(_on_subcarriers(problem, order[subset]), rng, hardware, *options)
        second = solve(replace(problem, fixed_surface=(first.reflect, first.transmit)), rng, hardware, *options)  # type: ignore[arg-type]
        return replace(second, history=None, history_s=None, converged=first.converged and second.converged)
    channel = normalise_any(problem, time_split=hardware == "ts", only_reflecting=only_reflecting, streams=streams)
    min_share = min_share if hardware == "ts" else -1.0
    if problem.is_wideband or problem.power_groups > 1:
        surface = partial(get_surface(hardware).random, problem.n_elements, rng)
        kind = PARAMETRISATIONS.get(hardware, CIRCLES)
        wideband = WidebandSearch(problem, channel, rng, surface, kind, max_iter, tol, min_share)
        found = best(wideband.optimisers(starts, None if refine is _unchanged else refine)).answer(problem, began)
        return found if problem.rate_targets is None else replace(found, note=IGNORES_TARGETS)
    if problem.user_antennas > 1:
        problem, on_hardware = replace(problem, rate_targets=None), refine

        def refine(optimiser: Optimiser) -> Optimiser:
            return on_hardware(with_filters(optimiser, problem.user_antennas, max_iter, tol))

    search = StartingPoints(problem, channel, rng, hardware, max_iter, tol, min_share, refine)
    if problem.objective != "sum_rate":
        return best(search.target_optimisers(starts, [search.surface()])).answer(problem, began)
    if problem.rate_targets is None:
        return best(search.sum_rate_optimisers(starts)).answer(problem, began)
    optimisers = list(search.sum_rate_optimisers(starts))
    met = [each for each in optimisers if (each.user_rates >= problem.rate_targets).all()]
    further = search.target_optimisers(starts, search.visited) if len(met) < len(optimisers) else ()
    return best(itertools.chain(met, further)).answer(problem, began)


def on_fixed_surface(
    problem: Problem, rng: np.random.Generator, hardware: str, free: Callable[[], Solution]
) -> Solution:
    """The optimised precoder on a random surface. `free` solves the sum-rate problem without targets."""
    is_network = problem.n_subcarriers * problem.power_groups > 1
    if problem.objective == "sum_rate" and problem.user_antennas == 1 and not (is_network or problem.is_wideband):
        solution = free()
        if problem.rate_targets is None or evaluate(problem, solution, hardware).met:
            return solution
        surface = solution.reflect, solution.transmit
    else:
        surface = get_surface(hardware).random(problem.n_elements, rng)
    hardware, starts = "reflect" if hardware == "reflect" else "es", None if is_network else 1
    solution = solve(_without_surface(problem, surface), rng, hardware, starts=starts)
    return replace(solution, reflect=surface[0], transmit=surface[1])


def _on_subcarriers(problem: Problem, index: Any) -> Problem:
    """The problem on some of its subcarriers. One index alone gives a narrowband problem."""
    links: Any = {name: getattr(problem, name)[index] for name in ("direct", "ris_user", "bs_ris")}
    return replace(problem, **links, frequencies=None)


def _without_surface(problem: Problem, surface: Coefficients) -> Problem:
    """The problem without elements whose direct links are the effective channel under this surface."""
    direct = problem.effective_channel(*surface)
    return replace(
        problem, direct=direct, ris_user=direct[..., :0], bs_ris=direct[..., :0, :], cascades=None, fixed_surface=None
    )


def _needs_focused_starts(optimiser: Optimiser) -> bool:
    """Whether random starts are likely to miss the best choice of the users whom the surface helps.

    That happens at a low SNR. It also happens where an idle user is far weaker than another until the surface turns to
    it.
    """
    channel, rates = optimiser.objective.channel, optimiser.user_rates
    wanted = channel.weights > 0
    streams = min(int(wanted.sum()), channel.direct.shape[1])
    if wanted.sum() < 2:
        return False
    if rates.sum() < LOW_SNR_BPCU * streams:
        return True
    if np.count_nonzero(rates > IDLE_BPCU) >= streams:
        return False
    gains = (np.abs(channel.direct) ** 2).sum(axis=1)
    gains += (np.abs(cascades_of(channel)) ** 2).sum(axis=(1, 2))
    return bool(gains[wanted].min() < FAR_WEAKER * gains[wanted].max())


@dataclass
class StartingPoints:
    """Makes the local optimisations of one problem, and runs them."""

    problem: Problem
    channel: NormalisedChannel
    rng: np.random.Generator
    hardware: str
    max_iter: int
    tol: float
    min_share: float  # negative without time splitting
    refine: Callable[[Optimiser], Optimiser]

    def __post_init__(self) -> None:
        self.parametrisation = PARAMETRISATIONS.get(self.hardware, CIRCLES)
        self.visited: list[Coefficients] = []  # by the sum rate's optimisers; those for targets start there

    def surface(self) -> Coefficients:
        """A random surface of the hardware model."""
        return get_surface(self.hardware).random(self.problem.n_elements, self.rng)

    def sum_rate_optimisers(self, starts: int | None) -> Iterator[Optimiser]:
        """The optimisations of the sum rate: from `starts` random surfaces, or from one and from the multi-start."""
        for _ in range(starts or 1):
            surface = self.surface()
            if self.problem.rate_targets is not None:
                self.visited.append(surface)
            first = self._optimised(list(self._optimisers_from(surface)))
            needs_focused_starts = all(map(_needs_focused_starts, first))
            yield from map(self.refine, first)
        if starts is None and self.channel.weights.any():
            for focused in (False, True) if needs_focused_starts else (False,):
                yield from map(self.refine, self.from_multistart(first[0], focused))

    def _optimised(self, optimisers: list[Optimiser]) -> list[Optimiser]:
        for optimiser in optimisers:
            optimiser.optimise(self.max_iter, self.tol)
        if self.problem.rate_targets is not None and self.min_share < 0:
            self.visited += [optimiser.surface for optimiser in optimisers]
        return optimisers

    def _optimisers_from(self, surface: Coefficients, amplitudes: Real | None = None) -> Iterator[Optimiser]:
        """The optimisers for one surface: one or, under time splitting, three.

        Both limits of the time share are local optima. Each gets an optimiser that stays there, and a third starts from
        1/2.
        """
        limits = ((np.pi / 2, TRANSMITTING), (-np.pi / 2, REFLECTING)) if self.min_share >= 0 else ()
        for angle, idle_side in (*limits, (0.0, None)):
            optimiser = Optimiser(self.channel, surface, self.parametrisation, self.min_share)
            optimiser.inner[-1] = angle
            if amplitudes is not None:
                optimiser.amplitudes[:] = amplitudes
            if self.min_share == 0:
                optimiser.amplitudes[self.channel.side == idle_side] = 0
            yield optimiser

    def from_multistart(self, first: Optimiser, focused: bool = False) -> list[Optimiser]:
        """The optimisations from the best point of a batch. `first` supplies the fixed amplitudes."""
        channel, elements = self.channel, self.problem.n_elements
        multistart = MultiStart(
            channel,
            batch.DiagonalRis(batch.single_precision(channel), self.parametrisation),
            batch.new_batch_memory(len(channel.side), self.problem.n_antennas, elements, first.objective.fixed),
            self.rng,
        )
        found = multistart.best_start(min(self.max_iter, usual_steps(elements)), focused)
        del multistart  # For a large surface, the batch takes more memory than everything else.
        if found is None:
            return []
        free, amplitudes, steps = found
        one, other = from_split_complex(free.reshape(2, 2, -1))
        if self.parametrisation == COUPLED:
            one, other = one + other, one - other
        if self.parametrisation != SPHERE:
            one, other = get_surface(self.hardware).project(one, other)
        optimisers = self._optimised(list(self._optimisers_from((one, other), amplitudes)))
        optimisers[0].iterations += steps
        return optimisers

    def target_optimisers(self, starts: int | None, surfaces: list[Coefficients]) -> Iterator[Optimiser]:
        """The optimisations for prescribed rates, from the given surfaces and from random ones.

        An evaluation then runs Newton's method, whose length differs between starting points. They cannot share SIMD
        lanes, so this multi-start runs them one after the other, and drops the worse ones in rounds.
        """

        def optimiser_from(surface: Coefficients) -> TargetOptimiser:
            return TargetOptimiser(self.problem, self.channel, surface, self.parametrisation, self.min_share)

        random_surfaces = [self.surface() for _ in range((starts or 1) - len(surfaces))]
        for surface in [*surfaces, *random_surfaces]:
            yield self.refine(optimiser_from(surface).optimise(self.max_iter, self.tol))
        if starts is None and self.problem.n_elements:
            candidates = [optimiser_from(self.surface()) for _ in range(ROUNDS[0][0])]
            for count, steps in ROUNDS:
                candidates = [each.ascend(min(steps, self.max_iter), self.tol) for each in candidates[:count]]
                candidates.sort(key=lambda each: -each.rate)
            yield self.refine(candidates[0].ascend(self.max_iter, self.tol))
