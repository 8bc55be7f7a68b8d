"""Write the problems that a run would give its algorithms to a .npz or .mat file, with their powers."""

import argparse
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..channels.scenario import Scenario
from ..channels.source import Size, Source, linear
from ..config.compose import compose_sweep
from ..config.overrides import quoted
from ..config.settings import Settings
from ..exchange.export import check_export, export_problems
from ..model.batches import Problems
from ..model.errors import BenchError
from ..model.objectives import get_objective
from ..plan.entries import load_settings
from ..plan.plans import locate, open_source, realization_count, scenario_of, with_stated_keys
from ..registry.discovery import get_algorithm
from ..store.experiments import pose


class Export(NamedTuple):
    """What an export writes: the problems as the algorithms see them, and the true ones under imperfect CSI."""

    path: Path
    source: Source
    problems: Problems
    size: Size
    extras: dict[str, object]
    truths: Problems


def main(arguments: list[str]) -> int:
    """Run the command with these arguments, and return its exit code."""
    parser = argparse.ArgumentParser(prog="python -m bench export", description=__doc__)
    parser.add_argument("file", help="a new .npz or .mat file; 'c_${n_elements}.mat' gives one for each value")
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE", help="such as +sweep=power channel=rician")
    given = parser.parse_args(arguments)
    by_file: dict[str, list[Settings]] = {}
    for job in compose_sweep([*given.keys, f"output={quoted(given.file)}"]).jobs:
        if job.settings.plugins:
            load_settings(job.settings)
        by_file.setdefault(str(job.settings.output), []).append(with_stated_keys(job, print).settings)
    exports = [each for name, jobs in by_file.items() for each in _exports(Path(name).expanduser(), jobs)]
    for each in exports:
        first = each.problems[0]
        check_export(each.path, len(each.problems), each.size, first.cascades is not None, first.n_subcarriers)
    for path, source, problems, (users, antennas, elements), extras, truths in exports:
        export_problems(path, problems, source.power_unit, extras, truths)
        print(f"Wrote {len(problems)} realizations with K={users}, M={antennas}, N={elements} to {path}.")
    return 0


def _exports(path: Path, jobs: list[Settings]) -> list[Export]:
    """The scored problems and, for a learned method, those to train on."""
    if (
        len(
            {
                repr((job.channel, job.n_elements, job.n_antennas, job.seed, Scenario.of(vars(job), True)))
                for job in jobs
            }
        )
        > 1
    ):
        raise BenchError(
            "a file holds one channel, size, seed and objective. Give one value for each, or name a file for each "
            "value, as in 'channels_${n_elements}.mat'."
        )
    settings = jobs[0]
    source = open_source(settings)
    (point, sides), count = locate(settings, source), realization_count(settings, source)
    powers = list(dict.fromkeys(job.power_db for job in jobs))
    extras: dict[str, object] = {"power_db": np.array(powers), "power": np.array(list(map(linear, powers)))}
    extras |= {"extra_streams": float(streams)} if (streams := get_objective(settings.objective).extra_streams) else {}
    extras["seed"] = float(point.seed)
    splits = {path: range(count)}
    names = (settings.variants.get(name, name) for name in settings.algorithms if name not in settings.answers)
    algorithms = list(map(get_algorithm, names))
    amplified = any(key.startswith("amplifier") for key in settings.given) or any(
        "active" in (each.surface, settings.options.get(each.name, {}).get("surface")) for each in algorithms
    )
    if amplified and source.without_hop_gains:
        raise BenchError(
            f"an amplifier needs the gain of each hop, and this channel has none: {source.without_hop_gains}."
        )
    if settings.train_realizations or any(each.train for each in algorithms):
        splits[path.with_stem(f"{path.stem}_train")] = source.training(count, settings.train_realizations)
    posed, estimated = (
        partial(pose, source, scenario_of(settings, source, point, amplified), point),
        settings.csi_error_db is not None,
    )
    extras |= {"csi_error_db": settings.csi_error_db} if estimated else {}
    size = Size(len(sides), point.n_antennas, point.n_elements)
    return [
        Export(
            file,
            source,
            Problems(lambda each: posed(each).seen, indices),
            size,
            extras,
            Problems(lambda each: posed(each).truth, indices if estimated else range(0)),
        )
        for file, indices in splits.items()
    ]
