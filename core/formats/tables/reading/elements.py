"""Every element of a feeder from its tables, each with the row it came from."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from core.formats import library
from core.formats.assembly import Names, transformer_section
from core.formats.tables.blocks.state import ImportState
from core.formats.tables.blocks.table import Table
from core.formats.tables.elements.conductors import inline_conductors, overridden, read_conductors
from core.formats.tables.elements.configurations import read_configurations
from core.formats.tables.elements.equipment import (
    RegulatorSite,
    read_buses,
    read_capacitors,
    read_regulators,
)
from core.formats.tables.elements.fields import Found, keep_in_service
from core.formats.tables.elements.generation import with_generation_tied
from core.formats.tables.elements.loads import has_loads, read_loads
from core.formats.tables.elements.periods import read_periods, with_measured_amps
from core.formats.tables.elements.sections import SectionFinder, read_sections, with_switches
from core.formats.tables.elements.transformers import TransformerRow
from core.formats.tables.vocabulary.headings import IMPEDANCES, squashed
from core.formats.tables.vocabulary.options import UnsettledError
from core.model import PHASES, natural_key
from core.model.feeder import conductor_rows


@dataclass
class Elements:
    """`found` is by kind, as in COLLECTIONS. The rest is for `network` to put in its place."""

    found: dict[str, list[Found]] = field(default_factory=lambda: defaultdict(list))
    transformers: dict[str, TransformerRow] = field(default_factory=dict)  # by section
    regulator_sites: dict[str, RegulatorSite] = field(default_factory=dict)  # by line
    along: dict[str, str] = field(default_factory=dict)  # the section of each distributed load


def of_kind(tables: list[Table], *kinds: str) -> list[Table]:
    return [table for table in tables if table.kind in kinds]


def conductors_of(tables: list[Table]) -> list[Found]:
    found = [one for table in of_kind(tables, "conductor") for one in read_conductors(table)]
    return found + [one for t in of_kind(tables, "configuration") for one in read_configurations(t)]


def read_elements(
    tables: list[Table],
    given_conductors: list[Found],
    transformers: list[TransformerRow],
    has_kv: bool,
    state: ImportState,
    by_name: bool,
) -> Elements:
    """They are in the order of their rows, or sorted `by_name`."""
    elements, lines = Elements(), of_kind(tables, "section")
    found = elements.found
    listings = _tables_of_loads(tables, state)
    for table in listings:
        if table.kind != "section":
            keep_in_service(table)
    found["conductor"] = overridden(conductors_of(tables), given_conductors)
    found["period"], labels = read_periods(next(iter(of_kind(tables, "period")), None), listings)
    buses = _buses_of(lines) if any(not t.words & {"bus", "to_bus"} for t in listings) else set()
    found["load"] = [one for table in listings for one in read_loads(table, labels, buses)]
    for table in lines:
        loaded = {one.row for one in found["load"] if one.table is table}
        _add_sections(table, loaded, has_kv, elements)
    _place_transformers(transformers, elements, state)
    _take_phases_from_conductors(elements)
    for table in of_kind(tables, "switch"):
        found["section"] = with_switches(found["section"], table)
    found["capacitor"] = [one for t in of_kind(tables, "capacitor") for one in read_capacitors(t)]
    for table in of_kind(tables, "regulator"):
        regulators, sites = read_regulators(table, found["section"])
        found["regulator"] += regulators
        elements.regulator_sites |= sites
    found["bus"] = _places(tables, lines, listings)
    on_sections = _put_loads_on_sections(elements)
    if by_name:
        _sort(elements)
    found["load"] = with_generation_tied(found["load"], state.report)
    _name_capacitors(elements)
    for load, table, row in found["load"] if on_sections else ():
        if table.kind == "distributed" and (id(table), row) in on_sections:
            elements.along[load.name] = on_sections[id(table), row]
    return elements


def _tables_of_loads(tables: list[Table], state: ImportState) -> list[Table]:
    lines, lists = of_kind(tables, "section"), of_kind(tables, "load")
    more = of_kind(tables, "distributed", "generator")
    for table in lists if not lines else ():
        # Headings for From and To that were not understood must not pass for a list of loads.
        has_more = table.unknown_columns() or state.options.conductors
        if table.has("from_bus") or (table.has("length_m") and has_more):
            raise table.missing("the From bus and To bus of each section")
    loaded_lines = [table for table in lines if has_loads(table)]
    if not (loaded_lines or lists or more or state.is_addition):
        for table in lines:
            if table.unknown_columns() and not table.own:
                raise table.missing("the loads")
            table.warn("It has no loads")
    if any(table.own for table in lists):
        return lists + more
    if not loaded_lines or not lists:
        return loaded_lines + lists + more
    first, second = loaded_lines[0].sheet, lists[0].sheet
    if first.file == second.file and first.title != second.title:
        asked = [title.casefold() for title in state.options.sheets]
        chosen = [table for table in loaded_lines + lists if table.sheet.title.casefold() in asked]
        if not chosen:
            cause = f"{first.file}: sheets {first.title} and {second.title} both have loads"
            usage = "--sheet NAME, for each one whose loads count"
            raise UnsettledError(cause, "sheets", (first.title, second.title), usage)
        return chosen + more
    cause = f"its sections carry loads, and {second.short_place} lists loads too"
    is_added = state.is_read(cause, "loads on sections", at=loaded_lines[0].place())
    return (loaded_lines if is_added else []) + lists + more


def _buses_of(lines: list[Table]) -> set[str]:
    ends = ((t, word) for t in lines for word in ("from_bus", "to_bus", "bus") if t.has(word))
    return set().union(*(table.different_cells(table.column_of(word)) for table, word in ends))


def _add_sections(table: Table, loaded: set[int], has_kv: bool, elements: Elements) -> None:
    found, inline = elements.found, table.has(IMPEDANCES[0])
    named = set(table.texts("conductor")) - {""}
    in_library = has_kv and bool(named) and all(map(library.find, named))
    sections = read_sections(table, loaded, bool(found["conductor"]) or inline or in_library)
    if table.own and table.has("measured_amps"):
        sections = with_measured_amps(sections, table, found["period"])
    if inline:
        conductors, sections = inline_conductors(table, sections)
        found["conductor"] = overridden(conductors, found["conductor"])
    found["section"] += sections


def _place_transformers(rows: list[TransformerRow], elements: Elements, state: ImportState) -> None:
    """A line may name a transformer, or a switch, where its conductor would be."""
    sections = elements.found["section"]
    conductors = {one.element.name for one in elements.found["conductor"]}
    by_name = {squashed(row.name): row for row in rows if not row.high_bus}
    spelt = {name: squashed(name) for name in {s.element.conductor for s in sections} - conductors}
    names = Names(one.element.name for one in sections) if rows else Names()
    placed: list[tuple[int, TransformerRow]] = []
    for k, one in enumerate(sections):
        word = spelt.get(one.element.conductor, "")
        if word == "switch" and not one.table.own:
            sections[k] = one._replace(element=replace(one.element, kind="switch", conductor=""))
        elif word in by_name:
            placed.append((k, by_name[word]))
    placed += [(-1, row) for row in rows if row.high_bus]
    for k, row in placed:
        name = names.new(row.name, "Transformer")
        section = transformer_section(name, row.phases, row.kva, row.low_kv, row.impedance_pct)
        if k < 0:
            section = replace(section, from_bus=row.high_bus, to_bus=row.low_bus)
            sections.append(Found(section, row.table, row.row))
        else:
            line = sections[k].element
            section = replace(section, from_bus=line.from_bus, to_bus=line.to_bus, open=line.open)
            sections[k] = sections[k]._replace(element=section)
        elements.transformers[name] = row
    for row in rows:
        if all(row is not other for _, other in placed) and not is_substation(row):
            state.report.warn("Left out, as no line names these transformers", row.name)


def is_substation(row: TransformerRow) -> bool:
    """One that the table lists only for its voltage, with no bus."""
    return not row.high_bus and squashed(row.name).startswith(("substation", "source"))


def _take_phases_from_conductors(elements: Elements) -> None:
    """With no column of phases, a conductor of one or two wires says which they are."""
    rows = {one.element.name: conductor_rows(one.element) for one in elements.found["conductor"]}
    sections = elements.found["section"]
    for k, (section, table, row) in enumerate(sections):
        phases = rows.get(section.conductor, PHASES)
        if phases not in ("", PHASES) and not table.words & {"phases", "on_phase"}:
            sections[k] = Found(replace(section, phases=phases), table, row)
            text = "With no column of phases, these sections take the phases of their conductor"
            table.state.report.assumed(text, f"{section.name} ({phases})")


def _places(tables: list[Table], lines: list[Table], listings: list[Table]) -> list[Found]:
    listed = [one for table in of_kind(tables, "bus") for one in read_buses(table)]
    if any(one.table.own for one in listed):
        return listed
    on_rows = (one for table in (lines or listings) for one in read_buses(table))
    return listed or list({one.element.name: one for one in on_rows}.values())


def _put_loads_on_sections(elements: Elements) -> dict[tuple[int, int], str]:
    """For loads that name a section, or its ends. Returns that section by table and row."""
    loads, sections = elements.found["load"], elements.found["section"]
    tables = {id(one.table): one.table for one in loads if one.table.kind != "section"}
    columns = {
        key: (t.texts("from_bus"), t.texts("to_bus", "bus"), t.texts("section"))
        for key, t in tables.items()
        if t.kind == "distributed" or (sections and t.has("section") and not t.has("bus"))
    }
    finder, result = SectionFinder(sections if columns else ()), {}
    for k, (load, table, row) in enumerate(loads):
        if id(table) not in columns:
            continue
        start, end, name = (column[row] for column in columns[id(table)])
        at = finder.between(start, end) if start else finder.named(name)
        if at is None:
            name = name or f"{start} - {end}"
            table.fault(row, f'there is no section "{name}" for this load')
            continue
        section = sections[at].element
        own_name = load.name or (section.name if load.distributed else "")
        loads[k] = Found(replace(load, name=own_name, bus=section.to_bus), table, row)
        result[id(table), row] = section.name
    return result


def _name_capacitors(elements: Elements) -> None:
    banks = elements.found["capacitor"]
    names = Names(one.element.name for one in banks)
    for k, one in enumerate(banks):
        if not one.element.name:
            name = names.new(f"Capacitor {one.element.bus}")
            banks[k] = one._replace(element=replace(one.element, name=name))


def _sort(elements: Elements) -> None:
    """By name, so that the order of the rows cannot change which of two equal plans is chosen."""
    found = elements.found
    section_on = {(id(one.table), one.row): one.element.name for one in found["section"]}
    for kind in ("section", "conductor", "bus", "regulator"):
        found[kind].sort(key=lambda one: natural_key(one.element.name))
    found["capacitor"].sort(key=lambda one: natural_key(one.element.name or one.element.bus))
    found["load"].sort(
        key=lambda one: natural_key(
            section_on.get((id(one.table), one.row)) or one.element.name or one.element.bus
        )
    )
