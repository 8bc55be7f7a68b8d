"""Multi-user MIMO: each of a user's A antennas gives a stream, which has a receive filter of unit norm.

With the filters as the rows of a block-diagonal V, the dual uplink has F = diag(√q) V H. Each stream then acts as a
single-antenna user, and the filters are further variables.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import override

from bench import Complex, Real

from ..._core.channel import NormalisedChannel, effective_channel, filtered, load, store, to_complex
from ..._core.jit import abs2, implements, kernel, scaled
from .lbfgs import ascend, value_at
from .objective import DualObjective, set_time_shares, value_of_users
from .optimiser import Optimiser
from .parametrisations import retract, to_tangent_gradient
from .uplink import Uplink, new_uplink, surface_gradient

FILTER_RADIUS = 0.4  # the norm of a filter's variables, divided by √N; the larger it is, the more slowly they change


class Mimo(NamedTuple):
    """The system model. Its point is that of the objective, followed by the filters as a split-complex (KA, 2, A)."""

    objective: DualObjective
    outer: Uplink  # H before the filters, and the gradient with respect to it. Its amplitudes are 1.
    antennas: int
    radius: float


class MimoOptimiser(Optimiser):
    """An optimiser that also optimises the receive filters. At the start, each stream uses one antenna.

    The `own` variables of a subclass follow the filters.
    """

    def __init__(
        self,
        channel: NormalisedChannel,
        surface: tuple[Complex, Complex],
        parametrisation: int,
        min_share: float,
        antennas: int,
        own: int = 0,
    ) -> None:
        rows = len(channel.side)
        super().__init__(channel, surface, parametrisation, min_share, 2 * rows * antennas + own)
        size = 2 * rows * antennas
        self.filters, self.own = self.further[:size].reshape(rows, 2, -1), self.further[size:]
        self.radius = FILTER_RADIUS * math.sqrt(max(channel.bs_ris.shape[2], 1))
        self.filters[np.arange(rows), 0, np.arange(rows) % antennas] = self.radius
        self.outer = new_uplink(*channel.direct.shape)
        self.outer.amplitude[:] = 1.0

    @override
    def model(self, objective: DualObjective) -> Any:
        return Mimo(objective, self.outer, self.filters.shape[2], self.radius)

    def refresh(self) -> None:
        """Evaluate the objective at the point, by a run of L-BFGS with no iterations."""
        value = np.empty(1)
        ascend(self.model(self.objective), self.memory, self.point, value, 0.0)
        self.rate = float(value[0])


def with_filters(optimiser: Optimiser, antennas: int, max_iter: int, tol: float) -> Optimiser:
    """Continue an optimisation that took each antenna for a user, now with the receive filters as variables.

    It returns the given optimiser, whose channel is then that of the filtered streams.
    """
    objective = optimiser.objective
    wide = MimoOptimiser(objective.channel, optimiser.surface, objective.parametrisation, objective.min_share, antennas)
    wide.inner[:] = optimiser.inner
    wide.ascend(max_iter, tol)
    optimiser.inner[:] = wide.inner
    optimiser.objective = objective._replace(channel=filtered(objective.channel, to_complex(wide.filters)))
    optimiser.history, optimiser.span = (
        np.append(optimiser.history, wide.history[1:]),
        (optimiser.span[0], wide.span[1]),
    )
    optimiser.iterations, optimiser.converged = optimiser.iterations + wide.iterations, wide.converged
    optimiser.refresh()
    return optimiser


@implements(value_at, Mimo)
def _value_at(model: Mimo, point: Real, gradient: Real) -> float:
    objective = model.objective
    size, shape = objective.surface.size, objective.surface.shape
    free, free_gradient = point[:size].reshape(shape), gradient[:size].reshape(shape)
    retract(objective.parametrisation, objective.fixed, free, objective.surface)
    effective_channel(objective.channel, objective.surface, model.outer.effective)
    value = stream_rate(model, point, gradient)
    surface_gradient(objective.channel, model.outer, free_gradient)
    to_tangent_gradient(objective.parametrisation, objective.fixed, free, free_gradient)
    return value


@kernel
def stream_variables(streams: Mimo) -> int:
    """The number of variables up to the end of the filters."""
    return streams.objective.surface.size + len(streams.outer.share) * (1 + 2 * streams.antennas) + 1


@kernel
def stream_rate(streams: Mimo, point: Real, gradient: Real) -> float:
    """The sum rate on `outer.effective`, with its gradients with respect to that, the amplitudes and the filters."""
    objective, outer, rows = streams.objective, streams.outer, len(streams.outer.share)
    start, end, shape = objective.surface.size + rows + 1, stream_variables(streams), (rows, 2, streams.antennas)
    filters, grad_filters = point[start:end].reshape(shape), gradient[start:end].reshape(shape)
    set_time_shares(objective, point[:start])
    mix(filters, streams.radius, outer.effective, objective.uplink.effective)
    value = value_of_users(objective, objective.targets, point[:start], gradient[:start])
    unmix(filters, streams.radius, objective.uplink, outer.effective, outer.gradient, grad_filters)
    along_spheres(filters, streams.radius, grad_filters)
    return value


@kernel
def mix(filters: Real, radius: float, raw: Complex, out: Complex) -> None:
    """Normalise the filters in place, and write V H into `out`."""
    rows, _, antennas = filters.shape
    for row in range(rows):
        size = 0.0
        for a in range(antennas):
            size += abs2(load(filters, row, a))
        for a in range(antennas):
            store(filters, row, a, scaled(load(filters, row, a), radius / math.sqrt(size)))
        for m in range(raw.shape[1]):
            total = 0j
            for a in range(antennas):
                total += load(filters, row, a) * raw[row - row % antennas + a, m]
            out[row, m] = scaled(total, 1 / radius)


@kernel
def unmix(filters: Real, radius: float, uplink: Uplink, raw: Complex, grad_raw: Complex, grad_filters: Real) -> None:
    """From the gradient with respect to F, compute those with respect to H and to the filters."""
    rows, _, antennas = filters.shape
    for row in range(rows):
        first, own = row - row % antennas, row % antennas
        for a in range(antennas):
            total = 0j
            for m in range(raw.shape[1]):
                total += uplink.gradient[row, m] * raw[first + a, m].conjugate()
            store(grad_filters, row, a, scaled(total, uplink.amplitude[row] / radius))
        for m in range(raw.shape[1]):
            total = 0j
            for stream in range(first, first + antennas):
                total += (
                    scaled(load(filters, stream, own).conjugate(), uplink.amplitude[stream])
                    * uplink.gradient[stream, m]
                )
            grad_raw[row, m] = scaled(total, 1 / radius)


@kernel
def along_spheres(filters: Real, radius: float, grad_filters: Real) -> None:
    """Remove the part of the gradient that would change a filter's norm."""
    rows, _, antennas = filters.shape
    for row in range(rows):
        radial = 0.0
        for a in range(antennas):
            radial += (load(filters, row, a).conjugate() * load(grad_filters, row, a)).real
        for a in range(antennas):
            store(grad_filters, row, a, load(grad_filters, row, a) - scaled(load(filters, row, a), radial / radius**2))
