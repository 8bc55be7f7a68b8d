"""Methods that work from pilots, in whole runs."""

import re
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pytest
from conftest import EXAMPLES, ROOT

import bench
from bench.config.compose import compose_sweep
from bench.plan.conditions import conditions
from bench.plan.plans import make_plans
from bench.registry.discovery import borrowed
from bench.registry.edge_cases import random_problem
from bench.store.experiments import pose
from bench.workers.solver import prepare

SMALL = ("n_elements=4", "realizations=3", "train_realizations=30", "output=out")


def planned(*words):
    with borrowed():
        return make_plans(compose_sweep([*words, "output=unused"]).jobs)


def test_the_manuals_estimator_from_the_check_to_the_figures(user):
    page = (ROOT / "docs/pilots.md").read_text(encoding="utf-8")
    user.write("random_ls.py", re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    assert re.search(r"random_ls passes (\d+) of \1 cases", user.run("check", "random_ls.py"))
    words = [*shlex.split(re.search(r"python -m bench ('plugins.*)", page)[1]), *SMALL, "save_solutions=true"]
    assert "perfect CSI" in user.run(*words, "replay=true")
    runs = user.table().set_index(["algorithm", "pilots.slots", "realization"]).sort_index()
    assert runs.slots_used["ls"].tolist() == [100] * 3 + [205] * 3 + [410] * 3
    assert runs.slots_used["dual_star"].isna().all()
    assert runs.runtime_s["ls"].tolist() == pytest.approx((runs.estimation_s + runs.solver_s)["ls"].tolist())
    # With so many slots for four elements, only the overhead separates least squares from perfect CSI.
    assert (runs.sum_rate["ls", 410] / runs.sum_rate["dual_star", 410]).tolist() == pytest.approx([0.795] * 3, rel=0.02)
    summary, own = user.table(name="summary").query("algorithm == 'ls'").iloc[0], runs.loc["ls", 100]
    assert summary.nmse_pooled == pytest.approx((own.nmse * own.channel_energy).sum() / own.channel_energy.sum())
    assert "STAR (perfect CSI)" in (user.folder / "out/figures/rate_vs_pilots.tex").read_text(encoding="utf-8")
    assert (user.folder / "out/figures/nmse_vs_pilots.pdf").exists()
    assert "27 of 27 rates" in user.run("verify", "out")
    assert "0 solves to do" in user.run(*words[:2], *words[2:4], *SMALL, "save_solutions=true")


def test_the_noise_is_paired_and_training_never_sees_a_scored_channel(user):
    user.write(
        "spy.py",
        """
        import bench

        def fit(problems, rng):
            return [problem.direct[0, 0] for problem in problems]

        @bench.estimator("spy", train=fit)
        def spy(link, rng, model):
            found = bench.get_algorithm("ls").function(link, rng)
            assert min(abs(found.direct[0, 0] / each - 1) for each in model) > 1e-4
            return found
        """,
    )
    user.run("plugins=[spy.py]", "algorithms=[ls,spy]", "pilots.power_db=140", *SMALL)
    nmse = user.table().groupby("algorithm").nmse.apply(list)
    assert nmse["spy"] == nmse["ls"]


def test_only_what_concerns_a_row_makes_it_stale():
    def keys(*words):
        return {each.entry.name: each.key for plan in planned(*words) for each in plan.experiments}

    both, usual = "algorithms=[dual_star,ls]", keys("algorithms=[dual_star,ls]")
    assert keys("algorithms=[dual_star]")["dual_star"] == usual["dual_star"]
    for change in ("pilots.slots=50", "pilots.coherence=900", "pilots.refresh=true", "pilots.solver=element_star"):
        changed = keys(both, change)
        assert (changed["dual_star"] == usual["dual_star"], changed["ls"] == usual["ls"]) == (True, False)
    assert keys(both, "options.dual_star.starts=1")["ls"] != usual["ls"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["pilots.solver=dual_star_connected"], "passive diagonal surfaces only, but its surface is 'connected'"),
        (["pilots.solver=dual_star_active", "channel=rician"], "its surface is 'active'"),
        (["user_antennas=2"], "user_antennas=1"),
        (["csi_error_db=-10"], "Set csi_error_db=null"),
        (["pilots.solver=lmmse"], "cannot design on an estimate"),
        (["pilots.solver=dualstar"], "pilots.solver: unknown algorithm"),
        (
            ["pilots.solver=element_star", "objective=max_min_rate"],
            "pilots.solver=element_star, which does not declare",
        ),
        (["pilots.slots=-1"], "pilots.slots"),
        (
            [f"plugins=[{EXAMPLES}/movable_antennas.py]", "objective=movable", "pilots.solver=auto_star"],
            "no one channel",
        ),
    ],
)
def test_what_the_model_does_not_cover_is_refused_before_solving(words, message):
    with pytest.raises(bench.BenchError, match=message):
        planned("algorithms=[ls]", *words)


