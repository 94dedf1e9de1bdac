"""Plans that are judged again on every interval of a year."""

import numpy as np
from pytest import approx

from core.model import (
    Settings,
)
from core.planning.planner import plan
from tests.published import feeder_named

BUS37 = feeder_named("bus37")


class YearOf:
    """A year whose losses are made up."""

    metered_loads = frozenset()

    def __init__(self, loss_kwh_of):
        self._loss_kwh_of = loss_kwh_of

    def loss_kwh(self, plans):
        return [self._loss_kwh_of(moves) for moves in plans]


def test_finalists_are_ranked_again_on_the_whole_year():
    # Site 19's load is there only at the peak.
    year = YearOf(lambda moves: 1000.0 - sum(1 if move.site == "19" else 100 for move in moves))
    study = plan(BUS37, Settings(objective="loss", max_moves=1), year=year)
    assert study.plans[0].moves[0].site != "19"
    assert (study.plans[0].yearly_saving_kwh, study.plans[0].saving_is_estimate) == (100, False)


def test_a_plan_that_collapses_in_part_of_the_year_drops_out():
    year = YearOf(lambda moves: np.inf if any(m.site == "19" for m in moves) else 9.0 - len(moves))
    study = plan(BUS37, Settings(objective="loss", max_moves=1), year=year)
    assert all(np.isfinite(each.net_benefit) for each in (*study.plans, *study.rotations))
    assert study.plans[0].moves[0].site != "19"
    study = plan(BUS37, Settings("loss", 1), year=YearOf(lambda _: np.inf))
    assert study.plans[0].saving_kw == approx(6.8847, abs=1e-3)
    assert "could not be judged on the whole year" in study.notes[-1]
