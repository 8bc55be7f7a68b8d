"""The array types, and helpers for code that must run both in NumPy and under automatic differentiation."""

import gc
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InfeasibleError

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Index = NDArray[np.int64]
Array = Any  # of NumPy, PyTorch, JAX or any other library of the array API
_PLAIN = (np.ndarray, np.generic, int, float, complex, list, tuple)


def namespace(*arrays: Array) -> Any:
    """The module whose functions take these arrays: `numpy`, or `jax.numpy` while `auto_star` differentiates.

    Write an objective with `xp = bench.namespace(rates)` and `xp.log2(...)`, and it works in both cases.

    Args:
        *arrays: Arrays of NumPy, JAX, PyTorch or any other library of the array API, or plain numbers.

    Returns:
        The module of the first array that is not NumPy's, or else `numpy`.
    """
    for each in arrays:
        if not isinstance(each, _PLAIN):
            from array_api_compat import array_namespace

            return array_namespace(each)
    return np


def call_precisely(like: Array, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Call a user's function, which may be written with `jax.numpy`, on arrays of the library of `like`.

    For NumPy's arrays, JAX is switched to double precision meanwhile. A single call in its usual single precision would
    lose digits, and would leave the constants of a `jax.jit` helper in that precision for all later calls.
    """
    jax: Any = sys.modules.get("jax")
    if not hasattr(jax, "enable_x64") or namespace(like) is not np:
        return function(*arguments, **keywords)
    with jax.enable_x64(True):
        try:
            found, is_stale = function(*arguments, **keywords), False
        except ValueError as error:
            if not (is_stale := "Cannot lower jaxpr" in str(error)):
                raise
        if is_stale:  # The user's own call of a helper has left its constants in single precision.
            jax.clear_caches()
            gc.collect()  # JAX keeps the converted arrays as long as anything refers to them, as the error did.
            found = function(*arguments, **keywords)
    tree = jax.tree_util
    if isinstance(found, dict):  # JAX would sort its keys.
        return {name: tree.tree_map(detached, each) for name, each in found.items()}
    return tree.tree_map(detached, found)


def abs2(values: Array) -> Array:
    """The squared modulus. Unlike `abs(values) ** 2`, it has a derivative at 0.

    Args:
        values: A complex or real array of any library.

    Returns:
        A real array of the same shape.

    Example:
        >>> float(bench.abs2(np.array(3 + 4j)))
        25.0
    """
    return (values * values.conj()).real


def detached(value: Any) -> Any:
    """A PyTorch or JAX array as a NumPy array, without its gradient. Any other value is returned as it is."""
    if value is None or (type(value) is np.ndarray and value.ndim):
        return value
    if hasattr(value, "resolve_conj"):
        return value.detach().cpu().resolve_conj().resolve_neg().numpy()[()]
    return np.asarray(value)[()] if hasattr(value, "__array__") else value


def sealed(array: NDArray[Any]) -> NDArray[Any]:
    """A copy whose memory is a bytes object, so that not even `setflags` can make it writable."""
    return np.ndarray(array.shape, array.dtype, array.tobytes())


def is_finite(array: NDArray[Any]) -> bool:
    """Whether all entries are finite. The sum of squares tells that in a third of the time, unless it overflows."""
    return math.isfinite(np.vdot(array, array).real) or bool(np.isfinite(array).all())


def not_numbers(name: str, shape: tuple[int, ...]) -> InfeasibleError:
    """The error for a returned value that cannot be converted to an array of numbers."""
    return InfeasibleError(f"{name} must be an array of numbers with the shape {shape}.")


def checked_array(name: str, value: object, shape: tuple[int, ...]) -> Complex:
    """A returned value as a finite complex array of that shape, or an `InfeasibleError` that names it."""
    try:
        array = np.asarray(detached(value)).astype(np.complex128, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise not_numbers(name, shape) from None
    if array.shape != shape:
        raise InfeasibleError(f"{name} has the shape {array.shape}, but must have {shape}.")
    if not is_finite(array):
        raise InfeasibleError(f"{name} holds NaN or infinity.")
    return array
