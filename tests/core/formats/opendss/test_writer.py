"""Seeded random feeders, written as models: the sweep against the engine, moves and all."""

import random
from dataclasses import replace

import numpy as np
import pytest

from core.flow import solve
from core.formats.opendss import check_plans, import_model, write_model, write_script
from core.model import Bus, Capacitor, Feeder, InputError, Load, Section, Source, sites_of
from core.project import Project
from tests.feeders import random_feeder
from tests.opendss import solved


def random_moves(feeder, seed, count=6):
    rng = random.Random(seed)
    sites = [site for site in sites_of(feeder) if site.permutations()]
    return [s.move(rng.choice(s.permutations())) for s in rng.sample(sites, min(count, len(sites)))]


def diagonal(a, b, c):
    return (a, 0.0, 0.0), (0.0, b, 0.0), (0.0, 0.0, c)


def assert_same(flow, theirs, rel=1e-4, period=None):
    period = flow.figures.heaviest_period if period is None else period
    state = flow.figures.periods[period]
    assert state.loss_kw == pytest.approx(theirs.loss_kw, rel=rel)
    sources = [f"Vsource.{name}" for name in theirs.dss.Vsources.AllNames()]
    assert state.head_amps == pytest.approx(abs(theirs.amps(*sources)), rel=rel, abs=1e-3)
    for bus, phasors in zip(flow.tree.buses, flow.phasor_pu[period], strict=True):
        # Below a moved tap node numbers are no longer phases, but each phasor must be there.
        found = np.array(list(theirs.pu(bus).values()))
        present = phasors[np.isfinite(phasors)]
        assert len(found) == len(present)
        assert np.abs(found - present[:, None]).min(axis=1).max() < rel


@pytest.mark.parametrize("seed", range(30))
def test_the_sweep_matches_opendss_before_and_after_a_script(seed, tmp_path):
    feeder = random_feeder(seed, 8 + 2 * seed, rich=seed > 4)
    model, script = tmp_path / "model.dss", tmp_path / "plan.dss"
    write_model(feeder, model)
    assert_same(solve(feeder), solved(model, tolerance=1e-9))
    moves = random_moves(feeder, seed, 4 + seed)
    write_script(Project(feeder), moves, script)
    assert_same(solve(feeder, moves), solved(model, script, tolerance=1e-9))


@pytest.mark.parametrize("scales", [(1, 1, 1), (1.03, 1.03, 1.03), (0.97, 1.02, 1.04)])
@pytest.mark.parametrize("voltage_pu", [(1.01, 1.01, 1.01), (1.03, 1.0, 1.01)])
def test_each_period_is_an_hour_of_a_yearly_run(tmp_path, scales, voltage_pu):
    feeder = random_feeder(3, 20, periods=3, rich=True)
    periods = (replace(p, source_scale=s) for p, s in zip(feeder.periods, scales, strict=True))
    source = replace(feeder.source, voltage_pu=voltage_pu)
    feeder = replace(feeder, periods=tuple(periods), source=source)
    write_model(feeder, tmp_path / "model.dss")
    (check,) = check_plans(Project(feeder), [])
    assert check.opendss.loss_kw == pytest.approx(check.ours.loss_kw, rel=1e-4)
    for period in range(3):
        commands = [f"set mode=yearly number=1 stepsize=1h hour={period}"]
        theirs = solved(tmp_path / "model.dss", tolerance=1e-9, commands=commands)
        assert_same(solve(feeder), theirs, period=period)


