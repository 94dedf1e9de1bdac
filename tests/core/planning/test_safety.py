"""Rule 1, a case at a time. In each, the plan of the best value is the unsafe one.

At 12.47 kV, 72 kW is 10 A. Loads have unity power factor, so the neutral current is the root of
half the sum of the squared differences between the phases.
"""

from dataclasses import replace

import pytest
from pytest import approx

import core
from core.model import (
    Feeder,
    InputError,
    Load,
    Move,
    NoPlanError,
    Period,
    Section,
    Settings,
    Source,
)
from core.orders import advice, signing
from core.planning.appraisal import evaluate
from core.planning.planner import plan
from core.planning.search import enumeration
from core.project import Project
from gui.analysis import Analysis, analyse
from tests.controlled import hunting_feeder
from tests.core.orders.village import drafted
from tests.core.planning.by_hand import KW_PER_AMP, feeder_of, line, load

NO_RELAY = 1e6


def settings_for(**changes):
    """Value alone decides, and each ampere saved pays."""
    usual = Settings(
        objective="recommended",
        visit_cost=1,
        outage_cost_per_kw=0,
        load_error_pct=0,
        target_unbalance_pct=1000,
        relay_neutral_amps=NO_RELAY,
        time_limit_s=600,
    )
    return replace(usual, **changes)


def moved(feeder, **changes):
    return {m.site: m.new for m in plan(feeder, settings_for(**changes)).plans[0].moves}


@pytest.fixture(params=["enumerated", "searched"], autouse=True)
def either_way(request, monkeypatch):
    if request.param == "searched":
        monkeypatch.setattr(enumeration, "WORK_FOR_PROOF", 0)


def swap():
    """120, 80 and 100 A, with a neutral of 35. Swapping p and q evens it; p alone gives 52 A."""
    return feeder_of(
        [line("main", "s", "a")],
        [
            load("rest", "a", (70, 50, 100), locked=True),
            load("p", "a", (50, 0, 0)),
            load("q", "a", (0, 30, 0)),
        ],
    )


def site_too_big_to_drop():
    """100, 70 and 130 A, with a neutral of 52. With the mill off it is 0, 70 and 100: 89 A."""
    return feeder_of(
        [line("main", "s", "a")],
        [
            load("rest", "a", (0, 70, 95), locked=True),
            load("mill", "a", (100, 0, 30), allow_reversal=True),
            load("barn", "a", (0, 0, 5)),
        ],
    )


def test_no_site_is_disconnected_past_a_ground_setting():
    assert moved(site_too_big_to_drop(), max_moves=1) == {"mill": "B"}
    assert moved(site_too_big_to_drop(), max_moves=1, relay_neutral_amps=80) == {"barn": "B"}


def test_no_step_ends_past_a_ground_setting():
    # With p off the neutral is 26 A, and with q off 62.
    assert moved(swap(), relay_neutral_amps=55) == {"p": "B", "q": "A"}
    assert moved(swap(), relay_neutral_amps=45) == {}


def test_a_longer_plan_is_found_for_the_sake_of_a_safe_order():
    """The barn alone gains nothing, but makes room to take the mill off."""
    feeder = feeder_of(
        [line("main", "s", "a"), line("stub", "s", "b", km=0.001)],
        [
            load("rest", "a", (0, 70, 100), locked=True),
            load("mill", "a", (100, 0, 30), allow_reversal=True),
            load("barn", "b", (0, 0, 20)),
        ],
    )
    assert moved(feeder, visit_cost=5).keys() == {"mill"}
    first = plan(feeder, settings_for(visit_cost=5, relay_neutral_amps=90)).plans[0]
    order = drafted(feeder, first.moves, settings_for(relay_neutral_amps=90))
    assert [step.move.site for step in order.steps] == ["barn", "mill"]
    assert first.neutral_on_the_way_amps < 90


def behind_a_recloser(relay_amps):
    """The head has 130, 70 and 100 A. The recloser has 40, 40 and 30: a neutral of 10."""
    return feeder_of(
        [
            line("main", "s", "a", km=8),
            line("branch", "a", "b", km=0.1, device="recloser", relay_amps=relay_amps),
        ],
        [
            load("rest", "a", (90, 30, 70), locked=True),
            load("beyond", "b", (20, 40, 30), locked=True),
            load("shop", "b", (20, 0, 0)),
        ],
    )


def test_a_reclosers_setting_holds_as_well_as_the_heads():
    # With the shop on B the recloser has 20, 60 and 30: 36 A.
    assert moved(behind_a_recloser(None)) == {"shop": "B"}
    assert moved(behind_a_recloser(30.0)) == {}


def test_a_neutral_that_is_past_its_setting_may_fall_but_not_rise():
    assert moved(behind_a_recloser(5.0)) == {}
    feeder = feeder_of(
        [line("main", "s", "a")],
        [load("rest", "a", (140, 60, 100), locked=True), load("shop", "a", (20, 0, 0))],
    )
    study = plan(feeder, settings_for(relay_neutral_amps=10))
    assert (study.plans[0].moves[0].new, study.plans[0].warnings) == ("B", ())
    assert any("already 88" in note for note in study.notes)  # 87 A at nominal voltage


