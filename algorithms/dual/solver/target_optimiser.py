"""A local optimisation for prescribed rates: power minimisation, max-min fairness, or the sum rate with targets."""

import math
from typing import Any

import numpy as np

from bench import Complex, Problem, Real, Solution

from ..._core.channel import NormalisedChannel, effective_channel, to_split_complex
from .optimiser import AMPLITUDE_NORM, Optimiser
from .rate_targets import MAX_MIN, MIN_POWER, OFFSET, SUM_RATE, RateTargets, new_rate_targets

INFEASIBLE_OFFSET = -1e6  # This is added to the objective of the relaxed problem.
MARGIN = 1e-9  # The targets are raised by this fraction, to allow for rounding in the conversion to the downlink.

FIRST_STAGE_ITER = 5  # of the relaxed problem, after which the true targets are tried again


class TargetOptimiser(Optimiser):
    """An optimiser whose uplink powers follow from prescribed rates.

    While the targets are infeasible on the current surface, it maximises the common fraction of them that is feasible.
    That is the problem `relaxed_targets`.
    """

    def __init__(
        self,
        problem: Problem,
        channel: NormalisedChannel,
        surface: tuple[Complex, Complex],
        parametrisation: int,
        min_share: float,
    ) -> None:
        super().__init__(channel._replace(weights=np.ones(problem.n_users)), surface, parametrisation, min_share)
        effective_channel(channel, to_split_complex(*surface), self.objective.uplink.effective)
        has_channel, zeros = self.objective.uplink.effective.any(axis=1), np.zeros(problem.n_users)
        minimum = zeros
        if problem.rate_targets is not None:
            minimum = np.where(has_channel, problem.rate_targets * math.log(2) * (1 + MARGIN), 0.0)
        weights = np.where(has_channel, problem.weights if problem.objective == "max_min_rate" else channel.weights, 0)
        self.relaxed_targets = new_rate_targets(MAX_MIN, zeros, minimum, zeros) if minimum.any() else None
        # Only the sum rate uses these variables. The first step is in proportion to the point's norm, though, which
        # must not be 0 where the time share is the only variable.
        self.amplitudes[:] = float(min_share >= 0 and not problem.n_elements)
        if problem.objective == "max_min_rate":
            self.targets = new_rate_targets(MAX_MIN, zeros, weights, zeros)
        elif problem.objective == "min_power" or not weights.any():
            self.targets = new_rate_targets(MIN_POWER, minimum, zeros, zeros)
        else:
            self.targets = new_rate_targets(SUM_RATE, minimum, (weights > 0).astype(float), weights)
            self.amplitudes[:] = (
                self.targets.profile * math.sqrt(max(problem.n_elements, 1) / len(minimum)) / AMPLITUDE_NORM
            )
        self.objective = self.objective._replace(targets=self.targets)
        self.rate = -math.inf

    def optimise(self, max_iter: int, tol: float) -> "TargetOptimiser":
        """Run the whole optimisation. Prescribed rates need no user scheduling."""
        return self.ascend(max_iter, tol)

    def ascend(self, max_iter: int, tol: float, **changes: Any) -> "TargetOptimiser":
        """Make the targets feasible, in stages of doubling length, and then optimise the objective."""
        steps = FIRST_STAGE_ITER
        while not self._use_targets(self.targets) and self.relaxed_targets is not None and max_iter > 0:
            self._use_targets(self.relaxed_targets)
            before = self.iterations
            self._ascend(min(steps, max_iter), tol, changes)
            max_iter, steps = max_iter - (self.iterations - before), 2 * steps
            if self.converged and not self._use_targets(self.targets):
                break
        if self._use_targets(self.targets):
            self._ascend(max_iter, tol, changes)
        elif self.relaxed_targets is not None:
            self._use_targets(self.relaxed_targets)
        return self

    def refresh(self) -> None:
        """Evaluate the objective at the point. A feasible point always ranks above an infeasible one."""
        super().refresh()
        if self.rate == -math.inf and self.objective.targets is not None:  # Start Newton's method afresh.
            self.objective.targets.last_solution[:] = math.nan
            super().refresh()
        if self.objective.targets is self.relaxed_targets:
            self.rate += INFEASIBLE_OFFSET

    def answer(self, problem: Problem, began: float) -> Solution:
        """The downlink solution. If the targets are infeasible, it is the nearest that was found."""
        if self.rate == -math.inf:
            share = 0.5 if self.objective.min_share >= 0 else None
            return Solution(
                np.zeros((problem.n_antennas, problem.n_users), complex),
                *self.surface,
                share,
                iterations=self.iterations,
            )
        solution = super().answer(problem, began)
        if self.objective.targets is self.relaxed_targets or not len(self.history):
            solution.history = solution.history_s = None
        else:
            solution.history = self._in_its_unit(self.history, problem)
        return solution

    def _in_its_unit(self, history: Real, problem: Problem) -> Real:
        """The history in the unit of the problem's objective."""
        logarithm = history * math.log(2) - OFFSET
        if problem.objective == "min_power":
            return 10 * np.log10(problem.power) - 10 * logarithm / math.log(10)
        if self.targets.kind == MAX_MIN:
            return np.exp(logarithm) / math.log(2)
        # The objective leaves out the users who get only their targets, but the sum rate counts them.
        of_others = (problem.weights - self.targets.rate_weights) @ self.targets.minimum / math.log(2)
        return of_others + (history if self.targets.kind == SUM_RATE else np.zeros(len(history)))

    def _use_targets(self, targets: RateTargets) -> bool:
        """Switch to these targets. Returns whether they are feasible on the current surface."""
        self.objective = self.objective._replace(targets=targets)
        self.refresh()
        return self.rate > -math.inf

    def _ascend(self, max_iter: int, tol: float, changes: dict[str, Any]) -> None:
        if self.rate > -math.inf:
            super().ascend(max_iter, tol, **changes)
        else:
            self.converged = True
        if self.objective.targets is self.relaxed_targets:
            self.history = np.empty(0)
