"""The feeder as arrays to draw from. It follows an edit at once, ahead of the power flow."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress, count, repeat
from operator import is_not
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.flow.results import Bools, Ints
from core.layout import Forest, Points
from core.layout.arrangement import SCHEMATIC, Arrangement, arrange
from core.layout.bends import Bends, bends_of
from core.model import COLLECTIONS, PHASES, Feeder, Load, Ref, Section
from core.model.phases import PHASE_SETS
from core.project import Project

# A set of phases as bits, A lowest; 0 stands for anything else that was typed.
PHASE_BITS = {phases: sum(1 << PHASES.index(phase) for phase in phases) for phases in PHASE_SETS}
DRAWN_KINDS = ("bus", "section", "load", "capacitor")
# In typical section lengths: as far as a neighbour across one corner of the grid.
NEAR_STEPS = 1.5


class Item(NamedTuple):
    """One drawn element. Unlike a name, its number tells duplicates apart."""

    kind: str
    number: int  # of a bus in the forest; otherwise the row in the feeder


@dataclass(frozen=True, eq=False)
class Scene:
    arrangement: Arrangement
    phase_bits: Ints  # [section]
    is_open: Bools  # [section]
    devices: list[int]  # rows of the sections that have a symbol
    locked_sections: list[int]
    stored_bends: Bends
    load_bus: Ints  # [load]; -1 where there is no such bus
    locked_loads: list[int]
    has_generation: bool

    @property
    def feeder(self) -> Feeder:
        return self.arrangement.feeder

    @property
    def forest(self) -> Forest:
        return self.arrangement.forest

    @property
    def points(self) -> Points:
        return self.arrangement.points

    @cached_property
    def far_ties(self) -> list[int]:
        """Open ties that would cut across the schematic. A symbol at each end stands for them."""
        if self.arrangement.view != SCHEMATIC:
            return []
        ends, points = self.forest.ends, self.points
        ties = np.flatnonzero(self.is_open & (self.fed_bus < 0) & (np.minimum(*ends.T) >= 0))
        lengths = np.hypot(*(points[ends[ties, 0]] - points[ends[ties, 1]]).T)
        far: list[int] = ties[lengths > NEAR_STEPS * self.arrangement.step].tolist()
        return far

    @cached_property
    def drawn_rows(self) -> Ints:
        """The sections that are drawn as lines, in order along each line."""
        drawn = np.minimum(*self.forest.ends.T) >= 0
        drawn[self.far_ties] = False
        rows = np.argsort(self.fed_bus, kind="stable")
        in_order: Ints = rows[drawn[rows]]
        return in_order

    @cached_property
    def drawn_ends(self) -> Ints:
        """[drawn section, 2], the upstream end first."""
        start, stop = self.forest.ends[self.drawn_rows].T
        return np.array([np.minimum(start, stop), np.maximum(start, stop)]).T

    @cached_property
    def bends(self) -> Bends:
        """As drawn: only the map has any."""
        stored = self.stored_bends
        if self.arrangement.view == SCHEMATIC:
            return Bends(stored.points[:0], np.zeros_like(stored.first))
        return Bends(stored.points * self.arrangement.stretch, stored.first)

    @cached_property
    def pieces(self) -> tuple[Ints, Ints]:
        """The straight pieces of the drawn sections: their ends in `with_bends`, and their rows."""
        return self.bends.pieces(self.forest.ends, self.drawn_rows, len(self.points))

    def with_bends(self, points: Points) -> Points:
        """The buses' `points`, then the bends."""
        return np.vstack([points, self.bends.points]) if len(self.bends.points) else points

    def path_of(self, row: int) -> Points:
        """From the section's From bus to its To bus."""
        start, stop = self.points[self.forest.ends[row]]
        return np.vstack([start, self.bends.of(row), stop])

    @cached_property
    def feeding_row(self) -> Ints:
        """[bus]: the section that feeds it; -1 for a root."""
        return np.array(self.forest.row, np.intp)

    @cached_property
    def fed_bus(self) -> Ints:
        """[section]: the bus at its downstream end; -1 where it feeds none."""
        fed = np.full(len(self.is_open) + 1, -1)
        fed[self.feeding_row] = np.arange(len(self.forest.row))
        return fed[:-1]

    def ref(self, item: Item) -> Ref:
        if item.kind == "bus":
            return Ref("bus", self.forest.buses[item.number])
        return Ref(item.kind, getattr(self.feeder, COLLECTIONS[item.kind][0])[item.number].name)

    def items(self, refs: frozenset[Ref]) -> list[Item]:
        names: dict[str, set[str]] = {}
        for kind, name in refs:
            if kind == "source":
                kind, name = "bus", self.feeder.source.bus
            elif kind == "regulator":  # a control is drawn as its section
                controls = (one for one in self.feeder.regulators if one.name == name)
                kind, name = "section", next((one.section for one in controls), "")
            names.setdefault(kind, set()).add(name)
        index = self.forest.index
        found = sorted(Item("bus", index[name]) for name in names.get("bus", ()) if name in index)
        for kind in DRAWN_KINDS[1:]:
            if wanted := names.get(kind):
                elements = getattr(self.feeder, COLLECTIONS[kind][0])
                found += [Item(kind, row) for row, e in enumerate(elements) if e.name in wanted]
        return found

    def buses_of(self, item: Item) -> list[int]:
        """Where it is drawn: a section's ends with the downstream one last, or one bus, or none."""
        if item.kind == "bus":
            buses = [item.number]
        elif item.kind == "section":
            fed = self.fed_bus[item.number]
            buses = sorted(self.forest.ends[item.number].tolist(), key=lambda bus: bus == fed)
        elif item.kind == "load":
            buses = [int(self.load_bus[item.number])]
        else:
            buses = [self.forest.index.get(self.feeder.capacitors[item.number].bus, -1)]
        return [bus for bus in buses if bus >= 0]

    def items_at(self, bus: int) -> list[Item]:
        """The bus, its loads and capacitors, and the section that feeds it."""
        name, row = self.forest.buses[bus], self.forest.row[bus]
        return [
            Item("bus", bus),
            *(Item("load", load) for load in np.flatnonzero(self.load_bus == bus).tolist()),
            *(Item("capacitor", k) for k, c in enumerate(self.feeder.capacitors) if c.bus == name),
            *([Item("section", row)] if row >= 0 else []),
        ]


