"""`rephase survey FOLDER`."""

import argparse
from pathlib import Path

from core.commands import layer_options, request, source_options, table_options
from core.commands.terminal import print_result, remark
from core.formats.guard import require_not_read, require_writable
from core.model import InputError, Settings
from core.model.settings import OBJECTIVES
from core.survey.finding import files_surveyed, find_feeders
from core.survey.pool import survey
from core.survey.rows import (
    EXPORT_SUFFIXES,
    HEADINGS,
    Row,
    cells_of,
    survey_json,
    write_survey,
)
from core.survey.task import SurveyOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="searched with the folders inside it")
    add(
        "--export",
        action="append",
        default=[],
        type=Path,
        metavar="PATH",
        help="write the ranking as .csv or .json; repeatable",
    )
    add("--jobs", type=int, default=0, metavar="N", help="feeders at once; default one a core")


def run(args: argparse.Namespace) -> None:
    settings = request.settings_from(args, Settings())
    options = SurveyOptions(
        settings,
        tables=table_options.options_from(args),
        cyme=source_options.options_from(args),
        layers=layer_options.options_from(args),
        controls_act=None if args.controls is None else args.controls == "act",
    )
    if args.others or args.source_at or args.head_amps:
        raise InputError("--with, --source-at and --head-amps are for one feeder, not a survey")
    if args.jobs < 0:
        raise InputError("--jobs cannot be negative")
    named = request.files_named(args)
    not_feeders = {path.resolve() for path in named}
    tasks = [task for task in find_feeders(args.folder) if task.path.resolve() not in not_feeders]
    for export in args.export:
        require_writable(export, EXPORT_SUFFIXES)
        require_not_read(export, also=[*named, *files_surveyed(args.folder)])
    done: list[Row] = []

    def report(row: Row, total: int) -> None:
        done.append(row)
        outcome = "" if row.error is None else ": no plan"
        remark(f"[{len(done)}/{total}] {row.name}{outcome}")

    rows = survey(tasks, options, on_row=report, jobs=args.jobs)
    print_result(args, survey_json(rows, settings.objective), _text(rows, settings))
    for export in args.export:
        write_survey(rows, settings.objective, export)
        remark(f"Wrote {export}")
    if all(row.error is not None for row in rows):
        raise InputError(f"{args.folder}: none of its files gave a plan")


def _text(rows: list[Row], settings: Settings) -> str:
    table = [list(HEADINGS), *(cells_of(k, r, settings.currency) for k, r in enumerate(rows, 1))]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for *cells, remarks in table:
        padded = [c.ljust(widths[k]) if k == 1 else c.rjust(widths[k]) for k, c in enumerate(cells)]
        lines.append("  ".join(padded).rstrip())
        if len(lines) > 1:
            lines += [" " * (widths[0] + 4) + line for line in remarks.splitlines()]
    others = (
        "" if settings.aim is OBJECTIVES["cost"] else " --objective cost ranks by money instead."
    )
    return "\n".join([*lines, "", f"Ranked by {settings.aim.survey_gain}.{others}"])
