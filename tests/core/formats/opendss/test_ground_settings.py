"""Ground settings and open points, as a model gives them."""

import pytest

from core.formats.opendss import import_model, write_model
from core.model import tree_of
from core.model.points import open_points
from tests.core.formats.cyme.town import reported
from tests.opendss import BASES, TRUNK, solved
from tests.shared import SHARED, needs_shared

LATERAL = """
New Line.spur bus1=b.2 bus2=c.2 linecode=one length=1 units=km
New Load.barn bus1=c.2 phases=1 kv=7.2 kw=100
"""
STEP_DOWN = """
New Transformer.step phases=3 buses=[b low] conns=[wye wye] kvs=[12.47 4.16] kvas=[2000 2000]
New Load.shop bus1=low.1 phases=1 kv=2.4 kw=100
"""


def settings(project):
    return {s.name: s.relay_amps for s in project.feeder.sections if s.relay_amps}


@pytest.mark.parametrize(
    "device",
    [
        "New Recloser.r monitoredobj=Line.ab groundtrip=70 groundfast=a grounddelayed=d",
        "New Recloser.r Line.AB 1 Line.AB 1 1 a d a d 280 70",
        "New Recloser.r Line.ab groundt=(140 2 /)",
        "New Recloser.r Line.ab groundtrip=50\nEdit Recloser.r groundtrip=70",
        "New Recloser.r Line.ab gndfastpickup=20\nRecloser.r.groundtrip=70",
        "New Recloser.r Line.ab GndFastCurve=a GndSlowCurve=d GndFastPickup=90 GndSlowPickup=70",
        "New Recloser.r Line.ab GndFastCurve=a GndSlowCurve=none GndFastPickup=70 GndSlowPickup=1",
        "New Recloser.r Line.ab groundtrip=200 groundinst=70",
        "New Relay.r Line.ab switchedobj=Line.head groundtrip=70 groundcurve=very_inv",
        "New Relay.r Line.ab type=current OC_GndPickup=70 OC_GndInst=900",
        "New TCC_Curve.Amps npts=2 c_array=[35 900] t_array=[9 1]\n"
        "New Relay.r Line.ab groundcurve=AMPS groundtrip=2",
        "New Relay.q Line.head groundtrip=70\nNew Relay.r like=q monitoredobj=Line.ab\n"
        "Disable Relay.q",
        "New Line.twin bus1=a bus2=b linecode=three length=2 units=km\n"
        "New Relay.q Line.twin groundtrip=70\nNew Relay.r Line.ab groundtrip=90",
    ],
    ids=range(13),
)
def test_each_way_to_write_a_setting_gives_it_to_the_monitored_line(model, device):
    ((name, amps),) = settings(import_model(model(TRUNK + device + BASES))).items()
    assert amps == 70 and "ab" in name.split("+")


def test_what_is_no_setting_is_named_with_its_cause(model):
    devices = """
    New Recloser.default Line.ab groundfast=a groundinst=2000
    New Recloser.never Line.ab groundtrip=99999
    New Recloser.slip Line.ab groundtrip=many
    New Relay.volts Line.ab type=voltage groundtrip=70
    New Recloser.lateral Line.spur groundtrip=70
    New Relay.high Transformer.sub 1 groundtrip=70
    New Relay.mill Load.mill groundtrip=70
    """
    project = import_model(model(TRUNK + LATERAL + devices + BASES))
    assert settings(project) == {}
    unset = "Recloser.default: 1 A", "Recloser.never: 99999 A", "Recloser.slip: nan A"
    assert reported(project, "placeholder") == ("left_out", unset)
    assert reported(project, "type Current")[1] == ("Relay.volts: 70 A",)
    assert reported(project, "on one phase")[1] == ("Recloser.lateral: 70 A",)
    assert reported(project, "does not pass")[1] == ("Relay.high: 70 A",)
    assert reported(project, "not on this feeder")[1] == ("Relay.mill: 70 A",)


