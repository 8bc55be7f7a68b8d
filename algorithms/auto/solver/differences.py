"""The gradient of the augmented Lagrangian by finite differences, for an objective that JAX cannot trace."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import bench

from .lagrangian import Gradient, LagrangianParameters, augmented_lagrangian, design_at, outcome_of
from .parametrisation import Design, Parametrisation
from .variables import Array

STEP = 1e-7
MOST_ENTRIES = 2_000_000  # in the arrays of the points that are evaluated together


def with_finite_differences(problem: bench.Problem, hardware: bench.Surface, layout: Parametrisation) -> Gradient:
    """The function by forward differences. Only the objective is called for each point; the rest is vectorised."""

    def batch_of(placed: bench.Problem) -> bench.Batch:
        return bench.stack([placed if hardware.amplifies else replace(placed, amplifier=None)])

    fixed_batch, first, size = batch_of(problem), layout.flags.stop, layout.size - layout.flags.stop

    def call(point: bench.Real, parameters: LagrangianParameters) -> tuple[float, bench.Real]:
        variables = layout.own.values(problem, point[: layout.own.size])
        placed, smoothing = problem.with_variables(variables), (parameters.softness, parameters.rate_factor)
        batch = fixed_batch if placed is problem else batch_of(placed)

        def parts_at(points: bench.Real) -> list[Array]:
            """The designs, and then their rates."""
            designs = layout.design(placed, batch, hardware, points, parameters.unprojected)
            return [*designs, batch.user_rates(*designs[:4])]

        def at(parts: list[Array]) -> float:
            outcome = outcome_of(problem, hardware, Design(*parts[:-1]), variables, *smoothing, parts[-1])
            return float(augmented_lagrangian(outcome, parameters))

        def own_change(index: int) -> float:
            """The change with one of the objective's own variables, which may change the channel too."""
            moved, factor = point.copy(), np.broadcast_to(parameters.sizes, layout.size)[index]
            factor *= -1 if point[index] + factor * STEP > layout.bounds[1, index] else 1
            moved[index] += factor * STEP
            design = design_at(problem, hardware, layout, moved, parameters.unprojected)
            outcome = outcome_of(problem, hardware, *design, *smoothing)
            return (float(augmented_lagrangian(outcome, parameters)) - value) / factor

        base = _row(parts_at(point[None]), 0)
        value, together = at(base), max(MOST_ENTRIES // (size + layout.count * layout.rows * problem.n_elements), 1)
        changes = [0.0 if layout.discrete[index] else own_change(index) for index in range(first)]
        part_gradients = _gradients_of_parts(at, base, value, size)
        for start in range(first, layout.size, together):
            count = min(together, layout.size - start)
            moved = parts_at(point + STEP * np.eye(count, layout.size, start))
            if part_gradients is None:
                changes += [at(_row(moved, index)) - value for index in range(count)]
            else:
                terms = (
                    (moved[part] - base[part]).reshape(count, -1) @ each.conj() for part, each in part_gradients.items()
                )
                changes += list(sum(terms, np.zeros(count)).real)
        return value, np.array(changes) / STEP

    return call


def _row(parts: list[Array], index: int) -> list[Array]:
    return [None if each is None else each[index] for each in parts]


def _gradients_of_parts(
    at: Callable[[list[Array]], float], base: list[Array], value: float, most: int
) -> dict[int, Array] | None:
    """The gradient with respect to each part of a design that the objective reads, such as the rates.

    Most objectives read few numbers, so this needs fewer calls than one for each variable. It is None if it would need
    more than `most`.
    """

    def changed(part: int, direction: Array) -> float:
        step = STEP * (np.abs(base[part]).max() or 1.0)
        return (at([*base[:part], base[part] + step * direction, *base[part + 1 :]]) - value) / step

    present = [part for part, each in enumerate(base) if each is not None and each.size]
    probes = {part: np.arange(1.0, base[part].size + 1).reshape(base[part].shape) for part in present}
    used = [
        part
        for part in present
        if changed(part, np.exp(1j * probes[part]) if np.iscomplexobj(base[part]) else np.sin(probes[part]))
    ]
    units = {part: (1, 1j) if np.iscomplexobj(base[part]) else (1,) for part in used}
    if sum(base[part].size * len(units[part]) for part in used) > most:
        return None
    return {
        part: np.array(
            [
                sum(unit * changed(part, np.where(probes[part] == entry, unit, 0)) for unit in units[part])
                for entry in probes[part].flat
            ]
        )
        for part in used
    }
