"""Every pair of features either keeps the identities that need no reference value, or is refused by name.

The cases come from the table of features, so a new row of it needs no new test. `make test` tries a sample of the
allowed pairs, and `make test-matrix` all of them.
"""

import runpy

import numpy as np
import pytest
from cases import (
    ALLOWED,
    PLUGIN,
    REFUSED,
    completed,
    example,
    merged,
    planned,
    run_keys,
    shipped_solver,
    solved,
    solvers,
    surface_of,
)
from conftest import ROOT

import bench
from bench.model.features import CONFLICTS, FEATURES, features_of, with_implied
from bench.registry.discovery import borrowed
from bench.store import records
from bench.store.experiments import pose
from bench.workers.solver import prepare

each_pair = pytest.mark.parametrize("pair", ALLOWED)
IMPERFECT = {"pilots", "csi_error"}


@pytest.fixture(scope="module", autouse=True)
def _plugin():
    with borrowed():
        assert not bench.load_plugins([PLUGIN])
        yield


@pytest.fixture
def _workers(request, monkeypatch):
    """The pairs of the sample start real workers. The others run the workers' code here, which is much faster."""

    def run_here(tasks, count, finished, *_, **__):
        for task in tasks:
            record = prepare(task.experiment, print).solve(task.realization, task.extras)
            finished(task, records.encode(task.realization, record), 0.0)

    if request.node.get_closest_marker("matrix"):
        monkeypatch.setattr("bench.run.execute.run_tasks", run_here)


def assert_alike(first, second):
    for (one, other), tolerance in solvers(first, second):
        merits = solved(first, one).merit, solved(second, other).merit
        if one != "simple" and merits[0] != pytest.approx(merits[1], rel=tolerance):  # They may be two local optima.
            merits = np.maximum(merits, [solved(first, one, starts=32).merit, solved(second, other, starts=32).merit])
        assert merits[0] == pytest.approx(merits[1], rel=tolerance), one


def ordered(pair):
    return pair, pair[::-1]


@pytest.mark.parametrize("name", FEATURES)
def test_an_example_has_its_feature(name):
    keys = example((name, name))
    plan = planned(run_keys(keys, "simple"))
    experiment, settings = plan.experiments[0], plan.settings
    problem = pose(plan.source, experiment.scenario, experiment.point, 0).truth
    found = features_of(problem, next(iter(plan.chosen.values())).hardware) | experiment.scenario.circumstances
    named = {"ceiling": settings.ceiling, "refresh": settings.pilots.refresh, "coherence": settings.pilots.coherence}
    assert with_implied([name]) <= found | {name for name, value in named.items() if value}


@pytest.mark.parametrize("pair", REFUSED, ids="+".join)
def test_a_pair_that_is_not_modelled_is_refused_by_name_before_solving(pair):
    keys = example(pair)

    def attempt():
        plan = planned(run_keys(keys, "simple"))
        # A run may mix hardware, so it only leaves out the bound for what that does not cover.
        assert "The upper bound covers the hardware of none of these algorithms, so there is none." in plan.notes
        bench.ceiling(solved(keys, "simple").problem, surface=surface_of(keys)[0])

    with pytest.raises(bench.BenchError) as refusal:
        attempt()
    conflicts = [each for each in CONFLICTS if set(each) <= with_implied(pair)]
    assert any(all(FEATURES[name].words in str(refusal.value) for name in each) for each in conflicts)


@each_pair
def test_a_feature_at_its_neutral_value_changes_nothing(pair):
    for first, second in ordered(pair):
        alone, neutral = dict(FEATURES[first].example), FEATURES[second].neutral
        if neutral and (both := merged(alone, dict(neutral))):
            assert_alike(completed(alone, pair), completed(both, pair))


@each_pair
def test_other_units_and_another_order_of_users_elements_and_sides_give_the_same_value(pair):
    # An added error is drawn for each user and element, so it does not move with them.
    assert_alike(example(pair), example(pair) | {"channel.unit": 1e-5, "channel.mirrored": "csi_error" not in pair})


