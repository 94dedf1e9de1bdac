from PySide6.QtGui import QGuiApplication

from core.formats.project_file import read_project
from gui.shell.errors import ErrorDialog, ErrorReporter
from tests.gui.driving import type_cell


def test_an_unexpected_error_shows_details_to_copy_and_the_work_survives(window, qtbot):
    window.files.open("bus4")
    type_cell(window.workspace.table("section"), 0, "length_m", "77")
    reporter = ErrorReporter(window, window.files.recovery.write_now)
    for text in ("<b>first", "second", "second"):
        reporter.report(KeyError, KeyError(text), None)
    qtbot.waitUntil(lambda: bool(window.findChildren(ErrorDialog)))
    (dialog,) = window.findChildren(ErrorDialog)
    dialog.copy_button.click()
    dialog.close()
    details = QGuiApplication.clipboard().text()
    assert (details.count("KeyError: '<b>first'"), details.count("second")) == (1, 1)
    assert read_project(window.files.recovery.copy) == window.document.project
