from dataclasses import replace
from functools import cache

import pytest

from core.flow import solve
from core.model import Load, Move, Settings, apply_moves
from core.orders import advice, fallbacks
from core.orders.order import Fallback
from tests.controlled import controlled_feeder
from tests.core.orders.crew import Wires, always_carrying_on, broken_promises
from tests.core.orders.village import (
    FARM,
    HOUSE,
    LANE,
    drafted,
    helpful_plan,
    on_one_line,
    random_moves,
    village,
)
from tests.core.planning.by_hand import feeder_of, line, load

SEEDS = range(12)


@cache
def case(seed, count=5):
    feeder, moves = helpful_plan(seed, count)
    return feeder, drafted(feeder, moves)


@pytest.mark.parametrize("seed", SEEDS)
def test_following_the_cards_keeps_the_promises(seed):
    broken, days = broken_promises(*case(seed))
    assert broken == [] and days >= 8


def test_the_promises_hold_on_a_plan_too_long_to_try_every_choice():
    feeder, order = case(0, 9)
    assert len(order.steps) > fallbacks.MOST_COMBINED + 1
    assert broken_promises(feeder, order)[0] == []
    assert 0 < len(order.steps[1].if_not_possible.leave_out) < len(order.steps) - 2


def test_past_the_limit_of_work_the_cards_say_stop_and_still_hold(monkeypatch):
    monkeypatch.setattr(fallbacks, "WORK_LIMIT", 0)
    feeder, moves = helpful_plan(0, 4)
    order = drafted(feeder, moves)
    assert order.steps[0].if_not_possible.leave_out == (2, 3, 4)
    assert "A wrong record can give more" in advice.promise_of(order)
    assert broken_promises(feeder, replace(order, wrong_record_amps=1e9))[0] == []


def test_a_crew_that_always_carried_on_would_break_them():
    broken = [broken_promises(f, always_carrying_on(order))[0] for f, order in map(case, SEEDS[:6])]
    assert {"neutral", "losses"} <= {promise for each in broken for *_, promise in each}


def test_the_cards_do_not_simply_say_stop():
    orders = [case(seed)[1] for seed in SEEDS]
    said = [
        advice.fallback_in_words(order, number, order.steps[number - 1].if_not_possible).split()[0]
        for order in orders
        for number in range(1, len(order.steps))
    ]
    assert said.count("stop") < len(said) * 2 / 3 and {"carry", "leave", "stop"} == set(said)
    assert sum(any(s.move.kind == "tap" for s in order.steps) for order in orders) >= 8


@pytest.mark.parametrize("seed", range(3))
def test_the_neutral_current_with_the_first_site_disconnected(seed):
    feeder, order = case(seed)
    first = order.steps[0]
    expected, _ = Wires(feeder).solve({}, off=first.move.site)
    assert first.disconnected_neutral_amps == pytest.approx(expected, abs=1e-3)


def test_a_card_in_the_phases_of_a_failed_tap_is_left_out():
    order = drafted(village(), [LANE, FARM, HOUSE], as_listed=True)
    assert order.steps[0].if_not_possible == order.steps[0].if_found_elsewhere == Fallback((2,))
    assert advice.if_it_fails(order, 1) == [
        ("If not possible, or found on another phase", "leave out step 2, and carry on with step 3")
    ]
    assert advice.left_out_after(order, 2) == "Leave this step out if step 1 failed."
    assert advice.left_out_after(order, 1) == ""


def test_a_swap_is_a_pair_whose_first_half_is_put_back():
    # 500, 400 and 450 kW. Either move alone gives a phase 600 kW or more; both give 450 on each.
    feeder, swap = on_one_line(rest=(250, 200, 450), p=("A", 250, "B"), q=("B", 200, "A"))
    order = drafted(feeder, swap, Settings(relay_neutral_amps=100))
    first, second = order.steps
    assert (first.paired_with, second.paired_with) == (2, 1)
    assert order.worse_after(1) == "losses and neutral current" and order.worse_after(2) == ""
    assert [notice.text for notice in first.notices[:2]] == [
        "A pair: this step helps only together with step 2.",
        "Do not end the day here: this step leaves the losses and neutral current higher than "
        "before the work.",
    ]
    assert first.if_not_possible == Fallback(leave_out=(2,))
    assert second.if_not_possible == Fallback(put_back=(1,))
    assert advice.in_brief(order, 1) == (
        "Stopping here leaves the feeder worse. A pair with step 2. If it fails: stop and call."
    )
    assert "If not possible: stop and call, to have step 1 put back." in advice.in_brief(order, 2)
    assert broken_promises(feeder, order)[0] == []


def test_steps_that_help_alone_are_no_pair_and_carry_on():
    feeder, moves = on_one_line(rest=(600, 100, 100), p=("A", 150, "B"), q=("A", 140, "C"))
    order = drafted(feeder, moves)
    assert [step.paired_with for step in order.steps] == [None, None]
    assert [advice.in_brief(order, number) for number in (1, 2)] == [
        "If it fails: carry on.",
        "If it fails: report it; no step follows.",
    ]


