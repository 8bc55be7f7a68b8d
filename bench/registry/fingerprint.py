"""A digest of a function's source and of the local modules that it imports, to notice edits."""

import ast
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from .. import locations


def code_fingerprint(function: Callable[..., Any]) -> str:
    """Covers the defining file and what it imports from its own folder or package, however indirectly."""
    function = inspect.unwrap(function)
    start = Path(inspect.getfile(function)).resolve()
    package = getattr(sys.modules.get(function.__module__), "__package__", None) or ""
    root = start.parents[len(package.split(".")) if package else 0]
    seen, pending = set(), [start]
    while pending:
        path = pending.pop()
        if path not in seen and path.is_file():
            seen.add(path)
            pending.extend(_imports(path, root))
    # Contents alone count, so that a checkout and a wheel of it agree.
    digests = sorted(hashlib.sha256(_source(path)).digest() for path in seen)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


@cache
def _imports(path: Path, root: Path) -> list[Path]:
    try:
        nodes = list(ast.walk(ast.parse(_source(path))))
    except (SyntaxError, ValueError):
        return []
    found: list[Path] = []
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                found.extend(_files(root, alias.name))
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else root
            for alias in node.names:
                found.extend(_files(base, f"{node.module or ''}.{alias.name}"))
    # The harness itself is no part of a plugin, and a channel model is only its own folder.
    return [file for file in found if file.parent == path.parent or not _in_harness(file)]


def _in_harness(path: Path) -> bool:
    return path.is_relative_to(locations.PACKAGE) and not path.is_relative_to(locations.ALGORITHMS)


def _files(base: Path, dotted: str) -> Iterator[Path]:
    """Every file that importing `dotted` from `base` could run."""
    for part in filter(None, dotted.split(".")):
        yield base / f"{part}.py"
        base = base / part
        yield base / "__init__.py"
