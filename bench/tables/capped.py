"""Means for the algorithms that solved only some of the realizations, made comparable with the others' means."""

from typing import Any

import numpy as np
import pandas as pd

from ..config.settings import POINT_KEYS
from .manifest import is_logarithmic
from .read import RunTables
from .statistics import paired_estimate

NEAR = 0.25  # the relative difference up to which two algorithms' values count as near each other


def comparable_means(results: RunTables) -> pd.DataFrame:
    """The summary, in which a capped algorithm's value is another algorithm's mean plus their paired difference.

    The realizations differ far more than the algorithms do, so the raw mean of a few is mostly their luck. The other
    algorithm is the reference or, if that is capped too, the first that solved all realizations. The added column
    `paired_with` names it. Where solves failed or missed their targets, the rest are no fair sample, so the row stays.
    It also stays if its values do not follow the other algorithm's.
    Where several subfolders share the same solves, the first one's estimate holds for all, and `is_shared` says so.
    """
    summary = results.summary.assign(paired_with="", is_shared=False)
    keys = results.point_columns
    losses = summary.reindex(columns=["n_failed", "n_unmet"], fill_value=0).sum(axis=1)
    unbiased = summary[(losses == 0) & (summary.n > 0)]
    runs = None
    estimates: dict[tuple[object, ...], list[Any]] = {}
    own_estimates: dict[object, Any] = {}
    experiments = {
        (cell["algorithm"], *(cell[key] for key in POINT_KEYS), path.rpartition("/")[0]): path.rpartition("/")[2]
        for path, cell in results.manifest["cells"].items()
    }
    for point, rows in unbiased.groupby(keys):
        context = results.context(rows)
        complete = list(rows.algorithm[rows.n == context["realizations"]])
        capped = rows.algorithm[rows.n < context["realizations"]]
        if not complete or capped.empty:
            continue
        if runs is None:
            runs = results.runs.groupby(keys)
        values = runs.get_group(point).pivot(index="realization", columns="algorithm", values="value")
        other = context["reference"] if context["reference"] in complete else complete[0]
        for index, name in capped.items():
            solves = experiments.get((name, *point), index), summary.n[index], context["realizations"]
            _, *estimate = paired_estimate(values[name], values[other])
            own_estimates[index] = solves, estimate
            if _moves_with(values[name], values[other], is_logarithmic(context["objective"])):
                estimates.setdefault(solves, [*estimate, other])
    for index, (solves, estimate) in own_estimates.items():
        if first := estimates.get(solves):
            is_shared = not np.allclose(first[:3], estimate, equal_nan=True)
            summary.loc[index, ["value", "value_low", "value_high", "paired_with", "is_shared"]] = [*first, is_shared]
    return _with_widest_bounds(results, summary) if "ceiling" in summary else summary


def _moves_with(few: pd.Series, complete: pd.Series, is_level: bool) -> bool:
    """Whether an algorithm's values follow another's, so that their difference says more than its own mean does.

    They do if they are near the other's, or if the differences vary less than they do. A method whose pilots leave it a
    small share of the rate, or none, does neither.
    """
    own, other = few.dropna(), complete[few.notna()]
    difference = own - other
    estimate = complete.mean() + difference.mean()
    if not is_level and (estimate * own < 0).all():
        return False
    return bool(is_level or difference.abs().mean() <= NEAR * other.abs().mean() or difference.std() < own.std())


def _with_widest_bounds(results: RunTables, summary: pd.DataFrame) -> pd.DataFrame:
    """The summary, in which each point keeps only the bound of its most general hardware, if the run has several.

    Where that was computed on fewer realizations than another bound, it is estimated from their paired difference.
    """
    if len({cell["algorithm"] for cell in results.manifest["cells"].values() if cell["algorithm"][0] == "+"}) < 2:
        return summary
    keys, columns = results.point_columns, ["ceiling", "ceiling_low", "ceiling_high"]
    runs = results.runs.dropna(subset=["ceiling", "value"]).groupby(keys)
    for point, rows in summary.dropna(subset="ceiling").groupby(keys):
        bounds = runs.get_group(point).pivot(index="realization", columns="algorithm", values="ceiling")
        signed = bounds if results.context(rows)["objective"]["maximise"] else -bounds
        shortfall, counts = signed.rsub(signed.max(axis=1), axis=0).mean(), bounds.count()
        widest = min(bounds, key=lambda name: (shortfall[name], -counts[name]))
        summary.loc[rows.index[rows.algorithm != widest], columns] = np.nan
        if counts[widest] < counts.max():
            estimate = paired_estimate(bounds[widest], bounds[counts.idxmax()])
            summary.loc[rows.index[rows.algorithm == widest], columns] = estimate[1:]
    return summary
