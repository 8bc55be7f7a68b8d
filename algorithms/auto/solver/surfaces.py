"""The coefficients of any hardware model as a function of free complex variables, and the way back."""

import math

import numpy as np

import bench
from bench import abs2, namespace

from .variables import Array

INVERSE_STEPS = 30  # of the iteration that finds the variables of an active RIS's coefficients
HALVINGS, LEAST_JUMP, LINES = 45, 1e-8, 3  # of the search for a jump of a projection


def is_shipped(hardware: bench.Surface) -> bool:
    """Whether the hardware model is one of the harness's own."""
    return hardware.projection.__module__.startswith("bench.")


def _is_unitary(hardware: bench.Surface) -> bool:
    """Whether this is the shipped BD-RIS model, whose blocks have orthonormal columns."""
    return hardware.connected and is_shipped(hardware)


def continuous_model(hardware: bench.Surface, elements: int) -> bench.Surface:
    """The shipped passive and diagonal hardware with continuous coefficients that is most like this one."""
    return bench.get_surface("ts" if hardware.time_split else "es" if hardware.transmits(elements) else "reflect")


def is_discrete(problem: bench.Problem, hardware: bench.Surface) -> bool:
    """Whether passive diagonal elements have a discrete setting to choose, such as a mode or a quantised phase."""
    if hardware.connected or hardware.amplifies or problem.fixed_surface is not None:
        return False
    if is_shipped(hardware):
        return hardware.name in ("ms", "discrete")
    lines = np.random.default_rng(0).standard_normal((LINES, 2, problem.n_elements, 2)) @ [1, 1j]
    return any(jumps_between(hardware, each, -np.exp(0.3j) * each[::-1]).any() for each in lines)


def jumps_between(hardware: bench.Surface, first: bench.Complex, second: bench.Complex) -> Array:
    """For each element, whether its projection jumps on the line between two sets of free variables, each (2, N)."""

    def projected(free: bench.Complex) -> bench.Complex:
        return np.array(hardware.project(*free.copy()), complex)

    at_first, at_second = projected(first), projected(second)
    for _ in range(HALVINGS):  # Each bisection keeps the half over which the projection changes more.
        at_middle = projected(middle := (first + second) / 2)
        is_early = abs2(at_middle - at_first).sum(axis=0) > abs2(at_second - at_middle).sum(axis=0)
        first, at_first = np.where(is_early, [first, at_first], [middle, at_middle])
        second, at_second = np.where(is_early, [middle, at_middle], [second, at_second])
        if not (jumps := np.linalg.norm(at_second - at_first, axis=0) > LEAST_JUMP).any():
            break
    return jumps


def free_shape(problem: bench.Problem, hardware: bench.Surface) -> tuple[int, ...]:
    """The shape of the free variables: those of both sides or, on the shipped BD-RIS, a matrix for each group."""
    if problem.fixed_surface is not None:
        return (0,)
    shape = hardware.shape(problem.n_elements)
    if not _is_unitary(hardware):
        return (2, *shape)
    groups, size, _ = shape
    ports = 2 * size if hardware.parameters["transmits"] else size
    return groups, ports, ports if hardware.parameters["reciprocal"] else size


def random_free(problem: bench.Problem, hardware: bench.Surface, rng: np.random.Generator) -> bench.Complex:
    """The free variables of a random surface."""
    shape = free_shape(problem, hardware)
    if _is_unitary(hardware) and problem.fixed_surface is None:
        return np.linalg.qr(rng.standard_normal((*shape, 2)) @ [1, 1j])[0]
    return np.exp(2j * np.pi * rng.random(shape)) / math.sqrt(2 * hardware.group_size(problem.n_elements))


