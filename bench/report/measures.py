"""The columns of summary.csv that can be drawn along an axis, and what a caption says about each."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ..config.words import within_sentence
from ..model.reductions import ON_TWO_HOPS
from ..tables.manifest import Manifest, metrics_of
from .captions import (
    caption,
    named,
    objective_in_words,
    objective_sentences,
    outcome_sentences,
    realizations,
    timing_sentences,
)
from .chart import Series
from .conditions import listed
from .facets import facets
from .labels import plain
from .look import CEILING, Look


class Measure(NamedTuple):
    """A column of the summary that can be drawn, with its labels and its scale."""

    column: str
    n_column: str
    y_label: str
    subject: str  # what a caption calls it
    statistic: str = "the mean over {count}"  # what one point is
    factor: int = 1
    scale: Literal["linear", "log", "asinh"] = "linear"
    of_met: bool = True  # whether it counts only the solves that met their targets
    of_the_design: bool = True  # False for a measure of the estimation, on which the solver has no effect


_PAIRED = "the mean of the differences on {count}"
MEASURES = {
    "rate": Measure("value", "n", "{Value}{unit}", "{value}"),
    "difference": Measure(
        "difference",
        "n_paired",
        "Difference{to}{step}",
        "the difference to {reference} in {value}",
        _PAIRED,
        1,
        "asinh",
    ),
    "loss": Measure(
        "difference",
        "n_paired",
        "Loss{against}{step}",
        "the loss relative to {reference} in {value}",
        _PAIRED,
        -1,
        "asinh",
    ),
    "gap": Measure(
        "gap_percent",
        "n",
        "Gap to the best (%)",
        "the gap in {value} to the best method of the run on the same realization",
        scale="asinh",
    ),
    "met": Measure(
        "share_met",
        "n_planned",
        "Targets met (%)",
        "the share of solves that met all targets and constraints",
        "the share among {count}",
        100,
        of_met=False,
    ),
    "share": Measure(
        "proven_share", "n", "Proven share of the optimum (%)", "{value} as a share of its certified bound", factor=100
    ),
    "time": Measure(
        "median_runtime_s",
        "n_answered",
        "Median time per solve (s)",
        "the time per solve",
        "the median over {count}",
        scale="log",
        of_met=False,
    ),
    "memory": Measure(
        "peak_memory_mb",
        "n",
        "Peak memory (MB)",
        "the peak memory of a solve",
        "the peak of a fresh process, with its libraries, on {count}",
        scale="log",
        of_met=False,
    ),
}


def measure_of(look: Look, kind: str) -> Measure:
    """The measure of a kind of figure, which is one of MEASURES or a metric of the run."""
    if kind in MEASURES:
        return MEASURES[kind]
    metric = next(each for each in metrics_of(look.results.manifest) if each.name == kind)
    label = metric.label + (f" ({metric.unit})" if metric.unit else "")
    subject = metric.subject or f"the metric “{metric.label}”"
    y_label, subject = (plain(text).replace("{", "{{").replace("}", "}}") for text in (label, subject))
    statistic = f"the {metric.statistic} over {{count}}" + (
        ", taken before the logarithm" if metric.in_decibels else ""
    )
    counted = f"n_{kind}" if f"n_{kind}" in look.results.summary else "n_answered"
    about = {"of_met": metric.of_the_design, "of_the_design": metric.of_the_design}
    return Measure(metric.column, counted, y_label, subject, statistic, 1, "linear", **about)


def after_overhead(look: Look, rows: pd.DataFrame) -> bool:
    """Whether the pilots' overhead is charged in any of these rows."""
    if "pilots.coherence" in rows:
        return "slots_used" in rows and bool((rows["pilots.coherence"].notna() & rows.slots_used.notna()).any())
    stated = (each.get("conditions", {}).get("pilots.coherence") for each in look.contexts(rows))
    return any(stated) or bool((look.results.manifest["scenario"].get("pilots") or {}).get("coherence"))


