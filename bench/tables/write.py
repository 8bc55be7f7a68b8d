"""Streams a plan's stored records into its tables, and the tables of subfolders into those of the whole sweep."""

import csv
import itertools
import json
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..bounds import beats
from ..files import replacing
from ..model.archive import save_solutions
from ..model.blocks import as_blocks
from ..model.errors import BenchError
from ..model.hardware import Surface
from ..model.objectives import get_objective
from ..model.problem import Index
from ..model.referee import amplification
from ..model.solution import Solution
from ..plan.plans import Plan
from ..store import records
from ..store.experiments import CEILING, Experiment, ceiling_name, pose
from ..store.log import Stored
from .paths import INCIDENT, solutions_path
from .summary import Diagnostics, Row, Samples, metric_columns, summarise

_POINT_COLUMNS = ("algorithm", "power_db", "n_elements", "n_antennas", "seed")
_OUTCOME = (
    "sum_rate",
    "min_rate",
    "runtime_s",
    "iterations",
    "converged",
    "status",
    "message",
    "time_share",
    "peak_memory_mb",
    "value",
    "cpu_s",
    "train_s",
    "gain",
)
COLUMNS = {
    "runs.csv": (*_POINT_COLUMNS, "realization", "n_users", *_OUTCOME),
    "user_rates.csv": (*_POINT_COLUMNS, "realization", "user", "rate"),
    "traces.csv": (*_POINT_COLUMNS, "realization", "iteration", "elapsed_s", "sum_rate"),
}
TABLES = (*COLUMNS, "summary.csv")
PRODUCTS = (*TABLES, "solutions", "figures")


def write_tables(plan: Plan) -> list[Row]:
    """Write the four tables of a plan's folder from its store. Returns the rows of the summary."""
    summary, objective, further = [], get_objective(plan.settings.objective), _further_columns(plan)
    diagnostics = {name: Diagnostics() for name in plan.chosen}
    with _tables(plan.folder) as table:
        writers = [
            table(name, columns + further if name == "runs.csv" else columns) for name, columns in COLUMNS.items()
        ]
        for point, group in itertools.groupby(plan.experiments, lambda experiment: experiment.point):
            experiments = {experiment.entry.name: experiment for experiment in group}
            bounds = {
                name: _ceilings(plan, experiments.pop(name)) for name in list(experiments) if name.startswith(CEILING)
            }
            if plan.settings.save_solutions:
                _save_incident(plan, next(iter(experiments.values())))
            most = max(experiment.count for experiment in experiments.values())
            samples = {
                name: Samples(experiment.planned, most, plan.metrics) for name, experiment in experiments.items()
            }
            for name, experiment in experiments.items():
                size = plan.chosen[name].covered_as(point.n_elements) if bounds else None
                _write_experiment(plan, experiment, bounds[ceiling_name(size)] if size else {}, samples[name], *writers)
                diagnostics[name].add(samples[name])
            for name, row in summarise(samples, plan.reference, objective, plan.settings.ceiling).items():
                where = {"algorithm": name, **point._asdict(), "n_users": experiments[name].n_users}
                for metric in plan.metrics:
                    row |= metric_columns(metric, samples[name])
                summary.append(where | row | {"timing": plan.chosen[name].algorithm.timing})
        columns = {name: each.columns() for name, each in diagnostics.items()}
        summary = [row | columns[row["algorithm"]] for row in summary]
        table("summary.csv", summary[0]).writerows([_plain(value) for value in row.values()] for row in summary)
    return summary


def _further_columns(plan: Plan) -> tuple[str, ...]:
    """The columns of runs.csv that only some runs have."""
    return (("ceiling",) if plan.settings.ceiling else ()) + tuple(each.name for each in plan.metrics)


