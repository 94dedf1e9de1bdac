"""Menu commands that other parts carry out. Each loads its part when first used."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication

if TYPE_CHECKING:
    from gui.window import MainWindow


def export_order(window: "MainWindow") -> None:
    from gui.orders import actions

    actions.export_order(window, window.document)


def export_script(window: "MainWindow") -> None:
    from gui.opendss import actions

    actions.export_script(window, window.document)


def check_finalists(window: "MainWindow") -> None:
    from gui.opendss import actions

    actions.check_finalists(window, window.document)


def show_report(window: "MainWindow") -> None:
    from gui.opendss import actions

    actions.show_report(window, window.document)


def save_template(window: "MainWindow") -> None:
    from gui.importing import actions

    actions.save_template(window)


def enter_measured_amps(window: "MainWindow") -> None:
    from gui.importing import actions

    actions.enter_measured_amps(window, window.document)


def add_library_conductors(window: "MainWindow") -> None:
    from gui.importing import actions

    actions.add_library_conductors(window, window.document)


def survey(window: "MainWindow") -> None:
    from gui.survey.dialog import SurveyDialog

    dialog = SurveyDialog(window, window.document.project.settings)
    dialog.open_requested.connect(window.open_soon)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.show()


def filter_table(window: "MainWindow") -> None:
    if window.workspace.current_table is None:
        window.workspace.show_tab("section")
    if table := window.workspace.current_table:
        table.filter.setFocus()
        table.filter.selectAll()


def press(window: "MainWindow", standard: QKeySequence.StandardKey) -> None:
    """Does what the key would do in the widget that has the focus."""
    focus, canvas = window.focusWidget(), window.workspace.canvas
    if standard == QKeySequence.StandardKey.Delete and canvas.isAncestorOf(focus):
        canvas.delete_selection()
    elif focus:
        keys = QKeySequence(standard)[0]  # type: ignore[index]
        event = QKeyEvent(QEvent.Type.KeyPress, keys.key(), keys.keyboardModifiers())
        QApplication.sendEvent(focus, event)
