"""Keeps the stored rows of shipped algorithms whose code was rearranged, but whose answers are a release's.

python benchmarks/keep_rows.py REVISION [NAME ...]

It solves the same problems with that git revision and with this checkout, and writes bench/changes/released.json.
Name the algorithms whose method you changed: a rare difference may not show on these problems.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import bench
from bench.bounds import code_digest
from bench.channels import open_channel
from bench.plan.entries import ceiling_entry
from bench.registry.edge_cases import edge_cases, random_problem

ROOT = Path(__file__).resolve().parents[1]
CEILING = ceiling_entry("sum_rate").name  # the name under which a run stores its upper bounds
SLOW = ("cvx_sdr", "cvx_socp", "manifold_cg", "penalty_sdr")


def rates_of(algorithm: bench.Algorithm) -> list[float]:
    """The users' rates on a fixed set of problems, under each objective that the algorithm solves."""
    problems, options = [random_problem(seed=seed) for seed in range(3)], {"max_iter": 3}
    if algorithm.name not in SLOW:
        drawn = [open_channel("paper").problem(0, each, 8, 40).with_power(10.0 ** (each % 5)) for each in range(20)]
        problems, options = [*edge_cases(amplified=algorithm.surface == "active").values(), *drawn], {}
    if algorithm.surface == "active":
        problems = [problem for problem in problems if problem.amplifier]
    rates = []
    for objective, target in (("sum_rate", None), ("sum_rate", 1.0), ("max_min_rate", None), ("min_power", 1.0)):
        for problem in problems if algorithm.solves(objective) else ():
            asked = replace(problem, objective=objective, rate_targets=target)  # type: ignore[arg-type]
            rates += bench.evaluate(asked, bench.solve(asked, algorithm.name, **options)).user_rates.tolist()
    return rates


def upper_bounds() -> list[float]:
    problems = [*edge_cases().values(), open_channel("paper").problem(0, 0, 8, 40).with_power(100.0)]
    objectives = "sum_rate", "max_min_rate", "min_power"
    asked = (replace(problem, objective=name, rate_targets=1.0) for problem in problems for name in objectives)  # type: ignore[arg-type]
    return [bench.ceiling(problem).bound for problem in asked]


def observe(names: list[str]) -> dict[str, Any]:
    """The digest under which each algorithm's rows are stored, and the results of the named ones."""
    codes = {algorithm.name: algorithm.code() for algorithm in bench.list_algorithms()}
    codes[CEILING] = ceiling_entry("sum_rate").code
    results = {name: upper_bounds() if name == CEILING else rates_of(bench.get_algorithm(name)) for name in names}
    return {"codes": codes, "results": results, "min_power": ceiling_entry("min_power").code}


def observe_at(revision: str, names: list[str]) -> dict[str, Any]:
    archive = subprocess.check_output(["git", "archive", revision, "bench", "algorithms", "conf"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        environment = os.environ | {"PYTHONPATH": folder}
        printed = subprocess.check_output([sys.executable, __file__], input=json.dumps(names).encode(), env=environment)
        return json.loads(printed)


def agree(after: list[float], before: list[float]) -> bool:
    """Whether two lists of results differ by no more than rounding can explain.

    The compiler may order a sum differently after an edit, as it does on another CPU. A long non-convex search then
    ends a little elsewhere, so most results must agree to nine digits, and their sums to four.
    """
    is_finite = np.isfinite(before)
    sums = [np.abs(each)[is_finite].sum() for each in (after, before)]
    return np.isclose(after, before, 1e-9, 1e-12).mean() > 0.5 and np.isclose(sums[0], sums[1], rtol=1e-4)


def main(revision: str, *changed: str) -> None:
    from bench.changes.released import TABLE, syntax_fingerprint

    digests = {algorithm.name: syntax_fingerprint(algorithm.sources()) for algorithm in bench.list_algorithms()}
    digests[CEILING] = code_digest()
    released, current = observe_at(revision, [])["codes"], observe([])["codes"]
    candidates = [name for name in current if name in released and name not in changed]
    edited = [name for name in candidates if current[name] != released[name]]
    before, after = observe_at(revision, edited)["results"], observe(edited)["results"]
    table = {}
    for name, digest in digests.items():
        same = name in candidates and (name not in edited or agree(after[name], before[name]))
        table[name] = {digest: released[name]} if same else {}
        print(f"{name}: {'keeps its rows' if same else 'is new or changed'}", flush=True)
        if name in edited:
            differences = np.abs(np.nan_to_num(after[name]) - np.nan_to_num(before[name]))
            print(f"    median difference {np.median(differences):.1g}, largest {differences.max():.1g}")
    if table[CEILING]:  # The bounds on the least power have a digest of their own.
        table[f"{CEILING} min_power"] = {digests[CEILING]: observe_at(revision, [])["min_power"]}
    TABLE.write_text(json.dumps(table, indent=1) + "\n")


if __name__ == "__main__":
    if sys.argv[1:]:
        main(*sys.argv[1:])
    else:
        print(json.dumps(observe(json.load(sys.stdin))))
