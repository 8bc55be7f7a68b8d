"""What one output folder should hold, worked out and checked before anything is solved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..channels import default_settings, open_channel
from ..channels.custom import CustomChannel
from ..channels.files.reader import FileChannel
from ..channels.scenario import Scenario
from ..channels.source import Source
from ..config.compose import Job
from ..config.settings import Settings, check_size
from ..model.batches import Problems
from ..model.errors import BenchError, StatementError, unknown
from ..model.features import FEATURES, features_of, refuse_conflicts
from ..model.hardware import get_surface
from ..model.metrics import OF_EVIDENCE, OF_PILOTS, Metric
from ..model.objectives import OBJECTIVES, get_objective
from ..model.pilots import Pilots
from ..model.problem import Index, Problem, checked_targets
from ..model.referee import evaluate
from ..model.trials import any_answer, remarks_on_response
from ..registry.channel_models import CHANNEL_MODELS
from ..registry.discovery import broken_plugins
from ..store.experiments import CEILING, ChannelSettings, Entry, Experiment, Point, pose
from ..store.records import MEMORY, SOLUTION
from .answers import audit
from .corrections import corrections
from .entries import Chooser, Chosen, ceiling_entry, load_settings
from .entries import make_entry as make_entry
from .metrics import chosen_metrics, try_metric
from .objectives import UNSEEDED, is_repeatable, note_on_defaults, require_fit
from .pilots import has_pilots, own_stages

NOT_DETUNED = (
    "warning: resonant elements are ideal at the carrier, and this channel has no other frequency. Set n_subcarriers, "
    "and give a channel of your own its `frequencies`."
)
NOT_AN_SINR = (
    "warning: sinr_target_db stands for the rate target log2(1 + SINR). With a pilot overhead, time splitting, "
    "subcarriers or several antennas for each user, that rate needs another SINR than the one given."
)


@dataclass(frozen=True)
class Plan:
    """The experiments of one output folder, with the channel source and the algorithms that they use."""

    folder: Path
    settings: Settings  # of its first job; the others differ in the point and the shard alone
    source: Source
    chosen: dict[str, Chosen]
    experiments: list[Experiment]  # point by point
    shards: frozenset[int] | None  # those that this command solves; None for all
    notes: list[str]
    sides: Index
    axes: dict[str, Any] = field(default_factory=dict)  # its values of the axes that give subfolders

    @property
    def base(self) -> Path:
        """The folder of the whole sweep."""
        return self.folder.parent if self.axes else self.folder

    @property
    def entries(self) -> list[Entry]:
        """The entries of its algorithms."""
        return [each.entry for each in self.chosen.values()]

    @property
    def reference(self) -> str:
        """The algorithm against which the paired differences are taken."""
        return self.settings.reference if self.settings.reference in self.chosen else next(iter(self.chosen))

    @cached_property
    def realizations(self) -> int:
        """The number of realizations of an algorithm that is not capped."""
        return realization_count(self.settings, self.source)

    @cached_property
    def channel(self) -> ChannelSettings:
        """The settings of its channel source."""
        return self.experiments[0].channel if self.experiments else ChannelSettings.of(self.source)

    @cached_property
    def constrained(self) -> bool:
        """Whether a solution can miss a target or a constraint. A user's objective must be called to tell."""
        objective, experiment = get_objective(self.settings.objective), self.experiments[0]
        if objective.is_shipped:
            return self.settings.targets is not None and objective.targets != "none"
        problem = pose(self.source, experiment.scenario, experiment.point, 0).truth
        try:
            return bool(evaluate(problem, any_answer(problem)).margins)
        except StatementError:
            raise
        except Exception:  # Each solve will report it.
            return problem.rate_targets is not None

    @cached_property
    def has_pilots(self) -> bool:
        """Whether any of its algorithms works from pilots."""
        return any(each.pilots for each in self.chosen.values())

    @cached_property
    def metrics(self) -> list[Metric]:
        """The metrics of its tables: those that its methods measure, and those that it asks for."""
        has_evidence = any(x.algorithm.gives_evidence for each in self.chosen.values() for x in each.method.stages())
        return [*(OF_PILOTS * self.has_pilots), *(OF_EVIDENCE * has_evidence), *chosen_metrics(self.settings)]

    def extras(self, realization: int) -> int:
        """The flags of what is to be kept of this realization besides its rates.

        Metrics are computed from the stored solutions, so that a change of one needs no new solve.
        """
        return (SOLUTION if self.settings.save_solutions or self.settings.metrics else 0) | (
            MEMORY if self.settings.measure_memory and realization == 0 else 0
        )


