"""Controls against OpenDSS. Each model is written twice, by hand: once for each engine."""

import random
from dataclasses import replace

import numpy as np
import pytest

from core.flow import compile_feeder, solve
from core.flow.solver import solve_batch
from core.flow.wiring import choices_of
from core.model import (
    Capacitor,
    Conductor,
    Feeder,
    Load,
    Move,
    Period,
    Regulator,
    Section,
    Source,
    apply_moves,
    sites_of,
    validate,
)
from core.model.locks import unlocked
from tests.controlled import controlled_feeder, hunting_feeder
from tests.opendss import solved


def matrix(own, mutual):
    return tuple(tuple(own if i == j else mutual for j in range(3)) for i in range(3))


def load(name, bus, kw):
    return Load(name, bus, (kw,), (tuple(0.4 * x for x in kw),))


TOWN = Feeder(
    source=Source("s", 12.47),
    conductors=(Conductor("w", matrix(0.4, 0.1), matrix(0.7, 0.3)),),
    sections=(
        Section("m1", "s", "a", "ABC", "w", 4000),
        Section("reg", "a", "r", kind="regulator"),
        Section("m2", "r", "b", "ABC", "w", 3000),
        Section("t1", "b", "c", "A", "w", 2000),
    ),
    loads=(
        load("p", "b", (900.0, 0, 0)),
        load("q", "b", (0, 500.0, 0)),
        load("u", "b", (0, 0, 300.0)),
        load("far", "c", (400.0, 0, 0)),
    ),
)
TOWN_DSS = """Clear
New Circuit.t basekv=12.47 bus1=s r1=0 x1=1e-6 r0=0 x0=1e-6
New Linecode.w nphases=3 rmatrix=[.4|.1 .4|.1 .1 .4] xmatrix=[.7|.3 .7|.3 .3 .7] units=km
~ cmatrix=[0|0 0|0 0 0]
New Linecode.one nphases=1 rmatrix=[.4] xmatrix=[.7] cmatrix=[0] units=km
New Line.m1 bus1=s bus2=a linecode=w length=4 units=km
New Line.m2 bus1=r bus2=b linecode=w length=3 units=km
New Line.t1 bus1=b.1 bus2=c.1 linecode=one length=2 units=km
New Load.p bus1=b.1 phases=1 kv=7.2 kw=900 kvar=360 vminpu=.5 vmaxpu=1.5
New Load.q like=p bus1=b.2 kw=500 kvar=200
New Load.u like=p bus1=b.3 kw=300 kvar=120
New Load.far like=p bus1=c.1 kw=400 kvar=160
"""
IDEAL = "xhl=1e-4 %loadloss=1e-6 ppm=0"
BANK = "".join(
    f"New Transformer.g{k} phases=1 buses=[a.{k} r.{k}] kvs=[7.2 7.2] kvas=[9e3 9e3] {IDEAL}\n"
    for k in (1, 2, 3)
)
GANG = f"New Transformer.g1 phases=3 buses=[a r] kvs=[12.47 12.47] kvas=[9e3 9e3] {IDEAL}\n"
MOVE = Move("load", "p", "b", "A", "C"), "Edit Load.p bus1=b.3"


def each_unit(settings):
    return BANK + "".join(
        f"New RegControl.g{k} transformer=g{k} winding=2 {settings}\n" for k in (1, 2, 3)
    )


REGULATORS = {
    "single-phase": (
        Regulator("g", "reg", set_volts=123, pt_ratio=60),
        each_unit("vreg=123 band=2 ptratio=60"),
    ),
    "compensated": (
        Regulator("g", "reg", "ABC", False, 121, 3, 60, 200, 3, 6),
        each_unit("vreg=121 band=3 ptratio=60 ctprim=200 r=3 x=6"),
    ),
    "remote": (
        Regulator("g", "reg", sensing_bus="b", pt_ratio=60),
        BANK
        + "".join(
            f"New RegControl.g{k} transformer=g{k} winding=2 vreg=120 band=2 ptratio=60 bus=b.{k}\n"
            for k in (1, 2, 3)
        ),
    ),
    "ganged on B": (
        Regulator("g", "reg", ganged=True, sensing_phase="B", set_volts=124, pt_ratio=60),
        GANG + "New RegControl.g transformer=g1 winding=2 vreg=124 band=2 ptratio=60 ptphase=2\n",
    ),
    "ganged on the lowest": (
        Regulator("g", "reg", ganged=True, sensing_phase="lowest", pt_ratio=60),
        GANG + "New RegControl.g transformer=g1 winding=2 vreg=120 band=2 ptratio=60 ptphase=min\n",
    ),
    "at its limit": (
        Regulator("g", "reg", set_volts=130, pt_ratio=60),
        each_unit("vreg=130 band=2 ptratio=60"),
    ),
}


