"""Replays a few solves of the user's plugins in a fresh process, to check that their results can be reproduced."""

import itertools
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ..machine import allowed_cores, provenance, rounds_otherwise
from ..model.errors import BenchError
from ..plan.plans import Plan
from ..registry.isolation.setup import Setup
from ..store import records
from ..store.experiments import Experiment, Task
from ..store.log import Stored, Writer
from ..store.trained import load_model, set_model_aside
from ..tables.manifest import read_manifest
from ..workers.pool import run_tasks

LEAST_S, SHARE = 2.0, 0.1  # A plugin's replays may take these seconds, or this share of its time.
PROCESS_S = 1.0  # allowed for the start of a process
FEW, MOST = 3, 12  # rows of one plugin: more than a few only within the least seconds


class ReplayedRow(NamedTuple):
    """A stored solve that can be replayed."""

    experiment: Experiment
    realization: int
    record: records.Record
    machines: tuple[Mapping[str, Any], ...] = ()  # the provenance of its experiment's rows
    repeatable: bool | None = None

    @property
    def group(self) -> tuple[str, str]:
        """A key that is equal for the solves that share the plugin's state, and therefore the replay's verdict."""
        return _group(self.experiment)


class Replay:
    """The replays of one run: of stored solves before it, and of new ones after it."""

    def __init__(self, setup: Setup, workers: int | None) -> None:
        self.setup, self.workers = setup, workers or allowed_cores()
        self._time_s: dict[str, float] = defaultdict(float)  # of each plugin's solves
        self._spent_s: dict[str, float] = defaultdict(float)  # on its replays
        self._cells: dict[tuple[object, str], Experiment] = {}  # with new rows
        self._latest: dict[str, tuple[Task, bytes]] = {}  # by experiment, the oldest first
        self._confirmed: set[tuple[str, str]] = set()

    def check_stored(self, plans: list[Plan]) -> list[str]:
        """Make a plugin's stored results stale if a replay of one differs. Returns remarks for the user."""
        rows: dict[str, list[tuple[str, ReplayedRow]]] = {}
        replayed = [
            (plan, experiment) for plan in plans for experiment in plan.experiments if _is_replayed(plan, experiment)
        ]
        for plan, experiment in replayed:
            if (stored := Stored(experiment, plan.extras)).repeatable is False:
                continue
            machines = (*(note["machine"] for note in stored.notes if "machine" in note), *_last_machine(plan))
            for age, realization, record in (ends := stored.oldest_and_newest()):
                row = ReplayedRow(experiment, realization, record, machines, stored.repeatable)
                rows.setdefault(experiment.entry.algorithm, []).append((age, row))
                self._time_s[experiment.entry.algorithm] += _seconds(record) * stored.done.sum() / len(ends)
        oldest_first = {name: [row for _, row in sorted(each, key=lambda pair: pair[0])] for name, each in rows.items()}
        with Writer() as writer:
            return [
                note
                for name, solved in self._each(oldest_first, self._solve_stored).items()
                for note in self._judge_stored(name, solved, oldest_first[name], plans, writer)
            ]

    def saw(self, task: Task, line: bytes, seconds: float, writer: Writer) -> None:
        """Take note of a new solve of a user's plugin."""
        experiment = task.experiment
        self._time_s[experiment.entry.algorithm] += seconds
        if (experiment.folder, experiment.key) not in self._cells:
            self._cells[experiment.folder, experiment.key] = experiment
            writer.note(experiment, machine=_machine(provenance()))
        _, flags = records.header(line) or (0, 0)
        if flags & records.OK and not (task.extras & records.MEMORY and experiment.key in self._latest):
            self._latest.pop(experiment.key, None)
            self._latest[experiment.key] = task, line

    def check_new(self, writer: Writer) -> None:
        """Replay the latest new solves, and store whether they were reproduced."""
        rows: dict[str, list[ReplayedRow]] = {}
        for task, line in reversed(self._latest.values()):
            rows.setdefault(task.experiment.entry.algorithm, []).append(
                ReplayedRow(task.experiment, task.realization, records.decode(line))
            )
        verdicts = dict.fromkeys(self._confirmed, True)
        for row, again in itertools.chain(*self._each(rows, self._solve).values()):
            verdicts[row.group] = verdicts.get(row.group, True) and records.same_answer(row.record, again)
        for experiment in self._cells.values():
            if _group(experiment) in verdicts and experiment.key in self._latest:
                _note_verdict(
                    writer, experiment, records.decode(self._latest[experiment.key][1]), verdicts[_group(experiment)]
                )

    def _each(self, rows: dict[str, list[ReplayedRow]], solve: Callable[[list[ReplayedRow]], Any]) -> dict[str, Any]:
        with ThreadPoolExecutor(self.workers) as threads:  # Each only waits for its process.
            return dict(zip(rows, threads.map(solve, map(_varied, rows.values())), strict=True))

    def _solve(self, rows: list[ReplayedRow], twice: bool = False) -> list[tuple[ReplayedRow, records.Record]]:
        """Replay as many of a plugin's solves as its time allows.

        With `twice`, one that differs is solved once more.
        """
        name, began = rows[0].experiment.entry.algorithm, time.monotonic()
        solved: list[tuple[ReplayedRow, records.Record]] = []
        allowed_s = max(LEAST_S, SHARE * self._time_s[name]) - self._spent_s[name]
        asked: list[ReplayedRow] = []

        def tasks() -> Iterator[Task]:
            for row in rows:
                left_s = min(allowed_s, LEAST_S) if len(asked) >= FEW else allowed_s
                used_s = time.monotonic() - began if asked else PROCESS_S
                start_s = 0 if any(each.group == row.group for each in asked) else row.record.get("start_s", 0)
                fits = used_s + start_s + _seconds(row.record) <= left_s
                if fits and len(asked) < MOST and (row.experiment.training is None or load_model(row.experiment)):
                    asked.append(row)
                    yield Task(replace(row.experiment, replayed=True), row.realization)
                    if not records.same_answer(row.record, solved[-1][1]):
                        if twice and row.repeatable is None:
                            asked.append(row)
                            yield Task(replace(row.experiment, replayed=True), row.realization)
                        if twice:
                            return

        with suppress(BenchError):  # as where no licence is free; the rows then count as not replayed
            run_tasks(
                tasks(), 1, lambda _, line, __: solved.append((asked[-1], records.decode(line))), setup=self.setup
            )
        self._spent_s[name] += time.monotonic() - began
        return [(row, again) for row, again in solved if again["status"] != "timeout"]

    def _solve_stored(self, rows: list[ReplayedRow]) -> list[tuple[ReplayedRow, records.Record]]:
        return self._solve(rows, twice=True)

    def _judge_stored(
        self,
        name: str,
        solved: list[tuple[ReplayedRow, records.Record]],
        rows: list[ReplayedRow],
        plans: list[Plan],
        writer: Writer,
    ) -> Iterator[str]:
        if not solved:
            yield f"The stored rows of {name} were not replayed, since that would take too long. They are reused."
            return
        differing = [(row, again) for row, again in solved if not records.same_answer(row.record, again)]
        if not differing:
            self._confirmed |= {row.group for row, _ in solved if row.repeatable}
            for row in rows:
                if row.repeatable is None and any(row.group == each.group for each, _ in solved):
                    _note_verdict(writer, row.experiment, row.record, True)
            return
        row, again = differing[0]
        now = f"{again['sum_rate']:.10g} bpcu" if "sum_rate" in again else f"an {again['status']}"
        found = f"Solved again, a stored row of {name} gives {now}; it has {row.record['sum_rate']:.10g}."
        changes = dict.fromkeys(change for machine in row.machines for change in rounds_otherwise(machine))
        is_random = len(solved) > 1 and solved[-2][0] is row and not records.same_answer(solved[-1][1], again)
        if is_random:
            for each in rows:
                if each.group == row.group:
                    _note_verdict(writer, each.experiment, each.record, False)
        elif changes and again["status"] in records.ANSWERED:
            for each in rows:  # The manifest is about to be replaced.
                for machine in filter(rounds_otherwise, each.machines[-1:]):
                    writer.note(each.experiment, machine=machine)
            yield (
                f"warning: {found} {', '.join(changes)} changed, so rounding may be the cause, and its rows are kept. "
                "To solve them all here, choose another output=."
            )
        else:
            for experiment in (
                experiment for plan in plans for experiment in plan.experiments if experiment.entry.algorithm == name
            ):
                writer.void(experiment)
                set_model_aside(experiment)
            yield f"{found} Something that it uses has changed, so its rows are stale."


