"""Writes the tables of docs/features.md from the table of features. A test checks that they are current."""

import re
from pathlib import Path

from bench.model.features import CONFLICTS, DECLARED, FEATURES, conflict_among, with_implied

PAGE = Path(__file__).resolve().parents[1] / "features.md"


def capitalised(text: str) -> str:
    """The text with a capital first letter."""
    return text[0].upper() + text[1:]


def tables() -> dict[str, list[str]]:
    """The rows of each table, by the first cell of its head."""
    refused = {
        name: [each.words for other, each in FEATURES.items() if conflict_among(with_implied([name, other]))]
        for name in FEATURES
    }
    return {
        "in `takes`": [f"| `{name}` | {FEATURES[name].otherwise} |" for name in DECLARED],
        "feature": [
            f"| {capitalised(each.words)} | {capitalised('; '.join(refused[name]))} |"
            for name, each in FEATURES.items()
            if refused[name]
        ],
        "pair": [
            f"| {capitalised(' and '.join(FEATURES[name].words for name in pair))} | {capitalised(reason)}. |"
            for pair, reason in CONFLICTS.items()
        ],
    }


def updated(page: str) -> str:
    """The page with the present rows in each of its tables."""
    for head, rows in tables().items():
        found = re.search(rf"(?m)^\| {re.escape(head)} \|.*\n.*\n((?:\|.*\n)*)", page)
        assert found, f"The page has lost its table '{head}'."
        page = page[: found.start(1)] + "".join(f"{row}\n" for row in rows) + page[found.end(1) :]
    return page


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
