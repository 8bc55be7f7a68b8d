"""The sentences of a caption on the settings that hold throughout a figure."""

from typing import Any

import pandas as pd

from ..config import words
from ..model.fields import leaves
from ..tables.manifest import Manifest
from .labels import plain, symbol
from .look import Look, from_cell

_SIZES = ("n_antennas", "n_users", "user_antennas", "n_elements", "n_subcarriers")
_CHANNELS = {
    "paper": "follow a model that is fitted to the Element-STAR paper",
    "rician": "have Rician fading",
    "umi": "follow the urban micro model of 3GPP TR 38.901",
    "raytraced": "are ray-traced",
    "suite": "are instances of the test suite",
}
# At these values, a key goes without saying.
_NEUTRAL = {"user_antennas": 1, "pilots.refresh": False, "power_groups": 1}
_STATED_ELSEWHERE = (
    "n_users",
    "realizations",
    "reference",
    "algorithms",
    "baselines",
    "plugins",
    "weighted",
    "designs",
)
_NULL_IS_STATED = ("amplifier.share", "pilots.coherence", "pilots.power_db")


def listed(items: list[str]) -> str:
    """Items as they are listed in a sentence."""
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def setting_sentences(look: Look, rows: pd.DataFrame, names: list[str]) -> list[str]:
    """The sentences on the sizes, the power, the channel and any pilots, as far as they are the same in all rows.

    An algorithm's own key is stated only if it changes one of the algorithms `names`.
    """
    context, fixed = look.results.context(rows), _fixed_values(look, rows)
    fixed = {key: value for key, value in fixed.items() if not look.owner(key) or look.affected_by(key) & set(names)}
    if fixed.get("channel") == "suite":  # Each of its instances has its own budget.
        fixed.pop("power_db", None)
    channel = fixed.pop("channel", None)
    path, solver = fixed.pop("channel.path", None), fixed.pop("pilots.solver", None)
    fixed.pop("objective", None)
    groups: dict[str, list[str]] = {"": [], "channel": [], "pilots": []}
    for key in sorted(fixed, key=lambda key: _SIZES.index(key) if key in _SIZES else len(_SIZES)):
        group = key.partition(".")[0]
        groups[group if group in groups else ""].append(_phrase(look, key, fixed[key], context))
    sentences = [f"The setting has {listed(groups[''])}."] if groups[""] else []
    if channel is not None:
        file = plain(str(path or "")).rstrip("/").rpartition("/")[2]
        own = (
            f"are read from {file or 'files'}"
            if channel == "file"
            else f"follow the model “{look.name_of('channel', channel)}”"
        )
        details = f", with {listed(groups['channel'])}" if groups["channel"] else ""
        sentences.append(f"The channels {_CHANNELS.get(channel, own)}{details}.")
    elif groups["channel"]:
        sentences.append(f"The channels have {listed(groups['channel'])}.")
    if groups["pilots"]:
        sentences.append(f"The methods that estimate the channel have {listed(groups['pilots'])}.")
    if solver:
        label = context.get("value_labels", {}).get("pilots.solver") or look.results.label(solver)
        sentences.append(f"An estimate is passed to {plain(label)} for the design.")
    return sentences


def _phrase(look: Look, key: str, value: Any, context: Manifest) -> str:
    about = look.quantity(key, context)
    text = plain(words.long_phrase(key, value, context["power_unit"]).replace(words.quantity(key).name, about.name))
    if key == "seed":
        return f"the random seed {value}"
    if key == "response" and (label := context.get("value_labels", {}).get(key)):
        return plain(label)
    if key == "pilots.slots" and value is not None:
        return f"at most {symbol(about.symbol)} = {text}"
    if about.symbol and about.counts and value is not None:
        return f"{symbol(about.symbol)} = {text}"
    owner = look.owner(key)
    if key.startswith("variants."):
        return f"the method {look.name_of(key, value) or text}"
    return (look.name_of(key, value) or text) + (f" for {look.label(owner)}" if owner else "")


def _fixed_values(look: Look, rows: pd.DataFrame) -> dict[str, Any]:
    """The keys that have one value in all these rows, and that are worth stating."""
    results = look.results
    manifest = results.manifest
    parts = [manifest["parts"][name] for name in rows.subfolder.unique()] if manifest["parts"] else [{"axes": {}}]
    first, *others = (_conditions(manifest | part) | part["axes"] for part in parts)
    fixed = {key: value for key, value in first.items() if all(each.get(key, ...) == value for each in others)}
    summary = results.summary.merge(results.points_of(rows))
    at_points = {
        key: from_cell(summary[key].iloc[0])
        for key in ("n_antennas", "n_users", "n_elements", "power_db", *(["seed"] if "seed" in results.axes else []))
        if summary[key].nunique() == 1
    }
    stated = {
        key: value
        for key, value in fixed.items()
        if value != _NEUTRAL.get(key, ...)
        and (value is not None or key in _NULL_IS_STATED or key in manifest["axes"])
        and key not in _STATED_ELSEWHERE
    }
    return at_points | stated


def _conditions(context: Manifest) -> dict[str, Any]:
    """The settings of one folder. For a manifest from before version 0.5, they are those that it is sure of."""
    if "conditions" in context:
        return context["conditions"]
    scenario, channel = context["scenario"], context["config"]["channel"]
    keys = ("user_antennas", "csi_error_db", "pilots", "objective_options", *(["rate_target"] * context["has_targets"]))
    found = dict(leaves({key: scenario[key] for key in keys if key in scenario}))
    return found | {"channel": channel["name"], "channel.path": channel.get("path")}
