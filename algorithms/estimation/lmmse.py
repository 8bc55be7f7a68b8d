"""Linear minimum mean square error (LMMSE) channel estimation."""

import numpy as np
from pydantic import PositiveFloat

import bench

from . import _bayesian as bayesian
from ._patterns import Slots


def fit(
    problems: bench.Problems, rng: np.random.Generator, *, slots: Slots = None, max_memory_gb: PositiveFloat = 4.0
) -> bayesian.Model:
    """Learn each user's mean and covariances."""
    return bayesian.train(problems, rng, slots, max_memory_gb, with_mixture=False)


@bench.estimator("lmmse", label="LMMSE", train=fit, takes=["cascades"])
def lmmse(link: bench.Sounding, rng: np.random.Generator, model: bayesian.Model) -> bench.Estimate:
    """The LMMSE estimator, with each user's mean and covariance taken from the training channels.

    The covariance is that of the user's whole channel, shrunk as far as held-out training channels show a gain. The
    patterns are those of the DFT. With fewer than K(N + 1) slots it tries groups of neighbours and random patterns, and
    keeps those with the highest sum rate on the held-out channels. If none matches least squares there, the solver gets
    the least-squares estimate. The summary says what was chosen.

    Options:
        slots: The most slots that it uses, if that is to be fewer than `pilots.slots`.
        max_memory_gb: The most memory that its training may take.

    Reference:
        The baseline of Jiang, Cheng and Yu, IEEE JSAC 2021.
    """
    return bayesian.estimate(link, model)
