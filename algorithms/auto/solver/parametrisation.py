"""A design that fits the hardware and the power budget, as a function of one real vector, the point.

At high power, any step of the surface would destroy the nulls of a fixed precoder. The precoder is therefore a function
of the channel. With F the channel scaled by the amplitudes b, and V the normalised columns of Fᴴ(I + F Fᴴ)⁻¹,

    W ∝ [V diag(b), 0] + (Π + s I) Z,        Π = (I + FᴴF)⁻¹,        s = 1/√(1 + ‖F‖²/K).

The first term is a regularised zero-forcing precoder. The free matrix Z can reach any other precoder. It changes W
quickly in the null space of the users' channels, and slowly outside it. Each subcarrier has a b and a Z of its own, and
a narrowband problem counts as one subcarrier. With several budgets, the antennas of each group have a free factor on
their channel and on their rows of W, which moves power between the groups and keeps the nulls.

The functions take the arrays of NumPy or of JAX, with or without a leading axis of several points.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

import bench
from bench import abs2, namespace

from . import surfaces
from .variables import Array, OwnVariables

# The sizes of the kinds of variable, divided by √N. The larger a variable is, the more slowly L-BFGS changes it.
AMPLITUDE_SCALE, FILTER_SCALE, LEVEL_SCALE, OWN_SCALE = 2.0, 0.4, 2.0, 2.0
LOWEST_LEVEL = -70.0  # The level is the natural logarithm of the precoder's norm over the largest that is allowed.
# The streams whose column of Z changes W quickly in every direction, with I in place of Π. That suits the common
# stream of rate splitting, and all streams of a problem that needs no nulls.
NO_STREAM, EXTRA_STREAMS, ALL_STREAMS = 0.0, 1.0, 2.0


class Design(NamedTuple):
    """The precoder and the surface that a point stands for."""

    precoder: Array
    reflect: Array
    transmit: Array
    time_share: Array
    margins: Array  # of the limits that no parametrisation keeps: an active RIS's fixed share, or the groups' budgets


class Parametrisation:
    """The layout of the point, which is the same for all problems of one size.

    The point holds the objective's own variables, a flag for each element of discrete hardware, the complex variables
    of `shapes`, the amplitudes b, the logarithms of the groups' factors, the level of the power, and an angle that
    stands for the time share. An element whose flag is 0 is not rounded yet, and has the coefficients of the continuous
    hardware `relaxed`.
    """

    def __init__(self, problem: bench.Problem, hardware: bench.Surface) -> None:
        self.rows, self.radius = problem.sizes["R"], math.sqrt(max(problem.n_elements, 1))
        self.count, self.groups = problem.n_subcarriers, problem.power_groups if problem.power_groups > 1 else 0
        self.own = OwnVariables(problem, OWN_SCALE * self.radius)
        self.shapes = {
            "surface": surfaces.free_shape(problem, hardware),
            "free": (self.count, problem.n_antennas, problem.n_streams),
            "filters": (self.count, self.rows, problem.user_antennas if problem.user_antennas > 1 else 0),
        }
        self.has_free_surface = math.prod(self.shapes["surface"]) > 0 and hardware.name != "none"
        is_discrete = surfaces.is_discrete(problem, hardware)
        self.relaxed = surfaces.continuous_model(hardware, problem.n_elements) if is_discrete else None
        self.flags = slice(self.own.size, self.own.size + problem.n_elements * is_discrete)
        complex_size = sum(map(math.prod, self.shapes.values()))
        self.size = self.flags.stop + 2 * complex_size + self.count * self.rows + self.groups + 2
        self.bounds = np.tile([[-np.inf], [np.inf]], self.size)
        self.bounds[:, : self.own.size] = self.own.bounds()
        self.bounds[:, -2] = LOWEST_LEVEL * LEVEL_SCALE * self.radius, 0.0
        self.discrete = np.pad(self.own.discrete(), (0, self.size - self.own.size))
        self.discrete[self.flags] = True

    def split(self, point: Array) -> dict[str, Array]:
        """The named parts of a point."""
        parts, start = {"own": point[..., : self.own.size], "rounded": point[..., self.flags]}, self.flags.stop
        for name, shape in self.shapes.items():
            size = math.prod(shape)
            real, imaginary = point[..., start : start + size], point[..., start + size : start + 2 * size]
            parts[name], start = (real + 1j * imaginary).reshape(*point.shape[:-1], *shape), start + 2 * size
        end, unit = start + self.count * self.rows, LEVEL_SCALE * self.radius
        parts["amplitudes"] = point[..., start:end].reshape(*point.shape[:-1], self.count, self.rows)
        return parts | {"groups": point[..., end:-2] / unit, "level": point[..., -2] / unit, "angle": point[..., -1]}

    def joined(self, parts: Mapping[str, Array]) -> bench.Real:
        """The point that has these parts."""
        flat = [part.ravel() for name in self.shapes for part in (parts[name].real, parts[name].imag)]
        amplitudes = np.broadcast_to(parts["amplitudes"], (self.count, self.rows)).ravel()
        levels = np.append(parts["groups"], parts["level"]) * LEVEL_SCALE * self.radius
        point = np.hstack([parts["own"], parts["rounded"], *flat, amplitudes, levels, parts["angle"]])
        return np.clip(point, *self.bounds)

    def changed(self, point: bench.Real, **parts: Array) -> bench.Real:
        """The point with other values of some parts."""
        return self.joined(self.split(point) | parts)

    def of_streams(self, streams: Array) -> Array:
        """A mask of the entries that make these of the users' streams, which are given as a mask too."""
        free = np.zeros(self.shapes["free"], complex)
        free[..., np.flatnonzero(streams)] = 1 + 1j
        return self.changed(np.zeros(self.size), free=free, amplitudes=np.where(streams, 1.0, 0.0)) != 0

    def random(self, problem: bench.Problem, hardware: bench.Surface, rng: np.random.Generator) -> bench.Real:
        """A random point that uses the whole budget, and whose precoder is nearly regularised zero-forcing."""
        surface = surfaces.random_free(problem, hardware, rng)
        amplitude = AMPLITUDE_SCALE * self.radius / math.sqrt(self.count * self.rows)
        free = rng.standard_normal((*self.shapes["free"], 2)) @ [1, 1j] * amplitude / math.sqrt(problem.n_antennas)
        filters = np.tile(np.eye(problem.user_antennas), (self.count, problem.n_users, 1))
        values = {name: domain.random(problem, rng) for name, domain in self.own.domains.items()}
        parts = {
            "own": self.own.entries(problem, values),
            "rounded": np.zeros(self.flags.stop - self.flags.start),
            "surface": surface,
            "free": free * np.where(np.arange(problem.n_streams) < self.rows, 0.01, 0.5),
            "filters": filters[..., : self.shapes["filters"][-1]] * FILTER_SCALE * self.radius / math.sqrt(self.count),
            "amplitudes": amplitude,
            "groups": np.zeros(self.groups),
        }
        return self.joined(parts | {"level": 0.0, "angle": rng.uniform(-1.5, 1.5)})

    def point_of(
        self, problem: bench.Problem, hardware: bench.Surface, solution: bench.Solution, unprojected: float, fits: bool
    ) -> bench.Real:
        """A point whose design is this solution, or is near to it. It is not rounded unless the solution `fits`."""
        placed, share = problem.with_variables(solution.variables), solution.time_share
        precoder = np.zeros(self.shapes["free"], complex)
        precoder[..., : solution.precoder.shape[-1]] = solution.precoder
        used = bench.used_power(placed, solution) / _budget(problem, hardware)
        if hardware.amplifies and problem.amplifier and problem.amplifier.share is not None:
            used = abs2(precoder).sum() / _budget(problem, hardware)
        precoder *= AMPLITUDE_SCALE * self.radius / (np.linalg.norm(precoder) or 1.0)
        parts = self.split(self.random(problem, hardware, np.random.default_rng(0))) | {
            "own": self.own.entries(problem, solution.variables),
            "rounded": np.full(self.flags.stop - self.flags.start, float(fits)),
            "surface": surfaces.free_for(placed, hardware if fits else self.relaxed or hardware, solution),
            "amplitudes": np.linalg.norm(precoder[..., : self.rows], axis=-2) + 1e-9,
            "level": math.log(max(used, 1e-300)) / 2,
            "angle": 0.0 if share is None else math.asin(2 * min(max(share, 0.0), 1.0) - 1),
        }
        point = self.joined(parts)
        channel = _scaled_channel(placed, placed, hardware, self.split(point), self.relaxed)[0]
        beams, scaled, filters, slow = _zero_forcing(channel, parts["amplitudes"], _slots(problem, hardware))
        # The phase of a column changes no rate, and turning each towards its beam keeps Z small.
        of_users = precoder[..., : self.rows]
        of_users *= np.exp(1j * np.angle((of_users.conj() * beams).sum(axis=-2, keepdims=True)))
        of_users -= beams
        identity = (1 + slow) * np.eye(problem.n_antennas)
        projected = np.linalg.solve(identity - scaled.conj().mT @ filters, precoder)
        is_projected = _projected(problem.n_streams, self.rows, np.asarray(unprojected))
        return self.changed(point, free=np.where(is_projected, projected, precoder / (1 + slow)))

    def design(
        self, problem: bench.Problem, links: Any, hardware: bench.Surface, point: Array, unprojected: Array
    ) -> Design:
        """The design that a point stands for.

        `problem` has the links of the point's own variables. `links` is that problem or, for points with a leading
        axis, its batch. `unprojected` is NO_STREAM, EXTRA_STREAMS or ALL_STREAMS.
        """
        xp, parts = namespace(point), self.split(point)
        channel, reflect, transmit = _scaled_channel(problem, links, hardware, parts, self.relaxed)
        budget, used = _budget(problem, hardware), xp.exp(parts["level"])
        precoder = _precoder(channel, parts, _slots(problem, hardware), unprojected)
        precoder, margins = precoder * (xp.sqrt(budget) * used)[..., None, None, None], point[..., :0]
        if self.groups:
            powers = abs2(precoder).sum(-1).mean(-2).reshape(*point.shape[:-1], self.groups, -1).sum(-1)
            margins = budget / (self.groups * powers + 1e-30 * budget) - 1
        precoder = precoder if problem.is_wideband else precoder[..., 0, :, :]
        if hardware.amplifies and (amplifier := problem.amplifier):
            idle = amplifier.noise * (abs2(reflect) + abs2(transmit)).sum(-1)
            given_out = links.surface_power(precoder, reflect, transmit)
            if amplifier.share is None:
                sent = budget * used**2
                precoder = precoder * (used * xp.sqrt((budget - idle) / (sent + given_out - idle)))[..., None, None]
            else:
                margins = (amplifier.share * problem.power / (given_out + 1e-300) - 1)[..., None]
        time_share = (1 + xp.sin(parts["angle"])) / 2 if hardware.time_split else None
        return Design(precoder, reflect, transmit, time_share, margins)


