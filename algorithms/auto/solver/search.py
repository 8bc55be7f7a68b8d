"""The search among local optima: a multi-start, and a local search over the discrete decisions."""

import itertools
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import bench

from .intervals import free_contractions, long_steps, revived
from .optimiser import AugmentedLagrangian
from .rounding import element_moves, rounded, turned_and_rounded
from .starts import is_enumerated, surface_for
from .variables import Move

KEPT_SHARE = 1 / 3  # of the candidates that go on after a round of the multi-start
START_ITERS, NEIGHBOUR_ITERS = (40, 140), (12, 18, 30)  # the iterations of its rounds; the last number is repeated
REVIVED_ITERS = (40, 40)  # the same among neighbours whose own variables start anew
GIVEN_ITERS = (10,)  # the same among the solutions of other algorithms
ROUND_ITER, MOST_ROUNDS = 150, 30  # of the optimisation to the end
# After this many iterations without convergence, SLSQP goes on, unless its cubic cost rules it out at that size.
SPARSE_ITER, MOST_DENSE, DENSE_ITER = 150, 400, 300
RESTORING_ITER, RESTORING_ROUNDS = 15, 4  # of the return to the feasible set
MOST_NEIGHBOURS, MOST_PASSES = 24, 6  # of the local search
MOST_MOVES = 60  # of each kind and variable, that a pass of the local search looks at
MOST_ELEMENT_MOVES, PAIRED = 200, 8  # the moves of single elements that it looks at, and the best that it pairs
SAME_VALUE = 0.01  # A start has reached the best value if its cost is within this.
NARROW_MISS, CONFIRMING_ROUNDS, CONFIRMING_ITER = -0.05, 4, 30  # of a start that is to confirm that value
AGREEING, AGREEING_SEARCHES = 2, 3  # the starts that must do so, without and with a search over discrete decisions
COARSE = 0.05  # Hardware counts as coarse if rounding raises the cost by more than this.
GOLDEN = 0.618  # Multiples of this share of a full circle spread the common phases of further starts evenly.
TURN = 0.25  # how far the surface is turned towards a stream that is added to the schedule
UNSERVED = 0.03  # A stream under this fraction of the strongest one's amplitude counts as not scheduled.


class Incumbent:
    """The best solution so far by the referee's result. Meeting the constraints counts before the value."""

    def __init__(self, problem: bench.Problem) -> None:
        self.problem, self.began = problem, time.perf_counter()
        self.sign = 1 if bench.get_objective(problem.objective).maximise else -1
        self.rank, self.value = (False, -math.inf), math.nan
        self.solution: bench.Solution | None = None
        self.history, self.times = list[float](), list[float]()

    def offer(self, solution: bench.Solution) -> None:
        """Keep the solution if it is the best."""
        result = bench.evaluate(self.problem, solution)
        worst_margin = min((each.min(initial=0.0) for each in result.margins.values()), default=0.0)
        rank = result.met, self.sign * result.value if result.met else worst_margin
        if self.solution is None or rank > self.rank:
            self.rank, self.value, self.solution = rank, result.value, solution
        self.history.append(self.value)
        self.times.append(time.perf_counter() - self.began)

    def accepts(self, solution: bench.Solution, hardware: bench.Surface) -> bool:
        """Offer another algorithm's solution. Returns whether the referee accepts it on this hardware."""
        fields = solution.precoder, solution.reflect, solution.transmit, solution.time_share
        try:
            self.offer(bench.Solution(*fields, surface=hardware, variables=solution.variables))
        except bench.InfeasibleError:
            return False
        return True

    def offer_from(self, optimiser: AugmentedLagrangian) -> None:
        """Offer an optimiser's design, if that fits the hardware."""
        if optimiser.is_rounded:
            self.offer(optimiser.solution())

    def is_reached_by(self, optimiser: AugmentedLagrangian) -> bool:
        """Whether the best solution meets the constraints, and the optimiser has come within 1% of its value.

        One that still misses a constraint narrowly is judged by its Lagrangian, which allows for that to first order.
        """
        cost, best = optimiser.smooth.scale.of_value, optimiser.smooth.scale.of_value(self.value)
        is_near = abs(optimiser.merit() - best) <= SAME_VALUE and optimiser.margins.min(initial=0.0) >= NARROW_MISS
        return self.rank[0] and bool(is_near or cost(optimiser.first_value) <= best + SAME_VALUE)

    def result(self) -> bench.Solution:
        """The best solution, with the history of the best value."""
        assert self.solution
        return replace(self.solution, history=np.array(self.history), history_s=np.array(self.times))


class Result(NamedTuple):
    """The end of a search."""

    best: AugmentedLagrangian
    others: list[AugmentedLagrangian]  # the other starts, as far as each has got
    evidence: bench.Evidence


