import json
import math
from dataclasses import replace

import pytest

import core
from core.formats import project_file
from core.formats.opendss.writing.script import script_of
from core.formats.project_file import parse_project, project_bytes, read_project
from core.model import InputError, Load, Unparsed, validate
from core.project import Project
from tests.feeders import random_feeder
from tests.shared import ROOT

VERSION_1 = ROOT / "tests" / "cases" / "project-v1.rephase"


def edited(change):
    plain = json.loads(VERSION_1.read_bytes())
    change(plain)
    return json.dumps(plain).encode()


def holds(whole, part):
    """Whether all that `part` says is in `whole`, which may have gained keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part, strict=True))
    return whole == part


def test_version_1_opens_whole():
    project = read_project(VERSION_1)
    stored, saved = json.loads(VERSION_1.read_bytes()), json.loads(project_bytes(project))
    assert stored.pop("version") == 1
    assert holds(saved, stored)
    assert project.orders[0].results and project.origin.report and project.drawing.schematic


def test_version_1s_defaults_have_not_drifted():
    # The file leaves defaults out; its twin was written with every field spelled out.
    assert read_project(VERSION_1) == read_project(VERSION_1.with_stem("project-v1-in-full"))


def test_version_1_keeps_its_objective_and_its_fixed_taps():
    project = read_project(VERSION_1)
    assert project.settings.objective == json.loads(VERSION_1.read_bytes())["settings"]["objective"]
    assert any(section.ratio != (1, 1, 1) for section in project.feeder.sections)
    assert core.figures(project.feeder).heaviest.taps == ()


@pytest.mark.parametrize("version", [2, 3])
def test_a_later_version_opens_whole_and_its_defaults_have_not_drifted(version):
    path = VERSION_1.with_stem(f"project-v{version}")
    project, stored = read_project(path), json.loads(path.read_bytes())
    assert stored.pop("version") == version
    assert holds(json.loads(project_bytes(project)), stored)
    assert project == read_project(path.with_stem(f"project-v{version}-in-full"))
    assert project.feeder.regulators and project.orders and project.meters.doubts


def test_version_1s_ties_to_its_opendss_model_still_give_a_script():
    project = read_project(VERSION_1)
    lines = script_of(project, project.chosen).decode().splitlines()
    assert [line for line in lines if not line.startswith("!")] == [
        "Edit Line.tie enabled=no",  # opened on import
        "Edit Line.s7 bus1=6.3",  # moved from A to C by a crew
        "Edit Load.l6-0 bus1=6.3.0",  # the chosen plan
    ]


@pytest.mark.parametrize("seed", range(5))
def test_a_project_comes_back_equal(seed):
    project = Project(random_feeder(seed, 20, periods=2, rich=True))
    assert parse_project(project_bytes(project), "x") == project


def test_an_unfinished_feeder_keeps_what_was_typed():
    load = Load("Ærø 変電所", "?", ((Unparsed("12 or so"), math.nan, math.inf),))
    back = parse_project(project_bytes(Project(core.Feeder(loads=(load,)))), "x").feeder
    assert back.loads[0].name == load.name
    assert [value.text for value in back.loads[0].kw[0]] == ["12 or so", "nan", "inf"]
    assert any('"12 or so" is not a number' in problem.cause for problem in validate(back))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor(encoding):
    data = VERSION_1.read_text("utf-8").replace("\n", "\r\n").encode(encoding)
    assert parse_project(data, "x") == read_project(VERSION_1)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lambda: b"", "x is empty"),
        (lambda: b'{\n"format": ', "x, line 2, column 11"),
        (lambda: b"[1]", "not a Rephase project"),
        (lambda: b"[" * 100_000, "nested"),
        (lambda: b'{"format": 1, "format": 2}', "stands twice"),
        (lambda: edited(lambda p: p.update(version=99)), "newer Rephase"),
        (lambda: edited(lambda p: p["feeder"]["loads"][1].update(colour=1)), r"loads\[1\] has an"),
        (
            lambda: edited(lambda p: p["feeder"]["loads"][0].update(kw=[[1]])),
            r"kw\[0\] should have",
        ),
        (
            lambda: edited(lambda p: p["feeder"]["source"].update(bus=1)),
            "source.bus should be text",
        ),
    ],
)
def test_a_wrong_file_is_refused_with_the_place(data, words):
    with pytest.raises(InputError, match=words):
        parse_project(data(), "x")


def test_upgrades_are_chained(monkeypatch):
    def upgrade(plain):
        return {**plain, "feeder": {**plain["feeder"], "name": plain["feeder"]["name"] + "+"}}

    project = read_project(VERSION_1)
    monkeypatch.setattr(project_file, "VERSION", 3)
    monkeypatch.setattr(project_file, "UPGRADES", {1: upgrade, 2: upgrade})
    name = project.feeder.name + "++"
    assert read_project(VERSION_1) == replace(project, feeder=replace(project.feeder, name=name))
