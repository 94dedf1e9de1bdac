"""Ground settings and open points, in a study and in a text export."""

import pytest

from core.formats.assembly import Names, in_series
from core.formats.cyme import CymeOptions, read_cyme
from core.model import Section, tree_of
from core.model.points import open_points
from tests.core.formats.cyme.town import reported
from tests.shared import SHARED, needs_shared

BREAKER = "<DeviceID>VCB</DeviceID>"  # at the start of its line, so that they become one section
CURVES = (
    "<TCCSettings><TripRatingPhase>400</TripRatingPhase>"
    "<TripRatingGround>{}</TripRatingGround></TCCSettings>"
)


def settings(project):
    return {s.device_name: s.relay_amps for s in project.feeder.sections if s.relay_amps}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (CURVES.format(120), {"CB-1": 120}),
        ("<GroundTripRating>0</GroundTripRating>" + CURVES.format(120), {"CB-1": 120}),
        ("<GroundTripRating>90</GroundTripRating>" + CURVES.format(120), {"CB-1": 90}),
        (CURVES.format(0), {}),
        (CURVES.format(9999), {}),
    ],
    ids=range(5),
)
def test_a_study_gives_the_pickup_or_else_the_trip_rating(study, values, expected):
    assert settings(study({BREAKER: BREAKER + values})) == expected


def test_a_copy_of_the_phase_setting_is_kept_unless_the_type_is_the_default(study):
    project = study({BREAKER: BREAKER + CURVES.format(400)})
    assert reported(project, "were read")[1] == ("CB-1: 400 A, on section Trunk-1",)
    assert reported(project, "equal the phase") == ("assumed", ("CB-1",))
    assert reported(project, "a placeholder (") == ("left_out", ("Rec-3: 0 A",))
    assert not settings(study({BREAKER: "<DeviceID>DEFAULT</DeviceID>" + CURVES.format(400)}))


@pytest.mark.parametrize(("alternate", "amps"), [(0, 140), (1, 60)])
def test_a_text_export_gives_the_pickup_in_use(export, alternate, amps):
    row = "\nTrunk-3,L,R280,Rec-3,ABC,0,0"
    project = export({row: f",GrdPickup,Alternate,GrdAltPickup{row},140,{alternate},60"})
    assert settings(project) == {"Rec-3": amps}


def test_a_line_takes_over_all_that_was_set_on_its_switch():
    values = {
        "relay_amps": 70, "target_unbalance_pct": 0, "measured_amps": ((1, 2, 3),),
        "allow_crossed": True,
    }  # fmt: skip
    parts = [Section("r", kind="switch", **values), Section("line", relay_amps=90)]
    (line,) = in_series(parts, "a", "b", Names())
    assert {name: getattr(line, name) for name in values} == values


@needs_shared
def test_feeder_2_has_its_two_settings_and_three_ties():
    project = read_cyme(SHARED / "cyme" / "two-feeders.sxst", CymeOptions("FEEDER-2"))
    assert settings(project) == {"201": 110, "254": 280}
    assert "206: 140 A" in reported(project, "are on one phase")[1]
    points = open_points(project.feeder, tree_of(project.feeder))
    assert {point.name: point.phases[0] for point in points} == {
        "Fuse.401": "ABC", "152": "B", "2": "ABC",
    }  # fmt: skip