def _is_replayed(plan: Plan, experiment: Experiment) -> bool:
    return plan.settings.replay and experiment.entry.has_own_stage


def _group(experiment: Experiment) -> tuple[str, str]:
    return experiment.entry.algorithm, experiment.entry.setting


def _seconds(record: records.Record) -> float:
    return record.get("runtime_s", 0.0)


def _varied(rows: list[ReplayedRow]) -> list[ReplayedRow]:
    """The rows in their order, but first one for each set of options, and then one for each size and folder."""
    counts: Counter[object] = Counter()

    def repeats(row: ReplayedRow) -> tuple[bool, int]:
        kind = row.group, row.experiment.folder, row.experiment.point.n_elements, row.experiment.point.n_antennas
        counts.update([row.group, kind])
        return counts[row.group] > 1, counts[kind]

    return sorted(rows, key=repeats)


def _note_verdict(writer: Writer, experiment: Experiment, record: records.Record, repeatable: bool) -> None:
    """Store a replay's verdict with the files that the solve used, so that it becomes stale when the results do."""
    writer.note(experiment, repeatable=repeatable, **{name: record[name] for name in ("uses",) if name in record})


def _machine(facts: Mapping[str, Any]) -> dict[str, Any]:
    return {name: facts[name] for name in ("cpu", "versions") if name in facts}


def _last_machine(plan: Plan) -> Iterable[Mapping[str, Any]]:
    """The machine of the last run. Earlier releases recorded it only in the manifest."""
    for folder in (plan.base, plan.folder):
        with suppress(BenchError):
            return [_machine(read_manifest(folder))]
    return []
