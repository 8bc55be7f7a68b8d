"""A chart as PDF and PNG, one IEEE column wide, with its legend below the axes."""

import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from .chart import LABEL_WIDTH, Chart, Series

WIDTH_IN, PLOT_HEIGHT_IN, LEGEND_LINE_IN = 3.5, 2.55, 0.135
_RC: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "0.25",
    "grid.linewidth": 0.4,
    "grid.color": "0.88",
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts.
}


def draw(chart: Chart, folder: Path) -> None:
    with sns.axes_style("whitegrid"), matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        listed = [series for series in chart.series if series.in_legend]
        labels = [textwrap.fill(series.label, LABEL_WIDTH + 2) for series in listed]
        note = "\n".join(textwrap.fill(line, 2 * LABEL_WIDTH) for line in chart.note.splitlines())
        half = (len(labels) + 1) // 2
        lines = max(sum(label.count("\n") + 1 for label in part) for part in (labels[:half], labels[half:]))
        height = PLOT_HEIGHT_IN + LEGEND_LINE_IN * (lines + note.count("\n") + 1)
        figure = Figure(figsize=(WIDTH_IN, height), layout="constrained")
        axes = figure.subplots()
        for series in chart.series:
            _draw_series(axes, series)
        _set_axes(axes, chart)
        legend = figure.legend(
            [Line2D([], [], **_line(series)) for series in listed],
            ["x"] * len(listed),
            loc="outside lower center",
            ncols=2,
            frameon=False,
            fontsize=7,
            title_fontsize=7,
            handlelength=2.8,
            columnspacing=0.8,
            labelspacing=0.3,
            borderpad=0,
        )
        legend.set_title(note)
        legend.get_title().set_multialignment("center")
        for text, label in zip([*legend.get_texts(), legend.get_title()], [*labels, note], strict=True):
            text.set(text=label, parse_math=False)  # A user's $ or leading _ means nothing.
        figure.savefig(folder / f"{chart.name}.png", dpi=300)
        figure.set_layout_engine("none")
        figure.savefig(folder / f"{chart.name}.pdf", metadata={"CreationDate": None})


def _line(series: Series) -> dict[str, Any]:
    style = series.style
    dashes = (0, style.dashes) if style.dashes else "-"
    return {
        "color": style.colour,
        "linestyle": "none" if series.kind == "dots" else dashes,
        "linewidth": 0.9,
        "alpha": 0.55 if series.kind == "plain" else 1.0,
        "marker": "" if series.kind == "plain" else style.marker,
        "markersize": 5.5 if style.marker in "*+" else 4,
        "markerfacecolor": "none",
        "markeredgecolor": style.colour,
        "markeredgewidth": 0.7,
    }


def _draw_series(axes: Axes, series: Series) -> None:
    points, colour = series.points, series.style.colour
    spacing = series.marker_spacing
    marks = ((len(points) - 1) % spacing, spacing)  # so that one falls on the last point
    sns.lineplot(points, x="x", y="y", estimator=None, sort=False, ax=axes, markevery=marks, **_line(series))
    if series.kind == "curve":
        axes.fill_between(points.x, points.low, points.high, color=colour, alpha=0.13, linewidth=0)
    elif series.kind != "plain":
        errors = [points.y - points.low, points.high - points.y]
        axes.errorbar(points.x, points.y, errors, fmt="none", color=colour, linewidth=0.5, capsize=1.2, capthick=0.5)


def _set_axes(axes: Axes, chart: Chart) -> None:
    axes.set(
        xlabel=chart.x_label, ylabel=chart.y_label, xscale="log" if chart.log_x else "linear", yscale=chart.y_scale
    )
    if chart.x_ticks and not any(chart.x_ticks.values()):
        axes.set_xlim(-0.5, len(chart.x_ticks) - 0.5)
    if chart.x_ticks:
        axes.set_xticks(list(chart.x_ticks), list(chart.x_ticks.values()))
        axes.xaxis.set_minor_locator(NullLocator())
    if chart.y_scale == "asinh":
        axes.set_yticks(chart.y_ticks, [f"{tick:g}".replace("-", "−") for tick in chart.y_ticks])
        axes.yaxis.set_minor_locator(NullLocator())
    for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if axis.get_scale() == "log" and 2.5 * low < high < 100 * low and not (axis is axes.xaxis and chart.x_ticks):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))  # Too short for whole decades alone.
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
