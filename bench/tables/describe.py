"""Makes the manifest of a run from its plans."""

from ..config.words import in_words
from ..machine import provenance
from ..model.definitions import is_decibels
from ..model.objectives import get_objective
from ..plan.conditions import conditions, value_labels
from ..plan.naming import Naming, common_naming
from ..plan.plans import Plan
from ..store.experiments import digest
from .manifest import CONTEXT, VERSION_1, Manifest


def describe(plan: Plan, sweep: str) -> Manifest:
    """The manifest of one plan's folder."""
    config = plan.settings.model_dump(mode="json") | {"channel": plan.channel.settings, "shard": None}
    for axis in plan.experiments[0].point._fields:
        values = list(dict.fromkeys(getattr(experiment.point, axis) for experiment in plan.experiments))
        config[axis] = values if len(values) > 1 else values[0]
    objective = get_objective(plan.settings.objective)
    unit = plan.source.power_unit if objective.name == "min_power" else objective.unit
    layout = plan.source.layout(plan.experiments[0].point.seed, 0, plan.settings.n_users)
    further = sorted(
        {key for experiment in plan.experiments for key in experiment.scenario.identity()}
        - {*VERSION_1["scenario"], "baseline"}
    )
    stated = config | {
        "rate_target": plan.settings.targets,
        "overrides": sorted({key for experiment in plan.experiments for key in experiment.scenario.overrides}),
    }
    is_new = further or objective.extra_streams or any(each.hardware.connected for each in plan.chosen.values())
    described = {"name": objective.name, "label": objective.label, "unit": unit, "maximise": objective.maximise}
    if objective.logarithmic != is_decibels(unit):  # Otherwise it is left out, as in the earlier releases' manifests.
        described["logarithmic"] = objective.logarithmic
    if objective.variables:
        described["variables"] = {name: type(each).__name__ for name, each in objective.variables.items()}
        described["links"] = objective.links is not None
    added = {
        "objective": described,
        "has_targets": plan.constrained,
        "scenario": {key: stated[key] for key in [*VERSION_1["scenario"], *further]},
        "ceiling": plan.settings.ceiling,
        "axes": {},
        "parts": {},
    }
    if any(entry.network for entry in plan.entries) or plan.settings.n_subcarriers:
        version = 5
    elif objective.variables or plan.has_pilots:
        version = 4
    elif is_new:
        version = 3
    else:
        version = 1 if added == VERSION_1 else 2
    for_captions = conditions(plan)
    return {
        "format_version": version,
        "sweep": sweep,
        "realizations": plan.realizations,
        "reference": plan.reference,
        "power_unit": plan.source.power_unit,
        "sides": plan.sides.tolist(),
        "layout": layout and layout._asdict(),
        "channel_fingerprint": plan.channel.fingerprint,
        **added,
        "metrics": [each.described for each in plan.metrics],
        "conditions": for_captions,
        "value_labels": value_labels(plan, for_captions),
        **provenance(),
        "config": config,
        "algorithms": {name: each.described for name, each in plan.chosen.items()},
        "cells": {
            experiment.key: {
                "algorithm": experiment.entry.name,
                **experiment.point._asdict(),
                "count": experiment.count,
            }
            for experiment in plan.experiments
        },
    }


def describe_whole(plans: list[Plan], sweep: str) -> Manifest:
    """The manifest of the folder that joins the subfolders of these plans."""
    whole, parts, version = describe(plans[0], sweep), {}, 2
    experiments: Manifest = {}
    algorithms: Manifest = {}
    metrics = {each.name: each.described for plan in plans for each in plan.metrics}
    namings: dict[str, list[Naming]] = {}
    for plan in plans:
        own = describe(plan, sweep)
        version = max(version, own["format_version"])
        parts[plan.folder.name] = {"axes": plan.axes, **{key: own[key] for key in CONTEXT}}
        experiments |= {f"{plan.folder.name}/{key}": experiment for key, experiment in own["cells"].items()}
        for name, chosen in plan.chosen.items():
            algorithms[name] = {
                key: each for key, each in chosen.described.items() if key not in chosen.naming.described
            }
            namings.setdefault(name, []).append(chosen.naming)
    for name, each in algorithms.items():
        each |= common_naming(namings[name], "" if each["algorithm"] == name else in_words(name)).described
    axes = {key: list({repr(plan.axes[key]): plan.axes[key] for plan in plans}.values()) for key in plans[0].axes}
    channels = digest(sorted({plan.channel.fingerprint for plan in plans}))
    changes = {
        "axes": axes,
        "parts": parts,
        "metrics": list(metrics.values()),
        "cells": experiments,
        "algorithms": algorithms,
        "channel_fingerprint": channels,
    }
    return whole | changes | {"format_version": version}
