"""3GPP TR 38.901 UMi street canyon in physical units: three links, and the arrays at their ends."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator
from typing_extensions import override

from ...model.problem import Complex, Problem, Real
from ...validation import Checked
from ..source import channel_rng, linear
from . import umi_tables as tables
from .geometry import Band, Decibels, Position, Rays, Scene, Sizes, bs_response, surface_response, user_response
from .umi_link import UmiLink, large_scale_normals, los_probability

THERMAL_NOISE_DBM_PER_HZ = -174.0
State = bool | Literal["random"]


class LineOfSight(Checked):
    """Whether each link has a line of sight, or draws that with the standard's probability."""

    direct: State
    bs_ris: State
    ris_user: State


class UmiChannel(Scene):
    """The UMi street canyon model. conf/channel/umi.yaml has the defaults."""

    DRAWS = "29c743448d6afbd8"

    carrier_ghz: Annotated[float, Field(ge=0.5, le=100)]
    bandwidth_mhz: PositiveFloat
    noise_figure_db: Decibels
    los: LineOfSight
    shadowing: bool
    blockage_db: Decibels
    element_gain_dbi: Decibels
    surface_rows: PositiveInt

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        for a, b in self.link_ends:
            if not 10 <= math.dist(a[:2], b[:2]) <= 5000 or a[2] <= 1 or not 1.5 <= b[2] <= 22.5:
                raise ValueError(
                    f"UMi does not cover the link from {list(a)} to {list(b)}. Keep ground distances from 10 to "
                    "5000 m, the BS above 1 m, and the surface and the users at heights from 1.5 to 22.5 m."
                )
        return self

    @property
    @override
    def power_unit(self) -> str:
        return "dBm"

    @property
    def noise_dbm(self) -> float:
        """The thermal noise over the bandwidth, with the receiver's noise figure."""
        return THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(self.bandwidth_mhz * 1e6) + self.noise_figure_db

    @override
    def single(self, seed: int, realization: int, sizes: Sizes) -> Problem:
        rng, band = channel_rng(seed, realization), Band(self.carrier_ghz, self.bandwidth_mhz, sizes.subcarriers)
        (station, *_), (surface, *_) = self.stations, self.surfaces
        of_station = partial(bs_response, antennas=sizes.antennas)
        of_surface = partial(surface_response, elements=sizes.elements, rows=self.surface_rows)
        direct = list(self._links(rng, station, self.users, self.los.direct, -self.blockage_db))
        ris_user = list(self._links(rng, surface, self.users, self.los.ris_user, self.element_gain_dbi))
        (hop,) = self._links(rng, station, np.array([surface]), self.los.bs_ris, self.element_gain_dbi)

        def to_users(links: list[Rays], response: Callable[[Real], Complex], *subcarrier: float) -> list[Complex]:
            return [
                response(rays.departure) @ (rays.gains * turns)
                for rays in (each.at(*subcarrier) for each in links)
                for turns in user_response(rays.arrival, sizes.user_antennas)
            ]

        def to_surface(*subcarrier: float) -> Complex:
            rays = hop.at(*subcarrier)
            return of_surface(rays.arrival) @ (of_station(rays.departure) * rays.gains).T

        links: tuple[Any, ...] = (
            partial(to_users, direct, of_station),
            partial(to_users, ris_user, of_surface),
            to_surface,
        )
        further = {"user_antennas": sizes.user_antennas, "frequencies": band.frequencies}
        return Problem(*map(band.stacked, links), self.sides, 1.0, linear(self.noise_dbm), **further)

    def _links(
        self, rng: np.random.Generator, sender: Position, receivers: Real, state: State, gain_db: float
    ) -> Iterator[Rays]:
        """The rays to each receiver, with path loss and shadowing in their gains."""
        normals = {
            los: large_scale_normals(rng, receivers, table) for los, table in ((True, tables.LOS), (False, tables.NLOS))
        }
        for index, receiver in enumerate(receivers):
            sees = rng.random() < los_probability(math.dist(sender[:2], receiver[:2]))
            link = UmiLink(np.array(sender), receiver, self.carrier_ghz, sees if state == "random" else state)
            large = link.large_scale(normals[link.los][index])
            rays = link.rays(rng, large)
            total_db = gain_db - link.path_loss_db() + (large["SF"] if self.shadowing else 0.0)
            yield rays._replace(gains=rays.gains * math.sqrt(linear(total_db)))
