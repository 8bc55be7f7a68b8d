"""A climb on the dual uplink from one start, and the best of several."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from bench import Complex, Problem, Real, Solution, get_surface

from .channel import Channel, from_planes, normalise, to_planes
from .dual_charts import CIRCLES, COUPLED, SPHERE
from .dual_objective import Objective, evaluate
from .dual_rate import downlink_precoder, new_uplink
from .lbfgs import ascend, new_memory

MAX_ITER, TOL = 2000, 1e-6
STAGE_ITER, SEARCH_ROUNDS = 40, 8  # for hardware that is approached in stages
# The norm of the users' amplitudes, over √N. At about 1 they would move as readily as the elements. At 4 they
# lag, so that no user is switched off before the surface has had a chance to reach it.
RADIUS = 4.0


class Climb:
    """A point that is improved in stages, between which the hardware's chart may change."""

    def __init__(
        self, channel: Channel, surface: tuple[Complex, Complex], chart: int, min_share: float = -1.0
    ) -> None:
        (users, antennas), elements = channel.direct.shape, len(surface[0])
        self.point = np.zeros(4 * elements + users + 1)
        self.free = self.point[: 4 * elements].reshape(2, 2, elements)
        self.amplitudes = self.point[4 * elements : -1]
        self.amplitudes[channel.weights > 0] = RADIUS * math.sqrt(max(elements, 1) / users)
        shape = self.free.shape
        self.objective = Objective(
            channel, new_uplink(users, antennas), np.empty(shape), chart, np.zeros(shape), 0.0, min_share
        )
        self.memory = new_memory(len(self.point))
        self.iterations, self.converged = 0, False
        self.history: Real = np.empty(0)
        self.move_to(surface, chart)

    def move_to(self, surface: tuple[Complex, Complex], chart: int) -> None:
        """Continue from these coefficients, with the same powers."""
        reflect, transmit = surface
        if chart == COUPLED:
            reflect, transmit = reflect + transmit, reflect - transmit
        elif chart == CIRCLES:
            self.objective.fixed[:, 0] = np.abs(surface)
            reflect, transmit = np.exp(1j * np.angle(surface))
        self.free[:] = to_planes(reflect, transmit)
        if chart != self.objective.chart:
            self.objective = self.objective._replace(chart=chart)

    def ascend(self, max_iter: int, tol: float, penalty: float = 0.0) -> "Climb":
        objective = self.objective._replace(penalty=penalty) if penalty else self.objective
        history = np.empty(max_iter + 1)
        done, self.converged = ascend(objective, self.memory, self.point, history, tol)
        self.iterations += done
        self.history = history[: done + 1] / math.log(2)
        self.refresh()
        return self

    def refresh(self) -> None:
        """Make the objective's arrays those of the point, not of a rejected trial."""
        self.rate = evaluate(self.objective, self.point, self.memory.slope)

    @property
    def surface(self) -> tuple[Complex, Complex]:
        return from_planes(self.objective.surface)

    def answer(self, problem: Problem) -> Solution:
        """The downlink solution. Its history is that of the last stage, the one on the real hardware."""
        precoder = np.empty((problem.n_antennas, problem.n_users), complex)
        downlink_precoder(self.objective.channel, self.objective.up, precoder)
        # The powers sum to 1, but only to the system's condition number times the rounding error.
        precoder *= math.sqrt(problem.power / max(np.vdot(precoder, precoder).real, 1.0))
        return Solution(
            precoder,
            *self.surface,
            history=self.history,
            iterations=self.iterations,
            converged=self.converged,
        )


def best(climbs: Iterable[Climb]) -> Climb:
    """The climb that got highest, with the iterations of all."""
    climbs = iter(climbs)
    winner = next(climbs)
    for climb in climbs:
        iterations = winner.iterations + climb.iterations
        winner = climb if climb.rate > winner.rate else winner
        winner.iterations = iterations
    return winner


def solve(
    problem: Problem,
    rng: np.random.Generator,
    hardware: str,
    max_iter: int,
    tol: float,
    starts: int,
    refine: Callable[[Climb], Climb] = lambda climb: climb,
) -> Solution:
    """The best of `starts` climbs from random surfaces of that hardware, each followed by `refine`."""
    channel = normalise(problem, only_reflecting=hardware == "reflect")
    chart = {"es": SPHERE, "coupled": COUPLED}.get(hardware, CIRCLES)
    surfaces = (get_surface(hardware).random(problem.n_elements, rng) for _ in range(starts))
    return best(refine(Climb(channel, surface, chart).ascend(max_iter, tol)) for surface in surfaces).answer(
        problem
    )
