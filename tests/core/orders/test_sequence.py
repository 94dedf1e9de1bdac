from dataclasses import replace
from functools import cache
from itertools import permutations

import pytest

from core.flow import solve
from core.model import Load, Move, NoSolutionError, Section, Source, apply_moves
from core.orders import sequence
from tests.core.orders.village import drafted, mixed_feeder, random_moves, village


def watched(seed, buses=14):
    feeder = mixed_feeder(seed, buses)
    sections = [replace(s, watch_neutral=k % 5 == 2) for k, s in enumerate(feeder.sections)]
    return replace(feeder, sections=tuple(sections))


def on_the_way(order):
    return [step.expected.worst_neutral_amps for step in order.steps[:-1]]


@pytest.mark.parametrize("seed", range(10))
def test_the_order_equals_enumeration(seed):
    feeder = watched(seed)
    moves = random_moves(feeder, 3 + seed % 3, seed)

    @cache
    def amps(made):  # on a feeder that is really rewired, not by the batched arrays
        return solve(apply_moves(feeder, made)).figures.worst("watched_neutral_amps")

    ways = [[amps(frozenset(way[:k])) for k in range(1, len(moves))] for way in permutations(moves)]
    peak = min(map(max, ways))
    order = drafted(feeder, moves)
    assert order.best_sequence
    assert max(on_the_way(order)) == pytest.approx(peak, abs=1e-4)
    assert sum(on_the_way(order)) == pytest.approx(
        min(sum(way) for way in ways if max(way) == peak), abs=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_search_for_large_plans_comes_close_to_the_exact_order(seed, monkeypatch):
    feeder = watched(seed, 24)
    moves = random_moves(feeder, 9, seed)
    exact = drafted(feeder, moves)
    monkeypatch.setattr(sequence, "MOST_EXACT", 0)
    searched = drafted(feeder, moves)
    assert exact.best_sequence and not searched.best_sequence
    assert max(on_the_way(searched)) == pytest.approx(max(on_the_way(exact)), rel=0.01)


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
