"""What is optimised on a drawn channel, and the channel state information (CSI) that the algorithm gets."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..model.errors import BenchError
from ..model.features import features_of, refuse_conflicts
from ..model.hardware import get_surface
from ..model.objectives import Objective, get_objective
from ..model.pilots import Pilots
from ..model.problem import Amplifier, Problem
from ..model.responses import IDEAL, Response, get_response
from ..model.targets import targets_of
from ..registry.options import Option, options_of, resolve
from .source import Source, linear

ESTIMATED = ("direct", "ris_user")
_SECOND_RELEASE = ("n_users", "objective", "rate_target", "csi_error_db")
_AMPLIFIER_KEYS = {"amplifier.noise_dbm": "noise", "amplifier.share": "share", "amplifier.max_gain_db": "max_gain"}
_PILOT_KEYS = {f"pilots.{key}": key.removesuffix("_db") for key in ("slots", "power_db", "noise_db", "coherence")}
# The keys that a channel may have a value of its own for: the group's field of a problem, and the fields in it.
_GROUPS = {"amplifier": _AMPLIFIER_KEYS, "pilots": _PILOT_KEYS}


class Posed(NamedTuple):
    """One problem, as the referee scores it and as the method knows it."""

    truth: Problem  # for the referee
    seen: Problem  # with any added CSI error. A method that works from pilots gets only a sounding of it.


@dataclass(frozen=True)
class Scenario:
    """The keys that turn a channel realization into a problem, apart from the power."""

    n_users: int | None = None
    objective: str = "sum_rate"
    rate_target: float | tuple[float, ...] | None = None
    csi_error_db: float | None = None
    user_antennas: int | None = None
    amplifier: Amplifier | None = None  # only for an algorithm whose surface amplifies
    objective_options: dict[str, Any] = field(default_factory=dict)  # those that were given
    baseline: bool = False  # whether the algorithm is told to solve for the sum rate
    overrides: tuple[str, ...] = ()  # keys that replace a value of the channel's own although they are at their default
    pilots: Pilots | None = None  # only for a method that works from pilots
    n_subcarriers: int | None = None
    power_groups: int | None = None
    response: str | None = None
    response_options: dict[str, Any] = field(default_factory=dict)  # those that were given

    @classmethod
    def of(cls, keys: dict[str, Any], amplified: bool = False) -> "Scenario":
        """The scenario of a job's keys. Only an algorithm for an active RIS is `amplified`."""
        given = {name: keys[name] for name in cls.__dataclass_fields__ if name in keys}
        target, amplifier = targets_of(keys), dict(given.get("amplifier") or {}) if amplified else {}
        given["rate_target"] = tuple(target) if isinstance(target, list) else target
        given["amplifier"] = _amplifier(**amplifier) if amplifier else None
        given["overrides"] = tuple(given.get("overrides", ()))
        given["pilots"] = None
        return cls(**given)

    def overriding(self, given: Collection[str], draw: Callable[[], Problem]) -> "Scenario":
        """The scenario in which the given keys go before the channel's own targets, amplifier and pilots.

        A key at another value than its default does so anyway. The others are noted only if the channel has a value
        of its own, which `draw` reveals, so that they make no stored rows stale for nothing.
        """
        at_default = {"rate_target": "rate_targets"} if self.rate_target is None else {}
        for group, keys in _GROUPS.items():
            if ours := getattr(self, group):
                at_default |= {key: group for key, name in keys.items() if _is_default(ours, name)}
        candidates = [key for key in at_default if key in given]
        if not candidates:
            return self
        drawn = draw()
        return replace(self, overrides=tuple(key for key in candidates if getattr(drawn, at_default[key]) is not None))

    @property
    def circumstances(self) -> frozenset[str]:
        """The features that it adds, and that its problems do not show."""
        present = {"csi_error": self.csi_error_db is not None, "pilots": self.pilots, "baseline": self.baseline}
        return frozenset(name for name, applies in present.items() if applies)

    def identity(self) -> dict[str, Any]:
        """The fields by which stored results are found.

        A field that an earlier release lacked is left out at its default.
        """
        usual = vars(Scenario())
        changed = {name: value for name, value in vars(self).items() if value != usual[name]}
        return {name: usual[name] for name in _SECOND_RELEASE if changed} | changed

    def draw(self, source: Source, seed: int, realization: int, n_antennas: int, n_elements: int) -> Problem:
        """One realization of the source, with this scenario's users, antennas and subcarriers."""
        return source.draw(seed, realization, n_antennas, n_elements, *self.counts)

    @property
    def counts(self) -> tuple[int | None, ...]:
        """The last arguments of `Source.draw`. A source from before the subcarriers gets only those that it knows."""
        return self.n_users, self.user_antennas, *filter(None, [self.n_subcarriers])

    def pose(self, drawn: Problem, power_db: float, seed: int, realization: int) -> Posed:
        """The true problem for a drawn channel, and the algorithm's view of it."""
        truth = drawn.with_power(drawn.power * linear(power_db))
        sets_targets = self.rate_target is not None or "rate_target" in self.overrides
        if sets_targets or self.objective != drawn.objective or self.objective_options:
            targets: Any = self.rate_target if sets_targets else drawn.rate_targets
            options = objective_options(self.objective, self.objective_options)
            truth = replace(truth, objective=self.objective, rate_targets=targets, objective_options=options)
        if self.power_groups:
            truth = replace(truth, power_groups=self.power_groups)
        if self.response or self.response_options:
            truth = _with_response(truth, self.response or drawn.response, self.response_options)
        if self.amplifier:
            truth = replace(truth, amplifier=replace(drawn.amplifier or Amplifier(), **self._given("amplifier")))
        if self.pilots:
            own, given = drawn.pilots or Pilots(), self._given("pilots")
            given |= {"power": drawn.power * given["power"]} if given.get("power") else {}
            pilots = replace(self.pilots, **{name: getattr(own, name) for name in _PILOT_KEYS.values()} | given)
            # A training batch needs the power and the noise as numbers.
            pilots = replace(pilots, power=pilots.power or truth.power, noise=pilots.noise or float(truth.noise.mean()))
            truth = truth.replace_unchecked({"pilots": pilots})
        if self.csi_error_db is None:
            return Posed(truth, truth)
        refuse_conflicts(features_of(truth, get_surface("es")) | {"csi_error"}, "a run")
        return Posed(truth, estimate(truth, linear(self.csi_error_db), seed, realization))

    def _given(self, group: str) -> dict[str, Any]:
        """The fields of its amplifier or its pilots that go before the channel's own."""
        ours = getattr(self, group)
        keys = _GROUPS[group].items()
        return {name: getattr(ours, name) for key, name in keys if key in self.overrides or not _is_default(ours, name)}


