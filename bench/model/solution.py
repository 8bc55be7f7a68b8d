"""What an algorithm returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .arrays import Complex, Real
from .fields import arrays_of, declared
from .hardware import Surface

LARGE_LOSS_PERCENT = 20.0
SMALL_LOSS_PERCENT = 1.0


@dataclass(frozen=True)
class Evidence:
    """What a multi-start method has seen of how near its solution is to the global optimum. It is no proof.

    Attributes:
        starts: The number of independent starting points.
        starts_at_best: How many of them have come within 1% of the solution's value.
        rounding_loss: On discrete hardware, by how many percent the value is worse than the best that was found for
            continuous coefficients. For a value in decibels, it is a percentage of the linear quantity.

    Example:
        >>> bench.Evidence(starts=8, starts_at_best=1).is_weak
        True
    """

    starts: int
    starts_at_best: int
    rounding_loss: float | None = None

    @property
    def is_weak(self) -> bool:
        """Whether no second start has confirmed the value, and no continuous solution within 1% has done so either.

        Where rounding costs much, the discrete optima lie far apart, and two starts can agree on a wrong one.
        """
        is_near_continuous = self.rounding_loss is not None and abs(self.rounding_loss) <= SMALL_LOSS_PERCENT
        needed = 3 if (self.rounding_loss or 0) > LARGE_LOSS_PERCENT else 2
        return self.starts_at_best < needed and not is_near_continuous


@dataclass(eq=False)
class Solution:
    """A precoder and the surface's coefficients, with an optional record of how they were found.

    Only the first four fields and the last two are scored. `bench.evaluate` computes the rates.

    Attributes:
        precoder: (M, K), with a column for each stream. Its squared Frobenius norm is the transmit power.
        reflect: (N,), the complex reflection coefficients. For a BD-RIS, its blocks (N/G, G, G) or its matrix (N, N).
        transmit: The transmission coefficients, in the same shape. A surface that only reflects needs none.
        time_share: Under time splitting, the reflecting side's share δ of the time.
        history: The algorithm's own value of the objective at its start and after each iteration.
        history_s: The seconds from the start of the solve to each entry of `history`.
        iterations: The number of iterations.
        converged: Whether the algorithm met its stopping criterion.
        surface: The hardware model to check against. `bench.solve` fills it in.
        sum_rate: The algorithm's own sum rate in bpcu. A warning says so if the referee finds another.
        note: A remark for the user on how the solution was found, which the summary shows.
        variables: The values of the further decision variables that the objective declares, as arrays by name.
        slots_used: The number of pilot slots that the method has used. The harness fills it in.
        evidence: What a method with several starts has seen of the solution's optimality.
    """

    precoder: Complex = declared("MS", complex, refereed=True, per_subcarrier=True)
    reflect: Complex = declared("N", complex, refereed=True)
    transmit: Complex = declared("N", complex, default=None, refereed=True)
    time_share: float | None = declared("", default=None, refereed=True)
    history: Real | None = declared("I", default=None)
    history_s: Real | None = declared("I", default=None)
    iterations: int | None = declared("", int, default=None)
    converged: bool | None = declared("", bool, default=None)
    surface: Surface | str | None = None
    sum_rate: float | None = declared("", default=None, kw_only=True)
    note: str = field(default="", kw_only=True)
    variables: Mapping[str, Any] = field(default_factory=dict, kw_only=True)
    slots_used: int | None = field(default=None, kw_only=True)
    evidence: Evidence | None = field(default=None, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A trained model that an earlier release has stored may hold solutions, which had no `variables`."""
        vars(self).update({"variables": {}} | state)


@dataclass(eq=False)
class TimedSolution(Solution):
    """A solution from another program, with the time that it took there."""

    runtime_s: float | None = declared("", default=None)
    cpu_s: float | None = declared("", default=None)


@dataclass(eq=False)
class PilotSolution(TimedSolution):
    """The solution of a method that works from pilots, with what the harness has measured of it by column."""

    measures: Mapping[str, float] = field(default_factory=dict)


# What the referee needs of an answer: its arrays, and its numbers.
ARRAYS = tuple(name for name, each in arrays_of(Solution).items() if each.refereed and each.axes)
NUMBERS = tuple(name for name, each in arrays_of(Solution).items() if each.refereed and not each.axes)
VARIABLES = "variables."  # In a file, the name of a variable begins with this.


def unguarded(solution: Solution) -> Solution:
    """The solution itself, if this is the stand-in that keeps an objective from reading its precoder."""
    return getattr(solution, "guarded_object", solution)
