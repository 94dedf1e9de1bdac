import cmath
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core.flow import compile_feeder, solve
from core.flow.wiring import choices_of
from core.model import (
    Capacitor,
    Conductor,
    Feeder,
    Load,
    NoSolutionError,
    Period,
    Section,
    Source,
    apply_moves,
    sites_of,
)
from tests.enumeration import read_batches
from tests.feeders import random_feeder

KV = 3**0.5  # 1,000 V to neutral
ONE_OHM = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def two_buses(*loads, capacitors=(), **section):
    return Feeder(
        source=Source("s", KV),
        conductors=(Conductor("c", ONE_OHM),),
        sections=(Section("line", "s", "b", "ABC", "c", 1000.0, **section),),
        loads=loads,
        capacitors=capacitors,
    )


def random_moves(feeder, rng):
    movable = [site for site in sites_of(feeder) if site.permutations() and rng.random() < 0.6]
    return [site.move(rng.choice(site.permutations())) for site in movable]


# 90 kW behind 1 ohm at 1,000 V. Constant power: V² - 1000 V + 90,000 = 0.
@pytest.mark.parametrize(
    ("model", "amps"), [("power", 100), ("current", 90), ("impedance", 1000 / (1 + 1000 / 90))]
)
def test_load_models_by_hand(model, amps):
    found = solve(two_buses(Load("x", "b", ((90, 0, 0),), model=model))).figures.heaviest
    assert found.head_amps == approx((amps, 0, 0))
    assert found.neutral_amps == approx(amps)
    assert found.loss_kw == approx(amps**2 / 1000)
    assert found.min_voltage_pu == approx(1 - amps / 1000)
    assert found.phase_kw == approx((90, 0, 0))


def test_a_delta_load_by_hand():
    load = Load("x", "b", ((0, 100, 0),), connection="delta", model="impedance")
    found = solve(two_buses(load)).figures.heaviest
    amps = 1000 * KV / (30 + 2)  # the load is 30 ohms across B and C
    assert found.head_amps == approx((0, amps, amps))
    assert found.neutral_amps == approx(0, abs=1e-9)
    assert found.phase_kw == approx((0, 50, 50))


def test_a_regulator_by_hand():
    load = Load("x", "b", ((100, 0, 0),), model="impedance")
    flow = solve(two_buses(load, ratio=(1.1, 1.0, 0.95)))
    assert flow.voltage_pu[0, 1] == approx([1.0, 1.0, 0.95])
    assert flow.current_amps[0, :, 0] == approx([110, 100])


def test_a_capacitor_by_hand():
    bank = Capacitor("k", "b", (100, 0, 0))
    flow = solve(two_buses(capacitors=(bank,)))
    assert flow.current_amps[0, 0, 0] == approx(1000 / (1 - 10j))
    assert solve(two_buses(capacitors=(replace(bank, on=False),))).figures.heaviest.loss_kw == 0


def test_voltage_unbalance_by_hand():
    found = solve(two_buses(Load("x", "b", ((90, 0, 0),)))).figures.heaviest
    assert found.voltage_unbalance_pct == approx(100 * 0.1 / 2.9)


def test_a_folded_transformer_keeps_its_losses():
    load = Load("x", "s", ((50, 0, 0),), service_r_ohm=0.4, core_loss_kw=0.25)
    found = solve(two_buses(load)).figures.heaviest
    assert found.loss_kw == approx(0.25 + 0.4 * 50**2 / 1000)
    assert found.head_amps[0] == approx(51.25)
    assert found.phase_kw == approx((50, 0, 0))


def test_unbalance_stays_meaningful_when_generation_cancels_the_load():
    loads = Load("x", "b", ((60, 0, 0),)), Load("sun", "b", ((0, -60, 0),))
    assert solve(two_buses(*loads)).figures.heaviest.unbalance_pct == approx(100)
    assert solve(two_buses()).figures.heaviest.unbalance_pct == 0


