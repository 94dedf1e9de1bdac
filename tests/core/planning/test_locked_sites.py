"""No plan sends a crew to a locked site."""

from dataclasses import replace

import pytest

from core.model import (
    InputError,
    Load,
    Settings,
    sites_of,
)
from core.planning.planner import plan
from tests.core.planning.by_hand import two_branches
from tests.feeders import random_feeder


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


def test_a_locked_load_locks_the_one_that_it_moves_with():
    panels = Load("panels", "y", ((-5.0, 0, 0),), moves_with="m", customers=50)
    feeder = two_branches()
    for change, settings in ({"locked": True}, {}), ({}, {"lock_above_customers": 40}):
        both = replace(feeder, loads=(*feeder.loads, replace(panels, **change)))
        assert plan(both, Settings(**settings)).plans[0].moves == ()
    assert plan(replace(feeder, loads=(*feeder.loads, panels))).plans[0].moves
