"""The key `sinr_target_db` is another way to write `rate_target`."""

import numpy as np
import pytest

import bench

SMALL = {"realizations": 2, "n_elements": 4, "n_users": 2, "workers": 1, "progress": False, "power_db": 60}
SMALL |= {"algorithms": ["dual_star"], "objective": "min_power"}


def test_an_axis_of_sinr_targets_gives_the_rows_of_the_same_rate_targets(tmp_path):
    by_sinr = bench.sweep(keys={"sinr_target_db": [0, 10]}, output=tmp_path / "sinr", **SMALL)
    by_rate = bench.sweep(keys={"rate_target": [1.0, float(np.log2(11))]}, output=tmp_path / "rate", **SMALL)
    assert by_sinr.runs.value.to_numpy() == pytest.approx(by_rate.runs.value.to_numpy())
    assert sorted(set(by_sinr.summary.sinr_target_db)) == [0, 10]


def test_each_user_gets_its_own_target_and_the_caption_states_a_common_one(user):
    words = "objective=min_power", "algorithms=[dual_star]", "n_users=2", "realizations=2", "power_db=60", "output=out"
    user.run(*words, "sinr_target_db=[0,10]", "n_elements=4")
    rates = user.table(name="user_rates").groupby("user").rate.mean()
    assert rates.tolist() == pytest.approx([1, np.log2(11)], rel=1e-4)
    user.run(*words, "sinr_target_db=3", "n_elements=4,6", "draw=true")
    caption = user.folder / "out/figures/rate_vs_elements.caption.tex"
    assert "SINR target" in caption.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sinr_target_db=3", "rate_target=1"], "Set one of them to null"),
        (["sinr_target_db=[1,2]"], "sinr_target_db has 2 values for 5 users"),
    ],
)
def test_conflicting_targets_are_refused(user, words, message):
    assert message in user.run("algorithms=[dual_star]", *words, "output=out", code=2)


def test_an_sinr_target_for_users_with_several_antennas_is_said_to_be_a_rate(user):
    words = ("sinr_target_db=0", "user_antennas=2", "channel=rician", "algorithms=[no_ris]", "n_users=2")
    assert "stands for the rate target" in user.run(*words, "power_db=60", "realizations=2", "output=out")
    assert "a rate target per user of 1 bpcu" in bench.load_results(user.folder / "out").caption()
