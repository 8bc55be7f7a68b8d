"""Channels from a ray tracer, in physical units.

The tracer has no RIS, so the hops are traced apart: from the BS to the surface's front, and from its front and its back
to the users. Each link is traced between single points, and the arrays respond to each ray as to a plane wave.
"""

import hashlib
import math
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import chain
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator
from typing_extensions import override

from ...model.errors import BenchError
from ...model.problem import Complex, Index, Problem, Real
from ...validation import Checked
from ..source import PAPER_ANTENNAS, PAPER_ELEMENTS, Placement, Size, Source, linear
from .geometry import (
    Band,
    Decibels,
    Position,
    Rays,
    Receivers,
    bs_response,
    places_by_name,
    surface_response,
    user_response,
)
from .tracing import FREE_SPACE, Traced, traced
from .umi import THERMAL_NOISE_DBM_PER_HZ

FACES = ("front", "back")
PLASTIC = 1.324717957244746  # Multiples of its inverse powers fill a square evenly.
# Sionna drops the candidate paths that do not fit its buffer, which all receivers of a call share. So a call takes few
# spots, and fewer still where the product of the rays and the reflections, which bounds a spot's candidates, is large.
MOST_SPOTS_PER_CALL, RAY_BOUNCES_PER_CALL = 16, 10**7
# Sionna computes in single precision, and starts each ray off its wall by 10⁻⁵ of the distance from the origin.
FARTHEST_M = 5000.0
Batch = tuple[list[Position], int]  # the places of one call of the tracer, and how many of them are wanted


class Area(Checked):
    """A rectangle in which the users of one side are placed."""

    users: NonNegativeInt
    x: tuple[float, float]
    y: tuple[float, float]
    height_m: float

    def spots(self, count: int) -> list[Position]:
        """The first positions of a low-discrepancy sequence that fills the rectangle."""
        shares = (0.5 + np.arange(count)[:, None] / [PLASTIC, PLASTIC**2]) % 1
        places = np.array([self.x[0], self.y[0]]) + shares * np.diff([self.x, self.y]).T
        return [(x, y, self.height_m) for x, y in places.tolist()]

    def batches(self, count: int, size: int, first: int = 0) -> list[Batch]:
        """The batches for `count` spots, starting at the spot `first`.

        The last batch is filled up, so that each spot is traced together with the same others for every count.
        """
        spots = self.spots(first + count + size)[first:]
        return [(spots[start : start + size], min(size, count - start)) for start in range(0, count, size)]


