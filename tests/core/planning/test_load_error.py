"""The draws of load error, beside true power flows of feeders whose loads are really changed."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import main
from core.flow import solve
from core.formats import files
from core.model import Move, Period, Settings
from core.planning.planner import plan
from tests.controlled import controlled_feeder
from tests.core.planning.by_hand import feeder_of, line, load
from tests.feeders import random_feeder
from tests.shared import ROOT

DRAWS = 400


def with_wrong_loads(feeder, held=()):
    """A period for each draw. Totals hold on each phase of the head, and of the loads `held`."""
    rng, sigma = np.random.default_rng(99), np.log(1 + 0.3**2) ** 0.5
    kw = np.array([each.kw[0] for each in feeder.loads])
    factor = rng.lognormal(0, sigma, (DRAWS, len(kw), 1)).repeat(3, axis=2)
    is_held = np.array([each.name in held for each in feeder.loads])
    for group in (is_held, ~is_held):
        drawn_kw = (factor * kw)[:, group].sum(axis=1, keepdims=True)
        factor[:, group] *= kw[group].sum(axis=0) / np.where(drawn_kw, drawn_kw, 1)

    def scaled(values, k):
        return tuple(map(tuple, (factor[:, k] * values[0]).tolist()))

    loads = (
        replace(x, kw=scaled(x.kw, k), kvar=scaled(x.kvar, k)) for k, x in enumerate(feeder.loads)
    )
    periods = tuple(Period(str(k), 1.0) for k in range(DRAWS))
    sections = tuple(replace(each, measured_amps=None) for each in feeder.sections)
    return replace(feeder, periods=periods, loads=tuple(loads), sections=sections)


def by_draw(feeder, moves, figure):
    return np.array([getattr(state, figure) for state in solve(feeder, moves).figures.periods])


def recommend(feeder, **settings):
    return plan(feeder, Settings(objective="recommended", time_limit_s=600, **settings))


@pytest.mark.parametrize(
    "feeder", [random_feeder(4, 40), controlled_feeder(2, 30)], ids=["", "act"]
)
def test_the_ranges_agree_with_true_power_flows(feeder):
    first, wrong = recommend(feeder, max_moves=3).plans[0], with_wrong_loads(feeder)
    unbalance_pct = by_draw(wrong, first.moves, "current_unbalance_pct")
    low_pct, high_pct = np.quantile(unbalance_pct, (0.1, 0.9))
    assert first.current_unbalance_range_pct == approx((low_pct, high_pct), abs=0.2 * high_pct)
    saving_kw = by_draw(wrong, (), "loss_kw") - by_draw(wrong, first.moves, "loss_kw")
    worth = feeder.periods[0].hours * 0.10 * 5
    low, high = np.quantile(worth * saving_kw - first.crew_cost, (0.1, 0.9))
    assert first.net_benefit_range == approx((low, high), abs=0.3 * (high - low))


def two_ways_to_balance():
    """Moving the mill to B leaves 3 %, and moving five sheds 1 %. Only the sheds' errors cancel."""
    sheds = [load(f"shed{k}", "a", (7, 0, 0)) for k in range(14)]
    others = [load("mill", "a", (32, 0, 0)), load("rest", "a", (0, 70, 100), True)]
    return feeder_of([line("main", "s", "a", km=0.1)], [*sheds, *others])


def test_a_target_is_met_only_where_four_draws_in_five_meet_it():
    feeder, mill = two_ways_to_balance(), Move("load", "mill", "a", "A", "B")
    assert recommend(feeder, target_unbalance_pct=7, load_error_pct=0).plans[0].moves == (mill,)
    wrong = with_wrong_loads(feeder)
    assert np.mean(by_draw(wrong, [mill], "current_unbalance_pct") <= 7) < 0.7
    study = recommend(feeder, target_unbalance_pct=7)
    assert np.mean(by_draw(wrong, study.plans[0].moves, "current_unbalance_pct") <= 7) > 0.8
    assert "Every target is met" in study.reasons[0]
    study = recommend(feeder, target_unbalance_pct=7, max_moves=1)
    assert "current unbalance stays under 7 % in only" in study.reasons[0]


def test_measured_amps_hold_the_total_below_their_point():
    feeder = two_ways_to_balance()
    spur = line("spur", "a", "m", "A", km=0.01, measured_amps=((32.0, 0.0, 0.0),))
    loads = tuple(replace(x, bus="m") if x.name == "mill" else x for x in feeder.loads)
    feeder = replace(feeder, sections=(*feeder.sections, spur), loads=loads)
    first = recommend(feeder, target_unbalance_pct=7).plans[0]
    assert [move.site for move in first.moves] == ["spur"]
    assert first.current_unbalance_range_pct == approx((2, 2), abs=0.05)


def test_the_same_input_gives_the_same_draws_and_another_seed_others():
    feeder = files.read("bus15").feeder
    ranges = [recommend(feeder, max_moves=1, seed=k).plans[0].net_benefit_range for k in (0, 0, 1)]
    assert ranges[0] == ranges[1] != ranges[2]


def test_metered_loads_are_not_wrong_and_the_hours_over_the_target_are_said(capsys):
    meters = ROOT / "feeders" / "synthetic-meters.csv.gz"
    options = "--objective", "recommended", "--max-moves", "2", "--target-unbalance", "20", "--json"
    assert main.main(["plan", "synthetic", "--meters", str(meters), *options]) == 0
    study = json.loads(capsys.readouterr().out)
    first = study["plans"][0]
    low_pct, high_pct = first["current_unbalance_range_pct"]
    assert high_pct - low_pct < 0.5
    assert first["hours_over_target"] >= 0
    assert ("above its target for" in study["reasons"][0]) == bool(first["hours_over_target"])
