"""What a section holds as a balance point follows every edit, and every format."""

from dataclasses import replace

import numpy as np
import pytest

from core.editing import elements, periods, splitting
from core.editing.cells.columns import columns_of
from core.editing.cells.display import Display
from core.editing.cells.edits import Cell, write_cells
from core.editing.cells.merging import merged
from core.formats import files
from core.formats.tables.reading.pasting import read_pasted
from core.layout import forest_of
from core.meters.periods import with_periods
from core.model import ZERO, Feeder, Load, Period, Ref, Section, Settings, Source, validate
from core.project import Project
from tests.core.meters.test_year import demand_of
from tests.tables import Reader

AMPS = (10.0, 20.0, 30.0)
POINT = Section("r", "S", "a", relay_amps=70, target_unbalance_pct=5, measured_amps=(ZERO, AMPS))
FEEDER = Feeder(
    source=Source("S", 12.47),
    periods=(Period("Night"), Period("Day")),
    sections=(POINT, Section("tie", "a", "b", open=True, allow_crossed=True)),
    loads=(Load("x", "a", ((1, 2, 3), (4, 5, 6)), (ZERO, ZERO)),),
)
PROJECT = Project(FEEDER, Settings(work_period="Day"))


def typed(project, kind, row, key, text, period=0):
    column = next(column for column in columns_of(kind) if column.key == key)
    display = Display(period, 2, False, ".", False)
    return write_cells(project, kind, [Cell(row, column, text)], display).project


def test_measured_amps_stay_with_their_period():
    grown = periods.add_period(FEEDER, like=1, at=1)
    assert grown.sections[0].measured_amps == (ZERO, ZERO, AMPS)
    assert periods.remove_period(FEEDER, 0).sections[0].measured_amps == (AMPS,)
    assert periods.remove_period(FEEDER, 1).sections[0].measured_amps is None
    (problem,) = validate(replace(FEEDER, sections=(replace(POINT, measured_amps=(AMPS,)),)))
    assert (problem.name, problem.field) == ("r", "measured_amps")


def test_periods_drawn_afresh_have_no_measured_amps_and_no_work():
    kva = np.random.default_rng(0).uniform(1, 9, (1, 40, 3)).astype(complex)
    project = periods.with_changed_periods(PROJECT, with_periods(FEEDER, demand_of(kva), 3))
    assert project.feeder.sections[0] == replace(POINT, measured_amps=None)
    assert project.settings.work_period == ""


def test_the_period_of_the_work_follows_a_new_name_and_goes_with_its_period():
    assert elements.rename(PROJECT, Ref("period", "Day"), "Noon").settings.work_period == "Noon"
    assert typed(PROJECT, "period", 1, "name", "Noon").settings.work_period == "Noon"
    assert typed(PROJECT, "period", 1, "name", "").settings.work_period == ""
    assert elements.remove_rows(PROJECT, "period", [0]).settings.work_period == "Day"
    assert elements.remove_rows(PROJECT, "period", [1]).settings.work_period == ""


def test_amps_are_typed_for_the_period_on_show_and_cleared_to_nothing():
    project = typed(PROJECT, "section", 1, "measured_amps1", "7", period=1)
    assert project.feeder.sections[1].measured_amps == (ZERO, (0, 7, 0))
    assert typed(project, "section", 1, "measured_amps1", "", period=1) == PROJECT


def test_a_split_leaves_the_point_on_the_upper_part():
    upper, lower, _ = splitting.split_section(PROJECT, forest_of(FEEDER), 0, 0.5)[0].feeder.sections
    assert replace(upper, to_bus="a") == POINT
    assert lower == Section(lower.name, upper.to_bus, "a")


@pytest.mark.parametrize("name", ["a.rephase", "a.xlsx", "a.csv", "a.geojson"])
def test_round_trip(tmp_path, name):
    files.write(PROJECT, tmp_path / name)
    assert files.read(tmp_path / name).feeder.sections == FEEDER.sections


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Measured", "12"),
        ("Measured (A)", "12"),
        ("Measured B", "by wheel"),
        ("Ground setting", "fast"),
        ("Ground setting", "0"),
        ("Target unbalance", "low"),
        ("Balance point", "north"),
        ("May be crossed", "by road"),
    ],
)
def test_a_like_heading_in_an_ordinary_table_is_left_out(tmp_path, heading, cell):
    read = Reader(tmp_path)
    plain = read("from,to,pa_kw,pb_kw,pc_kw\nS,a,5,6,7\n", conductors=None)
    assert (
        read(f"from,to,pa_kw,pb_kw,pc_kw,{heading}\nS,a,5,6,7,{cell}\n", conductors=None) == plain
    )
    assert read.noted(heading)


def test_an_ordinary_table_can_give_a_setting_and_keep_the_old_heading(tmp_path):
    text = "from,to,pa_kw,Ground setting (A),Watch neutral\nS,a,5,70,yes\na,b,5,,\n"
    sections = Reader(tmp_path)(text, conductors=None).sections
    found = {s.to_bus: (s.relay_amps, s.watch_neutral) for s in sections}
    assert found == {"a": (70, True), "b": (None, False)}


def test_a_pasted_column_that_is_left_out_clears_nothing():
    text = "section\tfrom\tto\tMeasured (A)\tGround setting\nr\tS\ta\t5\tfast\n"
    pasted = read_pasted(text, FEEDER.periods)
    assert merged(PROJECT, pasted.feeder, pasted.fields, {0}).project == PROJECT
