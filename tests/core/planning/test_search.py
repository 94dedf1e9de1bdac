from dataclasses import replace

import pytest
from pytest import approx

from core.flow import solve
from core.model import (
    Feeder,
    InputError,
    Load,
    Move,
    NoPlanError,
    Section,
    Settings,
    Source,
    apply_moves,
)
from core.model.control import Control
from core.planning.appraisal import evaluate
from core.planning.clock import Clock
from core.planning.planner import plan
from tests.core.planning.by_hand import feeder_of, line, load
from tests.feeders import random_feeder
from tests.published import feeder_named

BUS37 = feeder_named("bus37")
BEST_SINGLE_MOVE = Move("load", "19", "19", "A", "B")


def study(feeder=BUS37, control=None, **settings):
    return plan(feeder, Settings(**{"time_limit_s": 600, **settings}), control)


def with_loads(feeder, names, **fields):
    loads = (replace(x, **fields) if x.name in names else x for x in feeder.loads)
    return replace(feeder, loads=tuple(loads))


def reverses(move, feeder):
    """By the parity of the whole permutation, at a load on two or three phases."""
    used = next(load.phases for load in feeder.loads if load.name == move.site)
    new = ["ABC".index(move.phases.get(phase, phase)) - "ABC".index(phase) for phase in used]
    return len({step % 3 for step in new}) > 1


def test_by_default_no_plan_reverses_a_sequence_and_rotations_are_marked():
    found = study()
    assert not any(reverses(move, BUS37) for each in found.plans for move in each.moves)
    assert sorted(r.code for r in found.rotations) == [1, 2, 3, 4, 5, 6]
    losses_kw = [r.figures.heaviest.loss_kw for r in found.rotations]
    assert losses_kw == sorted(losses_kw)
    for rotation in found.rotations:
        said = " ".join(rotation.breaks)
        assert ("reverses" in said) == any(reverses(move, BUS37) for move in rotation.moves)
        assert ("above the limit of 5" in said) == (len(rotation.moves) > 5)
        assert rotation.within_limits == (rotation.code == 1)


def test_reversal_can_be_allowed_at_one_site():
    feeder = feeder_named("bus15")
    free = study(feeder, objective="loss", max_moves=3, allow_reversal=True).plans[0]
    needed = {move.site for move in free.moves if reverses(move, feeder)}
    allowed = with_loads(feeder, needed, allow_reversal=True)
    best = study(allowed, objective="loss", max_moves=3).plans[0]
    assert best.figures.heaviest.loss_kw == approx(109.6673, abs=1e-4)
    assert "reverses the phase sequence" in best.warnings[0]


@pytest.mark.parametrize("objective", ["unbalance", "loss", "neutral", "cost"])
def test_every_figure_is_the_true_sweeps_and_the_moves_work_as_listed(objective):
    feeder = random_feeder(57, 25, periods=2, rich=True)
    found = study(feeder, objective=objective, max_moves=3, visit_cost=10)
    for each in (*found.plans, *found.rotations, *found.curve):
        moved = feeder
        for move in each.moves:
            before, moved = moved, apply_moves(moved, [move])
            assert moved.loads != before.loads
        for ours, true in zip(each.figures.periods, solve(moved).figures.periods, strict=True):
            assert ours.loss_kw == approx(true.loss_kw, abs=1e-6)
            assert ours.head_amps == approx(true.head_amps, abs=1e-5)


def test_plans_are_ranked_by_objective_then_moves_then_losses():
    keys = [
        (round(p.figures.heaviest.unbalance_pct, 6), len(p.moves), p.figures.heaviest.loss_kw)
        for p in study().plans
    ]
    assert len(keys) > 10
    assert keys == sorted(keys)


def test_each_site_of_the_best_plan_has_an_alternative_without_it():
    found = study(objective="loss", max_moves=4)
    others = [{m.site for m in p.moves} for p in found.plans[1:] if len(p.moves) == 4]
    assert len({frozenset(sites) for sites in others}) == len(others) >= 4
    for move in found.plans[0].moves:
        assert any(move.site not in sites for sites in others)