def test_the_recommended_moves_are_listed_in_their_safe_order():
    """From 120, 80 and 100 A, q first gives 65 A, and p first no more than 53."""
    feeder = replace(swap(), loads=swap().loads[::-1])
    first = plan(feeder, settings_for(relay_neutral_amps=56)).plans[0]
    assert [move.site for move in first.moves] == ["p", "q"]
    assert first.steps == first.moves


def test_the_best_balance_beside_a_recommendation_warns_of_its_steps():
    study = plan(swap(), settings_for(relay_neutral_amps=40))
    (beside,) = (each for each in study.plans if each.label == "Best balance")
    assert "above its ground setting of 40 A" in beside.warnings[0]


def test_the_work_may_be_put_in_a_lighter_period():
    feeder = site_too_big_to_drop()
    loads = tuple(
        replace(x, kw=(x.kw[0], tuple(kw / 2 for kw in x.kw[0])), kvar=x.kvar * 2)
        for x in feeder.loads
    )
    feeder = replace(feeder, periods=(Period("Peak"), Period("Night")), loads=loads)
    assert moved(feeder, max_moves=1, relay_neutral_amps=80) == {"barn": "B"}
    settings = settings_for(max_moves=1, relay_neutral_amps=80, work_period="Night")
    first = plan(feeder, settings).plans[0]
    assert (first.moves[0].site, first.interrupted_kw) == ("mill", approx(65 * KW_PER_AMP))
    assert first.neutral_on_the_way_amps == approx(89 / 2, abs=0.5)
    order = drafted(feeder, first.moves, settings)
    assert "only at the load of the period Night" in order.notices[0].text
    assert (order.period, order.before.head_amps) == ("Night", approx((50, 35, 65), abs=0.5))
    assert f"in the Night period: {first.neutral_on_the_way_amps:.1f} A" in advice.peak_of(order)
    with pytest.raises(InputError, match='"Noon", but the feeder has only Peak and Night'):
        moved(feeder, work_period="Noon")


def test_a_medium_voltage_head_with_no_setting_is_given_one_and_says_so():
    study = plan(site_too_big_to_drop(), settings_for(max_moves=1, relay_neutral_amps=None))
    head = study.base.heaviest.points[0]
    assert (head.relay_amps, head.relay_is_assumed) == (approx(65, abs=1), True)
    assert study.plans[0].moves[0].site == "barn"
    assert any("66 A is assumed" in note for note in study.notes)
    street = replace(feeder_of([line("main", "s", "a", km=0.1)], []), source=Source("s", 0.4))
    street = replace(street, loads=(Load("house", "a", ((5.0, 0, 0),)),))
    assert core.figures(street).heaviest.points[0].relay_amps is None


def test_a_device_that_carries_the_whole_feeder_gives_the_head_its_setting():
    feeder = site_too_big_to_drop()
    breaker = replace(feeder.sections[0], device="breaker", relay_amps=200.0)
    head, _ = core.figures(replace(feeder, sections=(breaker,))).heaviest.points
    assert (head.relay_amps, head.relay_is_assumed) == (200, False)
    assert core.figures(behind_a_recloser(30.0)).heaviest.points[0].relay_is_assumed


def rated(feeder, section, rating_amps):
    sections = (
        replace(s, rating_amps=rating_amps) if s.name == section else s for s in feeder.sections
    )
    return replace(feeder, sections=tuple(sections))


def test_no_overload_appears_on_the_way():
    # p first puts 130 A on B, and q first 150 A on A.
    assert moved(rated(swap(), "main", 135.0)) == {"p": "B", "q": "A"}
    assert moved(rated(swap(), "main", 125.0)) == {}


def test_no_overload_appears_or_deepens_at_the_end():
    assert moved(rated(behind_a_recloser(None), "branch", 65.0)) == {"shop": "B"}
    for rating_amps in (55.0, 35.0):  # it has 40 A, and would have 60
        assert moved(rated(behind_a_recloser(None), "branch", rating_amps)).get("shop") != "B"


def looped(far="w", **tie):
    """A has 150 A, 60 of them on two laterals whose ends meet at an open tie."""
    return feeder_of(
        [
            line("main", "s", "a"),
            line("east", "a", "e", "A", 0.1),
            line("west", "a", "w", "A", 0.1),
            Section("tie", "e", far, "A", kind="switch", open=True, **tie),
        ],
        [
            load("rest", "a", (90, 60, 70), locked=True),
            load("e", "e", (35, 0, 0)),
            load("w", "w", (25, 0, 0)),
        ],
    )


def test_both_sides_of_an_open_point_move_together_or_neither():
    assert moved(looped(allow_crossed=True)) == {"east": "B", "west": "C"}
    assert moved(looped()) == {"east": "B", "west": "B"}
    assert moved(looped(), max_moves=1) == {}
    assert moved(looped(far="another feeder")) == {"west": "B"}


