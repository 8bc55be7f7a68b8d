"""The reductions of a problem to one that lacks a feature, each with the way back for its solution."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .arrays import Complex, abs2
from .budgets import group_powers
from .cascades import ROUNDING, with_two_hops
from .definitions import get_objective
from .hardware import Surface
from .problem import LINKS, Problem, with_fields
from .rates import effective_channel
from .reception import receiver_links
from .scores import score
from .solution import Solution
from .trials import any_answer, can_score

# A link that is scaled by this vanishes in rounding. Unlike 0, it cannot make a plugin divide 0 by 0.
NEGLIGIBLE = 2.0**-50
ON_TWO_HOPS = "set its surface for a two-hop approximation of the cascades, and then its precoder for the cascades"
ON_IDEAL_ELEMENTS = "set its surface for ideal elements, and then its precoder for the real ones"
ON_ONE_BUDGET = "designed for one budget, and its precoder was scaled down to the budgets of the groups"
ON_THE_CENTRE = "set its surface for the centre subcarrier, and then a precoder for each subcarrier at equal powers"
NO_CLAIMS = {"history": None, "history_s": None, "sum_rate": None}  # Another problem's values must not be kept.
RATE_FACTORS = (1.0, 1e3)  # With the second, an objective that is clipped at low rates shows what it depends on.


class Reduced(NamedTuple):
    """A problem without a feature, and how its solution becomes one of the original problem."""

    problem: Problem
    restore: Callable[[Solution], Solution] = copy.copy
    remark: str = ""  # what the summary says after the algorithm's name, unless the reduction is exact
    is_other_channel: bool = False  # Then only the surface is kept, and the precoder is designed again.
    objection: str = ""  # why the solution may be far from right, so that a user who has stated the feature is refused
    # If it takes several problems to stand for the original: the function that joins what a solver gives for each.
    solve_parts: Callable[[Callable[[Problem], Solution]], Solution] | None = None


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


def to_ideal_elements(problem: Problem, hardware: Surface) -> Reduced:
    """The problem without the response. Under a fixed surface, its effect becomes a part of the direct links."""
    ideal = with_fields(problem, response=None)
    if hardware.name == "none":
        return Reduced(ideal)
    if (fixed := problem.fixed_surface) is None:
        return Reduced(ideal, remark=ON_IDEAL_ELEMENTS, is_other_channel=True)
    direct = problem.direct + effective_channel(problem, *fixed, hardware.time_split) - ideal.effective_channel(*fixed)
    extras = dict(problem.extras)
    for name in _receivers(problem):
        real = effective_channel(receiver_links(problem, name), *fixed, hardware.time_split)
        missed = real - ideal.channel_to(name, *fixed)
        extras[f"{name}_direct"] = extras[f"{name}_direct"].reshape(missed.shape) + missed
    reduced = with_fields(ideal, direct=direct, extras=extras, **_errors_behind_response(problem, hardware))
    is_exact = get_objective(problem.objective).is_shipped or _scores_alike(problem, reduced, hardware, moves=False)
    return Reduced(reduced, remark="" if is_exact else "does not take a response, so its objective had ideal elements")


def _errors_behind_response(problem: Problem, hardware: Surface) -> dict[str, Any]:
    """The variances of the CSI errors that leak as much power over the fixed surface as over its real coefficients."""
    assert problem.fixed_surface is not None
    name = "ris_user_error_variance" if problem.cascades is None else "cascade_error_variance"
    incident = abs2(problem.bs_ris).sum(axis=-1) if problem.cascades is None else 1.0
    sides = problem.real_coefficients(*problem.fixed_surface, hardware.time_split), problem.fixed_surface
    real, ideal = (np.array([(abs2(each) * incident).sum() for each in pair]) for pair in sides)
    return {name: getattr(problem, name) * (real / np.where(ideal > 0, ideal, 1.0))[problem.side]}


def to_one_budget(problem: Problem, hardware: Surface) -> Reduced:
    """The problem whose antennas share the whole budget. Its precoder is scaled down to that of the fullest group."""

    def restore(solution: Solution) -> Solution:
        precoder = np.asarray(solution.precoder)
        if precoder.shape[:-1] != problem.precoder_shape[:-1]:  # The referee will name the fault.
            return solution
        powers = group_powers(problem, precoder)
        excess = powers.max() * problem.power_groups / max(problem.power, powers.sum())  # An overspent budget stays so.
        return changed(solution, precoder=precoder / np.sqrt(max(excess, 1.0)), **NO_CLAIMS)

    objection = "a precoder for one budget must be scaled down to the fullest group"
    return Reduced(with_fields(problem, power_groups=1), restore, ON_ONE_BUDGET, objection=objection)


def to_narrowband(problem: Problem, hardware: Surface) -> Reduced:
    """The problem of the centre subcarrier. Under a fixed surface, each subcarrier is a problem of its own."""
    count, centre = problem.n_subcarriers, centre_subcarrier(problem)
    is_detuned = bool(problem.response and np.any(problem.frequencies))  # A narrowband problem lies at the carrier.
    if is_detuned and problem.fixed_surface is not None:
        problem = to_ideal_elements(problem, hardware).problem

    def restore(solution: Solution) -> Solution:
        return changed(solution, precoder=np.array([solution.precoder] * count), **NO_CLAIMS if count > 1 else {})

    def solve_parts(solve: Callable[[Problem], Solution]) -> Solution:
        first = solve(on_subcarrier(problem, centre))
        parts = [first if x == centre else _at_share_of(first, on_subcarrier(problem, x), solve) for x in range(count)]
        return changed(first, precoder=np.array([each.precoder for each in parts]), **totals(parts), **NO_CLAIMS)

    reduced = Reduced(on_subcarrier(problem, centre), restore)
    if count == 1 and not is_detuned:
        return reduced
    if count > 1:
        reduced = reduced._replace(objection="one subcarrier cannot stand for the others")
    if problem.fixed_surface is None:
        return reduced._replace(remark=ON_THE_CENTRE, is_other_channel=True)
    return reduced._replace(solve_parts=solve_parts)


def _at_share_of(centre: Solution, problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    """The solution of one subcarrier for the centre's time share, which all subcarriers have in common.

    If the algorithm chooses another share, it is called for each side alone, which gets its energy at the centre.
    """
    found = solve(problem)
    if centre.time_share is None or np.isclose(found.time_share or 0.0, centre.time_share):
        return found
    sides, precoder = problem.side.repeat(problem.user_antennas), np.zeros_like(found.precoder, complex)
    for side in np.unique(sides):
        columns, is_own = np.flatnonzero(sides == side), problem.side == side
        if (energy := abs2(np.asarray(centre.precoder)[:, columns]).sum()) > 0:
            beams = np.asarray(solve(with_fields(problem, weights=problem.weights * is_own)).precoder)[:, columns]
            precoder[:, columns] = beams * np.sqrt(energy / (abs2(beams).sum() or 1.0))
    return changed(found, precoder=precoder)


def centre_subcarrier(problem: Problem) -> int:
    """The index of the subcarrier that is nearest to the carrier or, among equally near ones, to the middle."""
    distances = np.abs(np.arange(problem.n_subcarriers) - problem.n_subcarriers // 2)
    return int(np.lexsort([distances, np.abs(problem.frequencies if problem.is_wideband else [0])])[0])  # type: ignore[arg-type]


def on_subcarrier(problem: Problem, index: int) -> Problem:
    """The narrowband problem of one subcarrier, with the whole budget. Any response is that at the carrier."""
    links = {name: link[index] for name in LINKS if (link := getattr(problem, name)) is not None}
    names = [f"{name}_{link}" for name in _receivers(problem) for link in ("direct", "ris_user")]
    extras = {
        name: problem.extras[name].reshape(problem.n_subcarriers, -1, *problem.extras[name].shape[-1:])[index]
        for name in names
    }
    return with_fields(problem, **links, frequencies=None, extras=dict(problem.extras) | extras)


def totals(solutions: Sequence[Solution]) -> dict[str, Any]:
    """The iterations, the convergence and the times of several solves together, as far as they give them."""
    joins: dict[str, Any] = {"iterations": sum, "converged": all, "runtime_s": sum, "cpu_s": sum}
    given = {name: [x for each in solutions if (x := getattr(each, name, None)) is not None] for name in joins}
    return {name: join(given[name]) if given[name] else None for name, join in joins.items()}


def _receivers(problem: Problem) -> list[str]:
    """The names of the further receivers whose channels the problem defines."""
    names = (key.removesuffix("_ris_user") for key in problem.extras if key.endswith("_ris_user"))
    complete = [name for name in names if {f"{name}_direct", f"{name}_side"} <= problem.extras.keys()]
    return [] if problem.bs_ris is None else complete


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
    if problem.response and hardware.time_split:
        problem = to_ideal_elements(problem, hardware).problem
    extras, link = dict(problem.extras), "ris_user" if problem.cascades is None else "cascades"
    for name in _receivers(problem):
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


def _scores_alike(problem: Problem, reduced: Problem, hardware: Surface, moves: bool = True) -> bool:
    """Whether a random precoder scores the same in both problems. If it `moves`, the second has another surface."""
    answer, other = any_answer(problem, 0, hardware), any_answer(reduced, 1, hardware)
    moved = changed(answer, reflect=other.reflect, transmit=other.transmit) if moves else answer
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
