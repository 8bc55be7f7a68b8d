"""The dual uplink of a beyond-diagonal RIS (BD-RIS), whose elements are connected in groups.

The variable of a group is a matrix U with orthonormal columns, on the reduced ports of `ports`. The channel is

    H = direct + Σ over the groups of (to_users U) Q,

where Q = incident or, for a reciprocal surface, Q = Uᵀ incident. The retraction is Gram-Schmidt orthonormalisation.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import override

from bench import Complex, Real

from ..._core.channel import NormalisedChannel
from ..._core.jit import implements, kernel, scaled
from . import batch, simd
from .lbfgs import value_at
from .matrices import add_product, clear, orthonormalise_rows
from .mimo import Mimo, MimoOptimiser, stream_rate, stream_variables
from .multistart import MultiStart
from .objective import DualObjective
from .optimiser import AMPLITUDE_NORM
from .parametrisations import SPHERE
from .ports import Ports
from .simd import complex_view, paired
from .uplink import uplink_gradient, uplink_rate

MULTISTART_STEPS = 32


class Groups(NamedTuple):
    """The reduced links of all groups, and scratch arrays."""

    to_users: Complex  # (N/G, K, ports)
    incident: Complex  # (N/G, columns, M)
    reciprocal: bool
    left: Complex  # (N/G, K, columns): to_users U
    right: Complex  # (N/G, columns, M): Q
    grad_left: Complex  # (K, columns)
    omega: Complex  # (columns, columns)


class BdRis(NamedTuple):
    """The system model. Its point is that of `Mimo`, followed by each group's Uᵀ."""

    streams: Mimo
    groups: Groups


class BatchedBdRis(NamedTuple):
    """The system model of a batch of starting points."""

    channel: NormalisedChannel
    groups: Groups  # Its scratch arrays have SIMD lanes.


def _work(ports: Ports) -> list[tuple[int, ...]]:
    """The shapes of the scratch arrays of `Groups`."""
    groups, rows, _ = ports.to_users.shape
    return [(groups, rows, ports.columns), ports.incident.shape, (rows, ports.columns), (ports.columns, ports.columns)]


class BdRisOptimiser(MimoOptimiser):
    """An optimiser for a BD-RIS, from the matrices U in `start`, (N/G, ports, columns)."""

    def __init__(self, channel: NormalisedChannel, ports: Ports, start: Complex, antennas: int) -> None:
        nothing = np.empty(0, complex)
        super().__init__(channel, (nothing, nothing), SPHERE, -1.0, antennas, 2 * start.size)
        self.ports, (groups, _, columns) = ports, start.shape
        self.amplitudes *= math.sqrt(groups * columns)
        self.columns = self.own.view(complex).reshape(groups, columns, -1).mT
        self.columns[:] = start
        work = (np.empty(shape, complex) for shape in _work(ports))
        self.groups = Groups(ports.to_users, ports.incident, ports.reciprocal, *work)
        self.groups.right[:] = ports.incident

    @override
    def model(self, objective: DualObjective) -> Any:
        return BdRis(super().model(objective), self.groups)

    @property
    @override
    def surface(self) -> tuple[Complex, Complex]:
        return self.ports.coefficients(self.columns)


def from_multistart(
    channel: NormalisedChannel, ports: Ports, antennas: int, rng: np.random.Generator, max_iter: int, tol: float
) -> BdRisOptimiser:
    """The optimisation from the best point of a batch of random starting points."""
    to_users, incident = (
        each.astype(np.complex64) for each in (batch.snr_reduction(channel) * ports.to_users, ports.incident)
    )
    work: list[Any] = [simd.empty(*shape, parts=2) for shape in _work(ports)]
    work[1][:] = np.stack([incident.real, incident.imag], axis=-1).repeat(simd.WIDTH, axis=-1)
    shape = len(to_users), ports.columns, ports.count
    memory = batch.new_batch_memory(len(channel.side), incident.shape[2], 0, np.empty((2, 2, 0)), 2 * math.prod(shape))
    groups = Groups(to_users, incident, ports.reciprocal, *work)  # type: ignore[arg-type]
    multistart = MultiStart(channel, BatchedBdRis(batch.single_precision(channel), groups), memory, rng)
    multistart.radius = AMPLITUDE_NORM * math.sqrt(shape[0] * shape[1])
    found = multistart.best_start(min(MULTISTART_STEPS, max_iter))
    if found is None:
        optimiser = BdRisOptimiser(channel, ports, ports.random(rng), antennas)
        optimiser.optimise(max_iter, tol)
        return optimiser
    optimiser = BdRisOptimiser(channel, ports, found.surface_variables.view(complex).reshape(shape).mT, antennas)
    optimiser.amplitudes[:] = found.amplitudes
    optimiser.optimise(max_iter, tol)
    optimiser.iterations += found.iterations
    return optimiser


