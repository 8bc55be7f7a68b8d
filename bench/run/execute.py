"""Solves what the plans still lack, on this machine."""

import sys
from collections.abc import Callable

from tqdm import tqdm

from ..machine import allowed_cores
from ..registry.isolation.setup import Setup
from ..store.experiments import Task
from ..store.log import Writer
from ..workers.pool import run_tasks
from .progress import Progress
from .replay import Replay
from .schedule import Backlog as Backlog
from .schedule import Schedule


def solve_locally(
    backlogs: list[Backlog],
    workers: int | None,
    progress: bool = True,
    setup: Setup | None = None,
    fast_done: Callable[[], object] | None = None,
    replay: Replay | None = None,
) -> None:
    """Solve what the backlogs hold. `fast_done` is called once, when only slow solves are left."""
    total, schedule, told = sum(map(len, backlogs)), Schedule(backlogs), set()
    setup = setup or Setup.capture("auto", ())
    replay = replay or Replay(setup, workers)
    count = min(workers or allowed_cores(), total)
    with Writer() as writer, Progress(total, progress) as display:

        def finished(task: Task, line: bytes, seconds: float) -> None:
            writer.append(task.experiment, line)
            schedule.finished(task, seconds)
            if task.experiment.entry.has_own_stage:
                replay.saw(task, line, seconds, writer)

        def show() -> None:
            display.show(total - schedule.left.total(), *schedule.time_left(count))

        def tick() -> None:
            nonlocal fast_done
            writer.tick()
            show()
            if fast_done and schedule.only_slow_left and schedule.left.total() < total:
                with tqdm.external_write_mode():
                    fast_done()
                fast_done = None

        def tell(text: str) -> None:
            if progress and text not in told:
                told.add(text)
                tqdm.write(text, file=sys.stderr)

        run_tasks(schedule, count, finished, tick, setup, tell)
        show()
        if any(backlog.plan.settings.replay for backlog in backlogs):
            replay.check_new(writer)
