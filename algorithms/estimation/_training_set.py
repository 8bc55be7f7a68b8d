"""The training channels of the Bayesian estimators, split into those that are fitted and those that are held out."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

import bench

from ._gaussians import Array

HELD_OUT_ONE_IN, MOST_HELD_OUT = 6, 300  # of the training draws
User = tuple[int, int]  # a user's index and its side, since a channel model may move a user to the other side


@dataclass
class Samples:
    """The channels of one user on one side, each (S, N + 1, M), in the beams and the units of the training set."""

    fitted: Array
    held_out: Array

    def error(self, estimates: bench.Complex) -> float:
        """The mean NMSE of estimates of the held-out cascades, or of the direct links if there is no surface."""
        rows = slice(1 if estimates.shape[1] > 1 else 0, None)
        energies = bench.abs2(self.held_out[:, rows]).sum(axis=(1, 2))
        errors = bench.abs2(estimates - self.held_out)[:, rows].sum(axis=(1, 2))
        return float((errors / (energies + 1e-3 * energies.mean() + 1e-30)).mean())  # No deep fade can dominate.


@dataclass
class TrainingSet:
    """Channels X = [direct; cascade], with their antennas rotated to the beams and their rows scaled to a power near 1.

    Attributes:
        beams: (M, M), the eigenvectors of the antennas' covariance.
        units: (N + 1,), by which the rows are divided.
        users: The samples of each user that has some of both kinds.
        trials: Sum-rate problems of held-out channels alone.
    """

    beams: bench.Complex
    units: bench.Real
    users: dict[User, Samples]
    trials: list[bench.Problem]


def training_set(problems: bench.Problems, deviation: float) -> TrainingSet:
    """Read and split the problems. `deviation`, that of the measurements' noise, keeps the numbers in range."""
    first = problems[0]
    channels = np.empty((first.n_users, len(problems), first.n_elements + 1, first.n_antennas), np.complex64)
    sides, covariance = np.empty(channels.shape[:2], int), np.zeros((first.n_antennas,) * 2, complex)
    powers = np.zeros(2)
    for index, problem in enumerate(problems):
        cascades, sides[:, index] = problem.as_cascades(), problem.side
        channels[:, index, 0], channels[:, index, 1:] = problem.direct / deviation, cascades / deviation
        rows = cascades.reshape(-1, first.n_antennas)
        covariance += rows.conj().T @ rows
        powers += bench.abs2(problem.direct).mean(), bench.abs2(rows).sum() / max(rows.size, 1)
    fitted, held_out = _split(channels)
    trials = [_trial(problems, draws) for draws in zip(*map(np.flatnonzero, held_out), strict=False)]
    units = np.repeat(np.where(powers > 0, np.sqrt(powers / len(problems)), 1e-6 * deviation), [1, first.n_elements])
    beams, users = np.linalg.eigh(covariance)[1], {}
    for k, own in enumerate(channels):
        own[:] = (own.reshape(-1, len(beams)) @ beams.astype(np.complex64)).reshape(own.shape)
        own *= (deviation / units[:, None]).astype(np.float32)
        for side in (bench.REFLECTING, bench.TRANSMITTING):
            parts = [own[mask[k] & (sides[k] == side)] for mask in (fitted, held_out)]
            if len(parts[0]) > 1 and len(parts[1]):
                users[k, side] = Samples(*parts)
    return TrainingSet(beams, units, users, trials)


def _split(channels: Array) -> tuple[Array, Array]:
    """Which channels, (K, S), are fitted, and which are held out.

    Whole draws are held out. A channel that recurs, as where users are drawn from a list of places, stays in the part
    in which it first appeared, and counts once for each user.
    """
    fitted, held_out = np.zeros((2, *channels.shape[:2]), bool)
    is_held: dict[int, bool] = {}
    counted: set[tuple[int, int]] = set()
    for draw, k in np.ndindex(channels.shape[1], len(channels)):
        checksum = zlib.crc32(channels[k, draw].tobytes())
        is_chosen = draw % HELD_OUT_ONE_IN == 1 and draw < HELD_OUT_ONE_IN * MOST_HELD_OUT
        part = held_out if is_held.setdefault(checksum, is_chosen) else fitted
        part[k, draw] = (k, checksum) not in counted
        counted.add((k, checksum))
    return fitted, held_out


def _trial(problems: bench.Problems, draws: tuple[Any, ...]) -> bench.Problem:
    """The sum-rate problem in which user k is that of the draw `draws[k]`."""
    drawn = {draw: problems[int(draw)] for draw in set(draws)}
    rows = {
        name: [getattr(drawn[draw], name)[k] for k, draw in enumerate(draws)]
        for name in ("direct", "side", "noise", "weights")
    }
    cascades = [drawn[draw].as_cascades()[k] for k, draw in enumerate(draws)]
    return bench.Problem(**rows, cascades=cascades, power=drawn[draws[0]].power)
