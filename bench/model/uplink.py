"""The users' rates in the uplink, for objectives that are stated there."""

import math

import numpy as np

from .arrays import Array, abs2, namespace
from .errors import StatementError
from .problem import Problem
from .rates import REFLECTING, effective_channel, positive_share
from .solution import Solution


def uplink_rates(problem: Problem, solution: Solution, powers: Array, noise: float | None = None) -> Array:
    """The users' rates when all send at once, and the base station has a linear MMSE receiver for each.

    The channel is the transpose of the downlink's effective channel under the solution's surface, and the precoder has
    no effect. Under time splitting a user sends in the slot of its side, and its power is the mean over all the time.
    A rate is the mean over any subcarriers, and the overhead of any pilots is deducted.

    Args:
        problem: The problem. Its users have one antenna each.
        solution: A solution on passive hardware.
        powers: (K,), the users' linear transmit powers, in the unit of `problem.power`. With subcarriers they may
            be (L, K), and a user's power is their mean.
        noise: The linear noise power at each antenna of the base station. The default is the users' mean noise.

    Returns:
        The rates in bpcu, (K,).

    Example:
        >>> problem = bench.Problem([[1.0], [1.0]], [[0.0], [0.0]], [[0.0]], side=[0, 0], power=1.0)
        >>> solution = bench.Solution(np.zeros((1, 2)), np.ones(1), np.zeros(1))
        >>> bench.uplink_rates(problem, solution, np.array([6.0, 1.0])).round(3)  # The SINRs are 6/2 and 1/7.
        array([2.   , 0.193])
    """
    problem = problem.replace_unchecked({})  # These equations hold where an objective may not read the links itself.
    if problem.user_antennas > 1 or problem.amplifier_noise(solution) is not None:
        raise StatementError(
            "bench.uplink_rates is for users with one antenna and a passive surface. For others, compute the rates in "
            "your objective."
        )
    xp = namespace(powers, solution.reflect, problem.direct)
    if (powers := xp.asarray(powers)).shape not in ((), (problem.n_users,), problem.direct.shape[:-1]):
        raise StatementError(f"bench.uplink_rates needs one power for each user, not the shape {powers.shape}.")
    is_vector = isinstance(noise, list) or getattr(noise, "ndim", 0) > 0
    can_compare = xp is np  # JAX's traced numbers have no values yet.
    if is_vector or (can_compare and ((powers < 0).any() or (noise is not None and noise <= 0))):
        raise StatementError("bench.uplink_rates needs powers of at least 0, and one positive number as the noise.")
    transmit = 0 * solution.reflect if solution.transmit is None else solution.transmit
    is_split, users = solution.time_share is not None, problem.n_users
    channel = effective_channel(problem, solution.reflect, transmit, is_split)
    channel = channel / (problem.noise.mean() if noise is None else noise) ** 0.5
    share, interferes = 1.0, 1 - np.eye(users)
    if solution.time_share is not None:
        share = xp.where(problem.side == REFLECTING, solution.time_share, 1 - solution.time_share)
        interferes = interferes * (problem.side[:, None] == problem.side)
    powers = xp.broadcast_to(powers, channel.shape[:-1]) / positive_share(xp.asarray(share))
    # Each user's interference and noise are whitened by a QR factor, since their covariance would lose the noise.
    others = interferes[:, :, None] * (xp.sqrt(powers + 1e-300)[..., None] * channel)[..., None, :, :]
    white = xp.broadcast_to(xp.eye(problem.n_antennas), (*others.shape[:-2], problem.n_antennas, problem.n_antennas))
    root = xp.linalg.qr(xp.concatenate([others, white], axis=-2))[1].mT
    sinrs = powers * abs2(xp.linalg.solve(root, channel[..., None])).sum((-1, -2))
    return xp.log1p(sinrs).reshape(-1, users).mean(0) * share * problem.data_share / math.log(2)
