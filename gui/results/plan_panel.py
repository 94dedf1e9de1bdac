"""The side panel: what to search for, the Rebalance button, and the selected plan."""

from dataclasses import replace

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from core.model import InvalidFeederError, NoPlanError, RephaseError, Settings, fields_of
from core.model.settings import OBJECTIVES
from core.planning.limits import limits_of
from gui import dialogs
from gui.document import Document
from gui.results.rebalancer import Rebalancer
from gui.results.selected_plan import SelectedPlan
from gui.results.settings_dialog import SettingsDialog
from gui.widgets import Note, action

NO_LIMIT = -1


class PlanPanel(QWidget):
    finished = Signal()
    blocked = Signal(object)  # the first Problem that stopped a rebalance
    order_requested = Signal()
    check_requested = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._rebalancer = Rebalancer(document, self)
        self.rebalance_action = action(self, "&Rebalance", self._start, "F5 Ctrl+R", "rebalance")
        self.cancel_action = action(
            self,
            "&Cancel rebalance",
            self._cancel,
            "Shift+F5",
            tip="Stop, and keep the best so far",
        )
        self.settings_action = action(self, "&Limits and prices…", self._edit_settings, "Ctrl+L")

        self.objective = QComboBox()
        self.objective.setAccessibleName("Objective")
        for name, aim in OBJECTIVES.items():
            self.objective.addItem(aim.label, name)
            self.objective.setItemData(
                self.objective.count() - 1, aim.help, Qt.ItemDataRole.ToolTipRole
            )
        self.most_moves = QSpinBox(minimum=NO_LIMIT, maximum=99_999)
        self.most_moves.setSpecialValueText("No limit")
        self.most_moves.setKeyboardTracking(False)
        self.most_moves.setToolTip("Step below 0 for no limit")
        moves_label = QLabel("&Most moves")
        moves_label.setBuddy(self.most_moves)
        self.rebalance_button = QPushButton("Rebalance", default=True)
        self.settings_button = QPushButton()
        self.cancel_button = QPushButton("Cancel")
        self.cancel_button.setToolTip(self.cancel_action.toolTip())
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setAccessibleName("Progress")
        self.stage = Note()
        self.selected = SelectedPlan(document)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 6, 8, 4)
        layout.setSpacing(5)
        aims, runs = QHBoxLayout(), QHBoxLayout()
        aims.addWidget(self.objective, 1)
        aims.addWidget(moves_label)
        aims.addWidget(self.most_moves)
        for widget in (self.rebalance_button, self.settings_button, self.progress):
            runs.addWidget(widget, 1)
        runs.addWidget(self.cancel_button)
        layout.addLayout(aims)
        layout.addLayout(runs)
        layout.addWidget(self.stage)
        layout.addWidget(self.selected, 1)

        self.selected.order_requested.connect(self.order_requested)
        self.selected.check_requested.connect(self.check_requested)
        self.objective.currentIndexChanged.connect(self._store)
        self.most_moves.valueChanged.connect(self._store)
        self.rebalance_button.clicked.connect(self.rebalance_action.trigger)
        self.settings_button.clicked.connect(self.settings_action.trigger)
        self.cancel_button.clicked.connect(self.cancel_action.trigger)
        self._rebalancer.progressed.connect(self._show_progress)
        self._rebalancer.ended.connect(self._refresh)
        self._rebalancer.succeeded.connect(self.finished)
        self._rebalancer.refused.connect(self._refuse)
        document.changed.connect(self._refresh)
        self._refresh()

    @property
    def running(self) -> bool:
        return self._rebalancer.running

    def shutdown(self) -> None:
        self._rebalancer.abandon()

    def _start(self) -> None:
        self.most_moves.interpretText()
        if not self.running:
            self._rebalancer.start()
            self._show_progress(0, "Starting")
            self._refresh()

    def _cancel(self) -> None:
        self._rebalancer.cancel()
        self.stage.setText("Stopping")

    def _edit_settings(self) -> None:
        dialog = SettingsDialog(self.window(), self._document)
        dialog.exec()
        dialog.deleteLater()

    def _store(self) -> None:
        project, most = self._document.project, self.most_moves.value()
        settings = replace(
            project.settings,
            objective=self.objective.currentData() or project.settings.objective,
            max_moves=None if most == NO_LIMIT else most,
        )
        self._document.apply("Change the search", replace(project, settings=settings), merge=True)

    def _refresh(self) -> None:
        settings, running = self._document.project.settings, self.running
        with QSignalBlocker(self.objective), QSignalBlocker(self.most_moves):
            self.objective.setCurrentIndex(self.objective.findData(settings.objective))
            most = settings.max_moves
            known = isinstance(most, int) and most >= 0
            self.most_moves.setValue(
                min(most or 0, self.most_moves.maximum()) if known else NO_LIMIT
            )
        in_force = [str(limit) for limit in limits_of(settings)]
        in_force += [f"pinned: {move}" for move in settings.pinned]
        if settings.work_period:
            in_force.append(f"work is done in {settings.work_period}")
        for name in ("allow_reversal", "lock_underground", "lock_three_phase"):
            if getattr(settings, name) and (about := fields_of(Settings)[name].about):
                in_force.append(about.label.lower())
        if settings.lock_above_customers is not None:
            in_force.append(f"lock sites with more than {settings.lock_above_customers} customers")
        count = f" ({len(in_force)})" if in_force else ""
        self.settings_button.setText(f"Limits and prices{count}…")
        self.settings_button.setToolTip(dialogs.plain_tooltip("\n".join(in_force)))

        self.rebalance_action.setEnabled(not running)
        self.cancel_action.setEnabled(running)
        had_focus = self.rebalance_button.hasFocus() or self.cancel_button.hasFocus()
        for widget in (self.rebalance_button, self.settings_button):
            widget.setVisible(not running)
        for each in (self.progress, self.cancel_button, self.stage):
            each.setVisible(running)
        if had_focus:
            (self.cancel_button if running else self.rebalance_button).setFocus()

    def _show_progress(self, fraction: float, text: str) -> None:
        self.progress.setValue(round(1000 * fraction))
        self.stage.setText(text)

    def _refuse(self, error: RephaseError) -> None:
        if isinstance(error, NoPlanError) and self._rebalancer.cancelled:
            self._document.message.emit("Cancelled before a plan within the limits was found.")
            return
        title, text = "Cannot rebalance", str(error)
        if isinstance(error, NoPlanError):
            title, text = (
                "No plan keeps the limits",
                f"{text}\n\nAllow more moves, or ease a limit.",
            )
        elif isinstance(error, InvalidFeederError):
            text = f"Put these right first:\n\n{text}"
        dialogs.show_error(self.window(), title, text)
        if isinstance(error, InvalidFeederError) and error.problems[0].kind != "settings":
            self.blocked.emit(error.problems[0])
