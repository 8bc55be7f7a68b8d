"""The time and the memory of solves with subcarriers and budgets.

python benchmarks/wideband.py [REALIZATIONS]
"""

import sys
import tempfile
from dataclasses import replace

import numpy as np
from timing import command, solved

import bench
from bench.channels import open_channel
from bench.tables.text import aligned, duration


def row(title: str, problems: list[bench.Problem], names: tuple[str, ...]) -> list[str]:
    """Each algorithm's mean rate and median time. They take turns, so that a drift of the machine affects all."""
    found = np.array([[solved(problem, name, 0) for name in names] for problem in [problems[0], *problems]])[1:]
    rates, times = found[..., 0].mean(axis=0), np.median(found[..., 1], axis=0)
    cells = [f"{rate:.2f}, {duration(seconds)}" for rate, seconds in zip(rates, times, strict=True)]
    return [title, *cells, *[""] * (2 - len(names))]


def main(count: str = "10") -> None:
    names, rows = ("dual_star", "weighted_mmse"), []
    for model in ("rician", "umi"):
        source = open_channel(model, bandwidth_mhz=20)
        for subcarriers, groups in ((16, 1), (16, 2), (16, 8), (64, 1), (1024, 1)):
            drawn = (source.draw(2031, each, 8, 40, None, None, subcarriers) for each in range(int(count)))
            problems = [replace(each, power=100.0, power_groups=groups) for each in drawn]
            rows.append(row(f"{model}, L={subcarriers}, G={groups}", problems, names[: 1 if subcarriers > 64 else 2]))
    print(aligned([["", *names], *rows]))
    with tempfile.TemporaryDirectory() as folder:
        sizes = "n_subcarriers=1024", "n_elements=256", "n_antennas=16", "n_users=8", "realizations=1"
        run = command("channel=rician", *sizes, "algorithms=[dual_star]", "workers=1", f"output={folder}")
        solve = bench.load_results(folder).runs.iloc[0]
    print(f"{' '.join(sizes)}: {duration(solve.runtime_s)}, {max(run.peak_mb, solve.get('peak_memory_mb', 0)):.0f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