def _budget(problem: bench.Problem, hardware: bench.Surface) -> Array:
    """The most power that the precoder may use."""
    if hardware.amplifies and problem.amplifier and problem.amplifier.share is not None:
        return problem.power * (1 - problem.amplifier.share)
    return problem.power


def _slots(problem: bench.Problem, hardware: bench.Surface) -> Array:
    """The time slot of each of the users' streams under time splitting, and otherwise None."""
    return namespace(problem.side).repeat(problem.side, problem.user_antennas) if hardware.time_split else None


def _scaled_channel(
    problem: bench.Problem,
    links: Any,
    hardware: bench.Surface,
    parts: Mapping[str, Array],
    relaxed: bench.Surface | None,
) -> tuple[Array, Array, Array]:
    """The streams' channel, (L, KA, M), for a power and a noise of 1, and the coefficients that give it."""
    xp = namespace(parts["surface"])
    reflect, transmit = surfaces.coefficients(problem, hardware, parts["surface"])
    if relaxed:
        pairs = zip((reflect, transmit), surfaces.coefficients(problem, relaxed, parts["surface"]), strict=True)
        reflect, transmit = (xp.where(parts["rounded"] > 0, *pair) for pair in pairs)
    noise = xp.repeat(problem.noise, problem.user_antennas)
    if hardware.amplifies and problem.amplifier:
        side = xp.repeat(problem.side, problem.user_antennas)
        gains = xp.where(side[:, None] == 0, abs2(reflect)[..., None, :], abs2(transmit)[..., None, :])
        noise = noise + problem.amplifier.noise * (gains * abs2(problem.ris_user)).sum(-1)
    power = _budget(problem, hardware) * xp.exp(2 * parts["level"])
    channel = links.effective_channel(reflect, transmit)
    channel = channel if problem.is_wideband else channel[..., None, :, :]
    channel = channel * xp.sqrt(power[..., None] / noise)[..., None, :, None]
    return _filtered(_by_group(channel, parts["groups"]), parts["filters"]), reflect, transmit


