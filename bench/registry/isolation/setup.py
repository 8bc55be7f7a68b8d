"""Reproduces this process's registry of plugins in a worker."""

import pickle
import sys
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...changes.live import fingerprint, is_live
from ...changes.uses import PluginContext
from ...model.errors import BenchError
from .. import matlab
from ..algorithm import ALGORITHMS, Algorithm
from ..discovery import TABLES, failed_to_load, load_plugins, loaded_anew, loaded_files
from ..matlab.interpreter import START_S
from . import assigned
from .scope import CARRIED, Carried, Scope
from .sending import dumps

_received: dict[str, bytes] = {}  # the pickles of the algorithms that were sent here
_instances: dict[str, dict[str, Algorithm]] = {}  # by name and by options


@dataclass(frozen=True)
class _Sent(Algorithm):
    """An algorithm that arrived as a pickle. It keeps the sender's digest, since pickling may rearrange its data."""

    digest: str = ""

    def sources(self) -> list[Path]:
        return []

    def code(self) -> str:
        return self.digest


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a worker needs to register the same plugins as this process."""

    plugins: tuple[str, ...] = ()
    interpreter: str = "auto"
    path: tuple[str, ...] = ()  # the sender's sys.path
    # What was defined in a notebook, a script or a module that it imported: kind, name and pickle.
    definitions: tuple[tuple[str, str, bytes], ...] = ()
    start_timeout_s: float = START_S
    carried: dict[Path, Carried] = field(default_factory=dict)

    @classmethod
    def capture(cls, interpreter: str, needed: Collection[str], start_timeout_s: float = START_S) -> "Setup":
        """Describe this process's registry. A definition that cannot be pickled is an error only if it is `needed`."""
        definitions = []
        for kind, (table, holder) in TABLES.items():
            for name, entry in table.items():
                function = getattr(entry, holder)
                if getattr(entry, "loaded", hasattr(function, "home")) or function.__module__.startswith("bench."):
                    continue
                try:
                    definitions.append((kind, name, dumps(_for_sending(kind, entry))))
                except Exception as error:
                    if name in needed:
                        raise cannot_send(name, error) from None
        plugins = tuple(map(str, loaded_files()))
        return cls(plugins, interpreter, tuple(sys.path), tuple(definitions), start_timeout_s, dict(CARRIED))

    def apply(self) -> None:
        """In a worker: load the plugin files, and register the pickled definitions."""
        sys.path[:] = dict.fromkeys([*self.path, *sys.path])
        matlab.choose_interpreter(self.interpreter, self.start_timeout_s)
        assigned.receive(self.carried)
        load_plugins()
        for kind, name, data in sorted(self.definitions, key=lambda each: each[0] == "algorithm"):
            try:
                TABLES[kind][0][name] = _unpickled(kind, name, data)
            except Exception as error:  # A run that needs it will miss it, and say why.
                failed_to_load(f"'{name}', on its way to a worker", error)
        load_plugins(self.plugins)


def own_instance(algorithm: Algorithm, options: str) -> Algorithm:
    """The algorithm with its own globals for each set of options, so that what one has cached cannot serve another."""
    if not isinstance(algorithm, _Sent) and not isinstance(algorithm.home, Scope):
        return algorithm
    instances = _instances.setdefault(algorithm.name, {options: algorithm})
    if options not in instances:
        if isinstance(algorithm, _Sent):
            instances[options] = _unpickled("algorithm", algorithm.name, _received[algorithm.name])
        else:
            instances[options] = loaded_anew(algorithm)
    return instances[options]


def _unpickled(kind: str, name: str, data: bytes) -> Any:
    """A definition from its pickle. The files that unpickling imports are attributed to it."""
    with PluginContext(Path.cwd() / name) as home:
        entry = pickle.loads(data)
    if kind == "algorithm":
        _received[name], home.file = data, entry.home.file
        return replace(entry, home=home)
    return replace(entry, function=home.bind(entry.function)) if kind == "channel" else entry


def _for_sending(kind: str, entry: Any) -> Any:
    if kind == "algorithm":
        return _Sent(**vars(replace(entry)), digest=entry.code())
    return replace(entry, digest=fingerprint(entry.function)) if kind == "channel" else entry


def cannot_send(name: str, error: Exception) -> BenchError:
    """The error for a definition that cannot be pickled."""
    return BenchError(
        f"'{name}' cannot be sent to the workers ({type(error).__name__}: {error}). "
        "Make that object inside the function, or move the function to a file."
    )


def load_own_files(names: Collection[str]) -> None:
    """Load again, as it now is on disk, each of these algorithms that the caller has imported from a single file."""
    entries = [ALGORITHMS[name] for name in names if name in ALGORITHMS and not ALGORITHMS[name].loaded]
    load_plugins(
        each.file
        for each in entries
        if not is_live(each.function) and each.file.is_file() and not each.function.__globals__.get("__package__")
    )
