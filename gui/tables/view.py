"""The grid itself: its editors, and a spreadsheet's keys."""

from typing import Any

from PySide6.QtCore import QAbstractItemModel, QItemSelectionModel, QItemSelectionRange, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence, QMouseEvent, QPaintEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QComboBox,
    QFrame,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from gui.tables.model import ElementModel, Index
from gui.theme import TABLE_STYLE

Hint = QAbstractItemDelegate.EndEditHint
WIDEST_COLUMN_PX = 240
ROWS_MEASURED = 60


class Picker(QComboBox):
    """Offers the choices, and takes typing too."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, editable=True, maxVisibleItems=20)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        none: Any = None
        self.setCompleter(none)  # it would complete a typed "A" to "ABC"

    def offer(self, choices: list[str], text: str) -> None:
        self.clear()
        self.addItems(choices)
        self.setCurrentIndex(choices.index(text) if text in choices else -1)
        self.setEditText(text)
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)


class _Delegate(QStyledItemDelegate):
    def __init__(self, view: "TableView") -> None:
        super().__init__(view)
        self._view = view

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        model = self._view.elements
        column, element = model.columns[index.column()], model.element_at(index.row())
        text = model.text_at(index.row(), index.column())
        no_load_yet = element is None and (model.kind, column.field) == ("load", "phases")
        choices = None if no_load_yet else column.choices(element, model.document.feeder)
        editor: QLineEdit | Picker
        if choices:
            editor = Picker(parent)
            editor.offer(choices, text)
            editor.activated.connect(self._view.commit)
        else:
            editor = QLineEdit(text, parent, frame=False)
        line = editor.lineEdit() if isinstance(editor, Picker) else editor
        if line:
            line.selectAll()
        self._view.editor = editor
        return editor

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """Qt calls this whenever the table refreshes, which would wipe what is being typed."""

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        text = editor.property("currentText" if isinstance(editor, Picker) else "text")
        if text != self._view.elements.text_at(index.row(), index.column()):
            model.setData(index, text)

    def destroyEditor(self, editor: QWidget, index: Index) -> None:
        if self._view.editor is editor:
            self._view.editor = None
        super().destroyEditor(editor, index)


class TableView(QTableView):
    def __init__(self, model: ElementModel) -> None:
        super().__init__(wordWrap=False, cornerButtonEnabled=False)
        self.elements = model
        self.editor: QWidget | None = None
        # Keys that act only while the grid has the focus, so that other widgets keep theirs.
        self.keys: list[tuple[QKeySequence, QAction]] = []
        model.setParent(self)
        self.setModel(model)
        self.setItemDelegate(_Delegate(self))
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setStyleSheet(TABLE_STYLE)
        across, down = self.horizontalHeader(), self.verticalHeader()
        # Sharing the grid's selection, the header would visit every selected cell at each paint.
        across.setSelectionModel(QItemSelectionModel(model, self))
        across.sectionPressed.disconnect()  # a click sorts; Ctrl+Space selects the column
        down.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        down.setMinimumSectionSize(0)
        down.setDefaultSectionSize(self.fontMetrics().height() + 6)
        down.setHighlightSections(False)

    def commit(self) -> None:
        """Stores what is being typed, and closes the editor."""
        if editor := self.editor:
            self.commitData(editor)
            self.closeEditor(editor, Hint.NoHint)

    def shown_columns(self) -> list[int]:
        return [c for c in range(len(self.elements.columns)) if not self.isColumnHidden(c)]

    def selected_lines(self) -> list[int]:
        ranges = self._ranges()
        return sorted({line for r in ranges for line in range(r.top(), r.bottom() + 1)})

    def selected_cells(self) -> list[tuple[int, int]]:
        """Line and column of each, hidden columns left out."""
        shown = self.shown_columns()
        return sorted(
            {
                (line, column)
                for r in self._ranges()
                for column in shown
                if r.left() <= column <= r.right()
                for line in range(r.top(), r.bottom() + 1)
            }
        )

    def fit_columns(self) -> None:
        """Widens columns to their headers and to a sample of their cells."""
        model, metrics = self.elements, self.fontMetrics()
        size = len(model.order)
        lines = range(0, size, max(1, size // ROWS_MEASURED))
        for place in self.shown_columns():
            column = model.columns[place]
            texts = {model.data(model.index(line, place)) or "" for line in lines}
            texts |= {column.header(model.display.imperial) + " ↓", *column.about.choices}
            texts.add("0" * (7 if column.holds is not str or column.about.choices else 10))
            width = max(map(metrics.horizontalAdvance, texts)) + 18
            self.setColumnWidth(place, min(width, WIDEST_COLUMN_PX))

    def paintEvent(self, event: QPaintEvent) -> None:
        # Holds the interpreter for the whole paint, so each cell need not queue behind a worker.
        super().paintEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        # Qt leaves the cursor where it was when the press is on a tick box.
        index = self.indexAt(event.position().toPoint())
        plain = event.button() == Qt.MouseButton.LeftButton and not event.modifiers()
        if plain and index.isValid() and index != self.currentIndex():
            self.setCurrentIndex(index)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        pressed = QKeySequence(modifiers.value | event.key())
        index = self.currentIndex()
        if self.editor is not None:
            super().keyPressEvent(event)
        elif bound := next((action for keys, action in self.keys if keys == pressed), None):
            bound.trigger()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._step_down()
        elif pressed == QKeySequence("Shift+Space"):
            self.selectRow(index.row())
        elif pressed == QKeySequence("Ctrl+Space"):
            self.selectColumn(index.column())
        elif pressed == QKeySequence("Alt+Down"):
            self.edit(index)
            if isinstance(self.editor, Picker):
                self.editor.showPopup()
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget, hint: Hint) -> None:
        was_open = editor is self.editor
        # Tab moves on without opening the next cell, and Enter moves down.
        moves = {Hint.EditNextItem: self.CursorAction.MoveNext}
        moves[Hint.EditPreviousItem] = self.CursorAction.MovePrevious
        if was_open:
            super().closeEditor(editor, Hint.NoHint)
            if hint in moves:
                self.setCurrentIndex(self.moveCursor(moves[hint], Qt.KeyboardModifier.NoModifier))
            elif hint == Hint.SubmitModelCache:
                self._step_down()

    def _ranges(self) -> list[QItemSelectionRange]:
        selection = self.selectionModel().selection()
        return [selection.at(k) for k in range(selection.size())]

    def _step_down(self) -> None:
        index = self.currentIndex()
        below = index.siblingAtRow(index.row() + 1)
        if below.isValid():
            self.setCurrentIndex(below)
