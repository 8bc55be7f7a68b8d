"""An objective of the user's own: its constraints, options and extra receivers, and the refusal of a faulty one."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from conftest import EXAMPLES
from helpers import fixed_surface, needs_jax
from hypothesis import given
from hypothesis import strategies as st

import bench
from bench.channels import open_channel
from bench.config.compose import compose_sweep
from bench.plan.plans import make_plans
from bench.registry.discovery import borrowed
from bench.registry.edge_cases import any_answer, random_problem

pytestmark = pytest.mark.usefixtures("examples")


def test_the_referee_names_the_constraint_and_counts_the_extra_stream():
    problem = replace(random_problem(), objective="sensing", objective_options={"least_gain": 50})
    answer = any_answer(problem)
    result = bench.evaluate(problem, answer)
    assert not result.met
    assert "misses its constraint 'gain'" in result.missed
    silent = bench.evaluate(problem, replace(answer, precoder=answer.precoder[:, :3]))
    assert (silent.user_rates > result.user_rates).all()
    with pytest.raises(bench.InfeasibleError, match="above the budget"):
        bench.evaluate(problem, replace(answer, precoder=answer.precoder * [1, 1, 1, 9]))
    with pytest.raises(bench.BenchError, match="Did you mean 'least_gain'"):
        replace(problem, objective_options={"least_gian": 1})


@pytest.mark.parametrize(("margin", "met"), [(-0.9e-6, True), (-1.1e-6, False)])
def test_a_margin_has_its_tolerance(margin, met):
    with borrowed():
        bench.objective("near")(lambda problem, solution, rates: bench.Score(1.0, [1.0, [2.0, margin]]))
        problem = replace(random_problem(), objective="near")
        assert bench.evaluate(problem, any_answer(problem)).met == met


def test_steering_is_the_line_of_sight_of_the_channel_models():
    source = open_channel("rician", surface_rows=2, direct={"rician_factor": 1e12}, ris_user={"rician_factor": 1e12})
    problem, user = source.problem(0, 0, 4, 6), source.users[2]
    x, y, z = (user - source.bs) / np.linalg.norm(user - source.bs)
    assert np.allclose(problem.direct[2] / problem.direct[2, 0], bench.steering(4, np.degrees(np.arcsin(y))), atol=1e-4)
    x, y, z = (user - source.surface) / np.linalg.norm(user - source.surface)
    towards = bench.steering(6, np.degrees(np.arctan2(x, abs(y))), rows=2, elevation_deg=np.degrees(np.arcsin(z)))
    assert np.allclose(problem.ris_user[2] / problem.ris_user[2, 0], towards, atol=1e-4)


@pytest.mark.parametrize("name", ["paper", "rician", "umi"])
def test_a_receiver_changes_no_users_channel(name):
    plain = open_channel(name).draw(0, 1, 4, 6, 3)
    heard = open_channel(name, receivers={"eve": [[40, 0, 1.5], [40, 22, 1.5]]}).draw(0, 1, 4, 6, 3)
    assert np.array_equal(plain.direct, heard.direct)
    assert heard.extras["eve_side"].tolist() == [0, 1]
    r, t = bench.get_surface("es").random(6, np.random.default_rng(0))
    expected = heard.extras["eve_direct"][1] + (heard.extras["eve_ris_user"][1] * t) @ heard.bs_ris
    assert np.allclose(heard.channel_to("eve", r, t)[1], expected, atol=0)
    assert bench.stack([heard] * 2).extras["eve_ris_user"].shape == (2, 2, 6)


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_extras_survive_an_export(user, suffix):
    keys = ("channel=rician", "channel.receivers.eve=[40,0,1.5]", "n_elements=4", "realizations=3")
    user.run("export", f"c.{suffix}", *keys)
    source = open_channel("file", path=str(user.folder / f"c.{suffix}"))
    drawn = open_channel("rician", receivers={"eve": [40, 0, 1.5]}).draw(0, 2, 8, 4, None)
    assert {name: each.tolist() for name, each in source.problem(0, 2, 8, 4).extras.items()} == {
        name: each.tolist() for name, each in drawn.extras.items()
    }
    with pytest.raises(bench.BenchError, match="not its extras"):
        source.size(None, 2)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave: apt install octave")
def test_extras_and_options_reach_a_m_plugin(user):
    body = "s = struct('precoder', eye(4, p.n_streams) / 9, 'reflect', []);"
    body += "s.iterations = p.extras.tag + p.objective_options.least_gain;"
    path = user.write("mine.m", f"function s = mine(p)\n% surface: none\n% objectives: sensing\n{body}\nend")
    with borrowed():
        bench.load_plugins([path])
        solution = bench.solve(replace(fixed_surface(2), objective="sensing", extras={"tag": 70}), "mine")
    assert (solution.iterations, solution.precoder.shape) == (74, (4, 3))


def test_options_are_axes_a_baseline_is_scored_and_an_edit_makes_rows_stale(user):
    shutil.copy(EXAMPLES / "sensing.py", user.folder)
    words = ("plugins=[sensing.py]", "objective=sensing", "n_elements=4", "realizations=2", "output=out")
    assert "'baselines=[no_ris]' scores" in user.run(*words, "algorithms=[no_ris]", code=2)
    words += (
        "algorithms=[no_ris]",
        "baselines=[no_ris]",
        "objective_options.least_gain=1e-9,7.9",
        "save_solutions=true",
    )
    assert "Targets met" in user.run(*words)
    runs = user.table()
    assert runs.status.tolist() == ["ok", "ok", "unmet", "unmet"]
    assert "constraint 'gain'" in runs.message[3]
    assert "4 of 4 rates" in user.run("verify", "out", "--plugin", "sensing.py")
    user.write("sensing.py", (user.folder / "sensing.py").read_text().replace("-30.0", "30.0"))
    assert "4 solves to do" in user.run(*words)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["objective=sensing", "objective_options.least_gain=high"], "valid number"),
        (["objective_options.least_gain=1"], "unknown option 'least_gain'"),
        (["objective=secrecy"], "channel.receivers.eve="),
        (["options.auto_star.surface=copled"], "Did you mean 'coupled'"),
        (["options.auto_star.surface=discrete"], "no default for 'bits'"),
    ],
)
def test_a_statement_that_cannot_work_is_refused_before_solving(words, message):
    with pytest.raises(bench.BenchError, match=message):
        assert make_plans(compose_sweep(["algorithms=[auto_star]", *words]).jobs)[0].constrained is None


FAULTY = """
import numpy as np
import bench

bench.objective("not_a_number")(lambda problem, solution, rates: np.log(rates).sum() - np.log(rates).sum())
bench.objective("vector")(lambda problem, solution, rates: rates)
bench.objective("plain")(lambda problem, solution, rates: float(rates.sum()))

@bench.objective("misleading")
def misleading(problem, solution, rates):
    import jax
    return rates[0] + jax.lax.stop_gradient(rates[1])
"""


@needs_jax
def test_check_finds_the_faults_of_an_objective(user):
    user.write("mine.py", FAULTY)
    text = user.run("check", "mine.py", code=1)
    for found in ("returned NaN", "must be one real number", "by finite differences", "JAX cannot follow it"):
        assert found in text
    assert "objective=plain passes 7 of 7" in text


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=5))
def test_largest_and_smallest_are_exact_outside_an_optimisation(values):
    assert bench.largest(np.array(values)) == bench.largest(values) == max(values)
    assert bench.smallest(values) == min(values)
