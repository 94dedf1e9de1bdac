"""Writes a work order as PDF, xlsx or CSV. Only a PDF loads Qt, and it needs no display."""

from dataclasses import replace
from pathlib import Path

from core.flow import compile_feeder
from core.formats.atomic import write_atomically
from core.formats.orders.letterhead import read_letterhead, usual_path
from core.formats.orders.rows import order_csv
from core.model import InputError
from core.orders.drafting import draft_order
from core.orders.order import PAPERS, WorkOrder
from core.planning.results import Plan
from core.project import Project

SUFFIXES = (".pdf", ".xlsx", ".csv")


def export_order(
    project: Project,
    plan: Plan,
    path: Path,
    *,
    paper: str = "",
    number: str = "",
    planner: str = "",
    crew: str = "",
    notes: str = "",
) -> WorkOrder:
    """Drafts the order for `plan` under the remembered letterhead, and writes it."""
    letterhead = read_letterhead(usual_path())
    if paper:
        if paper.capitalize() not in PAPERS:
            raise InputError(f'The paper "{paper}" is not one of {" and ".join(PAPERS)}')
        letterhead = replace(letterhead, paper=paper.capitalize())
    network = compile_feeder(project.feeder)
    order = draft_order(network, project.settings, plan, project.orders, project.drawing.schematic)
    order = replace(order, number=number or order.number, letterhead=letterhead)
    order = replace(order, planner=planner, crew=crew, notes=notes)
    write_order(order, Path(path))
    return order


def write_order(order: WorkOrder, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".pdf":
        data = _pdf(order, path)
    elif suffix == ".xlsx":
        from core.formats.orders.workbook import order_workbook

        data = order_workbook(order)
    elif suffix == ".csv":
        data = order_csv(order)
    else:
        raise InputError(f"{path}: a work order is written as {', '.join(SUFFIXES)}")
    write_atomically(path, data)


def _pdf(order: WorkOrder, path: Path) -> bytes:
    try:
        from gui.printing.pdf import order_pdf
    except ImportError as error:  # a server often lacks the system libraries that Qt links to
        raise InputError(
            f"{path}: a PDF needs Qt, which could not be loaded ({error}). On Debian or Ubuntu, "
            "install libegl1, libgl1, libxkbcommon0, libdbus-1-3 and fontconfig. "
            "An .xlsx or .csv order needs none of them."
        ) from error
    return order_pdf(order)
