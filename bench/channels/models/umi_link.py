"""One link of TR 38.901's UMi street canyon: sections 7.4.1, 7.4.2 and steps 4 to 11 of 7.5."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from ...model.problem import Real
from ..source import linear
from . import umi_tables as tables
from .geometry import LIGHT_SPEED, Rays


def los_probability(ground_m: float) -> float:
    """The probability of a line of sight at this ground distance, by Table 7.4.2-1."""
    near = min(18 / ground_m, 1.0)
    return near + math.exp(-ground_m / 36) * (1 - near)


def large_scale_normals(rng: np.random.Generator, receivers: Real, table: tables.Parameters) -> Real:
    """Standard normals, (receivers, 7), correlated over distance and then between the parameters."""
    distance = np.linalg.norm(receivers[:, None, :2] - receivers[:, :2], axis=2)
    reach = np.array([table.correlation_distance_m[name] for name in tables.PARAMETERS])
    # The small ridge admits two receivers at one place.
    over_distance = np.linalg.cholesky(np.exp(-distance / reach[:, None, None]) + 1e-12 * np.eye(len(receivers)))
    fields = (over_distance @ rng.standard_normal((len(reach), len(receivers), 1)))[..., 0]
    between = np.eye(len(reach))
    for pair, value in table.correlation.items():
        i, j = map(tables.PARAMETERS.index, pair)
        between[i, j] = between[j, i] = value
    return (np.linalg.cholesky(between) @ fields).T


@dataclass(frozen=True)
class UmiLink:
    """One link, whose sender has the standard's role of the base station, and whose receiver that of the terminal."""

    sender: Real
    receiver: Real
    carrier_ghz: float
    los: bool

    @property
    def table(self) -> tables.Parameters:
        """The parameters of the standard for a link with, or without, a line of sight."""
        return tables.LOS if self.los else tables.NLOS

    @property
    def ground_m(self) -> float:
        """The horizontal distance between the two ends."""
        return math.dist(self.sender[:2], self.receiver[:2])

    def path_loss_db(self) -> float:
        """Table 7.4.1-1, without shadowing."""
        high, low, carrier = self.sender[2], self.receiver[2], math.log10(self.carrier_ghz)
        distance = math.log10(math.dist(self.sender, self.receiver))
        breakpoint_m = 4 * (high - 1) * (low - 1) * self.carrier_ghz * 1e9 / LIGHT_SPEED
        if self.ground_m <= breakpoint_m:
            loss = 32.4 + 21 * distance + 20 * carrier
        else:
            loss = 32.4 + 40 * distance + 20 * carrier - 9.5 * math.log10(breakpoint_m**2 + (high - low) ** 2)
        return loss if self.los else max(loss, 22.4 + 35.3 * distance + 21.3 * carrier - 0.3 * (low - 1.5))

    def large_scale(self, normals: Real) -> dict[str, float]:
        """Step 4: SF and K in dB, DS in seconds, and the four angular spreads in degrees."""
        frequency = math.log10(1 + max(self.carrier_ghz, 2.0))
        values = {}
        for name, normal in zip(tables.PARAMETERS, normals, strict=True):
            (a, b), (c, d) = self.table.mean[name], self.table.deviation[name]
            mean = self._mean_log_zsd() if name == "ZSD" else a * frequency + b
            value = mean + (c * frequency + d) * normal
            values[name] = value if name in ("SF", "K") else min(10**value, tables.SPREAD_LIMIT_DEG.get(name, math.inf))
        return values

    def rays(self, rng: np.random.Generator, large: dict[str, float]) -> Rays:
        """Steps 5 to 11."""
        powers, delays = self._clusters(rng)
        delays = self._ray_delays(powers, delays, large)
        line_of_sight = linear(large["K"]) / (1 + linear(large["K"])) if self.los else 0.0
        powers *= 1 - line_of_sight
        with_sight = powers.copy()
        with_sight[0] += line_of_sight
        weakness = -np.log(with_sight / with_sight.max())
        offsets = {name: self._angle_offsets(rng, name, large, weakness) for name in tables.SPREAD_LIMIT_DEG}
        if not self.los:
            offsets["ZSD"] -= 10 ** (3.3 - 1.5 * math.log10(max(10, self.ground_m)))  # Table 7.5-8
        per_cluster = 2 * len(tables.RAY_OFFSETS)
        gains = np.sqrt(np.repeat(powers / per_cluster, per_cluster))
        gains = gains * np.exp(2j * np.pi * rng.random(len(gains)))
        wavelengths = math.dist(self.sender, self.receiver) * self.carrier_ghz * 1e9 / LIGHT_SPEED
        gains = np.append(gains, math.sqrt(line_of_sight) * np.exp(-2j * np.pi * wavelengths))
        line = self.receiver - self.sender
        directions = (
            _directions(line, offsets["ASD"], offsets["ZSD"]),
            _directions(-line, offsets["ASA"], offsets["ZSA"]),
        )
        return Rays(gains, *directions, np.append(delays, 0.0) + math.dist(self.sender, self.receiver) / LIGHT_SPEED)

    def _ray_delays(self, powers: Real, delays: Real, large: dict[str, float]) -> Real:
        """Each scattered ray's delay after the first, in seconds. The two strongest clusters have sub-clusters."""
        delays = delays * self.table.delay_scaling * large["DS"]
        if self.los:  # This makes up for the line of sight, which would shorten the spread.
            delays /= polyval(large["K"], tables.DELAY_LOS_FACTOR)
        within = np.zeros((len(powers), 2 * len(tables.RAY_OFFSETS)))
        within[np.argsort(powers)[-2:]] = np.array(tables.SUBCLUSTER_DELAYS) * self.table.cluster_delay_spread_ns / 1e9
        return (delays[:, None] + within).ravel()

    def _mean_log_zsd(self) -> float:
        """Table 7.5-8."""
        rise, ground_km = self.receiver[2] - self.sender[2], self.ground_m / 1000
        if self.los:
            return max(-0.21, -14.8 * ground_km + 0.01 * abs(rise) + 0.83)
        return max(-0.5, -3.1 * ground_km + 0.01 * max(rise, 0) + 0.2)

    def _clusters(self, rng: np.random.Generator) -> tuple[Real, Real]:
        """The clusters' powers, and their delays after the first in units of r_τ · DS."""
        delays = np.sort(rng.exponential(size=self.table.clusters))
        shadowing_db = rng.normal(0, tables.CLUSTER_SHADOWING_DB, len(delays))
        powers = np.exp(-delays * (self.table.delay_scaling - 1)) * 10 ** (-shadowing_db / 10)
        kept = powers >= powers.max() * linear(tables.WEAKEST_CLUSTER_DB)
        kept[0] |= self.los
        return powers[kept] / powers[kept].sum(), delays[kept] - delays[0]

    def _angle_offsets(self, rng: np.random.Generator, name: str, large: dict[str, float], weakness: Real) -> Real:
        """Each ray's angle from the line of sight, in degrees. Shuffling the rays couples them at random."""
        spread, table = large[name], self.table
        if name.startswith("A"):
            centres, factor = (2 * spread / 1.4 * np.sqrt(weakness) / table.azimuth_scaling, tables.AZIMUTH_LOS_FACTOR)
        else:
            centres, factor = spread * weakness / table.zenith_scaling, tables.ZENITH_LOS_FACTOR
        if self.los:  # The zenith polynomial crosses zero near −10 dB, four deviations below K's mean.
            centres = centres / polyval(max(large["K"], -9.0), factor)
        centres = centres * rng.choice([-1, 1], len(centres)) + rng.normal(0, spread / 7, len(centres))
        if self.los:
            centres -= centres[0]
        width = 3 / 8 * 10 ** self._mean_log_zsd() if name == "ZSD" else table.cluster_spread_deg[name]
        rays = np.tile(np.outer(tables.RAY_OFFSETS, [1, -1]).ravel(), (len(centres), 1))
        return (centres[:, None] + width * rng.permuted(rays, axis=1)).ravel()


def _directions(line: Real, azimuth_deg: Real, zenith_deg: Real) -> Real:
    """Unit vectors at these offsets from `line`, and last the line itself."""
    azimuth = math.atan2(line[1], line[0]) + np.radians(np.append(azimuth_deg, 0))
    zenith = math.acos(line[2] / np.linalg.norm(line)) + np.radians(np.append(zenith_deg, 0))
    ground = np.abs(np.sin(zenith))  # folds a zenith angle beyond 180° back
    return np.column_stack([ground * np.cos(azimuth), ground * np.sin(azimuth), np.cos(zenith)])
