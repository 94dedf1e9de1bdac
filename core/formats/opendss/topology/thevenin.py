"""The impedance of all that lies above the feeder head, as seen from there."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.formats.opendss.circuit import GROUND, Circuit, CktElement, Complexes
from core.formats.opendss.topology.extent import Extent
from core.formats.opendss.topology.tracing import Trace, path_up

LEAK_SIEMENS = 1e-9  # keeps an ungrounded winding from making the matrix singular
# A zero-sequence impedance above both of these means that there is no neutral.
UNGROUNDED_OHM, UNGROUNDED_RATIO = 10.0, 100.0


@dataclass(frozen=True, eq=False)
class Upstream:
    """Matrices are 3×3 by phase, at the head's voltage."""

    total_ohm: Complexes
    counted_ohm: Complexes  # the part whose losses are the feeder's
    three_wire: bool


def upstream_of(circuit: Circuit, trace: Trace, extent: Extent) -> Upstream:
    path = path_up(trace, extent.root)
    earthing = [e for e in trace.shunts if e.y is not None and e.nodes[0][0] in trace.earthed]
    neutrals = set(trace.neutral.values())
    total = _seen_from(extent, [*path, *trace.sources, *earthing], neutrals)
    neutrals |= trace.earthed  # OpenDSS does not count what is lost in an earthing resistor

    counted = np.zeros((3, 3), complex)
    if extent.head and extent.station:
        feeding = {trace.fed_from[node] for node in extent.root}
        stiff = {node for unit in extent.station for node in trace.live[unit]} - extent.nodes
        buses = {circuit.node_bus[node] for node in feeding}
        stiff = {node for node in stiff if circuit.node_bus[node] in buses}
        counted = _seen_from(extent, extent.station, neutrals | stiff)
    elif extent.station:
        counted = _seen_from(extent, path, neutrals | set(trace.source_nodes))

    on = np.array([phase in extent.root.values() for phase in range(3)])
    zero = total.sum() / on.sum()
    positive = (total.trace() - zero) / max(int(on.sum()) - 1, 1)
    three_wire = on.sum() > 1 and abs(zero) > max(UNGROUNDED_OHM, UNGROUNDED_RATIO * abs(positive))
    if three_wire:
        total, counted = without_zero_sequence(total, on), without_zero_sequence(counted, on)
    return Upstream(total, counted, bool(three_wire))


def without_zero_sequence(ohm: Complexes, on: NDArray[np.bool_]) -> Complexes:
    """No zero-sequence current flows, so its huge impedance is set to the positive sequence's."""
    common = np.outer(on, on) / on.sum()
    apart = np.diag(on) - common
    ohm = apart @ ohm @ apart
    levelled: Complexes = ohm + common * ohm.trace() / max(int(on.sum()) - 1, 1)
    return levelled


def _seen_from(extent: Extent, elements: list[CktElement], grounded: Collection[int]) -> Complexes:
    """Eliminates nodes from the source down, which keeps a long path linear in its length."""
    y: dict[int, dict[int, complex]] = defaultdict(lambda: defaultdict(complex))
    for element in reversed(elements):
        assert element.y is not None
        nodes = [node for terminal in element.nodes for node in terminal]
        for a, row in zip(nodes, element.y.tolist(), strict=True):
            for b, value in zip(nodes, row, strict=True):
                if a != GROUND and b != GROUND and a not in grounded and b not in grounded:
                    y[a][b] += value
    for node in [node for node in y if node not in extent.root]:
        row = y.pop(node)
        pivot = row.pop(node) + LEAK_SIEMENS
        for a in row:
            factor = y[a].pop(node) / pivot
            for b, value in row.items():
                y[a][b] -= factor * value
    matrix = np.array([[y[a][b] for b in extent.root] for a in extent.root])
    ohm = np.zeros((3, 3), complex)
    phases = list(extent.root.values())
    ohm[np.ix_(phases, phases)] = np.linalg.inv(matrix + LEAK_SIEMENS * np.eye(len(phases)))
    return np.asarray((ohm + ohm.T) / 2)
