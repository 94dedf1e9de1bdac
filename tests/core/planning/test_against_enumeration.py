"""The searches, with their own enumeration switched off, against plain loops over every plan."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from core.flow import compile_feeder
from core.model import NoPlanError, Settings
from core.model.control import Control
from core.planning.balance import cbc
from core.planning.balance.milp import balance
from core.planning.balance.partition import Partitions, partitions
from core.planning.balance.totals import totals_of
from core.planning.clock import Clock
from core.planning.options import options_of
from core.planning.planner import plan
from core.planning.search import enumeration
from tests.enumeration import every_plan, objective_of, random_case, within_limits
from tests.feeders import random_feeder


@pytest.mark.parametrize("enumerates", [False, True], ids=["search alone", "as shipped"])
@pytest.mark.parametrize("objective", ["loss", "neutral", "cost", "unbalance"])
@pytest.mark.parametrize("seed", [0, 1, 2, 5, 21, 26, 57])  # the last three need nested moves
def test_the_search_equals_enumeration(seed, objective, enumerates, monkeypatch):
    if not enumerates:
        monkeypatch.setattr(enumeration, "WORK_FOR_PROOF", 0)
    feeder, settings, plans = random_case(seed, objective)
    kept = within_limits(plans, settings)
    if not kept.any():
        with pytest.raises(NoPlanError):
            plan(feeder, settings)
        return
    study = plan(feeder, settings)
    assert objective_of(study.plans[0], settings) == approx(plans[objective][kept].min())
    counts = sorted(set(plans["moves"][kept]) - {0})
    best = [plans[objective][kept & (plans["moves"] == count)].min() for count in counts]
    assert [objective_of(each, settings) for each in study.curve] == approx(best)
    assert study.plans[0].proven_optimal or not enumerates


def whole_kw(feeder):
    """Few sizes of load, so that sites are alike and plans tie."""
    loads = [
        replace(load, kw=tuple(tuple(100.0 * round(x / 100) for x in kw) for kw in load.kw))
        for load in feeder.loads
    ]
    return replace(feeder, loads=tuple(loads))


def totals_case(seed):
    feeder = random_feeder(
        seed, 10, periods=1 + seed % 2, rich=seed % 3 == 0, laterals=seed % 4 > 0
    )
    feeder = whole_kw(feeder) if seed % 5 < 3 else feeder
    settings = Settings(max_moves=2 + seed % 3, allow_reversal=seed % 2 == 0)
    plans = every_plan(feeder, settings)
    lowest_pct = plans["unbalance"].min()
    fewest = plans["moves"][plans["unbalance"] < lowest_pct + 1e-9].min()
    network = compile_feeder(feeder)
    return totals_of(network, options_of(network, settings)), plans, lowest_pct, fewest


def unaided(totals):
    none = np.zeros(0, np.intp)
    known = Partitions([none[None]], none, totals.unbalance_of(none), 0)
    return balance(totals, known, Clock(Control(), 600))


@pytest.mark.parametrize("seed", range(24))
def test_cbc_with_no_start_equals_enumeration(seed):
    totals, _, lowest_pct, fewest = totals_case(seed)
    result = unaided(totals)
    assert result.unbalance_pct == approx(lowest_pct, abs=1e-6)
    assert (len(result.picks), result.proven, result.fewest_moves) == (fewest, True, True)


@pytest.mark.parametrize("seed", [1, 2])
def test_highs_stands_in_where_cbc_cannot_start(seed, monkeypatch, tmp_path):
    monkeypatch.setattr(cbc, "cbc_path", lambda: str(tmp_path / "absent"))
    totals, _, lowest_pct, fewest = totals_case(seed)
    result = unaided(totals)
    assert result.unbalance_pct == approx(lowest_pct, abs=1e-6)
    assert (len(result.picks), result.proven) == (fewest, True)


@pytest.mark.parametrize("seed", range(0, 48, 4))
def test_meeting_in_the_middle_is_exact_where_it_says_so(seed, monkeypatch):
    totals, plans, _, _ = totals_case(seed)
    pairs = len(totals.site) ** 2 // 2 * totals.base.shape[1]
    monkeypatch.setattr("core.planning.balance.partition.LONGEST_COMPLETE_LIST", pairs)
    monkeypatch.setattr("core.planning.balance.partition.BEAM_WORK", 1)
    known = partitions(totals, Clock(Control(), 600))
    assert known.exact_count == totals.most_moves or known.best_pct < 1e-7
    assert known.best_pct == approx(plans["unbalance"].min(), abs=1e-9)
