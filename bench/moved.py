"""Keeps the modules and the classes of earlier releases importable under the names that they had there.

`MOVED` maps a module's former name to its present one. `RENAMED` does the same for the classes of a module, which is
given by its present name. Importing `bench` installs both.
"""

import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any


def _moves(old_package: str, new_package: str, *names: str, **renamed: str) -> dict[str, str]:
    """The moves of modules from one package to another. A keyword gives a module's new name."""
    new_names = {name: name for name in names} | renamed
    return {f"{old_package}.{old}": f"{new_package}.{new}" for old, new in new_names.items()}


_ALGORITHMS = "bench_algorithms"
_CORE, _FP = f"{_ALGORITHMS}._core", f"{_ALGORITHMS}.paper.fp"
_DUAL, _AUTO = f"{_ALGORITHMS}.dual.solver", f"{_ALGORITHMS}.auto.solver"
_DUAL_VARIANTS = ("active", "connected", "conventional", "coupled", "discrete", "equal", "ms", "ts", "two_ris")
MOVED = {
    **_moves("bench.run", "bench.config", "conf_files", "overrides", "settings", sweep="compose"),
    **_moves("bench.run", "bench.workers", "pool", "solver", "worker"),
    **_moves("bench.run", "bench.plan", plan="plans"),
    **_moves("bench.model", "bench.model", slips="conventions"),
    **_moves("bench.store", "bench.store", cells="experiments"),
    **_moves("bench.registry", "bench.registry.isolation", "assigned", "compiled", "scope", "sending", "setup"),
    **_moves("bench.channels", "bench.exchange", "export"),
    **_moves("bench.channels.files", "bench.exchange", "answers", "export"),
    **_moves("bench.run", "bench.store", "records", store="log", tasks="experiments"),
    **_moves("bench.registry", "bench.changes", "fingerprint", "live", "released", "uses"),
    **_moves("bench.channels", "bench.channels.files", "formats", "layout", "sides", file="reader"),
    **_moves("bench.channels", "bench.channels.models", "geometry", "paper", "rician", "umi", "umi_link", "umi_tables"),
    **_moves(_ALGORITHMS, f"{_ALGORITHMS}.paper", "element_star", "cvx_sdr", "equal_energy", "two_ris", "no_ris"),
    **_moves(_ALGORITHMS, f"{_ALGORITHMS}.paper", "conventional_ris", "conventional_random", "star_random"),
    **_moves(_ALGORITHMS, f"{_ALGORITHMS}.paper", "ts_element_star"),
    **_moves(_ALGORITHMS, f"{_ALGORITHMS}.dual", "dual_star", "robust_star"),
    **_moves(_ALGORITHMS, f"{_ALGORITHMS}.dual", *(f"dual_star_{variant}" for variant in _DUAL_VARIANTS)),
    **_moves(_ALGORITHMS, f"{_ALGORITHMS}.auto", "auto_star", _auto="solver"),
    **_moves(_ALGORITHMS, f"{_ALGORITHMS}.literature", "cvx_socp", "fp_active", "fp_connected", "manifold_cg"),
    **_moves(_ALGORITHMS, f"{_ALGORITHMS}.literature", "penalty_sdr", "weighted_mmse"),
    **_moves(f"{_ALGORITHMS}._auto", _AUTO, "gradients", chart="parametrisation", climb="optimiser"),
    **_moves(f"{_ALGORITHMS}._auto", _AUTO, merit="lagrangian"),
    f"{_CORE}.fp": _FP,
    f"{_CORE}.fp.dense": f"{_ALGORITHMS}.literature._alternating",
    **_moves(f"{_CORE}.fp", _FP, "elements", "loop", "steps"),
    **_moves(_CORE, _FP, "convex", fp_elements="elements", fp_steps="steps"),
    f"{_CORE}.dual": _DUAL,
    **_moves(_CORE, _DUAL, "lbfgs", "matrices", "ports", dual_charts="parametrisations", dual_objective="objective"),
    **_moves(_CORE, _DUAL, dual_rate="uplink", dual_search="element_search"),
    **_moves(f"{_CORE}.dual", _DUAL, "lbfgs", "objective", active="active_ris", charts="parametrisations"),
    **_moves(f"{_CORE}.dual", _DUAL, climb="optimiser", connected="bd_ris", goal="rate_targets", heat="multistart"),
    **_moves(f"{_CORE}.dual", _DUAL, goal_climb="target_optimiser", lanes="simd", race="batch", rate="uplink"),
    **_moves(f"{_CORE}.dual", _DUAL, search="element_search", starts="driver", streams="mimo"),
}
RENAMED = {
    "bench.store.experiments": {"Cell": "Experiment", "Channel": "ChannelSettings"},
    "bench.changes.uses": {"Home": "PluginContext"},
    "bench.store.trained": {"Carrier": "CheckpointPickler"},
    "bench.tables.statistics": {"Estimate": "MeanWithInterval"},
    "bench.workers.solver": {"Job": "PreparedExperiment", "Bounder": "BoundSolver"},
    "bench.workers.training": {"Model": "TrainedModel"},
    "bench.tables.read": {"Results": "RunTables"},
    "bench.tables.summary": {"Doubts": "Diagnostics"},
    "bench.report.ranking": {"Line": "RankedRow"},
    "bench.paper.claims": {"Trial": "Comparison"},
    "bench.run.replay": {"Row": "ReplayedRow"},
    "bench.model.conventions": {"Trial": "Corrections"},
    "bench.bounds.certificate": {"Line": "AffineBound"},
    "bench.bounds.manifolds": {"Elements": "ElementManifold", "Groups": "GroupManifold"},
    "bench.bounds.relaxation": {"State": "RelaxedPoint", "Relaxation": "RelaxedProblem"},
    "bench.bounds.search": {"Search": "CertificateSearch"},
    "bench.channels.source": {"Layout": "Placement"},
    "bench.channels.files.choice": {"Told": "StatedLayout"},
    "bench.channels.models.umi_tables": {"Table": "Parameters"},
    f"{_CORE}.channel": {"Channel": "NormalisedChannel"},
    f"{_CORE}.amplifier": {"Amplifier": "NormalisedAmplifier"},
    _FP: {"Run": "State"},
    _DUAL: {"Climb": "Optimiser"},
}


def current_name(dotted: str) -> str:
    """The present name of a module, or of something in a module, that is given by a name of any release."""
    if dotted in MOVED or "." not in dotted:
        return MOVED.get(dotted, dotted)
    module, _, name = dotted.rpartition(".")
    return f"{current_name(module)}.{name}"


class Forwarder(MetaPathFinder, Loader):
    """Imports the present module in place of a former one, unless a module of the former name exists."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        """The specification of a moved module, or of one that has renamed classes."""
        if name not in MOVED and name not in RENAMED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:  # A folder that only holds old bytecode has no origin.
            return importlib.util.spec_from_loader(name, self) if name in MOVED else None
        if name in RENAMED:
            spec.loader = _LoaderWithFormerNames(name, spec.origin)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        """Put the present module in the place of the former one."""
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


class _LoaderWithFormerNames(SourceFileLoader):
    """Loads a module as usual, and lets it answer to the former names of its classes."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)

        def by_former_name(name: str) -> Any:
            if name not in RENAMED[module.__name__]:
                raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")
            return getattr(module, RENAMED[module.__name__][name])

        vars(module)["__getattr__"] = by_former_name


sys.meta_path.insert(0, Forwarder())
