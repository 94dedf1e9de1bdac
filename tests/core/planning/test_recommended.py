"""The recommendation against its rule, applied by plain loops to every plan."""

import itertools
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

from core.flow import compile_feeder, flow_of, solve
from core.flow.solver import dead_bands
from core.model import (
    Conductor,
    Feeder,
    InputError,
    Load,
    Move,
    Section,
    Settings,
    Source,
    sites_of,
)
from core.model.control import Control
from core.model.feeder import SEEN_BY_CREW
from core.planning.appraisal import evaluate
from core.planning.planner import plan
from core.planning.search import enumeration
from tests.controlled import controlled_feeder
from tests.feeders import random_feeder
from tests.published import feeder_named

BUS37 = feeder_named("bus37")


def recommend(feeder=BUS37, **settings):
    return plan(feeder, Settings(objective="recommended", time_limit_s=600, **settings))


def all_plans(feeder, most):
    sites = [site for site in sites_of(feeder) if not site.locked]
    for count in range(most + 1):
        for chosen in itertools.combinations(sites, count):
            yield from itertools.product(
                *([s.move(p) for p in s.permutations(False)] for s in chosen)
            )


def sure_kwh(figures):
    luck_kwh = sum(
        kw * state.hours for kw, state in zip(figures.luck_kw, figures.periods, strict=False)
    )
    return figures.energy_loss_kwh + max(0, luck_kwh)


def hunts(figures):
    return sum(c.hunting for state in figures.periods for c in (*state.taps, *state.capacitors))


@cache
def case(seed):
    rng = random.Random(seed)
    feeder = controlled_feeder(seed, 11, periods=1 + seed % 2)
    rating = rng.choice((200.0, 90.0, 60.0))
    feeder = replace(
        feeder, conductors=tuple(replace(c, rating_amps=rating) for c in feeder.conductors)
    )
    settings = {
        "max_moves": 2,
        "visit_cost": rng.choice((100, 500, 3000)),
        "target_unbalance_pct": rng.choice((2, 10, 30, 80)),
        "relay_neutral_amps": rng.choice((None, 30.0)),
    }
    network = compile_feeder(feeder)
    before = flow_of(network)
    floor_pu = np.minimum(np.nanmin(before.voltage_pu, axis=-1), 0.95)
    ceiling_pu = np.maximum(np.nanmax(before.voltage_pu, axis=-1), 1.05)
    base, harmless = before.figures, []
    for moves in all_plans(feeder, 2):
        flow = flow_of(network, moves)
        after = flow.figures
        if (
            sure_kwh(after) > base.energy_loss_kwh + 0.01
            or (flow.loading_pct > np.maximum(before.loading_pct, 100) + 1).any()
            or (np.nanmin(flow.voltage_pu, axis=-1) < floor_pu - 0.00625).any()
            or (np.nanmax(flow.voltage_pu, axis=-1) > ceiling_pu + 0.00625).any()
            or hunts(after) > hunts(base)
        ):
            continue
        short = max(0, after.worst("current_unbalance_pct") - settings["target_unbalance_pct"])
        if relay := settings["relay_neutral_amps"]:
            short += max(0, after.worst("watched_neutral_amps") - relay) / (0.05 * relay)
        harmless.append((short, 0.5 * sure_kwh(after) + settings["visit_cost"] * len(moves), moves))
    reach = 0
    if all(short > 0 for short, _, _ in harmless):
        reach = min(harmless, key=lambda each: each[0] + len(each[2]))[0] + 0.5
    return feeder, settings, min(cost for short, cost, _ in harmless if short <= reach)


@pytest.mark.parametrize("enumerates", [False, True], ids=["search alone", "as shipped"])
@pytest.mark.parametrize("seed", range(12))
def test_it_equals_enumeration_with_controls_acting(seed, enumerates, monkeypatch):
    if not enumerates:
        monkeypatch.setattr(enumeration, "WORK_FOR_PROOF", 0)
    feeder, settings, lowest_cost = case(seed)
    first = recommend(feeder, **settings).plans[0]
    assert 0.5 * sure_kwh(first.figures) + first.crew_cost == approx(lowest_cost, abs=0.05)
    assert first.proven_optimal == enumerates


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


def test_a_feeder_within_the_target_gets_only_visits_that_pay():
    # By the published optima, bus37's moves save 6.885, 3.036, 1.944 and 1.411 kW: 1,500 a kW.
    first = recommend(target_unbalance_pct=50, visit_cost=2500, max_moves=4).plans[0]
    assert (len(first.moves), first.saving_kw) == (3, approx(76.1357 - 64.2718, abs=1e-3))
    study = recommend(target_unbalance_pct=50, visit_cost=11_000)
    assert (study.plans[0].moves, study.plans[0].label) == ((), "No visit is worthwhile")
    assert study.reasons[0].startswith("Nothing here is worth a visit")
    assert "lower the net gain by $673" in study.reasons[1]  # 11,000 less 6.885 kW at 1,500


