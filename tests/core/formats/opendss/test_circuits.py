"""The nine public circuits, against the engine run directly and the values in their README."""

import numpy as np
import pytest

from core.flow import solve
from core.formats.opendss import import_model, write_model, write_script
from core.model import Settings
from core.planning.planner import plan
from tests.opendss import CIRCUITS, copy_of, solved
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared

# Losses in kW; the elements that carry the head's current, and their terminal there.
REFERENCE = {
    "ieee13": (112.39, ["Transformer.sub"], 2),
    "ieee34": (273.51, ["Transformer.subxf"], 2),
    "ieee37": (152.34, ["Transformer.subxf"], 2),
    "ieee123": (95.98, ["Vsource.source"], 1),
    "european_lv": (0.8803, ["Transformer.tr1"], 2),
    "epri_ckt7": (230.27, ["Transformer.sub1", "Transformer.sub2", "Transformer.sub3"], 2),
    "epri_ckt5": (266.02, ["Transformer.mdv_sub_1"], 2),
    "ieee8500": (1274.38, ["Transformer.hvmv_sub"], 2),
    "epri_ckt24": (1006.6, ["Transformer.subxfmr"], 2),
}
# The controls settle at the model's own tolerance, and are then held for a finer solution.
FINELY = ["solve", "set controlmode=off tolerance=1e-8"]
# Rephase's head currents have the substation's core loss in them, and these do not.
HEAD_WITHIN = 0.005
BASELINE_KW = {
    "ieee13": 103.87,
    "ieee123": 92.63,
    "european_lv": 0.8478,
    "epri_ckt5": 262.86,
    "ieee8500": 1233.23,
}


@pytest.fixture(scope="module")
def circuit(tmp_path_factory):
    """`circuit(name)` is its project, imported where it lies, and the master of a copy."""
    folder, found = tmp_path_factory.mktemp("circuits"), {}

    def get(name):
        if name not in found:
            home = SHARED / "circuits" / name
            before = sorted(home.rglob("*"))
            found[name] = import_model(home / CIRCUITS[name]), copy_of(name, folder)
            assert sorted(home.rglob("*")) == before
        return found[name]

    return get


@pytest.mark.parametrize("name", CIRCUITS)
def test_losses_head_currents_and_voltages_match_opendss(circuit, name):
    project, master = circuit(name)
    assert not project.feeder.controls_not_followed  # or each plan would wait for a check
    loss_kw, head, terminal = REFERENCE[name]
    flow, theirs = solve(project.feeder), solved(master, commands=FINELY)
    state = flow.figures.heaviest
    assert theirs.loss_kw == pytest.approx(loss_kw, rel=1e-3)  # published with a coarser tolerance
    assert state.loss_kw == pytest.approx(theirs.loss_kw, rel=1e-4)
    assert state.head_amps == pytest.approx(
        abs(theirs.amps(*head, terminal=terminal)), rel=HEAD_WITHIN
    )

    checked = 0
    for bus, ours in zip(flow.tree.buses, flow.voltage_pu[0], strict=True):
        if not bus.endswith("(grid side)"):
            pu = theirs.pu(bus.partition(".")[0])
            if project.feeder.source.three_wire:
                pu = {k: (pu[k] - pu[k % 3 + 1]) / 3**0.5 for k in pu}
            for phase in np.flatnonzero(np.isfinite(ours)):
                assert ours[phase] == pytest.approx(abs(pu[phase + 1]), abs=0.0002), bus
                checked += 1
    assert checked >= len(flow.tree.buses)
    assert not any("disagree" in warning for warning in project.origin.warnings)


@pytest.mark.parametrize("name", CIRCUITS)
def test_an_imported_feeder_exports_as_a_model_with_the_same_losses(circuit, name, tmp_path):
    write_model(circuit(name)[0].feeder, tmp_path / "model.dss")
    assert solved(tmp_path / "model.dss").loss_kw == pytest.approx(REFERENCE[name][0], rel=0.01)


def test_five_moves_save_more_than_the_baseline(circuit, tmp_path):
    shares = {}
    for name, baseline_kw in BASELINE_KW.items():
        project, master = circuit(name)
        best = plan(project.feeder, Settings(objective="loss", time_limit_s=300)).plans[0]
        write_script(project, best.moves, tmp_path / "plan.dss")
        before_kw, after_kw = solved(master).loss_kw, solved(master, tmp_path / "plan.dss").loss_kw
        shares[name] = (before_kw - after_kw) / (before_kw - baseline_kw)
    assert min(shares.values()) >= 0.9, shares
    assert sum(shares.values()) / len(shares) > 1, shares


def test_the_loop_of_ckt24_is_named_and_its_other_feeders_are_locked(circuit):
    project, _ = circuit("epri_ckt24")
    (loop,) = (warning for warning in project.origin.warnings if "loop" in warning)
    assert "Transformer.step_05410_G2001TI7700_2" in loop  # at bus N274450
    assert [load.name for load in project.feeder.loads if load.locked] == ["other_feeders"]
    assert any("--head Line.fdr_05410" in warning for warning in project.origin.warnings)


def test_a_head_leaves_out_the_other_feeders_of_ckt7(circuit):
    whole, master = circuit("epri_ckt7")
    assert any("--head Line.333" in warning for warning in whole.origin.warnings)
    project = import_model(master, head="LINE.333")
    amps = solve(project.feeder).figures.heaviest.head_amps
    assert amps == pytest.approx(abs(solved(master).amps("Line.333")), rel=1e-3)
    assert project.origin.warnings == ()
