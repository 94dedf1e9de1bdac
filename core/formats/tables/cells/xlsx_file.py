"""Reads the cells of an xlsx workbook."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from core.formats import bounds
from core.formats.tables.cells.limits import ROWS_SEARCHED, columns_of_ends
from core.formats.tables.cells.sheet import (
    IS_A_DATE,
    IS_AN_ERROR,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    Cell,
    Sheet,
    Spoiled,
    trimmed,
    whole_number,
)
from core.model import InputError, RephaseError
from core.model.control import Control

_FORMULA = Spoiled("=", "is a formula with no saved result; open the file in Excel and save it")


def read_xlsx(data: bytes, name: str, notes: list[str], control: Control) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > bounds.MAX_UNPACKED_BYTES:
            limit = bounds.MAX_UNPACKED_BYTES >> 20
            raise InputError(f"{name} unpacks to {unpacked >> 20:,} MB; the limit is {limit:,} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are not needed here
            return _sheets(data, name, notes, control)
    except RephaseError, MemoryError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part makes it raise
        raise InputError(
            f"{name} is damaged or is not an xlsx workbook. Open it in Excel and save it as xlsx"
        ) from error


def _sheets(data: bytes, name: str, notes: list[str], control: Control) -> list[Sheet]:
    from openpyxl import load_workbook

    def opened(results: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)

    sheets, cells, with_results = [], 0, None
    for page in opened(results=False).worksheets:
        sheet = Sheet(name, page.title, [], [], hidden=page.sheet_state != "visible")
        formulas: dict[int, list[Cell]] = {}
        counted = False
        for number, found in _rows(page, sheet, control):
            cells += len(found)
            bounds.require_within(name, cells, MAX_CELLS, "cells or more")
            row = [_FORMULA if cell.data_type == "f" else _value(cell) for cell in found]
            while row and row[-1] == "":
                row.pop()
            bounds.require_within(sheet.place, len(row), MAX_COLUMNS, "columns")
            if row:
                sheet.rows.append(row)
                sheet.numbers.append(number)
            if not counted and len(sheet.rows) <= ROWS_SEARCHED and columns_of_ends(row):
                # A radial feeder has a bus for each section, and one more.
                buses, counted = _count_filled_rows(page) - len(sheet.rows) + 1, True
                bounds.require_within(sheet.place, buses, bounds.MAX_BUSES, "buses")
            if any(cell is _FORMULA for cell in row):
                formulas[number] = row
        if formulas:
            with_results = with_results or opened(results=True)
            _fill_in(formulas, with_results[page.title], sheet, notes, control)
        sheets.append(sheet)
    return [sheet for sheet in sheets if sheet.rows]


def _rows(page: Any, sheet: Sheet, control: Control) -> Iterator[tuple[int, Any]]:
    stated_rows = page.max_row or MAX_ROWS
    page.reset_dimensions()  # some programs state them wrongly
    for number, row in enumerate(page.iter_rows(), 1):
        if number % 500 == 0:
            bounds.require_within(sheet.place, number, MAX_ROWS, "rows or more")
            control.report(min(number / stated_rows, 1), f"Reading sheet {sheet.title}")
            if control.cancelled:
                raise InputError(f"Reading {sheet.file} was cancelled")
        if row:
            yield number, row


def _count_filled_rows(page: Any) -> int:
    """By a search of the sheet's XML, which is far quicker than reading its cells."""
    count, rest = 0, b""
    with page._get_source() as xml:
        while piece := xml.read(bounds.PIECE_BYTES):
            *rows, rest = (rest[-bounds.PIECE_BYTES :] + piece).split(b"</row>")
            count += sum(b"</v>" in row or b"</is>" in row for row in rows)
    return count


def _fill_in(
    formulas: dict[int, list[Cell]], page: Any, sheet: Sheet, notes: list[str], control: Control
) -> None:
    """Puts each formula's saved result in its place."""
    results = set()
    for number, found in _rows(page, sheet, control):
        row = formulas.get(number, [])
        for column, cell in enumerate(found[: len(row)]):
            if row[column] is _FORMULA and (cell.value is not None or cell.data_type == "str"):
                row[column] = _value(cell)
                results.add(row[column])
    if results == {0.0}:  # what some programs store without calculating
        notes.append(
            f"{sheet.place}: every formula's saved result is 0. If that is wrong, open the file "
            "in Excel and save it"
        )


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Spoiled(str(value), IS_AN_ERROR)
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, bool | float):
        return value
    if isinstance(value, int):
        return whole_number(value, cell.number_format if cell.has_style else "")
    return Spoiled(str(value.date() if isinstance(value, datetime.datetime) else value), IS_A_DATE)
