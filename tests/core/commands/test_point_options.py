from dataclasses import replace

import pytest
from pytest import approx

from core.commands import request
from core.commands.arguments import command_parser
from core.formats import files
from core.model import ZERO, Feeder, InputError, Load, Period, Section, Settings, Source
from core.project import Project
from tests.core.commands.test_commands import run  # noqa: F401
from tests.opendss import BASES, TRUNK

# At 1 kV to neutral and with no impedance, a kW is an amp.
FEEDER = Feeder(
    source=Source("S", 3**0.5),
    periods=(Period("Night"), Period("Day")),
    sections=(
        Section("exit", "S", "a"),
        Section("North", "a", "b", device="recloser", device_name="R1"),
        Section("spur", "a", "c", "B"),
        Section("tie", "b", "d", open=True, device="switch", device_name="T9"),
    ),
    loads=(
        Load("near", "a", ((1, 2, 3), (10, 20, 30)), (ZERO, ZERO)),
        Load("far", "b", ((3, 2, 1), (30, 20, 10)), (ZERO, ZERO)),
    ),
)


def asked(*options, feeder=FEEDER):
    args = command_parser().parse_args(["plan", "x.rephase", *options])
    return request.marked(feeder, args), request.settings_from(args, Settings())


@pytest.mark.parametrize("name", ["North", "north", "r1", "Line.NORTH"])
def test_a_section_is_found_by_any_of_its_names(name):
    feeder, _ = asked("--relay-at", f"{name}=70", "--target-at", f"{name}=5", "--watch", name)
    north = replace(FEEDER.sections[1], relay_amps=70, target_unbalance_pct=5, watch_neutral=True)
    assert feeder.sections == (FEEDER.sections[0], north, *FEEDER.sections[2:])


def test_the_amps_are_matched_together_in_the_heaviest_period():
    near, far = asked("--amps", "R1=15,25,35", "--head-amps", "20,65,50")[0].loads
    assert near.kw == ((1, 2, 3), approx((5, 40, 15), rel=1e-3))
    assert far.kw == ((3, 2, 1), approx((15, 25, 35), rel=1e-3))


def test_saved_readings_hold_in_that_period_and_other_periods_are_left_alone():
    periods = tuple(replace(period, measured_amps=(40, 40, 40)) for period in FEEDER.periods)
    near, _ = asked("--amps", "R1=15,25,35", feeder=replace(FEEDER, periods=periods))[0].loads
    assert near.kw == ((1, 2, 3), approx((25, 15, 5), rel=1e-3))


def test_the_settings_and_an_open_point():
    feeder, settings = asked(
        *("--voltage-band", "0.9,1.1", "--outage-cost", "3", "--load-error", "10"),
        *("--work-period", "night", "--relay", "80", "--allow-crossed", "t9"),
    )
    assert [section.name for section in feeder.sections if section.allow_crossed] == ["tie"]
    assert settings == Settings(
        band_low_pu=0.9,
        band_high_pu=1.1,
        outage_cost_per_kw=3,
        load_error_pct=10,
        work_period="Night",
        relay_neutral_amps=80,
    )


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--amps", "Nort=1,2,3", 'no section named "Nort". Did you mean North'),
        ("--amps", "tie=1,2,3", "section tie is open"),
        ("--amps", "R1=0,0,0", "recloser R1 must be numbers above zero"),
        ("--amps", "R1=-1,2,3", "recloser R1 must be numbers above zero"),
        ("--amps", "spur=5,5,0", "section spur has no phase A"),
        ("--relay-at", "R1=0", "R1: Ground setting must be at least"),
        ("--target-at", "R1=-1", "R1: Target unbalance is negative"),
        ("--allow-crossed", "North", "not an open point. The feeder's are tie"),
        ("--work-period", "Noon", 'no load period named "Noon"'),
        ("--voltage-band", "1.05,0.95", "must be under its high end"),
        ("--load-error", "101", "at most 100"),
    ],
)
def test_a_wrong_value_says_why(option, value, cause):
    with pytest.raises(InputError, match=cause):
        asked(option, value)


def test_a_name_that_two_devices_have_is_refused():
    sections = tuple(replace(section, device_name="R1") for section in FEEDER.sections[:2])
    with pytest.raises(InputError, match="fits sections exit and North"):
        asked("--relay-at", "R1=70", feeder=replace(FEEDER, sections=sections))


def test_head_amps_for_a_model_and_for_a_project(run, tmp_path):  # noqa: F811
    (model := tmp_path / "a.dss").write_text(TRUNK + BASES)
    state = run("flow", model, "--head-amps", "80,40,40", "--relay", "50", "--json")
    assert state["head_amps"] == approx([80, 40, 40], rel=0.005)
    assert "should be as in R1=70" in run("flow", model, "--relay-at", "70", status=2)

    files.write(Project(FEEDER), before := tmp_path / "a.rephase")
    run("convert", before, after := tmp_path / "b.rephase", "--head-amps", "80,40,20")
    assert files.read(after).feeder.loads[0].kw[1] == approx((20, 20, 15), rel=1e-3)
