"""Finds a place for the legend inside the axes, where it covers nothing that is drawn."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..model.arrays import Real
from .chart import Chart

INSET_PT = 3.0  # from the frame
CLEARANCE_PT = 4.5  # from a curve: the radius of a marker, and room for the wider letters of another font
DIGIT_PT = 5.0  # The axes become narrower by this if an extended axis has a tick with one more digit.
HEADROOMS = (0.0, 0.08, 0.16, 0.25)  # the shares by which the vertical axis may be extended for the legend
# The point of the axes on which the same point of the legend lies, with the corners first.
ANCHORS = ((0.0, 1.0), (1.0, 0.0), (1.0, 1.0), (0.0, 0.0), (0.5, 1.0), (0.5, 0.0), (0.0, 0.5), (1.0, 0.5))
_STEPS = np.linspace(0, 1, 40)[:, None, None]


class LegendPlace(NamedTuple):
    """Where a legend stands."""

    columns: int
    panel: int | None = None  # None is below the figure.
    anchor: tuple[float, float] = (0.5, 1.0)
    headroom: float = 0.0


def size_in_points(artist: Artist) -> Real:
    """The width and the height of axes or of a legend."""
    assert artist.figure
    return np.array(artist.get_window_extent().size) * 72 / artist.figure.dpi


def free_place(axes: Sequence[Axes], chart: Chart, sizes_pt: Sequence[tuple[float, float]]) -> LegendPlace | None:
    """The best place in any of the axes for a legend that has these sizes with 1, 2, ... columns, if it has one."""
    panels = chart.panels or [chart]
    covered = [np.concatenate(list(_covered(each, panel))) for each, panel in zip(axes, panels, strict=True)]
    is_rigid = chart.bounded or chart.to_scale or bool(chart.panels)
    for headroom in HEADROOMS[:1] if is_rigid else HEADROOMS:
        for columns, size in enumerate(np.array(sizes_pt), 1):
            for panel, points in enumerate(covered):
                frame = size_in_points(axes[panel])
                room, drawn = frame - 2 * INSET_PT - size, points * frame / [1, 1 + headroom]
                fits = room.min() >= 0 and (not headroom or room[0] >= DIGIT_PT)
                for anchor in ANCHORS if fits and _suits(panels[panel], chart) else ():
                    centre = INSET_PT + room * anchor + size / 2
                    if not (np.abs(drawn - centre) < size / 2 + CLEARANCE_PT).all(axis=1).any():
                        return LegendPlace(columns, panel, anchor, headroom)
    return None


def _suits(panel: Chart, chart: Chart) -> bool:
    """Whether a panel has any of the series that the legend lists."""
    return not {each.name for each in panel.series}.isdisjoint(each.name for each in chart.legend)


def _covered(axes: Axes, chart: Chart) -> Iterator[Real]:
    """Closely spaced points on all that is drawn, (count, 2), as shares of the width and the height of the axes."""
    to_shares = axes.transData + axes.transAxes.inverted()
    yield np.empty((0, 2))
    for series in chart.series:
        points = series.points
        if series.kind == "matrix":
            yield np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(-1, 2)
            continue
        middle, low, high = (
            to_shares.transform(np.column_stack([points.x, points[end].fillna(points.y)]).astype(float))
            for end in ("y", "low", "high")
        )
        segments = [(low, high), (middle, middle)]
        if series.kind == "bars":
            for edge in (-0.5, 0.0, 0.5):
                top = to_shares.transform(np.column_stack([points.x + edge * points.width, points.y]))
                segments.append((top, np.column_stack([top[:, 0], np.full(len(top), to_shares.transform((0, 0))[1])])))
        elif series.kind != "dots":
            segments += [(each[:-1], each[1:]) for each in ((middle, low, high) if series.has_band else (middle,))]
        for start, end in segments:
            start, end = np.clip(start, -1, 2), np.clip(end, -1, 2)
            yield (start + _STEPS * (end - start)).reshape(-1, 2)
