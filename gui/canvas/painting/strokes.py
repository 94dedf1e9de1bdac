"""Draws many sections at once: clipped to the view, thinned to the pixel, one call a pen."""

from itertools import pairwise

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from core.flow.results import Floats, Ints
from core.layout import Points
from gui.canvas.painting.shading import Look

Lines = Floats  # [4, line]: x and y of one end, then of the other, in pixels
MOST_CHAINED = 1000


def clipped(pixels: Points, ends: Ints, area: QRectF) -> tuple[Ints, Lines]:
    """Which of the lines between these buses show in `area`, and the parts of them that do."""
    x, y = np.ascontiguousarray(pixels.T)
    side = (x < area.left()) | (x > area.right()) << 1 | (y < area.top()) << 2
    side = side | (y > area.bottom()) << 3
    start, stop = ends.T
    shown = np.flatnonzero((side[start] & side[stop]) == 0)
    start, stop = start[shown], stop[shown]
    lines = np.array([x[start], y[start], x[stop], y[stop]])
    cut = np.flatnonzero(side[start] | side[stop])
    if not len(cut):
        return shown, lines

    # A dashed line a million pixels long would be worked out dash by dash.
    origin, along = lines[:2, cut], lines[2:, cut] - lines[:2, cut]
    safe = np.where(along == 0, 1e-9, along)
    near = (np.array([[area.left()], [area.top()]]) - origin) / safe
    far = (np.array([[area.right()], [area.bottom()]]) - origin) / safe
    enter = np.minimum(near, far).max(axis=0).clip(0, None)
    leave = np.maximum(near, far).min(axis=0).clip(None, 1)
    lines[:2, cut], lines[2:, cut] = origin + along * enter, origin + along * leave
    missed = cut[enter > leave]
    return np.delete(shown, missed), np.delete(lines, missed, axis=1)


def thinned(lines: Lines, grain_px: float) -> Lines:
    """With ends snapped to a grid, less the lines that then vanish or repeat. Joins stay joined."""
    cells = np.rint(lines / grain_px).astype(np.int64)
    cells = cells[:, (cells[0] != cells[2]) | (cells[1] != cells[3])] + 2**10
    keys = np.sort(cells[0] << 45 | cells[1] << 30 | cells[2] << 15 | cells[3])
    keys = keys[np.diff(keys, prepend=-1) != 0]
    cells = np.array([keys >> 45, keys >> 30, keys >> 15, keys]) & (2**15 - 1)
    snapped: Lines = (cells - 2**10) * float(grain_px)
    return snapped


def draw_look(painter: QPainter, look: Look, lines: Lines, weight: float = 1.0) -> None:
    """`weight` thins the pens for a crowded view."""
    for stroke in look if lines.shape[1] else ():
        shifted = lines
        if stroke.offset:
            along = lines[2:] - lines[:2]
            along = along / np.hypot(*along).clip(1e-9, None) * stroke.offset * weight
            shifted = lines + np.array([-along[1], along[0], -along[1], along[0]])
        solid = stroke.dash == Qt.PenStyle.SolidLine
        cap = Qt.PenCapStyle.SquareCap if solid else Qt.PenCapStyle.FlatCap
        width = stroke.width * weight
        # Qt draws a pen of one pixel three times as fast as one a little wider.
        pen = QPen(stroke.colour, width if width > 1.25 else 1, stroke.dash, cap)
        if not solid:  # Qt's own gaps are so wide that a phase would look fainter than the others
            pen.setDashPattern([part for dash in pen.dashPattern()[::2] for part in (dash, 1)])
        painter.setPen(pen)
        if solid or lines.shape[1] > MOST_CHAINED:
            painter.drawLines(list(map(QLineF, *shifted.tolist(), strict=True)))
            continue
        # Each line starts its dashes afresh, so a run of short ones would look solid.
        breaks = np.flatnonzero((lines[:2, 1:] != lines[2:, :-1]).any(axis=0)) + 1
        starts = list(map(QPointF, *shifted[:2].tolist(), strict=True))
        xs, ys = shifted[2:].tolist()
        for first, end in pairwise([0, *breaks.tolist(), len(starts)]):
            painter.drawPolyline([*starts[first:end], QPointF(xs[end - 1], ys[end - 1])])
