"""Charts of the solves at one point: times, traces and the users' rates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..tables.read import Results
from ..tables.statistics import estimate, proportion
from .axis_charts import RATE, count_note, facets, make_series, swept
from .chart import Chart

GRID_POINTS = 60


def runtime_charts(results: Results) -> Iterator[Chart]:
    usual_n = results.manifest["realizations"]
    for ending, where, rows in facets(results.runs[results.runs.status == "ok"], swept(results)):
        series = []
        for name, times in rows.groupby("algorithm", sort=False).runtime_s:
            n, ordered = len(times), np.sort(times)
            ranks = np.unique(np.linspace(1, n, 200).round().astype(int))
            steps = [
                (ordered[r - 1], count) for r, before in zip(ranks, [0, *ranks], strict=False) for count in (before, r)
            ]
            points = pd.DataFrame(
                [(x, *proportion(count, n)) for x, count in steps], columns=["x", "n", "y", "low", "high"]
            )
            series.append(make_series(results, name, points, "curve", usual_n))
        caption = f"Distribution of the time per solve{where}"
        yield Chart(
            f"runtime_cdf{ending}",
            caption,
            "Time per solve (s)",
            "Share of solves",
            series,
            count_note(usual_n),
            log_x=True,
        )


def convergence_charts(results: Results) -> Iterator[Chart]:
    for ending, where, rows in facets(results.traces, swept(results)):
        caption, shared = f"Convergence, as each algorithm reports it{where}", _shared(rows)
        yield _trace_chart(
            results, rows, "iteration", f"convergence{ending}", caption, results.manifest["realizations"]
        )
        if 0 < len(shared) < len(rows):
            caption += ", on the realizations that all solved"
            yield _trace_chart(
                results, shared, "iteration", f"convergence_paired{ending}", caption, shared.realization.nunique()
            )


def race_charts(results: Results) -> Iterator[Chart]:
    for ending, where, rows in facets(results.traces, swept(results)):
        caption, shared = (f"Rate against elapsed time{where}, on the realizations that all solved", _shared(rows))
        yield _trace_chart(results, shared, "elapsed_s", f"rate_vs_time{ending}", caption, shared.realization.nunique())


def user_charts(results: Results) -> Iterator[Chart]:
    usual_n, sides = results.manifest["realizations"], results.manifest["sides"]
    ticks = {float(user): f"{user} ({'RT'[side]})" for user, side in enumerate(sides)}
    for ending, where, rows in facets(results.user_rates, swept(results)):
        groups, series = rows.groupby("algorithm", sort=False), []
        for index, (name, own) in enumerate(groups):
            shift = 0.75 * ((index + 0.5) / len(groups) - 0.5)
            estimates = [(user + shift, *estimate(rates)) for user, rates in own.groupby("user").rate]
            points = pd.DataFrame(estimates, columns=["x", "n", "y", "low", "high"])
            series.append(make_series(results, name, points, "dots", usual_n))
        x_label, caption = "User (R: reflecting side, T: transmitting side)", f"Mean rate of each user{where}"
        yield Chart(f"user_rates{ending}", caption, x_label, "Rate (bpcu)", series, count_note(usual_n), x_ticks=ticks)


def _shared(traces: pd.DataFrame) -> pd.DataFrame:
    return traces[traces.groupby("realization").algorithm.transform("nunique") == traces.algorithm.nunique()]


def _trace_chart(results: Results, traces: pd.DataFrame, axis: str, name: str, caption: str, usual_n: int) -> Chart:
    """Mean traces on a logarithmic grid. A solve that has ended keeps its last rate."""
    series = []
    for algorithm, own in traces.groupby("algorithm", sort=False):
        solves = own.groupby("realization")
        first = 1 if axis == "iteration" else max(solves[axis].min().median(), 1e-7)
        grid = np.geomspace(first, max(own[axis].max(), first), GRID_POINTS)
        grid = np.unique(grid.round() if axis == "iteration" else grid)
        rates = np.array([np.interp(grid, solve[axis], solve.sum_rate) for _, solve in solves])
        estimates = [(x, *estimate(column)) for x, column in zip(grid, rates.T, strict=True)]
        points = pd.DataFrame(estimates, columns=["x", "n", "y", "low", "high"])
        series.append(make_series(results, algorithm, points, "curve", usual_n))
    x_label = "Iteration" if axis == "iteration" else "Elapsed time (s)"
    return Chart(name, caption, x_label, RATE, series, count_note(usual_n), log_x=True)
