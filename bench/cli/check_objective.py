"""Tries an objective, a metric or a response of the user's on random answers: its values, and its gradient."""

import importlib.util
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..channels.models.geometry import Scene
from ..channels.scenario import Scenario
from ..config.settings import Settings
from ..model.errors import BenchError, failure_in
from ..model.hardware import get_surface
from ..model.metrics import Metric
from ..model.objectives import get_objective
from ..model.problem import Amplifier, LackingExtraError, Problem
from ..model.referee import evaluate
from ..model.responses import get_response
from ..model.scores import score
from ..model.solution import Solution
from ..model.trials import remarks_on_response
from ..plan.objectives import UNSEEDED, is_repeatable
from ..plan.plans import locate, open_source, scenario_of
from ..registry.algorithm import Algorithm
from ..registry.discovery import get_algorithm
from ..registry.edge_cases import any_answer, as_network, random_problem
from ..store import records
from ..store.experiments import pose

STEP, AGREES = 1e-6, 1e-3
SHORT_SOLVE = {"max_iter": 1, "starts": 1, "special_starts": False}
SLOW = "It took finite differences"  # With this, the note of auto_star begins to explain why.


def objective_outcomes(settings: Settings) -> dict[str, records.Record]:
    """The result of each trial of the objective, on the channel that the keys choose."""
    problem, function = _problem(settings), get_objective(settings.objective).function
    outcomes = _outcomes(problem, lambda *case: evaluate(*case).value, function)
    if not is_repeatable(problem):
        outcomes["the same answer again"] = records.failure("differs", f"it {UNSEEDED}")
    elif outcomes["ordinary"]["status"] == "ok":
        outcomes["its gradient"] = _gradient(problem, any_answer(problem))
        if (general := get_algorithm("auto_star")).is_shipped:
            outcomes["a short solve by auto_star"] = _short_solve(general, problem, settings, function)
    return outcomes


def metric_outcomes(metric: Metric, settings: Settings) -> dict[str, records.Record]:
    """The result of each trial of a metric, on the channel that the keys choose."""
    return _outcomes(_problem(settings), metric.measure, metric.function)


def response_outcomes(name: str, settings: Settings) -> dict[str, records.Record]:
    """The result of each trial of a response, with subcarriers and without."""
    scenario = Scenario(response=name, response_options=settings.response_options)
    function = get_response(name).function
    narrow, wide = (scenario.pose(as_network(random_problem(), count, 1), 0, 0, 0).truth for count in (None, 3))
    outcomes = {}
    for title, problem in (("one subcarrier", narrow), ("three subcarriers", wide)):
        for surface in ("es", "ms", "ts", "reflect"):
            answer = any_answer(problem, 0, get_surface(surface))
            outcomes[f"{title}, surface={surface}"] = _outcome(problem, answer, _sum_rate, function)
    if all(each["status"] == "ok" for each in outcomes.values()):
        remarks = " ".join(remarks_on_response(wide))
        outcomes["its gain and its steps"] = {"status": "ok"} | ({"message": remarks} if remarks else {})
        outcomes["its gradient"] = _gradient(wide, any_answer(wide))
        if (general := get_algorithm("auto_star")).is_shipped:
            outcomes["a short solve by auto_star"] = _short_solve(general, wide, settings, function)
    return outcomes


def _outcomes(
    problem: Problem, value_of: Callable[[Problem, Solution], float], function: Callable[..., Any] | None
) -> dict[str, records.Record]:
    """The value for each of some random solutions, or the error in the user's function."""
    answer = any_answer(problem)
    faint, loud = problem.with_power(problem.power * 1e-6), problem.with_power(problem.power * 1e6)
    cases = {
        "ordinary": (problem, answer),
        "60 dB less": (faint, any_answer(faint)),
        "60 dB more": (loud, any_answer(loud)),
        "a user without power": (
            problem,
            replace(answer, precoder=np.where(np.arange(problem.n_streams) > 0, answer.precoder, 0)),
        ),
        "silent extra streams": (problem, replace(answer, precoder=answer.precoder[..., : problem.sizes["R"]])),
    }
    if answer.variables:
        cases["the default variables"] = problem, replace(answer, variables=problem.default_variables())
    return {title: _outcome(*case, value_of, function) for title, case in cases.items()}


