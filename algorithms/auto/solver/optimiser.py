"""The local optimisation from one starting point, in rounds of L-BFGS-B on the augmented Lagrangian.

Between the rounds, the Lagrange multipliers are updated, the penalty rises, and a smoothed minimum is sharpened.
"""

import copy
import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

import bench

from .lagrangian import Functions, LagrangianParameters, design_at, log_margins, penalty_term
from .parametrisation import Parametrisation
from .scale import Scale
from .variables import Array, Move

PENALTY, GROWTH, MOST_PENALTY = 1.5, 2.0, 1e7
SOFTNESS, LEAST_SOFTNESS = 0.3, 1e-3
RESTART_PENALTY, RESTART_SOFTNESS = 6.0, 0.03  # after a change of a discrete value
MEMORY = 20  # the pairs of steps and gradient differences that L-BFGS-B keeps
FAR_INFEASIBLE = -0.95  # Below this margin a constraint has almost no gradient, so a round that ends there is undone.
LEAST_COST, FAR_PENALTY = -1e3, 1e4  # Such a point is ranked with at least the first cost, and the second added.
RUNAWAY = 100.0  # A free variable of the surface beyond this modulus would hardly respond to a step.
IDLE = 1e-3  # A stream under this fraction of the strongest one's amplitude counts as idle.
SLACK = 3e-4  # Each margin is aimed this far above 0, so that the last round's error leaves it met.
PROBE = 1e-3  # the size of the step by which a plateau is recognised
BUNDLE, NEARBY = 60, 1e-2  # The test of convergence uses this many last gradients, from within this distance.
GROUPS, SIZE_STEP, SIZE_TRIALS = 12, 1e-4, 4  # of the measurement of the sizes of the objective's own variables
SIZE_ITER = 30  # A round that is no longer than this keeps the sizes of the round before.
LONG_ROUND, SLOW_GAIN = 100, 10  # A round this long that gains under this multiple of `tol` shows convergence too.
MISSED = -1e-6  # the referee's tolerance on a margin


@dataclass
class SmoothProblem:
    """What all starting points of one solve share."""

    problem: bench.Problem
    hardware: bench.Surface
    layout: Parametrisation
    functions: Functions
    scale: Scale
    tol: float
    iterations: int = 0  # of all starting points together
    discrete_only: Array = False  # a mask of the constraints that depend on discrete variables alone

    def evaluate(
        self, point: bench.Real, unprojected: float, softness: float | None = None, rate_factor: float = 1.0
    ) -> tuple[float, Array]:
        """The objective's value and the margins at a point.

        A constraint on discrete variables alone has the margin 1 wherever it holds, since no step can break it.
        """
        value, margins = self.functions.outcome(point, unprojected, softness, rate_factor)
        return value, np.where(self.discrete_only & (margins >= MISSED), 1.0, margins)


