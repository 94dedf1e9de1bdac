"""Builds the feeder's sections and conductors."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from core.flow.results import triple
from core.formats.assembly import Report
from core.formats.opendss.circuit import TRANSFORMERS, CktElement, Complexes, Floats
from core.formats.opendss.reading.parts import (
    Spellings,
    letters_of,
    link_of,
    matrix_of,
    rating_amps_of,
    resistance_of,
    shortened,
)
from core.formats.opendss.topology.impedance import Span, ratio_branch_of, span_of
from core.formats.opendss.topology.layout import Layout
from core.formats.opendss.topology.radial import Junction, OpenedLoop
from core.model import PHASES, Conductor, Section
from core.text.units import METRES_IN

MERGED = "Banks and parallel lines were merged into one section each"
RATIOS = "Regulators and in-line transformers were found at these ratios"
INEXACT = "These transformers shift the phase angle, which was left out"
EARTHED = "Neutrals that share their current with the earth were reduced as solved"
OPEN = "Open in the model; kept as open switches without impedance"
TIED = "Taps locked, for a loop, shared equipment, or a conductor that is open or in doubt"
_DEVICE_OF_TYPE = {
    "swt_fuse": "fuse", "swt_rec": "recloser", "swt_brk": "breaker", "swt_sect": "sectionalizer",
    "swt_ldbrk": "switch", "swt_disc": "switch", "swt_elbow": "switch",
}  # fmt: skip


class SectionBuilder:
    def __init__(
        self,
        layout: Layout,
        station: Section | None,
        doubtful: set[Junction],
        spellings: Spellings,
        report: Report,
    ) -> None:
        self._layout, self._doubtful = layout, doubtful
        self._spellings, self._report = spellings, report
        self._conductors: dict[tuple[str, bytes], tuple[Conductor, float]] = {}
        self._unit = "kft" if layout.circuit.frequency_hz > 55 else "km"
        self.earthed: list[str] = []  # lines whose neutral shares its current with the earth
        self.shifting: list[str] = []  # transformers whose shift of angle is left out
        self.feeding = {
            junction: self._closed(junction) for junction in layout.radial.junctions[1:]
        }
        self.sections = [station, *self.feeding.values()] if station else [*self.feeding.values()]
        if tied := [spellings.shown("section", s.name) for s in self.sections if s.locked]:
            report.note(TIED, *tied)
        self.sections += filter(None, map(self._opened, layout.radial.loops))
        self._add_open_switches()

    @property
    def conductors(self) -> list[Conductor]:
        return [conductor for conductor, _ in self._conductors.values()]

    def _closed(self, junction: Junction) -> Section:
        assert junction.parent is not None
        live = [element for element in junction.elements if self._layout.trace.live[element]]
        units = [element for element in live if element.kind in TRANSFORMERS]
        device, device_name = self._device(live)
        section = partial(
            Section,
            self._spellings.of("section", units or live),
            junction.parent.name,
            junction.name,
            letters_of(junction),
            locked=(junction.tied or not self._doubtful.isdisjoint((junction, junction.parent)))
            and len(junction.nodes) < len(junction.parent.nodes),
            link=link_of(self._layout.circuit, live, junction.parent, junction.tied, junction.bus),
            underground=any(element.line_type.startswith("ug") for element in live),
            device=device,
            device_name=device_name,
        )
        if len(live) > 1:
            self._report.note(MERGED, ", ".join(element.label for element in live))
        rating = rating_amps_of(self._layout, units or live, junction)
        if units or junction.inner:
            return self._as_ratio_branch(section(rating_amps=rating), junction, units)
        return self._as_line(section, span_of(self._layout, junction), live, rating)

    def _device(self, elements: list[CktElement]) -> tuple[str, str]:
        """What can open them, and its name where that is not theirs."""
        devices = self._layout.circuit.devices
        if found := [devices[element.key] for element in elements if element.key in devices]:
            return found[0][0], "+".join(dict.fromkeys(name for _, name in found))
        for element in elements:
            if element.line_type in _DEVICE_OF_TYPE or element.is_switch:
                return _DEVICE_OF_TYPE.get(element.line_type, "switch"), ""
        return "", ""

    def _spelled_code(self, code: str) -> str:
        spellings = self._layout.circuit.spellings
        keys = (f"{kind}.{code}" for kind in ("linecode", "linegeometry", "linespacing"))
        return next((spellings[key] for key in keys if key in spellings), code)

    def _as_ratio_branch(
        self, section: Section, junction: Junction, units: list[CktElement]
    ) -> Section:
        branch = ratio_branch_of(self._layout, junction)
        volts = self._layout.volts_at([junction])[0, :, 0]
        square_pu = float(np.nanmean(np.abs(volts) ** 2)) / (junction.kv * 1000) ** 2 * 3
        no_load_kva = sum(unit.no_load_kva for unit in units) / square_pu
        stepping = not self._layout.trace.stepping.isdisjoint(units)
        ratio = triple(np.round(branch.ratio, 6))
        name = self._spellings.shown("section", section.name)
        if units:
            shown = ", ".join(f"{PHASES[k]} {ratio[k]:.4f}" for k in sorted(junction.nodes))
            to_kv = f", to {junction.kv:g} kV" if stepping else ""
            self._report.note(RATIOS, f"{name}: {shown}{to_kv}")
        if not branch.exact:
            self._report.warn(INEXACT, name)
            self.shifting.append(name)
        return replace(
            section,
            kind="transformer" if stepping else "regulator" if units else "line",
            ratio=ratio,
            common_phase="" if branch.common_phase is None else PHASES[branch.common_phase],
            kv=junction.kv if stepping else None,
            r_ohm=resistance_of(branch.ohm.real),
            x_ohm=matrix_of(branch.ohm.imag),
            core_loss_kw=shortened(max(no_load_kva.real, 0.0)),
            magnetizing_kvar=shortened(no_load_kva.imag),
        )

    def _as_line(
        self, section: partial[Section], span: Span, lines: list[CktElement], rating: float | None
    ) -> Section:
        first = lines[0]
        if span.earthed:
            self._report.note(EARTHED, first.label)
            self.earthed.append(first.label)
        is_switch = all(line.is_switch for line in lines)
        if is_switch or first.kind != "line" or not first.length > 0:
            ohm = _padded(span.ohm, span.phases)
            return section(
                kind="switch" if is_switch else "line",
                rating_amps=rating,
                r_ohm=resistance_of(ohm.real),
                x_ohm=matrix_of(ohm.imag),
            )
        if not first.metres_per_unit:
            text = f"These lengths have no unit, and are shown as {self._unit}"
            self._report.assumed(f"{text}; their impedances are the model's", first.label)
        length_m = first.length * (first.metres_per_unit or METRES_IN[self._unit])
        code = "+".join(self._spelled_code(line.code) for line in lines if line.code)
        conductor = self._conductor(code, first.spelled, span, length_m / 1000, rating)
        wires = "".join(PHASES[span.phases.index(phase)] for phase in sorted(span.phases))
        return section(
            conductor=conductor.name,
            length_m=float(f"{length_m:.9g}"),
            rating_amps=None if rating == conductor.rating_amps else rating,
            wires="" if PHASES.startswith(wires) else wires,
        )

    def _conductor(
        self, code: str, line: str, span: Span, length_km: float, rating: float | None
    ) -> Conductor:
        ohm, charging = span.ohm / length_km, span.siemens * 1e6 / length_km
        # Adding zero turns -0 into 0. Lines with no code to go by may differ in charging alone.
        parts = [ohm.round(7)] if code else [ohm.round(7), charging.round(2)]
        key = code, b"".join((part + 0).tobytes() for part in parts)
        known, known_km = self._conductors.get(key, (None, 0.0))
        # Charging is a small difference of large admittances: the longest line gives it best.
        if known is None or length_km > 10 * known_km:
            rows = list(range(len(ohm)))
            ohm, charging = _padded(ohm, rows), _padded(charging.round(5), rows).real
            known = Conductor(
                known.name if known else self._spellings.new("conductor", code or line),
                resistance_of(ohm.real),
                matrix_of(ohm.imag),
                matrix_of(charging),
                known.rating_amps if known else rating,
            )
            self._conductors[key] = known, length_km
        return known

    def _opened(self, loop: OpenedLoop) -> Section | None:
        """Kept with its impedance, so that the planner can close it and open another."""
        layout = self._layout
        if any(
            element in junction.elements for element in loop.opened for junction in self._ends(loop)
        ):
            return None  # only some of its phases were opened
        near, far = self._ends(loop)
        junction = Junction(far.name, far.bus, near, elements=loop.opened, kv=far.kv)
        for phase, node in near.nodes.items():
            for other, element in layout.trace.neighbours[node]:
                if element in loop.opened and other in far.nodes.values():
                    junction.feeds[phase], junction.nodes[phase] = node, other
        return replace(self._closed(junction), open=True, link=None)

    def _ends(self, loop: OpenedLoop) -> list[Junction]:
        junctions = [self._layout.radial.place[node][0] for node in loop.ends]
        return sorted(junctions, key=lambda junction: -junction.kv)

    def _add_open_switches(self) -> None:
        layout, circuit = self._layout, self._layout.circuit
        at_bus = {junction.bus: junction for junction in reversed(layout.radial.junctions)}
        at_node = {
            (circuit.node_bus[node], circuit.node_number[node]): place
            for node, place in layout.radial.place.items()
        }
        for name, terminals in self._open_lines():
            # The nodes decide: a tie need not be on the first phase, and a bus may have been split.
            places = [
                [at_node[bus, number] for number in numbers if (bus, number) in at_node]
                for bus, numbers in terminals
            ]
            buses = [bus for bus, _ in terminals]
            ends = [
                live[0][0] if live else at_bus.get(bus)
                for live, bus in zip(places, buses, strict=True)
            ]
            a, b = (end.name if end else bus for end, bus in zip(ends, buses, strict=True))
            # One that leads out of the feeder counts too: a crew must know of the tie.
            reached = [end for end in ends if end]
            if a == b or all(end is layout.head for end in reached):
                continue
            near, far = ({PHASES[phase] for _, phase in live} for live in places)
            phases = "".join(sorted(near & far or near or far)) or letters_of(reached[0])
            self._report.note(OPEN, f"Line.{name}")
            unique = self._spellings.new("section", name)
            self.sections.append(Section(unique, a, b, phases, kind="switch", open=True))

    def _open_lines(self) -> Iterator[tuple[str, list[tuple[str, list[int]]]]]:
        """The name of each, and the bus and node numbers of its two ends."""
        layout, circuit = self._layout, self._layout.circuit
        for disabled in circuit.disabled:
            if disabled.kind == "line":
                yield disabled.spelled, [_nodes(end, disabled.phases) for end in disabled.terminals]
        used = {element for junction in layout.radial.junctions for element in junction.elements}
        used |= {element for loop in layout.radial.loops for element in loop.opened}
        for line in layout.extent.members:
            if line.kind == "line" and line not in used and layout.trace.live[line]:
                numbers = ([circuit.node_number[node] for node in nodes] for nodes in line.nodes)
                yield line.spelled, list(zip(line.buses, numbers, strict=True))


def _nodes(terminal: str, phases: int) -> tuple[str, list[int]]:
    """Of "bus.2.3". A conductor that names no node is on the node of its own number."""
    bus, *named = terminal.split(".")
    numbers = [int(number) for number in named if number.isdecimal()]
    return bus, [*numbers, *range(len(numbers) + 1, phases + 1)][:phases]


def _padded(values: Complexes | Floats, rows: list[int]) -> Complexes:
    padded = np.zeros((3, 3), complex)
    padded[np.ix_(rows, rows)] = values
    return padded
