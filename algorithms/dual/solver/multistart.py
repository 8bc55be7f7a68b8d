"""Multi-start: choose the initial points of a batch, and select the best result."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bench import REFLECTING, TRANSMITTING, Real

from ..._core.channel import NormalisedChannel
from . import batch
from .optimiser import AMPLITUDE_NORM
from .simd import WIDTH

if TYPE_CHECKING:
    from .bd_ris import BatchedBdRis

STEPS = 24  # the iterations of a batch
FOCUS_STEPS = 6  # the iterations in which each lane serves a single user
LARGE = 400  # The batch of a surface with more elements does not fit the cache, so it gets fewer iterations.
# At an exponent of 1 a batch would take the same time for every N, and be left with too few iterations to rank its
# starts. At 0 it would take far longer than the optimisation that follows. This value lies between the two.
FEWER_STEPS = 0.6
# With more users than antennas: the number of restarts, the lanes that each keeps, and the noise on the others.
RESTARTS, KEPT, PERTURBATION = 3, 3, 0.5
SERVED_AMPLITUDE = 0.3  # A user counts as scheduled if it has this fraction of the largest amplitude.
DROPPED_AMPLITUDE = 0.05  # the factor on the amplitude of a user that a restart drops


class Start(NamedTuple):
    """The best point of a multi-start."""

    surface_variables: Real
    amplitudes: Real  # (K,), the roots of the users' uplink powers, up to a common factor
    iterations: int


def usual_steps(elements: int) -> int:
    """The number of iterations of a batch on a surface of that size."""
    return math.ceil(STEPS * min(LARGE / max(elements, 1), 1) ** FEWER_STEPS)


class MultiStart:
    """A batch of random starting points for one problem. `points` is (variables, lanes), with the amplitudes last."""

    def __init__(
        self,
        channel: NormalisedChannel,
        model: "batch.DiagonalRis | BatchedBdRis",
        memory: batch.BatchMemory,
        rng: np.random.Generator,
    ) -> None:
        (users, self.antennas), elements = channel.direct.shape, channel.bs_ris.shape[2]
        self.model, self.memory, self.rng = model, memory, rng
        self.points = memory.vectors[batch.POINT]
        self.size = len(self.points) - users  # the number of the surface's variables
        self.radius = AMPLITUDE_NORM * math.sqrt(max(elements, 1))
        self.wanted = channel.weights > 0
        # Under time splitting the two sides are independent problems, and each gets every second lane.
        if channel.slot.any():
            self.user_groups = [self.wanted & (channel.side == side) for side in (REFLECTING, TRANSMITTING)]
        else:
            self.user_groups = [self.wanted]

    def best_start(self, steps: int, focused: bool = False) -> Start | None:
        """The best point after `steps` iterations, or None if it is not finite.

        If `focused`, each lane first turns its surface towards a single user.
        """
        self._draw_points()
        if focused:
            self._focus_on_single_users()
        is_overloaded = len(self.user_groups) == 1 and self.wanted.sum() > self.antennas
        restarts = RESTARTS if is_overloaded else 0
        values = self._run(steps)
        for _ in range(restarts):
            self._exchange_users(values)
            values = self._run(steps)
        point = self._best_point(values)
        amplitudes = point[self.size :]
        norm = math.sqrt(amplitudes @ amplitudes)
        if not (norm > 0 and np.isfinite(point).all()):
            return None
        return Start(point[: self.size], amplitudes * (self.radius / norm), steps * (restarts + 1))

    def _draw_points(self) -> None:
        """Draw the surface's variables from [−0.5, 0.5], and nearly equal amplitudes from [2, 3]."""
        self.rng.random(out=self.points, dtype=np.float32)
        self.points[: self.size] -= 0.5
        amplitudes = self.points[self.size :]
        amplitudes += 2
        for index, group in enumerate(self.user_groups):
            amplitudes[~group, index :: len(self.user_groups)] = 0

    def _best_point(self, values: Real) -> Real:
        """The point of the best lane. Under time splitting, each side has the variables of its own best lane."""
        point = self.points[:, values.argmax()].astype(float)
        if len(self.user_groups) > 1:
            for side, group in enumerate(self.user_groups):
                of_side = np.concatenate([np.repeat([side == REFLECTING, side == TRANSMITTING], self.size // 2), group])
                lane = side + 2 * values[side::2].argmax()
                point[of_side] = self.points[of_side, lane]
        return point

    def _focus_on_single_users(self) -> None:
        """Optimise each lane briefly for one user. The others then return, at random fractions of their amplitudes."""
        amplitudes = self.points[self.size :]
        initial, wanted = amplitudes.copy(), np.flatnonzero(self.wanted)
        user_of_lane = wanted[np.arange(WIDTH) // len(self.user_groups) % len(wanted)]
        amplitudes[np.arange(len(amplitudes))[:, None] != user_of_lane] = 0
        self._run(FOCUS_STEPS)
        amplitudes[:] = initial * np.where(amplitudes != 0, 1.0, self.rng.random(initial.shape))

    def _run(self, steps: int) -> Real:
        """Normalise the amplitudes, run the batch, and return each lane's sum rate."""
        amplitudes = self.points[self.size :]
        amplitudes *= self.radius / np.sqrt((amplitudes * amplitudes).sum(axis=0) + 1e-30)
        batch.run(self.model, self.memory, steps)
        return batch.values(self.memory)

    def _exchange_users(self, values: Real) -> None:
        """Keep the best lanes, and restart each other lane from one of them with another set of scheduled users.

        With more users than antennas, the local optima differ most in which users are scheduled. A restart replaces a
        random scheduled user by a random idle one, and perturbs the surface.
        """
        points, size, rng = self.points, self.size, self.rng
        points[:] = points[:, np.argsort(-values)[np.arange(WIDTH) % KEPT]]
        surfaces, amplitudes, lanes = points[:size, KEPT:], points[size:, KEPT:], np.arange(WIDTH - KEPT)
        surfaces += PERTURBATION * 2 * (rng.random(surfaces.shape, np.float32) - 0.5)
        largest = np.abs(amplitudes).max(axis=0)
        served = np.abs(amplitudes) > SERVED_AMPLITUDE * largest
        priorities = np.where(self.wanted[:, None], rng.random(amplitudes.shape), 0)
        dropped, added = (np.where(among, priorities, 0).argmax(axis=0) for among in (served, ~served))
        amplitudes[dropped, lanes] *= DROPPED_AMPLITUDE
        amplitudes[added, lanes] = largest
