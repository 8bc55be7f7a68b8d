"""One sweep from start to end, for the command line and for Python alike."""

import shlex
import sys
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .. import suite
from ..config.compose import Sweep
from ..machine import require_posix
from ..model.errors import BenchError
from ..plan.plans import Plan, make_plans
from ..registry.isolation.setup import Setup
from ..store.experiments import CEILING
from ..store.log import Stored, share_rows
from ..tables.describe import describe, describe_whole
from ..tables.manifest import MANIFEST
from ..tables.summary import Row
from ..tables.text import diagnostics, summary_text, timing_notes
from ..tables.write import axis_cell, join_tables, write_tables
from .execute import solve_locally
from .folder import check_folder, claim, publish
from .launch import launch
from .replay import Replay
from .schedule import Backlog, backlogs_of

MOST_NOTES = 20


class Outcome(NamedTuple):
    """The output folders of a sweep, and whether every solve gave a result."""

    folders: list[Path]
    complete: bool  # whether every solve gave a result


class Output:
    """One output folder, with its own plan or with those of its subfolders."""

    def __init__(self, plans: list[Plan], sweep: str) -> None:
        self.plans, self.sweep, self.folder = plans, sweep, plans[0].base
        self.whole = describe_whole(plans, sweep) if plans[0].axes else None

    def check(self) -> None:
        """Refuse folders that hold incomparable results."""
        if self.whole:
            check_folder(self.folder, self.whole)
        for plan in self.plans:
            if plan.folder.exists():
                check_folder(plan.folder, describe(plan, self.sweep))

    def share(self) -> None:
        """Give each subfolder the stored solves that the others have for it."""
        if self.whole:
            share_rows((experiment for plan in self.plans for experiment in plan.experiments), self.folder)

    def claim(self, backlogs: dict[Path, Backlog]) -> list[str]:
        """Prepare the folders for this run. A new subfolder is made only when it has something to hold."""
        notes: list[str] = []
        outdated: dict[str, set[str]] = {}
        for plan in self.plans:
            outdated |= backlogs[plan.folder].outdated
            if not self.whole or (plan.folder / MANIFEST).exists():
                notes += claim(plan.folder, describe(plan, self.sweep), backlogs[plan.folder].outdated)
        return notes + (claim(self.folder, self.whole, outdated) if self.whole else [])

    def publish(self) -> list[list[Row]]:
        """Write the tables from everything that is stored. Returns each plan's summary."""
        self.share()
        summaries, notes = [], []
        for plan in self.plans:
            rows, told = publish(plan.folder, describe(plan, self.sweep), partial(write_tables, plan))
            summaries.append([{key: axis_cell(value) for key, value in plan.axes.items()} | row for row in rows])
            notes += told
        if self.whole:
            notes += publish(self.folder, self.whole, partial(join_tables, self.plans))[1]
        tell(notes)
        return summaries

    def draw(self) -> str:
        """Draws the figures from the tables, if the run asks for that. Returns where they are, as a sentence."""
        settings = self.plans[0].settings
        if not settings.draw or suite.is_suite(self.sweep, settings.channel):
            return ""
        from ..report.build import build_report
        from ..report.remarks import collected_remarks
        from ..tables.read import RunTables

        with collected_remarks() as remarks:
            drawn = ", ".join(chart.name for chart in build_report(RunTables(self.folder)))
        tell(remarks)
        return f"Drew {drawn} in {self.folder / 'figures'}. Open report.html there to see them with their captions."

    def text(self, summaries: list[list[Row]], started_only: bool = False) -> str:
        """The summaries as text for the terminal."""
        groups: dict[object, tuple[Plan, list[Row]]] = {}
        for plan, rows in zip(self.plans, summaries, strict=True):
            unit = plan.source.power_unit if plan.settings.objective == "min_power" else ""
            kind = plan.settings.objective, unit, plan.settings.targets is None, plan.reference, plan.realizations
            groups.setdefault(kind, (plan, []))[1].extend(
                row for row in rows if not started_only or row["n"] + row["n_unmet"] + row["n_failed"]
            )
        return "\n\n".join(
            summary_text(rows, plan.realizations, describe(plan, self.sweep), plan.axes)
            for plan, rows in groups.values()
            if rows
        )


