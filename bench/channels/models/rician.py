"""Rician fading with a power-law path loss on each link."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator
from typing_extensions import override

from ...model.errors import BenchError
from ...model.problem import REFLECTING, Complex, Index, Problem, Real
from ...validation import Checked
from ..source import Size, channel_rng, linear
from .geometry import (
    LIGHT_SPEED,
    Band,
    Decibels,
    Position,
    Scene,
    Sizes,
    antenna_rng,
    bs_response,
    complex_gaussian,
    delayed,
    surface_response,
    user_response,
)

TAPS = 32
# The scattered paths' delays after the line of sight, for an RMS spread of 1: quantiles of an exponential profile.
_DELAYS = -np.log1p(-(np.arange(TAPS) + 0.5) / TAPS)
_DELAYS /= _DELAYS.std()


class Link(Checked):
    """The path loss and the Rician factor of one link."""

    gain_db: Decibels  # at 1 m
    exponent: NonNegativeFloat
    rician_factor: NonNegativeFloat  # linear

    def mix(self, distance: Real, line_of_sight: Complex, scattered: Complex, offset_hz: float = 0.0) -> Complex:
        """The channel from its line-of-sight part and its scattered part, both of unit power."""
        gain = linear(self.gain_db) * distance**-self.exponent / (1 + self.rician_factor)
        mixed = np.sqrt(gain) * (np.sqrt(self.rician_factor) * line_of_sight + scattered)
        return delayed(mixed, distance / LIGHT_SPEED, offset_hz)


class Drop(Checked):
    """The number of users on each side, and the ring in which they are placed at random."""

    reflecting: NonNegativeInt
    transmitting: NonNegativeInt
    min_radius_m: PositiveFloat
    max_radius_m: PositiveFloat
    height_m: float

    @model_validator(mode="after")
    def _check_radii(self) -> Self:
        if self.min_radius_m > self.max_radius_m:
            raise ValueError("channel.drop.min_radius_m must not exceed channel.drop.max_radius_m.")
        return self


class RicianChannel(Scene):
    """Rician fading in physical units. conf/channel/rician.yaml has the defaults."""

    DRAWS = "707e443c2449b66c"

    direct: Link
    bs_ris: Link
    ris_user: Link
    noise_dbm: Decibels
    surface_rows: PositiveInt
    placement: Literal["fixed", "random"]
    drop: Drop
    drawn_antennas: Annotated[int, Field(ge=1, le=4096)] | None = None
    carrier_ghz: Annotated[float, Field(ge=0.001, le=10_000)] = 3.5
    bandwidth_mhz: PositiveFloat = 20.0
    delay_spread_ns: NonNegativeFloat = 50.0

    @model_validator(mode="after")
    def _check_ring(self) -> Self:
        offsets = [abs(surface[1] - self.surfaces[0][1]) for surface in self.surfaces]
        if self.placement == "random" and any(0 < each < self.drop.max_radius_m for each in offsets):
            raise ValueError(
                "a user could be dropped between the planes of two surfaces, but must be on the same side of all. Give "
                "the surfaces the same y, or lower channel.drop.max_radius_m."
            )
        return self

    @override
    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        size = super().size(n_antennas, n_elements)
        if size.n_antennas > len(self.stations) * (self.drawn_antennas or size.n_antennas):
            raise BenchError(f"n_antennas={size.n_antennas} is above channel.drawn_antennas. Raise that.")
        return size

    @property
    @override
    def power_unit(self) -> str:
        return "dBm"

    @property
    @override
    def users_per_side(self) -> tuple[int, int]:
        return super().users_per_side if self.placement == "fixed" else (self.drop.reflecting, self.drop.transmitting)

    @override
    def single(self, seed: int, realization: int, sizes: Sizes) -> Problem:
        kept, n_elements, user_antennas, n_subcarriers = sizes
        rng, n_antennas = channel_rng(seed, realization), self.drawn_antennas or kept
        users = self.users if self.placement == "fixed" else self.dropped_users(rng)
        band = Band(self.carrier_ghz, self.bandwidth_mhz, n_subcarriers)
        (station, *_), (surface, *_) = self.stations, self.surfaces

        def over_band(at_carrier: Complex, index: int) -> Callable[[float], Complex]:
            """A link's scattered part as a function of the offset in Hz. Its first axis varies slowest in the draws."""
            if n_subcarriers is None:
                return lambda _: at_carrier
            taps = complex_gaussian(np.random.default_rng([seed, realization, 6, index]), *at_carrier.shape, TAPS)
            # Given their sum, these are independent Gaussian taps of equal power.
            taps = (taps - taps.mean(axis=-1, keepdims=True)) / np.sqrt(TAPS) + at_carrier[..., None] / TAPS
            return lambda offset_hz: (
                taps @ delayed(np.ones(TAPS, complex), _DELAYS * self.delay_spread_ns / 1e9, offset_hz)
            )

        def rows(
            link: Link, index: int, sender: Position, response: Callable[[Real], Complex], first: Complex
        ) -> Complex:
            """The rows of one link.

            Each antenna of a user has its own scattering, and its own phase of the line of sight.
            """
            distance, direction = _polar(users - sender)
            further = (antenna_rng(seed, realization, index, antenna) for antenna in range(1, user_antennas))
            drawn = [first.T, *(complex_gaussian(each, *first.T.shape) for each in further)]
            scattered = [over_band(each, 3 * antenna + index) for antenna, each in enumerate(drawn)]

            def at(offset_hz: float, squint: float) -> Complex:
                of_user = user_response(-squint * direction, user_antennas).T[:, :, None]
                diffuse = np.stack([each(offset_hz).T for each in scattered], axis=1)
                mixed = link.mix(
                    distance[:, None], response(squint * direction).T[:, None] * of_user, diffuse, offset_hz
                )
                return mixed.reshape(len(users) * user_antennas, first.shape[1])

            return band.stacked(at)

        scattered = complex_gaussian(rng, len(users), n_antennas)
        direct = rows(self.direct, 0, station, partial(bs_response, antennas=n_antennas), scattered)
        per_element = complex_gaussian(rng, n_elements, len(users) + n_antennas)
        of_surface = partial(surface_response, elements=n_elements, rows=self.surface_rows)
        ris_user = rows(self.ris_user, 1, surface, of_surface, per_element[:, : len(users)].T)

        distance, direction = _polar(np.subtract([surface], station))
        of_hop = over_band(per_element[:, len(users) :], 2)

        def hop(offset_hz: float, squint: float) -> Complex:
            line_of_sight = of_surface(-squint * direction) * bs_response(squint * direction, n_antennas).T
            return self.bs_ris.mix(distance, line_of_sight, of_hop(offset_hz), offset_hz)

        links = direct[..., :kept], ris_user, band.stacked(hop)[..., :kept]
        return Problem(
            *links, self.sides, 1.0, linear(self.noise_dbm), user_antennas=user_antennas, frequencies=band.frequencies
        )

    @override
    def users_in(self, seed: int, realization: int) -> Real:
        return self.users if self.placement == "fixed" else self.dropped_users(channel_rng(seed, realization))

    def _at(self, places: Real, sides: Index) -> Self:
        return super()._at(places, sides).model_copy(update={"placement": "fixed"})

    def _only_user(self, side: int, index: int) -> Self:
        if self.placement == "fixed":
            return super()._only_user(side, index)
        return self.model_copy(
            update={"drop": self.drop.model_copy(update={"reflecting": 1 - side, "transmitting": side})}
        )

    def dropped_users(self, rng: np.random.Generator) -> Real:
        """Uniform positions in a half ring around the first surface. Reflecting users share the base station's half."""
        drop, side, centre = self.drop, self.sides, self.surfaces[0]
        radius = np.sqrt(rng.uniform(drop.min_radius_m**2, drop.max_radius_m**2, len(side)))
        angle = rng.uniform(0, np.pi, len(side))
        half = np.where((side == REFLECTING) == (self.stations[0][1] > centre[1]), 1, -1)
        x, y = centre[0] + self.user_shift_m + radius * np.cos(angle), centre[1] + half * radius * np.sin(angle)
        return np.column_stack([x, y, np.full(len(side), drop.height_m)])


def _polar(links: Real) -> tuple[Real, Real]:
    distance = np.linalg.norm(links, axis=1, keepdims=True)
    return distance, links / distance