def test_a_balanced_feeder_gets_no_move():
    even = replace(BUS37, loads=tuple(replace(x, kw=((9, 9, 9),)) for x in BUS37.loads))
    found = study(even)
    assert (found.plans[0].moves, found.plans[0].proven_optimal) == ((), True)
    assert found.notes[0] == "No move helps: the feeder is already balanced."


@pytest.mark.parametrize("objective", ["unbalance", "loss", "neutral", "cost"])
def test_a_feeder_with_nothing_to_move(objective):
    found = study(replace(BUS37, loads=()), objective=objective)
    assert [each.moves for each in found.plans] == [()]
    assert found.notes[0].startswith("No move helps")


def test_a_plan_that_raises_losses_says_so():
    worse = evaluate(BUS37, [Move("load", "19", "19", "A", "C")])
    assert worse.saving_kw < 0
    assert any(each.startswith("raises losses by") for each in worse.warnings)
    assert worse.payback_years is None


def test_a_plan_that_harms_voltage_or_loading_says_so():
    rated = tuple(replace(c, rating_amps=470.0) for c in BUS37.conductors)
    worse = evaluate(replace(BUS37, conductors=rated), [Move("load", "19", "19", "A", "C")])
    neutral, overload, _losses, voltage = worse.warnings
    assert neutral.startswith("takes the neutral at the head to 259.0 A, above its assumed ground")
    assert overload.startswith("loads section 1 to 1")
    assert voltage.startswith("lowers the lowest voltage to 0.9")


def test_a_plan_that_ends_outside_the_band_says_so_however_small_its_share():
    (warning,) = evaluate(BUS37, [BEST_SINGLE_MOVE]).warnings
    assert warning == "leaves the lowest voltage at 0.935 pu, below 0.95"
    raised = replace(BUS37, source=replace(BUS37.source, voltage_pu=(1.03,) * 3))
    assert evaluate(raised, [BEST_SINGLE_MOVE]).warnings == ()


def test_next_to_no_saving_never_pays_back():
    tiny = evaluate(BUS37, [BEST_SINGLE_MOVE], Settings(energy_price_per_kwh=1e-15))
    assert tiny.yearly_saving > 0 and tiny.payback_years is None


def test_a_move_that_changes_nothing_is_dropped():
    assert evaluate(BUS37, [Move("load", "7", "7", "ABC", "BCA")]).moves == ()


def test_locked_sites_stay():
    found = study(with_loads(BUS37, {"19"}, locked=True), objective="loss", max_moves=2)
    assert not any(move.site == "19" for each in found.plans for move in each.moves)


@pytest.mark.parametrize("objective", ["unbalance", "loss"])
def test_a_pinned_move_is_in_every_plan_and_counts(objective):
    pin = Move("load", "36", "36", "B", "C")
    found = study(objective=objective, max_moves=3, pinned=(pin,))
    assert all(pin in each.moves and len(each.moves) <= 3 for each in found.plans)
    rest = with_loads(apply_moves(BUS37, [pin]), {"36"}, locked=True)
    expected = study(rest, objective=objective, max_moves=2).plans[0]
    assert set(found.plans[0].moves) == {pin, *expected.moves}


def test_pins_that_cannot_hold_are_refused():
    with pytest.raises(NoPlanError, match="limit on moves is 0"):
        study(max_moves=0, pinned=(BEST_SINGLE_MOVE,))
    with pytest.raises(InputError, match="locked"):
        study(with_loads(BUS37, {"19"}, locked=True), pinned=(BEST_SINGLE_MOVE,))


