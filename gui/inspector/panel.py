"""Edits the selection; with nothing selected, the feeder and its source."""

from collections import Counter
from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from core.editing.cells.column import FieldColumn
from core.editing.cells.display import Display
from core.editing.cells.edits import Cell, causes_by_row, rows_of
from core.model import COLLECTIONS, PHASES
from core.text import counted
from gui.colours import warning_colour
from gui.document import Document
from gui.inspector.form import Form
from gui.inspector.readings import readings_at
from gui.inspector.related import Related
from gui.tables.writing import written
from gui.widgets import Note, action, restyle, tool_button


class Inspector(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__(widgetResizable=True)
        self._document = document
        self.forms: dict[str, Form] = {}
        self._kind, self._names = "", frozenset[str]()  # what the forms now show
        self._refusal = ""
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName("Inspector")

        self.title = Note(colour=None)
        restyle(self.title, 1.1, bold=True)
        self._kinds = QComboBox()
        self._kinds.setToolTip("Which of the selected elements to edit")
        self._kinds.activated.connect(self._refresh)
        tip = "Edit the feeder and its source"
        self._back = tool_button(action(self, "Feeder", self.show_feeder, "", "feeder", tip), True)
        self.faults = Note(colour=warning_colour, wrap=True)
        self.readings = Note(wrap=True)
        self.related = Related(document)
        self.related.added.connect(lambda kind, field: self._form(kind).focus(field))
        heading = QHBoxLayout()
        heading.addWidget(self.title, 1)
        heading.addWidget(self._kinds, 1)
        heading.addWidget(self._back)
        self._forms = QVBoxLayout()
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(10, 6, 10, 8)
        layout.addLayout(heading)
        layout.addWidget(self.faults)
        layout.addWidget(self.readings)
        layout.addWidget(self.related)
        layout.addLayout(self._forms)
        layout.addStretch()
        self.setWidget(body)

        document.selection_changed.connect(self._reselect)
        for signal in (document.changed, document.analysis_changed, document.display_changed):
            signal.connect(self._refresh)

    def show_feeder(self, field: str = "") -> None:
        """With `field`, puts the cursor in that field of the source."""
        self.commit()
        self._document.select(())
        if field:
            self._form("source").focus(field)
            self.ensureWidgetVisible(self.focusWidget() or self.title)

    def type_kw(self, phase: str, text: str) -> None:
        """Goes on with a number begun elsewhere, for the selected load."""
        field = "kva" if self._document.in_kva else "kw"
        for column, editor in self._form("load").editors.items():
            wanted = (column.field, column.part) == (field, (PHASES.index(phase),))
            if wanted and isinstance(editor, QLineEdit):
                editor.setFocus()
                editor.setText(text)
                self.ensureWidgetVisible(editor)

    def commit(self) -> None:
        for form in list(self.forms.values()):
            form.commit()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _reselect(self) -> None:
        self._refusal = ""
        self._refresh()

    def _form(self, kind: str) -> Form:
        if kind not in self.forms:
            form = self.forms[kind] = Form(kind)
            form.edited.connect(partial(self._edited, kind))
            self._forms.insertWidget(0 if kind == "source" else -1, form)
        return self.forms[kind]

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        document = self._document
        feeder, analysis, display = document.feeder, document.analysis, document.display
        kind, names = self._target()
        rows = self._rows(kind, names) if kind else []
        if not rows:
            kind, names = "", frozenset()
        if (kind, names) != (self._kind, self._names):
            self._keep_typing(display)
            self._kind, self._names = kind, names
        shown = {kind: rows} if kind else {"source": [0], "feeder": [0]}
        for other, form in self.forms.items():
            if other not in shown:
                form.hide()

        faults, readings = [self._refusal], []
        for each, own_rows in shown.items():
            table = rows_of(feeder, each)
            elements = [table[row] for row in own_rows]
            causes: dict[str, str] = {}
            if len(elements) == 1:
                if analysis.feeder is feeder and not document.is_blank:
                    causes = causes_by_row(analysis.problems, feeder, each).get(own_rows[0], {})
                readings += readings_at(document, each, elements[0]) if kind else []
            faults += [cause[:1].upper() + cause[1:] for cause in causes.values()]
            self._form(each).show_elements(elements, feeder, display, causes)
            self._form(each).show()
        measured = kind == "section" and any(feeder.sections[row].measured_amps for row in rows)
        if (kind == "load" or measured) and display.periods > 1:
            readings.append(f"Period: {feeder.periods[display.period].name}")
        for note, lines in ((self.faults, faults), (self.readings, readings)):
            note.setText("\n".join(filter(None, lines)))
            note.setVisible(bool(note.text()))
        title = f"{kind.capitalize()} {min(names)}" if len(rows) == 1 else counted(len(rows), kind)
        self.title.setText(title if kind else "Feeder and source")
        self._back.setVisible(bool(kind))
        self.related.show_for(kind, rows)

    def _target(self) -> tuple[str, frozenset[str]]:
        """One kind at a time: the one picked, or else the commonest in the selection."""
        selection = self._document.selection
        counts = Counter(sorted(ref.kind for ref in selection if ref.kind in COLLECTIONS))
        kinds = [kind for kind, _ in counts.most_common()]
        kind = self._kinds.currentData() if self._kinds.count() > 1 else ""
        kind = kind if kind in kinds else next(iter(kinds), "")
        self._kinds.clear()
        for each in kinds:
            self._kinds.addItem(counted(counts[each], each), each)
        self._kinds.setCurrentIndex(self._kinds.findData(kind))
        self._kinds.setVisible(len(kinds) > 1)
        self.title.setVisible(len(kinds) <= 1)
        return kind, frozenset(ref.name for ref in selection if ref.kind == kind)

    def _rows(self, kind: str, names: frozenset[str]) -> list[int]:
        if kind not in COLLECTIONS:
            return [0]
        rows = enumerate(rows_of(self._document.feeder, kind))
        return [row for row, element in rows if element.name in names]

    def _keep_typing(self, display: Display) -> None:
        """Text typed for the old selection goes to the old selection, once this change is over."""
        for kind, form in self.forms.items():
            for column, text in form.take_pending().items():
                store = partial(self._store, kind, self._names, column, text, display)
                QTimer.singleShot(0, self, store)

    def _edited(self, kind: str, column: FieldColumn, text: str) -> None:
        self._store(kind, self._names, column, text, self._document.display)

    def _store(
        self, kind: str, names: frozenset[str], column: FieldColumn, text: str, display: Display
    ) -> None:
        cells = [Cell(row, column, text) for row in self._rows(kind, names)]
        project, refused = written(self, self._document, kind, cells, display)
        self._refusal = refused[0][1] if refused else ""
        if len(refused) > 1:
            self._refusal += f" ({len(refused) - 1:,} more were left as they were)"
        if refused:
            self._document.message.emit(self._refusal)
        step = kind if len(cells) == 1 else counted(len(cells), kind)
        if project == self._document.project:
            self._refresh()
        else:
            self._document.apply(f"Edit {step}", project)
