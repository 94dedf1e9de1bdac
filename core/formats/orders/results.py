"""Reads back what the crew wrote into an order's workbook or CSV."""

import base64
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from core.formats import project_file
from core.formats.orders import rows
from core.formats.records import ShapeError, reader_for
from core.formats.tables import TableOptions
from core.formats.tables.cells.numbers import decimal_values
from core.formats.tables.cells.opening import load_sheets
from core.formats.tables.cells.safe_text import unescaped
from core.formats.tables.cells.sheet import Cell, Sheet, shortened, text_of
from core.model import InputError
from core.model.control import Control
from core.orders.order import DONE, FOUND, LEFT_OUT, NOT_POSSIBLE, OUTCOMES, Result, WorkOrder
from core.project import Project

_OUTCOME_WORDS = {"done": DONE, "complete": DONE, "completed": DONE, "found": FOUND}
_OUTCOME_WORDS |= {"notpossible": NOT_POSSIBLE, "impossible": NOT_POSSIBLE}
_OUTCOME_WORDS |= {"foundonanotherphase": FOUND, "leftout": LEFT_OUT, "skipped": LEFT_OUT, "": ""}
_NOTHING = ("", "-", "–", "—", "n/a", "na")


@dataclass(frozen=True)
class Returned:
    order: WorkOrder  # the project's, or the workbook's own copy where the project has none
    results: tuple[Result, ...]  # a blank cell keeps what was recorded before
    problems: tuple[str, ...]  # rows that could not be read


@dataclass(frozen=True)
class _Row:
    sheet: Sheet
    number: int
    cells: dict[str, Cell]

    @property
    def place(self) -> str:
        return f"{self.sheet.place}, row {self.number}"

    def text(self, column: str) -> str:
        text = text_of(self.cells.get(_key(column), ""))
        return text if self.sheet.separator else unescaped(text)


def read_results(path: Path, project: Project, control: Control | None = None) -> Returned:
    sheets = load_sheets(path, TableOptions(), [], control)
    found = [row for sheet in sheets if not sheet.hidden for row in _rows(sheet)]
    if not found:
        raise InputError(
            f"{path} has no steps of a work order. Fill in a workbook or CSV that Rephase "
            f"exported, and keep its columns {', '.join(rows.NAMING)} and Result"
        )
    order = _order_named(found, sheets, project, path)
    results: dict[int, Result] = {}
    problems, seen = [], set()
    for row in found:
        step = _step_of(row, order)
        if step in seen:
            raise InputError(f"{row.place}: step {step} is listed twice")
        seen.add(step)
        try:
            results[step] = _result(row, order, step)
        except InputError as error:
            problems.append(f"{row.place}: {error}.")
    fresh = tuple(result for step, result in results.items() if result != order.result(step))
    return Returned(order, fresh, tuple(problems))


def _key(text: str) -> str:
    """What survives any code page, letter case and spacing."""
    return re.sub(r"[^a-z0-9]", "", text.lower())


def _rows(sheet: Sheet) -> Iterator[_Row]:
    needed = {_key(title) for title in (*rows.NAMING, "Result")}
    header: list[str] = []
    for number, cells in zip(sheet.numbers, sheet.rows, strict=True):
        keys = [_key(text_of(cell)) for cell in cells]
        if needed <= set(keys):
            header = keys
            single = (title for title in (*rows.NAMING, *rows.FILLED_IN) if title != "Remarks")
            if twice := [title for title in single if keys.count(_key(title)) > 1]:
                raise InputError(f'{sheet.place}, row {number}: two columns are named "{twice[0]}"')
        elif header:
            named = list(zip(header, cells, strict=False))
            remarks = "; ".join(
                text_of(cell) for key, cell in named if key == "remarks" and cell != ""
            )
            row = _Row(sheet, number, dict(named) | {"remarks": remarks})
            if row.text("Instruction") or row.text("Result"):  # else a remark below the table
                yield row


