"""A caption states the conditions and the caveats of its figure, and a label names what ran, in words."""

import html
import re
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import EXAMPLES, ROOT

import bench
from bench.cli import figures_command
from bench.config.compose import compose_sweep
from bench.config.words import long_phrase, short_phrase
from bench.paper.figures import KEYS
from bench.plan.entries import Chooser
from bench.report import build

pytestmark = pytest.mark.xdist_group("captions")
SMALL = {"realizations": 3, "n_elements": 4, "workers": 1, "progress": False}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def labels(*words):
    settings = compose_sweep(list(words)).jobs[0].settings
    return {each.entry.name: each.entry.label for each in Chooser().all(settings)}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    keys = {"channel": "rician", "channel.direct.gain_db": -60, "options.element_star.max_iter": 3, "n_users": [2, 3]}
    keys |= {"csi_error_db": -30, "labels.element_star": "50% & <b>", "notes.dual_star": "It costs $5"}
    folder = tmp_path_factory.mktemp("captions")
    return bench.sweep(algorithms=["element_star", "dual_star"], keys=keys, power_db=[0, 10], output=folder, **SMALL)


def test_a_caption_has_the_settings_that_hold_in_its_figure_and_no_others(run):
    whole, part = run.caption("rate_vs_power"), run.caption("rate_vs_users_power10")
    for words in (
        "M = 8 antennas",
        "N = 4 elements",
        "error of −30 dB",
        "direct link gain of −60 dB",
        "3 channel real",
    ):
        assert words in whole
        assert words in part
    assert "K =" not in whole + part
    assert "K = 3 users" in run.caption("rate_vs_power_users3")
    assert ("transmit power of" in whole, "a transmit power of 10 dBm" in part) == (False, True)


def test_the_iteration_limit_is_in_the_caption_and_in_the_legend_only_on_request(run):
    assert run.runs.groupby("algorithm").converged.mean().to_dict() == {"dual_star": 1, "element_star": 0}
    assert "The limit of 3 iterations stopped 50% & <b> in all solves." in run.caption()
    assert "“50% & <b>” stands for Element-STAR (3 iterations)." in run.caption()
    assert "†" not in "".join(legend(run.figure()))
    assert legend(run.figure("rate_vs_power_users2", show_unconverged=True))[0].endswith("†6")
    assert "limit" not in run.caption(curves=["dual_star"])


