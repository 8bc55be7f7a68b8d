"""The system's equations, written once for NumPy, PyTorch and JAX. Any number of leading axes will do, none too.

There are K users with A antennas each, M antennas, N elements and S streams. The first KA streams are the users'.
With L subcarriers, the links and the precoder have an axis for those just before their own.
"""

import math
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from .arrays import Array, abs2, namespace
from .responses import real_coefficients

REFLECTING, TRANSMITTING = 0, 1
EMPTY_SLOT = 1e-200  # A share of the time below this counts as 0.
Links = Any  # a Problem or a Batch


def effective_channel(links: Links, reflect: Array, transmit: Array, time_split: bool = False) -> Array:
    """H[k] = direct[k] + ris_user[k] @ C @ bs_ris, (KA, M), with the coefficients C of the user's side."""
    if links.frequencies is not None or links.response is not None:
        return effective_channel(as_narrowband(links), *real_coefficients(links, reflect, transmit, time_split))
    xp = namespace(links.direct, reflect, transmit)
    if links.cascades is None:
        return links.direct + surface_paths(xp, links, reflect, transmit) @ links.bs_ris
    return links.direct + (_own_coefficients(xp, links, reflect, transmit)[..., None, :] @ links.cascades)[..., 0, :]


def as_narrowband(links: Links) -> Links:
    """The links with ideal elements, and with any subcarriers as one more leading axis of independent problems."""
    fields = {name: getattr(links, name) for name in ("direct", "ris_user", "bs_ris", "cascades", "side", "noise")}
    if links.frequencies is not None:
        fields |= {name: fields[name][..., None, :] for name in ("side", "noise") if fields[name] is not None}
    return SimpleNamespace(**fields, frequencies=None, response=None, pilot_overhead=None)


def slot_precoders(precoder: Array, side: Array, rows: int, time_share: Array) -> tuple[Array, Array]:
    """What is sent in the reflecting side's time slot and in the transmitting side's, each (M, S).

    This defines time splitting. The squared norm of a precoder's column is its stream's power, averaged over the whole
    time. A user's stream spends all of it in the slot of the user's side. An extra stream is sent at constant power, so
    each slot has its share of it. `side` is (K,), and the first `rows` streams are the users'.
    """
    xp, streams = namespace(precoder), np.arange(precoder.shape[-1])
    owner = np.minimum(streams, rows - 1) // (rows // side.shape[-1])
    is_extra = xp.asarray(streams >= rows, device=getattr(precoder, "device", None))
    zero = xp.zeros_like(precoder[..., 0, :].real)
    delta = (zero[..., 0] + time_share)[..., None]

    def sent_in(slot: int, share: Array) -> Array:
        of_extra = xp.where(share > EMPTY_SLOT, positive_share(share) ** 0.5, zero)
        of_user = xp.where(side[..., owner] == slot, zero + 1, zero)
        return precoder * xp.where(is_extra, of_extra, of_user)[..., None, :]

    return sent_in(REFLECTING, delta), sent_in(TRANSMITTING, 1 - delta)


def positive_share(share: Array) -> Array:
    """A slot's share of the time, or 1 for an empty slot, which has no rate anyway and must not cause 0/0."""
    xp = namespace(share)
    return xp.where(share > EMPTY_SLOT, share, xp.ones_like(share))


def user_rates(
    links: Links, precoder: Array, reflect: Array, transmit: Array, time_share: Array = None, added_noise: Array = None
) -> Array:
    """The users' rates in bpcu, (K,). `added_noise` is the noise power of each element of an active RIS.

    Under time splitting a user has its side's share of the time and of the noise, and receives what is sent in that
    slot. A rate is the mean over any subcarriers. The overhead of any pilots is deducted.
    """
    xp = namespace(links.direct, precoder, reflect, transmit)
    if links.frequencies is not None and time_share is not None:
        time_share = (xp.zeros_like(links.noise[..., 0]) + time_share)[..., None]
    is_plain = links.frequencies is None and links.response is None
    coefficients = real_coefficients(links, reflect, transmit, time_share is not None)
    rates = _narrowband_rates(
        xp, links if is_plain else as_narrowband(links), precoder, *coefficients, time_share, added_noise
    )
    if links.frequencies is not None:
        rates = rates.mean(-2)
    if links.pilot_overhead is not None:
        rates = rates * (xp.ones_like(links.noise[..., 0]) - links.pilot_overhead)[..., None]
    return rates


def _narrowband_rates(
    xp: Any, links: Links, precoder: Array, reflect: Array, transmit: Array, time_share: Array, added_noise: Array
) -> Array:
    """The users' rates on one subcarrier, with ideal elements and without an overhead."""
    users = links.side.shape[-1]
    channel = effective_channel(links, reflect, transmit)
    antennas, streams = channel.shape[-2] // users, precoder.shape[-1]
    own, heard = _streams(users, antennas, streams)
    if xp is not np:
        own, heard = (xp.asarray(each, device=getattr(channel, "device", None)) for each in (own, heard))
    if time_share is None:
        received, noise, share = channel @ precoder, links.noise, 1.0
    else:
        in_slots = slot_precoders(precoder, links.side, users * antennas, time_share)
        received = xp.where(_reflecting_rows(links), channel @ in_slots[0], channel @ in_slots[1])
        delta = (xp.zeros_like(links.noise[..., 0]) + time_share)[..., None]
        share = xp.where(links.side == REFLECTING, delta, 1 - delta)
        noise = links.noise * positive_share(share)
    amplified = None
    if added_noise is not None:
        deviation = (xp.zeros_like(links.noise) + added_noise)[..., :1, None] ** 0.5
        amplified = surface_paths(xp, links, reflect, transmit) * deviation
    rate = _scalar_rate if antennas == 1 else _matrix_rate
    return rate(xp, received, own, heard, noise, amplified) * (share / math.log(2))


