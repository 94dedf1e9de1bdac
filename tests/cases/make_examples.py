"""Writes the examples in feeders/. Run as `python -m tests.cases.make_examples`."""

from dataclasses import replace

from core.formats.project_file import write_project
from core.project import Project
from tests.cases.synthetic import synthetic_feeder
from tests.feeders import published
from tests.shared import ROOT

CITATION = (
    "From O. D. Montoya, A. Arias-Londoño, L. F. Grisales-Noreña, J. Á. Barrios and H. R. "
    'Chamorro, "Optimal Demand Reconfiguration in Three-Phase Distribution Grids Using an '
    'MI-Convex Model", Symmetry 13(7), 1124, 2021, doi:10.3390/sym13071124 (CC BY).'
)
REMARKS = {
    "bus4": "A published 4-bus test feeder, with its lengths divided by ten: as printed, its "
    "voltage collapses and the power flow has no solution.",
    "bus15": "A published 15-bus test feeder. The paper does not print its six conductors; these "
    "are those of the same authors' 8-bus feeder, and give the published losses.",
    "bus37": "A published adaptation of the IEEE 37-node test feeder. It has 36 buses, and wye "
    "loads where the original has delta loads.",
}


def published_example(name):
    feeder = replace(published(name), notes=f"{REMARKS[name]}\n{CITATION}")
    divisor = 10 if name == "bus4" else 1
    # Rounding drops only the float noise of feet times 0.3048.
    sections = (replace(s, length_m=round(s.length_m / divisor, 8)) for s in feeder.sections)
    return replace(feeder, sections=tuple(sections))


if __name__ == "__main__":
    for name in REMARKS:
        write_project(Project(published_example(name)), ROOT / "feeders" / f"{name}.rephase")
    write_project(Project(synthetic_feeder()), ROOT / "feeders" / "synthetic.rephase")
