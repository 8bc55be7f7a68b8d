"""The paper's claims as tests on our tables. Every verdict comes from a 95% interval."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..tables.read import RunTables
from ..tables.statistics import MeanWithInterval, estimate, proportion

MATCH_PERCENT = 2.0
HIGH_POWER_DB = 30
SERVED_BPCU, SERVED_PERCENT = 0.01, 90.0
HOLDS, FAILS, OPEN, UNTESTED = "holds", "fails", "inconclusive", "not run"
FAST_SDR, INTERIOR = "cvx_sdr_interior", "SDR by interior point"  # the shipped sweeps' name for it, and ours in words

Evidence = Iterator[tuple[str, MeanWithInterval]]


def _at_each_power(runs: pd.DataFrame, column: str) -> Iterator[tuple[float, pd.DataFrame]]:
    for power, rows in runs.groupby("power_db"):
        yield power, rows.pivot(index=["seed", "realization"], columns="algorithm", values=column).dropna()


def gain_percent(runs: pd.DataFrame, first: str, second: str, from_db: float = -math.inf) -> Evidence:
    """The paired gain of the first algorithm over the second at each power, in percent of the second's rate."""
    for power, rates in _at_each_power(runs[runs.power_db >= from_db], "sum_rate"):
        if len(rates.columns) == 2:
            yield f"power_db={power:g}", estimate(100 * (rates[first] - rates[second]) / rates[second].mean())


def gain_at_high_power(runs: pd.DataFrame, first: str, second: str) -> Evidence:
    """That gain at the high powers alone."""
    return gain_percent(runs, first, second, HIGH_POWER_DB)


def speed_up(runs: pd.DataFrame, first: str, second: str) -> Evidence:
    """The geometric mean of the paired ratios of the two algorithms' times."""
    for power, times in _at_each_power(runs, "runtime_s"):
        if len(times.columns) == 2:
            n, *logarithms = estimate(np.log(times[second] / times[first]))
            yield f"power_db={power:g}", MeanWithInterval(n, *np.exp(logarithms))


def all_served(runs: pd.DataFrame, algorithm: str) -> Evidence:
    """The percentage of the realizations in which every user gets a rate."""
    for power, rates in _at_each_power(runs, "min_rate"):
        n, *shares = proportion(int((rates[algorithm] > SERVED_BPCU).sum()), len(rates))
        yield f"power_db={power:g}", MeanWithInterval(n, *(100 * share for share in shares))


def extra_gain_from_elements(runs: pd.DataFrame, optimised: str, random: str) -> Evidence:
    """How much more the optimised surface gains than the random one, from the smallest N to the largest."""
    rows = runs[runs.n_elements > 0]
    rates = rows.pivot(
        index=["power_db", "seed", "realization"], columns=["algorithm", "n_elements"], values="sum_rate"
    )
    lead = (
        (rates[optimised] - rates[random]).dropna(axis=1, how="all")
        if rows.algorithm.nunique() == 2
        else pd.DataFrame()
    )
    if len(lead.columns) > 1:
        small, large = lead.columns.min(), lead.columns.max()
        yield f"N={small} to {large}", estimate(lead[large] - lead[small])


