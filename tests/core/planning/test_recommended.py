"""The recommendation's targets and value, and what stands beside it."""

import random
import warnings
from dataclasses import replace

import numpy as np
from pytest import approx

from core.flow import compile_feeder, flow_of, solve
from core.model import (
    Move,
    Settings,
    Source,
)
from core.model.control import Control
from core.model.feeder import SEEN_BY_CREW
from core.planning.appraisal import evaluate
from core.planning.planner import plan
from tests.core.planning.by_hand import KW_PER_AMP, feeder_of, line, load, two_branches
from tests.core.planning.test_best_safe_plan import all_plans
from tests.feeders import random_feeder
from tests.published import feeder_named

BUS37 = feeder_named("bus37")


# With these, bus37 is within every target but that of the current unbalance.
PLAIN = {
    "band_low_pu": 0.9,
    "outage_cost_per_kw": 0,
    "load_error_pct": 0,
    "relay_neutral_amps": 1e4,
}


def recommend(feeder=BUS37, **settings):
    return plan(feeder, Settings(objective="recommended", time_limit_s=600, **settings))


def test_a_feeder_within_the_target_gets_only_visits_that_pay():
    # By the published optima, bus37's moves save 6.885, 3.036, 1.944 and 1.411 kW: 1,500 a kW.
    first = recommend(**PLAIN, target_unbalance_pct=50, visit_cost=1800, max_moves=4).plans[0]
    assert (len(first.moves), first.saving_kw) == (3, approx(76.1357 - 64.2718, abs=1e-3))
    study = recommend(**PLAIN, target_unbalance_pct=50, visit_cost=11_000)
    assert (study.plans[0].moves, study.plans[0].label) == ((), "No visit is worthwhile")
    assert study.reasons[0].startswith("Nothing here is worth a visit")
    assert "lower the net gain by $673" in study.reasons[1]  # 11,000 less 6.885 kW at 1,500


def test_the_target_comes_before_value():
    first = recommend(**PLAIN, visit_cost=11_000).plans[0]
    assert first.net_benefit < 0 < first.saving_kw
    assert first.figures.worst("current_unbalance_pct") <= 10
    for move in first.moves:
        without = evaluate(BUS37, set(first.moves) - {move})
        assert without.figures.worst("current_unbalance_pct") > 10


def test_without_conductors_it_goes_by_balance_alone():
    bare = replace(BUS37, conductors=(), source=Source("1"))
    first = recommend(
        bare, max_moves=3, target_unbalance_pct=5, load_error_pct=0, outage_cost_per_kw=0
    ).plans[0]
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


def test_of_about_the_same_value_the_fewer_visits_are_taken():
    # The third move saves 2,916 and so pays, but adds under 5 % of the 17,796 that the three save.
    first = recommend(**PLAIN, target_unbalance_pct=50, visit_cost=2500, max_moves=4).plans[0]
    assert (len(first.moves), first.saving_kw) == (2, approx(76.1357 - 66.2154, abs=1e-3))


def at_one_bus(rest, *amps_on_a):
    loads = (load(f"d{k}", "a", (amps, 0, 0)) for k, amps in enumerate(amps_on_a))
    return feeder_of([line("main", "s", "a", km=0.1)], [load("rest", "a", rest, True), *loads])


def test_a_visit_that_does_not_pay_must_close_a_tenth_of_what_is_left():
    # 160, 70 and 70 A is 60 %, or 50 points over the target. Each ampere moved closes a point.
    first = recommend(at_one_bus((147, 70, 70), 10, 3), **PLAIN).plans[0]
    assert [move.site for move in first.moves] == ["d0"]  # 3 points is under a tenth of 40
    first = recommend(at_one_bus((145, 70, 70), 10, 5), **PLAIN).plans[0]
    assert len(first.moves) == 2
    assert recommend(at_one_bus((152, 70, 70), 4, 4), **PLAIN).plans[0].moves == ()


def test_higher_losses_are_a_cost_and_no_veto():
    """Evening the head takes a load off the only phase that the long line leaves light."""
    feeder = feeder_of(
        [line("long", "s", "a", km=3)],
        [
            load("near", "s", (120, 60, 90), True),
            load("far", "a", (0, 20, 20), True),
            load("shop", "a", (20, 0, 0)),
        ],
    )
    first = recommend(feeder, **PLAIN).plans[0]
    assert first.moves[0].new == "B"
    assert first.saving_kw == approx(-0.9 * (40**2 - 2 * 20**2) / 1000, rel=0.03)
    # At a hundred times the price those losses would pay for 216 visits.
    assert recommend(feeder, **PLAIN, energy_price_per_kwh=10).plans[0].moves == ()


def test_outages_are_priced_by_the_kw_interrupted():
    """Turning the mill evens the phases. Moving the shop does nearly as much, for far less load."""
    feeder = feeder_of(
        [line("main", "s", "a", km=5)],
        [
            load("rest", "a", (40, 20, 50), True),
            load("mill", "a", (80, 50, 50), allow_reversal=True),
            load("shop", "a", (10, 0, 0)),
        ],
    )
    settings = PLAIN | {"max_moves": 1, "target_unbalance_pct": 50}
    assert recommend(feeder, **settings).plans[0].moves[0].site == "mill"
    first = recommend(feeder, **settings | {"outage_cost_per_kw": 2}).plans[0]
    assert (first.moves[0].site, first.interrupted_kw) == ("shop", approx(10 * KW_PER_AMP))
    assert first.outage_cost == approx(144)
    assert first.net_benefit == approx(5 * first.yearly_saving - 500)


