"""Reads a record's fields from a table's columns, by their declared shapes."""

import json
from collections.abc import Collection
from dataclasses import MISSING
from itertools import compress
from typing import Any, NamedTuple

from core.formats.records import ShapeError, reader_for
from core.formats.tables.blocks.table import FLAG_WORDS, Table
from core.formats.tables.cells.sheet import shortened, text_of
from core.formats.tables.vocabulary.headings import squashed
from core.formats.tables.vocabulary.phase_codes import phases_of
from core.formats.tables.vocabulary.slots import LOWER, UPPER, Slot, slots_of
from core.model import PHASES, Matrix, Unparsed

_SYNONYMS = {
    "y": "wye", "star": "wye", "d": "delta", "δ": "delta", "pq": "power", "constantpower": "power",
    "i": "current", "constantcurrent": "current", "z": "impedance",
    "constantimpedance": "impedance",
    "yg": "wye", "gry": "wye", "grw": "wye", "groundedwye": "wye",
}  # fmt: skip
_IN_SERVICE = (
    "closed", "close", "nc", "normallyclosed", "active", "inservice", "in", "on", "yes", "y", "1",
    "true", "enabled", "energized", "energised", "existing", "connected", "installed", "live", "ok",
)  # fmt: skip
_OUT_OF_SERVICE = (
    "open", "opened", "no", "normallyopen", "inactive", "outofservice", "notinservice", "out",
    "off", "n", "0", "false", "disabled", "deenergized", "deenergised", "disconnected", "removed",
    "retired", "abandoned",
)  # fmt: skip
# Common headings, which in another's table may well mean something else. They are read only where
# every cell fits, and are otherwise named as left out.
_IF_THEY_FIT = (
    "device", "underground", "phase_status", "control", "watch_neutral", "allow_crossed",
    "relay_amps", "target_unbalance_pct",
)  # fmt: skip


class Found(NamedTuple):
    """An element, and the row it came from."""

    element: Any
    table: Table
    row: int


