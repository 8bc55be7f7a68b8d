"""The cases in which version 0.4 stored wrong rows, although none of the code that names those rows has changed."""

from ..channels.scenario import Scenario
from ..model.definitions import get_objective
from ..model.problem import Problem
from ..registry.methods import Method


def corrections(method: Method, drawn: Problem, problem: Problem, scenario: Scenario) -> tuple[str, ...]:
    """The corrections that concern this method on this problem. They are a part of the name of its rows.

    A method with `pilots.solver` needs none, since its solver has become a part of that name.
    """
    has_computed_default = any(callable(each.default) for each in get_objective(problem.objective).variables.values())
    is_estimated = method.from_pilots or scenario.csi_error_db is not None
    applies = {
        "defaults from what is known": method.is_baseline and has_computed_default and is_estimated,
        "the channel's own pilots": method.from_pilots and drawn.pilots is not None,
        "the channel's own overhead": problem.pilot_overhead is not None,
    }
    return tuple(name for name, is_concerned in applies.items() if is_concerned)