class AugmentedLagrangian:
    """One starting point, with its Lagrange multipliers and its penalty."""

    def __init__(self, smooth: SmoothProblem, point: bench.Real, unprojected: float, idle: Array = None) -> None:
        self.smooth, self.converged, self.stalled = smooth, False, False
        self.is_slow = False  # whether a long round has kept the constraints, and gained almost nothing
        self.is_dense = False  # whether SLSQP, which keeps a whole Hessian matrix, takes the place of L-BFGS-B
        self.parameters = LagrangianParameters(0, 1, 0, PENALTY, SOFTNESS, unprojected, SLACK, 0, 1, np.empty(0))
        self.idle = np.zeros(smooth.layout.rows, bool) if idle is None else idle  # the streams that are switched off
        self.move_to(point)
        self.first_point = self.point
        self.parameters = self.parameters._replace(multipliers=np.zeros(len(self.margins)))
        self.gradient = np.zeros_like(point)
        is_feasible = self.is_rounded and self.margins.min(initial=0.0) >= MISSED
        self.first_value = self.value if is_feasible else math.nan  # A round may leave a good start for a while.

    def move_to(self, point: bench.Real) -> None:
        """Go to a point, and compute the objective and the margins there."""
        self.point = np.where(self.smooth.layout.of_streams(self.idle), 0.0, point) if self.idle.any() else point
        self.value, self.margins = self.smooth.evaluate(self.point, self.parameters.unprojected)

    def moved(self, point: bench.Real, idle: Array = None) -> "AugmentedLagrangian":
        """A copy at another point, which keeps the multipliers and the penalty."""
        other = copy.copy(self)
        other.idle, other.converged, other.stalled = self.idle if idle is None else idle, False, False
        other.is_dense = other.is_slow = False
        other.move_to(point)
        return other

    def after(self, move: Move) -> "AugmentedLagrangian":
        """A copy in which some entries of the point have other values."""
        point = self.point.copy()
        point[list(move)] = list(move.values())
        return self.moved(point)

    def restarted(self) -> "AugmentedLagrangian":
        """A copy with a penalty and a smoothing that allow long steps again, as after a change of a discrete value."""
        other, parameters = self.moved(self.point), self.parameters
        penalty, softness = min(parameters.penalty, RESTART_PENALTY), max(parameters.softness, RESTART_SOFTNESS)
        other.parameters = parameters._replace(penalty=penalty, softness=softness)
        return other

    @property
    def is_rounded(self) -> bool:
        """Whether its design fits the hardware."""
        return bool(self.point[self.smooth.layout.flags].all())

    @property
    def discrete_violation(self) -> float:
        """By how much its discrete variables miss the constraints that depend on them alone."""
        return -float(np.minimum(self.margins, 0.0)[self.smooth.discrete_only].sum())

    def stricter(self) -> "AugmentedLagrangian":
        """A copy with a far higher penalty, which aims further inside the constraints."""
        other, parameters = self.moved(self.point), self.parameters
        other.parameters = parameters._replace(penalty=10 * parameters.penalty, slack=2 * parameters.slack)
        return other

    def minimise(self, iterations: int, for_sum_rate: bool = False, rate_factor: float = 1.0) -> None:
        """Minimise the augmented Lagrangian, or maximise the sum rate in its place."""
        from scipy.optimize import Bounds, minimize

        smooth, layout = self.smooth, self.smooth.layout
        self._renormalise()
        self.parameters = self.parameters._replace(**smooth.scale.around(self.value))  # type: ignore[arg-type]
        if iterations > SIZE_ITER or np.ndim(self.parameters.sizes) == 0:
            self.parameters = self.parameters._replace(sizes=self._sizes())
        parameters = self.parameters._replace(for_sum_rate=float(for_sum_rate), rate_factor=rate_factor)
        # SciPy gets only the entries that may change, each divided by its size.
        free = ~(layout.discrete | layout.of_streams(self.idle))
        sizes, bounds = parameters.sizes[free], layout.bounds[:, free] / parameters.sizes[free]
        visited = deque[tuple[bench.Real, float, bench.Real]](maxlen=BUNDLE)
        best, least = self.point[free] / sizes, math.inf  # SLSQP may end at a worse point than one that it has passed.

        def point_with(entries: bench.Real) -> bench.Real:
            point = self.point.copy()
            point[free] = entries * sizes
            return point

        def function(entries: bench.Real) -> tuple[float, bench.Real]:
            """Where the value or the gradient is not finite, a large value makes the line search step back."""
            nonlocal best, least
            value, gradient = smooth.functions.gradient(point_with(entries), parameters)
            gradient = gradient[free] * sizes
            if not math.isfinite(value + gradient @ gradient):
                return 1e6, np.zeros_like(gradient)
            visited.append((entries.copy(), value, gradient))
            if value < least:
                best, least = np.clip(entries, *bounds), value
            return value, gradient

        enough = self._threshold() / math.sqrt(layout.size)
        limits = {"maxiter": iterations, "maxfun": iterations + 20, "ftol": 1e-13, "gtol": enough, "maxcor": MEMORY}
        method, limits = ("SLSQP", {"maxiter": iterations, "ftol": 1e-10}) if self.is_dense else ("L-BFGS-B", limits)
        found = minimize(function, best, jac=True, method=method, bounds=Bounds(*bounds), options=limits)
        smooth.iterations += max(found.nit, 1)
        self.move_to(np.clip(point_with(best), *layout.bounds))
        nearby = [
            gradient
            for entries, value, gradient in visited
            if np.linalg.norm(entries - best) <= NEARBY * layout.radius
            and abs(value + gradient @ (best - entries) - least) <= smooth.tol
        ]
        # Only the part of a gradient along which the bounds allow a step counts.
        projected = [best - np.clip(best - each, *bounds) for each in nearby]
        self.gradient = np.zeros(layout.size)
        self.gradient[free] = _shortest_combination(np.array(projected)) if nearby else np.nan

    def _renormalise(self) -> bool:
        """Replace the free variables of a passive diagonal surface by its coefficients, if they have grown too large.

        Returns whether it did.
        """
        smooth, layout = self.smooth, self.smooth.layout
        is_large = np.abs(layout.split(self.point)["surface"]).max(initial=0.0) > RUNAWAY
        if not is_large or smooth.hardware.amplifies or smooth.hardware.connected:
            return False
        solution = self.solution()
        self.move_to(layout.changed(self.point, surface=np.array([solution.reflect, solution.transmit])))
        return True

    def _sizes(self) -> bench.Real:
        """For each entry of the point, a factor of at most 1 on the steps that the optimisation takes in it.

        One of the objective's own variables gets a smaller factor if a step across its domain would change the cost or
        a margin by far more than 1. A power of 1 with a bound of 10⁶ is then treated like one with a bound of 2.
        """
        layout = self.smooth.layout
        sizes, here = np.ones(layout.size) * self.parameters.sizes, self.responses(self.point)
        for group in layout.own.continuous_groups(GROUPS):
            inwards = np.where(self.point[group] < layout.own.radius / 2, 1.0, -1.0)
            for _ in range(SIZE_TRIALS):
                size, point = sizes[group[0]], self.point.copy()
                point[group] += inwards * SIZE_STEP * size * layout.own.radius
                change = np.nan_to_num(np.abs(self.responses(point) - here).max(), posinf=0.0)
                sizes[group] = min(max(size * SIZE_STEP / max(change, 1e-300), 1e-6 * size, 1e-100), 1.0)
                if 0.1 < sizes[group[0]] / size < 10:
                    break
        return sizes

    def responses(self, point: bench.Real, softness: float | None = None, rate_factor: float = 1.0) -> bench.Real:
        """The cost at a point, and then the logarithmic margins."""
        value, margins = self.smooth.evaluate(point, self.parameters.unprojected, softness, rate_factor)
        return np.append(self.smooth.scale.of_value(value), log_margins(margins))

    def _threshold(self) -> float:
        """The norm of the gradient at which a step as large as the point would change the cost by √tol."""
        layout = self.smooth.layout
        return math.sqrt(self.smooth.tol) / max(
            layout.radius, float(np.linalg.norm(layout.split(self.point)["surface"]))
        )

    def optimise(self, iterations: int) -> "AugmentedLagrangian":
        """Run one round of minimisation, update the multipliers and the penalty, and test for convergence."""
        start, least_margin, before = self.point, self.margins.min(initial=0.0), self.merit()
        self.minimise(iterations)
        parameters, scale = self.parameters, self.smooth.scale
        scale.observe(self.value)
        has_crossed_zero = bool(parameters.takes_logarithm) and not scale.takes_logarithm
        reached = self.margins.min(initial=0.0)
        # The penalty was too weak if the round has led far outside the constraints, or even further outside.
        has_escaped = reached <= FAR_INFEASIBLE and reached < least_margin and parameters.penalty < MOST_PENALTY
        if has_crossed_zero or has_escaped:
            self.parameters = parameters._replace(penalty=parameters.penalty * (1 if has_crossed_zero else 10))
            self.move_to(start)
            return self
        shortfall = parameters.slack - log_margins(self.margins)
        multipliers = np.maximum(parameters.multipliers + parameters.penalty * shortfall, 0.0)
        # This is 0 if every constraint holds, and every one with a positive multiplier is active.
        violation = np.abs(multipliers - parameters.multipliers).max(initial=0.0) / parameters.penalty
        penalty = min(parameters.penalty * GROWTH, MOST_PENALTY) if violation > SLACK else parameters.penalty
        softness = max(parameters.softness / 3, LEAST_SOFTNESS)
        self.parameters = parameters._replace(penalty=penalty, softness=softness, multipliers=multipliers)
        is_settled = violation <= SLACK and self._is_sharp(parameters.softness) and not self._drop_idle_streams()
        is_settled = is_settled and not self._renormalise()
        self.converged = is_settled and bool(np.linalg.norm(self.gradient) <= self._threshold())
        if iterations >= LONG_ROUND:
            self.is_slow = bool(abs(before - self.merit()) <= SLOW_GAIN * self.smooth.tol)
        is_nearly_sharp = parameters.softness < 2 * LEAST_SOFTNESS or self._is_sharp(parameters.softness)
        self.is_slow = self.is_slow and violation <= 3 * SLACK and is_nearly_sharp
        self.stalled = is_settled and bool((np.abs(start - self.point) <= 1e-7 * parameters.sizes).all())
        return self

    def _is_sharp(self, softness: float) -> bool:
        """Whether the smoothing of `bench.smallest` has reached its end, or the objective has none."""
        if softness == LEAST_SOFTNESS:
            return True
        value, margins = self.smooth.evaluate(self.point, self.parameters.unprojected, softness)
        return value == self.value and np.array_equal(margins, self.margins)

    def _drop_idle_streams(self) -> bool:
        """Switch off the streams that have almost no power, where that costs nothing. Returns whether it did.

        Such a stream lies in a valley whose width shrinks as the SNR grows, and L-BFGS-B takes very short steps there.
        """
        before = self.idle
        for stream in np.flatnonzero(self.weak_streams(IDLE) & ~self.idle):
            other = self.moved(self.point, self.idle | (np.arange(len(self.idle)) == stream))
            is_as_feasible = other.margins.min(initial=0.0) >= self.margins.min(initial=0.0)
            if other.merit() <= self.merit() + self.smooth.tol and is_as_feasible:
                self.idle, self.point, self.value, self.margins = other.idle, other.point, other.value, other.margins
        return self.idle is not before

    def weak_streams(self, fraction: float) -> Array:
        """A mask of the users' streams whose amplitude is under this fraction of the strongest stream's."""
        precoder = self.solution().precoder
        amplitudes = np.linalg.norm(precoder.reshape(-1, precoder.shape[-1]), axis=0)
        return amplitudes[: len(self.idle)] < fraction * amplitudes.max()

    def is_flat(self) -> bool:
        """Whether it is on a plateau, where no gradient leads to a better design.

        That is so if the objective keeps exactly its value under a small step of all continuous variables. It is also
        so if the objective's own variables hide the design, so that neither the value nor a margin depends on that.
        """
        layout = self.smooth.layout
        step = np.where(layout.discrete, 0.0, PROBE * np.cos(np.arange(layout.size)) * self.parameters.sizes)
        of_design = np.where(np.arange(layout.size) < layout.own.size, 0.0, step)
        unrounded = self.point.copy()
        unrounded[layout.flags] = 0  # Discrete hardware is flat between its jumps, whatever the objective is.

        def is_unchanged(step: bench.Real) -> Array:
            points = (np.clip(unrounded + sign * step, *layout.bounds) for sign in (0, 1, -1))
            here, *others = (self.responses(point, LEAST_SOFTNESS) for point in points)
            return np.equal(others, here).all(axis=0)

        if is_unchanged(step)[0]:
            return True
        return bool(layout.own.size and layout.has_free_surface and is_unchanged(of_design).all())

    def merit(self) -> float:
        """The augmented Lagrangian, by which starting points are ranked. Less is better.

        A point that misses a constraint by far goes after all others, since a power of 0 would outweigh any penalty.
        """
        cost, is_far = self.smooth.scale.of_value(self.value), self.margins.min(initial=0.0) <= FAR_INFEASIBLE
        merit = (max(cost, LEAST_COST) + FAR_PENALTY if is_far else cost) + penalty_term(self.margins, self.parameters)
        return math.inf if math.isnan(merit) else float(merit)

    def solution(self) -> bench.Solution:
        """The current design. Its precoder is scaled down to the budgets of the groups, or of an active RIS."""
        smooth = self.smooth
        design, variables = design_at(
            smooth.problem, smooth.hardware, smooth.layout, self.point, self.parameters.unprojected
        )
        problem, (precoder, reflect, transmit, share, margins) = smooth.problem.with_variables(variables), design
        if smooth.layout.groups:
            precoder = precoder * math.sqrt(1 + margins.min(initial=0.0))
        elif len(margins) and margins[0] < 0 and problem.amplifier and problem.amplifier.share:
            idle = problem.surface_power(0 * precoder, reflect, transmit)
            allowed = problem.amplifier.share * problem.power - idle
            precoder = precoder * math.sqrt(allowed / (problem.surface_power(precoder, reflect, transmit) - idle))
        solution = bench.Solution(precoder, reflect, transmit, surface=smooth.hardware, variables=variables)
        return replace(solution, time_share=None if share is None else float(share))


def _shortest_combination(gradients: bench.Real) -> bench.Real:
    """The shortest convex combination of the rows.

    At a corner of the objective, such as that of a sort or a minimum, no single gradient is small even at an optimum.
    The gradients from its sides then cancel, which is the first-order condition of nonsmooth optimisation.
    """
    from scipy.optimize import nnls

    norms = np.linalg.norm(gradients, axis=1)
    if not norms.min():
        return gradients[norms.argmin()]
    # The last equation asks that the weights sum to 1. However far it is missed, their ratios are the optimal ones.
    matrix = np.vstack([gradients.T / norms.min(), np.ones(len(gradients))])
    weights = nnls(matrix, np.append(np.zeros(len(matrix) - 1), 1.0), maxiter=100 * BUNDLE)[0]
    return weights @ gradients / weights.sum()
