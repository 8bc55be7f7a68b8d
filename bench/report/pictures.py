"""Pictures of the scene, and of what an algorithm did with the surface."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..model.arrays import Complex, Real
from ..model.blocks import as_blocks
from ..model.rates import slot_precoders
from ..tables.read import RunTables
from .captions import caption, named
from .chart import Chart, Series
from .facets import central, facets
from .labels import plain
from .look import Look
from .styles import BLACK, BLUE, DASHED, DOTTED, GREEN, GREY, RED, SOLID, Style

SIDES = ("Reflecting", "Transmitting")
STYLES = Style(BLUE, "o", SOLID), Style(RED, "s", DASHED)
MOST_SURFACES, MOST_IN_MATRIX = 30, 64  # figures of one run; and rows and columns of a matrix
RANGE_DB, ANGLES = 40, 721


def _series(label: str, style: Style, x: Any, y: Any, kind: Any, in_legend: bool = True, **more: Any) -> Series:
    points = pd.DataFrame({"x": x, "y": y, "low": np.nan, "high": np.nan, "n": 1, **more})
    return Series(label, label, style, points, kind, in_legend)


def scene_charts(results: RunTables) -> Iterator[Chart]:
    """The scene from above and to scale, once for each placement that the run has."""
    look, drawn = Look(results), []
    for ending, _, rows in facets(look, results.summary, list(results.manifest["axes"])):
        context = results.context(rows)
        if not (layout := context.get("layout")):
            reason = "its channel has no positions" if "layout" in context else "its sweep must be run again for that"
            results.remarks.append(f"This run has no picture of its scene: {reason}.")
        elif layout not in drawn:
            drawn.append(layout)
            series = list(_scene(layout, np.array(context["sides"])))
            subject = "the scene from above, with the users' places in the first channel realization"
            text = caption(look, rows, [], subject, ["All is to scale, except for the two sides of the surface."])
            yield Chart("scene" + (ending if len(drawn) > 1 else ""), text, "x (m)", "y (m)", series, to_scale=True)


def _scene(layout: dict[str, Any], sides: Any) -> Iterator[Series]:
    users, stations, surfaces = (np.reshape(layout[name], (-1, 3)) for name in ("users", "bs", "surface"))
    places, (x, y, _) = np.array([*users, *stations, *surfaces])[:, :2], surfaces[0]
    reach = max(np.ptp(places, axis=0).max(), 1.0)
    near = (
        each for each in map(np.array, layout["buildings"]) if np.abs(each - [x, y]).max(axis=1).min() < 1.2 * reach
    )
    for index, corners in enumerate(near):
        yield _series("Building", Style(GREY, "", SOLID), corners[:, 0], corners[:, 1], "plain", not index)
    # The surface is far shorter than a scene. Its two faces are drawn as long as they need to be seen.
    half = 0.06 * reach
    for side, (name, style) in enumerate(zip(SIDES, STYLES, strict=True)):
        for index, (x, y, _) in enumerate(surfaces):
            face = y + (1 - 2 * side) * (np.sign(stations[0, 1] - y) or 1.0) * 0.01 * reach
            yield _series(f"{name} side", style._replace(dashes=SOLID), [x - half, x + half], face, "line", not index)
        if side in sides:
            yield _series(f"{name} users", style, users[sides == side, 0], users[sides == side, 1], "dots")
    yield _series("Base station", Style(BLACK, "^", SOLID, True), stations[:, 0], stations[:, 1], "dots")
    for (name, own), marker in zip(layout["receivers"].items(), "xD+p*" * len(layout["receivers"]), strict=False):
        yield _series(plain(name), Style(GREEN, marker, SOLID), np.array(own)[:, 0], np.array(own)[:, 1], "dots")


def surface_charts(results: RunTables) -> Iterator[Chart]:
    """The coefficients and the beam patterns for realization 0, for each algorithm and point."""
    look, count = Look(results), 0
    parts = list(facets(look, results.summary, results.axes))
    middle = central(parts, 1)[0].ending
    # If only some can be drawn, those at the middle of the sweep are among them.
    for ending, _, rows in sorted(parts, key=lambda part: part.ending != middle):
        context = results.context(rows)
        if context["objective"].get("links"):
            results.remarks.append("The surface is not drawn, since the channel depends on the objective's variables.")
            continue
        for row in rows[rows.algorithm.isin(look.curves(rows.algorithm))].to_dict("records"):
            found = results.first_answer(row)
            if not found or not (found[0]["reflect"].any() or found[0]["transmit"].any()):
                continue
            if (count := count + 1) > MOST_SURFACES:
                results.remarks.append(
                    f"Only the first {MOST_SURFACES} surfaces are drawn. Choose with 'curves=[...]'."
                )
                return
            answer, there = found
            for name in ("reflect", "transmit"):
                if answer[name].ndim == 2:  # Earlier releases saved a whole matrix as it was given.
                    answer[name] = as_blocks(answer[name], len(answer[name]))
            there.setdefault("user_antennas", context["scenario"].get("user_antennas") or 1)
            panels = list(_coefficients(answer))
            if "bs_ris" in there:
                panels.append(_patterns(answer, there, context.get("layout"), np.array(context["sides"])))
            name, series = row["algorithm"], [each for panel in panels for each in panel.series]
            subject = f"the surface that {named(look, [name])} has set for the first channel realization"
            assumed = "The channel has no positions, so the beams are those of a line with half-wavelength spacing."
            text = caption(
                look, rows, [name], subject, [] if context.get("layout") or "bs_ris" not in there else [assumed]
            )
            yield Chart(f"surface_{name}{ending}", text, "", "", series, panels=panels, main=ending == middle)
    if not count:
        results.remarks.append("This run has no saved surface to draw. Run its sweep with save_solutions=true.")


def _coefficients(answer: dict[str, Complex]) -> Iterator[Chart]:
    both = answer["reflect"], answer["transmit"]
    if both[0].ndim == 3 and both[0].shape[1] > 1:
        for name, style, blocks in zip(SIDES, STYLES, both, strict=True):
            yield _matrix(name, style, blocks)
        return
    energies, phases = [], []
    for name, style, values in zip(SIDES, STYLES, map(np.ravel, both), strict=True):
        used = np.flatnonzero(np.abs(values) > 1e-6)
        energies.append(_series(f"{name} side", style, np.arange(len(values)), np.abs(values) ** 2, "dots", False))
        if len(used):
            phases.append(_series(f"{name} side", style, used, np.angle(values[used], deg=True), "dots"))
    yield Chart("", "", "Element", "Energy, |c|²", energies, title="Energy split")
    yield Chart("", "", "Element", "Phase (°)", phases, title="Phases")


def _matrix(name: str, style: Style, blocks: Complex) -> Chart:
    size = blocks.shape[1]
    shown = min(len(blocks) * size, MOST_IN_MATRIX)
    row, column = np.indices((shown, shown)).reshape(2, -1)
    values = np.where(row // size == column // size, np.abs(blocks[row // size, row % size, column % size]), 0.0)
    series = _series(f"{name} matrix", style, column, row, "matrix", False, value=values)
    title = f"{name} matrix: moduli up to {values.max():.2g}" + (
        f", first {shown}" if shown < len(blocks) * size else ""
    )
    return Chart("", "", "Input element", "Output element", [series], title=title)


def beam_pattern(coefficients: Complex, incident: Complex, rows: int, heights: Real) -> tuple[Real, Real]:
    """The angles from broadside, and the power of all streams that the surface radiates towards each.

    For a surface with several rows, it is the largest power at any of the vertical direction cosines `heights`.
    """
    if coefficients.ndim == 3:
        radiated = (coefficients @ incident.reshape(*coefficients.shape[:2], -1)).reshape(incident.shape)
    else:
        radiated = coefficients[:, None] * incident
    angles, (column, row) = np.linspace(-90, 90, ANGLES), np.divmod(np.arange(len(incident)), rows)
    along = np.exp(1j * np.pi * np.sin(np.radians(angles))[:, None] * column)
    powers = [
        (np.abs(along @ (np.exp(1j * np.pi * height * row)[:, None] * radiated)) ** 2).sum(axis=1) for height in heights
    ]
    return angles, np.max(powers, axis=0)


def _patterns(answer: dict[str, Complex], there: dict[str, Any], layout: dict[str, Any] | None, sides: Any) -> Chart:
    towards = np.empty((0, 3))
    if layout:
        towards = (there["users"] - np.ravel(layout["surface"])) * [1, 1, not layout["flat"]]
        towards /= np.linalg.norm(towards, axis=1, keepdims=True)
    sent = answer["precoder"], answer["precoder"]  # while each side is on
    if not np.isnan(answer["time_share"]):
        sent = slot_precoders(answer["precoder"], sides, len(sides) * int(there["user_antennas"]), answer["time_share"])
    rows, series, patterns = layout["surface_rows"] if layout else 1, [], []
    for side, (name, style) in enumerate(zip(SIDES, STYLES, strict=True)):
        own, incident = towards[sides[: len(towards)] == side], there["bs_ris"] @ sent[side]
        patterns.append(
            beam_pattern(answer[("reflect", "transmit")[side]], incident, rows, own[:, 2] if len(own) else np.zeros(1))
        )
        for index, angle in enumerate(np.degrees(np.arcsin(own[:, 0]))):
            marks = style._replace(dashes=DOTTED)
            series.append(_series(f"{name} users' directions", marks, [angle] * 2, [-RANGE_DB, 2], "line", not index))
    peak = max(power.max() for _, power in patterns) or 1.0
    for name, style, (angles, power) in zip(SIDES, STYLES, patterns, strict=True):
        level = 10 * np.log10(np.maximum(power / peak, 10 ** (-RANGE_DB / 10)))
        series.insert(0, replace(_series(f"{name} beam", style, angles, level, "line"), in_legend=bool(power.any())))
    return Chart("", "", "Angle from broadside (°)", "Power (dB from the peak)", series, title="Beam pattern")
