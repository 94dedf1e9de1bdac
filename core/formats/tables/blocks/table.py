"""A block's columns as text, numbers and flags. It keeps count of the columns that were read."""

import re
from collections.abc import Sequence
from functools import cached_property

from core.formats import bounds
from core.formats.tables.blocks.block import CellBlock
from core.formats.tables.blocks.state import COLUMN_USAGE, ImportState
from core.formats.tables.cells.csv_file import CODE_PAGES
from core.formats.tables.cells.numbers import DecimalValues, decimal_values
from core.formats.tables.cells.safe_text import unescaped
from core.formats.tables.cells.sheet import MAX_CELLS, Cell, Spoiled, shortened, text_of
from core.formats.tables.vocabulary import headings
from core.formats.tables.vocabulary.headings import Heading, squashed, unit_named
from core.formats.tables.vocabulary.options import TablePlace, UnsettledError
from core.model import Unparsed

# Columns that say nothing of the decimal mark, though they may look like numbers.
_WORDS = (
    "name", "section", "load", "bus", "from_bus", "to_bus", "conductor", "address", "period",
    "phases", "load_phases", "feeder", "switch", "capacitor", "generator", "phase_wire",
    "neutral_wire", "moves_with", "device_name", "sensing_bus", "sensing_section",
)  # fmt: skip
_YES = ("yes", "y", "true", "1", "x", "on", "open", "locked")
_NO = ("no", "n", "false", "0", "off", "closed")
FLAG_WORDS = _YES + _NO
_MANGLED = re.compile(r"\d[.,]\d+E\+\d\d|\d\d?-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)")
_UNITS = (
    (("length_m",), "length_unit", headings.LENGTH_UNITS),
    (("kw", "kvar", "generation_kw"), "power_unit", headings.POWER_UNITS),
    (headings.POWERS, "power_unit", headings.POWER_UNITS),
    (headings.IMPEDANCES, "impedance_unit", headings.IMPEDANCE_UNITS),
)


