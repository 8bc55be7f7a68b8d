"""A pool of worker processes, each of which solves one task at a time.

The standard pools can neither stop one task inside native code, nor tell which task has killed a worker.
"""

import math
import os
import pickle
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

from ..model.errors import StartError
from ..registry.isolation.setup import Setup
from ..store import records
from ..store.experiments import Task
from .training import SOLVING, START_UP, TRAINING
from .worker import COMPILING, READY

PREPARE_S = 300.0  # for a worker's imports and a plugin's compilation
POLL_S = 0.25
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR", "RAYON")
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS} | {"VECLIB_MAXIMUM_THREADS": "1"}
ONE_THREAD |= {"NPROC": "1", "JAX_CPU_ENABLE_ASYNC_DISPATCH": "false"}  # for JAX


class Worker:
    """The main process's handle on one worker process."""

    def __init__(self, setup: Setup, untrained: dict[str, records.Record], tell: Callable[[str], object]) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-u", "-m", "bench.workers.worker", str(theirs.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD,
                start_new_session=True,
            )
        self.untrained, self.tell = untrained, tell
        self.prepared: set[str] = set()
        self.alive = True
        self._send(setup)

    def start(self, task: Task) -> None:
        """Send a task or, if the worker does not know its experiment yet, that experiment first."""
        self.task, ready = task, task.experiment.key in self.prepared
        self._send((task.experiment.key, task.realization, task.extras) if ready else task.experiment)
        self._start_clock(SOLVING if ready else START_UP)

    def collect(self, readable: bool) -> bytes | None:
        """The encoded record of the task if it has ended, also by a timeout or a crash, and otherwise None."""
        try:
            if readable:
                return self._handle(self.connection.recv())
            if self.process.poll() is None or self.connection.poll():
                if time.monotonic() < self.deadline or self.connection.poll():
                    return None
                key = {SOLVING: "timeout_s", TRAINING: "train_timeout_s"}.get(self.stage)
                what = f"at {key}={self.limit_s:g}" if key else f"after {self.limit_s:g} s of start-up"
                return self._fail("timeout", f"stopped {what}")
        except (EOFError, ConnectionError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
        code = self.process.returncode or 0
        how = f"was killed by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited with code {code}"
        return self._fail("error", f"the worker process {how}")

    def stop(self) -> None:
        """Kill the worker and all the processes that it has started."""
        if self.alive:
            self.alive = False
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.communicate()
            self.connection.close()

    def _send(self, message: object) -> None:
        with suppress(OSError):  # `collect` will find it dead.
            self.connection.send_bytes(pickle.dumps(message))  # `send` sets up a pickler each time.

    def _start_clock(self, stage: str) -> None:
        experiment, self.stage, self.began = self.task.experiment, stage, time.monotonic()
        limits = {SOLVING: experiment.timeout_s, TRAINING: experiment.train_timeout_s, START_UP: PREPARE_S}
        self.limit_s = limits.get(stage) or math.inf
        self.deadline = self.began + self.limit_s

    def _handle(self, message: Any) -> bytes | None:
        if isinstance(message, bytes):
            return message
        if isinstance(message, Exception):
            raise message
        experiment = self.task.experiment
        if isinstance(message, dict):
            self.untrained[experiment.key] = message
            return records.encode(self.task.realization, message)
        if message == READY:
            self.prepared.add(experiment.key)
            self.start(self.task)
        elif message == COMPILING:
            self.tell("Compiling kernels for this machine. That takes up to a minute or so, and only once.")
        else:
            self._start_clock(message)
            if message == TRAINING:
                count = len(experiment.training or ())
                self.tell(f"Training {experiment.entry.name} on {count} realizations, once per point.")
        return None

    def _fail(self, status: str, message: str) -> bytes:
        self.stop()
        failure = records.failure(status, ("in training: " if self.stage == TRAINING else "") + message)
        if self.stage == TRAINING:
            self.untrained[self.task.experiment.key] = failure
        return records.encode(self.task.realization, failure)


def run_tasks(
    tasks: Iterable[Task],
    workers: int,
    finished: Callable[[Task, bytes, float], object],
    tick: Callable[[], object] = lambda: None,
    setup: Setup | None = None,
    tell: Callable[[str], object] = lambda _: None,
) -> None:
    """Solve the tasks on that many workers.

    `finished` gets each task, its encoded record, and the seconds for which it occupied its worker. `tick` is called a
    few times a second, and `tell` with remarks for the user.
    """
    pending, registry = iter(tasks), setup or Setup.capture("auto", ())
    started: list[Worker] = []
    busy: dict[int, Worker] = {}  # by the descriptor of the connection
    untrained: dict[str, records.Record] = {}  # A training that failed is not tried for each realization again.
    poll, due, failed_starts = select.poll(), 0.0, 0
    handed_back: list[Task] = []

    def assign(worker: Worker | None) -> None:
        while (task := handed_back.pop() if handed_back else next(pending, None)) and task.experiment.key in untrained:
            finished(task, records.encode(task.realization, untrained[task.experiment.key]), 0.0)
        if worker and (task is None or task.extras & records.MEMORY or not worker.alive):
            worker.stop()
            started.remove(worker)
            worker = None
        if task is not None:
            if worker is None:
                started.append(worker := Worker(registry, untrained, tell))
            busy[worker.connection.fileno()] = worker
            poll.register(worker.connection, select.POLLIN)
            worker.start(task)

    try:
        for _ in range(workers):
            assign(None)
        while busy:
            due = min(due, *(worker.deadline for worker in busy.values()))
            readable = dict(poll.poll(max(due - time.monotonic(), 0) * 1000))
            # Only now and then are the silent workers asked whether they are alive and in time.
            is_due = time.monotonic() >= due
            for descriptor, worker in [each for each in busy.items() if is_due or each[0] in readable]:
                try:
                    if not (line := worker.collect(descriptor in readable)):
                        continue
                except StartError as error:  # That costs this worker. The last one is replaced, a few times.
                    line, failed_starts = None, failed_starts + 1
                    if len(busy) == 1 and failed_starts > workers:
                        raise
                    print(f"warning: {error} Another worker takes over.", file=sys.stderr)
                    handed_back.append(worker.task)
                    worker.stop()
                poll.unregister(descriptor)
                del busy[descriptor]
                if line:
                    finished(worker.task, line, time.monotonic() - worker.began)
                if line or not busy:
                    assign(worker)
            if is_due:
                tick()
                due = time.monotonic() + POLL_S
    finally:
        for worker in started:
            worker.stop()