@pytest.mark.parametrize(
    ("monitored", "head", "section"),
    [
        ("Transformer.sub 2", "", "sub"),
        ("Transformer.sub 2", "sub", "sub"),
        ("Transformer.sub 2", "ab", "ab"),
        ("Line.head", "ab", "ab"),
    ],
)
def test_a_device_at_or_above_the_head_ends_on_the_first_section(model, monitored, head, section):
    project = import_model(model(f"{TRUNK}New Relay.r {monitored} groundtrip=120{BASES}"), head)
    assert settings(project) == {section: 120}
    assert reported(project, "were read")[1] == (f"Relay.r: 120 A, on section {section}",)


@pytest.mark.parametrize(
    ("monitored", "head", "amps"),
    [
        ("Transformer.step 1", "", 40 * 12.47 / 4.16),
        ("Transformer.step 2", "", 40),
        ("Line.head", "step", 40 * 12.47 / 4.16),
    ],
)
def test_a_setting_is_at_the_low_side_of_a_wye_wye_transformer(model, monitored, head, amps):
    text = f"{TRUNK}{STEP_DOWN}New Relay.r {monitored} groundtrip=40{BASES}"
    assert settings(import_model(model(text), head)) == {"step": pytest.approx(amps)}


def test_an_exported_model_keeps_its_settings_and_does_not_trip(model, tmp_path):
    devices = "New Recloser.r Line.ab groundtrip=5\nNew Relay.q Transformer.step 2 groundtrip=6"
    path = tmp_path / "exported.dss"
    write_model(import_model(model(TRUNK + STEP_DOWN + devices + BASES)).feeder, path)
    assert sorted(settings(import_model(path)).values()) == [5, 6]
    theirs = solved(path)
    assert abs(theirs.amps("Line.ab").sum()) > 5
    assert min(map(abs, theirs.pu("low").values())) > 0.9


@needs_shared
def test_the_recloser_on_the_north_branch():
    assert settings(import_model(SHARED / "advice" / "recloser.dss")) == {"north": 70}


OTHER_FEEDER = "New Line.other bus1=sub bus2=z linecode=three\nNew Load.z bus1=z kv=12.47 kw=90\n"
TIE = "New Line.tie phases=1 switch=y "


@pytest.mark.parametrize(
    ("tie", "head", "buses", "phases"),
    [
        (TIE + "bus1=c.2 bus2=a.2\nOpen Line.tie 2", "", {"c", "a"}, "B"),
        (TIE + "bus1=b.3 bus2=a.3\nOpen Line.tie 1", "", {"b", "a"}, "C"),
        (TIE + "bus1=b.3 bus2=a.3 enabled=no", "", {"b", "a"}, "C"),
        (TIE + "bus1=b.2 bus2=elsewhere.2 enabled=no", "", {"b"}, "B"),
        (TIE + "bus1=z.3 bus2=b.3\nNew SwtControl.s Line.tie state=open", "head", {"b"}, "C"),
        ("New Line.tie phases=2 bus1=z.3.2 bus2=b.3.2 enabled=no", "head", {"b"}, "BC"),
        ("New Line.tie bus1=z bus2=b\nOpen Line.tie 2", "head", {"b"}, "ABC"),
        (TIE + "bus1=c.2 bus2=a.2 r1=90000 r0=90000", "", {"c", "a"}, "B"),  # the import opens it
    ],
    ids=range(8),
)
def test_an_open_point_has_the_phases_of_its_own_wires(model, tie, head, buses, phases):
    feeder = import_model(model(TRUNK + LATERAL + OTHER_FEEDER + tie + BASES), head).feeder
    tree = tree_of(feeder)
    (point,) = open_points(feeder, tree)
    assert {tree.buses[bus] for bus in point.buses if bus is not None} == buses
    assert point.phases == (phases, phases)