def search(
    randoms: list[AugmentedLagrangian],
    given: list[AugmentedLagrangian],
    count: int,
    incumbent: Incumbent,
    max_iter: int,
    rng: np.random.Generator,
) -> Result:
    """Follow the most promising starts to their ends, one after the other, until enough agree on the best value.

    `count` is the number of random starts that was asked for. The given starts do not compete with those, since they
    would win by their head start alone.
    """
    smooth, (first, *others) = randoms[0].smooth, ranked(randoms, START_ITERS, max_iter)
    unrounded = [each for each in (first, *given) if not each.is_rounded]
    continuous = unrounded and finish(min(unrounded, key=AugmentedLagrangian.merit), incumbent, max_iter)
    # Where a local search chooses discrete decisions, the value of a start says little before it has done so.
    is_searched = bool(smooth.layout.relaxed) or not is_enumerated(smooth.layout)
    most = len(given) + (count if is_searched else math.ceil(KEPT_SHARE * count))
    waiting, ends = [first, *given, *others], list[AugmentedLagrangian]()
    is_coarse = False
    while waiting and len(ends) < most:
        end = waiting.pop(0)
        if is_coarse and end not in given and len(ends) % 3:
            end = turned_and_rounded(end, GOLDEN * len(ends))
        is_first = is_searched or not ends
        for _ in range(0 if is_first else CONFIRMING_ROUNDS):  # It goes on to its end only if it beats the best value.
            if not (end.converged or incumbent.is_reached_by(end)):
                end.optimise(min(CONFIRMING_ITER, max_iter))
        if is_first or end.merit() < min(each.merit() for each in ends) - smooth.tol:
            end = finish(rounded(end, max_iter, None if end is continuous else rng), incumbent, max_iter)
            if is_first or all(end.merit() < each.merit() - SAME_VALUE for each in ends):
                end = local_search(end, incumbent, max_iter, rng)
        ends.append(end)
        best = min(ends, key=AugmentedLagrangian.merit)
        at_best = sum(incumbent.is_reached_by(each) for each in (ends if is_searched else ends + waiting))
        is_ahead = any(each in given and (is_searched or each.merit() < best.merit() - smooth.tol) for each in waiting)
        is_coarse = bool(continuous and best.merit() > continuous.merit() + COARSE)
        if at_best >= (AGREEING_SEARCHES if is_searched else AGREEING) and not (is_ahead or is_coarse):
            break
    loss = None
    if continuous and incumbent.rank[0]:
        loss = round(100 * (1 - math.exp(min(continuous.merit() - smooth.scale.of_value(incumbent.value), 0.0))), 3)
    evidence = bench.Evidence(len(ends) if is_searched else len(ends + waiting), at_best, loss)
    return Result(best, [each for each in ends + waiting if each is not best], evidence)


def best_of_each_kind(starts: list[AugmentedLagrangian], max_iter: int) -> list[AugmentedLagrangian]:
    """Of starts that are not independent, the best one that fits the hardware, and the best one that is not rounded."""
    kinds = ([each for each in starts if each.is_rounded == is_rounded] for is_rounded in (True, False))
    return [ranked(each, GIVEN_ITERS, max_iter)[0].optimise(min(CONFIRMING_ITER, max_iter)) for each in kinds if each]


def ranked(candidates: list[AugmentedLagrangian], rounds: tuple[int, ...], max_iter: int) -> list[AugmentedLagrangian]:
    """The candidates with the best first, by successive halving: all get a short round, and ever fewer go on."""
    dropped: list[AugmentedLagrangian] = []
    for iterations in itertools.chain(rounds, itertools.repeat(rounds[-1])):
        if len(candidates) <= 1:
            break
        for each in candidates:
            each.optimise(min(iterations, max_iter))
        order, kept = sorted(candidates, key=AugmentedLagrangian.merit), math.ceil(KEPT_SHARE * len(candidates))
        candidates, dropped = order[:kept], order[kept:] + dropped
    return candidates + dropped


def finish(optimiser: AugmentedLagrangian, incumbent: Incumbent, max_iter: int) -> AugmentedLagrangian:
    """Run an optimiser until it has converged, and offer its solution after each round."""
    smooth = optimiser.smooth
    last = smooth.iterations + max_iter
    incumbent.offer_from(optimiser)
    for _ in range(MOST_ROUNDS):
        used = max_iter - (last - smooth.iterations)
        optimiser.is_dense = used >= SPARSE_ITER and (~smooth.layout.discrete).sum() <= MOST_DENSE
        if optimiser.converged or optimiser.stalled or smooth.iterations >= last:
            break
        optimiser.optimise(min(DENSE_ITER if optimiser.is_dense else ROUND_ITER, last - smooth.iterations))
        incumbent.offer_from(optimiser)
    # An optimisation that is cut short may lie just outside its constraints. A few steps with a high penalty mend that.
    restoring = optimiser
    for _ in range(RESTORING_ROUNDS):
        if restoring.margins.min(initial=0.0) >= 0:
            break
        restoring = restoring.stricter().optimise(min(RESTORING_ITER, max_iter))
        incumbent.offer_from(restoring)
    return optimiser


