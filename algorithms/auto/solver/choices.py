"""Constraints that depend on the objective's discrete variables alone, such as a limit on the antennas that are on.

A penalty has no gradient for them, so the solver keeps to the discrete values that meet them.
"""

import numpy as np

from .optimiser import AugmentedLagrangian, SmoothProblem
from .parametrisation import NO_STREAM
from .variables import Array

TRIALS = 12  # the discrete values at which the margins are compared
OTHER_LEVEL, OTHER_RATES = -5.0, 1e3  # These make a margin vary that is constant only because it is clipped.
MOVES_AT_ONCE, STEPS_FOR_EACH = 8, 10  # of the search for allowed values; the steps are for each entry


def discrete_only(smooth: SmoothProblem) -> Array:
    """A mask of the margins that change with the discrete variables, and with no continuous one."""
    return _depend_on_choices_alone(smooth)[1:] if smooth.layout.own.counts else False


def has_discrete_value(smooth: SmoothProblem) -> bool:
    """Whether the same holds for the objective's value, as for a number of admitted users."""
    return bool(smooth.layout.own.counts and _depend_on_choices_alone(smooth)[0])


def _depend_on_choices_alone(smooth: SmoothProblem) -> Array:
    """That mask for the value, and then for the margins."""
    layout, rng = smooth.layout, np.random.default_rng(0)
    results, is_constant = list[Array](), np.asarray(True)
    while len(results) < TRIALS and is_constant.any():
        first, second, third = (layout.random(smooth.problem, smooth.hardware, rng) for _ in range(3))
        trials = (first, 1.0), (second, OTHER_RATES), (layout.changed(third, level=OTHER_LEVEL), 1.0)
        points = ((np.where(layout.discrete, first, point), factor) for point, factor in trials)
        found = [np.append(*smooth.functions.outcome(point, NO_STREAM, None, factor)) for point, factor in points]
        results.append(found[0])
        is_constant = is_constant & (np.ptp(found, axis=0) == 0)
    return is_constant & (np.ptp(results, axis=0) > 0)


def allowed(start: AugmentedLagrangian, rng: np.random.Generator) -> AugmentedLagrangian:
    """The start after the changes of its discrete variables that make it meet those constraints, if any are found."""
    own = start.smooth.layout.own
    for _ in range(STEPS_FOR_EACH * own.size):
        if not start.discrete_violation:
            break
        others = [start.after(move) for move in own.discrete_moves(start.point, MOVES_AT_ONCE, rng)]
        best = min(others, key=lambda each: (each.discrete_violation, each.merit()), default=start)
        start = best if best.discrete_violation <= start.discrete_violation else start
    return start
