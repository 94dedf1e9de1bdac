"""Reads the cells of an Excel 97-2003 workbook."""

import io
from typing import Any

from core.formats import bounds
from core.formats.tables.cells.sheet import (
    IS_A_DATE,
    IS_AN_ERROR,
    MAX_CELLS,
    Cell,
    Sheet,
    Spoiled,
    trimmed,
    whole_number,
)
from core.model import InputError, RephaseError


def read_xls(data: bytes, name: str) -> list[Sheet]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        cells = sum(page.row_len(i) for page in book.sheets() for i in range(page.nrows))
        bounds.require_within(name, cells, MAX_CELLS, "cells")
        sheets = [_sheet(book, page, name) for page in book.sheets()]
    except RephaseError, MemoryError:
        raise
    except Exception as error:  # xlrd lets through whatever a damaged record makes it raise
        raise InputError(
            f"{name} is a damaged or old Excel file, or has a password. Open it in Excel and save "
            "it as xlsx, without one"
        ) from error
    return [sheet for sheet in sheets if sheet.rows]


def _sheet(book: Any, page: Any, name: str) -> Sheet:
    sheet = Sheet(name, page.name, [], [], hidden=bool(page.visibility))
    for i in range(page.nrows):
        row = [_value(book, cell) for cell in page.row(i)]
        while row and row[-1] == "":
            row.pop()
        if row:
            sheet.rows.append(row)
            sheet.numbers.append(i + 1)
    return sheet


def _value(book: Any, cell: Any) -> Cell:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_NUMBER:
        if not cell.value.is_integer():
            return float(cell.value)
        shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return whole_number(int(cell.value), shown_as.format_str if shown_as else "")
    if cell.ctype == xlrd.XL_CELL_DATE:
        return Spoiled(str(xlrd.xldate_as_datetime(cell.value, book.datemode).date()), IS_A_DATE)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Spoiled(xlrd.error_text_from_code.get(cell.value, "#N/A"), IS_AN_ERROR)
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else trimmed(cell.value)