def _by_group(matrices: Array, logarithms: Array) -> Array:
    """The matrices, (L, rows, M), with each antenna's column multiplied by the factor of its group."""
    xp, groups = namespace(logarithms), logarithms.shape[-1]
    if not groups:
        return matrices
    factors = xp.exp(logarithms - logarithms.mean(-1, keepdims=True))
    return matrices * xp.repeat(factors, matrices.shape[-1] // groups, axis=-1)[..., None, None, :]


def _filtered(channel: Array, filters: Array) -> Array:
    """The channels of the streams behind their receive filters, if the users have several antennas."""
    rows, antennas = filters.shape[-2:]
    if not antennas:
        return channel
    filters = filters / namespace(filters).sqrt(abs2(filters).sum(-1, keepdims=True))
    blocks, users = (each.reshape(*each.shape[:-2], rows // antennas, antennas, -1) for each in (filters, channel))
    return (blocks @ users).reshape(channel.shape)


def _zero_forcing(channel: Array, amplitudes: Array, slots: Array) -> tuple[Array, Array, Array, Array]:
    """V diag(b), F, (I + F Fᴴ)⁻¹F and s of the module's equation."""
    xp, rows = namespace(channel), channel.shape[-2]
    scaled = channel * (amplitudes / xp.sqrt((amplitudes**2).sum(-1, keepdims=True).mean(-2, keepdims=True)))[..., None]
    gram = scaled @ scaled.conj().mT
    gram = gram if slots is None else xp.where(slots[:, None] == slots, gram, 0)
    filters = xp.linalg.solve(gram + xp.eye(rows), scaled)
    beams = (filters * (xp.abs(amplitudes) / xp.sqrt(abs2(filters).sum(-1) + 1e-200))[..., None]).conj().mT
    return beams, scaled, filters, 1 / xp.sqrt(1 + abs2(scaled).sum((-1, -2), keepdims=True) / rows)


def _projected(streams: int, rows: int, unprojected: Array) -> Array:
    """For each stream, whether its column of Z is multiplied by Π."""
    return unprojected < np.where(np.arange(streams) < rows, ALL_STREAMS, EXTRA_STREAMS)


def _precoder(channel: Array, parts: Mapping[str, Array], slots: Array, unprojected: Array) -> Array:
    """The precoder of the module's equation, with a mean power of 1."""
    xp, free, rows = namespace(channel), parts["free"], channel.shape[-2]
    beams, scaled, filters, slow = _zero_forcing(channel, parts["amplitudes"], slots)
    removed = xp.where(_projected(free.shape[-1], rows, unprojected), scaled.conj().mT @ (filters @ free), 0)
    precoder = (1 + slow) * free - removed + beams @ xp.eye(rows, free.shape[-1])
    precoder = _by_group(precoder.mT, parts["groups"]).mT
    return precoder / xp.sqrt(abs2(precoder).sum((-1, -2), keepdims=True).mean(-3, keepdims=True) + 1e-200)
