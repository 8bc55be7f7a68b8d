"""The summary as text for the terminal."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ..config.settings import POINT_KEYS
from ..config.words import within_sentence
from ..model.metrics import OF_EVIDENCE, Metric
from .manifest import metrics_of
from .numbers import decimals, interval

Row = Mapping[str, Any]
POINTS_PER_BLOCK, MOST_POINTS = 6, 60
CPU_AGREES = (0.8, 1.25)  # CPU time over wall time
NOT_REPEATABLE = (
    "Likely causes are state that outlives a solve (a global, persistent or module variable, or a file that it "
    "writes), random numbers that do not come from `rng`, and a time budget. Only the last is harmless. For an "
    "estimator, the cause may lie in pilots.solver."
)
WEAK_EVIDENCE = (
    "too few starts came within 1% of the best value, so there may be a better optimum. Raise the solver's option "
    "`starts`, and see whether the mean changes, before you take it as a baseline."
)
NOTICEABLE_S = 0.05  # Below this in all, one tick of the scheduler would pass for contention.


def duration(seconds: float) -> str:
    """A time with a suitable unit."""
    if math.isnan(seconds):
        return "-"
    return (
        f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"
    )


def number(value: float, style: str) -> str:
    """A number in that format, such as ".1f", or a dash where there is none."""
    return "-" if math.isnan(value) else format(value, style)


def percent(share: float) -> str:
    """A share as a percentage."""
    return number(share, ".1%")


def shown(value: Any) -> str:
    """The value of a swept key, as text."""
    if value is None or value != value:
        return "null"
    return (
        f"{value:.12g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )


def aligned(rows: list[list[str]]) -> str:
    """Rows of text with their columns aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    )


def metric_cell(metric: Metric, row: Row, places: int) -> str:
    """A metric's entry for a row of the summary. A mean has its interval unless it is in dB or never varies."""
    value = row.get(metric.column, math.nan)
    if math.isnan(value):
        return metric.absent if row["n"] or row["n_unmet"] else "-"
    if metric.in_decibels or not row.get(f"{metric.column}_high", value) - value > 1e-9 * abs(value):
        return (
            f"{value:.1f}" if metric.in_decibels else f"{value:.3g}" if metric.statistic == "median" else f"{value:.6g}"
        )
    return interval(row, metric.column, places=places)


def listed_metrics(manifest: Mapping[str, Any], rows: Sequence[Row]) -> list[Metric]:
    """The metrics that a table of these rows shows. It leaves out the evidence that none of them has."""
    absent = [each.name for each in OF_EVIDENCE if not any(row.get(f"n_{each.name}", 0) > 0 for row in rows)]
    return [each for each in metrics_of(manifest) if each.is_listed and each.name not in absent]


def metric_title(metric: Metric) -> str:
    """A metric's name in the head of a table, without its unit."""
    return f"Median {within_sentence(metric.label)}" if metric.statistic == "median" else metric.label


def timing_notes(summary: Iterable[Row]) -> list[str]:
    """Warnings about times that are not comparable, as on a busy machine."""
    ratios: dict[str, list[float]] = {}
    notes = {}
    for row in summary:
        name, ratio = row["algorithm"], row.get("cpu_over_wall", math.nan)
        total_s = (row["n"] + row.get("n_unmet", 0)) * max(row["median_runtime_s"], row.get("median_cpu_s", 0))
        if total_s > NOTICEABLE_S and (ratio < CPU_AGREES[0] or ratio > CPU_AGREES[1]):
            ratios.setdefault(name, []).append(ratio)
        if row.get("timing") == "self-reported" and not math.isnan(row["median_runtime_s"]):
            notes[name] = f"The times of {name} are self-reported, and from another machine for all we know."
    slow = {name: min(each) for name, each in ratios.items() if min(each) < 1}
    wide = {name: max(each) for name, each in ratios.items() if max(each) > 1}
    causes = (
        (slow, "The machine was busy, or the method waited, so runtime_s overstates the work; see cpu_s."),
        (wide, "That takes more than one thread, so runtime_s does not compare with the others'; see cpu_s."),
    )
    listed = [
        (", ".join(f"{name} ({ratio:.2f})" for name, ratio in found.items()), why) for found, why in causes if found
    ]
    return [
        *notes.values(),
        *(f"warning: CPU time over wall time is far from 1 for {who}. {why}" for who, why in listed),
    ]


