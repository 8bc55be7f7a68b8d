"""The training and the use of the estimators that learn a prior: LMMSE for each user, and a mixture for each side.

Whatever is tuned is chosen on training channels that the fit has not seen.
"""

import os
import zlib
from dataclasses import dataclass, field
from functools import partial

import numpy as np

import bench

from ._clusters import cluster, directions, fitted_prior
from ._gaussians import Array, ConditionalMean, Prior, beam_covariances, shrunk
from ._patterns import NO_FRAME, dft, frame_count, frames_per_side, noise_variance, patterns, with_direct

HELD_OUT_ONE_IN, MOST_HELD_OUT = 7, 300  # the training channels of a user that are set aside
SHRINKAGES = (1e-6, 1e-3, 0.03, 0.3, 1.0)  # of a covariance towards its diagonal
NEARLY_COMPLETE = 0.75  # With more patterns than this for each element, they should cover all directions equally.
COMPONENTS = (1, 4, 16, 64, 256)
FEWEST_MEMBERS, MEMBERS_PER_FACTOR, MOST_FACTORS = 20, 12, 64  # of a component, on average
LEAST_GAIN = 0.05  # the share of the LMMSE error that a mixture must remove, or else it is not used


@dataclass
class User:
    """The estimator of one user's channel."""

    linear: ConditionalMean
    errors: bench.Real  # the mean squared error of each row of the scaled channel
    mixture: ConditionalMean | None = None
    log_weights: bench.Real | float = 0.0  # of the mixture's components, for this user
    blend: float = 0.0  # the weight of the mixture's estimate; the rest is the LMMSE estimate's

    def estimate(self, measurements: bench.Complex) -> bench.Complex:
        """The scaled channels, (S, N + 1, M), for these measurements, (S, F, M)."""
        linear = self.linear(measurements)
        return linear + self.blend * (self.mixture(measurements, self.log_weights) - linear) if self.mixture else linear


@dataclass
class Model:
    """A trained estimator. Its channels are rotated to the beams, and their rows are scaled to a power near 1."""

    sent: bench.Complex  # (2, F, N), the patterns
    beams: bench.Complex  # (M, M), the eigenvectors of the antennas' covariance
    units: bench.Real  # (N + 1,), by which the rows are divided
    deviation: float  # of the measurements' noise
    note: str
    users: list[User] = field(default_factory=list)

    def matrix(self, side: int) -> bench.Complex:
        """The matrix Q from a scaled channel on that side to its measurements with noise of the variance 1."""
        return with_direct(self.sent[side]) * self.units / self.deviation


@dataclass
class _Data:
    """One user's training channels."""

    fitted: Array
    held_out: Array
    noise: bench.Complex  # (S, F, M), for the measurements of the held-out channels

    def measured(self, matrix: bench.Complex) -> bench.Complex:
        """The measurements of the held-out channels under this matrix Q."""
        return matrix @ self.held_out + self.noise[:, : len(matrix)]

    def error(self, estimates: bench.Complex) -> bench.Real:
        """The NMSE of each estimate's cascade, or of its direct link if there is no surface."""
        rows = slice(1 if estimates.shape[1] > 1 else 0, None)
        energies = bench.abs2(self.held_out[:, rows]).sum(axis=(1, 2))
        errors = bench.abs2(estimates - self.held_out)[:, rows].sum(axis=(1, 2))
        return errors / (energies + 1e-3 * energies.mean() + 1e-30)  # The floor keeps a deep fade from dominating.


def estimate(link: bench.Sounding, model: Model) -> bench.Estimate:
    """Sound the channel with the model's patterns, and estimate it."""
    measured = link.measure(*model.sent) @ model.beams / model.deviation
    scaled = np.array([user.estimate(measured[None, :, index])[0] for index, user in enumerate(model.users)])
    found = model.units[:, None] * scaled @ model.beams.conj().T
    errors = np.array([user.errors for user in model.users]) * model.units**2
    return bench.Estimate(
        found[:, 0],
        found[:, 1:],
        direct_error_variance=errors[:, 0],
        cascade_error_variance=errors[:, 1:].sum(axis=1) / max(link.n_elements, 1),
        note=model.note,
    )


