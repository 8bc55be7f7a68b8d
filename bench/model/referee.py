"""The referee: checks a solution against the hardware model and the power budget, and computes its rates.

Every number that the harness reports comes from here, never from an algorithm's own computation.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real as RealNumber

import numpy as np

from .arrays import Complex, Real, checked_array, detached, is_finite
from .blocks import as_blocks
from .budgets import amplifier_of, attenuated, power_limits
from .definitions import get_objective
from .errors import BenchError, InfeasibleError
from .features import OF_HARDWARE, OF_NETWORKS, features_of, refuse_conflicts
from .hardware import Surface, get_surface, largest_gain
from .problem import Problem
from .rates import user_rates
from .scores import TARGETS, Score, score
from .solution import Solution
from .variables import checked_variables

TOLERANCE = 1e-6  # relative on the power and the targets, absolute on each element's coefficients
REPAIRABLE = 0.01  # the same, for an answer that is to be repaired


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The referee's result for a feasible solution.

    Attributes:
        sum_rate: The weighted sum rate, in bpcu.
        user_rates: (K,), the users' unweighted rates, in bpcu. All rates are net of the overhead of any pilots.
        value: The value of the problem's objective, in that objective's unit.
        met: Whether every user reaches its rate target, and every constraint of the objective holds.
        missed: If not, a sentence on the constraint that is missed by most.
        margins: The relative margins of the constraints, by name. A negative margin is a violation.
    """

    sum_rate: float
    user_rates: Real
    value: float = math.nan
    met: bool = True
    missed: str = ""
    margins: Mapping[str, Real] = field(default_factory=dict)

    @property
    def min_rate(self) -> float:
        """The smallest of the users' rates, in bpcu."""
        return float(self.user_rates.min())


def evaluate(problem: Problem, solution: Solution, surface: Surface | str | None = None) -> Evaluation:
    """Check a solution and score it, as the referee of a sweep does.

    Args:
        problem: The problem, with the true channels.
        solution: The precoder and the surface's coefficients.
        surface: The hardware model to check against. The default is `solution.surface` or, without that, "ts" if the
            solution has a time share and "es" if not.

    Returns:
        The rates, the value of the objective, and whether the rate targets and the objective's constraints are met.

    Raises:
        InfeasibleError: If the solution is malformed, exceeds a power budget by more than a relative 10⁻⁶, or has an
            element that is further than 10⁻⁶ from what the hardware allows, or a variable outside its domain.

    Example:
        >>> problem = bench.Problem(direct=[[1.0]], ris_user=[[1.0]], bs_ris=[[1.0]], side=[0], power=0.75)
        >>> solution = bench.Solution(precoder=np.sqrt([[0.75]]), reflect=np.ones(1), transmit=np.zeros(1))
        >>> round(bench.evaluate(problem, solution).sum_rate, 6)  # log2(1 + 0.75·|1 + 1|²)
        2.0
    """
    checked, problem = well_formed(problem, solution, surface), problem.after_pilots(solution.slots_used)
    hardware, precoder, reflect, transmit = checked.surface, checked.precoder, checked.reflect, checked.transmit
    assert isinstance(hardware, Surface)
    located = placed(problem, checked)
    for who, used, limit, name in power_limits(located, checked):
        if not used <= limit * (1 + TOLERANCE):
            excess = 100 * (used / limit - 1)
            raise InfeasibleError(f"{who} of {used:.8g}, which is {excess:.3g}% above {name} of {limit:.8g}.")
    _check_hardware(hardware, reflect, transmit)
    if problem.fixed_surface is not None:
        fixed = fixed_coefficients(problem, hardware)
        if (distance := np.abs(np.subtract(fixed, (reflect, transmit))).max(initial=0)) > TOLERANCE:
            raise InfeasibleError(f"a coefficient is {distance:.2g} away from problem.fixed_surface. Return that one.")
    _check_time_share(hardware, share := checked.time_share)
    added_noise = problem.amplifier_noise(checked)
    rates = user_rates(located, precoder, reflect, transmit, None if share is None else float(share), added_noise)
    if not is_finite(rates):
        raise InfeasibleError("the rates overflow. Check the units of the channels, the power and the noise.")
    if problem.objective == "sum_rate" and problem.rate_targets is None:  # Most answers need no more.
        sum_rate = float(problem.weights @ rates)
        return Evaluation(sum_rate, rates, sum_rate)
    return _evaluation_of(problem, score(problem, checked, rates))


