"""Takes the amps measured at the head and at the balance points, and scales the loads to them."""

from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QRadioButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from core.editing.measured import Match, match_amps, with_section_amps
from core.editing.periods import padded
from core.model import PHASES, ZERO, Feeder, InputError, RephaseError, Section, Triple, tree_of
from core.model.feeder import USUAL_POWER_FACTOR
from core.model.points import HEAD, balance_points, place_name
from core.text import as_heading
from gui import dialogs
from gui.colours import warning_colour
from gui.document import Document
from gui.units import number_text, read_number
from gui.widgets import Note

TITLE = "Measured amps"
ROWS_IN_VIEW = 8
PLACE_WIDTH_PX = 260


class _Row(NamedTuple):
    """One place in one period."""

    period: int
    section: Section | None  # None at the head
    place: str
    label: str  # names the row in a message
    saved: Triple | None


class AmpsDialog(QDialog):
    """Stays open, with what was typed, until the amps are matched or it is cancelled."""

    def __init__(self, parent: QWidget | None, document: Document) -> None:
        super().__init__(parent)
        self.setWindowTitle(TITLE)
        self.setMinimumWidth(600)
        self._document = document
        self.match: Match | None = None
        self._rows = _rows_of(document.feeder)
        self._has_points = any(row.section for row in self._rows)
        self.edits: list[list[QLineEdit]] = []  # for each row
        self._now: list[Note] = []
        loads = document.feeder.loads

        self.scale = QRadioButton("&Scale the loads as they are")
        self.scale.setChecked(True)
        self.allocate = QRadioButton("&Allocate from transformer kVA")
        self.allocate.setEnabled(any(any(load.transformer_kva) for load in loads))
        self.allocate.setToolTip("Loads with no transformer size keep their values")
        self.power_factor = QDoubleSpinBox(minimum=0.5, maximum=1, singleStep=0.01)
        self.power_factor.setEnabled(False)
        self.power_factor.setValue(USUAL_POWER_FACTOR)
        self.power_factor.setAccessibleName("Power factor")
        self.allocate.toggled.connect(self.power_factor.setEnabled)
        if self.allocate.isEnabled() and not any(any(kw) for load in loads for kw in load.kw):
            self.allocate.setChecked(True)
        allocation = QHBoxLayout()
        allocation.addWidget(self.allocate)
        allocation.addStretch()
        allocation.addWidget(Note("Power factor, where a load has none"))
        allocation.addWidget(self.power_factor)

        self.problem = Note(colour=warning_colour, wrap=True)
        self.problem.hide()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.match_button = buttons.addButton("Match", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        intro = (
            "Enter the amps on each phase at the feeder head. The loads are adjusted until the "
            "power flow agrees. Generation, and periods left blank, stay as they are."
        )
        if self._has_points:
            intro = (
                "Enter the amps on each phase wherever they were measured, and leave the other "
                "rows blank. Each load is adjusted to the nearest reading upstream of it, until "
                "the power flow agrees. Generation stays as it is."
            )
        layout = QVBoxLayout(self)
        layout.addWidget(dialogs.plain_label(intro, wrap=True))
        layout.addWidget(self._readings())
        layout.addWidget(self.scale)
        layout.addLayout(allocation)
        layout.addWidget(self.problem)
        layout.addStretch()
        layout.addWidget(buttons)
        document.analysis_changed.connect(self._show_present_amps)
        if self.edits:
            self.edits[0][0].setFocus()

    def accept(self) -> None:
        allocate, power_factor = self.allocate.isChecked(), self.power_factor.value()
        try:
            amps, at_sections = self._typed()
            is_blank = not any(amps) and not any(map(any, at_sections.values()))
            if is_blank and not any(row.saved for row in self._rows):
                raise InputError("Enter the amps in at least one row.")
            feeder = with_section_amps(self._document.feeder, at_sections)
            self.match = dialogs.run_with_progress(
                self,
                TITLE,
                lambda control: match_amps(feeder, amps, allocate, power_factor, control),
            )
        except RephaseError as error:
            self.problem.setText("\n".join(str(error).splitlines()[:5]))
            self.problem.show()
            self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))
            return
        if self.match:
            super().accept()

    def _readings(self) -> QWidget:
        feeder, page = self._document.feeder, QWidget()
        grid = QGridLayout(page)
        grid.setContentsMargins(0, 6, 0, 6)
        grid.setHorizontalSpacing(10)
        headings = ("Period", "At" if self._has_points else "", "Phase A", "Phase B", "Phase C")
        for column, text in enumerate((*headings, "The model now")):
            grid.addWidget(Note(text), 0, column)
        for line, row in enumerate(self._rows, 1):
            if row.section is None:
                grid.addWidget(Note(feeder.periods[row.period].name, colour=None), line, 0)
            if self._has_points:
                place = Note(as_heading(row.place), colour=None)
                place.setMaximumWidth(PLACE_WIDTH_PX)
                place.setToolTip(dialogs.plain_tooltip(place.text()))
                grid.addWidget(place, line, 1)
            self.edits.append([])
            for k, phase in enumerate(PHASES):
                edit = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight, placeholderText="A")
                edit.setFixedWidth(84)
                edit.setAccessibleName(f"{row.label}, amps on phase {phase}")
                edit.setEnabled(phase in (row.section or feeder.source).phases)
                if row.saved and edit.isEnabled():
                    edit.setText(number_text(row.saved[k]))
                grid.addWidget(edit, line, k + 2)
                self.edits[-1].append(edit)
            self._now.append(Note())
            grid.addWidget(self._now[-1], line, 5)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(5, 1)
        self._show_present_amps()
        if len(self._rows) <= ROWS_IN_VIEW:
            return page
        scrolled = QScrollArea(widgetResizable=True)
        bar_px = scrolled.verticalScrollBar().sizeHint().width()
        scrolled.setMinimumSize(page.sizeHint().width() + 2 * bar_px, 280)
        scrolled.setWidget(page)
        return scrolled

    def _show_present_amps(self) -> None:
        flow = self._document.analysis.before if self._document.analysis_is_current else None
        for row, note in zip(self._rows, self._now, strict=True):
            text = "not available"
            if flow and flow.figures.heaviest.head_amps:
                bus = flow.tree.bus_fed_by.get(row.section.name) if row.section else 0
                amps = ZERO if bus is None else abs(flow.current_amps[row.period, bus])
                text = " / ".join(f"{each:.0f}" for each in amps) + " A"
            note.setText(text)

    def _typed(self) -> tuple[list[Triple | None], dict[str, list[Triple | None]]]:
        """The amps in each period: at the head, and at each section by its name."""
        at_head: list[Triple | None] = []
        at_sections: dict[str, list[Triple | None]] = {}
        for row, edits in zip(self._rows, self.edits, strict=True):
            series = at_sections.setdefault(row.section.name, []) if row.section else at_head
            series.append(_amps_in(edits, row.label))
        return at_head, at_sections


