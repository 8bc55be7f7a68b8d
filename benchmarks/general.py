"""`auto_star` against an independent reference on problems of many kinds.

python benchmarks/general.py [--count 8] [--seed 2028] [--alone] [--last-stage] [CASE ...]

The solver was tuned on the seeds 0, 1 and 2027. With --alone, it does not start from the special solvers' solutions,
which are the reference of some problems. With --last-stage, SLSQP also continues from each of its solutions.
"""

import argparse
import runpy
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import enumeration
import numpy as np
import slsqp

import bench
from bench.channels import open_channel
from bench.registry.edge_cases import any_answer, random_problem

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = "energy_efficiency secrecy sensing power_transfer rate_splitting practical_phase noma movable_antennas"
EXAMPLES += " tree_connected uplink multicast antenna_selection"
PLUGINS = [
    ROOT / "benchmarks/problems.py",
    *(ROOT / f"examples/{name}.py" for name in EXAMPLES.split()),
]
CLOSED_FORMS = runpy.run_path(str(ROOT / "tests/closed_forms.py"))
Draw = Callable[[int, int], bench.Problem]
Reference = Callable[[bench.Problem], float]


class Case(NamedTuple):
    draw: Draw  # from the seed and the realization
    reference: Reference
    surface: str = "es"
    parameters: Mapping[str, Any] = {}  # of the surface


def drawn(channel: str, size: tuple[int, int, int | None], power_db: float, keys: Any = None, **fields: Any) -> Draw:
    """Problems with M antennas, N elements and K users."""

    def draw(seed: int, realization: int) -> bench.Problem:
        problem = open_channel(channel, **keys or {}).draw(seed, realization, *size)
        return replace(problem, power=10 ** (power_db / 10), **fields)

    return draw


def special(name: str, objective: str | None = None, **options: Any) -> Reference:
    """The value of a special solver's solution. It is told to solve `objective`, if that is given."""

    def reference(problem: bench.Problem) -> float:
        asked = replace(problem, objective=objective or problem.objective)
        return bench.evaluate(problem, bench.solve(asked, name, **options)).value

    return reference


def by_slsqp(count: int, objective: str = "sum_rate", surface: str = "es", solver: str = "dual_star") -> Reference:
    """The best of SLSQP from `count` of Dual-STAR's optima for that objective, and from as many random points."""

    def reference(problem: bench.Problem) -> float:
        def starts() -> Iterator[bench.Solution]:
            for seed in range(count):
                asked = replace(problem, objective=objective, rate_targets=None)
                yield bench.solve(asked, solver, seed, starts=None if seed == 0 else 1)
                yield any_answer(problem, seed)

        return slsqp.best(problem, starts(), surface)

    return reference


def efficiency_by_scan(problem: bench.Problem) -> float:
    plain = replace(problem, objective="sum_rate")
    solutions = (bench.solve(plain.with_power(float(power)), "dual_star") for power in np.geomspace(0.5, 30, 40))
    return max(bench.evaluate(problem, solution).value for solution in solutions)


def secrecy_without_plateau(problem: bench.Problem) -> float:
    """SLSQP, from designs that nearly cancel the eavesdropper's channel."""
    unclipped = replace(problem, objective="rate_over_eavesdropper")
    eve = problem.extras["eve_direct"][0, 0], problem.extras["eve_ris_user"][0] * problem.bs_ris[:, 0]

    def start(seed: int) -> bench.Solution:
        reflect = np.exp(2j * np.pi * np.random.default_rng(seed).random(problem.n_elements))
        for _ in range(100):  # alternating projections
            reflect = np.exp(
                1j * np.angle(reflect - eve[1].conj() * (eve[0] + eve[1] @ reflect) / bench.abs2(eve[1]).sum())
            )
        return bench.Solution(np.full((1, 1), problem.power**0.5), reflect, 0 * reflect)

    return slsqp.best(unclipped, map(start, range(6)))


def noma_by_slsqp(problem: bench.Problem) -> float:
    return by_slsqp(4, "max_min_rate", "coupled", "dual_star_coupled")(problem.with_power(1.0))


def least_downlink_power(problem: bench.Problem) -> float:
    """By duality, this is the least total power of the uplink too."""
    dual = replace(problem, objective="min_power")
    return bench.evaluate(dual, bench.solve(dual, "dual_star", starts=32)).value


