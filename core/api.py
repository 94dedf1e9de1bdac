"""What `core` offers to scripts, with the narrow signatures that releases keep."""

import warnings
from pathlib import Path

from core.flow import Figures, State, compile_feeder, flow_of
from core.formats import files
from core.model import (
    Bus,
    Capacitor,
    Conductor,
    Feeder,
    InputError,
    Load,
    Move,
    NoPlanError,
    NoSolutionError,
    Period,
    Problem,
    Regulator,
    RephaseError,
    Section,
    Settings,
    Source,
    apply_moves,
    validation,
)  # fmt: skip
from core.planning import planner
from core.planning.appraisal import evaluate
from core.planning.results import Plan, Study
from core.planning.safety.allowance import allowance_of
from core.project import Project

__all__ = [
    "Bus", "Capacitor", "Conductor", "Feeder", "Figures", "InputError", "Load", "Move",
    "NoPlanError", "NoSolutionError", "Period", "Plan", "Problem", "Project", "Regulator",
    "RephaseError", "Section", "Settings", "Source", "State", "Study", "apply_moves", "evaluate",
    "figures", "plan", "read", "validate", "write",
]  # fmt: skip


def read(
    name_or_path: str | Path,
    *,
    conductors: str | Path | None = None,
    kv: float | None = None,
    head: str = "",
    feeder: str = "",
    load_model: str = "",
) -> Project:
    """Opens a project, a table, a model, a layer or an example, as the command line does."""
    from core.formats.cyme import CymeOptions
    from core.formats.tables import TableOptions

    tables = TableOptions(conductors=Path(conductors) if conductors else None, kv=kv)
    cyme = CymeOptions(feeder, load_model)
    return files.read(name_or_path, head=head, tables=tables, cyme=cyme, warn=warnings.warn)


def write(project: Project, path: str | Path) -> None:
    """Writes a project file, a workbook, a CSV or a whole OpenDSS model, by extension."""
    files.write(project, path, warnings.warn)


def validate(feeder: Feeder) -> list[Problem]:
    """All that stops this feeder from being solved."""
    return validation.validate(feeder)


def figures(feeder: Feeder) -> Figures:
    """The power flow of the feeder as it stands."""
    network = compile_feeder(feeder)
    return allowance_of(network, Settings()).with_ground_settings(flow_of(network).figures)


def plan(feeder: Feeder, settings: Settings | None = None) -> Study:
    """The best plans within the limits."""
    return planner.plan(feeder, settings)
