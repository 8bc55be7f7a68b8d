"""The weighted MMSE (WMMSE) method for multi-user MIMO, for subcarriers and for several power budgets."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import bench

from .._core.channel import NormalisedChannel, effective_channel, filtered, subcarriers, to_complex
from .._core.options import Count, Tolerance
from ..paper import fp
from ._alternating import alternate, sinr
from ._wideband_mmse import WidebandSteps

Coefficients = tuple[bench.Complex, bench.Complex]
Iterates = Iterator[tuple[bench.Complex, Coefficients, bench.Real]]  # each a precoder, a surface and the users' rates
TAKES = ("user_antennas", "subcarriers", "power_groups")


@bench.algorithm("weighted_mmse", label="Weighted MMSE", surface="es", warm_up=True, takes=TAKES)
def weighted_mmse(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    max_iter: Count = 600,
    tol: Tolerance = fp.TOL,
    passes: Count = fp.PASSES,
) -> bench.Solution:
    """WMMSE for multi-antenna users, subcarriers and several budgets, alternating with updates of single elements.

    It maximises the weighted sum rate of a STAR-RIS with energy splitting. Each user's streams are rotated so that its
    error covariance is diagonal. The precoder step and the surface step are then Element-STAR's, on the filtered
    streams of all subcarriers. With several budgets, the precoder step also finds their Lagrange multipliers.

    Options:
        max_iter: The largest number of iterations.
        tol: The loop ends when an iteration raises the sum rate by at most this fraction.
        passes: The number of passes over the elements in each iteration.

    Reference:
        Shi, Razaviyayn, Luo and He, IEEE Transactions on Signal Processing, 2011.
    """
    began, history, times = time.perf_counter(), list[float](), list[float]()
    channel, surface = fp.normalise(problem), bench.get_surface("es").random(problem.n_elements, rng)
    steps = _wideband_iterates if problem.is_wideband or problem.power_groups > 1 else _narrowband_iterates
    iterates, converged = steps(problem, channel, surface, passes), False
    while not converged and len(history) <= max_iter:
        precoder, surface, rates = next(iterates)
        history.append(float(problem.weights @ rates))
        times.append(time.perf_counter() - began)
        converged = len(history) > 1 and history[-1] - history[-2] <= tol * history[-1]
    return bench.Solution(
        precoder.reshape(*problem.direct.mT.shape) * np.sqrt(problem.power),
        *surface,
        history=np.array(history),
        history_s=np.array(times),
        iterations=len(history) - 1,
        converged=converged,
    )


def _narrowband_iterates(
    problem: bench.Problem, channel: NormalisedChannel, surface: Coefficients, passes: int
) -> Iterates:
    """The iterates for one subcarrier and one budget, by Element-STAR's compiled steps."""
    precoder, effective = fp.start(channel, surface, 0, 0.0).current.precoder, np.empty_like(channel.direct)
    while True:
        effective_channel(channel, fp.to_split_complex(*surface), effective)
        filters, precoder, rates = _receivers(effective, precoder, problem.user_antennas)
        yield precoder, surface, rates
        run = fp.start(filtered(channel, filters.reshape(len(effective), -1)), surface, 1, 0.0, precoder=precoder)
        fp.iterate(run, passes, True, 1.0, 1.0)
        surface, precoder = fp.from_split_complex(run.current.surface), run.current.precoder


def _wideband_iterates(
    problem: bench.Problem, channel: NormalisedChannel, surface: Coefficients, passes: int
) -> Iterates:
    """The iterates for any subcarriers and budgets, from maximum-ratio transmission with equal powers."""
    channel, antennas = channel if problem.is_wideband else subcarriers(channel, None), problem.user_antennas
    links = channel.direct, to_complex(channel.ris_user), np.ascontiguousarray(to_complex(channel.bs_ris).mT)
    shared = channel.side, np.ones(problem.power_groups), passes
    steps = of_streams = WidebandSteps(*links, *shared)
    state = steps.variables(np.array(surface), np.empty(0, complex))
    beams = (state.effective * (channel.weights > 0)[:, None]).conj().mT
    precoder = steps.within_budgets(beams / np.maximum(np.linalg.norm(beams, axis=1, keepdims=True), 1e-300))
    while True:
        if antennas > 1:
            filters, precoder, rates = _receivers(
                steps.variables(state.surface, precoder).effective, precoder, antennas
            )
            filters /= np.maximum(np.linalg.norm(filters, axis=-1, keepdims=True), 1e-300)
            direct, ris_user = (
                (filters @ x.reshape(*filters.shape[:-1], x.shape[-1])).reshape(x.shape) for x in links[:2]
            )
            of_streams = WidebandSteps(direct, ris_user, links[2], *shared)
            state = of_streams.variables(state.surface, precoder)
        else:  # A single antenna needs no filter.
            state = state._replace(precoder=precoder)
            rates = np.log1p(sinr(state)) / np.log(2)
        yield precoder, (state.surface[0], state.surface[1]), rates.mean(axis=0)
        state = alternate(state, channel.weights, of_streams.precoder_step, of_streams.surface_step, 1, 0.0, 0.0)[0]
        precoder = state.precoder


def _receivers(
    effective: bench.Complex, precoder: bench.Complex, antennas: int
) -> tuple[bench.Complex, bench.Complex, bench.Real]:
    """Each user's MMSE receive filters up to their scales, (K, A, A), the rotated precoder, and the users' rates.

    All have a first axis for the subcarriers if the arguments have one.
    """
    *band, rows, _ = effective.shape
    users = rows // antennas
    received = (effective @ precoder).reshape(*band, users, antennas, users, antennas)
    own = np.einsum("...kakb->...kab", received)
    others = (received * (1 - np.eye(users))[:, None, :, None]).reshape(*band, users, antennas, rows)
    root = np.linalg.cholesky(np.eye(antennas) + others @ others.conj().mT)
    left, sizes, right = np.linalg.svd(np.linalg.solve(root, own))
    filters: Any = np.linalg.solve(root.conj().mT, left).conj().mT
    turned = (precoder.reshape(*band, -1, users, antennas).swapaxes(-3, -2) @ right.conj().mT).swapaxes(-3, -2)
    return filters, turned.reshape(precoder.shape), np.log1p(sizes**2).sum(axis=-1) / np.log(2)
