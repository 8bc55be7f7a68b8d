"""The starting points of a solve: their power, their discrete variables and the users that they serve."""

import math
from dataclasses import replace

import numpy as np

import bench

from .choices import allowed, discrete_only
from .lagrangian import Functions, design_at, log_margins, outcome_of
from .optimiser import AugmentedLagrangian, SmoothProblem
from .parametrisation import ALL_STREAMS, EXTRA_STREAMS, LOWEST_LEVEL, NO_STREAM, Parametrisation
from .scale import Scale

LEVEL_STEP = math.log(10) / 2  # The power of the start is chosen in steps of 10 dB.
FEWEST_LEVELS = 3
FAINT_BPCU = 1e-3  # No lower power is tried once the sum rate is under this.
NEARLY = 1.1  # A start that misses its constraints by this factor more than another counts as equally infeasible.
FAR_VIOLATION = 3.0  # Beyond this, the logarithmic margins level off, so a small difference is a large one.
FACTORS, NEGLIGIBLE_COST = 10.0 ** -np.arange(25), 0.5  # of the scan of an interval
MOST_ENUMERATED = 64  # the most combinations of discrete variables that are all tried
STARTS_FOR_EACH = 2  # of those combinations
PLATEAU_ITER, RATE_FACTORS = 20, (1.25, 1.6, 2.5, 5.0, 20.0)  # for the search for a gradient
FAINT = 1e-4  # the factor with which the extra streams return after that search, so that they can grow if they help
FAINT_EXTRA = 0.1  # the same for a given solution that has none
FOCUS_ITER = 8  # the iterations that turn the surface towards one user
EXTRA_GAINS = (1.0, 5.0)  # The starts take these factors on the extra streams in turn.
UNPROJECTED = (NO_STREAM, EXTRA_STREAMS, NO_STREAM, ALL_STREAMS, EXTRA_STREAMS)  # The starts take these in turn.


def prepared(
    problem: bench.Problem,
    hardware: bench.Surface,
    layout: Parametrisation,
    functions: Functions,
    tol: float,
    point: bench.Real,
) -> tuple[SmoothProblem, float, dict[str, float]]:
    """What the starts share, their level of the power and their contraction of each interval, from one random point."""
    smooth = SmoothProblem(problem, hardware, layout, functions, Scale(1, 1.0, False), tol)
    smooth.discrete_only = discrete_only(smooth)
    point = layout.changed(point, angle=0.0)  # A side with almost no time would miss its targets at any power.
    point = allowed(AugmentedLagrangian(smooth, point, NO_STREAM), np.random.default_rng(0)).point
    level, smooth.scale = level_and_scale(problem, hardware, layout, point)
    factors = interval_factors(smooth, layout.changed(point, level=level))
    if any(factor < 1 for factor in factors.values()):
        values = layout.own.shrunk(problem, layout.own.values(problem, layout.split(point)["own"]), factors)
        point = layout.changed(point, own=layout.own.entries(problem, values))
        level, smooth.scale = level_and_scale(problem, hardware, layout, point)
    return smooth, level, factors


def level_and_scale(
    problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation, point: bench.Real
) -> tuple[float, Scale]:
    """The level of the power at which to start, and the scale of the objective, from one point at many powers.

    The level is the best one that meets the constraints or, if none does, the lowest that comes about as near as any.
    So it does not depend on how generous the budget is. Among equal values, the largest margins decide.
    """
    values, violations, least_margins = list[float](), list[float](), list[float]()
    for level in np.arange(0, LOWEST_LEVEL, -LEVEL_STEP):
        design = design_at(problem, hardware, layout, layout.changed(point, level=level), NO_STREAM)
        outcome = outcome_of(problem, hardware, *design)
        values.append(float(outcome.value))
        violation = np.linalg.norm(np.minimum(log_margins(outcome.margins), 0.0))
        violations.append(math.inf if math.isnan(violation + values[-1]) else float(violation))
        least_margins.append(float(outcome.margins.min(initial=math.inf)))
        if len(values) >= FEWEST_LEVELS and not outcome.sum_rate >= FAINT_BPCU:
            break
    objective = bench.get_objective(problem.objective)
    near = [index for index, violation in enumerate(violations) if violation <= NEARLY * min(violations)]
    best = max(near, key=lambda index: (values[index] if objective.maximise else -values[index], least_margins[index]))
    slope = abs(values[best] - values[best + 1 if best + 1 < len(values) else best - 1]) / (2 * LEVEL_STEP)
    return -best * LEVEL_STEP, Scale.of(objective, values, slope)