def local_search(
    best: AugmentedLagrangian, incumbent: Incumbent, max_iter: int, rng: np.random.Generator
) -> AugmentedLagrangian:
    """Move to a better neighbour as long as there is one. The continuous variables are optimised for each."""
    for _ in range(MOST_PASSES):
        neighbours = [*_other_schedules(best, rng), *_other_variables(best, rng), *free_contractions(best)]
        if not neighbours:
            break
        is_revived = any(np.ndim(each.parameters.sizes) == 0 for each in neighbours)
        rounds = REVIVED_ITERS if is_revived else NEIGHBOUR_ITERS
        other = ranked(neighbours, rounds, max_iter)[0].optimise(min(START_ITERS[0], max_iter))
        if other.merit() > best.merit() - best.smooth.tol:
            break
        if finish(other, incumbent, max_iter).merit() > best.merit() - best.smooth.tol:
            break
        best = other
    return best


def _other_schedules(best: AugmentedLagrangian, rng: np.random.Generator) -> Iterator[AugmentedLagrangian]:
    """The neighbours in which an idle stream is served too, or in place of a served one.

    With more users than antennas, the local optima differ most in which users are scheduled.
    """
    layout, idle = best.smooth.layout, best.weak_streams(UNSERVED)
    amplitudes, streams = np.abs(layout.split(best.point)["amplitudes"]), np.arange(len(idle))
    if idle.all():
        return
    pairs = list(itertools.product(streams[idle], [-1, *streams[~idle]]))
    chosen = [pairs[index] for index in rng.permutation(len(pairs))[:MOST_NEIGHBOURS]]
    turned = {added: surface_for(best, added) for added in sorted({added for added, _ in chosen})}
    for added, dropped in chosen:
        point = layout.changed(
            best.point,
            amplitudes=np.where(streams == added, amplitudes[:, ~idle].mean(), amplitudes),
            surface=(1 - TURN) * layout.split(best.point)["surface"] + TURN * turned[added],
        )
        yield best.moved(point, (idle & (streams != added)) | (streams == dropped))


def _other_variables(best: AugmentedLagrangian, rng: np.random.Generator) -> list[AugmentedLagrangian]:
    """The most promising neighbours in the objective's own variables and in the settings of discrete elements.

    They differ by one move, or by two of the best discrete ones. One more takes all moves that improve it at once.
    """
    layout = best.smooth.layout
    discrete = [] if is_enumerated(layout) else layout.own.discrete_moves(best.point, MOST_MOVES, rng)
    base = revived(best) if discrete else best
    if of_elements := element_moves(best, MOST_ELEMENT_MOVES, rng):
        base = base.restarted()
        discrete += of_elements

    def in_order(moves: list[Move]) -> list[tuple[AugmentedLagrangian, Move]]:
        """Those that change the result and keep the constraints on discrete variables, with the best first."""
        pairs = [(base.after(move), move) for move in moves]
        pairs = [pair for pair in pairs if pair[0].discrete_violation <= best.discrete_violation]
        return sorted((pair for pair in pairs if pair[0].merit() != base.merit()), key=lambda pair: pair[0].merit())

    singles = in_order(discrete)
    pairs = itertools.combinations([move for _, move in singles[:PAIRED]], 2)
    doubles = in_order([first | second for first, second in pairs if first.keys().isdisjoint(second)])
    continuous = in_order(layout.own.jumps(MOST_MOVES, rng) + long_steps(best))
    # A discrete move shows its worth only after an optimisation, so the continuous ones must not crowd it out.
    moves = singles + doubles[:PAIRED] + continuous[: max(MOST_NEIGHBOURS - len(singles), MOST_NEIGHBOURS // 3)]
    moves.sort(key=lambda pair: pair[0].merit())
    greedy, changed = base, set[int]()
    for neighbour, move in moves + continuous:
        if neighbour.merit() < base.merit() and changed.isdisjoint(move):
            further = greedy.after(move)
            if (further.discrete_violation, further.merit()) < (greedy.discrete_violation, greedy.merit()):
                greedy, changed = further, changed | set(move)
    return [neighbour for neighbour, _ in moves[:MOST_NEIGHBOURS]] + ([greedy] if changed else [])