class Table:
    def __init__(self, block: CellBlock, state: ImportState, beside: Sequence[Table] = ()) -> None:
        """`beside` are the tables of the same sheet, which share its decimal mark."""
        self.block, self.state, self._beside = block, state, beside
        self.sheet, self.header, self.kind = block.sheet, block.header, block.kind
        self.own, self.words = block.own, block.header.words
        self.used: set[int] = set()
        self._columns: dict[tuple[str, str, str], list[int]] = {}
        for column, h in enumerate(self.header.headings):
            if h:
                self._columns.setdefault((h.word, h.part, h.period), []).append(column)
        width = len(self.header.names)
        bounds.require_within(self.sheet.place, width * len(block.rows), MAX_CELLS, "cells")
        # Each is at least as long as the header.
        self.rows = [r if len(r) >= width else r + [""] * (width - len(r)) for r in block.rows]
        self.row_numbers = block.numbers

    def __len__(self) -> int:
        return len(self.rows)

    def keep(self, rows: Sequence[int]) -> None:
        self.rows = [self.rows[i] for i in rows]
        self.row_numbers = [self.row_numbers[i] for i in rows]

    def place(self, row: int | None = None) -> TablePlace:
        return TablePlace(self.sheet.place, None if row is None else self.row_numbers[row])

    def short_place(self, row: int) -> str:
        return f"{self.sheet.short_place}, row {self.row_numbers[row]}"

    def warn(self, text: str) -> None:
        self.state.report.warn(text, self.sheet.short_place)

    def fault(self, row: int, cause: str, repairable: bool = False) -> None:
        self.state.faults.append(f"{self.place(row)}: {cause}")
        self.state.beyond_repair |= not repairable

    def missing(self, what: str) -> UnsettledError:
        cause = f"no column was found for {what}"
        if unknown := [self.header.names[column] for column in self.unknown_columns()]:
            cause += f" (not understood: {shortened(', '.join(unknown))})"
        return UnsettledError(cause, "columns", (), COLUMN_USAGE, at=self.place())

    def doubt(self, column: int, cause: str, row: int | None = None) -> UnsettledError:
        """A question that giving this column another meaning, or none, would settle."""
        name = self.header.names[column]
        usage = f'--column "{name}=ignore", or with a usual heading in place of ignore'
        return UnsettledError(cause, "columns", (), usage, name, self.place(row))

    def has(self, word: str, part: str | None = None, period: str = "") -> bool:
        return word in self.words if part is None else (word, part, period) in self._columns

    def column_of(self, word: str) -> int:
        return next(k for k, h in enumerate(self.header.headings) if h and h.word == word)

    def different_cells(self, column: int) -> set[str]:
        """A look at a column that does not count as reading it."""
        return {text_of(cell) for cell in {row[column] for row in self.rows}} - {""}

    def unknown_columns(self) -> list[int]:
        return [
            column
            for column, heading in enumerate(self.header.headings)
            if not heading and column not in self.header.ignored
            if any(row[column] != "" for row in self.rows)
        ]

    def texts(self, *words: str, part: str = "") -> list[str]:
        """The column of the first of these words that the table has, or blanks."""
        column = next((c for word in words if (c := self._column(word, part)) is not None), None)
        return [""] * len(self) if column is None else self.texts_at(column)

    def texts_at(self, column: int) -> list[str]:
        self.used.add(column)
        cells = [row[column] for row in self.rows]
        texts = [unescaped(cell if type(cell) is str else text_of(cell)) for cell in cells]
        for i, cell in enumerate(cells) if not self.sheet.separator else ():
            if isinstance(cell, Spoiled):
                self._cell_fault(i, column, cell.cause)
        for i, text in enumerate(texts) if self.sheet.unknown_code_page else ():
            if not text.isascii():
                cause = f'"{shortened(text)}" is in an unknown code page'
                usage = f"--encoding NAME ({', '.join(CODE_PAGES)}, …), or save it as UTF-8"
                raise UnsettledError(cause, "encoding", CODE_PAGES, usage, at=self.place(i))
        if self.sheet.separator and (odd := list(filter(_MANGLED.fullmatch, texts))):
            text = "These look like names that Excel changed into dates or numbers"
            self.state.report.warn(text, *odd)
        return texts

    def long_texts(self, word: str) -> list[str]:
        """Text that goes on in columns headed "@ 2", "@ 3" and so on."""
        texts, piece = self.texts(word), 2
        while (column := self._column(word, "", str(piece))) is not None:
            texts = [start + end for start, end in zip(texts, self.texts_at(column), strict=True)]
            piece += 1
        return texts

    def flags(self, word: str) -> list[bool | None]:
        values: list[bool | None] = []
        for i, text in enumerate(self.texts(word)):
            values.append(text.casefold() in _YES if text else None)
            if text and text.casefold() not in FLAG_WORDS:
                self._cell_fault(i, self.column_of(word), "is neither yes nor no")
        return values

    def numbers(self, word: str, part: str = "", period: str = "") -> list[float | None]:
        """In the stored unit. A blank is None; what is no number is Unparsed, and a fault."""
        column = self._column(word, part, period)
        if column is None:
            return [None] * len(self)
        scales = self._scales(column)
        known: dict[Cell, float | None] = {"": None}
        values: list[float | None] = []
        for i, row in enumerate(self.rows):
            cell = row[column]
            if not isinstance(cell, float) and cell not in known:
                number = self.number_in(cell, i, column) if isinstance(cell, str) else None
                known[cell] = Unparsed(unescaped(str(cell))) if number is None else number
            value = cell if isinstance(cell, float) else known[cell]
            if isinstance(value, Unparsed):
                cause = cell.cause if isinstance(cell, Spoiled) else "is not a number"
                self._cell_fault(i, column, cause, repairable=True)
            elif value is not None:
                value *= scales[i]
            values.append(value)
        return values

    def rough_numbers(self, column: int) -> list[float]:
        """As written, with no question and no fault: zero for whatever is no number."""

        def rough(cell: Cell) -> float:
            if not isinstance(cell, str):
                return cell if isinstance(cell, float) else 0.0
            point, comma = decimal_values(cell)
            if point is None and comma is None:
                point, comma = self._with_unit(cell, column)
            if point is None or (comma not in (None, point) and self._decimal == "comma"):
                return comma or 0.0
            return point

        known = {cell: rough(cell) for cell in {row[column] for row in self.rows}}
        return [known[row[column]] for row in self.rows]

    def number_in(self, text: str, row: int, column: int) -> float | None:
        point, comma = decimal_values(text)
        if point is None and comma is None:
            point, comma = self._with_unit(text, column)
        if point is None or comma is None or point == comma:
            return comma if point is None else point
        if not self._decimal:
            cause = (
                f'{self.header.names[column]} "{text}" could be {point:g} with '
                f"a decimal point or {comma:g} with a decimal comma"
            )
            raise UnsettledError(cause, "decimal", ("point", "comma"), at=self.place(row))
        value, other = (point, comma) if self._decimal == "point" else (comma, point)
        if abs(value) > abs(other) and self._decimal != self.state.options.decimal:
            grouping = "comma" if self._decimal == "point" else "point"
            text = f"Other numbers have a decimal {self._decimal}, so a {grouping} marks thousands"
            self.state.report.assumed(text, self.sheet.short_place)
        return value

    def _column(self, word: str, part: str = "", period: str = "") -> int | None:
        columns = self._columns.get((word, part, period))
        if not columns:
            return None
        if columns[1:]:
            first, second = (self.header.names[column] for column in columns[:2])
            cause = f'columns "{first}" and "{second}" mean the same thing'
            raise self.doubt(columns[1], cause)
        self.used.add(columns[0])
        return columns[0]

    def _cell_fault(self, row: int, column: int, cause: str, repairable: bool = False) -> None:
        text = shortened(text_of(self.rows[row][column]))
        self.fault(row, f'{self.header.names[column]} "{text}" {cause}', repairable)

    def _scales(self, column: int) -> list[float]:
        """For each row, how many of the stored unit its number is in."""
        heading, name = self.header.headings[column] or Heading(""), self.header.names[column]
        if heading.word == "transformer_kva":
            return [headings.POWER_UNITS[heading.unit or "kW"]] * len(self)
        family = next((family for family in _UNITS if heading.word in family[0]), None)
        if family is None:
            return [1.0] * len(self)
        words, option, units = family
        stated = heading.unit if heading.unit in units else ""
        beside = {h.unit for h in self.header.headings if h and h.word in words} & units.keys()
        usual = stated or getattr(self.state.options, option)
        usual = usual or (beside.pop() if len(beside) == 1 else "")
        scales = []
        for i, own in enumerate(self._row_units(units)):
            is_filled = self.rows[i][column] != ""
            if is_filled and own and stated and own != stated:
                cause = f'its unit is {own}, but the heading is "{name}"'
                raise self.doubt(self.column_of("unit"), cause, i)
            if is_filled and (own or usual) not in units:
                cause = f'column "{name}" has no unit'
                raise UnsettledError(cause, option, units, at=self.place())
            scales.append(units.get(own or usual, 1.0))
        return scales

    def _row_units(self, units: dict[str, float]) -> list[str]:
        """From a column of units, where they are of this family."""
        cells = self.different_cells(self.column_of("unit")) if self.has("unit") else set()
        named = {cell: unit_named(cell) for cell in cells if not cell.isdigit()}
        if units is headings.IMPEDANCE_UNITS and not self.has("length_m"):
            named = {c: f"ohm/{u}" if u in headings.LENGTH_UNITS else u for c, u in named.items()}
        if strange := [cell for cell, unit in named.items() if not unit]:
            cause = f'"{shortened(min(strange))}" is not a unit Rephase knows'
            raise self.doubt(self.column_of("unit"), cause)
        if not set(named.values()) & units.keys():
            return [""] * len(self)
        return [named.get(text, text) for text in self.texts("unit")]

    def _with_unit(self, text: str, column: int) -> DecimalValues:
        """Reads "1850 ft" or "95 %", as long as the unit is the column's own."""
        heading = self.header.headings[column] or Heading("")
        number, unit = re.split(r"(?=[^\W\d_]|%|$)", text, maxsplit=1)
        own = squashed(heading.unit)
        if heading.word in ("kvar", "kva", "transformer_kva"):
            own = own.replace("w", "var" if heading.word == "kvar" else "va")
        in_pct = heading.word in ("power_factor", "r_pct", "x_pct")
        fits = unit == "%" if in_pct else own and squashed(unit) == own
        return decimal_values(number) if fits else DecimalValues(None, None)

    @cached_property
    def decimal_evidence(self) -> set[str]:
        """ "point" and "comma" where a number can have only that mark, and "," for any comma."""
        columns = [c for c, h in enumerate(self.header.headings) if h and h.word not in _WORDS]
        found = set()
        for cell in {row[column] for row in self.rows for column in columns}:
            point, comma = decimal_values(cell) if isinstance(cell, str) else (None, None)
            if (point is None) != (comma is None):
                found.add("point" if comma is None else "comma")
            if (point, comma) != (None, None) and "," in str(cell):
                found.add(",")
        return found

    @cached_property
    def _decimal(self) -> str:
        """The decimal mark for a value such as 29,536, or blank where nothing tells."""
        evidence = self.decimal_evidence
        if not evidence - {","}:
            evidence = evidence.union(*(table.decimal_evidence for table in self._beside))
        if len(marks := evidence - {","}) == 1:
            return marks.pop()
        usual = "point" if self.sheet.separator == "," and "," not in evidence else ""
        return self.state.options.decimal or usual
