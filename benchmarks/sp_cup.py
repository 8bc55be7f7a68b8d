"""The IEEE Signal Processing Cup 2021, with one bit for each column of its 64×64 surface, and perfect CSI.

python benchmarks/sp_cup.py TAPS.npz RATES.csv

TAPS holds `direct_taps`, (users, taps), and `cascade_taps`, (users, taps, 64), from E. Björnson's generator
(arXiv:2106.04280). RATES has each user's `weight`, and the published rates in Mbit/s.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bench

SIDE, SUBCARRIERS, SNR = 64, 500, 10**12.5
MBPS_PER_BPCU = 5000 / 519  # 10 MHz, less the cyclic prefix
OFF_PF, ON_PF, CARRIER_HZ, SPACING = 0.37, 0.50, 4e9, 0.4  # The spacing is in wavelengths.


def _coupling() -> bench.Real:
    """The weight of each column in the capacitance of each element, (rows, columns, columns)."""
    places = np.arange(SIDE)
    apart = np.abs(places[:, None] - places)
    by_distance = 100.0 ** (-SPACING * np.hypot(places[:, None], places))
    weights = by_distance[apart].sum(axis=1)[:, apart]
    return weights / weights.sum(axis=2, keepdims=True)


COUPLING = _coupling()


@bench.surface("one_bit")
def one_bit(reflect: bench.Complex, transmit: bench.Complex) -> tuple[Any, Any]:
    """Reflect is 1 for a column that is off and −1 for one that is on, and transmit = 0"""
    return bench.namespace(reflect).where(reflect.real < 0, -1 + 0j, 1 + 0j), 0 * transmit


@bench.response("coupled_columns")
def coupled_columns(reflect: bench.Complex, transmit: bench.Complex, frequencies: bench.Real) -> tuple[Any, Any]:
    """The mean coefficient of each column's elements, whose capacitances are coupled."""
    farads, omega = 1e-12 * (COUPLING @ (OFF_PF + (ON_PF - OFF_PF) * (1 - reflect.real) / 2)), 2j * np.pi * CARRIER_HZ
    impedance = 1 / (1 / (omega * 2.8e-9) + 1 / (omega * 0.8e-9 + 1 / (omega * farads) + 1))
    return ((impedance - 377) / (impedance + 377)).mean(axis=0), transmit


def problems(path: Path) -> Iterator[bench.Problem]:
    """Each user's problem."""
    with np.load(path) as data:
        direct, cascades = (np.fft.fft(data[name], SUBCARRIERS, axis=1) for name in ("direct_taps", "cascade_taps"))
    for one, other in zip(direct, cascades, strict=True):
        links = one[:, None, None], SIDE * other[:, None], np.ones((SUBCARRIERS, SIDE, 1))
        yield bench.Problem(*links, side=[0], power=SNR, response="coupled_columns")


def rate_mbps(problem: bench.Problem, reflect: bench.Complex) -> float:
    """The rate by the competition's rule, which gives all subcarriers the same power."""
    solution = bench.Solution(np.full((SUBCARRIERS, 1, 1), np.sqrt(SNR) + 0j), reflect, np.zeros(SIDE, complex))
    return MBPS_PER_BPCU * bench.evaluate(problem, solution, "one_bit").sum_rate


def main(taps: str, rates: str) -> None:
    table, rows = pd.read_csv(rates), []
    for problem in problems(Path(taps)):
        began = time.perf_counter()
        found = bench.solve(problem, "auto_star", surface="one_bit")
        rows.append([rate_mbps(problem, x) for x in (np.ones(SIDE, complex), found.reflect)])
        print(f"{rows[-1][1]:.2f} Mbit/s in {time.perf_counter() - began:.1f} s", flush=True)
    table[["all_off", "auto_star"]] = rows
    print(f"With all off, the largest error is {(table.all_off - table.published_uniform).abs().max():.4f} Mbit/s.")
    print(table.drop(columns=["user", "weight"]).mul(table.weight, axis=0).mean().round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
