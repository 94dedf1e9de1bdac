"""Runs the search in the background on a snapshot of the project."""

from contextlib import suppress
from dataclasses import replace
from importlib import import_module

from PySide6.QtCore import QObject, Signal

from core.model import RephaseError
from core.model.control import Control
from core.planning.results import Study
from core.project import Project
from gui.document import Document
from gui.worker import Job


class Rebalancer(QObject):
    progressed = Signal(float, str)
    ended = Signal()
    succeeded = Signal()
    refused = Signal(object)  # a RephaseError

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._job: Job | None = None
        self._snapshot = document.project
        self.cancelled = False  # whether the latest run was
        document.replaced.connect(self.abandon)

    @property
    def running(self) -> bool:
        return self._job is not None

    def start(self) -> None:
        project = self._snapshot = self._document.project
        self.cancelled = False
        self._job = Job(lambda control: _search(project, control), self)
        self._job.progressed.connect(self.progressed)
        self._job.succeeded.connect(self._succeeded)
        self._job.failed.connect(self._failed)
        self._job.start()

    def cancel(self) -> None:
        if self._job:
            self.cancelled = True
            self._job.cancel()

    def abandon(self) -> None:
        if self._job:
            self._job.abandon()
            self._end()

    def _end(self) -> None:
        self._job = None
        self.ended.emit()

    def _succeeded(self, study: Study) -> None:
        self._end()
        document = self._document
        if study.stopped and self._listed_is_better(study):
            document.message.emit("The search stopped early, so the earlier results stay.")
            return
        keeps_selection = bool(study.stopped) and self._selected_is_better(study)
        document.set_study(study, self._snapshot)
        if keeps_selection:
            document.message.emit("The search stopped early, so the better plan stays selected.")
        elif not document.study_is_stale:
            document.choose(study.plans[0].moves)
        self.succeeded.emit()

    def _listed_is_better(self, study: Study) -> bool:
        from core.planning.shortlist import is_better

        listed = self._document.study
        if listed is None or self._document.study_is_stale or listed.settings != study.settings:
            return False
        first, other = listed.plans[0], study.plans[0]
        return not listed.stopped or is_better(first, other, study.settings, study.base)

    def _selected_is_better(self, study: Study) -> bool:
        from core.planning.shortlist import is_better

        analysis = self._document.analysis
        if analysis.plan is None or analysis.feeder is not self._snapshot.feeder:
            return False
        return is_better(analysis.plan, study.plans[0], study.settings, study.base)

    def _failed(self, error: Exception) -> None:
        self._end()
        if not isinstance(error, RephaseError):
            raise error
        self.refused.emit(error)


def _search(project: Project, control: Control) -> Study:
    from core.formats.meters import year_of
    from core.planning.planner import plan

    notes: list[str] = []
    year = year_of(project, control, notes.append)
    study = plan(project.feeder, project.settings, control, year)
    if project.feeder.controls_not_followed and not control.cancelled:
        from core.formats.opendss.second_opinion import checked_unasked

        with suppress(RephaseError):  # a cancelled check leaves the plan with its warning
            study = checked_unasked(project, study, control)
    study = replace(study, notes=(*notes, *study.notes))
    if not control.cancelled:
        import_module("pyqtgraph")  # slow to load, so not left to the window's thread
    return study