def pilots_of(keys: dict[str, Any], solver: str, solver_options: dict[str, Any]) -> Pilots:
    """The pilots that the keys under `pilots` describe."""
    power, noise = (None if keys[name] is None else linear(keys[name]) for name in ("power_db", "noise_db"))
    return Pilots(keys["slots"], power, noise, keys["coherence"], keys["refresh"], solver, solver_options)


def decibels(value: float | None, places: int = 8) -> float | None:
    """A linear value as a key gives it, or None if it is None or 0."""
    return round(10 * math.log10(value), places) if value else None


def objective_options(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """Checked against the annotations of the objective's arguments."""
    return resolve(_options_of(get_objective(name)), given, f"objective={name}", "objective_options")


def _with_response(problem: Problem, name: str | None, given: dict[str, Any]) -> Problem:
    """The problem with this response. Where that is the channel's own, the given options go before the channel's."""
    if name is None:
        raise BenchError("response_options needs a response to apply to. Set one, such as response=resonant.")
    if name == IDEAL:
        return replace(problem, response=None)
    given = (dict(problem.response_options) if name == problem.response else {}) | given
    options = resolve(_options_of(get_response(name)), given, f"response={name}", "response_options")
    return replace(problem, response=name, response_options=options)


@lru_cache(maxsize=32)
def _options_of(owner: Objective | Response) -> dict[str, Option]:
    return options_of(owner.function, skip=3)


def _is_default(group: Amplifier | Pilots, name: str) -> bool:
    return getattr(group, name) == getattr(type(group), name)


def _amplifier(noise_dbm: float, share: float | None, max_gain_db: float | None) -> Amplifier:
    return Amplifier(linear(noise_dbm), share, None if max_gain_db is None else linear(max_gain_db))


def estimate(truth: Problem, error: float, seed: int, realization: int) -> Problem:
    """The problem with imperfect CSI.

    Each user's row h, whose entries have the mean power σ², becomes (1 − ε)h + √(ε(1 − ε))·σ·z.
    """
    changes, antennas = {}, truth.user_antennas
    for link, name in enumerate(ESTIMATED):
        rows = getattr(truth, name)
        power = (np.abs(rows) ** 2).reshape(truth.n_users, -1).sum(axis=1) / max(rows.shape[1] * antennas, 1)
        streams = (
            np.random.default_rng([seed, realization, 2 + link, user, *([antenna] if antenna else [])])
            for user, antenna in np.ndindex(truth.n_users, antennas)
        )
        z = np.array([rng.standard_normal(2 * rows.shape[1]).view(complex) for rng in streams]) / math.sqrt(2)
        changes[name] = (1 - error) * rows + np.sqrt(error * (1 - error) * power).repeat(antennas)[:, None] * z
        changes[f"{name}_error_variance"] = error * power
    return replace(truth, **changes)
