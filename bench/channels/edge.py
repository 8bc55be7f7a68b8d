"""An edge case as a channel source, so that the plugin check runs in workers as a sweep does."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from ..model.problem import Index, Problem
from ..registry.edge_cases import edge_cases
from .source import FIRST_TRAINING, Size, Source, channel_rng


class EdgeCase(Source):
    """A source whose realizations are all one edge case."""

    case: str
    kind: tuple[int, int, bool, int | None, int] = (1, 1, False, None, 1)  # the arguments of `edge_cases`

    @cached_property
    def _problem(self) -> Problem:
        return edge_cases(*self.kind)[self.case]

    @property
    @override
    def sides(self) -> Index:
        return self._problem.side

    @override
    def fingerprint(self) -> str:
        return "edge cases"

    @override
    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        problem = self._problem
        return Size(problem.n_users, problem.n_antennas, problem.n_elements)

    def problem(self, seed: int, realization: int, n_antennas: int, n_elements: int) -> Problem:
        """The case, with its own size and power. A training problem has the same moduli, with random phases."""
        problem, rng = self._problem, channel_rng(seed, realization)
        if realization < FIRST_TRAINING:
            return problem
        links = {name: getattr(problem, name) for name in ("direct", "ris_user", "bs_ris")}
        return replace(problem, **{name: h * np.exp(2j * np.pi * rng.random(h.shape)) for name, h in links.items()})
