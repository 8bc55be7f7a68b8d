"""Trials of a user's objective on random answers, which find what would spoil every solve of a run."""

import numpy as np

from ..model.definitions import get_objective
from ..model.errors import StatementError
from ..model.hardware import Surface
from ..model.problem import Problem
from ..model.referee import evaluate, well_formed
from ..model.scores import score
from ..model.trials import any_answer

REPETITIONS = 4
UNSEEDED = (
    "gives different values for the same answer, so it probably draws random numbers without a seed. Draw them from "
    "a generator that it makes in each call, such as np.random.default_rng(0), or put them in the problem's extras."
)


def require_fit(problem: Problem, hardware: Surface) -> None:
    """Raises the `StatementError` that the objective would raise for any answer on this hardware."""
    try:
        with np.errstate(all="ignore"):
            score(problem, well_formed(problem, any_answer(problem, 0, hardware)))
    except StatementError:
        raise
    except Exception:  # Another error may be due to this answer alone. Each solve reports its own.
        return


def is_repeatable(problem: Problem) -> bool:
    """Whether the objective gives one answer the same value and margins each time. One that fails counts as such."""
    answer = any_answer(problem)
    try:
        with np.errstate(all="ignore"):
            results = [evaluate(problem, answer) for _ in range(REPETITIONS)]
        first, *others = (np.concatenate([[each.value], *each.margins.values()]) for each in results)
        return all(np.allclose(first, other, rtol=1e-9, atol=0) for other in others)
    except Exception:
        return True


def note_on_defaults(problem: Problem, baselines: list[str], is_estimated: bool) -> list[str]:
    """A sentence with the values of the variables at which the sum-rate baselines are scored, if there are any."""
    domains = get_objective(problem.objective).variables
    if not (domains and baselines):
        return []
    start = f"The baselines ({', '.join(baselines)}) are scored at the default variables"
    if is_estimated and any(callable(each.default) for each in domains.values()):
        return [f"{start}, which are computed from what each knows of the channel."]
    values = [
        f"{name} = {np.array2string(value, 10_000, separator=', ', threshold=20, formatter={'float': '{:.4g}'.format})}"
        for name, value in problem.default_variables().items()
    ]
    return [f"{start}, here {' '.join(' and '.join(values).split())}."]
