"""What Rephase does not model is named, and OpenDSS's saving is set beside its own."""

import re
from dataclasses import replace

import pytest

from core.formats.opendss import import_model
from core.formats.opendss.second_opinion import (
    EDITED,
    NoOpinion,
    checked_unasked,
    needs_check,
    second_opinion_of,
)
from core.model import Move, RephaseError, Settings, apply_moves
from core.model.control import Control
from core.planning.planner import plan
from core.planning.results import SecondOpinion
from tests.opendss import BASES, LATERALS, TRUNK, solved
from tests.shared import SHARED, needs_shared

FARM = [Move("load", "farm", "b", "A", "B")]
HOLDS = "New Generator.g bus1=b kv=12.47 kw=50 model=3 maxkvar=20 minkvar=-20\n"


@pytest.mark.parametrize(
    ("equipment", "named"),
    [
        (HOLDS + "Set ControlMode=off", "generators' voltage control (Generator.g)"),
        ("New Vsource.two bus1=b basekv=12.47 angle=-31 r1=40 x1=40 r0=40 x0=40", "second source"),
        ("New IndMach012.m bus1=b kv=12.47 kw=100 kva=150", "induction machines (Indmach012.m)"),
        ("New Line.ring bus1=sub bus2=b linecode=three length=30 units=km", "loops (Line.ring)"),
    ],
    ids=range(4),
)
def test_what_is_only_fitted_to_the_solved_case_is_named(model, equipment, named):
    project = import_model(model(TRUNK + equipment + BASES))
    assert named in project.feeder.controls_not_followed
    assert needs_check(project)
    assert not needs_check(replace(project, origin=replace(project.origin, format="cyme")))


@needs_shared
@pytest.mark.parametrize(
    ("name", "moves", "named", "claimed_kw"),
    [
        ("earthed-neutral", {"1": "AB", "5": "CB"}, "earthing resistances", 6.8),
        ("volt-var", {"1": "AC", "2": "AB"}, "inverter", 0.8),
    ],
)
def test_the_saving_is_that_of_opendss_used_directly(name, moves, named, claimed_kw):
    master = SHARED / "advice" / f"{name}.dss"
    neutral = 4 if name == "earthed-neutral" else 0
    edits = [
        f"Edit Load.d{k} bus1=b{k}.{'ABC'.index(new) + 1}.{neutral}"
        for k, (_, new) in moves.items()
    ]
    before_kw = solved(master, tolerance=1e-8).loss_kw
    saving_kw = before_kw - solved(master, tolerance=1e-8, commands=edits).loss_kw
    project = import_model(master)
    assert named in project.feeder.controls_not_followed
    opinion = second_opinion_of(
        project, [Move("load", f"d{k}", f"b{k}", *phases) for k, phases in moves.items()]
    )
    assert opinion.opendss_kw == pytest.approx(saving_kw, abs=0.02)
    assert opinion.rephase_kw == pytest.approx(claimed_kw, abs=0.05)
    assert opinion.differs


@pytest.mark.parametrize(
    ("opendss_kw", "rephase_kw", "differs"),
    [(10, 10.9, False), (10, 8.9, True), (-10, -10.9, False), (-1, 1, True), (0.05, 0.2, False)],
)
def test_a_tenth_differs_unless_it_is_a_trifle(opendss_kw, rephase_kw, differs):
    assert SecondOpinion("Peak", opendss_kw, rephase_kw, loss_kw=100).differs == differs


def test_finished_moves_are_followed_and_edits_are_refused(model):
    project = import_model(model(TRUNK + LATERALS + BASES))
    assert not needs_check(project)
    done = apply_moves(project.feeder, [Move("tap", "fork", "a", "AC", "BC")])
    opinion = second_opinion_of(replace(project, feeder=done), FARM)
    assert opinion.opendss_kw == pytest.approx(opinion.rephase_kw, abs=0.05)

    def with_farm(**changes):
        loads = (replace(x, **changes) if x.name == "farm" else x for x in project.feeder.loads)
        return replace(project, feeder=replace(project.feeder, loads=tuple(loads)))

    assert not second_opinion_of(with_farm(name="dairy"), [replace(FARM[0], site="dairy")]).differs
    assert second_opinion_of(with_farm(kw=((440.0, 0.0, 0.0),)), FARM) == NoOpinion(EDITED)
    on_c = with_farm(kw=((0.0, 0.0, 400.0),), kvar=((0.0, 0.0, 100.0),))
    assert second_opinion_of(on_c, []) == NoOpinion(EDITED)
    model(TRUNK.replace("length=2", "length=3") + LATERALS + BASES)
    assert second_opinion_of(project, FARM) == NoOpinion(EDITED)


@pytest.mark.parametrize("periods", [1, 3])
def test_with_load_shapes_both_savings_are_at_the_peak(model, periods):
    shapes = "New Loadshape.day npts=4 interval=6 mult=[.3 .5 1.2 .6]\nBatchEdit Load..* daily=day"
    project = import_model(model(TRUNK + shapes + BASES), periods=periods)
    opinion = second_opinion_of(project, FARM)
    assert opinion.opendss_kw == pytest.approx(opinion.rephase_kw, abs=0.05)


def test_it_says_why_it_has_no_figure_and_raises_only_when_cancelled(model):
    master = model(TRUNK + BASES)
    project = import_model(master)
    assert "OpenDSS model" in second_opinion_of(replace(project, origin=None), FARM).why
    assert "nobody" in second_opinion_of(project, [replace(FARM[0], site="nobody")]).why
    control = Control()
    control.cancel()
    with pytest.raises(RephaseError):
        second_opinion_of(project, FARM, control)
    master.write_text("Nonsense")
    assert "not an OpenDSS command" in second_opinion_of(project, FARM).why
    master.unlink()
    assert "no longer at" in second_opinion_of(project, FARM).why


def recommended(project):
    return checked_unasked(project, plan(project.feeder, Settings(objective="recommended")))


@needs_shared
def test_a_listed_plan_that_does_far_better_in_opendss_is_named():
    master = SHARED / "advice" / "volt-var.dss"
    study = recommended(import_model(master))
    edits = [
        f"Edit Load.{m.site} bus1={m.bus}.{'ABC'.index(m.new) + 1}" for m in study.plans[1].moves
    ]
    saving_kw = solved(master).loss_kw - solved(master, commands=edits).loss_kw
    said_kw = re.search(r"Plan 2 saves (\S+) kW there", study.reasons[0])[1]
    assert float(said_kw) == pytest.approx(saving_kw, rel=0.02)
    assert not any("raises losses" in warning for warning in study.plans[0].warnings)


@needs_shared
def test_with_other_loads_the_moves_are_still_compared_on_the_models_own():
    project = import_model(SHARED / "advice" / "earthed-neutral.dss")
    loads = (replace(x, kw=(tuple(1.001 * kw for kw in x.kw[0]),)) for x in project.feeder.loads)
    study = recommended(replace(project, feeder=replace(project.feeder, loads=tuple(loads))))
    assert EDITED in study.notes[0]
    assert re.search(r"these moves save 5\.[34]\d kW in OpenDSS, and save 6\.[78]", study.notes[0])
