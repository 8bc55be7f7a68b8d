"""Keeps plugin files apart. Each has its own `sys.path`, helper modules and Numba cache while it runs."""

import importlib.util
import os
import pickle
import sys
import threading
from functools import reduce
from importlib.machinery import (
    EXTENSION_SUFFIXES,
    ExtensionFileLoader,
    FileFinder,
    ModuleSpec,
    PathFinder,
    SourceFileLoader,
    SourcelessFileLoader,
)
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple, Self

from typing_extensions import override

from ... import locations
from ...changes.uses import PluginContext
from . import compiled

_entered: list["Scope"] = []
_lock = threading.RLock()


class Carried(NamedTuple):
    """The values of a user's module that a worker sets after importing it. `assigned` collects them."""

    module: str
    pickles: dict[str, bytes]  # by dotted name
    digest: str


CARRIED: dict[Path, Carried] = {}


class FreshLoader(SourceFileLoader):
    """Loads a module from its source, and then sets its carried values.

    It ignores .pyc files, which miss an edit that keeps the file's size and falls within the same second.
    """

    @override
    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)

    @override
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        carried = CARRIED.get(Path(self.path).resolve())
        for dotted, data in carried.pickles.items() if carried else ():
            *owners, name = dotted.split(".")
            setattr(reduce(getattr, owners, module), name, pickle.loads(data))


class _Finder(FileFinder):
    """Finds modules in the user's folders, for `FreshLoader`."""

    def __init__(self, folder: str) -> None:
        if not os.path.isdir(folder) or not locations.is_users(folder):
            raise ImportError("not a folder of the user's")
        loaders = (ExtensionFileLoader, EXTENSION_SUFFIXES), (FreshLoader, [".py"]), (SourcelessFileLoader, [".pyc"])
        super().__init__(folder, *loaders)

    def find_spec(self, fullname: str, target: ModuleType | None = None) -> ModuleSpec | None:
        """The module's spec, unless it is the running plugin, which must not hide a library of the same name."""
        spec = super().find_spec(fullname, target)
        itself = spec and _entered and spec.origin == str(_entered[-1].file)
        return None if itself and _entered[-1].module_name != fullname else spec


def import_file(name: str, path: Path) -> None:
    """Import a file as the module of that name."""
    spec = importlib.util.spec_from_file_location(name, path, loader=FreshLoader(name, str(path)))
    assert spec and spec.loader
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)


class Scope(PluginContext):
    """The context of one plugin file, with its own import path, helper modules, working directory and Numba cache.

    On its import path, only the standard library comes before the plugin's own folder.
    """

    def __init__(self, file: Path, code: str) -> None:
        super().__init__(file)
        self.code = code
        standard = [entry for entry in sys.path if locations.in_standard_library(entry or ".")]
        self._path = list(dict.fromkeys([*standard, str(file.parent), *sys.path]))
        self._modules: dict[str, ModuleType] = {}
        self._judged: set[str] = set(sys.modules)
        self._offered = {entry.name.partition(".")[0] for entry in os.scandir(file.parent)} - {"__main__"}
        self._directory: str | None = None  # if the plugin changed it
        self.cache = compiled.cache_for(file, code)
        # Under its own name, a process that the plugin spawns can import it too.
        installed = [entry for entry in sys.path if not locations.is_users(entry or ".")]
        taken = "." in file.stem or file.stem in (*sys.stdlib_module_names, "bench", "__main__")
        self.module_name = f"bench_plugin_{code}" if taken or PathFinder.find_spec(file.stem, installed) else file.stem
        for entry in [each for each in sys.path_importer_cache if locations.is_users(each)]:
            del sys.path_importer_cache[entry]

    def __enter__(self) -> Self:
        with _lock:
            _switch(_entered[-1] if _entered else None, self)
            _entered.append(self)
            return super().__enter__()

    def __exit__(self, *_: object) -> None:
        with _lock:
            super().__exit__()
            _entered.pop()
            _switch(self, _entered[-1] if _entered else None)

    def _resume(self) -> None:
        """Put this plugin's path and modules in place, and hide other modules of the same names."""
        self._outer_path, self._outer_directory = sys.path[:], os.getcwd()
        sys.path[:] = self._path + [entry for entry in sys.path if entry not in self._path]
        sys.path_hooks.insert(0, _Finder)
        clashing = {name for name in self._offered if name in sys.modules and _is_users(sys.modules[name])}
        names = [name for name in sys.modules if name.partition(".")[0] in clashing] if clashing else []
        self._hidden = {name: sys.modules.pop(name) for name in {*names, *self._modules} if name in sys.modules}
        self._judged.difference_update(self._hidden)
        sys.modules.update(self._modules)
        self._count = len(sys.modules)
        self._outer_cache = compiled.switch(self.cache)
        if self._directory:
            os.chdir(self._directory)

    def _suspend(self) -> None:
        """Undo `_resume`, and keep the modules that the plugin has imported since."""
        if len(sys.modules) != self._count:
            new = {name: module for name, module in sys.modules.copy().items() if name not in self._judged}
            self._judged |= new.keys()
            own = {name for name, module in new.items() if "." not in name and self._owns(module)} | set(self._modules)
            self._modules |= {name: module for name, module in new.items() if name.partition(".")[0] in own}
        for name in self._modules:
            sys.modules.pop(name, None)
        sys.modules.update(self._hidden)
        sys.path_hooks.remove(_Finder)
        self._path, sys.path[:] = sys.path[:], self._outer_path
        compiled.switch(self._outer_cache)
        if os.getcwd() != self._outer_directory:
            self._directory = os.getcwd()
            os.chdir(self._outer_directory)

    def _owns(self, module: ModuleType) -> bool:
        """Whether a module is this plugin's own.

        Libraries on PYTHONPATH stay shared, since many cannot be loaded twice.
        """
        shared = {os.path.abspath(entry) for entry in self._outer_path} - {self._outer_directory, str(self.file.parent)}
        entries = {os.path.abspath(entry) for entry in sys.path} - shared
        place = _place(module)
        found_in = place and os.path.dirname(place.removesuffix(f"{os.sep}__init__.py"))
        return _is_users(module) and (found_in in entries or not PathFinder.find_spec(module.__name__, list(shared)))


def _switch(old: Scope | None, new: Scope | None) -> None:
    if old is not new:
        if old:
            old._suspend()
        if new:
            new._resume()


def _place(module: ModuleType) -> str | None:
    names = getattr(module, "__dict__", {})
    return names.get("__file__") or next(iter(names.get("__path__") or ()), None)


def _is_users(module: ModuleType) -> bool:
    place = _place(module)
    return bool(place and module.__name__ not in ("__main__", locations.SHIPPED_PACKAGE) and locations.is_users(place))