def interval_factors(smooth: SmoothProblem, point: bench.Real) -> dict[str, float]:
    """The factor by which to contract each `Interval` for the starts, if its bounds are far too generous.

    It is the largest power of 10 at which the constraints are as nearly met, and the cost is almost as low, as at any.
    """
    problem, layout, factors = smooth.problem, smooth.layout, dict[str, float]()
    values, start = (
        layout.own.values(problem, layout.split(point)["own"]),
        AugmentedLagrangian(smooth, point, NO_STREAM),
    )
    for name in layout.own.intervals:
        scan = (layout.own.shrunk(problem, values, factors | {name: factor}) for factor in FACTORS)
        found = np.array([start.responses(layout.changed(point, own=layout.own.entries(problem, x))) for x in scan])
        violations = np.linalg.norm(np.minimum(found[:, 1:], 0.0), axis=1)
        violations[np.isnan(found).any(axis=1)] = math.inf
        nearly = NEARLY if violations.min() < FAR_VIOLATION else 1.0
        costs = np.where(violations <= nearly * violations.min(), found[:, 0], math.inf)
        factors[name] = FACTORS[np.argmax(costs <= costs.min() + NEGLIGIBLE_COST)]
    return factors


def is_enumerated(layout: Parametrisation) -> bool:
    """Whether every combination of the discrete variables gets starting points of its own."""
    return layout.own.combinations() <= MOST_ENUMERATED


def random_starts(
    smooth: SmoothProblem, level: float, factors: dict[str, float], count: int, rng: np.random.Generator, defaults: bool
) -> list[AugmentedLagrangian]:
    """Optimisers at `count` random points, or at more if that many do not cover the enumerated discrete values.

    With `defaults`, the first has the default values of the objective's variables. All are contracted by `factors`.
    """
    problem, layout, starts = smooth.problem, smooth.layout, []
    discrete = list(layout.own.all_discrete()) if is_enumerated(layout) else [{}]
    for_each = max(math.ceil(count / len(discrete)), min(count, STARTS_FOR_EACH))
    favourites = rng.permutation(layout.rows)
    # Without a null space, an extra stream that is projected onto it could not grow.
    kinds = [each if layout.rows < problem.n_antennas else max(each, EXTRA_STREAMS) for each in UNPROJECTED]
    for turn in range(for_each):
        point = layout.changed(layout.random(problem, smooth.hardware, rng), level=level)
        values = layout.own.values(problem, layout.split(point)["own"])
        values = layout.own.shrunk(problem, problem.default_variables() if defaults and not turn else values, factors)
        gains = np.where(np.arange(problem.n_streams) < layout.rows, 1.0, EXTRA_GAINS[turn % len(EXTRA_GAINS)])
        point = layout.changed(point, free=layout.split(point)["free"] * gains)
        for chosen in discrete:
            own = layout.own.entries(problem, values | chosen)
            start = AugmentedLagrangian(smooth, layout.changed(point, own=own), kinds[turn % len(kinds)])
            starts.append((turn, start if chosen else allowed(start, rng)))
    least = min(start.discrete_violation for _, start in starts)
    return [_improved(each, turn, favourites, rng) for turn, each in starts if each.discrete_violation == least]


