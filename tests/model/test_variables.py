"""Decision variables of an objective's own: their domains, and their way through a run."""

import pickle
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import bench
from bench.channels import open_channel
from bench.registry.discovery import borrowed
from bench.registry.edge_cases import any_answer, random_problem

DOMAINS = {
    "box": bench.Interval(("K", 2), low=-1, high=[1, 3]),
    "shares": bench.Simplex("K"),
    "beam": bench.Sphere((2, "M")),
    "group": bench.Choice("N", count=3),
    "order": bench.Permutation("K"),
}
PLUGIN = """
    import numpy as np
    import bench

    VARIABLES = {"gain": bench.Interval((), 0, 2), "order": bench.Permutation("K"), "beams": bench.Sphere((2, "M"))}

    @bench.objective("own", variables=VARIABLES, links=lambda p, v: {"direct": v["gain"] * p.direct})
    def own(problem, solution, rates):
        return rates[solution.variables["order"][0]] + abs(solution.variables["beams"][1, 0])

    @bench.algorithm("fixed", objectives=["own"])
    def fixed(problem, rng):
        precoder = np.eye(problem.n_antennas, problem.n_users) * 0.1 * problem.power**0.5
        on = np.ones(problem.n_elements)
        beams = 1j * np.eye(problem.n_antennas)[[-1, 0]]
        order = np.arange(problem.n_users)[::-1]
        return bench.Solution(precoder, on, 0 * on, variables={"gain": 1.5, "order": order, "beams": beams})
"""
IN_MATLAB = """\
    function s = theirs(p)
    % objectives: own
    [K, M] = size(p.direct);
    on = ones(size(p.bs_ris, 1), 1);
    s = struct('precoder', eye(M, K) * 0.1 * sqrt(p.power), 'reflect', on, 'transmit', 0 * on);
    identity = eye(M);
    s.variables = struct('gain', 1.5 * p.variables.gain, 'order', K - 1:-1:0, 'beams', 1i * identity([M 1], :));
    end
"""
RUN = ("objective=own", "n_elements=4", "realizations=2", "save_solutions=true", "output=out")


@pytest.fixture(scope="module")
def problem():
    with borrowed():
        bench.objective("all_domains", variables=DOMAINS)(lambda problem, solution, rates: rates.sum())
        yield replace(random_problem(3, 4, 5), objective="all_domains")


@given(st.integers(0, 10**6))
def test_random_and_default_values_lie_in_their_domains(problem, seed):
    answer = any_answer(problem, seed)
    for variables in (answer.variables, problem.default_variables()):
        assert bench.evaluate(problem, replace(answer, variables=variables)).met
        assert ((variables["box"] >= -1) & (variables["box"] <= [1, 3])).all()
        assert variables["shares"].sum() == pytest.approx(1)
        assert np.linalg.norm(variables["beam"], axis=1) == pytest.approx([1, 1])
        assert sorted(variables["order"]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("box", np.full((3, 2), 2.0), "holds 2, but must lie between -1 and 1"),
        ("box", np.zeros((2, 3)), "has the shape (2, 3), but must have (3, 2)"),
        ("box", np.full((3, 2), 0.5j), "is complex"),
        ("box", np.full((3, 2), np.nan), "NaN"),
        ("shares", [0.5, 0.5, 0.5], "must sum to 1"),
        ("shares", [1.5, -0.5, 0], "must not be negative"),
        ("shares", "abc", "array of numbers"),
        ("beam", np.ones((2, 4)), "must have the norm 1"),
        ("group", [0, 1, 2, 3, 0], "integers from 0 to 2"),
        ("group", [0, 1, 0.5, 1, 0], "holds 0.5"),
        ("order", [1, 2, 3], "counted from 0"),
        ("order", [1, 1, 0], "each integer once"),
        ("order", None, "lacks the variable"),
        ("ordre", [0, 1, 2], "unknown variable"),
    ],
)
def test_a_wrong_variable_is_named(problem, name, value, words):
    answer = any_answer(problem)
    variables = {key: each for key, each in {**answer.variables, name: value}.items() if each is not None}
    with pytest.raises(bench.InfeasibleError, match=re.escape(words)) as caught:
        bench.evaluate(problem, replace(answer, variables=variables))
    assert f"'{name}'" in str(caught.value)


