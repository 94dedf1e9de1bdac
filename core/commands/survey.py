"""`rephase survey FOLDER`."""

import argparse
import json
import sys
from pathlib import Path

from core.formats.tables import TableOptions
from core.model import InputError, Settings
from core.survey.finding import find_feeders
from core.survey.pool import survey
from core.survey.rows import (
    GAINS,
    HEADINGS,
    Row,
    cells_of,
    require_writable,
    survey_json,
    write_survey,
)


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


def run(args: argparse.Namespace, settings: Settings, tables: TableOptions) -> int:
    if args.jobs < 0:
        raise InputError("--jobs cannot be negative")
    paths = find_feeders(args.folder)
    if tables.conductors:
        paths = [path for path in paths if path.resolve() != tables.conductors.resolve()]
    for export in args.export:
        require_writable(export)
        if export.resolve() in map(Path.resolve, paths):
            raise InputError(f"{export} is one of the feeders; choose another name")
    done: list[Row] = []

    def report(row: Row) -> None:
        done.append(row)
        outcome = ": no plan" * (row.error is not None)
        print(f"[{len(done)}/{len(paths)}] {row.file}{outcome}", file=sys.stderr, flush=True)

    rows = survey(args.folder, paths, settings, tables, on_row=report, jobs=args.jobs)
    print(json.dumps(survey_json(rows, settings.objective)) if args.json else _text(rows, settings))
    for export in args.export:
        write_survey(rows, settings.objective, export)
        print(f"Wrote {export}", file=sys.stderr)
    if all(row.error is not None for row in rows):
        raise InputError(f"{args.folder}: none of its files gave a plan")
    return 0


def _text(rows: list[Row], settings: Settings) -> str:
    table = [list(HEADINGS), *(cells_of(k, r, settings.currency) for k, r in enumerate(rows, 1))]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for *cells, remarks in table:
        padded = [c.ljust(widths[k]) if k == 1 else c.rjust(widths[k]) for k, c in enumerate(cells)]
        lines.append("  ".join(padded).rstrip())
        if len(lines) > 1:
            lines += [" " * (widths[0] + 4) + line for line in remarks.splitlines()]
    others = "" if settings.objective == "cost" else " --objective cost ranks by money instead."
    return "\n".join([*lines, "", f"Ranked by {GAINS[settings.objective]}.{others}"])
