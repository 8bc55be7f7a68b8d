"""Further numbers about a solve, each of which becomes a column of the tables and a figure."""

import inspect
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeVar

import numpy as np

from .arrays import Real, call_precisely, detached
from .definitions import Effect, checked_effects, origin
from .errors import BenchError, StatementError, failure_in
from .guard import guarded
from .objectives import used_power
from .problem import Problem
from .referee import evaluate, placed, well_formed
from .solution import ARRAYS, Solution

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Metric:
    """A column of runs.csv, with how summary.csv, the printed tables and the figures show it.

    Attributes:
        name: The column.
        label: Its name in figures and tables.
        unit: The unit in which it is shown.
        statistic: What the summary gives: the mean with its interval, the median, or nothing.
        in_decibels: Whether the summary also has the mean in dB, which is then the one that is shown.
        pooled_by: The column by which a further mean, NAME_pooled, is weighted.
        of_the_design: Whether it describes the solution. Like the objective, it then counts only where targets are met.
        is_listed: Whether the printed tables show it.
        absent: What those show for a method that has no such number.
        subject: What a caption calls it, if that is more than its label.
        function: The function of the problem, the solution and the rates. Without one, it is measured during the solve.
        handles: The effects of the hardware for which that function's own equations allow.
    """

    name: str
    label: str
    unit: str = ""
    statistic: Literal["mean", "median", "none"] = "mean"
    in_decibels: bool = False
    pooled_by: str = ""
    of_the_design: bool = False
    is_listed: bool = True
    absent: str = "-"
    subject: str = ""
    function: Callable[..., Any] | None = None
    handles: tuple[Effect, ...] = ()

    @property
    def column(self) -> str:
        """The column of summary.csv that is shown."""
        return f"median_{self.name}" if self.statistic == "median" else self.name + "_db" * self.in_decibels

    @property
    def described(self) -> dict[str, Any]:
        """What a run's manifest records, from which the metric can be shown without its function."""
        return {
            each.name: getattr(self, each.name) for each in fields(self) if each.name not in ("function", "handles")
        }

    def measure(self, problem: Problem, solution: Solution) -> float:
        """Its value for a solution that the referee accepts on the true problem, or NaN if it has none there."""
        assert self.function
        checked, rates = well_formed(problem, solution), evaluate(problem, solution).user_rates
        checked = replace(solution, **{name: getattr(checked, name) for name in (*ARRAYS, "surface", "variables")})
        problem = placed(problem.after_pilots(solution.slots_used), checked)
        try:
            with np.errstate(all="ignore"):
                seen = guarded(problem, checked, self.name, self.handles, "metric")
                value = call_precisely(rates, self.function, *seen, rates)
        except StatementError:
            raise
        except Exception as error:
            raise BenchError(f"the metric '{self.name}' failed: {failure_in(error, self.function)}") from None
        array = np.asarray(math.nan if value is None else detached(value))
        if array.size != 1 or array.dtype.kind not in "fiub":
            raise BenchError(
                f"the metric '{self.name}' gave {array.dtype} with the shape {array.shape}, not one real number. "
                "Return a sum, a mean or one entry, and register a metric for each."
            )
        if np.isinf(array).any():
            raise BenchError(
                f"the metric '{self.name}' gave {array.item()}, of which there is no mean. It must be finite."
            )
        return float(array.item())


_NMSE = "the normalised mean squared error (NMSE) of the direct links and the cascades"
# A run has these if any of its methods works from pilots. Papers give the NMSE as a mean of ratios or a ratio of sums.
OF_PILOTS = (
    Metric("nmse", "NMSE", "dB", in_decibels=True, pooled_by="channel_energy", subject=_NMSE),
    Metric("slots_used", "Pilot slots", absent="perfect CSI", subject="the number of pilot slots that are used"),
    Metric("estimation_s", "Time of the estimator", "s", "median"),
    Metric("solver_s", "Time of the solver", "s", "median", is_listed=False),
    Metric("channel_energy", "Energy of the channel", statistic="none", is_listed=False),
)
# A run has these if any of its algorithms or solvers gives evidence. They are the fields of `Evidence`.
OF_EVIDENCE = (
    Metric("starts", "Starts", statistic="none", is_listed=False),
    Metric("starts_at_best", "Starts at the best value", subject="the number of starts within 1% of the best value"),
    Metric("rounding_loss", "Loss by rounding", "%", subject="the loss against continuous coefficients"),
    Metric("weak_evidence", "Share of solves with weak evidence", is_listed=False),
)
MEASURED = OF_PILOTS + OF_EVIDENCE
METRICS: dict[str, Metric] = {}


def metric(
    name: str, *, label: str | None = None, unit: str = "", handles: Iterable[Effect] = ()
) -> Callable[[Function], Function]:
    """Register a metric of your own, which `metrics=[NAME]` adds to the tables and the figures of a run.

    The function takes `(problem, solution, rates)` and returns one real number, or NaN or None for none. It gets
    the true problem and the referee's rates, (K,), in bpcu. It has no effect on what the algorithms do.

    Args:
        name: The name of its column and of its figure.
        label: Its name in figures and tables. The default is `name`.
        unit: The unit of its value, as text.
        handles: As for `bench.objective`, the effects for which it allows if it computes signals from the links.

    Returns:
        A decorator, which registers the function and returns it unchanged.

    Example:
        >>> @bench.metric("served", label="Users with over 1 bpcu")
        ... def served(problem, solution, rates):
        ...     return (rates > 1).sum()
        >>> bench.sweep(algorithms=["no_ris"], metrics=["served"], realizations=2, progress=False).runs.served.tolist()
        [2, 3]
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII):
        raise BenchError(
            'name the metric in letters, digits and _, with a letter first, as in @bench.metric("behind").'
        )
    described = Metric(name, str(label or name), str(unit), of_the_design=True, handles=checked_effects(handles))

    def register(function: Function) -> Function:
        try:
            inspect.signature(function).bind("problem", "solution", "rates")
        except TypeError:
            raise BenchError(f"the metric '{name}' must take (problem, solution, rates).") from None
        if (other := METRICS.get(name)) and other.function and origin(other.function) != origin(function):
            raise BenchError(f"the metric '{name}' exists already. Choose another name.")
        METRICS[name] = replace(described, function=function)
        return function

    return register


@metric("used_power", label="Power used", unit="linear")
def _used_power(problem: Problem, solution: Solution, rates: Real) -> float:
    """The linear power of the base station and of an active RIS, in the unit of `problem.power`."""
    return used_power(problem, solution)


@metric("jain", label="Jain's fairness index")
def _jain(problem: Problem, solution: Solution, rates: Real) -> float:
    """(Σ rate)² / (K·Σ rate²), which is 1 for equal rates, and 1/K if one user has all."""
    return rates.sum() ** 2 / (len(rates) * (rates**2).sum())
