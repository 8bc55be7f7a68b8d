"""The solutions of other algorithms, from which the general solver starts besides its random points."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

import bench

from .surfaces import continuous_model, is_shipped

SOLVERS = {"es": "dual_star", "reflect": "dual_star_conventional", "none": "no_ris"}  # Others are dual_star_SURFACE.


def special_solutions(
    problem: bench.Problem, hardware: bench.Surface, relaxed: bench.Surface | None, rng: np.random.Generator
) -> Iterator[bench.Solution]:
    """The solutions of the special solvers for this hardware and for the `relaxed` one, wherever they apply.

    Hardware of the user's own gets those for the most similar shipped hardware. A problem that they do not solve
    gets those for the sum rate, for max-min fairness and, if there are rate targets, for the least power.
    """
    objectives = ["sum_rate", "max_min_rate", *(["min_power"] if problem.rate_targets is not None else [])]
    own = hardware if is_shipped(hardware) else continuous_model(hardware, problem.n_elements)
    for model in {each.name: each for each in (own, relaxed or own)}.values():
        name = SOLVERS.get(model.name, f"dual_star_{model.name}")
        first = [problem.objective] if bench.get_algorithm(name).solves(problem.objective) else []
        for objective in dict.fromkeys(first + objectives):
            with suppress(bench.BenchError):  # It does not take this objective, or a feature of the problem.
                yield solution_of(name, problem, objective, rng, **model.parameters)
                if objective == problem.objective:
                    break


def solution_of(
    name: str, problem: bench.Problem, objective: str, rng: np.random.Generator, **options: Any
) -> bench.Solution:
    """An algorithm's solution for this objective. If that is not the problem's, it has the default variables.

    It gets a copy of the generator, so the solution is that of its own row in a sweep.
    """
    if objective == problem.objective:
        return bench.solve(problem, name, copy.deepcopy(rng), **options)
    variables = problem.default_variables()
    asked = replace(problem.with_variables(variables), objective=objective)
    return replace(bench.solve(asked, name, copy.deepcopy(rng), **options), variables=variables)
