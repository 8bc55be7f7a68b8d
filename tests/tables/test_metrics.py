"""Metrics, from their function to the tables and the figures."""

import numpy as np
import pandas as pd
import pytest

import bench
from bench.config.settings import Settings
from bench.plan.metrics import chosen_metrics
from bench.tables.capped import _moves_with

BEHIND = """
import bench

@bench.metric("behind", label="Rate behind {{the}} surface & 5%", unit="bpcu")
def behind(problem, solution, rates):
    {}
"""
RUN = ("plugins=[m.py]", "algorithms=[dual_star,ls]", "power_db=0,10", "n_elements=4", "realizations=3", "output=out")


def test_a_metric_becomes_columns_and_a_figure_and_a_change_of_it_solves_nothing(user):
    user.write("m.py", BEHIND.format("return rates[problem.side == bench.TRANSMITTING].sum()"))
    assert "behind] passes 5 of 5" in user.run("check", "m.py")
    words = (*RUN, "metrics=[behind,used_power,jain]", "pilots.coherence=100", "ceiling=true")
    assert "Rate behind {the} surface & 5%, bpcu" in user.run(*words, "draw=true")
    results, keys = bench.load_results(user.folder / "out"), ["algorithm", "power_db", "realization"]
    runs, rates = results.runs.set_index(keys).sort_index(), results.user_rates
    behind = rates[rates.user.isin(np.flatnonzero(results.manifest["sides"]))].groupby(keys).rate.sum()
    assert runs.behind.tolist() == pytest.approx(behind.tolist())
    assert runs.used_power.tolist() == pytest.approx(([1] * 3 + [10] * 3) * 2)
    assert runs.jain.tolist() == pytest.approx(
        rates.groupby(keys).rate.agg(lambda x: x.mean() ** 2 / (x**2).mean()).tolist()
    )
    row, own = results.summary.iloc[0], runs.behind["dual_star", 0]
    assert (row.behind, row.behind_high - row.behind) == pytest.approx((own.mean(), 4.3027 * own.sem()), rel=1e-4)
    drawn = pd.read_csv(user.folder / "out/figures/behind_vs_power.csv").iloc[0]
    assert (drawn.y, drawn.low, drawn.high) == pytest.approx((row.behind, row.behind_low, row.behind_high))
    assert r"\{the\} surface \& 5\%" in (user.folder / "out/figures/behind_vs_power.tex").read_text(encoding="utf-8")

    # No metric can take the name of a column that this run has anyway.
    settings = Settings.parse(results.manifest["config"] | {"power_db": 0})
    for name in {name for name in (*results.runs, *results.summary) if "behind" not in name} - {"used_power", "jain"}:
        bench.metric(name)(lambda problem, solution, rates: 0)
        with pytest.raises(bench.BenchError, match="needs another name"):
            chosen_metrics(settings.model_copy(update={"metrics": ["used_power", "jain", name]}))

    user.write("m.py", BEHIND.format("return 1 / (problem.power < 5)"))
    assert "All solves are kept" in user.run(*words, code=2)
    user.write("m.py", BEHIND.format("return solution.iterations if problem.power < 5 else None"))
    assert "0 solves to do" in user.run(*words)
    assert user.table(name="summary").n_behind.tolist() == [3, 3, 0, 0]
    assert user.table().behind.dropna().tolist() == user.table().query("power_db == 0").iterations.tolist()


@pytest.mark.parametrize(
    ("body", "words", "message"),
    [
        ("return float('inf')", [], "must be finite"),
        ("return rates", [], "not one real number"),
        ("return rates[9]", [], "IndexError: index 9 is out of bounds for axis 0 with size 5 (m.py:6)"),
        ("return abs(problem.direct @ solution.precoder).sum()", ["algorithms=[dual_star_ts]"], "@bench.metric"),
        ("return 0", ["metrics=[behnd]"], "Did you mean 'behind'"),
        ("return 0", ["figures=[jain]"], "unknown figure 'jain'"),
    ],
)
def test_a_wrong_metric_is_refused_before_solving(user, body, words, message):
    user.write("m.py", BEHIND.format(body))
    given = {word.partition("=")[0]: word for word in (*RUN, "metrics=[behind]", *words)}
    assert message in user.run(*given.values(), code=2)
    assert not (user.folder / "out").exists()


@pytest.mark.parametrize(("own", "follows"), [([0, 0, 0], False), ([1, 1.2, 1.1], False), ([38, 44, 41], True)])
def test_a_capped_method_is_paired_only_with_one_whose_values_it_follows(own, follows):
    complete = pd.Series([40.0, 46.0, 43.0, 39.0, 40.0])
    assert _moves_with(pd.Series([*own, np.nan, np.nan]), complete, is_level=False) == follows
