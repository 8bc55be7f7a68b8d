"""Means and proportions with 95% confidence intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit


class MeanWithInterval(NamedTuple):
    """A mean over n samples, with the ends of its confidence interval."""

    n: int
    mean: float
    low: float
    high: float


def estimate(samples: ArrayLike) -> MeanWithInterval:
    """The mean with Student's t interval. NaN marks a missing sample, so a difference of two columns is paired."""
    values = np.asarray(samples, float)
    values = values[~np.isnan(values)]
    n = len(values)
    mean = float(values.mean()) if n else math.nan
    half = (
        float(stdtrit(n - 1, 0.975) * values.std(ddof=1)) / math.sqrt(n) if n > 1 and math.isfinite(mean) else math.nan
    )
    return MeanWithInterval(n, mean, mean - half, mean + half)


def paired_estimate(few: ArrayLike, complete: ArrayLike) -> MeanWithInterval:
    """The mean of a quantity that is NaN in most samples: the mean of a complete one, plus their paired difference.

    The squared half-width is the sum of those of the two terms. They share some samples, so a positive covariance
    between them is added. A negative one is not subtracted, since a few samples cannot be trusted to narrow it.
    """
    base = np.asarray(complete, float)
    with np.errstate(invalid="ignore"):
        differences = np.asarray(few, float) - base
    whole, difference, shared = estimate(base), estimate(differences), ~np.isnan(differences)
    squared = (whole.high - whole.mean) ** 2 + (difference.high - difference.mean) ** 2
    if math.isfinite(squared):
        covariance = float(np.cov(base[shared], differences[shared])[0, 1])
        squared += 2 * max(covariance, 0.0) * float(stdtrit(whole.n - 1, 0.975)) ** 2 / whole.n
    mean, half = whole.mean + difference.mean, math.sqrt(squared)
    return MeanWithInterval(difference.n, mean, mean - half, mean + half)


def proportion(count: int, n: int) -> MeanWithInterval:
    """A proportion with the exact interval of Clopper and Pearson."""
    low = float(betaincinv(count, n - count + 1, 0.025)) if count else 0.0
    high = float(betaincinv(count + 1, n - count, 0.975)) if count < n else 1.0
    return MeanWithInterval(n, count / n if n else math.nan, low, high)
