"""What the analysis says, matched to the scene. For a moment after an edit it is the old one."""

from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from core.editing.mending.faults import Faults
from core.editing.mending.islands import Island
from core.editing.mending.loops import ClosedLoop
from core.editing.mending.phases import FILL_IN
from core.flow import Flow
from core.flow.results import Floats, Ints
from core.meters.record import Doubt
from core.model import COLLECTIONS, Load, Move, Ref
from core.model.moves import moved_load
from core.model.phases import THEN, in_order, landing
from core.model.renaming import frames_of
from gui.analysis import Analysis
from gui.canvas.content.scene import DRAWN_KINDS, PHASE_BITS, Item, Scene
from gui.document import Document
from gui.units import VoltageBase

SITE_ELEMENTS = {"load": "load", "tap": "section"}


@dataclass(frozen=True)
class MoveSpot:
    """A move of the selected plan, and where on the drawing it is made."""

    number: int
    move: Move
    as_found: Move  # in the phases that the crew finds, as on its card
    item: Item
    bus: int
    permutation: int
    reverses: bool


@dataclass(frozen=True, eq=False)
class SceneFindings:
    scene: Scene
    analysis: Analysis
    period: int
    after: bool  # the feeder is shown as the plan leaves it
    stops: dict[Item, MoveSpot]
    problems: dict[Item, list[str]]
    doubts: dict[Item, Doubt]  # sites whose phase the meters do not bear out
    voltage_base: VoltageBase

    @cached_property
    def flow_bus(self) -> Ints:
        """[bus]: its place in the flow's arrays, or -1."""
        index = self.analysis.before.tree.index if self.analysis.before else {}
        return np.fromiter(map(index.get, self.scene.forest.buses, repeat(-1)), np.intp)

    @cached_property
    def frames(self) -> Ints:
        """[bus]: how the moved taps above it rename its phases; 0 where they do not."""
        network = self.analysis.network
        taps = {s.move.site: s.permutation for s in self.stops.values() if s.move.kind == "tap"}
        if not taps or network is None:
            return np.zeros(len(self.scene.points), np.intp)
        sites = network.sites
        choices = np.array([taps.get(s.name, 0) if s.kind == "tap" else 0 for s in sites], np.int8)
        frames = frames_of(network.taps_above, choices)
        return np.asarray(np.append(frames.astype(np.intp), 0)[self.flow_bus])

    @property
    def flow(self) -> Flow | None:
        return self.analysis.after if self.after else self.analysis.before

    @property
    def flow_period(self) -> int:
        return min(self.period, len(self.analysis.feeder.periods) - 1)

    @cached_property
    def flags(self) -> dict[str, tuple[list[Item], Ints]]:
        """By symbol: the elements that carry it, and a bus of each (or -1)."""
        scene = self.scene
        locked = [Item("section", row) for row in scene.locked_sections]
        locked += [Item("load", row) for row in scene.locked_loads]
        locked = list(dict.fromkeys(locked + self._locked_by_rule))
        signs = [item for item in self.problems if item not in self._in_faults]
        signs += self.fault_names
        return {
            key: (items, np.array([max(scene.buses_of(x), default=-1) for x in items], np.intp))
            for key, items in (("problem", signs), ("lock", locked))
        }

    @cached_property
    def fault_names(self) -> dict[Item, str]:
        """One element for each island, loop and impossible phase, with a word for it."""
        faults, index = self.faults, self.scene.forest.index
        names = {Item("bus", index[island.buses[0]]): "island" for island in faults.islands}
        names |= {Item("section", loop.open_at): "loop" for loop in faults.loops}
        for fault in faults.phases:
            text = "no phase" if fault.cure == FILL_IN else f"{fault.phases} fed by {fault.there}"
            names[Item(fault.kind, fault.row)] = text
        return names

    @property
    def faults(self) -> Faults:
        return self.analysis.faults if self.analysis.feeder is self.scene.feeder else Faults()

    @cached_property
    def doubted_laterals(self) -> list[Item]:
        """Every section of the laterals whose phase is in doubt."""
        scene, forest = self.scene, self.scene.forest
        taps = {item.number for item in self.doubts if item.kind == "section"}
        below: set[int] = set()
        for bus, row in enumerate(forest.row if taps else ()):
            if row in taps or forest.parent[bus] in below:
                below.add(bus)
        return [Item("section", scene.forest.row[bus]) for bus in below]

    @cached_property
    def _in_faults(self) -> set[Item]:
        """Those that need no sign of their own, since their island or loop has one."""
        faults, scene = self.faults, self.scene
        buses = {scene.forest.index[bus] for island in faults.islands for bus in island.buses}
        groups: list[Island | ClosedLoop] = [*faults.islands, *faults.loops]
        rows = {row for group in groups for row in group.rows}
        return {
            item
            for item in self.problems
            if item in self.fault_names
            or (item.kind == "section" and item.number in rows)
            or not buses.isdisjoint(scene.buses_of(item))
        }

    @property
    def _locked_by_rule(self) -> list[Item]:
        """A load that is no site of its own, such as a distributed one, needs no padlock."""
        sites = map(self.analysis.sites.__getitem__, self.analysis.lock_reasons)
        found = (
            _still_there(self.scene, SITE_ELEMENTS[site.kind], site.row, site.name)
            for site in sites
            if not (site.kind == "load" and site.lock_reason)
        )
        return [item for item in found if item]

    def at_buses(self, values: Floats) -> Floats:
        """From the flow's order to the scene's, with NaN for a bus that it does not have."""
        return np.asarray(np.append(values, np.nan)[self.flow_bus])

    def phase_bits(self) -> Ints:
        """[section]"""
        if not self.after:
            return self.scene.phase_bits
        frames = np.append(self.frames, 0)[self.scene.fed_bus]
        bits: Ints = _LANDING_BITS[frames, self.scene.phase_bits]
        return bits

    def shown_phases(self, phases: str, bus: int) -> str:
        if not self.after or phases not in PHASE_BITS or bus < 0:
            return phases
        return in_order(landing(phases, int(self.frames[bus])))

    def shown_load(self, row: int) -> Load:
        load = self.scene.feeder.loads[row]
        if not self.after:
            return load
        own = self._load_permutations.get(load.moves_with or load.name, 0)
        return moved_load(load, THEN[own][int(self.frames[self.scene.load_bus[row]])])

    @cached_property
    def _load_permutations(self) -> dict[str, int]:
        return {s.move.site: s.permutation for s in self.stops.values() if s.move.kind == "load"}


