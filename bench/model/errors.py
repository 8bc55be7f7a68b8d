"""Errors whose message is meant for the user: it names the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class BenchError(ValueError):
    """Bad input. The command line prints the message, without a traceback."""


class InfeasibleError(BenchError):
    """The referee rejects an answer."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """A message for a name that does not exist, with the nearest one that does."""
    choices = sorted(known)
    nearest = get_close_matches(str(name), choices, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    return f"unknown {kind} '{name}'.{hint} Choices: {', '.join(choices) or 'none'}."
