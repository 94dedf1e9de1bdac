"""Places and draws symbols and labels, the most important first, as far as there is room."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from core.flow.results import Bools
from core.layout import Points
from gui.canvas.describe import change_of, load_kw, number, short_kw
from gui.canvas.findings import Findings, Stop
from gui.canvas.legend import write
from gui.canvas.scene import Item
from gui.canvas.shading import Shading
from gui.canvas.space import Box, Space
from gui.canvas.symbols import SYMBOLS, bold, symbol_colour
from gui.canvas.theme import Theme

# More of one kind than this could not be told apart, and would slow every frame.
MOST_OF_A_KIND = 250
MOST_STOPS_SPELT_OUT = 12
LONGEST_NAME = 24

_BELOW = ((1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0))
_ABOVE = ((1, -1), (-1, -1), (0, -1), (1, 0), (-1, 1), (1, 1), (0, 1), (-1, 0))
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))


@dataclass(frozen=True)
class Mark:
    """Something that was drawn for an element, and can be clicked."""

    item: Item
    box: Box
    role: str  # a key of SYMBOLS, "badge" or "label"
    text: str = ""


def beside(
    near: Box, width: float, height: float, ways: tuple[tuple[int, int], ...], *gaps: float
) -> Iterator[Box]:
    for gap in gaps:
        reach_x, reach_y = (near.width + width) / 2 + gap, (near.height + height) / 2 + gap
        for across, down in ways:
            yield Box(near.x + across * reach_x, near.y + down * reach_y, width, height)


class Annotator:
    def __init__(
        self,
        painter: QPainter,
        findings: Findings,
        theme: Theme,
        space: Space,
        pixels: Points,
        visible: Bools,
        selected: frozenset[Item],
    ) -> None:
        self.marks: list[Mark] = []
        self._painter, self._findings, self._theme = painter, findings, theme
        self._space, self._pixels, self._selected = space, pixels, selected
        self._visible = np.append(visible, False)  # so that bus -1 is out of view
        self._scene = findings.scene
        self._metrics = QFontMetricsF(theme.font)
        self._symbols: dict[Item, Box] = {}
        self._load_texts: dict[Item, tuple[str, str, QColor]] = {}

    def source(self) -> None:
        if self._scene.feeder.source.bus and self._visible[0]:
            item = Item("bus", 0)
            box = self._symbols[item] = self._space.claim(self._at(0, SYMBOLS["source"].size_px))
            self._symbol(item, "source", box)

    def stop_rings(self) -> None:
        for stop in self._shown_stops():
            box = self._space.claim(self._at(stop.bus, SYMBOLS["stop"].size_px - 2))
            self._symbols.setdefault(Item("bus", stop.bus), box)
            SYMBOLS["stop"].draw(self._painter, box.x, box.y, self._theme.move, self._theme)

    def stop_badges(self) -> None:
        painter, theme = self._painter, self._theme
        font, stops = bold(theme.font), self._shown_stops()
        metrics = QFontMetricsF(font)
        height = metrics.height() + 3
        for stop in stops:
            text = str(stop.number)
            if len(stops) <= MOST_STOPS_SPELT_OUT:
                text += f"  {change_of(stop.move)}"
            text_px = metrics.horizontalAdvance(text)
            size = max(height, text_px + 12 - 4 * text.isdigit()), height
            ring = self._at(stop.bus, 12)
            gaps = (3, 12, 24, 40, 60) if len(stops) <= 3 * MOST_STOPS_SPELT_OUT else (3,)
            box = self._space.take(beside(ring, *size, _ABOVE, *gaps)) or self._space.take(
                beside(ring, *size, _ABOVE, *gaps), over_lines=True
            )
            if box:
                self._leader(ring, box, theme.move, 6)
                painter.setPen(QPen(theme.paper, 1))
                painter.setBrush(theme.move)
                painter.drawRoundedRect(box.rect(), height / 2, height / 2)
                write(painter, text, box.x - text_px / 2, box.y, font, theme.paper)
                self.marks.append(Mark(stop.item, box, "badge", text))

    def keep_clear(self, buses: list[int], size_px: float) -> None:
        for x, y in self._pixels[buses].tolist():
            self._space.claim(Box(x, y, size_px, size_px))

    def devices(self, kinds: tuple[str, ...], insist: bool) -> None:
        """On their sections. With `insist`, beside one that has no room for its symbol."""
        sections = self._scene.feeder.sections
        rows = np.array(self._scene.devices, np.intp)
        ends = self._scene.forest.ends[rows]
        rows = rows[(ends >= 0).all(axis=1) & self._visible[ends].any(axis=1)]
        keyed = [
            (row, "open" if sections[row].open else sections[row].kind) for row in rows.tolist()
        ]
        for row, key in [pair for pair in keyed if pair[1] in kinds][:MOST_OF_A_KIND]:
            item, size = Item("section", row), SYMBOLS[key].size_px
            middle = self._anchor(item)
            box = self._space.take([Box(middle.x, middle.y, size, size)], over_lines=True)
            if box is None and insist:
                box = self._hang(middle, size, _ABOVE, self._theme.line, True)
            if box:
                self._symbols[item] = box
                self._symbol(item, key, box)

    def capacitors(self) -> None:
        banks, index = self._scene.feeder.capacitors, self._scene.forest.index
        rows = [row for row, bank in enumerate(banks) if self._visible[index.get(bank.bus, -1)]]
        for row in rows[:MOST_OF_A_KIND]:
            item = Item("capacitor", row)
            colour = self._theme.line if banks[row].on else self._theme.muted
            size = SYMBOLS["capacitor"].size_px
            if box := self._hang(self._anchor(item), size, _BELOW, colour, True):
                self._symbols[item] = box
                self._symbol(item, "capacitor", box, colour)

    def loads(self, rows: list[int], by_phase: bool, insist: bool) -> None:
        theme, findings = self._theme, self._findings
        for row in rows:
            item = Item("load", row)
            if item in self._symbols or not self._visible[self._scene.load_bus[row]]:
                continue
            load = findings.shown_load(row)
            phases, kw = load.phases, load_kw(load, findings.period)
            colour = theme.phases.get(phases, theme.line) if by_phase else theme.muted
            key = "generation" if kw < 0 else "load" if phases else "empty load"
            if box := self._hang(self._anchor(item), SYMBOLS[key].size_px, _BELOW, colour, insist):
                self._symbols[item] = box
                self._symbol(item, key, box, colour)
                self._load_texts[item] = phases, short_kw(kw), colour

    def flags(self) -> None:
        """Problem signs and locks, beside each element."""
        ways = _SIDES + _BELOW[:4]
        for key, (items, buses) in self._findings.flags.items():
            size = SYMBOLS[key].size_px
            for shown in np.flatnonzero(self._visible[buses])[:MOST_OF_A_KIND].tolist():
                near = self._anchor(items[shown])
                box = self._space.take(beside(near, size, size, ways, 2.5)) or self._space.take(
                    beside(near, size, size, ways, 2.5, 8), over_lines=True
                )
                if box:
                    self._symbol(items[shown], key, box)

    def bus_labels(self, buses: list[int], shading: Shading | None) -> None:
        """With `shading`, a voltage follows the name where both fit."""
        for bus in buses:
            item, name = Item("bus", bus), self._scene.forest.buses[bus]
            name = " ".join(name.split())
            texts = [name if len(name) <= LONGEST_NAME else f"{name[:12]}…{name[-10:]}"]
            if shading and shading.bus_look is not None and (value := _value(shading, bus)):
                texts.insert(0, f"{texts[0]}: {value}")
            self._label(item, texts, self._anchor(item), _ABOVE, self._theme.ink)

    def load_labels(self, with_kw: bool) -> None:
        for item, (phases, kw, colour) in self._load_texts.items():
            texts = [f"{phases} {kw}".lstrip()] * with_kw + [phases] * bool(phases)
            self._label(item, texts, self._symbols[item], _SIDES, colour)

    def section_labels(self, rows: list[int], shading: Shading) -> None:
        """The value that colours each section; or its phases, where they begin."""
        scene, forest = self._scene, self._scene.forest
        for row in rows:
            fed, phases = int(scene.fed_bus[row]), scene.feeder.sections[row].phases
            if fed < 0 or scene.is_open[row] or shading.bus_look is not None:
                continue
            colour = self._theme.muted
            if shading.measure:
                text = _value(shading, fed)
            else:
                above = forest.row[forest.parent[fed]]
                begins = phases != (scene.feeder.sections[above].phases if above >= 0 else "ABC")
                text = self._findings.shown_phases(phases, fed)[:3] * begins
                colour = self._theme.phases.get(text, colour)
            if text:
                item = Item("section", row)
                self._label(item, [text], self._anchor(item), _SIDES[::-1], colour)

    def _shown_stops(self) -> list[Stop]:
        stops = [stop for stop in self._findings.stops.values() if self._visible[stop.bus]]
        return stops if len(stops) <= MOST_OF_A_KIND else []

    def _at(self, bus: int, size: float) -> Box:
        x, y = self._pixels[bus].tolist()
        return Box(x, y, size, size)

    def _anchor(self, item: Item) -> Box:
        """The element's own symbol, or else the spot that it stands on."""
        if box := self._symbols.get(item):
            return box
        buses = self._scene.buses_of(item)
        if len(buses) == 1:
            return self._symbols.get(Item("bus", buses[0])) or self._at(buses[0], 5)
        x, y = ((self._pixels[buses[0]] + self._pixels[buses[1]]) / 2).tolist()
        return Box(x, y, 4, 4)

    def _hang(
        self, near: Box, size: float, ways: tuple[tuple[int, int], ...], ink: QColor, insist: bool
    ) -> Box | None:
        box = self._space.take(beside(near, size, size, ways, 2.5))
        if box is None and insist:
            box = self._space.take(beside(near, size, size, ways, 14)) or self._space.take(
                beside(near, size, size, ways, 2.5, 14, 26), over_lines=True
            )
        if box:
            self._leader(near, box, ink, near.width / 2)
        return box

    def _leader(self, start: Box, stop: Box, colour: QColor, gap_px: float) -> None:
        across, down = stop.x - start.x, stop.y - start.y
        share = gap_px / math.hypot(across, down)
        self._painter.setPen(QPen(colour, 1))
        self._painter.drawLine(
            QLineF(start.x + across * share, start.y + down * share, stop.x, stop.y)
        )

    def _symbol(self, item: Item, key: str, box: Box, colour: QColor | None = None) -> None:
        painter, theme = self._painter, self._theme
        if item in self._selected and key not in ("lock", "problem", "source"):
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.selected)
            painter.drawEllipse(QPointF(box.x, box.y), box.width / 2 + 4, box.height / 2 + 4)
        SYMBOLS[key].draw(painter, box.x, box.y, colour or symbol_colour(key, theme), theme)
        self.marks.append(Mark(item, box, key))

    def _label(
        self,
        item: Item,
        texts: list[str],
        near: Box,
        ways: tuple[tuple[int, int], ...],
        colour: QColor,
    ) -> None:
        """The first of `texts` that fits. A selected element's may lie over lines."""
        font, height = self._theme.font, self._theme.font.pixelSize() - 1
        for text in texts:
            width = self._metrics.horizontalAdvance(text)
            box = self._space.take(beside(near, width, height, ways, 2.5))
            if box is None and item in self._selected and len(self._selected) == 1:
                box = self._space.take(beside(near, width, height, ways, 2.5, 9), over_lines=True)
                if box:
                    self._painter.fillRect(box.rect(), self._theme.paper)
            if box:
                write(self._painter, text, box.x - width / 2, box.y, font, colour)
                self.marks.append(Mark(item, box, "label", text))
                return


def _value(shading: Shading, bus: int) -> str:
    if shading.measure is None or shading.values is None or math.isnan(shading.values[bus]):
        return ""
    unit = "" if shading.bus_look is not None else shading.measure.unit.split()[0]
    return f"{number(shading.values[bus], shading.measure.decimals)} {unit}".rstrip()