def scene_of(project: Project, previous: Scene | None = None) -> Scene:
    feeder, drawing = project.feeder, project.drawing
    before = previous.arrangement if previous else None
    arrangement = arrange(feeder, drawing.view, drawing.schematic, drawing.geographic, before)
    if previous and previous.feeder is feeder:
        return replace(previous, arrangement=arrangement)
    return Scene(
        arrangement,
        *_of_sections(feeder.sections, previous),
        *_of_loads(feeder.loads, arrangement.forest, previous),
    )


def _of_sections(
    sections: tuple[Section, ...], old: Scene | None
) -> tuple[Ints, Bools, list[int], list[int], Bends]:
    """Only the run of sections that an edit touched is looked at again."""
    before = old.feeder.sections if old else ()
    head = _shared(before, sections)
    tail = _shared(before[head:][::-1], sections[head:][::-1])
    gone, fresh = slice(head, len(before) - tail), sections[head : len(sections) - tail]

    def spliced(was: NDArray[Any], values: list[Any]) -> NDArray[Any]:
        return np.concatenate([was[:head], np.array(values, was.dtype), was[gone.stop :]])

    def rows(was: list[int], marked: list[bool]) -> list[int]:
        flags = np.zeros(len(before), bool)
        flags[was] = True
        return list(map(int, np.flatnonzero(spliced(flags, marked))))

    phase_bits = old.phase_bits if old else np.zeros(0, np.intp)
    is_open = old.is_open if old else np.zeros(0, bool)
    bent = any(section.bends for section in (*before[gone], *fresh))
    if old and not bent:
        counts = spliced(np.diff(old.stored_bends.first), [0] * len(fresh))
        bends = Bends(old.stored_bends.points, np.concatenate([[0], np.cumsum(counts)]))
    elif old and [s.bends for s in before[gone]] == [s.bends for s in fresh]:
        bends = old.stored_bends
    else:
        bends = bends_of([section.bends for section in sections])
    return (
        spliced(phase_bits, [PHASE_BITS.get(s.phases, 0) for s in fresh]),
        spliced(is_open, [s.open for s in fresh]),
        rows(old.devices if old else [], [s.open or s.kind != "line" for s in fresh]),
        rows(old.locked_sections if old else [], [s.locked for s in fresh]),
        bends,
    )


def _shared(one: tuple[Section, ...], other: tuple[Section, ...]) -> int:
    """How many of their first sections are the very same."""
    return next(compress(count(), map(is_not, one, other, strict=False)), min(len(one), len(other)))


def _of_loads(
    loads: tuple[Load, ...], forest: Forest, old: Scene | None
) -> tuple[Ints, list[int], bool]:
    if old and old.feeder.loads is loads and old.forest is forest:
        return old.load_bus, old.locked_loads, old.has_generation
    buses = np.fromiter(map(forest.index.get, [load.bus for load in loads], repeat(-1)), np.intp)
    if old and old.feeder.loads is loads:
        return buses, old.locked_loads, old.has_generation
    unseen: Iterable[Load] = loads
    if old and not old.has_generation:
        unseen = compress(
            loads, map(is_not, loads, chain(old.feeder.loads, repeat(None)), strict=False)
        )
    has_generation = any(a + b + c < 0 for load in unseen for a, b, c in load.kw)
    return buses, [row for row, load in enumerate(loads) if load.locked], has_generation
