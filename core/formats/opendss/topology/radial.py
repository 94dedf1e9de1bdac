"""Arranges the kept nodes as a tree of buses: banks merge, loops open, shared buses split."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from core.formats.opendss.circuit import GROUND, Circuit, CktElement
from core.formats.opendss.topology.extent import Extent
from core.formats.opendss.topology.tracing import Neighbours, Trace, flood
from core.formats.opendss.topology.windings import Wire


@dataclass(eq=False)
class Junction:
    """A bus of the feeder: nodes of one OpenDSS bus that are fed together."""

    name: str
    bus: str
    parent: Junction | None
    nodes: dict[int, int] = field(default_factory=dict)  # by phase, 0 to 2
    feeds: dict[int, int] = field(default_factory=dict)  # by phase, the parent's node
    elements: list[CktElement] = field(default_factory=list)  # between the parent and here
    inner: list[int] = field(default_factory=list)  # nodes between those elements
    kv: float = 0.0
    tied: bool = False  # its section cannot change phase alone


@dataclass(frozen=True, eq=False)
class OpenedLoop:
    opened: list[CktElement]
    ends: Wire
    around: list[CktElement]  # all of its elements, in order


@dataclass(frozen=True, eq=False)
class Radial:
    junctions: list[Junction]  # parents first
    place: dict[int, tuple[Junction, int]]  # of each node: its junction and phase
    loops: list[OpenedLoop]


def radial_of(circuit: Circuit, trace: Trace, extent: Extent, kept: set[int]) -> Radial:
    members = set(extent.members)
    neighbours = {
        node: [
            (far, e) for far, e in trace.neighbours.get(node, ()) if far in kept and e in members
        ]
        for node in kept
    }
    fed_from = flood(extent.root, neighbours)
    loops = []
    if closing := _closing_wires(neighbours, fed_from):
        closing = _lightest_wires(circuit, neighbours, fed_from, closing)
        whole = neighbours.copy()
        for a, b in (*closing, *(wire[::-1] for wire in closing)):
            neighbours[a] = [(far, element) for far, element in neighbours[a] if far != b]
        fed_from = flood(extent.root, neighbours)
        loops = _loops(circuit, whole, fed_from, closing)

    busy = {n for e in extent.members if not kept.issuperset(trace.live[e]) for n in trace.live[e]}
    busy |= {n for e in trace.shunts for n in trace.live[e]} | {n for w in closing for n in w}
    chains = _rejoining_chains(circuit, fed_from, busy)
    radial = _grouped(circuit, extent, neighbours, fed_from, chains, loops)

    for a, b in closing:
        tie(radial.place[a][0], radial.place[b][0])
    served: dict[CktElement, Junction] = {}
    for junction in radial.junctions:
        for element in junction.elements:
            first = served.setdefault(element, junction)
            if first is not junction:
                tie(first, junction)
        # A line with one conductor open still hangs on that phase, and is no tap to be moved.
        if junction.parent and len(junction.nodes) < len(junction.parent.nodes):
            held = {node for element in junction.elements for node in trace.live[element]}
            junction.tied |= len(held.intersection(junction.parent.nodes.values())) > len(
                junction.nodes
            )
    _add_neutral_wires(trace, extent, radial)
    return radial


def tie(a: Junction, b: Junction) -> None:
    """Marks the way between two junctions: changing one's phases and not the other's is a fault."""
    paths: list[set[Junction]] = [set(), set()]
    for path, start in zip(paths, (a, b), strict=True):
        junction: Junction | None = start
        while junction:
            path.add(junction)
            junction = junction.parent
    for each in paths[0] ^ paths[1]:
        each.tied = True


def _closing_wires(neighbours: Neighbours, fed_from: dict[int, int]) -> list[Wire]:
    wires = (
        (node, far)
        for node in fed_from
        for far, _ in neighbours[node]
        if node < far and fed_from[node] != far and fed_from[far] != node
    )
    return list(dict.fromkeys(wires))


def _way(fed_from: dict[int, int], wire: Wire) -> Iterator[Wire]:
    """The tree's wires from one end of `wire` round to the other."""
    paths = []
    for node in wire:
        paths.append([node])
        while node != GROUND:
            node = fed_from[node]
            paths[-1].append(node)
    shared = set(paths[0]) & set(paths[1])
    up, down = ([node for node in path if node not in shared] for path in paths)
    return ((node, fed_from[node]) for node in up + down[::-1] if fed_from[node] != GROUND)


def _between(neighbours: Neighbours, a: int, b: int) -> list[CktElement]:
    return [element for far, element in neighbours[a] if far == b]