def in_opendss(tmp_path, text):
    master = tmp_path / "town.dss"
    master.write_text(TOWN_DSS + text + "\nSet VoltageBases=[12.47]\nCalcVoltageBases\n")
    return solved(master, tolerance=1e-9)


def assert_alike(state, theirs):
    assert state.loss_kw == pytest.approx(theirs.loss_kw, rel=1e-4)
    assert state.head_amps == pytest.approx(abs(theirs.amps("Line.m1")), rel=1e-4)


@pytest.mark.parametrize("moved", [False, True])
@pytest.mark.parametrize("case", REGULATORS)
def test_regulators_stop_on_the_taps_that_opendss_does(tmp_path, case, moved):
    regulator, text = REGULATORS[case]
    theirs = in_opendss(tmp_path, text + MOVE[1] if moved else text)
    state = solve(
        replace(TOWN, regulators=(regulator,)), MOVE[:1] if moved else ()
    ).figures.heaviest
    their_taps = [each.TapNumber() for each in theirs.dss.RegControls]
    assert [tap.position for tap in state.taps] == their_taps
    assert any(their_taps)
    assert state.taps[0].at_limit == (their_taps[0] == 16)
    assert_alike(state, theirs)


@pytest.mark.parametrize(
    ("fields", "text", "on"),
    [
        (("current", 170, 120, "A"), "type=current ctphase=1 on=170 off=120", (True, False)),
        (("current", 170, 120, "C"), "type=current ctphase=3 on=170 off=120", (False, True)),
        (("voltage", 114, 125, "A"), "type=voltage ptphase=1 on=114 off=125", (True, False)),
        (("kvar", 800, -300, "all"), "type=kvar on=800 off=-300", (True, True)),
        (("kvar", 1200, -300, "all"), "type=kvar on=1200 off=-300", (False, False)),
    ],
)
def test_capacitors_switch_as_in_opendss(tmp_path, fields, text, on):
    control, on_at, off_at, phase = fields
    bank = Capacitor(
        "k",
        "b",
        (200.0,) * 3,
        on=False,
        control=control,
        on_setting=on_at,
        off_setting=off_at,
        sensing_section="m2",
        sensing_phase=phase,
        pt_ratio=60,
    )
    text = (
        f"{BANK}New Capacitor.k bus1=b kv=12.47 kvar=600 states=[0]\n"
        f"New CapControl.k capacitor=k element=Line.m2 ptratio=60 ctratio=1 {text}\n"
    )
    for moves, edit, expected in zip(((), MOVE[:1]), ("", MOVE[1]), on, strict=True):
        state = solve(replace(TOWN, capacitors=(bank,)), moves).figures.heaviest
        assert_alike(state, in_opendss(tmp_path, text + edit))
        assert state.capacitors[0].on == expected


@pytest.mark.parametrize(("phase", "on"), [("A", True), ("B", False)])
def test_a_voltage_override_reads_its_own_phase(tmp_path, phase, on):
    bank = Capacitor(
        "k",
        "b",
        (100.0,) * 3,
        on=False,
        control="kvar",
        on_setting=5000,
        off_setting=-5000,
        sensing_section="m2",
        pt_ratio=60,
        low_override_volts=112,
        override_phase=phase,
    )
    at_pt = in_opendss(tmp_path, BANK).pu("r")
    assert 120 * abs(at_pt[1]) < 112 < 120 * abs(at_pt[2])
    state = solve(replace(TOWN, capacitors=(bank,))).figures.heaviest
    assert state.capacitors[0].on == on


@pytest.mark.parametrize(
    ("on", "on_at", "off_at", "low", "high"),
    [
        pytest.param(False, 100, -5000, 90, 105, id="too high to close"),
        pytest.param(True, 6000, 5000, 130, 140, id="too low to open"),
    ],
)
def test_a_voltage_override_holds_a_capacitor_against_its_control(
    tmp_path, on, on_at, off_at, low, high
):
    free = Capacitor(
        "k",
        "b",
        (100.0,) * 3,
        on=on,
        control="kvar",
        on_setting=on_at,
        off_setting=off_at,
        sensing_section="m2",
        pt_ratio=60,
        override_phase="A",
    )
    assert solve(replace(TOWN, capacitors=(free,))).figures.heaviest.capacitors[0].on != on

    theirs = in_opendss(tmp_path, f"{BANK}New Capacitor.k bus1=b kv=12.47 kvar=300 states=[{on:d}]")
    assert 105 < 120 * abs(theirs.pu("r")[1]) < 130
    held = replace(free, low_override_volts=low, high_override_volts=high)
    state = solve(replace(TOWN, capacitors=(held,))).figures.heaviest
    assert (state.capacitors[0].on, state.capacitors[0].hunting) == (on, False)
    assert_alike(state, theirs)


