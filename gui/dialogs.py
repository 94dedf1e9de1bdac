"""The small dialogs and settings that every part of the window shares."""

import html
import re
from collections.abc import Callable
from pathlib import Path
from typing import cast

from PySide6.QtCore import QDir, QObject, QSettings, QStandardPaths, Qt
from PySide6.QtWidgets import QFileDialog, QLabel, QMessageBox, QWidget

from core.formats.guard import require_not_read
from core.formats.project_file import SUFFIX
from core.model import InputError
from core.model.control import Control
from core.project import Project
from gui.progress import ProgressDialog

Button = QMessageBox.StandardButton


class FilesRead(QObject):
    """A window's inputs. Every dialog below that window refuses to save over one."""

    def __init__(self, window: QWidget, project: Callable[[], Project]) -> None:
        super().__init__(window)
        self.paths: set[Path] = set()  # besides those that the project itself names
        self.project = project


def app_settings() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "Rephase", "Rephase")


def plain_tooltip(text: str) -> str:
    """A tooltip that shows `text` as it is, where Qt would guess at markup."""
    return f'<p style="white-space:pre-wrap">{html.escape(text)}</p>' if text else ""


def plain_label(text: str = "", wrap: bool = False) -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    label.setText(text)
    return label


def message_box(
    parent: QWidget | None,
    icon: QMessageBox.Icon,
    title: str,
    text: str,
    buttons: Button = Button.Ok,
) -> QMessageBox:
    """A box whose text stays text, and can be copied. Show it with `answer_to`."""
    box = QMessageBox(icon, title, "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    return box


def answer_to(box: QMessageBox) -> Button:
    box.exec()
    clicked = box.clickedButton()
    answer = box.standardButton(clicked) if clicked else Button.Cancel
    box.deleteLater()
    return answer


def show_error(parent: QWidget | None, title: str, text: str) -> None:
    answer_to(message_box(parent, QMessageBox.Icon.Warning, title, text))


def ask_open_path(parent: QWidget | None, title: str, filters: str) -> Path | None:
    """`filters` are Qt's: "PDF (*.pdf);;CSV (*.csv)"."""
    name, _ = QFileDialog.getOpenFileName(parent, title, str(_last_folder()), filters)
    return _picked(parent, [name])[0] if name else None


def ask_open_paths(parent: QWidget | None, title: str, filters: str) -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(_last_folder()), filters)
    return _picked(parent, names)


def ask_save_path(
    parent: QWidget | None, title: str, suggested_name: str, filters: str
) -> Path | None:
    """The path gets the chosen filter's extension, unless another on offer was typed."""
    suggested = _last_folder() / file_name_for(suggested_name)
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(suggested), filters)
    if not name:
        return None
    path = Path(name)
    offered = _suffixes(filters)
    if offered and path.suffix.lower() not in offered:
        path = path.with_name(path.name + (_suffixes(chosen) or offered)[0])
    try:
        if read := _files_read(parent):
            require_not_read(path, read.project(), read.paths)
    except InputError as error:
        show_error(parent, title, str(error))
        return None
    # The file dialog asked about the name as typed, not about one with its extension added.
    if path != Path(name) and path.exists():
        question = f"{path.name} already exists. Replace it?"
        buttons = Button.Yes | Button.No
        box = message_box(parent, QMessageBox.Icon.Question, title, question, buttons)
        box.setDefaultButton(Button.No)
        if answer_to(box) != Button.Yes:
            return None
    return _remembered(path)


def file_name_for(text: str) -> str:
    """Drops what Windows forbids in a file name."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]+', " ", text).strip()[-120:]


def run_with_progress[T](
    parent: QWidget | None, title: str, work: Callable[[Control], T]
) -> T | None:
    """Runs `work` off the window's thread and returns its result, or None if it was cancelled."""
    return cast("T | None", ProgressDialog(parent, title).run(work))


def _files_read(widget: QWidget | None) -> FilesRead | None:
    while widget and (parent := widget.parentWidget()):
        widget = parent
    direct = Qt.FindChildOption.FindDirectChildrenOnly
    return widget.findChild(FilesRead, options=direct) if widget else None


def _picked(parent: QWidget | None, names: list[str]) -> list[Path]:
    paths = [_remembered(Path(name)) for name in names]
    if read := _files_read(parent):
        read.paths.update(path for path in paths if path.suffix.lower() != SUFFIX)
    return paths


def _suffixes(filters: str) -> list[str]:
    return re.findall(r"\*(\.\w+)", filters.lower())


def _last_folder() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    folders = (str(app_settings().value("folder", "")), documents)
    return Path(next((f for f in folders if f and QDir(f).exists()), Path.home()))


def _remembered(path: Path) -> Path:
    app_settings().setValue("folder", str(path.parent))
    return path
