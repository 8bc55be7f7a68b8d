"""Chooses among estimators by the sum rate that a design on their estimates has on held-out channels.

A smaller NMSE need not give a higher rate. With few slots a design may rely on directions that were never measured,
and the error there leaks as interference.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import bench

from ..dual import solver as dual

Estimator = Callable[[bench.Problem, np.random.Generator], bench.Estimate]  # It simulates its own measurements.
SOLVED_AS_THEY_ARE = ("es", "equal", "two_ris", "reflect", "none", "ts", "coupled")  # Other hardware is rounded to.
FIRST_TRIALS, FINALISTS, MOST_TRIALS = 32, 3, 160  # All candidates get the first trials, and only the best the others.
# A candidate replaces least squares only if, with this confidence, its mean rate is at most this share lower.
CONFIDENCE, ALLOWED_LOSS = 0.99, 0.01
TIE = 0.005  # Of the candidates within this share of the best rate, that with the least NMSE is chosen.


class Outcome(NamedTuple):
    """The result of one candidate on one held-out problem."""

    rate: float
    nmse: float
    errors: bench.Real  # (K,), the mean squared error of an entry of the effective channel under the design
    gains: bench.Real  # (K,), the sum of the squared moduli of the coefficients on the user's side


class Choice(NamedTuple):
    """The candidate that was chosen, by its index, with its outcomes."""

    candidate: int
    outcomes: list[Outcome]


def choose(
    candidates: list[Estimator], safe: int, trials: list[bench.Problem], hardware: bench.Surface, refresh: float
) -> Choice:
    """The best candidate. The first `safe` ones all have the baseline's rate, and any other must be shown to match it.

    `refresh` is the variance of the noise on a refreshed effective channel, or 0 if there is no refresh.
    """
    from scipy.special import stdtrit

    def tried(index: int, part: slice) -> list[Outcome]:
        return [_outcome(candidates[index], trials[x], x, hardware, refresh) for x in range(len(trials))[part]]

    def mean(index: int, field: str) -> float:
        return float(np.mean([getattr(each, field) for each in outcomes[index]]))

    outcomes = [tried(index, slice(FIRST_TRIALS)) for index in range(len(candidates))]
    baseline = min(range(safe), key=lambda index: mean(index, "nmse"))
    finalists = sorted(range(safe, len(candidates)), key=lambda index: -mean(index, "rate"))[:FINALISTS]
    for index in (baseline, *finalists):
        outcomes[index] += tried(index, slice(FIRST_TRIALS, MOST_TRIALS))
    base, matching = np.array([each.rate for each in outcomes[baseline]]), []
    for index in finalists:
        gains = np.array([each.rate for each in outcomes[index]]) - base
        margin = stdtrit(len(gains) - 1, CONFIDENCE) * gains.std(ddof=1) / np.sqrt(len(gains))
        matching += [index] if gains.mean() - margin >= -ALLOWED_LOSS * base.mean() else []
    highest = max((mean(index, "rate") for index in matching), default=0.0)
    tied = [index for index in matching if mean(index, "rate") >= (1 - TIE) * highest]
    best = min(tied, key=lambda index: mean(index, "nmse"), default=baseline)
    return Choice(best, outcomes[best])


def _outcome(estimator: Estimator, truth: bench.Problem, seed: int, hardware: bench.Surface, refresh: float) -> Outcome:
    """Design with Dual-STAR on the estimate, and score that. Every candidate has the same noise and the same start."""
    estimate, rng = estimator(truth, np.random.default_rng([seed, 0])), np.random.default_rng([seed, 1])
    given = estimate.for_design or estimate
    known, is_exact = replace(truth, direct=given.direct, cascades=given.cascades), hardware.name in SOLVED_AS_THEY_ARE
    family = hardware.name if is_exact else "ts" if hardware.time_split else "es"
    solution = dual.solve(known, rng, family, starts=1)
    surface = hardware.project(solution.reflect, solution.transmit)
    error = known.effective_channel(*surface) - truth.effective_channel(*surface)
    if refresh:
        noise = rng.standard_normal((*error.shape, 2)) @ [1, 1j] * np.sqrt(refresh / 2)
        # As in a real refresh, the measurement counts for as much as it shows the estimate to be wrong.
        before = np.maximum(bench.abs2(noise - error).mean(axis=1, keepdims=True) - refresh, 0.0)
        known = replace(known, direct=known.direct + before / (before + refresh) * (noise - error))
    if refresh or not is_exact:
        solution = dual.solve(replace(known, fixed_surface=surface), rng, family, starts=1)  # type: ignore[arg-type]
    true = np.append(truth.direct, truth.as_cascades())
    nmse = bench.abs2(np.append(estimate.direct, estimate.cascades) - true).sum() / (bench.abs2(true).sum() or 1.0)  # type: ignore[arg-type]
    gains = bench.abs2(np.array(surface)).sum(axis=1)[truth.side]
    return Outcome(float(bench.score(truth, solution).value), nmse, bench.abs2(error).mean(axis=1), gains)
