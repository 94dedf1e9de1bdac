"""Every bus of a feeder, valid or not, hung from the source or from the root of its island."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from core.model import Feeder
from core.model.validation import LARGEST_VALUE

Position = tuple[float, float]
Points = NDArray[np.float64]  # [bus, 2]; NaN where a bus has no place yet


@dataclass(frozen=True, eq=False)
class Forest:
    """A bus comes after its parent. An open section is a parent's only where no closed one is."""

    buses: list[str]
    index: dict[str, int]
    parent: list[int]  # -1 for the source and the roots of islands
    row: list[int]  # of the section to the parent, in feeder.sections; -1 for a root
    ends: NDArray[np.intp]  # [section, 2]: its from and to bus; -1 for a blank

    def named(self, points: Points) -> dict[str, Position]:
        places = zip(points[:, 0].tolist(), points[:, 1].tolist(), strict=True)
        return dict(zip(self.buses, places, strict=True))

    def points(self, positions: Mapping[str, Position]) -> Points:
        """Positions that are absent or no usable number come back as NaN."""
        if not positions:
            return np.full((len(self.buses), 2), np.nan)
        places = map(positions.get, self.buses, repeat((np.nan, np.nan)))
        points = np.fromiter(chain.from_iterable(places), np.float64).reshape(-1, 2)
        points[~(np.abs(points) <= LARGEST_VALUE).all(axis=1)] = np.nan
        return points

    def path_to_root(self, bus: int) -> list[int]:
        path = []
        while bus >= 0:
            path.append(bus)
            bus = self.parent[bus]
        return path


def forest_of(feeder: Feeder) -> Forest:
    sections = feeder.sections
    starts, stops = [s.from_bus for s in sections], [s.to_bus for s in sections]
    rows_at: dict[str, list[int]] = {
        name: [] for name in (feeder.source.bus, *starts, *stops, *(b.name for b in feeder.buses))
    }
    for number in reversed(range(len(sections))):
        rows_at[starts[number]].append(number)
        rows_at[stops[number]].append(number)

    index: dict[str, int] = {}
    parent: list[int] = []
    row: list[int] = []
    fed = set(stops)
    # An island reads best from a bus that no section runs to.
    for root in chain([feeder.source.bus], (name for name in rows_at if name not in fed), rows_at):
        if len(index) == len(rows_at) - ("" in rows_at):
            break
        closed = [(root, -1, -1)]
        opened: list[tuple[str, int, int]] = []
        while closed or opened:
            bus, above, via = (closed or opened).pop()
            if not bus or bus in index:
                continue
            here = index[bus] = len(parent)
            parent.append(above)
            row.append(via)
            for number in rows_at[bus]:
                if number != via:
                    far = stops[number] if starts[number] == bus else starts[number]
                    (opened if sections[number].open else closed).append((far, here, number))

    ends = np.fromiter(map(index.get, starts + stops, repeat(-1)), np.intp).reshape(2, -1).T
    return Forest(list(index), index, parent, row, ends)
