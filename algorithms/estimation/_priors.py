"""The priors that the Bayesian estimators fit, and the choice among them by their errors on held-out channels."""

import zlib
from dataclasses import dataclass

import numpy as np

import bench

from ._clusters import cluster, directions, fitted_prior, principal_axes
from ._gaussians import ConditionalMean, Prior, beam_covariances, shrunk
from ._training_set import Samples

SHRINKAGES = (0.0, 1e-6, 1e-3, 0.03, 0.3, 1.0)  # of each beam's covariance towards its diagonal
# The covariance between the beams is that of this many principal components, or of all, times one of these weights.
RANKS, WEIGHTS = (8, 32, 128), (1.0, 0.7)
LEAST_RANK_GAIN = 0.01  # No higher rank is tried after one that has removed less than this share of the error.
MOST_COEFFICIENTS = 1024  # For a user with more coefficients, only the largest of those ranks is kept.
# This share of each variance keeps a prior from ruling out a direction that no sample had. It is above the rounding
# error of the principal components, which are computed in double precision or, if they are truncated, in single.
LEAST_VARIANCE = {True: 1e-11, False: 1e-6}
COMPONENTS = (1, 4, 16, 64, 256)
FEWEST_MEMBERS, MEMBERS_PER_FACTOR, MOST_FACTORS = 20, 12, 64  # of a component, on average
LEAST_GAIN = 0.05  # the share of the LMMSE error that a mixture must remove, or else it is not used


@dataclass
class UserEstimator:
    """The estimator of one user's channel."""

    linear: ConditionalMean
    mixture: ConditionalMean | None = None
    log_weights: bench.Real | float = 0.0  # of the mixture's components, for this user
    blend: float = 0.0  # the weight of the mixture's estimate; the rest is the LMMSE estimate's

    def __call__(self, measurements: bench.Complex) -> bench.Complex:
        """The scaled channels, (S, N + 1, M), for these measurements, (S, F, M)."""
        linear = self.linear(measurements)
        return linear + self.blend * (self.mixture(measurements, self.log_weights) - linear) if self.mixture else linear


class Moments:
    """The sample mean and the sample covariance of one user's channel."""

    def __init__(self, samples: Samples, rng: np.random.Generator) -> None:
        self.samples, self.mean = samples, samples.fitted.mean(axis=0).astype(complex)
        centred = samples.fitted - samples.fitted.mean(axis=0)
        self.of_beams, rows = beam_covariances(centred), centred.reshape(len(centred), -1)
        self.is_whole = rows.shape[1] <= MOST_COEFFICIENTS
        if not self.is_whole:
            values, axes = principal_axes(rows, RANKS[-1], rng)
        else:
            rows = rows.astype(complex)
            squares, vectors = np.linalg.eigh(rows.T @ rows.conj())
            values, axes = np.sqrt(np.maximum(squares[::-1][: len(rows)], 0)), vectors.T[::-1][: len(rows)]
        self.factors = (axes * values[:, None] / np.sqrt(len(rows))).reshape(-1, *self.mean.shape)

    def prior(self, shrinkage: float, rank: int = 0, weight: float = 1.0) -> Prior:
        """The Gaussian with some principal components, and with the rest of the covariance only within each beam."""
        factors = np.sqrt(weight) * self.factors[:rank]
        rest = self.of_beams - rank * beam_covariances(factors) if rank else self.of_beams
        covariances = shrunk(rest, shrinkage) + LEAST_VARIANCE[self.is_whole] * shrunk(self.of_beams, 1.0)
        return Prior(np.concatenate([self.mean[None], factors])[None], np.ones(1), covariances)

    def estimator(self, matrix: bench.Complex, measured: bench.Complex) -> UserEstimator:
        """The LMMSE estimator for the matrix Q whose prior does best on the held-out channels' measurements."""

        def tried(*choice: float) -> tuple[float, tuple[float, ...], ConditionalMean]:
            estimator = ConditionalMean(self.prior(*choice), matrix)  # type: ignore[arg-type]
            return self.samples.error(estimator(measured)), choice, estimator

        best = min(map(tried, SHRINKAGES), key=lambda each: each[0])
        shrinkage, most = best[1][0], len(self.factors)
        for rank in sorted({min(rank, most) for rank in (*RANKS, most)}):
            before = best[0]
            best = min(best, *(tried(shrinkage, rank, weight) for weight in WEIGHTS), key=lambda each: each[0])
            if rank > RANKS[0] and best[0] > (1 - LEAST_RANK_GAIN) * before:
                break
        return UserEstimator(best[2])


class Mixtures:
    """Gaussian mixtures of several sizes, each fitted to all the users of one side."""

    def __init__(self, users: list[Samples], rng: np.random.Generator) -> None:
        self.users, samples = users, np.concatenate([each.fitted for each in users])
        owners = np.repeat(np.arange(len(users)), [len(each.fitted) for each in users])
        distinct, points = len({zlib.crc32(each.tobytes()) for each in samples}), directions(samples, rng)
        self.fits: list[tuple[Prior, list[bench.Real]]] = []  # each with every user's log-weights of the components
        for count in (count for count in COMPONENTS if count == 1 or count * FEWEST_MEMBERS <= distinct):
            labels = cluster(points, count, rng)
            rank = min(distinct // (count * MEMBERS_PER_FACTOR) if count > 1 else distinct // 3, MOST_FACTORS)
            members = [np.bincount(labels[owners == index], minlength=labels.max() + 1) for index in range(len(users))]
            self.fits.append((fitted_prior(samples, labels, rank, rng), [np.log(each + 0.1) for each in members]))

    def estimators(
        self, matrix: bench.Complex, measured: list[bench.Complex], linear: list[UserEstimator]
    ) -> list[UserEstimator]:
        """The users' LMMSE estimators, blended with the mixture that helps most, if any does."""
        found = [estimator(each) for estimator, each in zip(linear, measured, strict=True)]
        errors = [own.error(each) for own, each in zip(self.users, found, strict=True)]
        least, best = (1 - LEAST_GAIN) * sum(errors), linear
        for prior, log_weights in self.fits:
            mixture, total, blended = ConditionalMean(prior, matrix), 0.0, []
            for index, own in enumerate(self.users):
                step = mixture(measured[index], log_weights[index]) - found[index]
                # The error is quadratic in the weight of the mixture, so three values give its minimum.
                middle, end = (own.error(found[index] + share * step) for share in (0.5, 1.0))
                curvature = 2 * (errors[index] - 2 * middle + end)
                slope = end - errors[index] - curvature
                blend = float(np.clip(-slope / (2 * curvature), 0, 1)) if curvature > 0 else 0.0
                total += errors[index] + slope * blend + curvature * blend**2
                blended.append(UserEstimator(linear[index].linear, mixture, log_weights[index], blend))
            if total < least:
                least, best = total, blended
        return best
