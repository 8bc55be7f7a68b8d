"""The pilots of a job, from its keys and from those of its channel model."""

from collections.abc import Sequence
from typing import Any

from ..channels.scenario import decibels, pilots_of
from ..config.settings import Settings
from ..model.errors import BenchError
from ..model.fields import leaves
from ..model.pilots import Pilots
from ..model.problem import Problem
from ..registry.algorithm import Algorithm
from ..registry.discovery import list_algorithms

MOST_COMPARED = 200  # of the realizations of a channel that has pilots of its own


def pilots_for(algorithm: Algorithm, settings: Settings) -> Pilots | None:
    """The job's pilots, if the algorithm works from pilots. Their solver may be a variant, and has its options."""
    if algorithm.knows != "pilots":
        return None
    solver = settings.pilots.solver
    return pilots_of(vars(settings.pilots), settings.variants.get(solver, solver), settings.options.get(solver, {}))


def has_pilots(settings: Settings) -> bool:
    """Whether any algorithm of the job works from pilots."""
    from_pilots = {each.name for each in list_algorithms() if each.knows == "pilots"} - set(settings.answers)
    return any(settings.variants.get(name, name) in from_pilots for name in settings.algorithms)


def own_stages(settings: Settings, draws: Sequence[Problem]) -> dict[str, Any]:
    """The changes to a job's keys that give it the solver and the refresh of its channel model's own pilots.

    These two decide which algorithms run, so they must be the same in all `draws`. `Scenario` takes the other
    values from each realization. A key that the job gives goes first.
    """
    if not has_pilots(settings) or (own := draws[0].pilots) is None:
        return {}
    keys = {name: getattr(own, name) for name in ("solver", "refresh") if f"pilots.{name}" not in settings.given}
    compared = [*keys, *(["solver_options"] if "solver" in keys else [])]
    for other in (each.pilots or Pilots() for each in draws[1:MOST_COMPARED]):
        for name in (name for name in compared if getattr(other, name) != getattr(own, name)):
            raise BenchError(
                f"the channel's own pilots differ in their {name} between the realizations, but a run has one. Give "
                f"the key pilots.{name.removesuffix('_options')}, or return the same for all."
            )
    changes: dict[str, Any] = {}
    if "solver" in keys and own.solver_options:  # As a variant, it leaves the options of a listed algorithm alone.
        keys["solver"] = name = f"{own.solver}_for_pilots"
        options = {**own.solver_options, **settings.options.get(own.solver, {})}
        changes = {"variants": settings.variants | {name: own.solver}, "options": settings.options | {name: options}}
    return changes | {"pilots": settings.pilots.model_copy(update=keys)}


def pilot_conditions(settings: Settings, own: Pilots | None, has_solver: bool) -> dict[str, Any]:
    """The keys under `pilots` that have an effect, with the values of the channel model's where no key is given."""
    if not has_pilots(settings):
        return {}
    found = dict(leaves(settings.pilots.model_dump(exclude=set() if has_solver else {"solver"}), "pilots"))
    if own:
        values = own.slots, decibels(own.power, 2), decibels(own.noise, 2), own.coherence
        keys = (f"pilots.{name}" for name in ("slots", "power_db", "noise_db", "coherence"))
        found |= {key: value for key, value in zip(keys, values, strict=True) if key not in settings.given}
    return found
