"""The main window: the start page until a feeder is open, then the workspace."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QLocale, QMimeData, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QDialog, QMainWindow, QStackedWidget

from gui.dialogs import app_settings
from gui.document import Document
from gui.shell.files import Files
from gui.shell.menus import Menus
from gui.shell.start_page import StartPage
from gui.shell.toolbar import Toolbar
from gui.shell.totals import Census
from gui.theme import apply_theme

if TYPE_CHECKING:
    from gui.shell.workspace import Workspace

MESSAGE_MS = 12_000
LARGEST_START_PX = (1500, 920)


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        settings = app_settings()
        self._theme = ""
        self.set_theme(str(settings.value("theme", "system")))
        self.document = Document(self)
        self.document.show_imperial(settings.value("units", _usual_units()) == "imperial")
        self.document.show_volts(settings.value("voltages") == "volts")
        self.document.show_kva(settings.value("loads") == "kva")
        self.files = Files(self, self.document)
        self.menus = menus = Menus(self, self.document, self.files)
        self.start_page = StartPage(
            [
                (menus.open, "Open…", "A project, tables, CYME, GIS or OpenDSS"),
                (menus.new, "New feeder", "Draw it, type it or paste it"),
                (menus.template, "Blank workbook…", "To fill in with a spreadsheet program"),
                (menus.survey, "Survey a folder…", "Which feeder would gain most"),
                (menus.guide, "Manual", "From a feeder to a work order"),
            ]
        )
        self._pages = QStackedWidget()
        self._pages.addWidget(self.start_page)
        self.setCentralWidget(self._pages)
        self.statusBar().setSizeGripEnabled(False)
        self.setAcceptDrops(True)
        self.setWindowTitle("Rephase")
        self._place(settings.value("window/geometry"))

        self.start_page.open_requested.connect(self.files.open_soon)
        menus.theme_chosen.connect(self.set_theme)
        self.files.settling.connect(self.commit_editors)
        self.files.state_changed.connect(self._retitle)
        self.document.replaced.connect(self._show_workspace)
        self.document.message.connect(self._say)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system)

    @property
    def has_feeder(self) -> bool:
        return self._pages.currentWidget() is not self.start_page

    @cached_property
    def workspace(self) -> Workspace:
        """Built when first wanted, so that the start page is up at once."""
        from gui.shell.workspace import Workspace

        workspace = Workspace(self.document)
        self._pages.addWidget(workspace)
        return workspace

    def begin(self, file: str | None) -> None:
        """Offers any work left by a crash, then opens `file`."""
        recovered = self.files.offer_recovery()
        if file and not (recovered and self.document.path == Path(file).absolute()):
            self.files.open(file)

    def commit_editors(self) -> None:
        if self.has_feeder:
            self.workspace.commit()

    def set_theme(self, name: str) -> None:
        self._theme = name
        app_settings().setValue("theme", name)
        apply_theme(name)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_leave():
            event.ignore()
            return
        for dialog in self.findChildren(QDialog):
            dialog.close()
        if self.has_feeder:
            self.workspace.plan.shutdown()
            self.workspace.remember_layout()
        self.document.close()
        self.files.recovery.discard()
        app_settings().setValue("window/geometry", self.saveGeometry())
        event.accept()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _dropped_files(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)  # a move would delete the original
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := _dropped_files(event.mimeData()):
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            self.files.open_soon(*paths)

    def _place(self, geometry: object) -> None:
        if isinstance(geometry, QByteArray) and self.restoreGeometry(geometry):
            return
        room, (width, height) = self.screen().availableGeometry(), LARGEST_START_PX
        self.resize(min(width, room.width() - 40), min(height, room.height() - 60))
        if room.height() < height:
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def _show_workspace(self) -> None:
        self.statusBar().clearMessage()
        if self.has_feeder:
            return
        self.menus.attach(self.workspace)
        toolbar = Toolbar(self.document, self.menus, self.workspace.plan.rebalance_action)
        toolbar.pressed.connect(self.commit_editors)
        self.addToolBar(toolbar)
        self.totals = toolbar.totals
        self.totals.problems_requested.connect(lambda: self.workspace.show_tab("problems", True))
        self.statusBar().addPermanentWidget(Census(self.document))
        self.workspace.start_afresh()
        self._pages.setCurrentWidget(self.workspace)
        self.workspace.canvas.setFocus()
        self._retitle()

    def _retitle(self) -> None:
        if self.has_feeder:
            self.setWindowTitle(f"{self.files.name.replace('[*]', '[*][*]')}[*] – Rephase")
            self.setWindowModified(self.files.unsaved)
        else:
            self.start_page.list_recent()

    def _say(self, text: str) -> None:
        self.statusBar().showMessage(text, MESSAGE_MS)

    def _follow_system(self) -> None:
        if self._theme == "system":
            apply_theme("system")


def _usual_units() -> str:
    feet = QLocale.system().measurementSystem() == QLocale.MeasurementSystem.ImperialUSSystem
    return "imperial" if feet else "metric"


def _dropped_files(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
