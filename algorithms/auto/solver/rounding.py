"""The way from a continuous surface to one of discrete hardware, and the changes of single elements after it."""

import math

import numpy as np

import bench

from .optimiser import AugmentedLagrangian
from .surfaces import jumps_between
from .variables import Move

STAGE_SHARE, STAGE_ITER = 1 / 4, 15  # of the elements that a stage rounds among those left, and its iterations
STEPS = (0.5, 3.0)  # the lengths of the steps against a coefficient's gradient, which may reach another setting


def rounded(optimiser: AugmentedLagrangian, max_iter: int, rng: np.random.Generator | None) -> AugmentedLagrangian:
    """Round the elements in stages, and optimise again after each, so that those left can make up for the others.

    The elements that are nearest to the hardware go first. With a generator, the order is random.
    """
    layout, hardware = optimiser.smooth.layout, optimiser.smooth.hardware
    while layout.relaxed and not optimiser.is_rounded:
        parts = layout.split(optimiser.point)
        continuous, nearest = (np.array(each.project(*parts["surface"].copy())) for each in (layout.relaxed, hardware))
        left = np.flatnonzero(parts["rounded"] == 0)
        distances = rng.random(len(left)) if rng else np.linalg.norm(continuous - nearest, axis=0)[left]
        is_chosen = np.isin(
            np.arange(nearest.shape[1]), left[distances.argsort()[: math.ceil(STAGE_SHARE * len(left))]]
        )
        surface, flags = np.where(is_chosen, nearest, parts["surface"]), parts["rounded"] + is_chosen
        optimiser = optimiser.moved(layout.changed(optimiser.point, surface=surface, rounded=flags)).restarted()
        optimiser.optimise(min(STAGE_ITER, max_iter))
    return optimiser


def turned_and_rounded(optimiser: AugmentedLagrangian, share: float) -> AugmentedLagrangian:
    """Turn all coefficients by this share of a full circle, and round them at once.

    Coarse hardware can have its optimum far from the continuous one, to which rounding in stages always leads back.
    """
    layout = optimiser.smooth.layout
    if not layout.relaxed:
        return optimiser
    turned = layout.split(optimiser.point)["surface"] * np.exp(2j * np.pi * share)
    surface = np.array(optimiser.smooth.hardware.project(*turned), complex)
    point = layout.changed(optimiser.point, surface=surface, rounded=np.ones(surface.shape[1]))
    return optimiser.moved(point).restarted()


def element_moves(optimiser: AugmentedLagrangian, most: int, rng: np.random.Generator) -> list[Move]:
    """At most this many moves that give one element of discrete hardware another setting.

    The candidates are the steps of one coefficient against the gradient that it would have on the continuous hardware,
    the change of one coefficient's sign, and a random setting.
    """
    smooth, layout = optimiser.smooth, optimiser.smooth.layout
    if not layout.relaxed:
        return []

    def projected(free: bench.Complex) -> bench.Complex:
        return np.array(smooth.hardware.project(*free.copy()), complex)

    now = projected(layout.split(optimiser.point)["surface"])
    freed = layout.changed(optimiser.point, surface=now, rounded=np.zeros(now.shape[1]))
    downhill = -np.exp(
        1j * np.angle(layout.split(smooth.functions.gradient(freed, optimiser.parameters)[1])["surface"])
    )
    sides = np.eye(2)[:, :, None]
    changes = [side * each for side in sides for each in (*(step * downhill for step in STEPS), -2 * now)]
    moves, settings = [], [now]
    for free in (*(now + each for each in changes), rng.standard_normal((*now.shape, 2)) @ [1, 1j]):
        setting = projected(np.nan_to_num(free))
        is_new = (np.linalg.norm(setting - settings, axis=1) > 0.01).all(axis=0)
        point = layout.changed(optimiser.point, surface=setting)
        for element in np.flatnonzero(is_new & jumps_between(smooth.hardware, now, setting)):
            places = layout.flags.stop + element + now.shape[1] * np.arange(4)  # of its real and imaginary parts
            moves.append(dict(zip(places.tolist(), point[places], strict=True)))
        settings.append(setting)
    return [moves[index] for index in rng.permutation(len(moves))[:most]]