def placed(problem: Problem, solution: Solution) -> Problem:
    """The problem with the links that the solution's variables give, as NumPy arrays."""
    return problem.with_variables(solution.variables) if solution.variables else problem


def fixed_coefficients(problem: Problem, hardware: Surface) -> tuple[Complex, Complex]:
    """The problem's fixed surface in the shape of this hardware, or an `InfeasibleError` if it does not fit that."""
    assert problem.fixed_surface is not None
    shape = hardware.shape(problem.n_elements)
    reflect, transmit = (_coefficients("fixed_surface", each, shape) for each in problem.fixed_surface)
    _check_hardware(hardware, reflect, transmit)
    return reflect, transmit


def _evaluation_of(problem: Problem, found: Score) -> Evaluation:
    """The result for an objective's score, with the constraint that is missed by most."""
    assert isinstance(found.margins, dict)
    value, rates, margins = float(found.value), np.asarray(found.rates, float), found.margins
    if math.isnan(value) or any(np.isnan(each).any() for each in margins.values()):
        raise BenchError(f"the objective '{problem.objective}' returned NaN. Give it a value for every valid answer.")
    if not (is_finite(rates) and rates.min() >= -TOLERANCE):
        raise BenchError(
            f"the objective '{problem.objective}' gave the rates {rates}. They must be finite, and 0 or more."
        )
    worst = min((name for name in margins if len(margins[name])), key=lambda name: margins[name].min(), default="")
    missed = ""
    if worst and margins[worst].min() < -TOLERANCE:
        index = int(margins[worst].argmin())
        if worst == TARGETS and problem.rate_targets is not None:
            missed = f"user {index} has {rates[index]:.7g} of {problem.rate_targets[index]:.7g} bpcu"
        else:
            entry = f"[{index}]" if len(margins[worst]) > 1 else ""
            missed = f"{problem.objective} misses its constraint '{worst}{entry}', by {-margins[worst][index]:.4g}"
    return Evaluation(float(problem.weights @ rates), rates, value, not missed, missed, margins)


def well_formed(problem: Problem, solution: Solution, surface: Surface | str | None = None) -> Solution:
    """The solution with its hardware model, and with finite complex arrays of the right shapes."""
    surface = surface or solution.surface or ("es" if solution.time_share is None else "ts")
    hardware = get_surface(surface) if isinstance(surface, str) else surface
    if features := features_of(problem, hardware, OF_HARDWARE):  # The referee has no equations for some pairs.
        refuse_conflicts(features | features_of(problem, hardware, ["cascades", *OF_NETWORKS]), "the referee", hardware)
    amplifier_of(problem, hardware)  # This refuses an active RIS without an amplifier.
    precoder, wanted, rows = solution.precoder, problem.precoder_shape, problem.direct.shape[-2]
    if wanted[-1] > rows and getattr(precoder, "shape", None) == (*wanted[:-1], rows):  # The extra streams are silent.
        precoder = np.concatenate([detached(precoder), np.zeros((*wanted[:-1], wanted[-1] - rows))], axis=-1)
    precoder = checked_array("precoder", precoder, wanted)
    shape = hardware.shape(problem.n_elements)
    reflect, transmit = _coefficients("reflect", solution.reflect, shape), solution.transmit
    if transmit is None and hardware.transmits(problem.n_elements):
        raise InfeasibleError(
            f"transmit must be an array, since the surface '{hardware.name}' transmits. "
            "For a conventional RIS, declare the surface 'reflect'."
        )
    transmit = np.zeros_like(reflect) if transmit is None else _coefficients("transmit", transmit, shape)
    variables = checked_variables(get_objective(problem.objective).variables, solution.variables, problem)
    further = {"surface": hardware, "variables": variables, "slots_used": solution.slots_used}
    return Solution(precoder, reflect, transmit, detached(solution.time_share), **further)  # type: ignore[arg-type]


