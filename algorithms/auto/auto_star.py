"""Auto-STAR, the general solver."""

import copy
import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, InstanceOf

import bench

from .._core.options import Count, Tolerance
from .solver.diagnosis import why_not_converged
from .solver.gradients import gradient_function, why_not_traceable
from .solver.parametrisation import Parametrisation
from .solver.search import Incumbent, best_of_each_kind, search
from .solver.special import solution_of, special_solutions
from .solver.starts import is_enumerated, prepared, random_starts, starts_at

STARTS, STARTS_WITH_DIFFERENCES = 8, 5
FEATURES = ("user_antennas", "cascades", "fixed_surface", "pilot_overhead", "subcarriers", "power_groups", "response")


def _known(start: bench.Solution | str) -> bench.Solution | str:
    """The option `start`, if it is a solution or the name of an algorithm that needs nothing but the problem."""
    if isinstance(start, str) and bench.get_algorithm(start).needs:
        raise bench.BenchError(f"'{start}' needs more than the problem, so it cannot give the start. Choose another")
    return start


def _advise(problem: bench.Problem, options: Mapping[str, Any]) -> str:
    """A warning if its solves of this problem will need finite differences."""
    if options["differences"] == "always":
        return ""
    parameters = {name: each for name, each in options.items() if name not in inspect.signature(auto_star).parameters}
    why = why_not_traceable(*_posed(problem, options["surface"], parameters))
    return why and f"It will take finite differences, which is 10 to 100 times slower. {why}."


@bench.algorithm(
    "auto_star", label="Auto-STAR", surface="*", objectives="*", takes=FEATURES, gives_evidence=True, advise=_advise
)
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
    special_starts: bool = True,
    **parameters: Any,
) -> bench.Solution:
    """A general solver for any objective on any hardware model. It is not from the paper.

    It optimises the referee's own equations by L-BFGS-B, with an augmented Lagrangian for the constraints. The
    gradients come from JAX, or from finite differences. It starts from random points and from the solutions of the
    special solvers, and follows the most promising ones to local optima. The objective's continuous variables are
    optimised with the rest, and its discrete ones are enumerated or searched locally. On discrete hardware it rounds a
    continuous surface in stages, and then searches over the settings of single elements.

    Options:
        surface: The hardware model. Its parameters, such as `bits` or `group_size`, are options too.
        starts: The number of random starting points. The default is 8, or 5 with finite differences.
        max_iter: The largest number of iterations from the best starting point.
        tol: The optimisation has converged when the constraints hold, and the relative gradient of the Lagrangian is at
            most the square root of this. The objective is then about this fraction from a local optimum.
        differences: "always" uses finite differences even where JAX could differentiate the objective.
        start: A further starting point: a solution, or the name of an algorithm that gives one. If it is feasible, the
            result is never worse.
        special_starts: Whether it also starts from the solutions of Dual-STAR, where that has a variant for the
            hardware. Without them, the two solvers are independent checks of each other.

    Reference:
        The method is this project's own; docs/auto-star.md derives it.
    """
    problem, hardware = _posed(problem, surface, parameters)
    incumbent, layout = Incumbent(problem), Parametrisation(problem, hardware)
    given = [] if start is None else [_as_solution(problem, start, rng)]
    special = list(special_solutions(problem, hardware, layout.relaxed, rng)) if special_starts else []
    with np.errstate(all="ignore"), gradient_function(problem, hardware, layout, differences != "always") as found:
        functions, why = found
        point = layout.random(problem, hardware, copy.deepcopy(rng))
        smooth, level, factors = prepared(problem, hardware, layout, functions, tol, point)
        count = starts or (STARTS_WITH_DIFFERENCES if why or differences == "always" else STARTS)
        # Two starts with the default variables would confirm each other's value without being independent.
        randoms, others = random_starts(smooth, level, factors, count, rng, defaults=not special), []
        for solutions, contraction in ((given, {}), (special, factors)):
            fitting = [(each, incumbent.accepts(each, hardware)) for each in solutions]
            others += best_of_each_kind(
                [x for pair in fitting for x in starts_at(smooth, *pair, contraction, rng)], max_iter
            )
        best, others, evidence = search(randoms, others, count, incumbent, max_iter, rng)
        is_best = abs(smooth.scale.of_value(best.value) - smooth.scale.of_value(incumbent.value)) <= tol**0.5
        cause = why_not_converged(best, others, incumbent.rank[0], is_best)
    notes = _note_on_discrete_variables(layout), cause, why and f"It took finite differences, which is slow. {why}."
    note = " ".join(filter(None, notes))
    return replace(incumbent.result(), iterations=smooth.iterations, converged=not cause, note=note, evidence=evidence)


def _posed(problem: bench.Problem, surface: str, parameters: Mapping[str, Any]) -> tuple[bench.Problem, bench.Surface]:
    """The problem, in which a fixed surface has the shape of the hardware's coefficients, and the hardware."""
    hardware = bench.get_surface(surface, **parameters)
    if problem.fixed_surface is not None:
        problem = replace(problem, fixed_surface=hardware.project(*np.array(problem.fixed_surface)))  # type: ignore[arg-type]
    if hardware.amplifies and problem.amplifier is None:
        raise bench.BenchError("an active RIS needs an amplifier. Give the problem a bench.Amplifier.")
    return problem, hardware


def _as_solution(problem: bench.Problem, start: bench.Solution | str, rng: np.random.Generator) -> bench.Solution:
    """The given start, with all variables. An algorithm that lacks the objective solves for the sum rate."""
    variables = problem.default_variables()
    if isinstance(start, str):
        is_solved = bench.get_algorithm(start).solves(problem.objective)
        start = solution_of(start, problem, problem.objective if is_solved else "sum_rate", rng)
    domains = bench.get_objective(problem.objective).variables
    variables = {
        name: each.checked(name, start.variables.get(name, variables[name]), problem) for name, each in domains.items()
    }
    precoder, reflect = np.asarray(start.precoder, complex), np.asarray(start.reflect, complex)
    shapes = [(*problem.precoder_shape[:-1], streams) for streams in (problem.sizes["R"], problem.n_streams)]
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
