"""Tells the user why an optimisation did not converge."""

import numpy as np

import bench

from .choices import has_discrete_value
from .intervals import without_effect
from .optimiser import AugmentedLagrangian

HALVINGS = 40
LEAST_JUMP = 1e-3  # in the cost, or in the logarithm of a margin
NEAR = 0.01  # the length of the step along the gradient on which a jump is looked for
FLAT = (
    "At some solutions the objective is flat in the precoder and the surface, so they may be far from an optimum. "
    "Unless the channel is 0, remove what clips or rounds the value, such as a maximum with 0, or give a `start`."
)
NO_EFFECT = (
    "At some solutions the variable '{}' has almost no effect, so they may be far from an optimum. If it matters only "
    "in a small part of its interval, narrow the bounds, or give it a default= in that part."
)
JUMPS = (
    "The objective or a constraint jumps, as where a decoding order follows from a comparison of gains, and a gradient "
    "method stops at a jump. Make that choice a decision variable, with bench.Permutation or bench.Choice."
)
INFEASIBLE = "It could not always meet the constraints. The problem may be infeasible, or need more `starts`."
UNFINISHED = (
    "Some solves ended while the value was still improving. Raise the option `max_iter`. If the objective takes a "
    "minimum or a maximum, write it with bench.smallest or bench.largest."
)


def why_not_converged(
    optimiser: AugmentedLagrangian, others: list[AugmentedLagrangian], met: bool, is_best: bool
) -> str:
    """The cause and the cure in words, or "" if it has converged. `others` are from the other starting points.

    `is_best` says that the optimiser has the value of the best solution.
    A gradient that is not small is no fault where the value has stopped changing, unless a jump has stopped it.
    """
    if met and has_discrete_value(optimiser.smooth):  # The design only has to meet the constraints.
        return ""
    if met and not is_best:
        return UNFINISHED
    if met and optimiser.is_flat():
        return FLAT
    if met and (names := without_effect(optimiser)):
        return NO_EFFECT.format(names[0])
    if met and optimiser.converged:
        return ""
    layout, gradient = optimiser.smooth.layout, np.nan_to_num(optimiser.gradient)
    step = NEAR * optimiser.parameters.sizes * gradient / (np.linalg.norm(gradient) or 1.0)
    ends = [np.clip(optimiser.point - step, *layout.bounds), *(each.point for each in others[:4])]
    is_kept = layout.discrete.copy()
    if layout.relaxed:  # The hardware's own projection jumps too.
        is_kept |= layout.changed(np.zeros(layout.size), surface=np.full(layout.shapes["surface"], 1 + 1j)) != 0
    if any(_jumps(optimiser, np.where(is_kept, optimiser.point, end)) for end in ends):
        return JUMPS
    return INFEASIBLE if not met else "" if optimiser.is_slow else UNFINISHED


def _jumps(optimiser: AugmentedLagrangian, end: bench.Real) -> bool:
    """Whether a bisection of the line from the optimiser's point to `end` finds a change that does not shrink."""

    def at(share: float) -> bench.Real:
        return optimiser.responses(optimiser.point + share * (end - optimiser.point))

    low, width, at_low, at_high = 0.0, 1.0, at(0.0), at(1.0)
    for _ in range(HALVINGS):
        width /= 2
        middle = at(low + width)
        if np.abs(middle - at_low).max() > np.abs(at_high - middle).max():
            at_high = middle
        else:
            low, at_low = low + width, middle
        if not np.abs(at_high - at_low).max() > LEAST_JUMP:
            return False
    return True
