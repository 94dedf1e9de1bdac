"""`rephase plan FEEDER`."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from core.commands import request
from core.commands.as_json import check_json, study_json
from core.commands.as_text import checks_text, study_text
from core.commands.terminal import interruptible, print_result, remark, warn
from core.flow import compile_feeder
from core.formats.meters import year_of
from core.formats.orders.export import SUFFIXES, PdfDrawer, export_order, require_trusted
from core.model import Feeder, RephaseError
from core.orders.history import undoing
from core.planning.appraisal import with_cautions
from core.planning.planner import plan
from core.planning.results import PLANS_TO_CHECK, Plan, Study
from core.planning.safety.allowance import allowance_of
from core.planning.safety.sequence import working_order
from core.project import Project

if TYPE_CHECKING:
    from core.formats.opendss import Check

EXPORT_SUFFIXES = (*SUFFIXES, ".dss")
HEADER_OPTIONS = ("paper", "planner", "crew", "notes")


def run(args: argparse.Namespace, draw_pdf: PdfDrawer) -> None:
    exports = [Path(name) for name in args.export]
    project = request.read_for_export(args, exports, EXPORT_SUFFIXES)
    if args.accept_disagreement and project.origin:
        project = replace(project, origin=replace(project.origin, disagreement_accepted=True))
    if any(map(_is_work_order, exports)):
        require_trusted(project)  # now, and not after the search

    feeder = request.marked(project.feeder, args)
    settings = request.settings_from(args, project.settings)
    if args.pin:
        settings = replace(settings, pinned=request.moves_from(feeder, args.pin, "--pin"))
    project = replace(project, feeder=feeder, settings=settings)
    year = year_of(project, warn=warn)
    with interruptible() as control:
        study = _with_history(project, plan(feeder, settings, control, year))
    checks = _checks(project, study, args.check)
    if feeder.controls_not_followed:
        from core.formats.opendss.second_opinion import checked_unasked

        study = checked_unasked(project, study, checks=checks)

    for path in exports:
        _export(args, project, study.plans[0], path, draw_pdf)
        remark(f"Wrote {path}")
    if args.json:
        for text in (*study.notes, *(f"The first plan {w}." for w in study.plans[0].warnings)):
            remark(text)
    plain, text = study_json(study), "" if args.json else _text(feeder, study)
    if args.check or study.plans[0].second_opinion:
        for caveat in checks[0].caveats if checks else ():
            warn(caveat)
        plain["opendss"] = [check_json(check) for check in checks]
        text += "\n\n" + checks_text(checks)
    print_result(args, plain, text)


def _checks(project: Project, study: Study, is_asked: bool) -> list[Check]:
    """Of the first plans. A recommendation gets them unasked where Rephase may be wrong."""
    may_be_wrong = project.feeder.controls_not_followed and study.plans[0].moves
    if not is_asked and not (may_be_wrong and study.settings.aim.by_rule):
        return []
    from core.formats.opendss import check_plans
    from core.formats.opendss.second_opinion import needs_check

    moves = [each.moves for each in study.plans[:PLANS_TO_CHECK]]
    try:
        return check_plans(project, moves) if is_asked or needs_check(project) else []
    except RephaseError:
        if is_asked:
            raise
        return []  # the study's notes will say why


def _text(feeder: Feeder, study: Study) -> str:
    """With the first plan's moves as its work order numbers them."""
    steps = working_order(
        allowance_of(compile_feeder(feeder), study.settings), study.plans[0].moves
    )
    return study_text(study, [step.as_found for step in steps])


def _is_work_order(path: Path) -> bool:
    return path.suffix.lower() != ".dss"


def _with_history(project: Project, study: Study) -> Study:
    """Warns where the first plan would undo what a crew has just done."""
    best, *others = study.plans
    best = with_cautions(best, (*best.cautions, *undoing(project.orders, best.moves)))
    return replace(study, plans=(best, *others))


def _export(
    args: argparse.Namespace, project: Project, best: Plan, path: Path, draw_pdf: PdfDrawer
) -> None:
    if _is_work_order(path):
        header = {name: getattr(args, name) for name in HEADER_OPTIONS}
        export_order(project, best, path, draw_pdf, warn=warn, number=args.order_number, **header)
    else:
        from core.formats.opendss import write_script

        write_script(project, best.moves, path)
