"""Finds what solves well in OpenDSS as it stands, yet would make a plan wrong."""

from collections.abc import Iterable, Sequence

from core.formats.assembly import Report
from core.formats.opendss.circuit import GROUND, CktElement
from core.formats.opendss.reading.connections import Connection
from core.formats.opendss.topology.layout import Layout
from core.formats.opendss.topology.radial import Junction
from core.formats.opendss.topology.tracing import path_up
from core.model import InputError
from core.text import some

# Outside this share of its rating, a winding is on another voltage than its author meant.
SOUND_SHARE = (0.5, 1.5)
IDLE_LOOP_SHARE = 0.01  # of the head's current
DEAD_LEAD = "Locked, because a lead is on a node that nothing energises"
UNNAMED = (
    "These lines have more phases than their buses name, as when a line code overrides phases=. "
    "The extra phases may not be on the poles, so the sites that they reach are locked"
)


def require_sound_voltages(layout: Layout) -> None:
    """Of the source, and of the transformers that the feeder itself runs through."""
    circuit, trace = layout.circuit, layout.trace
    source = trace.sources[0]
    if not abs(circuit.volts[trace.source_nodes, 0]).max() > 0:
        raise InputError(f"{source.label} gives no voltage. Check its pu, BasekV and frequency")
    in_line = [element for junction in layout.radial.junctions for element in junction.elements]
    for unit in (*reversed(path_up(trace, layout.extent.root)), *in_line):
        if unit in trace.fed_winding and (cause := misrating(layout, unit)):
            raise InputError(
                f"{cause}. Check that rating, and the source's BasekV, which is {source.kv[0]:g} "
                "(OpenDSS takes 115 where none is given)"
            )


def misrating(layout: Layout, unit: CktElement) -> str:
    """Says so if the winding that feeds a transformer is on a far other voltage than its own."""
    winding, volts = layout.trace.fed_winding.get(unit, 0), layout.circuit.volts
    nodes = unit.nodes[winding]
    if unit.kind != "transformer" or (unit.phases > 1 and nodes[1] not in layout.trace.fed_from):
        return ""
    found_kv, rated_kv = abs(volts[nodes[0], 0] - volts[nodes[1], 0]) / 1000, unit.kv[winding]
    if SOUND_SHARE[0] * rated_kv < found_kv < SOUND_SHARE[1] * rated_kv:
        return ""
    return f"{unit.label} has {found_kv:.3g} kV on a winding that is rated {rated_kv:g} kV"


def second_source(drawing: Iterable[CktElement]) -> str:
    """Why no order should go out, if there is one. The self-check passes until a load moves."""
    if labels := [element.label for element in drawing if element.kind == "vsource"]:
        return (
            f"The feeder is also fed by {some(labels)}. Rephase holds that at its solved output, "
            "and OpenDSS lets it answer each move."
        )
    return ""


def approximated(
    layout: Layout, connections: Sequence[Connection], earthed: list[str], shifting: list[str]
) -> list[str]:
    """What is fitted to the solved case, and so goes wrong as loads move.

    Each completes "This plan was worked out without". `earthed` and `shifting` are names.
    """
    drawing = [element for connection in connections for element in connection.drawing]

    def of_kind(*kinds: str) -> list[str]:
        return list(dict.fromkeys(each.label for each in drawing if each.kind in kinds))

    opened = [loop.opened[0] for loop in layout.radial.loops]
    causes = {
        "the neutral's earthing resistances": earthed,
        "the flow round closed loops": [each.label for each in opened if _matters(layout, each)],
        "transformers' shift of angle": shifting,
        "the response of a second source": of_kind("vsource"),
        "the response of induction machines": of_kind("indmach012"),
        "the response of converters": of_kind("vccs", "upfc"),
    }
    return [f"{cause} ({some(names)})" for cause, names in causes.items() if names]


def _matters(layout: Layout, opened: CktElement) -> bool:
    """Of where a loop was opened. With several phases, a move may load it though it is idle now."""
    amps = float(abs(layout.circuit.amps_into(opened)[:, 0]).max())
    return opened.phases > 1 or bool(amps > IDLE_LOOP_SHARE * abs(layout.head_amps()).max())


def has_dead_lead(layout: Layout, element: CktElement) -> bool:
    """Of a load or generator with several phases. One with a single phase draws nothing then."""
    leads = element.nodes[0][: element.phases] if element.amps is not None else ()
    sound = GROUND, layout.trace.neutral.get(element.buses[0])
    return len(leads) > 1 and any(n not in layout.trace.fed_from and n not in sound for n in leads)


def doubtful_junctions(layout: Layout, report: Report) -> set[Junction]:
    """Those whose phases rest on a line that says less than it carries."""
    reached = set()
    for junction in layout.radial.junctions:
        own = [e for e in junction.elements if e.named_phases < 3 and _says_less(junction, e)]
        for line in own:
            report.warn(UNNAMED, line.label)
        if own or (junction.parent in reached and len(junction.nodes) > 1):
            reached.add(junction)
    return reached


def _says_less(junction: Junction, line: CktElement) -> bool:
    fed = {node for nodes in line.nodes for node in nodes}.intersection(junction.nodes.values())
    return len(fed) > line.named_phases
