"""The order as a workbook: its summary, the steps to fill in, whom to notify, what to record."""

import base64
import io
import json
import struct
import unicodedata
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.properties import PageSetupProperties

from core.formats import project_file
from core.formats.orders import rows
from core.formats.orders.letterhead import logo_bytes
from core.formats.records import to_plain
from core.formats.tables.cells.safe_text import put_cell
from core.orders import advice, signing, wording
from core.orders.order import WorkOrder

COPY_CELL_CHARS = 30_000

_WIDTHS = {"Step": 6, "From": 7, "To": 7, "Instruction": 44, "Warnings": 60, "Result": 23}
_WIDTHS |= {"Remarks": 30, "Pole or address": 32, "Order": 18, "Time": 17}
_WIDTHS |= {"Upstream device": 24, "Back-feed sources": 40}
_WIDTHS |= dict.fromkeys(("Site", "Load", "Element", "Bus"), 16)
_SUMMARY_WIDTHS = (34, 22, 22, 22)
_LOGO_PX = (240, 60)
_LINE_PT, _TALLEST_ROW_PT = 15, 409
_BOLD, _URGENT = Font(bold=True), Font(bold=True, color="A8200D")
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_HEADER_FILL, _TO_FILL = (PatternFill("solid", fgColor=rgb) for rgb in ("E3E6EA", "FFF8DC"))
_EDGE = Side("thin", color="B0B5BB")
_BOXED = Border(_EDGE, _EDGE, _EDGE, _EDGE)


class _Png(Image):
    """openpyxl's own class needs Pillow, only to learn what a PNG's header says."""

    def __init__(self, data: bytes) -> None:
        self._png, self.format = data, "png"
        width, height = struct.unpack(">II", data[16:24])
        scale = min(_LOGO_PX[0] / max(width, 1), _LOGO_PX[1] / max(height, 1))
        self.width, self.height = round(width * scale), round(height * scale)

    def _data(self) -> bytes:
        return self._png


