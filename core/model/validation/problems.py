"""Finds every problem in a feeder, each by element and field."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import Any

from core.model.errors import InputError
from core.model.feeder import COLLECTIONS, Feeder, Section, conductor_rows, wires_of
from core.model.fields import About, Unparsed, fields_of
from core.model.pacing import paced, pause
from core.model.phases import PHASE_SETS, PHASES
from core.model.tree import Tree, carries, tree_of
from core.model.validation.equipment import equipment_faults

# Nothing on a feeder is this large, and squares of larger values overflow.
LARGEST_VALUE = 1e12
PROBLEMS_IN_MESSAGE = 20
ISLAND, LOOP, MISSING_PHASE = "island", "loop", "missing phase"


@dataclass(frozen=True, slots=True)
class Problem:
    kind: str  # a key of COLLECTIONS, or "source", "feeder" or "settings"
    row: int  # position in that collection; 0 where there is only one
    name: str
    field: str
    cause: str
    nature: str = ""  # ISLAND, LOOP or MISSING_PHASE, where it is one of those

    def __str__(self) -> str:
        if self.kind not in COLLECTIONS:
            return f"{self.kind.capitalize()}: {self.cause}"
        return f"{self.kind.capitalize()} {self.name or f'in row {self.row + 1}'}: {self.cause}"


class InvalidFeederError(InputError):
    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(tuple(problems))
        self.problems = tuple(problems)

    def __str__(self) -> str:
        return listed([str(problem) for problem in self.problems])


def listed(lines: Sequence[str]) -> str:
    """One problem a line, cut short where there are very many."""
    shown = list(lines[:PROBLEMS_IN_MESSAGE])
    if len(lines) > len(shown):
        shown.append(f"… and {len(lines) - len(shown)} more")
    return "\n".join(shown)


def validate(feeder: Feeder, tree: Tree | None = None) -> list[Problem]:
    """All that stops this feeder from being solved."""
    tree = tree or tree_of(feeder)
    problems = [*value_problems("source", [feeder.source]), *_source_problems(feeder)]
    for kind, (attribute, _) in COLLECTIONS.items():
        elements = getattr(feeder, attribute)
        problems += _name_problems(kind, elements)
        problems += value_problems(kind, elements)
    problems += _period_problems(feeder)
    problems += _impedance_problems(feeder)
    problems += _section_problems(feeder)
    problems += _topology_problems(feeder, tree)
    problems += _connection_problems(feeder, tree)
    problems += (Problem(*fault) for fault in equipment_faults(feeder, tree))
    return problems


def require_valid(feeder: Feeder) -> Tree:
    tree = tree_of(feeder)
    if problems := validate(feeder, tree):
        raise InvalidFeederError(problems)
    return tree


def value_problems(kind: str, elements: Sequence[Any]) -> Iterator[Problem]:
    """Values outside what their field declares, and a voltage band that holds no voltage."""
    record: type | None = type(elements[0]) if elements else None
    for field in fields_of(record).values() if record else ():
        about = field.about
        if about is None or (field.type in (str, bool) and not about.choices):
            continue
        pause()
        column = list(map(attrgetter(field.name), elements))
        if _plainly_fine(column, about):
            continue
        causes = {value: cause for value in set(column) if (cause := value_fault(value, about))}
        for row, value in enumerate(column) if causes else ():
            if value in causes:
                name = getattr(elements[row], "name", "")
                yield Problem(kind, row, name, field.name, f"{about.label} {causes[value]}")
    for settings in elements if kind == "settings" else ():
        low, high = settings.band_low_pu, settings.band_high_pu
        if low >= high:
            cause = f"the voltage band's low end, {low:g} pu, must be under its high end, {high:g}"
            yield Problem(kind, 0, "", "band_low_pu", cause)


def _plainly_fine(column: list[Any], about: About) -> bool:
    """A quick pass over a column of numbers, since nearly every column has no fault."""
    values = [value for value in column if value is not None]
    try:
        while values and type(values[0]) is tuple:
            values = list(chain.from_iterable(values))
        if not values:
            return True
        lowest = -LARGEST_VALUE if about.minimum is None else about.minimum
        highest = LARGEST_VALUE if about.maximum is None else about.maximum
        return math.isfinite(sum(values)) and lowest <= min(values) and max(values) <= highest
    except TypeError, OverflowError:
        return False


def value_fault(value: Any, about: About) -> str:
    """Why one value is wrong for its field, or an empty string."""
    if isinstance(value, tuple):
        for part in value:
            if cause := value_fault(part, about):
                return cause
    elif isinstance(value, str):
        if about.choices and value not in about.choices:
            return f'"{value}" is not one of {", ".join(filter(None, about.choices))}'
    elif isinstance(value, Unparsed):
        # A fraction is kept as text only by a field that counts things.
        kind = "whole number" if re.fullmatch(r"\s*[0-9]*[.,][0-9]+\s*", value.text) else "number"
        return f'"{value.text}" is not a {kind}' if value.text.strip() else "is blank"
    elif value is not None:
        if not abs(value) <= LARGEST_VALUE:
            is_nan = isinstance(value, float) and math.isnan(value)
            return "is not a number (NaN)" if is_nan else "is too large"
        if about.minimum is not None and value < about.minimum:
            return "is negative" if value < 0 else f"must be at least {about.minimum:g}"
        if about.maximum is not None and value > about.maximum:
            return f"must be at most {about.maximum:g}"
    return ""


def _source_problems(feeder: Feeder) -> Iterator[Problem]:
    if not feeder.source.bus:
        yield Problem("source", 0, "", "bus", "no source bus is named")
    if feeder.source.kv is None and feeder.has_impedances:
        yield Problem("source", 0, "", "kv", "the line-to-line voltage (kV) is missing")


def _name_problems(kind: str, elements: Sequence[Any]) -> Iterator[Problem]:
    seen = set()
    for row, element in enumerate(paced(elements)):
        if not element.name.strip():
            yield Problem(kind, row, "", "name", "it has no name")
        elif element.name in seen:
            yield Problem(kind, row, element.name, "name", f"duplicate name: another {kind} has it")
        seen.add(element.name)


def _period_problems(feeder: Feeder) -> Iterator[Problem]:
    count = len(feeder.periods)
    if not count:
        yield Problem("feeder", 0, "", "periods", "it needs at least one load period")
    elif all(period.hours == 0 for period in feeder.periods):
        yield Problem("period", 0, feeder.periods[0].name, "hours", "no period has any hours")
    for row, load in enumerate(feeder.loads):
        if not len(load.kw) == len(load.kvar) == count:
            cause = f"it needs one set of values for each of the {count} load periods"
            yield Problem("load", row, load.name, "kw", cause)
    for row, section in enumerate(feeder.sections):
        if section.measured_amps is not None and len(section.measured_amps) != count:
            cause = f"its measured amps need one set of values for each of the {count} load periods"
            yield Problem("section", row, section.name, "measured_amps", cause)


def _impedance_problems(feeder: Feeder) -> Iterator[Problem]:
    groups: list[tuple[str, Sequence[Any], tuple[str, ...]]] = [
        ("conductor", feeder.conductors, ("r_ohm_per_km", "x_ohm_per_km", "b_us_per_km")),
        ("section", feeder.sections, ("r_ohm", "x_ohm")),
    ]
    for kind, elements, names in groups:
        for row, element in enumerate(paced(elements)):
            for name in names:
                if (m := getattr(element, name)) is None:
                    continue
                label = name[0].upper()
                if label == "R" and min(m[0][0], m[1][1], m[2][2]) < 0:
                    yield Problem(kind, row, element.name, name, "R is negative")
                pairs = ((m[0][1], m[1][0]), (m[0][2], m[2][0]), (m[1][2], m[2][1]))
                if any(abs(a - b) > 1e-9 + 1e-6 * abs(a) for a, b in pairs):
                    yield Problem(kind, row, element.name, name, f"{label} is not symmetric")


def _section_problems(feeder: Feeder) -> Iterator[Problem]:
    filled = {conductor.name: conductor_rows(conductor) for conductor in feeder.conductors}
    has_impedances = feeder.has_impedances
    for row, section in enumerate(paced(feeder.sections)):
        for field, cause in _section_faults(section, filled, has_impedances):
            yield Problem("section", row, section.name, field, cause)


def _section_faults(
    section: Section, filled: dict[str, str], has_impedances: bool
) -> Iterator[tuple[str, str]]:
    if not section.from_bus:
        yield "from_bus", "From bus is blank"
    if not section.to_bus:
        yield "to_bus", "To bus is blank"
    if section.common_phase and section.phases != PHASES:
        yield "common_phase", "an open-delta regulator needs three phases"
    wires = section.wires
    if wires and not len(wires) == len(set(wires) & set(PHASES)) == len(section.phases):
        yield "wires", f'Wires "{wires}" must give a different one of A, B, C for each phase'
    elif section.conductor in filled:
        rows = filled[section.conductor]
        if section.phases in PHASE_SETS and not set(wires_of(section, rows)) <= set(rows):
            cause = f'conductor "{section.conductor}" has no impedance for phases {section.phases}'
            yield "conductor", cause
    elif has_impedances and section.conductor:
        yield "conductor", f'unknown conductor "{section.conductor}"'
    elif has_impedances and section.kind == "line" and section.length_m > 0 and not section.r_ohm:
        yield "conductor", "it has a length but no conductor"


def _topology_problems(feeder: Feeder, tree: Tree) -> Iterator[Problem]:
    if not tree.buses:
        return
    sections = feeder.sections
    if tree.loop_rows:
        yield from _loop_problems(feeder, tree)
    for i in paced(range(1, len(tree.buses))):
        above = tree.parent[i]
        if missing := _missing(tree.phases[i], tree.phases[above]):
            cause = f"phase {missing} is not there at bus {tree.buses[above]}"
            yield Problem(
                "section", tree.row[i], sections[tree.row[i]].name, "phases", cause, MISSING_PHASE
            )

    # What lies beyond an open switch is another feeder's, or dead: only its loads are faults.
    stray = [(k, s) for k, s in enumerate(sections) if carries(s) and s.from_bus not in tree.index]
    joined = _joined_to_source(feeder) if stray else set()
    for row, section in stray:
        if section.from_bus not in joined:
            cause = f"island: bus {section.from_bus} has no path to source bus {tree.buses[0]}"
            yield Problem("section", row, section.name, "from_bus", cause, ISLAND)
    ends = {bus for section in sections for bus in (section.from_bus, section.to_bus)}
    for row, bus in enumerate(feeder.buses):
        if bus.name and bus.name not in ends and bus.name != feeder.source.bus:
            yield Problem("bus", row, bus.name, "name", "island: no section reaches it", ISLAND)


def _loop_problems(feeder: Feeder, tree: Tree) -> Iterator[Problem]:
    import networkx as nx  # slow to load, and needed only once something is wrong

    # Blame the row entered last: it is nearly always the mistake.
    joined: nx.utils.UnionFind[str] = nx.utils.UnionFind()
    graph: nx.Graph[str] = nx.Graph()
    named = 0
    for row, section in enumerate(paced(feeder.sections)):
        a, b = section.from_bus, section.to_bus
        if not carries(section) or a not in tree.index:
            continue
        if joined[a] != joined[b]:
            joined.union(a, b)
            graph.add_edge(a, b)
            continue
        path = [a]
        if a != b:
            path = nx.shortest_path(graph, a, b) if named < PROBLEMS_IN_MESSAGE else [a, "…", b]
        named += 1
        shown = path if len(path) <= 9 else [*path[:4], "…", *path[-4:]]
        cause = f"it closes a loop through bus {', '.join(shown)}; open or delete one section of it"
        yield Problem("section", row, section.name, "to_bus", cause, LOOP)


def _joined_to_source(feeder: Feeder) -> set[str]:
    import networkx as nx

    graph: nx.Graph[str] = nx.Graph()
    graph.add_node(feeder.source.bus)
    graph.add_edges_from((s.from_bus, s.to_bus) for s in feeder.sections if s.from_bus and s.to_bus)
    return set(nx.node_connected_component(graph, feeder.source.bus))


def _connection_problems(feeder: Feeder, tree: Tree) -> Iterator[Problem]:
    known = set(feeder.bus_names())
    groups: list[tuple[str, Sequence[Any], str]] = [
        ("load", feeder.loads, "kw"),
        ("capacitor", feeder.capacitors, "kvar"),
    ]
    for kind, elements, values in groups:
        for row, element in enumerate(paced(elements)):
            bus = element.bus
            if bus not in known:
                cause = f'unknown bus "{bus}": no section reaches it' if bus else "Bus is blank"
                yield Problem(kind, row, element.name, "bus", cause)
            elif bus not in tree.index:
                cause = f"island: bus {bus} is cut off from the source"
                yield Problem(kind, row, element.name, "bus", cause, ISLAND)
            elif (there := tree.phases[tree.index[bus]]) != PHASES and (
                missing := _missing(element.phases, there)
            ):
                cause = f"phase {missing} is not there at bus {bus}, which has {there}"
                yield Problem(kind, row, element.name, values, cause, MISSING_PHASE)


def _missing(wanted: str, present: str) -> str:
    if wanted == present or wanted not in PHASE_SETS or present not in PHASE_SETS:
        return ""
    return " and ".join(phase for phase in wanted if phase not in present)