def diagnostics(summary: Iterable[Row]) -> list[str]:
    """Warnings about rates that may mislead, as those of a plugin that is not repeatable."""
    notes, repaired, rows = [], Counter[str](), list(summary)
    for row in rows:
        repaired[row["algorithm"]] += row.get("n_repaired", 0)
    for row in rows:
        name = row["algorithm"]
        if row.get("repeatable") in (False, "False"):
            notes.append(f"warning: {name} is not repeatable: a fresh process gave another answer. {NOT_REPEATABLE}")
        if isinstance(row.get("hint"), str) and row["hint"]:
            scored = "" if repaired[name] else " The solutions were scored as they were given."
            notes.append(f"warning: {name}: {row['hint']}{scored}")
        if isinstance(row.get("note"), str) and row["note"]:
            notes.append(f"{name}: {row['note']}")
    for name in dict.fromkeys(row["algorithm"] for row in rows if row.get("weak_evidence", 0) > 0):
        own = [row for row in rows if row["algorithm"] == name and row["n_weak_evidence"] > 0]
        solves = sum(row["n_weak_evidence"] for row in own)
        weak = sum(row["n_weak_evidence"] * row["weak_evidence"] for row in own)
        notes.append(f"warning: in {weak:.0f} of {solves:.0f} solves of {name}, {WEAK_EVIDENCE}")
    notes += [
        f"{count} answers of {name} were repaired; runs.csv says which." for name, count in repaired.items() if count
    ]
    return list(dict.fromkeys(notes))


def summary_text(
    summary: Sequence[Row], realizations: int, manifest: Mapping[str, Any] = {}, axes: Iterable[str] = ()
) -> str:
    """The whole summary of one folder."""
    objective = manifest.get("objective", {"label": "Sum rate", "unit": "bpcu", "maximise": True})
    places = decimals(row["value"] for row in summary)

    def counted(text: str, n: int) -> str:
        return text if n == realizations else f"{text} (n={n})"

    has_pilots = any(row.get("slots_used", math.nan) >= 0 for row in summary)
    title = ", ".join(filter(None, [objective["label"], objective["unit"]]))
    measures: dict[str, Callable[[Row], str]] = {
        title: lambda row: counted(interval(row, "value", places=places), row["n"]),
    }
    if any(row["algorithm"] != row["reference"] for row in summary):
        measures[f"paired difference to {summary[0]['reference']}"] = lambda row: counted(
            interval(row, "difference", "+", places), row["n_paired"]
        )
    heading = f"Means with 95% intervals, over n={realizations} realizations unless marked."
    if manifest.get("has_targets") or any(row.get("n_unmet") for row in summary):
        heading += " They are of the answers that met their targets, and differences of those that both met."
        measures["targets met"] = lambda row: percent(row["share_met"])
        if manifest.get("scenario", {}).get("csi_error_db") is not None or "csi_error_db" in axes or has_pilots:
            measures["outage"] = lambda row: percent(row["outage"])
    if "ceiling" in summary[0]:
        bound = "upper bound" if objective["maximise"] else "lower bound"
        measures[bound] = lambda row: interval(row, "ceiling", places=places)
        measures["proven share of the optimum"] = lambda row: percent(row["proven_share"])
    for metric in listed_metrics(manifest, summary):
        digits = decimals(row.get(metric.column, math.nan) for row in summary)
        measures[", ".join(filter(None, [metric_title(metric), metric.unit]))] = partial(
            metric_cell, metric, places=digits
        )
    if any(row["n_failed"] for row in summary):
        measures["failed"] = lambda row: str(row["n_failed"])
    if any(row.get("n_unconverged") for row in summary):
        measures["not converged"] = lambda row: str(row["n_unconverged"])
    measures["median time"] = lambda row: duration(row["median_runtime_s"])
    if any(row["train_s"] >= 0 for row in summary):
        measures["training time"] = lambda row: duration(row["train_s"])
    swept = [key for key in (*POINT_KEYS, *axes) if len({shown(row[key]) for row in summary}) > 1]
    # An axis such as the objective splits the summary into several texts. Each names its own value of that axis.
    where = " ".join(f"{key}={shown(summary[0][key])}" for key in axes if key not in swept)
    return "\n\n".join([heading, *_blocks(summary, measures, swept, where)])


def _blocks(
    summary: Sequence[Row], measures: dict[str, Callable[[Row], str]], axes: list[str], where: str
) -> Iterator[str]:
    """One table with a column for each measure or, along axes, one for each measure. The first is the objective."""
    if not axes:
        body = [[row["algorithm"], *(show(row) for show in measures.values())] for row in summary]
        yield "\n".join(filter(None, [where, aligned([["algorithm", *measures], *body])]))
        return
    entries = {(row["algorithm"], " ".join(f"{key}={shown(row[key])}" for key in axes)): row for row in summary}
    names, points = (list(dict.fromkeys(column)) for column in zip(*entries, strict=True))
    width = max(1, min(POINTS_PER_BLOCK, 130 // max(map(len, points))))
    for index, (measure, show) in enumerate(measures.items()):
        title = measure[0].upper() + measure[1:] if index else measure
        title += f" ({where})" if where else ""
        for start in range(0, min(len(points), MOST_POINTS), width):
            some = points[start : start + width]
            body = [
                [name, *(show(entries[name, at]) if (name, at) in entries else "" for at in some)] for name in names
            ]
            yield f"{title}\n{aligned([['', *some], *body])}"
    if len(points) > MOST_POINTS:
        yield f"These are the first of {len(points)} points. summary.csv has them all."
