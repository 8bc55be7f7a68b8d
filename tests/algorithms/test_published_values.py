"""Rates against independent prototypes and published figures. These need ../shared/data."""

import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import bench
from bench.channels import open_channel


@cache
def mean_rate(path, power_db, name, power_groups=1, **options):
    channel = open_channel("file", path=str(path))
    problems = [
        replace(channel.contents.problem(index), power=10 ** (power_db / 10), power_groups=power_groups)
        for index in range(channel.realizations)
    ]
    solved = [
        (p, bench.solve(p, name, [seed, index], **options)) for seed in range(5) for index, p in enumerate(problems)
    ]
    return np.mean([bench.evaluate(*pair).sum_rate for pair in solved])


@pytest.mark.parametrize(
    ("column", "share", "name", "options"),
    [
        ("element_wise", 0.985, "element_star", {}),
        ("duality_one_start", 0.995, "dual_star", {}),
        ("duality_best_of_8", 0.995, "dual_star", {"starts": 8}),
    ],
)
def test_prototype_rates_are_reached(shared, column, share, name, options):
    for power_db, target in pd.read_csv(shared / "star_m8_n40.csv", index_col="power_db")[column].items():
        assert mean_rate(shared / "star_m8_n40.npz", power_db, name, **options) >= share * target


@pytest.mark.parametrize(
    ("name", "options", "share"),
    [
        ("dual_star_coupled", {}, 0.98),
        ("dual_star_ms", {}, 0.955),
        ("dual_star_discrete", {"bits": 3}, 0.987),
        ("dual_star_discrete", {"bits": 2}, 0.955),
        ("dual_star_discrete", {"bits": 1}, 0.85),
    ],
)
def test_hardware_keeps_its_share(shared, name, options, share):
    path = shared / "star_m8_n40.npz"
    assert share <= mean_rate(path, 20, name, **options) / mean_rate(path, 20, "dual_star") < 1


def test_mode_switching_beats_two_fixed_halves(shared):
    path = shared / "star_m8_n40.npz"
    assert mean_rate(path, 20, "dual_star_ms") > mean_rate(path, 20, "dual_star_two_ris")


def test_guo_2020(shared, user):
    names = "algorithms=[no_ris,conventional_random,conventional_ris,dual_star]"
    user.run("channel=file", f"channel.path={shared / 'guo2020.npz'}", "power_db=0", names, "output=out")
    nats = user.table(name="summary").sum_rate * np.log(2)
    assert nats[:3].tolist() == pytest.approx([0.5813, 0.5880, 0.9351], rel=0.02)
    assert nats[3] > 0.9351


@pytest.mark.parametrize(("column", "groups"), [("best_of_32", 1), ("power_groups_2", 2), ("power_groups_m", 8)])
def test_prototype_rates_with_subcarriers_and_budgets_are_reached(shared, column, groups):
    for power_db, target in pd.read_csv(shared / "wide_m8_n40.csv", index_col="power_db")[column].items():
        assert mean_rate(shared / "wide_m8_n40.npz", power_db, "dual_star", groups) >= 0.99 * target


def test_zhang_and_dai_2021(shared):
    path, published = shared / "zhang_dai2021.npz", pd.read_csv(shared / "zhang_dai2021.csv").mean()
    assert mean_rate(path, 0.9691, "dual_star_conventional", 5, streams=1) >= 2.92 > published.published_code


def test_the_referee_gives_the_rates_of_the_signal_processing_cup_2021(shared):
    cup = runpy.run_path(str(ROOT / "benchmarks/sp_cup.py"))
    rates = [cup["rate_mbps"](problem, np.ones(64)) for problem in cup["problems"](shared / "sp_cup2021.npz")]
    assert rates == pytest.approx(pd.read_csv(shared / "sp_cup2021.csv").published_uniform.tolist(), abs=0.01)
