"""Plans every feeder in a folder, and lists them by gain as the results come in."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QSpinBox,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from core.formats.gis.options import LayerOptions
from core.formats.guard import require_not_read
from core.formats.tables import TableOptions
from core.model import InputError, RephaseError, Settings
from core.model.control import Control
from core.model.settings import OBJECTIVES
from core.survey.finding import files_surveyed, find_feeders
from core.survey.pool import survey
from core.survey.rows import HEADINGS, Row, cells_of, ranked, write_survey
from core.survey.task import SurveyOptions
from core.text import counted
from core.text.terms import TERMS
from gui import dialogs
from gui.colours import warning_colour
from gui.importing.remembering import remembered
from gui.theme import HEADER_STYLE
from gui.units import read_number
from gui.widgets import Note
from gui.worker import Job

TITLE = "Survey a folder of feeders"
FIGURES = {
    "Current unbalance %": "current_unbalance_pct",
    "U %": "unbalance_pct",
    "Neutral A": "watched_neutral_amps",
}
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class SurveyDialog(QDialog):
    open_requested = Signal(Path)
    _row_done = Signal(object, int)  # from the job's thread

    def __init__(self, parent: QWidget | None, settings: Settings) -> None:
        super().__init__(parent)
        self.setWindowTitle(TITLE)
        self.resize(1120, 600)
        self._settings, self._surveyed = settings, Path()
        self._job: Job | None = None
        self._stopped = False
        self.rows: list[Row] = []
        self._row_done.connect(self._add)

        self.folder = QLineEdit(str(dialogs.app_settings().value("survey/folder", "")))
        self.folder.setPlaceholderText("Projects, tables, OpenDSS and CYME models, GIS layers")
        self.objective = QComboBox()
        for name, aim in OBJECTIVES.items():
            self.objective.addItem(aim.survey_label, name)
        self.moves = QSpinBox(minimum=0, maximum=999)
        self.moves.setSpecialValueText("any")
        self.moves.setValue(settings.max_moves or 0)
        self.kv = QLineEdit()
        self.kv.setMaximumWidth(70)
        self.kv.setToolTip("For tables and layers that do not state their voltage")
        self._browse_button = _button("&Browse…")
        self.start_button = QPushButton("&Start", default=True)
        self.open_button, self.export_button = _button("&Open feeder"), _button("&Export…")
        close = _button("Close")
        self._browse_button.clicked.connect(self._browse)
        self.start_button.clicked.connect(self._start_or_stop)
        self.open_button.clicked.connect(self._open)
        self.export_button.clicked.connect(self._export)
        close.clicked.connect(self.reject)

        self.list = QTreeWidget()
        self.list.setRootIsDecorated(False)
        self.list.setStyleSheet(HEADER_STYLE)
        self.list.setAccessibleName("Feeders by gain")
        self.list.setHeaderLabels(HEADINGS)
        _align(self.list.headerItem())
        for heading, figure in FIGURES.items():
            self.list.headerItem().setToolTip(HEADINGS.index(heading), TERMS[figure].meaning)
        self.list.itemSelectionChanged.connect(self._refresh)
        self.list.itemDoubleClicked.connect(self._open)
        self.details = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.details.setAccessibleName("Remarks on the selected feeder")
        self.details.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 12)
        self.status = Note("Limits, prices and the time limit are those of the open project.")
        self.progress = QProgressBar(textVisible=False)
        self.progress.setMaximumWidth(220)

        top, bottom = QHBoxLayout(), QHBoxLayout()
        for text, widget in (
            ("&Folder", self.folder),
            ("", self._browse_button),
            ("&Rank by", self.objective),
            ("Most &moves", self.moves),
            ("&kV", self.kv),
            ("", self.start_button),
        ):
            if text:
                label = QLabel(text)
                label.setBuddy(widget)
                if top.count():
                    top.addSpacing(8)
                top.addWidget(label)
            top.addWidget(widget)
        bottom.addWidget(self.status, 1)
        for control in (self.progress, self.open_button, self.export_button, close):
            bottom.addWidget(control)
        layout = QVBoxLayout(self)
        layout.addLayout(top)
        layout.addWidget(self.list, 1)
        layout.addWidget(self.details)
        layout.addLayout(bottom)
        self._refresh()

    @property
    def running(self) -> bool:
        return self._job is not None

    def done(self, result: int) -> None:
        if self._job:
            self._job.abandon()
            self._job = None
        super().done(result)

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, TITLE, self.folder.text()):
            self.folder.setText(str(Path(folder)))

    def _start_or_stop(self) -> None:
        if self._job:
            self._stopped = True
            self._job.cancel()
            return
        if not self.folder.text().strip():
            self._browse()
        kv = read_number(self.kv.text(), "kV") if self.kv.text().strip() else None
        if kv is not None and not kv > 0:
            dialogs.show_error(self, TITLE, f'The kV "{self.kv.text()}" is not a number above 0.')
        elif typed := self.folder.text().strip().strip('"'):
            self._start(Path(typed), kv)

    def _start(self, folder: Path, kv: float | None) -> None:
        dialogs.app_settings().setValue("survey/folder", str(folder))
        objective, moves = self.objective.currentData(), self.moves.value() or None
        settings = self._settings = replace(self._settings, objective=objective, max_moves=moves)
        self._surveyed, self._stopped, self.rows = folder, False, []
        self.list.clear()
        tables = TableOptions(kv=kv, remembered=tuple(remembered("table")))
        options = SurveyOptions(settings, tables, layers=LayerOptions(kv=kv))
        on_row = self._row_done.emit

        def work(control: Control) -> list[Row]:
            return survey(find_feeders(folder), options, control, on_row)

        self._job = Job(work, self)
        self._job.progressed.connect(self._progressed)
        self._job.succeeded.connect(self._finished)
        self._job.failed.connect(self._failed)
        self._job.start()
        self._progressed(0, "Looking for feeders")
        self._refresh()

    def _progressed(self, fraction: float, text: str) -> None:
        self.progress.setRange(0, 1000 if fraction else 0)
        self.progress.setValue(round(1000 * fraction))
        self.status.setText(text)

    def _add(self, row: Row) -> None:
        self.rows = ranked([*self.rows, row], self._settings.objective)
        at = self.rows.index(row)
        cells = cells_of(at + 1, row, self._settings.currency)
        item = QTreeWidgetItem([*cells[:-1], " · ".join(cells[-1].splitlines())])
        item.setData(0, Qt.ItemDataRole.UserRole, cells[-1])
        _align(item)
        if row.error is not None:
            item.setForeground(len(cells) - 1, warning_colour())
        self.list.insertTopLevelItem(at, item)
        for k in range(at + 1, len(self.rows)):
            if self.rows[k].error is None and (later := self.list.topLevelItem(k)):
                later.setText(0, str(k + 1))
        for column in range(len(cells) - 1):
            self.list.resizeColumnToContents(column)
            self.list.setColumnWidth(column, min(self.list.columnWidth(column) + 10, 300))

    def _finished(self) -> None:
        self._job = None
        failed = sum(row.error is not None for row in self.rows)
        planned = counted(len(self.rows) - failed, "feeder")
        text = f"{planned}, ranked by {self._settings.aim.survey_gain}."
        if failed:
            text += f" {counted(failed, 'file')} gave no plan."
        self.status.setText(f"Stopped early. {text}" if self._stopped else text)
        if failed == len(self.rows) and (first := self.list.topLevelItem(0)):
            self.list.setCurrentItem(first)  # shows its reason in full
        self._refresh()

    def _failed(self, error: Exception) -> None:
        self._job = None
        self.status.setText("")
        self._refresh()
        if not isinstance(error, RephaseError):
            raise error
        dialogs.show_error(self, TITLE, str(error))

    def _refresh(self) -> None:
        for widget in (self.folder, self._browse_button, self.objective, self.moves, self.kv):
            widget.setEnabled(not self.running)
        self.start_button.setText("&Stop" if self.running else "&Start")
        self.progress.setVisible(self.running)
        selected = self.list.selectedItems()
        self.open_button.setEnabled(bool(selected))
        self.export_button.setEnabled(bool(self.rows) and not self.running)
        remarks = selected[0].data(0, Qt.ItemDataRole.UserRole) if selected else ""
        self.details.setPlainText(remarks)
        self.details.setVisible(bool(remarks))

    def _open(self) -> None:
        for item in self.list.selectedItems():
            row = self.rows[self.list.indexOfTopLevelItem(item)]
            self.open_requested.emit(self._surveyed / row.file)

    def _export(self) -> None:
        filters = "CSV (*.csv);;JSON (*.json)"
        if path := dialogs.ask_save_path(self, "Export the survey", "Survey.csv", filters):
            try:
                require_not_read(path, also=files_surveyed(self._surveyed))
                write_survey(self.rows, self._settings.objective, path)
            except InputError as error:
                dialogs.show_error(self, TITLE, str(error))


def _button(text: str) -> QPushButton:
    return QPushButton(text, autoDefault=False)


def _align(item: QTreeWidgetItem) -> None:
    for column in (0, *range(2, len(HEADINGS) - 1)):
        item.setTextAlignment(column, _RIGHT)
