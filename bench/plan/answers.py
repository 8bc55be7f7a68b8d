"""Presents a file of solutions from elsewhere as an algorithm, and checks that they belong to this run."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from typing_extensions import override

from ..changes.uses import PluginContext, file_digest
from ..exchange.answers import AnswerFile, read_answers
from ..exchange.export import channel_id
from ..model.conventions import CLEAR_GAIN, advice, disagreement, try_corrections
from ..model.errors import BenchError, unknown
from ..model.features import DECLARED
from ..model.hardware import SURFACES, Surface
from ..model.objectives import NAME
from ..model.problem import Problem
from ..model.referee import REPAIRABLE, evaluate, repaired
from ..model.solution import Solution
from ..registry.algorithm import ALGORITHMS, ANY_OBJECTIVE, Algorithm, register
from ..registry.discovery import load_plugins
from ..registry.options import REQUIRED, Option

SAMPLED = 12  # answers at each point that are checked for errors of convention


@dataclass(frozen=True)
class Answered(Algorithm):
    """An algorithm that looks its solutions up in a file."""

    timing = "self-reported"

    @property
    @override
    def about(self) -> str:
        return f"The answers in {self.file}."

    @property
    @override
    def needs(self) -> tuple[str, ...]:
        return ("power_db", "realization")

    @cached_property
    def options(self) -> dict[str, Option]:
        """The parameters of its hardware, such as bits."""
        values, defaults = read_answers(self.file).values, SURFACES[self.surface].parameters
        options = {}
        for name in SURFACES[self.surface].parameter_names:
            kind = TypeAdapter[Any](bool if isinstance(defaults.get(name), bool) else int | float | None)
            value = kind.validate_python(values[name].item()) if name in values else defaults.get(name, REQUIRED)
            options[name] = Option(name, value, kind)
        return options

    @override
    def sources(self) -> list[Path]:
        return [self.file]

    @override
    def code(self) -> str:
        return file_digest(self.file)


def register_answers(name: str, given: str) -> None:
    """Register the file of solutions at the path `given` as the algorithm `name`."""
    load_plugins()
    path = Path(given).expanduser().resolve()
    if not NAME.fullmatch(name) or (name in ALGORITHMS and not isinstance(ALGORITHMS[name], Answered)):
        raise BenchError(f"answers.{name}: the answers need a new name, of letters, digits, _ and -.")
    file = read_answers(path)
    split = "time_share" in file.values and not np.isnan(file.values["time_share"]).all()
    surface = file.text("surface") or ("ts" if split else "es" if "transmit" in file.values else "reflect")
    if surface not in SURFACES:
        raise BenchError(f"{given}: {unknown('surface', surface, SURFACES)}")
    ALGORITHMS.pop(name, None)
    objectives = (file.text("objective") or ANY_OBJECTIVE,)
    with PluginContext(path):  # Each worker reads the file itself.
        register(
            Answered(
                name,
                name,
                surface,
                partial(_answer, file, surface),
                path,
                1,
                False,
                {},
                objectives,
                takes=DECLARED,
            )
        )


def _answer(
    file: AnswerFile, surface: str, problem: Problem, rng: object, power_db: float, realization: int, **options: Any
) -> Solution:
    answers, power = file.arranged_for(problem, SURFACES[surface].bind(options)), file.power_index(power_db)
    if power is None or not answers.has(power, realization):
        raise BenchError(f"{file.path} has no answer for realization {realization} at power_db={power_db:g}.")
    return answers.solution(power, realization)


def audit(
    entry: Algorithm,
    hardware: Surface,
    power_db: float,
    count: int,
    draw: Callable[[int], Problem],
    repair: bool = False,
) -> tuple[frozenset[int], list[str]]:
    """The realizations that have no solution, and remarks for the user. It refuses solutions for other channels."""
    file, where = read_answers(entry.file), f"{entry.name} at power_db={power_db:g}"
    answers, power = file.arranged_for(draw(0), hardware), file.power_index(power_db)
    present = (
        [] if power is None else [each for each in sorted(answers.rows) if each < count and answers.has(power, each)]
    )
    missing = frozenset(range(count)) - set(present)
    notes = (
        [f"{where} has no answer for {len(missing)} of {count} realizations; those rows are missing."]
        if missing
        else []
    )
    if power is None or not present:
        return missing, notes
    if "realization" in file.values and 0 not in answers.rows:
        _check_counting(entry, hardware, power, count, draw)
    for realization in present if {"channel_id", "direct", "ris_user"} & set(file.values) else ():
        _check_identity(file, draw(realization), realization, answers.rows[realization], len(answers.rows))
    problems = {each: draw(each) for each in present[:SAMPLED]}
    solutions: dict[int, Solution] = {
        each: replace(answers.solution(power, each), surface=hardware) for each in problems
    }
    corrected = {each: near for each in problems if repair and (near := _repaired(problems[each], solutions[each]))}
    solutions |= corrected
    trials = {each: try_corrections(problems[each], solutions[each]) for each in problems}
    rates = {each: trial.own for each, trial in trials.items() if trial.own is not None}
    if text := advice(list(trials.values())):
        notes.append(f"warning: {where}: {text}{'' if corrected else ' The solutions were scored as they were given.'}")
    elif len(rates) >= 4:
        others = [evaluate(problems[b], solutions[a]).sum_rate for a in rates for b in rates if a != b]
        if np.mean(list(rates.values())) < 1.25 * np.mean(others):
            notes.append(
                f"warning: {where}: its answers do hardly better on their realizations than on others. They "
                "may be for other channels. Check the seed and the channel keys, and copy channel_id from the export."
            )
    for each, rate in rates.items():
        claimed = answers.number("sum_rate", power, each)
        tolerance = 1e-4 + (REPAIRABLE if each in corrected else 0.0)
        if claimed is not None and (text := disagreement(claimed, rate, trials[each].corrected, tolerance)):
            notes.append(f"warning: {where}, on realization {each}, {text}")
            break
    return missing, notes


def _repaired(problem: Problem, solution: Solution) -> Solution | None:
    """The answer that `repair=true` would score in this one's place, if it would."""
    try:
        evaluate(problem, solution)
    except BenchError:
        return repaired(problem, solution)
    return None


