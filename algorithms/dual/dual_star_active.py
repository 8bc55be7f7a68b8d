"""Dual-STAR on an active RIS."""

import math
import time
from dataclasses import replace

import numpy as np

import bench

from .._core.amplifier import normalise_active
from .._core.channel import normalise
from .._core.options import Count, Tolerance
from . import solver as dual
from .solver.active_ris import ActiveRisOptimiser

# The local optima of a smaller surface differ more, so about STARTS_TIMES_ELEMENTS / N starting points are tried.
STARTS_TIMES_ELEMENTS, MOST_STARTS = 400, 8
SECANT_STEPS = 24
BALANCED = 1e-3  # The search ends when the used fractions of the two budgets agree to this relative accuracy.
SECANT_SLOPES, LARGEST_LOG_STEP = (0.2, 5.0), 3  # safeguards of the secant method


@bench.algorithm("dual_star_active", label="Dual, active", surface="active", warm_up=True, takes=dual.MIMO_TAKES)
def dual_star_active(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    transmits: bool = True,
    max_iter: Count = dual.MAX_ITER,
    tol: Tolerance = 1e-5,
    starts: Count | None = None,
    streams: Count | None = None,
) -> bench.Solution:
    """Dual-STAR on an active RIS, whose elements amplify.

    It maximises the weighted sum rate. Duality holds for one budget that combines the base station's power and the
    surface's. If the surface has a fixed share of the power, the secant method finds the Lagrange multiplier at which
    both budgets hold. It ignores rate targets.

    Options:
        max_iter: The largest number of L-BFGS iterations from one starting point.
        tol: An optimisation ends when five iterations together raise the objective by at most this fraction.
        starts: The number of random starting points, each optimised to its end. By default there are about 400/N, from
            1 to 8, and only the best is optimised to its end.
        transmits: Whether the surface also transmits.
        streams: The most streams that a multi-antenna user gets. By default each of its antennas has one.

    Reference:
        The method is this project's own; docs/dual-star.md derives it. The hardware model is that of Zhang, Dai et al.,
            IEEE Transactions on Communications, 2023.
    """
    began, share = time.perf_counter(), problem.amplifier.share if problem.amplifier else None
    channel, amplifier = normalise_active(problem, normalise(problem, streams=streams), transmits)
    hardware = bench.get_surface("es" if transmits else "reflect")
    count = starts or min(math.ceil(STARTS_TIMES_ELEMENTS / max(problem.n_elements, 1)), MOST_STARTS)
    optimisers = [
        ActiveRisOptimiser(channel, amplifier, hardware.random(problem.n_elements, rng), problem.user_antennas)
        for _ in range(count)
    ]
    for optimiser in optimisers:
        optimiser.set_multiplier((1 - share) / share if share else 1.0, share)
        optimiser.optimise(min(max_iter, dual.STAGE_ITER) if share or count > 1 else max_iter, tol)
    optimiser = dual.best(optimisers)
    if share:
        _search_multiplier(problem, optimiser, share, max_iter, tol)
    elif not optimiser.converged:
        optimiser.ascend(max_iter, tol)
    solution = optimiser.answer(problem, began)
    solution.precoder /= math.sqrt(max(*_budget_ratios(problem, solution, share), 1.0))
    # Under a fixed share, the stages optimise for budgets that are not yet the true ones, so their history is dropped.
    return replace(solution, history=None, history_s=None) if share else solution


def _budget_ratios(problem: bench.Problem, solution: bench.Solution, share: float | None) -> tuple[float, float]:
    """The factors by which the precoder's power exceeds what the base station's budget and the surface's allow."""
    sent = float(np.vdot(solution.precoder, solution.precoder).real)
    noise_power = problem.surface_power(0 * solution.precoder, solution.reflect, solution.transmit)
    signal_power = problem.surface_power(solution.precoder, solution.reflect, solution.transmit) - noise_power
    if share is None:
        return (sent + signal_power) / (problem.power - noise_power), 0.0
    return sent / ((1 - share) * problem.power), signal_power / (share * problem.power - noise_power)


def _search_multiplier(
    problem: bench.Problem, optimiser: ActiveRisOptimiser, share: float, max_iter: int, tol: float
) -> None:
    """Run the secant method on ln ν, until the base station and the surface each use their own budget."""
    secant_slope, last = 1.0, None
    for _ in range(SECANT_STEPS):
        precoder = optimiser.precoder() * math.sqrt(problem.power)
        sent = float(np.vdot(precoder, precoder).real) / (1 - share)
        given_out = problem.surface_power(precoder, *optimiser.surface) / share
        if not (sent > 0 and given_out > 0):
            return
        excess, log_multiplier = math.log(given_out / sent), math.log(optimiser.multiplier)
        if optimiser.converged and (abs(excess) < BALANCED or (excess < 0 and sent < problem.power * (1 + BALANCED))):
            return
        if last and abs(log_multiplier - last[0]) > 1e-9:
            secant_slope = float(np.clip((last[1] - excess) / (log_multiplier - last[0]), *SECANT_SLOPES))
        last = log_multiplier, excess
        step = float(np.clip(excess / secant_slope, -LARGEST_LOG_STEP, LARGEST_LOG_STEP))
        optimiser.set_multiplier(math.exp(log_multiplier + step), share)
        optimiser.ascend(max_iter, tol)
