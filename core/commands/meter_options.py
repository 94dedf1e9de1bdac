"""The options that bring meter readings to a command."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from core.commands import terminal
from core.formats.meters import readings_of
from core.formats.meters.questions import CHOICES, FLAGS
from core.formats.meters.years import as_read
from core.meters.record import ReadingsFile
from core.project import Project

if TYPE_CHECKING:
    from core.meters.matching import Metered

_HELP = {
    "unit": "of readings whose headings and file name do not say",
    "dates": "day or month first, where the readings' dates could be either",
    "decimal": "the readings' decimal mark, where it could be either",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("meter readings")
    group.add_argument(
        "--meters",
        action="append",
        default=[],
        metavar="FILE",
        help="interval readings, or a table of meters and their transformers; repeatable",
    )
    group.add_argument(
        "--head-readings",
        action="append",
        default=[],
        metavar="FILE",
        help="kW, amps or volts on each phase at the feeder head; repeatable",
    )
    for option, flag in FLAGS.items():
        group.add_argument(
            flag,
            dest=f"readings_{option}",
            choices=CHOICES[option],
            type=str.lower,
            help=_HELP[option],
        )


def given(args: argparse.Namespace) -> bool:
    return bool(args.meters or args.head_readings)


def files_of(args: argparse.Namespace) -> list[ReadingsFile]:
    unit, dates, decimal = (getattr(args, f"readings_{name}") or "" for name in FLAGS)
    named = [(path, False) for path in args.meters] + [(path, True) for path in args.head_readings]
    return [ReadingsFile(str(path), at_head, unit, dates, decimal) for path, at_head in named]


def read(project: Project, files: Sequence[ReadingsFile]) -> Metered:
    from core.editing.meter_periods import metered_loads

    with terminal.interruptible() as control:
        return metered_loads(project, readings_of(files, control))


def with_readings(project: Project, args: argparse.Namespace) -> Project:
    """The project with its load periods drawn from the readings that the options name."""
    if not given(args):
        return project
    from core.editing import meter_periods
    from core.meters.periods import USUAL_PERIODS

    files = files_of(args)
    metered = read(project, files)
    count = args.periods or USUAL_PERIODS
    project = meter_periods.with_readings(project, as_read(files), metered, count)
    for line in project.meters.report if project.meters else ():
        terminal.remark(line)
    if not metered.has_power:
        terminal.warn("The readings hold no kW or amps, so the loads stay as they are.")
    return project
