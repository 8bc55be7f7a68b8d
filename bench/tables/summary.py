"""The rows of summary.csv for one point."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.cautions import distinct_sentences
from ..model.conventions import Corrections, advice
from ..model.metrics import Metric
from ..model.objectives import Objective
from ..model.problem import Real
from ..store.records import Record
from .statistics import MeanWithInterval, estimate, proportion

MOST_TRIALS = 80
MOST_NOTES = 6  # the distinct sentences of an algorithm's notes that are kept for one point
Row = dict[str, Any]
_MEANS = ("min_rate", "iterations", "converged", "time_share", "peak_memory_mb")
_IF_MET = ("sum_rate", "value", "min_rate")
_MEASURES = ("sum_rate", "value", "runtime_s", "cpu_s", "train_s", "ceiling", *_MEANS)


class Samples:
    """The numbers of one algorithm at one point, by realization, with NaN where there is none."""

    def __init__(self, planned: int, realizations: int, metrics: Sequence[Metric] = ()) -> None:
        # Each column, with whether it counts only where the targets are met.
        self.columns = {name: name in _IF_MET for name in _MEASURES} | {
            each.name: each.of_the_design for each in metrics
        }
        self.planned, self.failed, self.unmet, self.first_failure = planned, 0, 0, ""
        self.values: dict[str, Real] = defaultdict(lambda: np.full(realizations, np.nan))
        self.repaired, self.notes = 0, dict[str, None]()
        self.repeatable: bool | None = None
        self.trials: list[Corrections] = []
        self.claims: list[str] = []  # where the method's own figure is not the referee's
        self.cautions: dict[str, None] = {}

    def add(self, realization: int, record: Record) -> None:
        """Take in the record of one solve."""
        status = record["status"]
        self.unmet += status == "unmet"
        self.repaired += "repaired" in record
        if "note" in record and len(self.notes) < MOST_NOTES:
            self.notes |= dict.fromkeys(distinct_sentences([record["note"]]))
        self.trials += [Corrections(*record["trial"])] if "trial" in record else []
        self.claims += [record["claim"]] if "claim" in record else []
        self.cautions |= dict.fromkeys(record.get("cautions", ()))
        if status not in ("ok", "unmet"):
            self.failed += 1
            self.first_failure = self.first_failure or f"{status}: {record['message']}"
        for name, only_if_met in self.columns.items():
            if name in record and (status == "ok" or not only_if_met):
                self.values[name][realization] = record[name]


def summarise(by_algorithm: dict[str, Samples], reference: str, objective: Objective, ceiling: bool) -> dict[str, Row]:
    """The summary's row for each algorithm.

    Two algorithms are compared on the realizations where both met the targets.
    """
    best = (np.fmax if objective.maximise else np.fmin).reduce([each.values["value"] for each in by_algorithm.values()])
    baseline = by_algorithm[reference].values["value"] if reference in by_algorithm else np.nan
    rows = {}
    for name, samples in by_algorithm.items():
        values, value = samples.values, samples.values["value"]
        with np.errstate(all="ignore"):  # A power of zero is −∞ dB.
            difference = estimate(np.where(value == baseline, 0.0, value - baseline))
            gap = estimate(100 * np.where(value == best, 0.0, _shortfall(value, best, objective)))
        own = estimate(value)
        rows[name] = {
            "n": own.n,
            "n_planned": samples.planned,
            "n_failed": samples.failed,
            **_columns("sum_rate", own if objective.name == "sum_rate" else estimate(values["sum_rate"])),
            "reference": reference,
            "n_paired": difference.n,
            **_columns("difference", difference),
            **_columns("gap_percent", gap),
            "median_runtime_s": _median(values["runtime_s"]),
            **{measure: _mean(values[measure]) for measure in _MEANS},
            "first_failure": samples.first_failure,
            **_columns("value", own),
            "n_unmet": samples.unmet,
            # A solve that failed has met nothing.
            **_columns("share_met", proportion(own.n, own.n + samples.unmet + samples.failed)),
            "outage": samples.unmet / (own.n + samples.unmet) if own.n + samples.unmet else math.nan,
            "median_cpu_s": _median(values["cpu_s"]),
            "cpu_over_wall": _cpu_over_wall(values["cpu_s"], values["runtime_s"]),
            "train_s": _mean(values["train_s"]),
            "n_repaired": samples.repaired,
            "note": " ".join(samples.notes),
            "n_unconverged": int((values["converged"] == 0).sum()),
        }
        if ceiling:
            bound = np.where(np.isnan(value), np.nan, values["ceiling"])
            with np.errstate(all="ignore"):
                share = np.where(value == bound, 1.0, _share(value, bound, objective))
            rows[name] |= _columns("ceiling", estimate(bound)) | _columns("proven_share", estimate(share))
    return rows


def metric_columns(metric: Metric, samples: Samples) -> Row:
    """The summary's columns for a metric."""
    name, values = metric.name, samples.values[metric.name]
    mean = estimate(values)
    if metric.statistic != "mean":
        return {metric.column: _median(values), f"n_{name}": mean.n} if metric.statistic == "median" else {}
    columns = _columns(name, mean)
    if metric.in_decibels:
        columns |= {key: 10 * math.log10(x) if x > 0 else math.nan for key, x in _columns(metric.column, mean).items()}
    if metric.pooled_by:
        weights = samples.values[metric.pooled_by]
        columns[f"{name}_pooled"] = _mean(values * weights) / _mean(weights)
    return columns | {f"n_{name}": mean.n}


class Diagnostics:
    """The warnings about one algorithm, over all the points of a folder."""

    def __init__(self) -> None:
        self.verdicts: set[bool | None] = set()
        self.trials: list[Corrections] = []
        self.claims: list[str] = []
        self.cautions: dict[str, None] = {}

    def add(self, samples: Samples) -> None:
        """Take in the samples of one point."""
        self.verdicts.add(samples.repeatable)
        self.trials += samples.trials[: max(MOST_TRIALS - len(self.trials), 0)]
        self.claims = self.claims or samples.claims
        self.cautions |= samples.cautions

    def columns(self) -> Row:
        """The columns `repeatable` and `hint`."""
        hints = [advice(self.trials) if self.trials else None, *(f"It {claim}" for claim in self.claims[:1])]
        hints += distinct_sentences(self.cautions)
        verdicts = self.verdicts - {None}
        return {"repeatable": all(verdicts) if verdicts else None, "hint": " ".join(filter(None, hints))}


def _share(value: Real, best: Real, objective: Objective) -> Real:
    """The value as a fraction of `best`, on a linear scale: 1 is as good, and less is worse."""
    ratio = 10 ** ((value - best) / 10) if objective.logarithmic else value / best
    return ratio if objective.maximise else 1 / ratio


def _shortfall(value: Real, best: Real, objective: Objective) -> Real:
    if objective.logarithmic:
        return np.abs(10 ** ((value - best) / 10) - 1)
    return np.abs(best - value) / np.maximum(np.abs(best), 1e-300)


def _columns(name: str, found: MeanWithInterval) -> Row:
    return {name: found.mean, f"{name}_low": found.low, f"{name}_high": found.high}


def _cpu_over_wall(cpu_s: Real, runtime_s: Real) -> float:
    wall = float(runtime_s[~np.isnan(cpu_s)].sum())
    return float(np.nansum(cpu_s)) / wall if wall > 0 else math.nan


def _mean(values: Real) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def _median(values: Real) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.nan
