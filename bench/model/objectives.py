"""The decorator that registers an objective, and the three shipped objectives."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from .arrays import Real, namespace
from .budgets import used_power as used_power
from .definitions import NAME as NAME
from .definitions import OBJECTIVES as OBJECTIVES
from .definitions import Effect, Targets, checked_effects, is_decibels, keyword_defaults, origin, require_arguments
from .definitions import Objective as Objective
from .definitions import get_objective as get_objective
from .errors import BenchError
from .problem import Problem
from .scores import smallest
from .solution import Solution
from .variables import Domain

Function = TypeVar("Function", bound=Callable[..., Any])


def objective(
    name: str,
    *,
    label: str | None = None,
    unit: str = "",
    maximise: bool = True,
    targets: Targets = "optional",
    extra_streams: int = 0,
    logarithmic: bool | None = None,
    handles: Iterable[Effect] = (),
    variables: Mapping[str, Domain] | None = None,
    links: Callable[[Problem, Mapping[str, Any]], Mapping[str, Any]] | None = None,
) -> Callable[[Function], Function]:
    """Register an objective of your own, which `auto_star` can optimise and the referee scores.

    The function takes `(problem, solution, rates, *, options)`, and returns a number or a `Score` with constraints.
    The rates, (K,), are the referee's, in bpcu. Its keyword arguments are set by the keys `objective_options.NAME`.

    Args:
        name: The value of the key `objective` that chooses it.
        label: Its name in figures and tables.
        unit: The unit of its value, as text.
        maximise: Whether a larger value is better.
        targets: Whether the key `rate_target` is "optional", "required", or does not apply ("none").
        extra_streams: The number of columns that the precoder has after the users'.
        logarithmic: Whether the value is 10·log10 of a linear quantity, so that a relative gap is one of that quantity.
            If it is not given, it is true for a unit that starts with "dB".
        handles: "time_splitting", "amplifier_noise", "pilot_overhead", "subcarriers" and "response", where the function
            computes signals from the links or the precoder, and allows for these effects itself. Without that, reading
            those arrays under one of the effects is refused.
        variables: Further decision variables by name, each with its domain: an `Interval`, a `Simplex`, a `Sphere`, a
            `Choice` or a `Permutation`. The function finds their values in `solution.variables`.
        links: A function of `(problem, variables)`, if the channel depends on the variables. It returns a dictionary
            with any of `direct`, `ris_user`, `bs_ris` and `cascades`. The rates and the objective then use those links.

    Returns:
        A decorator, which registers the function and returns it unchanged.

    Example:
        >>> @bench.objective("efficiency", unit="bpcu/W")
        ... def efficiency(problem, solution, rates, *, circuit_power=1.0):
        ...     return rates.sum() / (bench.used_power(problem, solution) + circuit_power)
        >>> problem = bench.Problem([[1.0]], [[0.0]], [[0.0]], side=[0], power=3.0, objective="efficiency")
        >>> bench.evaluate(problem, bench.Solution(np.array([[1.0]]), np.ones(1), np.zeros(1))).value
        0.5
    """
    effects = checked_effects(handles)
    is_level = is_decibels(unit) if logarithmic is None else bool(logarithmic)
    if type(extra_streams) is not int or not 0 <= extra_streams <= 10_000:
        raise BenchError(f"extra_streams must be a whole number from 0, not {extra_streams!r}.")
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise BenchError('name the objective in letters, digits, _ and -, as in @bench.objective("my_goal").')
    _check_variables(variables := {} if variables is None else variables, links)

    def register(function: Function) -> Function:
        require_arguments(function, 3, f"the objective '{name}' must take (problem, solution, rates).")
        if name in OBJECTIVES and origin(OBJECTIVES[name].function) != origin(function):
            raise BenchError(f"the objective '{name}' exists already. Choose another name.")
        defaults = keyword_defaults(function)
        described = name, str(label or name), unit, maximise, targets, function, extra_streams, defaults
        OBJECTIVES[name] = Objective(*described, is_level, effects, dict(variables), links)
        return function

    return register


def _check_variables(variables: Any, links: Any) -> None:
    if not isinstance(variables, Mapping) or not all(isinstance(each, Domain) for each in variables.values()):
        raise BenchError('variables= must give a domain for each name, as in {"order": bench.Permutation("K")}.')
    for name in variables:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,49}", name, re.ASCII):  # as MATLAB needs
            raise BenchError(f"name the variable {name!r} in at most 50 letters, digits and _, with a letter first.")
    if links is not None and not (callable(links) and variables):
        raise BenchError("links= must be a function of (problem, variables), and needs variables= as well.")


@objective("sum_rate", label="Sum rate", unit="bpcu")
def sum_rate(problem: Problem, solution: Solution, rates: Real) -> Any:
    """The weighted sum rate, Σ_k weight_k · rate_k."""
    return problem.weights @ rates


@objective("max_min_rate", label="Smallest rate", unit="bpcu", targets="none")
def max_min_rate(problem: Problem, solution: Solution, rates: Real) -> float:
    """Max-min fairness: the smallest rate_k / weight_k, over the users whose weight is positive."""
    xp, counted = namespace(rates), problem.weights > 0
    ratios = rates / xp.where(counted, problem.weights, 1.0)
    least = smallest(xp.where(counted, ratios, 2 * xp.max(ratios)))
    return xp.where(counted.any(), least, 0.0)


@objective("min_power", label="Transmit power", unit="dB", maximise=False, targets="required", logarithmic=True)
def min_power(problem: Problem, solution: Solution, rates: Real) -> float:
    """Power minimisation under rate targets: the power that is used, in dB."""
    return 10 * namespace(rates).log10(used_power(problem, solution))
