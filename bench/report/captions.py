"""The caption of a figure, which holds the conditions and the caveats that its legend leaves out."""

import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from ..config.words import FOR_THE_SUM_RATE, short_phrase, within_sentence
from ..tables.outcomes import outcomes
from .conditions import listed, setting_sentences
from .labels import plain, symbol
from .look import Look


def caption(
    look: Look,
    rows: pd.DataFrame,
    names: list[str],
    subject: str,
    statistics: Iterable[str],
    others: Sequence[str] = (),
) -> str:
    """A caption for a figure that shows these algorithms at the points of these rows.

    Args:
        look: The run's labels.
        rows: The rows of any of the run's tables that the figure is drawn from.
        names: The algorithms that it shows.
        subject: What it shows, such as "the sum rate against the transmit power".
        statistics: The sentences on how its points come about.
        others: The algorithms on which its points depend although it may not show them, such as the reference.
    """
    involved = list(dict.fromkeys([*names, *others]))
    sentences = [f"The figure shows {subject}.", *setting_sentences(look, rows, involved), *statistics]
    if trained := _trained(look, names):
        sentences.append(f"The training of {named(look, trained)} used other channel realizations than those shown.")
    sentences += [
        *_not_run_everywhere(look, rows, names),
        *hidden_details(look, rows, involved),
        *(_closed(look.keys.notes[name]) for name in names if name in look.keys.notes),
    ]
    return " ".join(filter(None, sentences))


def named(look: Look, names: Iterable[str]) -> str:
    """The labels of these algorithms, for a sentence. One is quoted if it holds a comma or begins with "No"."""
    return listed(
        [
            f"“{label}”" if re.search(",|^No ", re.sub(r"\(.*?\)", "", label)) else label
            for label in map(look.label, names)
        ]
    )


def objective_in_words(look: Look, rows: pd.DataFrame) -> str:
    """The objective of these rows, such as "the sum rate", or their objectives."""
    labels = list(dict.fromkeys(map(look.objective, look.contexts(rows))))
    if len(labels) == 1:  # A label such as "Transmit power, NOMA" would break the sentence.
        labels = [re.sub(r", (.*)", r" (\1)", labels[0])]
    else:
        labels = list(dict.fromkeys(label.partition(", ")[0] for label in labels))
    return listed([f"the {within_sentence(label)}" for label in labels])


def objective_sentences(look: Look, rows: pd.DataFrame) -> list[str]:
    """A sentence on the objective, for a figure that shows something else. The plain sum rate goes without saying."""
    value, senses = objective_in_words(look, rows), {each["objective"]["maximise"] for each in look.contexts(rows)}
    verb = "optimise" if len(senses) > 1 else "maximise" if senses.pop() else "minimise"
    return [] if value == "the sum rate" else [f"The objective is to {verb} {value}."]


def realizations(counts: Iterable[int]) -> str:
    """A number of channel realizations in words, or the range of several."""
    ordered = sorted(counts)
    least, most = ordered[0], ordered[-1]
    if most == 1:
        return "one channel realization"
    number = str(least) if least == most else f"{least} to {most}"
    return f"{number} channel realizations"


def outcome_sentences(
    look: Look,
    rows: pd.DataFrame,
    names: list[str],
    with_unmet: bool = False,
    with_convergence: bool = True,
    only_these: bool = False,
) -> Iterator[str]:
    """The sentences on the solves at these rows' points that failed, missed their targets or did not converge.

    With `only_these`, they count only the rows' own realizations.
    """
    results, columns = look.results, look.results.point_columns
    if only_these:
        counts = outcomes(results, results.runs.merge(rows[[*columns, "realization"]].drop_duplicates()))
    else:
        counts = look.outcomes.merge(results.points_of(rows))
    shares: dict[str, dict[str, list[str]]] = {}  # the algorithms, by the sentence and by their share of the solves
    for name in names:
        own = counts[counts.algorithm == name]
        sentences = {"failed": "There was an error, a timeout or an infeasible answer for {}, and these are left out."}
        sentences |= {"unmet": "A target or a constraint was missed by {}."} if with_unmet else {}
        if with_convergence:
            limits = own.limit[own.at_limit > 0].unique()
            limit = f"limit of {limits[0]:,.0f} iteration{'s' * int(limits[0] != 1)}" if len(limits) == 1 else ""
            who = "the design for {}" if look.results.manifest["algorithms"][name].get("solver") else "{}"
            sentences["at_limit"] = f"The {limit or 'iteration limit'} stopped {who}."
            start = "Before the iteration limit, an" if own.at_limit.any() else "An"
            sentences["otherwise"] = f"{start} unconverged result was returned by {who}."
        for column, sentence in sentences.items():
            if count := own[column].sum():
                shares.setdefault(sentence, {}).setdefault(_share(count, own.solves.sum()), []).append(name)
    for sentence, by_share in shares.items():
        (share, first), *others = by_share.items()
        parts = [f"{named(look, first)} in {share} solves"]
        parts += [f"{named(look, who)} in {share.removesuffix(' of the')}" for share, who in others]
        yield sentence.format(
            ("; " if len(others) > 1 else ", ").join([*parts[:-1], f"and {parts[-1]}"]) if others else parts[0]
        )