def findings_of(scene: Scene, document: Document, after: bool) -> SceneFindings:
    analysis = document.analysis
    return SceneFindings(
        scene,
        analysis,
        document.period,
        after and analysis.after is not None,
        _stops(scene, analysis),
        _problems(scene, analysis),
        _doubts(scene, analysis),
        document.voltage_base,
    )


def _doubts(scene: Scene, analysis: Analysis) -> dict[Item, Doubt]:
    found = {}
    for doubt in analysis.doubts:
        site = analysis.sites.get((doubt.kind, doubt.site))
        if site and (item := _still_there(scene, SITE_ELEMENTS[site.kind], site.row, site.name)):
            found[item] = doubt
    return found


def _stops(scene: Scene, analysis: Analysis) -> dict[Item, MoveSpot]:
    stops = {}
    for number, step in enumerate(analysis.steps, start=1):
        move = step.planned
        site = analysis.sites[move.kind, move.site]
        item = _still_there(scene, SITE_ELEMENTS[site.kind], site.row, site.name)
        if item and (buses := scene.buses_of(item)):
            permutation = site.permutation_of(move)
            stops[item] = MoveSpot(
                number, move, step.as_found, item, buses[0], permutation, site.reverses(permutation)
            )
    return stops


def _problems(scene: Scene, analysis: Analysis) -> dict[Item, list[str]]:
    found: dict[Item, list[str]] = {}
    for problem in analysis.problems:
        item = None
        if problem.kind in ("source", "bus"):
            name = problem.name if problem.kind == "bus" else scene.feeder.source.bus
            item = Item("bus", scene.forest.index[name]) if name in scene.forest.index else None
        elif problem.kind in DRAWN_KINDS:
            item = _still_there(scene, problem.kind, problem.row, problem.name)
        elif problem.kind == "regulator":
            item = next(iter(scene.items(frozenset([Ref("regulator", problem.name)]))), None)
        if item:
            found.setdefault(item, []).append(problem.cause)
    for loop in analysis.faults.loops if analysis.feeder is scene.feeder else ():
        for row in loop.rows:
            found.setdefault(Item("section", row), ["it is part of a loop"])
    return found


def _still_there(scene: Scene, kind: str, row: int, name: str) -> Item | None:
    elements = getattr(scene.feeder, COLLECTIONS[kind][0])
    same = row < len(elements) and elements[row].name.strip() == name.strip()
    return Item(kind, row) if same else None


def _landing_bits() -> Ints:
    table = np.zeros((6, 8), np.intp)
    for permutation in range(6):
        for phases, bits in PHASE_BITS.items():
            table[permutation, bits] = PHASE_BITS[in_order(landing(phases, permutation))]
    return table


_LANDING_BITS = _landing_bits()
