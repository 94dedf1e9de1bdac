"""Keeps Python's garbage collector and its interpreter lock out of the window's way."""

import gc
import sys

from PySide6.QtCore import QObject, QTimer

from gui.worker import running_jobs

# How long the window's thread waits for its turn while a worker runs Python. The default is 5 ms.
SWITCH_INTERVAL_S = 0.0005
COLLECT_INTERVAL_MS = 200
YOUNG_OBJECTS = 2000
TICKS_BETWEEN_FULL = 600


def keep_responsive(app: QObject) -> None:
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    # Left to itself the collector also runs on workers, and would destroy widgets there.
    gc.disable()
    ticks = 0

    def collect() -> None:
        nonlocal ticks
        ticks += 1
        if ticks >= TICKS_BETWEEN_FULL and not running_jobs():
            ticks = 0
            gc.collect()
        elif gc.get_count()[0] > YOUNG_OBJECTS:
            gc.collect(0)

    timer = QTimer(app, interval=COLLECT_INTERVAL_MS)
    timer.timeout.connect(collect)
    timer.start()


def spare_long_lived() -> None:
    """Call once the modules are loaded: later collections then need not walk them."""
    gc.freeze()