def make_plans(jobs: list[Job]) -> list[Plan]:
    """A plan for each output folder of these jobs."""
    by_plugins = {tuple(job.settings.plugins): job.settings for job in jobs}
    notes, chooser = [note for each in by_plugins.values() for note in load_settings(each)], Chooser()
    by_folder: dict[Path, list[Job]] = {}
    for job in jobs:
        by_folder.setdefault(job.folder, []).append(with_stated_keys(job, notes.append))
    plans = [_plan(group, chooser, list(dict.fromkeys(notes))) for group in by_folder.values()]
    for name in {name for plan in plans for name in plan.chosen if name in plan.settings.answers}:
        if not any(
            experiment.planned for plan in plans for experiment in plan.experiments if experiment.entry.name == name
        ):
            raise BenchError(f"answers.{name} has no answer at any power_db of this run. Give the run the file's.")
    if not (plans := [plan for plan in plans if plan.experiments]):
        raise BenchError("max_elements leaves nothing to run. Raise it, or lower n_elements.")
    return plans


def with_stated_keys(job: Job, tell: Callable[[str], object]) -> Job:
    """The job with the rate targets and the estimation error that its channel file holds, unless it gives its own."""
    settings = job.settings
    stated = {} if settings.drawn else open_source(settings).stated_keys
    taken = {
        key: value
        for key, value in stated.items()
        if key not in settings.given and getattr(settings, settings.target_key if key == "rate_target" else key) is None
    }
    for key, value in taken.items():
        tell(f"The channel file gives {key}={value}. Set {key}=null to do without it.")
        taken[key] = value[: settings.n_users] if isinstance(value, list) else value
    return replace(job, settings=Settings.parse(vars(settings) | taken)) if taken else job


def open_source(settings: Settings) -> Source:
    """The channel source that the settings choose."""
    values = dict(settings.channel)
    if "name" not in values:
        raise BenchError("the channel's YAML file must say which model it sets up, as in `name: rician`.")
    name, count = values.pop("name"), settings.n_subcarriers
    if name == "file":
        values |= {key: values.get(key) or getattr(settings, key) for key in ("user_antennas", "n_subcarriers")}
    takes_subcarriers = name in CHANNEL_MODELS and "n_subcarriers" in CHANNEL_MODELS[name].options
    if takes_subcarriers and count and values.setdefault("n_subcarriers", count) != count:
        raise BenchError("n_subcarriers and channel.n_subcarriers differ. Give only the first.")
    given = {key.removeprefix("channel.") for key in settings.given if key.startswith("channel.")}
    if name == "file" and "names.cascaded" in given and given.isdisjoint({"names.ris_user", "prefer_cascaded"}):
        values["prefer_cascaded"] = True
    if name in CHANNEL_MODELS:  # A user's model may have the name of a shipped one. It gets none of that one's keys.
        inherited = default_settings(name).keys() - {key.partition(".")[0] for key in given}
        values = {key: value for key, value in values.items() if key not in inherited}
    return open_channel(name, **values)


def scenario_of(
    settings: Settings, source: Source, point: Point, amplified: bool = False, pilots: Pilots | None = None
) -> Scenario:
    """What a job asks on its channel, of a method whose hardware may use the amplifier, and that may have pilots."""
    scenario = replace(Scenario.of(vars(settings), amplified), pilots=pilots)
    sizes = point.n_antennas, point.n_elements
    return scenario.overriding(settings.given, lambda: scenario.draw(source, point.seed, 0, *sizes))


def realization_count(settings: Settings, source: Source) -> int:
    """The number of realizations to score, which a channel file may limit."""
    return min(settings.realizations, source.realizations or settings.realizations)


def locate(settings: Settings, source: Source) -> tuple[Point, Index]:
    """A job's point, and the sides of its users."""
    size = source.size(settings.n_antennas, settings.n_elements)
    rows = (settings.n_users or size.n_users) * (settings.user_antennas or 1)
    check_size(rows, size.n_antennas, size.n_elements, settings.n_subcarriers)
    sides = source.sides_of(settings.n_users, size.n_antennas, size.n_elements)
    if isinstance(targets := settings.targets, list) and len(targets) != len(sides):
        raise BenchError(
            f"{settings.target_key} has {len(targets)} values for {len(sides)} users. Give one, or one each."
        )
    checked_targets(settings.objective, targets, len(sides))
    return Point(settings.power_db, size.n_elements, size.n_antennas, settings.seed), sides


