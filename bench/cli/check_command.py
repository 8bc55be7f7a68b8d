"""Run a plugin or an objective on the edge cases, and say what failed and why."""

import argparse
import math
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..channels.edge import EdgeCase
from ..channels.scenario import Scenario
from ..config.compose import Job, compose_sweep
from ..config.settings import Settings
from ..model.cautions import distinct_sentences
from ..model.conventions import Corrections, advice
from ..model.errors import BenchError
from ..model.metrics import METRICS, Metric
from ..model.objectives import OBJECTIVES, Objective
from ..model.responses import RESPONSES
from ..plan.entries import Chooser, Chosen, load_settings
from ..plan.plans import make_plans
from ..registry.channel_models import CHANNEL_MODELS
from ..registry.discovery import list_algorithms, load_plugins
from ..registry.edge_cases import edge_cases
from ..registry.isolation.setup import Setup
from ..run.session import tell
from ..store import records
from ..store.experiments import ChannelSettings, Experiment, Point, Task
from ..tables.text import NOT_REPEATABLE, aligned
from ..workers.pool import run_tasks
from . import FAILED
from .check_channel import channel_outcomes, on_channel
from .check_objective import lacking_extra, metric_outcomes, objective_outcomes, response_outcomes

AGAIN = "the same seed again"
TWINS = {
    AGAIN: (1e-9, "Draw random numbers from `rng` only, and keep no state."),
    "physical units": (1e-2, "Scale by problem.noise, and use no absolute thresholds."),
}
# Those on which every convention matters.
TELLING = ("ordinary", "odd N", "no direct link", "weights and unequal noise", "more users than antennas", "-30 dB")
REPLAYED = ("odd N", "weights and unequal noise", "80 dB")  # in a fresh process, the last one first
TARGET, TRAINING = 0.5, 64
FEATURE_KEYS = {
    "user_antennas": ("user_antennas", 2),
    "subcarriers": ("n_subcarriers", 3),
    "power_groups": ("power_groups", 2),
}
Outcomes = dict[str, records.Record]


def main(arguments: list[str]) -> int:
    """Run the command with these arguments, and return its exit code."""
    parser = argparse.ArgumentParser(prog="python -m bench check", description=__doc__)
    parser.add_argument("plugin", help="a .py or .m file, a file of answers, or the name of an algorithm")
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE", help="such as options.NAME.max_iter=5; timeout_s is 60")
    given = parser.parse_args(arguments)
    keys, names, models, path = ["timeout_s=60", *given.keys], [given.plugin], [], Path(given.plugin)
    goals: list[str] = []
    metrics: list[Metric] = []
    responses: list[str] = []
    if "=" in given.plugin:  # as in `check answers.theirs=a.mat`
        keys, names = [*keys, given.plugin], [given.plugin.partition("=")[0].removeprefix("answers.")]
    elif path.suffix in (".mat", ".npz"):
        keys, names = [*keys, f"answers.answers={path}"], ["answers"]
    jobs = compose_sweep(keys).jobs
    settings = jobs[0].settings
    load_settings(settings)
    if names[0] in settings.answers:
        return FAILED if _check_answers(names[0], jobs, keys) else 0
    if path.suffix in (".py", ".m") and "=" not in given.plugin:
        known, path = load_plugins(), path.expanduser().resolve()
        if problems := [text for text in load_plugins([path]) if text not in known or text.startswith(str(path))]:
            raise BenchError("\n".join(problems))
        names = [algorithm.name for algorithm in list_algorithms() if algorithm.home.file == path]
        models = _defined_in(path, CHANNEL_MODELS)
        goals, responses = _defined_in(path, OBJECTIVES), _defined_in(path, RESPONSES)
        metrics = [METRICS[name] for name in _defined_in(path, METRICS)]
        if not (names or models or goals or metrics or responses):
            raise BenchError(f'{given.plugin} defines no algorithm. Put @bench.algorithm("name") above its function.')
    failures = {name: _report(f"channel={name}", channel_outcomes(name, settings), "") for name in models}
    failed = sum(failures.values())
    # An objective may need the extras of a model in its own file, so it is tried there unless the keys name a channel.
    own_channels = [] if "channel" in settings.given else [name for name in models if not failures[name]]
    for goal in (OBJECTIVES[name] for name in goals):
        failed += _check_objective(goal, settings, own_channels)
    for metric in metrics:
        failed += _report(f"metrics=[{metric.name}]", metric_outcomes(metric, settings), metric.unit)
    for name in responses:
        failed += _report(f"response={name}", response_outcomes(name, settings), "bpcu")
    for chosen in (Chooser().one(name, settings) for name in names):
        tell(filter(None, [chosen.algorithm.declaration]))
        asked = any(key.startswith("objective=") for key in keys)
        declared = [name for name in OBJECTIVES if all(each.algorithm.solves(name) for each in chosen.method.stages())]
        for objective in [settings.objective] if asked or not declared or chosen.algorithm.estimates else declared:
            # Each feature that it takes, and that the keys leave open, gets a round of its own.
            rounds = [
                {key: count}
                for feature, (key, count) in FEATURE_KEYS.items()
                if getattr(settings, key) is None and not chosen.pilots
                if chosen.algorithm.solves(objective, frozenset({feature}))
            ]
            for keys_of_round in [{}, *rounds]:
                changes = {"objective": objective, "algorithms": [chosen.entry.name], **keys_of_round}
                failed += _check(chosen, settings.model_copy(update=changes))
    return FAILED if failed else 0


