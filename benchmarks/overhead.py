"""The harness's own time and memory, with a plugin that does nothing. Run: python benchmarks/overhead.py"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import bench


@bench.algorithm("idle", surface="none")
def idle(problem: bench.Problem, rng: np.random.Generator) -> bench.Solution:
    nothing = np.zeros(problem.n_elements, complex)
    return bench.Solution(np.eye(problem.n_antennas, problem.n_users, dtype=complex), nothing, nothing)


def measure(realizations: int, workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        words = [f"plugins=[{__file__}]", "algorithms=[idle]", f"realizations={realizations}", f"workers={workers}"]
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "bench", *words, f"output={folder}"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        each_ms = (time.perf_counter() - began) / realizations * 1e3
    if status:
        sys.exit(f"the sweep failed: python -m bench {' '.join(words)}")
    print(
        f"{realizations} solves, workers={workers}: {each_ms:.2f} ms each, "
        f"largest process {usage.ru_maxrss * 1024 / 1e6:.0f} MB"
    )


if __name__ == "__main__":
    for workers in (1, 2):
        for realizations in (10_000, 100_000):
            measure(realizations, workers)
