"""A chart as pgfplots source with its numbers inline, and the same numbers as CSV."""

import textwrap
from pathlib import Path

import numpy as np
import pandas as pd

from .chart import LABEL_WIDTH, Chart, Series
from .latex import escape

_MARKS = {"o": "o", "x": "x", "s": "square", "D": "diamond", "+": "+", "p": "pentagon", "*": "star"}
_TRIANGLE_TURNS = {"^": 0, "<": 90, "v": 180, ">": 270}


def write_pgfplots(chart: Chart, folder: Path) -> None:
    data = pd.concat(series.points.assign(series=series.name) for series in chart.series)
    data[["series", "x", "y", "low", "high", "n"]].to_csv(
        folder / f"{chart.name}.csv", index=False, float_format="%.8g"
    )
    lines = [
        r"% Needs \usepackage{pgfplots} and \pgfplotsset{compat=1.18}.",
        r"\begin{tikzpicture}",
        "\\begin{axis}[\n  " + ",\n  ".join(_axis_options(chart)) + "]",
        *(line for series in chart.series for line in _plot(series, chart)),
        r"\end{axis}",
        rf"\node[anchor=north, align=center, font=\scriptsize] at (legend.south) "
        f"{{{_wrapped(chart.note, 2 * LABEL_WIDTH)}}};",
        r"\end{tikzpicture}",
    ]
    (folder / f"{chart.name}.tex").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _wrapped(text: str, width: int) -> str:
    return r"\\".join(escape(line) for part in text.splitlines() for line in textwrap.wrap(part, width))


def _axis_options(chart: Chart) -> list[str]:
    options = [
        r"width=0.97\columnwidth, height=0.75\columnwidth, grid=major, font=\footnotesize",
        f"xlabel={{{escape(chart.x_label)}}}, ylabel={{{escape(chart.y_label)}}}",
        "legend columns=2, legend cell align=left",
        r"legend style={name=legend, at={(0.45,-0.22)}, anchor=north, draw=none, font=\scriptsize, cells={align=left}}",
    ]
    options += ["xmode=log"] * chart.log_x + ["ymode=log"] * (chart.y_scale == "log")
    if chart.x_ticks:
        options.append(_ticks("x", chart.x_ticks))
    if chart.y_scale == "asinh":  # pgfplots has no such scale, so the column `at` holds asinh(y).
        options.append(_ticks("y", {float(np.arcsinh(tick)): f"{tick:g}".replace("-", "−") for tick in chart.y_ticks}))
    return options


def _ticks(axis: str, ticks: dict[float, str]) -> str:
    places, labels = (
        ",".join(f"{place:.6g}" for place in ticks),
        ",".join(f"{{{escape(text)}}}" for text in ticks.values()),
    )
    return f"{axis}tick={{{places}}}, {axis}ticklabels={{{labels}}}"


def _plot(series: Series, chart: Chart) -> list[str]:
    style, points = series.style, series.points
    place = np.arcsinh if chart.y_scale == "asinh" else np.asarray
    at, low, high = (place(points[column].fillna(points.y).to_numpy(float)) for column in ("y", "low", "high"))
    red, green, blue = bytes.fromhex(style.colour[1:])
    colour = f"color={{rgb,255:red,{red};green,{green};blue,{blue}}}"
    options, columns, lines = [colour], "x=x, y=at", []
    if style.dashes:
        options.append("dash pattern=" + " ".join(f"{('on', 'off')[i % 2]} {n}pt" for i, n in enumerate(style.dashes)))
    if series.kind == "plain":
        options.append("opacity=0.55")
    else:
        turn = _TRIANGLE_TURNS.get(style.marker, 0)
        options.append(f"mark={_MARKS.get(style.marker, 'triangle')}, mark options={{solid, rotate={turn}}}")
    if series.kind == "curve":
        options.append(f"mark repeat={series.marker_spacing}")
        outline = zip([*points.x, *points.x[::-1]], [*low, *high[::-1]], strict=True)
        band = "\n".join(f"({x:.6g},{y:.6g})" for x, y in outline)
        lines.append(f"\\addplot[{colour}, fill, opacity=0.13, draw=none, forget plot] coordinates {{\n{band}}};")
    elif series.kind != "plain":
        options += ["only marks"] * (series.kind == "dots")
        options.append("error bars/y dir=both, error bars/y explicit, error bars/error bar style={solid}")
        columns += ", y error minus=minus, y error plus=plus"
    options += ["forget plot"] * (not series.in_legend)
    table = pd.DataFrame({"x": points.x, "y": points.y, "at": at, "minus": at - low, "plus": high - at})
    rows = table.to_csv(sep=" ", index=False, float_format="%.6g", na_rep="nan", lineterminator="\n")
    lines.append(f"\\addplot[{', '.join(options)}] table[{columns}] {{\n{rows}}};")
    return lines + [rf"\addlegendentry{{{_wrapped(series.label, LABEL_WIDTH - 6)}}}"] * series.in_legend
