"""Any key as an axis."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from conftest import EXAMPLES, ROOT

import bench
from bench.channels import open_channel

SMALL = ("realizations=3", "n_elements=4", "output=out")


def test_a_channel_key_gives_a_column_and_a_curve(user):
    words = ("channel=rician", "channel.direct.gain_db=-70:10:-50", "algorithms=[no_ris,dual_star]", *SMALL)
    user.run(*words)
    runs = user.table().query("algorithm == 'no_ris'").pivot(index="realization", columns="channel.direct.gain_db")
    assert (np.diff(runs.sum_rate) > 0).all(), "paired draws rise one by one"
    problem = open_channel("rician", direct={"gain_db": -60}).problem(0, 2, 8, 4).with_power(100)
    assert runs.sum_rate.loc[2, -60] == pytest.approx(bench.solve(problem, "no_ris", [0, 2, 1]).history[-1])
    user.run("figures", "out", "curves=[no_ris]")
    name = "rate_vs_channel_direct_gain_db"
    assert user.table("out/figures", name).y.tolist() == pytest.approx(runs.sum_rate.mean().tolist())
    assert "xlabel={Direct link gain (dB)}" in (user.folder / f"out/figures/{name}.tex").read_text()
    assert "6 solves to do, 18 already" in user.run(*words, "channel.direct.gain_db=-70:10:-40")


def test_an_option_axis_solves_the_others_once(user):
    words = (user.plugin(body="open('log', 'a').write('.')"), "algorithms=[mine,dual_star_discrete]", *SMALL)
    assert "12 solves to do" in user.run(*words, "options.dual_star_discrete.bits=1,2,3")
    assert user.table(name="summary").groupby("options.dual_star_discrete.bits").n_paired.sum().tolist() == [6] * 3
    assert "3 solves to do" in user.run(*words, "options.dual_star_discrete.bits=1:4")
    assert (user.folder / "log").read_text() == "..."


def test_words_give_bars_and_two_axes_a_family_or_panels(tmp_path):
    keys = {"algorithms": ["no_ris", "star_random"], "realizations": 2, "n_elements": 4, "channel": ["paper", "umi"]}
    bars = bench.sweep(**keys, output=tmp_path).figure()
    assert "a transmit power of 20 dB or dBm" in bench.load_results(tmp_path).caption()
    (axes,) = bars.axes
    assert [text.get_text() for text in axes.get_xticklabels()] == ["Fitted model", "3GPP UMi"]
    assert len(axes.patches) == 4
    panels = bench.sweep(**keys, power_db=[0, 10], output=tmp_path).figure().axes
    assert [each.get_xlabel() for each in panels] == ["Transmit power (dB)", "Transmit power (dBm)"]
    family = bench.sweep(**keys | {"channel": "paper"}, n_users=[2, 3], power_db=[0, 10], output=tmp_path / "k")
    assert {"rate_vs_power", "rate_vs_users", "rate_vs_users_power10"} < set(family.figures())
    assert "No RIS, $K$ = 3" in [text.get_text() for text in family.figure().legends[0].get_texts()]


def test_a_file_gives_its_first_users(user):
    user.run("export", "c.npz", "realizations=3", "n_users=4")
    keys = {"algorithms": ["no_ris"], "n_users": [2, 3], "realizations": 3}
    file = {"channel": "file", "channel.path": user.folder / "c.npz"}
    drawn, read = (bench.sweep(**keys, keys=each, output=user.folder / str(len(each))).runs for each in ({}, file))
    assert read.n_users.tolist() == [2] * 3 + [3] * 3
    assert read.sum_rate.tolist() == drawn.sum_rate.tolist()
    with pytest.raises(bench.BenchError, match="has only 4"):
        bench.sweep(**keys | {"n_users": 5}, keys=file, output=user.folder / "many")


def test_your_own_channel_model(user):
    model = user.write("lab/corridor.py", (EXAMPLES / "corridor.py").read_text())
    words = ("plugins=[lab/corridor.py]", "channel=corridor", "algorithms=[dual_star]", "save_solutions=true", *SMALL)
    assert "passes 5 of 5" in user.run("check", model)
    assert "length_m=20.0" in user.run("list", words[0])
    assert "Did you mean 'length_m'" in user.run(*words, "channel.length=1", code=2)
    user.run(*words, "channel.length_m=10,20")
    first = user.table().pivot(index="realization", columns="channel.length_m").sum_rate
    assert (first[10] > first[20]).all()
    assert "6 of 6 rates" in user.run("verify", "out", "--plugin", model)
    model.write_text(model.read_text().replace("0.5)", "0.05)"))
    assert "channels changed" in user.run(*words, "channel.length_m=10,20")
    assert (user.table().sum_rate.to_numpy() < first.T.to_numpy().ravel()).all()


def test_the_first_releases_subfolders_are_found_again(user):
    """tests/data/subfolders was written by the first release, and must never be regenerated."""
    old = shutil.copytree(ROOT / "tests/data/subfolders", user.folder / "out")
    before = {path.parent.name: pd.read_csv(path) for path in old.glob("*/runs.csv")}
    words = ("channel=paper,rician", "options.element_star.passes=1,2", "algorithms=[element_star]", "realizations=1")
    assert "0 solves to do, 4 already stored" in user.run(*words, "n_elements=4", "output=out")
    assert set(user.table().subfolder) == set(before)
    for name, table in before.items():
        assert user.table(f"out/{name}")[table.columns].equals(table)
        assert json.loads((old / name / "manifest.json").read_text())["format_version"] == 1


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_every_format_opens(user, version):
    """These folders must never be regenerated."""
    results = bench.load_results(shutil.copytree(ROOT / f"tests/data/format{version}", user.folder / "old"))
    assert results.manifest["format_version"] == version
    assert results.runs.value.count() == 4
    assert results.summary.value.mean() == pytest.approx(results.runs.value.mean())
    assert results.figure().axes[0].lines
    if version in (2, 3):
        assert "4 of 4 bounds" in user.run("verify", "old")
    if version == 4:
        assert "4 of 4 rates" in user.run("verify", "old", "--plugin", ROOT / "examples/noma.py")
    if version == 5:
        assert "4 of 4 rates" in user.run("verify", "old")


def test_subfolders_that_share_some_solves_get_them_all(tmp_path):
    results = bench.sweep(algorithms=["no_ris"], realizations=[2, 5], output=tmp_path)
    assert results.summary.n.tolist() == [2, 5]
    assert results.runs.runtime_s[:2].tolist() == results.runs.runtime_s[2:4].tolist()
