"""The gate that every call of an algorithm passes, also a call from another algorithm.

For each feature of `model.features` that the problem has, the gate passes the problem on if the algorithm takes the
feature. If not, it applies the feature's reduction, which is exact or is stated in the solution's note. If there is
none, or if two features cannot be combined, it refuses.
"""

from collections.abc import Callable, Collection
from contextvars import ContextVar
from functools import partial

import numpy as np

from ..model.arrays import Complex
from ..model.cautions import distinct_sentences
from ..model.definitions import get_objective
from ..model.errors import BenchError, InfeasibleError, StatementError
from ..model.features import DECLARED, FEATURES, features_of, refuse_conflicts
from ..model.hardware import Surface
from ..model.problem import Problem, with_fields
from ..model.reductions import NO_CLAIMS, Reduced, changed, to_two_hops, totals
from ..model.referee import REPAIRABLE, TOLERANCE, evaluate, fixed_coefficients, nearest_surface, repaired, well_formed
from ..model.solution import Solution, TimedSolution
from ..model.trials import can_score
from .abilities import in_words
from .algorithm import ALGORITHMS, Algorithm

Call = Callable[[Problem], Solution]
_is_in_stage = ContextVar("is_in_stage", default=False)  # so that it holds for the algorithms that a stage calls
_REDUCIBLE = frozenset(name for name, feature in FEATURES.items() if feature.reduce)


def require_combinable(
    algorithm: Algorithm, hardware: Surface, problem: Problem, circumstances: Collection[str]
) -> None:
    """Refuse a problem with two features that cannot be combined, or whose fixed surface the hardware cannot have."""
    refuse_conflicts(features_of(problem, hardware).union(circumstances), f"'{algorithm.name}'", hardware)
    if problem.fixed_surface is not None and (cause := misfit(problem, hardware)):
        raise StatementError(
            f"'{algorithm.name}' cannot keep a fixed surface that does not fit its hardware: {cause} Choose an "
            "algorithm for the hardware that has this surface."
        )


def misfit(problem: Problem, hardware: Surface) -> str:
    """The sentence on why the problem's fixed surface does not fit the hardware, if it does not."""
    try:
        fixed_coefficients(problem, hardware)
    except InfeasibleError as error:
        return str(error)
    return ""


def require_objective(algorithm: Algorithm, objective: str, features: frozenset[str] = frozenset()) -> None:
    """Refuse an algorithm that does not declare this objective and these features, and name those that do."""
    if algorithm.solves(objective, features):
        return
    able = [
        name for name, each in sorted(ALGORITHMS.items()) if each.solves(objective, features) and not each.estimates
    ]
    cure = f"These do: {', '.join(able)}." if able else "None does yet."
    if algorithm.solves("sum_rate", features):
        cure = f"'baselines=[{algorithm.name}]' scores its answer for the sum rate under it. {cure}"
    raise BenchError(
        f"'{algorithm.name}' does not declare {in_words(objective, features)}. {cure} Choose among them with "
        f"'algorithms=[...]', or add it to {'takes' if algorithm.solves(objective) else 'objectives'}= of your own."
    )


def reductions(
    algorithm: Algorithm, hardware: Surface, problem: Problem, is_baseline: bool, is_stage: bool = False
) -> list[Reduced]:
    """The reductions that lead, one after the other, to a problem that the algorithm takes.

    `is_stage` says that the problem is one that the harness has made for a stage of a method. A doubtful reduction is
    then applied and stated, since the algorithm did take the problem that the user has stated.
    """
    present = features_of(problem, hardware, DECLARED) | ({"baseline"} if is_baseline else set())
    require_objective(algorithm, "sum_rate" if is_baseline else problem.objective, present - _REDUCIBLE)
    steps, taken = [], present - _REDUCIBLE
    for name in (name for name in FEATURES if name in present - taken) if present else ():
        # Only the users' rates are defined by cascades. An objective that reads the hops needs the reduction too.
        is_readable = name != "cascades" or can_score(problem, hardware)
        if is_readable and algorithm.solves(problem.objective, taken | {name}):
            taken |= {name}
        else:
            reduce = FEATURES[name].reduce
            assert reduce
            steps.append(reduce(problem, hardware))
            if steps[-1].objection and not (is_stage or (is_baseline and FEATURES[name].design_for)):
                raise _not_reducible(algorithm, problem.objective, name, steps[-1].objection)
            problem = steps[-1].problem
    return steps


