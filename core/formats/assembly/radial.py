"""Makes a radial feeder of what a file holds, and reports each change."""

from collections.abc import Iterator
from dataclasses import replace

from core.formats.assembly.report import Report
from core.formats.assembly.tracing import Tracing, common_phases, traced, turned_round
from core.model import Capacitor, Feeder, Load, Section
from core.model.phases import DELTA_LEGS, PHASES

LOOPS = (
    "The feeder has closed loops. Each was opened where its two paths from the source meet, so "
    "flows near it are approximate, and no tap on it will be moved. Opened"
)
NOT_THERE = "These sections name a phase that does not reach them, which was taken off"
DEAD_SECTIONS = "Sections with no closed path to the source"
DEAD_LOADS = "These loads have no closed path to the source, and were left out"
DEAD_CAPACITORS = "Capacitors with no closed path to the source"
OFF_PHASE = "These are on a phase that does not reach them. That part was left out, the rest locked"


def made_radial(feeder: Feeder, report: Report, tracing: Tracing | None = None) -> Feeder:
    """Every section points away from the source, and only what the source feeds is kept.

    An open section is kept if it touches a live bus. `tracing` is the feeder's, if it is at hand.
    """
    sections = list(feeder.sections)
    tracing = tracing or traced(sections, feeder.source.bus, feeder.source.phases)
    _open_loops(sections, tracing, report)
    kept = list(_live_sections(sections, tracing, report))
    names = {section.name for section in kept if not section.open}
    buses = {feeder.source.bus, *(s.from_bus for s in kept), *(s.to_bus for s in kept)}
    return replace(
        feeder,
        sections=tuple(kept),
        buses=tuple(bus for bus in feeder.buses if bus.name in buses),
        loads=tuple(_live_shunts(feeder.loads, tracing, report)),
        capacitors=tuple(_live_shunts(feeder.capacitors, tracing, report)),
        regulators=tuple(r for r in feeder.regulators if not r.section or r.section in names),
    )


def _open_loops(sections: list[Section], tracing: Tracing, report: Report) -> None:
    # The loop is still closed in the field: moving one of its taps would join two phases.
    for row in {row for loop in tracing.loops for row in loop.around}:
        sections[row] = replace(sections[row], locked=True)
    for loop in tracing.loops:
        section = sections[loop.closing] = replace(sections[loop.closing], open=True)
        report.warn(LOOPS, f"{section.name}, between {section.from_bus} and {section.to_bus}")


def _live_sections(sections: list[Section], tracing: Tracing, report: Report) -> Iterator[Section]:
    reach = tracing.phases
    for row, section in enumerate(sections):
        if section.open and (reach.get(section.from_bus) or reach.get(section.to_bus)):
            yield section if reach.get(section.from_bus) else turned_round(section)
            continue
        if row in tracing.impossible:
            report.warn(NOT_THERE, f"{section.name} ({tracing.impossible[row]})")
        if row in tracing.backwards:
            section = turned_round(section)
        phases = (
            "" if section.open else common_phases(section.phases, reach.get(section.to_bus, ""))
        )
        if not phases:
            report.left_out(DEAD_SECTIONS, section.name)
        elif phases == section.phases:
            yield section
        else:
            yield _narrowed(section, phases)


def _narrowed(section: Section, phases: str) -> Section:
    """Locked, since the pole may have more wires than the records can account for."""
    wire_of = dict(zip(section.phases, section.wires or section.phases, strict=False))
    wires = "".join(wire_of[phase] for phase in phases) if section.wires else ""
    return replace(section, phases=phases, wires=wires, common_phase="", locked=True)


def _live_shunts[Shunt: (Load, Capacitor)](
    shunts: tuple[Shunt, ...], tracing: Tracing, report: Report
) -> Iterator[Shunt]:
    for shunt in shunts:
        there = tracing.phases.get(shunt.bus, "")
        if not there:
            if isinstance(shunt, Load):
                report.warn(DEAD_LOADS, shunt.name)
            else:
                report.left_out(DEAD_CAPACITORS, shunt.name)
        elif there == PHASES or common_phases(shunt.phases, there) == shunt.phases:
            yield shunt
        else:
            report.warn(OFF_PHASE, f"{shunt.name} ({shunt.phases}, where the line has {there})")
            if (rest := _on_phases(shunt, there)).phases:
                yield rest


def _on_phases[Shunt: (Load, Capacitor)](shunt: Shunt, there: str) -> Shunt:
    legs = DELTA_LEGS if shunt.connection == "delta" else PHASES
    live = [set(leg) <= set(there) for leg in legs]

    def kept(values: tuple[float, float, float]) -> tuple[float, float, float]:
        a, b, c = (value if on else 0.0 for value, on in zip(values, live, strict=True))
        return a, b, c

    if isinstance(shunt, Capacitor):
        return replace(shunt, kvar=kept(shunt.kvar))
    return replace(
        shunt,
        kw=tuple(map(kept, shunt.kw)),
        kvar=tuple(map(kept, shunt.kvar)),
        transformer_kva=kept(shunt.transformer_kva),
        locked=True,
    )