def _outcome(
    problem: Problem,
    answer: Solution,
    value_of: Callable[[Problem, Solution], float],
    function: Callable[..., Any] | None,
) -> records.Record:
    """The value for one solution, or the error in the user's function."""
    try:
        with np.errstate(all="ignore"):
            return {"status": "ok", "value": value_of(problem, answer)}
    except Exception as error:
        failure = records.failure("error", str(error) if isinstance(error, BenchError) else failure_in(error, function))
        return failure | {"lacks": error.name} if isinstance(error, LackingExtraError) else failure


def _sum_rate(problem: Problem, answer: Solution) -> float:
    return evaluate(problem, answer).sum_rate


def _short_solve(
    general: Algorithm, problem: Problem, settings: Settings, function: Callable[..., Any]
) -> records.Record:
    """Take the path of a run, with the bounds and the defaults of the variables, and the chosen hardware."""
    options = general.resolve(settings.options.get(general.name, {}) | SHORT_SOLVE)
    try:
        note = general.run(
            replace(problem, amplifier=problem.amplifier or Amplifier()), np.random.default_rng(0), options
        ).note
    except Exception as error:
        return records.failure("error", str(error) if isinstance(error, BenchError) else failure_in(error, function))
    return {"status": "ok"} | ({"message": note[note.index(SLOW) :]} if SLOW in note else {})


def lacking_extra(scenario: Scenario, drawn: Problem) -> str:
    """The name of an extra that the scenario's objective needs and that this channel does not have, if there is one."""
    try:
        problem = scenario.pose(drawn, 0, 0, 0).truth
        with np.errstate(all="ignore"):
            evaluate(problem, any_answer(problem))
    except LackingExtraError as error:
        return error.name
    except Exception:  # The cases will report it.
        pass
    return ""


def _problem(settings: Settings) -> Problem:
    """A problem for the objective.

    A receiver that it needs, and that the keys do not place, is put beside the surface.
    """
    while True:
        source = open_source(settings)
        point = locate(settings, source)[0]
        problem = pose(source, scenario_of(settings, source, point), point, 0).truth
        try:
            with np.errstate(all="ignore"):
                evaluate(problem, any_answer(problem))
        except LackingExtraError as error:
            name = error.name.removesuffix("_direct")
            if isinstance(source, Scene) and name != error.name and name not in source.receivers:
                receivers = source.receivers | {name: (source.surfaces[0][0] - 8, source.surfaces[0][1] - 8, 1.5)}
                settings = settings.model_copy(update={"channel": settings.channel | {"receivers": receivers}})
                continue
        except Exception:  # The cases will report it.
            pass
        return problem


def _gradient(problem: Problem, answer: Solution) -> records.Record:
    """Compare JAX's derivatives of the value and the margins along a random direction with central differences."""
    if not importlib.util.find_spec("jax"):
        return {"status": "ok", "message": "not tried: JAX is not installed, so auto_star will take differences"}
    import jax

    other = any_answer(problem, 1)

    def along(step: Any, problem: Problem = problem) -> Any:
        moved = {
            name: getattr(answer, name) + step * getattr(other, name) for name in ("precoder", "reflect", "transmit")
        }
        variables = {
            name: jax.numpy.asarray(value)
            if value.dtype.kind == "i"
            else value + step * (other.variables[name] - value)
            for name, value in answer.variables.items()
        }
        found: Any = score(problem, replace(answer, **moved, variables=variables))
        return jax.numpy.concatenate([found.value[None], *found.margins.values()])

    with jax.enable_x64(True):
        differences = np.asarray(along(STEP) - along(-STEP)) / (2 * STEP)
        try:
            derivative = jax.jit(jax.jacrev(lambda step, numbers: along(step, problem.replace_unchecked(numbers))))
            exact = np.asarray(derivative(0.0, problem.numbers()))
        except Exception:  # The short solve names the line.
            return {"status": "ok", "message": "not tried: JAX cannot follow it"}
        scale = np.abs(differences) + 1e-4 * np.abs(np.asarray(along(0.0)))
    if not (wrong := ~(np.abs(exact - differences) <= AGREES * scale)).any():
        return {"status": "ok"}
    index = int(wrong.argmax())
    found = f"{exact[index]:.6g} by JAX, but {differences[index]:.6g} by finite differences"
    return records.failure(
        "differs", f"the derivative of {'a margin' if index else 'the value'} is {found}. auto_star would be misled."
    )
