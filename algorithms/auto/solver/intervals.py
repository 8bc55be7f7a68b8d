"""Moves of an `Interval` that no gradient step would make, since the objective hardly responds to it at that place."""

import numpy as np

from .optimiser import GROUPS, AugmentedLagrangian
from .variables import Move

SHRINKING = (1e-1, 1e-2, 1e-4, 1e-8)  # the factors on an entry that has no effect
LENGTHS = 0.5 ** np.arange(1, 13)  # of the steps against the gradient, as shares of the domain
TRIALS, NO_EFFECT = 16, 1e-3  # A variable has no effect if this many random values change the cost by less than this.


def free_contractions(optimiser: AugmentedLagrangian) -> list[AugmentedLagrangian]:
    """The neighbours in which some entries are far nearer to 0, where that costs nothing.

    One variable can hide another: a processor's frequency does not matter while it has no task, but a task would only
    be given to it at a low frequency.
    """
    own, point, neighbours = optimiser.smooth.layout.own, optimiser.point, []
    values = own.values(optimiser.smooth.problem, point[: own.size])
    origin = own.entries(
        optimiser.smooth.problem, own.shrunk(optimiser.smooth.problem, values, dict.fromkeys(own.intervals, 0.0))
    )
    for factor in SHRINKING:
        other, contracted = optimiser, origin + factor * (point[: own.size] - origin)
        for group in own.continuous_groups(GROUPS):
            if (np.abs(contracted - point[: own.size])[group] > 1e-3 * optimiser.parameters.sizes[group]).any():
                trial = other.after(dict(zip(group.tolist(), contracted[group], strict=True)))
                other = trial if trial.merit() <= optimiser.merit() + optimiser.smooth.tol else other
        if other is optimiser:
            break
        other.parameters = other.restarted().parameters._replace(sizes=1.0)  # They are measured again.
        neighbours.append(other)
    return neighbours


def revived(optimiser: AugmentedLagrangian) -> AugmentedLagrangian:
    """A copy in which an `Interval`'s entries without an effect are as large as the largest in use, or at the start.

    A discrete move can put such an entry to use, as the power of a user who starts to send. Near 0 it would then miss
    its constraint by so far that no gradient leads back.
    """
    own, point = optimiser.smooth.layout.own, optimiser.point.copy()
    here = optimiser.responses(point)
    for place in (np.arange(own.size)[own.places[name]] for name in own.intervals):
        is_idle = np.zeros(len(point), bool)
        for group in (each for each in own.continuous_groups(GROUPS) if each[0] in place):
            trial = optimiser.point.copy()
            trial[group] = max(optimiser.first_point[place].max(), trial[place].max()) * 0.99
            is_idle[group] = np.allclose(optimiser.responses(trial), here, rtol=0, atol=1e-6)
        in_use = point[place[~is_idle[place]]]
        point[is_idle] = in_use.max() if in_use.any() else optimiser.first_point[place].max(initial=0.0)
    other = optimiser.moved(point).restarted()
    if not np.array_equal(point, optimiser.point):
        other.parameters = other.parameters._replace(sizes=1.0)  # They are measured again.
    return other


def long_steps(optimiser: AugmentedLagrangian) -> list[Move]:
    """For each `Interval`, steps of many lengths against its gradient, however small that is."""
    own, moves = optimiser.smooth.layout.own, []
    for place in (own.places[name] for name in own.intervals):
        gradient = np.nan_to_num(optimiser.gradient[place])
        for length in LENGTHS if gradient.any() else ():
            reached = np.clip(
                optimiser.point[place] - length * own.radius * gradient / np.abs(gradient).max(), 0, own.radius
            )
            moves.append(dict(enumerate(reached, place.start)))
    return moves


def without_effect(optimiser: AugmentedLagrangian) -> list[str]:
    """The intervals on which the cost and the margins hardly depend, although they are free to change."""
    own, rng, names = optimiser.smooth.layout.own, np.random.default_rng(0), []
    here = optimiser.responses(optimiser.point)
    for name, domain in own.intervals.items():
        point, place = optimiser.point.copy(), own.places[name]
        for _ in range(TRIALS):
            point[place] = rng.uniform(0, own.radius, place.stop - place.start)
            if not np.abs(optimiser.responses(point) - here).max() < NO_EFFECT:
                break
        else:
            names += [name] if np.any(np.less(*domain.bounds(optimiser.smooth.problem))) else []
    return names
