"""Tries a channel model of the user's: its sizes, and its use of random numbers."""

from contextlib import suppress

import numpy as np

from ..channels.custom import SizeError
from ..channels.source import PAPER_ANTENNAS, PAPER_ELEMENTS
from ..config.settings import Settings
from ..model.errors import BenchError
from ..plan.plans import open_source
from ..store import records

SMALL_ANTENNAS, SMALL_ELEMENTS = 4, 6


def on_channel(name: str, settings: Settings, sizes: tuple[int, int] = (PAPER_ANTENNAS, PAPER_ELEMENTS)) -> Settings:
    """The settings on this model. A size that the keys leave open is the model's own, or else that in `sizes`."""
    channel = settings.channel if settings.channel.get("name") == name else {"name": name}
    settings = settings.model_copy(update={"channel": channel})
    source = open_source(settings)

    def or_given(antennas: int, elements: int) -> tuple[int, int]:
        return settings.n_antennas or antennas, elements if settings.n_elements is None else settings.n_elements

    with suppress(BenchError):  # The cases will report it.
        try:
            source.problem(0, 0, *or_given(*sizes))
        except SizeError as error:
            sizes = error.n_antennas, error.n_elements
    return settings.model_copy(update=dict(zip(("n_antennas", "n_elements"), or_given(*sizes), strict=True)))


def channel_outcomes(name: str, settings: Settings) -> dict[str, records.Record]:
    """A model of fixed size passes, and the cases of other sizes say that it has one."""
    sized = on_channel(name, settings, (SMALL_ANTENNAS, SMALL_ELEMENTS))
    source, usual = open_source(sized), (sized.n_antennas or 1, sized.n_elements or 0)

    def links(realization: int, antennas: int = usual[0], elements: int = usual[1]) -> np.ndarray:
        problem = source.problem(0, realization, antennas, elements)
        return np.concatenate([each.ravel() for each in (problem.direct, problem.as_cascades())])

    other_sizes = {
        "no elements (N=0)": (lambda: links(0, elements=0).size, ""),
        "one antenna (M=1)": (lambda: links(0, antennas=1).size, ""),
    }
    trials = {
        "ordinary": (lambda: links(0).any(), "every channel is zero."),
        **other_sizes,
        "the same seed again": (
            lambda: np.array_equal(links(0), links(0)),
            "the channels differ. Draw from `rng` only.",
        ),
        "another realization": (lambda: not np.array_equal(links(0), links(1)), "it is the same. Draw from `rng`."),
    }
    outcomes: dict[str, records.Record] = {}
    for title, (holds, complaint) in trials.items():
        try:
            outcomes[title] = {"status": "ok"} if holds() else records.failure("wrong", complaint)
        except BenchError as error:
            outcomes[title] = records.failure("error", str(error))
            if isinstance(error, SizeError) and title in other_sizes and outcomes["ordinary"]["status"] == "ok":
                keys = f"n_antennas={usual[0]} n_elements={usual[1]}"
                outcomes[title] = {
                    "status": "ok",
                    "message": f"not tried: the model has a fixed size. Run it with {keys}",
                }
    return outcomes
