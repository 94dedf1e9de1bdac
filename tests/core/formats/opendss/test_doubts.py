"""Models that solve well as they stand, where a careless plan would be wrong at the pole."""

import pytest

from core.flow import solve
from core.formats.opendss import import_model, write_script
from core.formats.opendss.reading.loads import BELOW_VMINPU
from core.model import Move, sites_of
from tests.core.orders.village import drafted
from tests.opendss import BASES, LATERALS, TRUNK, solved

SPUR = """
New Line.spur bus1=b.1 bus2=d.1 linecode=one length=1 units=km
New Load.d bus1=d.1 phases=1 kv=7.2 kw=90
"""


def free_sites(project):
    return {site.name for site in sites_of(project.feeder) if not site.locked}


def units(primary, secondary, kv):
    return "".join(
        f"New Transformer.u{k} phases=1 kvs=[7.2 {kv}] kvas=[100 100] "
        f"buses=[{primary.format(k)} {secondary.format(k, k % 3 + 1)}]\n"
        for k in (1, 2, 3)
    )


def test_units_that_feed_one_bus_are_a_bank_though_no_load_spans_them(model):
    loads = "".join(f"New Load.q{k} bus1=q.{k} phases=1 kv=0.277 kw={k}0\n" for k in (1, 2, 3))
    project = import_model(model(TRUNK + units("b.{}", "q.{}", 0.277) + loads + BASES))
    assert free_sites(project) == {"mill", "farm", "u1+u2+u3"}
    assert project.origin.warnings == ()


@pytest.mark.parametrize(
    ("bank", "grounds"),
    [
        ("New Transformer.u buses=[b q] conns=[wye delta] kvs=[12.47 .48] kvas=[300 300]", True),
        ("New Transformer.u buses=[b q] conns=[delta wye] kvs=[12.47 .48] kvas=[300 300]", False),
        ("New Transformer.u buses=[b q] conns=[wye wye] kvs=[12.47 .48] kvas=[300 300]", False),
        (units("b.{}", "q.{}.{}", 0.48), True),
        (units("b.{}.4", "q.{}.{}", 0.48), False),
    ],
)
def test_a_grounding_bank_carries_neutral_current_as_load_moves(model, tmp_path, bank, grounds):
    master = model(TRUNK + bank + "\nNew Load.motor bus1=q conn=delta kv=0.48 kw=100\n" + BASES)
    project = import_model(master)
    assert project.origin.warnings == ()
    assert (project.feeder.loads[-1].grounding_x_ohm > 0) == grounds
    moves = [Move("load", "farm", "b", "A", "B")]
    write_script(project, moves, tmp_path / "plan.dss")
    ours = solve(project.feeder, moves).figures.heaviest
    theirs = solved(master, tmp_path / "plan.dss", tolerance=1e-8)
    assert ours.loss_kw == pytest.approx(theirs.loss_kw, rel=2e-3)
    assert ours.neutral_amps == pytest.approx(abs(theirs.amps("Line.head").sum()), rel=2e-3)


def test_a_line_with_one_conductor_open_is_no_tap_but_its_loads_can_move(model, tmp_path):
    fused = """
        New Line.fused bus1=b bus2=f linecode=three length=1 units=km
        New Load.f bus1=f.1 phases=1 kv=7.2 kw=300
        Open Line.fused 1 2
        """
    master, moves = model(TRUNK + fused + BASES), [Move("load", "f", "f", "A", "C")]
    project = import_model(master)
    assert free_sites(project) == {"mill", "farm", "f"}
    write_script(project, moves, tmp_path / "plan.dss")
    theirs = solved(master, tmp_path / "plan.dss", tolerance=1e-8).loss_kw
    assert solve(project.feeder, moves).figures.heaviest.loss_kw == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize("node", [1, 2])
def test_no_move_lands_on_a_phase_that_only_a_line_code_gives(model, node):
    slip = f"""
        New Line.slip bus1=b.{node} bus2=e.{node} phases=1 linecode=three length=1 units=km
        New Load.e bus1=e.{node} phases=1 kv=7.2 kw=300
        """
    harmless = "New Line.sw bus1=d.1 bus2=g.1 switch=yes\n"  # its other two conductors are dead
    project = import_model(model(TRUNK + slip + SPUR + harmless + BASES))
    (warning,) = project.origin.warnings
    assert warning.endswith("are locked: Line.slip.")
    assert free_sites(project) == {"mill", "farm", "spur", "d"}


