"""The ranking at each point, as rows of text for the page and for LaTeX."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..tables.numbers import decimals, interval
from ..tables.text import listed_metrics, metric_cell, metric_title, number, percent
from .facets import Facet, facets
from .labels import plain
from .look import Look

MOST_TABLES = 200


class RankedRow(NamedTuple):
    """One algorithm's row in a ranking."""

    rank: str
    label: str
    cells: list[str]
    few: bool  # whether it has fewer realizations than the others


class Table(NamedTuple):
    """The ranking at one point."""

    title: str
    note: str
    columns: list[str]
    rows: list[RankedRow]


def fixed(values: Iterable[float]) -> list[str]:
    """Positive numbers as text, all with as many decimals as give the smallest two significant digits."""
    listed = list(values)
    least = min((value for value in listed if value > 0), default=1.0)
    places = min(max(1 - math.floor(math.log10(least)), 0), 6)
    return [number(value, f".{places}f") for value in listed]


def rankings(look: Look) -> Iterator[Table]:
    """The ranking at each point: by the share of targets met, and then by the paired difference."""
    results = look.results
    for facet in itertools.islice(facets(look, results.summary, results.axes), MOST_TABLES):
        table, where, context = facet.rows, _where(look, facet), results.context(facet.rows)
        targets, lower = context["has_targets"], not context["objective"]["maximise"]
        table = table[table.algorithm.isin(look.curves(table.algorithm))]
        order = {"share_met": False} if targets else {}
        order |= {"difference": lower, "value": lower}
        rows = table.sort_values(list(order), ascending=list(order.values())).to_dict("records")
        places = decimals(table.value)
        columns = {
            "n": [str(row["n"]) for row in rows],
            look.value_label(context): [interval(row, "value", places=places) for row in rows],
        }
        compares = bool((table.algorithm != context["reference"]).any())
        if compares and (table.n_paired != table.n).any():
            columns["Pairs"] = [str(row["n_paired"]) for row in rows]
        if compares:
            columns["Difference"] = [interval(row, "difference", "+", places) for row in rows]
        if table.n_failed.any():
            columns["Failed"] = [str(row["n_failed"]) for row in rows]
        if table.n_unconverged.any():
            columns["Not converged"] = [str(row["n_unconverged"]) for row in rows]
        if targets:
            columns["Met"] = [percent(row["share_met"]) for row in rows]
            columns["Outage"] = [percent(row["outage"]) for row in rows]
        if "ceiling" in table:
            columns["Lower bound" if lower else "Upper bound"] = [
                interval(row, "ceiling", places=places) for row in rows
            ]
            columns["Proven share"] = [percent(row["proven_share"]) for row in rows]
        for metric in (each for each in listed_metrics(results.manifest, rows) if each.statistic == "mean"):
            title = plain(metric_title(metric) + (f" ({metric.unit})" if metric.unit else ""))
            columns[title] = [metric_cell(metric, row, decimals(table[metric.column])) for row in rows]
        times = fixed(1e3 * row["median_runtime_s"] for row in rows)
        theirs = [row.get("timing") == "self-reported" and time != "-" for row, time in zip(rows, times, strict=True)]
        columns["Median time (ms)"] = [
            time + (" (self-reported)" if mark else "") for time, mark in zip(times, theirs, strict=True)
        ]
        if "train_s" in table and table.train_s.notna().any():
            columns["Training (s)"] = fixed(row["train_s"] for row in rows)
        lines = [
            RankedRow(
                str(rank) if row["n"] else "-", look.label(row["algorithm"]), cells, row["n"] < context["realizations"]
            )
            for rank, (row, *cells) in enumerate(zip(rows, *columns.values(), strict=True), 1)
        ]
        reference, solved = look.label(context["reference"]), "met their targets" if targets else "solved"
        first = "the share of targets met, and then " if targets else ""
        note = (
            f"By {first}the paired difference to {reference}, on the realizations that both {solved}. "
            "A row with fewer realizations has a mean that does not compare."
        )
        subject = f"Paired difference to {reference}" if compares else context["objective"]["label"]
        yield Table(", ".join(filter(None, [subject, where])), note if compares else "", list(columns), lines)


def _where(look: Look, facet: Facet) -> str:
    """The point of a table. The power and the scenario are named even where they are not swept."""
    context, fixed = look.results.context(facet.rows), {}
    if context["config"]["channel"]["name"] != "suite":
        fixed["power_db"] = facet.rows.power_db.iloc[0]
    labels = {key: look.value(key, value, context) for key, value in fixed.items()} | facet.labels
    stated = context["scenario"] | {"sinr_target_db": context["config"].get("sinr_target_db")}
    target_key = "rate_target" if stated["sinr_target_db"] is None else "sinr_target_db"
    for key in ("n_users", "user_antennas", "csi_error_db", *([target_key] if context["has_targets"] else [])):
        if key not in labels and (value := stated.get(key)) is not None:
            labels[key] = look.value(key, value, context)
    return ", ".join(labels.values())
