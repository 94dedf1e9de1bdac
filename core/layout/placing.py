"""Finds places for the buses that have none, leaving the others where they are."""

import math

import numpy as np
from numpy.typing import NDArray

from core.layout.forest import Forest, Points
from core.layout.schematic import COLUMN, schematic_points
from core.model import Feeder

# Up to this many loose buses each get a search for a clear spot; more are hung as tidy branches.
MOST_SEARCHED = 40
# The room around a new section, as a share of its length.
CLEAR_ENOUGH = 0.35

# Steps to try from a bus, in typical section lengths: square to the grid first.
_STEPS = np.array(
    [
        (x * reach, y * reach)
        for reach in (1.0, 0.5, 0.25)
        for x, y in (
            *((1, 0), (0, -0.6), (0, 0.6), (0.7, -0.5), (0.7, 0.5), (-0.7, -0.5), (-0.7, 0.5)),
            *((-1, 0), (0.35, -0.7), (0.35, 0.7), (-0.35, -0.7), (-0.35, 0.7)),
        )
    ]
)


def completed(feeder: Feeder, forest: Forest, known: Points) -> Points:
    """`known` with its gaps filled: between known buses where it can, else beside the parent."""
    missing = np.flatnonzero(np.isnan(known[:, 0])).tolist()
    if not missing:
        return known
    if len(missing) == len(known):
        return schematic_points(feeder, forest)
    points, step = known.copy(), typical_length(forest, known)
    loose = _interpolate(forest, points, missing, step)
    if len(loose) > MOST_SEARCHED:
        _hang(forest, points, loose, schematic_points(feeder, forest) * (step / COLUMN), step)
        return points
    left, floor = np.nanmin(points, axis=0)
    for bus in loose:
        if forest.parent[bus] >= 0:
            points[bus] = spot_beside(forest, points, forest.parent[bus], step)
        else:
            floor -= step
            points[bus] = left, floor
    return points


def typical_length(forest: Forest, points: Points) -> float:
    """The median drawn length of a section."""
    ends = forest.ends[np.minimum(*forest.ends.T) >= 0]
    lengths = np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)
    lengths = lengths[lengths > 0]
    if len(lengths):
        return float(np.partition(lengths, len(lengths) // 2)[len(lengths) // 2])
    placed = points[~np.isnan(points[:, 0])]
    extent = float(np.ptp(placed, axis=0).max()) if len(placed) else 0.0
    return extent / math.sqrt(len(points)) if extent else COLUMN


def spot_beside(forest: Forest, points: Points, bus: int, step: float) -> Points:
    """Where a new section from `bus` can end, clear of other buses and sections if any spot is."""
    ends = forest.ends[np.minimum(*forest.ends.T) >= 0]
    around = (points - points[bus]) / step
    a, b = around[ends[:, 0]], around[ends[:, 1]]
    near = distances(np.zeros(2), a, b) < 2
    lone = around[np.hypot(*around.T) < 2]
    a, b = np.concatenate([a[near], lone]), np.concatenate([b[near], lone])

    def clearance(spot: Points) -> float:
        if crossing(np.zeros(2), spot, a, b).any():
            return 0.0
        room = min(distances(spot, a, b).min(), 2 * distances(spot / 2, a, b).min())
        return float(room / np.hypot(*spot))

    way = next((way for way in _STEPS if clearance(way) >= CLEAR_ENOUGH), None)
    spot: Points = points[bus] + step * (max(_STEPS, key=clearance) if way is None else way)
    return spot


def distances(point: Points, a: Points, b: Points) -> Points:
    """From one point to each segment a–b, or from each point to one segment."""
    (along_x, along_y), (x, y) = (b - a).T, (point - a).T
    squared = along_x**2 + along_y**2
    share = np.clip((x * along_x + y * along_y) / np.where(squared > 0, squared, 1), 0, 1)
    found: Points = np.hypot(x - along_x * share, y - along_y * share)
    return found


def crossing(p: Points, q: Points, a: Points, b: Points) -> NDArray[np.bool_]:
    """Which segments a–b the segment p–q passes through. Touching is not crossing."""

    def turn(start: Points, stop: Points, point: Points) -> Points:
        along, offset = stop - start, point - start
        return along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]

    return (turn(p, q, a) * turn(p, q, b) < 0) & (turn(a, b, p) * turn(a, b, q) < 0)


def _interpolate(forest: Forest, points: Points, missing: list[int], step: float) -> list[int]:
    """Spaces out the buses that have a known one below them, and returns the rest."""
    parent = forest.parent
    unknown = set(missing)
    nearest: dict[int, tuple[int, int]] = {}  # sections down to a known bus, and that bus
    for bus in reversed(range(len(parent))):
        if parent[bus] in unknown and (bus not in unknown or bus in nearest):
            hops, target = nearest.get(bus, (0, bus))
            found = hops + 1, target
            nearest[parent[bus]] = min(nearest.get(parent[bus], found), found)
    for bus in sorted(nearest):
        hops, target = nearest[bus]
        if parent[bus] < 0:
            points[bus] = points[target] - (step * min(hops, 3), 0)
        else:
            points[bus] = (points[parent[bus]] * hops + points[target]) / (hops + 1)
    return [bus for bus in missing if bus not in nearest]


def _hang(forest: Forest, points: Points, loose: list[int], tidy: Points, step: float) -> None:
    """Gives each loose branch the shape it has in the schematic."""
    left, floor = np.nanmin(points, axis=0)
    anchors: dict[int, int] = {}
    for bus in loose:
        anchors[bus] = anchors.get(forest.parent[bus], forest.parent[bus])
    buses, anchor = np.array(loose), np.array(list(anchors.values()))
    points[buses] = points[anchor] + tidy[buses] - tidy[anchor]
    if len(islands := buses[anchor < 0]):
        points[islands] = tidy[islands] + (left, floor - step - tidy[islands, 1].max())
