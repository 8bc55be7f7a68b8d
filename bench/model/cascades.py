"""The two hops that come nearest to a channel's cascades."""

import numpy as np

from .arrays import Complex, Real, abs2
from .problem import Problem, with_fields

ROUNDING = 1e-22  # the share of a cascade's energy that rounding alone may put outside two hops


def shared_directions(cascades: Complex) -> Complex:
    """For each element, the direction in which the users' cascades have the most energy, (N, M).

    Each row has the mean power 1. For cascades of rank one, it is that row of `bs_ris`, up to a factor.
    """
    return np.linalg.svd(cascades.swapaxes(0, 1), full_matrices=False)[2][:, 0] * np.sqrt(cascades.shape[2])


def with_two_hops(problem: Problem) -> tuple[Problem, Real]:
    """The problem with the nearest two hops in place of its cascades, and the energy, (K,), that each user loses.

    A problem that has `bs_ris` keeps it, since its objective may read that.
    """
    cascades, bs_ris = problem.as_cascades(), problem.bs_ris
    rows, _, antennas = cascades.shape
    if bs_ris is None:
        bs_ris = shared_directions(cascades / np.sqrt(problem.noise.repeat(problem.user_antennas))[:, None, None])
    energies = abs2(bs_ris).sum(axis=1)
    ris_user = (cascades * bs_ris.conj()).sum(axis=2) / np.where(energies > 0, energies, np.inf)
    lost = abs2(cascades - ris_user[:, :, None] * bs_ris).sum(axis=(1, 2))
    # Of the K·M dimensions of an element's error, K + M − 1 remain. They are all attributed to ris_user.
    remaining = problem.cascade_error_variance * (rows + antennas - 1) / rows
    variance = remaining * len(energies) / energies.sum() if energies.any() else 0.0
    links = {"ris_user": ris_user, "bs_ris": bs_ris, "cascades": None}
    return with_fields(problem, **links, ris_user_error_variance=variance), lost


def has_two_hops(problem: Problem) -> bool:
    """Whether the channel is given as two hops, or as cascades of rank one."""
    if problem.cascades is None:
        return True
    lost = with_two_hops(problem.replace_unchecked({"bs_ris": None}))[1]
    return bool((lost <= ROUNDING * abs2(problem.cascades).sum(axis=(1, 2))).all())
