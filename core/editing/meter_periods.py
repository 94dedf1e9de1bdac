"""Replaces a project's load periods with ones drawn from load shapes or readings."""

from collections.abc import Sequence
from dataclasses import replace

from core.editing.periods import with_changed_periods
from core.meters.demand import Intervals, demand_of_shapes
from core.meters.matching import Metered, matched, report_of
from core.meters.metered import demand_of_readings, wiring_of
from core.meters.periods import USUAL_PERIODS, with_periods
from core.meters.readings import Readings, report
from core.meters.record import MeterRecord, ReadingsFile
from core.model.control import Control
from core.model.validation import require_valid
from core.project import Project


def with_shapes(
    project: Project, intervals: Intervals, count: int, control: Control | None = None
) -> Project:
    if control:
        control.report(0.95, "Choosing the load periods")
    demand = demand_of_shapes(project.feeder, intervals)
    if not len(demand.load):
        return project
    return with_changed_periods(project, with_periods(project.feeder, demand, count))


def metered_loads(project: Project, readings: Readings) -> Metered:
    behind = project.origin.behind if project.origin else {}
    former_names = project.meters.former_names if project.meters else ()
    return matched(readings, project.feeder, behind, former_names)


def with_readings(
    project: Project,
    files: Sequence[ReadingsFile],
    metered: Metered,
    count: int = USUAL_PERIODS,
    control: Control | None = None,
) -> Project:
    """Records the files. Where they hold power and `count` is not 0, they replace the periods."""
    feeder = project.feeder
    require_valid(feeder)
    lines = report_of(metered, feeder)
    if count and metered.has_power:
        demand = demand_of_readings(feeder, metered, control, lines.append)
        report(control, 0.97, "Choosing the load periods")
        feeder = with_periods(feeder, demand, count)
    else:
        count = 0
    record = replace(
        project.meters or MeterRecord(),
        files=tuple(files),
        periods=count,
        wiring=wiring_of(feeder),
        report=tuple(lines),
        doubts=(),
    )
    return replace(with_changed_periods(project, feeder), meters=record)