@pytest.mark.parametrize(
    "declare",
    [
        lambda: bench.Interval("Q"),
        lambda: bench.Choice(2, count=0),
        lambda: bench.objective("bad", variables={"x": 3}),
        lambda: bench.objective("bad", variables={"a b": bench.Simplex(2)}),
        lambda: bench.objective("bad", links=print),
    ],
)
def test_a_wrong_declaration_is_refused(declare):
    with pytest.raises(bench.BenchError):
        declare()


def expected_value(realization):
    """The value of the plugin's fixed solution, from the equations."""
    drawn = open_channel("paper").problem(0, realization, 8, 4)
    channel = 1.5 * drawn.direct + (drawn.side == 0)[:, None] * (drawn.ris_user @ drawn.bs_ris)
    powers = np.abs(channel[-1, :5]) ** 2
    return np.log2(1 + powers[-1] / (1 + powers[:-1].sum())) + 1


def test_variables_travel_through_the_store_verify_and_check(user):
    user.write("own.py", PLUGIN)
    words = "plugins=[own.py]", "algorithms=[fixed]", "baselines=[dual_star]", *RUN
    assert "scored at the default variables, here gain = 1 and order = [0, 1, 2, 3, 4]" in user.run(*words)
    values = user.table().query("algorithm == 'fixed'").value.tolist()
    assert values == pytest.approx([expected_value(0), expected_value(1)])
    saved = bench.load_solutions(next((user.folder / "out/solutions").glob("fixed*")))[1]
    assert (saved.variables["order"].tolist(), saved.variables["beams"][1, 0]) == ([4, 3, 2, 1, 0], 1j)
    assert "4 of 4 rates" in user.run("verify", "out", "--plugin", "own.py")
    assert re.search(r"objective=own passes (\d+) of \1", user.run("check", "own.py"))
    assert "Set ceiling=false" in user.run(*words, "ceiling=true", code=2)
    assert "Set csi_error_db=null" in user.run(*words, "csi_error_db=-10", code=2)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave: apt install octave")
def test_variables_come_from_matlab_and_from_files_of_answers(user):
    user.write("own.py", PLUGIN)
    user.write("theirs.m", IN_MATLAB)
    one = {"precoder": np.eye(8, 5), "reflect": np.ones(4), "transmit": np.zeros(4)}
    own = {"gain": np.array(1.5), "order": np.arange(5)[::-1], "beams": 1j * np.eye(8)[[-1, 0]]}
    first = {name: np.array([[each, each]]) for name, each in one.items()}
    first |= {f"variables.{name}": np.array([[each, each]]) for name, each in own.items()}
    np.savez(user.folder / "a.npz", **first, power_db=[20])
    last = [{name: np.stack([each, each], -1) for name, each in part.items()} for part in (one, own)]
    savemat(user.folder / "a.mat", last[0] | {"variables": last[1], "power_db": 20})
    words = "plugins=[own.py,theirs.m]", "answers.npz=a.npz", "answers.mat=a.mat", "algorithms=[theirs,npz,mat]"
    user.run(*words, "interpreter=octave", *RUN)
    assert user.table().value.tolist() == pytest.approx([expected_value(0), expected_value(1)] * 3)
    del first["variables.order"]
    np.savez(user.folder / "a.npz", **first, power_db=[20])
    assert "lacks the variable 'order'" in user.run(*words[:2], "algorithms=[npz]", *RUN, code=1)


def test_a_solution_that_an_earlier_release_has_pickled_is_still_scored():
    plain = random_problem()
    answer = any_answer(plain)
    expected = bench.evaluate(plain, answer).sum_rate
    del answer.variables, answer.slots_used
    assert bench.evaluate(plain, pickle.loads(pickle.dumps(answer))).sum_rate == expected
