"""Keeps an objective from applying the equations of a passive, always-on surface to other hardware.

The referee's rates and `Problem.reception` are right on all hardware. An objective that computes received signals from
the links is right under time splitting, on an active RIS or after pilots only if its author has allowed for that. So,
unless the objective says that it handles the effect, it gets a problem whose links cannot be read. The same holds for a
metric, and for the two hops of a channel that has only cascades.
"""

from collections.abc import Iterable
from typing import Any, cast

from .errors import StatementError
from .problem import Extras, Problem
from .solution import Solution

_THROUGH_SURFACE = ("ris_user", "cascades", "as_cascades", "effective_channel", "channel_to")
# For each effect: what the function would miss, and the links from which it would compute a wrong signal.
_EFFECTS = {
    "time_splitting": (
        "under time splitting each stream and each side of the surface is on only in its own time slot",
        (*_THROUGH_SURFACE, "bs_ris", "direct"),
    ),
    "amplifier_noise": ("an active RIS also radiates the noise of its amplifiers", _THROUGH_SURFACE),
    "pilot_overhead": ("the pilots leave only problem.data_share of the time", (*_THROUGH_SURFACE, "direct")),
}
_ONLY_CASCADES = (
    "the {kind} '{name}' reads {used}, but this channel is given as cascades, which have no two hops. Use "
    "problem.effective_channel or problem.as_cascades(), or give the channel as ris_user and bs_ris."
)
_UNHANDLED = (
    "the {{kind}} '{{name}}' computes received signals itself, from {{used}}, but {missed}. Use "
    "problem.reception(RECEIVER, solution), which allows for that. If your own equations do, add "
    'handles=["{effect}"] to @bench.{{kind}}.'
)


def guarded(
    problem: Problem, solution: Solution, name: str, handles: Iterable[str], kind: str = "objective"
) -> Problem:
    """The problem as the objective or the metric of this name may see it when it scores this solution."""
    present = {
        "time_splitting": solution.time_share,
        "amplifier_noise": problem.amplifier_noise(solution),
        "pilot_overhead": problem.pilot_overhead,
    }
    refusals: dict[str, str] = {}
    for effect, (missed, links) in _EFFECTS.items():
        if present[effect] is not None and effect not in handles:
            refusals = dict.fromkeys(links, _UNHANDLED.format(missed=missed, effect=effect)) | refusals
    absent = {hop: _ONLY_CASCADES for hop in ("ris_user", "bs_ris") if getattr(problem, hop) is None}
    if not (refusals or absent):
        return problem
    subject = {"kind": kind, "name": name}
    extras = _ExtrasWithoutLinks(problem.extras, refusals, subject)
    return cast(Problem, _WithoutLinks(problem, absent | refusals, subject, extras))


class _WithoutLinks:
    """Stands for a problem, but raises an error when one of the links is read."""

    __dataclass_fields__ = Problem.__dataclass_fields__  # so that `replace` gets the same refusal

    def __init__(self, problem: Problem, refusals: dict[str, str], subject: dict[str, str], extras: Extras) -> None:
        vars(self).update(problem=problem, refusals=refusals, subject=subject, extras=extras)

    def __getattribute__(self, name: str) -> Any:
        own = object.__getattribute__(self, "__dict__")
        if name == "__dict__":
            return own
        if name in own["refusals"]:
            raise StatementError(own["refusals"][name].format(used=f"problem.{name}", **own["subject"]))
        return own["extras"] if name == "extras" else getattr(own["problem"], name)


class _ExtrasWithoutLinks(Extras):
    """The extras of a problem, which raise an error when the links of a receiver are read."""

    def __init__(self, extras: Any, refusals: dict[str, str], subject: dict[str, str]) -> None:
        super().__init__(extras)
        self.refusals, self.subject = refusals, subject

    def __getitem__(self, name: str) -> Any:
        for link, refusal in self.refusals.items():
            if name.endswith(f"_{link}"):
                raise StatementError(refusal.format(used=f"problem.extras['{name}']", **self.subject))
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401 (dict.get would bypass the check)