def balanced_task_time(problem: bench.Problem) -> float:
    """With the surface of the highest rate, the task is shared so that both parts end together."""
    plain, options = replace(problem, objective="sum_rate", objective_options={}), problem.objective_options
    rate = bench.evaluate(plain, bench.solve(plain, "dual_star_conventional")).value
    return 1 / (1 / options["local_s"] + max(rate - options["leak"], 0) / options["bits"])


def multicast_on(elements: int, **keys: Any) -> Draw:
    return drawn("both_sides", (4, elements, None), 60, keys, objective="multicast", rate_targets=3.46)


PAPER, SMALL, TWO = (8, 40, None), (4, 16, 3), (1, 30, None)
NO_DIRECT = {"direct": {"gain_db": -300}}
CASES = {
    "sum rate": Case(drawn("paper", PAPER, 20), special("dual_star", starts=16)),
    "sum rate, K=10 > M=4, 30 dB": Case(lambda s, r: random_problem(10, 4, 32, 30, 1000 * s + r), special("dual_star")),
    "sum rate, K=8 > M=4, umi": Case(drawn("umi", (4, 40, 8), 30), special("dual_star")),
    "sum rate, time splitting": Case(drawn("paper", PAPER, 40), special("dual_star_ts"), "ts"),
    "max-min rate": Case(drawn("paper", PAPER, 20, objective="max_min_rate"), special("dual_star")),
    "least power, 70 dB under the budget": Case(
        drawn("paper", PAPER, 80, objective="linear_power", rate_targets=5.0), special("dual_star", "min_power")
    ),
    "least power, in gigawatts": Case(
        drawn("rician", PAPER, 40, objective="linear_power", rate_targets=0.1, objective_options={"factor": 1e-12}),
        special("dual_star", "min_power"),
    ),
    "NOMA in mW, coupled phases": Case(
        drawn("two_users", TWO, 40, objective="fixed_order", rate_targets=[5, 1]), noma_by_slsqp, "coupled"
    ),
    "Cramér-Rao bound": Case(
        drawn("sensing_surface", (10, 10, None), 30, objective="angle_bound", rate_targets=1.0),
        by_slsqp(2, "max_min_rate"),
    ),
    "bit error rate": Case(drawn("rician", PAPER, 25, objective="bit_errors"), by_slsqp(2, "max_min_rate")),
    "energy efficiency": Case(drawn("paper", PAPER, 40, objective="energy_efficiency"), efficiency_by_scan),
    "secrecy": Case(drawn("rician", SMALL, 30, {"receivers": {"eve": [52, 7, 1.5]}}, objective="secrecy"), by_slsqp(4)),
    "secrecy, on a plateau": Case(
        drawn("rician", (1, 40, 1), 20, {"receivers": {"eve": [50, 9, 4]}}, objective="secrecy"),
        secrecy_without_plateau,
    ),
    "sensing": Case(drawn("paper", PAPER, 20, objective="sensing", objective_options={"least_gain": 6}), by_slsqp(2)),
    "power transfer": Case(
        drawn(
            "rician",
            PAPER,
            30,
            {"receivers": {"harvester": [[48, 8, 4], [52, 12, 4]]}},
            objective="power_transfer",
            rate_targets=5.0,
        ),
        by_slsqp(2, "max_min_rate"),
    ),
    "rate splitting": Case(drawn("paper", (3, 16, None), 20, objective="rate_splitting"), by_slsqp(3, "max_min_rate")),
    "practical phases": Case(
        drawn("rician", (8, 40, None), 20, {"transmitting_users": []}),
        by_slsqp(3, surface="practical", solver="dual_star_conventional"),
        "practical",
    ),
    "NOMA with its order": Case(
        drawn("two_users", TWO, 40, {"direct_gain": 0}, objective="noma", rate_targets=[3, 2]),
        CLOSED_FORMS["noma_power_db"],
    ),
    "OMA with its shares": Case(
        drawn("two_users", TWO, 40, {"direct_gain": 0}, objective="oma", rate_targets=[5, 1]),
        CLOSED_FORMS["oma_power_db"],
    ),
    "movable antennas": Case(
        drawn("multipath", (4, 0, 1), 10, {"paths": 2}, objective="movable", objective_options={"region": 20}),
        CLOSED_FORMS["two_path_rate"],
    ),
    "tree-connected BD-RIS": Case(
        lambda s, r: replace(random_problem(1, 2, 12, 0, 1000 * s + r), direct=np.zeros((1, 2), complex)),
        CLOSED_FORMS["fully_connected_rate"],
        "tree",
    ),
    "antenna selection, 2 of 12": Case(
        drawn("paper", (12, 4, 2), 20, objective="selection"), enumeration.best_antennas
    ),
    "antenna selection, 4 of 10": Case(
        drawn("paper", (10, 16, 3), 10, objective="selection", objective_options={"chains": 4}),
        enumeration.best_antennas,
    ),
    "multicast, mode switching": Case(multicast_on(10), enumeration.multicast_by_modes, "ms"),
    "multicast, two bits": Case(multicast_on(6), enumeration.multicast_by_two_bits, "discrete", {"bits": 2}),
    "multicast, one-bit RIS of one's own": Case(multicast_on(14, behind=0), enumeration.multicast_by_signs, "one_bit"),
    "uplink by beams, bound of 60 dB": Case(
        drawn("paper", (2, 4, 2), 60, objective="uplink_by_beams", rate_targets=1.0), least_downlink_power
    ),
    "uplink by MMSE, bound of 120 dB": Case(
        drawn("paper", PAPER, 120, objective="uplink", rate_targets=3.0), least_downlink_power
    ),
    "offloading, on a hidden plateau": Case(
        drawn("rician", (8, 100, 1), 20, objective="task_time"), balanced_task_time, "reflect"
    ),
    "six users on three subchannels": Case(
        drawn("subchannels", (2, 8, None), 10, objective="pairing"), enumeration.best_pairs
    ),
    "sum of exp(−SINR/30)": Case(drawn("rician", PAPER, 25, objective="outage_bound"), by_slsqp(2, "max_min_rate")),
}


