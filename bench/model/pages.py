"""MATLAB holds a matrix for each subcarrier as a page, on the last axis. NumPy has the subcarriers first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_link(name: str) -> bool:
    """Whether the field or the extra of this name has a matrix for each subcarrier of a wideband problem."""
    return name.endswith(("_direct", "_ris_user")) or name in ("direct", "ris_user", "bs_ris")


def pages_last(name: str, value: Any) -> Any:
    """A field or an extra of a wideband problem as MATLAB holds it: a link is (rows, columns, L)."""
    return np.moveaxis(value, 0, -1) if is_link(name) and np.ndim(value) == 3 else value


def pages_first(array: NDArray[Any], dimensions: int = 3) -> NDArray[Any]:
    """The pages (..., rows, columns, L) as (..., L, rows, columns). MATLAB drops last axes of length 1."""
    return np.moveaxis(array.reshape(array.shape + (1,) * (dimensions - array.ndim)), -1, -3)
