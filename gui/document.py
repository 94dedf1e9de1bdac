"""The open project, its undo stack and its selection. Widgets show this and hold no truth."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from core.editing.cells.display import Display
from core.editing.elements import names_of
from core.model import COLLECTIONS, Feeder, Move, Ref, RephaseError
from core.model.pacing import hold_workers, release_workers
from core.planning.results import Study
from core.project import Project
from gui import units
from gui.analysis import Analysis, at_once, completed
from gui.worker import Job

# An edit is painted before the power flow starts to compete for the interpreter.
ANALYSIS_DELAY_MS = 10
ANALYSIS_DELAY_MS_PER_SECTION = 0.01


class _Change(QUndoCommand):
    """Projects are immutable and share what did not change, so a step is just two of them."""

    def __init__(self, document: Document, text: str, after: Project, merge: bool) -> None:
        super().__init__(text)
        self._document, self._before, self._after = document, document.project, after
        self._merge, self._undone = merge, False

    def id(self) -> int:
        return 1 if self._merge else -1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Change) or other.text() != self.text():
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        if self._undone:
            self._document.message.emit("")
        self._document._show(self._after)

    def undo(self) -> None:
        self._undone = True
        self._document.message.emit("")  # what was said of the step is no longer true
        self._document._show(self._before)


class Document(QObject):
    changed = Signal(object)  # carries the previous Project; compare parts with `is`
    replaced = Signal()  # another project was opened; follows `changed`
    selection_changed = Signal()
    reveal_requested = Signal(object)  # a Ref to scroll or zoom to
    analysis_changed = Signal()
    study_changed = Signal()
    display_changed = Signal()  # the shown period, or the units
    message = Signal(str)  # for the status bar

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self.project = Project()
        self.path: Path | None = None
        self.selection: frozenset[Ref] = frozenset()
        self.analysis = Analysis(self.project.feeder, self.project.settings)
        self.study: Study | None = None
        self.imperial = self.in_kva = False
        self.voltage_base = units.PER_UNIT
        self._studied: Project | None = None
        self._period: int | None = None
        self._job: Job | None = None
        self._slow_job: Job | None = None
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(release_workers)
        self._soon.timeout.connect(self._analyse)

    @property
    def feeder(self) -> Feeder:
        return self.project.feeder

    @property
    def is_blank(self) -> bool:
        """Nothing has been drawn or typed yet, so there is nothing to complain of."""
        return self.feeder == Feeder()

    def open(self, project: Project, path: Path | None = None) -> None:
        self.undo_stack.clear()
        self.path = path
        self.select(())
        self._period = None
        self.analysis = Analysis(Feeder(), project.settings)
        self.study = self._studied = None
        previous, self.project = self.project, project
        self.changed.emit(previous)
        self._soon.start(0)
        self.replaced.emit()
        self.study_changed.emit()
        self.analysis_changed.emit()

    def apply(self, text: str, project: Project, merge: bool = False) -> None:
        """The one way to change the project. With `merge`, a run of like steps undoes as one."""
        if project != self.project:
            self.undo_stack.push(_Change(self, text, project, merge))

    def edit_feeder(self, text: str, feeder: Feeder) -> None:
        self.apply(text, replace(self.project, feeder=feeder))

    def choose(self, moves: Iterable[Move] | None, text: str = "Select plan") -> None:
        chosen = None if moves is None else tuple(moves)
        self.apply(text, replace(self.project, chosen=chosen), merge=text == "Select plan")

    def try_move(self, kind: str, site: str, move: Move | None) -> None:
        """What-if: sets, or with None drops, the selected plan's move at one site."""
        moves = [m for m in self.project.chosen or () if (m.kind, m.site) != (kind, site)]
        self.choose([*moves, move] if move else moves, "Try a move" if move else "Drop a move")

    def select(self, refs: Iterable[Ref]) -> None:
        selection = frozenset(refs)
        if selection != self.selection:
            self.selection = selection
            self.selection_changed.emit()

    def reveal(self, ref: Ref) -> None:
        self.select([ref])
        self.reveal_requested.emit(ref)

    @property
    def period(self) -> int:
        """The load period on show: at first the heaviest. Edits never switch it."""
        return max(0, min(self._period or 0, len(self.feeder.periods) - 1))

    def show_period(self, period: int) -> None:
        self._period = period
        self.display_changed.emit()

    def show_imperial(self, imperial: bool) -> None:
        self.imperial = imperial
        self.display_changed.emit()

    def show_kva(self, in_kva: bool) -> None:
        """Loads as kVA and power factor, or else as kW and kvar."""
        self.in_kva = in_kva
        self.display_changed.emit()

    def show_volts(self, in_volts: bool) -> None:
        """On a 120 V base, or else per unit."""
        self.voltage_base = units.VOLTS if in_volts else units.PER_UNIT
        self.display_changed.emit()

    @property
    def display(self) -> Display:
        periods = max(1, len(self.feeder.periods))
        return Display(self.period, periods, self.imperial, units.decimal_mark(), self.in_kva)

    def set_study(self, study: Study | None, studied: Project | None) -> None:
        self.study, self._studied = study, studied
        self.study_changed.emit()

    @property
    def study_is_stale(self) -> bool:
        then, now = self._studied, self.project
        return then is not None and (then.feeder, then.settings) != (now.feeder, now.settings)

    @property
    def analysis_is_current(self) -> bool:
        """False for the moment between an edit and the power flow that follows it."""
        return self.analysis.is_of(self.project)

    def close(self) -> None:
        """Waits for background work; call before the document is dropped."""
        self._soon.stop()
        self.undo_stack.blockSignals(True)  # it announces its own destruction as a change
        for job in filter(None, (self._job, self._slow_job)):
            job.abandon()
        self._job = self._slow_job = None

    def _show(self, project: Project) -> None:
        hold_workers()
        shown = self.period
        previous, self.project = self.project, project
        selection = self.selection
        if project.feeder is not previous.feeder:
            self._period = _followed_period(shown, previous.feeder, project.feeder)
            self.selection = _followed(selection, previous.feeder, project.feeder)
        self.changed.emit(previous)
        if self.selection != selection:
            self.selection_changed.emit()
        sections = len(project.feeder.sections)
        self._soon.start(ANALYSIS_DELAY_MS + round(ANALYSIS_DELAY_MS_PER_SECTION * sections))

    def _analyse(self) -> None:
        unfinished = self.analysis.awaits_year or self.analysis.awaits_order
        if self._job is None and not self.analysis_is_current:
            project, previous = self.project, self.analysis
            self._job = Job(lambda _: at_once(project, previous), self)
            self._job.succeeded.connect(self._analysed)
            self._job.failed.connect(self._analysis_failed)
            self._job.start()
        elif self._slow_job is None and self.analysis_is_current and unfinished:
            self._slow_job = Job(partial(completed, self.analysis, self.project), self)
            self._slow_job.succeeded.connect(self._completed)
            self._slow_job.failed.connect(self._not_completed)
            self._slow_job.start()

    def _completed(self, analysis: Analysis) -> None:
        self._slow_job = None
        if analysis.is_of(self.project):
            self.analysis = analysis
            self.analysis_changed.emit()
        elif not self._soon.isActive():
            self._analyse()

    def _not_completed(self, error: Exception) -> None:
        self._slow_job, self.analysis = None, replace(self.analysis, awaits_year=False)
        if not isinstance(error, RephaseError):
            raise error

    def _analysed(self, analysis: Analysis) -> None:
        self._job = None
        if analysis.feeder is self.feeder:
            self.analysis = analysis
            shown = self.period
            if self._period is None and analysis.before:
                self._period = analysis.before.figures.heaviest_period
            self.analysis_changed.emit()
            if self.period != shown:
                self.display_changed.emit()
        if not self._soon.isActive():
            self._analyse()

    def _analysis_failed(self, error: Exception) -> None:
        project, reason = self.project, "The power flow stopped on an unexpected error."
        failed = Analysis(project.feeder, project.settings, project.chosen, error=reason)
        self._analysed(replace(failed, meters=project.meters, orders=project.orders))
        raise error


def _followed(selection: frozenset[Ref], before: Feeder, after: Feeder) -> frozenset[Ref]:
    """The selection after an edit: renamed elements stay in it and deleted ones drop out."""
    followed = set(selection)
    for kind in {ref.kind for ref in selection} & COLLECTIONS.keys():
        holders = ("source", "sections", "buses") if kind == "bus" else COLLECTIONS[kind][:1]
        if all(getattr(before, part) is getattr(after, part) for part in holders):
            continue
        names = names_of(after, kind)
        present = set(names)
        gone = {ref for ref in selection if ref.kind == kind and ref.name not in present}
        followed -= gone
        if gone and len(old_names := names_of(before, kind)) == len(names):
            pairs = zip(old_names, names, strict=True)
            followed.update(Ref(kind, new) for old, new in pairs if (kind, old) in gone)
    return frozenset(followed)


def _followed_period(shown: int, before: Feeder, after: Feeder) -> int:
    """Where the period on show is once others were added or removed."""
    if len(before.periods) != len(after.periods) and shown < len(before.periods):
        names = [period.name for period in after.periods]
        if before.periods[shown].name in names:
            return names.index(before.periods[shown].name)
    return shown
