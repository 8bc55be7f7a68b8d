"""Channel estimation with a Gaussian mixture prior."""

import numpy as np
from pydantic import PositiveFloat

import bench

from . import _bayesian as bayesian
from ._patterns import Slots


def fit(
    problems: bench.Problems, rng: np.random.Generator, *, slots: Slots = None, max_memory_gb: PositiveFloat = 4.0
) -> bayesian.Model:
    """Learn the LMMSE estimator, and a mixture for the users of each side."""
    return bayesian.train(problems, rng, slots, max_memory_gb, with_mixture=True)


@bench.estimator("mixture", label="Gaussian mixture", train=fit, takes=["cascades"])
def mixture(link: bench.Sounding, rng: np.random.Generator, model: bayesian.Model) -> bench.Estimate:
    """The conditional mean under a Gaussian mixture, whose components learn the channels of different positions.

    Each component has a mean and a covariance of low rank, plus a shared one. The number of components, and how far the
    result is blended with that of `lmmse`, are chosen on held-out training channels.

    Options:
        slots: The most slots that it uses, if that is to be fewer than `pilots.slots`.
        max_memory_gb: The most memory that its training may take.

    Reference:
        After Koller, Fesl, Turan and Utschick, IEEE TSP 2022. The form of the components is this project's own.
    """
    return bayesian.estimate(link, model)
