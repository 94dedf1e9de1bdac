"""Plans for the public circuits, carried out in OpenDSS with its controls acting."""

import shutil

import numpy as np
import pytest

from core.formats import files
from core.formats.opendss import write_script
from core.model import Settings
from core.planning.appraisal import evaluate
from core.planning.planner import plan
from tests.opendss import CIRCUITS, copy_of, solved
from tests.shared import ROOT, needs_shared

TAP_STEP_PU = 0.00625
CONTROL_CASES = "cap-control-opposite", "remote-regulator"
# What the scripted baseline's five moves save, from `tests.benchmarks.opendss_baseline`.
BASELINE_KW = {
    "ieee13": 9.58,
    "ieee34": 2.24,
    "ieee37": 11.76,
    "epri_ckt7": 0.60,
    "epri_ckt24": 1.72,
    "ieee123": 3.33,
    "european_lv": 0.0325,
    "epri_ckt5": 3.16,
    "ieee8500": 41.15,
}


def carried_out(master, project, moves, folder):
    """OpenDSS's saving and its lowest and highest voltage, from the taps as found."""
    write_script(project, moves, folder / "plan.dss")
    before_kw = solved(master, tolerance=1e-7).loss_kw
    after = solved(master, tolerance=1e-7, commands=["solve", f'redirect "{folder / "plan.dss"}"'])
    kept = set(project.feeder.bus_names())
    circuit = after.dss.Circuit
    if project.feeder.source.three_wire:
        phasors = [after.pu(bus) for bus in kept & set(circuit.AllBusNames())]
        pu = [abs(v[a] - v[b]) / 3**0.5 for v in phasors for a, b in ((1, 2), (2, 3), (3, 1))]
    else:
        nodes = zip(circuit.AllNodeNames(), circuit.AllBusMagPu(), strict=True)
        pu = [v for node, v in nodes if node.partition(".")[0] in kept and v > 0.5]
    return before_kw - after.loss_kw, np.min(pu), np.max(pu)


def assert_differs_only_by_vminpu(master, first, saving_kw, folder):
    """It lifts customers across Vminpu, where OpenDSS changes their model and Rephase does not."""
    assert first.saving_kw == pytest.approx(saving_kw, abs=1)
    one_model = folder / "one-model.dss"
    one_model.write_text(f'Redirect "{master}"\nBatchEdit Load..* vminpu=0.5\n', encoding="utf-8")
    project = files.read(one_model)
    saving_kw, _, _ = carried_out(one_model, project, first.moves, folder)
    assert evaluate(project.feeder, first.moves).saving_kw == pytest.approx(saving_kw, rel=0.01)


def check(master, folder, name=""):
    project = files.read(master)
    firsts = {}
    for objective in ("loss", "recommended"):
        settings = Settings(objective=objective, time_limit_s=600)
        first = plan(project.feeder, settings).plans[0]
        saving_kw, lowest_pu, highest_pu = carried_out(master, project, first.moves, folder)
        if (name, objective) == ("epri_ckt5", "recommended"):
            assert_differs_only_by_vminpu(master, first, saving_kw, folder)
        else:
            assert first.saving_kw == pytest.approx(saving_kw, rel=0.1, abs=1e-3)
        assert first.figures.heaviest.min_voltage_pu == pytest.approx(lowest_pu, abs=TAP_STEP_PU)
        assert first.figures.heaviest.max_voltage_pu == pytest.approx(highest_pu, abs=TAP_STEP_PU)
        assert saving_kw > -1e-3
        firsts[objective] = first, saving_kw
    assert firsts["loss"][1] >= 0.9 * BASELINE_KW.get(name, 0) - 1e-3
    return firsts["recommended"]


@pytest.mark.parametrize("name", CONTROL_CASES)
def test_the_control_cases(name, tmp_path):
    master = shutil.copy(ROOT / "tests" / "cases" / "faults" / "opendss" / f"{name}.dss", tmp_path)
    first, _ = check(master, tmp_path)
    assert "t1" not in [move.site for move in first.moves if move.kind == "tap"]


@needs_shared
@pytest.mark.parametrize("name", CIRCUITS)
def test_the_public_circuits(name, tmp_path):
    first, saving_kw = check(copy_of(name, tmp_path), tmp_path, name)
    assert first.figures.heaviest.current_unbalance_pct <= 10
    if name == "european_lv":
        assert len(first.moves) <= 3
    elif name == "epri_ckt5":  # its visits are for the customers' voltage
        assert first.figures.heaviest.min_customer_voltage_pu >= 0.95
    else:
        assert saving_kw * 3000 * 0.10 * 5 > first.crew_cost
    assert name != "ieee8500" or saving_kw >= 35
