"""Training patterns that fit the hardware. A pattern is held for one frame of K orthogonal pilots."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

import bench

Slots = Annotated[int, Field(ge=0)] | None
# A function of the number of frames F. It gives coefficients of modulus 1 or 0: (F, N), or (2, F, N) for each side.
Design = Callable[[int], bench.Complex]
TURN = np.exp(0.25j * np.pi)  # With this common phase, the DFT stays invertible when it is rounded to one bit.
TIE_BREAK = 1e-6  # in radians
NO_FRAME = "It had too few slots to sound the channel once, so it measured nothing."


def frame_count(link: bench.Sounding, slots: int | None) -> int:
    """The number of frames in the link's slots, or in the method's own limit if that is lower."""
    return (link.slots if slots is None else min(slots, link.slots)) // link.n_users


def noise_variance(link: bench.Sounding) -> float:
    """The variance of the noise on each coefficient that one frame measures."""
    return link.pilot_noise / (link.n_users * link.pilot_power)


def dft(frames: int, columns: int) -> bench.Complex:
    """The columns 1 to `columns` of the DFT matrix of that many frames. Column 0 belongs to the direct link.

    With a multiple of 8 frames, some entries lie halfway between the two phases of one bit. The rounded matrix is
    regular only if a column and its conjugate are rounded in opposite ways, so each is turned by a tiny angle.
    """
    roots, numbers = np.exp(-2j * np.pi * np.arange(frames) / max(frames, 1)), np.arange(1, columns + 1)
    turns = np.exp(1j * TIE_BREAK * np.where(2 * numbers < frames, 1, -1))
    return roots[np.outer(np.arange(frames), numbers) % max(frames, 1)] * turns


def frames_per_side(link: bench.Sounding, frames: int) -> int:
    """The number of frames in which each side is sounded."""
    return frames // 2 if sides_take_turns(link) else frames


def neighbours(link: bench.Sounding, frames: int) -> bench.Index:
    """The group of each element, (N,), with as many groups of neighbours as the frames can measure. −1 is no group."""
    groups = min(max(frames_per_side(link, frames) - 1, 0), link.n_elements)
    return np.arange(link.n_elements) * groups // max(link.n_elements, 1) - (not groups)


def grouped(group_of: bench.Index, design: Callable[[int, int], bench.Complex], frames: int) -> bench.Complex:
    """The coefficients, (F, N), in which each element has that of its group in `design(frames, groups)`."""
    groups = group_of.max(initial=-1) + 1
    return design(frames, groups)[:, group_of] if groups else np.zeros((frames, len(group_of)), complex)


def patterns(link: bench.Sounding, frames: int, design: Design) -> bench.Complex:
    """The coefficients `reflect` and `transmit` of the frames, (2, F, N), as near to the design as the hardware allows.

    The energy is shared equally between the sides that have users.
    """
    if not sides_take_turns(link):
        return _fitted(link, design(frames), _wanted_sides(link))
    half = design(frames // 2)
    return np.concatenate([_fitted(link, half, sides) for sides in np.eye(2, dtype=complex)], axis=1)


def _wanted_sides(link: bench.Sounding) -> bench.Complex:
    """The amplitude of each side. The phase of 90° between them suits a surface with coupled phases too."""
    return np.isin([bench.REFLECTING, bench.TRANSMITTING], link.side) * np.array([1, 1j])


def sides_take_turns(link: bench.Sounding) -> bool:
    """Whether an element can serve either side but not both, as under mode switching."""
    one, sides = np.ones((1, link.n_elements), complex), _wanted_sides(link)
    together = _fitted(link, one, sides)[:, 0]
    alone = np.array([_fitted(link, one, np.eye(2)[side])[side, 0] for side in (0, 1)])
    return bool(sides.all() and ((np.abs(together) < 1e-9) & (np.abs(alone) > 1e-9)).any())


def _fitted(link: bench.Sounding, wanted: bench.Complex, sides: bench.Complex) -> bench.Complex:
    fitted = TURN * sides[:, None, None] * wanted
    for frame in range(fitted.shape[1]):
        fitted[:, frame] = link.hardware.project(*fitted[:, frame])
    return np.where(wanted == 0, 0, fitted)


def with_direct(coefficients: bench.Complex) -> bench.Complex:
    """The matrix Q, (F, 1 + N), for which a user's measurements are Q @ [direct; cascade] + noise."""
    return np.hstack([np.ones((len(coefficients), 1)), coefficients])
