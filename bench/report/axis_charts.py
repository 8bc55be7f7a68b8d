"""Charts of summary.csv along a swept axis."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..config.words import quantity
from ..model.definitions import is_decibels
from ..tables.capped import comparable_means
from ..tables.manifest import is_logarithmic, metrics_of
from ..tables.read import RunTables
from ..tables.text import shown
from .chart import Chart, Series
from .facets import Facet as Facet
from .facets import central, differing, facets, file_ending, file_name, is_numeric
from .labels import plain
from .look import CEILING, Look
from .measures import Measure as Measure  # Version 0.4 defined this class and Facet here.
from .measures import after_overhead, label_ending, measure_caption, measure_of
from .overview import overview
from .scales import objective_scale

MOST_PANELS = 12
LONGEST_REFERENCE = 20  # the characters of the reference's label that an axis has room for


def axis_charts(results: RunTables, kind: str) -> Iterator[Chart]:
    """The charts of one measure along each swept key: curves along numbers, and bars along words.

    The first chart for a key is its main one, and shows as many values of the other keys as fit. Then there is one for
    each of their values. A run of a single point shows its algorithms side by side.
    """
    look, table = Look(results), comparable_means(results) if kind == "rate" else results.summary
    if measure_of(look, kind).column not in table:
        return
    usual = {name: part["realizations"] for name, part in results.manifest["parts"].items()}
    table = table.assign(
        n_usual=table.subfolder.map(usual) if usual else results.manifest["realizations"],
        n_answered=table.n + table.get("n_unmet", 0),
    )
    # Seeds have no order, and objectives no common unit.
    possible = [axis for axis in results.axes if axis not in ("seed", "objective")]
    along: list[str | None] = [axis for axis in possible if is_numeric(table[axis])] or [*possible]
    for axis in along or [None]:
        name = f"{kind}_vs_{file_name(axis)}" if axis else kind
        parts = list(facets(look, table, [other for other in results.axes if other != axis]))
        charts = {part.ending: each for part in parts if (each := _chart(look, kind, part, axis, name)).series}
        main = central([part for part in parts if part.ending in charts], MOST_PANELS)
        if len(main) > 1:
            held = {key: main[0].rows[key].iloc[0] for key in main[0].labels if key not in differing(main)}
            ending = file_ending(held) if len(main) < len(charts) else ""
            yield replace(overview(look, kind, axis, main, [charts[part.ending] for part in main]), name=name + ending)
        for ending, chart in charts.items():
            yield replace(chart, main=len(main) == 1 and ending == main[0].ending)


def _chart(look: Look, kind: str, facet: Facet, axis: str | None, name: str) -> Chart:
    measure, rows, context = measure_of(look, kind), facet.rows, look.results.context(facet.rows)
    objective, names, column = context["objective"], look.curves(facet.rows.algorithm), measure.column
    factor = -measure.factor if kind == "loss" and not objective["maximise"] else measure.factor
    x, ticks = (
        _positions(look, rows[axis], axis) if axis else (rows.algorithm.map({n: i for i, n in enumerate(names)}), {})
    )
    table = _points(rows, column, factor, x, 1 if kind == "memory" else rows[measure.n_column])
    if axis and ticks:  # Its place on the axis does not say what a word or null is.
        table["tick"] = x.map(ticks).map(plain, "ignore").where(rows[axis].isna() | (not is_numeric(rows[axis])))
    bars = axis is not None and not is_numeric(rows[axis])
    series = []
    for index, algorithm in enumerate(names):
        points = table[(rows.algorithm == algorithm) & np.isfinite(table.y)].sort_values("x")
        if points.empty:
            continue
        if bars:
            points = points.assign(x=points.x + 0.8 * ((index + 0.5) / len(names) - 0.5), width=0.8 / len(names))
        apart = rows[axis].isna()[points.index] if axis else pd.Series(True, points.index)
        own = rows.loc[points.index]
        if kind == "rate":  # A capped method's raw mean gets no line, since it is not comparable with the others.
            apart |= (own.n_planned < own.n_usual) & (own.paired_with == "")
        shape: Any = "bars" if bars else "dots" if apart.all() else "marked"
        label = look.label(algorithm) + label_ending(look, kind, own)
        points = points.assign(apart=apart).reset_index(drop=True)
        series.append(Series(algorithm, label, look.style(algorithm), points, shape))
    if kind == "rate" and "ceiling" in rows and series and (look.keys.curves is None or CEILING in look.keys.curves):
        series += _ceiling(look, rows, x if axis else len(names), None if bars else axis, table.get("tick"))
    grid = sorted(ticks or set(table.x.dropna()))
    named = {each: look.label(each) for each in names} | {each.name: each.label for each in series}
    wide = table[["y", "low", "high"]].abs().max(axis=None) > 5
    scale = "linear" if measure.scale == "asinh" and (bars or not wide) else measure.scale
    if kind == "rate":
        scale = objective_scale(series, is_logarithmic(objective))
    for metric in (each for each in metrics_of(look.results.manifest) if each.name == kind):
        scale = objective_scale(series, is_decibels(metric.unit))
    return Chart(
        name + facet.ending,
        measure_caption(look, kind, rows, axis, series) if series else "",
        look.title(axis, context) if axis else "",
        _y_label(look, measure, rows),
        series,
        log_x=bool(axis and not ticks and not axis.endswith(("_db", "_dbm")) and 0 < 30 * grid[0] < grid[-1]),
        y_scale=scale,
        x_ticks=(ticks or _ticks(grid)) if axis else dict(enumerate(named.values())),
        named=not axis,
        bounded=kind in ("met", "share"),
    )


def _y_label(look: Look, measure: Measure, rows: pd.DataFrame) -> str:
    context = look.results.context(rows)
    objective, reference = context["objective"], look.label(context["reference"])
    unit = plain(f" ({objective['unit']})" if objective["unit"] else "")
    is_named = len(reference) <= LONGEST_REFERENCE and rows.reference.nunique() == 1
    return look.axis("y", "") or measure.y_label.format(
        Value=look.objective(context) + (" after overhead" if after_overhead(look, rows) else ""),
        unit=unit,
        step=" (dB)" if is_logarithmic(objective) else unit,
        to=f" to {reference}" if is_named else "",
        against=f" against {reference}" if is_named else "",
    )


def _ceiling(look: Look, rows: pd.DataFrame, x: Any, line_axis: str | None, ticks: pd.Series | None) -> list[Series]:
    """The curve of the certified bound: at each point, that for the most general hardware and the most realizations."""
    above = look.results.context(rows)["objective"]["maximise"]
    widest = rows[rows.ceiling.notna()].sort_values(["n", "ceiling"], ascending=[True, above]).index
    bound = _points(rows, "ceiling", 1, x, rows.n).assign(apart=rows[line_axis].isna() if line_axis else True)
    bound = bound if ticks is None else bound.assign(tick=ticks)
    bound = bound.loc[widest].drop_duplicates("x", keep="last")
    bound = bound[np.isfinite(bound.y)].sort_values("x")
    label = look.label(CEILING, "Certified upper bound" if above else "Certified lower bound")
    return [Series(CEILING, label, look.style(CEILING), bound, "marked" if line_axis else "dots")] if len(bound) else []


def _points(rows: pd.DataFrame, column: str, factor: int, x: Any, n: Any) -> pd.DataFrame:
    values = factor * rows.reindex(columns=[column, f"{column}_low", f"{column}_high"]).astype(float)
    y, low, high = (values[each] for each in values)
    low, high = (low, high) if factor > 0 else (high, low)
    return pd.DataFrame({"x": x, "y": y, "low": low, "high": high, "n": n})


def _positions(look: Look, values: pd.Series, axis: str) -> tuple[pd.Series, dict[float, str]]:
    """The places of the values on the axis, and ticks for those that are words. Null stands beside the numbers."""
    if not is_numeric(values):
        distinct = {shown(value): value for value in values}
        places = {word: float(index) for index, word in enumerate(distinct)}
        return values.map(shown).map(places), {places[word]: look.tick(axis, each) for word, each in distinct.items()}
    if not values.isna().any():
        return values, {}
    grid = sorted(set(values.dropna())) or [0.0]
    gap = ((grid[-1] - grid[0]) / max(len(grid) - 1, 1) or 1) * max(1.0, len(grid) / 6)
    place = grid[-1] + gap if quantity(axis).null_is_most else grid[0] - gap
    return values.fillna(place), {place: look.tick(axis, None), **_ticks(grid[:: -(-len(grid) // 8)])}


def _ticks(grid: list[float]) -> dict[float, str]:
    return {value: f"{value:g}".replace("-", "−") for value in grid} if len(grid) <= 11 else {}
