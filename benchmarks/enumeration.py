"""The optima of problems with discrete decisions, by trying every value. They share nothing with `auto_star`."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import minimize

import bench

Array = Any
STEPS = 400  # of Adam, for the continuous variables of every discrete value at once


def best_antennas(problem: bench.Problem) -> float:
    """The largest sum rate of Dual-STAR over all sets of `chains` antennas."""
    plain = replace(problem, objective="sum_rate", objective_options={})
    sets = map(list, itertools.combinations(range(problem.n_antennas), problem.objective_options["chains"]))
    smaller = (replace(plain, direct=plain.direct[:, each], bs_ris=plain.bs_ris[:, each]) for each in sets)
    return max(bench.evaluate(each, bench.solve(each, "dual_star")).value for each in smaller)


def multicast_power_db(problem: bench.Problem, reflect: Array, transmit: Array) -> Array:
    """The least power that gives two users the same SNR target from one stream, in closed form."""
    assert problem.rate_targets is not None
    coefficients = jnp.where(problem.side[:, None] == 0, reflect, transmit)
    channel = (problem.direct + (problem.ris_user * coefficients) @ problem.bs_ris) / np.sqrt(problem.noise)[:, None]
    first, second = bench.abs2(channel).sum(axis=1) + 1e-30
    overlap = jnp.sqrt(bench.abs2(channel[0] @ channel[1].conj()) + 1e-70)
    weaker = jnp.minimum(first, second)
    serves_both = overlap >= weaker  # The beam towards the weaker user is enough for the other too.
    determinant = jnp.where(serves_both, 1.0, first * second - overlap**2)
    power = jnp.where(serves_both, 1 / weaker, (first + second - 2 * overlap) / determinant)
    return 10 * jnp.log10((2 ** problem.rate_targets[0] - 1) * power)


def _least(cost: Callable[[Array, Array], Array], values: int, elements: int, starts: int) -> float:
    """The least of `cost(choices, angles)`, where each element has one of `values` choices and one angle."""
    choices = np.array(list(itertools.product(range(values), repeat=elements))).repeat(starts, axis=0)
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, choices.shape)
    mean, square, least = 0.0, 0.0, np.inf
    with jax.enable_x64(True):
        function = jax.jit(jax.vmap(jax.value_and_grad(cost, 1)))
        for step in range(1, STEPS + 1):
            costs, gradient = map(np.asarray, function(choices, angles))
            least, mean, square = min(least, costs.min()), 0.9 * mean + 0.1 * gradient, 0.9 * square + 0.1 * gradient**2
            angles = angles - 0.3 * (1 - step / STEPS) * mean / (np.sqrt(square) + 1e-12)
    return float(least)


def multicast_by_modes(problem: bench.Problem) -> float:
    """The least multicast power under mode switching."""

    def cost(modes: Array, angles: Array) -> Array:
        return multicast_power_db(problem, (1 - modes) * jnp.exp(1j * angles), modes * jnp.exp(1j * angles))

    return _least(cost, 2, problem.n_elements, 4)


def multicast_by_two_bits(problem: bench.Problem) -> float:
    """The same with phases of two bits. Each coefficient is then real or imaginary, and an angle splits the energy."""

    def cost(choices: Array, angles: Array) -> Array:
        reflect, transmit = (jnp.where(each, 1j, 1) for each in (choices // 2, choices % 2))
        return multicast_power_db(problem, reflect * jnp.cos(angles), transmit * jnp.sin(angles))

    return _least(cost, 4, problem.n_elements, 4)


def multicast_by_signs(problem: bench.Problem) -> float:
    """The same on a surface whose reflection coefficients are 1 or −1."""
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=problem.n_elements)))
    with jax.enable_x64(True):
        return float(jax.vmap(lambda each: multicast_power_db(problem, each, 0 * each))(signs).min())


@jax.jit
@jax.value_and_grad
def _negative_paired_rate(point: Array, subchannel: Array, numbers: dict[str, Array]) -> Array:
    """The point holds the precoder's entries, and then three angles for each element."""
    users, antennas = numbers["direct"].shape
    precoder = (point[: 2 * users * antennas].reshape(antennas, users, 2) @ np.array([1, 1j])).astype(complex)
    precoder *= jnp.sqrt(numbers["power"] / bench.abs2(precoder).sum())
    split, first, second = point[2 * users * antennas :].reshape(3, -1)
    sides = jnp.stack([jnp.cos(split) * jnp.exp(1j * first), jnp.sin(split) * jnp.exp(1j * second)])
    channel = numbers["direct"] + (numbers["ris_user"] * sides[numbers["side"]]) @ numbers["bs_ris"]
    gains = numbers["extras"]["subchannel_gains"][np.arange(users), subchannel] / numbers["noise"]
    heard = bench.abs2(channel @ precoder) * gains[:, None] * (subchannel[:, None] == subchannel)
    return -jnp.log2((1 + heard.sum(axis=1)) / (1 + heard.sum(axis=1) - heard.diagonal())).sum() / 3


def best_pairs(problem: bench.Problem) -> float:
    """The largest sum rate over the 90 ways to pair six users on three subchannels, by L-BFGS-B on plain variables.

    Each way gets two random starts, and the best 15 get ten more.
    """
    rng, size = np.random.default_rng(0), 2 * problem.direct.size + 3 * problem.n_elements
    with jax.enable_x64(True):
        numbers = jax.device_put(problem.numbers())

        def rate(subchannel: tuple[int, ...], starts: int) -> float:
            def function(point: bench.Real) -> tuple[float, bench.Real]:
                value, gradient = _negative_paired_rate(point, np.array(subchannel), numbers)
                return float(value), np.asarray(gradient)

            points = 2 * rng.standard_normal((starts, size))
            return max(-minimize(function, each, jac=True, method="L-BFGS-B", tol=1e-7).fun for each in points)

        rates = {each: rate(each, 2) for each in sorted(set(itertools.permutations([0, 0, 1, 1, 2, 2])))}
        return max(*rates.values(), *(rate(each, 10) for each in sorted(rates, key=rates.__getitem__)[-15:]))
