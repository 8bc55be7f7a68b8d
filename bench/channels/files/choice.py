"""Chooses how to read a file's arrays. If several readings are plausible, it lists them all, each with its keys."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...model.errors import BenchError
from .layout import LINKS, Layout, Lengths, Part, all_readings

MOST_LISTED = 40
_OTHER_ORDER = (
    "the cascaded channels do not factor as diag(ris_user[k])·bs_ris, but they do with their axes in another order. "
    "Add the keys of the true reading:"
)
_WORDS = {"S": "realization", "K": "user"}


class StatedLayout(NamedTuple):
    """What the keys and the file itself state about its layout."""

    lengths: Lengths
    realization_axis: str
    swapped: frozenset[str]
    complex_axis: str
    axes: Mapping[str, str]
    conjugated: Sequence[str]


def can_be_read(parts: Sequence[Part], stated_layout: StatedLayout) -> bool:
    """Whether any reading fits the shapes of these variables."""
    return any(all_readings(parts, stated_layout.lengths, ("first", "last"), stated_layout.axes))


def find_layout(parts: Sequence[Part], stated_layout: StatedLayout, holds: Callable[[Layout], bool] = bool) -> Layout:
    """The one plausible reading. `holds` tells whether the values are consistent with a reading."""
    places = ("first", "last") if stated_layout.realization_axis == "auto" else (stated_layout.realization_axis,)
    readings = [
        each
        for each in all_readings(parts, stated_layout.lengths, places, stated_layout.axes)
        if stated_layout.complex_axis in ("auto", each.complex_axis)
    ]
    swapped = stated_layout.swapped & {part.link for part in parts}
    confirmed = list(filter(holds, readings))
    if any(each.swapped == swapped for each in confirmed):
        readings = confirmed
    as_stated = _distinct(
        each
        for each in readings
        if each.swapped == swapped and (stated_layout.complex_axis != "auto" or each.complex_axis == "none")
    )
    # Arrays with every axis in place are taken at their word, not as others with singletons dropped. Two plain
    # matrices alone say too little for that.
    is_informative = swapped or any(part.link == "direct" or len(part.shape) > 2 or not part.ordinary for part in parts)
    as_stated = [each for each in as_stated if is_informative and not each.dropped] or as_stated
    if len(as_stated) == 1 and not any(_is_as_plausible(as_stated[0], each, bool(swapped)) for each in readings):
        # With one user or one antenna, any cascades factor, so that is no evidence for such a reading.
        factoring = _distinct(each for each in confirmed if min(each.lengths["K"], each.lengths["M"]) > 1)
        if factoring and as_stated[0] not in confirmed:
            lines = [line for each in factoring[:MOST_LISTED] for line in _advice(each, stated_layout)]
            raise BenchError("\n".join([_OTHER_ORDER, *lines]))
        return as_stated[0]

    shapes = ", ".join(f"{part.name} {f'{part.cells} cells of ' if part.cells else ''}{part.shape}" for part in parts)
    users = {"K": stated_layout.lengths["K"]} if "K" in stated_layout.lengths else {}
    listed = _distinct(readings if as_stated else all_readings(parts, users, ("first", "last"), {}))
    if as_stated:
        problem = "are ambiguous. Add the keys of the true reading, which set channel.realization_axis and the like:"
    else:
        count = f", with K={users['K']} users in side" if users else ""
        problem = (
            f"do not match{count}. They must be direct (K, M), ris_user "
            "(K, N) and bs_ris (N, M), with the realizations first or last in all three. "
        ) + ("They fit these readings; add the keys of the true one:" if listed else "Check side and channel.names.")
    lines = [
        line
        for each in sorted(listed, key=lambda each: each.dropped)[:MOST_LISTED]
        for line in _advice(each, stated_layout)
    ]
    if any(len(each.swapped) > 1 for each in listed):
        lines.append("Where some transposes are Hermitian and some plain, share the names between the two lists.")
    raise BenchError("\n".join([f"the shapes {shapes} {problem}", *lines]))


def ambiguities(layout: Layout, stated_layout: StatedLayout) -> Iterator[str]:
    """Remarks on what the shapes cannot reveal about the chosen reading, such as the transpose of a square matrix."""
    said = {*stated_layout.swapped, *stated_layout.conjugated}
    for part in layout.orders:
        rows, columns = LINKS[part.link][-2], LINKS[part.link][-1]
        users = layout.sides[part.users == "T"] if part.users != "K" else layout.lengths["K"]
        lengths = layout.lengths | {"K": users}
        square = lengths[rows] == lengths[columns] > 1 and not (part.cells and layout.orders[part][0] == "K")
        shape = part.without(layout.complex_axis)
        column = rows == "K" and users == 1 and len(shape) > 1 and shape[0] == lengths[columns] > 1
        other_way = lengths[columns], lengths[rows]
        turned = column or (min(other_way) == 1 < max(other_way) and other_way in (shape[:2], shape[-2:]))
        if part.link not in said and (square or turned):
            prefix = "warning: " if stated_layout.swapped or turned else ""
            yield (
                f"{prefix}{part.name} is {'square' if square else 'a vector'}, so "
                f"its shape cannot show a transpose. It is read as {rows}×{columns}; if it is stored the other way, "
                f"add {part.link} to channel.conjugate_transposed, or to channel.transposed for a plain transpose."
            )
    if layout.complex_axis == "none" and (real := [part.name for part in layout.orders if part.real]):
        yield (
            f"warning: {', '.join(real)} {'is' if len(real) == 1 else 'are'} purely real, as few channels are. "
            "If the imaginary parts lie on an axis of their own, set channel.complex_axis=last or first."
        )


def _distinct(readings: Iterable[Layout]) -> list[Layout]:
    """The readings that differ in more than the places of their axes of length 1."""
    unique: dict[tuple[object, ...], Layout] = {}
    for each in readings:
        if each.meaning() not in unique or (
            each.swapped == unique[each.meaning()].swapped and each.dropped < unique[each.meaning()].dropped
        ):
            unique[each.meaning()] = each
    return list(unique.values())


def _is_as_plausible(ours: Layout, other: Layout, transposes_stated: bool) -> bool:
    """Whether another reading is as plausible as ours. One that only transposes a square matrix is not."""
    if other.complex_axis != ours.complex_axis:
        return other.dropped <= ours.dropped
    if transposes_stated or other.swapped == ours.swapped or other.dropped > ours.dropped:
        return False
    moved = any(ours.long_axes(part).find("S") != other.long_axes(part).find("S") for part in ours.orders)
    return moved or (other.lengths, other.sides) != (ours.lengths, ours.sides)


def _advice(layout: Layout, stated_layout: StatedLayout) -> Iterator[str]:
    """The lines of a message that describe one reading, and give the keys that choose it."""
    lengths = layout.lengths
    sizes = ",".join(f"{axis}:{lengths[axis]}" for axis in "SMN")
    stored = ", ".join(f"{part.name} as {_in_words(part, order)}" for part, order in layout.orders.items())
    parts = (
        "" if layout.complex_axis == "none" else f", with real and imaginary parts on the {layout.complex_axis} axis"
    )
    yield f"- {layout.describe()}: {stored}{parts}"
    keys = [f"realization_axis={layout.realization_axis}", f"sizes={{{sizes}}}"]
    if any(part.real for part in layout.orders):
        keys.append(f"complex_axis={layout.complex_axis}")
    orders = {part.link: order for part, order in layout.orders.items() if part.cells or part.link == "cascaded"}
    keys += [f"axes.{link}={order}" for link, order in orders.items()]
    names = ",".join(link for link in LINKS if link in layout.swapped)
    if stated_layout.conjugated:
        keys.append(f"conjugated=[{','.join(each for each in stated_layout.conjugated if each not in layout.swapped)}]")
    kinds = (
        {"Hermitian transposes, h for hᴴw: ": (names, ""), "plain transposes: ": ("", names)}
        if names
        else {"": ("", "")}
    )
    for title, (hermitian, plain) in kinds.items():
        has_transposes = names or stated_layout.swapped
        lists = [f"conjugate_transposed=[{hermitian}]", f"transposed=[{plain}]"] if has_transposes else []
        yield f"    {title}{shlex.join(f'channel.{key}' for key in keys + lists)}"


def _in_words(part: Part, order: str) -> str:
    outer, inner = order[: len(part.cells)], "×".join(order[len(part.cells) :])
    return f"a cell of {inner} per {' and '.join(_WORDS[axis] for axis in outer)}" if outer else inner
