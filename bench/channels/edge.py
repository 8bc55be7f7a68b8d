"""An edge case as a channel source, so that the plugin check runs in workers as a sweep does."""

from ..model.problem import Index, Problem
from ..registry.edge_cases import edge_cases
from .source import Size, Source


class EdgeCase(Source):
    case: str

    @property
    def sides(self) -> Index:
        return edge_cases()[self.case].side

    def size(self, n_antennas: int | None, n_elements: int | None) -> Size:
        problem = edge_cases()[self.case]
        return Size(problem.n_users, problem.n_antennas, problem.n_elements)

    def problem(self, seed: int, realization: int, n_antennas: int, n_elements: int) -> Problem:
        """With the case's own size and power."""
        return edge_cases()[self.case]
