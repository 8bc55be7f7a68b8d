"""The reductions of a problem to one that lacks a feature, each with the way back for its solution."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .arrays import Complex, abs2
from .cascades import ROUNDING, with_two_hops
from .definitions import get_objective
from .hardware import Surface
from .problem import Problem, with_fields
from .scores import score
from .solution import Solution
from .trials import any_answer, can_score

# A link that is scaled by this vanishes in rounding. Unlike 0, it cannot make a plugin divide 0 by 0.
NEGLIGIBLE = 2.0**-50
ON_TWO_HOPS = "set its surface for a two-hop approximation of the cascades, and then its precoder for the cascades"
RATE_FACTORS = (1.0, 1e3)  # With the second, an objective that is clipped at low rates shows what it depends on.


class Reduced(NamedTuple):
    """A problem without a feature, and how its solution becomes one of the original problem."""

    problem: Problem
    restore: Callable[[Solution], Solution] = copy.copy
    remark: str = ""  # what the summary says after the algorithm's name, unless the reduction is exact
    is_other_channel: bool = False  # Then only the surface is kept, and the precoder is designed again.
    objection: str = ""  # why the solution may be far from right, so that a user who has stated the feature is refused


Reduction = Callable[[Problem, Surface], Reduced]


def changed(solution: Solution, **fields: Any) -> Solution:
    """A copy of a solution, of any subclass, with other values of some fields."""
    duplicate = copy.copy(solution)
    vars(duplicate).update(fields)
    return duplicate


def for_the_sum_rate(problem: Problem, hardware: Surface) -> Reduced:
    """The sum-rate problem at the default variables, which are computed from this problem and so from what is known."""
    needs_hops = problem.cascades is not None and not can_score(problem, hardware)
    variables = (with_two_hops(problem)[0] if needs_hops else problem).default_variables()
    plain = with_fields(problem.with_variables(variables), objective="sum_rate")
    # The solution's trace is of another objective.
    return Reduced(plain, lambda solution: changed(solution, variables=variables, history=None, history_s=None))


def to_two_hops(problem: Problem, hardware: Surface) -> Reduced:
    """The problem with two hops. That is exact for cascades of rank one, and for any under a fixed surface."""
    usable = hardware.usable(problem.n_elements)[problem.side.repeat(problem.user_antennas)]
    cascades = problem.as_cascades() * usable[:, :, None]
    factored, lost = with_two_hops(problem.replace_unchecked({"cascades": cascades}))
    if (lost <= ROUNDING * abs2(cascades).sum(axis=(1, 2))).all():
        return Reduced(factored)
    if (fixed := problem.fixed_surface) is not None:  # What the two hops miss is then a constant.
        missed = problem.effective_channel(*fixed) - factored.effective_channel(*fixed)
        return Reduced(with_fields(factored, direct=problem.direct + missed))
    return Reduced(factored, remark=ON_TWO_HOPS, is_other_channel=True)


def into_direct_links(problem: Problem, hardware: Surface) -> Reduced:
    """The problem in which no receiver hears the surface, since its fixed paths are a part of the direct links."""
    assert problem.fixed_surface is not None
    reflect, transmit = problem.fixed_surface
    extras, link = dict(problem.extras), "ris_user" if problem.cascades is None else "cascades"
    for name in (key.removesuffix("_ris_user") for key in problem.extras if key.endswith("_ris_user")):
        if f"{name}_direct" in extras and f"{name}_side" in extras and problem.bs_ris is not None:
            extras[f"{name}_direct"] = problem.channel_to(name, reflect, transmit)
            extras[f"{name}_ris_user"] = NEGLIGIBLE * extras[f"{name}_ris_user"]
    reduced = with_fields(
        problem,
        direct=problem.effective_channel(reflect, transmit),
        direct_error_variance=effective_error_variance(problem),
        ris_user_error_variance=0.0,
        cascade_error_variance=0.0,
        extras=extras,
        fixed_surface=None,
        **{link: NEGLIGIBLE * getattr(problem, link)},
    )
    objection = ""
    if hardware.amplifies:
        objection = "an active RIS also has noise and a power of its own"
    elif not get_objective(problem.objective).is_shipped and not _scores_alike(problem, reduced, hardware):
        objection = f"the objective '{problem.objective}' depends on the surface in other ways too"
    remark = (
        objection and f"does not take a fixed surface, so it got that as a part of the direct links, but {objection}"
    )
    return Reduced(reduced, partial(changed, reflect=reflect, transmit=transmit), remark, objection=objection)


def effective_error_variance(problem: Problem) -> Any:
    """The mean variance, (K,), of the error of an entry of each user's effective channel under the fixed surface."""
    assert problem.fixed_surface is not None
    if problem.cascades is not None:
        gains = abs2(np.array(problem.fixed_surface)).sum(axis=1)
        return problem.direct_error_variance + problem.cascade_error_variance * gains[problem.side]
    if not problem.ris_user_error_variance.any():
        return problem.direct_error_variance
    gains = np.array([abs2(_radiated(each, problem.bs_ris)).sum() for each in problem.fixed_surface])
    return problem.direct_error_variance + problem.ris_user_error_variance * gains[problem.side] / problem.n_antennas


def _radiated(coefficients: Complex, bs_ris: Complex) -> Complex:
    """The channel from the base station to the elements' outputs, for a vector, a matrix or blocks of coefficients."""
    if coefficients.ndim == 1:
        return coefficients[:, None] * bs_ris
    return coefficients @ bs_ris.reshape(*coefficients.shape[:-1], -1)


def _scores_alike(problem: Problem, reduced: Problem, hardware: Surface) -> bool:
    """Whether a random precoder has the same value and margins in both problems, with any surface in the second."""
    answer, other = any_answer(problem, 0, hardware), any_answer(reduced, 1, hardware)
    moved = changed(answer, reflect=other.reflect, transmit=other.transmit)
    for factor in RATE_FACTORS:
        scores: list[Any] = [score(*pair, rate_factor=factor) for pair in ((problem, answer), (reduced, moved))]
        first, second = (np.hstack([each.value, *each.margins.values()]) for each in scores)
        if not np.allclose(first, second, rtol=1e-7, atol=0, equal_nan=True):
            return False
    return True


def into_rate_targets(problem: Problem, hardware: Surface) -> Reduced:
    """The problem with higher rate targets in place of the overhead.

    That is exact for the shipped objectives, whose optimal designs do not change when all rates are scaled.
    """
    if not get_objective(problem.objective).is_shipped:
        return Reduced(problem, remark="does not list pilot_overhead in takes=, so it may not have allowed for that")
    share, targets = problem.data_share, problem.rate_targets
    raised = targets / share if targets is not None and share else targets
    scaled = ("sum_rate",) if problem.objective == "min_power" else ("sum_rate", "history")

    def restore(solution: Solution) -> Solution:
        values = {name: getattr(solution, name) for name in scaled}
        return changed(solution, **{name: np.multiply(share, x) for name, x in values.items() if x is not None})

    return Reduced(with_fields(problem, rate_targets=raised, pilot_overhead=None), restore)
