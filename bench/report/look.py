"""How a run's curves and axes are named, chosen and styled."""

import json
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import pandas as pd

from ..config import words
from ..config.settings import Presentation
from ..model.errors import BenchError, unknown
from ..tables.manifest import Manifest
from ..tables.outcomes import outcomes
from ..tables.read import RunTables
from ..tables.text import shown
from .labels import mathematical, plain, symbol
from .styles import LINES, Style, styles_for

CEILING = "ceiling"
_WEIGHTED = {"sum_rate": "Weighted sum rate", "max_min_rate": "Smallest ratio of rate to weight"}
CHANNELS = {"paper": "Fitted model", "rician": "Rician", "umi": "3GPP UMi", "raytraced": "Ray tracing"}


class Look:
    """The labels and the styles of one run, with the user's choices applied. `others` are drawn beside its own."""

    def __init__(self, results: RunTables, others: Iterable[str] = ()) -> None:
        self.results = results
        self.keys = Presentation.parse(results.presentation or results.stored_presentation)
        self._styles = styles_for([*results.manifest["algorithms"], *others, CEILING])

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """For each algorithm and point, how its solves have ended."""
        return outcomes(self.results, self.results.runs)

    def contexts(self, rows: pd.DataFrame) -> list[Manifest]:
        """The manifest as it holds in each subfolder that these rows are from."""
        manifest = self.results.manifest
        return (
            [manifest | manifest["parts"][name] for name in rows.subfolder.unique()]
            if manifest["parts"]
            else [manifest]
        )

    def affected_by(self, key: str) -> set[str]:
        """The algorithms whose solves differ between the values of a swept key."""
        return self._affected.get(key, {*self.results.manifest["algorithms"], CEILING})

    @cached_property
    def _affected(self) -> dict[str, set[str]]:
        """For each swept key, the algorithms whose results it changes.

        They are found from the names of the experiments, which hold a digest of all that decides the results.
        """
        manifest = self.results.manifest
        solves: dict[tuple[str, str], set[object]] = {}  # by subfolder and algorithm
        for path, cell in manifest["cells"].items() if manifest["parts"] else ():
            folder, _, experiment = path.rpartition("/")
            name = CEILING if cell["algorithm"].startswith("+") else cell["algorithm"]
            solves.setdefault((folder, name), set()).add((experiment, cell["count"]))
        found = {}
        for key in manifest["axes"]:
            versions: dict[tuple[str, str], set[object]] = {}  # by algorithm and the values of the other keys
            for (folder, name), own in solves.items():
                others = repr([each for other, each in manifest["parts"][folder]["axes"].items() if other != key])
                versions.setdefault((name, others), set()).add(frozenset(own))
            found[key] = {name for (name, _), seen in versions.items() if len(seen) > 1}
        return found

    def owner(self, key: str) -> str:
        """The algorithm to which a key belongs, if there is one."""
        group, *rest = key.split(".")
        return rest[0] if rest and group in ("options", "variants", "caps", "max_elements") else ""

    def methods_of(self, variant: str) -> str:
        """The algorithms that a variant stands for along an axis, as its label lists them."""
        return " or ".join(self._value_labels.get(f"variants.{variant}", {}).values())

    def objective(self, context: Manifest) -> str:
        """The objective's label. That of a shipped one says so if the users have weights."""
        objective, is_weighted = context["objective"], context.get("conditions", {}).get("weighted")
        return _WEIGHTED.get(objective["name"] if is_weighted else "", plain(objective["label"]))

    def value_label(self, context: Manifest) -> str:
        """The objective's label with its unit, for an axis."""
        unit = plain(context["objective"]["unit"])
        return self.objective(context) + (f" ({unit})" if unit else "")

    def label_ending(self, name: str, counts: Iterable[int], timed: bool) -> str:
        """What follows a label: its numbers of realizations if they are given, and a mark on self-reported times."""
        ordered = sorted(set(map(int, counts)))
        ending = f" (n={' to '.join(map(str, dict.fromkeys(ordered[:1] + ordered[-1:])))})" if ordered else ""
        timing = self.results.manifest["algorithms"].get(name, {}).get("timing")
        return ending + (" (self-reported)" if timed and timing == "self-reported" else "")

    def check(self, known: list[str]) -> None:
        """Refuse a key of the caller's that names an algorithm which the run does not have."""
        for key in ("curves", "labels", "styles", "notes", "math_labels", "axis_labels"):
            choices = ([*known, CEILING] if key != "axis_labels" else []) + [*self.results.axes, "y"] * key.endswith(
                "_labels"
            )
            for name in set(getattr(self.keys, key) or ()) - set(self.results.manifest["config"].get(key) or ()):
                if name not in choices:
                    raise BenchError(f"{key}: {unknown('name', name, choices)}")

    def curves(self, present: Any) -> list[str]:
        """Those of the present algorithms that are to be drawn, in their order."""
        listed = list(dict.fromkeys(present))
        return listed if self.keys.curves is None else [name for name in self.keys.curves if name in listed]

    def label(self, name: str, default: str | None = None) -> str:
        """An algorithm's name in figures."""
        if name in self.keys.math_labels:
            return mathematical(self.keys.math_labels[name])
        return plain(self.keys.labels.get(name, default or self.results.label(name)))

    def style(self, name: str) -> Style:
        """An algorithm's colour, marker and dashes."""
        style, own = self._styles[name], self.keys.styles.get(name)
        if own is None:
            return style
        from matplotlib.colors import is_color_like, to_hex

        if own.colour and not is_color_like(own.colour):
            raise BenchError(f"styles.{name}.colour={own.colour} is no colour. Use a name such as red, or #RRGGBB.")
        colour = to_hex(own.colour) if own.colour else style.colour
        marker = (own.marker or style.marker).replace("none", "")
        return Style(colour, marker, LINES.get(own.line or "", style.dashes), style.filled)

    def axis(self, key: str, default: str) -> str:
        """The user's label for the axis of a key, or else the default."""
        if key in self.keys.math_labels:
            return mathematical(self.keys.math_labels[key])
        return plain(self.keys.axis_labels.get(key, default))

    def quantity(self, key: str, context: Manifest) -> words.Quantity:
        """What a key stands for in this run."""
        about = words.quantity(key)
        if key == "power_db" and _is_least_power(context["objective"]):
            about = words.Quantity("power budget", about.unit)
        return about._replace(unit=about.unit.replace(words.POWER, context["power_unit"]))

    def title(self, key: str, context: Manifest) -> str:
        """The label for the axis of a swept key, with its unit or its symbol."""
        about = self.quantity(key, context)
        ending = f" ({about.unit})" if about.unit else f", {symbol(about.symbol)}" if about.symbol else ""
        return self.axis(key, "") or words.capitalised(plain(about.name)) + ending

    def value(self, key: str, value: Any, context: Manifest) -> str:
        """One value of a swept key as a short label, such as `P = 20 dB`, `2 bits` or `mode switching`."""
        about, value = self.quantity(key, context), from_cell(value)
        if label := self.name_of(key, value):
            return label
        if value is not None and about.symbol:
            return f"{symbol(about.symbol)} = {plain(words.amount(key, value, context['power_unit']))}"
        phrase = words.short_phrase(key, value, context["power_unit"])
        return plain(phrase.replace(words.quantity(key).name, about.name))

    def tick(self, key: str, value: Any) -> str:
        """One value of a key that is no number, as a label on that key's axis."""
        about, value = words.quantity(key), from_cell(value)
        text = self.name_of(key, value) or plain(words.short_phrase(key, value)).removeprefix(
            f"{about.counts or about.name} "
        )
        return words.capitalised(text)

    def name_of(self, key: str, value: Any) -> str:
        """The label of the objective, surface, algorithm or channel that a value names, if it names one."""
        if key == "channel":
            return CHANNELS.get(value) or plain(words.in_words(str(value)))
        if key == "objective" and key not in self._value_labels:
            return plain(self.results.manifest["objective"]["label"])
        return self._value_labels.get(key, {}).get(shown(value), "")

    @cached_property
    def _value_labels(self) -> dict[str, dict[str, str]]:
        """By swept key, the label of each value. Where two values have the same label, their names are added."""
        found: dict[str, dict[str, str]] = {}
        for part in self.results.manifest["parts"].values():
            labels = {"objective": part["objective"]["label"]} | part.get("value_labels", {})
            for key in labels.keys() & part["axes"].keys():
                found.setdefault(key, {})[shown(part["axes"][key])] = plain(labels[key])
        return {
            key: {
                value: label if list(labels.values()).count(label) == 1 else f"{label}, {plain(words.in_words(value))}"
                for value, label in labels.items()
            }
            for key, labels in found.items()
        }


def from_cell(value: Any) -> Any:
    """The value of a key that a cell of a table holds."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, str) and (value.startswith(("[", "{")) or value in ("True", "False")):
        with suppress(ValueError):
            return json.loads(value.lower() if value.isalpha() else value)
    return None if value != value else value


def _is_least_power(objective: Manifest) -> bool:
    """Whether the objective is a transmit power, of which the key `power_db` is then only the limit."""
    label = objective["label"].lower()
    return label.startswith("transmit power") or (label.endswith("power") and not objective["maximise"])
