from dataclasses import replace
from unittest.mock import patch

import pytest

from core.flow import compile_feeder, solve
from core.formats.project_file import parse_project, project_bytes
from core.model import Bus, Load, Move, Regulator, Section, Settings, Source, apply_moves, sites_of
from core.orders import advice, signing, wording
from core.orders.drafting import draft_order
from core.orders.order import ControlChange, Letterhead
from core.planning.appraisal import evaluate
from core.project import Project
from tests.core.orders import elm
from tests.core.orders.village import (
    FARM,
    HOUSE,
    LANE,
    MILL,
    MILL_SWAP,
    PUMP,
    ROOF,
    SPUR,
    drafted,
    mixed_feeder,
    on_one_line,
    random_moves,
    village,
    with_load,
)
from tests.feeders import random_feeder


def only_step(move, feeder=None, settings=None):
    return drafted(feeder or village(), [move], settings).steps[0]


def said(holder, urgent=None):
    return " ".join(n.text for n in holder.notices if urgent in (None, n.urgent))


@pytest.mark.parametrize(
    ("move", "words"),
    [
        (HOUSE, "Bus 2: move the 126 kW load house from phase A to phase B"),
        (ROOF, "Bus 7: move the 40 kW generator roof from phase C to phase A"),
        (
            SPUR,
            "Bus 5: move the single-phase tap spur (the lateral to bus 6) from phase B to phase A",
        ),
        (
            MILL_SWAP,
            "Bus 3: at the 600 kW three-phase load mill, swap the leads on phases A and B; "
            "the lead on phase C stays",
        ),
        (
            MILL,
            "Bus 3: at the 600 kW three-phase load mill, move the lead on phase A to phase B, "
            "the lead on phase B to phase C and the lead on phase C to phase A",
        ),
        (
            Move("load", "pump", "7", "A", "C"),
            "Bus 7: at the 80 kW line-to-line load pump, move the lead on phase A to phase C; "
            "the lead on phase B stays",
        ),
    ],
)
def test_instructions(move, words):
    assert only_step(move).instruction == words


def test_a_load_named_after_its_bus_is_not_named_twice():
    step = only_step(replace(HOUSE, site="2"), with_load(village(), "house", name="2"))
    assert step.instruction == "Bus 2: move the 126 kW load from phase A to phase B"


def test_a_name_cannot_turn_the_rest_of_an_instruction_round():
    name = "x\u202e\nשלום"
    step = only_step(replace(HOUSE, site=name), with_load(village(), "house", name=name))
    assert step.instruction.endswith("load \u200ex שלום\u200e from phase A to phase B")


def test_a_move_that_changes_nothing_is_no_step():
    even = with_load(village(), "mill", kw=((50.0,) * 3,), kvar=((5.0,) * 3,))
    plan = replace(evaluate(even, [HOUSE]), moves=(MILL, HOUSE))
    order = draft_order(compile_feeder(even), Settings(), plan)
    assert [step.move for step in order.steps] == [HOUSE]


@patch("core.orders.fallbacks.WORK_LIMIT", 0)  # fallbacks take time, and play no part here
def test_following_the_cards_one_by_one_gives_the_plan():
    renamed_by_a_tap = 0
    for seed in range(25):
        feeder = mixed_feeder(seed, 16)
        moves = random_moves(feeder, 5, seed)
        order, now = drafted(feeder, moves), feeder
        for step in order.steps:
            site = next(s for s in sites_of(now) if s.name == step.move.site)
            assert (step.leads, step.available) == (site.phases, site.available)
            was, now = now, apply_moves(now, [step.move])
            assert solve(now).figures.heaviest.head_amps == pytest.approx(step.expected.head_amps)
            listed = {e.name: (e.old, "".join(sorted(e.new))) for e in step.elements}
            for old, new in zip(
                (*was.loads, *was.sections, *was.capacitors),
                (*now.loads, *now.sections, *now.capacitors),
                strict=True,
            ):
                assert listed.get(old.name, (old.phases,) * 2) == (old.phases, new.phases)
            renamed_by_a_tap += step.move not in moves
        assert now.loads == apply_moves(feeder, moves).loads
        assert order.after.yearly_saving == pytest.approx(evaluate(feeder, moves).yearly_saving)
    assert renamed_by_a_tap >= 5


def test_a_card_below_a_moved_tap_names_the_new_phases_and_its_step():
    order = drafted(village(), [LANE, FARM], as_listed=True)
    lane, farm = order.steps
    assert (lane.move, farm.move) == (LANE, replace(FARM, old="B", new="C"))
    assert "Only after step 1" in said(farm, urgent=True)


def test_a_tap_lists_all_that_it_interrupts():
    step = only_step(LANE)
    assert [(e.kind, e.name, e.old, e.new) for e in step.elements] == [
        ("load", "farm", "A", "B"),
        ("load", "barn", "B", "C"),
        ("load", "cottages", "B", "C"),
        ("section", "lane", "AB", "BC"),
        ("section", "booster", "AB", "BC"),
        ("section", "spur", "B", "C"),
        ("capacitor", "bank", "A", "B"),
    ]
    assert (step.interrupted_kw, step.customers, step.address) == (150, 9, "Pole 31")