def train(
    problems: bench.Problems, rng: np.random.Generator, slots: int | None, max_memory_gb: float, with_mixture: bool
) -> Model:
    """Choose the patterns, and fit an estimator for them to the problems' channels."""
    link = bench.sounding(problems[0])
    frames, elements = frame_count(link, slots), link.n_elements
    notes = [_require_memory(link, len(problems), frames, max_memory_gb, with_mixture)]
    channels, beams, units = _scaled_channels(problems, link)
    data = [_split(own, frames, rng) for own in channels]
    del channels
    if frames_per_side(link, frames) > elements:
        sent = patterns(link, frames, partial(dft, columns=elements))
    else:
        sent = patterns(link, frames, partial(_random_phases, link, data, rng))
        notes.append("Where it had too few slots for DFT patterns, it used random ones." if frames else NO_FRAME)
    model = Model(sent, beams, units, noise_variance(link) ** 0.5, " ".join(notes))
    model.users = [_linear(own, model.matrix(side)) for own, side in zip(data, link.side, strict=True)]
    for side in np.unique(link.side) if with_mixture and frames else ():
        members = np.flatnonzero(link.side == side)
        _add_mixture([model.users[k] for k in members], [data[k] for k in members], model.matrix(side), rng)
    for user, own, side in zip(model.users, data, link.side, strict=True):
        user.errors = bench.abs2(user.estimate(own.measured(model.matrix(side))) - own.held_out).mean(axis=(0, 2))
    return model


def _random_phases(link: bench.Sounding, data: list[_Data], rng: np.random.Generator, frames: int) -> bench.Complex:
    """Random patterns. While they are few, they send more energy to where the users of each side tend to be.

    For that, each has the conjugate phases of a random sum of training cascades on the strongest beam.
    """
    if frames > NEARLY_COMPLETE * link.n_elements:
        return np.exp(2j * np.pi * rng.random((frames, link.n_elements)))
    sums = np.zeros((2, frames, link.n_elements), complex)
    for own, side in zip(data, link.side, strict=True):
        cascades = own.fitted[:, 1:, -1]
        weights = rng.standard_normal((frames, len(cascades), 2)) @ [1, 1j]
        sums[side] += weights / (np.linalg.norm(cascades, axis=1) + 1e-20) @ cascades
    return np.exp(-1j * np.angle(sums))


def _require_memory(link: bench.Sounding, draws: int, frames: int, max_gb: float, with_mixture: bool) -> str:
    """Refuse a training that would take too much memory. Returns a sentence on how much it takes."""
    users, rows, beams = link.n_users, link.n_elements + 1, link.n_antennas
    # These are generous counts of bytes: the channels in single precision with their working copies, the covariances
    # and filters in double precision, and the components of the candidate mixtures.
    channels = 8 * draws * users * rows * beams * (4 if with_mixture else 2.5)
    matrices = 16 * beams * (3 * rows**2 + (users + 4) * (rows + frames) * frames)
    mixtures = 24 * 5 * min(draws * users / MEMBERS_PER_FACTOR, 4000) * (rows + frames) * beams if with_mixture else 0
    needed_gb = (channels + matrices + mixtures) / 1e9
    limit_gb = min(max_gb, os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9)
    if needed_gb > limit_gb:
        raise bench.BenchError(
            f"its training would take about {needed_gb:.3g} GB of memory, and the limit is {limit_gb:.3g} GB. Lower "
            "train_realizations, n_elements or pilots.slots, or raise its option max_memory_gb on a larger machine."
        )
    return f"Its training takes under {2 ** np.ceil(np.log2(max(needed_gb, 0.25))):g} GB of memory."