def _check_counting(
    entry: Algorithm, hardware: Surface, power: int, count: int, draw: Callable[[int], Problem]
) -> None:
    """Refuses a list of realizations that was counted from 1, as by MATLAB's 1:S."""
    answers, listed, before = read_answers(entry.file).arranged_for(draw(0), hardware), 0.0, 0.0
    for each in [each for each in sorted(answers.rows) if each < count][:SAMPLED]:
        solution = replace(answers.solution(power, each), surface=hardware)
        with suppress(BenchError):
            here, there = (evaluate(draw(index), solution).sum_rate for index in (each, each - 1))
            listed, before = listed + here, before + there
    is_whole = sorted(answers.rows) == list(range(1, count + 1))
    if before > CLEAR_GAIN * listed or (is_whole and listed <= CLEAR_GAIN * before):
        raise BenchError(
            f"{entry.file}: realization is counted from 1, and its answers belong to the realizations before. "
            "Count from 0, as in realization = 0:S-1, or leave it out."
        )


def _check_identity(file: AnswerFile, problem: Problem, realization: int, row: int, count: int) -> None:
    """Refuse a solution for another channel, as far as the file's `channel_id` tells."""
    ours = {"channel_id": np.array(channel_id(problem)), "direct": problem.direct, "ris_user": problem.ris_user}
    for name, own in ours.items():
        theirs = file.values.get(name)
        if theirs is None or theirs.dtype.kind not in "fc" or not own.size:
            continue
        if name != "channel_id" and (
            theirs.ndim != 3 or own.shape != (theirs.shape[:2] if file.matlab else theirs.shape[1:])
        ):
            continue  # a variable of the user's own, with the same name
        stacked = theirs.ravel() if name == "channel_id" else np.moveaxis(theirs, -1 if file.matlab else 0, 0)
        place = row if len(stacked) == count else realization
        if place < len(stacked) and np.linalg.norm(stacked[place] - own) > 1e-4 * np.linalg.norm(own):
            raise BenchError(
                f"{file.path} answers other channels: its {name} differs from this run's at realization {realization}. "
                "Give the run the channel keys, sizes and seed that the export had."
            )
