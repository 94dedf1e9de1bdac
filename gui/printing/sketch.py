"""The wiring of a site as found and as it is to be left, and the QR code of its place."""

from itertools import groupby

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from core.orders.order import Step
from gui.colours import PHASE_DASHES, phase_colour
from gui.printing.blocks import CENTRE, INK, MUTED, SHADE, WHITE, Block, pen, stack, text

_WIRE_Y = {"A": 22.0, "B": 37.0, "C": 52.0}
_BOX_Y, _BOX_HEIGHT = 67.0, 25.0
_ARROW = 20.0
_QUIET_MODULES = 4


def wiring_sketch(step: Step, width: float) -> Block:
    side = (width - _ARROW) / 2

    def paint(painter: QPainter) -> None:
        _side(step, "FROM", step.leads, side).paint_at(painter, 0, 0)
        _side(step, "TO", step.leads_after, side).paint_at(painter, side + _ARROW, 0)
        x, y = side + _ARROW / 2, _BOX_Y + _BOX_HEIGHT / 2
        outline = ((-7, -2), (1, -2), (1, -6), (8, 0), (1, 6), (1, 2), (-7, 2))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(INK))
        painter.drawPolygon([QPointF(x + dx, y + dy) for dx, dy in outline])

    caption = text("Phases are not drawn in their places on the pole.", width, 6.5, colour=MUTED)
    return stack([Block(_BOX_Y + _BOX_HEIGHT, paint, width), caption], 5.5)


def _side(step: Step, title: str, leads: str, width: float) -> Block:
    left = 12.0
    box = QRectF(left, _BOX_Y, width - left - 2, _BOX_HEIGHT)
    lead_x = [box.center().x() + 20 * (k - (len(leads) - 1) / 2) for k in range(len(leads))]

    def paint(painter: QPainter) -> None:
        heading = text(f"{title}  {'-'.join(leads)}", box.width(), 9, True, align=CENTRE)
        heading.paint_at(painter, left, 0)
        for phase, y in _WIRE_Y.items():
            if phase in step.available:
                text(phase, left, 9.5, True).paint_at(painter, 1, y - 6)
                painter.setPen(
                    pen(phase_colour(phase, False).darker(115), 1.3, PHASE_DASHES[phase])
                )
                painter.drawLine(QPointF(left, y), QPointF(box.right(), y))
        for x, phase, first in zip(lead_x, leads, step.leads, strict=False):
            _lead(painter, x, _WIRE_Y.get(phase, 0), moved=first in step.move.old)
        painter.setPen(pen(INK, 0.8))
        painter.setBrush(QColor(SHADE))
        painter.drawRect(box)
        name_y = _BOX_Y + 7
        if len(leads) > 1:
            name_y += 5
            for number, x in enumerate(lead_x, 1):
                text(str(number), 12, 8, True, align=CENTRE).paint_at(painter, x - 6, _BOX_Y + 1)
        name = text(step.apparatus.capitalize(), box.width(), 8, align=CENTRE)
        name.paint_at(painter, left, name_y)

    return Block(box.bottom(), paint)


def _lead(painter: QPainter, x: float, y: float, moved: bool) -> None:
    # A gap on either side shows that the lead passes the lower wires without touching them.
    painter.setPen(pen(WHITE, 8))
    painter.drawLine(QPointF(x, y + 5), QPointF(x, _BOX_Y))
    painter.setPen(pen(INK, 2.4 if moved else 0.8))
    painter.drawLine(QPointF(x, y), QPointF(x, _BOX_Y))
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(INK))
    radius = 3.8 if moved else 2.4
    painter.drawEllipse(QPointF(x, y), radius, radius)


def qr_code(content: str, size: float) -> Block:
    import segno

    matrix = segno.make(content, error="m", micro=False).matrix
    module = size / (len(matrix) + 2 * _QUIET_MODULES)
    path = QPainterPath()
    for y, row in enumerate(matrix, _QUIET_MODULES):
        x = _QUIET_MODULES
        for dark, run in groupby(row):
            length = len(list(run))
            if dark:
                path.addRect(x * module, y * module, length * module, module)
            x += length
    path.setFillRule(Qt.FillRule.WindingFill)
    return Block(size, lambda painter: painter.fillPath(path, QColor(INK)), size)