def test_a_switch_that_leads_nowhere_is_an_open_point():
    feeder = looped(far="nowhere")
    *lines, tie = feeder.sections
    assert moved(replace(feeder, sections=(*lines, replace(tie, open=False)))) == {"west": "B"}


def test_the_cards_never_leave_one_side_moved():
    moves = [Move("tap", "east", "a", "A", "B"), Move("tap", "west", "a", "A", "B")]
    first, second = drafted(looped(), moves, settings_for(), as_listed=True).steps
    assert first.if_not_possible.leave_out == (2,)
    assert second.if_not_possible.put_back == second.if_found_elsewhere.put_back == (1,)
    assert any("until step 2 is done" in notice.text for notice in first.notices)


def test_an_open_point_that_is_found_crossed_holds_up_no_other_move_and_may_be_mended():
    feeder = core.apply_moves(looped(), [Move("tap", "west", "a", "A", "B")])
    assert evaluate(feeder, [Move("tap", "east", "a", "A", "B")], settings_for()).warnings == ()
    assert moved(feeder).get("east") != "C"
    shed = load("shed", "a", (10, 0, 0))
    assert moved(replace(feeder, loads=(*feeder.loads, shed)), max_moves=1) == {"shed": "C"}


def test_a_pinned_move_with_no_safe_plan_is_refused_with_the_cause():
    pinned = (Move("tap", "east", "a", "A", "B"),)
    assert moved(looped(), pinned=pinned) == {"east": "B", "west": "B"}
    with pytest.raises(
        NoPlanError, match=r"No safe plan.* tie with phase B on one side and phase A"
    ):
        moved(looped(far="another feeder"), pinned=pinned)


def test_no_bus_is_raised_over_the_band():
    """Taking the shop off A lowers the losses, and lets the solar lift its bus to 1.063 pu."""
    feeder = feeder_of(
        [line("main", "s", "a", km=20), line("spur", "a", "b", "A", km=20, locked=True)],
        [
            load("rest", "a", (85, 0, 30), locked=True),
            load("sun", "b", (-70, 0, 0), locked=True),
            load("shop", "a", (20, 0, 0)),
        ],
    )
    feeder = replace(feeder, source=Source("s", 12.47, voltage_pu=(1.02,) * 3))
    # The panels themselves are left out of the band's target, so only the guard can stop it.
    sun = Section("stub", "b", "c", "A", "wire", 1.0, ratio=(0.97, 1, 1))
    loads = tuple(replace(x, bus="c") if x.name == "sun" else x for x in feeder.loads)
    feeder = replace(feeder, sections=(*feeder.sections, sun), loads=loads)
    assert core.figures(feeder).heaviest.max_voltage_pu < 1.05
    raised = evaluate(feeder, [Move("load", "shop", "a", "A", "B")], settings_for())
    assert 1.0563 < raised.figures.heaviest.max_voltage_pu < 1.07 and raised.saving_kw > 0
    assert moved(feeder) == {}
    assert moved(feeder, band_high_pu=1.1) == {"shop": "B"}


def test_no_control_is_set_hunting():
    feeder, best, second = hunting_feeder()
    assert evaluate(feeder, [best]).saving_kw > evaluate(feeder, [second]).saving_kw
    assert plan(feeder, settings_for()).plans[0].moves == (second,)


@pytest.mark.parametrize(
    ("feeder", "moves", "relay_amps", "said"),
    [
        (
            site_too_big_to_drop(),
            [Move("load", "mill", "a", "C", "B")],
            80,
            "takes the neutral at the head to 89.6 A while the site of step 1 is disconnected, "
            "above its ground setting of 80 A",
        ),
        (
            rated(swap(), "main", 125.0),
            [Move("load", "p", "a", "A", "B"), Move("load", "q", "a", "B", "A")],
            NO_RELAY,
            "loads section main to 106 % of its rating after step 1",
        ),
        (
            behind_a_recloser(30.0),
            [Move("load", "shop", "b", "A", "B")],
            NO_RELAY,
            "takes the neutral at recloser branch to 37.1 A, above its ground setting of 30 A",
        ),
        (
            looped(),
            [Move("tap", "east", "a", "A", "B")],
            NO_RELAY,
            "leaves open point tie with phase B on one side and phase A on the other: closing it "
            "would join two phases",
        ),
    ],
    ids=["site off", "overload", "recloser", "tie"],
)
def test_a_plan_made_by_hand_is_warned_of_alike_on_screen_and_paper(
    feeder, moves, relay_amps, said
):
    settings = Settings(relay_neutral_amps=relay_amps, allow_reversal=True)
    project = Project(feeder, settings, chosen=tuple(moves))
    screen = analyse(project, Analysis(Feeder(), settings)).plan.warnings
    paper = [each.text for each in signing.warnings_of(drafted(feeder, moves, settings))]
    assert said in screen and said in evaluate(feeder, moves, settings).warnings
    safety = [text for text in screen if "sequence" not in text]
    assert [f"This plan {text}." for text in safety] == [t for t in paper if "This plan" in t]
