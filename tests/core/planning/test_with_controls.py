"""Searching and comparing plans where regulators and capacitors act."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core.flow import compile_feeder, flow_of, solve
from core.flow.results import ControlState
from core.flow.solver import dead_bands
from core.flow.sweep import Solution
from core.model import (
    Settings,
)
from core.planning.appraisal import evaluate
from core.planning.archive import capacitor_states
from core.planning.planner import plan
from core.planning.search import enumeration
from tests.controlled import controlled_feeder
from tests.core.planning.test_best_safe_plan import all_plans


@pytest.mark.parametrize("seed", [1, 5, 6, 11])
def test_like_for_like_losses_do_not_depend_on_where_a_regulator_stops(seed):
    feeder = controlled_feeder(seed, 14)
    moves = plan(feeder, Settings(objective="loss", max_moves=1)).plans[0].moves
    before, after = solve(feeder), solve(feeder, moves).figures
    # Regulators with next to no band or step, set to the volts that the real ones sense as found.
    network = compile_feeder(feeder)
    volts = dead_bands(network).found_volts[0]
    ideal = tuple(
        replace(
            unit,
            name=f"u{k}",
            set_volts=v,
            band_volts=0.02,
            tap_step_pct=0.01,
            lowest_tap=-1000,
            highest_tap=1000,
        )
        for k, (unit, v) in enumerate(zip(network.tap_changers.units, volts, strict=True))
    )
    even_kw = solve(replace(feeder, regulators=ideal), moves).figures.heaviest.loss_kw
    error_kw = after.heaviest.loss_kw + after.luck_kw[0] - even_kw
    assert abs(error_kw) < 0.1 * abs(after.luck_kw[0])
    low_kw, high_kw = evaluate(feeder, moves).saving_range_kw
    assert low_kw < before.figures.heaviest.loss_kw - even_kw < high_kw


def test_different_sets_of_capacitors_are_told_apart():
    # The cubes of 3, 4 and 5 add up to that of 6.
    on = np.array([[[0, 0, 1, 1, 1, 0]], [[0, 0, 0, 0, 0, 1]], [[0, 0, 0, 0, 0, 1]]], bool)
    nothing = np.zeros((3, 1, 0))
    state = ControlState(nothing, nothing, nothing, on, on)
    first, second, third = capacitor_states(Solution(None, None, np.ones((3, 1), bool), state))
    assert first != second == third


def test_lowest_current_unbalance_equals_enumeration(monkeypatch):
    monkeypatch.setattr(enumeration, "WORK_FOR_PROOF", 0)
    feeder = controlled_feeder(3, 11, periods=2)
    network = compile_feeder(feeder)
    lowest = min(
        flow_of(network, m).figures.worst("current_unbalance_pct") for m in all_plans(feeder, 2)
    )
    first = plan(feeder, Settings(objective="current", max_moves=2)).plans[0]
    assert first.figures.worst("current_unbalance_pct") == approx(lowest)
