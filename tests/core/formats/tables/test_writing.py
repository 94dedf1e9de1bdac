import csv
import random
from dataclasses import fields, replace
from itertools import permutations

import openpyxl
import pytest

from core.flow import solve
from core.formats import files
from core.formats.project_file import read_project
from core.formats.tables import (
    InvalidTableError,
    read_tables,
    write_csv,
    write_template,
    write_workbook,
)
from core.formats.tables.cells.safe_text import csv_bytes, put_cell, unescaped, unguarded
from core.formats.tables.vocabulary.slots import slots_of
from core.meters.record import MeterRecord, ReadingsFile
from core.model import COLLECTIONS, Feeder, InputError, Link, Move, Settings, Source, Unparsed
from core.origin import Origin
from core.project import Drawing, Project
from tests.feeders import random_feeder
from tests.shared import ROOT
from tests.tables import rows_of

TEXTS = [
    "007", "1-2", "=1+1", "-5", "'=x", "'", " padded ", "a\nb", "a\r\nb\x01", "_x0041_", "Ωé漢",
    'say "x", y', "[Loads]", "Total", "# 1", "TRUE", "1.50", "a\xa0b", '="1"', "#N/A", "A @ B",
]  # fmt: skip


def read_back(path):
    try:
        return read_tables(path)
    except InvalidTableError as error:
        return error.project


def _any_value(rng, slot, periods):
    def number():
        return rng.choice([0.0, 1.0, 0.1 + 0.2, 29.536, 1e-30, 1e22, -rng.random(), Unparsed("x")])

    def triple():
        return number(), number(), number()

    if slot.optional and rng.random() < 0.3:
        return None
    return {
        "text": lambda: rng.choice(slot.choices or TEXTS),
        "flag": lambda: rng.random() < 0.5,
        "whole": lambda: rng.randrange(9),
        "number": number,
        "triple": triple,
        "series": lambda: tuple(triple() for _ in range(periods)),
        "matrix": lambda: (triple(), triple(), triple()),
        "record": lambda: {
            "link": Link(tuple(rng.sample(TEXTS, 2)), "BCA"),
            "bends": tuple((rng.random(), -k / 3) for k in range(rng.choice([0, 1, 3, 900]))),
            "on_in_periods": tuple(rng.random() < 0.5 for _ in range(periods)),
        }[slot.field],
    }[slot.shape]()


def any_feeder(seed):
    """Every field is filled, with no thought for whether it makes sense."""
    rng = random.Random(seed)
    periods = rng.randint(1, 3)

    def record(kind):
        return kind(**{name: _any_value(rng, s, periods) for name, s in slots_of(kind).items()})

    parts = {
        attribute: tuple(record(kind) for _ in range(periods if name == "period" else 4))
        for name, (attribute, kind) in COLLECTIONS.items()
    }
    return replace(record(Feeder), source=record(Source), **parts)


def test_every_field_of_every_element_has_a_column():
    for record in (Source, *(kind for _, kind in COLLECTIONS.values())):
        assert list(slots_of(record)) == [field.name for field in fields(record)]


@pytest.mark.parametrize("seed", range(12))
def test_any_feeder_round_trips(tmp_path, seed):
    feeder = any_feeder(seed)
    write_workbook(Project(feeder), tmp_path / "a.xlsx")
    write_csv(feeder, tmp_path / "a.csv")
    assert read_back(tmp_path / "a.xlsx").feeder == feeder
    assert read_back(tmp_path / "a.csv").feeder == feeder


def test_the_whole_project_round_trips_with_no_warning(tmp_path):
    feeder = random_feeder(1, 40, periods=3, rich=True)
    move = Move("load", "L1-0", "1", "A", "B")
    project = Project(
        replace(feeder, notes="A long note. 1" * 3000),
        Settings("cost", None, pinned=(move,), currency="€"),
        Drawing("schematic", {f"bus {k}": (k / 3, -k) for k in range(2000)}),
        (move,),
        origin=Origin("C:\\a b\\master.dss", report=("9" * 9000, " x " * 3000)),
    )
    notes = []
    write_workbook(project, tmp_path / "a.xlsx")
    assert read_tables(tmp_path / "a.xlsx", warn=notes.append) == project
    assert notes == []


