"""Our tables against the points of the paper's figures."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..report.axis_charts import axis_charts
from ..report.chart import Chart, Series
from ..report.point_charts import convergence_charts, runtime_charts
from ..tables.read import Results
from .curves import paper_curves

AXES = {"power": "power_db", "elements": "n_elements"}
# Where the paper's figures were taken.
SETTINGS = {
    "power": {"n_elements": 40},
    "elements": {"power_db": 30},
    "runtime": {"power_db": 10, "n_elements": 40},
    "convergence": {"power_db": 20, "n_elements": 40},
}


def comparable(runs: Mapping[tuple[str, str], Results]) -> dict[str, Results]:
    """By figure, the runs on the paper's channel that have the paper's sizes."""
    found = {figure: runs["paper", figure] for figure in SETTINGS if ("paper", figure) in runs}
    return {
        figure: results
        for figure, results in found.items()
        if all(
            (results.summary[key] == value).all()
            for key, value in {"n_antennas": 8, "n_users": 5, **SETTINGS[figure]}.items()
        )
    }


def errors(figures: Mapping[str, Results]) -> pd.DataFrame:
    """Each of the paper's rates beside ours. If capped, ours is the reference's mean plus the paired difference."""
    tables = []
    for figure, axis in AXES.items():
        if figure in figures:
            summary, manifest = figures[figure].summary, figures[figure].manifest
            reference = summary[summary.algorithm == manifest["reference"]].set_index([axis, "seed"]).sum_rate
            paired = (
                summary.difference + reference.reindex(pd.MultiIndex.from_frame(summary[[axis, "seed"]])).to_numpy()
            )
            ours = summary.assign(
                x=summary[axis].astype(float),
                ours=summary.sum_rate.where(summary.n == manifest["realizations"], paired),
            )
            table = paper_curves(figure).merge(ours[["algorithm", "x", "n", "ours"]]).rename(columns={"y": "paper"})
            tables.append(table.assign(figure=figure, error_percent=100 * (table.ours / table.paper - 1)))
    columns = ["figure", "algorithm", "x", "paper", "ours", "n", "error_percent"]
    return pd.concat(tables)[columns] if tables else pd.DataFrame(columns=columns)


def overlays(figures: Mapping[str, Results]) -> Iterator[Chart]:
    """Our points as markers on the paper's lines."""
    for figure, results in figures.items():
        makers = {"runtime": runtime_charts, "convergence": convergence_charts}
        chart = next(makers[figure](results) if figure in makers else axis_charts(results, "rate"), None)
        if chart is None:
            continue
        curves, series = paper_curves(figure), []
        if figure == "convergence":  # The paper counts its starting point as iteration 1.
            curves = curves[curves.x > 1].assign(x=lambda table: table.x - 1)
        for ours in chart.series:
            points = curves[curves.algorithm == ours.name].assign(low=np.nan, high=np.nan, n=100).reset_index()
            if len(points):
                series.append(Series(f"paper_{ours.name}", "", ours.style, points, "plain", in_legend=False))
                series.append(replace(ours, kind="dots") if figure in AXES else ours)
        yield replace(
            chart,
            name=f"overlay_{figure}",
            series=series,
            note=f"Faint lines: Syed et al. Markers: ours.\n{chart.note}",
        )
