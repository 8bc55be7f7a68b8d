"""`auto_star` against the special solvers, at the paper's size. It does not start from their solutions here.

python benchmarks/auto.py [REALIZATIONS [SEED [always]]]

With `always`, it takes finite differences.
"""

import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np

import bench
from bench.channels import open_channel
from bench.tables.text import aligned, duration

POWERS_DB = (0, 20, 40)
# The special solver, the hardware, and what else is asked.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "sum rate": ("dual_star", {}),
    "max-min rate": ("dual_star", {}),
    "sum rate with targets": ("dual_star", {}),
    "least power": ("dual_star", {}),
    "two antennas": ("dual_star", {}),
    **{name: (f"dual_star_{name}", {"surface": name}) for name in ("equal", "two_ris", "coupled", "ts", "ms")},
    "reflect": ("dual_star_conventional", {"surface": "reflect"}),
    "2 bits": ("dual_star_discrete", {"surface": "discrete", "bits": 2}),
    "groups of 4": ("dual_star_connected", {"surface": "connected", "group_size": 4}),
    "groups of 4, reciprocal": ("dual_star_connected", {"surface": "connected", "group_size": 4, "reciprocal": True}),
    "fully connected": ("dual_star_connected", {"surface": "connected"}),
    "amplifying": ("dual_star_active", {"surface": "active"}),
    "amplifying, free share": ("dual_star_active", {"surface": "active"}),
}


def posed(case: str, seed: int, realization: int, power_db: float) -> bench.Problem:
    source = open_channel("rician" if "amplifying" in case else "paper")
    problem = source.draw(seed, realization, 8, 40, None, 2 if "antennas" in case else 1).with_power(
        10 ** (power_db / 10)
    )
    if "amplifying" in case:
        return replace(problem, amplifier=bench.Amplifier(share=None if "free" in case else 0.01))
    if case not in ("max-min rate", "sum rate with targets", "least power"):
        return problem
    fair = replace(problem, objective="max_min_rate")
    level = bench.evaluate(fair, bench.solve(fair, "dual_star")).value
    if case == "least power":
        return replace(problem, objective="min_power", rate_targets=np.full(5, level), power=1e6)
    return fair if case == "max-min rate" else replace(problem, rate_targets=np.full(5, 0.9 * level))


def cell(case: str, power_db: float, count: int, seed: int, differences: str) -> str:
    (special, options), values, times = CASES[case], [], []
    alone = options | {"differences": differences, "special_starts": False}
    for realization in range(count):
        problem = posed(case, seed, realization, power_db)
        if not realization:
            bench.solve(problem, "auto_star", max_iter=1, starts=1, **alone)
        began = time.perf_counter()
        found = bench.solve(problem, "auto_star", realization, **alone)
        times.append(time.perf_counter() - began)
        theirs = bench.solve(problem, special, **{key: each for key, each in options.items() if key != "surface"})
        values.append([(each.value if (each := bench.evaluate(problem, x)).met else np.nan) for x in (found, theirs)])
    ours, reference = np.mean(values, axis=0)
    gap = f"{ours - reference:+.3f} dB" if case == "least power" else f"{100 * (ours / reference - 1):+.2f}%"
    return f"{gap}, {duration(float(np.median(times)))}"


def main(count: str = "20", seed: str = "77", differences: str = "if needed") -> None:
    cases = list(CASES)[: 4 if differences == "always" else None]
    rows = [[case, *(cell(case, each, int(count), int(seed), differences) for each in POWERS_DB)] for case in cases]
    print(aligned([["", *(f"{each} dB" for each in POWERS_DB)], *rows]))


if __name__ == "__main__":
    main(*sys.argv[1:])