def _lightest_wires(
    circuit: Circuit, neighbours: Neighbours, fed_from: dict[int, int], closing: list[Wire]
) -> list[Wire]:
    """Opens each loop where it carries least, which changes the flow least."""
    from networkx.utils import UnionFind  # slow to load, and few models have a loop

    on_loops = {wire for each in closing for wire in (each, *_way(fed_from, each))}
    groups: UnionFind[int] = UnionFind()
    groups.union(*(node for node, above in fed_from.items() if above == GROUND))
    for node, above in fed_from.items():
        if above != GROUND and (node, above) not in on_loops:
            groups.union(node, above)

    def carried(wire: Wire) -> tuple[float, str]:
        elements = _between(neighbours, *wire)
        flows = (
            np.abs(
                circuit.amps_into(e)[: len(e.nodes[0]), 0] * circuit.volts[list(e.nodes[0]), 0]
            ).sum()
            for e in elements
        )
        return float(sum(flows)), elements[0].name

    lightest = []
    for a, b in sorted(sorted(on_loops), key=carried, reverse=True):
        if groups[a] == groups[b]:
            lightest.append((a, b))
        groups.union(a, b)
    return lightest


def _loops(
    circuit: Circuit, neighbours: Neighbours, fed_from: dict[int, int], opened: list[Wire]
) -> list[OpenedLoop]:
    by_buses: dict[frozenset[str], list[Wire]] = defaultdict(list)
    for wire in opened:
        by_buses[frozenset(circuit.node_bus[node] for node in wire)].append(wire)
    loops = []
    for wires in by_buses.values():
        cut = list(dict.fromkeys(e for wire in wires for e in _between(neighbours, *wire)))
        rest = (e for wire in _way(fed_from, wires[0]) for e in _between(neighbours, *wire))
        loops.append(OpenedLoop(cut, wires[0], list(dict.fromkeys([*cut, *rest]))))
    return loops


def _rejoining_chains(
    circuit: Circuit, fed_from: dict[int, int], busy: set[int]
) -> dict[int, list[int]]:
    """Phases that part and meet again with nothing between, as through a bank of regulators.

    For each node where they meet: the nodes above it, as far as the bus where they parted.
    """
    bus_of = circuit.node_bus
    at_bus: dict[str, list[int]] = defaultdict(list)
    for node, above in fed_from.items():
        if above != GROUND:
            at_bus[bus_of[node]].append(node)
    children = Counter(fed_from.values())
    found: dict[int, list[int]] = {}
    for nodes in at_bus.values():
        if len({bus_of[fed_from[node]] for node in nodes}) == 1:
            continue
        chains = [[fed_from[node]] for node in nodes]
        for chain in chains:
            while (
                children[last := chain[-1]] == 1
                and fed_from[last] != GROUND
                and not (last in busy or last in found)
            ):
                chain.append(fed_from[last])
        buses = [[bus_of[node] for node in chain] for chain in chains]
        parted = next((bus for bus in buses[0] if all(bus in each for each in buses)), None)
        if parted is not None:
            for node, chain, names in zip(nodes, chains, buses, strict=True):
                found[node] = chain[: names.index(parted) + 1]
    return found


def _grouped(
    circuit: Circuit,
    extent: Extent,
    neighbours: Neighbours,
    fed_from: dict[int, int],
    chains: dict[int, list[int]],
    loops: list[OpenedLoop],
) -> Radial:
    root = Junction(
        extent.bus, extent.bus, None, {phase: node for node, phase in extent.root.items()}
    )
    junctions, place = [root], {node: (root, phase) for node, phase in extent.root.items()}
    inner = {node for chain in chains.values() for node in chain[:-1]}
    at_bus: dict[str, list[Junction]] = defaultdict(list, {root.bus: [root]})
    for node, above in fed_from.items():
        if above == GROUND or node in inner:
            continue
        chain, bus = chains.get(node, [above]), circuit.node_bus[node]
        parent, phase = place[chain[-1]]
        there = at_bus[bus]
        junction = next((s for s in there if s.parent is parent and phase not in s.nodes), None)
        if junction is None:
            # No OpenDSS bus has a dot in its name, so this one is free.
            junction = Junction(f"{bus}.{circuit.node_number[node]}" if there else bus, bus, parent)
            there.append(junction)
            junctions.append(junction)
        junction.nodes[phase], junction.feeds[phase] = node, chain[-1]
        junction.inner += chain[:-1]
        for a, b in zip([node, *chain], chain, strict=False):
            junction.elements = list(
                dict.fromkeys([*junction.elements, *_between(neighbours, a, b)])
            )
        place[node] = junction, phase
    return Radial(junctions, place, loops)


def _add_neutral_wires(trace: Trace, extent: Extent, radial: Radial) -> None:
    """A neutral may be a line of its own beside the phases."""
    beside: dict[frozenset[str], list[CktElement]] = defaultdict(list)
    for element in extent.members:
        if not trace.live[element]:
            beside[frozenset(element.buses)].append(element)
    for junction in radial.junctions if beside else ():
        if junction.parent:
            junction.elements += beside.get(frozenset((junction.bus, junction.parent.bus)), [])