def label_ending(look: Look, kind: str, rows: pd.DataFrame) -> str:
    """What follows the label of one algorithm whose rows of the summary are drawn, such as " (n=3)"."""
    measure = measure_of(look, kind)
    rows = rows[np.isfinite(rows[measure.column].astype(float))]
    counts = rows[measure.n_column]
    is_fewer = kind != "memory" and (counts < rows.n_usual).any()
    ending = look.label_ending(rows.algorithm.iloc[0], counts if is_fewer else (), timed=kind == "time")
    unconverged = rows.n_unconverged.sum() if look.keys.show_unconverged and measure.of_the_design else 0
    return f"{ending} †{unconverged}" if unconverged else ending


def measure_caption(
    look: Look, kind: str, rows: pd.DataFrame, axis: str | None, series: list[Series], varied: Sequence[str] = ()
) -> str:
    """The caption of a figure that shows a measure of these rows as these series. It varies the axis and `varied`."""
    measure, contexts = measure_of(look, kind), look.contexts(rows)
    drawn, chosen = {each.name for each in series}, look.curves(rows.algorithm)
    names = [name for name in chosen if name in drawn]
    value = objective_in_words(look, rows) + (" after the pilot overhead" if after_overhead(look, rows) else "")
    template = measure.subject
    if kind == "share" and not all(each["objective"]["maximise"] for each in contexts):
        template = "the certified lower bound as a share of {value}"
        if any(each["objective"]["maximise"] for each in contexts):
            template = "the ratio of the smaller to the larger of {value} and its certified bound"
    subject = template.format(value=value, reference=named(look, rows.reference.unique()))
    subject += f" against the {_axis_in_words(look, axis, contexts[0])}" if axis else ""
    shown = rows[rows.algorithm.isin(names)]
    anchors = [name for name in shown.paired_with.unique() if name] if kind == "rate" else []
    usual_counts = [each["realizations"] for each in contexts]
    sentences = [_on_the_points(measure, series, usual_counts, bool(anchors))]
    keys = [*filter(None, [axis]), *varied]
    sentences += _on_partial_keys(look, keys, names, contexts[0])
    if "{value}" not in template and measure.of_the_design:
        sentences += objective_sentences(look, rows)
    if measure.of_met and any(each["has_targets"] for each in contexts):
        sentences.append("Only the solves that met all targets and constraints are counted.")
    if kind != "memory":
        sentences += _fewer_realizations(look, kind, rows[rows.algorithm.isin(chosen)], keys)
    if "slots_used" in rows and kind not in ("time", "memory"):
        sentences += _on_the_slots(look, shown)
    if measure.of_the_design and "note" in shown:
        approximated = shown.algorithm[shown.note.astype(str).str.contains(ON_TWO_HOPS, regex=False)].unique()
        sentences += [f"For {named(look, approximated)}, the solver {ON_TWO_HOPS}."] if len(approximated) else []
    if CEILING in drawn:
        sentences.append(_on_the_bound(look, series))
        if (shown.n < shown.n_usual).any():
            sentences.append("It holds on each realization, so a mean over other realizations can lie beyond it.")
    sentences += outcome_sentences(look, rows, chosen, measure.of_met, measure.of_the_design and kind != "memory")
    sentences += timing_sentences(look, names) if kind == "time" else []
    if look.keys.show_unconverged and any("†" in each.label for each in series):
        sentences.append("The number after † counts the solves that did not converge.")
    others = list(rows.reference.unique()) if "{reference}" in template else anchors
    return caption(look, rows, names + [CEILING] * (CEILING in drawn), subject, sentences, others)


def _axis_in_words(look: Look, axis: str, context: Manifest) -> str:
    own = re.sub(r"\s*\([^()]*\)$", "", look.axis(axis, ""))
    return within_sentence(own).removeprefix("the ") or look.quantity(axis, context).name


