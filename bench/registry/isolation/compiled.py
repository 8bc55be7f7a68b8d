"""Gives each version of a plugin, on each kind of CPU, its own folder for Numba's cache.

Numba notices an edit only in the cached function's own file, so it would otherwise run stale machine code.
"""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from pathlib import Path

from ... import locations
from ...changes.uses import Dependencies, file_digest, locate
from ...files import replacing
from ...machine import compile_target
from ...private_names import number_numba_functions_apart

VARIABLE, USES = "NUMBA_CACHE_DIR", "uses.json"


def cache_for(plugin: Path, code: str) -> str:
    """The plugin's cache folder, emptied if a file has changed whose contents may have been compiled in."""
    number_numba_functions_apart()
    base = os.environ.get(VARIABLE) or locations.user_cache()
    owner = hashlib.sha256(bytes(plugin) + compile_target().encode()).hexdigest()
    folder = Path(base, "plugins", f"{owner[:12]}-{code}")
    with suppress(OSError, ValueError):
        if any(
            file_digest(locate(key, plugin)) != old for key, old in json.loads((folder / USES).read_bytes()).items()
        ):
            shutil.rmtree(folder, ignore_errors=True)
    return str(folder)


def remember(folder: str, uses: Dependencies) -> None:
    """Note in the cache folder which files the plugin has read."""
    with suppress(OSError), replacing(Path(folder, USES)) as temporary:  # No folder: nothing was cached.
        temporary.write_text(json.dumps({key: old for key, old in uses.items() if not key.startswith("algorithm:")}))


def switch(folder: str) -> str:
    """Make this folder Numba's cache, here and in child processes. Returns the previous one; "" is Numba's default."""
    import numba

    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    if folder:
        os.environ[VARIABLE] = folder
    else:
        os.environ.pop(VARIABLE, None)
    return before
