"""Auto-STAR, the general solver."""

import copy
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, InstanceOf

import bench

from .._core.options import Count, Tolerance
from .solver.diagnosis import why_not_converged
from .solver.gradients import gradient_function
from .solver.optimiser import AugmentedLagrangian, SmoothProblem
from .solver.parametrisation import EXTRA_STREAMS, NO_STREAM, Parametrisation
from .solver.search import START_ITERS, Incumbent, best_of, finish, local_search
from .solver.starts import is_enumerated, level_and_scale, random_starts

STARTS, STARTS_WITH_DIFFERENCES = 8, 5
FEATURES = ("user_antennas", "cascades", "fixed_surface", "pilot_overhead")
DISCRETE_SURFACES = ("ms", "discrete")  # Their projections have no useful gradient.


def _known(start: bench.Solution | str) -> bench.Solution | str:
    """The option `start`, if it is a solution or the name of an algorithm that needs nothing but the problem."""
    if isinstance(start, str) and bench.get_algorithm(start).needs:
        raise bench.BenchError(f"'{start}' needs more than the problem, so it cannot give the start. Choose another")
    return start


@bench.algorithm("auto_star", label="Auto-STAR", surface="*", objectives="*", takes=FEATURES)
def auto_star(
    problem: bench.Problem,
    rng: np.random.Generator,
    *,
    surface: str = "es",
    starts: Count | None = None,
    max_iter: Count = 1000,
    tol: Tolerance = 1e-4,
    differences: Literal["if needed", "always"] = "if needed",
    start: Annotated[InstanceOf[bench.Solution] | str, AfterValidator(_known)] | None = None,
    **parameters: Any,
) -> bench.Solution:
    """A general solver for any objective on any hardware model. It is not from the paper.

    It optimises the referee's own equations by L-BFGS-B, with an augmented Lagrangian for the constraints. The
    gradients come from JAX, or from finite differences. Several starting points run for a few iterations, and the best
    continues to a local optimum, with SLSQP if the problem is small and converges slowly. The objective's continuous
    variables are optimised with the rest, and its discrete ones are enumerated or searched locally. On discrete
    hardware it rounds the solution for energy splitting, and optimises what is still continuous.

    Options:
        surface: The hardware model. Its parameters, such as `bits` or `group_size`, are options too.
        starts: The number of random starting points. The default is 8, or 5 with finite differences.
        max_iter: The largest number of iterations from the best starting point.
        tol: The optimisation has converged when the constraints hold, and the relative gradient of the Lagrangian is at
            most the square root of this. The objective is then about this fraction from a local optimum.
        differences: "always" uses finite differences even where JAX could differentiate the objective.
        start: A further starting point: a solution, or the name of an algorithm that gives one. If it is feasible, the
            result is never worse.

    Reference:
        The method is this project's own; docs/auto-star.md derives it.
    """
    hardware = bench.get_surface(surface, **parameters)
    if problem.fixed_surface is not None:  # The projection gives it the shape that this hardware has.
        problem = replace(problem, fixed_surface=hardware.project(*np.array(problem.fixed_surface)))  # type: ignore[arg-type]
    incumbent, is_rounded = Incumbent(problem), surface in DISCRETE_SURFACES and problem.fixed_surface is None
    if hardware.amplifies and problem.amplifier is None:
        raise bench.BenchError("an active RIS needs an amplifier. Give the problem a bench.Amplifier.")
    given = [] if start is None else [_as_solution(problem, start, rng)]
    for solution in given:
        with suppress(bench.InfeasibleError):
            incumbent.offer(replace(solution, surface=hardware))
    iterations = 0
    with np.errstate(all="ignore"):
        if is_rounded:
            relaxed = auto_star(problem, rng, starts=starts, max_iter=max_iter, tol=tol, differences=differences)
            given, iterations = [*given, relaxed], relaxed.iterations or 0
        layout = Parametrisation(problem, hardware)
        with gradient_function(problem, hardware, layout, differences != "always") as (gradient, why):
            level, scale = level_and_scale(
                problem, hardware, layout, layout.random(problem, hardware, copy.deepcopy(rng))
            )
            smooth = SmoothProblem(problem, hardware, layout, gradient, scale, tol)
            count = starts or (STARTS_WITH_DIFFERENCES if why or differences == "always" else STARTS)
            candidates = [] if is_rounded else random_starts(smooth, level, count, rng)
            candidates += [
                AugmentedLagrangian(smooth, layout.point_of(problem, hardware, solution, unprojected), unprojected)
                for solution in given
                for unprojected in (NO_STREAM, EXTRA_STREAMS)[: 2 if problem.n_streams > layout.rows else 1]
            ]
            best = finish(best_of(candidates, START_ITERS, max_iter), incumbent, max_iter)
            best = local_search(best, incumbent, max_iter, rng)
            met = incumbent.rank[0]
            is_incumbent = abs(scale.of_value(best.value) - scale.of_value(incumbent.value)) <= tol**0.5
            converged = met and best.converged and is_incumbent and not best.is_flat()
            notes = [
                _note_on_discrete_variables(layout),
                "" if converged else why_not_converged(best, candidates, met),
                why and f"It took finite differences, which is slow. {why}.",
            ]
    note = " ".join(filter(None, notes))
    return replace(incumbent.result(), iterations=iterations + smooth.iterations, converged=converged, note=note)


def _as_solution(problem: bench.Problem, start: bench.Solution | str, rng: np.random.Generator) -> bench.Solution:
    """The given start, with all variables. An algorithm that lacks the objective solves for the sum rate."""
    variables = problem.default_variables()
    if isinstance(start, str):
        asked = problem
        if not bench.get_algorithm(start).solves(problem.objective):
            asked = replace(problem.with_variables(variables), objective="sum_rate")
        start = bench.solve(asked, start, copy.deepcopy(rng))  # With a copy, it is that algorithm's row of the sweep.
    domains = bench.get_objective(problem.objective).variables
    variables = {
        name: each.checked(name, start.variables.get(name, variables[name]), problem) for name, each in domains.items()
    }
    precoder, reflect = np.asarray(start.precoder, complex), np.asarray(start.reflect, complex)
    shapes = [(problem.n_antennas, streams) for streams in (len(problem.direct), problem.n_streams)]
    elements = np.prod(reflect.shape[:2]) if reflect.ndim == 3 else reflect.shape[:1]
    if precoder.shape not in shapes or elements not in (problem.n_elements, (problem.n_elements,)):
        raise bench.BenchError(
            f"the start has a precoder of the shape {precoder.shape} and coefficients of the shape {reflect.shape}, "
            f"but the problem needs {shapes[1]} and {problem.n_elements} elements. Give a solution of this problem."
        )
    return bench.Solution(
        precoder, reflect, start.transmit, start.time_share, surface=start.surface, variables=variables
    )


def _note_on_discrete_variables(layout: Parametrisation) -> str:
    """A sentence on how the objective's discrete variables were chosen, if it has any."""
    names = " and ".join(f"'{name}'" for name in layout.own.counts)
    if not names:
        return ""
    if is_enumerated(layout):
        return f"It enumerated all {layout.own.combinations()} values of {names}."
    return f"It searched locally over {names}, whose values are too many to enumerate."
