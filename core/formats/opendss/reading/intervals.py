"""Every interval of a model's load shapes, for each of the feeder's loads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from core.formats.opendss.circuit import CktElement, Complexes, Floats, Shapes
from core.formats.opendss.reading.connections import Connection
from core.formats.opendss.topology.layout import Layout
from core.model import PHASES, Feeder, Load
from core.model.phases import CARRIES, permuted

# A load's terms are scaled to what it drew at the peak, unless they cancel to less than this share
# there, or would need more than this factor.
LEAST_NET_SHARE, MOST_FACTOR = 0.2, 5.0


@dataclass(frozen=True, eq=False)
class LoadIntervals:
    """Each load is a steady part and some *terms*, each of which is a shape times a size."""

    step_h: float
    source_scale: Floats  # [interval]
    kw_rows: Floats  # [row, interval]
    kvar_rows: Floats
    steady_kva: Complexes  # [load, leg]
    term_load: NDArray[np.intp]
    term_row: NDArray[np.intp]
    term_kva: Complexes  # [term, leg]
    terminals: tuple[tuple[str, ...], ...]  # of each load's link, by which it is known

    @property
    def count(self) -> int:
        return len(self.source_scale)

    def kva(self, start: int = 0, stop: int | None = None) -> Complexes:
        """[load, interval, leg], at nominal voltage."""
        kw_rows, kvar_rows = self.kw_rows[:, start:stop], self.kvar_rows[:, start:stop]
        kva = np.repeat(self.steady_kva[:, :, None], kw_rows.shape[1], axis=2)
        for term, leg in zip(*np.nonzero(self.term_kva), strict=True):
            size, row = self.term_kva[term, leg], self.term_row[term]
            own = kva[self.term_load[term], leg]
            own.real += size.real * kw_rows[row]
            own.imag += size.imag * kvar_rows[row]
        return kva.swapaxes(1, 2)

    def following(self, loads: Sequence[Load]) -> LoadIntervals:
        """For the loads as they are now: renamed, moved, removed or added since the import."""
        was = {terminals: row for row, terminals in enumerate(self.terminals)}
        steady = np.array([_first_period_kva(load) for load in loads]).reshape(-1, 3)
        now, legs = np.full(len(self.terminals), -1), np.zeros((len(self.terminals), 3), np.intp)
        for row, load in enumerate(loads):
            if load.link is None or sorted(load.link.phases) != list(PHASES):
                continue
            if (old := was.pop(load.link.terminals, None)) is not None:
                a, b, c = map(PHASES.index, load.link.phases)
                now[old] = row
                legs[old] = permuted((0, 1, 2), CARRIES.index((a, b, c)), load.connection)
                steady[row] = self.steady_kva[old, legs[old]]
        kept = now[self.term_load] >= 0
        return replace(
            self,
            steady_kva=steady,
            term_load=now[self.term_load[kept]],
            term_row=self.term_row[kept],
            term_kva=np.take_along_axis(self.term_kva, legs[self.term_load], axis=1)[kept],
            terminals=tuple(load.link.terminals if load.link else () for load in loads),
        )


def intervals_of(
    layout: Layout, shapes: Shapes, feeder: Feeder, connections: list[Connection]
) -> LoadIntervals:
    """`feeder` has the periods that were solved, and a load for each of `connections`."""
    peak, steady = shapes.solved_at[0], []
    term_load, term_row, term_kva = [], [], []
    for number, (load, connection) in enumerate(zip(feeder.loads, connections, strict=True)):
        drawn, fixed = _first_period_kva(load), np.zeros(3, complex)
        rows, sizes = [], []
        for element in connection.drawing:
            row, kva = shapes.followers.get(element.key, (-1, 0j))
            shares = _leg_shares(layout, connection, load, element)
            if row < 0:
                fixed += _shared(complex(layout.circuit.kva_into(element)[0]), shares)
            else:
                rows.append(row)
                sizes.append(_shared(kva, shares))
        if rows:
            size = np.array(sizes)
            kw, kvar = shapes.kw_rows[rows, peak, None], shapes.kvar_rows[rows, peak, None]
            size.real *= _factor(drawn.real, size.real * kw, fixed.real)
            size.imag *= _factor(drawn.imag, size.imag * kvar, fixed.imag)
            drawn = drawn - (size.real * kw + 1j * size.imag * kvar).sum(axis=0)
            drawn[np.abs(drawn) < 1e-9] = 0
            term_load += [number] * len(rows)
            term_row += rows
            term_kva += list(size)
        steady.append(drawn)
    return LoadIntervals(
        step_h=shapes.step_h,
        source_scale=_source_scale(shapes, feeder.periods[-1].source_scale),
        kw_rows=shapes.kw_rows,
        kvar_rows=shapes.kvar_rows,
        steady_kva=np.array(steady, complex).reshape(-1, 3),
        term_load=np.array(term_load, np.intp),
        term_row=np.array(term_row, np.intp),
        term_kva=np.array(term_kva, complex).reshape(-1, 3),
        terminals=tuple(load.link.terminals if load.link else () for load in feeder.loads),
    )


def _first_period_kva(load: Load) -> Complexes:
    kva: Complexes = np.array(load.kw[0]) + 1j * np.array(load.kvar[0])
    return kva


def _leg_shares(
    layout: Layout, connection: Connection, load: Load, element: CktElement
) -> Complexes:
    """Of an element's kW, in the real part, and of its kvar."""
    used = np.array(load.legs if any(load.legs) else connection.legs, float)
    if used.sum() > 1 and connection.service and load.connection == "wye":
        above = {n for node in layout.trace.live[element] for n in layout.trace.nodes_between(node)}
        own = np.array([connection.junction.nodes.get(leg) in above for leg in range(3)], float)
        used = own if own.any() else used
    elif used.sum() > 1:
        parts = [np.array(values[0]) for values in (load.kw, load.kvar)]
        if all(abs(part.sum()) > LEAST_NET_SHARE * np.abs(part).sum() for part in parts):
            return np.asarray(parts[0] / parts[0].sum() + 1j * parts[1] / parts[1].sum())
    return np.asarray((1 + 1j) * used / used.sum())


def _shared(kva: complex, shares: Complexes) -> Complexes:
    return np.asarray(kva.real * shares.real + 1j * kva.imag * shares.imag)


def _factor(drawn: Floats, terms: Floats, fixed: Floats) -> Floats:
    """[leg]: what the declared sizes lack, such as the service's own drop, or load growth."""
    net, gross = terms.sum(axis=0), np.abs(terms).sum(axis=0)
    tells = np.abs(net) > LEAST_NET_SHARE * np.maximum(gross, np.abs(fixed))
    factor = np.divide(drawn - fixed, net, out=np.ones(3), where=tells)
    return np.where((factor >= 0) & (factor < MOST_FACTOR), factor, 1.0)


def _source_scale(shapes: Shapes, last_scale: float) -> Floats:
    """The source's own shape, and a sag in proportion to the other feeders' load."""
    peak, last = shapes.solved_at[0], shapes.solved_at[-1]
    more_kw = shapes.apart_kw - shapes.apart_kw[peak]
    if not more_kw[last]:
        return shapes.source_scale
    rise = last_scale / shapes.source_scale[last] - 1
    return np.asarray(shapes.source_scale * (1 + rise * more_kw / more_kw[last]))
