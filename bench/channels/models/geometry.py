"""Positions and array responses. The BS array lies along y; the surface stands in a plane of constant y."""

import abc
import itertools
import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator
from typing_extensions import override

from ...model.errors import BenchError
from ...model.problem import LINKS, REFLECTING, TRANSMITTING, Complex, Index, Problem, Real, with_users
from ..source import PAPER_ANTENNAS, PAPER_ELEMENTS, Placement, Size, Source

Position = tuple[float, float, float]
Decibels = Annotated[float, Field(ge=-300, le=300)]
Positions = Position | Annotated[list[Position], Field(min_length=1)]  # one, or several
Receivers = dict[str, Positions]  # by name
LIGHT_SPEED = 299_792_458.0
GOLDEN = (math.sqrt(5) - 1) / 2
FURTHER_USERS = 2**40  # Each further user is drawn as if in a realization that is a multiple of this away.
FURTHER_SITES = 2**100  # The same for the links of each further base station and surface.


class Sizes(NamedTuple):
    """What one base station and one surface are drawn with."""

    antennas: int
    elements: int
    user_antennas: int
    subcarriers: int | None


class Band(NamedTuple):
    """Equally spaced subcarriers, of which number L // 2 is the carrier. None of them stands for a narrow band."""

    carrier_ghz: float
    bandwidth_mhz: float
    subcarriers: int | None

    @property
    def frequencies(self) -> Real | None:
        """The relative offsets (f − f_c)/f_c, (L,)."""
        if (count := self.subcarriers) is None:
            return None
        if self.bandwidth_mhz >= 2e3 * self.carrier_ghz:
            raise BenchError("the band reaches below 0 Hz. Lower channel.bandwidth_mhz, or raise channel.carrier_ghz.")
        return (np.arange(count) - count // 2) / count * self.bandwidth_mhz / self.carrier_ghz / 1e3

    def stacked(self, link: Callable[[float, float], Any]) -> Complex:
        """A link on all subcarriers, with a first axis for them unless the band is narrow.

        The function gets a subcarrier's offset in Hz, and the factor f/f_c on the phases of an array's response.
        """
        if (frequencies := self.frequencies) is None:
            return np.asarray(link(0.0, 1.0))
        return np.array([link(each * self.carrier_ghz * 1e9, 1 + each) for each in frequencies])


class Rays(NamedTuple):
    """The rays of one link."""

    gains: Complex  # (rays,), at the carrier
    departure: Real  # (rays, 3), unit vectors
    arrival: Real
    delays: Real  # (rays,), in seconds from the sender

    def at(self, offset_hz: float, squint: float) -> "Rays":
        """The rays as a subcarrier has them. The factor `squint` on the directions scales the arrays' phases."""
        gains = delayed(self.gains, self.delays, offset_hz)
        return Rays(gains, squint * self.departure, squint * self.arrival, self.delays)


def delayed(gains: Complex, delays_s: Real, offset_hz: float) -> Complex:
    """The gains of paths at this offset from the carrier, from those at the carrier."""
    return gains * np.exp(-2j * np.pi * offset_hz * delays_s) if offset_hz else gains


class Scene(Source):
    """A source that draws channels from the positions of the base stations, the surfaces and the users, in metres."""

    # A seed keeps its channels, so this never changes: stored rows are found by it. A test holds
    # the draws. A model that must draw otherwise needs a new name.
    DRAWS: ClassVar[str]

    bs: Positions
    surface: Positions
    reflecting_users: list[Position]
    transmitting_users: list[Position]
    receivers: Receivers = Field(default_factory=dict)
    user_shift_m: float = 0.0

    @model_validator(mode="after")
    def _check_positions(self) -> Self:
        if not len(self.sides):
            raise ValueError("there is no user. Give channel.reflecting_users or channel.transmitting_users.")
        if any(start == end for start, end in self.link_ends):
            raise ValueError("two ends of a link are at the same position. Move the BS, the surface or the user.")
        return self

    @property
    def stations(self) -> list[Position]:
        """The positions of the base stations."""
        return self.bs if isinstance(self.bs, list) else [self.bs]

    @property
    def surfaces(self) -> list[Position]:
        """The positions of the surfaces."""
        return self.surface if isinstance(self.surface, list) else [self.surface]

    @property
    def link_ends(self) -> list[tuple[Position, Position]]:
        """The sender and the receiver of each link, for the listed users and the other receivers."""
        ends = [*map(tuple, self.users.tolist()), *itertools.chain(*self.receiver_places.values())]
        hops = itertools.product(self.stations, self.surfaces)
        return [*hops, *itertools.product([*self.stations, *self.surfaces], ends)]

    @property
    def users(self) -> Real:
        """The listed positions after their shift, of shape (K, 3), with the reflecting users first."""
        listed = [(x + self.user_shift_m, y, z) for x, y, z in self.reflecting_users + self.transmitting_users]
        return np.array(listed).reshape(-1, 3)

    @property
    def receiver_places(self) -> dict[str, list[Position]]:
        """The positions of the receivers that are not users, such as an eavesdropper."""
        return places_by_name(self.receivers)

    @override
    def identity(self) -> dict[str, Any]:
        # The keys with a default in the code came after the first release, whose rows must still be found.
        return self.model_dump(mode="json", exclude_defaults=True)

    @property
    def users_per_side(self) -> tuple[int, int]:
        """The numbers of reflecting and of transmitting users."""
        return len(self.reflecting_users), len(self.transmitting_users)

    @property
    @override
    def sides(self) -> Index:
        return np.array([REFLECTING, TRANSMITTING]).repeat(self.users_per_side)

    @override
    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        return Size(len(self.sides), n_antennas or PAPER_ANTENNAS, PAPER_ELEMENTS if n_elements is None else n_elements)

    @override
    def fingerprint(self) -> str:
        return self.DRAWS

    @override
    def sides_of(self, n_users: int | None, n_antennas: int, n_elements: int) -> Index:
        return self.sides if n_users is None else np.array([side for side, _ in self._in_turn(n_users)])

    @abc.abstractmethod
    def single(self, seed: int, realization: int, sizes: Sizes) -> Problem:
        """One realization for the first base station and the first surface."""

    def problem(
        self,
        seed: int,
        realization: int,
        n_antennas: int,
        n_elements: int,
        user_antennas: int = 1,
        n_subcarriers: int | None = None,
    ) -> Problem:
        """One realization. A user's antennas are a half-wavelength line along x, whose first keeps its channel.

        Several base stations and surfaces share the antennas and the elements equally. Their links fade independently.
        """
        stations, surfaces = self.stations, self.surfaces
        sizes = Sizes(n_antennas // len(stations), n_elements // len(surfaces), user_antennas, n_subcarriers)
        if len(stations) == len(surfaces) == 1:
            return self.single(seed, realization, sizes)
        if n_antennas % len(stations) or n_elements % len(surfaces):
            raise BenchError(
                f"{len(stations)} base stations and {len(surfaces)} surfaces cannot share n_antennas={n_antennas} and "
                f"n_elements={n_elements} equally. Make each a multiple of that number."
            )
        users, rng = self.users_in(seed, realization), np.random.default_rng([seed, realization, 7])
        self._require_one_side(users)
        placed, pairs = self._at(users, self.sides), {}
        for (row, surface), (column, station) in itertools.product(enumerate(surfaces), enumerate(stations)):
            pair = placed.model_copy(update={"bs": station, "surface": surface})
            pairs[row, column] = pair.single(seed, realization + (row * 2**20 + column + 1) * FURTHER_SITES, sizes)

        def turned(link: Complex, receivers: int) -> Complex:
            """The link with a random phase for each receiver, since the distances differ by many wavelengths."""
            return link * np.exp(2j * np.pi * rng.random(receivers)).repeat(link.shape[-2] // receivers)[:, None]

        rows, columns = range(len(surfaces)), range(len(stations))
        direct = np.block([turned(pairs[0, column].direct, len(users)) for column in columns])
        ris_user = np.block([turned(pairs[row, 0].ris_user, len(users)) for row in rows])
        bs_ris = np.block([[turned(pairs[row, column].bs_ris, 1) for column in columns] for row in rows])
        return replace(pairs[0, 0], direct=direct, ris_user=ris_user, bs_ris=bs_ris, power_groups=len(stations))

    def _require_one_side(self, places: Real) -> None:
        """Refuse a place that one base station reaches through a surface by reflection, and another by transmission."""
        pairs = list(itertools.product(self.stations, self.surfaces))
        for x, y, _ in places:
            if len({(y > surface[1]) == (station[1] > surface[1]) for station, surface in pairs}) > 1:
                raise BenchError(
                    f"the receiver at x={x:.4g}, y={y:.4g} is on the reflecting side for one pair of a base station "
                    "and a surface, and on the transmitting side for another. A surface lies in a plane of constant "
                    "y. Place them so that it is on the same side for all."
                )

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
        """One realization with `n_users`: first the scene's own, from the two sides in turn, and then further ones."""
        sizes = n_antennas, n_elements, user_antennas or 1, n_subcarriers
        own = self.problem(seed, realization, *sizes)
        self.require_subcarriers(own, n_subcarriers)
        if self.receivers:
            own = replace(
                own, extras=self._receivers_links(seed, realization, n_antennas, n_elements, 1, n_subcarriers)
            )
        if n_users is None:
            return own
        rows, counts = [], self.users_per_side
        for place, (side, index) in enumerate(self._in_turn(n_users)):
            if index < counts[side]:
                rows.append((own, side * counts[REFLECTING] + index))
            else:
                further = self._only_user(side, index)
                rows.append((further.problem(seed, realization + place * FURTHER_USERS, *sizes), 0))
        return with_users(own, rows)

    def users_in(self, seed: int, realization: int) -> Real:
        """The users' positions in one realization, (K, 3)."""
        return self.users

    @override
    def layout(self, seed: int, realization: int, n_users: int | None) -> Placement:
        users, counts = self.users_in(seed, realization).tolist(), self.users_per_side
        if n_users is not None:
            users = [
                users[side * counts[REFLECTING] + index]
                if index < counts[side]
                else self._only_user(side, index).users_in(seed, realization + place * FURTHER_USERS)[0].tolist()
                for place, (side, index) in enumerate(self._in_turn(n_users))
            ]
        rows = getattr(self, "surface_rows", None)
        return Placement(self.bs, self.surface, rows or 1, users, self.receiver_places, flat=rows is None)

    def _receivers_links(self, seed: int, realization: int, *sizes: Any) -> dict[str, Any]:
        """The extras of the other receivers. Each is drawn as a single user would be, independently of all others."""
        extras = {}
        for name, places in self.receiver_places.items():
            drawn = []
            for index, place in enumerate(places):
                reflects = (place[1] > self.surfaces[0][1]) == (self.stations[0][1] > self.surfaces[0][1])
                apart = FURTHER_USERS * (FURTHER_USERS + zlib.crc32(f"{name} {index}".encode()))
                alone = self._at(np.array([place]), np.array([REFLECTING if reflects else TRANSMITTING]))
                drawn.append(alone.problem(seed, realization + apart, *sizes))
            for field in ("direct", "ris_user", "side", "noise"):
                extras[f"{name}_{field}"] = np.concatenate(
                    [getattr(x, field) for x in drawn], -2 if field in LINKS else 0
                )
        return extras

    def _at(self, places: Real, sides: Index) -> Self:
        """The scene with its users at these positions, (K, 3), and on these sides."""
        reflecting, transmitting = (list(map(tuple, places[sides == side].tolist())) for side in (0, 1))
        users = {"reflecting_users": reflecting, "transmitting_users": transmitting, "user_shift_m": 0.0}
        return self.model_copy(update=users)

    def _in_turn(self, n_users: int) -> list[tuple[int, int]]:
        """Each user's side, and its index on that side. A side on which the scene has no user stays empty."""
        counts = self.users_per_side
        every = [(side, index) for index in range(n_users) for side in (REFLECTING, TRANSMITTING) if counts[side]]
        return sorted(every, key=lambda user: user[1] >= counts[user[0]])[:n_users]

    def _only_user(self, side: int, index: int) -> Self:
        """The scene of one further user: a listed one, rotated about the surface within its half-space."""
        listed, centre = self.users[self.sides == side], self.surfaces[0]
        x, y, height = listed[index % len(listed)]
        radius = math.hypot(x - centre[0], y - centre[1])
        angle = math.copysign(math.pi * (0.1 + 0.8 * (index * GOLDEN % 1)), y - centre[1])
        place = centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle), height
        return self._at(np.array([place]), np.array([side]))


def places_by_name(receivers: Receivers) -> dict[str, list[Position]]:
    """The positions of each named receiver, as a list."""
    return {name: each if isinstance(each, list) else [each] for name, each in receivers.items()}


def antenna_rng(seed: int, realization: int, *part: int) -> np.random.Generator:
    """The generator for a user's further antennas, which is separate so that the first antenna keeps its channel."""
    return np.random.default_rng([seed, realization, 5, *part])


def complex_gaussian(rng: np.random.Generator, *shape: int) -> Complex:
    """Samples of CN(0, 1). The first axis varies slowest, so a longer one extends a shorter."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


def line_response(cosine: NDArray[Any], count: int) -> Complex:
    """The response e^{jπ n cosine} of a half-wavelength line of `count` elements, (count, *cosine.shape)."""
    response = np.empty((count, *cosine.shape), complex)
    response[:1] = 1
    if count < 2:
        return response
    turn, done = np.exp(1j * np.pi * cosine), 1
    while done < count:  # Doubling takes one exponential for the whole line.
        more = min(done, count - done)
        np.multiply(response[:more], turn, out=response[done : done + more])
        done += more
        if done < count:
            turn = turn * turn
    return response


def bs_response(direction: Real, antennas: int) -> Complex:
    """The base station's array response towards unit vectors (..., 3), as (antennas, ...)."""
    return line_response(direction[..., 1], antennas)


def user_response(direction: Real, antennas: int) -> Complex:
    """A user's array response towards unit vectors (..., 3), as (antennas, ...)."""
    return line_response(direction[..., 0], antennas)


def surface_response(direction: Real, elements: int, rows: int) -> Complex:
    """The surface's response, (elements, ...).

    Element n is in row n mod `rows` along z, and in column n // `rows` along x.
    """
    columns = line_response(direction[..., 0], -(-elements // rows))
    grid = columns[:, None] * line_response(direction[..., 2], rows)
    return grid.reshape(len(columns) * rows, *direction.shape[:-1])[:elements]
