"""The estimators against published rates, and against least squares on every channel model.

python benchmarks/pilots.py jiang|channels|draws|growth [REALIZATIONS [SEED]]
"""

import itertools
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import bench
from bench.channels import open_channel
from bench.channels.source import FIRST_TRAINING, Source

# The sum rates of Jiang, Cheng and Yu (IEEE JSAC 2021) by the number of pilots: LMMSE, and their graph neural network.
PUBLISHED, PUBLISHED_PERFECT = {9: (3.079, 4.101), 60: (4.177, 5.294), 120: (4.596, 5.295)}, 5.446
CHANNELS: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: (name, {}) for name in ("paper", "umi", "rician")},
    "rician, random places": ("rician", {"placement": "random"}),
    "raytraced": ("raytraced", {}),
}


def drawn(source: Source, seed: int, realizations: range, n_elements: int, power_db: float) -> list[bench.Problem]:
    return [source.problem(seed, each, 8, n_elements).with_power(10 ** (power_db / 10)) for each in realizations]


def rates(problems: list[bench.Problem], name: str, **options: Any) -> bench.Real:
    solutions = (bench.solve(problem, name, index, **options) for index, problem in enumerate(problems))
    return np.array([bench.evaluate(*pair).sum_rate for pair in zip(problems, solutions, strict=True)])


def learned(
    training: list[bench.Problem], scored: list[bench.Problem], name: str, pilots: bench.Pilots
) -> tuple[bench.Real, str]:
    """A learned estimator's rates, and the times of its training and of one estimate."""
    training, scored = ([replace(each, pilots=pilots) for each in problems] for problems in (training, scored))
    began = time.perf_counter()
    model = bench.train(training, name)
    train_s = time.perf_counter() - began
    some: list[Any] = [bench.solve(problem, name, model=model) for problem in scored[:20]]
    estimation_ms = 1e3 * np.median([each.measures["estimation_s"] for each in some])
    return rates(scored, name, model=model), f"{train_s:.1f} s, {estimation_ms:.1f} ms"


def share(found: bench.Real, reference: bench.Real) -> str:
    """The ratio of the means, with the half-width of its paired 95% interval."""
    ratio = found.mean() / reference.mean()
    return f"{100 * ratio:.1f} ±{196 * np.std(found - ratio * reference) / reference.mean() / len(found) ** 0.5:.1f}%"


def jiang(count: int, seed: int) -> None:
    bench.load_plugins([Path(__file__).resolve().parents[1] / "examples/jiang2021.py"])
    source = open_channel("jiang2021")
    scored = drawn(source, seed, range(count), 100, 5)
    training = drawn(source, seed, range(FIRST_TRAINING, FIRST_TRAINING + 10_000), 100, 5)
    perfect = rates(scored, "dual_star_conventional")
    print(f"perfect CSI: {perfect.mean():.3f}, published {PUBLISHED_PERFECT}")
    for slots in (9, 15, 30, 60, 90, 120):
        pilots = bench.Pilots(slots, 10**1.5, solver="dual_star_conventional")
        found, times = learned(training, scored, "lmmse", pilots)
        print(f"{slots} pilots, lmmse: {found.mean():.3f}; {times}")
        found, times = learned(training, scored, "mixture", pilots)
        print(f"{slots} pilots, mixture: {found.mean():.3f}, {share(found, perfect)}; {times}", flush=True)
        if slots in PUBLISHED:
            linear, network = PUBLISHED[slots]
            print(f"{slots} pilots, published: LMMSE {linear}, network {network}, {network / PUBLISHED_PERFECT:.1%}")


def against_least_squares(count: int, seed: int, cases: list[tuple[int, float, int]]) -> None:
    """For each case of training draws, power and slots: the rate of `ls`, and the shares of it that the others have."""
    for title, (name, keys) in CHANNELS.items():
        source = open_channel(name, **keys)
        scored = drawn(source, seed, range(count), 40, 0)
        most = max(draws for draws, _, _ in cases)
        training = drawn(source.for_estimators(), seed, range(FIRST_TRAINING, FIRST_TRAINING + most), 40, 0)
        for draws, power_db, slots in cases:
            pilots, power = bench.Pilots(slots), 10 ** (power_db / 10)
            fitted, posed = (
                [replace(each, power=power, pilots=pilots) for each in x] for x in (training[:draws], scored)
            )
            plain = rates(posed, "ls")
            shares = [
                f"{each} {share(learned(fitted, posed, each, pilots)[0], plain)}" for each in ("lmmse", "mixture")
            ]
            print(
                f"{title}, {draws} draws, {power_db} dB, {slots} slots: ls {plain.mean():.1f}",
                *shares,
                sep=", ",
                flush=True,
            )


def channels(count: int, seed: int) -> None:
    against_least_squares(count, seed, [(1000, 20, slots) for slots in (10, 25, 50, 100, 205)])


def draws(count: int, seed: int) -> None:
    cases = itertools.product((5, 20, 50, 200), (0, 20, 45), (5, 25, 100, 205))
    against_least_squares(count, seed, list(cases))


def growth(count: int, seed: int) -> None:
    for elements in (64, 256, 1024):
        problems = drawn(open_channel("rician"), seed, range(min(count, 5)), elements, 20)
        solutions: list[Any] = [bench.solve(problem, "ls") for problem in problems]
        print(f"ls at N={elements}: {np.median([each.measures['estimation_s'] for each in solutions]):.3f} s")


def main(kind: str, count: str = "200", seed: str = "2028") -> None:
    {"jiang": jiang, "channels": channels, "draws": draws, "growth": growth}[kind](int(count), int(seed))


if __name__ == "__main__":
    main(*sys.argv[1:])