def test_the_target_comes_before_value():
    first = recommend(visit_cost=11_000).plans[0]
    assert first.net_benefit < 0 < first.saving_kw
    assert first.figures.worst("current_unbalance_pct") <= 10
    for move in first.moves:
        without = evaluate(BUS37, set(first.moves) - {move})
        assert without.figures.worst("current_unbalance_pct") > 10


def test_without_conductors_it_goes_by_balance_alone():
    bare = replace(BUS37, conductors=(), source=Source("1"))
    first = recommend(bare, max_moves=3, target_unbalance_pct=5).plans[0]
    figures = [
        (len(m), solve(bare, m).figures.heaviest.current_unbalance_pct) for m in all_plans(bare, 1)
    ]
    assert min(pct for _, pct in figures) > 5
    assert len(first.moves) == 2
    assert first.figures.heaviest.current_unbalance_pct < 5


def test_the_papers_plan_and_six_rotations_stand_beside_it():
    study = recommend(max_moves=3, allow_reversal=True)
    (balance,) = (each for each in study.plans if each.label == "Best balance")
    assert balance.figures.heaviest.unbalance_pct == approx(0.7326, abs=0.1)
    assert sorted(each.code for each in study.rotations) == [1, 2, 3, 4, 5, 6]


def test_another_objective_points_to_it_only_where_it_differs():
    assert "more net gain" in plan(BUS37, Settings(max_moves=2)).recommended_instead
    best_value = Settings(objective="cost", max_moves=2, target_unbalance_pct=50)
    assert plan(BUS37, best_value).recommended_instead == ""


def test_lowest_current_unbalance_equals_enumeration(monkeypatch):
    monkeypatch.setattr(enumeration, "WORK_FOR_PROOF", 0)
    feeder = controlled_feeder(3, 11, periods=2)
    network = compile_feeder(feeder)
    lowest = min(
        flow_of(network, m).figures.worst("current_unbalance_pct") for m in all_plans(feeder, 2)
    )
    first = plan(feeder, Settings(objective="current", max_moves=2)).plans[0]
    assert first.figures.worst("current_unbalance_pct") == approx(lowest)


def test_a_cancelled_search_does_not_say_that_nothing_is_worth_a_visit():
    control = Control()
    control.cancel()
    study = plan(BUS37, Settings(objective="recommended"), control)
    assert (study.plans[0].label, study.reasons) == ("No move found yet", ())
    assert study.plans[0].search_stopped == "cancelled"


def test_a_sure_site_is_preferred_for_about_the_same_gain():
    settings = {"max_moves": 3, "target_unbalance_pct": 50}
    study = recommend(**settings)
    best = study.plans[0]
    other = next(each for each in study.plans if each.label == "Alternative")
    assert other.saving_kw > 0.96 * best.saving_kw
    seen = {move.site for move in other.moves}
    loads = (replace(x, phase_status=SEEN_BY_CREW) if x.name in seen else x for x in BUS37.loads)
    study = recommend(replace(BUS37, loads=tuple(loads)), **settings)
    unsure = {move.site for move in study.plans[0].moves} - seen
    assert all(len(load.phases) == 3 for load in BUS37.loads if load.name in unsure)
    assert study.plans[0].saving_kw > 0.95 * best.saving_kw


def test_the_gain_left_by_wrong_records_agrees_with_spoiling_them_at_random():
    feeder = random_feeder(3, 30, laterals=False)
    first = recommend(feeder, max_moves=3, wrong_records_pct=20).plans[0]
    rng, network, savings_kw = random.Random(0), compile_feeder(feeder), []
    unsure = [site for site in network.sites if len(site.phases) < 3]
    for _ in range(300):
        wrong = [s.move(rng.choice(s.permutations(False))) for s in unsure if rng.random() < 0.2]
        made = [move for move in first.moves if move.site not in {each.site for each in wrong}]
        before, after = (
            flow_of(network, m).figures.heaviest.loss_kw for m in (wrong, wrong + made)
        )
        savings_kw.append(before - after)
    assert first.gain_kept_pct == approx(100 * np.mean(savings_kw) / first.saving_kw, abs=8)
    assert first.gain_kept_pct < 80


def test_finalists_are_ranked_again_on_the_whole_year():
    def year(plans):  # site 19's load is there only at the peak
        return [1000.0 - sum(1 if move.site == "19" else 100 for move in moves) for moves in plans]

    study = plan(BUS37, Settings(objective="loss", max_moves=1), yearly_loss_kwh=year)
    assert study.plans[0].moves[0].site != "19"
    assert (study.plans[0].yearly_saving_kwh, study.plans[0].saving_is_estimate) == (100, False)


