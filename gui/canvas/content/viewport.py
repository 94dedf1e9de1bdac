"""Which part of the drawing is on show, and how large."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from core.flow.results import Bools
from core.layout import Points, Position


@dataclass(frozen=True)
class Viewport:
    """The drawing's y points up and the screen's down."""

    scale: float = 1.0  # pixels for one unit of the drawing
    left: float = 0.0  # where the drawing's origin is, in pixels
    top: float = 0.0

    def to_screen(self, points: Points) -> Points:
        pixels = np.empty_like(points)
        pixels[..., 0] = self.left + points[..., 0] * self.scale
        pixels[..., 1] = self.top - points[..., 1] * self.scale
        return pixels

    def to_drawing(self, pixel: QPointF) -> Position:
        return (pixel.x() - self.left) / self.scale, (self.top - pixel.y()) / self.scale

    def panned(self, by: QPointF) -> Viewport:
        return Viewport(self.scale, self.left + by.x(), self.top + by.y())

    def zoomed(self, scale: float, about: QPointF) -> Viewport:
        return showing(self.to_drawing(about), about, scale)


def showing(position: Position, pixel: QPointF, scale: float) -> Viewport:
    return Viewport(scale, pixel.x() - position[0] * scale, pixel.y() + position[1] * scale)


def fitting(points: Points, area: QRectF, largest_scale: float) -> Viewport:
    if not len(points):
        return showing((0, 0), area.center(), largest_scale)
    low, high = points.min(axis=0), points.max(axis=0)
    rooms = (max(area.width(), 10), max(area.height(), 10))
    scales = [room / span for room, span in zip(rooms, (high - low).tolist(), strict=True) if span]
    x, y = ((low + high) / 2).tolist()
    return showing((x, y), area.center(), min([largest_scale, *scales]))


def inside(pixels: Points, area: QRectF) -> Bools:
    x, y = pixels[:, 0], pixels[:, 1]
    return (x >= area.left()) & (x <= area.right()) & (y >= area.top()) & (y <= area.bottom())