def gain(problem: bench.Problem, values: bench.Real, references: bench.Real) -> str:
    """By how much the values are better than the references, on average and at worst. Negative is worse."""
    objective = bench.get_objective(problem.objective)
    gains = values - references if objective.logarithmic else 100 * (values / references - 1)
    gains, unit = gains if objective.maximise else -gains, " dB" if objective.logarithmic else "%"
    return f"{np.nanmean(gains):+.2f}{unit} (worst {np.nanmin(gains):+.2f})"


def row(case: Case, seed: int, count: int, last_stage: bool = False, references: Any = None, **options: Any) -> str:
    problems, solutions, times = [case.draw(seed, realization) for realization in range(count)], [], []
    options |= {"surface": case.surface, **case.parameters}
    bench.solve(problems[0], "auto_star", max_iter=1, starts=1, **options)
    for realization, problem in enumerate(problems):
        began = time.perf_counter()
        solutions.append(bench.solve(problem, "auto_star", [seed, realization, 1], **options))
        times.append(time.perf_counter() - began)
    results = [bench.evaluate(*pair) for pair in zip(problems, solutions, strict=True)]
    values = np.array([result.value if result.met else np.nan for result in results])
    references = np.array([case.reference(problem) for problem in problems] if references is None else references)
    text = f"{gain(problems[0], values, references)}, {np.median(times):.2f} s, {np.isnan(values).sum()} unmet, "
    text += (
        f"{sum(not each.converged for each in solutions)} not converged, {np.isnan(references).sum()} without reference"
    )
    if evidence := [found for each in solutions if (found := getattr(each, "evidence", None))]:
        text += f", {sum(each.is_weak for each in evidence)} with weak evidence"
    if last_stage and case.surface in ("es", "coupled", "practical") and not solutions[0].variables:
        slsqp.refined(problems[0], solutions[0], case.surface)
        began = time.perf_counter()
        refined = [slsqp.refined(*pair, case.surface) for pair in zip(problems, solutions, strict=True)]
        better = np.fmax if bench.get_objective(problems[0].objective).maximise else np.fmin
        after = better(values, [each.value if each else np.nan for each in refined])
        text += f"; SLSQP adds {gain(problems[0], after, values)} in {(time.perf_counter() - began) / count:.2f} s"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="words of the cases' names; the default is all")
    parser.add_argument("--count", type=int, default=8)
    parser.add_argument("--seed", type=int, default=2028)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--last-stage", action="store_true")
    given = parser.parse_args()
    print(*bench.load_plugins(PLUGINS), sep="\n", end="")
    for name, case in CASES.items():
        if not given.cases or any(word in name for word in given.cases):
            text = row(case, given.seed, given.count, given.last_stage, special_starts=not given.alone)
            print(f"{name}: {text}", flush=True)


if __name__ == "__main__":
    main()
