"""Finished solves, in `store/EXPERIMENT/WRITER.log`.

Each writer appends to files of its own and never changes a byte, so any number of them, on any hosts of a shared
file system, need no lock.
"""

import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from ..changes.uses import Dependencies
from ..files import replacing
from ..registry.discovery import current_digest
from . import records
from .experiments import STORE as STORE
from .experiments import Experiment, digest

SYNC_S = 5.0  # A power cut loses at most this much finished work; a killed process loses none.
MAX_OPEN = 100
VOID = ".void.log"  # the ending of a file that says which bytes of the other logs a replay has found stale
REPLAYED = "A replayed row"
ABSENT, FAILED, SOLVED, COMPLETE = range(4)  # A solve is complete if it also has all that the run wants to keep of it.


class Writer:
    """Appends records to this process's own log files."""

    def __init__(self) -> None:
        self._name = f"{time.time_ns():020d}-{uuid.uuid4().hex[:12]}"  # sorts by age
        self._open: dict[tuple[Path, str], BinaryIO] = {}
        self._synced = time.monotonic()

    def append(self, experiment: Experiment, line: bytes) -> None:
        """Store one encoded record."""
        file = self._open.get((experiment.folder, experiment.key))
        if file is None:
            folder = experiment.folder / STORE / experiment.key
            folder.mkdir(parents=True, exist_ok=True)
            name = f"{self._name}-{digest(experiment.folder.name)[:6]}.log"  # Subfolders exchange their logs by name.
            file = self._open[experiment.folder, experiment.key] = (folder / name).open("ab")
        file.write(line)
        file.flush()
        if len(self._open) > MAX_OPEN:
            self._sync()

    def note(self, experiment: Experiment, **facts: Any) -> None:
        """Store facts about an experiment as a whole, such as the result of a replay."""
        self.append(experiment, records.encode(records.NOTE, facts))

    def void(self, experiment: Experiment) -> None:
        """Mark all that the experiment has stored so far as stale."""
        folder = experiment.folder / STORE / experiment.key
        if sizes := {path.name: path.stat().st_size for path in folder.glob("*.log")}:
            with replacing(folder / f"{self._name}-{digest(experiment.folder.name)[:6]}{VOID}") as temporary:
                temporary.write_bytes(records.encode(records.NOTE, sizes))

    def tick(self) -> None:
        """Flush the files to the disk, if that was last done SYNC_S ago."""
        if time.monotonic() - self._synced > SYNC_S:
            self._sync()

    def _sync(self) -> None:
        while self._open:
            with self._open.popitem()[1] as file:
                os.fsync(file.fileno())
        self._synced = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._sync()


class Stored:
    """The best record of each realization of an experiment. Only their positions in the files are kept in memory."""

    def __init__(self, experiment: Experiment, extras: Callable[[int], int]) -> None:
        paths = sorted((experiment.folder / STORE / experiment.key).glob("*.log"))
        self._paths = [path for path in paths if not path.name.endswith(VOID)]
        self.notes: list[records.Record] = []
        self._rank = np.zeros(experiment.count, np.int8)  # ABSENT, FAILED, SOLVED or COMPLETE
        self._place = np.zeros((experiment.count, 2), np.int64)
        lines = (path.read_bytes() for path in paths if path.name.endswith(VOID))
        voids, causes = [records.decode(line) for line in lines if records.header(line)], {}
        now: Dependencies = {}
        for number, path in enumerate(self._paths):
            voided = max((sizes.get(path.name, 0) for sizes in voids), default=0)
            for offset, line, realization, flags in _lines(path):
                if experiment.count <= realization < records.NOTE or (
                    flags & records.REPAIRED and not experiment.repair
                ):
                    continue
                changed = _changed(records.decode(line)["uses"], experiment, now) if flags & records.USES else None
                if changed or offset < voided:
                    causes[realization] = changed or REPLAYED
                elif realization == records.NOTE:
                    self.notes.append(records.decode(line))
                else:
                    rank = _rank_of(flags, extras(realization))
                    # The first success stands, so that its timing does; of failures, the latest.
                    if rank > self._rank[realization] or rank == self._rank[realization] == FAILED:
                        self._rank[realization], self._place[realization] = rank, (number, offset)
        # What has changed since a row used it, for the rows that have not been solved since.
        self.outdated = {what for each, what in causes.items() if each < experiment.count and not self._rank[each]}

    @property
    def done(self) -> np.typing.NDArray[np.bool_]:
        """For each realization, whether nothing is left to solve."""
        return self._rank == COMPLETE

    @property
    def repeatable(self) -> bool | None:
        """Whether its results were reproduced in a replay, or None if there was none."""
        verdicts = [note["repeatable"] for note in self.notes if "repeatable" in note]
        return all(verdicts) if verdicts else None

    def oldest_and_newest(self) -> list[tuple[str, int, records.Record]]:
        """The first result in the oldest log and in the newest, each with the log's name and its realization."""
        answered, found = np.flatnonzero(self._rank > FAILED), []
        logs = self._place[answered, 0]
        for number in dict.fromkeys([logs.min(), logs.max()] if len(logs) else []):
            realization = int(answered[logs == number][0])
            with self._paths[number].open("rb") as file:
                file.seek(self._place[realization, 1])
                found.append((self._paths[number].name, realization, records.decode(file.readline())))
        return found

    def __iter__(self) -> Iterator[tuple[int, records.Record]]:
        files: dict[int, BinaryIO] = {}
        try:
            for realization in map(int, np.flatnonzero(self._rank)):
                number, offset = self._place[realization].tolist()
                if number not in files:
                    if len(files) > MAX_OPEN:
                        files.popitem()[1].close()
                    files[number] = self._paths[number].open("rb")
                files[number].seek(offset)
                yield realization, records.decode(files[number].readline())
        finally:
            for file in files.values():
                file.close()


def _rank_of(flags: int, wanted: int) -> int:
    if not flags & records.OK:
        return FAILED
    return SOLVED if wanted & ~flags else COMPLETE


def _lines(path: Path) -> Iterator[tuple[int, bytes, int, int]]:
    """Each whole line, with its offset, its realization and its flags."""
    with path.open("rb") as file:
        offset = 0
        for line in file:
            if found := records.header(line):
                yield offset, line, *found
            offset += len(line)


def _changed(uses: Dependencies, experiment: Experiment, now: Dependencies) -> str | None:
    """The first of the files and algorithms that a record used which has changed since, if any."""
    for key, then in uses.items():
        if key not in now:
            now[key] = current_digest(key, experiment.entry.file) or then
        if now[key] != then:
            return key.partition(":")[2]
    return None


def share_rows(experiments: Iterable[Experiment], base: Path) -> None:
    """Copy to each experiment's folder what `base` and its other subfolders have stored for the same experiment."""
    longest: dict[str, dict[str, tuple[int, Path]]] = {}
    for path in [*base.glob(f"{STORE}/*/*.log"), *base.glob(f"*/{STORE}/*/*.log")]:
        logs = longest.setdefault(path.parent.name, {})
        logs[path.name] = max(logs.get(path.name, (0, path)), (path.stat().st_size, path))
    for experiment in experiments:
        for name, (size, path) in longest.get(experiment.key, {}).items():
            target = experiment.folder / STORE / experiment.key / name
            if not target.exists() or (
                target.stat().st_size < size and path.read_bytes().startswith(target.read_bytes())
            ):
                target.parent.mkdir(parents=True, exist_ok=True)
                with replacing(target) as temporary:
                    shutil.copyfile(path, temporary)