def run_sweep(sweep: Sweep, *, progress: bool = True, summary: bool = True) -> Outcome:
    """Solve what is missing, write the tables, and draw the figures if that is asked for."""
    require_posix()
    jobs = (
        suite.with_yardstick(sweep.jobs) if suite.is_suite(sweep.name, sweep.jobs[0].settings.channel) else sweep.jobs
    )
    plans = make_plans(jobs)
    by_base: dict[Path, list[Plan]] = {}
    for plan in plans:
        by_base.setdefault(plan.base, []).append(plan)
    outputs = [Output(group, sweep.name) for group in by_base.values()]
    needed = {
        name for plan in plans for name in (plan.settings.objective, plan.source.name, plan.settings.response or "")
    }
    needed |= {stage.algorithm for plan in plans for entry in plan.entries for stage in entry.stages}
    setup = Setup.capture(plans[0].settings.interpreter, needed, plans[0].settings.start_timeout_s)
    for output in outputs:
        output.check()
    for output in outputs:
        output.share()
    replay = Replay(setup, plans[0].settings.workers)
    replayed = replay.check_stored(plans)
    backlogs = backlogs_of(plans)
    by_folder = {backlog.plan.folder: backlog for backlog in backlogs}
    tell([*sweep.notes, *(note for plan in plans for note in plan.notes), *replayed])
    tell(note for output in outputs for note in output.claim(by_folder))
    missing = sum(map(len, backlogs))
    if progress:
        print(f"{missing} solves to do, {sum(backlog.stored for backlog in backlogs)} already stored.")

    def fast_done() -> None:
        for output in outputs:
            text = output.text(output.publish(), started_only=True)
            if summary:
                print(f"\n{text}\n\nThe fast algorithms are done. Their tables are in {output.folder}.")
            if drawn := output.draw():
                print(f"{drawn} They are drawn again when the slow algorithms end.")

    try:
        if sweep.local:
            solve_locally(backlogs, plans[0].settings.workers, progress, setup, fast_done, replay)
        elif missing:
            launch(replace(sweep, jobs=jobs), backlogs, setup)
    except (KeyboardInterrupt, BenchError):
        for output in outputs:
            output.publish()
        raise
    complete = [_conclude(output, summary) for output in outputs]
    return Outcome(list(by_base), all(complete))


def tell(notes: Iterable[str]) -> None:
    """Print remarks for the user to standard error, each once."""
    distinct = list(dict.fromkeys(notes))
    for note in distinct[:MOST_NOTES] + (
        [f"... and {len(distinct) - MOST_NOTES} more notes."] if len(distinct) > MOST_NOTES else []
    ):
        print(note, file=sys.stderr)


def _conclude(output: Output, summary: bool) -> bool:
    summaries = output.publish()
    rows = [row for each in summaries for row in each]
    sound = True
    if suite.is_suite(output.sweep, output.plans[0].settings.channel):
        text, sound = suite.conclude(output.folder)
        print(f"\n{text}")
    elif summary:
        print(f"\n{output.text(summaries)}\n")
        if any(experiment.count < plan.realizations for plan in output.plans for experiment in plan.experiments):
            print("Compare a capped algorithm by its paired difference, not by its mean. full=true lifts the caps.")
        print(f"Tables:  {output.folder} (runs.csv, summary.csv, user_rates.csv, traces.csv, manifest.json)")
        if not output.plans[0].settings.draw:
            print(f"Figures: python -m bench figures {shlex.quote(str(output.folder))}")
    if drawn := output.draw():
        print(drawn)
    backlogs = [Backlog(plan) for plan in output.plans]
    changed = {what for backlog in backlogs for each in backlog.outdated.values() for what in each}
    tell(
        [
            *timing_notes(rows),
            *diagnostics(rows),
            *_not_replayed(output.plans, summaries),
            *_failures(rows),
            *_ceiling_failures(output.plans),
        ]
    )
    tell(f"{what} changed during the run, so the rows that used it are stale." for what in sorted(changed))
    ours = all(plan.shards is None for plan in output.plans)
    # An answer beyond the upper bound is stored as a result, and fails only in the tables.
    unfinished = max(sum(map(len, backlogs)), sum(row["n_failed"] for row in rows if ours))
    if unfinished:
        tell([f"error: {unfinished} solves failed or are missing; see runs.csv. The same command tries them again."])
    return sound and not unfinished


def _not_replayed(plans: list[Plan], summaries: list[list[Row]]) -> list[str]:
    return [
        f"{row['algorithm']} was not replayed, since that would take over a tenth of its time, and over 2 s."
        for plan, rows in zip(plans, summaries, strict=True)
        for row in rows
        if plan.settings.replay and plan.chosen[row["algorithm"]].entry.has_own_stage
        if row["n"] + row["n_unmet"] and row["repeatable"] is None
    ]


def _failures(summary: list[Row]) -> list[str]:
    failed: dict[str, list[Row]] = {}
    for row in summary:
        if row["n_failed"]:
            failed.setdefault(row["algorithm"], []).append(row)
    return [
        f"{name} failed {sum(row['n_failed'] for row in rows)} times, first with {rows[0]['first_failure']}"
        for name, rows in failed.items()
    ]


def _ceiling_failures(plans: list[Plan]) -> list[str]:
    stored = (
        Stored(experiment, plan.extras)
        for plan in plans
        for experiment in plan.experiments
        if experiment.entry.algorithm == CEILING
    )
    return [
        f"The upper bound failed: {record['message']}" for each in stored for _, record in each if "message" in record
    ][:1]