def join_tables(plans: list[Plan]) -> None:
    """Write the tables of the whole sweep: the rows of every subfolder, with a column for each swept key."""
    with _tables(plans[0].base) as table:
        for name in TABLES:
            columns = list(dict.fromkeys(column for plan in plans for column in next(_rows(plan.folder / name))))
            added = [key for key in plans[0].axes if key not in columns]
            writer = table(name, [*columns, *added, "subfolder"])
            for plan in plans:
                rows = _rows(plan.folder / name)
                ending = [*(_plain(axis_cell(plan.axes[key])) for key in added), plan.folder.name]
                if (header := next(rows)) != columns:
                    places = [header.index(column) if column in header else None for column in columns]
                    rows = (["" if place is None else row[place] for place in places] for row in rows)
                writer.writerows(row + ending for row in rows)


def _rows(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.reader(file)


def axis_cell(value: Any) -> Any:
    """A list or a mapping takes one cell of the table, as text."""
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False) if isinstance(value, list | dict) else value


@contextmanager
def _tables(folder: Path) -> Iterator[Callable[[str, Iterable[str]], Any]]:
    """No table is replaced until all are written."""
    with ExitStack() as swap, ExitStack() as close:

        def table(name: str, columns: Iterable[str]) -> Any:
            path = swap.enter_context(replacing(folder / name))
            writer = csv.writer(close.enter_context(path.open("w", encoding="utf-8", newline="")), lineterminator="\n")
            writer.writerow(columns)
            return writer

        yield table


