"""The overview and the local maps, cut down to what paper can show so that they can be kept."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from core.flow import Network
from core.layout import Position, geographic_positions, schematic_positions
from core.layout.forest import forest_of
from core.layout.geographic import coordinates
from core.orders.order import Line, Map, Mark

GRID = 1000
OVERVIEW_BUSES = 1500
OVERVIEW_STEP = 4  # a shorter stretch of line is not drawn on its own
LOCAL_HEIGHT = 720
LOCAL_BUSES = 150
NEIGHBOURS = 6  # a local map reaches about this many buses
LABELS = 10
M_PER_DEGREE = 111_200


class Atlas:
    """The place of each bus in tree order: by its coordinates if possible, else schematic."""

    def __init__(self, network: Network, hand_placed: Mapping[str, Position]) -> None:
        feeder, self._tree, self._parent = network.feeder, network.tree, network.parent
        self._located = self._coordinates(network)
        places = geographic_positions(feeder)
        self._to_scale = places is not None
        self._north_up = self._to_scale and feeder.geographic
        if places is None:
            usable = {bus: at for bus, at in hand_placed.items() if math.isfinite(sum(at))}
            places = schematic_positions(feeder) | usable
        self._points = np.array([places[bus] for bus in self._tree.buses], float)

    @staticmethod
    def _coordinates(network: Network) -> dict[str, Position]:
        feeder = network.feeder
        known = {b.name: (b.x, b.y) for b in feeder.buses if b.x is not None and b.y is not None}
        if (0, 0) in known.values():  # what exports write for "not known"
            forest = forest_of(feeder)
            points = coordinates(feeder, forest)
            for name in [name for name, at in known.items() if at == (0, 0)]:
                if feeder.geographic or points is None or np.isnan(points[forest.index[name], 0]):
                    del known[name]
        return known

    def position(self, bus: str) -> Position | None:
        return self._located.get(bus)

    def overview(self, stops: list[int]) -> Map:
        low, size = self._points.min(axis=0), np.ptp(self._points, axis=0)
        unit = float(size.max()) / GRID or 1.0
        units = np.array([unit, unit])
        if not self._to_scale:  # a schematic may be stretched to fill the frame
            units = np.where(size > 0, size / (GRID, GRID / 2), 1.0)
        grid = np.rint((self._points - low) / units).astype(int)
        shown = self._longest_reaching(grid)
        for bus in stops:
            while bus > 0 and not shown[bus]:
                shown[bus], bus = True, self._tree.parent[bus]
        marks = [_mark("source", grid[0], "Feeder head")]
        marks += [_mark("stop", grid[bus], str(n)) for n, bus in enumerate(stops, 1)]
        lines = self._lines(grid, np.flatnonzero(shown).tolist(), range(0), OVERVIEW_STEP)
        width, height = np.maximum(grid.max(axis=0), 1).tolist()
        caption = self._caption(estimated=False)
        if not shown[1:].all():
            caption += " Short branches are left out."
        return Map(width, height, lines, tuple(marks), caption.strip(), self._grid_m(unit))

    def local(self, stop: int, number: int, interrupted: range) -> Map:
        offset = self._points - self._points[stop]
        half = np.array([GRID, LOCAL_HEIGHT]) / 2
        reach = (np.abs(offset) / half).max(axis=1)  # the unit at which a bus meets the frame
        apart = np.sort(reach[reach > 0])
        unit = 1.3 * float(apart[:NEIGHBOURS][-1]) if len(apart) else 1.0
        grid = np.rint(np.clip(offset / unit + half, -1e8, 1e8)).astype(int)

        ends = np.stack([grid, grid[np.maximum(self._parent, 0)]])
        crossing = ((ends.max(axis=0) >= 0) & (ends.min(axis=0) <= 2 * half)).all(axis=1)
        nearness = np.minimum(reach, reach[np.maximum(self._parent, 0)])
        near = [bus for bus in np.argsort(nearness, kind="stable").tolist() if crossing[bus]]
        lines = self._lines(grid, sorted(near[:LOCAL_BUSES]), interrupted, 0)

        upstream = stop
        while upstream > 0 and reach[upstream] < unit / 20:  # switches have no length
            upstream = self._tree.parent[upstream]
        marks = [_mark("stop", grid[stop], str(number))]
        if reach[upstream] >= unit / 20:
            marks.append(_mark("upstream", grid[upstream], ""))
        for bus in np.argsort(reach, kind="stable")[:LABELS].tolist():
            if reach[bus] < unit and bus != stop:
                kind = "bus" if bus else "source"
                marks.append(_mark(kind, grid[bus], self._tree.buses[bus]))
        caption = self._caption(estimated=self.position(self._tree.buses[stop]) is None)
        return Map(GRID, LOCAL_HEIGHT, lines, tuple(marks), caption, self._grid_m(unit))

    def _caption(self, estimated: bool) -> str:
        if not self._to_scale:
            return "Schematic, not to scale."
        return "This bus's position is a guess." if estimated else ""

    def _grid_m(self, unit: float) -> float | None:
        return unit * M_PER_DEGREE if self._north_up else None

    def _longest_reaching(self, grid: np.ndarray) -> np.ndarray:
        """Flags the buses on the longest branches, whole, as many as an overview can show."""
        parent = self._tree.parent
        shown = np.ones(len(parent), bool)
        if len(parent) > OVERVIEW_BUSES:
            length = np.hypot(*(grid - grid[np.maximum(self._parent, 0)]).T).tolist()
            reach, onward = list(length), [0] * len(parent)
            for bus in range(len(parent) - 1, 0, -1):
                above = parent[bus]
                if reach[bus] + length[above] >= reach[above]:
                    reach[above], onward[above] = reach[bus] + length[above], bus
            for bus in range(1, len(parent)):
                if onward[parent[bus]] == bus:
                    reach[bus] = reach[parent[bus]]
            shown = np.array(reach) >= max(sorted(reach)[-OVERVIEW_BUSES], 1)
        return shown

    def _lines(
        self, grid: np.ndarray, buses: Iterable[int], interrupted: range, step: int
    ) -> tuple[Line, ...]:
        """The sections that feed `buses`, which are in tree order, joined end to end."""
        tree, places = self._tree, grid.tolist()
        runs: list[tuple[tuple[int, bool], list[list[int]]]] = []
        ending_at: dict[tuple[int, tuple[int, bool]], list[list[int]]] = {}
        for bus in filter(None, buses):
            look = len(tree.phases[bus]), bus in interrupted
            run = ending_at.pop((tree.parent[bus], look), None)
            if run is None:
                run = [places[tree.parent[bus]]]
                runs.append((look, run))
            if len(run) > 1 and _needless(run[-2], run[-1], places[bus], step):
                run.pop()
            run.append(places[bus])
            ending_at[bus, look] = run
        return tuple(
            Line(tuple(value for point in run for value in point), *look)
            for look, run in runs
            if len(run) > 2 or run[0] != run[1]
        )


def _mark(kind: str, at: np.ndarray, label: str) -> Mark:
    return Mark(kind, int(at[0]), int(at[1]), label)


def _needless(a: list[int], b: list[int], c: list[int], step: int) -> bool:
    """Whether the line from a to c looks the same without b."""
    return math.dist(a, b) <= step or math.dist(a, b) + math.dist(b, c) - math.dist(a, c) < 1e-9
