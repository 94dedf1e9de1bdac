"""Opening, saving and recovering: which file the document is, and whether work would be lost."""

import contextlib
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from core.formats import files
from core.formats.atomic import write_atomically
from core.formats.project_file import SUFFIX, project_bytes
from core.model import InputError, RephaseError, Settings
from core.project import Project
from gui import dialogs
from gui.dialogs import Button
from gui.document import Document
from gui.shell import opening, recent
from gui.shell.recovery import Orphan, Recovery, claim_orphans

EXPORTS = {
    ".xlsx": "Workbook",
    ".csv": "CSV table",
    ".dss": "OpenDSS model",
    ".geojson": "GeoJSON layer",
}


class Files(QObject):
    settling = Signal()  # editors must store what is being typed
    state_changed = Signal()  # the name, or whether there is unsaved work

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self._window, self._document = window, document
        self._kept: Project | None = document.project  # as saved or opened; None if recovered
        self._kept_stamp: tuple[int, int] | None = None
        self._suggested = ""
        self._awaits_amps = False
        document.analysis_changed.connect(self._lead_on_to_amps)
        self._read = dialogs.FilesRead(window, lambda: document.project)
        self.recovery = Recovery(document, lambda: self.unsaved, self)
        document.changed.connect(self.state_changed)
        document.study_changed.connect(self.state_changed)

    @property
    def name(self) -> str:
        document = self._document
        if document.path:
            return document.path.stem
        return self._suggested or document.feeder.name or "Untitled"

    @property
    def unsaved(self) -> bool:
        now, kept, study = self._document.project, self._kept, self._document.study
        if kept is None:
            return True
        if self._document.path is None:
            # With no file behind it, a plan that Rebalance would find again is not yet work.
            found = (*study.plans, *study.rotations, *study.curve) if study else ()
            if any(set(plan.moves) == set(now.chosen or ()) for plan in found):
                kept = replace(kept, chosen=now.chosen)
            asked = {key: getattr(now.settings, key) for key in ("objective", "max_moves")}
            kept = replace(
                kept,
                settings=replace(kept.settings, **asked),
                drawing=replace(kept.drawing, view=now.drawing.view),
            )
        return now != kept

    def may_leave(self) -> bool:
        """Asks about unsaved work. False: stay with this document."""
        self.settling.emit()
        if not self.unsaved:
            return True
        text = f"Save the changes to {self.name}?"
        labels = {Button.Save: "&Save", Button.Discard: "Do&n't save"}
        answer = self._ask(
            "Unsaved changes", text, Button.Save, Button.Discard, Button.Cancel, labels=labels
        )
        return self.save() if answer == Button.Save else answer == Button.Discard

    def new(self) -> None:
        if self.may_leave():
            self._adopt(_recommending(Project()))

    def ask_open(self, filters: str = opening.FEEDERS) -> None:
        if paths := dialogs.ask_open_paths(self._window, "Open", f"{filters};;All files (*)"):
            self.open(*paths)

    def open_soon(self, *sources: Path | str) -> None:
        """Lets the click or drop that asked for it end first: opening may show dialogs."""
        QTimer.singleShot(0, self, lambda: self.open(*sources))

    def open(self, *sources: Path | str) -> None:
        """An example's name, or the files of one feeder. Only a project file is saved back."""
        if not self.may_leave():
            return
        try:
            if str(sources[0]).lower() in files.example_names() and not Path(sources[0]).is_file():
                self._adopt(_recommending(files.read(sources[0])), name=str(sources[0]))
            else:
                self._open_files([Path(source).absolute() for source in sources])
        except RephaseError as error:
            dialogs.show_error(self._window, "Could not open", str(error))
            if _stamp(path := Path(sources[0]).absolute()) is None:
                recent.forget(path)
                self.state_changed.emit()

    def save(self) -> bool:
        path = self._document.path
        if path is None:
            return self.save_as()
        if _stamp(path) not in (None, self._kept_stamp):
            text = f"{path.name} was changed outside this window. Replace it with this version?"
            if self._ask("File changed", text, Button.Cancel, Button.Yes) != Button.Yes:
                return False
        return self._write(path)

    def save_as(self) -> bool:
        self.settling.emit()
        path = dialogs.ask_save_path(self._window, "Save as", self.name + SUFFIX, opening.PROJECTS)
        return path is not None and self._write(path)

    def export(self, suffix: str) -> None:
        self.settling.emit()
        project, kind = self._document.project, EXPORTS[suffix]
        path = dialogs.ask_save_path(
            self._window, "Export feeder", self.name + suffix, f"{kind} (*{suffix})"
        )
        if path is None:
            return

        def write(_: object) -> str:
            remarks: list[str] = []
            files.write(project, path, remarks.append)
            return ". ".join([f"Exported {path.name if remarks else path}", *remarks])

        try:
            if done := dialogs.run_with_progress(self._window, f"Writing {path.name}", write):
                self._document.message.emit(done)
        except RephaseError as error:
            dialogs.show_error(self._window, "Could not export", str(error))

    def offer_recovery(self) -> bool:
        """Offers what crashed windows left, until one is taken up. True if one was."""
        recovered = False
        for orphan in claim_orphans():
            recovered = recovered or self._offer(orphan)
            orphan.release()
        return recovered

    def _offer(self, orphan: Orphan) -> bool:
        when = datetime.fromtimestamp(orphan.written_s).strftime("%Y-%m-%d at %H:%M")
        what = orphan.original or "an untitled feeder"
        text = f"Rephase closed on {when} with unsaved changes to {what}. Recover them?"
        labels = {Button.Open: "&Recover", Button.Discard: "&Discard", Button.Cancel: "&Later"}
        answer = self._ask(
            "Recover work", text, Button.Open, Button.Discard, Button.Cancel, labels=labels
        )
        if answer == Button.Discard:
            orphan.discard()
        if answer != Button.Open or not self.may_leave():
            return False
        try:
            project = opening.read(self._window, "project", [orphan.copy])
        except RephaseError as error:
            dialogs.show_error(self._window, "Could not recover", str(error))
            return False
        if project is None:
            return False
        path = orphan.original
        stamp = _stamp(path) if path else None
        # If the file was saved again after the crash, Save must ask before it replaces that.
        self._kept_stamp = stamp if stamp and stamp[0] <= orphan.written_s * 1e9 else None
        self._adopt(project, path, recovered=True)
        if self.recovery.write_now():
            orphan.discard()
        return True

    def _open_files(self, paths: list[Path]) -> None:
        kind, paths = opening.feeder_files(paths)
        main, stamp = paths[0], _stamp(paths[0])
        project = opening.read(self._window, kind, paths)
        if project is None:
            return
        recent.remember(main)
        self._kept_stamp = stamp
        if kind == "project":
            self._adopt(project, main)
        else:
            if project.settings == Settings():  # a workbook may hold the planner's own
                project = _recommending(project)
            # Nearly every OpenDSS model is called Master, so its circuit's name serves better.
            self._adopt(project, name="" if kind in ("opendss", "cyme") else main.stem)
            self._read.paths.update(paths)
            self._awaits_amps = kind == "gis"

    def _lead_on_to_amps(self) -> None:
        """A GIS has transformer sizes and no loads. They can be allocated once it solves."""
        document = self._document
        if self._awaits_amps and document.analysis.before and document.analysis_is_current:
            from gui.gis.actions import offer_measured_amps

            self._awaits_amps = False
            QTimer.singleShot(0, self, lambda: offer_measured_amps(self._window, document))

    def _adopt(
        self, project: Project, path: Path | None = None, name: str = "", recovered: bool = False
    ) -> None:
        self._kept, self._suggested = None if recovered else project, name
        self._read.paths.clear()
        self._awaits_amps = False
        self.recovery.discard()
        self._document.open(project, path)

    def _write(self, path: Path) -> bool:
        self.settling.emit()
        self.recovery.pause()
        project, keep_copy, written = self._document.project, self.recovery.writer(), []

        def write(_: object) -> None:
            data = project_bytes(project)
            with contextlib.suppress(InputError):
                keep_copy(data)  # should the process die while saving, nothing is lost
            write_atomically(path, data)
            written.append(path)  # whether or not Cancel was pressed meanwhile

        try:
            dialogs.run_with_progress(self._window, f"Saving {path.name}", write)
        except RephaseError as error:
            advice = "Nothing on disk was changed, and your work is still here. Try Save as."
            dialogs.show_error(self._window, "Could not save", f"{error}.\n\n{advice}")
        if not written:
            return False
        self._document.path, self._kept, self._kept_stamp = path, project, _stamp(path)
        if self._document.project is project:  # a search may have ended meanwhile
            self._document.undo_stack.setClean()
            self.recovery.discard()
        recent.remember(path)
        self.state_changed.emit()
        self._document.message.emit(f"Saved {path}")
        return True

    def _ask(
        self, title: str, text: str, *buttons: Button, labels: dict[Button, str] | None = None
    ) -> Button:
        """The first button is the default."""
        box = dialogs.message_box(self._window, QMessageBox.Icon.Question, title, text, buttons[0])
        for button in buttons[1:]:
            box.addButton(button)
        for button, label in (labels or {}).items():
            box.button(button).setText(label)
        box.setDefaultButton(buttons[0])
        return dialogs.answer_to(box)


def _recommending(project: Project) -> Project:
    """The window's default. The command line's stays as it was released."""
    return replace(project, settings=replace(project.settings, objective="recommended"))


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
