"""The `phases` command: which phase each one-phase site is really on."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core.commands import meter_options, terminal
from core.formats import files
from core.formats.guard import require_not_read, require_writable
from core.formats.meters import corrections
from core.formats.meters.years import as_read
from core.meters.record import percent_sure
from core.project import Project

if TYPE_CHECKING:
    from core.meters.phases.identify import PhaseCheck


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--export",
        action="append",
        default=[],
        metavar="PATH",
        help="write the corrections for a GIS, as .csv or .geojson; repeatable",
    )
    parser.add_argument(
        "--accept",
        metavar="PATH",
        help="write the feeder with the corrections that are at least 90 %% sure",
    )


def run(args: argparse.Namespace, project: Project) -> tuple[dict[str, Any], str]:
    """The JSON and the text. With no readings named, it takes those that the project records."""
    from core.editing import meter_periods, meter_phases
    from core.meters.matching import report_of
    from core.meters.phases.identify import DOUBTFUL, identify

    named = meter_options.files_of(args)
    written = [(Path(name), corrections.SUFFIXES) for name in args.export]
    for path, suffixes in written + (
        [(Path(args.accept), files.WRITTEN_SUFFIXES)] if args.accept else []
    ):
        require_writable(path, suffixes)
        require_not_read(path, project, [args.feeder, *(file.path for file in named)])
    sources = named or (project.meters.files if project.meters else ())
    metered = meter_options.read(project, sources) if sources else None
    for line in report_of(metered, project.feeder) if metered else ():
        terminal.remark(line)
    wrong_pct = getattr(args, "wrong_records_pct", project.settings.wrong_records_pct)
    with terminal.interruptible() as control:
        check = identify(project.feeder, metered, wrong_pct, control)
    for note in check.notes:
        terminal.remark(note)

    if metered and named and not (project.meters and project.meters.periods):
        project = meter_periods.with_readings(project, as_read(named), metered, count=0)
    project = meter_phases.with_doubts(project, check)
    if args.accept:
        doubtful = check.with_verdict(DOUBTFUL)
        sure = [each for each in doubtful if each.confidence >= meter_phases.WORTH_ACCEPTING]
        corrected = meter_phases.with_corrections(project, check, sure, None if named else metered)
        if corrected.refusal:
            terminal.warn(corrected.refusal)
        project = corrected.project
        files.write(project, Path(args.accept), terminal.warn)
        terminal.remark(f"Wrote {args.accept}, with {corrected.count:,} corrected")
    for path, _ in written:
        corrections.write_corrections(project, path)
        terminal.remark(f"Wrote {path}")
    return _json(check), _text(check)


def _json(check: PhaseCheck) -> dict[str, Any]:
    pairs = [(site, finding) for finding in check.findings for site in finding.sites]
    pairs.sort(key=lambda pair: (pair[0].kind, pair[0].row))
    sites = [
        {
            "site": site.name,
            "kind": site.kind,
            "recorded": finding.recorded,
            "likely": finding.likely,
            "confidence": finding.confidence,
            "verdict": finding.verdict,
            "lateral": finding.site.name if finding.site.kind == "tap" else None,
        }
        for site, finding in pairs
    ]
    return {"sites": sites, "notes": check.notes}


def _text(check: PhaseCheck) -> str:
    from core.meters.phases.identify import DOUBTFUL
    from core.meters.phases.wording import site_text, summary_of

    rows = [
        (site_text(each), each.recorded, each.likely, percent_sure(each.confidence))
        for each in check.with_verdict(DOUBTFUL)
    ]
    lines = [summary_of(check)]
    if rows:
        width = max(len(row[0]) for row in rows)
        lines.append("")
        for site, recorded, likely, sure in [("Site", "Record", "Likely", "Sure"), *rows]:
            lines.append(f"{site:<{width}}  {recorded:<6}  {likely:<6}  {sure:>4}")
    return "\n".join(lines)
