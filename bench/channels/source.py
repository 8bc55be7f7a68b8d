"""The interface of every source of channel realizations."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..changes.uses import PluginContext
from ..model.errors import BenchError
from ..model.problem import Index, Problem, with_antennas, with_users
from ..validation import Checked

PAPER_ANTENNAS, PAPER_ELEMENTS = 8, 40
FIRST_TRAINING = 2**31  # A model's training problems are its realizations from here on, which no run can score.
USUAL_TRAINING = 1000


class Size(NamedTuple):
    """The numbers K, M and N of a problem."""

    n_users: int
    n_antennas: int
    n_elements: int


class Placement(NamedTuple):
    """The positions of the base station, the surface, the users and the buildings, in metres."""

    bs: Sequence[Any]  # one position, or a list of several
    surface: Sequence[Any]
    surface_rows: int
    users: Sequence[Sequence[float]]
    receivers: Mapping[str, Sequence[Sequence[float]]]
    buildings: Sequence[Sequence[Sequence[float]]] = ()  # each as its corners (x, y)
    flat: bool = False  # whether the model's angles ignore the heights


class Source(Checked):
    """A source of channel realizations. Its fields are the keys under `channel.`."""

    name: str

    @property
    @abc.abstractmethod
    def sides(self) -> Index:
        """The users' sides, (K,), which are the same in every realization."""

    @abc.abstractmethod
    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        """The size of its problems for these keys, in which None stands for the source's own value."""

    @abc.abstractmethod
    def problem(self, seed: int, realization: int, n_antennas: int, n_elements: int) -> Problem:
        """One realization, with a power of 1. Its direct channel is the same for every N."""

    @abc.abstractmethod
    def fingerprint(self) -> str:
        """A text that changes whenever the same settings may give other channels."""

    def identity(self) -> dict[str, Any] | None:
        """The settings that decide the channels. A file's fingerprint is of its values, so it needs none."""
        return None if self.realizations else self.model_dump(mode="json")

    def sides_of(self, n_users: int | None, n_antennas: int, n_elements: int) -> Index:
        """The sides of the users that `draw` gives."""
        held = self.problem(0, 0, n_antennas, n_elements).side
        if n_users and n_users > len(held):
            raise BenchError(f"n_users={n_users}, but channel={self.name} has only {len(held)}. Ask for at most that.")
        return held[:n_users]

    def draw(
        self,
        seed: int,
        realization: int,
        n_antennas: int,
        n_elements: int,
        n_users: int | None,
        user_antennas: int | None = None,
        n_subcarriers: int | None = None,
    ) -> Problem:
        """As `problem`, with this many users and antennas for each. The first of them are the same for every count."""
        problem = self.first_antennas(self.problem(seed, realization, n_antennas, n_elements), user_antennas)
        self.require_subcarriers(problem, n_subcarriers)
        return problem if n_users is None else some_users(problem, range(n_users))

    def require_subcarriers(self, problem: Problem, count: int | None) -> None:
        """Refuse a problem that does not have the subcarriers that were asked for."""
        if count not in (None, problem.n_subcarriers):
            held = f"has {problem.n_subcarriers}" if problem.is_wideband else "is narrowband"
            raise BenchError(
                f"n_subcarriers={count}, but channel={self.name} {held}. Leave the key out, or choose rician, umi, "
                "raytraced, or a channel model of your own that takes n_subcarriers as an argument."
            )

    def first_antennas(self, problem: Problem, count: int | None) -> Problem:
        """The problem in which each user keeps its first `count` antennas."""
        if count is None or count == problem.user_antennas:
            return problem
        if count > problem.user_antennas:
            raise BenchError(
                f"user_antennas={count}, but the users of channel={self.name} have {problem.user_antennas}. Ask for at "
                "most that. A channel model of your own can take user_antennas as an argument."
            )
        return with_antennas(problem, count)

    def layout(self, seed: int, realization: int, n_users: int | None) -> Placement | None:
        """The positions in one realization, if the channels come from positions."""
        return None

    def training(self, scored: int, wanted: int | None) -> range:
        """The realizations to train on, if the first `scored` are scored. A file gives its last ones."""
        held = self.realizations
        if held is None:
            return range(FIRST_TRAINING, FIRST_TRAINING + (wanted or USUAL_TRAINING))
        if scored + (wanted or 1) > held:
            raise BenchError(
                f"the channel file is too short: it holds {held} realizations, {scored} are scored, and training "
                f"needs {wanted or 'some'} others. Set realizations and train_realizations to add up to at most {held}."
            )
        return range(held - wanted if wanted else scored, held)

    def for_estimators(self) -> "Source":
        """The source on which a method without channel knowledge is trained. It shares no user with this one."""
        return self

    @property
    def realizations(self) -> int | None:
        """The number of realizations that it holds, or None if it can draw any number."""
        return None

    @property
    def power_unit(self) -> str:
        """The unit of `power_db`: "dBm" for a channel in physical units, and otherwise "dB"."""
        return "dB"

    @property
    def without_hop_gains(self) -> str:
        """If only the product of the two hops' gains is meaningful: why, and what to use for an active RIS instead."""
        return ""

    @property
    def notes(self) -> list[str]:
        """Remarks for the user on how it was read."""
        return []

    @property
    def stated_keys(self) -> dict[str, Any]:
        """The values of a run's keys that belong to these channels. They apply unless the run gives its own."""
        return {}

    @property
    def home(self) -> PluginContext | None:
        """The plugin that draws the channels, if one does."""
        return None


def some_users(problem: Problem, users: Sequence[int]) -> Problem:
    """The problem with these of its users."""
    return with_users(problem, [(problem, user) for user in users])


def channel_rng(seed: int, realization: int) -> np.random.Generator:
    """The random number generator from which one realization is drawn."""
    return np.random.default_rng([seed, realization, 0])


def linear(decibels: float) -> float:
    """The linear power ratio of a value in decibels."""
    return float(10 ** (decibels / 10))