def timing_sentences(look: Look, names: list[str]) -> Iterator[str]:
    """What the times of these algorithms leave out, and whose times the harness has not measured."""
    algorithms = look.results.manifest["algorithms"]
    if theirs := [name for name in names if algorithms[name].get("timing") == "self-reported"]:
        yield f"The times of {named(look, theirs)} are those that were given with the solutions, from any machine."
    if _trained(look, names):
        yield "The times leave out the training."


def _trained(look: Look, names: list[str]) -> list[str]:
    summary = look.results.summary
    return [name for name in names if "train_s" in summary and summary.train_s[summary.algorithm == name].notna().any()]


def _share(count: int, total: int) -> str:
    if count == total:
        return "all"
    percent = round(100 * count / total)
    return f"{'under 1' if percent == 0 else 'over 99' if percent == 100 else percent}% of the"


def _not_run_everywhere(look: Look, rows: pd.DataFrame, names: list[str]) -> Iterator[str]:
    """A sentence for each algorithm that lacks some of the rows' points, as under `max_elements`."""
    results = look.results
    points = results.points_of(rows)
    planned = results.summary[results.summary.n_planned > 0].merge(points)
    for name in names:
        own = planned[planned.algorithm == name]
        if 0 < len(own) < len(points):
            is_limited = own.n_elements.max() < points.n_elements.max()
            extent = (
                f"only up to {symbol('N')} = {own.n_elements.max()}" if is_limited else "only at some of the points"
            )
            yield f"{named(look, [name])} was run {extent}."


def _hardware_parameters(look: Look, name: str) -> list[str]:
    """The numbers that define an algorithm's hardware, such as its bits, unless an axis changes the algorithm."""
    manifest = look.results.manifest
    if any(name in look.affected_by(key) and look.owner(key) for key in manifest["axes"]):
        return []
    parameters = manifest["algorithms"].get(name, {}).get("surface_parameters", {})
    return [
        short_phrase(f"options.{name}.{key}", each) for key, each in parameters.items() if type(each) in (int, float)
    ]


def hidden_details(look: Look, rows: pd.DataFrame, names: list[str]) -> Iterator[str]:
    """What an algorithm was told, if its label does not say so."""
    baselines = {name for each in look.contexts(rows) for name in each.get("conditions", {}).get("baselines", ())}
    for name in names:
        about, label = look.results.manifest["algorithms"].get(name, {}), look.label(name)
        if not all(
            re.search(rf"(?<![\w.,]){re.escape(plain(each))}(?![\w.])", label) for each in about.get("details", ())
        ):
            yield f"“{label}” stands for {plain(about['full_label'])}."
        if unsaid := [
            each
            for each in _hardware_parameters(look, name)
            if each not in [*about.get("details", ()), *label.split(", ")]
        ]:
            yield f"The surface of {named(look, [name])} has {listed(list(map(plain, unsaid)))}."
        if name in baselines and FOR_THE_SUM_RATE not in about.get("details", ()):
            yield f"{named(look, [name])} maximises the sum rate, whatever the objective is."
    yield from _simplified_designs(look, rows, names)


def _simplified_designs(look: Look, rows: pd.DataFrame, names: list[str]) -> Iterator[str]:
    """The sentences on designs that ignore a feature in only some subfolders, so that their labels cannot say so."""
    about = look.results.manifest["algorithms"]
    designs: dict[str, set[str]] = {}
    for context in look.contexts(rows):
        for words, unaware in context.get("conditions", {}).get("designs", {}).items():
            designs.setdefault(words, set()).update(unaware)
    for words, unaware in designs.items():
        if unsaid := [name for name in names if name in unaware and words not in about[name].get("details", ())]:
            yield f"Where that makes a difference, the design of {named(look, unsaid)} is {words}."


def _closed(sentence: str) -> str:
    text = plain(sentence).strip()
    return text if not text or text.endswith((".", "!", "?")) else f"{text}."
