"""Sections and switches from their tables."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from core.formats.assembly import Names
from core.formats.tables.blocks.table import Table
from core.formats.tables.elements.fields import Found, field_values, in_service
from core.formats.tables.elements.phasing import row_phases
from core.formats.tables.vocabulary.headings import IMPEDANCES
from core.model import Load, Section, fields_of

# Fields that both have. On a row with a load they are the load's, but for where it runs.
SITE_FIELDS = (fields_of(Section).keys() & fields_of(Load).keys()) - {"name", "underground"}
NO_LENGTH = "A blank length is taken as zero, in these sections"


def read_sections(table: Table, loaded: set[int], need_lengths: bool) -> list[Found]:
    """`loaded` are the rows that also hold a load."""
    skip = ["name", "to_bus", "phases"]
    unit_known = (
        table.state.options.length_unit
        or table.has("unit")
        or any(h and h.word == "length_m" and h.unit for h in table.header.headings)
    )
    if not (need_lengths or unit_known or table.state.is_addition):
        skip.append("length_m")
    if need_lengths and not table.has("r_ohm"):
        if not table.has("length_m"):
            raise table.missing("the length of each section")
        if not table.has("conductor") and not table.has(IMPEDANCES[0]):
            raise table.missing("the conductor of each section")
    rows = field_values(table, Section, skip)
    names, ends = table.texts("switch", "section", "name"), table.texts("to_bus", "bus")
    phases, closed = row_phases(table, "phases"), in_service(table)
    found = []
    for i, given in enumerate(rows):
        for field in SITE_FIELDS if i in loaded else ():
            given.pop(field, None)
        if phases[i]:
            given["phases"] = phases[i]
        if not closed[i]:
            given["open"] = True
        if table.kind == "switch":
            given.setdefault("kind", "switch")
        name = names[i] or f"{given.get('from_bus', '')}-{ends[i]}"
        found.append(Found(Section(name, to_bus=ends[i], **given), table, i))
        if need_lengths and given.get("conductor") and "length_m" not in given:
            table.state.report.warn(NO_LENGTH, name)
    return found


class SectionFinder:
    """Finds the section that another table names, by its name or by its two buses."""

    def __init__(self, sections: Sequence[Found]) -> None:
        self._by_name = {one.element.name: k for k, one in enumerate(sections)}
        self._by_ends: dict[frozenset[str], list[int]] = defaultdict(list)
        for k, (section, _, _) in enumerate(sections):
            self._by_ends[frozenset((section.from_bus, section.to_bus))].append(k)

    def between(self, one_bus: str, other_bus: str) -> int | None:
        found = self._by_ends.get(frozenset((one_bus, other_bus)), [])
        return found[0] if len(found) == 1 else None

    def named(self, text: str) -> int | None:
        """Also by its ends, as in "650 - 632"."""
        if text in self._by_name:
            return self._by_name[text]
        dashes = (k for k, letter in enumerate(text) if letter in "-–")
        found = (self.between(text[:k].strip(), text[k + 1 :].strip()) for k in dashes)
        return next((k for k in found if k is not None), None)


def with_switches(sections: list[Found], table: Table) -> list[Found]:
    """A switch where there is a line is that line's device. Any other is a section of its own."""
    sections, finder = list(sections), SectionFinder(sections)
    if table.block.has_ends:
        switches = read_sections(table, set(), need_lengths=False)
        on = [finder.between(one.element.from_bus, one.element.to_bus) for one in switches]
    else:
        switches, lines = _switches_on_lines(table), table.texts("section", "switch")
        on = [finder.named(line) for line in lines]
    names = Names(one.element.name for one in sections)
    is_named = table.has("switch") or table.has("name")
    for found, k in zip(switches, on, strict=True):
        switch = found.element
        if k is not None:
            line = sections[k].element
            line = replace(
                line,
                open=line.open or switch.open,
                device=switch.device or "switch",
                device_name=switch.name if is_named and switch.name != line.name else "",
                relay_amps=switch.relay_amps or line.relay_amps,
                allow_crossed=switch.allow_crossed or line.allow_crossed,
            )
            sections[k] = sections[k]._replace(element=line)
        elif table.block.has_ends:
            switch = replace(switch, name=names.new(switch.name, "Switch"))
            sections.append(found._replace(element=switch))
        else:
            table.fault(found.row, f'there is no section "{lines[found.row]}" for this switch')
    return sections


def _switches_on_lines(table: Table) -> list[Found]:
    names, closed = table.texts("switch", "name"), in_service(table)
    found = []
    for i, given in enumerate(field_values(table, Section, ("name",))):
        given["open"] = given.get("open", False) or not closed[i]
        found.append(Found(Section(names[i], **given), table, i))
    return found
