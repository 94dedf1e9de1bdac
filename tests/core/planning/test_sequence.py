from dataclasses import replace
from functools import cache
from itertools import permutations

import pytest

from core.flow import compile_feeder, solve
from core.model import Load, Move, NoSolutionError, Section, Settings, Source, apply_moves
from core.planning.safety import sequence
from core.planning.safety.allowance import allowance_of
from core.planning.safety.sequence import working_order
from tests.core.orders.village import drafted, mixed_feeder, random_moves, village
from tests.core.planning.by_hand import feeder_of, line, load


def allowed(feeder):
    """With a ground setting that no stage comes near. `test_safety` has those that bind."""
    return allowance_of(compile_feeder(feeder), Settings(relay_neutral_amps=1e6))


def watched(seed, buses=14):
    feeder = mixed_feeder(seed, buses)
    sections = [replace(s, watch_neutral=k % 5 == 2) for k, s in enumerate(feeder.sections)]
    unrated = tuple(replace(each, rating_amps=None) for each in feeder.conductors)
    return replace(feeder, conductors=unrated, sections=tuple(sections))


def without(feeder, move):
    """The feeder with the loads and capacitors of this move's site taken away."""
    if move.kind == "load":
        return replace(feeder, loads=tuple(x for x in feeder.loads if x.name != move.site))
    tap = next(section for section in feeder.sections if section.name == move.site)
    off = {tap.to_bus}
    for section in feeder.sections:  # these feeders list their sections from the source outwards
        if section.from_bus in off:
            off.add(section.to_bus)
    return replace(
        feeder,
        sections=tuple(x for x in feeder.sections if x.to_bus not in off),
        loads=tuple(x for x in feeder.loads if x.bus not in off),
        capacitors=tuple(x for x in feeder.capacitors if x.bus not in off),
    )


def judge(feeder, moves):
    """Scores an order by the four rules, on feeders that are really rewired and cut."""

    @cache
    def figures(made, off=None):
        now = apply_moves(feeder, made)
        return solve(without(now, off) if off else now).figures

    def amps(made, off=None):
        return figures(frozenset(made), off).worst("watched_neutral_amps")

    def worse(made):
        now, was = figures(frozenset(made)), figures(frozenset())
        return now.energy_loss_kwh > was.energy_loss_kwh or (
            now.heaviest.loss_kw > was.heaviest.loss_kw
        )

    def score(way):
        currents = [amps(way[:k]) for k in range(1, len(way))]
        currents += [amps(way[:k], move) for k, move in enumerate(way)]
        above = max(*currents, amps(()), amps(moves))
        stops = sum(worse(way[: k + 1]) for k in range(len(way)))
        return round(above, 3), stops, round(max(currents), 3), sum(currents)

    return score


def planned(feeder, moves):
    return [step.planned for step in working_order(allowed(feeder), moves)]


@pytest.mark.parametrize("seed", range(10))
def test_the_order_equals_enumeration(seed):
    feeder = watched(seed)
    moves = random_moves(feeder, 3 + seed % 2, seed)
    score = judge(feeder, moves)
    best = min(map(score, permutations(moves)))
    assert score(planned(feeder, moves)) == pytest.approx(best, abs=2e-3)


@pytest.mark.parametrize(("seed", "count"), [(0, 5), (1, 6), (2, 8), (3, 8)])
def test_the_search_for_large_plans_comes_close_to_the_exact_order(seed, count, monkeypatch):
    feeder = watched(seed, 24)
    moves = random_moves(feeder, count, seed)
    score = judge(feeder, moves)
    assert sequence.sequence_of(allowed(feeder), moves).proven
    exact = score(planned(feeder, moves))
    monkeypatch.setattr(sequence, "MOST_EXACT", 0)
    assert not sequence.sequence_of(allowed(feeder), moves).proven
    assert score(planned(feeder, moves))[0] == pytest.approx(exact[0], rel=0.01)


def test_the_screen_has_the_numbers_and_phases_of_the_paper():
    restated = 0
    for seed in range(6):
        feeder = mixed_feeder(seed, 16)
        moves = random_moves(feeder, 4, seed)
        shown = working_order(allowance_of(compile_feeder(feeder), Settings()), moves[::-1])
        assert [step.as_found for step in shown] == [s.move for s in drafted(feeder, moves).steps]
        assert {step.planned for step in shown} == set(moves)
        restated += sum(step.planned != step.as_found for step in shown)
    assert restated


def two_loads(kw, **load):
    return replace(
        village(),
        sections=(Section("line", "1", "2", "ABC", "wire", 400.0),),
        loads=(Load("p", "2", (kw[0],), **load), Load("q", "2", (kw[1],), **load)),
        capacitors=(),
        buses=(),
    )


def test_with_no_neutral_the_heaviest_phase_sets_the_order():
    feeder = two_loads([(0.0, 100.0, 0.0), (300.0, 0.0, 0.0)], connection="delta")
    feeder = replace(feeder, source=Source("1", 12.47, three_wire=True))
    # Moving p first would pile it on q's two phases; moving q first leaves them one in common.
    order = drafted(
        feeder, [Move("load", "p", "2", "BC", "AB"), Move("load", "q", "2", "AB", "CA")]
    )
    assert [step.move.site for step in order.steps] == ["q", "p"]
    assert order.three_wire


def test_a_plan_that_collapses_half_way_in_any_order_is_refused():
    feeder = two_loads([(35_000.0, 0.0, 0.0), (0.0, 35_000.0, 0.0)])
    swap = [Move("load", "p", "2", "A", "B"), Move("load", "q", "2", "B", "A")]
    with pytest.raises(NoSolutionError, match="after step 1 the power flow has no solution"):
        drafted(feeder, swap)


@pytest.mark.parametrize("most_exact", [10, 0], ids=["exact", "searched"])
def test_a_safe_order_comes_before_a_low_neutral_at_the_head(most_exact, monkeypatch):
    """The swap behind the recloser must start with q, although p first suits the head better."""
    monkeypatch.setattr(sequence, "ALWAYS_EXACT", most_exact)
    monkeypatch.setattr(sequence, "MOST_EXACT", most_exact)
    loads = [
        load("rest", "a", (150, 50, 100), True),
        load("beyond", "b", (10, 40, 40), True),
        load("p", "b", (30, 0, 0)),
        load("q", "b", (0, 20, 0)),
    ]
    swap = [Move("load", "p", "b", "A", "B"), Move("load", "q", "b", "B", "A")]
    for relay_amps, first in ((None, "p"), (50.0, "q")):
        sections = [line("main", "s", "a"), line("branch", "a", "b", relay_amps=relay_amps)]
        assert planned(feeder_of(sections, loads), swap)[0].site == first
