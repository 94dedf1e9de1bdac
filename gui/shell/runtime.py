"""Keeps Python's garbage collector and its interpreter lock out of the window's way."""

import gc
import sys
import time

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QGuiApplication

from gui.worker import running_jobs

# How long the window's thread waits for its turn while a worker runs Python. The default is 5 ms.
SWITCH_INTERVAL_S = 0.0005
TICK_MS = 200
FEW_OBJECTS, MANY_OBJECTS = 2000, 40_000
FULL_INTERVAL_S = 60


def keep_responsive(app: QObject) -> None:
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    Collector(app)


class Collector(QObject):
    """Collects on the window's thread only: on a worker's, it would destroy widgets there.

    Walking a large feeder takes a noticeable time, so that waits until the planner is working in
    another program. A feeder has no cycles, and is freed without the collector.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        self._full_s = time.monotonic()
        self._changed = False
        timer = QTimer(self, interval=TICK_MS)
        timer.timeout.connect(self._tick)
        timer.start()

    def _tick(self) -> None:
        young = gc.get_count()[0]
        if young > MANY_OBJECTS:
            gc.freeze()  # sets them aside at no cost
        elif young > FEW_OBJECTS:
            gc.collect(0)
        self._changed |= young > FEW_OBJECTS
        away = QGuiApplication.applicationState() != Qt.ApplicationState.ApplicationActive
        due = self._changed and time.monotonic() - self._full_s > FULL_INTERVAL_S
        if away and due and not running_jobs():
            gc.unfreeze()
            gc.collect()
            self._full_s, self._changed = time.monotonic(), False
