"""The objective's own decision variables, as entries of the solver's point.

An `Interval` is an entry between bounds. A `Sphere` is a normalised vector, and a `Simplex` the squares of one. A
`Choice` or a `Permutation` is held as it is, in entries that L-BFGS-B may not change, so that the compiled function
gets a new discrete value as an argument.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import bench
from bench import abs2, namespace

Array = Any  # of NumPy or of JAX
Values = dict[str, Array]
Move = dict[int, float]  # new values of some entries, by their positions


class OwnVariables:
    """The layout of the variables that a problem's objective declares. `radius` is the size of a continuous one."""

    def __init__(self, problem: bench.Problem, radius: float) -> None:
        self.domains, self.radius = bench.get_objective(problem.objective).variables, radius
        self.shapes = {name: domain.shape_in(problem) for name, domain in self.domains.items()}
        self.places, self.size = dict[str, slice](), 0
        for name, domain in self.domains.items():
            count = math.prod(self.shapes[name]) * (2 if domain.kind is complex else 1)
            self.places[name], self.size = slice(self.size, self.size + count), self.size + count
        self.intervals = {name: each for name, each in self.domains.items() if isinstance(each, bench.Interval)}
        self.counts = {
            name: domain.count_in(problem) for name, domain in self.domains.items() if isinstance(domain, bench.Choice)
        }

    def values(self, problem: bench.Problem, entries: Array) -> Values:
        """The variables that these entries stand for."""
        xp, values = namespace(entries), {}
        for name, domain in self.domains.items():
            own = entries[self.places[name]]
            if domain.kind is complex:
                own = own[: len(own) // 2] + 1j * own[len(own) // 2 :]
            own = own.reshape(self.shapes[name])
            if isinstance(domain, bench.Interval):
                low, high = domain.bounds(problem)
                values[name] = low + (high - low) * own / self.radius
            elif isinstance(domain, bench.Choice):
                values[name] = xp.round(own).astype(int)
            else:
                unit = own / xp.sqrt(abs2(own).sum(-1, keepdims=True))
                values[name] = unit**2 if isinstance(domain, bench.Simplex) else unit
        return values

    def entries(self, problem: bench.Problem, values: Mapping[str, Array]) -> bench.Real:
        """The entries that stand for these variables."""
        entries = np.empty(self.size)
        for name, domain in self.domains.items():
            own = np.asarray(values[name])
            if isinstance(domain, bench.Interval):
                low, high = domain.bounds(problem)
                own = self.radius * (own - low) / np.where(high > low, high - low, 1.0)
            elif not isinstance(domain, bench.Choice):
                own = np.sqrt(own + 1e-12) if isinstance(domain, bench.Simplex) else own
                own = own * self.radius / math.sqrt(max(math.prod(own.shape[:-1]), 1))
            entries[self.places[name]] = np.append(own.real, own.imag) if domain.kind is complex else own.ravel()
        return entries

    def bounds(self) -> bench.Real:
        """The lower and the upper bound of each entry, (2, size)."""
        bounds = np.tile([[-np.inf], [np.inf]], self.size)
        for name in self.intervals:
            bounds[:, self.places[name]] = [[0.0], [self.radius]]
        return bounds

    def discrete(self) -> Array:
        """A mask of the entries that hold discrete variables."""
        mask = np.zeros(self.size, bool)
        for name in self.counts:
            mask[self.places[name]] = True
        return mask

    def continuous_groups(self, most: int) -> list[bench.Index]:
        """The positions of the entries of each continuous variable, in at most this many groups for each."""
        places = [np.arange(self.size)[place] for name, place in self.places.items() if name not in self.counts]
        return [group for place in places for group in np.array_split(place, most) if len(group)]

    def shrunk(self, problem: bench.Problem, values: Values, factors: Mapping[str, float]) -> Values:
        """The variables after some intervals have been contracted by these factors, towards their points nearest 0."""
        origins = {name: np.clip(0.0, *self.intervals[name].bounds(problem)) for name in factors}
        return values | {name: origin + factors[name] * (values[name] - origin) for name, origin in origins.items()}

    def _is_order(self, name: str) -> bool:
        return isinstance(self.domains[name], bench.Permutation)

    def combinations(self) -> int:
        """The number of values that the discrete variables can take together."""
        return math.prod(
            math.factorial(count) if self._is_order(name) else count ** math.prod(self.shapes[name])
            for name, count in self.counts.items()
        )

    def all_discrete(self) -> Iterator[Values]:
        """Each of those values."""
        choices = [
            itertools.permutations(range(count))
            if self._is_order(name)
            else itertools.product(range(count), repeat=math.prod(self.shapes[name]))
            for name, count in self.counts.items()
        ]
        for chosen in itertools.product(*choices):
            yield {name: np.reshape(each, self.shapes[name]) for name, each in zip(self.counts, chosen, strict=True)}

    def jumps(self, most: int, rng: np.random.Generator) -> list[Move]:
        """For each `Interval`, `most` moves that put one of its entries at a random place, beyond a local optimum."""
        places = [self.places[name] for name in self.intervals]
        return [
            {int(rng.integers(place.start, place.stop)): rng.uniform(0, self.radius)}
            for place in places
            for _ in range(most if place.stop > place.start else 0)
        ]

    def discrete_moves(self, entries: bench.Real, most: int, rng: np.random.Generator) -> list[Move]:
        """Moves that exchange two entries of a discrete variable, change one, or move one within a permutation.

        There are about `most` of each kind at most, for each variable.
        """
        moves: list[Move] = []
        for name, count in self.counts.items():
            first, size = self.places[name].start, math.prod(self.shapes[name])
            for pair in rng.choice(size**2, min(size**2, 2 * most), replace=False):
                i, j = first + pair // size, first + pair % size
                if i < j and entries[i] != entries[j]:
                    moves.append({i: entries[j], j: entries[i]})
            for pair in rng.choice(size * count, min(size * count, most), replace=False):
                index, target = divmod(int(pair), count)
                if self._is_order(name) and abs(index - target) > 1:
                    own = entries[self.places[name]]
                    order = np.insert(np.delete(own, index), target, own[index])
                    moves.append({first + each: order[each] for each in np.flatnonzero(order != own)})
                elif not self._is_order(name) and entries[first + index] != target:
                    moves.append({first + index: target})
        return moves
