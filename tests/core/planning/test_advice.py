"""Feeders on which a plausible recommendation is wrong, each judged in OpenDSS."""

import csv
import json
import re

import numpy as np
import pytest

import main
from tests.opendss import solved
from tests.shared import ROOT, SHARED, needs_shared

CASES = ROOT / "tests" / "cases" / "advice"
FEEDER_2 = SHARED / "cyme" / "two-feeders.sxst", "--feeder", "FEEDER-2"
MEASURED = "--head-amps", "165,205,262"
HEAD = "Line.201"  # of FEEDER-2


@pytest.fixture
def run(capsys):
    def run(*arguments):
        assert main.main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def script(tmp_path):
    return tmp_path / "plan.dss"


@pytest.fixture
def recommend(run, script):
    def recommend(*arguments):
        options = "--objective", "recommended", "--time-limit", 600, "--export", script
        return run("plan", *arguments, *options)

    return recommend


def flow_of(master, *scripts, commands=()):
    return solved(master, *scripts, tolerance=1e-7, commands=commands)


def unbalance_pct(amps):
    return 100 * abs(abs(amps) / abs(amps).mean() - 1).max()


def phase_of(phasor):
    return "ABC"[round(-np.angle(phasor, deg=True) / 120) % 3]


def point_at(state, section):
    (point,) = (each for each in state["points"] if each["section"] == section)
    return point


def assert_shows(point, amps):
    assert point["amps"] == pytest.approx(abs(amps), rel=0.01)
    assert point["neutral_amps"] == pytest.approx(abs(amps.sum()), rel=0.01, abs=0.2)
    assert point["current_unbalance_pct"] == pytest.approx(unbalance_pct(amps), abs=0.3)


def live_loads(master, commands=()):
    """Their kW, by name."""
    dss = flow_of(master, commands=commands).dss
    return {
        load.Name(): load.kW() for load in dss.Loads if dss.CktElement.VoltagesMagAng()[0] > 100
    }


def stages_of(master, order):
    """OpenDSS's commands for each step of a CSV order: its site disconnected, and the step done."""
    with order.open(encoding="utf-8-sig", newline="") as text:
        steps = [row for row in csv.DictReader(text) if row["Site"]]
    done, stages = [], []
    for step in steps:
        flow = flow_of(master, commands=done)
        site = re.escape(step["Site"].replace(".", "_"))
        pattern = rf"Line\.{site}" if step["Kind"] == "tap" else rf"Load\.{site}(_[abc]+)?"
        names = flow.dss.Circuit.AllElementNames()
        elements = [name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]
        assert elements
        off = [*done, *(f"Disable {element}" for element in elements)]
        goes_to = dict(zip(step["From"], step["To"], strict=True))
        for element in elements:
            flow.dss.Circuit.SetActiveElement(element)
            bus, *nodes = flow.dss.CktElement.BusNames()[0].split(".")
            node_of = {phase_of(phasor): str(node) for node, phasor in flow.pu(bus).items()}
            moved = {node_of[old]: node_of[new] for old, new in goes_to.items()}
            done = [*done, f"Edit {element} bus1={bus}.{'.'.join(moved.get(n, n) for n in nodes)}"]
        stages.append((off, done))
    return stages


@pytest.fixture
def on_feeder_2(run, recommend, tmp_path):
    """OpenDSS cannot read CYME, so it is given the model as converted."""

    def on_feeder_2(*options):
        master, order = tmp_path / "feeder.dss", tmp_path / "order.csv"
        run("convert", FEEDER_2[0], master, *FEEDER_2[1:], *options)
        study = recommend(*FEEDER_2, *options, "--export", order)
        return study, master, stages_of(master, order)

    return on_feeder_2


def highest_neutral_amps(master, stages):
    every = [(), *(commands for step in stages for commands in step)]
    return max(abs(flow_of(master, commands=each).amps(HEAD).sum()) for each in every)


def phase_at_the_tie(master, *scripts):
    """Switch 152, to the other feeder, is the only open point on a lateral."""
    (phasor,) = flow_of(master, *scripts).pu("152").values()
    return phase_of(phasor)


@needs_shared
def test_a_balanced_feeder_is_not_taken_past_its_ground_setting(on_feeder_2, script):
    study, master, stages = on_feeder_2()
    highest_amps = highest_neutral_amps(master, stages)
    assert highest_amps < 110
    assert phase_at_the_tie(master, script) == "B"
    assert study["base"]["points"][0]["section"] == ""
    assert 110 in [point["relay_amps"] for point in study["base"]["points"]]
    assert study["plans"][0]["neutral_on_the_way_amps"] == pytest.approx(highest_amps, rel=0.01)


