"""Turns rows of the table of features into runs, and solves those in this process."""

import itertools
import random
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

import bench
from bench.config.compose import compose_sweep
from bench.config.settings import Settings
from bench.config.trees import with_value
from bench.model.features import FEATURES, conflict_among, with_implied
from bench.plan.plans import make_plans
from bench.store.experiments import algorithm_rng, pose

PLUGIN = Path(__file__).with_name("plugin.py")
SIZES = {"n_antennas": 3, "n_elements": 4, "power_db": 10}
SAMPLE, SAMPLE_SEED = 8, 0  # of the allowed pairs that `make test` tries
SURFACES = {
    (False, False, False): "es",
    (False, False, True): "ts",
    (False, True, False): "active",
    (True, False, False): "connected",
    (True, False, True): "connected_ts",
    (False, True, True): "active_ts",
    (True, True, False): "connected_active",
}
SPECIAL = {"es": "dual_star", "ts": "dual_star_ts", "active": "dual_star_active", "connected": "dual_star_connected"}


def merged(first, second):
    """The keys of both, or None if they give one key different values, as two objectives do."""
    return first | second if all(second.get(key, value) == value for key, value in first.items()) else None


def completed(keys, pair):
    """The keys, with what all cases of this pair must share if they are to be compared."""
    given = FEATURES[pair[0]].example | FEATURES[pair[1]].example
    # A baseline needs some other objective than the sum rate, and the upper bound needs a shipped one.
    usual = {"objective": "max_min_rate" if "ceiling" in pair else "own"} if "baseline" in keys else {}
    return usual | {"channel.keeps_bs_ris": "own.beam" in given or "channel.eavesdropper" in given} | keys


def example(pair):
    keys = merged(*(dict(FEATURES[name].example) for name in pair))
    return keys and completed(keys, pair)


PAIRS = [pair for pair in itertools.combinations(FEATURES, 2) if example(pair)]
REFUSED = [pair for pair in PAIRS if conflict_among(with_implied(pair))]
_allowed = [pair for pair in PAIRS if pair not in REFUSED]
_sampled = random.Random(SAMPLE_SEED).sample(_allowed, SAMPLE)
# The tests of one pair run in one process, which then compiles its objective once.
ALLOWED = [
    pytest.param(
        pair,
        id="+".join(pair),
        marks=[pytest.mark.xdist_group("+".join(pair)), *([] if pair in _sampled else [pytest.mark.matrix])],
    )
    for pair in _allowed
]


def surface_of(keys):
    """The name of the hardware, and its parameters."""
    size = keys.get("surface.group_size")
    name = SURFACES[bool(size), keys.get("surface.amplifies", False), keys.get("surface.time_split", False)]
    return name, {"group_size": size} if size else {}


def shipped_solver(keys):
    """The special solver for these keys if there is one, and otherwise the general one."""
    surface, objective = surface_of(keys)[0], "sum_rate" if "baseline" in keys else keys.get("objective", "sum_rate")
    is_diagonal = surface in ("es", "ts") and all(keys.get(key, 1) == 1 for key in ("user_antennas", "power_groups"))
    is_diagonal = is_diagonal and "n_subcarriers" not in keys
    is_plain = objective == "sum_rate" and not keys.get("rate_target")
    has_special = surface in SPECIAL and (is_plain or (is_diagonal and objective != "own"))
    is_reduced = "response" in keys or (surface == "active" and "channel.fixed_surface" in keys)
    return SPECIAL[surface] if has_special and not is_reduced else "auto_star"


def run_keys(keys, solver, estimator="ls", **options):
    """The keys of a run in which this solver, with these options, solves the case."""
    surface, parameters = surface_of(keys)
    own = {key: value for key, value in keys.items() if key.partition(".")[0] not in ("surface", "own", "baseline")}
    if own.get("objective") == "own":
        streams, beam = keys.get("own.extra_streams", 0), keys.get("own.beam", 0.0)
        own["objective"] = (
            f"own_{int(beam > 0)}_{streams}_{keys.get('own.variables', 'none')}_{keys.get('own.links', 'none')}"
        )
        own["objective_options.beam"] = beam
    chooses = solver in ("simple", "narrow", "caller", "auto_star")
    options |= parameters | ({"surface": surface} if chooses else {})
    own |= {f"options.{solver}.{name}": value for name, value in options.items()}
    own |= {f"channel.{name}": value for name, value in {"surface": surface, **parameters}.items()}
    from_pilots = any(key.startswith("pilots.") for key in keys)
    own |= {"algorithms": [estimator], "pilots.solver": solver} if from_pilots else {"algorithms": [solver]}
    return SIZES | own | {"baselines": own["algorithms"] if "baseline" in keys else []}


@cache
def _usual_job():
    return compose_sweep(["channel=trial", "output=unused"]).jobs[0]


def planned(keys):
    """The plan of a run. It does without Hydra, which would take most of the tests' time."""
    job, values = _usual_job(), _usual_job().settings.model_dump()
    for key, value in keys.items():
        values = with_value(values, key, value)
    return make_plans([replace(job, settings=Settings.parse(values | {"given": frozenset(keys)}))])[0]


class Solved(NamedTuple):
    problem: bench.Problem
    solution: bench.Solution
    result: bench.Evaluation

    @property
    def merit(self):
        """A number that is larger for a better value, and whose relative changes mean the same for each objective."""
        return 10 ** (-self.result.value / 20) if self.problem.objective == "min_power" else self.result.value


_solved = {}


def solved(keys, solver, realization=0, **options):
    """The solution of one realization, with the referee's result."""
    keys = run_keys(keys, solver, **options)
    if (name := repr((sorted(keys.items()), realization))) not in _solved:
        plan = planned(keys)
        experiment = plan.experiments[0]
        truth, seen = pose(plan.source, experiment.scenario, experiment.point, realization)
        solution = plan.chosen[experiment.entry.name].method.solve(seen, algorithm_rng(0, realization))
        _solved[name] = Solved(truth, solution, bench.evaluate(truth, solution))
    return _solved[name]


def solvers(*cases):
    """For each kind of solver that takes all these cases: its name for each case, and the relative tolerance.

    The simple one has no random start, so it must keep an identity closely. It is left out where the gate refuses to
    hide a fixed surface from it. The shipped ones end at a local optimum.
    """
    refusals = []
    for keys in cases:
        try:
            solved(keys, "simple")
        except bench.BenchError as error:
            refusals.append(str(error))
    assert all("'simple' does not take a fixed surface" in each for each in refusals), refusals
    if not refusals:
        yield ["simple"] * len(cases), 1e-5
    yield [shipped_solver(keys) for keys in cases], 5e-3
