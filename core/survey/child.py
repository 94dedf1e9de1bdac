"""Plans one feeder, in a process of its own. Closing its standard input cancels it."""

import os
import pickle
import sys
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from core.flow import Figures
from core.formats import files
from core.formats.cyme import read_model
from core.formats.meters import year_of
from core.formats.tables import InvalidTableError, TableOptions, UnsettledError, read_tables
from core.formats.tables.reading.neighbours import conductors_beside
from core.model import InputError, RephaseError, Settings
from core.model.control import Control
from core.model.settings import Objective
from core.planning.planner import plan
from core.planning.results import Plan
from core.project import Project
from core.survey.rows import Row
from core.survey.task import REPLY, REQUEST, SurveyOptions, Task
from core.system import children


def appraise(task: Task, options: SurveyOptions, control: Control) -> Row | list[Task]:
    """The feeder's row, or a task for each feeder where the file holds several."""
    settings, notes = options.settings, list[str]()

    def shortened(text: str) -> str:
        return text.replace(f"{task.path.parent}{os.sep}", "")

    try:
        if len(names := _feeders_in(task, options)) > 1:
            return [replace(task, feeder=name) for name in names]
        project = _read(task, options, notes, control)
        feeder = project.feeder
        if options.controls_act is not None:
            feeder = replace(feeder, controls_act=options.controls_act)
        year = year_of(replace(project, feeder=feeder), control, notes.append)
        study = plan(feeder, replace(settings, pinned=()), control, year)
    except RephaseError as error:
        if isinstance(error, UnsettledError) and error.option == "feeder" and not task.feeder:
            return [replace(task, feeder=name) for name in error.choices]
        return Row(
            task.name, shortened("\n".join([str(error), *notes])), feeder=task.feeder or None
        )

    best, before = study.plans[0], study.base
    after = best.figures
    notes += [f"The plan {warning}" for warning in best.warnings]
    if study.stopped == "time limit":
        notes.append("The search reached its time limit")
    return Row(
        file=task.name,
        feeder=task.feeder or None,
        reason=next(iter(study.reasons), None),
        gain=_gain(before, best, settings),
        buses=len(feeder.bus_names()),
        moves=len(best.moves),
        current_unbalance_pct=before.worst("current_unbalance_pct"),
        current_unbalance_after_pct=after.worst("current_unbalance_pct"),
        unbalance_pct=before.worst("unbalance_pct"),
        unbalance_after_pct=after.worst("unbalance_pct"),
        neutral_amps=before.worst("watched_neutral_amps"),
        neutral_after_amps=after.worst("watched_neutral_amps"),
        loss_kw=before.heaviest.loss_kw,
        saving_kw=best.saving_kw,
        yearly_saving_kwh=best.yearly_saving_kwh,
        net_benefit=best.net_benefit,
        payback_years=best.payback_years,
        warnings=tuple(map(shortened, notes)),
    )


def _gain(before: Figures, best: Plan, settings: Settings) -> float | None:
    def drop(figure: str, floor: float = 0.0) -> float:
        start, end = (max(each.worst(figure) or 0, floor) for each in (before, best.figures))
        return start - end

    aim = settings.aim
    if aim.by_rule:
        return drop("current_unbalance_pct", floor=settings.target_unbalance_pct)
    if aim.rests_on_losses:
        return best.yearly_saving_kwh if aim.figure == "loss" else best.net_benefit
    return drop(aim.figure)


def _feeders_in(task: Task, options: SurveyOptions) -> Sequence[str]:
    kind = files.format_of(task.path)
    if kind == "cyme" and not (task.feeder or options.cyme.feeder):
        return read_model(task.path, encoding=options.cyme.encoding).feeders
    if kind == "gis" and not (task.feeder or options.layers.feeder):
        from core.formats.gis.reader import feeder_names

        return feeder_names(task.path, replace(options.layers, others=task.others))
    return ()


def _read(task: Task, options: SurveyOptions, notes: list[str], control: Control) -> Project:
    if files.format_of(task.path) == "table":
        feeder = task.feeder or options.tables.feeder
        tables = replace(options.tables, others=task.others, feeder=feeder)
        return _table(task.path, tables, options.settings.aim, notes, control)
    cyme = replace(options.cyme, feeder=task.feeder or options.cyme.feeder)
    layers = replace(
        options.layers, feeder=task.feeder or options.layers.feeder, others=task.others
    )
    return files.read(task.path, cyme=cyme, layers=layers, control=control, warn=notes.append)


def _table(
    path: Path, given: TableOptions, aim: Objective, notes: list[str], control: Control
) -> Project:
    """The survey's kV and conductors serve only the tables that lack their own."""

    bare = replace(given, conductors=None, kv=None)
    try:
        project = read_tables(path, bare, notes.append, control)
        if (own := project.feeder).has_impedances:
            return project
    except InvalidTableError as error:
        own = error.project.feeder
    notes.clear()
    kv, conductors = own.source.kv or given.kv, conductors_beside(path) or given.conductors
    if conductors and kv is None and not own.has_impedances:
        if aim.needs_conductors or aim.needs_kv:
            raise InputError(f"{path}: the line-to-line voltage is missing; give it with --kv")
        notes.append(f"{conductors.name} is not used, as the voltage is not known (--kv)")
    if kv is None or own.has_impedances:
        conductors = None
    options = replace(given, conductors=conductors, kv=kv)
    return read_tables(path, options, notes.append, control)


def main() -> None:
    folder = Path.cwd()
    task, options = pickle.loads((folder / REQUEST).read_bytes())
    control = Control()

    def listen() -> None:
        os.read(channel, 1)  # returns when the survey cancels, or is itself killed
        control.cancel()

    # A private copy, since on Windows a blocked read of standard input stalls libraries that load.
    channel = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=listen, daemon=True).start()
    reply = appraise(task, options, control)
    if control.cancelled:
        children.leave(folder)
    (folder / REPLY).write_bytes(pickle.dumps(reply))
    sys.stderr.flush()
    os._exit(0)  # on Windows, an ordinary exit waits for the listener's read
