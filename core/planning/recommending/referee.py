"""Applies the rule to an archive's plans, and looks closely at each one that it would choose.

The search knows a plan's end state, and has an estimate of its steps. A plan that the rule picks
becomes a finalist: it is solved in full and on the draws of load error, and its steps get true
sweeps. Then the rule is asked again, until it picks a finalist that has passed. The effort is set
by the feeder's size, and not by the clock.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.flow.results import Bools, Ints
from core.flow.solver import as_found
from core.planning.archive import ON_THE_WAY, Ranking
from core.planning.codes import site_of
from core.planning.limits import Limit, excess_of, limits_of
from core.planning.recommending import rule
from core.planning.recommending.draws import LoadDraws, Outcomes
from core.planning.recommending.wrong_records import has_confirmed_sites, unconfirmed_sites
from core.planning.results import ALTERNATIVE
from core.planning.safety.sequence import EXACT_WORK, is_plainly_safe, sequence_of
from core.planning.search.explorer import CURVE_WITHOUT_LIMIT
from core.planning.shortlist import (
    ALTERNATIVES_TO_BEST,
    Finalists,
    Shortlist,
    alternatives,
)
from core.planning.targets import targets_of

FEWER, MORE = "Fewer visits", "More visits"
# The estimate of a plan's steps is within this share of a bound. Closer plans get true sweeps.
ESTIMATE_WITHIN = 0.1
# About a second's work for each, in buses times periods.
DRAWING_WORK, FEWEST_FINALISTS, MOST_FINALISTS = 10_000, 3, 30
MOST_STEP_CHECKS = 100


@dataclass(frozen=True, eq=False)
class _Table:
    """The archive as the rule sees it."""

    keys: Ints  # see `Archive.keys`
    plans: rule.Contenders
    open: Bools  # [plan]: not known to break rule 1, but for the limit on moves
    looks_safe: Bools  # on the way, by the estimate

    def key(self, row: int) -> Ints:
        return self.keys[row, : self.plans.visits[row]]


class Referee:
    def __init__(self, finalists: Finalists, metered: frozenset[int]) -> None:
        self._finalists = finalists
        self._archive = archive = finalists.archive
        network, settings = archive.network, archive.settings
        self.targets = targets_of(archive.allowance, settings)
        self._draws = draws = LoadDraws(network, settings, metered)
        self.as_found = draws.outcomes(*as_found(network))
        self._outcomes: dict[bytes, Outcomes | None] = {}  # of the finalists; None if it collapses
        self._has_safe_order: dict[bytes, bool] = {}
        self._blamed: list[int] = []  # sites
        self._unconfirmed = unconfirmed_sites(archive)
        if not has_confirmed_sites(network.feeder):
            self._unconfirmed[:] = False
        drawn_size = len(draws.buses) * len(network.hours)
        self._most_finalists = np.clip(DRAWING_WORK // drawn_size, FEWEST_FINALISTS, MOST_FINALISTS)
        stages = 2 ** min(archive.options.most_moves + archive.options.pinned_count, 5) * 4
        self._spare_checks = min(2 * EXACT_WORK // (stages * network.size), MOST_STEP_CHECKS)

    def outcomes(self, key: Ints) -> Outcomes | None:
        if key.tobytes() not in self._outcomes:
            solved = self._finalists.solve(key, may_be_chosen=True)
            self._outcomes[key.tobytes()] = self._draws.outcomes(*solved) if solved else None
        return self._outcomes[key.tobytes()]

    def likely(self, outcomes: Outcomes, target: Limit) -> float:
        """The target's figure that four draws in five stay within."""
        values = target.sign * target.of(outcomes.figures)
        return target.sign * float(np.quantile(values, rule.SHARE_OF_DRAWS, method="inverted_cdf"))

    def rounds(self) -> Iterator[Ranking]:
        """What the search is to look for, each in the light of what it has found by then."""
        archive = self._archive
        yield self._ranking([])
        has_searched = False
        for target in self.targets:
            if (key := self._leader()) is None:
                return
            aims = self._with_margins(key)
            record = archive.record_of(key)
            met = [aim for aim in aims.values() if not aim.excess(aim.of(record))]
            if aims[target] not in met:
                has_searched = True
                yield self._ranking([aims[target]], met)
        if (key := self._leader()) is None:
            return
        if has_searched or not self._is_best_value(key):
            yield self._as_near_as(key)
        if has_confirmed_sites(archive.network.feeder) and len(key):
            saving = abs(archive.as_found["loss"] - archive.record_of(key)["loss"])
            doubt_cost = rule.ABOUT_THE_SAME * saving * archive.cost_per_kw / len(key)
            site_cost = archive.options.site_cost + doubt_cost * self._unconfirmed
            yield replace(self._as_near_as(key), site_cost=site_cost)

    def shortlist(self) -> Shortlist | None:
        """None where no safe plan keeps the planner's pins and limits."""
        archive = self._archive
        if (key := self._verdict()) is None:
            return None
        table, curve = self._table(), []
        most = min(archive.options.most_moves, CURVE_WITHOUT_LIMIT)
        for count in archive.counts:
            is_wanted = count <= most or abs(count - len(key)) == 1
            if count == len(key):
                curve.append((key, archive.settings.aim.plan_label))
            elif is_wanted and (other := self._best_with(table, count)) is not None:
                curve.append((other, FEWER if count < len(key) else MORE))
        others = []
        if len(key) and not archive.clock.control.cancelled:
            found = alternatives(archive, self._as_near_as(key), key, ALTERNATIVES_TO_BEST)
            others = [(each, ALTERNATIVE) for each in found if self._may_be_safe(each)]
        return Shortlist(key, curve, [*curve, *others])

    def _verdict(self) -> Ints | None:
        table = self._table()
        while len(rows := self._still_in(table)):
            path = rule.choose(table.plans, rows)
            key = table.key(path[-1])
            if unsafe := self._first_unsafe(table, path[::-1]):
                table.open[unsafe] = False
            elif key.tobytes() not in self._outcomes:
                self.outcomes(key)
                table = self._table()
            elif self._check_steps(key, blame=True):
                return key
            else:
                table = self._table()
        return None

    def _still_in(self, table: _Table) -> Ints:
        """Once there are enough finalists, or no time for more, only they are."""
        archive = self._archive
        rows = table.open & (table.plans.visits <= archive.options.most_moves)
        finalists = rows & self._among(table.keys, self._outcomes)
        is_late = archive.clock.is_overdue() and bool(self._outcomes)
        if is_late or finalists.sum() >= self._most_finalists:
            kept = finalists | (rows & (table.plans.visits == 0))
            rows = kept if kept.any() else rows
        return np.flatnonzero(rows)

    def _first_unsafe(self, table: _Table, rows: list[int]) -> list[int]:
        """As far as the spare checks go."""
        for row in rows:
            key = table.key(row)
            if key.tobytes() not in self._has_safe_order:
                if self._spare_checks <= 0 or self._archive.clock.is_overdue():
                    break
                self._spare_checks -= 1
                if not self._check_steps(key, blame=False):
                    return [row]
        return []

    def _check_steps(self, key: Ints, blame: bool) -> bool:
        """With `blame`, a failure also rules out the other plans that move the site it failed at.

        That keeps a large feeder, where each check is slow, from failing alike plan after plan.
        """
        if key.tobytes() not in self._has_safe_order:
            archive = self._archive
            moves = archive.moves(key)
            is_safe = not blame and is_plainly_safe(archive.allowance, moves)
            if not is_safe:
                sequence = sequence_of(archive.allowance, moves)
                is_safe = sequence.is_safe
                if blame and not is_safe:
                    worst = np.argmax([stage.excess for stage in sequence.way[1:-1]])
                    self._blamed.append(sequence.sites[worst // 2])
            self._has_safe_order[key.tobytes()] = is_safe
        return self._has_safe_order[key.tobytes()]

    def _may_be_safe(self, key: Ints) -> bool:
        is_blamed = np.isin(site_of(key), self._blamed).any()
        return self._has_safe_order.get(key.tobytes(), not is_blamed)

    def _leader(self) -> Ints | None:
        """The rule's choice so far, with no look at its steps."""
        table = self._table()
        is_allowed = table.plans.visits <= self._archive.options.most_moves
        rows = np.flatnonzero(table.open & table.looks_safe & is_allowed)
        return table.key(rule.choose(table.plans, rows)[-1]) if len(rows) else None

    def _best_with(self, table: _Table, count: int) -> Ints | None:
        is_listed = (table.plans.visits == count) & table.looks_safe
        while len(rows := np.flatnonzero(table.open & is_listed)):
            row = rule.choose(table.plans, rows)[-1]
            if not self._first_unsafe(table, [row]):
                return table.key(row)
            table.open[row] = False
        return None

    def _is_best_value(self, key: Ints) -> bool:
        best = self._archive.best(self._ranking([]))
        return best is None or np.array_equal(best.key, key)

    def _ranking(self, targets: list[Limit], met: Iterable[Limit] = ()) -> Ranking:
        archive = self._archive
        crossed, *guards = rule.harms_ruled_out(archive)
        on_the_way = Limit(ON_THE_WAY, 0, scale=0.01 / rule.SAFETY_WEIGHT)
        own = (replace(x, scale=x.scale / rule.SAFETY_WEIGHT) for x in limits_of(archive.settings))
        limits = [*own, *targets, on_the_way]
        if archive.allowance.must_match.any():
            limits.append(crossed)
        return Ranking("cost", tuple(limits), (*guards, *met))

    def _with_margins(self, key: Ints) -> dict[Limit, Limit]:
        """Each target, drawn in by as much as this plan's figure is worse in the draws."""
        outcomes, record = self.outcomes(key) or self.as_found, self._archive.record_of(key)
        return {
            target: replace(
                target, bound=target.bound - target.sign * self._margin(outcomes, record, target)
            )
            for target in self.targets
        }

    def _as_near_as(self, key: Ints) -> Ranking:
        """The best value, of the plans that come as near each target as this one does."""
        aims = self._with_margins(key).values()
        record = self._archive.record_of(key)
        return self._ranking(
            [
                replace(aim, bound=float(aim.of(record))) if aim.excess(aim.of(record)) else aim
                for aim in aims
            ]
        )

    def _margin(self, outcomes: Outcomes, record: np.void, target: Limit) -> float:
        return max(0.0, target.sign * (self.likely(outcomes, target) - float(target.of(record))))

    def _table(self) -> _Table:
        archive = self._archive
        records, keys = archive.records(), archive.keys()
        visits = (keys >= 0).sum(axis=1)
        ruled_out = (*limits_of(archive.settings), *rule.harms_ruled_out(archive))
        is_open = excess_of(records, ruled_out) == 0
        if not archive.options.pinned_count:  # the feeder as it stands does no harm to itself
            is_open |= (visits == 0) & (excess_of(records, limits_of(archive.settings)) == 0)
        passed = self._among(keys, [key for key, safe in self._has_safe_order.items() if safe])
        failed = [key for key, safe in self._has_safe_order.items() if not safe]
        failed += [key for key, outcomes in self._outcomes.items() if outcomes is None]
        is_blamed = (np.isin(site_of(keys), self._blamed) & (keys >= 0)).any(axis=1)
        is_open &= passed | (~is_blamed & (records[ON_THE_WAY] <= ESTIMATE_WITHIN))
        is_open &= ~self._among(keys, failed)

        # A plan that is no finalist is taken to have the finalists' mean margin.
        drawn = {
            int(row): outcomes
            for key, outcomes in self._outcomes.items()
            for row in np.flatnonzero(self._among(keys, [key]))
            if outcomes
        }
        on_record, likely, found = [], [], []
        for target in self.targets:
            values = target.of(records)
            own = {row: self._margin(drawn[row], records[row], target) for row in drawn}
            margin_found = self._margin(self.as_found, archive.as_found, target)
            margin = np.full(len(keys), np.mean([own[r] for r in own if visits[r]] or margin_found))
            margin[list(own)] = list(own.values())
            on_record.append(target.excess(values))
            likely.append(target.excess(values + target.sign * margin))
            found.append(target.excess(target.of(archive.as_found) + target.sign * margin_found))

        tie = archive.tie("cost")
        plans = rule.Contenders(
            cost=np.round(records["cost"] / tie) * tie,
            saving=(archive.as_found["loss"] - records["loss"]) * archive.cost_per_kw,
            visits=visits,
            unconfirmed=(self._unconfirmed[site_of(keys)] & (keys >= 0)).sum(axis=1),
            unbalance_pct=records["current_unbalance_pct"],
            gap_on_record=np.array(on_record),
            likely_gap=np.array(likely),
            gap_as_found=np.array(found),
            visit_cost=archive.settings.visit_cost,
        )
        return _Table(keys, plans, is_open, passed | (records[ON_THE_WAY] == 0))

    @staticmethod
    def _among(keys: Ints, wanted: Iterable[bytes]) -> Bools:
        found = np.zeros(len(keys), bool)
        for each in wanted:
            key = np.frombuffer(each, np.intp)
            if len(key) <= keys.shape[1]:
                filled = np.pad(key, (0, keys.shape[1] - len(key)), constant_values=-1)
                found |= (keys == filled).all(axis=1)
        return found
