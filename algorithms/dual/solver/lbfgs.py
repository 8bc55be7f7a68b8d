"""The limited-memory BFGS method for maximisation, with a backtracking line search.

SciPy's implementation cannot be called from compiled code, and its overhead would exceed the cost of an evaluation.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bench import Real

from ..._core.jit import entry, kernel, method

PAIRS = 6  # of a step and its change of the gradient that are stored
WINDOW = 5  # The stopping rule measures the gain over this many iterations.
FIRST_STEP = 0.5  # the length of the first trial step, as a fraction of the point's norm
ARMIJO = 1e-4  # A step must gain this fraction of what the gradient predicts.
LEAST_BACKTRACK = 0.1  # the smallest factor by which a rejected step is shortened
Model = Any  # a NamedTuple that implements `value_at`


@method
def value_at(model: Model, point: Real, gradient: Real) -> float:
    """The objective at `point`, which it may normalise in place. It writes the gradient into `gradient`."""
    raise NotImplementedError


class Memory(NamedTuple):
    """The vectors of one iteration, and the last PAIRS steps with their changes of the gradient."""

    gradient: Real
    direction: Real
    trial: Real
    trial_gradient: Real
    # Single precision is enough to shape a direction, and keeps long vectors in the cache.
    steps: Real  # (PAIRS, size), a ring buffer
    gradient_changes: Real  # (PAIRS, size): the old gradient minus the new one, for each step
    inverse_curvature: Real  # (PAIRS,)
    alpha: Real  # (PAIRS,)


def new_memory(size: int) -> Memory:
    """The arrays for a problem with `size` real variables."""
    vectors, numbers = np.empty((4, size)), np.empty((2, PAIRS))
    pairs = np.empty((2, PAIRS, size), np.float32)
    return Memory(vectors[0], vectors[1], vectors[2], vectors[3], pairs[0], pairs[1], numbers[0], numbers[1])


@kernel
def _dot(a: Real, b: Real) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _add(target: Real, factor: float, source: Real) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def _assign(target: Real, factor: float, source: Real) -> None:
    for i in range(len(target)):
        target[i] = factor * source[i]


@kernel
def _two_loops(memory: Memory, stored: int, scale: float) -> None:
    """Set the search direction by the two-loop recursion, with `scale` times I as the initial inverse Hessian."""
    direction, oldest = memory.direction, max(stored - PAIRS, 0)
    _assign(direction, scale, memory.gradient)
    for age in range(stored - 1, oldest - 1, -1):
        i = age % PAIRS
        alpha = memory.inverse_curvature[i] * _dot(memory.steps[i], direction)
        _add(direction, -alpha, memory.gradient_changes[i])
        memory.alpha[i] = alpha / scale
    for age in range(oldest, stored):
        i = age % PAIRS
        beta = memory.inverse_curvature[i] * _dot(memory.gradient_changes[i], direction)
        _add(direction, memory.alpha[i] - beta, memory.steps[i])


@kernel
def _backtrack(objective: Model, memory: Memory, point: Real, value: float) -> tuple[float, float]:
    """A step length that meets Armijo's condition, and the objective there. The length is 0 if there is none."""
    expected_gain, length = _dot(memory.gradient, memory.direction), 1.0
    while length * expected_gain > 1e-15 * abs(value):
        for i in range(len(point)):
            memory.trial[i] = point[i] + length * memory.direction[i]
        reached = value_at(objective, memory.trial, memory.trial_gradient)
        if reached >= value + ARMIJO * length * expected_gain:
            return length, reached
        peak = expected_gain * length / (2 * (expected_gain * length - (reached - value)))
        length *= peak if peak > LEAST_BACKTRACK else LEAST_BACKTRACK  # `peak` maximises the interpolating parabola.
    return 0.0, value


@kernel
def _remember(memory: Memory, stored: int, point: Real) -> float:
    """Store the step just taken, unless its curvature has the wrong sign. Returns the next `scale`, or else 0."""
    curvature = size = 0.0
    for i in range(len(memory.gradient)):
        gradient_change = memory.gradient[i] - memory.trial_gradient[i]
        curvature += (memory.trial[i] - point[i]) * gradient_change
        size += gradient_change * gradient_change
    if not (curvature > 1e-280 and size > 1e-280):
        return 0.0
    slot = stored % PAIRS
    for i in range(len(memory.gradient)):
        memory.steps[slot, i] = memory.trial[i] - point[i]
        memory.gradient_changes[slot, i] = memory.gradient[i] - memory.trial_gradient[i]
    memory.inverse_curvature[slot] = 1 / curvature
    return curvature / size


@kernel
def nested_ascend(objective: Model, memory: Memory, point: Real, history: Real, tol: float) -> tuple[int, bool]:
    """Maximise from `point`, in place, and write the objective after each iteration into `history`.

    It ends after len(history) − 1 iterations, or when WINDOW iterations together gain at most the fraction `tol`. It
    returns the number of iterations, and whether it converged.
    """
    history[0] = value_at(objective, point, memory.gradient)
    squared_gradient = _dot(memory.gradient, memory.gradient)
    if not squared_gradient > 1e-280:
        return 0, True
    stored, scale = 0, FIRST_STEP * math.sqrt(_dot(point, point) / squared_gradient)
    for done in range(1, len(history)):
        _two_loops(memory, stored, scale)
        length, history[done] = _backtrack(objective, memory, point, history[done - 1])
        if length == 0:
            return done - 1, True
        suggested = _remember(memory, stored, point)
        if suggested:
            stored, scale = stored + 1, suggested
        else:  # The objective is convex along the step, so start afresh with a longer one.
            stored, scale = 0, 2 * scale * length
        _assign(point, 1.0, memory.trial)
        _assign(memory.gradient, 1.0, memory.trial_gradient)
        if done >= WINDOW and history[done] - history[done - WINDOW] <= tol * abs(history[done]):
            return done, True
    return len(history) - 1, False


# An objective that runs L-BFGS itself calls the kernel, since Numba would take a call of the entry for a recursion.
ascend = entry(nested_ascend)
