"""The units of work. An experiment is one algorithm at one point, and a task is one realization of an experiment."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..channels.scenario import Posed, Scenario
from ..channels.source import Source
from .point import Point as Point

STORE = "store"
CEILING = "+ceiling"  # solved and stored as an algorithm is, under a name that none can have


def ceiling_name(group_size: int) -> str:
    """The name under which the upper bound for this group size is stored."""
    return CEILING if group_size == 1 else f"{CEILING}{group_size}"


@dataclass(frozen=True)
class Entry:
    """An algorithm under the name and with the options that one run gives it."""

    name: str
    algorithm: str
    label: str
    options: dict[str, Any]  # those that differ from the defaults
    code: str  # the digest of its source
    file: Path = Path()  # of its plugin
    answers: str | None = None  # the file, if it is one of answers
    context: str = ""  # a digest of other code that decides its rows: a hardware model or an objective of the user's
    former: str = ""  # another digest of the same code, under which an earlier release may have stored rows
    own: bool = False  # a plugin of the user's, which is replayed and checked for errors of convention
    solver: "Entry | None" = None  # that designs on its estimate, or that refreshes its precoder
    network: frozenset[str] = frozenset()  # which of `features.OF_NETWORKS` its problems have, for the warm-up

    @property
    def stages(self) -> list["Entry"]:
        """Itself, and then its solver, if it has one."""
        return [self, *filter(None, [self.solver])]

    @property
    def has_own_stage(self) -> bool:
        """Whether it or its solver is a plugin of the user's."""
        return any(each.own for each in self.stages)

    @property
    def setting(self) -> str:
        """Its options and its solver's as text. The solves that differ in this do not share a plugin's globals."""
        return repr([(each.algorithm, each.options) for each in self.stages])


@dataclass(frozen=True)
class ChannelSettings:
    """A channel source in a form that is cheap to send to a worker."""

    kind: type[Source]
    settings: dict[str, Any]
    fingerprint: str  # of the source and its settings

    @classmethod
    def of(cls, source: Source) -> "ChannelSettings":
        """The settings of a channel source, with a digest of all that decides its draws."""
        identity = source.identity()
        return cls(type(source), source.model_dump(mode="json"), digest(source.fingerprint(), identity))


@dataclass(frozen=True)
class Experiment:
    """One algorithm at one point of a sweep, on its first `count` channel realizations."""

    entry: Entry
    point: Point
    channel: ChannelSettings
    scenario: Scenario
    n_users: int
    count: int  # it covers the realizations 0 to count − 1
    folder: Path = Path()
    timeout_s: float | None = None
    training: range | None = None  # the realizations that a learned method is trained on
    train_timeout_s: float | None = None
    skipped: frozenset[int] = field(default_factory=frozenset)  # realizations that a file has no answer for
    slow: bool = False
    repair: bool = False
    corrections: tuple[str, ...] = ()  # the faults of earlier releases that made their rows of this experiment wrong
    replayed: bool = False  # Then a worker solves each row once, with no warm-up before it.

    @cached_property
    def key(self) -> str:
        """The name of its folder in the store, with a digest of everything that decides its results.

        A change of any of that gives another name, so the earlier results are no longer found.
        """
        if self.entry.former and (self.folder / STORE / (key := self._key(self.entry.former))).is_dir():
            return key
        return self._key(self.entry.code)

    def _key(self, code: str) -> str:
        entry = self.entry
        # What the first release did not have is left out at its default, so that its rows are still found.
        solver = entry.solver and (entry.solver.algorithm, entry.solver.options, entry.solver.code)
        further = filter(None, [self.scenario.identity(), entry.context, self.training, solver, self.corrections])
        causes = digest(entry.algorithm, entry.options, code, self.point, self.channel.fingerprint, *further)
        return f"{entry.name}-{causes}"

    @property
    def planned(self) -> int:
        """The number of its solves."""
        return self.count - len(self.skipped)


class Task(NamedTuple):
    """One solve: an experiment and a realization."""

    experiment: Experiment
    realization: int
    extras: int = 0  # flags of `records`: what to keep beside the rates


def pose(source: Source, scenario: Scenario, point: Point, realization: int) -> Posed:
    """The problem of one solve, as the referee scores it and as the algorithm sees it."""
    drawn = scenario.draw(source, point.seed, realization, point.n_antennas, point.n_elements)
    return scenario.pose(drawn, point.power_db, point.seed, realization)


def digest(*values: object) -> str:
    """A short digest of values that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def algorithm_rng(seed: int, realization: int) -> np.random.Generator:
    """The generator that an algorithm gets. It is the same for all algorithms and powers, and is not the channel's."""
    return np.random.default_rng([seed, realization, 1])
