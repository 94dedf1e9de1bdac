"""Runs one function on a background thread, with throttled progress and cooperative cancel."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QThread, Signal

from core.model.control import Control

PROGRESS_INTERVAL_S = 0.1

# Qt aborts if a running thread is destroyed, so jobs are held here and not by their parents.
_started: set[Job] = set()


def running_jobs() -> list[Job]:
    return [job for job in _started if job.isRunning()]


def abandon_jobs() -> None:
    for job in list(_started):
        job.abandon()


class Job(QThread):
    """Emits `succeeded` or `failed` on the window's thread once its own has ended, then goes.

    If `parent` is destroyed first, the work is cancelled and nothing is delivered.
    """

    progressed = Signal(float, str)
    succeeded = Signal(object)
    failed = Signal(object)  # the exception

    def __init__(self, work: Callable[[Control], object], parent: QObject) -> None:
        super().__init__()
        self._work = work
        self._control = Control(self._report)
        self._reported_s = 0.0
        self._result: object = None
        self._error: Exception | None = None
        self._abandoned = False
        self.finished.connect(self._deliver)
        parent.destroyed.connect(self._disown)

    def start(self, priority: QThread.Priority = QThread.Priority.InheritPriority) -> None:
        _started.add(self)
        super().start(priority)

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
        self._disown()
        if self in _started:
            self.wait()

    def _disown(self) -> None:
        self._abandoned = True
        self.cancel()

    def _report(self, fraction: float, text: str) -> None:
        if not self._abandoned and time.monotonic() - self._reported_s >= PROGRESS_INTERVAL_S:
            self._reported_s = time.monotonic()
            self.progressed.emit(fraction, text)

    def _deliver(self) -> None:
        self.wait()
        _started.discard(self)
        self.deleteLater()
        if self._abandoned:
            return
        if self._error is None:
            self.succeeded.emit(self._result)
        else:
            self.failed.emit(self._error)
