"""Paints the feeder. The window, a PNG and an SVG all come from here."""

import math
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from core.flow.results import Bools, Ints
from core.layout import Points
from gui.canvas.content.findings import SceneFindings
from gui.canvas.content.scene import Item, Scene
from gui.canvas.content.theme import Theme, blended
from gui.canvas.content.viewport import Viewport, inside
from gui.canvas.painting.annotation import MOST_OF_A_KIND, Annotator
from gui.canvas.painting.lettering import Mark
from gui.canvas.painting.shading import PHASES_TITLE, Shading, Stroke
from gui.canvas.painting.space import Space
from gui.canvas.painting.strokes import Lines, clipped, draw_look, thinned

# What appears once each bus has this many pixels to itself, along the line and across it.
DOTS_PX, SWITCHES_PX, LOADS_PX, NAMES_PX, VALUES_PX = 10, 4, 21, 28, 42
# Beyond this many sections in view, they are snapped to the pixel and the repeats dropped.
CROWD = 3000
FEW_DEVICES = 12


@dataclass(frozen=True, eq=False)
class Content:
    findings: SceneFindings
    shading: Shading
    theme: Theme
    points: Points  # the scene's, except while buses are being dragged
    selected: frozenset[Item] = frozenset()

    @property
    def scene(self) -> Scene:
        return self.findings.scene


@dataclass(frozen=True, eq=False)
class Painted:
    room_px: float = 0.0  # for each bus
    marks: list[Mark] = field(default_factory=list)


def paint(
    painter: QPainter, content: Content, viewport: Viewport, area: QRectF, draft: bool = False
) -> Painted:
    """A draft has the lines and the moves only, for a view that is moving."""
    scene, theme = content.scene, content.theme
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.fillRect(area, theme.paper)
    if not len(content.points):
        return Painted()
    corners, (ends, rows) = viewport.to_screen(scene.with_bends(content.points)), scene.pieces
    shown, lines = clipped(corners, ends, area.adjusted(-9, -9, 9, 9))
    pixels = corners[: len(content.points)]
    rows, visible = rows[shown], inside(pixels, area)
    share_px = math.sqrt(area.width() * area.height() / max(1, int(visible.sum())))
    room = min(_section_px(lines, scene.arrangement.step * viewport.scale), 0.75 * share_px)
    weight = _weight(pixels[visible])
    grain = 0.0 if len(rows) <= CROWD else 3.0 if draft else 1.0

    def draw(look: tuple[Stroke, ...], which: Bools, weight: float) -> None:
        part = lines[:, which]
        draw_look(painter, look, thinned(part, grain) if grain else part, weight)

    for colour, which in _halos(content, rows):
        draw((Stroke(colour, 9),), which, weight)
    chosen = np.array([item.number for item in content.selected if item.kind == "bus"], np.intp)
    chosen = chosen[visible[chosen]]
    size = 18 if len(chosen) <= MOST_OF_A_KIND else 9 * weight
    _dots(painter, pixels[chosen], theme.selected, size)
    if len(chosen) and chosen.min() == 0 and scene.feeder.source.bus:
        _dots(painter, pixels[:1], theme.selected, 27)
    looks = content.shading.section_look[rows]
    for number, look in enumerate(content.shading.looks):
        draw(look, looks == number, weight)
    if room >= DOTS_PX:
        _bus_dots(painter, content, pixels, visible, min(7.0, 2.5 + room / 9))
    for colour, buses in content.shading.site_dots:
        _dots(painter, pixels[buses[visible[buses]]], colour, min(9.0, 4 + room / 6))
    stops = np.array([stop.bus for stop in content.findings.stops.values()], np.intp)
    if len(stops := stops[visible[stops]]) > MOST_OF_A_KIND:  # too many for rings and numbers
        _dots(painter, pixels[stops], theme.move, 4)

    space = Space(area, viewport, lines[:, :0] if draft else lines)
    notes = Annotator(painter, content.findings, theme, space, corners, visible, content.selected)
    notes.source()
    notes.stop_rings()
    notes.doubts()
    if not draft:
        _annotate(notes, content, rows, visible, room)
    return Painted(room, notes.marks)