def _defined_in(path: Path, table: Mapping[str, Any]) -> list[str]:
    """The names in a table of definitions whose functions are in this plugin file."""
    return [name for name, each in table.items() if getattr(vars(each.function).get("home"), "file", None) == path]


def _check(chosen: Chosen, settings: Settings) -> int:
    """Run an algorithm on the edge cases, print a line for each, and return the number that failed."""
    Chooser().all(settings)
    hardware, antennas = chosen.hardware, settings.user_antennas or 1
    group_size = (hardware.connected and hardware.parameters.get("group_size")) or 1
    kind = group_size, antennas, hardware.amplifies, settings.n_subcarriers, settings.power_groups or 1
    needs_target = OBJECTIVES[settings.objective].targets == "required" and settings.targets is None
    scenario = Scenario.of(
        vars(settings) | {"n_users": None, "power_groups": None} | ({"rate_target": TARGET} if needs_target else {}),
        hardware.amplifies,
    )
    scenario, problems, experiments = replace(scenario, pilots=chosen.pilots), edge_cases(), []
    if extra := lacking_extra(scenario, problems["ordinary"]):
        print(
            f"{chosen.entry.name} was not tried for {settings.objective}, which needs the extra '{extra}' that the "
            "edge cases do not have. Try it in a run on that objective's channel, with realizations=1."
        )
        return 0
    ordinary = scenario.pose(edge_cases(*kind)["ordinary"], 0, 0, 0).truth
    chosen = Chooser().for_problem(ordinary).one(chosen.entry.name, settings)
    scenario = replace(scenario, baseline=chosen.method.is_baseline)
    chosen.method.require_combinable(ordinary, scenario.circumstances)
    chosen.method.require_able(ordinary)
    with tempfile.TemporaryDirectory() as folder:
        for title, case in ({case: case for case in problems} | {AGAIN: "ordinary"}).items():
            source, users = EdgeCase(name=title, case=case, kind=kind), problems[case].n_users
            training = source.training(1, settings.train_realizations or TRAINING) if chosen.algorithm.train else None
            limits = settings.timeout_s, training, settings.train_timeout_s or settings.timeout_s
            experiments.append(
                Experiment(
                    chosen.entry,
                    Point(0, 0, 0, 0),
                    ChannelSettings.of(source),
                    scenario,
                    users,
                    1,
                    Path(folder),
                    *limits,
                )
            )
        solved = _solve(
            [Task(replace(experiment, repair=settings.repair), 0, records.ADVICE) for experiment in experiments],
            settings,
        )
        late = [each for each in reversed(solved) if each[0].experiment.channel.settings["name"] in REPLAYED]
        late = late if settings.replay and chosen.entry.has_own_stage else []
        again = _solve([Task(replace(task.experiment, replayed=True), 0) for task, _ in late], settings)
    outcomes = {task.experiment.channel.settings["name"]: record for task, record in solved}
    trials = [Corrections(*outcomes[case]["trial"]) for case in TELLING if "trial" in outcomes[case]]
    claims = [f"It {outcomes[case]['claim']}" for case in TELLING if "claim" in outcomes[case]]
    cautions = distinct_sentences(text for outcome in outcomes.values() for text in outcome.get("cautions", ()))
    notes = [outcomes["ordinary"].get("note", "")] if chosen.pilots else []
    for title, (tolerance, cure) in TWINS.items():
        rate, expected = outcomes[title].get("sum_rate"), outcomes["ordinary"].get("sum_rate")
        if rate is not None and expected is not None and not math.isclose(rate, expected, rel_tol=tolerance):
            outcomes[title] = records.failure(
                "differs", f"{rate:.10g} bpcu, but {expected:.10g} in the ordinary case. {cure}"
            )
    goal = "" if settings.objective == "sum_rate" else f" for {settings.objective}"
    goal += "".join(f" with {key}={x}" for key, _ in FEATURE_KEYS.values() if (x := getattr(settings, key) or 1) > 1)
    failed = _report(chosen.entry.name + goal, outcomes, OBJECTIVES[settings.objective].unit)
    tell(f"{chosen.entry.name}: {note}" for note in notes if note)
    if hints := [*filter(None, [advice(trials)]), *claims[:1], *cautions]:
        was_repaired = any("repaired" in outcome for outcome in outcomes.values())
        print(f"warning: {' '.join(hints)}{'' if was_repaired else ' The solutions were scored as they were given.'}")
    if not all(records.same_answer(one, other) for (_, one), (_, other) in zip(late, again, strict=True)):
        print(f"warning: {chosen.entry.name} is not repeatable: a fresh process gave another answer. {NOT_REPEATABLE}")
    elif late:
        print(f"{chosen.entry.name} is repeatable: a fresh process gave the same answers.")
    return failed