def _on_the_points(measure: Measure, series: list[Series], usual_counts: list[int], has_estimates: bool) -> str:
    """The sentence on what a point is, with the usual number of realizations if any point has that many."""
    points = pd.concat(each.points for each in series if each.name != CEILING)
    is_usual = has_estimates or (len(set(usual_counts)) == 1 and (points.n == usual_counts[0]).any())
    counts = usual_counts if is_usual else points.n
    shape = "bar" if series[0].kind == "bars" else "point"
    intervals = "shaded bands" if any(each.has_band for each in series) else "error bars"
    has_intervals = any(each.points.high.notna().any() for each in series)
    ending = f", and the {intervals} are 95% confidence intervals." if has_intervals else "."
    if max(counts) == 1 and measure.column != "peak_memory_mb":
        return f"Each {shape} is from one channel realization{ending}"
    verb = "is" if (points.n == points.n.max()).all() or has_estimates or not is_usual else "is, unless marked,"
    return f"Each {shape} {verb} {measure.statistic.format(count=realizations(map(int, counts)))}{ending}"


def _on_partial_keys(look: Look, keys: list[str], names: list[str], context: Manifest) -> Iterator[str]:
    """A sentence for each key that changes only some of the algorithms, as an option does."""
    for key in keys:
        affected = [name for name in look.results.manifest["algorithms"] if name in look.affected_by(key)]
        if affected and set(names) - set(affected) and not key.startswith("variants."):
            yield f"The {look.quantity(key, context).name} applies only to {named(look, affected)}."


def _fewer_realizations(look: Look, kind: str, rows: pd.DataFrame, keys: list[str]) -> Iterator[str]:
    """The sentences on the curves that rest on fewer realizations than the others, or on none."""
    measure = measure_of(look, kind)
    counts = rows[measure.n_column]
    paired = rows.paired_with != "" if kind == "rate" else pd.Series(False, rows.index)
    raw = rows[(counts < rows.n_usual) & (counts > 0) & ~paired]
    for name, own in rows[paired].groupby("algorithm", sort=False):
        others = " or ".join(named(look, [other]) for other in own.paired_with.unique())
        estimate = f"is drawn as the mean of {others} plus the paired difference"
        yield f"{named(look, [name])} solved only {realizations(own.n)}."
        if name in set(raw.algorithm):
            points = " and at ".join(", ".join(each.labels.values()) for each in facets(look, own, keys))
            yield f"At {points} it {estimate}, and elsewhere as its plain mean."
        else:
            yield f"It {estimate}."
        if own.is_shared.any():
            yield "That estimate is made once, at the first value of the keys that do not change its solves."
    if len(raw):
        yield "Where a label gives n, that is its number of realizations."
    if kind == "rate" and (raw.n_planned < raw.n_usual).any():
        who = named(look, raw.algorithm[raw.n_planned < raw.n_usual].unique())
        yield f"The plain means of {who} are not comparable with the others, and have no line."
    empty = rows[(counts == 0) & (rows.n_planned > 0)] if measure.of_met else rows[:0]
    if len(empty):
        cause = "no value to pair with the reference's" if measure.column == "difference" else "no value"
        yield f"Points with {cause} are left out for {named(look, empty.algorithm.unique())}."


def _on_the_slots(look: Look, rows: pd.DataFrame) -> Iterator[str]:
    """The sentences on the pilot slots that each method has used."""
    by_count: dict[str, list[str]] = {}
    for name, used in rows.dropna(subset="slots_used").groupby("algorithm", sort=False).slots_used:
        count = " to ".join(dict.fromkeys(f"{each:.6g}" for each in (used.min(), used.max())))
        by_count.setdefault(count, []).append(name)
    if by_count:
        counts = "; ".join(f"{count} for {named(look, names)}" for count, names in by_count.items())
        refreshes = any(each.get("conditions", {}).get("pilots.refresh") for each in look.contexts(rows))
        yield f"The number of pilot slots that are used{', with those of any refresh,' * refreshes} is {counts}."
    if after_overhead(look, rows) and (rows.slots_used.isna() & (rows.n > 0)).any():
        yield "A method with perfect CSI pays no overhead."


def _on_the_bound(look: Look, series: list[Series]) -> str:
    hardware = {look.results.manifest["algorithms"][each.name]["surface"] for each in series if each.name != CEILING}
    uncovered = [text for name, text in (("ts", "time splitting"), ("active", "an active RIS")) if name in hardware]
    limit = f", and does not cover {listed(uncovered)}" if uncovered else ""
    return f"The certified bound holds for every design on the most general passive surface of the run{limit}."
