"""Runs one function on a background thread, with throttled progress and cooperative cancel."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QThread, Signal

from core.model.control import Control

PROGRESS_INTERVAL_S = 0.1


class Job(QThread):
    """Emits `succeeded` or `failed` on the window's thread once its own has ended, then goes."""

    progressed = Signal(float, str)
    succeeded = Signal(object)
    failed = Signal(object)  # the exception

    def __init__(self, work: Callable[[Control], object], parent: QObject) -> None:
        super().__init__(parent)
        self._work = work
        self._control = Control(self._report)
        self._reported_s = 0.0
        self._result: object = None
        self._error: Exception | None = None
        self._abandoned = False
        self.finished.connect(self._deliver)

    def run(self) -> None:
        try:
            self._result = self._work(self._control)
        except Exception as error:
            self._error = error

    def cancel(self) -> None:
        """Asks the work to stop. What it then returns is still delivered."""
        self._control.cancel()

    def abandon(self) -> None:
        """Cancels, waits for the thread, and delivers nothing."""
        self._abandoned = True
        self.cancel()
        self.wait()

    def _report(self, fraction: float, text: str) -> None:
        if time.monotonic() - self._reported_s >= PROGRESS_INTERVAL_S:
            self._reported_s = time.monotonic()
            self.progressed.emit(fraction, text)

    def _deliver(self) -> None:
        self.wait()
        self.deleteLater()
        if self._abandoned:
            return
        if self._error is None:
            self.succeeded.emit(self._result)
        else:
            self.failed.emit(self._error)