def test_warnings_follow_from_the_move():
    assert only_step(HOUSE).notices == ()
    assert "Check rotation" in said(only_step(MILL), urgent=False)
    assert said(only_step(MILL), urgent=True) == ""
    assert "SEQUENCE REVERSES" in said(only_step(MILL_SWAP), urgent=True)
    assert "SEQUENCE REVERSES" in said(only_step(replace(LANE, old="A", new="C")), urgent=True)
    assert "Back-feed: generation of up to 40 kW at roof" in said(only_step(ROOF), urgent=True)
    assert "Back-feed: generation at this bus (roof)" in said(only_step(PUMP), urgent=True)
    lane = said(only_step(LANE))
    for words in ("15 kW at barn", "Regulator on this lateral: booster", ": bank", "lateral: tie"):
        assert words in lane
    assert "Regulator" not in said(only_step(SPUR))


def test_a_step_down_on_a_fixed_tap_is_not_called_a_regulator():
    feeder = village()
    sections = tuple(
        replace(s, kind="transformer", kv=4.16) if s.name == "booster" else s
        for s in feeder.sections
    )
    assert "Regulator" not in said(only_step(LANE, replace(feeder, sections=sections)))


def test_an_overload_that_a_step_causes_is_told():
    feeder = village()
    # Phase B carries about 41 A, and 126 kW more at 7.2 kV and this power factor is 18 A.
    rated = replace(
        feeder, sections=(replace(feeder.sections[0], rating_amps=50.0), *feeder.sections[1:])
    )
    worse = with_load(rated, "mill", kw=((0.0, 200.0, 100.0),), kvar=((0.0, 60.0, 30.0),))
    order = drafted(worse, [HOUSE])
    assert "loads section main1 to 120 % of its rating" in said(order.steps[0], urgent=True)
    assert "main1" in said(order, urgent=True)
    relieved = drafted(rated, [HOUSE])
    assert relieved.steps[0].notices == ()
    assert "An overload remains: section main1" in said(relieved, urgent=False)


def test_the_relay_warning_comes_only_above_the_setting():
    feeder, moves = on_one_line(rest=(0, 200, 200), p=("A", 200, "B"))
    amps = solve(feeder, moves).figures.heaviest.neutral_amps
    below = drafted(feeder, moves, Settings(relay_neutral_amps=amps + 0.1))
    above = drafted(feeder, moves, Settings(relay_neutral_amps=amps - 0.1))
    assert "setting" not in said(below) + said(below.steps[0])
    assert "above its ground setting" in said(above, urgent=True)
    assert "Ground relay" in said(above.steps[0], urgent=True)


def test_broken_limits_and_higher_losses_are_urgent():
    feeder = village()
    order = drafted(feeder, [SPUR, MILL_SWAP], Settings(max_moves=1))
    assert "2 moves is above the limit of 1" in said(order, urgent=True)
    assert "The phase sequence reverses at step" in said(order, urgent=True)
    worse = drafted(village(), [SPUR])
    assert "raises losses" in said(worse, urgent=True)
    assert wording.saving_of(worse).startswith("No saving: yearly losses rise")


def test_what_the_data_cannot_give_is_not_available():
    feeder = village()
    sections = tuple(replace(s, conductor="", length_m=0.0) for s in feeder.sections)
    bare = replace(feeder, conductors=(), source=Source("1"), sections=sections)
    order = drafted(bare, [HOUSE, MILL], Settings(relay_neutral_amps=50))
    assert order.after.phase_kw == pytest.approx(
        solve(bare, [HOUSE, MILL]).figures.heaviest.phase_kw
    )
    assert order.after.head_amps is order.after.loss_kw is order.peak is None
    assert "not available" in wording.saving_of(order)
    assert "could not be checked" in said(order, urgent=True)


def test_only_a_known_latitude_and_longitude_makes_a_link():
    def uri(feeder):
        order = drafted(feeder, [HOUSE])
        return wording.location_uri(order, order.steps[0])

    def placed(*at):
        buses = tuple(Bus("2", *at) if bus.name == "2" else bus for bus in village().buses)
        return replace(village(), buses=buses)

    assert uri(village()) == "geo:40.400000,-3.696000"
    assert uri(replace(village(), geographic=False)) == ""
    assert uri(placed()) == uri(placed(0.0, 0.0)) == uri(placed(-3.7, 440.4)) == ""


