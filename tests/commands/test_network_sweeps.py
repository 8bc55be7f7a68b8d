"""Subcarriers, budgets and responses through whole commands: files, plugins, baselines and figures."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import evaluated, wideband
from scipy.io import savemat

import bench
from bench.channels import open_channel
from bench.registry.methods import Method

LINKS = ("direct", "ris_user", "bs_ris")
SIZES = ("channel=rician", "n_antennas=4", "n_elements=6", "n_subcarriers=3", "realizations=2")
KEYS = (*SIZES, "power_groups=2", "response=resonant", "channel.bandwidth_mhz=300")
MATCHED = """\
function s = matched(p, options)
% takes: subcarriers
c = exp(1i * p.start_phases) / sqrt(2);
for l = 1:p.n_subcarriers
    W(:, :, l) = (p.direct(:, :, l) + (p.ris_user(:, :, l) .* c(:, p.side + 1).') * p.bs_ris(:, :, l))';
end
s = struct('precoder', W * sqrt(p.power * p.n_subcarriers) / norm(W(:)), 'reflect', c(:, 1), 'transmit', c(:, 2));
end
"""


@pytest.mark.parametrize("draws", [None, 1, 2])
@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_a_wideband_file_is_read_in_the_order_of_its_language(tmp_path, suffix, draws):
    problems = [wideband(5, seed=seed) for seed in range(draws or 1)]
    links = {name: np.array([getattr(each, name) for each in problems]) for name in LINKS}
    links = {name: each.transpose(2, 3, 1, 0) if suffix == "mat" else each for name, each in links.items()}
    links = {name: each if draws else each.squeeze() for name, each in links.items()}
    data = links | {"side": [0, 1, 0], "n_subcarriers": 5, "frequencies": problems[0].frequencies, "power_groups": 2}
    path = tmp_path / f"wide.{suffix}"
    savemat(path, data) if suffix == "mat" else np.savez(path, **data)
    read = open_channel("file", path=str(path)).problem(0, len(problems) - 1, 4, 6)
    assert read.power_groups == 2
    for name in (*LINKS, "frequencies"):
        assert np.array_equal(getattr(read, name), getattr(problems[-1], name))


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_an_export_reads_back_and_its_answers_are_scored(user, suffix):
    user.run("export", f"c.{suffix}", *KEYS)
    source = open_channel("file", path=str(user.folder / f"c.{suffix}"))
    problems = [source.problem(0, each, 4, 6).with_power(100.0) for each in range(2)]
    solutions = [bench.solve(problem, "dual_star", [0, each, 1]) for each, problem in enumerate(problems)]
    data = {name: np.array([getattr(each, name) for each in solutions]) for name in ("precoder", "reflect", "transmit")}
    if suffix == "mat":
        data = {name: x.transpose(2, 3, 1, 0) if name == "precoder" else x.T for name, x in data.items()}
    path, data = user.folder / f"a.{suffix}", data | {"power_db": 20}
    savemat(path, data) if suffix == "mat" else np.savez(path, **data)
    user.run(*KEYS, f"answers.theirs={path}", "algorithms=[dual_star,theirs]", "output=out")
    assert user.rates()["theirs"].tolist() == pytest.approx(user.rates()["dual_star"].tolist(), rel=1e-4)


def test_a_narrowband_plugin_is_refused_and_then_runs_as_a_labelled_baseline(user):
    words = (*KEYS, user.plugin(), "algorithms=[mine]", "output=out")
    assert "baselines=[mine]" in user.run(*words, code=2)
    user.run(*words, "baselines=[mine]", "save_solutions=true")
    manifest = json.loads((user.folder / "out/manifest.json").read_text())
    label = "mine (for the centre subcarrier, scaled to the budgets, for ideal elements)"
    assert (manifest["algorithms"]["mine"]["label"], manifest["format_version"]) == (label, 5)
    solution = bench.load_solutions(next((user.folder / "out/solutions").glob("mine*")))[0]
    problem = open_channel("rician", bandwidth_mhz=300).draw(0, 0, 4, 6, None, None, 3)
    problem = replace(problem, power=100.0, power_groups=2, response="resonant")
    assert bench.group_powers(problem, solution.precoder).max() == pytest.approx(50)
    assert bench.evaluate(problem, solution).sum_rate == pytest.approx(user.table().sum_rate[0])


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave: apt install octave")
def test_a_matlab_plugin_has_the_subcarriers_as_pages(user):
    user.write("matched.m", MATCHED)
    user.run(*SIZES, "plugins=[matched.m]", "algorithms=[matched]", "save_solutions=true", "output=out")
    solution = bench.load_solutions(next((user.folder / "out/solutions").glob("matched*")))[0]
    problem = open_channel("rician").draw(0, 0, 4, 6, None, None, 3)
    beams = problem.effective_channel(solution.reflect, solution.transmit).conj().mT
    assert solution.precoder == pytest.approx(beams * np.sqrt(300) / np.linalg.norm(beams), rel=1e-5)


def test_a_response_is_checked_and_an_edit_of_its_table_is_solved_again(user):
    source = """
        import numpy as np
        import bench

        GAIN = np.loadtxt("gain.txt")

        @bench.response("lossy")
        def lossy(reflect, transmit, frequencies):
            return GAIN * reflect, GAIN * transmit
    """
    user.write("lossy.py", source)
    rates = []
    for gain in (0.5, 0.25):
        user.write("gain.txt", str(gain))
        user.run("plugins=[lossy.py]", "response=lossy", "algorithms=[star_random]", "realizations=1", "output=out")
        rates.append(user.table().sum_rate[0])
    assert rates[1] < rates[0]
    assert re.search(r"response=lossy passes (\d+) of \1 cases", user.run("check", "lossy.py"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["n_subcarriers=4"], "channel=paper is narrowband"),
        (["channel=umi", "n_subcarriers=50000", "n_elements=256"], "Lower n_subcarriers"),
        (["channel=umi", "n_subcarriers=2", "algorithms=[strongest_tap]"], "serves one user"),
        (["power_groups=3"], "divides the 8 antennas"),
        (["response_options.quality_factor=5"], "needs a response"),
    ],
)
def test_a_run_that_cannot_be_made_is_refused_at_once(user, words, message):
    assert message in user.run("output=out", *words, code=2)


def test_the_wideband_sweep(user):
    user.run("+sweep=wideband", "channel.bandwidth_mhz=20,400", "realizations=3", "draw=true", "output=out")
    rates = user.table(name="summary").set_index(["algorithm", "response", "channel.bandwidth_mhz"]).sum_rate
    assert (rates["dual_star"] > rates["centre"]).all()
    assert rates["dual_star", "resonant", 400] < rates["dual_star", "ideal", 400] < rates["dual_star", "ideal", 20]
    caption = (user.folder / "out/figures/rate_vs_channel_bandwidth_mhz.caption.tex").read_text()
    assert "is for ideal elements" in caption
    assert "a quality factor of 20" in caption


def test_the_cell_free_sweep(user):
    user.run(
        "+sweep=cell_free",
        "channel.user_shift_m=30,60",
        "realizations=3",
        "figures=[rate,scene]",
        "draw=true",
        "output=out",
    )
    rates = user.table(name="summary").set_index(["algorithm", "channel.user_shift_m"]).sum_rate
    assert rates["dual_star", 30] > rates["dual_star", 60] > rates["no_ris", 60]
    assert "4 power budgets" in (user.folder / "out/figures/rate_vs_channel_user_shift_m.caption.tex").read_text()


def test_a_budget_for_each_antenna_costs_rate():
    rates = [evaluated(wideband(3, groups), "dual_star", starts=16).value for groups in (1, 2, 4)]
    assert rates[0] > rates[1] > rates[2]


@pytest.mark.parametrize("count", [1, 3])
def test_a_narrowband_baseline_that_takes_the_response_gets_it_at_each_subcarrier(user, count):
    problem = wideband(count)
    links = {name: getattr(problem, name) for name in LINKS}
    np.savez(user.folder / "c.npz", **links, side=problem.side, n_subcarriers=count, frequencies=problem.frequencies)
    body = "rng = np.random.default_rng(0)"
    user.plugin("aware", body, 'takes=["response"]'), user.plugin("unaware", body)
    names = ("plugins=[aware.py,unaware.py]", "algorithms=[aware,unaware]", "baselines=[aware,unaware]")
    user.run("channel=file", "channel.path=c.npz", "response=resonant", *names, "output=out")
    assert user.table().sum_rate[0] == pytest.approx(user.table().sum_rate[1])


def test_a_run_says_what_has_no_effect(user):
    words = ("power_groups=2", "rate_target=1", "response=resonant", "algorithms=[dual_star]", "realizations=1")
    printed = user.run(*words, "output=out")
    assert "resonant elements are ideal at the carrier" in printed
    assert "It ignores rate targets" in printed


def test_a_baselines_precoders_are_for_the_common_time_share():
    problem = wideband(8, users=4, power_db=20)
    method = Method(
        algorithm := bench.get_algorithm("ts_element_star"), algorithm.resolve({"min_share": 0.1}), None, True
    )
    solution = method.solve(problem, np.random.default_rng(0))
    reflected = bench.abs2(solution.precoder[..., problem.side == 0]).sum(axis=(1, 2)) / problem.power
    assert reflected == pytest.approx(solution.time_share, abs=0.06)


def test_a_model_of_ones_own_gets_the_subcarriers_in_every_call(user):
    source = """
        import numpy as np
        import bench

        @bench.channel_model("flat")
        def flat(rng, n_antennas, n_elements, n_subcarriers):
            shapes = (1, n_antennas), (1, n_elements), (n_elements, n_antennas)
            return bench.Problem(*(np.ones((n_subcarriers, *each)) for each in shapes), side=[0], power=1.0)
    """
    user.write("flat.py", source)
    words = (
        "plugins=[flat.py]",
        "channel=flat",
        "n_subcarriers=3",
        "algorithms=[no_ris]",
        "realizations=1",
        "output=out",
    )
    assert "ideal elements" not in user.run(*words, "response=practical")
    assert user.table().sum_rate[0] == pytest.approx(np.log2(801))
    assert "differ" in user.run(*words, "channel.n_subcarriers=5", code=2)
