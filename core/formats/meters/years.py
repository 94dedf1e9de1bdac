"""Fetches the intervals that a project's periods were drawn from.

A project holds only where they are. The last ones read are kept in memory, so that each search
does not read them again.
"""

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from core.meters.record import ReadingsFile
from core.model import Feeder, InputError
from core.model.control import Control
from core.project import Project

if TYPE_CHECKING:
    from core.meters.demand import Demand
    from core.meters.readings import Readings
    from core.meters.year import Year

_lock = threading.RLock()
_last_readings: tuple[object, Readings] | None = None
_last_year: tuple[Feeder, object, Year] | None = None


def as_read(files: Sequence[ReadingsFile]) -> tuple[ReadingsFile, ...]:
    """The files as a project records them: by their full paths and their present sizes."""
    return tuple(
        replace(file, path=str(Path(file.path).resolve()), size_bytes=_status(file).st_size)
        for file in files
    )


def readings_of(files: Sequence[ReadingsFile], control: Control | None = None) -> Readings:
    """Refuses a file that has changed since a project recorded it."""
    from core.formats.meters.reader import read_readings

    global _last_readings
    key = [_identity(file) for file in files]
    with _lock:
        if _last_readings is None or _last_readings[0] != key:
            _last_readings = None  # makes room first
            _last_readings = key, read_readings(files, control)
        return _last_readings[1]


def _status(file: ReadingsFile) -> os.stat_result:
    try:
        return Path(file.path).stat()
    except OSError, ValueError:
        raise InputError(f"{file.path}: there is no such file") from None


def _identity(file: ReadingsFile) -> object:
    path, status = Path(file.path), _status(file)
    if file.size_bytes and file.size_bytes != status.st_size:
        raise InputError(f"{path} has changed since it was read into the project")
    unsized = replace(file, path=str(path.resolve()), size_bytes=0)
    return unsized, status.st_size, status.st_mtime_ns


def has_year(project: Project) -> bool:
    """Whether the load periods were drawn from readings or from a model's load shapes."""
    from_shapes = project.origin is not None and project.origin.periods > 0
    return from_shapes or (project.meters is not None and project.meters.periods > 0)


def year_of(
    project: Project, control: Control | None = None, warn: Callable[[str], None] | None = None
) -> Year | None:
    """None where the project has no intervals. `warn` hears when they can no longer be used."""
    if not has_year(project):
        return None
    from core.meters.demand import following_edits
    from core.meters.year import Year

    global _last_year
    feeder, record = project.feeder, project.meters
    source = project.origin, record and (record.files, record.periods, record.former_names)
    with _lock:
        if _last_year is None or _last_year[:2] != (feeder, source):
            try:
                demand = _demand(project, control)
            except InputError as error:
                if warn and not (control and control.cancelled):
                    warn(f"{error}. Yearly figures are estimated from the load periods alone.")
                return None
            if demand is None:
                return None
            _last_year = feeder, source, Year(feeder, following_edits(feeder, demand))
        return _last_year[2]


def _demand(project: Project, control: Control | None) -> Demand | None:
    from core.editing.meter_periods import metered_loads
    from core.meters.demand import HOURS_A_YEAR, demand_of_shapes
    from core.meters.metered import demand_of_readings, wiring_of

    feeder, record = project.feeder, project.meters
    from_readings = record is not None and record.periods > 0
    drawn = (
        record.periods if record and from_readings else project.origin and project.origin.periods
    )
    hours = sum(period.hours for period in feeder.periods)
    if drawn != 1 and abs(hours - HOURS_A_YEAR) > 1:
        raise InputError("The load periods were changed, and no longer add up to 8,760 hours")
    if record and from_readings:
        readings = readings_of(record.files, control)
        if record.wiring != wiring_of(feeder):
            readings = replace(readings, head={}) if readings.kw else readings
        return demand_of_readings(feeder, metered_loads(project, readings), control)

    from core.formats.opendss import load_intervals

    intervals = load_intervals(project, control)
    return None if intervals is None else demand_of_shapes(feeder, intervals)
