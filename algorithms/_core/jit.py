"""The decorators with which all kernels are compiled by Numba, and the cache of their machine code."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from bench import compile_target

Function = TypeVar("Function", bound=Callable[..., Any])
_FOLDERS_WITH_KERNELS = ("_core", "paper/fp", "dual/solver", "literature")


def _cache_folder() -> str | None:
    """A writable folder whose name depends on the source of all kernels and on the CPU.

    Numba notices an edit only in the cached function's own file, not in the kernels that it calls. It also numbers the
    files of a folder without a lock, so two kinds of cluster node could each load the other's machine code.
    """
    here = Path(__file__).parent
    folders = (here.parent / name for name in _FOLDERS_WITH_KERNELS)
    source = b"".join(path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py")))
    digest = hashlib.sha256(source + compile_target().encode()).hexdigest()
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in filter(None, [numba.config.CACHE_DIR, here / "__pycache__", Path(user_cache, "star-ris-bench")]):
        folder = Path(base, f"kernels-{digest[:12]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


_CACHE = _cache_folder()
_VERSIONS: dict[Any, dict[Any, Any]] = {}


_OPTIONS = {
    "_nrt": False,  # Without Numba's memory runtime, a kernel that allocates fails to compile.
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # lets sums vectorise; NaN keeps its meaning
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call.

    The code that unpacks Python arguments takes longer to compile than most kernels do, so only an `entry` gets it.
    """
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls too. Its machine code is cached with that of all that it calls."""
    users_cache, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE or ""
    try:
        return cast(Function, numba.njit(cache=_CACHE is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_cache


def method(signature: Function) -> Function:
    """Declare a kernel whose implementation depends on the class of its first argument, which is a NamedTuple.

    `implements` registers the implementation for one class. One optimisation loop can thus serve every system model,
    and a model is compiled only when it is used.
    """
    versions = _VERSIONS[signature] = {}
    overload(signature, jit_options=_OPTIONS, strict=False)(
        lambda model, *_: versions.get(getattr(model, "instance_class", None))
    )
    return signature


def implements(signature: Callable[..., Any], model: type) -> Callable[[Function], Function]:
    """Register a function as the implementation of a `method` for the class `model`."""

    def register(function: Function) -> Function:
        _VERSIONS[signature][model] = function
        return function

    return register


@kernel
def abs2(value: complex) -> float:
    """The squared modulus."""
    return value.real * value.real + value.imag * value.imag


@kernel
def scaled(value: complex, factor: float) -> complex:
    """A complex number times a real one, in two multiplications where Numba's `value * factor` takes four."""
    return complex(value.real * factor, value.imag * factor)
