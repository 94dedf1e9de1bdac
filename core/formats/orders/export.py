"""Writes a work order as PDF, xlsx or CSV, or its stops as GeoJSON."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from core.editing.spelling import as_spelled, spelled_moves
from core.flow import compile_feeder, flow_of
from core.formats.atomic import write_atomically
from core.formats.guard import require_not_read
from core.formats.orders.for_project import order_for
from core.formats.orders.letterhead import read_letterhead, usual_path
from core.formats.orders.rows import order_csv
from core.model import Feeder, InputError
from core.orders.order import PAPERS, WorkOrder
from core.planning.appraisal import appraise
from core.planning.results import Plan
from core.project import Project

SUFFIXES = (".pdf", ".xlsx", ".csv", ".geojson")

# Handed in by the caller, because drawing takes Qt, which `core` never loads.
PdfDrawer = Callable[[WorkOrder], bytes]

Warn = Callable[[str], None]


def export_order(
    project: Project,
    plan: Plan,
    path: Path,
    draw_pdf: PdfDrawer,
    *,
    paper: str = "",
    number: str = "",
    planner: str = "",
    crew: str = "",
    notes: str = "",
    warn: Warn | None = None,
) -> WorkOrder:
    """Drafts the order for `plan` under the remembered letterhead, and writes it."""
    letterhead = read_letterhead(usual_path())
    if paper:
        if paper.capitalize() not in PAPERS:
            raise InputError(f'The paper "{paper}" is not one of {" and ".join(PAPERS)}')
        letterhead = replace(letterhead, paper=paper.capitalize())
    require_not_read(Path(path), project)
    require_trusted(project)
    order = _drafted(project, plan)
    order = replace(order.numbered(number or order.number), letterhead=letterhead)
    order = replace(order, planner=planner, crew=crew, notes=notes)
    write_order(order, project.feeder, Path(path), draw_pdf, warn)
    return order


def require_trusted(project: Project) -> None:
    origin = project.origin
    if origin and origin.disagreement and not origin.disagreement_accepted:
        raise InputError(
            "No work order: the import disagrees with the model that it came from. "
            f"{origin.disagreement.rstrip('.')}. To issue one all the same, add "
            "--accept-disagreement."
        )


def _drafted(project: Project, plan: Plan) -> WorkOrder:
    """In the model's own letter case."""
    spelled = as_spelled(project)
    network, settings = compile_feeder(spelled.feeder), spelled.settings
    plan = replace(plan, moves=spelled_moves(project, plan.moves))
    if spelled is not project:  # the warnings name sites too
        base, after = flow_of(network).figures, flow_of(network, plan.moves)
        judged = appraise(network, settings, base, plan.moves, after)
        reworded = {caution.concern for caution in judged.cautions}
        others = [caution for caution in plan.cautions if caution.concern not in reworded]
        plan = replace(plan, breaks=judged.breaks, cautions=(*judged.cautions, *others))
    return order_for(spelled, network, plan)


def write_order(
    order: WorkOrder, feeder: Feeder, path: Path, draw_pdf: PdfDrawer, warn: Warn | None = None
) -> None:
    """The feeder gives only the coordinate system, for GeoJSON."""
    suffix = path.suffix.lower()
    if suffix == ".pdf":
        data = draw_pdf(order)
    elif suffix == ".xlsx":
        from core.formats.orders.workbook import order_workbook

        data = order_workbook(order)
    elif suffix == ".csv":
        data = order_csv(order)
    elif suffix == ".geojson":
        from core.formats.gis.writing import stops_geojson

        data = stops_geojson(feeder, order, warn)
    else:
        raise InputError(f"{path}: a work order is written as {', '.join(SUFFIXES)}")
    write_atomically(path, data)