@pytest.mark.parametrize("pair", [x for x in ALLOWED if "subcarriers" in x.values[0]])
def test_equal_subcarriers_give_the_narrowband_value(pair):
    keys = example(pair) | {"channel.delays": 0.0}
    narrowband = {key: value for key, value in keys.items() if key != "n_subcarriers"}
    assert_alike(keys, narrowband)
    # A narrowband baseline is then exact too, although the gate joins it from a solve for each subcarrier.
    baselines = [each | {"baseline": True} for each in (keys, narrowband)]
    assert solved(baselines[0], "narrow").merit == pytest.approx(solved(baselines[1], "narrow").merit, rel=1e-5)


# A baseline spends the whole budget, and the limit of an active RIS is a share of it.
@pytest.mark.parametrize(
    "pair", [x for x in ALLOWED if {"min_power", "baseline", "amplifier"} & {*x.values[0]} == {"min_power"}]
)
def test_a_looser_budget_that_is_not_active_gives_the_same_power(pair):
    keys = example(pair)
    (solver,), tolerance = list(solvers(keys))[-1]
    looser = solved(keys | {"power_db": 20}, solver).merit
    assert looser == pytest.approx(solved(keys, solver).merit, rel=tolerance)


@each_pair
def test_an_overhead_is_the_same_as_targets_that_are_raised_by_hand(pair):
    keys = example(pair)
    free = {key: value for key, value in keys.items() if key not in ("channel.pilot_overhead", "pilots.coherence")}
    for (solver,), tolerance in solvers(keys):
        problem, solution, result = solved(keys, solver)
        share = problem.after_pilots(solution.slots_used).data_share
        assert (share < 1) == (free != keys)
        by_hand = solved(free | ({"rate_target": keys["rate_target"] / share} if "rate_target" in keys else {}), solver)
        expected = by_hand.result.value * (1 if problem.objective == "min_power" else share)
        assert (result.value, result.met) == (pytest.approx(expected, rel=tolerance), by_hand.result.met)


@each_pair
def test_more_freedom_is_not_worse(pair):
    keys = example(pair)
    *simple, ((solver,), tolerance) = solvers(keys)
    best = solved(keys, solver)
    if simple and not with_implied(pair) & {*IMPERFECT, "baseline"}:
        assert best.result.met
        assert not solved(keys, "simple").result.met or best.merit >= (1 - tolerance) * solved(keys, "simple").merit
    if "ceiling" in pair and best.result.met:
        bound = bench.ceiling(best.problem, surface=best.solution.surface).bound
        assert best.result.value >= bound if best.problem.objective == "min_power" else best.result.value <= bound
    for first, second in ordered(pair):
        if FEATURES[second].only_restricts and not with_implied([first]) & {*IMPERFECT, "baseline"} and best.result.met:
            *_, ((other,), _) = solvers(alone := completed(dict(FEATURES[first].example), pair))
            assert best.merit <= (1 + tolerance) * solved(alone, other).merit


def mean_merit(keys, solver, draws=12):
    return np.mean([solved(keys, solver, realization).merit for realization in range(draws)])


@pytest.mark.parametrize("name", [name for name in FEATURES if shipped_solver(example((name, name))) == "dual_star"])
def test_energy_splitting_is_not_under_mode_switching_and_that_not_under_two_surfaces(name):
    # The surface is left free, and there are enough slots for the two sides to take turns.
    keys = (
        example((name, name))
        | {"channel.fixed_surface": False}
        | (FEATURES[name].neutral if "pilots" in with_implied([name]) else {})
    )
    splitting, switching, two = (mean_merit(keys, each) for each in ("dual_star", "dual_star_ms", "dual_star_two_ris"))
    assert splitting > switching > two


@pytest.mark.parametrize("name", ["weights", "max_min_rate", "baseline", "cascades", "time_splitting", "refresh"])
def test_more_slots_without_an_overhead_are_not_worse(name):
    keys = example((name, name)) | {"pilots.power_db": 200}
    merits = [mean_merit(keys | {"pilots.slots": slots}, shipped_solver(keys)) for slots in (2, 4, 6, 10)]
    assert merits == sorted(merits)