def _check_answers(name: str, jobs: list[Job], keys: list[str]) -> int:
    """Score a file of solutions on its own channels, by default at all the file's powers."""
    from ..exchange.answers import read_answers

    if not any(key.lstrip("+").startswith(("power_db=", "sweep=")) for key in keys):
        powers = read_answers(Path(jobs[0].settings.answers[name]).expanduser()).powers_db
        keys = [*keys, f"power_db={','.join(map(str, powers))}"]
    plans = make_plans(compose_sweep([*keys, f"algorithms=[{name}]", "ceiling=false"]).jobs)
    tell(note for plan in plans for note in plan.notes)
    tasks = [
        Task(experiment, each)
        for plan in plans
        for experiment in plan.experiments
        for each in range(experiment.count)
        if each not in experiment.skipped
    ]
    wrong = [
        f"  FAILED  power_db={task.experiment.point.power_db:g}, realization {task.realization}: {record['message']}"
        for task, record in _solve(tasks, plans[0].settings)
        if record["status"] not in records.ANSWERED
    ]
    print(*wrong[:20], f"{name}: the referee accepts {len(tasks) - len(wrong)} of {len(tasks)} answers.", sep="\n")
    return len(wrong)


def _check_objective(goal: Objective, settings: Settings, own_channels: list[str]) -> int:
    """Try an objective on the channel models of its file, and return the number of cases that failed.

    A file may hold several problems. So a model on which the objective has no value at all is left out, provided that
    the objective has one on another model or, if the file's models lack its extras, on the default channel.
    """
    target = TARGET if goal.targets == "required" and settings.targets is None else settings.rate_target
    settings = settings.model_copy(update={"objective": goal.name, "rate_target": target})
    tried = {f" on channel={name}": objective_outcomes(on_channel(name, settings)) for name in own_channels}
    if all("lacks" in outcomes["ordinary"] for outcomes in tried.values()):
        tried[""] = objective_outcomes(settings)
    fitting = [where for where, outcomes in tried.items() if outcomes["ordinary"]["status"] == "ok"]
    failed = 0
    for where, outcomes in tried.items():
        if where in fitting or not fitting:
            failed += _report(f"objective={goal.name}{where}", outcomes, goal.unit)
        else:
            print(f"objective={goal.name} does not apply{where}: {outcomes['ordinary']['message']}")
    return failed


def _solve(tasks: list[Task], settings: Settings) -> list[tuple[Task, records.Record]]:
    solved: list[tuple[Task, records.Record]] = []
    setup = Setup.capture(settings.interpreter, (), settings.start_timeout_s)
    run_tasks(tasks, 1, lambda task, line, _: solved.append((task, records.decode(line))), setup=setup)
    return solved


def _report(name: str, outcomes: Outcomes, unit: str) -> int:
    rows = []
    for title, each in outcomes.items():
        value = each.get("value", each.get("sum_rate"))
        found = (
            f"{each['status']}: {each['message']}"
            if "message" in each
            else ""
            if value is None
            else f"{value:.4g} {unit}"
        )
        found += f", NMSE {each['nmse']:.2g}" if "nmse" in each else ""
        rows.append(["  ok" if each["status"] in records.ANSWERED else "  FAILED", title, found])
    failed = sum(each["status"] not in records.ANSWERED for each in outcomes.values())
    print(f"{name}\n{aligned(rows)}\n{name} passes {len(rows) - failed} of {len(rows)} cases.")
    return failed
