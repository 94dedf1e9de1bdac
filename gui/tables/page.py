"""One table with its commands and tool strip, kept in step with the document."""

from collections.abc import Callable
from functools import partial
from itertools import groupby

from PySide6.QtCore import QItemSelection, QItemSelectionModel, QPoint, Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QMenu, QToolTip, QVBoxLayout, QWidget

from core.model import Ref
from core.model.validation import value_fault
from gui.dialogs import plain_tooltip
from gui.document import Document
from gui.icons import icon
from gui.tables import commands
from gui.tables.chooser import ColumnChooser
from gui.tables.matrix_dialog import edit_matrices
from gui.tables.model import ElementModel
from gui.tables.view import TableView
from gui.widgets import Note, action, tool_button

Flag = QItemSelectionModel.SelectionFlag
Key = QKeySequence.StandardKey
FILTER_DELAY_MS = 150


class TablePage(QWidget):
    """While hidden it does no work. Its `strip` is for the owner to place."""

    def __init__(self, document: Document, kind: str) -> None:
        super().__init__()
        self.document, self.kind = document, kind
        self.model = ElementModel(document, kind)
        self.view = TableView(self.model)
        self.view.setAccessibleName(f"Table of {kind} rows")
        self.chooser = ColumnChooser(self.view)
        self._syncing = False
        self._fresh = True
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)
        self.setFocusProxy(self.view)
        self._add_commands()
        self._add_strip()

        for signal in (document.changed, document.analysis_changed, document.display_changed):
            signal.connect(self._refresh)
        document.replaced.connect(self._start_afresh)
        document.selection_changed.connect(self._show_selection)
        self.model.refused.connect(self._explain)
        self.model.rearranged.connect(self._rearranged)
        self.view.selectionModel().selectionChanged.connect(self._share_selection)
        header = self.view.horizontalHeader()
        header.sectionClicked.connect(self._sort_by)
        for widget, menu in ((self.view, self.menu), (header, self.chooser)):
            widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            widget.customContextMenuRequested.connect(partial(self._pop_up, menu))

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()
        self._show_selection()

    def go_to(self, row: int, field: str = "") -> None:
        """Puts the cursor on a row's field, bringing it out from any filter or hidden column."""
        model = self.model
        if row >= len(model.rows):
            return
        if row not in model.order:
            self.filter.clear()
            self._filter()
        element = model.rows[row]
        places = [
            place
            for place, column in enumerate(model.columns)
            if field in column.stored_in and column.suits(model.display)
        ] or [0]
        if self.kind == "load" and field in ("kw", "kvar"):
            about = model.columns[places[0]].about
            faults = [bool(value_fault(v, about)) for v in getattr(element, field)]
            if any(faults):
                self.document.show_period(faults.index(True))
        for place in places:
            self.view.showColumn(place)
        line = model.order.index(row)
        place = next((k for k in places if model.look_at(line, k).fault), places[0])
        self.view.selectionModel().setCurrentIndex(model.index(line, place), Flag.ClearAndSelect)
        self.view.scrollTo(model.index(line, place))
        self.view.setFocus()

    def _add_commands(self) -> None:
        self.menu = QMenu(self)

        def add(
            text: str, run: Callable[[TableView], None], keys: str | Key = "", picture: str = ""
        ) -> QAction:
            bound = (
                [QKeySequence(keys)] if isinstance(keys, str) else QKeySequence.keyBindings(keys)
            )
            hint = bound[0].toString(QKeySequence.SequenceFormat.NativeText)
            made = action(self, f"{text}\t{hint}", partial(self._run, run), picture=picture)
            self.view.keys += [(key, made) for key in bound]
            self.menu.addAction(made)
            return made

        add("Cu&t", commands.cut, Key.Cut)
        add("&Copy", commands.copy, Key.Copy)
        add("Copy with &headers", partial(commands.copy, headers=True), "Ctrl+Shift+C")
        add("&Paste", commands.paste, Key.Paste)
        self.view.keys.append((QKeySequence("Backspace"), add("C&lear", commands.delete, "Del")))
        self.menu.addSeparator()
        self.fill_action = add("&Fill down", commands.fill_down, "Ctrl+D", "fill")
        self.insert_action = add("&Insert rows", commands.insert_rows, "Ins", "add")
        self.delete_action = add("&Delete rows", commands.delete_rows, "Ctrl+Del", "delete")
        self.menu.addSeparator()
        add("&Sort by this column", lambda view: self._sort_by(view.currentIndex().column()))
        add("Show on the dra&wing", lambda _: self._reveal()).setVisible(
            self.kind not in ("conductor", "period")
        )
        self.matrix_action = add("&Matrices…", lambda _: self._edit_matrices(), "Ctrl+M", "matrix")
        self.matrix_action.setVisible(self.kind == "conductor")
        tip = "Show and type loads as kVA and power factor"
        self.kva_action = action(self, "kVA", partial(self._run, self._toggle_kva), tip=tip)
        self.kva_action.setCheckable(True)

    def _add_strip(self) -> None:
        self.strip = QWidget()
        self._count = Note()
        self.filter = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.filter.setAccessibleName("Filter")
        self.filter.setToolTip("Shows only the rows that hold these words")
        self.filter.addAction(icon("search"), QLineEdit.ActionPosition.LeadingPosition)
        self.filter.setFixedWidth(150)
        self._typed = QTimer(self, singleShot=True, interval=FILTER_DELAY_MS)
        self._typed.timeout.connect(self._filter)
        self.filter.textChanged.connect(lambda: self._typed.start())
        self.filter.returnPressed.connect(self._filter)
        columns = tool_button(
            action(self, "Choose columns", lambda: columns.showMenu(), picture="columns")
        )
        columns.setMenu(self.chooser)
        columns.setPopupMode(columns.ToolButtonPopupMode.InstantPopup)
        layout = QHBoxLayout(self.strip)
        layout.setContentsMargins(0, 2, 6, 2)
        layout.setSpacing(2)
        layout.addStretch()
        layout.addWidget(self._count)
        layout.addSpacing(6)
        if self.kind == "conductor":
            layout.addWidget(tool_button(self.matrix_action, with_text=True))
        elif self.kind == "load":
            layout.addWidget(tool_button(self.kva_action))
        for command in (self.insert_action, self.delete_action, self.fill_action):
            layout.addWidget(tool_button(command))
        layout.addWidget(columns)
        layout.addWidget(self.filter)

    def _run(self, command: Callable[[TableView], None]) -> None:
        self.view.commit()
        command(self.view)

    def _toggle_kva(self, _view: TableView) -> None:
        self.document.show_kva(not self.document.in_kva)

    def _pop_up(self, menu: QMenu, at: QPoint) -> None:
        menu.popup(self.view.viewport().mapToGlobal(at))

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        before = self.model.display
        self._quietly(self.model.refresh)
        now = self.model.display
        self.kva_action.setChecked(now.in_kva)
        if self._fresh:
            self._fresh = False
            self.filter.clear()
            self._quietly(lambda: self.model.arrange(None, ""))
            self.chooser.choose()
            if lines := self.view.selected_lines():
                self.view.scrollTo(self.model.index(lines[0], 0))
            else:
                self.view.scrollToTop()
        elif before.in_kva != now.in_kva:
            self.chooser.choose()
        elif before.imperial != now.imperial:
            self.view.fit_columns()
        else:
            self.chooser.follow_edit()
        self._describe()

    def _start_afresh(self) -> None:
        self._fresh = True
        self._quietly(self.view.reset)
        self._refresh()

    def _describe(self) -> None:
        model, periods = self.model, self.document.feeder.periods
        parts = []
        scheduled = self.kind == "capacitor" and any(b.control == "schedule" for b in model.rows)
        measured = self.kind == "section" and any(s.measured_amps for s in model.rows)
        if (self.kind == "load" or scheduled or measured) and len(periods) > 1:
            parts.append(periods[model.display.period].name)
        if len(model.order) < len(model.rows):
            parts.append(f"{len(model.order):,} of {len(model.rows):,}")
        self._count.setText(" · ".join(parts))

    def _sort_by(self, place: int) -> None:
        """Up, then down, then back to the feeder's own order."""
        self.view.commit()
        column, now = self.model.columns[max(place, 0)], self.model.sorting
        again = now is not None and now[0] is column
        sorting = None if now and again and now[1] else (column, again)
        self._quietly(lambda: self.model.arrange(sorting, self.model.filter_text))

    def _filter(self) -> None:
        self._typed.stop()
        if self.filter.text() != self.model.filter_text:
            self._quietly(lambda: self.model.arrange(self.model.sorting, self.filter.text()))
            self._describe()

    def _explain(self, reason: str) -> None:
        self.document.message.emit(reason)
        corner = self.view.visualRect(self.view.currentIndex()).bottomLeft()
        QToolTip.showText(self.view.viewport().mapToGlobal(corner), plain_tooltip(reason), self)

    def _reveal(self) -> None:
        if element := self.model.element_at(max(0, self.view.currentIndex().row())):
            self.document.reveal(Ref(self.kind, element.name))

    def _edit_matrices(self) -> None:
        row = self.model.row_at(max(0, self.view.currentIndex().row()))
        edit_matrices(self, self.document, row if row < len(self.model.rows) else None)

    def _quietly(self, change: Callable[[], object]) -> None:
        """Changes the grid without telling the document that its selection moved."""
        before, self._syncing = self._syncing, True
        try:
            change()
        finally:
            self._syncing = before

    def _selected_refs(self) -> set[Ref]:
        elements = map(self.model.element_at, self.view.selected_lines())
        return {Ref(self.kind, element.name) for element in elements if element}

    def _share_selection(self) -> None:
        if not self._syncing:
            self._quietly(lambda: self.document.select(self._selected_refs()))

    def _rearranged(self) -> None:
        # A row typed into the last line keeps the cursor. Otherwise rows keep their selection.
        if self.view.editor is not None:
            self.document.select(self._selected_refs())
        else:
            self._select_rows()

    def _show_selection(self) -> None:
        if not self._syncing and self.isVisible():
            self._select_rows()

    def _select_rows(self) -> None:
        model, view = self.model, self.view
        wanted = {ref for ref in self.document.selection if ref.kind == self.kind}
        if wanted == self._selected_refs():
            return
        names = {ref.name for ref in wanted}
        lines = [line for line, row in enumerate(model.order) if model.rows[row].name in names]
        selection, last = QItemSelection(), len(model.columns) - 1
        for _, run in groupby(enumerate(lines), lambda pair: pair[1] - pair[0]):
            block = [line for _, line in run]
            selection.select(model.createIndex(block[0], 0), model.createIndex(block[-1], last))
        picked = view.selectionModel()
        self._quietly(lambda: picked.select(selection, Flag.ClearAndSelect))
        if lines and view.currentIndex().row() not in lines:
            first = model.index(lines[0], max(0, view.columnAt(0)))
            picked.setCurrentIndex(first, Flag.NoUpdate)
            view.scrollTo(first)