def _annotate(notes: Annotator, content: Content, rows: Ints, visible: Bools, room: float) -> None:
    scene, shading = content.scene, content.shading
    by_phase, buses = shading.title == PHASES_TITLE, np.flatnonzero(visible).tolist()
    few = sorted(content.selected) if len(content.selected) <= MOST_OF_A_KIND else []
    crowded = room < LOADS_PX and len(scene.devices) + len(scene.feeder.capacitors) > FEW_DEVICES
    notes.devices(("regulator", "transformer", "open"), crowded)
    if not crowded or room >= SWITCHES_PX:
        notes.devices(("switch",), crowded)
    if room >= LOADS_PX:
        notes.keep_clear(buses, 4)
    notes.stop_badges()
    notes.far_ties(crowded)
    notes.capacitors(crowded)
    named = [item.number for item in few if item.kind == "bus" and visible[item.number]]
    if room >= NAMES_PX:
        named = list(dict.fromkeys(named + buses))
    elif len(few) != 1:
        named = []
    if room >= VALUES_PX:  # several loads would take every place round their bus's name
        busy = np.bincount(scene.load_bus + 1, minlength=len(visible) + 1)[1:] > 1
        notes.bus_labels([bus for bus in named if busy[bus]], shading)
        named = [bus for bus in named if not busy[bus]]
    texts = notes.loads([item.number for item in few if item.kind == "load"], by_phase, insist=True)
    if room >= LOADS_PX:
        loads = np.flatnonzero(visible[scene.load_bus]).tolist()
        loads = loads[: 4 * len(buses) + MOST_OF_A_KIND]
        texts += notes.loads(loads, by_phase, insist=room >= VALUES_PX)
    notes.flags()
    notes.fault_labels()
    notes.doubt_labels()

    notes.bus_labels(named, shading)
    if room >= NAMES_PX:
        notes.section_labels(list(dict.fromkeys(rows.tolist())), shading)
        notes.load_labels(texts if by_phase else [], with_kw=room >= VALUES_PX)


def _weight(pixels: Points) -> float:
    """Lines get thinner as the buses in view crowd together."""
    if not len(pixels):
        return 1.0
    width, height = (max(100.0, float(np.ptp(axis))) for axis in pixels.T)
    return min(1.0, 0.45 + math.sqrt(width * height / len(pixels)) / 50)


def _section_px(lines: Lines, typical_px: float) -> float:
    """How long a typical section in view is."""
    if 0 < lines.shape[1] <= CROWD:  # out in the country, sections are longer than is typical
        typical_px = max(typical_px, float(np.median(np.hypot(*(lines[2:] - lines[:2])))))
    return typical_px


def _halos(content: Content, rows: Ints) -> list[tuple[QColor, Bools]]:
    """Under moved laterals, sections with a problem or in doubt, and the selection."""
    findings, theme = content.findings, content.theme
    moved = np.append(findings.frames, 0)[content.scene.fed_bus[rows]] > 0
    halos = [(blended(theme.move, theme.paper, 0.25), moved)]
    for colour, items in (
        (blended(theme.warning, theme.paper, 0.35), findings.problems),
        (blended(theme.doubt, theme.paper, 0.45), findings.doubted_laterals),
        (theme.selected, content.selected),
    ):
        marked = np.zeros(len(content.scene.is_open), bool)
        marked[[item.number for item in items if item.kind == "section"]] = True
        halos.append((colour, marked[rows]))
    return halos


def _bus_dots(
    painter: QPainter, content: Content, pixels: Points, visible: Bools, size: float
) -> None:
    """In the colour of the section that feeds the bus, so that they do not drown the lines."""
    shading, rows = content.shading, content.scene.feeding_row[visible]
    looks, pixels = np.append(shading.section_look, -1)[rows], pixels[visible]
    for number in np.unique(looks).tolist():
        plain = number < 0 or len(shading.looks[number]) > 1
        colour = content.theme.line if plain else shading.looks[number][0].colour
        _dots(painter, pixels[looks == number], colour, size)


def _dots(painter: QPainter, pixels: Points, colour: QColor, size: float) -> None:
    cap = Qt.PenCapStyle.RoundCap
    if len(pixels) > CROWD:
        pixels, cap = np.unique(np.rint(pixels / 3), axis=0) * 3, Qt.PenCapStyle.SquareCap
    painter.setPen(QPen(colour, size, Qt.PenStyle.SolidLine, cap))
    painter.drawPoints(QPolygonF(list(map(QPointF, *pixels.T.tolist(), strict=True))))
