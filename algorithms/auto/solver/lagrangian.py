"""The augmented Lagrangian of an objective with inequality constraints."""

from collections.abc import Callable
from typing import Any, NamedTuple

import bench

from .parametrisation import Design, Parametrisation
from .scale import cost
from .variables import Array, Values

FLOOR = -0.99


class LagrangianParameters(NamedTuple):
    """The numbers that change between the rounds of an optimisation. JAX gets all but the last as one vector."""

    weight: float  # This and the next two are the arguments of `cost`.
    reference: float
    takes_logarithm: float
    penalty: float  # the weight of the quadratic penalty
    softness: float  # the relative width over which `bench.smallest` is smoothed
    unprojected: float  # see `Parametrisation.design`
    slack: float  # the margin that each constraint is to keep
    for_sum_rate: float  # 1 puts the sum rate in the place of the whole problem, to improve a starting point
    rate_factor: float  # on the rates that the objective gets; it is above 1 only to leave a plateau
    multipliers: bench.Real
    sizes: Array = 1.0  # of each entry of the point, relative to the usual one; finite differences scale their steps so


class Outcome(NamedTuple):
    """The objective's result for a design."""

    value: Array
    margins: Array  # of all constraints, as one vector
    sum_rate: Array


Gradient = Callable[[bench.Real, LagrangianParameters], tuple[float, bench.Real]]


class Functions(NamedTuple):
    """What the optimisation needs at a point."""

    gradient: Gradient  # the augmented Lagrangian and its gradient
    # The objective's value and the margins, for `unprojected`, a softness or None, and a factor on the rates.
    outcome: Callable[[bench.Real, float, float | None, float], tuple[float, bench.Real]]


def log_margins(margins: Array) -> Array:
    """ln(1 + margin), continued along its tangent below FLOOR.

    Without the logarithm, the cost could outweigh any violation of a constraint by letting the power fall.
    """
    xp = bench.namespace(margins)
    return xp.log1p(xp.maximum(margins, FLOOR)) + xp.minimum(margins - FLOOR, 0.0) / (1 + FLOOR)


def design_at(
    problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation, point: Array, unprojected: Array
) -> tuple[Design, Values]:
    """The design and the objective's own variables that a point stands for."""
    variables = layout.own.values(problem, point[: layout.own.size])
    placed = problem.with_variables(variables)
    return layout.design(placed, placed, hardware, point, unprojected), variables


def outcome_of(
    problem: bench.Problem,
    hardware: bench.Surface,
    design: Design,
    variables: Values,
    softness: Array = None,
    rate_factor: Array = 1.0,
    rates: Array = None,
) -> Outcome:
    """Evaluate the objective. The last three arguments are those of `bench.score`."""
    solution = bench.Solution(*design[:4], surface=hardware, variables=variables)
    found: Any = bench.score(problem, solution, rates, softness, rate_factor)
    margins = bench.namespace(design.margins).concatenate([design.margins, *found.margins.values()])
    return Outcome(found.value, margins, found.rates.sum())


def penalty_term(margins: Array, parameters: LagrangianParameters) -> Array:
    """What the constraints add to the cost, in the form of Powell, Hestenes and Rockafellar."""
    multipliers, penalty = parameters.multipliers, parameters.penalty
    updated = bench.namespace(margins).maximum(multipliers - penalty * (log_margins(margins) - parameters.slack), 0.0)
    return (updated**2 - multipliers**2).sum(-1) / (2 * penalty)


def augmented_lagrangian(outcome: Outcome, parameters: LagrangianParameters) -> Array:
    """The function that L-BFGS-B minimises."""
    xp = bench.namespace(outcome.margins)
    own = cost(outcome.value, *parameters[:3]) + penalty_term(outcome.margins, parameters)
    return xp.where(parameters.for_sum_rate > 0, -xp.log(outcome.sum_rate + 1e-100), own)
