"""Solves plans in OpenDSS, with the model's controls acting, beside Rephase's own figures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from core.flow import compile_feeder, flow_of
from core.formats.opendss.importing import request_for, require_model
from core.formats.opendss.process import solve_model
from core.formats.opendss.reading.comparison import KeyFigures, key_figures_of
from core.formats.opendss.topology.layout import layout_of
from core.formats.opendss.writing.controls import caveats_of
from core.formats.opendss.writing.script import script_of
from core.formats.opendss.writing.source import SOURCE_IMPEDANCE
from core.formats.opendss.writing.writer import model_of
from core.model import Move, RephaseError
from core.model.control import Control
from core.origin import Origin
from core.project import Project
from core.system.scratch import scratch_folder


@dataclass(frozen=True)
class Check:
    """One plan in the heaviest period. `error` says why a side is missing."""

    moves: tuple[Move, ...]
    ours: KeyFigures | None = None
    opendss: KeyFigures | None = None
    error: str = ""
    caveats: tuple[str, ...] = ()  # of the model that Rephase wrote; on the first check only


def check_plans(
    project: Project, plans_moves: Iterable[Sequence[Move]], control: Control | None = None
) -> list[Check]:
    """The feeder as it stands, then each plan. A feeder with no model is written as one."""
    plans = [(), *map(tuple, plans_moves)]
    if project.origin is None or project.origin.format != "opendss":
        model = model_of(project.feeder, solves=False)
        with scratch_folder() as folder:
            path = folder / "feeder.dss"
            path.write_bytes(model.text.encode())
            origin = Origin(str(path), model.head, files=(str(path),))
            linked = replace(project, feeder=model.linked, origin=origin)
            return _checked(linked, origin, plans, control or Control(), is_ours=True)
    require_model(project.origin)
    return _checked(project, project.origin, plans, control or Control())


def checked_period(project: Project) -> int:
    """A model's peak has the most net load, which need not be the most demand."""
    if project.origin and project.origin.format == "opendss" and project.origin.periods:
        return 0
    return compile_feeder(project.feeder).heaviest_period


def _checked(
    project: Project,
    origin: Origin,
    plans: list[tuple[Move, ...]],
    control: Control,
    is_ours: bool = False,
) -> list[Check]:
    network, period = compile_feeder(project.feeder), checked_period(project)
    checks, as_imported = [], request_for(origin, control)
    # A model that Rephase wrote declares the taps as found, whether or not they would stay there.
    as_imported = replace(as_imported, settles_first=not is_ours)
    uncounted = SOURCE_IMPEDANCE if is_ours else ""
    for number, moves in enumerate(plans):
        what = f"plan {number} of {len(plans) - 1}" if number else "the feeder as it stands"
        control.report(number / len(plans), f"Solving {what} in OpenDSS…")
        check = Check(
            moves, caveats=tuple(caveats_of(project.feeder)) if is_ours and not number else ()
        )
        try:
            state = flow_of(network, moves).figures.periods[period]
            amps = state.head_amps or (0.0, 0.0, 0.0)
            ours = KeyFigures(
                state.loss_kw or 0.0,
                amps,
                state.neutral_amps or 0.0,
                state.min_voltage_pu or 1.0,
                state.max_voltage_pu or 1.0,
            )
            check = replace(check, ours=ours)
            request = replace(as_imported, script=script_of(project, moves))
            layout = layout_of(solve_model(request, control), origin.head)
            theirs = key_figures_of(layout)[0]
            apart = layout.loss_kw_of([e for e in layout.trace.series if e.label == uncounted])[0]
            check = replace(check, opendss=replace(theirs, loss_kw=theirs.loss_kw - float(apart)))
        except RephaseError as error:
            if control.cancelled or not number:
                raise
            check = replace(check, error=str(error))
        checks.append(check)
    return checks
