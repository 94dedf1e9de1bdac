"""A real window in a process for `test_recovery` to kill: it saves 111, then types 222."""

import os
import sys
import threading
from pathlib import Path

from PySide6.QtCore import QCoreApplication, QSettings
from PySide6.QtTest import QTest

from gui.app import start
from tests.gui.driving import press, type_cell


def wait_for_the_end():
    print("now", flush=True)
    threading.Event().wait()


def stall_in_save(folder):
    """Stops a save once half of the new file is on the disk."""
    sync = os.fsync

    def stalling(descriptor):
        if list(folder.glob("*.tmp")):
            os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
            wait_for_the_end()
        sync(descriptor)

    os.fsync = stalling


if __name__ == "__main__":
    settings, path, moment = sys.argv[1], Path(sys.argv[2]), sys.argv[3]
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, settings)
    window = start()
    sys.excepthook = sys.__excepthook__
    window.begin(str(path))
    window.activateWindow()
    QTest.qWaitForWindowActive(window)
    sections = window.workspace.table("section")
    type_cell(sections, 0, "length_m", "111")
    press("Ctrl+S")
    type_cell(sections, 1, "length_m", "222")
    if moment == "mid-save":
        stall_in_save(path.parent)
        press("Ctrl+S")
    while not window.files.recovery.copy.exists():
        QCoreApplication.processEvents()
    wait_for_the_end()
