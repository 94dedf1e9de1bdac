"""The load periods: from a table of their own, or from the headings of the loads."""

from collections.abc import Sequence
from dataclasses import replace

from core.formats import bounds
from core.formats.tables.blocks.table import Table
from core.formats.tables.elements.fields import Found, field_values
from core.formats.tables.elements.loads import period_labels
from core.model import PHASES, InputError, Period, natural_key

HOURS_A_YEAR = 8760


def read_periods(table: Table | None, listings: Sequence[Table]) -> tuple[list[Found], list[str]]:
    """The periods, and how the headings of the tables of loads name each."""
    loads = next((listing for listing in listings if len(listing)), None)
    labels = sorted(set().union(*map(period_labels, listings)), key=natural_key) or [""]
    if loads is not None and not loads.own:
        bounds.require_within(loads.sheet.place, len(labels), bounds.MAX_PERIODS, "load periods")
    if table is None or not len(table):
        if loads is None or labels == [""]:
            return [], labels
        hours = HOURS_A_YEAR / len(labels) if labels[1:] else Period().hours
        if not loads.state.is_addition:  # or the open feeder's periods have their own hours
            loads.warn(f"With no sheet of periods, each is taken to last {hours:g} hours a year")
        return [Found(Period(label or "Peak", hours), loads, 0) for label in labels], labels

    if not table.own:
        bounds.require_within(table.sheet.place, len(table), bounds.MAX_PERIODS, "load periods")
    names = table.texts("period", "name")
    rows = field_values(table, Period, ("name",))
    found = [Found(Period(names[i], **given), table, i) for i, given in enumerate(rows)]
    if loads is None or len(labels) == len(names) == 1:
        return found, labels[:1] * len(names)
    return found, matched_labels(names, labels, loads, f"sheet {table.sheet.title}")


def matched_labels(names: list[str], labels: list[str], loads: Table, lister: str) -> list[str]:
    free = {label.casefold(): label for label in labels}
    matched = []
    for name, label in zip(names, _taken_from(free, names), strict=True):
        if label is None:
            raise loads.missing(f'period "{name}", headed as in "P A (kW) @ {name}"')
        matched.append(label)
    if free:
        raise InputError(
            f'{loads.sheet.place} has columns for period "{min(free.values())}", which {lister} '
            "does not list"
        )
    return matched


def with_measured_amps(sections: list[Found], table: Table, periods: list[Found]) -> list[Found]:
    """For Rephase's own sheet of sections. A period with no columns there was not measured."""
    names = [one.element.name for one in periods] or [Period().name]
    headings = (h for h in table.header.headings if h and h.word == "measured_amps")
    labels = _taken_from({h.period.casefold(): h.period for h in headings}, names)
    blank: list[float | None] = [None] * len(table)
    columns = [
        [blank if label is None else table.numbers("measured_amps", p, label) for p in PHASES]
        for label in labels
    ]
    found = []
    for one in sections:
        cells = [[column[one.row] for column in period] for period in columns]
        if any(cell is not None for period in cells for cell in period):
            amps = tuple(tuple(cell or 0.0 for cell in period) for period in cells)
            one = one._replace(element=replace(one.element, measured_amps=amps))
        found.append(one)
    return found


def _taken_from(free: dict[str, str], names: list[str]) -> list[str | None]:
    """Each period's label, taken out of `free`. The first with none gets the blank one."""
    return [
        free.pop(f"#{number}", None) or free.pop(name.casefold(), None) or free.pop("", None)
        for number, name in enumerate(names, 1)
    ]
