"""The table of all that sets a solve apart from the plain sum-rate problem, and of the pairs that cannot be combined.

A feature is declared here and nowhere else. `registry.gate` applies the table to every call of an algorithm, the
manual's table of combinations is generated from it, and tests/identities tries every pair of its rows.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from . import reductions
from .definitions import get_objective
from .errors import StatementError
from .hardware import Surface
from .problem import Problem


@dataclass(frozen=True)
class Feature:
    """One row of the table.

    Attributes:
        words: Its name in a sentence.
        cure: The sentence that says how to do without it.
        present: Whether a problem on some hardware has it. Without this function it is a circumstance of the solve,
            such as what the method knows, and the caller names it.
        example: The keys of a run that switch it on. Those under `channel.`, `surface.` and `own.` are for the channel
            model, the hardware and the objective of tests/identities/plugin.py.
        neutral: Keys with which it is switched on, but must change no result. Not every feature has such keys.
        only_restricts: Whether a good solver can only do worse with it than without it.
        implies: The features that come with it.
        needs_declaring: Whether an algorithm would misread the problem unless it lists the feature in `takes=`.
        reduce: The function that makes a problem without it, for an algorithm that does not take it.
        otherwise: What becomes of an algorithm that does not list it, for the manual.
        design_for: The words in the label of such an algorithm, if its design then ignores the feature.
    """

    words: str
    cure: str
    present: Callable[[Problem, Surface], object] | None
    example: Mapping[str, Any]
    neutral: Mapping[str, Any] | None = None
    only_restricts: bool = False
    implies: tuple[str, ...] = ()
    needs_declaring: bool = False
    reduce: reductions.Reduction | None = None
    otherwise: str = ""
    design_for: str = ""


_OTHER_OBJECTIVE = "Choose another objective."
_OTHER_SURFACE = "Choose an algorithm or a pilots.solver for another surface."
_EXACT_PILOTS = {"pilots.slots": 20, "pilots.power_db": 200}
_FEW_PILOTS = {"pilots.slots": 6, "pilots.power_db": 200}

# The gate applies the reductions in this order.
FEATURES: dict[str, Feature] = {
    "weights": Feature(
        "unequal weights",
        "Set the weights to 1.",
        lambda problem, _: set(problem.weights.tolist()) != {1.0},
        example={"channel.weights": [1.5, 0.75]},
        neutral={"channel.weights": [1.0, 1.0]},
    ),
    "rate_targets": Feature(
        "rate targets",
        "Set rate_target=null.",
        lambda problem, _: problem.rate_targets is not None,
        example={"rate_target": 0.25},
        neutral={"rate_target": 0.0},
        only_restricts=True,
    ),
    "max_min_rate": Feature(
        "max-min fairness",
        _OTHER_OBJECTIVE,
        lambda problem, _: problem.objective == "max_min_rate",
        example={"objective": "max_min_rate"},
    ),
    "min_power": Feature(
        "power minimisation",
        _OTHER_OBJECTIVE,
        lambda problem, _: problem.objective == "min_power",
        example={"objective": "min_power", "rate_target": 0.25},
        implies=("rate_targets",),
    ),
    "own_objective": Feature(
        "an objective of your own",
        _OTHER_OBJECTIVE,
        lambda problem, _: not get_objective(problem.objective).is_shipped,
        example={"objective": "own", "own.beam": 0.5},
        neutral={"objective": "own"},
    ),
    "receivers": Feature(
        "further receivers",
        "Remove channel.receivers.",
        lambda problem, _: problem.extras and any(name.endswith("_ris_user") for name in problem.extras),
        example={"objective": "own", "channel.eavesdropper": 1.0},
        neutral={"objective": "own", "channel.eavesdropper": 0.0},
        implies=("own_objective",),
    ),
    "extra_streams": Feature(
        "extra streams",
        _OTHER_OBJECTIVE,
        lambda problem, _: get_objective(problem.objective).extra_streams,
        example={"objective": "own", "own.extra_streams": 1},
        neutral={"objective": "own", "own.extra_streams": 1},
        implies=("own_objective",),
    ),
    "variables": Feature(
        "variables of your own",
        _OTHER_OBJECTIVE,
        lambda problem, _: get_objective(problem.objective).variables,
        example={"objective": "own", "own.variables": "free"},
        neutral={"objective": "own", "own.variables": "pinned"},
        implies=("own_objective",),
    ),
    "links": Feature(
        "a channel that depends on variables",
        _OTHER_OBJECTIVE,
        lambda problem, _: get_objective(problem.objective).links,
        example={"objective": "own", "own.links": "free"},
        neutral={"objective": "own", "own.links": "pinned"},
        implies=("own_objective", "variables"),
    ),
    "baseline": Feature(
        "a sum-rate baseline",
        "Take it out of baselines.",
        None,
        example={"baseline": True},
        only_restricts=True,
        reduce=reductions.for_the_sum_rate,
    ),
    "response": Feature(
        "a response of the elements",
        "Set response=ideal.",
        lambda problem, _: problem.response,
        example={"response": "practical"},
        neutral={"response": "practical", "response_options.least_amplitude": 1.0},
        needs_declaring=True,
        reduce=reductions.to_ideal_elements,
        otherwise="It sets the surface for ideal elements, and is called again for the precoder on the real ones. Its "
        "label and the summary say so.",
        design_for="for ideal elements",
    ),
    "power_groups": Feature(
        "a budget for each group of antennas",
        "Set power_groups=1.",
        lambda problem, _: problem.power_groups > 1,
        example={"power_groups": 3},
        neutral={"power_groups": 1},
        only_restricts=True,
        needs_declaring=True,
        reduce=reductions.to_one_budget,
        otherwise="It is refused, unless it is listed in `baselines`. Its precoder for one budget is then scaled down "
        "until every group keeps its own.",
        design_for="scaled to the budgets",
    ),
    "subcarriers": Feature(
        "subcarriers",
        "Set n_subcarriers=null.",
        lambda problem, _: problem.is_wideband,
        example={"n_subcarriers": 3},
        neutral={"n_subcarriers": 1},
        needs_declaring=True,
        reduce=reductions.to_narrowband,
        otherwise="With more than one it is refused, unless it is listed in `baselines`. It then sets the surface for "
        "the centre subcarrier, and is called again for the precoder of each subcarrier, at equal powers.",
        design_for="for the centre subcarrier",
    ),
    "user_antennas": Feature(
        "users with several antennas (multi-user MIMO)",
        "Set user_antennas=1.",
        lambda problem, _: problem.user_antennas > 1,
        example={"user_antennas": 2},
        neutral={"user_antennas": 1},
        needs_declaring=True,
        otherwise="It is refused.",
    ),
    "cascades": Feature(
        "a channel given as cascades",
        "Give the channel as ris_user and bs_ris.",
        lambda problem, _: problem.cascades is not None,
        example={"channel.rank": 2},
        neutral={"channel.rank": 1},
        needs_declaring=True,
        reduce=reductions.to_two_hops,
        otherwise="Cascades of rank one are factored into two hops. Others are approximated by two hops for the "
        "surface, and the algorithm is called again for the precoder. The summary says so.",
    ),
    "fixed_surface": Feature(
        "a fixed surface",
        "Set fixed_surface=None.",
        lambda problem, _: problem.fixed_surface is not None,
        example={"channel.fixed_surface": True},
        only_restricts=True,
        needs_declaring=True,
        reduce=reductions.into_direct_links,
        otherwise="The paths over the surface become a part of the direct links. Where that would change the "
        "objective's value, as on an active RIS, it is refused. In a refresh, the summary says so instead.",
    ),
    "pilot_overhead": Feature(
        "a given pilot overhead",
        "Set pilot_overhead=None.",
        lambda problem, _: problem.pilot_overhead is not None,
        example={"channel.pilot_overhead": 0.25},
        neutral={"channel.pilot_overhead": 0.0},
        only_restricts=True,
        needs_declaring=True,
        reduce=reductions.into_rate_targets,
        otherwise="Under a shipped objective, the rate targets are raised in its place. Under your own, the problem is "
        "passed on as it is, and the summary says so.",
    ),
    "time_splitting": Feature(
        "time splitting",
        _OTHER_SURFACE,
        lambda _, hardware: hardware.time_split,
        example={"surface.time_split": True},
    ),
    "connected": Feature(
        "a beyond-diagonal RIS",
        _OTHER_SURFACE,
        lambda _, hardware: hardware.connected,
        example={"surface.group_size": 2},
        neutral={"surface.group_size": 1},
    ),
    "amplifier": Feature(
        "an active RIS",
        _OTHER_SURFACE,
        lambda _, hardware: hardware.amplifies,
        example={"surface.amplifies": True},
    ),
    "csi_error": Feature(
        "an added CSI error",
        "Set csi_error_db=null.",
        None,
        example={"csi_error_db": -15},
        neutral={"csi_error_db": -300},
        only_restricts=True,
    ),
    "pilots": Feature(
        "estimation from pilots",
        "Choose a method that knows the channel.",
        None,
        example=_FEW_PILOTS,
        neutral=_EXACT_PILOTS,
        only_restricts=True,
    ),
    "refresh": Feature(
        "a refresh of the precoder",
        "Set pilots.refresh=false.",
        None,
        example=_FEW_PILOTS | {"pilots.refresh": True},
        neutral=_EXACT_PILOTS | {"pilots.refresh": True},
        implies=("pilots",),
    ),
    "coherence": Feature(
        "a finite coherence block",
        "Set pilots.coherence=null.",
        None,
        example=_FEW_PILOTS | {"pilots.coherence": 40},
        neutral=_EXACT_PILOTS | {"pilots.coherence": 10**12},
        only_restricts=True,
        implies=("pilots",),
    ),
    "ceiling": Feature(
        "the upper bound",
        "Set ceiling=false.",
        None,
        example={"ceiling": True},
        neutral={"ceiling": True},
    ),
}

_DIAGONAL_ONLY = "pilots are modelled for passive diagonal surfaces only"
OF_NETWORKS = ("subcarriers", "power_groups", "response")
_NOT_IN_NETWORKS = {
    "connected": "that is modelled for passive diagonal surfaces only",
    "amplifier": "that is modelled for passive diagonal surfaces only",
    "pilots": "pilots are modelled for one subcarrier, one budget and ideal elements",
    "ceiling": "the upper bound is for one subcarrier, one budget and ideal elements",
}
_NO_BOUND = "no upper bound covers a surface that amplifies or splits time"
# The pairs that cannot be combined, each with the reason. A message gives the cure of the second.
CONFLICTS: dict[tuple[str, str], str] = {
    ("pilots", "connected"): _DIAGONAL_ONLY,
    ("pilots", "amplifier"): _DIAGONAL_ONLY,
    ("pilots", "user_antennas"): "pilots are modelled for single-antenna users",
    ("pilots", "links"): "there is no one channel to estimate",
    ("pilots", "csi_error"): "they are two models of imperfect CSI",
    ("fixed_surface", "pilots"): "an estimator must be free to set the surface",
    ("pilot_overhead", "coherence"): "each of them sets the share of the time that pilots take",
    ("links", "csi_error"): "an algorithm could compute the true channel from the variables",
    ("cascades", "csi_error"): "that error is modelled on ris_user, which such a channel lacks",
    ("cascades", "connected"): "a cascade describes the path over one element, not that between two",
    ("cascades", "amplifier"): "an amplifier needs the gain of each hop, and a cascade holds only their product",
    ("amplifier", "time_splitting"): "the referee has no model of an amplifier's noise and power in time slots",
    ("amplifier", "connected"): "the referee has no model of an amplifier's noise and power in connected groups",
    ("links", "ceiling"): "the bound holds for one channel only",
    ("own_objective", "ceiling"): "the certified bound covers only sum_rate, max_min_rate and min_power",
    ("cascades", "ceiling"): "the proof of the bound needs the two hops",
    ("time_splitting", "ceiling"): _NO_BOUND,
    ("amplifier", "ceiling"): _NO_BOUND,
    ("subcarriers", "csi_error"): "that error is modelled for one subcarrier",
    ("subcarriers", "cascades"): "a wideband channel is modelled as two hops",
    **{(name, other): reason for name in OF_NETWORKS for other, reason in _NOT_IN_NETWORKS.items()},
}
OF_HARDWARE = tuple(name for name, feature in FEATURES.items() if feature.cure == _OTHER_SURFACE)
DECLARED = tuple(name for name, feature in FEATURES.items() if feature.needs_declaring)


def with_implied(names: Iterable[str]) -> frozenset[str]:
    """These features, and those that come with them."""
    return frozenset(each for name in names for each in (name, *FEATURES[name].implies))


def conflict_among(features: Collection[str]) -> tuple[str, str] | None:
    """The first pair of these features that cannot be combined, if there is one."""
    return next((pair for pair in CONFLICTS if pair[0] in features and pair[1] in features), None)


def features_of(problem: Problem, hardware: Surface, among: Iterable[str] = FEATURES) -> frozenset[str]:
    """The names of the features that the problem has on this hardware."""
    return frozenset([name for name in among if (present := FEATURES[name].present) and present(problem, hardware)])


def refuse_conflicts(features: Collection[str], who: str, hardware: Surface | None = None) -> None:
    """Raise an error that names both features of the first pair that cannot be combined."""
    if pair := conflict_among(features):
        (one, other), reason = (FEATURES[name] for name in pair), CONFLICTS[pair]
        reason += f", but its surface is '{hardware.name}'" if hardware and set(pair) & set(OF_HARDWARE) else ""
        raise StatementError(f"{who} cannot combine {one.words} with {other.words}: {reason}. {other.cure}")