@pytest.mark.parametrize(
    ("lock", "is_locked"),
    [
        ({"lock_underground": True}, lambda load: load.underground),
        ({"lock_three_phase": True}, lambda load: len(load.phases) == 3),
        ({"lock_above_customers": 4}, lambda load: load.customers > 4),
    ],
)
def test_sites_are_locked_by_kind(lock, is_locked):
    feeder = random_feeder(6, 15, laterals=False)
    loads = {x.name: replace(x, underground=k % 2 == 0) for k, x in enumerate(feeder.loads)}
    feeder = replace(feeder, loads=tuple(loads.values()))

    def moved(**settings):
        study = plan(feeder, Settings(objective="loss", max_moves=3, **settings))
        return [loads[move.site] for each in study.plans for move in each.moves]

    assert any(map(is_locked, moved()))
    assert not any(map(is_locked, moved(**lock)))
    site = next(s for s in sites_of(feeder) if is_locked(loads[s.name]) and s.permutations(False))
    with pytest.raises(InputError, match=r"locked site \(it "):
        plan(feeder, Settings(pinned=(site.move(site.permutations(False)[0]),), **lock))


def two_branches(rating_amps=None):
    """Bus x is far and low whatever is done. Moving m to B evens the head, and sinks bus y."""
    ohm = ((1.0, 0, 0), (0, 1.0, 0), (0, 0, 1.0))

    def load(name, bus, kw, locked=True):
        return Load(name, bus, (kw,), locked=locked)

    return Feeder(
        source=Source("s", 12.47),
        conductors=(Conductor("w", ohm, rating_amps=rating_amps),),
        sections=(
            Section("sx", "s", "x", "ABC", "w", 7000),
            Section("sy", "s", "y", "ABC", "w", 6000),
        ),
        loads=(
            load("far", "x", (800.0, 0, 800.0)),
            load("near", "y", (0, 400.0, 0)),
            load("head", "s", (300.0, 400.0, 0)),
            load("fixed", "s", (0, 0, 300.0)),
            load("m", "y", (300.0, 0, 0), locked=False),
        ),
    )


def test_a_worse_place_elsewhere_does_not_hide_a_harm():
    move = Move("load", "m", "y", "A", "B")
    # By V = 1 - R P / V: 700 kW through 6 ohm at 7.2 kV gives 0.911 pu, and 107 A.
    warnings = evaluate(two_branches(rating_amps=70.0), [move]).warnings
    assert "lowers the voltage at bus y to 0.911 pu" in warnings
    assert "loads section sy to 152 % of its rating" in warnings
    study = recommend(two_branches(), energy_price_per_kwh=0)
    assert move not in study.plans[0].moves
    assert study.plans[0].warnings[0].startswith("leaves the lowest voltage at 0.877 pu")


def test_a_locked_load_locks_the_one_that_it_moves_with():
    panels = Load("panels", "y", ((-5.0, 0, 0),), moves_with="m", customers=50)
    feeder = two_branches()
    for change, settings in ({"locked": True}, {}), ({}, {"lock_above_customers": 40}):
        both = replace(feeder, loads=(*feeder.loads, replace(panels, **change)))
        assert plan(both, Settings(**settings)).plans[0].moves == ()
    assert plan(replace(feeder, loads=(*feeder.loads, panels))).plans[0].moves


def test_the_reason_names_the_limit_on_moves_where_that_is_what_stops_it():
    assert "as the limit on moves allows" in recommend(max_moves=1).reasons[0]


def test_a_late_cancel_is_recorded_and_points_to_nothing():
    control = Control(lambda _, text: control.cancel() if "best plans" in text else None)
    study = plan(BUS37, Settings(max_moves=1), control)
    assert (study.stopped, study.recommended_instead) == ("cancelled", "")


def test_a_plan_that_collapses_in_part_of_the_year_drops_out():
    def year(plans):
        return [
            np.inf if any(m.site == "19" for m in moves) else 9.0 - len(moves) for moves in plans
        ]

    study = plan(BUS37, Settings(objective="loss", max_moves=1), yearly_loss_kwh=year)
    assert all(np.isfinite(each.net_benefit) for each in (*study.plans, *study.rotations))
    assert study.plans[0].moves[0].site != "19"
    study = plan(BUS37, Settings("loss", 1), yearly_loss_kwh=lambda plans: [np.inf] * len(plans))
    assert study.plans[0].saving_kw == approx(6.8847, abs=1e-3)
    assert "could not be judged on the whole year" in study.notes[-1]
