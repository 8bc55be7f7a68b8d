"""Compares algorithms for the multi-user downlink that is aided by a STAR-RIS.

A STAR-RIS is a simultaneously transmitting and reflecting reconfigurable intelligent surface. `bench.Problem` holds one
channel realization, `bench.solve` runs an algorithm on it, and `bench.evaluate` checks and scores the solution.
`bench.sweep` does that for many algorithms and realizations, and returns tables and figures. The decorators
`bench.algorithm`, `bench.estimator`, `bench.objective`, `bench.metric`, `bench.surface` and `bench.channel_model` add
your own.

Besides its functions and classes, the package exports these names:

    REFLECTING, TRANSMITTING    0 and 1, the values of `Problem.side`
    Complex, Real, Index        the types of NumPy arrays of complex128, float64 and int64, for annotations
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from . import moved as moved
from .machine import compile_target as compile_target
from .model.archive import load_solutions, save_solutions
from .model.arrays import abs2, namespace
from .model.batches import Batch, Problems, stack
from .model.budgets import group_powers
from .model.errors import BenchError, InfeasibleError
from .model.estimates import Estimate
from .model.hardware import Surface, get_surface, surface
from .model.metrics import metric
from .model.objectives import Objective, get_objective, objective, used_power
from .model.pilots import Pilots
from .model.problem import REFLECTING, TRANSMITTING, Amplifier, Complex, Index, Problem, Real
from .model.reception import Reception
from .model.referee import Evaluation, evaluate
from .model.responses import response
from .model.scores import Score, largest, score, smallest
from .model.solution import Evidence, Solution
from .model.sounding import Sounding
from .model.steering import steering
from .model.uplink import uplink_rates
from .model.variables import Choice, Domain, Interval, Permutation, Simplex, Sphere
from .registry.algorithm import Algorithm, algorithm, estimator
from .registry.channel_models import channel_model
from .registry.discovery import get_algorithm, list_algorithms, load_plugins, solve, sounding, train

if TYPE_CHECKING:
    from .bounds import Ceiling, ceiling
    from .run.api import Results, load_results, sweep

__version__ = "0.5.0"

# These bring in pandas, Hydra or SciPy's optimisers, which a plugin's own `import bench` should not wait for.
_LAZY = {"Ceiling": "bounds", "ceiling": "bounds", "Results": "run.api", "load_results": "run.api", "sweep": "run.api"}


def __getattr__(name: str) -> Any:
    """The names and the subpackages, such as `bench.channels`, that are imported only when they are first used."""
    if name in _LAZY:
        return getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)
    if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f".{name}", __name__):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module 'bench' has no attribute '{name}'")


__all__ = [
    "REFLECTING",
    "TRANSMITTING",
    "Algorithm",
    "Amplifier",
    "Batch",
    "BenchError",
    "Ceiling",
    "Choice",
    "Complex",
    "Domain",
    "Estimate",
    "Evaluation",
    "Evidence",
    "Index",
    "InfeasibleError",
    "Interval",
    "Objective",
    "Permutation",
    "Pilots",
    "Problem",
    "Problems",
    "Real",
    "Reception",
    "Results",
    "Score",
    "Simplex",
    "Solution",
    "Sounding",
    "Sphere",
    "Surface",
    "abs2",
    "algorithm",
    "ceiling",
    "channel_model",
    "estimator",
    "evaluate",
    "get_algorithm",
    "get_objective",
    "get_surface",
    "group_powers",
    "largest",
    "list_algorithms",
    "load_plugins",
    "load_results",
    "load_solutions",
    "metric",
    "namespace",
    "objective",
    "response",
    "save_solutions",
    "score",
    "smallest",
    "solve",
    "sounding",
    "stack",
    "steering",
    "surface",
    "sweep",
    "train",
    "uplink_rates",
    "used_power",
]
