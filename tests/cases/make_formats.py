"""Makes the fixtures of format 3: `python -m tests.cases.make_formats`.

Never run it once that format is released: files that users hold would no longer be tested.
"""

import json
from dataclasses import asdict, replace

from core.flow import compile_feeder
from core.formats import project_file
from core.formats.orders.for_project import order_for
from core.formats.tables import write_csv, write_workbook
from core.model import ZERO, Section
from core.planning.planner import plan
from tests.core.formats.tables.test_writing import any_feeder
from tests.shared import ROOT

CASES = ROOT / "tests" / "cases"
SEED = 0  # gives several periods, and a value in each column that format 3 adds


def elm_street():
    """Format 2's project, with what format 3 adds and a second order."""
    project = project_file.read_project(CASES / "project-v2.rephase")
    changes = {
        "s2": {"measured_amps": ((4.0, 6.5, 0.0), ZERO)},
        "s5": {"device": "recloser", "relay_amps": 70.0, "target_unbalance_pct": 15.0},
    }
    sections = [replace(s, **changes.get(s.name, {})) for s in project.feeder.sections]
    sections.append(Section("tie", "7", "8", kind="switch", open=True, allow_crossed=True))
    notes = "A made-up feeder that uses what format 3 adds."
    feeder = replace(project.feeder, notes=notes, sections=tuple(sections))
    settings = replace(
        project.settings,
        band_low_pu=0.94,
        band_high_pu=1.06,
        outage_cost_per_kw=2.0,
        load_error_pct=20.0,
        work_period="P1",
    )
    project = replace(project, feeder=feeder, settings=settings)
    best = plan(feeder, replace(settings, objective="loss")).plans[0]
    order = order_for(project, compile_feeder(feeder), best)
    assert order.steps
    return replace(project, chosen=best.moves, orders=(*project.orders, order))


def main():
    assert project_file.VERSION == 3
    project = elm_street()
    project_file.write_project(project, CASES / "project-v3.rephase")
    in_full = {"format": project_file.FORMAT, "version": 3, **asdict(project)}
    text = project_file._laid_out(json.loads(json.dumps(in_full)), "")
    (CASES / "project-v3-in-full.rephase").write_bytes(f"{text}\n".encode())

    folder = CASES / "workbook_v3"
    folder.mkdir(exist_ok=True)
    project = replace(project, feeder=any_feeder(SEED))
    project_file.write_project(project, folder / "feeder.rephase")
    write_workbook(project, folder / "feeder.xlsx")
    write_csv(project.feeder, folder / "feeder.csv")


if __name__ == "__main__":
    main()
