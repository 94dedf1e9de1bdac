"""What the window's menus call."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QDialog, QMessageBox, QWidget

from core.formats.tables import TableOptions, UnsettledError, write_template
from core.formats.tables.reading.attempt import first_attempt
from core.model import InputError, Ref
from core.project import Project
from core.text import counted
from gui import dialogs
from gui.document import Document
from gui.importing.amps_dialog import TITLE, AmpsDialog
from gui.importing.library_dialog import LibraryDialog
from gui.importing.question_dialog import QuestionDialog
from gui.importing.remembering import remembered
from gui.importing.table_dialog import LAYOUT_KIND, TableDialog


def import_tables(parent: QWidget | None, paths: Sequence[Path]) -> Project | None:
    """The files of one feeder, or one of them. The feeder may need repair."""
    title, layouts = f"Opening {paths[0].name}", tuple(remembered(LAYOUT_KIND))
    first = dialogs.run_with_progress(
        parent, title, lambda control: first_attempt(paths, layouts, control)
    )
    if first is None:
        return None
    if not first.excerpts and not isinstance(first.error, UnsettledError):
        dialogs.show_error(parent, title, str(first.error))
        return None
    if first.own and first.project and not first.report.entries():
        return first.project
    dialog = TableDialog(parent, paths[0], first)
    return dialog.attempt.project if _accepted(dialog) else None


def ask_about(
    parent: QWidget | None, error: UnsettledError, options: TableOptions
) -> TableOptions | None:
    """The options with the planner's answer to one question, or None where there is none."""
    if error.option == "columns" and not error.subject:
        dialogs.show_error(parent, "How to read the cells", f"{error.cause}. Change its heading.")
        return None
    dialog = QuestionDialog(parent, error, options)
    return dialog.options if _accepted(dialog) else None


def save_template(parent: QWidget | None) -> None:
    title = "Save a blank workbook"
    if path := dialogs.ask_save_path(parent, title, "Feeder.xlsx", "Excel workbook (*.xlsx)"):
        try:
            write_template(path)
        except InputError as error:
            dialogs.show_error(parent, title, str(error))


def enter_measured_amps(parent: QWidget | None, document: Document) -> None:
    dialog = AmpsDialog(parent, document)
    if not _accepted(dialog) or not dialog.match:
        return
    document.edit_feeder("Match measured amps", dialog.match.feeder)
    if dialog.match.summary:
        document.message.emit(f"The loads now match the measured amps: {dialog.match.summary}")
    if dialog.match.warnings:
        text = "\n".join(("The amps are matched, but note:", *dialog.match.warnings))
        dialogs.answer_to(dialogs.message_box(parent, QMessageBox.Icon.Information, TITLE, text))


def add_library_conductors(parent: QWidget | None, document: Document) -> None:
    dialog = LibraryDialog(parent, document.feeder, document.imperial)
    if dialog.exec() and (added := dialog.conductors()):
        document.edit_feeder(f"Add {counted(len(added), 'conductor')}", dialog.edited_feeder())
        document.reveal(Ref("conductor", added[0].name))
    dialog.deleteLater()


def _accepted(dialog: QDialog) -> bool:
    accepted = dialog.exec() == QDialog.DialogCode.Accepted
    dialog.deleteLater()
    return accepted