@contextmanager
def _solutions_file(experiment: Experiment) -> Iterator[Path]:
    path = solutions_path(experiment.folder, experiment.entry.name, experiment.point, to_write=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        yield temporary
    if (found := solutions_path(experiment.folder, experiment.entry.name, experiment.point)) != path:
        found.unlink()  # an earlier release's copy, which would be read in its place


def _save_incident(plan: Plan, experiment: Experiment) -> None:
    """The first realization's link to the surface, with the layout then, which the figure of a surface needs."""
    layout = plan.source.layout(experiment.point.seed, 0, experiment.scenario.n_users)
    with (
        _solutions_file(replace(experiment, entry=replace(experiment.entry, name=INCIDENT))) as temporary,
        temporary.open("wb") as file,
    ):
        problem, users = (
            pose(plan.source, experiment.scenario, experiment.point, 0).truth,
            np.array(layout.users if layout else ()),
        )
        # There is a beam pattern only for one narrowband surface that has the coefficients which were set.
        is_plain = not (problem.is_wideband or problem.response) and np.size(layout.surface if layout else ()) <= 3
        hop: dict[str, Any] = {"bs_ris": problem.bs_ris} if is_plain and problem.bs_ris is not None else {}
        np.savez_compressed(file, **hop, users=users, user_antennas=problem.user_antennas)


def _ceilings(plan: Plan, experiment: Experiment) -> dict[int, float]:
    bounds, certificates = {}, {}
    for realization, record in Stored(experiment, plan.extras):
        if "value" in record:
            bounds[realization] = record["value"]
        if "certificate" in record and plan.settings.save_solutions:
            certificates[f"r{realization}"] = records.unpack(record["certificate"], "<f8")
    if certificates:
        with _solutions_file(experiment) as temporary, temporary.open("wb") as file:
            np.savez_compressed(file, allow_pickle=False, **certificates)
    return bounds


def _write_experiment(
    plan: Plan, experiment: Experiment, bounds: dict[int, float], samples: Samples, runs: Any, users: Any, traces: Any
) -> None:
    solutions, where, chosen = (
        {},
        (experiment.entry.name, *map(_plain, experiment.point)),
        plan.chosen[experiment.entry.name],
    )
    outcome = _OUTCOME + _further_columns(plan)
    stored = Stored(experiment, plan.extras)
    samples.repeatable = stored.repeatable
    for realization, record in stored:
        key = (*where, realization)
        if record["status"] == "ok":
            record.setdefault("value", record["sum_rate"])
        if "repaired" in record:
            record["message"] = " ".join(filter(None, [record["repaired"], record.get("message")]))
        answer = _stored_answer(record, experiment, chosen.hardware) if "precoder" in record else None
        if answer and (gain := amplification(answer)):  # Earlier releases did not note it.
            record["gain"] = gain
        if answer and plan.settings.metrics:
            record |= _measured(plan, experiment, realization, answer)
        if realization in bounds:
            record = _against_ceiling(record, bounds[realization], experiment.scenario.objective)
        if chosen.algorithm.timing == "self-reported" and "runtime_s" in record:
            record.setdefault("message", "runtime_s is self-reported")
        if rates := record.get("user_rates"):
            record["min_rate"] = min(rates)
            users.writerows([(*key, user, f"{rate:.10g}") for user, rate in enumerate(rates)])
        runs.writerow((*key, experiment.n_users, *[_plain(record[name]) if name in record else "" for name in outcome]))
        if "history" in record:
            traces.writerows((*key, *entry) for entry in _trace(record, plan.settings.trace_points))
        if answer and plan.settings.save_solutions:
            solutions[realization] = answer
        samples.add(realization, record)
    if solutions:
        with _solutions_file(experiment) as temporary:
            save_solutions(temporary, solutions)


def _measured(plan: Plan, experiment: Experiment, realization: int, answer: Solution) -> dict[str, float]:
    """The value of each metric that is computed from a solution."""
    problem = pose(plan.source, experiment.scenario, experiment.point, realization).truth
    try:
        return {each.name: each.measure(problem, answer) for each in plan.metrics if each.function}
    except BenchError as error:
        raise BenchError(
            f"{error} That was for realization {realization} of {experiment.entry.name}. Correct the metric, or let it "
            "return NaN there, and give the same command again. All solves are kept."
        ) from None


def _stored_answer(record: records.Record, experiment: Experiment, hardware: Surface) -> Solution:
    """Earlier releases stored a BD-RIS as its method returned it: as blocks, as whole matrices or as diagonals."""
    answer = replace(records.as_solution(record, experiment.n_users), surface=hardware)
    if hardware.connected:
        size = hardware.group_size(experiment.point.n_elements)
        answer.reflect, answer.transmit = as_blocks(answer.reflect, size), as_blocks(answer.transmit, size)
    return answer


def _against_ceiling(record: records.Record, bound: float, objective: str) -> records.Record:
    if "gain" in record:
        return records.failure(
            "error",
            f"an element gives out {record['gain']:.4g} times its energy, though its hardware passed for passive. No "
            "upper bound covers that. Correct the projection, or set ceiling=false.",
        )
    if "value" in record and beats(record["value"], bound, objective):
        record = records.failure(
            "error",
            f"BEYOND THE CERTIFIED BOUND: its value {record['value']:.10g} beats the bound {bound:.10g}. The referee, "
            "the hardware model or the proof is wrong. Trust neither number, and please report this run.",
        )
    return record | {"ceiling": bound}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f"'{value}"  # or a spreadsheet would run it
    return value


def _trace(record: records.Record, points: int | None) -> Iterator[tuple[int, str, str]]:
    history = records.unpack(record["history"], "<f8")
    kept = _thinned(len(history), points)
    if "history_s" in record:
        times = records.unpack(record["history_s"], "<f8")[kept]
    else:
        times = record["runtime_s"] * (kept + 1) / len(history)
    for iteration, elapsed_s, rate in zip(kept.tolist(), times.tolist(), history[kept].tolist(), strict=True):
        yield iteration, f"{elapsed_s:.4g}", f"{rate:.8g}"


@lru_cache(maxsize=4096)
def _thinned(length: int, points: int | None) -> Index:
    """At most `points` positions, evenly spread on a logarithmic scale back from the last."""
    if points is None or length <= points:
        return np.arange(length)
    return np.unique(np.geomspace(length, 1, points).round().astype(np.int64) - 1)
