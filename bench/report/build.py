"""Everything that goes into a run's figures/ folder."""

import itertools
import shlex
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..model.errors import BenchError, unknown
from ..model.metrics import MEASURED
from ..tables.manifest import metrics_of
from ..tables.read import RunTables
from .axis_charts import axis_charts
from .chart import Chart
from .draw import draw
from .labels import plain
from .latex import escape
from .latex_tables import tabulars
from .look import Look
from .page import page
from .pgfplots import write_pgfplots
from .pictures import scene_charts, surface_charts
from .point_charts import convergence_charts, pooled_runtime_charts, race_charts, runtime_charts, user_charts
from .ranking import Table, rankings
from .remarks import FigureNote, FigureWarning
from .scales import with_chosen_scales

FIGURES: dict[str, Callable[[RunTables], Iterable[Chart]]] = {
    **{kind: partial(axis_charts, kind=kind) for kind in ("rate", "difference", "loss", "gap", "met", "share")},
    "scaling": lambda results: itertools.chain(*(axis_charts(results, kind) for kind in ("time", "memory"))),
    "runtime": runtime_charts,
    "runtime_pooled": pooled_runtime_charts,
    "convergence": convergence_charts,
    "race": race_charts,
    "users": user_charts,
    "scene": scene_charts,
    "surface": surface_charts,
}
_PICTURES = ("scene", "surface")  # Their axes have a fixed meaning, so `axis_scales` does not apply to them.
USUAL_FIGURES = ["rate", "difference"]  # A run that has just these also gets the figures of MEASURED_BY_DEFAULT.
MEASURED_BY_DEFAULT = ("nmse",)
MOST_FIGURES = 8  # A run that has more gets only its main ones.
_DIFFERENCES = ("difference", "loss")


def _kinds(results: RunTables) -> dict[str, Callable[[RunTables], Iterable[Chart]]]:
    """The kinds of figure that this run can have, with one for each of its metrics."""
    absent: dict[str, Any] = {
        each.name: lambda _: [] for each in MEASURED if each.statistic != "none"
    }  # in a run whose methods measure no such thing
    return FIGURES | absent | {each.name: partial(axis_charts, kind=each.name) for each in metrics_of(results.manifest)}


def _charts(look: Look, kinds: Iterable[str]) -> list[Chart]:
    makers = _kinds(look.results)
    for kind in (kind for kind in kinds if kind not in makers):
        raise BenchError(f"figures: {unknown('figure', kind, makers)}")
    return [
        chart if kind in _PICTURES else with_chosen_scales(look, chart)
        for kind in kinds
        for chart in makers[kind](look.results)
        if chart.series
    ]


def write_charts(charts: Iterable[Chart], folder: Path) -> list[Chart]:
    """Write each chart that has data, in all formats. Returns those charts."""
    folder.mkdir(parents=True, exist_ok=True)
    drawn = list({chart.name: chart for chart in charts if chart.series}.values())
    for chart in drawn:
        write_pgfplots(draw(chart, folder), folder)
        _write_numbers(chart, folder / f"{chart.name}.csv")
        _write_caption(chart, folder / f"{chart.name}.caption.tex")
    return drawn


def _write_caption(chart: Chart, path: Path) -> None:
    usage = rf"% Use it as \caption{{\protect\input{{{path.name}}}}}."
    path.write_text(f"{usage}\n{escape(chart.full_caption)}%\n", encoding="utf-8")


def _write_numbers(chart: Chart, path: Path) -> None:
    data = pd.concat(
        each.points.assign(series=each.name, panel=plain(panel.title))
        for panel in chart.panels or [chart]
        for each in panel.series
    )
    if "tick" in data:
        data["x"] = data.x.mask(data.tick.notna() & ("width" not in data))  # Null has a place, but no number.
    further = [*(["value"] if "value" in data else []), *(["panel"] if chart.panels else [])]
    further += ["tick"] if "tick" in data else []
    data[["series", "x", "y", "low", "high", "n", *further]].to_csv(path, index=False, float_format="%.8g")


def charts_named(results: RunTables, name: str) -> list[Chart]:
    """The charts of a kind, or the one of that name."""
    look = Look(results)
    look.check(list(results.manifest["algorithms"]))
    if name in (kinds := _kinds(results)):
        if charts := _charts(look, [name]):
            return charts
        usual = f"this run has nothing to draw for '{name}'. Look at results.summary, and at curves=."
        raise BenchError(results.remarks.pop() if results.remarks else usual)
    others = []
    for chart in (chart for kind in kinds for chart in _charts(look, [kind])):  # A kind is made only if need be.
        if chart.name == name:
            return [chart]
        others.append(chart.name)
    raise BenchError(unknown("figure", name, [*kinds, *others[:20]]))


def build_report(results: RunTables) -> list[Chart]:
    """Write the figures of a run, with its LaTeX tables and its HTML page. Returns the charts."""
    look, manifest = Look(results), results.manifest
    look.check(list(manifest["algorithms"]))
    targets = any(each["has_targets"] for each in (manifest, *manifest["parts"].values()))
    missed = targets and bool((results.summary.share_met < 1).any())
    kinds = dict.fromkeys(
        [*look.keys.figures, *(["met"] if missed else []), *(["share"] if manifest["ceiling"] else [])]
    )
    kinds |= dict.fromkeys(MEASURED_BY_DEFAULT if look.keys.figures == USUAL_FIGURES else ())
    kinds |= dict.fromkeys(each.name for each in metrics_of(manifest) if each.of_the_design)
    if len(manifest["algorithms"]) == 1:  # Its difference to itself shows nothing.
        kinds = {kind: None for kind in kinds if kind not in _DIFFERENCES}
    charts, note = list({chart.name: chart for chart in _charts(look, kinds)}.values()), ""
    main = [chart for chart in charts if chart.main]
    if len(charts) > max(MOST_FIGURES, len(main)) and not look.keys.all_figures:
        command = f"python -m bench figures {shlex.quote(str(results.folder))} all_figures=true"
        note = f"These are the main {len(main)} of {len(charts)} figures. For one at each value of each axis, run: "
        warnings.warn(note + command, FigureNote, stacklevel=1)
        charts, note = main, note + "python -m bench figures FOLDER all_figures=true"
    return write_report(look, charts, list(rankings(look)), note)


def write_report(look: Look, charts: Iterable[Chart], tables: list[Table], note: str = "") -> list[Chart]:
    """Write these charts and tables, and the page that shows them with a note on the figures."""
    folder = look.results.folder / "figures"
    drawn = write_charts(charts, folder)
    for remark in dict.fromkeys(look.results.remarks):
        warnings.warn(remark, FigureWarning, stacklevel=1)
    (folder / "summary.tex").write_text(tabulars(tables), encoding="utf-8")
    (folder / "report.html").write_text(page(look, drawn, tables, folder, note), encoding="utf-8")
    return drawn
