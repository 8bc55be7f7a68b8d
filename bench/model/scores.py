"""Evaluates an objective on a solution. The referee and the general solver share these equations."""

import math
import sys
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, call_precisely, namespace
from .definitions import get_objective
from .errors import BenchError
from .guard import guarded
from .problem import Problem
from .rates import user_rates
from .solution import Solution

TARGETS = "rate_targets"  # the name of the margins of the rate targets
_softness = ContextVar[tuple[Array, object]]("softness", default=(None, None))  # with the trace that has set it


@dataclass(frozen=True)
class Score:
    """What an objective with constraints returns.

    Attributes:
        value: The objective's value, one real number.
        margins: The constraints, as a list or a dictionary of numbers or arrays. A constraint holds where its margin is
            at least 0. Write margins in relative terms, such as gain / least_gain − 1, since the tolerance is 10⁻⁶.
        rates: (K,), the users' rates in bpcu, if the objective has a receiver of its own, such as one with SIC.
    """

    value: Array
    margins: Sequence[Array] | Mapping[str, Array] = ()
    rates: Array = None


def smallest(values: Array) -> Array:
    """The minimum of an array, for use in an objective. Unlike `min`, it lets `auto_star` smooth the corner.

    Args:
        values: A real array, or a list of numbers.

    Returns:
        The smallest entry. During an optimisation it is a soft minimum, which is sharpened step by step, except
            inside a helper that JAX compiles or maps.
    """
    values = _as_array(values)
    xp, (softness, trace) = namespace(values), _softness.get()
    least = xp.min(values)
    if softness is None or trace != _trace():  # A helper under jax.jit would keep one softness for all later calls.
        return least
    width = softness * xp.abs(least) + 1e-100
    # The limits change nothing, unless compiled code has rounded `least` and `values` differently.
    return least - width * xp.log(xp.maximum(xp.sum(xp.exp(xp.minimum(least - values, 0.0) / width)), 1.0))


def largest(values: Array) -> Array:
    """The maximum of an array, for use in an objective. Unlike `max`, it lets `auto_star` smooth the corner.

    Args:
        values: A real array, or a list of numbers.

    Returns:
        The largest entry. During an optimisation it is a soft maximum, which is sharpened step by step.

    Example:
        >>> float(bench.largest(np.array([0.2, 0.5])))
        0.5
    """
    return -smallest(-_as_array(values))


def _trace() -> object:
    """A value that differs inside each transformation of JAX, such as `jax.jit`."""
    if "jax" not in sys.modules:
        return None
    import jax.extend.core

    core: Any = jax.extend.core if hasattr(jax.extend.core, "get_opaque_trace_state") else jax.core
    return core.get_opaque_trace_state()


def _as_array(values: Array) -> Array:
    """The entries of a list or a tuple as one array of their own library."""
    if not isinstance(values, list | tuple):
        return values
    xp = namespace(*values)
    return xp.hstack([xp.ravel(each) for each in values])


def score(
    problem: Problem, solution: Solution, rates: Array = None, softness: Array = None, rate_factor: Array = 1.0
) -> Score:
    """Evaluate the problem's objective on a solution, differentiably.

    Unlike `evaluate`, it checks no hardware or budget.

    Args:
        problem: The problem. If its channel depends on the solution's variables, that is applied here.
        solution: A solution whose arrays have the right shapes. They may be JAX arrays.
        rates: The users' rates, (K,), if they are known already.
        softness: The relative width over which `smallest` is smoothed, or None for the exact minimum.
        rate_factor: A factor on the rates before the objective gets them. With a large one, a solver can find the
            gradient of an objective that is clipped at low rates.

    Returns:
        The value, the rates, and a named vector of margins for each constraint, including the rate targets.
    """
    problem = problem.with_variables(solution.variables)
    if rates is None:
        added_noise = problem.amplifier_noise(solution)
        rates = user_rates(
            problem, solution.precoder, solution.reflect, solution.transmit, solution.time_share, added_noise
        )
    objective, rates = get_objective(problem.objective), rates * rate_factor
    seen = guarded(problem, solution, objective.name, objective.handles)
    xp, token = namespace(rates), _softness.set((softness, None if softness is None else _trace()))
    try:
        with np.errstate(all="ignore"):  # The referee names a NaN, and an infinite value is a result.
            given = call_precisely(rates, objective.function, *seen, rates.copy(), **problem.objective_options)
    finally:
        _softness.reset(token)
    if not isinstance(given, Score):
        given = Score(given)
    value = _real(xp, problem, "value", given.value, ())
    if given.rates is not None:
        rates = _real(xp, problem, "rates", given.rates, rates.shape)
    margins = {name: _real(xp, problem, name, each, None).reshape(-1) for name, each in _named(given.margins).items()}
    if (targets := problem.rate_targets) is not None:
        offset = xp.where(targets == 0, 1.0, 0.0)  # A target of 0 is always met, and must not be divided by.
        margins[TARGETS] = (rates + offset) / (targets + offset) - 1
    return Score(value, margins, rates)


def _named(margins: Any) -> Mapping[str, Array]:
    if isinstance(margins, Mapping):
        return margins
    listed = margins if isinstance(margins, list | tuple) else [margins]
    return {f"margin {index}": each for index, each in enumerate(listed)}


def _real(xp: Any, problem: Problem, name: str, value: Any, shape: tuple[int, ...] | None) -> Array:
    """A part of an objective's result as a real array of that shape, or an error that names it."""
    array = xp.asarray(value)
    if shape == () and math.prod(array.shape) == 1:
        array = array.reshape(())
    if array.dtype.kind not in ("fiub" if shape == () else "fiu") or shape not in (None, array.shape):
        wanted = "real numbers" if shape is None else f"real, with the shape {shape}" if shape else "one real number"
        raise BenchError(
            f"the objective '{problem.objective}' gave its {name} as {array.dtype} with the shape {array.shape}. "
            f"That must be {wanted}."
        )
    return array
