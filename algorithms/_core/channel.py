"""A problem in normalised units and in the memory layout of the compiled kernels, and its effective channel.

The kernels hold long complex arrays in split-complex form: a real array of the shape (rows, 2, N), with the real parts
in [:, 0] and the imaginary parts in [:, 1]. Loops over the N elements then compile to vector instructions.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bench import REFLECTING, Complex, Index, Problem, Real

from .jit import entry, kernel, scaled

BLOCK = 256  # The elements are processed in blocks of this size, so that a block of every row stays in the cache.

DROPPED_BITS = 19  # of the 53 significant bits of each entry of the channel


class NormalisedChannel(NamedTuple):
    """The links, scaled so that the power budget and every user's noise power are 1.

    For cascades of any rank, each user has M rows of its own in `bs_ris`, and `ris_user` holds their sizes. Only the
    kernels that call `first_row` can read that form. The links of a wideband problem have a first axis for its
    subcarriers, and a kernel gets those of one at a time.
    """

    direct: Complex  # (K, M)
    ris_user: Real  # (K, 2, N)
    bs_ris: Real  # (M, 2, N), or (KM, 2, N) for cascades
    side: Index  # (K,)
    slot: Index  # (K,), each user's time slot; users interfere only within a slot
    weights: Real  # (K,)


def normalise(
    problem: Problem, *, time_split: bool = False, only_reflecting: bool = False, streams: int | None = None
) -> NormalisedChannel:
    """The problem's links in normalised units. Each antenna of a multi-antenna user becomes a user of its own.

    With `time_split`, the two sides use different time slots. With `only_reflecting`, the users on the transmitting
    side get the weight 0, and therefore no power. So do a user's antennas after the first `streams`.
    """
    (*band, users, antennas), elements = problem.direct.shape, problem.n_elements
    per_user = problem.user_antennas
    gain, side = np.sqrt(problem.power / problem.noise).repeat(per_user), problem.side.repeat(per_user)
    side.flags.writeable = False  # Numba would compile the kernels again for a writeable array.
    weights = problem.weights.repeat(per_user)
    if streams:
        weights[np.arange(users) % per_user >= streams] = 0
    channel = NormalisedChannel(
        direct=np.empty((*band, users, antennas), complex),
        ris_user=np.empty((*band, users, 2, elements)),
        bs_ris=np.empty((*band, antennas, 2, elements)),
        side=side,
        slot=side.copy() if time_split else np.zeros_like(side),
        weights=np.where(side == REFLECTING, weights, 0.0) if only_reflecting else weights,
    )
    if not band:
        _lay_out(problem.direct, problem.ris_user, problem.bs_ris, gain, channel)
    for index in range(sum(band)):
        _lay_out(
            problem.direct[index], problem.ris_user[index], problem.bs_ris[index], gain, subcarriers(channel, index)
        )
    return channel


def subcarriers(channel: NormalisedChannel, index: Any) -> NormalisedChannel:
    """The channel with its links indexed along their first axis. The index None adds that axis."""
    return NormalisedChannel(channel.direct[index], channel.ris_user[index], channel.bs_ris[index], *channel[3:])


def normalise_any(problem: Problem, **choices: Any) -> NormalisedChannel:
    """As `normalise`, also for a problem with cascades."""
    if problem.cascades is None:
        return normalise(problem, **choices)
    rows, elements, antennas = problem.cascades.shape
    hops: Any = {"ris_user": np.zeros((rows, elements)), "bs_ris": np.zeros((elements, antennas)), "cascades": None}
    gain = np.sqrt(problem.power / problem.noise).repeat(problem.user_antennas)
    cascades = np.ascontiguousarray(gain[:, None, None] * problem.cascades.mT)
    mantissas, exponents = np.frexp(cascades.view(float))  # They are rounded as `_coarse` rounds the two hops.
    cascades = np.ldexp(np.round(np.ldexp(mantissas, 53 - DROPPED_BITS)), exponents - 53 + DROPPED_BITS).view(complex)
    return _with_cascades(normalise(replace(problem, **hops), **choices), cascades)


def _with_cascades(channel: NormalisedChannel, cascades: Complex) -> NormalisedChannel:
    """The channel with these normalised cascades, (K, M, N)."""
    rows, antennas, elements = cascades.shape
    sizes = np.abs(cascades).max(axis=1)
    directions = (cascades / np.where(sizes > 0, sizes, 1.0)[:, None]).reshape(rows * antennas, elements)
    ris_user, bs_ris = (np.stack([each.real, each.imag], axis=1) for each in (sizes, directions))
    return channel._replace(ris_user=ris_user, bs_ris=bs_ris)


def cascades_of(channel: NormalisedChannel) -> Complex:
    """The normalised cascades, (K, M, N), in either form of the channel."""
    antennas, elements = channel.direct.shape[1], channel.bs_ris.shape[2]
    directions = to_complex(channel.bs_ris).reshape(len(channel.bs_ris) // antennas, antennas, elements)
    return to_complex(channel.ris_user)[:, None] * directions


def filtered(channel: NormalisedChannel, filters: Complex) -> NormalisedChannel:
    """The channels of the streams behind receive filters, (KA, A), which are normalised to keep the noise at 1."""
    antennas, sizes = filters.shape[1], np.linalg.norm(filters, axis=1, keepdims=True)
    blocks = (filters / np.maximum(sizes, 1e-300)).reshape(-1, antennas, antennas)
    direct, paths = (
        (blocks @ rows.reshape(len(blocks), antennas, rows.shape[1])).reshape(rows.shape)
        for rows in (channel.direct, to_complex(channel.ris_user))
    )
    if len(channel.bs_ris) > direct.shape[1]:
        cascades = cascades_of(channel)
        mixed = blocks @ cascades.reshape(len(blocks), antennas, cascades[0].size)
        return _with_cascades(channel._replace(direct=direct), mixed.reshape(cascades.shape))
    return channel._replace(direct=direct, ris_user=np.stack([paths.real, paths.imag], axis=1))


def to_split_complex(reflect: Complex, transmit: Complex) -> Real:
    """Both sides' coefficients in split-complex form, (2, 2, N)."""
    return np.array([[reflect.real, reflect.imag], [transmit.real, transmit.imag]])


