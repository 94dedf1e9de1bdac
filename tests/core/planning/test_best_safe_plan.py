"""The recommendation against its rule, applied by plain loops to every plan and every order."""

import itertools
import math
import random
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from core.flow import solve
from core.model import Section, Settings, apply_moves, sites_of, tree_of
from core.planning.planner import plan
from core.planning.search import enumeration
from tests.controlled import controlled_feeder
from tests.feeders import random_feeder

STEP_PU = 0.00625


class Outcome(NamedTuple):
    moves: tuple
    cost: float
    saving: float
    gaps: tuple  # to each target in turn, in steps that a meter shows


def small_case(seed, most_moves):
    """With a recloser, a loop or a tie, and each setting a tenth above the neutral as found."""
    rng = random.Random(seed)
    make = controlled_feeder if seed % 2 else random_feeder
    feeder = make(seed, 11, periods=1 + seed % 3 // 2)
    rating_amps = rng.choice((200.0, 90.0, 60.0))
    conductors = tuple(replace(c, rating_amps=rating_amps) for c in feeder.conductors)
    found, sections = solve(feeder), list(feeder.sections)
    highest_amps = dict(zip(found.tree.buses, found.neutral_amps.max(axis=0), strict=True))
    row = rng.choice([k for k, s in enumerate(sections) if s.phases == "ABC"])
    relay_amps = 1.1 * highest_amps[sections[row].to_bus] + 1
    sections[row] = replace(sections[row], device="recloser", relay_amps=relay_amps)
    laterals = [s for s in sections if len(s.phases) == 1]
    if laterals:
        near = rng.choice(laterals)
        alike = [s.to_bus for s in laterals if s.phases == near.phases and s is not near]
        far = rng.choice(alike) if alike else "neighbour"
        sections.append(Section("tie", near.to_bus, far, near.phases, kind="switch", open=True))
    settings = Settings(
        objective="recommended",
        max_moves=most_moves,
        visit_cost=rng.choice((100, 500, 3000)),
        target_unbalance_pct=rng.choice((2, 10, 30, 80)),
        relay_neutral_amps=1.1 * highest_amps["0"],
        load_error_pct=0,
        time_limit_s=600,
    )
    return replace(feeder, conductors=conductors, sections=tuple(sections)), settings


class Enumeration:
    """Every stage is a feeder that is really rewired, and solved by itself."""

    def __init__(self, feeder, settings):
        self.feeder, self.settings, self.tree = feeder, settings, tree_of(feeder)
        self.found = solve(feeder)
        self.relays = {0: settings.relay_neutral_amps} | {
            self.tree.index[s.to_bus]: s.relay_amps for s in feeder.sections if s.relay_amps
        }
        self.has_safe_order = cache(self._has_safe_order)
        self.currents_are_safe = cache(self._currents_are_safe)

    def cut_off(self, move):
        """The buses that lose supply, and the loads."""
        if move.kind == "load":
            return [], [load for load in self.feeder.loads if load.name == move.site]
        first = self.tree.bus_fed_by[move.site]
        buses = self.tree.buses[first : self.tree.end[first]]
        return buses, [load for load in self.feeder.loads if load.bus in buses]

    def _currents_are_safe(self, made, off=None):
        now = apply_moves(self.feeder, made)
        buses, loads = self.cut_off(off) if off else ([], [])
        names = {load.name for load in loads}
        flow = solve(
            replace(
                now,
                loads=tuple(load for load in now.loads if load.name not in names),
                capacitors=tuple(bank for bank in now.capacitors if bank.bus not in buses),
            )
        )
        was_pct = self.found.loading_pct
        overloaded = flow.loading_pct > np.where(was_pct > 100, was_pct + 1, 100)
        trips = any(flow.neutral_amps[:, bus].max() > amps for bus, amps in self.relays.items())
        return not overloaded.any() and not trips

    def _has_safe_order(self, moves):
        if not moves:
            return True
        return self.currents_are_safe(moves) and any(
            self.has_safe_order(moves - {last}) and self.currents_are_safe(moves - {last}, last)
            for last in moves
        )

    def outcome(self, moves):
        """None where it breaks rule 1."""
        settings, before, now = self.settings, self.found, apply_moves(self.feeder, moves)
        phases = dict(zip(self.tree.buses, tree_of(now).phases, strict=True))
        for tie in (section for section in now.sections if section.open):
            if phases[tie.from_bus] != phases.get(tie.to_bus, tie.phases):
                return None
        if not self.has_safe_order(frozenset(moves)):
            return None
        flow = solve(self.feeder, moves)
        floor_pu = np.minimum(np.nanmin(before.voltage_pu, axis=-1), 0.95) - STEP_PU
        ceiling_pu = np.maximum(np.nanmax(before.voltage_pu, axis=-1), 1.05) + STEP_PU
        if (
            (np.nanmin(flow.voltage_pu, axis=-1) < floor_pu).any()
            or (np.nanmax(flow.voltage_pu, axis=-1) > ceiling_pu).any()
            or hunts(flow.figures) > hunts(before.figures)
        ):
            return None

        supply_pu = [
            flow.voltage_pu[:, self.tree.index[load.bus], "ABC".index(phase)]
            for load in now.loads
            for phase in load.phases
        ]
        shown_pu = STEP_PU if now.regulators else 0.001
        gaps = [
            (np.max(supply_pu) - 1.05) / shown_pu,
            (0.95 - np.min(supply_pu)) / shown_pu,
            (flow.figures.worst("voltage_unbalance_pct") - 2) / 0.1,
            *(100 * flow.neutral_amps[:, bus].max() / x - 80 for bus, x in self.relays.items()),
            flow.figures.worst("current_unbalance_pct") - settings.target_unbalance_pct,
        ]
        period = before.figures.heaviest_period
        outage_kw = sum(sum(load.kw[period]) for move in moves for load in self.cut_off(move)[1])
        saving = 0.5 * (before.figures.energy_loss_kwh - sure_kwh(flow.figures))  # 5 years at 0.10
        cost = settings.visit_cost * len(moves) + outage_kw - saving
        return Outcome(moves, cost, saving, tuple(max(gap, 0) for gap in gaps))

    def best(self):
        plans = filter(None, map(self.outcome, all_plans(self.feeder, self.settings.max_moves)))
        unmoved, *_ = plans = list(plans)
        targets = range(len(unmoved.gaps))
        plans = [each for each in plans if not gives_up_a_target(each, unmoved)]
        for k in targets:
            plans = [
                each for each in plans if not each.gaps[k] and self.unpaid(each) <= 10
            ] or plans
        chosen = best_value(plans)
        for k in targets:
            plans = [each for each in plans if each.gaps[k] <= unmoved.gaps[k] + 1] or plans
            chosen = chosen if chosen in plans else best_value(plans)
            while nearer := [each for each in plans if self.is_worthwhile(each, chosen, k)]:
                chosen = best_value(nearer)
            plans = [each for each in plans if each.gaps[k] <= chosen.gaps[k] + 1]
        return chosen

    def unpaid(self, outcome):
        return outcome.cost / self.settings.visit_cost

    def is_worthwhile(self, other, chosen, target):
        closed = chosen.gaps[target] - other.gaps[target]
        in_money = (other.cost - chosen.cost) / self.settings.visit_cost
        visits = max(len(other.moves) - len(chosen.moves), in_money)
        return closed > 0 and closed >= visits * max(chosen.gaps[target] / 10, 1)


def gives_up_a_target(outcome, unmoved):
    breaks = any(not now and then > 1 for now, then in zip(unmoved.gaps, outcome.gaps, strict=True))
    return breaks and sum(outcome.gaps) >= sum(unmoved.gaps)


def best_value(plans):
    best = min(plans, key=lambda each: each.cost)
    alike = [each for each in plans if each.cost <= best.cost + 0.05 * max(best.saving, 0)]
    return min(alike, key=lambda each: (len(each.moves), each.cost))


def all_plans(feeder, most):
    sites = [site for site in sites_of(feeder) if not site.locked]
    for count in range(most + 1):
        for chosen in itertools.combinations(sites, count):
            yield from itertools.product(
                *([s.move(p) for p in s.permutations(False)] for s in chosen)
            )


def sure_kwh(figures):
    """With no credit for where the regulators happen to stop."""
    periods = zip(figures.luck_kw, figures.periods, strict=False)
    return figures.energy_loss_kwh + max(0, sum(kw * state.hours for kw, state in periods))


def hunts(figures):
    return sum(c.hunting for state in figures.periods for c in (*state.taps, *state.capacitors))


@cache
def enumerated(seed, most_moves=2):
    feeder, settings = small_case(seed, most_moves)
    every = Enumeration(feeder, settings)
    return feeder, settings, every, every.best()


def is_the_best(seed, most_moves=2):
    feeder, settings, every, best = enumerated(seed, most_moves)
    ours = every.outcome(plan(feeder, settings).plans[0].moves)
    assert ours, "it breaks rule 1"
    return len(ours.moves) == len(best.moves) and math.isclose(ours.cost, best.cost, abs_tol=0.05)


@pytest.mark.parametrize("enumerates", [False, True], ids=["search alone", "as shipped"])
@pytest.mark.parametrize("seed", range(9))
def test_it_is_the_best_safe_plan(seed, enumerates, monkeypatch):
    if not enumerates:
        monkeypatch.setattr(enumeration, "WORK_FOR_PROOF", 0)
    assert is_the_best(seed)


@pytest.mark.parametrize("seed", [3, 4])
def test_so_it_is_with_three_moves(seed):
    assert is_the_best(seed, 3)


def test_most_of_them_get_a_visit():
    assert sum(bool(enumerated(seed)[3].moves) for seed in range(9)) >= 7