@pytest.mark.parametrize("seed", range(25))
def test_power_is_conserved(seed):
    feeder = random_feeder(seed, 30, periods=2, rich=True)
    plain = tuple(Conductor(c.name, c.r_ohm_per_km, c.x_ohm_per_km) for c in feeder.conductors)
    feeder = replace(feeder, conductors=plain)
    flow = solve(feeder)
    for t, state in enumerate(flow.figures.periods):
        used_kw = 0.0
        for load in feeder.loads:
            v = flow.phasor_pu[t, flow.tree.index[load.bus]]
            size = abs(v - np.roll(v, -1)) / 3**0.5 if load.connection == "delta" else abs(v)
            power = ("power", "current", "impedance").index(load.model)
            used_kw += sum(kw * size[k] ** power for k, kw in enumerate(load.kw[t]) if kw)
        volts = [cmath.rect(12470 / 3**0.5, math.radians(angle)) for angle in (0, -120, 120)]
        supplied_kw = (volts * flow.current_amps[t, 0].conj()).real.sum() / 1000
        assert supplied_kw == approx(used_kw + state.loss_kw, abs=1e-5)


@pytest.mark.parametrize("seed", range(15))
def test_a_batch_equals_rewiring_the_feeder_itself(seed):
    feeder, rng = random_feeder(seed, 16, periods=2, rich=True), random.Random(seed)
    network = compile_feeder(feeder)
    plans = [random_moves(feeder, rng) for _ in range(4)]
    (batch,) = read_batches(network, np.array([choices_of(network, moves) for moves in plans]))
    for k, moves in enumerate(plans):
        states = solve(apply_moves(feeder, moves)).figures.periods
        for name in ("loss_kw", "unbalance_pct", "min_voltage_pu", "watched_neutral_amps"):
            assert getattr(batch, name)[k] == approx([getattr(s, name) for s in states], abs=1e-6)


def test_row_order_and_direction_do_not_matter():
    feeder = random_feeder(3, 40, rich=True)
    turned = [replace(s, from_bus=s.to_bus, to_bus=s.from_bus) for s in reversed(feeder.sections)]
    other = solve(replace(feeder, sections=tuple(turned))).figures.heaviest
    assert other.loss_kw == approx(solve(feeder).figures.heaviest.loss_kw)


def test_a_chain_20000_deep_equals_one_long_line():
    sections = (Section(str(k), str(k), str(k + 1), "ABC", "c", 0.05) for k in range(20_000))
    feeder = Feeder(
        source=Source("0", KV),
        conductors=(Conductor("c", ONE_OHM),),
        sections=tuple(sections),
        loads=(Load("x", "20000", ((90, 0, 0),)),),
    )
    assert solve(feeder).figures.heaviest.loss_kw == approx(10)


def test_each_period_has_its_own_source_voltage():
    load = Load("x", "b", ((100, 0, 0),) * 2, ((0, 0, 0),) * 2)
    feeder = replace(two_buses(load), periods=(Period("Day", source_scale=1.1), Period("Night")))
    day, night = solve(feeder).figures.periods
    assert (day.head_amps[0], day.max_voltage_pu) == approx((100, 1.1))
    assert night.max_voltage_pu == approx(1)


def test_collapse_names_its_period():
    load = Load("x", "b", ((10, 0, 0), (400, 0, 0)), ((0, 0, 0),) * 2)
    feeder = replace(two_buses(load), periods=(Period("Night"), Period("Noon")))
    # No more than 250 kW can pass 1 ohm from 1,000 V.
    with pytest.raises(NoSolutionError, match=r'period "Noon".*solves at 60 %.*0\.60 pu'):
        solve(feeder)


def test_what_the_data_cannot_give_is_none():
    feeder = replace(two_buses(Load("x", "b", ((90, 0, 0),))), conductors=())
    found = solve(feeder).figures.heaviest
    assert (found.loss_kw, found.min_voltage_pu, found.head_amps[0]) == (None, None, approx(90))
    found = solve(replace(feeder, source=Source("s"))).figures.heaviest
    assert (found.head_amps, found.unbalance_pct) == (None, approx(400 / 3))