def test_no_step_is_put_back_for_losses_that_the_plan_itself_accepts():
    feeder, moves = on_one_line(rest=(250, 300, 240), p=("A", 50, "B"), q=("C", 60, "B"))
    order = drafted(feeder, moves)
    assert order.raises_losses_after(1) and order.steps[1].if_not_possible == Fallback()
    assert "no higher than the whole plan's" in advice.promise_of(order)


@pytest.mark.parametrize("seed", range(2))
def test_with_controls_acting_no_allowed_step_passes_the_highest(seed):
    feeder = controlled_feeder(seed)
    order = drafted(feeder, random_moves(feeder, 4, seed))
    allowed = 0
    for failed, card in enumerate(order.steps, 1):
        now = feeder
        for number, step in enumerate(order.steps, 1):
            if number != failed and number not in card.if_not_possible.leave_out:
                now = apply_moves(now, [step.move])
                amps = solve(now).figures.worst("watched_neutral_amps")
                assert amps <= order.highest_neutral_amps + 1e-3
                allowed += number > failed
    assert allowed and order.controls


def test_carrying_on_never_ends_with_a_higher_neutral_than_the_start_and_the_plan():
    """The line has 500, 100 and 300 kW, and the head 600, 700 and 600: a neutral of 14 A.

    Without p, q still lowers the line's losses, but leaves the head at 420, 880 and 600.
    """
    feeder, (q,) = on_one_line(rest=(320, 100, 300), q=("A", 180, "B"))
    at_head = Load("works", "1", ((100.0, 400.0, 300.0),)), Load("p", "1", ((0.0, 200.0, 0.0),))
    feeder = replace(feeder, loads=(*feeder.loads, *at_head))
    moves = [Move("load", "p", "1", "B", "A"), q]
    first, second = drafted(feeder, moves, Settings(relay_neutral_amps=1e3), as_listed=True).steps
    assert first.if_not_possible == Fallback(leave_out=(2,))
    assert second.if_not_possible == Fallback(put_back=(1,))


def test_a_later_step_is_left_out_for_its_neutral_with_the_site_disconnected():
    """With p left on C, dropping the mill gives 0, 700 and 1,200 kW: the highest of the day."""
    feeder, (p,) = on_one_line(rest=(0, 700, 1000), p=("C", 200, "A"))
    mill = Load("mill", "2", ((800.0, 0.0, 200.0),))
    feeder = replace(feeder, loads=(*feeder.loads, mill))
    moves = [p, Move("load", "mill", "2", "C", "B")]
    settings = Settings(allow_reversal=True, relay_neutral_amps=1e3)
    alone = solve(feeder, moves[1:]).figures.heaviest
    before = solve(feeder).figures.heaviest
    assert alone.neutral_amps < before.neutral_amps and alone.loss_kw < before.loss_kw
    order = drafted(feeder, moves, settings, as_listed=True)
    assert order.steps[0].if_not_possible == Fallback(leave_out=(2,))


def test_a_later_step_is_left_out_for_a_reclosers_setting_with_the_site_disconnected():
    """With p left on C, dropping the mill gives the recloser 0, 70 and 120 A: 104 A of neutral."""
    loads = [
        load("town", "a", (200, 0, 0), True),  # keeps the head's neutral higher than that all day
        load("rest", "b", (0, 70, 100), True),
        load("p", "b", (0, 0, 20)),
        load("mill", "b", (80, 0, 20), allow_reversal=True),
    ]
    moves = [Move("load", "p", "b", "C", "A"), Move("load", "mill", "b", "C", "B")]
    for relay_amps, leave_out in ((90.0, (2,)), (120.0, ())):
        branch = line("branch", "a", "b", km=0.1, device="recloser", relay_amps=relay_amps)
        feeder = feeder_of([line("main", "s", "a"), branch], loads)
        order = drafted(feeder, moves, Settings(relay_neutral_amps=1e3), as_listed=True)
        assert order.steps[0].if_not_possible.leave_out == leave_out


def test_a_reclosers_neutral_may_end_higher_only_well_under_its_setting():
    """Step 1 evens the head, and takes the recloser from 0 to 35 A until step 2 is made."""
    loads = [
        load("rest", "a", (60, 0, 40), True),
        load("beyond", "b", (20, 30, 40), True),
        load("p", "b", (20, 0, 0)),
        load("q", "b", (0, 10, 0)),
    ]
    moves = [Move("load", "p", "b", "A", "B"), Move("load", "q", "b", "B", "A")]
    for relay_amps, put_back in ((None, (1,)), (40.0, (1,)), (100.0, ())):
        branch = line("branch", "a", "b", km=0.1, device="recloser", relay_amps=relay_amps)
        feeder = feeder_of([line("main", "s", "a"), branch], loads)
        order = drafted(feeder, moves, Settings(relay_neutral_amps=1e3), as_listed=True)
        assert order.steps[1].if_not_possible.put_back == put_back