def test_the_caption_is_beside_the_figure_and_on_the_page_and_stays_text(run):
    run.save_figures(figures=["rate"])
    source = (run.folder / "figures/rate_vs_power.caption.tex").read_text(encoding="utf-8")
    assert r"50\% \& \textless{}b\textgreater{}" in source
    assert r"It costs \$5." in source
    page = (run.folder / "figures/report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert run.caption("rate_vs_power") in html.unescape(page)


def test_objectives_surfaces_and_channels_appear_under_their_labels(tmp_path):
    keys = {"options.auto_star.surface": ["none", "ms"], "options.auto_star.max_iter": 1, "n_antennas": 2}
    keys |= {"objective": ["noma", "oma"], "plugins": [EXAMPLES / "noma.py"], "rate_target": 0.1, "n_users": 2}
    keys |= {"options.auto_star.starts": 1, "options.auto_star.differences": "always", "realizations": 1}
    results = bench.sweep(algorithms=["auto_star"], keys=keys, output=tmp_path, n_elements=2, workers=1)
    figure = results.figure()
    assert [axes.get_title() for axes in figure.axes] == ["NOMA", "OMA"]
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ["No RIS", "Mode switching"]
    results.save_figures()
    for path in (tmp_path / "figures").glob("*.tex"):
        assert not re.search(r"objective =|surface=|\bnoma|max.?_iter", path.read_text(encoding="utf-8")), path.name


def test_a_curve_through_several_values_of_an_option_names_none_of_them(tmp_path):
    keys = {"options.element_star.passes": [1, 2], "options.two_ris.passes": "${options.element_star.passes}"}
    keys["options.two_ris.max_iter"] = 5
    results = bench.sweep(algorithms=["element_star", "two_ris"], keys=keys, output=tmp_path, **SMALL)
    assert legend(results.figure()) == ["Element-STAR", "Two RISs (5 iterations)"]


def test_a_shipped_label_gives_way_to_the_users_options():
    paper = ["+sweep=elements", *KEYS["elements"]]
    assert labels(*paper)["cvx_sdr"] == "CVX (SDR, interior point)"
    assert labels(*paper, "options.cvx_sdr.solver=scs")["cvx_sdr"] == "CVX (SDR, SCS)"
    changed = labels("+sweep=hardware", "options.dual_star_1bit.bits=4")
    assert (changed["dual_star_1bit"], changed["dual_star_2bit"]) == ("Dual, discrete phases (4 bits)", "Dual, 2 bits")
    assert labels("+sweep=overhead", "variants.full=ls")["full"] == "Least squares, DFT (full)"
    assert (
        labels("+sweep=hardware", "options.dual_star_1bit.bits=4", "labels.dual_star_1bit=A")["dual_star_1bit"] == "A"
    )


@pytest.mark.parametrize("sweep", sorted(path.stem for path in ROOT.glob("conf/sweep/*.yaml")))
def test_no_label_of_a_shipped_sweep_holds_a_key(sweep):
    found = labels(f"+sweep={sweep}").values()
    assert len(set(found)) == len(found)
    assert not re.search("[=_]", "".join(found))


@pytest.mark.parametrize(
    ("key", "value", "short", "long"),
    [
        ("options.a.max_iter", 100_000, "100,000 iterations", "100,000 iterations"),
        ("options.a.passes", 1, "1 pass", "1 pass"),
        ("options.a.tries", 1, "1 try", "1 try"),
        ("options.a.radius", 3, "radius 3", "a radius of 3"),
        ("options.a.warm_start", False, "no warm start", "no warm start"),
        ("channel.carrier_ghz", 3.5, "carrier 3.5 GHz", "a carrier of 3.5 GHz"),
        ("channel.surface.0", -10, "surface position in x −10 m", "a surface position in x of −10 m"),
        ("objective_options.circuit_w", 1, "circuit 1 W", "a circuit of 1 W"),
        (
            "channel.reflecting_users",
            [[1, 2, 3]],
            "reflecting users position ((1, 2, 3)) m",
            "the reflecting users at (1, 2, 3) m",
        ),
        ("csi_error_db", None, "perfect CSI", "perfect CSI"),
    ],
)
def test_a_setting_in_words(key, value, short, long):
    assert (short_phrase(key, value), long_phrase(key, value)) == (short, long)


def test_three_axes_give_a_few_figures_and_the_way_to_the_others(user):
    words = "power_db=0,10,20", "n_antennas=2,3,4", "n_users=1,2,3,4,5", "algorithms=[no_ris]", "realizations=1"
    text = user.run(*words, "n_elements=1", "draw=true", "output=out")
    assert "the main 3 of 42 figures" in text
    assert "python -m bench figures out all_figures=true" in text
    drawn = {path.stem for path in user.folder.glob("out/**/*.pdf")}
    assert drawn == {"rate_vs_power_users3", "rate_vs_antennas_users3", "rate_vs_users"}
    results = bench.load_results(user.folder / "out")
    assert "K = 3 users" in results.caption("rate_vs_power_users3")
    assert len(results.figures()) == 42


def test_all_figures_draws_the_rest(run, monkeypatch):
    monkeypatch.setattr(build, "MOST_FIGURES", 2)
    with pytest.warns(UserWarning, match="the main 2 of 6"):
        assert run.save_figures(figures=["rate"]) == ["rate_vs_power", "rate_vs_users"]
    assert len(run.save_figures(figures=["rate"], all_figures=True)) == 6


def test_a_run_of_an_earlier_release_gets_a_caption_and_no_dagger():
    results = bench.load_results(ROOT / "results/reference/paper/power")
    assert "†" not in "".join(legend(results.figure()))
    assert "The limit of 200 iterations stopped Element-STAR" in results.caption()
    assert "a rate target per user of 2 bpcu" in bench.load_results(ROOT / "tests/data/format2/rate_target2").caption()


def test_a_librarys_warning_is_not_printed_as_ours(run, monkeypatch, capsys, tmp_path):
    def noisy(*arguments):
        for category in (FutureWarning, DeprecationWarning, type("Old", (UserWarning, DeprecationWarning), {})):
            warnings.warn("this will change", category, stacklevel=1)
        return write_charts(*arguments)

    write_charts = build.write_charts
    monkeypatch.setattr(build, "write_charts", noisy)
    shutil.copytree(run.folder, tmp_path / "out")
    assert figures_command.main([str(tmp_path / "out"), "figures=[surface]"]) == 0
    assert capsys.readouterr().err.splitlines() == [
        "warning: This run has no saved surface to draw. Run its sweep with save_solutions=true."
    ]


def test_an_option_axis_labels_only_the_curves_that_it_changes(tmp_path):
    keys = {"options.element_star.max_iter": [2, 4], "power_db": [0, 10]}
    results = bench.sweep(algorithms=["element_star", "no_ris"], keys=keys, output=tmp_path, **SMALL)
    assert legend(results.figure()) == ["Element-STAR, 2 iterations", "Element-STAR, 4 iterations", "No RIS"]
    assert "No RIS, 4 iterations for Element-STAR" in " ".join(legend(results.figure("difference"))).replace("\n", " ")
    for name in ("rate_vs_power", "rate_vs_options_element_star_max_iter"):
        assert "The iteration limit applies only to Element-STAR." in results.caption(name)
    pooled = results.figure("runtime_pooled")
    assert legend(pooled) == ["Element-STAR", "No RIS (n=6)"]


def test_failures_missed_targets_and_raw_means_are_in_the_caption(user):
    plugin = user.plugin(body="assert problem.power < 5 or rng.random() < 0.5")
    words = "algorithms=[mine,no_ris,two_ris,star_random]", "caps.two_ris=2", "power_db=0,10", "realizations=6"
    user.run(plugin, *words, "n_elements=4", "rate_target=0,1000", "output=out", code=1)
    results = bench.load_results(user.folder / "out")
    failed = int(results.summary.query("rate_target == 0").n_failed.sum())
    text = results.caption("rate_vs_power_rate_target0")
    assert 0 < failed < 6
    assert f"infeasible answer for mine in {100 * failed / 12:.0f}% of the solves" in text
    assert "left out for mine, “No RIS”, Two RISs and “STAR-RIS, random”" in results.caption("rate_vs_rate_target")
    assert "“STAR-RIS, random” in 50%" in results.caption("rate_vs_rate_target")
    assert "mean over 6 channel realizations" in results.caption("rate_vs_power_rate_target0", curves=["two_ris"])
    assert "on 1 to 2 channel" in results.caption("difference_vs_power_rate_target0", curves=["two_ris"])


def test_the_legend_of_panels_has_the_counts_of_all_of_them(tmp_path):
    keys = {"caps.no_ris": [1, 2], "power_db": [0, 10], "n_users": [1, 2, 3]}
    results = bench.sweep(algorithms=["star_random", "no_ris"], keys=keys, output=tmp_path, **SMALL)
    figure = results.figure()
    assert legend(figure) == ["STAR-RIS, random", "No RIS (n=1 to 2)"]
    assert figure.axes[0].get_title() == "1 realization for No RIS, $K$ = 1"


def test_a_baseline_is_named_as_one_along_an_axis_of_objectives_and_null_has_no_number(tmp_path):
    keys = {"objective": ["sum_rate", "max_min_rate"], "baselines": ["element_star"], "csi_error_db": [None, -20]}
    results = bench.sweep(algorithms=["no_ris"], keys=keys, output=tmp_path, **SMALL)
    sentence = "Element-STAR maximises the sum rate, whatever the objective is."
    assert sentence in results.caption("rate_vs_csi_error_db_objectivemax_min_rate")
    assert sentence not in results.caption("rate_vs_csi_error_db_objectivesum_rate")
    results.save_figures(figures=["rate"])
    drawn = pd.read_csv(tmp_path / "figures/rate_vs_csi_error_db.csv")
    assert (set(drawn.tick[drawn.x.isna()]), set(drawn.x.dropna())) == ({"Perfect CSI"}, {-20})


def test_a_weighted_sum_rate_is_called_that(tmp_path):
    results = bench.sweep(
        algorithms=["no_ris"], keys={"channel": "suite", "channel.family": "weights"}, realizations=2, output=tmp_path
    )
    assert results.figure().axes[0].get_ylabel() == "Weighted sum rate (bpcu)"
    assert "the weighted sum rate" in results.caption()


def test_a_capped_curve_is_flat_along_an_option_of_the_method_that_it_is_paired_with(tmp_path):
    keys = {"options.element_star.max_iter": [1, 30], "caps.dual_star_discrete": 2, "labels.element_star": "Base"}
    keys["options.element_star.passes"] = 1
    results = bench.sweep(algorithms=["element_star", "dual_star_discrete"], keys=keys, output=tmp_path, **SMALL)
    (line,) = [each for each in results.figure().axes[0].lines if each.get_gid() == "dual_star_discrete"]
    assert len(set(line.get_ydata())) == 1
    text = results.caption(curves=["dual_star_discrete"])
    for words in ("made once", "“Base” stands for Element-STAR (1 pass)", "“Dual, discrete phases” has 2 bits"):
        assert words in text


def test_variants_keep_apart_and_show_no_key_along_axes(tmp_path):
    keys = {"variants.v": ["no_ris", "two_ris"], "options.v.max_iter": 5, "power_db": [0, 10]}
    results = bench.sweep(algorithms=["star_random", "v"], keys=keys, output=tmp_path / "a", **SMALL)
    assert legend(results.figure()) == ["STAR-RIS, random", "No RIS (5 iterations)", "Two RISs (5 iterations)"]
    assert not re.search(r"\bv\b", results.caption())
    keys = {"variants.second": "no_ris", "options.second.max_iter": [1, 2], "options.no_ris.tol": [0.1, 0.2]}
    results = bench.sweep(algorithms=["no_ris", "second"], keys=keys, output=tmp_path / "b", **SMALL)
    assert [results.label("no_ris"), results.label("second")] == ["No RIS", "No RIS (second)"]


def test_a_method_that_was_not_run_everywhere_and_the_slots_of_an_estimator(tmp_path):
    keys = {"max_elements.no_ris": 2, "pilots.coherence": 100, "options.dual_star": {"max_iter": 1, "starts": 1}}
    results = bench.sweep(algorithms=["ls", "no_ris"], keys=keys, output=tmp_path, **SMALL | {"n_elements": [2, 4]})
    for kind in ("rate", "runtime_pooled"):
        assert "“No RIS (perfect CSI)” was run only up to N = 2." in results.caption(kind)
    for words in ("is 15 to 25 for", "perfect CSI pays no overhead", "limit of 1 iteration stopped the design for"):
        assert words in results.caption()


HARDWARE = """
import numpy as np
import bench

@bench.channel_model("siso")
def siso(rng, n_antennas, n_elements):
    ris_user, bs_ris = (rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in ((1, n_elements), (n_elements, 1)))
    return bench.Problem(None, ris_user, bs_ris, [0], 1.0)

@bench.algorithm("diagonal", surface="reflect")
def diagonal(problem, rng):
    phases = np.exp(-1j * np.angle(problem.ris_user[0] * problem.bs_ris[:, 0]))
    return bench.Solution(np.sqrt([[problem.power]]), phases, iterations=3, converged=False)

@bench.algorithm("whole", surface="connected")
def whole(problem, rng, *, transmits: bool = False):
    left, _, right = np.linalg.svd(np.outer(problem.ris_user[0], problem.bs_ris[:, 0]).conj())
    return bench.Solution(np.sqrt([[problem.power]]), left @ right)
"""


def test_the_bound_is_that_of_the_most_general_surface_even_if_its_method_is_capped(user):
    """Both methods are optimal for one antenna and one user, where the bound is tight."""
    user.write("mine.py", HARDWARE)
    words = "plugins=[mine.py]", "channel=siso", "algorithms=[diagonal,whole]", "caps.whole=3", "realizations=6"
    user.run(*words, "n_antennas=1", "n_elements=6", "power_db=0,5", "ceiling=true", "draw=true", "output=out")
    drawn = pd.read_csv(user.folder / "out/figures/rate_vs_power.csv").groupby("series").y.agg(list)
    assert drawn["ceiling"] == pytest.approx(drawn["whole"], abs=0.02)
    assert min(whole - diagonal for whole, diagonal in zip(drawn["whole"], drawn["diagonal"], strict=True)) > 0.2
    assert "An unconverged result was returned by diagonal in all" in bench.load_results(user.folder / "out").caption()


def test_a_caption_says_where_a_capped_curve_is_an_estimate_and_counts_the_solves_that_are_drawn(user):
    plugin = user.plugin(
        body="assert problem.power > 5 or rng.random() < 0.5\nfound = bench.solve(problem, 'dual_star')\n"
        "return bench.Solution(found.precoder, found.reflect, found.transmit)"
    )
    words = "algorithms=[element_star,mine,two_ris]", "caps.mine=5", "caps.two_ris=1", "realizations=6", "n_elements=4"
    user.run(plugin, *words, "power_db=0,10", "options.element_star={tol:1e-4,max_iter:60}", "output=out", code=1)
    results = bench.load_results(user.folder / "out")
    assert re.search(r"At P = 10 dB it is drawn as the mean of Element-STAR.*elsewhere as its plain", results.caption())
    runs = results.runs.query("algorithm == 'element_star' and power_db == 0")
    assert runs.converged.nunique() == 2
    text = results.caption("convergence_paired_power0", curves=["element_star", "mine", "two_ris"])
    assert "%" not in text.replace("95%", "")  # One solve is drawn, so a share is all or nothing.
    assert "There is nothing to draw for mine." in text


def test_the_options_in_an_earlier_releases_labels_are_put_in_words():
    assert (
        bench.load_results(ROOT / "tests/data/format3").label("dual_star_connected").endswith("(2 elements per group)")
    )


def test_the_suites_caption_tells_this_run_from_the_stored_results(tmp_path):
    keys = {"channel.family": "blocked", "options.element_star.max_iter": 3, "labels.element_star": "Mine"}
    text = bench.sweep("suite", algorithms=["element_star"], keys=keys, output=tmp_path, workers=1).caption("profile")
    for words in ("“blocked”", "solved them with Mine.", "other curves are stored", "for Element-STAR (3 iterations)"):
        assert words in text


@pytest.mark.parametrize(("weights", "stated"), [([[3, 1], [3, 1]], True), ([[1, 1], [3, 1]], False)])
def test_a_files_weights_are_stated_if_all_realizations_have_the_same(tmp_path, weights, stated):
    links = {
        name: np.ones((3, *shape)) for name, shape in (("direct", (2, 5)), ("ris_user", (2, 4)), ("bs_ris", (4, 5)))
    }
    np.savez(tmp_path / "a.npz", **links, side=[0, 1], weights=[*weights, [3, 1]])
    keys = {"channel": "file", "channel.path": tmp_path / "a.npz"}
    text = bench.sweep(algorithms=["no_ris"], keys=keys, output=tmp_path / "out", **SMALL).caption()
    assert "the weighted sum rate" in text
    assert ("a weight vector of (3, 1)" in text) == stated
