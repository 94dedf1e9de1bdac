"""A project as the sheets of Rephase's own layout."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from core.formats import bounds
from core.formats.project_file import project_bytes
from core.formats.records import to_plain
from core.formats.tables.cells.safe_text import escaped
from core.formats.tables.cells.sheet import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from core.formats.tables.vocabulary.slots import FORMAT, LOWER, TITLES, VERSION, Slot, slots_of
from core.model import COLLECTIONS, PHASES, Feeder, Source, Unparsed
from core.project import Project

PIECE_CHARS = 4000  # fits a cell even where every character needs an escape
_REST = "The settings, drawing and work orders, kept for Rephase. Deleting this sheet resets them."
# Columns that are there even when nothing is in them, for the planner to fill in.
_ALWAYS = {
    "name", "from_bus", "to_bus", "phases", "conductor", "length_m", "kind", "open", "bus", "kw",
    "kvar", "connection", "customers", "locked", "address", "transformer_kva", "r_ohm_per_km",
    "x_ohm_per_km", "rating_amps", "x", "y", "on", "hours", "measured_amps", "section", "set_volts",
    "band_volts",
}  # fmt: skip
# The further columns of the blank workbook. Any other can be added by its heading.
_OFFERED = {
    "device", "underground", "model", "moves_with", "control", "on_setting", "off_setting",
    "ganged", "pt_ratio", "ct_primary_amps", "line_drop_r_volts", "line_drop_x_volts",
}  # fmt: skip
_ALWAYS_IN_FRONT = ("name", "notes", "geographic")


@dataclass(frozen=True)
class SheetColumn:
    heading: str
    slot: Slot
    cells: list[object]  # text is `escaped`; a blank is ""


def front_columns(feeder: Feeder) -> list[SheetColumn]:
    """The rows of the Feeder sheet, each as a column of one cell."""
    mark = Slot("", "Format", "", "text", str, "", False, "Leave this as it is", ())
    found = [SheetColumn("Format", mark, [f"{FORMAT} {VERSION}"])]
    for name, slot in slots_of(Feeder).items():
        value = getattr(feeder, name)
        if value == slot.default and name not in _ALWAYS_IN_FRONT:
            continue
        values = (pieces(value) or [""]) if name == "notes" else [value]
        found += [SheetColumn(slot.heading(), slot, [_cell(one)]) for one in values]
    for name, slot in slots_of(Source).items():
        if slot.shape != "matrix" or getattr(feeder.source, name):
            found += _spread(slot, [getattr(feeder.source, name)])
    return found


def element_columns(feeder: Feeder, kind: str, blank: bool = False) -> list[SheetColumn]:
    """The usual columns, and the rarer ones that some element uses."""
    attribute, record = COLLECTIONS[kind]
    elements = getattr(feeder, attribute)
    found: list[SheetColumn] = []
    series: list[tuple[Slot, list[Any]]] = []
    for name, slot in slots_of(record).items():
        values = [getattr(element, name) for element in elements]
        if slot.shape == "series":
            if not slot.optional or any(values):
                series.append((slot, values))
            continue
        found += _by_period(series, feeder)
        series = []
        offered = name in _ALWAYS or (blank and name in _OFFERED)
        if not offered and all(value == slot.default for value in values):
            continue
        if name not in ("name", "length_m", "hours", "phases"):
            values = [None if value == slot.default else value for value in values]
        found += _records(slot, values) if slot.shape == "record" else _spread(slot, values)
    title = f"Sheet {TITLES[kind]}"  # what is written must be read again
    bounds.require_within(title, len(found), MAX_COLUMNS, "columns")
    bounds.require_within(title, len(found) * len(elements), MAX_CELLS, "cells")
    bounds.require_within(title, len(elements) + 1, MAX_ROWS, "rows")
    return found


def rest_rows(project: Project) -> list[list[object]]:
    """The Project sheet, or nothing where the project is only a feeder."""
    rest = replace(project, feeder=Feeder())
    if rest == Project():
        return []
    text = json.dumps(json.loads(project_bytes(rest)))
    return [[_REST], *([_cell(piece)] for piece in pieces(text, '"'))]


def pieces(text: str, before: str = "") -> list[str]:
    """Text cut to fit cells, just `before` a given character where there is one."""
    found, start = [], 0
    while start < len(text):
        end = start + PIECE_CHARS
        if before and end < len(text) and (cut := text.rfind(before, start + 1, end)) > 0:
            end = cut
        found.append(text[start:end])
        start = end
    return found


def listed_kinds(feeder: Feeder, blank: bool = False) -> list[str]:
    kinds = [kind for kind in TITLES if kind in COLLECTIONS]
    if not (blank or feeder.regulators):
        kinds.remove("regulator")
    return kinds


def _records(slot: Slot, values: list[Any]) -> Iterator[SheetColumn]:
    """As JSON, in as many columns as the longest needs."""
    texts = ["" if v is None else json.dumps(to_plain(v), ensure_ascii=False) for v in values]
    cut = [pieces(text, "[") if slot.is_bookkeeping else [text] for text in texts]
    for k, cells in enumerate(zip_longest(*cut, fillvalue="")):
        yield SheetColumn(slot.heading("", str(k + 1) if k else ""), slot, list(map(_cell, cells)))


def _by_period(series: Sequence[tuple[Slot, list[Any]]], feeder: Feeder) -> Iterator[SheetColumn]:
    names = [period.name for period in feeder.periods]
    for t, name in enumerate(names):
        plain = name == " ".join(name.split()) and name.isprintable() and name[:1] not in "#"
        unique = [other.casefold() for other in names].count(name.casefold()) == 1
        label = "" if len(names) == 1 else name if plain and unique else f"#{t + 1}"
        for slot, values in series:
            yield from _spread(slot, [v[t] if v and t < len(v) else None for v in values], label)


def _spread(slot: Slot, values: list[Any], period: str = "") -> Iterator[SheetColumn]:
    for part in slot.parts:
        at = [PHASES.index(letter) for letter in part]
        cells = values
        if slot.shape == "matrix":
            i, j = at
            cells = [v and v[i][j] for v in values]
            if part in LOWER:
                cells = [v[i][j] if v and v[i][j] != v[j][i] else None for v in values]
                if all(cell is None for cell in cells):
                    continue
        elif at:
            cells = [v and v[at[0]] for v in values]
            if slot.field in ("kw", "kvar", "transformer_kva"):  # the phases in use stand out
                cells = [cell or None for cell in cells]
        yield SheetColumn(escaped(slot.heading(part, period)), slot, list(map(_cell, cells)))


def _cell(value: object) -> object:
    if isinstance(value, Unparsed):
        value = value.text or "?"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
    return escaped(value, edges=True) if isinstance(value, str) else "" if value is None else value
