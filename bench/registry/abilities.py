"""Reads what an algorithm declares in `objectives=` and `takes=`."""

from collections.abc import Iterable
from functools import cache

from ..model.errors import BenchError, unknown
from ..model.features import DECLARED, FEATURES

ANY_OBJECTIVE = "*"


@cache
def abilities(objectives: tuple[str, ...], takes: tuple[str, ...]) -> list[tuple[str, frozenset[str]]]:
    """Each objective that an algorithm solves, with the features that it accepts under that objective.

    An entry of `takes` such as "sum_rate+user_antennas" declares a feature for one objective alone.
    """
    found, everywhere = [], set[str]()
    for first, *others in (entry.split("+") for entry in takes):
        if first in DECLARED:
            everywhere |= {first, *others}
        else:
            found.append((first, frozenset(others)))
        for word in (word for word in others or [first] if word not in DECLARED):
            raise BenchError(f"takes: {unknown('feature', word, DECLARED)}")
    return [(name, own | everywhere) for name, own in [*((name, frozenset[str]()) for name in objectives), *found]]


def in_words(objective: str, features: Iterable[str]) -> str:
    """An objective and some features, for a message."""
    return " with ".join([f"the objective {objective}", *(FEATURES[name].words for name in sorted(features))])