class RaytracedChannel(Source):
    """A scene that Sionna RT traces. conf/channel/raytraced.yaml has the defaults."""

    scene: str
    carrier_ghz: Annotated[float, Field(ge=0.1, le=1000)]
    bandwidth_mhz: PositiveFloat
    noise_figure_db: Decibels
    bs: Position
    surface: Position
    surface_rows: PositiveInt
    thickness_m: NonNegativeFloat
    element_pattern: Literal["cosine", "isotropic"]
    reflecting: Area
    transmitting: Area
    spots: Annotated[int, Field(ge=1, le=2000)]
    receivers: Receivers
    max_depth: Annotated[int, Field(ge=0, le=10)]
    rays: Annotated[int, Field(ge=1000, le=10**8)]
    refraction: bool
    diffraction: bool

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if not len(self.sides):
            raise ValueError("there is no user. Raise channel.reflecting.users or channel.transmitting.users.")
        for side, (name, area) in enumerate((("reflecting", self.reflecting), ("transmitting", self.transmitting))):
            if any(self._depth(y) * (1 - 2 * side) <= self.thickness_m / 2 for y in (area.y if area.users else ())):
                raise ValueError(
                    f"channel.{name}.y must lie {('before', 'behind')[side]} the surface, whose plane is "
                    f"y={self.surface[1]:g} and whose front is towards the BS."
                )
        return self

    @model_validator(mode="after")
    def _check_precision(self) -> Self:
        places = [self.surface] if self.scene == FREE_SPACE else [self.surface, self.bs, *chain(*self._places)]
        if (farthest := np.abs(places).max()) > FARTHEST_M:
            raise ValueError(
                f"a position has a coordinate of {farthest:.7g} m. The ray tracer computes in single precision, and "
                f"beyond {FARTHEST_M:g} m from the origin its rays pass through walls. If these are UTM coordinates, "
                "subtract one nearby point from the scene's meshes and from every position."
            )
        return self

    def _depth(self, y: float) -> float:
        """The distance of a point in front of the surface's plane, which is negative behind it."""
        return (y - self.surface[1]) * math.copysign(1, self.bs[1] - self.surface[1])

    @cached_property
    def _places(self) -> list[list[Position]]:
        """On each side: the spots on which users are dropped, and then the other receivers."""
        return [[place for places, wanted in self._batches(side) for place in places[:wanted]] for side in (0, 1)]

    def _batches(self, side: int) -> list[Batch]:
        """The calls of the tracer for one side's places. Each receiver that is not a user has a call of its own."""
        size = min(max(RAY_BOUNCES_PER_CALL // (self.rays * max(self.max_depth, 1)), 1), MOST_SPOTS_PER_CALL)
        others = [place for place in chain(*places_by_name(self.receivers).values()) if self._side_of(place) == side]
        area = (self.reflecting, self.transmitting)[side]
        return area.batches(self.spots, size, self._first_spot()) + [([place], 1) for place in others]

    def _first_spot(self) -> int:
        return 0

    @override
    def for_estimators(self) -> Source:
        return _FurtherSpots.parse(self.model_dump(mode="json"))

    def _side_of(self, place: Position) -> int:
        return int(self._depth(place[1]) < 0)

    @cached_property
    def _rays(self) -> Traced:
        x, y, z = self.surface
        front, back = ((x, y + sign * self._depth(y + 1) * self.thickness_m / 2, z) for sign in (1, -1))
        senders = {"bs": (self.bs, [*self._batches(0), *self._batches(1), ([front], 1)])}
        senders |= {"front": (front, self._batches(0)), "back": (back, self._batches(1))}
        solver = {"max_depth": self.max_depth, "samples_per_src": self.rays}
        solver |= {"refraction": self.refraction, "diffraction": self.diffraction}
        rays = traced(self.scene, {"carrier_ghz": self.carrier_ghz, "senders": senders, "solver": solver})
        if not rays["bs_gains"][-1].any():
            raise BenchError(
                "no ray of the BS reaches the surface. Move either, or raise channel.thickness_m or max_depth."
            )
        return rays

    @property
    @override
    def power_unit(self) -> str:
        return "dBm"

    @property
    @override
    def sides(self) -> Index:
        return np.repeat([0, 1], [self.reflecting.users, self.transmitting.users])

    def fingerprint(self) -> str:
        """A digest of the rays, so that stored results are stale if another tracer finds others."""
        # The delays are left out, as in the releases that had none. The gains hold their phases at the carrier.
        parts = (each.tobytes() for name, each in self._rays.items() if not name.endswith("_delays"))
        return hashlib.sha256(b"".join(parts)).hexdigest()[:16]

    @override
    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        return Size(len(self.sides), n_antennas or PAPER_ANTENNAS, PAPER_ELEMENTS if n_elements is None else n_elements)

    @override
    def sides_of(self, n_users: int | None, n_antennas: int, n_elements: int) -> Index:
        return self.sides if n_users is None else np.resize(np.unique(self.sides), n_users)

    def _dropped(self, seed: int, realization: int, n_users: int | None) -> list[tuple[int, int]]:
        """Each user's side and spot. Two share a spot only once all are taken."""
        sides = self.sides_of(n_users, 0, 0).tolist()
        orders = [np.random.default_rng([seed, realization, 0, side]).permutation(self.spots) for side in (0, 1)]
        return [(side, int(orders[side][sides[:user].count(side) % self.spots])) for user, side in enumerate(sides)]

    @override
    def problem(self, seed: int, realization: int, n_antennas: int, n_elements: int) -> Problem:
        return self.draw(seed, realization, n_antennas, n_elements, None)

    @override
    def draw(
        self,
        seed: int,
        realization: int,
        n_antennas: int,
        n_elements: int,
        n_users: int | None,
        user_antennas: int | None = None,
        n_subcarriers: int | None = None,
    ) -> Problem:
        users, antennas = self._dropped(seed, realization, n_users), user_antennas or 1
        band = Band(self.carrier_ghz, self.bandwidth_mhz, n_subcarriers)
        of_station = partial(bs_response, antennas=n_antennas)

        def to_surface(offset_hz: float, squint: float) -> Complex:
            rays = self._link("bs", -1).at(offset_hz, squint)
            return self._response(rays.arrival, 0, n_elements, squint) @ (of_station(rays.departure) * rays.gains).T

        def links(places: list[tuple[int, int]], antennas: int) -> Iterator[Complex]:
            """The direct links and the links from the surface, to the receivers on these sides and spots."""

            def rows(is_direct: bool, offset_hz: float, squint: float) -> Complex:
                found = []
                for side, spot in places:
                    link = ("bs", side * len(self._places[0]) + spot) if is_direct else (FACES[side], spot)
                    rays = self._link(*link).at(offset_hz, squint)
                    sent = (
                        of_station(rays.departure)
                        if is_direct
                        else self._response(rays.departure, side, n_elements, squint)
                    )
                    found.append((user_response(rays.arrival, antennas) * rays.gains) @ sent.T)
                return np.concatenate(found)

            return (band.stacked(partial(rows, is_direct)) for is_direct in (True, False))

        noise = linear(THERMAL_NOISE_DBM_PER_HZ + self.noise_figure_db) * self.bandwidth_mhz * 1e6
        extras: dict[str, Any] = {}
        for name, places in places_by_name(self.receivers).items():
            sides = [self._side_of(place) for place in places]
            spots = [(side, self._places[side].index(x, self.spots)) for side, x in zip(sides, places, strict=True)]
            extras[f"{name}_direct"], extras[f"{name}_ris_user"] = links(spots, 1)
            extras[f"{name}_side"], extras[f"{name}_noise"] = sides, [noise] * len(places)
        further = {"user_antennas": antennas, "extras": extras, "frequencies": band.frequencies}
        sides = [side for side, _ in users]
        return Problem(*links(users, antennas), band.stacked(to_surface), sides, 1.0, noise, **further)

    def _link(self, sender: str, receiver: int) -> Rays:
        """The traced rays from a sender to its receiver of this index."""
        gains, *others = (self._rays[f"{sender}_{name}"][receiver] for name in Rays._fields)
        return Rays(gains, *(each.astype(float) for each in others))

    def _response(self, directions: Real, side: int, n_elements: int, squint: float) -> Complex:
        """The surface's response on one face, which has no ray from behind. An element has the gain π·cos θ.

        The directions hold the factor `squint`, which is for the phases alone.
        """
        cosine = directions[:, 1] / squint * self._depth(self.surface[1] + 1) * (1 - 2 * side)
        gain = np.pi * np.maximum(cosine, 0) if self.element_pattern == "cosine" else np.where(cosine > 0, 1.0, 0.0)
        return surface_response(directions, n_elements, self.surface_rows) * np.sqrt(gain)

    @override
    def layout(self, seed: int, realization: int, n_users: int | None) -> Placement:
        users = [self._places[side][spot] for side, spot in self._dropped(seed, realization, n_users)]
        corners = self._rays["outlines"].round(2)
        outlines = np.split(corners, np.flatnonzero(np.isnan(corners[:, 0])) + 1)[:-1]
        receivers = places_by_name(self.receivers)
        return Placement(
            self.bs, self.surface, self.surface_rows, users, receivers, [each[:-1].tolist() for each in outlines]
        )


class _FurtherSpots(RaytracedChannel):
    """The same scene with as many other spots, so that an estimator cannot memorise the scored channels."""

    @override
    def _first_spot(self) -> int:
        return self.spots
