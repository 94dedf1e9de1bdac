"""A form for one kind of element, built from the same columns as its table."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from core.editing.cells.column import CELL_DIGITS, FieldColumn, titled
from core.editing.cells.columns import columns_of
from core.editing.cells.derived import Scheduled
from core.editing.cells.display import Display
from core.model import PHASES, Feeder
from core.model.phases import DELTA_LEGS
from gui.dialogs import plain_tooltip
from gui.tables.delegate import Picker, choices_for
from gui.theme import fault_background
from gui.widgets import Note

Editor = QLineEdit | QPlainTextEdit | QCheckBox | Picker
LABEL_WIDTH_PX = 104
NARROW_BOX_LETTERS = 8


class Form(QWidget):
    """Shows one element, or what several have in common. It changes nothing itself."""

    edited = Signal(object, str)  # a FieldColumn and its new text

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        self.editors: dict[FieldColumn, Editor] = {}
        self._shown: dict[FieldColumn, str] = {}
        self._labels: list[tuple[FieldColumn, QLabel]] = []
        self._legs: list[tuple[int, QLabel]] = []
        self._widgets: dict[FieldColumn, list[QWidget]] = {}  # of each field, by its first column
        self._relevant: set[FieldColumn] = set()
        self._offered: set[FieldColumn] = set()  # rare, but shown for these elements
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(4)
        self._grid.setColumnMinimumWidth(0, LABEL_WIDTH_PX)
        for k in (1, 2, 3):
            self._grid.setColumnStretch(k, 1)
        self.more = QToolButton(autoRaise=True)
        self.more.setText("More")
        self.more.setCheckable(True)
        self.more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.more.toggled.connect(self._show_rare)
        after_triple = False
        in_order = sorted(columns_of(kind), key=_is_under_more)
        for _, group in groupby(in_order, lambda column: column.field):
            columns = list(group)
            if isinstance(columns[0], Scheduled):
                continue  # the inspector shows all of a schedule's periods at once
            if _is_under_more(columns[0]) and self.more.parent() is None:
                self._grid.addWidget(self.more, self._grid.rowCount(), 0)
            self._add_field(columns, headed=after_triple and columns[0].field != "kva")
            after_triple = len(columns) == 3
        self._show_rare(False)

    def show_elements(
        self, elements: Sequence[Any], feeder: Feeder, display: Display, causes: dict[str, str]
    ) -> None:
        first, typing = elements[0], self.pending()
        for column, label in self._labels:
            label.setText(titled(column.about.label, column.about.unit, display.imperial))
        for leg, label in self._legs:
            delta = getattr(first, "connection", "") == "delta"
            label.setText(DELTA_LEGS[leg] if delta else PHASES[leg])
        # Thousands may be selected: one element for each different value of a field is enough.
        samples = {
            fields: dict(zip(map(attrgetter(*fields), elements), elements, strict=True)).values()
            for fields in {column.stored_in for column in self.editors if column.suits(display)}
        }
        relevant = {
            column
            for column in self._widgets
            if column.suits(display) and (not column.applies or any(map(column.applies, elements)))
        }
        offered = {c for c in self._widgets if c.offered and any(map(c.offered, elements))}
        if (relevant, offered) != (self._relevant, self._offered):
            self._relevant, self._offered = relevant, offered
            self._show_rare(self.more.isChecked())
        for column, editor in self.editors.items():
            if column in typing or not column.suits(display):
                continue
            value = column.value(first, display)
            mixed = len(elements) > 1 and any(
                column.value(other, display) != value for other in samples[column.stored_in]
            )
            digits = CELL_DIGITS if column.part else 10
            text = "" if mixed else column.text(first, display, digits)
            if column.part and len(text) > NARROW_BOX_LETTERS:  # an exponent must stay in sight
                text = column.text(first, display, 3 if "e" in text else 4)
            _show_text(editor, text, mixed, partial(choices_for, column, first, feeder))
            self._shown[column] = _text_of(editor)
            editor.setEnabled(len(elements) == 1 or column.field != "name")
            fault = column.fault(first, display, causes) if len(elements) == 1 else ""
            editor.setToolTip(plain_tooltip(fault or column.about.help))
            sheet = f"{editor.metaObject().className()} {{background: {fault_background().name()}}}"
            if editor.styleSheet() != (sheet := sheet if fault else ""):
                editor.setStyleSheet(sheet)
            if fault and _is_under_more(column):
                self.more.setChecked(True)

    def pending(self) -> dict[FieldColumn, str]:
        """What has been typed and not yet stored."""
        texts = {column: _text_of(self.editors[column]) for column in self._shown}
        return {column: text for column, text in texts.items() if text != self._shown[column]}

    def take_pending(self) -> dict[FieldColumn, str]:
        pending = self.pending()
        self._shown |= pending
        return pending

    def commit(self) -> None:
        for column, text in self.take_pending().items():
            self.edited.emit(column, text)

    def focus(self, field: str) -> None:
        for column, editor in self.editors.items():
            if column.field == field:
                self.more.setChecked(self.more.isChecked() or column.rare)
                editor.setFocus()
                return

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            self.commit()
        elif event.type() == QEvent.Type.Wheel and isinstance(watched, QComboBox):
            event.ignore()  # scrolling the form must not change a value on the way
            return True
        elif event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            # With nothing being typed, Undo means the document's and not this box's.
            keys = QKeySequence.StandardKey
            undo = event.matches(keys.Undo) or event.matches(keys.Redo)
            return undo and not self.pending()
        return False

    def _add_field(self, columns: list[FieldColumn], headed: bool) -> None:
        first, grid = columns[0], self._grid
        row = grid.rowCount()
        added: list[QWidget] = []
        if first.part and not headed:
            for leg in range(3):
                heading = Note(PHASES[leg])
                heading.setAlignment(Qt.AlignmentFlag.AlignCenter)
                grid.addWidget(heading, row, leg + 1)
                self._legs.append((leg, heading))
                added.append(heading)
            row += 1
        editors = [self._editor(column) for column in columns]
        for column, editor in zip(columns, editors, strict=True):
            down, across = (0, 0, *column.part)[-2:]
            grid.addWidget(editor, row + down, across + 1, 1, 1 if column.part else 3)
        if first.holds is not bool:
            label = QLabel(wordWrap=True)
            label.setBuddy(editors[0])
            label.setFixedWidth(LABEL_WIDTH_PX)
            grid.addWidget(label, row, 0)
            self._labels.append((first, label))
            added.append(label)
        self._widgets[first] = [*added, *editors]

    def _editor(self, column: FieldColumn) -> Editor:
        editor: Editor
        if column.holds is bool:
            editor = QCheckBox(column.about.label)
            editor.clicked.connect(self.commit)
        elif column.field == "notes":
            editor = QPlainTextEdit(tabChangesFocus=True)
            editor.setFixedHeight(3 * editor.fontMetrics().lineSpacing() + 12)
        elif column.has_picker:
            editor = Picker()
            editor.activated.connect(self.commit)
            if line := editor.lineEdit():
                line.returnPressed.connect(self.commit)
        else:
            editor = QLineEdit()
            editor.returnPressed.connect(self.commit)
        editor.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        editor.setAccessibleName(column.label)
        editor.installEventFilter(self)
        self.editors[column] = editor
        return editor

    def _show_rare(self, shown: bool) -> None:
        self.more.setArrowType(Qt.ArrowType.DownArrow if shown else Qt.ArrowType.RightArrow)
        for column, widgets in self._widgets.items():
            wanted = shown or not column.rare or column in self._offered
            for widget in widgets:
                widget.setVisible(column in self._relevant and wanted)
        if self.more.parent():
            self.more.setVisible(any(column.rare for column in self._relevant))


def _is_under_more(column: FieldColumn) -> bool:
    return column.rare and not column.offered


def _text_of(editor: Editor) -> str:
    if isinstance(editor, QCheckBox):
        return {Qt.CheckState.Checked: "yes", Qt.CheckState.Unchecked: "no"}.get(
            editor.checkState(), ""
        )
    if isinstance(editor, QPlainTextEdit):
        return editor.toPlainText()
    return editor.currentText() if isinstance(editor, Picker) else editor.text()


def _show_text(editor: Editor, text: str, mixed: bool, choices: Callable[[], list[str]]) -> None:
    if isinstance(editor, QCheckBox):
        states = {"yes": Qt.CheckState.Checked, "no": Qt.CheckState.Unchecked}
        editor.setCheckState(states.get(text, Qt.CheckState.PartiallyChecked))
        editor.setTristate(mixed)
    elif isinstance(editor, QPlainTextEdit):
        if editor.toPlainText() != text:
            editor.setPlainText(text)
    else:
        if isinstance(editor, Picker):
            offered = [editor.itemText(k) for k in range(editor.count())]
            if (offered, editor.currentText()) != (wanted := choices(), text):
                editor.offer(wanted, text)
        line = editor.lineEdit() if isinstance(editor, Picker) else editor
        if line:
            line.setPlaceholderText("various" if mixed else "")
            if line.text() != text:
                line.setText(text)
                line.setCursorPosition(0)