def _rows_of(feeder: Feeder) -> list[_Row]:
    tree = tree_of(feeder)
    rows = [tree.row[bus] for bus in balance_points(feeder, tree)[1:]]
    # One that was opened since it was measured is listed too, so that its amps can be cleared.
    rows += [k for k, s in enumerate(feeder.sections) if s.measured_amps and k not in rows]
    found = []
    for t, period in enumerate(feeder.periods):
        label = f"{period.name}, at {HEAD}" if rows else period.name
        found.append(_Row(t, None, HEAD, label, period.measured_amps))
        for section in (feeder.sections[k] for k in rows):
            place = place_name(section)
            saved = padded(section.measured_amps or (), len(feeder.periods), ZERO)[t]
            label = f"{period.name}, at {place}"
            found.append(_Row(t, section, place, label, saved if any(saved) else None))
    return found


def _amps_in(edits: list[QLineEdit], label: str) -> Triple | None:
    if not any(edit.text().strip() for edit in edits):
        return None
    values = [read_number(edit.text(), "A") if edit.isEnabled() else 0.0 for edit in edits]
    for edit, value, phase in zip(edits, values, PHASES, strict=True):
        if not value >= 0:
            edit.setFocus()
            edit.selectAll()
            raise InputError(f"{label}: phase {phase} needs a number of amps, 0 or more.")
    return values[0], values[1], values[2]
