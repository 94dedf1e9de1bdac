"""What the window's menus do with OpenDSS models."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QDialog, QWidget

from core.formats import opendss
from core.formats.opendss.writing.script import script_of
from core.model import Move, RephaseError
from core.origin import Origin
from core.planning.results import PLANS_TO_CHECK
from core.project import Project
from gui import dialogs
from gui.document import Document
from gui.opendss.check_dialog import CheckDialog
from gui.opendss.import_dialog import AGREES, ImportDialog, examined
from gui.sources.report import ReportDialog


def import_model(parent: QWidget | None, path: Path) -> Project | None:
    """None if the planner gave up, or the model could not be read and they have been told why."""
    whole = examined(parent, path)
    if whole is None:
        return None
    dialog = ImportDialog(parent, path, whole)
    try:
        dialog.take_suggestions()
        return dialog.project() if dialog.exec() == QDialog.DialogCode.Accepted else None
    finally:
        dialog.deleteLater()


def show_report(parent: QWidget | None, document: Document) -> None:
    if origin := document.project.origin:
        _show(ReportDialog(parent, origin, AGREES if origin.format == "opendss" else ""))
    else:
        dialogs.show_error(parent, "Import report", "This feeder was not imported.")


def export_script(parent: QWidget | None, document: Document) -> None:
    title, project = "Export OpenDSS edit script", document.project
    if project.chosen is None:
        dialogs.show_error(parent, title, "Rebalance and select a plan first.")
        return
    try:
        script_of(project, project.chosen)  # refuse before asking for a name
        name = f"{project.feeder.name or 'feeder'} plan.dss"
        if path := dialogs.ask_save_path(parent, title, name, "OpenDSS script (*.dss)"):
            opendss.write_script(project, project.chosen, path)
            model = "your master file" if _model_of(project) else "the exported OpenDSS model"
            document.message.emit(f"Wrote {path.name}. Redirect it after {model}.")
    except RephaseError as error:
        dialogs.show_error(parent, title, str(error))


def check_finalists(parent: QWidget | None, document: Document) -> None:
    title, project = "Check plans in OpenDSS", document.project
    finalists = _finalists(document)
    if not finalists:
        dialogs.show_error(parent, title, "There is no plan to check. Rebalance first.")
        return
    origin = _model_of(project)
    if origin and not Path(origin.path).is_file():
        found = dialogs.ask_open_path(
            parent, f"Where is {origin.path} now?", "OpenDSS models (*.dss *.txt)"
        )
        if found is None:
            return
        project = replace(project, origin=replace(origin, path=str(found)))
    try:
        checks = dialogs.run_with_progress(
            parent, title, lambda control: opendss.check_plans(project, finalists, control)
        )
    except RephaseError as error:
        dialogs.show_error(parent, title, str(error))
        return
    if checks:
        document.apply("Locate the OpenDSS model", project)  # no step unless it was elsewhere
        dialog = CheckDialog(parent, checks, ["As it stands", *finalists.values()])
        if _show(dialog) and (moves := dialog.selected_moves()):
            document.choose(moves)


def _model_of(project: Project) -> Origin | None:
    return project.origin if project.origin and project.origin.format == "opendss" else None


def _finalists(document: Document) -> dict[tuple[Move, ...], str]:
    """The best plans and the selected one, each with its name."""
    study = None if document.study_is_stale else document.study
    plans = [plan for plan in study.plans if plan.moves] if study else []
    finalists = {plan.moves: plan.label or "Plan" for plan in plans[:PLANS_TO_CHECK]}
    if chosen := document.project.chosen:
        name = finalists.get(chosen)
        finalists[chosen] = f"{name} (selected)" if name else "Selected plan"
    return finalists


def _show(dialog: QDialog) -> bool:
    accepted = dialog.exec() == QDialog.DialogCode.Accepted
    dialog.deleteLater()
    return accepted
