"""Fills in an order's header beside its pages, and issues it by saving or printing it."""

import textwrap
from dataclasses import replace

from PySide6.QtCore import QDate, Qt, QTimer
from PySide6.QtWidgets import (
    QDateEdit,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from core.editing.field_results import issue, withdraw
from core.formats.orders.letterhead import write_letterhead
from core.model import InputError
from core.orders.order import WorkOrder
from core.orders.signing import warnings_of
from core.project import Project
from core.text import some
from gui import dialogs
from gui.colours import warning_colour
from gui.document import Document
from gui.orders import output
from gui.orders.letterhead_form import LetterheadForm, letterhead_path, remembered_letterhead
from gui.orders.page_view import PageView
from gui.printing.pages import pages_of
from gui.widgets import Note, restyle

FORM_WIDTH_PX = 380
TYPING_PAUSE_MS = 250
WARNINGS_SHOWN, WARNING_CHARS = 4, 260


class OrderDialog(QDialog):
    """Stays open after saving, as most orders go out both on paper and as a workbook."""

    def __init__(self, parent: QWidget | None, document: Document, draft: WorkOrder) -> None:
        super().__init__(parent)
        self.setWindowTitle("Work order")
        self._document, self._draft = document, draft
        self._is_named = bool(draft.feeder.strip())
        planner = str(dialogs.app_settings().value("orders/planner", ""))
        same = (kept for kept in reversed(document.project.orders) if _is_copy(draft, kept))
        start = next(same, replace(draft, planner=planner))
        self._remembered = remembered_letterhead(parent)

        self.number, self.planner = QLineEdit(start.number), QLineEdit(start.planner)
        self.crew, self.feeder = QLineEdit(start.crew), QLineEdit(draft.feeder)
        self.feeder.setPlaceholderText("It has no name yet")
        self.date = QDateEdit(QDate.fromString(start.date, Qt.DateFormat.ISODate))
        self.date.setCalendarPopup(True)
        self.date.setDisplayFormat("yyyy-MM-dd")
        self.notes = QPlainTextEdit(tabChangesFocus=True)
        self.notes.setPlainText(start.notes)
        self.utility_form = LetterheadForm(self._remembered)
        self.warnings = Note(_warnings(draft, document.project, start), warning_colour, wrap=True)
        restyle(self.warnings, bold=True)
        self.status = Note(wrap=True)
        self.view = PageView()
        self.pdf_button = QPushButton("Save &PDF…")
        self.workbook_button = QPushButton("Save &workbook…")
        self.csv_button = QPushButton("Save CS&V…")
        self.print_button = QPushButton("Pr&int preview…")
        self._lay_out()

        self._pause = QTimer(self, singleShot=True, interval=TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._show_pages)
        edits = (self.feeder, self.number, self.planner, self.crew, self.notes)
        for signal in (*(e.textChanged for e in edits), self.date.dateChanged):
            signal.connect(self._changed)
        self.utility_form.changed.connect(self._changed)
        self.pdf_button.clicked.connect(lambda: self.save(".pdf"))
        self.workbook_button.clicked.connect(lambda: self.save(".xlsx"))
        self.csv_button.clicked.connect(lambda: self.save(".csv"))
        self.print_button.clicked.connect(self.print_out)
        self._show_pages()
        issued = start in document.project.orders
        self.status.setText(
            f"These moves were issued as order {start.number}. Saving gives another copy of it."
            if issued
            else "Saving or printing issues the order, and keeps it in the project."
        )

    @property
    def order(self) -> WorkOrder:
        return replace(
            self._draft.numbered(self.number.text().strip()),
            feeder=self._draft.feeder if self._is_named else self.feeder.text().strip(),
            date=self.date.date().toString(Qt.DateFormat.ISODate),
            planner=self.planner.text().strip(),
            crew=self.crew.text().strip(),
            notes=self.notes.toPlainText().strip(),
            letterhead=self.utility_form.letterhead,
        )

    def save(self, suffix: str) -> None:
        project = self._issuing()
        if project and (path := output.save(self, self.order, project.feeder, suffix)):
            self._keep(project, f"saved as {path.name}")

    def print_out(self) -> None:
        if (project := self._issuing()) and output.preview(self, self.order):
            self._keep(project, "printed")

    def done(self, result: int) -> None:
        self._remember()
        super().done(result)

    def _issuing(self) -> Project | None:
        """The project with this order in it, or None if it is not to be issued."""
        project, order = self._document.project, self.order
        if not order.feeder:
            self._refuse("Give the feeder a name, so that the crew knows where it is.", self.feeder)
            return None
        if project.feeder.name != order.feeder:
            project = replace(project, feeder=replace(project.feeder, name=order.feeder))
        kept = next((kept for kept in project.orders if kept.number == order.number), None)
        if kept and kept.as_issued() != order and _is_copy(self._draft, kept):
            question = (
                f"Order {order.number} was already issued with another header. Replace it? "
                "Its steps stay the same."
            )
            if not output.confirmed(self, "Work order", question):
                return None
            project = withdraw(project, kept.number)
        try:
            return issue(project, order)
        except InputError as error:
            self._refuse(f"{error}.", self.number)
            return None

    def _refuse(self, reason: str, field: QLineEdit) -> None:
        dialogs.show_error(self, "The work order was not issued", reason)
        self._tabs.setCurrentIndex(0)
        field.setFocus()
        field.selectAll()

    def _keep(self, project: Project, how: str) -> None:
        order = self.order
        text = f"Order {order.number} {how}."
        if order.steps:  # with none, no results can come back
            self._document.apply("Issue work order", project)
            text += " It is kept under Work orders, where its results are entered."
        self.status.setText(text)
        self._document.message.emit(text)
        self._remember()

    def _remember(self) -> None:
        dialogs.app_settings().setValue("orders/planner", self.order.planner)
        if self.order.letterhead != self._remembered:
            self._remembered = self.order.letterhead
            try:
                write_letterhead(self._remembered, letterhead_path())
            except InputError as error:
                dialogs.show_error(self, "The letterhead was not remembered", str(error))

    def _changed(self) -> None:
        self._pause.start()

    def _show_pages(self) -> None:
        self.view.show_pages(pages_of(self.order))

    def _lay_out(self) -> None:
        header = QWidget()
        form = QFormLayout(header)
        if not self._is_named:
            form.addRow("&Feeder name", self.feeder)
        form.addRow("Order &number", self.number)
        form.addRow("&Date", self.date)
        form.addRow("P&lanner", self.planner)
        form.addRow("&Crew", self.crew)
        form.addRow("N&otes", self.notes)
        if self._draft.peak and self._draft.relay_neutral_amps is None:
            hint = "To be warned of a trip, enter the ground setting under Limits and prices."
            form.addRow(Note(hint, wrap=True))
        self._tabs = QTabWidget()
        self._tabs.addTab(header, "This order")
        self._tabs.addTab(self.utility_form, "Utility and checklist")
        self._tabs.setFixedWidth(FORM_WIDTH_PX)

        buttons = QDialogButtonBox()
        buttons.addButton("Close", QDialogButtonBox.ButtonRole.RejectRole)
        for button in (self.pdf_button, self.workbook_button, self.csv_button, self.print_button):
            buttons.addButton(button, QDialogButtonBox.ButtonRole.ActionRole)
        buttons.rejected.connect(self.reject)
        middle, foot, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        middle.addWidget(self._tabs)
        middle.addWidget(self.view, 1)
        foot.addWidget(self.status, 1)
        foot.addWidget(buttons)
        layout.addWidget(self.warnings)
        layout.addLayout(middle, 1)
        layout.addLayout(foot)
        self.warnings.setVisible(bool(self.warnings.text()))
        self.pdf_button.setDefault(True)
        room = self.screen().availableSize()
        self.resize(min(1120, room.width() - 40), min(860, room.height() - 90))


def _is_copy(draft: WorkOrder, kept: WorkOrder) -> bool:
    """The same steps and figures, with nothing back from the field yet."""
    return not kept.results and (kept.as_issued().steps, kept.notices) == (
        draft.steps,
        draft.notices,
    )


def _warnings(draft: WorkOrder, project: Project, start: WorkOrder) -> str:
    order = draft.numbered(start.number)
    lines = [notice.text for notice in warnings_of(order) if notice.urgent]
    told = {shared.order for shared in order.shared_sites}
    unfinished = [kept.number for kept in project.orders if kept.steps_to_do and kept != start]
    if waiting := [number for number in unfinished if number not in told]:
        lines.append(
            f"Not finished: {some(waiting)}. This order's phases and figures assume that "
            "none of the steps still to do there has been done."
        )
    shown = [textwrap.shorten(line, WARNING_CHARS, placeholder="…") for line in lines]
    if len(shown) > WARNINGS_SHOWN:
        shown[WARNINGS_SHOWN - 2 : -1] = ["There are more warnings on the first page."]
    return "\n".join(shown)
