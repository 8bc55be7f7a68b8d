"""Redraws the figures in docs/figures: all, or those of the examples and the sweeps that the command line names.

An example is run with the command in its docstring. The runs are kept in results/manual, so the script resumes.
"""

import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# For each sweep, the names that its figures have in the manual.
SWEEPS = {
    "power": {"power": "rate_vs_power", "runtime": "runtime_cdf"},
    "pilots": {"pilots": "rate_vs_pilots", "pilots_nmse": "nmse_vs_pilots"},
    "overhead": {"overhead": "rate_vs_coherence"},
    "wideband": {"wideband": "rate_vs_channel_bandwidth_mhz"},
    "cell_free": {"cell_free": "rate_vs_channel_user_shift_m"},
}


def runs() -> Iterator[tuple[str, list[str], dict[str, str]]]:
    """For each run: its name, the words of its command, and a pattern for each figure that is kept."""
    for name, figures in SWEEPS.items():
        yield name, [f"+sweep={name}", "draw=true"], figures
    for path in sorted((ROOT / "examples").glob("*.py")):
        if command := re.search(r'python -m bench(.*?)"""', path.read_text(encoding="utf-8"), re.DOTALL):
            yield path.stem, shlex.split(command[1].replace("\\\n", " ")), {path.stem: "rate_vs_*"}


def main(*names: str) -> None:
    """Draw the figures of the named runs, or of all."""
    for name, words, figures in runs():
        if names and name not in names:
            continue
        folder, began = ROOT / "results/manual" / name, time.monotonic()
        subprocess.run([sys.executable, "-m", "bench", *words, f"output={folder}"], cwd=ROOT, check=True)
        for kept, pattern in figures.items():
            shutil.copy(min(folder.glob(f"figures/{pattern}.png")), ROOT / f"docs/figures/{kept}.png")
        print(f"{name} took {time.monotonic() - began:.0f} s.")


if __name__ == "__main__":
    main(*sys.argv[1:])