def coefficients(problem: bench.Problem, hardware: bench.Surface, free: Array) -> tuple[Array, Array]:
    """The hardware's coefficients `reflect` and `transmit` for the free variables, which may have a leading axis."""
    xp, depth = namespace(free), 3 if hardware.connected else 1
    if problem.fixed_surface is not None:
        reflect, transmit = (xp.broadcast_to(each, (*free.shape[:-1], *each.shape)) for each in problem.fixed_surface)
        return reflect, transmit
    if _is_unitary(hardware):  # Its projection, by the SVD, has no derivative where singular values are equal.
        size = free.shape[-2] // 2 if hardware.parameters["transmits"] else free.shape[-2]
        columns = xp.linalg.solve(xp.linalg.cholesky(free.conj().mT @ free), free.conj().mT).conj().mT
        both = columns @ columns[..., :size, :].mT if hardware.parameters["reciprocal"] else columns
        return both[..., :size, :], both[..., size:, :] if hardware.parameters["transmits"] else 0 * both
    sides = xp.moveaxis(free, -1 - depth, 0)
    if free.ndim == depth + 1 or is_shipped(hardware):
        reflect, transmit = hardware.project(sides[0] + 0, sides[1] + 0)
    else:  # A user's projection may not accept a leading axis.
        reflect, transmit = np.array([hardware.project(*each.copy()) for each in free], complex).swapaxes(0, 1)
    return _amplified(problem, reflect, transmit) if hardware.amplifies else (reflect, transmit)


def free_for(problem: bench.Problem, hardware: bench.Surface, solution: bench.Solution) -> bench.Complex:
    """Free variables that give a solution's coefficients, or nearby ones if the hardware cannot realise those."""
    if problem.fixed_surface is not None:
        return np.zeros(0, complex)
    reflect = np.asarray(solution.reflect, complex)
    transmit = 0 * reflect if solution.transmit is None else np.asarray(solution.transmit, complex)
    if not hardware.connected and reflect.ndim > 1:
        reflect, transmit = (each.diagonal(0, -2, -1).ravel() for each in (reflect, transmit))
    wanted = np.array(hardware.project(reflect.copy(), transmit.copy()), complex)
    if _is_unitary(hardware):
        columns = np.concatenate(wanted if hardware.parameters["transmits"] else wanted[:1], axis=1)
        return np.array([_symmetric_root(each) for each in columns]) if hardware.parameters["reciprocal"] else columns
    free = wanted
    for _ in range(INVERSE_STEPS if hardware.amplifies else 0):  # The gain of each element grows with its variables.
        reached = np.linalg.norm(coefficients(problem, hardware, free), axis=0)
        free = free * np.linalg.norm(wanted, axis=0) / np.maximum(reached, 1e-300)
    return free


def _symmetric_root(columns: bench.Complex) -> bench.Complex:
    """A unitary U for which U Uᵀ begins with these orthonormal columns, whose top square is symmetric.

    The columns are completed to a symmetric unitary matrix. Its square root is symmetric and unitary too.
    """
    from scipy.linalg import null_space, sqrtm

    size, whole = columns.shape[1], columns
    if len(columns) > size:
        top, bottom = columns[:size], columns[size:]
        unused = null_space(bottom.conj().T, rcond=1e-6)
        corner = unused @ unused.T - bottom @ top.conj().T @ np.linalg.pinv(bottom.conj(), rcond=1e-6)
        whole = np.block([[top, bottom.T], [bottom, corner]])
    return sqrtm(whole * np.exp(1j)) * np.exp(-0.5j)  # The turn keeps real eigenvalues off the root's branch cut.


def _amplified(problem: bench.Problem, reflect: Array, transmit: Array) -> tuple[Array, Array]:
    """The coefficients of an active RIS, for which variables of modulus 1 use about the surface's budget.

    The gain saturates at its limit, and so does the power of the amplified noise.
    """
    xp, amplifier = namespace(reflect), problem.amplifier
    assert amplifier
    own = problem.power * (0.5 if amplifier.share is None else amplifier.share)
    signal = (problem.power - own) * abs2(problem.bs_ris).sum() / problem.n_antennas
    incident = signal + amplifier.noise * problem.n_elements
    gain, sizes = own / xp.where(incident > 0, incident, own), abs2(reflect) + abs2(transmit)
    factor = xp.sqrt(gain) + 0 * sizes
    if amplifier.max_gain is not None:
        gain = xp.minimum(gain, 2 * amplifier.max_gain)
        factor = xp.sqrt(gain) / (1 + sizes * gain / (4 * amplifier.max_gain))
    noise_budget = problem.power if amplifier.share is None else own
    idle = amplifier.noise * (sizes * factor**2).sum(-1, keepdims=True) / noise_budget
    factor = factor / xp.sqrt(1 + idle)
    return reflect * factor, transmit * factor
