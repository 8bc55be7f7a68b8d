"""Fractional programming in plain NumPy, for the baselines whose surface step is not the Element-STAR paper's.

For fixed λ and β, the lower bound on the sum rate is, up to a constant,

    −‖diag(scale) H W − diag(target)‖² − Σ_k |scale_k|² noise_k.

With subcarriers, the channel and the precoder have a first axis for them, and the rate is the mean over it.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bench import Complex, Real


class Variables(NamedTuple):
    """The optimisation variables, with the effective channel and the noise powers that they give."""

    surface: Complex  # in the baseline's own parametrisation
    effective: Complex  # (K, M)
    noise: Real  # (K,)
    precoder: Complex  # (M, K)


class Auxiliaries(NamedTuple):
    """λ and β, in the form in which the lower bound uses them."""

    scale: Complex  # √weight · conj(β)
    target: Real  # √(weight · (1 + λ))


def sinr(state: Variables) -> Real:
    """Each user's SINR, (K,)."""
    gains = np.abs(state.effective @ state.precoder) ** 2
    return gains.diagonal(0, -2, -1) / ((gains * (1 - np.eye(gains.shape[-1]))).sum(axis=-1) + state.noise)


def auxiliaries(state: Variables, weights: Real) -> Auxiliaries:
    """The λ and β for which the lower bound is tight at these variables."""
    received, target = state.effective @ state.precoder, np.sqrt(weights * (1 + sinr(state)))
    return Auxiliaries(
        target * received.diagonal(0, -2, -1).conj() / ((np.abs(received) ** 2).sum(axis=-1) + state.noise), target
    )


Step = Callable[[Variables, Auxiliaries], Variables]


def alternate(
    state: Variables, weights: Real, precoder_step: Step, surface_step: Step, max_iter: int, tol: float, began: float
) -> tuple[Variables, dict[str, object]]:
    """Alternate between the two steps. Returns the last variables, and the history as keywords of a `Solution`.

    As in Element-STAR, both steps use the same λ and β, unless that lowers the rate.
    """

    def rate(state: Variables) -> float:
        return float(np.mean(np.log1p(sinr(state)) @ weights)) / np.log(2)

    history, times, converged = [rate(state)], [time.perf_counter() - began], False
    while len(history) <= max_iter and not converged and history[-1] > 0:
        fixed = auxiliaries(state, weights)
        halfway = precoder_step(state, fixed)
        moved = surface_step(halfway, fixed)
        if not rate(moved) >= history[-1]:
            moved = surface_step(halfway, auxiliaries(halfway, weights))
        state = max([state, halfway, moved], key=rate)
        history.append(rate(state))
        times.append(time.perf_counter() - began)
        converged = history[-1] - history[-2] <= tol * history[-1]
    trace = {"history": np.array(history), "history_s": np.array(times)}
    return state, {**trace, "iterations": len(history) - 1, "converged": converged}
