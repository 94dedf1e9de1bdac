"""Turns a solved circuit into a project, with a report of all that was done to it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from core.formats.assembly import Report, sharing_services
from core.formats.opendss.circuit import Circuit
from core.formats.opendss.reading import doubts, findings
from core.formats.opendss.reading.comparison import compare
from core.formats.opendss.reading.connections import connections_of
from core.formats.opendss.reading.controls import ControlReader
from core.formats.opendss.reading.ground import ground_settings
from core.formats.opendss.reading.heads import heads_of
from core.formats.opendss.reading.intervals import LoadIntervals, intervals_of
from core.formats.opendss.reading.loads import LoadBuilder
from core.formats.opendss.reading.parts import Spellings
from core.formats.opendss.reading.sections import SectionBuilder
from core.formats.opendss.reading.source import source_of, source_scales
from core.formats.opendss.topology.layout import Layout
from core.model import Bus, Feeder, Period
from core.model.control import Control
from core.project import Project

# The shapes must give the load that the engine solved at a second interval, within this share.
SHAPES_WITHIN = 0.02


@dataclass(frozen=True)
class Imported:
    """A project, and the choices that another import of its model could make."""

    project: Project
    heads: tuple[str, ...]  # likely ones first, then every line and transformer
    likely_heads: int
    suggested_head: str
    loops: tuple[tuple[str, ...], ...]  # the elements round each; the first is the one opened
    has_shapes: bool
    needs_shapes: bool  # its snapshot has only placeholders
    intervals: LoadIntervals | None  # where periods were asked for


def imported(layout: Layout, path: Path, periods: int, control: Control) -> Imported:
    circuit, report, spellings = layout.circuit, Report(), Spellings(layout.circuit)
    doubts.require_sound_voltages(layout)
    connections = connections_of(layout)
    heads = heads_of(layout, connections)
    source, station = source_of(layout, spellings)
    doubtful = doubts.doubtful_junctions(layout, report)
    sections = SectionBuilder(layout, station, doubtful, spellings, report)
    loads = LoadBuilder(
        layout, connections, heads.lumped | doubtful, sections.feeding, spellings, report
    )
    controls = ControlReader(layout, sections.feeding, spellings)
    regulators, capacitors = controls.regulators(), controls.capacitors(loads.capacitors)
    relay_amps = ground_settings(layout, sections.feeding, station, spellings, report)
    not_followed = [
        *controls.say_not_followed(report),
        *doubts.approximated(layout, connections, sections.earthed, sections.shifting),
    ]
    named = {source.bus: layout.head.bus} | {j.name: j.bus for j in layout.radial.junctions}
    buses = [
        Bus(name, *circuit.places[bus]) for name, bus in named.items() if bus in circuit.places
    ]
    feeder = Feeder(
        name=circuit.name,
        notes=f"Imported from {path.name}.",
        geographic=circuit.geographic and in_degrees(buses),
        source=source,
        periods=tuple(
            Period(name, source_scale=scale) if circuit.shapes else Period()
            for name, scale in zip(circuit.periods, source_scales(layout), strict=True)
        ),
        conductors=tuple(sections.conductors),
        buses=tuple(buses),
        sections=tuple(
            replace(each, relay_amps=relay_amps[each.name]) if each.name in relay_amps else each
            for each in sections.sections
        ),
        loads=tuple(loads.loads),
        capacitors=tuple(capacitors),
        regulators=tuple(regulators),
        controls_act=circuit.controls.acting,
        controls_not_followed="; ".join(not_followed),
    )
    feeder = sharing_services(feeder, loads.generators, report)

    whole = Report()  # the self-check's verdict comes first
    disagreement = compare(layout, feeder, whole) or doubts.second_source(
        each for connection in connections for each in connection.drawing
    )
    project, intervals = Project(feeder), None
    if circuit.shapes:
        intervals = intervals_of(layout, circuit.shapes, feeder, loads.connections)
        _check_shapes(circuit, feeder, intervals, whole)
        project = _with_periods(feeder, intervals, periods, control)
    if heads.warning:
        whole.warn(heads.warning, *heads.named)
    findings.about_extent(layout, feeder, whole)
    findings.about_periods(circuit, project.feeder, periods, whole)
    findings.about_loops(layout, whole)
    for entry in report.entries():
        whole.add(entry.kind, entry.text, entry.names)
    findings.about_the_rest(layout, whole)
    origin = replace(
        whole.origin("opendss", path, map(Path, circuit.files)),
        head=layout.extent.head,
        opened=circuit.opened,
        periods=periods if circuit.shapes else 0,
        disagreement=disagreement,
        spellings=spellings.by_kind(feeder),
        encoding=circuit.encoding,
        behind=loads.behind,
    )
    everything = (e.label for e in layout.trace.series if e.phases > 1 or e.kind != "line")
    return Imported(
        replace(project, origin=origin),
        heads=tuple(dict.fromkeys([*heads.choices, *everything])),
        likely_heads=len(heads.choices),
        suggested_head=heads.suggested,
        loops=tuple(tuple(e.label for e in loop.around) for loop in layout.radial.loops),
        has_shapes=circuit.has_shapes,
        needs_shapes=circuit.has_placeholders,
        intervals=intervals,
    )


def in_degrees(buses: Iterable[Bus]) -> bool:
    """Whether these places could be the longitudes and latitudes of one feeder."""
    places = [(bus.x or 0.0, bus.y or 0.0) for bus in buses]
    if not places or not all(abs(x) <= 180 and abs(y) <= 90 for x, y in places):
        return False
    return all(max(axis) - min(axis) < 3 for axis in zip(*places, strict=True))


def _check_shapes(
    circuit: Circuit, feeder: Feeder, intervals: LoadIntervals, report: Report
) -> None:
    assert circuit.shapes is not None
    at = circuit.shapes.solved_at[-1]
    ours_kw = intervals.kva(at, at + 1).real.sum(axis=(1, 2))
    gaps_kw = {
        load.name: abs(kw - sum(load.kw[-1]))
        for load, kw in zip(feeder.loads, ours_kw, strict=True)
    }
    if sum(gaps_kw.values()) > SHAPES_WITHIN * sum(abs(sum(load.kw[0])) for load in feeder.loads):
        text = "Away from the peak, OpenDSS does not give these loads the kW of their shapes"
        most = max(gaps_kw.values())
        report.warn(text, *(name for name, kw in gaps_kw.items() if kw > most / 2))


def _with_periods(
    feeder: Feeder, intervals: LoadIntervals, count: int, control: Control
) -> Project:
    from core.editing.meter_periods import with_shapes  # a snapshot need not wait for it to load

    loads = tuple(replace(load, kw=load.kw[:1], kvar=load.kvar[:1]) for load in feeder.loads)
    at_peak = replace(feeder, periods=feeder.periods[:1], loads=loads)
    return with_shapes(Project(at_peak), intervals, count, control)