@pytest.mark.parametrize("sweep", ["pilots", "overhead"])
def test_the_shipped_sweeps_are_valid(sweep):
    assert all(plan.has_pilots and "dual_star" in plan.chosen for plan in planned(f"+sweep={sweep}"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ls", "statistical_star"])
def test_an_objective_of_the_users_own_is_designed_for_from_pilots(name, examples):
    drawn = bench.channels.open_channel("rician", receivers={"eve": [52, 7, 1.5]}).draw(0, 0, 2, 4, 1)
    pilots = bench.Pilots(noise=1e-24, coherence=50, solver="auto_star")
    problem = replace(drawn, power=1e3, objective="secrecy", pilots=pilots)
    solution = bench.solve(problem, name, **({"model": bench.train([problem], name)} if name != "ls" else {}))
    perfect = bench.evaluate(problem, bench.solve(problem, "auto_star")).value * (1 - solution.slots_used / 50)
    assert (0.99 if name == "ls" else 0.8) * perfect < bench.evaluate(problem, solution).value < 1.01 * perfect


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave: apt install octave")
def test_methods_in_matlab(user):
    user.write(
        "straight.m",
        """\
        function out = straight(link)
        % knows: pilots
        % surface: reflect
        on = ones(link.n_users, link.n_elements);
        if isempty(link.received)
            out = struct('reflect', on, 'pilots', sqrt(link.pilot_power) * eye(link.n_users));
        else
            W = pinv(link.received);
            out = struct('precoder', W * sqrt(link.power) / norm(W, 'fro'), 'reflect', on(1, :));
        end
        end
        """,
    )
    words = f"plugins=[{EXAMPLES}/my_estimator.m,straight.m]", "algorithms=[dual_star,my_estimator,straight]"
    user.run(*words, "interpreter=octave", "pilots.power_db=120", *SMALL)
    runs = user.table().set_index(["algorithm", "realization"])
    assert runs.nmse["my_estimator"].max() < 1e-9
    assert runs.sum_rate["my_estimator"].tolist() == pytest.approx(runs.sum_rate["dual_star"].tolist(), rel=0.01)
    assert runs.slots_used["straight"].tolist() == [5] * 3
    assert runs.min_rate["straight"].min() > 0


def test_the_pytorch_example_learns_from_its_pilots():
    pytest.importorskip("torch")
    source, pilots = bench.channels.open_channel("rician"), bench.Pilots(15)
    problems = [replace(source.problem(0, each, 8, 8), power=1e3, pilots=pilots) for each in range(220)]
    with borrowed():
        bench.load_plugins([EXAMPLES / "pilots_torch.py"])
        models = [bench.train(problems[20:], "pilots_torch", epochs=epochs) for epochs in (0, 15)]
        before, after = (
            sum(bench.evaluate(each, bench.solve(each, "pilots_torch", model=model)).sum_rate for each in problems[:20])
            for model in models
        )
    assert after > 1.3 * before


def test_a_plugin_that_is_the_solver_is_replayed_and_follows_an_axis_on_its_variant(user):
    plugin = user.plugin(body="scale = np.random.default_rng().uniform(0.1, 1)")
    words = (plugin, "algorithms=[ls]", "pilots.solver=chosen", "variants.chosen=dual_star,mine", *SMALL)
    assert "ls is not repeatable" in user.run(*words, "replay=true")
    rates = user.table().groupby("variants.chosen").sum_rate.mean()
    assert rates["dual_star"] > 2 * rates["mine"]


def test_a_channel_models_own_pilots_apply_unless_a_key_is_given():
    @bench.channel_model("own_pilots")
    def own_pilots(rng, n_antennas, n_elements):
        pilots = bench.Pilots(3 * n_elements, noise=0.5, coherence=100, refresh=True, solver_options={"starts": 1})
        return replace(random_problem(3, n_antennas, n_elements), pilots=pilots)

    def seen(*words):
        (plan,) = planned("channel=own_pilots", "algorithms=[ls,dual_star]", "n_elements=4,6", *words)
        assert plan.chosen["dual_star"].entry.options == {}
        assert conditions(plan)["pilots.coherence"] == (None if words else 100)
        return [pose(plan.source, each.scenario, each.point, 0).truth.pilots for each in plan.experiments[::2]]

    assert seen() == [bench.Pilots(slots, 100.0, 0.5, 100, True, "dual_star", {"starts": 1}) for slots in (12, 18)]
    given = "pilots.slots=9", "pilots.coherence=null", "pilots.refresh=false", "pilots.solver=element_star"
    assert seen(*given)[0] == bench.Pilots(9, 100.0, 0.5, None, False, "element_star")


@pytest.mark.parametrize("words", [["algorithms=[ls]", "pilots.slots=0"], ["algorithms=[dual_star]", "csi_error_db=0"]])
def test_a_baselines_default_knows_no_more_than_the_baseline(words):
    def matched(problem):
        return problem.direct[0].conj() / np.linalg.norm(problem.direct[0])

    @bench.objective("alignment", variables={"beam": bench.Sphere("M", default=matched)})
    def alignment(problem, solution, rates):
        return bench.abs2(problem.direct[0] @ solution.variables["beam"]) / bench.abs2(problem.direct[0]).sum()

    def mean_value(*more):
        (plan,) = planned("objective=alignment", words[0], words[0].replace("algorithms", "baselines"), *more)
        return np.mean([prepare(plan.experiments[0], print).solve(each, 0)["value"] for each in range(8)])

    assert mean_value(words[1]) < 0.4  # A beam that ignores the channel has 1/8 on average.
    assert mean_value(*(["pilots.power_db=200"] if "ls" in words[0] else [])) == pytest.approx(1.0)


def test_a_channel_model_whose_solver_varies_is_refused():
    @bench.channel_model("varying")
    def varying(rng, n_antennas, n_elements):
        pilots = bench.Pilots(solver=rng.choice(["dual_star", "dual_star_ms"]).item())
        return replace(random_problem(3, n_antennas, n_elements), pilots=pilots)

    with pytest.raises(bench.BenchError, match="differ in their solver"):
        planned("channel=varying", "algorithms=[ls]")
    assert planned("channel=varying", "algorithms=[ls]", "pilots.solver=dual_star")