def _order_named(found: list[_Row], sheets: list[Sheet], project: Project, path: Path) -> WorkOrder:
    number = found[0].text("Order")
    if other := next((row for row in found if row.text("Order") != number), None):
        raise InputError(
            f'{other.place}: the order number is "{shortened(other.text("Order"))}", not '
            f'"{shortened(number)}". A file holds the results of one order'
        )
    named = [order for order in project.orders if order.number.strip() == number]
    if not named and number.isdigit():  # Excel drops leading zeros from a CSV
        named = [order for order in project.orders if order.number.lstrip("0") == number]
    if len(named) == 1:
        return named[0]
    copy = _copy_in(sheets, path)
    if copy is None or copy.number.strip() != number:
        raise InputError(
            f'{path} is for order "{shortened(number)}", which this project does not have. '
            "Open the project that it was issued from"
        )
    if copy.feeder != project.feeder.name:
        raise InputError(
            f'{path} is an order for the feeder "{shortened(copy.feeder)}", but the open feeder '
            f'is "{shortened(project.feeder.name)}"'
        )
    return copy


def _copy_in(sheets: list[Sheet], path: Path) -> WorkOrder | None:
    """The hidden copy, brought up to date as the orders of a project file are."""
    for sheet in sheets:
        heading = re.fullmatch(rf"{rows.COPY_FORMAT} ([1-9]\d{{0,5}})", text_of(sheet.rows[0][0]))
        if heading:
            version = int(heading[1])
            if version > project_file.VERSION:
                raise InputError(f"{path} was made by a newer Rephase. Update Rephase to read it")
            text = "".join(text_of(row[0]).removeprefix("#") for row in sheet.rows[1:])
            try:
                stored = {"orders": [json.loads(base64.b64decode(text))]}
                (plain,) = project_file.upgraded(stored, version)["orders"]
                order: WorkOrder = reader_for(WorkOrder)(plain)
            except ValueError, ShapeError, RecursionError:
                return None
            return order.as_issued()
    return None


def _step_of(row: _Row, order: WorkOrder) -> int:
    """A row must say what its step says: two orders can share a number, and rows get retyped."""
    readings = decimal_values(row.text("Step"))
    number = next((n for n in range(1, len(order.steps) + 1) if n in readings), None)
    if number is None:
        step_text = shortened(row.text("Step"))
        raise InputError(f'{row.place}: order {order.number} has no step "{step_text}"')
    step = order.steps[number - 1]
    issued = {"From": step.move.old, "To": step.move.new, "Instruction": step.instruction}
    for column, text in issued.items():
        if _key(row.text(column)) != _key(text):
            raise InputError(
                f'{row.place}: {column} is "{shortened(row.text(column))}", but step {number} of '
                f'order {order.number} in this project says "{text}". The row was edited, or '
                "the file is from another order"
            )
    return number


def _result(row: _Row, order: WorkOrder, step: int) -> Result:
    written, found = row.text("Result"), row.text("Found on")
    words = re.sub(r"[\s.!_-]", "", written.lower())
    if phases := re.fullmatch(r"foundon(?:phases?)?([abc]{1,3})", words):
        words, found = "found", found or phases[1]
    if words not in _OUTCOME_WORDS:
        raise InputError(f'Result "{shortened(written)}" is not one of: {", ".join(OUTCOMES)}')
    outcome = _OUTCOME_WORDS[words]
    letters = (
        "" if found.lower() in _NOTHING else re.sub(r"PHASES?|AND|[\s,;/&-]", "", found.upper())
    )
    if not re.fullmatch("[ABC]{0,3}", letters):
        raise InputError(f'Found on "{shortened(found)}" should be letters of A, B and C')
    if outcome != FOUND and letters == order.steps[step - 1].leads:
        letters = ""  # it only confirms the card

    known = order.result(step)
    if outcome or letters:
        known = replace(known, outcome=outcome or FOUND, found=letters)
    a, b, c, neutral = (
        earlier if (amps := _amps(row, column)) is None else amps
        for column, earlier in zip(rows.MEASURED, known.amps, strict=True)
    )
    return replace(
        known,
        amps=(a, b, c, neutral),
        initials=row.text("Initials") or known.initials,
        time=row.text("Time") or known.time,
        remarks=row.text("Remarks") or known.remarks,
    )


def _amps(row: _Row, column: str) -> float | None:
    cell, text = row.cells.get(_key(column), ""), row.text(column)
    if isinstance(cell, float):
        return float(cell)
    if text.lower() in _NOTHING:
        return None
    readings = decimal_values(re.sub(r"(?i)\s*a(mps?)?$", "", text))
    values = {value for value in readings if value is not None}
    if len(values) == 1:
        return values.pop()
    cause = "could be read two ways; write it without separators" if values else "is not a number"
    raise InputError(f'{column} "{shortened(text)}" {cause}')