def test_cost_picks_the_number_of_moves_by_hand():
    # The exact curve saves 6.885, 3.036, 1.944 and 1.411 kW a move; a kW is worth 1,500 here.
    best = study(objective="cost", max_moves=4, visit_cost=2500).plans[0]
    yearly = (76.1357 - 64.2718) * 3000 * 0.10
    assert len(best.moves) == 3
    assert best.yearly_saving == approx(yearly, abs=0.1)
    assert best.net_benefit == approx(5 * yearly - 7500, abs=0.5)
    assert best.payback_years == approx(7500 / yearly, abs=1e-3)
    assert study(objective="cost", visit_cost=11_000).plans[0].moves == ()


def test_a_sites_own_cost_counts():
    dear = with_loads(BUS37, {"19"}, visit_cost=1e6)
    assert study(objective="cost", max_moves=1).plans[0].moves == (BEST_SINGLE_MOVE,)
    assert study(dear, objective="cost", max_moves=1).plans[0].moves[0].site != "19"


def test_a_limit_already_broken_is_reported_and_then_kept():
    found = study(objective="loss", max_moves=3, min_voltage_pu=0.95)
    assert "lowest voltage 0.9365 pu is below the limit of 0.95 pu" in found.notes[0]
    assert all(each.figures.heaviest.min_voltage_pu >= 0.95 for each in found.plans)


def test_the_limit_that_binds_is_named():
    with pytest.raises(NoPlanError) as caught:
        study(max_moves=2, max_unbalance_pct=30, min_voltage_pu=0.99)
    assert "binds is lowest voltage at least 0.99 pu" in str(caught.value)
    assert "unbalance" not in str(caught.value)


def test_a_table_of_loads_gets_a_plan_but_no_loss_objective():
    bare = replace(BUS37, conductors=(), source=Source("1"))
    best = study(bare, max_moves=3, allow_reversal=True).plans[0]
    assert best.figures.heaviest.unbalance_pct == approx(0.7326, abs=5e-5)
    assert (best.figures.heaviest.loss_kw, best.saving_kw) == (None, None)
    for wrong in ({"objective": "loss"}, {"objective": "neutral"}, {"min_voltage_pu": 0.9}):
        with pytest.raises(InputError, match="need"):
            study(bare, **wrong)


def test_a_rotation_onto_a_missing_phase_is_left_out_with_the_reason():
    feeder = Feeder(
        source=Source("s", 11.0, phases="AB"),
        sections=(Section("1", "s", "b", "AB"),),
        loads=(Load("x", "b", ((5, 0, 0),)), Load("y", "b", ((4, 0, 0),))),
    )
    found = study(feeder)
    assert sorted(r.code for r in found.rotations) == [1, 5]
    assert sum("bus b does not have" in note for note in found.notes) == 4


def test_the_same_input_gives_the_same_plans():
    feeder = random_feeder(4, 150, rich=True)
    assert study(feeder, objective="loss") == study(feeder, objective="loss")


def test_cancel_keeps_the_best_so_far():
    control = Control(lambda _, text: control.cancel() if "5-move" in text else None)
    found = study(objective="loss", control=control)
    assert found.stopped == "cancelled"
    assert found.plans[0].figures.heaviest.loss_kw < 66.2155
    assert not found.plans[0].proven_optimal


def test_no_time_at_all_gives_an_unproven_result_with_its_gap(monkeypatch):
    monkeypatch.setattr(Clock, "left_s", 0.0)
    found = study(max_moves=None)
    assert found.stopped == "time limit"
    assert (found.plans[0].label, found.plans[0].proven_optimal) == ("No move found yet", False)
    assert found.plans[0].gap_pct == approx(found.plans[0].figures.heaviest.unbalance_pct)


def test_a_late_cancel_is_recorded():
    control = Control(lambda _, text: control.cancel() if "best plans" in text else None)
    study = plan(BUS37, Settings(max_moves=1), control)
    assert study.stopped == "cancelled"


def test_a_slight_overload_is_not_called_100_per_cent():
    feeder = feeder_of(
        [line("main", "s", "a", km=0.001, rating_amps=100.0)], [load("p", "a", (100.3, 0, 0))]
    )
    assert "As it stands section main carries 101 % of its rating." in study(feeder).notes