def test_a_grounding_bank_carries_neutral_current_as_in_opendss(tmp_path):
    text = "New Transformer.x buses=[b x] conns=[wye delta] kvs=[12.47 .48] kvas=[3e3 3e3] xhl=5"
    ohm = 12.47**2 / 3
    bank = Load("x", "b", grounding_r_ohm=0.01 * ohm, grounding_x_ohm=0.05 * ohm)
    for moves, edit in ((), ""), (MOVE[:1], MOVE[1]):
        theirs = in_opendss(tmp_path, f"{BANK}{text} %loadloss=1\n{edit}")
        assert_alike(
            solve(replace(TOWN, loads=(*TOWN.loads, bank)), moves).figures.heaviest, theirs
        )


@pytest.mark.parametrize("connection", ["wye", "delta"])
def test_a_load_beyond_its_voltage_limits_draws_as_an_impedance_as_in_opendss(tmp_path, connection):
    pump = Load("pump", "b", ((200.0, 0, 0),), ((80.0, 0, 0),), connection, low_limit_pu=0.99)
    nodes, moved, kv = ("1", "2", 12.47 / 3**0.5) if connection == "wye" else ("1.2", "2.3", 12.47)
    # With Vlowpu at zero, OpenDSS's line from there to Vminpu is a constant impedance.
    text = (
        f"{BANK}New Load.pump bus1=b.{nodes} phases=1 conn={connection} kv={kv} kw=200 kvar=80 "
        "vminpu=.99 vlowpu=0 vmaxpu=2\n"
    )
    feeder = replace(TOWN, loads=(*TOWN.loads, pump))
    move = Move("load", "pump", "b", *(("A", "B") if connection == "wye" else ("AB", "BC")))
    for moves, edit in ((), ""), ((move,), f"Edit Load.pump bus1=b.{moved}"):
        assert_alike(solve(feeder, moves).figures.heaviest, in_opendss(tmp_path, text + edit))


def test_held_controls_leave_the_taps_as_found():
    held = replace(TOWN, regulators=(REGULATORS["single-phase"][0],), controls_act=False)
    assert solve(held).figures == solve(TOWN).figures


def test_a_tap_changer_in_the_source_holds_the_source_bus():
    source = replace(TOWN.source, voltage_pu=(0.98,) * 3)
    regulator = Regulator("ltc", ganged=True, set_volts=124)
    flow = solve(replace(TOWN, source=source, regulators=(regulator,)))
    # 117.6 V rises by 0.735 V a step, and the eighth is the first inside 123 to 125 V.
    assert flow.figures.heaviest.taps[0].position == 8
    assert flow.voltage_pu[0, 0] == pytest.approx([0.98 * 1.05] * 3)


def test_a_capacitor_that_undoes_its_own_cause_is_reported_as_hunting():
    bank = Capacitor(
        "k", "b", (400.0,) * 3, on=False, control="kvar", on_setting=500, off_setting=0
    )
    assert solve(replace(TOWN, capacitors=(bank,))).figures.heaviest.capacitors[0].hunting
    steady = replace(bank, off_setting=-600)
    assert not solve(replace(TOWN, capacitors=(steady,))).figures.heaviest.capacitors[0].hunting


def test_a_hunting_capacitor_is_held_so_that_a_slower_regulator_gets_its_turn(tmp_path):
    bank = Capacitor(
        "k", "b", (400.0,) * 3, on=False, control="kvar", on_setting=500, off_setting=0, delay_s=5
    )
    regulator, text = REGULATORS["single-phase"]
    feeder = replace(TOWN, capacitors=(bank,), regulators=(replace(regulator, delay_s=60),))
    state = solve(feeder).figures.heaviest
    (held,) = state.capacitors
    assert held.hunting
    theirs = in_opendss(
        tmp_path, f"{text}New Capacitor.k bus1=b kv=12.47 kvar=1200 states=[{held.on:d}]"
    )
    their_taps = [each.TapNumber() for each in theirs.dss.RegControls]
    assert any(their_taps)
    assert [tap.position for tap in state.taps] == their_taps


def test_one_move_sets_a_capacitor_hunting_and_another_does_not():
    feeder, best, second = hunting_feeder()
    states = [solve(feeder, moves).figures.heaviest for moves in ((), (second,), (best,))]
    assert [state.capacitors[0].hunting for state in states] == [False, False, True]
    assert states[0].loss_kw > states[1].loss_kw > states[2].loss_kw


