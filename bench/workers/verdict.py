"""The referee's result for a solution, as a record for the store."""

from dataclasses import replace
from numbers import Real

import numpy as np

from ..model.conventions import advice, disagreement, try_corrections
from ..model.errors import InfeasibleError
from ..model.objectives import get_objective
from ..model.problem import Problem
from ..model.rates import user_rates
from ..model.referee import REPAIRABLE, amplification, evaluate, repaired, well_formed
from ..model.solution import ARRAYS, Evidence, Solution
from ..store import records

NESTED_PILOTS = (
    "It knows the channel, but returned the solution of a method that works from pilots. The keys under `pilots` did "
    'not reach that one, and no overhead is charged. For those, declare knows="pilots".'
)


def verdict(
    problem: Problem, solution: Solution, extras: int, seen: Problem | None = None, repair: bool = False
) -> records.Record:
    """The record of a solution, scored on the true problem. `seen` is the problem as the algorithm knew it."""
    record: records.Record = {"status": "ok"}
    try:
        result = evaluate(problem, solution)
    except InfeasibleError as error:
        near = repaired(problem, solution) if repair else None
        if near is None:
            hint = advice([try_corrections(problem, solution)])
            raise InfeasibleError(" ".join(filter(None, [str(error), hint]))) from None
        result, record["repaired"] = evaluate(problem, near), f"repaired: {error}"
        refereed = near
    else:
        refereed = well_formed(problem, solution)
    # An answer is stored in the referee's form, whichever of the accepted forms the method returned.
    solution = replace(solution, **{name: getattr(refereed, name) for name in (*ARRAYS, "variables")})
    record |= {"sum_rate": result.sum_rate, "user_rates": result.user_rates.tolist()}
    set_values = solution.reflect, solution.transmit, solution.time_share is not None
    real = [each.ravel() for each in problem.real_coefficients(*set_values)]
    if gain := amplification(replace(solution, reflect=real[0], transmit=real[1]) if problem.response else solution):
        record["gain"] = gain
    if not result.met:
        record |= {"status": "unmet", "message": result.missed}
    elif problem.objective != "sum_rate":
        record["value"] = result.value
    notes = [str(solution.note or ""), NESTED_PILOTS if solution.slots_used and problem.pilots is None else ""]
    record |= {"note": " ".join(filter(None, notes))} if any(notes) else {}
    record |= {"slots_used": int(solution.slots_used)} if solution.slots_used else {}
    if isinstance(evidence := solution.evidence, Evidence):
        record |= {name: float(x) for name, x in vars(evidence).items() if x is not None}
        record["weak_evidence"] = int(evidence.is_weak)
    record |= records.of_solution(solution, bool(extras & records.SOLUTION))
    if extras & records.ADVICE:
        seen = seen or problem  # That of a baseline has no extra streams.
        record |= _diagnostics(
            seen,
            replace(solution, precoder=solution.precoder[..., : seen.n_streams]),
            REPAIRABLE if "repaired" in record else 0.0,
        )
    return record


def _diagnostics(seen: Problem, solution: Solution, leeway: float) -> records.Record:
    """What correcting the usual errors of convention would gain, and whether the algorithm's own value is right."""
    result, corrected = evaluate(seen, solution), try_corrections(seen, solution).corrected
    record: records.Record = {"trial": [result.sum_rate, {k: v for k, v in corrected.items() if v > result.sum_rate}]}
    history = np.asarray([] if solution.history is None else solution.history, float)
    if isinstance(solution.sum_rate, Real):
        text = disagreement(float(solution.sum_rate), result.sum_rate, corrected, 1e-3 + leeway)
    elif len(history):  # The answer may be the best iterate, or a little beyond the last one.
        values = [(result.value, get_objective(seen.objective).maximise), (result.sum_rate, True)]
        values += _shipped_values(seen, solution)
        bests = ((found, history.max() if maximise else history.min()) for found, maximise in values)
        agrees = not all(disagreement(float(best), found, {}, 1e-2 + leeway) for found, best in bests)
        text = None if agrees else disagreement(float(history[-1]), result.value, corrected, 1e-2 + leeway)
    else:
        return record
    return record | {"claim": text} if text else record


def _shipped_values(problem: Problem, solution: Solution) -> list[tuple[float, bool]]:
    """The answer's value under each shipped objective, with whether that is maximised.

    A method that wraps a solver of one of these may pass its trace on, and may have given it equal weights.
    """
    checked = well_formed(problem, solution)
    rates = user_rates(
        problem.with_variables(checked.variables),
        checked.precoder,
        checked.reflect,
        checked.transmit,
        checked.time_share,
        problem.amplifier_noise(checked),
    )
    objectives = [get_objective(name) for name in ("sum_rate", "max_min_rate", "min_power")]
    with np.errstate(divide="ignore"):
        return [
            (float(objective.function(weighted, checked, rates)), objective.maximise)
            for weighted in (problem, replace(problem, weights=np.ones(problem.n_users)))
            for objective in objectives
        ]