def repaired(problem: Problem, solution: Solution) -> Solution | None:
    """The solution scaled to the budget and projected onto the hardware, or None if it misses either by over 1%."""
    try:
        given = well_formed(problem, solution)
        assert isinstance(given.surface, Surface)
        (reflect, transmit), distance = nearest_surface(given.surface, given.reflect, given.transmit)
        excess = max(used / limit for _, used, limit, _ in power_limits(placed(problem, given), given))
        if not max(excess - 1, distance.max(initial=0)) <= REPAIRABLE * (1 + TOLERANCE):
            return None
        projected = replace(given, reflect=reflect, transmit=transmit)
        candidate = attenuated(problem, projected, 1 / math.sqrt(max(excess, 1)))
        evaluate(problem, candidate)
    except InfeasibleError:
        return None
    return candidate


def amplification(solution: Solution) -> float | None:
    """The largest power gain of an element or a group, if that is above 1."""
    reflect, transmit = np.asarray(solution.reflect), np.asarray(solution.transmit)
    if solution.time_share is not None:  # Each side has the element to itself.
        reflect, transmit = np.concatenate([reflect, transmit]), 0 * np.concatenate([reflect, transmit])
    gain = largest_gain(reflect, transmit)
    return gain if gain > 1 + 3 * TOLERANCE else None


def _coefficients(name: str, value: object, shape: tuple[int, ...]) -> Complex:
    """One side's coefficients in that shape. The blocks of a BD-RIS may be given as a whole matrix or its diagonal."""
    elements = math.prod(shape[:2])
    if len(shape) == 1 or getattr(value, "shape", None) not in ((elements,), (elements, elements)):
        return checked_array(name, value, shape)
    whole = checked_array(name, value, getattr(value, "shape"))  # noqa: B009
    group = np.arange(elements) // shape[1]
    if whole.ndim == 2 and np.abs(whole[group[:, None] != group]).max(initial=0) > TOLERANCE:
        raise InfeasibleError(f"{name} connects elements of different groups of {shape[1]}. It must be block-diagonal.")
    return as_blocks(whole, shape[1])


def nearest_surface(hardware: Surface, reflect: Complex, transmit: Complex) -> tuple[tuple[Complex, Complex], Real]:
    """The projection, and each element's distance to it."""
    # Copies, since a user's projection may work in place and would then agree with anything.
    nearest = hardware.project(reflect.copy(), transmit.copy())
    distance = np.hypot(np.abs(reflect - nearest[0]), np.abs(transmit - nearest[1]))
    return nearest, np.linalg.norm(distance, axis=1).ravel() if hardware.connected else distance


def _check_hardware(hardware: Surface, reflect: Complex, transmit: Complex) -> None:
    distance = nearest_surface(hardware, reflect, transmit)[1]
    if not (distance @ distance <= TOLERANCE**2 or (distance <= TOLERANCE).all()):
        worst = int(np.argmax(distance))
        raise InfeasibleError(
            f"element {worst} is {distance[worst]:.2g} away from what the surface '{hardware.name}' "
            f"allows: {hardware.rule}."
        )


def _check_time_share(hardware: Surface, share: float | None) -> None:
    if not hardware.time_split and share is not None:
        raise InfeasibleError(f"the surface '{hardware.name}' does not split time: time_share must be None.")
    if hardware.time_split and not (isinstance(share, RealNumber) and 0 <= share <= 1):
        raise InfeasibleError(f"the surface '{hardware.name}' needs a time_share from 0 to 1, not {share}.")