@each_pair
def test_what_a_method_may_not_know_has_no_effect(pair):
    keys = example(pair)
    # An objective that reads bs_ris is told of it, and so is any method under an added error.
    knows_bs_ris = "own.beam" in keys or "channel.eavesdropper" in keys or "csi_error" in pair
    # A refresh measures the channel, and an error of 0 dB leaves nothing of it.
    keys |= {"pilots.refresh": False} if "refresh" in pair else {}
    keys |= {"csi_error_db": 0} if "csi_error" in pair else {}
    other = keys | {"channel.turned": ["direct", "ris_user", *([] if knows_bs_ris else ["bs_ris"])]}
    is_blind = bool(with_implied(pair) & IMPERFECT)
    for (solver,), _ in list(solvers(keys))[: None if is_blind else 1]:
        one, two = (solved(each, solver, estimator="guess").solution for each in (keys, other))
        parts = [(one.precoder, two.precoder), (one.reflect, two.reflect)]
        parts += [(value, two.variables[name]) for name, value in one.variables.items()]
        assert all(np.allclose(*each, atol=1e-9) for each in parts) == is_blind, solver


@each_pair
def test_a_solver_that_another_calls_gives_what_it_gives_at_the_top(pair):
    keys = example(pair)
    for (solver,), tolerance in solvers(keys):
        assert solved(keys, "caller", called=solver).merit == pytest.approx(solved(keys, solver).merit, rel=tolerance)


@each_pair
@pytest.mark.usefixtures("_workers")
def test_a_resumed_run_along_an_axis_and_its_figure_agree_with_single_solves(pair, tmp_path):
    keys = example(pair)
    (solver,), _ = next(solvers(keys))
    if solver != "simple":  # The general solver would take seconds to compile in each worker.
        keys |= {"channel.fixed_surface": False}
    given = run_keys(keys, "simple", caches=True, regularisation=[1.0, 50.0])
    given |= {"plugins": [str(PLUGIN)], "output": str(tmp_path), "workers": 1, "replay": False, "metrics": ["jain"]}
    given = {"channel": "trial", "variants.twin": "simple"} | given
    if given["algorithms"] == ["simple"]:
        twin = {key.replace("simple", "twin"): value for key, value in given.items() if key.startswith("options.")}
        given |= twin | {"options.twin.regularisation": 50.0, "algorithms": ["simple", "twin"]}
        given["baselines"] = given["algorithms"] if given["baselines"] else []
    for realizations in (1, 2):
        results = bench.sweep(keys=given, realizations=realizations, progress=False)
    assert len(results.runs) == 4 * len(given["algorithms"])
    for row in results.runs.to_dict("records"):
        regularisation = 50.0 if row["algorithm"] == "twin" else row["options.simple.regularisation"]
        result = solved(keys, "simple", row["realization"], regularisation=regularisation).result
        rates = result.user_rates
        assert (row["status"], row["sum_rate"]) == ("ok" if result.met else "unmet", pytest.approx(result.sum_rate))
        assert not result.met or row["value"] == pytest.approx(result.value)
        assert row["jain"] == pytest.approx(rates.sum() ** 2 / (len(rates) * rates @ rates))
    for kind, column in (("rate", "value"), ("jain", "jain")) if results.summary.n.any() else ():
        for series in (each for each in results._charts(kind, {})[0].series if each.name in given["algorithms"]):
            rows = results.summary.query("algorithm == @series.name and n > 0")
            drawn = series.points[["y", "low", "high"]].to_numpy()
            assert drawn == pytest.approx(rows[[column, f"{column}_low", f"{column}_high"]].to_numpy(), nan_ok=True)
            assert not ((drawn[:, 1] > drawn[:, 0]) | (drawn[:, 0] > drawn[:, 2])).any()
            assert ("sum rate" in series.label) == ("baseline" in pair)


def test_the_manuals_tables_are_those_of_the_features():
    script = runpy.run_path(str(ROOT / "docs/site/combinations.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["updated"](page), "Run python docs/site/combinations.py"