def test_a_schedule_sets_the_state_in_each_period():
    loads = tuple(replace(each, kw=each.kw * 2, kvar=each.kvar * 2) for each in TOWN.loads)
    fixed = Capacitor("k", "b", (200.0,) * 3)
    bank = replace(fixed, control="schedule", on_in_periods=(True, False))
    both = replace(TOWN, periods=(Period("Day"), Period("Night")), loads=loads, capacitors=(bank,))
    day, night = solve(both).figures.periods
    assert day.loss_kw == pytest.approx(
        solve(replace(TOWN, capacitors=(fixed,))).figures.heaviest.loss_kw
    )
    assert night.loss_kw == pytest.approx(solve(TOWN).figures.heaviest.loss_kw)


@pytest.mark.parametrize("seed", range(25))
def test_a_plan_solves_as_the_feeder_that_it_makes(seed):
    feeder, rng = controlled_feeder(seed, 16, periods=2), random.Random(seed)
    free = [site for site in sites_of(feeder) if site.permutations()]
    chosen = [site for site in free if site.kind == "tap" or rng.random() < 0.3]
    moves = [site.move(rng.choice(site.permutations())) for site in chosen]
    planned, made = solve(feeder, moves), solve(apply_moves(feeder, moves))
    assert planned.current_amps == pytest.approx(made.current_amps, abs=1e-5)


def test_a_lateral_with_a_remote_sensing_point_is_locked_until_it_is_unlocked():
    feeder = replace(TOWN, regulators=(Regulator("g", "reg", "A", sensing_bus="c"),))
    tap = sites_of(feeder)[-1]
    assert tap.locked
    assert tap.lock_reason == "its lateral carries the sensing point of regulator g"
    assert not sites_of(unlocked(feeder, tap))[-1].locked
    # The PT follows its wire to B, so A's regulator can no longer satisfy it.
    after = solve(feeder, [Move("tap", "t1", "b", "A", "B")]).figures.heaviest
    assert after.taps[0].at_limit


def test_a_disconnected_site_draws_nothing():
    network = compile_feeder(TOWN)
    choices = choices_of(network, MOVE[:1])[None].repeat(2, axis=0)
    _, solution = solve_batch(network, choices, disconnected=np.array([0, 4]))
    without_p = solve(replace(TOWN, loads=TOWN.loads[1:]))
    without_far = solve(replace(TOWN, loads=TOWN.loads[:3]), MOVE[:1])
    for plan, flow in enumerate((without_p, without_far)):
        amps = solution.current[:, plan, 0, 0] * network.base_amps[0]
        assert amps == pytest.approx(flow.current_amps[0, 0])


def test_generation_moves_with_its_house():
    panels = Load("panels", "b", ((-200.0, 0, 0),), moves_with="p")
    feeder = replace(TOWN, loads=(*TOWN.loads, panels))
    assert solve(feeder, MOVE[:1]).figures.heaviest.phase_kw == (400, 500, 1000)
    assert apply_moves(feeder, MOVE[:1]).loads[-1].kw == ((0, 0, -200),)
    assert sites_of(feeder)[4].locked


def test_the_customers_voltage_is_the_lines_less_the_service_drop():
    far = replace(TOWN.loads[3], service_ratio=1.01, service_drop_pu_per_kva=1e-4)
    state = solve(replace(TOWN, loads=(*TOWN.loads[:3], far))).figures.heaviest
    drop_pu = 1e-4 * (400**2 + 160**2) ** 0.5
    assert state.min_customer_voltage_pu == pytest.approx(1.01 * state.min_voltage_pu - drop_pu)
    assert solve(TOWN).figures.heaviest.min_customer_voltage_pu is None


def test_current_unbalance_is_the_furthest_phase_from_the_mean():
    bare = replace(
        TOWN, conductors=(), sections=tuple(replace(s, conductor="") for s in TOWN.sections)
    )
    # 1,300, 500 and 300 kW at one power factor and one voltage.
    assert solve(bare).figures.heaviest.current_unbalance_pct == pytest.approx(100 * 600 / 700)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"regulators": (Regulator("g", "nowhere"),)}, 'unknown section "nowhere"'),
        ({"regulators": (Regulator("g", "t1"),)}, "section t1 has only A"),
        ({"regulators": (Regulator("g", "reg"), Regulator("h", "reg", "B"))}, "g already sets"),
        ({"regulators": (Regulator("g", "reg", "B", sensing_bus="c"),)}, "B is not there at bus c"),
        ({"capacitors": (Capacitor("k", "b", control="kvar"),)}, "needs different On at"),
        ({"loads": (*TOWN.loads, Load("pv", "c", moves_with="p"))}, "at another bus"),
    ],
)
def test_a_control_that_cannot_work_is_named(change, words):
    (problem,) = validate(replace(TOWN, **change))
    assert words in problem.cause


def test_controls_of_a_feeder_with_no_source_are_no_trouble_to_validate():
    feeder = replace(TOWN, source=Source("", 12.47), regulators=(Regulator("ltc"),))
    assert "no source bus is named" in [problem.cause for problem in validate(feeder)]
