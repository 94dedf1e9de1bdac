"""A one-line diagram in which no two straight sections cross.

Buses stand on a grid of columns and lanes. The main line runs to the right along one lane. Each
lateral leaves it upwards or downwards, just far enough to clear what is already there, and then
runs to the right in turn. Laterals are placed from the far end back, so none is in the way of a
later one's drop to the line.
"""

from dataclasses import dataclass
from operator import add

import numpy as np

from core.layout.forest import Forest, Points, Position, forest_of
from core.model import Feeder

COLUMN = 100.0
# Lanes close up, within these bounds, until the drawing is this many times wider than high.
LANE_RANGE = (30.0, 90.0)
ASPECT = 3.4


@dataclass(frozen=True, slots=True)
class _Outline:
    """How many lanes a branch takes in each of its columns, on each side of its own line."""

    outer: list[int]  # away from the line that it leaves
    inner: list[int]


def schematic_positions(feeder: Feeder) -> dict[str, Position]:
    forest = forest_of(feeder)
    return forest.named(schematic_points(feeder, forest))


def schematic_points(feeder: Feeder, forest: Forest) -> Points:
    if not forest.buses:
        return np.empty((0, 2))
    columns, lanes = _grid(feeder, forest)
    lane = COLUMN * max(columns) / ASPECT / max(1, max(lanes) - min(lanes))
    lane = round(min(max(lane, LANE_RANGE[0]), LANE_RANGE[1]))
    return np.column_stack([np.multiply(columns, COLUMN), np.multiply(lanes, lane)])


def _grid(feeder: Feeder, forest: Forest) -> tuple[list[int], list[int]]:
    parent, count = forest.parent, len(forest.buses)
    onward = _main_lines(feeder, forest)
    laterals: dict[int, list[int]] = {}
    for bus, above in enumerate(parent):
        if above >= 0 and onward[above] != bus:
            laterals.setdefault(above, []).append(bus)

    # Each bus's step from its parent, with lanes counted outwards from the parent's line.
    across, out = [1] * count, [0] * count
    outlines: dict[int, _Outline] = {}
    for head in reversed(range(count)):
        if parent[head] >= 0 and onward[parent[head]] == head:
            continue
        line = [head]
        while onward[line[-1]] >= 0:
            line.append(onward[line[-1]])
        outline = outlines[head] = _Outline([0] * len(line), [0] * len(line))
        for column in reversed(range(len(line))):
            if branches := laterals.get(line[column]):
                shapes = {branch: outlines.pop(branch) for branch in branches}
                hung = column == 0 and parent[head] >= 0
                for branch, step in _attach(outline, column, shapes, hung).items():
                    across[branch], out[branch] = step

    columns, lanes, outwards = [0] * count, [0] * count, [1] * count
    floor = 0
    for bus, above in enumerate(parent):
        if above < 0:  # islands stack up below the source's tree
            lanes[bus] = floor - max(outlines[bus].outer) if bus else 0
            floor = lanes[bus] - max(outlines[bus].inner) - 2
        else:
            columns[bus] = columns[above] + across[bus]
            lanes[bus] = lanes[above] + outwards[above] * out[bus]
            outwards[bus] = -outwards[above] if out[bus] < 0 else outwards[above]
    return columns, lanes


def _main_lines(feeder: Feeder, forest: Forest) -> list[int]:
    """For each bus, the child that carries its line on: most phases, then longest; or -1."""
    count = len(forest.buses)
    onward, length, best = [-1] * count, [0] * count, [(-1, 0)] * count
    for bus in reversed(range(count)):
        if (above := forest.parent[bus]) >= 0:
            section = feeder.sections[forest.row[bus]]
            claim = (0 if section.open else min(3, len(section.phases)), length[bus])
            if claim >= best[above]:
                best[above], onward[above], length[above] = claim, bus, length[bus] + 1
    return onward


def _attach(
    line: _Outline, column: int, shapes: dict[int, _Outline], hung: bool
) -> dict[int, tuple[int, int]]:
    """Adds one bus's laterals to its line's outline; gives each one's columns and lanes away.

    The two largest leave square to the line, and any more fan out to the next column. Where the
    line itself hangs from this bus, its own drop takes up the inner square place.
    """
    steps = {}
    free = [1] if hung else [1, -1]
    waiting = sorted(shapes, key=lambda branch: len(shapes[branch].outer))
    for number, branch in enumerate(waiting):
        shape = shapes[branch]
        square = len(waiting) - number <= len(free)
        first = column if square else column + 1
        span = slice(first, first + len(shape.outer))
        if (short := span.stop - len(line.outer)) > 0:
            line.outer.extend([0] * short)
            line.inner.extend([0] * short)
        needs = []
        for way in free if square else (1, -1):
            taken = (line.outer if way > 0 else line.inner)[span]
            needs.append((1 + max(map(add, taken, shape.inner, strict=False)), -way))
        lanes, side = min(needs)
        side = -side
        (line.outer if side > 0 else line.inner)[span] = [lanes + lane for lane in shape.outer]
        steps[branch] = (first - column, side * lanes)
        if square:
            free.remove(side)
    return steps