@needs_shared
def test_outages_count_and_a_reclosers_figures_show(on_feeder_2, script):
    study, master, stages = on_feeder_2(*MEASURED)
    first = study["plans"][0]
    assert abs(flow_of(master).amps(HEAD)) == pytest.approx([165, 205, 262], rel=0.02)
    assert unbalance_pct(flow_of(master, script).amps(HEAD)) < 10
    assert phase_at_the_tie(master, script) == "B"
    assert_shows(point_at(study["base"], "254"), flow_of(master).amps("Line.254"))
    assert_shows(point_at(first, "254"), flow_of(master, script).amps("Line.254"))

    highest_amps = highest_neutral_amps(master, stages)
    assert highest_amps < max(110, 1.002 * highest_neutral_amps(master, []))
    assert first["neutral_on_the_way_amps"] == pytest.approx(highest_amps, rel=0.01)

    kw = live_loads(master)
    interrupted = [name for off, _ in stages for name in kw.keys() - live_loads(master, off).keys()]
    sites = {re.sub("_[abc]+$", "", name) for name in interrupted}
    assert len(sites) < 139 / 2
    interrupted_kw = sum(kw[name] for name in interrupted)
    assert first["interrupted_kw"] == pytest.approx(interrupted_kw, rel=0.02)
    assert first["outage_cost"] == pytest.approx(interrupted_kw, rel=0.02)


@needs_shared
def test_dearer_outages_interrupt_less(recommend):
    free, dear = (
        recommend(*FEEDER_2, *MEASURED, "--outage-cost", cost)["plans"][0] for cost in (0, 20)
    )
    assert dear["interrupted_kw"] < free["interrupted_kw"]
    assert (free["outage_cost"], dear["outage_cost"]) == pytest.approx(
        (0, 20 * dear["interrupted_kw"])
    )


def test_both_sides_of_a_loop_stay_on_one_phase(recommend, script):
    master = CASES / "loop.dss"
    first = recommend(master)["plans"][0]
    after = flow_of(master, script)
    assert phase_of(after.pu("e")[1]) == phase_of(after.pu("w")[1])
    assert [move["site"] for move in first["moves"]] == ["farm"]
    assert unbalance_pct(after.amps("Line.t1")) == pytest.approx(25, abs=1.5)


def test_a_recloser_is_relieved_although_the_head_is_balanced(recommend, script):
    master = CASES / "recloser.dss"
    study = recommend(master)
    first, after = study["plans"][0], flow_of(master, script)
    assert abs(after.amps("Line.north").sum()) < 56
    assert unbalance_pct(after.amps("Line.exit")) < 10
    assert len(first["moves"]) == 2
    assert point_at(first, "north")["relay_amps"] == 70
    assert_shows(point_at(first, "north"), after.amps("Line.north"))
    assert_shows(point_at(study["base"], "north"), flow_of(master).amps("Line.north"))


def highest_pu_of_each_house(master, *scripts):
    """Over the 24 hours of the day."""
    dss = flow_of(master, *scripts).dss
    nodes, element = dss.Circuit.AllNodeNames(), dss.CktElement
    houses = [
        nodes.index(f"{element.BusNames()[0].partition('.')[0]}.{element.NodeOrder()[0]}")
        for _ in dss.Loads
    ]
    dss.Text.Command("set mode=daily stepsize=1h number=1")
    hours = []
    for _ in range(24):
        dss.Solution.Solve()
        assert dss.Solution.Converged()
        hours.append(np.array(dss.Circuit.AllBusMagPu())[houses])
    return np.max(hours, axis=0)


def street(number):
    return SHARED / "advice" / "streets" / f"street-{number}.dss"


@needs_shared
@pytest.mark.parametrize(("number", "over_as_found"), [(1, 19), (2, 22)])
def test_no_house_is_left_over_the_band(recommend, script, number, over_as_found):
    assert (highest_pu_of_each_house(street(number)) > 1.05).sum() == over_as_found
    recommend(street(number), "--periods", 6)
    assert (highest_pu_of_each_house(street(number), script) > 1.05).sum() == 0


@needs_shared
def test_a_street_that_cannot_be_cleared_is_brought_near_and_the_rest_is_said(recommend, script):
    assert highest_pu_of_each_house(street(3)).max() == pytest.approx(1.071, abs=5e-4)
    study = recommend(street(3), "--periods", 6)
    highest_pu = highest_pu_of_each_house(street(3), script).max()
    assert highest_pu <= 1.058
    said = " ".join([*study["reasons"], *study["notes"], *study["plans"][0]["warnings"]])
    figures = [float(figure) for figure in re.findall(r"\b1\.\d{3}\b", said)]
    assert pytest.approx(highest_pu, abs=0.002) in figures


@pytest.mark.parametrize("name", ["earthed-neutral", "volt-var"])
def test_a_saving_is_right_or_comes_with_that_of_opendss(recommend, script, name):
    master = CASES / f"{name}.dss"
    study = recommend(master)
    first = study["plans"][0]
    before_kw = flow_of(master).loss_kw
    saving_kw = before_kw - flow_of(master, script).loss_kw
    assert first["moves"]
    if first["saving_kw"] != pytest.approx(saving_kw, rel=0.1):
        assert first["opendss_saving_kw"] == pytest.approx(saving_kw, rel=0.02)
        assert study["opendss"][0]["loss_kw"] == pytest.approx(before_kw, rel=0.02)
