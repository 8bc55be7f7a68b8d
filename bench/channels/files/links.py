"""Assembles a file's variables into the links, each with a first axis for the S realizations."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.errors import BenchError
from .layout import AXES, LINKS, Layout, Part
from .variables import Variable

FACTOR_TOLERANCE = 1e-5  # relative; single precision passes


def read_part(name: str, link: str, users: str, variable: Variable) -> tuple[Part, NDArray[Any]]:
    """The variable's numbers as one array, with the axes of a cell array first."""
    array, cells = variable.read(), ()
    if array.dtype.hasobject and array.size:
        cells, shapes = tuple(n for n in array.shape if n != 1), {cell.shape for cell in array.flat}
        if len(shapes) > 1 or len(cells) > 2:
            raise BenchError(
                f"the cells of '{name}' must have one shape, and lie along the users or the realizations, but it is "
                f"{array.shape} cells of {sorted(shapes)[:3]}. For a cell per side, save each as a variable."
            )
        array = np.array(list(array.flat)).reshape(*cells, *shapes.pop())
    if array.dtype.kind not in "biufc":
        raise BenchError(f"{name} must hold numbers, not {array.dtype}. Check channel.names.{link}.")
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise BenchError(f"{name} holds NaN or infinity, first at {where} (from 0). Remove that realization.")
    # An array of zeros, as of a blocked link, is real without raising a doubt.
    real = array.dtype.kind != "c" and bool(array.any() or 2 in array.shape[-1:] + array.shape[:1]) and array.size > 0
    return Part(name, link, users, cells, array.shape[len(cells) :], real), array


def without_singletons(part: Part, array: NDArray[Any]) -> tuple[Part, NDArray[Any]]:
    """The variable without its axes of length 1."""
    return part._replace(shape=tuple(length for length in part.shape if length != 1)), array.squeeze()


def factors(arrays: Mapping[Part, NDArray[Any]], layout: Layout) -> bool:
    """Whether, under this reading, the first realization's cascaded channels factor into two hops."""
    own = [layout.arrange(part, array)[:1] for part, array in arrays.items() if part.link == "cascaded"]
    return not own or factor(np.concatenate(own, axis=1)) is not None


def assemble(
    arrays: Mapping[Part, NDArray[Any]], layout: Layout, conjugated: Collection[str]
) -> dict[str, NDArray[Any]]:
    """The links under this reading, with cascaded channels factored into their two hops if they have rank one."""
    links = {}
    for link in LINKS:
        if own := [layout.arrange(part, array) for part, array in arrays.items() if part.link == link]:
            whole = own[0] if len(own) == 1 else np.concatenate(own, axis=1)
            shared = whole[:1] if whole.strides[0] == 0 else whole
            conjugate = link in conjugated and whole.dtype.kind == "c"
            links[link] = np.broadcast_to(shared.conj(), whole.shape) if conjugate else whole
    if "cascaded" in links:
        links |= factor(cascaded := links.pop("cascaded")) or {"cascades": cascaded}
    return {link: links[link] for link in (*AXES, "cascades") if link in links}


def factor(cascaded: NDArray[Any]) -> dict[str, NDArray[Any]] | None:
    """The hops for which cascaded[s, k, n] = ris_user[s, k, n] · bs_ris[s, n], or None if there are none.

    Each row of `bs_ris` has the direction of the strongest user's cascade, and a mean power of 1.
    """
    (count, users, elements, antennas), every = cascaded.shape, np.arange(cascaded.shape[2])
    ris_user, bs_ris = np.empty((count, users, elements), complex), np.empty((count, elements, antennas), complex)
    for index, paths in enumerate(cascaded):
        sizes = np.linalg.norm(paths := paths.astype(complex), axis=2)
        rows = paths[sizes.argmax(axis=0), every] / np.maximum(sizes.max(axis=0), 1e-300)[:, None]
        gains = (paths * rows.conj()).sum(axis=2)
        misfit = np.linalg.norm(paths - gains[..., None] * rows, axis=2) / np.maximum(sizes, 1e-300)
        if misfit.size and misfit.max() > FACTOR_TOLERANCE:
            return None
        ris_user[index], bs_ris[index] = gains / np.sqrt(antennas), rows * np.sqrt(antennas)
    return {"ris_user": ris_user, "bs_ris": bs_ris}