def _improved(
    start: AugmentedLagrangian, turn: int, favourites: bench.Index, rng: np.random.Generator
) -> AugmentedLagrangian:
    """The start with a schedule, if there are more streams than antennas, and off any plateau."""
    if len(favourites) > start.smooth.problem.n_antennas:
        start = _scheduled(start, favourites[turn % len(favourites)], rng if turn % 2 else None)
    return _off_plateau(start) if start.is_flat() else start


def starts_at(
    smooth: SmoothProblem, solution: bench.Solution, fits: bool, factors: dict[str, float], rng: np.random.Generator
) -> list[AugmentedLagrangian]:
    """Optimisers at a given solution. `fits` says whether the referee accepts it on this hardware.

    Silent extra streams get a faint signal, since they have no gradient at 0.
    """
    problem, layout, starts = smooth.problem, smooth.layout, []
    solution = replace(solution, variables=layout.own.shrunk(problem, dict(solution.variables), factors))
    faint = FAINT_EXTRA * layout.split(layout.random(problem, smooth.hardware, rng))["free"]
    faint[..., : solution.precoder.shape[-1]] = 0
    for unprojected in (NO_STREAM, EXTRA_STREAMS)[: 2 if problem.n_streams > layout.rows else 1]:
        point = layout.point_of(problem, smooth.hardware, solution, unprojected, fits)
        start = AugmentedLagrangian(
            smooth, layout.changed(point, free=layout.split(point)["free"] + faint), unprojected
        )
        starts.append(allowed(start, rng))
    return starts


def _scheduled(start: AugmentedLagrangian, favourite: int, rng: np.random.Generator | None) -> AugmentedLagrangian:
    """A start for more streams than antennas, whose surface is turned towards one stream.

    With a generator, it serves only that stream and a random choice of others, as many as there are antennas. A
    problem that must serve every user keeps its start.
    """
    layout, streams = start.smooth.layout, np.arange(start.smooth.layout.rows)
    order = np.where(streams == favourite, -1, rng.permutation(streams) if rng else streams)
    idle = np.argsort(np.argsort(order)) >= start.smooth.problem.n_antennas
    if not start.moved(start.point, idle).merit() < start.merit() + 1:
        return start
    return start.moved(layout.changed(start.point, surface=surface_for(start, favourite)), idle if rng else None)


def surface_for(optimiser: AugmentedLagrangian, stream: int) -> bench.Complex:
    """The free variables of the optimiser's surface, after a few iterations on the rate of one stream alone."""
    layout = optimiser.smooth.layout
    amplitudes = np.linalg.norm(layout.split(optimiser.point)["amplitudes"], axis=1, keepdims=True)
    alone = optimiser.moved(layout.changed(optimiser.point, amplitudes=amplitudes), np.arange(layout.rows) != stream)
    alone.minimise(FOCUS_ITER, for_sum_rate=True)
    return layout.split(alone.point)["surface"]


def _off_plateau(start: AugmentedLagrangian) -> AugmentedLagrangian:
    """Move a start at which the objective is flat to a place where it has a gradient, if one can be found.

    A design with a high sum rate may have one. If not, the objective gets that design's rates enlarged until it
    responds, as a secrecy rate does once they exceed the eavesdropper's, and it is optimised with those. The extra
    streams are silent meanwhile, since jamming all receivers would lead back to the plateau.
    """
    flat_value, unprojected, layout = start.value, start.parameters.unprojected, start.smooth.layout
    free = layout.split(start.point)["free"]
    extra = np.where(np.arange(free.shape[-1]) < layout.rows, 0.0, free)
    start.move_to(layout.changed(start.point, free=free - extra))
    start.minimise(PLATEAU_ITER, for_sum_rate=True)
    for factor in RATE_FACTORS:
        if start.value == flat_value != start.smooth.evaluate(start.point, unprojected, rate_factor=factor)[0]:
            start.minimise(PLATEAU_ITER, rate_factor=factor)
    return start.moved(layout.changed(start.point, free=layout.split(start.point)["free"] + FAINT * extra))