def _scaled_channels(problems: bench.Problems, link: bench.Sounding) -> tuple[Array, bench.Complex, bench.Real]:
    """All channels, (K, S, N + 1, M), in the beams and the units of a `Model`; and those beams and units."""
    channels = np.empty((link.n_users, len(problems), link.n_elements + 1, link.n_antennas), np.complex64)
    deviation, covariance, powers = noise_variance(link) ** 0.5, np.zeros((link.n_antennas,) * 2, complex), np.zeros(2)
    for index, problem in enumerate(problems):
        cascades = problem.as_cascades()
        channels[:, index, 0], channels[:, index, 1:] = problem.direct / deviation, cascades / deviation
        rows = cascades.reshape(-1, link.n_antennas)
        covariance += rows.conj().T @ rows
        powers += bench.abs2(problem.direct).mean(), bench.abs2(rows).sum() / max(rows.size, 1)
    units = np.repeat(np.where(powers > 0, np.sqrt(powers / len(problems)), 1e-6 * deviation), [1, link.n_elements])
    beams = np.linalg.eigh(covariance)[1]
    for own in channels:
        own[:] = (own.reshape(-1, len(beams)) @ beams.astype(np.complex64)).reshape(own.shape)
        own *= (deviation / units[:, None]).astype(np.float32)
    return channels, beams, units


def _split(channels: Array, frames: int, rng: np.random.Generator) -> _Data:
    """Set some channels aside by their checksums, so that one that is drawn twice cannot be on both sides."""
    checksums, firsts = np.unique([zlib.crc32(each.tobytes()) for each in channels], return_index=True)
    is_held = checksums % HELD_OUT_ONE_IN == 0
    is_held &= np.cumsum(is_held) <= MOST_HELD_OUT
    fitted, held_out = (channels[firsts[mask] if mask.any() else firsts] for mask in (~is_held, is_held))
    noise = rng.standard_normal((len(held_out), frames, channels.shape[2], 2)) @ [1, 1j] / np.sqrt(2)
    return _Data(fitted, held_out, noise)


def _linear(data: _Data, matrix: bench.Complex) -> User:
    """The LMMSE estimator, with the shrinkage that does best on the held-out channels."""
    mean, measured = data.fitted.mean(axis=0), data.measured(matrix)
    covariances = beam_covariances(data.fitted - mean if len(data.fitted) > 1 else data.fitted)
    priors = (Prior(mean[None, None].astype(complex), np.ones(1), shrunk(covariances, share)) for share in SHRINKAGES)
    candidates = (ConditionalMean(prior, matrix) for prior in priors)
    return User(min(candidates, key=lambda each: data.error(each(measured)).mean()), np.zeros(0))


def _add_mixture(users: list[User], data: list[_Data], matrix: bench.Complex, rng: np.random.Generator) -> None:
    """Fit mixtures of several sizes to the users of one side, and give them the one that helps most, if any does."""
    samples = np.concatenate([each.fitted for each in data])
    owners = np.repeat(np.arange(len(data)), [len(each.fitted) for each in data])
    distinct = len({zlib.crc32(each.tobytes()) for each in samples})
    points, measured = directions(samples, rng), [each.measured(matrix) for each in data]
    linear = [user.linear(each) for user, each in zip(users, measured, strict=True)]
    errors = [each.error(found).mean() for each, found in zip(data, linear, strict=True)]
    least = (1 - LEAST_GAIN) * sum(errors)
    for count in (count for count in COMPONENTS if count == 1 or count * FEWEST_MEMBERS <= distinct):
        labels = cluster(points, count, rng)
        rank = min(distinct // (count * MEMBERS_PER_FACTOR) if count > 1 else distinct // 3, MOST_FACTORS)
        mixture, choices = ConditionalMean(fitted_prior(samples, labels, rank, rng), matrix), []
        for index, own in enumerate(data):
            members = np.bincount(labels[owners == index], minlength=labels.max() + 1)
            log_weights = np.log(members + 0.1)
            step = mixture(measured[index], log_weights) - linear[index]
            # The error is quadratic in the weight of the mixture, so three values give its minimum.
            middle, end = (own.error(linear[index] + share * step).mean() for share in (0.5, 1.0))
            curvature = 2 * (errors[index] - 2 * middle + end)
            slope = end - errors[index] - curvature
            blend = float(np.clip(-slope / (2 * curvature), 0, 1)) if curvature > 0 else 0.0
            choices.append((errors[index] + slope * blend + curvature * blend**2, log_weights, blend))
        if (total := sum(choice[0] for choice in choices)) < least:
            least = total
            for user, (_, log_weights, blend) in zip(users, choices, strict=True):
                user.mixture, user.log_weights, user.blend = mixture, log_weights, blend