@pytest.mark.parametrize("version", [1, 2, 3])
def test_files_of_each_format_still_open(version):
    """They fill every column that format had. Never write them again."""
    folder = ROOT / "tests" / "cases" / f"workbook_v{version}"
    project = read_project(folder / "feeder.rephase")
    assert read_back(folder / "feeder.xlsx") == project
    assert read_back(folder / "feeder.csv").feeder == project.feeder


def test_a_newer_workbook_is_refused(tmp_path):
    write_template(path := tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path)
    book["Feeder"]["B1"] = "Rephase workbook 4"
    book.save(path)
    with pytest.raises(InputError, match="newer Rephase"):
        read_tables(path)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_feeder_sheets_columns_in_any_order(order, tmp_path):
    project = files.read("bus15")
    write_workbook(project, path := tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path)
    rows = [[row[k] for k in order] for row in book["Feeder"].values]
    del book["Feeder"]
    sheet = book.create_sheet("Feeder")
    for row in rows:
        sheet.append(row)
    book.save(path)
    was, now = project.feeder, read_back(path).feeder
    assert (now.name, now.notes, now.source) == (was.name, was.notes, was.source)


def test_a_filled_in_template_solves(tmp_path):
    write_template(path := tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path)

    def enter(title, values):
        headings = [cell.value for cell in book[title][1]]
        book[title].append({headings.index(name) + 1: value for name, value in values.items()})

    next(row for row in book["Feeder"] if row[0].value == "Voltage (kV)")[1].value = 12.47
    enter("Sections", {"From bus": "S", "To bus": 1, "Conductor": "#2 ACSR", "Length (m)": 1000})
    enter("Loads", {"Bus": 1, "P A (kW)": 72})
    book.save(path)
    # 10 A through a kilometre of 1.19 Ω.
    assert solve(read_tables(path).feeder).figures.heaviest.loss_kw == pytest.approx(0.119, 0.01)


def test_a_simple_feeder_is_one_plain_table(tmp_path):
    feeder, notes = files.read("bus37").feeder, []
    write_csv(feeder, path := tmp_path / "bus37.csv", notes.append)
    with path.open(encoding="utf-8-sig", newline="") as text:
        assert sum(float(row["pc_kw"]) for row in csv.DictReader(text)) == 1091
    assert read_tables(path).feeder == replace(feeder, notes="")
    assert "name and notes" in notes[0]


def test_text_never_becomes_a_formula(tmp_path):
    texts = ["=1+1", "+x", "-x", "@x", "\t=x", " =x", "'=x"]
    (row,) = rows_of(csv_bytes([[*texts, -5.5, "plain"]]).decode("utf-8-sig"))
    assert row == [*("'" + text for text in texts), "-5.5", "plain"]
    assert [unguarded(cell) for cell in row[:-2]] == texts

    book = openpyxl.Workbook()
    for k, text in enumerate(TEXTS, 1):
        put_cell(book.active, k, 1, text)
    book.save(tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A"]
    assert [(cell.data_type, unescaped(cell.value)) for cell in cells] == [("s", t) for t in TEXTS]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_one_rare_value_survives_in_a_feeder_that_is_otherwise_a_plain_table(tmp_path, name):
    plain = files.read("bus4").feeder
    marked = replace(plain, loads=(replace(plain.loads[0], back_feed=True), *plain.loads[1:]))
    scaled = replace(plain, periods=(replace(plain.periods[0], source_scale=1.02),))
    for feeder in (marked, scaled):
        files.write(Project(feeder), tmp_path / name)
        assert read_tables(tmp_path / name).feeder == feeder


def test_an_ordinary_workbook_and_the_blank_one_stay_narrow(tmp_path):
    write_workbook(files.read("bus37"), tmp_path / "a.xlsx")
    write_template(tmp_path / "blank.xlsx")
    ordinary, blank = (openpyxl.load_workbook(tmp_path / name) for name in ("a.xlsx", "blank.xlsx"))
    assert "Regulators" not in ordinary and "Regulators" in blank
    assert max(sheet.max_column for sheet in ordinary) <= 15
    assert max(sheet.max_column for sheet in blank) <= 18


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_many_periods_and_the_meters_read_back(tmp_path, name):
    meters = MeterRecord((ReadingsFile("C:\\a, b.csv", unit="kW"),), report=('"x" = 1',))
    feeder = random_feeder(1, 5, periods=200)
    periods = tuple(replace(period, hours=40.0) for period in feeder.periods)
    project = Project(replace(feeder, periods=periods), meters=meters)
    files.write(project, tmp_path / name)
    assert read_tables(tmp_path / name) == project