def test_a_three_phase_load_on_one_phase_is_a_warning(model):
    project = import_model(model(TRUNK + SPUR + "New Load.motor bus1=d kv=12.47 kw=30\n" + BASES))
    (warning,) = project.origin.warnings
    assert warning.endswith("nothing energises: motor.")
    assert "motor" not in free_sites(project)


@pytest.mark.parametrize(
    ("tie", "warned"),
    [
        ("bus1=d.1 bus2=elsewhere.1 switch=yes enabled=no", True),
        ("bus1=elsewhere.1 bus2=d.1 switch=yes\nOpen Line.tie 1", True),
        ("bus1=d.1 bus2=dummy.1 switch=yes", True),
        ("bus1=a.1 bus2=d_OPEN.1 linecode=one length=0.001", True),
        ("bus1=d.1 bus2=last_pole.1 linecode=one length=0.1", False),
        ("bus1=a.1 bus2=elsewhere.1 switch=yes enabled=no", False),
    ],
)
def test_the_crew_hears_of_a_tie_however_it_is_drawn(model, tie, warned):
    project = import_model(model(f"{TRUNK}{SPUR}New Line.tie phases=1 {tie}{BASES}"))
    (step,) = drafted(project.feeder, [Move("tap", "spur", "b", "A", "B")]).steps
    assert any("Open point on this lateral: tie." in n.text for n in step.notices) == warned


@pytest.mark.parametrize("head", ["", "head", "ab"])
@pytest.mark.parametrize("ohm", ["r=0 x=3", "r=4 x=0"])
def test_an_earthing_reactor_at_the_substation_is_in_the_source(model, tmp_path, head, ohm):
    earthing = f"""
        Edit Transformer.sub wdg=2 bus=sub.1.2.3.4
        New Reactor.earthing phases=1 bus1=sub.4 {ohm}
        BatchEdit Load..* vmaxpu=1.2
        """
    master = model(TRUNK + SPUR + earthing + BASES)
    project = import_model(master, head=head)
    assert project.origin.warnings == ()
    for moves in ([], [Move("load", "farm", "b", "A", "B")]):
        write_script(project, moves, tmp_path / "plan.dss")
        theirs = solved(master, tmp_path / "plan.dss", tolerance=1e-8)
        lowest = min(abs(pu) for bus in "bd" for pu in theirs.pu(bus).values())
        ours = solve(project.feeder, moves).figures.heaviest
        assert ours.min_voltage_pu == pytest.approx(lowest, abs=2e-4)


def test_an_order_invents_no_overload_and_no_regulator(model):
    lateral = """
        New Reactor.choke phases=1 bus1=b.1 bus2=e.1 r=0.1 x=2
        New Transformer.down phases=1 buses=[e.1 f.1] kvs=[7.2 2.4] kvas=[500 500]
        New Load.f bus1=f.1 phases=1 kv=2.4 kw=200
        """
    feeder = import_model(model(TRUNK + lateral + BASES)).feeder
    order = drafted(feeder, [Move("tap", "choke", "b", "A", "B")])
    assert order.steps[0].notices == ()
    assert [each.text[:40] for each in order.notices] == [
        "Before the work, the neutral at the head"
    ]


def test_loads_solved_as_admittances_stay_so_after_a_move(model):
    master = model(TRUNK + SPUR + BASES + "Set LoadModel=Admittance\n")
    feeder = import_model(master).feeder
    moved = solve(feeder, [Move("load", "farm", "b", "A", "B")]).figures.heaviest
    expected = solved(master, commands=["Edit Load.farm bus1=b.2"], tolerance=1e-8).loss_kw
    assert moved.loss_kw == pytest.approx(expected, rel=1e-3)


def test_a_second_source_on_the_feeder_holds_back_the_work_order(model):
    second = "New Vsource.tie bus1=b basekv=12.47 pu=1.02 angle=-30 mvasc3=50 mvasc1=50\n"
    assert "Vsource.tie" in import_model(model(TRUNK + second + BASES)).origin.disagreement
    off = second + "Disable Vsource.tie\n"
    assert import_model(model(TRUNK + off + BASES)).origin.disagreement == ""


@pytest.mark.parametrize(("vminpu", "is_named"), [(0.8, False), (0.99, True)])
def test_a_transformer_with_customers_below_vminpu_is_named(model, vminpu, is_named):
    master = model(TRUNK + LATERALS + BASES + f"BatchEdit Load.leg.* vminpu={vminpu}\n")
    assert 0.8 < abs(solved(master).pu("house")[2]) < 0.99
    report = "\n".join(import_model(master).origin.report)
    assert (f"{BELOW_VMINPU}:\n  Transformer.pole" in report) == is_named