def surface_power(links: Links, precoder: Array, reflect: Array, transmit: Array, added_noise: Array) -> Array:
    """Σ_n d_n (‖bs_ris[n] @ precoder‖² + the amplifier's noise), with d = |reflect|² + |transmit|²."""
    gains = abs2(reflect) + abs2(transmit)
    return (gains * abs2(links.bs_ris @ precoder).sum(-1)).sum(-1) + gains.sum(-1) * added_noise


@lru_cache(maxsize=64)
def _streams(users: int, antennas: int, streams: int) -> tuple[Array, Array]:
    """Which are a user's own, (K, S), and which are not."""
    own = np.arange(streams) // antennas == np.arange(users)[:, None]
    return own, ~own


def _reflecting_rows(links: Links) -> Array:
    """Whether each row of the links belongs to a user on the reflecting side, (KA, 1)."""
    rows, users = links.direct.shape[-2], links.side.shape[-1]
    reflects = links.side[..., None] == REFLECTING
    return reflects if rows == users else reflects[..., np.arange(rows) // (rows // users), :]


def _own_coefficients(xp: Any, links: Links, reflect: Array, transmit: Array) -> Array:
    """The coefficients of a diagonal surface on each user's side, (KA, N)."""
    return xp.where(_reflecting_rows(links), reflect[..., None, :], transmit[..., None, :]) + 0j


def surface_paths(xp: Any, links: Links, reflect: Array, transmit: Array) -> Array:
    """The channel from each element's input to each user, ris_user[k] @ C, (KA, N)."""
    elements, reflects = links.ris_user.shape[-1], _reflecting_rows(links)
    further, size = reflect.ndim - links.direct.ndim + 2, reflect.shape[-1]
    if further == 2 and reflect.shape[-2] == size == elements:
        return xp.where(reflects, links.ris_user @ reflect, links.ris_user @ transmit)
    if further == 3 and reflect.shape[-2] == size and reflect.shape[-3] * size == elements:
        groups = links.ris_user.reshape(*links.ris_user.shape[:-1], reflect.shape[-3], size).swapaxes(-2, -3)
        sides = ((groups @ blocks).swapaxes(-2, -3) for blocks in (reflect, transmit))
        return xp.where(reflects, *(each.reshape(*each.shape[:-2], elements) for each in sides))
    return links.ris_user * xp.where(reflects, reflect[..., None, :], transmit[..., None, :])


def _scalar_rate(xp: Any, received: Array, own: Array, heard: Array, noise: Array, amplified: Array) -> Array:
    """ln(1 + |h_k w_k|² / (Σ over the streams i that it hears of |h_k w_i|² + its noise))."""
    gains = abs2(received)
    if amplified is not None:
        noise = noise + abs2(amplified).sum(-1)
    # Subtracting the signal from the row's sum would cancel at high power.
    return xp.log1p(gains.diagonal(0, -2, -1) / ((gains * heard).sum(-1) + noise))


def _matrix_rate(xp: Any, received: Array, own: Array, heard: Array, noise: Array, amplified: Array) -> Array:
    """The rate ln det(I + S Q⁻¹).

    Q = B Bᴴ is whitened by a QR factor of B, since forming the product would lose half the digits.
    """

    def by_user(rows: Array) -> Array:
        return rows.reshape(*rows.shape[:-2], own.shape[0], rows.shape[-2] // own.shape[0], rows.shape[-1])

    signals = by_user(received)
    identity = xp.eye(signals.shape[-2], dtype=signals.dtype, device=getattr(signals, "device", None))
    white = xp.zeros_like(signals[..., : signals.shape[-2]]) + noise[..., None, None] ** 0.5 * identity
    parts = [signals * heard[..., None, :], white, *([] if amplified is None else [by_user(amplified)])]
    root = xp.linalg.qr(xp.concat(parts, axis=-1).mT)[1].mT
    return xp.log1p(xp.linalg.svdvals(xp.linalg.solve(root, signals * own[:, None, :])) ** 2).sum(-1)


def received_pilots(links: Links, reflect: Array, transmit: Array, symbols: Array) -> Array:
    """The noiseless uplink signals, (F, L, M), for F patterns, (F, N), that are each held for L symbols, (F, L, K)."""
    xp, reflects = namespace(links.direct, reflect, transmit, symbols), _reflecting_rows(links)[..., None, :, :]
    coefficients = xp.where(reflects, reflect[..., None, :], transmit[..., None, :])
    if links.cascades is None:
        over_surface = (symbols @ (links.ris_user[..., None, :, :] * coefficients)) @ links.bs_ris[..., None, :, :]
    else:
        over_surface = symbols @ ((coefficients + 0j).swapaxes(-2, -3) @ links.cascades).swapaxes(-2, -3)
    return symbols @ links.direct[..., None, :, :] + over_surface