class Comparison(NamedTuple):
    """The sweep and the algorithms on which a claim is tested."""

    sweep: str
    algorithms: tuple[str, ...]


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, as bounds on a quantity that the tables give."""

    text: str
    quantity: str
    measure: Callable[..., Evidence]
    low: float  # The claim says that the quantity is between these.
    high: float
    comparisons: Mapping[str, Comparison]  # by the optimisers' name

    def judge(self, found: MeanWithInterval) -> str:
        """The verdict for one confidence interval."""
        if self.low < found.low and found.high < self.high:
            return HOLDS
        return FAILS if found.high <= self.low or found.low >= self.high else OPEN


def _comparisons(sweep: str, papers: str, converged: str = "", literal: str = "") -> dict[str, Comparison]:
    places = {
        "paper's": (sweep, papers),
        "converged": ("hardware" if sweep == "power" else sweep, converged),
        "paper's δ update alone": ("time_split", literal),
    }
    return {name: Comparison(where, tuple(names.split())) for name, (where, names) in places.items() if names}


CLAIMS = [
    Claim(
        "Element-STAR matches CVX",
        "gain, %",
        gain_percent,
        -MATCH_PERCENT,
        MATCH_PERCENT,
        _comparisons("power", "element_star cvx_sdr")
        | {f"paper's, {INTERIOR}": Comparison("sdr", ("element_star", FAST_SDR))},
    ),
    Claim(
        "It is ten times faster",
        "speed-up",
        speed_up,
        10,
        math.inf,
        _comparisons("runtime", "element_star cvx_sdr", "dual_star cvx_sdr")
        | {
            f"paper's, {INTERIOR}": Comparison("runtime", ("element_star", FAST_SDR)),
            f"converged, {INTERIOR}": Comparison("runtime", ("dual_star", FAST_SDR)),
            "plain NumPy": Comparison("runtime", ("element_star_plain", "cvx_sdr")),
            f"plain NumPy, {INTERIOR}": Comparison("runtime", ("element_star_plain", FAST_SDR)),
        },
    ),
    Claim(
        "ES beats equal energy",
        "gain, %",
        gain_percent,
        0,
        math.inf,
        _comparisons("power", "element_star equal_energy", "dual_star dual_star_equal"),
    ),
    Claim(
        "Equal energy beats two RISs",
        "gain, %",
        gain_percent,
        0,
        math.inf,
        _comparisons("power", "equal_energy two_ris", "dual_star_equal dual_star_two_ris"),
    ),
    Claim(
        "TS gains nothing over a conventional RIS at high power",
        "gain, %",
        gain_at_high_power,
        -math.inf,
        MATCH_PERCENT,
        _comparisons(
            "power",
            "ts_element_star conventional_ris",
            "dual_star_ts dual_star_conventional",
            "ts_literal conventional_ris",
        ),
    ),
    Claim(
        "TS serves all users",
        "realizations, %",
        all_served,
        SERVED_PERCENT,
        math.inf,
        _comparisons("power", "ts_element_star", "dual_star_ts", "ts_literal"),
    ),
    Claim(
        "An optimised STAR-RIS gains more from N than a random one",
        "extra gain, bpcu",
        extra_gain_from_elements,
        0,
        math.inf,
        _comparisons("elements", "element_star star_random", "dual_star star_random"),
    ),
    Claim(
        "An optimised conventional RIS gains more from N than a random one",
        "extra gain, bpcu",
        extra_gain_from_elements,
        0,
        math.inf,
        _comparisons("elements", "conventional_ris conventional_random"),
    ),
]


def evidence(runs: Mapping[tuple[str, str], RunTables]) -> pd.DataFrame:
    """A row for each claim, optimiser, channel and point. `runs` is keyed by channel and sweep."""
    rows = []
    for claim in CLAIMS:
        for optimisers, comparison in claim.comparisons.items():
            for channel in sorted({channel for channel, _ in runs}):
                key = {"claim": claim.text, "quantity": claim.quantity, "optimisers": optimisers, "channel": channel}
                found = []
                if results := runs.get((channel, comparison.sweep)):
                    table = results.runs
                    found = list(
                        claim.measure(
                            table[table.algorithm.isin(comparison.algorithms) & (table.status == "ok")],
                            *comparison.algorithms,
                        )
                    )
                rows += [
                    {**key, "point": point, **each._asdict(), "verdict": claim.judge(each)} for point, each in found
                ]
                rows += [] if found else [{**key, "verdict": UNTESTED}]
    return pd.DataFrame(rows).reindex(
        columns=["claim", "quantity", "optimisers", "channel", "point", *MeanWithInterval._fields, "verdict"]
    )


def overall(verdicts: pd.Series) -> str:
    """The verdict over all points: a claim holds if it does at every point, and fails if it does at any."""
    return next(verdict for verdict in (FAILS, OPEN, UNTESTED, HOLDS) if verdict in set(verdicts))
