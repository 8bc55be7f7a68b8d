"""The least-squares estimate from any patterns, with groups of elements where the slots are too few."""

from collections.abc import Callable
from functools import partial

import numpy as np

import bench

from ._patterns import (
    NO_FRAME,
    frame_count,
    grouped,
    neighbours,
    noise_variance,
    patterns,
    sides_take_turns,
    with_direct,
)

CONSTANT_ON_GROUPS = (
    "That holds only for a surface that is constant on each group, so a solver that stops before it converges may "
    "lose much in a run without a refresh."
)
TAKING_TURNS = (
    "An element of this hardware serves one side at a time, so each side is sounded in frames of its own, and all "
    "elements need 2K(N + 1) slots."
)


def least_squares(
    link: bench.Sounding, slots: int | None, design: Callable[[int, int], bench.Complex]
) -> bench.Estimate:
    """Sound the channel and estimate it. `design(frames, groups)` gives the coefficient of each group in each frame."""
    frames = frame_count(link, slots)
    group_of = neighbours(link, frames)
    sent = patterns(link, frames, partial(grouped, group_of, design))
    return from_groups(link, sent, group_of, link.measure(*sent))


def from_groups(
    link: bench.Sounding, sent: bench.Complex, group_of: bench.Index, measured: bench.Complex
) -> bench.Estimate:
    """The direct links, and each group's mean as the cascade of its elements, from these measurements, (F, K, M)."""
    groups = group_of.max(initial=-1) + 1
    sizes, firsts = np.bincount(group_of + 1, minlength=1), np.searchsorted(group_of, np.arange(groups))
    # The direct link and each group's mean cascade. The last row stays 0, and stands for what was not measured.
    found, variances = np.zeros((link.n_users, groups + 2, link.n_antennas), complex), np.zeros((2, groups + 2))
    for side in np.unique(link.side):
        inverse = _pseudo_inverse(
            with_direct(np.add.reduceat(sent[side], firsts, axis=1) if groups else sent[side, :, :0])
        )
        found[link.side == side, :-1] = inverse @ measured[:, link.side == side].swapaxes(0, 1)
        variances[side, :-1] = noise_variance(link) * bench.abs2(inverse).sum(axis=1)
    rows = 1 + group_of if groups else group_of
    # A design on this estimate gives a group one coefficient. It meets no error within the group, and the noise of
    # the group's mean adds up coherently over its elements.
    errors = variances[link.side][:, rows] * sizes[1 + group_of]
    return bench.Estimate(
        found[:, 0],
        found[:, rows],
        direct_error_variance=variances[link.side, 0],
        cascade_error_variance=errors.sum(axis=1) / max(link.n_elements, 1),
        note=note_on_groups(link, sent.shape[1], groups),
    )


def _pseudo_inverse(matrix: bench.Complex) -> bench.Complex:
    """The pseudo-inverse. A probe recognises orthogonal columns, such as the DFT's, which need no factorisation."""
    energies, probe = bench.abs2(matrix).sum(axis=0), np.cos(np.arange(1.0, matrix.shape[1] + 1) ** 2)
    adjoint = matrix.conj().T
    if np.allclose(adjoint @ (matrix @ probe), energies * probe, rtol=0, atol=1e-10 * energies.max()):
        return adjoint / np.where(energies > 1e-18, energies, np.inf)[:, None]
    return np.asarray(np.linalg.pinv(matrix, rcond=1e-9), complex)


def note_on_groups(link: bench.Sounding, frames: int, groups: int) -> str:
    """The remark on what least squares has done with too few slots, if it had too few."""
    if groups == link.n_elements and frames:
        return ""
    if not frames:
        note = NO_FRAME
    elif not groups:
        note = "It had too few slots for any cascade, so it estimated only the direct links."
        note += " The paths over the surface are then unknown, and interfere."
    else:
        note = "Where it had too few slots for every element, it estimated the mean cascade of groups of neighbours."
        note += f" {CONSTANT_ON_GROUPS}"
    return f"{note} {TAKING_TURNS}" if sides_take_turns(link) else note