def to_complex(split: Real) -> Complex:
    """The complex array, (..., rows, N), of a split-complex one."""
    return split[..., 0, :] + 1j * split[..., 1, :]


def from_split_complex(split: Real) -> tuple[Complex, Complex]:
    """The coefficients `reflect` and `transmit` of a split-complex array, (2, 2, N)."""
    both = to_complex(split)
    return both[0], both[1]


@entry
def _lay_out(direct: Complex, ris_user: Complex, bs_ris: Complex, gain: Real, channel: NormalisedChannel) -> None:
    """Fill the channel's arrays with the links, of which user k's are multiplied by gain[k]."""
    largest = 1e-300  # Only the product of the two hops matters, so one of them is scaled to 1.
    for value in bs_ris.flat:
        largest = max(largest, abs(value.real), abs(value.imag))
    for k in range(len(gain)):
        for m in range(direct.shape[1]):
            channel.direct[k, m] = _coarse(scaled(direct[k, m], gain[k]))
        for n in range(len(bs_ris)):
            store(channel.ris_user, k, n, _coarse(scaled(ris_user[k, n], gain[k] * largest)))
    inverse = 1 / largest
    for n in range(len(bs_ris)):
        for m in range(direct.shape[1]):
            store(channel.bs_ris, m, n, _coarse(scaled(bs_ris[n, m], inverse)))


@kernel
def _coarse(value: complex) -> complex:
    """The value rounded to 34 bits, which is about ten digits.

    A change of units alters the last bits of a channel, and that could lead a non-convex search to another local
    optimum.
    """
    half = 1 << (DROPPED_BITS - 1)
    real = (np.float64(value.real).view(np.int64) + half) >> DROPPED_BITS << DROPPED_BITS
    imaginary = (np.float64(value.imag).view(np.int64) + half) >> DROPPED_BITS << DROPPED_BITS
    return complex(np.int64(real).view(np.float64), np.int64(imaginary).view(np.float64))


@kernel
def load(split: Real, row: int, n: int) -> complex:
    """One complex entry of a split-complex array."""
    return complex(split[row, 0, n], split[row, 1, n])


@kernel
def store(split: Real, row: int, n: int, value: complex) -> None:
    """Set one complex entry of a split-complex array."""
    split[row, 0, n], split[row, 1, n] = value.real, value.imag


@kernel
def block(start: int, elements: int) -> range:
    """The indices of the block of elements that begins at `start`."""
    # Unsigned indices need no check for wrap-around, which would keep the loop from vectorising.
    return range(np.uint64(start), np.uint64(min(start + BLOCK, elements)))


@kernel
def first_row(channel: NormalisedChannel, k: int) -> int:
    """The row of `bs_ris` that holds the first antenna's link for user k."""
    antennas = channel.direct.shape[1]
    return k * antennas if len(channel.bs_ris) > antennas else 0


@entry
def effective_channel(channel: NormalisedChannel, surface: Real, out: Complex) -> None:
    """Write H[k] = direct[k] + (ris_user[k] * c) @ bs_ris into `out`, (K, M). `surface` is split-complex."""
    users, antennas = out.shape
    elements = surface.shape[2]
    for k in range(users):
        for m in range(antennas):
            out[k, m] = channel.direct[k, m]
    for start in range(0, elements, BLOCK):
        for m in range(0, antennas, 4):  # Four antennas share each product ris_user * c.
            m1, m2, m3 = min(m + 1, antennas - 1), min(m + 2, antennas - 1), min(m + 3, antennas - 1)
            for k in range(users):
                side, row = channel.side[k], first_row(channel, k)
                h0 = h1 = h2 = h3 = 0j
                for n in block(start, elements):
                    path = load(channel.ris_user, k, n) * load(surface, side, n)
                    h0 += path * load(channel.bs_ris, row + m, n)
                    h1 += path * load(channel.bs_ris, row + m1, n)
                    h2 += path * load(channel.bs_ris, row + m2, n)
                    h3 += path * load(channel.bs_ris, row + m3, n)
                sums = (h0, h1, h2, h3)
                for offset in range(min(4, antennas - m)):
                    out[k, m + offset] += sums[offset]
