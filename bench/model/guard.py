"""Keeps an objective from applying the equations of a passive, always-on surface to other hardware.

The referee's rates and `Problem.reception` are right on all hardware. An objective that computes signals from the links
is right under time splitting, on an active RIS, after pilots, on subcarriers or with a response of the elements only if
its author has allowed for that. So, unless the objective says that it handles the effect, it gets a problem and a
solution in which those arrays cannot be read. The same holds for a metric, and for the two hops of a channel that has
only cascades.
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
    "subcarriers": (
        "the links and the precoder have a first axis for the subcarriers, over which powers and rates are averaged",
        (*_THROUGH_SURFACE, "bs_ris", "direct", "precoder"),
    ),
    "response": (
        "the elements have problem.real_coefficients(reflect, transmit), and not the coefficients that were set",
        ("ris_user", "cascades", "as_cascades", "bs_ris"),
    ),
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
) -> tuple[Problem, Solution]:
    """The problem and the solution as the objective or the metric of this name may see them."""
    present = {
        "time_splitting": solution.time_share,
        "amplifier_noise": problem.amplifier_noise(solution),
        "pilot_overhead": problem.pilot_overhead,
        "subcarriers": problem.frequencies,
        "response": problem.response,
    }
    refusals: dict[str, str] = {}
    for effect, (missed, links) in _EFFECTS.items():
        if present[effect] is not None and effect not in handles:
            refusals = dict.fromkeys(links, _UNHANDLED.format(missed=missed, effect=effect)) | refusals
    absent = {hop: _ONLY_CASCADES for hop in ("ris_user", "bs_ris") if getattr(problem, hop) is None}
    if not (refusals or absent):
        return problem, solution
    subject = {"kind": kind, "name": name}
    extras = _ExtrasWithoutLinks(problem.extras, refusals, subject)
    seen: Any = _WithoutLinks(problem, absent | refusals, subject, extras=extras)
    return seen, cast(Solution, _WithoutPrecoder(solution, refusals, subject)) if "precoder" in refusals else solution


class _WithoutLinks:
    """Stands for a problem, but raises an error when one of the links is read."""

    __dataclass_fields__ = Problem.__dataclass_fields__  # so that `replace` gets the same refusal

    def __init__(self, original: Any, refusals: dict[str, str], subject: dict[str, str], **others: Any) -> None:
        vars(self).update(guarded_object=original, refusals=refusals, subject=subject, **others)

    def __getattribute__(self, name: str) -> Any:
        own = object.__getattribute__(self, "__dict__")
        if name == "__dict__":
            return own
        if name in own["refusals"]:
            owner = "solution" if name == "precoder" else "problem"
            raise StatementError(own["refusals"][name].format(used=f"{owner}.{name}", **own["subject"]))
        return own[name] if name in own else getattr(own["guarded_object"], name)


class _WithoutPrecoder(_WithoutLinks):
    """The same for a solution and its precoder."""

    __dataclass_fields__ = Solution.__dataclass_fields__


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
