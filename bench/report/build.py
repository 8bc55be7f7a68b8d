"""Everything that goes into a run's figures/ folder."""

import itertools
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from ..tables.read import Results
from .axis_charts import axis_charts
from .chart import Chart
from .draw import draw
from .latex import summary_table
from .page import page
from .pgfplots import write_pgfplots
from .point_charts import convergence_charts, race_charts, runtime_charts, user_charts

FIGURES: dict[str, Callable[[Results], Iterable[Chart]]] = {
    **{kind: partial(axis_charts, kind=kind) for kind in ("rate", "difference", "loss", "gap")},
    "scaling": lambda results: itertools.chain(*(axis_charts(results, kind) for kind in ("time", "memory"))),
    "runtime": runtime_charts,
    "convergence": convergence_charts,
    "race": race_charts,
    "users": user_charts,
}


def write_charts(charts: Iterable[Chart], folder: Path) -> list[Chart]:
    """Each chart that has data, in all formats. Returns those."""
    folder.mkdir(parents=True, exist_ok=True)
    drawn = list({chart.name: chart for chart in charts if chart.series}.values())
    for chart in drawn:
        draw(chart, folder)
        write_pgfplots(chart, folder)
    return drawn


def build_report(results: Results) -> list[Chart]:
    folder = results.folder / "figures"
    charts = write_charts(
        (chart for kind in results.manifest["config"]["figures"] for chart in FIGURES[kind](results)), folder
    )
    (folder / "summary.tex").write_text(summary_table(results), encoding="utf-8")
    (folder / "report.html").write_text(page(results, charts, folder), encoding="utf-8")
    return charts