def test_an_order_is_kept_whole_and_small_in_the_project_file():
    feeder = random_feeder(1, 4000)
    loads = [s for s in sites_of(feeder) if s.kind == "load" and s.permutations()][-3:]
    order = drafted(feeder, [site.move(site.permutations()[0]) for site in loads])
    data = project_bytes(Project(orders=(order, drafted(village(), [LANE, FARM]))))
    assert parse_project(data, "kept").orders == (order, drafted(village(), [LANE, FARM]))
    assert len(data) < 60_000
    assert [mark.label for mark in order.overview.marks if mark.kind == "stop"] == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("marked", "move", "words"),
    [
        ("house", HOUSE, "generation at house can"),
        ("pump", ROOF, "generation at this bus (pump)"),
        ("cottages", SPUR, "generation at cottages can"),
        ("cottages", LANE, "generation at barn and cottages can"),
    ],
)
def test_generation_hidden_by_load_is_warned_of(marked, move, words):
    assert words not in said(only_step(move))
    feeder = with_load(village(), marked, back_feed=True)
    assert f"Back-feed: {words}" in said(only_step(move, feeder), urgent=True)


def test_a_houses_generation_goes_with_it_on_the_card():
    panels = Load("panels", "2", ((-6.0, 0.0, 0.0),), moves_with="house")
    feeder = replace(village(), loads=(*village().loads, panels))
    order = drafted(feeder, [HOUSE])
    (step,) = order.steps
    assert step.instruction == (
        "Bus 2: move the 126 kW load house (together with panels) from phase A to phase B"
    )
    assert [(e.name, e.old, e.new) for e in step.elements] == [
        ("house", "A", "B"),
        ("panels", "A", "B"),
    ]
    assert "generation of up to 6 kW at panels" in said(step) and "Also at" not in said(step)
    assert wording.back_feeds_of(order, step) == [
        "G1: panels at bus 2, Lat 40.400000, lon -3.696000"
    ]
    gone = solve(replace(village(), loads=village().loads[1:])).figures.heaviest
    assert step.disconnected_neutral_amps == pytest.approx(gone.neutral_amps)


def test_the_taps_before_and_after_are_on_the_order():
    # 0.1 Ω × 10 km drops phase A by 2.3 % at 165 A, and by 1.7 % at 120 A. A tap is 0.625 %.
    trunk, *rest = elm.elm().sections
    regulator = Section("booster", "1b", "2", kind="regulator")
    feeder = replace(
        elm.elm(),
        sections=(replace(trunk, to_bus="1b", length_m=10_000.0), regulator, *rest),
        regulators=(Regulator("VR1", "booster", phases="AC", band_volts=0.8),),
    )
    order = drafted(feeder, [elm.LANE, elm.HOUSE])
    assert order.controls == (ControlChange("Taps of VR1 (A, C)", "+4 +2", "+3 +3"),)


def test_the_watched_section_with_the_highest_neutral_is_named():
    feeder, moves = on_one_line(rest=(100, 100, 100), p=("A", 360, "B"))
    near = Load("near", "1", ((0.0, 360.0, 360.0),))
    line = replace(feeder.sections[0], watch_neutral=True)
    order = drafted(replace(feeder, sections=(line,), loads=(*feeder.loads, near)), moves)
    assert [point.name for point in order.points] == ["the head", "section line"]
    assert "A at the head, after step 1" in advice.peak_of(order)  # 100, 820 and 460 kW
    near = replace(near, kw=((180.0, 180.0, 360.0),))
    order = drafted(replace(feeder, sections=(line,), loads=(*feeder.loads, near)), moves)
    assert "A in section line, " in advice.peak_of(order)


def test_customers_count_once_and_missing_ones_are_owned_up_to():
    def customers(feeder):
        return dict(signing.facts_of(drafted(feeder, [LANE, FARM])))["Customers interrupted"]

    assert customers(village()) == "9, at 3 sites"
    assert customers(with_load(village(), "farm", customers=0)) == "at least 7, at 3 sites"


def test_the_utilitys_own_phase_names_are_on_the_cover_and_each_card():
    order = drafted(replace(village(), phase_names="R, Y, B"), [HOUSE])
    key = "A stands for R, B stands for Y and C stands for B."
    assert key in said(order, urgent=True)
    assert f"{key} In those names the move is R to Y." in said(order.steps[0], urgent=True)


@pytest.mark.parametrize(
    ("link", "uri"),
    [
        ("apple", "https://maps.apple.com/?q=40.400000,-3.696000"),
        ("google", "https://www.google.com/maps/search/?api=1&query=40.400000,-3.696000"),
    ],
)
def test_the_utility_chooses_the_form_of_the_link(link, uri):
    order = replace(drafted(village(), [HOUSE]), letterhead=Letterhead(map_link=link))
    assert wording.location_uri(order, order.steps[0]) == uri


def test_only_a_saving_from_one_snapshot_is_called_an_estimate():
    feeder = mixed_feeder(0, 8)
    assert "estimate" not in wording.saving_of(drafted(feeder, []))
    assert "estimate" in wording.saving_of(drafted(village(), [HOUSE]))


def test_an_empty_plan_from_a_stopped_search_does_not_say_that_no_crew_is_needed():
    network, empty = compile_feeder(village()), evaluate(village(), [])
    assert "no crew is needed" in wording.no_moves(draft_order(network, Settings(), empty))
    stopped = draft_order(network, Settings(), replace(empty, search_stopped="time limit"))
    assert wording.no_moves(stopped).startswith("No moves yet: the search was stopped")