@implements(value_at, BdRis)
def _value_at(model: BdRis, point: Real, gradient: Real) -> float:
    outer, start = model.streams.outer, stream_variables(model.streams)
    rows, grad_rows = point[start:].view(np.complex128), gradient[start:].view(np.complex128)
    _effective_channel(model.groups, model.streams.objective.channel.direct, rows, outer.effective)
    value = stream_rate(model.streams, point, gradient)
    _surface_gradient(model.groups, rows, outer.gradient, grad_rows)
    return value


@implements(batch.batch_value_at, BatchedBdRis)
def _batch_value_at(model: BatchedBdRis, memory: batch.BatchMemory, point: Any, gradient: Any) -> Any:
    to_users, incident, reciprocal, left, right, grad_left, omega = model.groups
    work = complex_view(left), complex_view(right), complex_view(grad_left), complex_view(omega)
    groups, uplink = Groups(to_users, incident, reciprocal, *work), batch.uplink_of(memory)
    size = len(point) - len(memory.share)
    factor = batch.set_amplitudes(uplink, point[size:])
    _effective_channel(groups, model.channel.direct, paired(point[:size]), uplink.effective)
    value = uplink_rate(model.channel, uplink)
    uplink_gradient(model.channel, uplink)
    batch.user_gradients(uplink, factor, gradient[size:])
    for k in range(uplink.gradient.shape[0]):
        for m in range(uplink.gradient.shape[1]):
            uplink.gradient[k, m] = scaled(uplink.gradient[k, m], uplink.amplitude[k])
    _surface_gradient(groups, paired(point[:size]), uplink.gradient, paired(gradient[:size]))
    return value


@kernel
def _effective_channel(groups: Groups, direct: Complex, variables: Complex, out: Complex) -> None:
    """Orthonormalise each group's variables in place, and write H into `out`."""
    for k in range(out.shape[0]):
        for m in range(out.shape[1]):
            out[k, m] = direct[k, m]
    rows = variables.reshape((len(groups.to_users), len(groups.omega), groups.to_users.shape[2]))
    for group in range(len(rows)):
        _add_group(groups, group, rows[group], out)


@kernel
def _surface_gradient(groups: Groups, variables: Complex, grad_effective: Complex, out: Complex) -> None:
    """Write the gradient with respect to all groups' variables, from that with respect to H."""
    shape = len(groups.to_users), len(groups.omega), groups.to_users.shape[2]
    for group in range(shape[0]):
        _group_gradient(groups, group, variables.reshape(shape)[group], grad_effective, out.reshape(shape)[group])


@kernel
def _add_group(model: Groups, group: int, rows: Complex, effective: Complex) -> None:
    """Orthonormalise one group's Uᵀ in place, and add its paths to the effective channel."""
    left, right = model.left[group], model.right[group]
    orthonormalise_rows(rows)
    clear(left)
    add_product(left, model.to_users[group], rows.T, False)
    if model.reciprocal:
        clear(right)
        add_product(right, rows, model.incident[group], False)
    add_product(effective, left, right, False)


@kernel
def _group_gradient(model: Groups, group: int, rows: Complex, grad_effective: Complex, out: Complex) -> None:
    """Write one group's Riemannian gradient on the Stiefel manifold.

    With the Euclidean gradient Z = to_usersᴴ (∇_H R) Qᴴ and Ω = UᴴZ, it is Z − U(Ω + Ωᴴ)/2. On a reciprocal surface U
    occurs twice, and only the directions U·jS with a real symmetric S change U Uᵀ.
    """
    grad_left, omega = model.grad_left, model.omega
    clear(grad_left)
    add_product(grad_left, grad_effective, model.right[group].T, True)
    clear(omega)
    add_product(omega, grad_left.T, model.left[group], True)  # Ωᵀ
    for i in range(len(omega)):
        for j in range(i + 1):
            if model.reciprocal:
                omega[i, j] = omega[j, i] = complex(0.0, omega[i, j].imag + omega[j, i].imag)
            else:
                mean = scaled(omega[i, j] + omega[j, i].conjugate(), -0.5)
                omega[i, j], omega[j, i] = mean, mean.conjugate()
    clear(out)
    add_product(out, omega, rows, False)
    if not model.reciprocal:
        add_product(out, grad_left.T, model.to_users[group], True)