def equipped():
    """What random feeders lack: transformers, services, an open delta and a source impedance."""
    feeder = random_feeder(7, 12, rich=True)
    mutual = (2.0, 0.5, 0.5), (0.5, 2.0, 0.5), (0.5, 0.5, 2.0)
    small = diagonal(0.02, 0.02, 0.02)
    service = {"service_r_ohm": 9.0, "service_x_ohm": 20.0, "core_loss_kw": 0.3}
    sections = (
        Section("step", "1", "low", kind="transformer", kv=4.16, r_ohm=small, x_ohm=small),
        Section("boost", "1", "v", ratio=(1.05, 1, 1.03), common_phase="B", core_loss_kw=2),
        Section("shut", "low", "s", kind="switch"),
        Section("fuse", "s", "t", kind="switch", r_ohm=diagonal(0.01, 0.3, 0.1)),
        Section("tie", "low", "v", kind="switch", open=True),
    )
    loads = (
        Load("pole", "1", ((0, 70, 0),), ((0, 20, 0),), magnetizing_kvar=1.0, **service),
        Load("bank", "v", ((60, 30, 0),), ((9, 9, 0),), "delta", "current", **service),
        Load("cvr", "t", ((90,) * 3,), ((30,) * 3,), "wye", "exponential", kw_exponent=0.8),
    )
    return replace(
        feeder,
        source=Source("0", 12.47, (1.02,) * 3, r_ohm=diagonal(0.3, 0.3, 0.3), x_ohm=mutual),
        buses=(Bus("1", 3.5, -2.0),),
        sections=feeder.sections + sections,
        loads=feeder.loads + loads,
        capacitors=(
            Capacitor("d", "v", (40, 40, -25), "delta"),
            Capacitor("x", "1", (9, 9, 9), on=False),
        ),
    )


def test_transformers_services_and_a_weak_source_survive_the_round_trip(tmp_path):
    feeder = equipped()
    write_model(feeder, tmp_path / "model.dss")
    flow = solve(feeder)
    assert_same(flow, solved(tmp_path / "model.dss", tolerance=1e-9), rel=1e-3)
    project = import_model(tmp_path / "model.dss")
    assert project.origin.warnings == ()
    again = solve(project.feeder).figures.heaviest
    assert again.loss_kw == pytest.approx(flow.figures.heaviest.loss_kw, rel=1e-3)
    assert Bus("1", 3.5, -2.0) in project.feeder.buses


def test_a_feeder_with_no_model_is_checked_behind_an_uneven_source():
    source = Source("0", 12.47, (1.03, 1.0, 1.01), (0, -119, 121), *[diagonal(0.5, 0.9, 0.7)] * 2)
    feeder = replace(random_feeder(2, 15), source=source)
    checks = check_plans(Project(feeder), [random_moves(feeder, 2)])
    assert len(checks) == 2 and checks[0].ours.loss_kw != checks[1].ours.loss_kw
    for check in checks:
        assert check.opendss.loss_kw == pytest.approx(check.ours.loss_kw, rel=1e-4)
        assert check.opendss.head_amps == pytest.approx(check.ours.head_amps, rel=1e-4)


def test_names_stay_names(tmp_path):
    buses = ["Elm St. 4", "elm st. 4", "Żółć", "a\nDOScmd del", 'x" kw=9 !']
    feeder = Feeder(
        name="north\nClear",
        notes="one\rClear",
        source=Source("source bus", 11),
        sections=tuple(Section(bus, "source bus", bus) for bus in buses),
        loads=tuple(Load(bus, bus, ((10, 0, 0),)) for bus in buses),
    )
    write_model(feeder, tmp_path / "model.dss")
    write_script(Project(feeder), random_moves(feeder, 1), tmp_path / "plan.dss")
    theirs = solved(tmp_path / "model.dss", tmp_path / "plan.dss")
    assert theirs.dss.Circuit.NumBuses() == 6
    assert theirs.dss.Circuit.TotalPower()[0] == pytest.approx(-50, rel=1e-3)
    assert abs(theirs.amps("Vsource.source")[0]) < 1e-3


def test_a_feeder_with_no_voltage_is_refused(tmp_path):
    with pytest.raises(InputError, match="kV"):
        write_model(Feeder(source=Source("1")), tmp_path / "model.dss")
