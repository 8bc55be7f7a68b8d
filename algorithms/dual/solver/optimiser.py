"""A local optimisation of the dual uplink's sum rate from one starting point, and the best of several."""

import math
import time
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from bench import Complex, Problem, Real, Solution

from ..._core.channel import NormalisedChannel, from_split_complex, to_split_complex
from ..._core.clock import evenly_spaced_times
from .lbfgs import ascend, new_memory
from .objective import DualObjective, evaluate, time_share
from .parametrisations import CIRCLES, COUPLED
from .uplink import downlink_precoder, new_uplink, surface_gradient

MAX_ITER, TOL = 2000, 1e-6
STAGE_ITER = 40  # the iterations of a stage that is not the last
SEARCH_ROUNDS = 8  # the most passes of the local search over single elements
# The norm of the users' amplitude variables, divided by √N. A larger norm makes the powers change more slowly than the
# surface, so that no user is switched off before the surface has been able to turn towards it.
AMPLITUDE_NORM = 2.0
SELECTION_SNR = 1000.0  # With more users than antennas, the users are scheduled at this SNR.


class Optimiser:
    """A point that L-BFGS improves in stages. Between the stages the parametrisation may change.

    `point` is the vector of `objective`. A subclass optimises a more general system model, whose `further` variables
    follow it. `rate` is the objective at the point, in nats, and `history` that of the last stage, in bpcu.
    """

    def __init__(
        self,
        channel: NormalisedChannel,
        surface: tuple[Complex, Complex],
        parametrisation: int,
        min_share: float = -1.0,
        further: int = 0,
    ) -> None:
        (users, antennas), elements = channel.direct.shape, len(surface[0])
        size = 4 * elements + users + 1
        self.point = np.zeros(size + further)
        self.inner, self.further = self.point[:size], self.point[size:]  # These and the next two are views of it.
        self.free = self.inner[: 4 * elements].reshape(2, 2, elements)
        self.amplitudes = self.inner[4 * elements : -1]
        self.amplitudes[channel.weights > 0] = AMPLITUDE_NORM * math.sqrt(max(elements, 1) / users)
        shape = self.free.shape
        self.objective = DualObjective(
            channel, new_uplink(users, antennas), np.empty(shape), parametrisation, np.zeros(shape), 0.0, min_share
        )
        self.memory = new_memory(len(self.point))
        self.iterations, self.converged = 0, False
        self.history: Real = np.empty(0)
        self.span = 0.0, 0.0  # the clock at the two ends of `history`
        self.move_to(surface, parametrisation)

    def move_to(self, surface: tuple[Complex, Complex], parametrisation: int) -> None:
        """Continue from these coefficients in this parametrisation, with the same uplink powers."""
        reflect, transmit = surface
        if parametrisation == COUPLED:
            reflect, transmit = reflect + transmit, reflect - transmit
        elif parametrisation == CIRCLES:
            self.objective.fixed[:, 0] = np.abs(surface)
            reflect, transmit = np.exp(1j * np.angle(surface))
        self.free[:] = to_split_complex(reflect, transmit)
        if parametrisation != self.objective.parametrisation:
            self.objective = self.objective._replace(parametrisation=parametrisation)

    def optimise(self, max_iter: int, tol: float) -> "Optimiser":
        """Run the whole optimisation from the starting point, in at most `max_iter` iterations."""
        self._select_users(min(max_iter // 2, STAGE_ITER), tol)
        self.ascend(max_iter - self.iterations, tol)
        if self.converged and self.iterations < max_iter:
            # A surface in antiphase with the direct link is a saddle point so flat that L-BFGS stops there.
            rate, history, began = self.rate, self.history, self.span[0]
            if self._invert() > rate * (1 + 1e-9):
                self.iterations += 1
                self.history = np.append(history, self.ascend(max_iter - self.iterations, tol).history)
                self.span = began, self.span[1]
            else:
                self._invert()
        return self

    def _invert(self) -> float:
        """Negate all coefficients, and return the objective there."""
        self.free *= -1
        self.refresh()
        return self.rate

    def _select_users(self, max_iter: int, tol: float) -> None:
        """With more users than antennas at high power, schedule M users in each time slot.

        At high power the sum rate is flat until K − M users are almost switched off, and then has a sharp peak. At a
        lower power it rises smoothly towards that peak, so the users are chosen there.
        """
        effective, slots = self.objective.uplink.effective, self.objective.channel.slot
        antennas = effective.shape[1]
        if not max_iter or np.count_nonzero(self.amplitudes) <= antennas:
            return
        self.refresh()
        served, equal = self.amplitudes != 0, self.amplitudes.max()
        snr = float(np.median(np.linalg.norm(effective[served], axis=1))) ** 2
        if snr > SELECTION_SNR:
            self.ascend(max_iter, tol, power=SELECTION_SNR / snr)
            for slot in (0, 1):
                users = np.flatnonzero(served & (slots == slot))
                ranked = users[np.argsort(-np.abs(self.amplitudes[users]))]
                self.amplitudes[ranked[:antennas]], self.amplitudes[ranked[antennas:]] = equal, 0.0

    def ascend(self, max_iter: int, tol: float, **changes: Any) -> "Optimiser":
        """Run one stage of L-BFGS. `changes` to the fields of the objective hold for this stage alone."""
        objective = self.objective._replace(**changes) if changes else self.objective
        history = np.empty(max_iter + 1)
        began = time.perf_counter()
        done, self.converged = ascend(self.model(objective), self.memory, self.point, history, tol)
        self.span = began, time.perf_counter()
        self.iterations += done
        self.history = history[: done + 1] / math.log(2)
        self.refresh()
        return self

    def model(self, objective: DualObjective) -> Any:
        """What L-BFGS maximises. A subclass wraps the objective in its own system model."""
        return objective

    def refresh(self) -> None:
        """Evaluate the objective at the point, since its arrays may hold a trial step that was rejected."""
        self.rate = evaluate(self.objective, self.point, self.memory.gradient)

    @property
    def surface(self) -> tuple[Complex, Complex]:
        """The coefficients `reflect` and `transmit`."""
        return from_split_complex(self.objective.surface)

    def surface_gradient(self) -> Real:
        """The objective's gradient with respect to both sides' coefficients, (2, 2, N), in split-complex form."""
        gradient = np.empty_like(self.free)
        surface_gradient(self.objective.channel, self.objective.uplink, gradient)
        return gradient

    @property
    def user_rates(self) -> Real:
        """Each user's rate, (K,), in bpcu."""
        return -self.objective.uplink.share * np.log2(self.objective.uplink.errors)

    def precoder(self) -> Complex:
        """The downlink precoder, (M, K), for a budget of 1."""
        precoder = np.empty(self.objective.uplink.effective.shape[::-1], complex)
        downlink_precoder(self.objective.channel, self.objective.uplink, precoder)
        # The powers sum to 1, but only to the system's condition number times the rounding error.
        precoder /= math.sqrt(max(float(np.vdot(precoder, precoder).real), 1.0))
        return precoder

    def answer(self, problem: Problem, began: float) -> Solution:
        """The downlink solution. Its history is that of the last stage, which is on the true hardware model."""
        return Solution(
            self.precoder() * math.sqrt(problem.power),
            *self.surface,
            history=self.history,
            history_s=evenly_spaced_times(began, *self.span, len(self.history)),
            iterations=self.iterations,
            converged=self.converged,
            time_share=time_share(self.objective, self.inner) if self.objective.min_share >= 0 else None,
        )


Kind = TypeVar("Kind", bound=Optimiser)


def best(optimisers: Iterable[Kind]) -> Kind:
    """The optimiser with the highest objective.

    It gets the iterations of all, and their running maximum as its history.
    """
    optimisers = iter(optimisers)
    leader = next(optimisers)
    for other in optimisers:
        iterations, span = leader.iterations + other.iterations, (leader.span[0], other.span[1])
        best_so_far = leader.history[-1] if len(leader.history) else -math.inf
        history = np.append(leader.history, np.maximum(other.history, best_so_far))
        if other.rate > leader.rate:
            leader = other
        leader.iterations, leader.history, leader.span = iterations, history, span
    return leader
