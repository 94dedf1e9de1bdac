"""Puts the ground setting of each recloser and relay on the section whose current it measures."""

from core.formats.assembly import Report, ground
from core.formats.opendss.reading.parts import Spellings, shortened
from core.formats.opendss.topology.extent import keeps_phases
from core.formats.opendss.topology.layout import Layout
from core.formats.opendss.topology.radial import Junction
from core.formats.opendss.topology.tracing import path_up
from core.model import Section

NOT_IN_USE = "belong to a disabled device, or to a relay that is not of type Current"
BLOCKED = "are above a transformer that does not pass the feeder's neutral current"
NO_SECTION = "are at a source that feeds several sections. Enter one as the setting at the head"
ABOVE = (
    "These devices are above the head. Their ground settings are held against this feeder's "
    "neutral alone, without any other load that they carry"
)


def ground_settings(
    layout: Layout,
    feeding: dict[Junction, Section],
    station: Section | None,
    spellings: Spellings,
    report: Report,
) -> dict[str, float]:
    """By section, in amps at the voltage of its far end."""
    if not layout.circuit.ground_trips:
        return {}
    below = {e.key: (e, junction) for junction in feeding for e in junction.elements}
    upstream = (*path_up(layout.trace, layout.extent.root), layout.trace.sources[0])
    places = {element.key: (element, layout.head) for element in upstream} | below
    first = [section for junction, section in feeding.items() if junction.parent is layout.head]
    at_head = station or (first[0] if len(first) == 1 else None)

    settings: dict[str, float] = {}
    for trip in layout.circuit.ground_trips:
        if not trip.in_use or trip.element not in places:
            cause = ground.OFF_FEEDER if trip.in_use else NOT_IN_USE
            ground.pass_over(trip.label, trip.amps, cause, report)
            continue
        element, junction = places[trip.element]
        section = feeding.get(junction, at_head)
        if section is None:
            ground.pass_over(trip.label, trip.amps, NO_SECTION, report)
            continue
        if not ground.is_ground_setting(trip.label, trip.amps, section.phases, report):
            continue
        bus = element.buses[trip.terminal - 1]
        ratio = _turns_ratio(layout, bus, junction)
        if ratio is None:
            ground.pass_over(trip.label, trip.amps, BLOCKED, report)
            continue
        amps = shortened(trip.amps * ratio)
        ground.say_read(trip.label, amps, spellings.shown("section", section.name), report)
        if junction is layout.head and layout.extent.head:
            report.assumed(ABOVE, trip.label)
        # In a row, the lowest trips first. Side by side, the lowest errs on the safe side.
        settings[section.name] = min(amps, settings.get(section.name, amps))
    return settings


def _turns_ratio(layout: Layout, bus: str, junction: Junction) -> float | None:
    """From `bus` down to the junction. None where no zero-sequence current gets through."""
    trace, bus_of, ratio = layout.trace, layout.circuit.node_bus, 1.0
    if junction.parent and trace.stepping.isdisjoint(junction.elements):
        return ratio
    for node in trace.nodes_between(next(iter(junction.nodes.values()))):
        if bus_of[node] == bus:
            break
        above = trace.fed_from[node]
        units = [e for far, e in trace.neighbours[node] if far == above and e in trace.stepping]
        if units and not keeps_phases(trace, units[0]):
            return None
        if units:
            kv_at = dict(zip(units[0].buses, units[0].kv, strict=True))
            ratio *= kv_at[bus_of[above]] / kv_at[bus_of[node]]
    return ratio
