"""The limits that the hardware sets on powers. Only here does it matter whether a surface has a power of its own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Array, abs2
from .errors import BenchError
from .hardware import Surface, largest_gain
from .problem import Amplifier, Problem
from .solution import Solution, unguarded


class Limit(NamedTuple):
    """One limit, with what a solution uses of it. Its two texts are parts of the referee's message."""

    who: str
    used: float
    limit: float
    name: str


def amplifier_of(problem: Problem, hardware: Surface | str | None) -> Amplifier | None:
    """The problem's amplifier if this hardware is an active RIS, and otherwise None."""
    if not (isinstance(hardware, Surface) and hardware.amplifies):
        return None
    if problem.amplifier is None:
        raise BenchError(f"the surface '{hardware.name}' needs an amplifier. Give the problem a bench.Amplifier.")
    return problem.amplifier


def antennas_budget(problem: Problem, hardware: Surface | str | None) -> float:
    """The most power that the precoder may use."""
    amplifier = amplifier_of(problem, hardware)
    return problem.power * (1 - amplifier.share if amplifier and amplifier.share else 1.0)


def used_power(problem: Problem, solution: Solution) -> float:
    """The linear power that a solution uses: the base station's and, on an active RIS, the surface's.

    With subcarriers it is the mean over them, as the budget is.

    Args:
        problem: The problem.
        solution: The solution, as an objective gets it.
    """
    solution = unguarded(solution)
    used = abs2(solution.precoder).sum() / problem.n_subcarriers
    if getattr(solution.surface, "amplifies", False):
        return used + problem.surface_power(solution.precoder, solution.reflect, solution.transmit)
    return used


def group_powers(problem: Problem, precoder: Array) -> Array:
    """The linear power that each group of antennas sends, (G,), as a mean over any subcarriers.

    Args:
        problem: The problem, which has G = `power_groups`.
        precoder: (M, S), or (L, M, S) with subcarriers. Any further leading axes are kept.
    """
    antennas = abs2(precoder).sum(-1)
    antennas = antennas.mean(-2) if problem.frequencies is not None else antennas
    return antennas.reshape(*antennas.shape[:-1], problem.power_groups, -1).sum(-1)


def power_limits(problem: Problem, solution: Solution) -> Iterator[Limit]:
    """Each limit on a power or a gain that holds for this solution's hardware."""
    used, amplifier = float(np.vdot(solution.precoder, solution.precoder).real), amplifier_of(problem, solution.surface)
    if problem.power_groups > 1:
        for group, power in enumerate(group_powers(problem, solution.precoder)):
            yield Limit(
                f"group {group} of the antennas uses a power", power, problem.power / problem.power_groups, "its budget"
            )
        return
    if amplifier is None:
        who = "the precoder uses a mean power" if problem.is_wideband else "the precoder uses a power"
        yield Limit(who, used / problem.n_subcarriers, problem.power, "the budget")
        return
    given_out = problem.surface_power(solution.precoder, solution.reflect, solution.transmit)
    if amplifier.share is None:
        yield Limit("the precoder and the surface use a power", used + given_out, problem.power, "the budget")
    else:
        budget = antennas_budget(problem, solution.surface)
        yield Limit("the precoder uses a power", used, budget, "the antennas' budget")
        yield Limit("the surface uses a power", given_out, amplifier.share * problem.power, "its budget")
    if amplifier.max_gain is not None:
        gain = largest_gain(solution.reflect, solution.transmit)
        yield Limit("an element has a gain", gain, amplifier.max_gain, "the limit")


def attenuated(problem: Problem, solution: Solution, factor: float) -> Solution:
    """The solution in which every amplitude that costs power is multiplied by this factor."""
    of_surface = factor if amplifier_of(problem, solution.surface) else 1.0
    reflect, transmit = of_surface * solution.reflect, of_surface * solution.transmit
    return replace(solution, precoder=factor * solution.precoder, reflect=reflect, transmit=transmit)