def field_values(table: Table, record: type, skip: Collection[str] = ()) -> list[dict[str, Any]]:
    """For each row, the fields that it fills in, but for those held by load period."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for name, slot in slots_of(record).items():
        if table.has(name) and name not in skip and slot.shape != "series" and _fits(table, slot):
            for given, value in zip(rows, _column(table, slot), strict=True):
                if value is not None:
                    given[name] = value
    return rows


def fields_with_columns(table: Table, record: type) -> set[str]:
    return {
        name for name, slot in slots_of(record).items() if table.has(name) and _fits(table, slot)
    }


def in_service(table: Table) -> list[bool]:
    """By a column such as Status. For a switch, in service is closed."""
    if not table.has("status"):
        return [True] * len(table)
    column = table.column_of("status")
    cells = table.different_cells(column)
    is_uniform = len(cells) == 1 and all(row[column] != "" for row in table.rows)
    if is_uniform and squashed(min(cells)) not in _IN_SERVICE + _OUT_OF_SERVICE:
        return [True] * len(table)  # it tells no row from another, and may be a US state
    meaning = {"": True}
    for text in sorted(cells):
        if squashed(text) in _IN_SERVICE + _OUT_OF_SERVICE:
            meaning[text] = squashed(text) in _IN_SERVICE
        else:
            subject = f"{table.header.names[column]} {shortened(text)}"
            cause = f'rows with "{subject}" may or may not be in service'
            meaning[text] = table.state.is_read(cause, subject, at=table.place())
    table.used.add(column)
    return [meaning[text_of(row[column])] for row in table.rows]


def keep_in_service(table: Table) -> None:
    live = in_service(table)
    for i in (i for i, is_live in enumerate(live) if not is_live):
        table.state.report.warn("Left out, as not in service", table.short_place(i))
    table.keep([i for i, is_live in enumerate(live) if is_live])


def matrices(table: Table, word: str) -> list[Matrix | None]:
    """From its entries, from sequence values, or from one value for every phase."""
    if any(table.has(word, part) for part in UPPER + LOWER):
        for part in UPPER:
            if not table.has(word, part) and not table.has(word, part[::-1]):
                raise table.missing(f"entry {part} of the {word[0].upper()} matrix")
        entries = {a + b: table.numbers(word, a + b) for a in PHASES for b in PHASES}
        return [_matrix({p: values[i] for p, values in entries.items()}) for i in range(len(table))]
    positive = table.numbers(word, "1" if table.has(word, "1") else "")
    if word.startswith("r") and not table.has(word, "0"):
        table.warn("With no mutual or zero-sequence impedances, losses in the neutral are left out")
    pairs = zip(positive, table.numbers(word, "0"), strict=True)
    return [None if one is None else from_sequence(one, zero) for one, zero in pairs]


def _matrix(entries: dict[str, float | None]) -> Matrix | None:
    if all(value is None for value in entries.values()):
        return None

    def entry(part: str) -> float:
        return next((v for v in (entries[part], entries[part[::-1]]) if v is not None), 0.0)

    a, b, c = ((entry(p + "A"), entry(p + "B"), entry(p + "C")) for p in PHASES)
    return a, b, c


def from_sequence(positive: float, zero: float | None) -> Matrix:
    own, mutual = positive, 0.0
    if zero is not None:
        own, mutual = (zero + 2 * positive) / 3, (zero - positive) / 3
    return (own, mutual, mutual), (mutual, own, mutual), (mutual, mutual, own)


def _fits(table: Table, slot: Slot) -> bool:
    if (slot.field, slot.shape) == ("measured_amps", "series"):
        return table.own  # beside another's lines, "Measured A" may be anything
    if table.own or slot.field not in _IF_THEY_FIT:
        return True
    column = table.column_of(slot.field)
    if slot.shape == "number":
        filled = (row[column] != "" for row in table.rows)
        return all(number > 0 for number in compress(table.rough_numbers(column), filled))
    cells = table.different_cells(column)
    if slot.shape == "flag":
        return all(cell.casefold() in FLAG_WORDS for cell in cells)
    return all(choice_of(cell, slot.choices) in slot.choices for cell in cells)


def _column(table: Table, slot: Slot) -> list[Any]:
    """None stands for a blank."""
    word = slot.field
    if slot.shape == "text":
        texts = table.texts(word)
        spelt = {text: _choice(table, text, slot) if slot.choices else text for text in set(texts)}
        return [spelt[text] or None for text in texts]
    if slot.shape == "flag":
        return table.flags(word)
    if slot.shape == "number":
        return table.numbers(word)
    if slot.shape == "whole":
        return [_whole(table, i, slot, value) for i, value in enumerate(table.numbers(word))]
    if slot.shape == "matrix":
        return matrices(table, word)
    if slot.shape == "record":
        return [_record(table, i, slot, text) for i, text in enumerate(table.long_texts(word))]
    usual = (0.0,) * 3 if slot.default in (None, MISSING) else slot.default
    return [
        None
        if triple == (None,) * 3
        else tuple(d if v is None else v for v, d in zip(triple, usual, strict=True))
        for triple in zip(*(table.numbers(word, phase) for phase in PHASES), strict=True)
    ]


def _choice(table: Table, text: str, slot: Slot) -> str:
    if slot.field in ("phases", "common_phase"):
        return phases_of(text, table.state.phase_codes) or text
    return choice_of(text, slot.choices)


def choice_of(text: str, choices: Collection[str]) -> str:
    """The choice that the text spells, or else the text as it is."""
    by_spelling = {squashed(choice): choice for choice in choices if choice}
    spelt = squashed(text)
    return by_spelling.get(spelt) or by_spelling.get(_SYNONYMS.get(spelt, ""), text)


def _whole(table: Table, row: int, slot: Slot, value: float | None) -> float | None:
    if value is None or isinstance(value, Unparsed):
        return value
    if value.is_integer():
        return int(value)
    table.fault(row, f"{slot.label} {value:g} is not a whole number", repairable=True)
    return Unparsed(f"{value:g}")


def _record(table: Table, row: int, slot: Slot, text: str) -> Any:
    try:
        return reader_for(slot.type)(json.loads(text)) if text else None
    except ValueError, RecursionError, ShapeError:
        table.fault(row, f"{slot.label} is no longer as Rephase wrote it; clear the cell")
        return None
