"""The settings of a plan that a caption states, and the names of those of their values that have one."""

from pathlib import Path
from typing import Any

import numpy as np

from ..channels.custom import CustomChannel
from ..channels.files.reader import FileChannel
from ..channels.scenario import decibels
from ..config.trees import value_at
from ..config.words import FOR_THE_SUM_RATE
from ..model.features import FEATURES, OF_NETWORKS
from ..model.objectives import get_objective
from ..model.responses import IDEAL, get_response
from ..registry.algorithm import ANY_SURFACE
from .pilots import pilot_conditions
from .plans import Plan, target_is_no_sinr

_OF_A_FILE = ("channel.noise", "channel.noise_dbm")  # Its other keys only say how it is read.
_OF_A_BAND = ("carrier_ghz", "bandwidth_mhz", "delay_spread_ns")


def conditions(plan: Plan) -> dict[str, Any]:
    """The values of the keys that have an effect in this plan, apart from the point and the algorithms' options.

    They are read from a problem where a channel file or a channel model can have values of its own.
    """
    settings = plan.settings
    experiment = max(plan.experiments, key=lambda each: each.scenario.amplifier is not None)
    scenario, point = experiment.scenario, experiment.point
    drawn = scenario.draw(plan.source, point.seed, 0, point.n_antennas, point.n_elements)
    problem = scenario.pose(drawn, point.power_db, point.seed, 0).truth
    found: dict[str, Any] = {"user_antennas": problem.user_antennas, "csi_error_db": settings.csi_error_db}
    found[settings.target_key] = getattr(settings, settings.target_key) if problem.rate_targets is not None else None
    if problem.rate_targets is not None and target_is_no_sinr(settings, problem, plan.chosen.values()):
        found = found | {"sinr_target_db": None, "rate_target": np.round(settings.targets or 0, 3).tolist()}
    found["baselines"] = [name for name, each in plan.chosen.items() if FOR_THE_SUM_RATE in each.naming.details]
    found["weighted"] = bool(np.any(problem.weights != 1))
    if scenario.amplifier and (amplifier := problem.amplifier):
        found["amplifier.share"] = amplifier.share
        found["amplifier.noise_dbm"] = decibels(amplifier.noise)
        found["amplifier.max_gain_db"] = decibels(amplifier.max_gain)
    found |= pilot_conditions(settings, drawn.pilots, any(each.solver for each in plan.chosen.values()))
    found |= {"n_subcarriers": problem.n_subcarriers} if problem.is_wideband else {}
    found |= {"power_groups": problem.power_groups} if problem.power_groups > 1 else {}
    found |= {"response": problem.response} if problem.response else {}
    for feature in (FEATURES[name] for name in OF_NETWORKS):
        if unaware := [name for name, each in plan.chosen.items() if feature.design_for in each.naming.details]:
            found["designs"] = found.get("designs", {}) | {feature.design_for: unaware}
    for group in ("objective_options", "response_options"):  # Those given are stated along an axis of responses too.
        options = (getattr(problem, group) or getattr(settings, group)).items()
        found |= {f"{group}.{name}": value for name, value in options if isinstance(value, int | float | str)}
    if problem.is_wideband:  # The keys of the band matter only then, also at their defaults.
        found |= {f"channel.{key}": settings.channel[key] for key in _OF_A_BAND if key in settings.channel}
    found["channel"] = plan.source.name
    own = plan.source.options if isinstance(plan.source, CustomChannel) else {}
    found |= {f"channel.{name}": value for name, value in own.items() if isinstance(value, int | float | str)}
    for key in sorted(key for key in settings.given if key.startswith("channel.") and key != "channel.name"):
        value = value_at(settings.channel, key.removeprefix("channel."))
        if not isinstance(value, dict) and (plan.source.name != "file" or key in _OF_A_FILE):
            found[key] = value
    if problem.is_wideband:  # A model's own key for their number would state it twice.
        found.pop("channel.n_subcarriers", None)
    if isinstance(plan.source, FileChannel):
        found["channel.path"], weights = settings.channel["path"], plan.source.contents.weights
        if weights is not None:  # A file may have one set of weights, or one for each realization.
            scored = np.atleast_2d(weights)[: plan.realizations, : problem.n_users]
            found["weighted"] = bool(np.any(scored != 1))
            found["weights"] = scored[0].tolist() if found["weighted"] and np.all(scored == scored[0]) else None
    return found


def value_labels(plan: Plan, conditions: dict[str, Any]) -> dict[str, str]:
    """By key, the label of the objective, response, algorithm, surface or file that its value names."""
    labels = {"objective": get_objective(plan.settings.objective).label}
    if (response := plan.settings.response or conditions.get("response")) is not None:
        labels["response"] = "ideal elements" if response == IDEAL else get_response(response).label
    if plan.source.name == "file":
        labels["channel.path"] = Path(plan.settings.channel["path"]).name
    for name, chosen in plan.chosen.items():
        if name in plan.settings.variants:
            labels[f"variants.{name}"] = chosen.algorithm.label
        if chosen.algorithm.surface == ANY_SURFACE:
            labels[f"options.{name}.surface"] = chosen.hardware.label
        if chosen.solver:
            labels["pilots.solver"] = chosen.solver.entry.label
    if "reference" in plan.axes:
        labels["reference"] = plan.chosen[plan.reference].entry.label
    return labels