def test_a_target_is_not_met_at_any_price_in_outages():
    feeder = at_one_bus((100, 100, 70), 30)  # moving the 216 kW load to C evens it
    assert len(recommend(feeder, **PLAIN | {"outage_cost_per_kw": 20}).plans[0].moves) == 1
    assert recommend(feeder, **PLAIN | {"outage_cost_per_kw": 22}).plans[0].moves == ()


def test_a_met_target_is_not_wrecked_for_a_trifle_on_another():
    """The far end sags to 0.948 pu on A. Lifting it takes the head from 5 % to 40 %."""
    feeder = feeder_of(
        [line("long", "s", "a", km=12)],
        [
            load("near", "s", (0, 100, 100), True),
            load("far", "a", (60, 0, 0), True),
            load("farm", "a", (40, 0, 0)),
        ],
    )
    settings = PLAIN | {"energy_price_per_kwh": 0, "band_low_pu": 0.95}
    assert recommend(feeder, **settings).plans[0].moves == ()
    assert len(recommend(feeder, **settings, target_unbalance_pct=50).plans[0].moves) == 1


def test_visits_for_the_losses_alone_say_so():
    feeder = feeder_of(
        [line("long", "s", "a", km=3)],
        [
            load("near", "s", (300, 340, 320), True),
            load("far", "a", (20, 0, 0), True),
            load("farm", "a", (20, 0, 0)),
        ],
    )
    # 0.9 ohm at 40 A, and then at 20 A twice, for 3,000 hours: 2,160 kWh at nominal voltage.
    assert recommend(feeder, **PLAIN).reasons[0].startswith("1 visit saves 2,1")


def test_a_feeder_with_no_load_has_no_assumed_setting():
    feeder = feeder_of([line("main", "s", "a")], [load("idle", "a", (0, 0, 0))])
    with warnings.catch_warnings(action="error"):
        assert recommend(feeder).base.heaviest.points[0].relay_amps is None


def test_a_point_has_a_target_of_its_own():
    sections = [line("north", "s", "n", km=0.1), line("south", "s", "z", km=0.1)]
    loads = [load("n", "n", (50, 30, 40), True), load("z", "z", (140, 170, 160), True)]
    feeder = feeder_of(sections, [*loads, load("shop", "n", (10, 0, 0))])
    assert recommend(feeder, **PLAIN).plans[0].moves == ()
    sections[0] = replace(sections[0], target_unbalance_pct=20.0)
    first = recommend(replace(feeder, sections=tuple(sections)), **PLAIN).plans[0]
    north = first.figures.heaviest.points[1]
    assert (north.section, north.amps) == ("north", approx((50, 40, 40), abs=0.1))
    assert north.current_unbalance_pct == approx(100 * (50 / (130 / 3) - 1), abs=0.1)


def test_what_unbalance_costs_in_all_and_the_share_recovered():
    # In 0.03 ohm, 130, 70 and 100 A lose 54 W more than 100 A on each; 110, 90 and 100 lose 6.
    first = recommend(at_one_bus((110, 70, 100), 20), **PLAIN | {"target_unbalance_pct": 12}).plans[
        0
    ]
    assert first.unbalance_cost == approx(0.054 * 3000 * 0.10, rel=0.01)
    assert first.recovered_pct == approx(100 * 48 / 54, abs=1)


def test_the_search_runs_although_enumeration_has_used_up_its_time(monkeypatch):
    def too_slow(archive):
        archive.clock.stage(0, 0)
        assert archive.clock.is_up()

    monkeypatch.setattr("core.planning.searching.enumerate_plans", too_slow)
    first = recommend(**PLAIN, target_unbalance_pct=50, max_moves=2).plans[0]
    assert first.saving_kw == approx(76.1357 - 66.2154, abs=1e-3)


def test_cbc_running_out_of_time_is_said_and_changes_no_recommendation(monkeypatch):
    with_time = recommend(max_moves=4)
    monkeypatch.setattr("core.planning.planner.MOST_S_FOR_BALANCE", 0)
    study = recommend(max_moves=4)
    assert study.plans[0].moves == with_time.plans[0].moves
    assert any("best balance ran out of time" in note for note in study.notes)
    (balance,) = (each for each in study.plans if each.label == "Best balance")
    assert balance.gap_pct > 0.1
    assert balance.figures.heaviest.unbalance_pct == min(
        each.figures.heaviest.unbalance_pct for each in study.plans
    )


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


def test_a_worse_place_elsewhere_does_not_hide_a_harm():
    move = Move("load", "m", "y", "A", "B")
    # By V = 1 - R P / V: 700 kW through 6 ohm at 7.2 kV gives 0.911 pu, and 107 A.
    warnings = evaluate(two_branches(rating_amps=70.0), [move]).warnings
    assert "lowers the voltage at bus y to 0.911 pu" in warnings
    assert "loads section sy to 153 % of its rating" in warnings
    study = recommend(two_branches(), energy_price_per_kwh=0)
    assert move not in study.plans[0].moves
    assert study.plans[0].warnings[0].startswith("leaves the lowest voltage at 0.877 pu")


def test_the_reason_names_the_limit_on_moves_where_that_is_what_stops_it():
    assert "At the limit on moves, this is left: " in recommend(max_moves=1).reasons[0]
