"""One kind of element as a Qt table, with a last row in which to type a new one."""

from collections.abc import Iterable, Sequence
from itertools import compress, count
from operator import is_not
from typing import Any, NamedTuple, cast

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtWidgets import QWidget

from core.editing.cells.column import CELL_DIGITS, FieldColumn
from core.editing.cells.columns import columns_of
from core.editing.cells.edits import Cell, causes_by_row, rows_of
from core.model import Feeder
from gui.dialogs import plain_tooltip
from gui.document import Document
from gui.tables.writing import written

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
Role = Qt.ItemDataRole
DISPLAY, EDIT, TOOLTIP = Role.DisplayRole, Role.EditRole, Role.ToolTipRole
CHECK, ALIGNMENT = Role.CheckStateRole, Role.TextAlignmentRole
RIGHT = (Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter).value
LEFT = (Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter).value
_SELECTABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _SELECTABLE | Qt.ItemFlag.ItemIsEditable
_CHECKABLE = _SELECTABLE | Qt.ItemFlag.ItemIsUserCheckable
_CHECK_STATES: dict[bool | None, int] = {
    False: Qt.CheckState.Unchecked.value,
    True: Qt.CheckState.Checked.value,
}


class Look(NamedTuple):
    """How one cell is shown."""

    text: str = ""
    fault: str = ""
    faint: bool = False
    ticked: bool | None = None  # None: it has no tick box