def _not_reducible(algorithm: Algorithm, objective: str, name: str, objection: str) -> StatementError:
    feature, goal = FEATURES[name], "" if objective == "sum_rate" else f" for the objective {objective}"
    able = sorted(each.name for each in ALGORITHMS.values() if each.solves(objective, frozenset({name})))
    cures = [f"Choose one for the same hardware among {', '.join(able)}."]
    if not algorithm.is_shipped:
        cures.append(f'If it does take that, add "{name}" to its takes=.')
    if feature.design_for and algorithm.solves("sum_rate"):
        result = "scores its solution for the sum rate" if goal else f"runs it {feature.design_for}"
        cures.append(f"'baselines=[{algorithm.name}]' {result}.")
    return StatementError(
        f"'{algorithm.name}' does not take {feature.words}{goal}, and no other problem can stand for this one, since "
        f"{objection}. {' '.join(cures)}"
    )


def solve(
    algorithm: Algorithm, hardware: Surface, problem: Problem, call: Call, is_baseline: bool, is_stage: bool = False
) -> Solution:
    """The algorithm's solution of the problem. `call` runs the algorithm on a problem that it takes."""
    is_stage = is_stage or _is_in_stage.get()
    steps = reductions(algorithm, hardware, problem, is_baseline, is_stage)
    split = next((index for index, step in enumerate(steps) if step.solve_parts), len(steps))
    steps, parts = steps[:split], steps[split].solve_parts if split < len(steps) else None
    again = partial(solve, algorithm, hardware, call=call, is_baseline=False, is_stage=True)
    problems, token = [problem, *(each.problem for each in steps)], _is_in_stage.set(is_stage)
    try:
        solution = parts(again) if parts else call(problems[-1])
    finally:
        _is_in_stage.reset(token)
    outermost = next((step for step in steps if step.is_other_channel), None)  # Its new precoder serves for all.
    for step, original in zip(reversed(steps), reversed(problems[:-1]), strict=True):
        solution = step.restore(solution)
        if step.remark:
            solution.note = joined(solution.note, f"The algorithm {algorithm.name} {step.remark}.")
        if step is outermost:
            solution = with_new_precoder(solution, original, hardware, again)
    return solution


def with_new_precoder(
    first: Solution, problem: Problem, hardware: Surface, design: Call, is_baseline: bool = False
) -> Solution:
    """The solution for the problem that keeps the surface of the first, and whose precoder `design` finds.

    The first precoder stays if it is better on this problem, so a solver that starts anew loses nothing by that.
    """
    first = changed(first, surface=hardware, **NO_CLAIMS)
    if (surface := surface_to_keep(problem, first)) is None:
        return first
    fixed = with_fields(problem, fixed_surface=surface)
    second = changed(design(fixed), surface=hardware)
    checked = well_formed(fixed, second)
    if (distance := np.abs(np.subtract(surface, (checked.reflect, checked.transmit))).max(initial=0)) > TOLERANCE:
        raise InfeasibleError(
            f"the solver was to design only the precoder, but moved a coefficient {distance:.2g} away from "
            "problem.fixed_surface. Return that surface, or take fixed_surface out of takes=."
        )
    judged = with_fields(fixed, objective="sum_rate") if is_baseline else fixed
    if judged.cascades is not None and not can_score(judged, hardware):
        judged = to_two_hops(judged, hardware).problem
    ranks = [_rank(judged, each) for each in (first, second)]
    better = first if ranks[0] > ranks[1] else second
    fields = {name: getattr(better, name) for name in Solution.__dataclass_fields__} | totals([first, second])
    fields |= {"reflect": first.reflect, "transmit": first.transmit}  # Only the referee may repair them.
    fields |= NO_CLAIMS | {"note": joined(first.note, second.note)}
    fields["evidence"] = first.evidence  # That of the second says nothing about the surface.
    return TimedSolution(**fields)


def surface_to_keep(problem: Problem, solution: Solution) -> tuple[Complex, Complex] | None:
    """The solution's surface as the referee would score it with `repair=true`, or None if it would be rejected."""
    checked = well_formed(problem, solution)
    assert isinstance(checked.surface, Surface)
    surface, distances = nearest_surface(checked.surface, checked.reflect, checked.transmit)
    if distances.max(initial=0) <= TOLERANCE:
        return checked.reflect, checked.transmit
    return surface if distances.max() <= REPAIRABLE else None


def _rank(problem: Problem, solution: Solution) -> tuple[int, float]:
    """A key by which a better solution is larger. One that meets the constraints goes before any that does not."""
    try:
        result = evaluate(problem, solution)
    except InfeasibleError:
        if (near := repaired(problem, solution)) is None:  # It is returned, so that the referee reports the fault.
            return 2, 0.0
        result = evaluate(problem, near)
    if not result.met:
        return 0, min(each.min(initial=0.0) for each in result.margins.values())
    return 1, result.value if get_objective(problem.objective).maximise else -result.value


def joined(*notes: object) -> str:
    """The notes of several stages as one, without repetitions."""
    return " ".join(distinct_sentences(str(note) for note in notes if note))