def _plan(jobs: list[Job], chooser: Chooser, notes: list[str]) -> Plan:
    for job in (job.settings for job in jobs[1:]):
        if _asked(job) != _asked(jobs[0].settings):
            raise BenchError(
                "channel settings, options and targets must not depend on the point. Sweep them as keys of their own."
            )
    if jobs[0].settings.objective not in OBJECTIVES:
        raise BenchError(unknown("objective", jobs[0].settings.objective, OBJECTIVES) + broken_plugins())
    source = open_source(jobs[0].settings)
    if isinstance(source, CustomChannel | FileChannel):
        given, (point, _) = jobs[0].settings, locate(jobs[0].settings, source)
        draws = Problems(
            lambda each: Scenario.of(vars(given)).draw(source, point.seed, each, point.n_antennas, point.n_elements),
            range(realization_count(given, source)),
        )
        changes = own_stages(given, draws)
        jobs = [replace(job, settings=job.settings.model_copy(update=changes)) for job in jobs]
    first, settings = jobs[0], jobs[0].settings
    chooser.all(settings)  # A misspelt name is reported before any channel is drawn.
    scenario, point = replace(Scenario.of(vars(settings)), csi_error_db=None), locate(settings, source)[0]
    problem = pose(source, scenario, point, 0).truth
    chooser = chooser.for_problem(problem)
    chosen = {each.entry.name: each for each in chooser.all(settings)}
    channel, located, corrected = ChannelSettings.of(source), {}, {}
    experiments: dict[tuple[Point, str], Experiment] = {}
    for job in (job.settings for job in jobs):
        if (size := (job.n_antennas, job.n_elements)) not in located:
            located[size] = locate(job, source)
            corrected[size] = _checked(chooser.all(job), job, source, located[size][0], notes)
        point, sides = located[size][0]._replace(power_db=job.power_db, seed=job.seed), located[size][1]
        scenario = scenario_of(job, source, point)
        blank = Experiment(
            Entry("", "", "", {}, ""), point, channel, scenario, len(sides), 0, first.folder, job.timeout_s
        )
        own = [
            _experiment(replace(blank, corrections=corrected[size][each.entry.name]), each, job, source, notes)
            for each in chooser.all(job)
            if _fits(each, job, point)
        ]
        covered = [
            (chosen[experiment.entry.name].covered_as(point.n_elements), experiment.count)
            for experiment in own
            if job.ceiling
        ]
        counts = dict(sorted(each for each in covered if each[0]))
        own += [replace(blank, entry=ceiling_entry(job.objective, size or 1), count=n) for size, n in counts.items()]
        experiments |= {(point, experiment.entry.name): experiment for experiment in own}
    shards = None if settings.shard is None else frozenset(job.settings.shard or 0 for job in jobs)
    notes += [each.algorithm.declaration for each in chosen.values() if each.algorithm.declaration]
    notes += [NOT_AN_SINR] if target_is_no_sinr(settings, problem, chosen.values()) else []
    notes += [NOT_DETUNED] if problem.response == "resonant" and not np.any(problem.frequencies) else []
    notes += [f"warning on response={problem.response}: {each}" for each in remarks_on_response(problem)]
    notes += _without_effect(settings, list(chosen.values()))
    notes += source.notes + _remarks(settings, sides, len({point.n_antennas for point, _ in experiments}) > 1)
    if experiments and not get_objective(settings.objective).is_shipped:
        experiment = next(iter(experiments.values()))
        problem = pose(source, experiment.scenario, experiment.point, 0).truth
        notes += note_on_defaults(
            problem, settings.baselines, settings.csi_error_db is not None or has_pilots(settings)
        )
        if not is_repeatable(problem):
            notes.append(f"warning: the objective '{settings.objective}' {UNSEEDED}")
    if settings.ceiling and not any(experiment.entry.algorithm == CEILING for experiment in experiments.values()):
        notes.append("The upper bound covers the hardware of none of these algorithms, so there is none.")
    return Plan(first.folder, settings, source, chosen, list(experiments.values()), shards, notes, sides, first.axes)


def target_is_no_sinr(settings: Settings, problem: Problem, chosen: Iterable[Chosen]) -> bool:
    """Whether `sinr_target_db` is given for users whose rate is not log2(1 + SINR)."""
    has_overhead = problem.pilot_overhead or (has_pilots(settings) and (settings.pilots.coherence or problem.pilots))
    is_plain = problem.user_antennas == problem.n_subcarriers == 1 and not any(x.hardware.time_split for x in chosen)
    return settings.sinr_target_db is not None and bool(has_overhead or not is_plain)


def _without_effect(settings: Settings, chosen: list[Chosen]) -> list[str]:
    """A warning for each group of keys that is given, and that none of the algorithms uses."""
    groups = {
        "amplifier": ("is for an active RIS", any(each.hardware.amplifies for each in chosen)),
        "pilots": ("works from pilots", any(each.pilots for each in chosen)),
    }
    return [
        f"warning: none of these algorithms {words}, so `{group}` has no effect."
        for group, (words, is_used) in groups.items()
        if not is_used and any(key.startswith(group) for key in settings.given)
    ]


