"""Every bus of a feeder, valid or not, hung from the source or from the root of its island."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, count, repeat
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from core.model import Feeder
from core.model.validation import LARGEST_VALUE

Position = tuple[float, float]
Points = NDArray[np.float64]  # [bus, 2]; NaN where a bus has no place yet

_ENDS = attrgetter("from_bus", "to_bus")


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
    named = ["", feeder.source.bus, *chain.from_iterable(map(_ENDS, sections))]
    named += [bus.name for bus in feeder.buses]
    # Buses are numbered as they come for now, with 0 for a blank name.
    first_named: dict[str, int] = {}
    mention = np.fromiter(map(first_named.setdefault, named, count()), np.intp, len(named))
    numbers = (np.cumsum(mention == np.arange(len(named))) - 1)[mention]
    names, ends = list(first_named), numbers[2 : 2 + 2 * len(sections)].reshape(-1, 2)

    # Steps 2k and 2k + 1 run along section k, and a last one for each bus arrives from nowhere.
    leaves = np.concatenate([ends.ravel(), np.zeros(len(names), np.intp)])
    reaches = np.concatenate([ends[:, ::-1].ravel(), np.arange(len(names))])
    # An island reads best from a bus that no section runs to.
    unfed = np.flatnonzero(np.bincount(ends[:, 1], minlength=len(names)) == 0).tolist()
    roots = chain([int(numbers[1])], unfed, range(len(names)))
    is_open = {row for row, section in enumerate(sections) if section.open}
    taken = np.array(_walk(ends.ravel(), reaches.tolist(), is_open, roots), np.intp)

    order = reaches[taken]
    place = np.full(len(names), -1)
    place[order] = np.arange(len(order))
    buses = list(map(names.__getitem__, order.tolist()))
    parent, row = place[leaves[taken]], np.where(taken < ends.size, taken // 2, -1)
    index = dict(zip(buses, count(), strict=False))
    return Forest(buses, index, parent.tolist(), row.tolist(), place[ends])


def _walk(
    leaves: NDArray[np.intp], reaches: list[int], is_open: set[int], roots: Iterable[int]
) -> list[int]:
    """The step by which each bus is first reached, depth first and over open sections last."""
    size = len(reaches) - len(leaves)
    steps = (len(leaves) - 1 - np.argsort(leaves[::-1], kind="stable")).tolist()
    first = [0, *np.cumsum(np.bincount(leaves, minlength=size)).tolist()]
    seen = [True] + [False] * (size - 1)
    taken: list[int] = []
    for root in roots:
        if len(taken) == size - 1:
            break
        stack, put_off = [len(leaves) + root], list[int]()
        while stack or put_off:
            may_be_open = not stack
            step = (stack or put_off).pop()
            if seen[bus := reaches[step]]:
                continue
            if is_open and step // 2 in is_open and not may_be_open:
                put_off.append(step)
                continue
            seen[bus] = True
            taken.append(step)
            stack += steps[first[bus] : first[bus + 1]]
    return taken
