"""Where the legend stands, how curves are kept apart, and how intervals are drawn, in the PDF and in LaTeX."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from hypothesis import example, given, settings
from hypothesis import strategies as st

import bench
from bench.model.metrics import OF_PILOTS
from bench.report.build import write_charts
from bench.report.chart import Chart, Series
from bench.report.draw import make_figure
from bench.report.styles import FIXED, styles_for

POWER = ROOT / "results/reference/paper/power"


def chart_of(*curves):
    names = list(FIXED)[: len(curves)]
    points = (pd.DataFrame({"x": range(len(y)), "y": y, "low": np.nan, "high": np.nan, "n": 1}) for y in curves)
    series = [Series(name, name, styles_for(names)[name], each) for name, each in zip(names, points, strict=True)]
    return Chart("chart", "A caption.", "x", "y", series)


def legend_is_inside(figure):
    """Whether it is, after checking with Matplotlib's own geometry that it then meets no line."""
    figure.draw_without_rendering()
    box, axes = figure.legends[0].get_window_extent(), figure.axes[0]
    assert figure.bbox.padded(1).contains(*box.p0)
    assert figure.bbox.padded(1).contains(*box.p1)
    if not box.overlaps(axes.bbox):
        return False
    assert not any(
        line.get_transform().transform_path(line.get_path()).intersects_bbox(box, False) for line in axes.lines
    )
    return True


@settings(max_examples=12)
@given(st.lists(st.lists(st.floats(0, 100), min_size=4, max_size=4), min_size=1, max_size=8))
@example([[0, 0, 0, 0]] * 3 + [[0, 0, 0, 69], [0, 82, 0, 0]])
def test_a_legend_never_covers_a_curve(curves):
    legend_is_inside(make_figure(chart_of(*curves)))


def test_the_legend_of_the_main_figure_is_inside_and_that_of_a_full_one_below():
    figure = bench.load_results(POWER).figure(labels={"dual_star": "Dual-STAR"})
    assert legend_is_inside(figure)
    assert figure.get_figheight() < 3
    assert not legend_is_inside(make_figure(chart_of(*([level] * 3 for level in range(16)))))


def test_curves_that_coincide_have_nested_markers_and_lines_and_stay_in_place():
    lines = make_figure(chart_of([1, 2, 3], [1, 2, 3], [0, 9, 5])).axes[0].lines
    under, over, apart = lines
    assert under.get_markersize() > 1.5 * over.get_markersize()
    assert under.get_linewidth() > 2 * over.get_linewidth() == 2 * apart.get_linewidth()
    assert list(under.get_ydata()) == list(over.get_ydata()) == [1, 2, 3]


@given(st.sets(st.sampled_from([*FIXED, *"abcdef"]), max_size=16))
def test_the_markers_alone_tell_the_curves_apart(names):
    assert len({(style.marker, style.filled) for style in styles_for(names).values()}) == len(names)


def test_many_distributions_get_a_row_each_and_their_file_keeps_the_shares(tmp_path):
    results = bench.load_results(shutil.copytree(POWER, tmp_path / "run"))
    axes = results.figure("runtime_pooled").axes[0]
    spans = [(min(line.get_ydata()), max(line.get_ydata()), line.get_gid()) for line in axes.lines]
    for (low, high, name), tick in zip(spans, axes.get_yticklabels(), strict=True):
        assert tick.get_text().startswith(results.label(name))
        assert [low < tick.get_position()[1] < high for low, high, _ in spans].count(True) == 1
        assert low < tick.get_position()[1] < high
    results.save_figures(figures=["runtime_pooled"])
    shares = pd.read_csv(tmp_path / "run/figures/runtime_cdf.csv").groupby("series").y
    assert (set(shares.min()), set(shares.max())) == ({0}, {1})


@pytest.mark.parametrize(("kind", "column", "sign"), [("nmse", "nmse_db", 1), ("loss", "difference", -1)])
def test_an_interval_with_a_missing_end_keeps_its_other_end_in_place(tmp_path, kind, column, sign):
    folder = shutil.copytree(ROOT / "tests/data/format3", tmp_path / "run")
    summary = pd.read_csv(folder / "summary.csv")
    summary[[column, f"{column}_low", f"{column}_high", "n_nmse"]] = [[-10, np.nan, -4, 2], [-20, -22, -19, 2]]
    summary.to_csv(folder / "summary.csv", index=False)
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"metrics": [OF_PILOTS[0].described]}))
    results = bench.load_results(folder)
    (chart,) = write_charts(results._charts(kind, {"axis_scales": {"y": "linear"}}), tmp_path)
    drawn = pd.read_csv(tmp_path / f"{chart.name}.csv")[["low", "y", "high"]].to_numpy()
    assert drawn == pytest.approx(sign * np.array([[np.nan, -10, -4], [-22, -20, -19]])[:, ::sign], nan_ok=True)
    axes = make_figure(chart).axes[0]
    frame = axes.get_ylim()[sign < 0]
    assert sorted(axes.collections[0].get_segments()[0][:, 1]) == pytest.approx(sorted([frame, -4 * sign]))
    assert "reaches the frame has no end" in results.caption(kind)
    row = re.search(r"x y at minus plus\n(.*)", (tmp_path / f"{chart.name}.tex").read_text())[1]
    _, y, _, minus, plus = map(float, row.split())
    assert [y - minus, y + plus] == pytest.approx(sorted([frame, -4 * sign]), abs=1e-3)


def has_ieeetran():
    return shutil.which("kpsewhich") and subprocess.run(["kpsewhich", "IEEEtran.cls"], capture_output=True).stdout


@pytest.mark.skipif(not has_ieeetran(), reason="needs LaTeX with pgfplots and IEEEtran")
def test_figures_and_captions_fit_an_ieee_paper(tmp_path):
    results = bench.load_results(shutil.copytree(POWER, tmp_path / "run"))
    names = results.save_figures(figures=["rate", "runtime_pooled", "difference"], labels={"no_ris": "5% of $ -- a_b"})
    floats = "".join(
        rf"\begin{{figure}}\centering\input{{run/figures/{name}}}"
        rf"\caption{{\protect\input{{run/figures/{name}.caption.tex}}}}\end{{figure}}"
        for name in names
    )
    preamble = r"\documentclass{IEEEtran}\usepackage{pgfplots}\pgfplotsset{compat=1.18}"
    (tmp_path / "a.tex").write_text(rf"{preamble}\begin{{document}}Text.{floats}\end{{document}}", encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"Overfull" not in done.stdout


def test_a_short_logarithmic_axis_has_the_same_round_ticks_in_latex(tmp_path):
    chart = replace(chart_of([12, 30, 70]), y_scale="log")
    write_charts([chart], tmp_path)
    assert [each.get_text() for each in make_figure(chart).axes[0].get_yticklabels()] == ["20", "50"]
    assert "yticklabels={{20},{50}}" in (tmp_path / "chart.tex").read_text()
