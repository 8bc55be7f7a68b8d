"""Trains a learned method's model once for an experiment, and gives it to each solve as it was trained."""

import fcntl
import hashlib
import itertools
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .. import locations
from ..changes.uses import Dependencies, PluginContext, file_digest, unwatched
from ..files import locked
from ..model.errors import BenchError
from ..store import trained
from ..store.experiments import Experiment

START_UP, TRAINING, WAITING, SOLVING = "start-up", "training", "waiting", "solving"
Clock = Callable[[str], None]  # restarts the time limit, for one of these stages
MOST_ENTRIES = 10_000  # that are looked at for what native code wrote


class TrainedModel:
    """The model of one experiment."""

    def __init__(
        self,
        experiment: Experiment,
        home: PluginContext,
        clock: Clock,
        fit: Callable[[], Any],
        uses: Callable[[], Dependencies],
    ) -> None:
        """Train the model, or wait for the worker that does. All workers use the stored copy, so that they agree."""
        self.experiment, self.home, self.clock = experiment, home, clock
        self.folder = trained.model_path(experiment).parent
        self.folder.mkdir(parents=True, exist_ok=True)
        clock(WAITING)
        with locked(self.folder / "model.lock"):
            self.trained = trained.load_model(experiment) or self._train(fit, uses)
        clock(START_UP)
        self._load()
        if torch := sys.modules.get("torch"):  # Training may use more threads, but a timed solve has one.
            torch.set_num_threads(1)

    def after_solve(self) -> None:
        """Undo what a solve did to the model, and refuse a solve that has read another training's checkpoint."""
        for path in self.home.newly_read():
            if path in self.trained.outputs and self.trained.outputs[path] != file_digest(path):
                raise BenchError(
                    f"it reads {path}, which the training of each point writes. Let the training return that file's "
                    "name, or its contents, as the model."
                )
        with suppress(BenchError):
            if trained.pickled(self.value) == self._untouched:
                return
        self._load()

    def _load(self) -> None:
        with self.home:
            self.value = self.trained.model(self.folder, self.home.wrote)
            self._untouched = trained.pickled(self.value)

    def _train(self, fit: Callable[[], Any], uses: Callable[[], Dependencies], alone: bool = False) -> trained.Trained:
        for leftover in self.folder.glob(".*.partial"):  # of a training that was killed
            leftover.unlink(missing_ok=True)
        with _among_trainings(self.experiment.entry.file, alone) as ran_concurrently:
            self.clock(TRAINING)
            pickler, began = (
                trained.CheckpointPickler(time.time() - 0.02),
                time.perf_counter(),
            )  # A file's clock is coarse.
            with self.home:
                model, train_s = fit(), time.perf_counter() - began
                with unwatched():
                    pickled = trained.pickled(model, pickler)
            self.home.wrote(
                _modified([Path.cwd(), self.experiment.entry.file.parent], pickler.since, self.experiment.folder)
            )
            shared = ran_concurrently()
            outputs = {path: "" if shared else file_digest(path) for path in self.home.written}
        if pickler.carried and shared:  # The other training may have written the same checkpoint.
            self.clock(WAITING)
            return self._train(fit, uses, alone=True)
        trained.save_model(self.experiment, result := trained.Trained(pickled, train_s, uses(), outputs))
        return result


@contextmanager
def _among_trainings(plugin: Path, alone: bool) -> Iterator[Callable[[], bool]]:
    """A context for one training. It gives a function that tells whether another of this plugin has run meanwhile."""
    path = locations.user_cache() / f"training-{hashlib.sha256(bytes(plugin)).hexdigest()[:12]}.lock"
    with open(path, "ab", buffering=0) as file:
        first = True
        with suppress(OSError):  # a file system without locks
            try:
                fcntl.flock(file, fcntl.LOCK_EX if alone else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                first = False
            fcntl.flock(file, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        file.write(b".")
        starts = file.tell()
        yield lambda: not alone and (not first or path.stat().st_size != starts)


def _modified(folders: list[Path], since: float, output: Path) -> Iterator[str]:
    """The new files near the top of these folders. Native code, such as `torch.save`, writes without telling Python."""
    found = (path for folder in dict.fromkeys(folders) for pattern in ("*", "*/*") for path in folder.glob(pattern))
    for path in itertools.islice(found, MOST_ENTRIES):
        with suppress(OSError):
            if path.is_file() and path.stat().st_mtime >= since and not path.is_relative_to(os.path.abspath(output)):
                yield str(path)