def _asked(job: Settings) -> tuple[object, ...]:
    return job.channel, job.options, job.pilots, Scenario.of(vars(job), True)


def _checked(
    chosen: list[Chosen], job: Settings, source: Source, point: Point, notes: list[str]
) -> dict[str, tuple[str, ...]]:
    """Refuse what a solve of this size would refuse. Returns each algorithm's `Experiment.corrections`."""
    drawn, found = Scenario.of(vars(job)).draw(source, 0, 0, point.n_antennas, point.n_elements), {}
    for each in (each for each in chosen if _fits(each, job, point)):
        scenario, slots_used = _scenario_for(each, job, source, point), int(each.method.from_pilots)
        problem = replace(scenario, csi_error_db=None).pose(drawn, point.power_db, 0, 0).truth
        each.hardware.group_size(point.n_elements)
        if job.ceiling:  # Hardware that the bound does not cover gets none, and the others still do.
            refuse_conflicts((features := features_of(problem, get_surface("es"))) | {"ceiling"}, "a run")
            for name in sorted(features & {"fixed_surface", "pilot_overhead"}):
                notes.append(
                    f"warning: the upper bound does not allow for {FEATURES[name].words}, so it is loose here."
                )
        each.method.require_combinable(problem, scenario.circumstances)
        if each.hardware.amplifies and source.without_hop_gains:
            raise BenchError(
                f"'{each.entry.name}' is for an active RIS, which needs the gain of each hop. "
                f"channel={source.name} has none: {source.without_hop_gains}."
            )
        if not get_objective(job.objective).is_shipped:
            require_fit(problem.after_pilots(slots_used), each.hardware)
        each.method.require_able(problem)
        start = f"warning: {each.entry.name}: "
        if not any(note.startswith(start) for note in notes):
            notes += [start + text for text in each.method.advice(problem.after_pilots(slots_used))]
        for metric in chosen_metrics(job):
            try_metric(metric, problem, each.hardware, slots_used)
        found[each.entry.name] = corrections(each.method, drawn, problem, scenario)
    return found


def _scenario_for(chosen: Chosen, job: Settings, source: Source, point: Point) -> Scenario:
    scenario = scenario_of(job, source, point, chosen.hardware.amplifies, chosen.pilots)
    return replace(scenario, baseline=chosen.method.is_baseline)


def _fits(chosen: Chosen, job: Settings, point: Point) -> bool:
    largest = _limit(job.max_elements, chosen.entry)
    return largest is None or point.n_elements <= largest


def _experiment(blank: Experiment, chosen: Chosen, job: Settings, source: Source, notes: list[str]) -> Experiment:
    scored, cap = realization_count(job, source), _limit(job.caps, chosen.entry)
    experiment = replace(
        blank, entry=chosen.entry, count=scored if job.full else min(scored, cap or scored), slow=bool(cap)
    )
    experiment = replace(experiment, repair=job.repair, scenario=_scenario_for(chosen, job, source, blank.point))
    if chosen.algorithm.train:
        training = source.training(scored, job.train_realizations)
        return replace(experiment, training=training, train_timeout_s=job.train_timeout_s or job.timeout_s)
    if chosen.entry.answers:

        @lru_cache(maxsize=32)
        def seen(realization: int) -> Problem:
            return chosen.method.as_taken(pose(source, experiment.scenario, experiment.point, realization).seen)

        skipped, told = audit(chosen.algorithm, chosen.hardware, job.power_db, experiment.count, seen, job.repair)
        notes += told
        return replace(experiment, skipped=skipped)
    return experiment


def _limit(limits: dict[str, int | None], entry: Entry) -> int | None:
    """The entry's value in `caps` or `max_elements`. A variant has its algorithm's, unless it has its own."""
    return limits.get(entry.name, limits.get(entry.algorithm))


def _remarks(settings: Settings, sides: Index, along_antennas: bool) -> list[str]:
    remarks = {
        f"warning: the first {len(sides)} users are all on one side of the surface.": (
            settings.n_users and len(sides) > 1 and len(set(sides.tolist())) == 1
        ),
        f"warning: the objective {settings.objective} has no targets, so {settings.target_key} has no effect on it.": (
            settings.targets is not None and get_objective(settings.objective).targets == "none"
        ),
        "channel=rician draws anew for each n_antennas. channel.drawn_antennas=LARGEST pairs the draws.": (
            along_antennas and settings.channel["name"] == "rician" and not settings.channel.get("drawn_antennas")
        ),
    }
    return [text for text, applies in remarks.items() if applies]