def order_workbook(order: WorkOrder) -> bytes:
    book = Workbook()
    _summary(book.worksheets[0], order)
    _steps(book.create_sheet("Steps"), order)
    _table(book.create_sheet("Notify"), rows.notify_rows(order))
    _table(book.create_sheet("GIS changes"), rows.record_rows(order))
    for sheet in book.worksheets:
        sheet.page_setup.paperSize = 9 if order.letterhead.paper == "A4" else 1
        sheet.page_setup.fitToHeight = 0
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    _copy(book.create_sheet("Rephase"), order)
    book.properties.creator = "Rephase"
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _summary(sheet: Any, order: WorkOrder) -> None:
    sheet.title, sheet.sheet_view.showGridLines = "Order", False
    for column, width in enumerate(_SUMMARY_WIDTHS, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    row = 0

    def add(*values: object, font: Font | None = None) -> list[Any]:
        """Text that ends a short row runs on across the sheet."""
        nonlocal row
        row += 1
        cells = [put_cell(sheet, row, column, value) for column, value in enumerate(values, 1)]
        for cell in cells:
            cell.alignment, cell.font = _WRAPPED, font or Font()
        if 0 < len(values) < 3:
            sheet.merge_cells(start_row=row, start_column=len(values), end_row=row, end_column=4)
            _fit_height(sheet, row, [(values[-1], sum(_SUMMARY_WIDTHS[len(values) - 1 :]))])
        return cells

    if logo := logo_bytes(order.letterhead):
        add()
        sheet.add_image(_Png(logo), "A1")
        sheet.row_dimensions[1].height = _LOGO_PX[1] * 0.8
    add("Phase balancing work order", font=Font(bold=True, size=14))
    sheet.row_dimensions[row].height = 24
    add("Utility", order.letterhead.utility)
    add("Order", order.number)
    for label in ("Feeder", "Date", "Planner", "Crew", "Notes"):
        add(label, getattr(order, label.lower()))
    for label, value in signing.facts_of(order):
        add(label, value)
    if order.program_version:
        add("Made with", f"Rephase {order.program_version}")
    add()
    for notice in signing.warnings_of(order):
        add(notice.text, font=_URGENT if notice.urgent else None)
    add(wording.PROCEDURE, font=_BOLD)
    add()
    table = [add(wording.calculated(order), "Before", "After", font=_BOLD)]
    for label, unit, decimals, *values in wording.summary_of(order):
        table.append(add(f"{label} ({unit})", *(rows.rounded(v, decimals + 1) for v in values)))
    for cells in table:
        cells[1].alignment = cells[2].alignment = Alignment(horizontal="right")
    for control in order.controls:
        for cell in add(control.name, control.before, control.after)[1:]:
            cell.alignment = Alignment(horizontal="right")
    add()
    if not order.steps:
        add(wording.no_moves(order), font=_BOLD)
        return
    headings, *points = wording.point_rows(order) or [[]]
    for name, *figures in points:
        pairs = zip(headings[1:], figures, strict=True)
        add(f"{name}. " + "; ".join(f"{heading}: {text}" for heading, text in pairs))
    add(wording.saving_of(order))
    add(advice.peak_of(order))
    if promise := advice.promise_of(order):
        add(promise)
    add(advice.why_this_order(order))
    add()
    add("At each site", font=_BOLD)
    for item in (wording.confirm(order), *order.letterhead.checklist):
        add(item)
    add()
    add("Afterwards", font=_BOLD)
    add(
        "Fill in the shaded columns of Steps and return this workbook to the planner. Under "
        '"Found on", give a phase for each lead, in the order of the card.'
    )
    add(
        "Make the GIS changes in their order, and only for steps that were done. With several "
        "phases, each old letter becomes the new letter at the same place."
    )


def _steps(sheet: Any, order: WorkOrder) -> None:
    header, *body = table = rows.step_rows(order)
    _table(sheet, table)
    sheet.freeze_panes, sheet.page_setup.orientation = "C2", "landscape"
    widths = [_WIDTHS.get(str(title), 12) for title in header]
    results = DataValidation("list", formula1=f'"{",".join(order.outcomes)}"', allow_blank=True)
    for row, (values, step) in enumerate(zip(body, order.steps, strict=True), 2):
        _fit_height(sheet, row, list(zip(values, widths, strict=True)))
        for column, title in enumerate(header, 1):
            cell = sheet.cell(row, column)
            cell.border, cell.alignment = _BOXED, _WRAPPED
            if title in rows.FILLED_IN:
                cell.fill = _TO_FILL
                # As text, what is typed does not turn into a date or a formula.
                cell.number_format = "General" if title in rows.MEASURED else "@"
            if title == "Then leave out":
                cell.number_format = "@"
            if title == "Result":
                results.add(cell)
            if title == "Warnings" and any(notice.urgent for notice in step.notices):
                cell.font = _URGENT
    if body:
        sheet.add_data_validation(results)
    sheet.print_area = f"A1:{get_column_letter(header.index('Remarks') + 1)}{len(table)}"


def _table(sheet: Any, table: list[rows.Row]) -> None:
    for row, values in enumerate(table, 1):
        for column, value in enumerate(values, 1):
            put_cell(sheet, row, column, value)
    for column, title in enumerate(table[0], 1):
        cell = sheet.cell(1, column)
        cell.font, cell.fill, cell.alignment = _BOLD, _HEADER_FILL, _WRAPPED
        sheet.column_dimensions[cell.column_letter].width = _WIDTHS.get(str(title), 12)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"


def _fit_height(sheet: Any, row: int, cells: list[tuple[object, int]]) -> None:
    """Excel does not size a merged row, nor any row until it is edited."""

    def lines(text: str, width: int) -> int:
        length = sum(1 + (unicodedata.east_asian_width(letter) == "W") for letter in text)
        return 1 + int(length * 1.1 / width)

    most = max(
        sum(lines(text, width) for text in str(value or "").split("\n")) for value, width in cells
    )
    sheet.row_dimensions[row].height = min(_LINE_PT * most, _TALLEST_ROW_PT)


def _copy(sheet: Any, order: WorkOrder) -> None:
    plain = json.dumps(to_plain(order.as_issued(), brief=True), separators=(",", ":"))
    # Base 64 behind a "#" is never taken for a formula or a number, nor trimmed.
    text = base64.b64encode(plain.encode()).decode()
    sheet.sheet_state = "hidden"
    put_cell(sheet, 1, 1, f"{rows.COPY_FORMAT} {project_file.VERSION}")
    for row, start in enumerate(range(0, len(text), COPY_CELL_CHARS), 2):
        put_cell(sheet, row, 1, "#" + text[start : start + COPY_CELL_CHARS])
