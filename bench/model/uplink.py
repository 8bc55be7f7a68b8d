"""The users' rates in the uplink, for objectives that are stated there."""

import math

from .arrays import Array, namespace
from .errors import StatementError
from .problem import Problem
from .rates import REFLECTING, positive_share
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
    transmit = 0 * solution.reflect if solution.transmit is None else solution.transmit
    channel = problem.effective_channel(solution.reflect, transmit)
    gram, share = channel @ channel.conj().mT / (problem.noise.mean() if noise is None else noise), 1.0
    if solution.time_share is not None:
        share = xp.where(problem.side == REFLECTING, solution.time_share, 1 - solution.time_share)
        gram = xp.where(problem.side[:, None] == problem.side, gram, 0) / positive_share(share)
    powers = xp.broadcast_to(powers, problem.direct.shape[:-1])[..., None, :]
    errors = xp.linalg.inv(xp.eye(problem.n_users) + gram * powers).diagonal(0, -2, -1).real  # Each is 1/(1 + SINR).
    return -xp.log(errors).reshape(-1, problem.n_users).mean(0) * share * problem.data_share / math.log(2)
