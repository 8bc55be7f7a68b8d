"""The names of output folders."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from .settings import POINT_KEYS, SCENARIO_KEYS

_DEFAULTS = (
    "channel=paper",
    "++seed=0",
    "++track=star",
    "++objective=sum_rate",
    *(f"++{key}=null" for key in SCENARIO_KEYS),
)
_GROUPS = ("channel", "amplifier", "objective_options", "response_options", "track", "pilots")
_OURS = ("store", "figures", "solutions", "superseded", "launcher")


def default_folder(sweep: str, typed: Mapping[str, str]) -> Path:
    """The output folder, named after the keys that make results incomparable.

    A change of any other key resumes in it.
    """
    moving = [key for key in sorted(typed) if key in POINT_KEYS + SCENARIO_KEYS or key.partition(".")[0] in _GROUPS]
    words = [typed[key] for key in moving if typed[key] not in _DEFAULTS or (key in SCENARIO_KEYS and sweep != "point")]
    return Path("results", "-".join(filter(None, [sweep, slug(words)])))


def slug(words: list[str]) -> str:
    """A readable file name for some overrides. It ends in a digest if it cannot hold all that they say."""
    parts = []
    for word in words:
        key, _, value = word.lstrip("+").partition("=")
        if key == "channel.path":
            value = Path(value.strip("'\"")).stem + "?"
        parts.append(value if key in ("channel", "channel.path") else key.rpartition(".")[2] + value)
    exact = "-".join(parts).replace(",", "+")
    name = re.sub(r"[^A-Za-z0-9_.+-]", "", exact)[:60]
    lossless = name == exact and name not in _OURS and not any("." in word.partition("=")[0] for word in words)
    return name if lossless else f"{name}-{hashlib.sha256(repr(words).encode(errors='replace')).hexdigest()[:6]}"
