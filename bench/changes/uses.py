"""Records what a plugin uses while it runs: the files that it reads, and the algorithms that it calls.

A stored result lists these with their digests, and is stale once one of them differs.
"""

import hashlib
import importlib.util
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from .. import locations

Function = TypeVar("Function", bound=Callable[..., Any])
Dependencies = dict[str, str]  # from "plugin:PATH", "cwd:PATH", "file:PATH" or "algorithm:NAME" to a digest
CHANGED = "changed during the run"
_SYSTEM = ("/proc/", "/sys/", "/etc/", "/usr/share/", "/usr/lib/", "/usr/lib64/", "/lib/", "/lib64/")
# The files that Numba, JAX, Matplotlib and PyTorch keep only to save time, and locks.
_CACHE = re.compile(r"\.(nbi|nbc|lock|lockfile)$|-[0-9a-f]{64}-(cache|atime)$|/matplotlib/|/torchinductor_")
_CACHE_VARIABLES = ("TORCHINDUCTOR_CACHE_DIR", "TRITON_CACHE_DIR", "MPLCONFIGDIR")
_stack: list["PluginContext"] = []  # the plugins that are running, innermost last
_watched_from: list[str] = []  # the run's working directory, once files are being watched


class PluginContext:
    """The context of one plugin file. While it is entered, the files that are opened are attributed to that plugin."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self._opened: dict[str, bool] = {}  # since the last `uses`, with whether by a relative path
        self._files: dict[str, tuple[bool, str]] = {}
        self._written: set[str] = set()
        self._called: Dependencies = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return PluginContext, (self.file,)

    def __enter__(self) -> Self:
        _stack.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _stack.pop()
        if _watched_from and _stack and _stack[-1] is not self:
            _stack[-1].absorb(self)

    def bind(self, function: Function) -> Function:
        """The function, wrapped so that it always runs in this context."""

        @wraps(function)
        def at_home(*arguments: Any, **keywords: Any) -> Any:
            with self:
                return function(*arguments, **keywords)

        vars(at_home)["home"] = self
        return cast(Function, at_home)

    def note(self, paths: Iterable[Path]) -> None:
        """Count files as read, although no Python code has opened them."""
        self._opened |= {str(path): False for path in paths}

    def wrote(self, paths: Iterable[Path | str]) -> None:
        """Count files as the plugin's own output."""
        self._written.update(map(str, paths))

    @property
    def written(self) -> set[str]:
        """The files that the plugin has written."""
        return self._written

    def newly_read(self) -> list[str]:
        """The user's files that were opened since the last call of `uses`."""
        return list(filter(self._counts, self._opened))

    def absorb(self, other: "PluginContext") -> None:
        """Attribute to this plugin all that another one, which it has called, has used."""
        self._files = other._files | self._files
        self._opened |= other._opened
        self._written |= other._written
        self._called |= other._called

    def uses(self, known: Iterable[Path] = (), beside: Path | None = None) -> Dependencies:
        """All that the plugin has used so far, since it may have kept what it once read.

        Its own output and the `known` files are left out. Paths are relative to the plugin `beside`, by default this
        one.
        """
        while self._opened:
            path, relative = self._opened.popitem()
            if (os.path.isfile(path) or not os.path.exists(path)) and self._counts(path):
                now = file_digest(path)
                self._files[path] = relative, now if self._files.get(path, (0, now))[1] == now else CHANGED
        if not self._files:
            return dict(self._called)
        left_out = self._written | set(map(str, known))
        return self._called | {
            _key(path, relative, (beside or self.file).parent): digest
            for path, (relative, digest) in self._files.items()
            if path not in left_out
        }

    def _counts(self, path: str) -> bool:
        """Whether a file is an input of the plugin, rather than a cache, a system file or a library."""
        folder = str(self.file.parent)
        if is_cache(path, self.file):
            return False
        if path.startswith(_SYSTEM) and not folder.startswith(_SYSTEM):
            return False
        if path.endswith(".py") and path.startswith(f"{locations.ALGORITHMS}{os.sep}"):
            return False  # The digest of their code covers these.
        packaged = locations.in_site_packages(os.path.dirname(folder)) and not self.file.is_relative_to(
            locations.PACKAGE
        )
        return locations.is_users(path) or (packaged and path.startswith(folder + os.sep))


def is_cache(path: str, plugin: Path) -> bool:
    """Whether a file belongs to a library's cache, so that deleting it changes no result."""
    folders = [os.path.abspath(os.environ[name]) for name in _CACHE_VARIABLES if os.environ.get(name)]
    # A cache that was put into the user's own folder must not hide the data there.
    apart = [each for each in folders if not (plugin.is_relative_to(each) or Path.cwd().is_relative_to(each))]
    return bool(_CACHE.search(path)) or any(Path(path).absolute().is_relative_to(each) for each in apart)


def _key(path: str, relative: bool, folder: Path) -> str:
    """A file's name as the plugin would find it again, so that a project's folder can be moved."""
    if relative:
        return f"cwd:{os.path.relpath(path, _watched_from[0])}"
    return f"plugin:{os.path.relpath(path, folder)}" if Path(path).is_relative_to(folder) else f"file:{path}"


def running() -> PluginContext | None:
    """The context of the plugin that is running, if any."""
    return _stack[-1] if _stack else None


def note_call(name: str, describe: Callable[[], tuple[str, Iterable[Path]]]) -> None:
    """Record that the running plugin calls this algorithm. `describe` gives that one's digest and source files."""
    if _watched_from and _stack and f"algorithm:{name}" not in _stack[-1]._called:
        _stack[-1]._called[f"algorithm:{name}"], sources = describe()
        _stack[-1].note(sources)


def locate(key: str, plugin: Path) -> Path:
    """The file that a key of `Dependencies` names."""
    kind, _, path = key.partition(":")
    return plugin.parent / path if kind == "plugin" else Path(path)


def file_digest(path: str | Path) -> str:
    """A digest of a file's contents, or "absent", or "special" for a pipe or a device."""
    try:
        status = os.stat(path)
        if not os.path.isfile(path):  # A pipe could not be read twice.
            return "special"
        return _digest(os.path.abspath(path), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        return "absent"


@lru_cache(maxsize=4096)
def _digest(path: str, *stamp: int) -> str:
    with unwatched(), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@contextmanager
def unwatched() -> Iterator[None]:
    """A context in which the harness can read files without their being attributed to a plugin."""
    outer, _stack[:] = _stack[:], []
    try:
        yield
    finally:
        _stack[:] = outer


def watch_files() -> None:
    """Start recording the files that are opened. Only workers do, since Python's audit hooks cannot be removed."""
    _watched_from.append(os.getcwd())
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if not _stack or event not in ("open", "ctypes.dlopen", "os.rename", "sqlite3.connect"):
        return
    given = arguments[1] if event == "os.rename" else arguments[0]
    if not isinstance(given, str | bytes | os.PathLike):
        return
    name = os.fsdecode(given)
    with suppress(ValueError):
        name = importlib.util.source_from_cache(name)
    path = os.path.abspath(name)
    flags = arguments[2] if event == "open" else 0
    if event == "os.rename" or flags & (os.O_WRONLY | os.O_TRUNC | os.O_CREAT):
        _stack[-1]._written.add(path)
    else:
        _stack[-1]._opened[path] = not os.path.isabs(name) and os.getcwd() == _watched_from[0]
