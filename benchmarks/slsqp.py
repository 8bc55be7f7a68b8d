"""SciPy's SLSQP on the plain variables of a problem: the entries of the precoder, and angles for each element.

It shares nothing with `auto_star` but the objective, so it is an independent reference for it.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import bench

Array = Any
SLACK, SOFTNESS, ITERATIONS = 3e-4, 1e-3, 500


def _solution(point: Array, norm: Array, shape: tuple[int, int], surface: str) -> bench.Solution:
    """The point holds the precoder divided by `norm`, and then three angles for each element."""
    entries = 2 * shape[0] * shape[1]
    precoder = norm * (point[:entries:2] + 1j * point[1:entries:2]).reshape(shape)
    split, first, second = point[entries:].reshape(3, -1)
    reflect, transmit = jnp.cos(split) * jnp.exp(1j * first), jnp.sin(split) * jnp.exp(1j * second)
    if surface == "coupled":
        transmit = 1j * jnp.sin(split) * jnp.exp(1j * first)
    hardware = bench.get_surface(surface)
    return bench.Solution(precoder, *hardware.project(reflect, transmit), surface=hardware)


def _point(start: bench.Solution, streams: int, rng: np.random.Generator) -> tuple[bench.Real, float]:
    norm = float(np.linalg.norm(start.precoder))
    precoder = 1e-3 * rng.standard_normal((len(start.precoder), 2 * streams)).view(complex)
    precoder[:, : start.precoder.shape[1]] = start.precoder / norm
    sign = np.where((start.transmit * start.reflect.conj()).imag < 0, -1, 1)
    split = sign * np.arctan2(np.abs(start.transmit), np.abs(start.reflect))
    return np.concatenate(
        [precoder.ravel().view(float), split, np.angle([start.reflect, sign * start.transmit]).ravel()]
    ), norm


@cache
def _functions(objective: str, surface: str, options: str, sizes: str) -> dict[str, Any]:
    """The place for the compiled functions of one kind of problem."""
    return {}


def _compiled(problem: bench.Problem, surface: str) -> tuple[Callable[..., Array], Callable[..., Array]]:
    """The cost and the margins as one vector, and its Jacobian."""
    objective, shape = bench.get_objective(problem.objective), (problem.n_antennas, problem.n_streams)

    def vector(point: Array, norm: Array, numbers: Any, takes_logarithm: Array) -> Array:
        traced, solution = problem.replace_unchecked(numbers), _solution(point, norm, shape, surface)
        found: Any = bench.score(traced, solution, softness=SOFTNESS)
        value = jnp.where(takes_logarithm, jnp.log(jnp.where(takes_logarithm, found.value, 1.0)), found.value / 4)
        budget = jnp.log(traced.power / bench.abs2(solution.precoder).sum())
        return jnp.hstack([-value if objective.maximise else value, budget, *found.margins.values()])

    kept = _functions(problem.objective, surface, repr(problem.objective_options), repr(problem.sizes))
    return kept.setdefault("pair", (jax.jit(vector), jax.jit(jax.jacrev(vector))))


def refined(problem: bench.Problem, start: bench.Solution, surface: str = "es") -> bench.Evaluation | None:
    """The referee's result for SLSQP's local optimum from this start, or None if that is not feasible."""
    with jax.enable_x64(True):
        values, jacobian = _compiled(problem, surface)
        point, norm = _point(start, problem.n_streams, np.random.default_rng(0))
        takes_logarithm = (
            not bench.get_objective(problem.objective).logarithmic and problem.objective != "rate_over_eavesdropper"
        )
        given = norm, jax.device_put(problem.numbers()), takes_logarithm
        least_cost, best_point = np.inf, point

        def cost(x: bench.Real) -> float:
            """SLSQP's iterates need not be feasible, so the best one that is feasible is noted."""
            nonlocal least_cost, best_point
            value, *margins = np.array(values(x, *given))
            if value < least_cost and min(margins) >= 0:
                least_cost, best_point = value, x.copy()
            return value

        constraint = {
            "type": "ineq",
            "fun": lambda x: np.array(values(x, *given))[1:] - SLACK,
            "jac": lambda x: np.array(jacobian(x, *given))[1:],
        }
        minimize(
            cost,
            point,
            jac=lambda x: np.array(jacobian(x, *given))[0],
            method="SLSQP",
            constraints=constraint,
            options={"maxiter": ITERATIONS, "ftol": 1e-8},
        )
        shape = problem.n_antennas, problem.n_streams
        try:
            result = bench.evaluate(problem, _solution(best_point, norm, shape, surface))
        except bench.BenchError:
            return None
    return result if result.met else None


def best(problem: bench.Problem, starts: Iterable[bench.Solution], surface: str = "es") -> float:
    """The best feasible value that SLSQP finds from these starts."""
    values = [result.value for start in starts if (result := refined(problem, start, surface))]
    return (max if bench.get_objective(problem.objective).maximise else min)(values, default=np.nan)
