import random
from dataclasses import replace

from core.editing import elements
from core.formats.project_file import parse_project
from core.model import Bus, Unparsed
from core.project import Drawing, Project
from gui.shell.snapshots import Snapshots
from tests.feeders import random_feeder


def test_each_snapshot_reads_back_as_its_project():
    rng, snapshots = random.Random(4), Snapshots()
    feeder = replace(random_feeder(4, 30, periods=2, rich=True), buses=(Bus("1", 2.0, 3.0),))
    project = Project(feeder, drawing=Drawing(schematic={"1": (0.0, 1.0)}))
    for step in range(40):
        row = rng.randrange(len(project.feeder.sections))
        value = rng.choice((float(step), Unparsed('é "\n')))
        project = elements.set_field(project, "section", row, "length_m", value)
        if step % 10 == 0:
            project = elements.remove_rows(project, "load", [0])
        assert parse_project(snapshots.bytes_of(project), "") == project
