"""Detects the usual errors of convention, such as a missing conjugate, by scoring corrected versions of a solution.

A correction that helps is only reported to the user. It is never applied.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .budgets import antennas_budget
from .errors import BenchError
from .problem import Problem, Real
from .referee import REPAIRABLE, evaluate, repaired
from .solution import Solution

CLEAR_GAIN = 1.1  # A correction must raise the mean rate by this factor, or its gain may be chance.
NEARLY_ALWAYS = 0.85  # the share of the solutions whose rate a correction must raise
FEWEST_TRIALS = 3
REPAIR = "repair=true, which scales down or projects an answer that is off by at most 1%"


class Corrections(NamedTuple):
    """The sum rate of one solution, as it was given and after each correction."""

    own: float | None  # the sum rate as given; None if the answer is infeasible
    corrected: dict[str, float]  # the sum rate after each correction that leaves it feasible


def try_corrections(problem: Problem, solution: Solution) -> Corrections:
    """Score the solution, and each corrected version of it."""
    own = _rate(problem, solution)
    if own is None and (
        near := repaired(problem, solution)
    ):  # So small a miss is numerical, not an error of convention.
        return Corrections(None, {REPAIR: evaluate(problem, near).sum_rate})
    try:
        w, r = (np.asarray(each, complex) for each in (solution.precoder, solution.reflect))
        t = np.zeros_like(r) if solution.transmit is None else np.asarray(solution.transmit, complex)
        solution = replace(solution, precoder=w, reflect=r, transmit=t)
    except (TypeError, ValueError):
        return Corrections(own, {})
    rates = {text: _rate(problem, corrected) for text, corrected in _corrections(problem, solution)}
    return Corrections(own, {text: rate for text, rate in rates.items() if rate is not None})


def advice(trials: Sequence[Corrections]) -> str | None:
    """A sentence on the correction that makes infeasible solutions feasible, or that raises nearly every rate."""
    if refused := [trial for trial in trials if trial.own is None]:
        rates = {
            text: [t.corrected[text] for t in refused if text in t.corrected]
            for each in refused
            for text in each.corrected
        }
        best = max(rates, key=lambda text: (len(rates[text]), sum(rates[text])), default=None)
        return best and f"It would be feasible with {best}."
    own, found = np.array([trial.own for trial in trials], float), []
    for text in dict.fromkeys(text for trial in trials for text in trial.corrected):
        corrected = np.array([trial.corrected.get(text, 0.0) for trial in trials])
        if _clearly_higher(corrected, own):
            found.append((corrected.mean(), text))
    if not found:
        return None
    rate, text = max(found, key=lambda pair: pair[0])
    return f"It scores {own.mean():.4g} bpcu, but would score {rate:.4g} with {text}."


def disagreement(claimed: float, found: float, corrected: Mapping[str, float], tolerance: float) -> str | None:
    """A sentence on how an algorithm's own value differs from the referee's, with the cause if one explains it."""
    if math.isclose(claimed, found, rel_tol=tolerance, abs_tol=1e-9):
        return None
    causes = {"Its own is in nats.": found * math.log(2)}
    causes |= {f"Its own is the rate with {text}.": rate for text, rate in corrected.items()}
    causes |= {f"Its own is in nats, and with {text}.": rate * math.log(2) for text, rate in corrected.items()}
    cause = next((text for text, rate in causes.items() if math.isclose(claimed, rate, rel_tol=1e-3)), "")
    return f"claims {claimed:.6g} where the referee finds {found:.6g}. {cause}".strip()


def _clearly_higher(corrected: Real, own: Real) -> bool:
    """Whether the corrected rates are higher nearly always, by a wide margin, and by more than chance would explain."""
    from scipy.special import stdtrit

    if (
        len(own) < FEWEST_TRIALS
        or corrected.mean() <= CLEAR_GAIN * own.mean()
        or (corrected > own).mean() < NEARLY_ALWAYS
    ):
        return False
    gains = (corrected - own) / np.maximum(corrected + own, 1e-300)
    return gains.mean() * math.sqrt(len(gains)) > stdtrit(len(gains) - 1, 0.975) * gains.std(ddof=1)


def _rate(problem: Problem, solution: Solution) -> float | None:
    try:
        return evaluate(problem, solution).sum_rate
    except BenchError:
        return None


def _corrections(problem: Problem, given: Solution) -> Iterator[tuple[str, Solution]]:
    """Each correction in words, with the solution that it gives."""
    w, r, t = given.precoder, given.reflect, given.transmit
    yield "the coefficients conjugated", replace(given, reflect=r.conj(), transmit=t.conj())
    yield "the precoder conjugated", replace(given, precoder=w.conj())
    yield (
        "the coefficients and the precoder conjugated",
        replace(given, precoder=w.conj(), reflect=r.conj(), transmit=t.conj()),
    )
    yield "the sides swapped: reflect serves side 0", replace(given, reflect=t, transmit=r)
    turned = w.mT if w.ndim > 1 else w
    yield "the precoder transposed, to a column per user", replace(given, precoder=turned)
    yield "the precoder's Hermitian transpose, a column per user", replace(given, precoder=turned.conj())
    if min(r.ndim, t.ndim) > 1:
        yield "the surface's matrices transposed", replace(given, reflect=r.mT, transmit=t.mT)
        yield (
            "the Hermitian transposes of the surface's matrices",
            replace(given, reflect=r.conj().mT, transmit=t.conj().mT),
        )
    rooted_r, rooted_t = (np.sqrt(np.abs(each)) * np.exp(1j * np.angle(each)) for each in (r, t))
    yield (
        "the square roots of the moduli: they are given as energies, not as amplitudes",
        replace(given, reflect=rooted_r, transmit=rooted_t),
    )
    used, budget = float(np.vdot(w, w).real) / problem.n_subcarriers, problem.power
    if (own := antennas_budget(problem, given.surface)) < budget:
        if math.isclose(used, budget, rel_tol=1e-3):
            held = w * math.sqrt(own / used)
            yield "the antennas held to their part: `power` is the surface's too", replace(given, precoder=held)
        return
    decibels = 10 * math.log10(budget)
    mistaken = {
        "the budget as the mean over the subcarriers: it takes it for their sum": [budget / problem.n_subcarriers],
        "one budget for all users: it spends the whole budget per user": [budget * problem.n_users],
        "the whole budget: it spends one user's share": [budget / problem.n_users],
        "a linear power: it takes dB for linear, or the reverse": [
            decibels,
            10 ** min(budget / 10, 300),
            10 ** (decibels / 20),
            budget / 1000,
        ],
        "the square root of the power as the precoder's norm": [budget**2],
    }
    if not used or abs(used / budget - 1) <= REPAIRABLE:  # At 0 and 10 dB, some of these are the budget itself.
        return
    for text, powers in mistaken.items():
        if any(math.isclose(used, power, rel_tol=1e-3) for power in powers):
            yield text, replace(given, precoder=w * math.sqrt(budget / used))
