"""Writes a whole project as an xlsx workbook that is pleasant to edit."""

import io
from pathlib import Path
from typing import Any

from core.formats.atomic import write_atomically
from core.formats.tables.cells.safe_text import MAX_CELL_CHARS, fill
from core.formats.tables.cells.sheet import MAX_ROWS, shortened
from core.formats.tables.vocabulary.slots import TITLES
from core.formats.tables.writing.layout import (
    SheetColumn,
    element_columns,
    front_columns,
    listed_kinds,
    rest_rows,
)
from core.model import InputError
from core.project import Project

GUIDE = (
    "How to fill in this workbook",
    "Feeder: give the line-to-line voltage. Left blank, the source is the bus that nothing feeds.",
    "Sections: one row for each stretch of line, from the source outwards.",
    "Loads: one row for each connection that a crew could move. A blank is zero.",
    "Conductors: impedance matrices, or leave it empty and name a library conductor in Sections, "
    "such as 336.4 ACSR, 1/0 ACSR or #2 ACSR.",
    "Buses (coordinates), Capacitors and Regulators may stay empty.",
    'Periods: for another load period add a row there, and columns such as "P A (kW) @ Winter" '
    "in Loads.",
    'To use another unit, change it in the heading: "Length (ft)", "R AA (Ω/mi)".',
    "Select a heading to see what it means. Columns can be moved, and unused ones deleted.",
)


def write_workbook(project: Project, path: Path) -> None:
    write_atomically(path, _workbook_bytes(project, path, template=False))


def write_template(path: Path) -> None:
    write_atomically(path, _workbook_bytes(Project(), path, template=True))


def _workbook_bytes(project: Project, path: Path, template: bool) -> bytes:
    from openpyxl import Workbook

    front = front_columns(project.feeder)
    kinds = listed_kinds(project.feeder, template)
    lists = {kind: element_columns(project.feeder, kind, template) for kind in kinds}
    for column in (*front, *(column for columns in lists.values() for column in columns)):
        for cell in column.cells if column.slot.shape in ("text", "record") else ():
            if len(text := str(cell)) > MAX_CELL_CHARS:
                raise InputError(
                    f'{path}: {column.heading} "{shortened(text)}" is too long for a cell'
                )

    book = Workbook(write_only=True)
    book.properties.creator = "Rephase"
    _write_front(book.create_sheet(TITLES["feeder"]), front)
    for kind, columns in lists.items():
        _write_list(book.create_sheet(TITLES[kind]), columns)
    if rest := rest_rows(project):
        sheet = book.create_sheet(TITLES["project"])
        sheet.sheet_state = "hidden"
        for row in rest:
            sheet.append([_cell(sheet, value, text=True) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _write_front(sheet: Any, columns: list[SheetColumn]) -> None:
    from openpyxl.styles import Alignment, Font

    for letter, width in zip("ABC", (28, 60, 50), strict=True):
        sheet.column_dimensions[letter].width = width
    for number, column in enumerate(columns, 1):
        lines = sum(1 + len(line) // 55 for line in str(column.cells[0]).split("\n"))
        sheet.row_dimensions[number].height = 15 * min(lines, 12)
        label, advice = _cell(sheet, column.heading), _cell(sheet, column.slot.help)
        value = _cell(sheet, column.cells[0], text=column.slot.shape == "text")
        label.font = Font(name="Calibri", size=11, bold=True)
        advice.font = Font(name="Calibri", size=11, color="5C636B")
        for cell in (label, value, advice):
            cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
        sheet.append([label, value, advice])
    sheet.append([])
    sheet.append([_heading(sheet, GUIDE[0])])
    for line in GUIDE[1:]:
        sheet.append([line])


def _write_list(sheet: Any, columns: list[SheetColumn]) -> None:
    from openpyxl.utils import get_column_letter

    for number, column in enumerate(columns, 1):
        letter = get_column_letter(number)
        is_text = column.slot.shape == "text"
        texts = column.cells[:500] if is_text else []
        longest = max((len(str(cell)) for cell in texts), default=0)
        heading_chars = max(map(len, column.heading.replace(" @", "@@").split("@")))
        sheet.column_dimensions[letter].width = min(max(longest + 2, heading_chars + 5, 11), 45)
        sheet.column_dimensions[letter].hidden = column.slot.is_bookkeeping
        if is_text:  # or Excel makes 7 of a new 007, and a date of 1-2
            sheet.column_dimensions[letter].number_format = "@"
        _guide(sheet, letter, column)
    sheet.freeze_panes = "B2"
    sheet.row_dimensions[1].height = 32
    extent = sheet.auto_filter.ref = f"A1:{letter}{len(columns[0].cells) + 1}"
    # Unless a sheet states its size, openpyxl reads it once more just to find that out.
    sheet.calculate_dimension = lambda: extent
    sheet.append([_heading(sheet, column.heading) for column in columns])
    # Styling a cell is slow, and a row is written at once, so each column reuses one cell.
    usual = [_cell(sheet, "", column.slot.shape == "text") for column in columns]

    def cell_for(value: object, cell: Any) -> Any:
        if isinstance(value, str) and not (value[:1].isalnum() and len(value) < 256):
            return _cell(sheet, value, cell.has_style) if value else None
        return fill(cell, value)

    for row in zip(*(column.cells for column in columns), strict=True):
        sheet.append(list(map(cell_for, row, usual, strict=False)))


def _guide(sheet: Any, letter: str, column: SheetColumn) -> None:
    """A hint on the heading, and a list to pick from below it."""
    from openpyxl.worksheet.datavalidation import DataValidation

    slot, rules = column.slot, sheet.data_validations
    choices = ("yes", "no") if slot.shape == "flag" else tuple(filter(None, slot.choices))
    usual = ("yes" if slot.default else "no") if slot.shape == "flag" else slot.default
    hint = "\n".join(filter(None, (slot.help, f"Blank: {usual}" if choices and usual else "")))
    if hint:
        rules.append(DataValidation(sqref=f"{letter}1", prompt=hint[:255], showInputMessage=True))
    if choices:
        cells, formula = f"{letter}2:{letter}{MAX_ROWS}", f'"{",".join(choices)}"'
        rules.append(DataValidation("list", formula, sqref=cells, allow_blank=True))


def _heading(sheet: Any, text: str) -> Any:
    from openpyxl.styles import Alignment, Font, PatternFill

    cell = _cell(sheet, text)
    cell.font = Font(name="Calibri", size=11, bold=True)
    cell.fill = PatternFill("solid", fgColor="DDE6EE")
    cell.alignment = Alignment(vertical="top", wrap_text=True)
    return cell


def _cell(sheet: Any, value: object, text: bool = False) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = fill(WriteOnlyCell(sheet), value)
    if text and len(str(value)) < 256:  # Excel shows longer text in this format as ####
        cell.number_format = "@"
    return cell
