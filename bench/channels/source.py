"""What every channel source offers."""

import abc
from typing import NamedTuple

import numpy as np

from ..model.problem import Index, Problem
from ..registry.fingerprint import code_fingerprint
from ..validation import Checked

PAPER_ANTENNAS, PAPER_ELEMENTS = 8, 40


class Size(NamedTuple):
    n_users: int
    n_antennas: int
    n_elements: int


class Source(Checked):
    """The fields are the keys under `channel.`."""

    name: str

    @property
    @abc.abstractmethod
    def sides(self) -> Index:
        """(K,), the same in every realization."""

    @abc.abstractmethod
    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        """The size of its problems. None asks for the source's own."""

    @abc.abstractmethod
    def problem(self, seed: int, realization: int, n_antennas: int, n_elements: int) -> Problem:
        """One realization, with a power of 1. Its direct channel is the same for every N."""

    @property
    def realizations(self) -> int | None:
        """How many it holds, or None for any number."""
        return None

    @property
    def power_unit(self) -> str:
        return "dB"

    @property
    def notes(self) -> list[str]:
        """What the user should know of how it was read."""
        return []

    def fingerprint(self) -> str:
        """Changes whenever the same settings may give other channels."""
        return code_fingerprint(type(self).problem)


def channel_rng(seed: int, realization: int) -> np.random.Generator:
    return np.random.default_rng([seed, realization, 0])


def linear(decibels: float) -> float:
    return float(10 ** (decibels / 10))
