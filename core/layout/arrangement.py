"""One view's positions: those placed by hand, then coordinates, then the automatic layout."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from core.layout.forest import Forest, Points, Position, forest_of
from core.layout.geographic import coordinates, stretch
from core.layout.placing import completed, crossing, distances, typical_length
from core.layout.schematic import LANE_RANGE
from core.model import Feeder

SCHEMATIC, GEOGRAPHIC = "schematic", "geographic"
# An edit that adds more sections than this gets a new schematic.
MOST_FITTED_IN = 20


@dataclass(frozen=True, eq=False)
class Arrangement:
    feeder: Feeder
    forest: Forest
    view: str
    placed: Mapping[str, Position]  # by hand; on a map, in the feeder's own coordinates
    points: Points
    step: float  # a typical section's length
    coordinates: Points | None  # as entered; None where they make no map
    stretch: Points  # from `placed` to `points`
    carried_over: bool = False  # from the drawing before an edit, so not what a new one would be

    def pinned(self, moved: Mapping[str, Position]) -> dict[str, Position]:
        """Hand positions that put `moved` there and hold all other buses where they are drawn."""
        places = dict(self.placed)
        loose = ~np.fromiter(map(places.__contains__, self.forest.buses), bool)
        if self.view == GEOGRAPHIC and self.coordinates is not None:
            loose &= np.isnan(self.coordinates[:, 0])
        names = [self.forest.buses[bus] for bus in np.flatnonzero(loose).tolist()]
        xs, ys = (self.points[loose] / self.stretch).T.tolist()
        places.update(zip(names, zip(xs, ys, strict=True), strict=True))
        across, up = self.stretch.tolist()
        return places | {name: (x / across, y / up) for name, (x, y) in moved.items()}


def arrange(
    feeder: Feeder,
    view: str,
    schematic: Mapping[str, Position],
    geographic: Mapping[str, Position],
    previous: Arrangement | None = None,
) -> Arrangement:
    """With `previous`, buses stay where they were unless the schematic would get a crossing."""
    if previous and _same_connections(previous.feeder, feeder):
        forest = previous.forest
    else:
        forest = forest_of(feeder)
    same_buses = (
        previous is not None
        and previous.forest is forest
        and previous.feeder.buses is feeder.buses
        and previous.feeder.geographic == feeder.geographic
    )
    located = previous.coordinates if previous and same_buses else coordinates(feeder, forest)
    view = GEOGRAPHIC if located is not None and view != SCHEMATIC else SCHEMATIC
    placed = geographic if view == GEOGRAPHIC else schematic
    if previous and same_buses and previous.view == view and previous.placed is placed:
        return replace(previous, feeder=feeder, carried_over=True)

    known, scale, kept = forest.points(placed), np.ones(2), None
    if view == GEOGRAPHIC and located is not None:
        scale = stretch(feeder, located)
        known = np.where(np.isnan(known), located, known) * scale
    elif previous and previous.view == view and not placed and not previous.placed:
        kept = _fitted_in(previous, feeder, forest)
    points = completed(feeder, forest, known) if kept is None else kept
    step = typical_length(forest, points)
    return Arrangement(feeder, forest, view, placed, points, step, located, scale, kept is not None)


def _same_connections(old: Feeder, new: Feeder) -> bool:
    if old.source.bus != new.source.bus or len(old.sections) != len(new.sections):
        return False
    if old.buses is not new.buses and [b.name for b in old.buses] != [b.name for b in new.buses]:
        return False
    return old.sections is new.sections or all(
        a is b or (a.from_bus, a.to_bus, a.open) == (b.from_bus, b.to_bus, b.open)
        for a, b in zip(old.sections, new.sections, strict=True)
    )


def _fitted_in(previous: Arrangement, feeder: Feeder, forest: Forest) -> Points | None:
    """The previous schematic with a small edit worked in, or None where that cannot be tidy."""
    old = previous.forest
    if old.parent == forest.parent and old.row == forest.row:  # at most the names changed
        return previous.points
    was: NDArray[np.intp] = np.fromiter(map(old.index.get, forest.buses, repeat(-1)), np.intp)
    if not old.buses or (was < 0).sum() * 4 > (was >= 0).sum() or was[:1].tolist() != [0]:
        return None
    parent = np.array(forest.parent)
    same_parent = (was >= 0) & (was[parent] >= 0) & (np.array(old.parent)[was] == was[parent])
    fresh = np.flatnonzero(~same_parent & (parent >= 0))
    if max(len(fresh), int((was < 0).sum())) > MOST_FITTED_IN:
        return None
    points = completed(feeder, forest, np.where(was[:, None] < 0, np.nan, previous.points[was]))
    above = points[np.where(parent < 0, np.arange(len(parent)), parent)]
    for bus in fresh.tolist():
        p, q = points[bus], above[bus]
        in_the_way = distances(points, p[None], q[None]) < LANE_RANGE[0] / 4
        if in_the_way.sum() > 2 or crossing(p, q, points, above).any():
            return None
    return points
