"""A user's channel model as a source of channel realizations."""

import inspect
import random
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ConfigDict
from typing_extensions import override

from ..changes.live import fingerprint
from ..changes.uses import PluginContext
from ..model.errors import BenchError, failure_in
from ..model.problem import Index, Problem
from ..registry.channel_models import CHANNEL_MODELS, ChannelModel
from ..registry.options import resolve
from .source import PAPER_ANTENNAS, PAPER_ELEMENTS, Size, Source, channel_rng, some_users


class SizeError(BenchError):
    """A model returned another size than it was asked for."""

    def __init__(self, message: str, n_antennas: int = 0, n_elements: int = 0) -> None:
        super().__init__(message)
        self.n_antennas, self.n_elements = n_antennas, n_elements


class CustomChannel(Source):
    """The source for a function that `bench.channel_model` has registered."""

    model_config = ConfigDict(extra="allow")

    @cached_property
    def _model(self) -> ChannelModel:
        if self.name not in CHANNEL_MODELS:
            raise BenchError(
                f"the channel '{self.name}' is not loaded. Name its file, with plugins=[FILE] or --plugin."
            )
        return CHANNEL_MODELS[self.name]

    @cached_property
    def options(self) -> dict[str, Any]:
        """The model's options: the given ones, and the defaults of the others."""
        return resolve(self._model.options, self.model_extra or {}, f"channel={self.name}", "channel")

    @property
    @override
    def power_unit(self) -> str:
        return self._model.power_unit

    @property
    @override
    def home(self) -> PluginContext | None:
        return getattr(self._model.function, "home", None)

    @property
    @override
    def sides(self) -> Index:
        return self.sides_of(None, PAPER_ANTENNAS, PAPER_ELEMENTS)

    @override
    def fingerprint(self) -> str:
        return self._model.digest or fingerprint(self._model.function)

    @override
    def identity(self) -> dict[str, Any]:
        return {"name": self.name, **self.options}

    @override
    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        sizes = n_antennas or PAPER_ANTENNAS, PAPER_ELEMENTS if n_elements is None else n_elements
        return Size(len(self.sides_of(None, *sizes)), *sizes)

    @override
    def sides_of(self, n_users: int | None, n_antennas: int, n_elements: int) -> Index:
        if self._model.takes_users:
            return self.draw(0, 0, n_antennas, n_elements, n_users).side
        return super().sides_of(n_users, n_antennas, n_elements)

    @override
    def problem(self, seed: int, realization: int, n_antennas: int, n_elements: int) -> Problem:
        return self._call(seed, realization, n_antennas, n_elements, {})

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
        """One realization.

        The model gets the counts that it has arguments for; otherwise its first users or antennas are kept.
        """
        counts = {"n_users": n_users, "user_antennas": user_antennas, "n_subcarriers": n_subcarriers}
        arguments = inspect.signature(self._model.function).parameters
        given = {name: count for name, count in counts.items() if count and name in arguments}
        problem = self.first_antennas(self._call(seed, realization, n_antennas, n_elements, given), user_antennas)
        self.require_subcarriers(problem, n_subcarriers)
        return problem if n_users is None or "n_users" in given else some_users(problem, range(n_users))

    def _call(self, seed: int, realization: int, n_antennas: int, n_elements: int, users: dict[str, int]) -> Problem:
        function, options = self._model.function, self.options
        try:
            with _seeded(seed, realization):
                problem = function(channel_rng(seed, realization), n_antennas, n_elements, **options | users)
        except Exception as error:
            raise BenchError(f"channel={self.name} failed: {failure_in(error, function)}") from None
        if not isinstance(problem, Problem):
            raise BenchError(f"channel={self.name} must return a bench.Problem, not {type(problem).__name__}.")
        asked = users.get("n_users", problem.n_users), n_antennas, n_elements
        if (given := (problem.n_users, problem.n_antennas, problem.n_elements)) != asked:
            raise SizeError(
                f"channel={self.name} was asked for (K, M, N) = {asked}, but returned {given}. Use its arguments, "
                "or set n_antennas and n_elements to the sizes that it has.",
                *given[1:],
            )
        return problem.with_power(1.0)


@contextmanager
def _seeded(seed: int, realization: int) -> Iterator[None]:
    """Seed the global generators, so that a model that draws from them gives every algorithm the same channels."""
    states = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed([seed, realization, 0])  # noqa: NPY002
    random.seed(f"{seed} {realization}")
    try:
        yield
    finally:
        np.random.set_state(states[0])  # noqa: NPY002
        random.setstate(states[1])
