"""Recommended orders on seeded feeders, carried out step by step in OpenDSS."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from core.flow import compile_feeder
from core.formats import files
from core.formats.orders.for_project import order_for
from core.model import Move, Settings
from core.planning.planner import plan
from tests.opendss import solved
from tests.protected import Branch, Model, Service, Tie, protected_feeder, referee

SEEDS = range(40)
SOLVERS_DIFFER_BY = 1.002


@cache
def carried_out(seed):
    model, settings = protected_feeder(seed), Settings(objective="recommended", time_limit_s=600)
    with TemporaryDirectory() as folder:
        master = Path(folder) / "feeder.dss"
        master.write_text(model.text())
        project = replace(files.read(master), settings=settings)
        first = plan(project.feeder, settings).plans[0]
        order = order_for(project, compile_feeder(project.feeder), first)
    moves = [step.move for step in order.steps]
    return model, moves, referee(model, moves)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_is_safe_all_the_way(seed):
    model, _, ruling = carried_out(seed)
    faults = [f"{tie} ends crossed" for tie, matches in ruling.ties_match.items() if not matches]
    for stage in ruling.stages:
        faults += [
            f"{stage.name}: {stage.neutral_amps[line]:.1f} A at {line}, which is set at {setting}"
            for line, setting in model.ground_amps.items()
            if stage.neutral_amps[line] > SOLVERS_DIFFER_BY * setting
        ]
        if stage.loading > SOLVERS_DIFFER_BY:
            faults.append(f"{stage.name}: {stage.most_loaded} is overloaded, {stage.loading:.1%}")
    assert not faults, "\n".join(faults)


def test_staying_at_home_is_no_way_out():
    visited = [seed for seed in SEEDS if carried_out(seed)[1]]
    assert len(visited) >= 30


def test_a_seeded_model_runs_in_opendss_with_its_switchgear(tmp_path):
    model = protected_feeder(1)
    (tmp_path / "feeder.dss").write_text(model.text())
    flow = solved(tmp_path / "feeder.dss", tolerance=1e-8, resets=False)
    for line, setting in model.ground_amps.items():
        assert 1.1 * abs(flow.amps(f"Line.{line}").sum()) == pytest.approx(setting, abs=0.01)


def test_the_referee_agrees_with_a_hand_calculation():
    """75 kW is 10 A. The spur has 20 A on A, and the other side of its loop has 10 A on A."""
    model = Model(
        branches={
            "head": Branch("sub", "a", (1, 2, 3), (1, 2, 3), 0.01),
            "fork": Branch("a", "f", (1, 2), (1, 2), 0.01, rating_amps=16),
            "spur": Branch("f", "s", (1,), (1,), 0.01),
            "other": Branch("a", "o", (1,), (1,), 0.01),
        },
        loads={"far": Service("s", (1,), 150, 1), "near": Service("o", (1,), 75, 1)},
        ties={"loop": Tie("s", "o", (1,)), "out": Tie("o", "neighbour", (1,))},
        ground_amps={"head": 33},
    )
    moves = [
        Move("tap", "fork", "a", "AB", "BC"),
        Move("tap", "spur", "f", "B", "C"),  # it was on A until its fork moved
        Move("tap", "other", "a", "A", "C"),
    ]
    ruling = referee(model, moves)
    apart = (20**2 + 10**2 - 20 * 10) ** 0.5
    assert [stage.neutral_amps["head"] for stage in ruling.stages] == pytest.approx(
        [30, 10, apart, 10, apart, 20, 30], rel=0.01
    )
    assert ruling.stages[-1].loading == pytest.approx(1, rel=0.01)  # the fork, as it was found
    assert ruling.ties_match == {"loop": True, "out": False}
    assert referee(model, moves[:2]).ties_match == {"loop": False, "out": True}
