"""A surface that is set from statistical CSI alone."""

from dataclasses import dataclass

import numpy as np

import bench

from .._core.options import Count
from ._patterns import NO_FRAME, noise_variance

SHORTEST_STEP = 1e-3  # relative to the coefficients


@dataclass
class Model:
    """The surface, with the mean and the covariance of each user's effective channel under it, on each of its sides."""

    surface: bench.Complex  # (2, N)
    moments: dict[tuple[int, int], tuple[bench.Complex, bench.Complex]]


def mean_rate(batch: bench.Batch, surface: bench.Complex, time_split: bool) -> tuple[float, bench.Complex]:
    """The mean sum rate, in nats, of the dual uplink with equal powers and MMSE receivers, and its gradient."""
    users = batch.side.shape[1]
    amplitudes = np.sqrt(batch.power[:, None] / (users * batch.noise))[:, :, None]
    channel = amplitudes * batch.effective_channel(*surface[:, None])
    interferes = batch.side[:, :, None] == batch.side[:, None] if time_split else True
    errors = np.linalg.inv(np.eye(users) + np.where(interferes, channel @ channel.conj().mT, 0))
    own = errors.diagonal(0, 1, 2).real  # each user's mean squared error, which is 1 / (1 + SINR)
    by_channel = amplitudes * ((errors * (batch.weights / own)[:, None]) @ errors @ channel)
    if batch.cascades is None:
        by_user = (by_channel @ batch.bs_ris.conj().mT) * batch.ris_user.conj()
    else:
        by_user = (batch.cascades.conj() @ by_channel[..., None])[..., 0]
    gradient = np.array([by_user[batch.side == side].sum(axis=0) for side in (0, 1)]) / len(own)
    return -float((batch.weights * np.log(own)).sum()) / len(own), gradient


def fit(
    problems: bench.Problems, rng: np.random.Generator, *, draws: Count = 500, starts: Count = 2, steps: Count = 60
) -> Model:
    """The surface with the highest mean rate on the training channels, by projected gradient ascent."""
    link, batch = bench.sounding(problems[0]), bench.stack(problems[:draws])
    hardware, results = link.hardware, []
    for _ in range(starts):
        surface, length = np.array(hardware.random(link.n_elements, rng)), 1.0
        rate, gradient = mean_rate(batch, surface, hardware.time_split)
        for _ in range(steps):
            if length < SHORTEST_STEP or not gradient.any():
                break
            step = length * np.linalg.norm(surface) / np.linalg.norm(gradient) * gradient
            candidate = np.array(hardware.project(*(surface + step)))
            found = mean_rate(batch, candidate, hardware.time_split)
            if found[0] > rate:
                surface, (rate, gradient), length = candidate, found, 1.5 * length
            else:  # A step that a discrete surface has rounded away was too short, and any other was too long.
                length *= 2 if np.allclose(candidate, surface) and length < 100 else 0.4
        results.append((rate, surface))
    best = max(results, key=lambda result: result[0])[1]
    channels = batch.effective_channel(*best[:, None])
    samples = {(k, side): channels[batch.side[:, k] == side, k] for k in range(link.n_users) for side in (0, 1)}
    return Model(best, {user: _moments(own) for user, own in samples.items() if own.any()})


def _moments(samples: bench.Complex) -> tuple[bench.Complex, bench.Complex]:
    """The mean and the covariance of these rows. The fewer they are, the more white variance is added."""
    (count, antennas), centred = samples.shape, samples - samples.mean(axis=0)
    uncertainty = bench.abs2(samples).mean() * antennas / count
    return samples.mean(axis=0), centred.T @ centred.conj() / count + uncertainty * np.eye(antennas)


@bench.estimator("statistical_star", label="Statistical CSI", train=fit, takes=["cascades"], sets_surface=True)
def statistical_star(link: bench.Sounding, rng: np.random.Generator, model: Model) -> bench.Estimate:
    """Keeps one surface for all realizations, and measures only the effective channel, with K slots.

    The surface maximises the mean sum rate of the training channels, whatever the objective. The solver designs the
    precoder on the LMMSE estimate of the effective channel. This is the baseline that an estimator of the cascades
    must beat after its overhead.

    Options:
        draws: The most training channels that it uses.
        starts: The number of random surfaces from which the training starts.
        steps: The most gradient steps from each.

    Reference:
        The two-timescale scheme of Zhao, Wu, Zhao and Zhang, IEEE TWC 2021, with a simpler optimiser of our own.
    """
    surface, noise = (model.surface[0], model.surface[1]), noise_variance(link)
    if link.slots < link.n_users:
        return bench.Estimate(np.zeros((link.n_users, link.n_antennas), complex), surface=surface, note=NO_FRAME)
    effective, variances = link.measure(*model.surface[:, None])[0], np.full(link.n_users, noise)
    for k, side in (user for user in enumerate(link.side.tolist()) if user in model.moments):
        mean, covariance = model.moments[k, side]
        gain = np.linalg.solve(covariance + noise * np.eye(link.n_antennas), covariance)
        effective[k], variances[k] = mean + gain @ (effective[k] - mean), noise * gain.trace().real / link.n_antennas
    return bench.Estimate(effective, surface=surface, direct_error_variance=variances)