class ElementModel(QAbstractTableModel):
    """A *line* is a row as shown; `order` gives its row in the feeder.

    As in a spreadsheet, sort and filter act when they are set: an edit never moves or hides a line.
    """

    refused = Signal(str)
    rearranged = Signal()  # lines now show other rows

    def __init__(self, document: Document, kind: str) -> None:
        super().__init__()
        self.document, self.kind = document, kind
        self.columns = columns_of(kind)
        self.rows: Sequence[Any] = ()
        self.order: list[int] = []
        self.display = document.display
        self.sorting: tuple[FieldColumn, bool] | None = None  # and whether descending
        self.filter_text = ""
        self._feeder: Feeder | None = None
        self._causes: dict[int, dict[str, str]] = {}
        self._judged: object = None
        self._looks: dict[tuple[int, int], Look] = {}

    def refresh(self) -> None:
        """Catches up with the document."""
        document, before = self.document, self.rows
        if document.feeder is not self._feeder:
            self._feeder = document.feeder
            self.rows = rows_of(self._feeder, self.kind)
        looks = self.display, self._causes
        self.display = document.display
        analysis = document.analysis
        if analysis.feeder is self._feeder and analysis.problems is not self._judged:
            self._judged = analysis.problems
            self._causes = causes_by_row(analysis.problems, analysis.feeder, self.kind)
        elif len(before) != len(self.rows):
            self._judged, self._causes = None, {}
        if len(before) != len(self.rows):
            self._show(self._followed(before))
        elif looks != (self.display, self._causes):
            self._repaint()
        elif before is not self.rows:
            changed = set(compress(count(), map(is_not, before, self.rows, strict=True)))
            if lines := [line for line, row in enumerate(self.order) if row in changed]:
                self._repaint(lines[0], lines[-1])

    def arrange(self, sorting: tuple[FieldColumn, bool] | None, filter_text: str) -> None:
        self.sorting, self.filter_text = sorting, filter_text
        rows, display = self.rows, self.display
        order = list(range(len(rows)))
        if words := filter_text.casefold().split():
            texts = [column for column in self.columns if column.holds is str]
            for word in words:
                found = (
                    {row for row in order if word in column.value(rows[row], display).casefold()}
                    for column in texts
                    if not column.about.choices
                )
                # A choice must match whole, or "a" would find every three-phase row.
                chosen = (
                    {row for row in order if word == column.value(rows[row], display).casefold()}
                    for column in texts
                    if column.about.choices
                )
                order = sorted(set().union(*found, *chosen))
        if sorting:
            column, descending = sorting
            order.sort(key=lambda row: column.sort_key(rows[row], display), reverse=descending)
        self._show(order)

    def row_at(self, line: int) -> int:
        """Lines from the last on stand for rows yet to be added."""
        return (
            self.order[line] if line < len(self.order) else len(self.rows) + line - len(self.order)
        )

    def element_at(self, line: int) -> Any:
        row = self.row_at(line)
        return self.rows[row] if row < len(self.rows) else None

    def text_at(self, line: int, column: int) -> str:
        element = self.element_at(line)
        return "" if element is None else self.columns[column].text(element, self.display)

    def look_at(self, line: int, place: int) -> Look:
        if (line, place) not in self._looks:
            self._looks[line, place] = self._look(line, place)
        return self._looks[line, place]

    def write(self, text: str, cells: Iterable[Cell]) -> list[tuple[Cell, str]]:
        """One undo step. Returns the cells that could not be stored, each with the reason."""
        view = cast(QWidget, QObject.parent(self))
        project, refused = written(view, self.document, self.kind, list(cells), self.display)
        self.document.apply(text, project)
        return refused

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.order) + 1

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _CHECKABLE if self.columns[index.column()].holds is bool else _EDITABLE

    def data(self, index: Index, role: int = DISPLAY) -> Any:
        line, place = index.row(), index.column()
        if role == EDIT:
            return self.text_at(line, place)
        look = self.look_at(line, place)
        if role == CHECK:
            return _CHECK_STATES.get(look.ticked)
        if role == TOOLTIP:  # the reason, or text that may have been cut short
            return plain_tooltip(look.fault or (look.text if len(look.text) > 12 else ""))
        return look.text if role == DISPLAY else None

    def setData(self, index: Index, value: Any, role: int = EDIT) -> bool:
        line, column = index.row(), self.columns[index.column()]
        text = str(value)
        if role == CHECK:
            text = "yes" if Qt.CheckState(value) == Qt.CheckState.Checked else "no"
        step = "Add" if line >= len(self.order) else "Edit"
        refused = self.write(f"{step} {self.kind}", [Cell(self.row_at(line), column, text)])
        for _, reason in refused:
            self.refused.emit(reason)
        return not refused

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = DISPLAY) -> Any:
        if role not in (DISPLAY, TOOLTIP, ALIGNMENT):
            return None
        if orientation == Qt.Orientation.Horizontal:
            column = self.columns[section]
            if role == ALIGNMENT:
                return RIGHT if column.is_number else LEFT
            if role == TOOLTIP:
                return plain_tooltip(column.about.help)
            arrow = ""
            if self.sorting and self.sorting[0] is column:
                arrow = " ↓" if self.sorting[1] else " ↑"
            return column.header(self.display.imperial) + arrow
        if role == ALIGNMENT:
            return RIGHT
        causes = self._causes.get(self.row_at(section), {}).values()
        if role == TOOLTIP:
            return plain_tooltip("\n".join(causes))
        number = str(self.order[section] + 1) if section < len(self.order) else "+"
        return f"! {number}" if causes else number

    def _look(self, line: int, place: int) -> Look:
        element, column = self.element_at(line), self.columns[place]
        if element is None:
            return Look("" if place else "Add…", faint=True)
        if column.applies and not column.applies(element):
            return Look()
        value = column.value(element, self.display)
        if column.holds is bool:
            return Look(ticked=value)
        digits = 10 if self.kind == "bus" else CELL_DIGITS  # coordinates need theirs
        text = column.text(element, self.display, digits).replace("\n", " ")
        causes = self._causes.get(self.row_at(line), {})
        return Look(text, column.fault(element, self.display, causes), value == 0)

    def _followed(self, before: Sequence[Any]) -> list[int]:
        """The order once rows have come or gone: the old lines as they were, then the new."""
        if not self.sorting and not self.filter_text.strip():
            return list(range(len(self.rows)))
        now = {id(element): row for row, element in enumerate(self.rows)}
        if self.kind == "bus":  # a bus keeps its line when it gains or loses its record
            named = {bus.name: row for row, bus in enumerate(self.rows)}
            now |= {id(bus): named[bus.name] for bus in before if bus.name in named}
        moved = {old: now[id(e)] for old, e in enumerate(before) if id(e) in now}
        if len(self.rows) > len(before):  # a paste edits rows in place and adds others
            taken = set(moved.values())
            moved |= {k: k for k in range(len(before)) if k not in moved and k not in taken}
        kept = dict.fromkeys(moved[old] for old in self.order if old in moved)
        return [*kept, *sorted(set(range(len(self.rows))) - set(moved.values()))]

    def _show(self, order: list[int]) -> None:
        # Lines come and go at the end, so the view keeps its place and its current cell.
        old, new = len(self.order), len(order)
        self._looks = {}
        if new > old:
            self.beginInsertRows(ROOT, old + 1, new)
            self.order = order
            self.endInsertRows()
        elif new < old:
            self.beginRemoveRows(ROOT, new + 1, old)
            self.order = order
            self.endRemoveRows()
        self.order = order
        self._repaint()
        self.rearranged.emit()

    def _repaint(self, top: int = 0, bottom: int | None = None) -> None:
        right = len(self.columns) - 1
        kept = self._looks.items() if bottom is not None and len(self._looks) < 2000 else ()
        self._looks = {at: look for at, look in kept if not top <= at[0] <= (bottom or 0)}
        if bottom is None:
            bottom = len(self.order)
            self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, right)
            self.headerDataChanged.emit(Qt.Orientation.Vertical, 0, bottom)
        self.dataChanged.emit(self.index(top, 0), self.index(bottom, right))
