"""What a receiver that is not a user gets, such as an eavesdropper or an energy harvester."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import rates
from .arrays import Array, abs2, namespace
from .errors import StatementError
from .responses import real_coefficients


@dataclass(frozen=True)
class Reception:
    """The signals at E receivers, for S streams and T time slots. T is 2 under time splitting, and 1 otherwise.

    Each of L subcarriers counts as a slot of its own, with 1/L of the share, so that T is L times as large.

    Every power is an average over the whole time: a slot's power is multiplied by its share of the time. Powers can
    therefore be added over the slots, and the ratio of two powers of one slot is the ratio during that slot.

    Attributes:
        shares: (T,), each slot's share of the time. The reflecting side's slot comes first. The time of any pilots
            belongs to no slot.
        signals: (T, E, S), the complex amplitude of each stream at each receiver.
        amplifier_noise: (T, E), the power of the noise that an active RIS radiates to each receiver, or else 0.
        receiver_noise: (E,), the receivers' own noise powers, or None if the problem does not give them.
    """

    shares: Array
    signals: Array
    amplifier_noise: Array
    receiver_noise: Array

    @property
    def stream_powers(self) -> Array:
        """(T, E, S), the power of each stream at each receiver."""
        return abs2(self.signals)

    @property
    def total_power(self) -> Array:
        """(E,), the mean power that reaches each receiver, including the noise of an active RIS."""
        return (self.stream_powers.sum(-1) + self.amplifier_noise).sum(0)

    @property
    def noise(self) -> Array:
        """(T, E), the noise power against which a receiver decodes: its own, and that of an active RIS."""
        if self.receiver_noise is None:
            raise StatementError("this receiver has no noise power. Give it as the extra NAME_noise.")
        return rates.positive_share(self.shares)[:, None] * self.receiver_noise + self.amplifier_noise


def receiver_links(problem: Any, name: str) -> SimpleNamespace:
    """The links of the receivers in the extras NAME_direct, NAME_ris_user and NAME_side, with their shapes checked."""
    extras, bs_ris = problem.extras, problem.bs_ris
    links = {link: extras[f"{name}_{link}"] for link in ("direct", "ris_user", "side")}
    if bs_ris is None:
        raise StatementError(
            f"the objective has the further receiver '{name}', whose channel needs bs_ris, but this channel is given "
            "as cascades alone. Give the problem bs_ris as well."
        )
    side, (*band, elements, antennas) = links["side"].reshape(-1), bs_ris.shape
    if isinstance(side, np.ndarray) and not np.isin(side, (rates.REFLECTING, rates.TRANSMITTING)).all():
        raise StatementError(f"{name}_side must hold 0 (reflecting) or 1 (transmitting), not {side.tolist()}.")
    count = len(side)
    for link, letter, columns in (("direct", "M", antennas), ("ris_user", "N", elements)):
        shape = (*band, count, columns)
        lacks_subcarrier_axis = problem.n_subcarriers > 1 and links[link].shape[:1] != (problem.n_subcarriers,)
        if lacks_subcarrier_axis or not _has_lengths(links[link].shape, shape):
            axes = f"L, E, {letter}" if band else f"E, {letter}"
            raise StatementError(
                f"{name}_{link} has the shape {links[link].shape}, but must be ({axes}) = {shape}, "
                f"with a row for each entry of {name}_side. If a channel file holds it the other way round, add "
                f"{name}_{link} to channel.conjugate_transposed, or to channel.transposed for a plain transpose."
            )
        links[link] = links[link].reshape(shape)
    noise = extras.get(f"{name}_noise")
    if noise is not None:
        noise = noise.reshape(-1)
        if len(noise) not in (1, count) or (isinstance(noise, np.ndarray) and not (noise.real > 0).all()):
            raise StatementError(f"{name}_noise must hold one positive power (linear, not dB), or one per receiver.")
    shared = {field: getattr(problem, field) for field in ("bs_ris", "frequencies", "response", "response_options")}
    return SimpleNamespace(**links | {"side": side}, **shared, cascades=None, noise=noise)


def _has_lengths(shape: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    """Whether the shape is the wanted one, apart from axes of length 1. Reshaping it then moves no entry."""
    if 0 in wanted:
        return 0 in shape
    return [length for length in shape if length != 1] == [length for length in wanted if length != 1]


def reception(users: Any, receivers: SimpleNamespace, solution: Any, added_noise: Array) -> Reception:
    """What the receivers get under a solution. `users` is the problem, and `added_noise` is that of an active RIS."""
    precoder, reflect, transmit = solution.precoder, solution.reflect, solution.transmit
    xp = namespace(receivers.direct, precoder, reflect, transmit)
    transmit = 0 * reflect if transmit is None else transmit
    reflect, transmit = real_coefficients(users, reflect, transmit, solution.time_share is not None)
    if solution.time_share is None:
        shares, precoders, surfaces = xp.ones(1), [precoder], [(reflect, transmit)]
    else:
        shares = xp.stack([xp.asarray(solution.time_share), 1 - xp.asarray(solution.time_share)])
        precoders = list(rates.slot_precoders(precoder, users.side, users.direct.shape[-2], solution.time_share))
        surfaces = [(reflect, 0 * transmit), (0 * reflect, transmit)]
    paths = xp.stack([rates.surface_paths(xp, rates.as_narrowband(receivers), *surface) for surface in surfaces])
    signals = (receivers.direct + paths @ receivers.bs_ris) @ xp.stack(precoders)
    if users.is_wideband:
        count = users.n_subcarriers
        shares, paths = xp.repeat(shares, count) / count, xp.concatenate(list(paths))
        signals = xp.concatenate(list(signals)) / count**0.5
    if users.pilot_overhead is not None:
        shares, signals = shares * users.data_share, signals * users.data_share**0.5
    return Reception(shares, signals, added_noise * abs2(paths).sum(-1), receivers.noise)
