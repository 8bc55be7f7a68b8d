"""A clustered stand-in for the paper's channel, whose parameters the paper does not give."""

from functools import lru_cache

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt
from typing_extensions import override

from ...model.problem import Complex, Problem, Real
from ..source import channel_rng, linear
from .geometry import Decibels, Position, Scene, Sizes, antenna_rng, complex_gaussian, line_response


class PaperChannel(Scene):
    """A clustered multipath model, fitted to the paper's figures. Its parameters are in conf/channel/paper.yaml."""

    DRAWS = "23613fdf0df9c938"

    bs: Position  # The fit is of one base station and one surface.
    surface: Position
    direct_gain_db: Decibels  # at 50 m
    direct_exponent: NonNegativeFloat
    direct_spread_deg: NonNegativeFloat
    cascade_gain_db: Decibels  # at 10 m from the surface
    cascade_exponent: NonNegativeFloat
    cascade_spread_deg: NonNegativeFloat
    rician_factor: NonNegativeFloat  # from the BS to the surface, linear
    bs_rotation_deg: float  # of its array's broadside, clockwise from the x axis
    clusters: PositiveInt
    rays: PositiveInt

    @property
    @override
    def without_hop_gains(self) -> str:
        return "it is a fit of their product. Use channel=rician or channel=umi"

    @override
    def single(self, seed: int, realization: int, sizes: Sizes) -> Problem:
        rng, (n_antennas, n_elements, user_antennas, _) = channel_rng(seed, realization), sizes
        users, rotation = tuple(map(tuple, self.users.tolist())), np.radians(self.bs_rotation_deg)
        line_of_sight, distance = _links(self.bs, self.surface, users)
        spread = np.full(len(line_of_sight), self.cascade_spread_deg)
        spread[: len(users)] = self.direct_spread_deg
        angles, gains = self._angles(rng, line_of_sight, np.radians(spread)), self._gains(rng, len(line_of_sight) - 1)
        reaching = gains[:-1]  # the rays that reach the users, from the BS and then from the surface
        if user_antennas > 1:  # They arrive from all around.
            cosines = np.cos(antenna_rng(seed, realization).uniform(0, np.pi, reaching.shape))
            reaching = (reaching * line_response(cosines, user_antennas)).swapaxes(0, 1).reshape(-1, reaching.shape[1])
        link = np.arange(2 * len(users)).repeat(user_antennas)
        to_users, via_surface = link[: len(link) // 2], link[len(link) // 2 :]

        direct = _sum_rays(reaching[: len(to_users)], np.sin(angles[to_users] + rotation), n_antennas)
        direct *= _amplitude(distance[to_users], self.direct_gain_db, 50, self.direct_exponent)
        ris_user = _sum_rays(reaching[len(to_users) :], np.cos(angles[via_surface]), n_elements)
        ris_user *= _amplitude(distance[via_surface], self.cascade_gain_db, 10, self.cascade_exponent)
        # The line of sight is one more ray.
        paths = np.append(gains[-1], np.sqrt(self.rician_factor)) / np.sqrt(1 + self.rician_factor)
        departure = line_response(np.sin(np.append(angles[-2], line_of_sight[-2]) + rotation), n_antennas)
        arrival = line_response(np.cos(np.append(angles[-1], line_of_sight[-1])), n_elements)
        return Problem(direct, ris_user, arrival @ (departure * paths).T, self.sides, 1.0, user_antennas=user_antennas)

    def _angles(self, rng: np.random.Generator, line_of_sight: Real, spread: Real) -> Real:
        """The rays' angles: Gaussian clusters around each line of sight, with Laplacian rays of half their spread."""
        clusters = rng.standard_normal((len(line_of_sight), self.clusters, 1))
        rays = rng.laplace(scale=0.5 / np.sqrt(2), size=(len(line_of_sight), self.clusters, self.rays))
        return line_of_sight[:, None] + spread[:, None] * (clusters + rays).reshape(len(line_of_sight), -1)

    def _gains(self, rng: np.random.Generator, links: int) -> Complex:
        """The rays' complex gains, with exponentially distributed cluster powers that sum to 1."""
        powers = rng.exponential(size=(links, self.clusters, 1))
        powers /= powers.sum(axis=1, keepdims=True) * self.rays
        return (np.sqrt(powers) * complex_gaussian(rng, links, self.clusters, self.rays)).reshape(links, -1)


def _sum_rays(gains: Complex, cosines: Real, count: int) -> Complex:
    """The sum of the rays' array responses, (links, count).

    The response of element 8a + b is the product of those of 8a and of b, which turns the sum into one matrix product.
    """
    coarse = gains * line_response(8 * cosines, -(-count // 8)) if count > 8 else gains[None]
    fine = line_response(cosines, 8)
    return (coarse.swapaxes(0, 1) @ fine.transpose(1, 2, 0)).reshape(len(gains), -1)[:, :count]


@lru_cache(maxsize=64)
def _links(bs: Position, surface: Position, users: tuple[Position, ...]) -> tuple[Real, Real]:
    """The azimuth and the length from the BS to each user, from the surface to each, and of the hop both ways."""
    hop = np.subtract([surface], bs)
    links = np.concatenate([np.subtract(users, bs), np.subtract(users, surface), hop, -hop])
    return np.arctan2(links[:, 1], links[:, 0]), np.sqrt((links**2).sum(axis=1, keepdims=True))


def _amplitude(distance: Real, gain_db: float, reference_m: float, exponent: float) -> Real:
    return np.sqrt(linear(gain_db) * (distance / reference_m) ** -exponent)
