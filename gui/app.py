"""Starts the window."""

import signal
import sys
from typing import TYPE_CHECKING

from gui.shell.display import display_fault, explaining_aborts, loading_fault, tell_user

if TYPE_CHECKING:
    from gui.window import MainWindow


def run(file: str | None) -> int:
    """Opens the window on a file or an example, or on the start page. Returns the exit status."""
    if fault := display_fault():
        tell_user(fault)
        return 2
    try:
        from PySide6.QtCore import QTimer
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        tell_user(loading_fault(error))
        return 2
    from gui.worker import abandon_jobs

    window = start()
    QTimer.singleShot(0, window, lambda: window.begin(file))
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.close))
    status = QApplication.exec()
    abandon_jobs()
    return status


def start() -> MainWindow:
    """Sets the process up for a window, and shows one."""
    from PySide6.QtWidgets import QApplication

    from gui.icons import icon
    from gui.shell.errors import ErrorReporter
    from gui.shell.runtime import keep_responsive
    from gui.window import MainWindow

    with explaining_aborts():
        app = QApplication.instance() or QApplication(sys.argv[:1])
    QApplication.setApplicationName("Rephase")
    QApplication.setWindowIcon(icon("rephase"))
    keep_responsive(app)
    window = MainWindow()
    ErrorReporter(window, window.files.recovery.write_now).install()
    window.show()
    return window
