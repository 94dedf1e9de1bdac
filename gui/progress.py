"""The modal dialog behind `dialogs.run_with_progress`."""

from collections.abc import Callable

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QDialog, QLabel, QProgressBar, QPushButton, QVBoxLayout, QWidget

from core.model import RephaseError
from core.model.control import Control
from gui.worker import Job

# Work that ends sooner than this shows no dialog.
QUIET_MS = 300
STEPS = 1000


class ProgressDialog(QDialog):
    def __init__(self, parent: QWidget | None, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setModal(True)
        self.setMinimumWidth(380)
        self._label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self._label.setText(f"{title}…")
        self._bar = QProgressBar(textVisible=False)
        self._bar.setRange(0, 0)
        self._cancel = QPushButton("Cancel", autoDefault=False)
        self._cancel.clicked.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self._label)
        layout.addWidget(self._bar)
        layout.addWidget(self._cancel, alignment=Qt.AlignmentFlag.AlignRight)
        self._job: Job | None = None
        self._cancelled = False
        self._loop = QEventLoop(self)
        self._outcome: tuple[object, Exception | None] | None = None

    def run(self, work: Callable[[Control], object]) -> object:
        self._job = Job(work, self)
        self._job.progressed.connect(self._progressed)
        self._job.succeeded.connect(lambda result: self._end(result, None))
        self._job.failed.connect(lambda error: self._end(None, error))
        self._job.start()
        quiet = QTimer(self, singleShot=True)
        quiet.timeout.connect(self._loop.quit)
        quiet.start(QUIET_MS)
        self._loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        quiet.stop()
        if self._outcome is None:
            self.show()
            self._loop.exec()
        if self._job:  # the application is quitting
            self._cancelled = True
            self._job.abandon()
        had_focus, parent = self.isActiveWindow(), self.parentWidget()
        self.hide()
        if had_focus and parent:
            parent.activateWindow()  # not every platform hands the keyboard back
        self.deleteLater()
        result, error = self._outcome or (None, None)
        # Work may answer a cancel with an error of its own, which is no news to the planner.
        if error and not (self._cancelled and isinstance(error, RephaseError)):
            raise error
        return None if self._cancelled else result

    def reject(self) -> None:
        """Stays up until the work has really stopped."""
        if self._job:
            self._cancelled = True
            self._job.cancel()
            self._cancel.setEnabled(False)
            self._label.setText("Stopping…")

    def _progressed(self, fraction: float, text: str) -> None:
        if not self._cancelled:
            self._bar.setRange(0, STEPS if fraction > 0 else 0)
            self._bar.setValue(round(STEPS * fraction))
            self._label.setText(text or self._label.text())

    def _end(self, result: object, error: Exception | None) -> None:
        self._job, self._outcome = None, (result, error)
        self._loop.quit()
