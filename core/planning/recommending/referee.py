"""Applies the rule to an archive's plans, and looks closely at each one that it would choose.

The search knows a plan's end state, and has an estimate of its steps. A plan that the rule picks
becomes a finalist: it is solved in full and on the draws of load error, and its steps get true
sweeps. Then the rule is asked again, until it picks a finalist that has passed. The effort is set
by the feeder's size, and not by the clock.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from core.flow.results import Bools, Floats, Ints
from core.flow.solver import as_found
from core.planning.archive import ON_THE_WAY
from core.planning.codes import site_of
from core.planning.limits import Limit, Records, excess_of, limits_of
from core.planning.recommending import rule
from core.planning.recommending.draws import DRAWING_WORK, MOST_DRAWS, LoadDraws, Outcomes
from core.planning.recommending.wrong_records import has_confirmed_sites, unconfirmed_sites
from core.planning.safety.sequence import EXACT_WORK, is_plainly_safe, sequence_of
from core.planning.shortlist import Finalists
from core.planning.targets import targets_of

# The estimate of a plan's steps is within this share of a bound. Closer plans get true sweeps.
ESTIMATE_WITHIN = 0.1
FEWEST_FINALISTS, MOST_FINALISTS = 3, 30


@dataclass(frozen=True, eq=False)
class _Table:
    """The archive as the rule sees it. Arrays are by plan."""

    keys: Ints  # see `Archive.keys`
    plans: rule.Contenders
    is_open: Bools  # it is not known to break rule 1, but for the limit on moves
    looks_safe: Bools  # on the way

    def key(self, row: int) -> Ints:
        return self.keys[row, : self.plans.visits[row]]


class Referee:
    def __init__(self, finalists: Finalists, metered: frozenset[int]) -> None:
        self._finalists = finalists
        self.archive = archive = finalists.archive
        network = archive.network
        self.targets = targets_of(archive.allowance, archive.settings)
        self.draws = LoadDraws(network, archive.settings, metered)
        self.as_found = self.draws.outcomes(*as_found(network))
        self.unconfirmed = unconfirmed_sites(archive) & has_confirmed_sites(network.feeder)
        # By a key's bytes.
        self._outcomes: dict[bytes, Outcomes | None] = {}  # of each finalist; None if it collapses
        self._has_safe_order: dict[bytes, bool] = {}
        self._blamed_sites: list[int] = []
        in_a_second = 10 * DRAWING_WORK // (MOST_DRAWS * self.draws.size)
        self._most_finalists = np.clip(in_a_second, FEWEST_FINALISTS, MOST_FINALISTS)
        # On a small feeder, every plan that the choice rests on can have its steps checked.
        self._spare_checks = EXACT_WORK // (MOST_FINALISTS * network.size)

    def verdict(self) -> Ints | None:
        """The key of the plan to send. None where no safe plan keeps the pins and the limits."""
        table = self._table()
        while len(rows := self._still_in(table)):
            path = rule.choose(table.plans, rows)
            key = table.key(path[-1])
            if unsafe := self._found_unsafe(table, reversed(path)):
                table.is_open[unsafe] = False
                continue
            if key.tobytes() not in self._outcomes:
                self.outcomes(key)
            elif self._check_steps(key, may_blame=True):
                return key
            table = self._table()
        return None

    def leader(self) -> Ints | None:
        """The rule's choice so far, with no close look at it."""
        table = self._table()
        is_allowed = table.plans.visits <= self.archive.options.most_moves
        rows = np.flatnonzero(table.is_open & table.looks_safe & is_allowed)
        return table.key(rule.choose(table.plans, rows)[-1]) if len(rows) else None

    def best_for_each(self, counts: Iterable[int]) -> list[Ints]:
        """The rule's choice among the plans with each number of moves, where there is one."""
        table, keys = self._table(), []
        for count in counts:
            is_wanted = (table.plans.visits == count) & table.looks_safe
            while len(rows := np.flatnonzero(table.is_open & is_wanted)):
                row = rule.choose(table.plans, rows)[-1]
                if not self._found_unsafe(table, [row]):
                    keys.append(table.key(row))
                    break
                table.is_open[row] = False
        return keys

    def may_be_safe(self, key: Ints) -> bool:
        is_blamed = np.isin(site_of(key), self._blamed_sites).any()
        return self._has_safe_order.get(key.tobytes(), not is_blamed)

    def outcomes(self, key: Ints) -> Outcomes | None:
        """Makes this plan a finalist."""
        if key.tobytes() not in self._outcomes:
            solved = self._finalists.solve(key, may_be_chosen=True)
            self._outcomes[key.tobytes()] = self.draws.outcomes(*solved) if solved else None
        return self._outcomes[key.tobytes()]

    def _still_in(self, table: _Table) -> Ints:
        """Once there are enough finalists, or no time for more, only they are."""
        archive = self.archive
        is_in = table.is_open & (table.plans.visits <= archive.options.most_moves)
        is_finalist = is_in & _among(table.keys, self._outcomes)
        is_late = bool(self._outcomes) and archive.clock.is_overdue()
        if is_late or is_finalist.sum() >= self._most_finalists:
            is_kept = is_finalist | (is_in & (table.plans.visits == 0))
            is_in = is_kept if is_kept.any() else is_in
        return np.flatnonzero(is_in)

    def _found_unsafe(self, table: _Table, rows: Iterable[int]) -> list[int]:
        """The first of these with no safe order, as far as the spare checks go."""
        for row in rows:
            key = table.key(row)
            if key.tobytes() not in self._has_safe_order:
                if not self._spare_checks or self.archive.clock.is_overdue():
                    break
                self._spare_checks -= 1
                if not self._check_steps(key, may_blame=False):
                    return [row]
        return []

    def _check_steps(self, key: Ints, may_blame: bool) -> bool:
        """With `may_blame`, a failure rules out every plan that moves the site where it failed.

        That keeps a large feeder, where each check is slow, from failing alike plan after plan.
        """
        if key.tobytes() not in self._has_safe_order:
            allowance, moves = self.archive.allowance, self.archive.moves(key)
            # The plan that is sent needs its working order in any case.
            is_safe = not may_blame and is_plainly_safe(allowance, moves)
            if not is_safe:
                sequence = sequence_of(allowance, moves)
                is_safe = sequence.is_safe
                if may_blame and not is_safe:
                    worst_stage = np.argmax([stage.excess for stage in sequence.way[1:-1]])
                    self._blamed_sites.append(sequence.sites[worst_stage // 2])
            self._has_safe_order[key.tobytes()] = is_safe
        return self._has_safe_order[key.tobytes()]

    def _table(self) -> _Table:
        archive = self.archive
        records, keys = archive.records(), archive.keys()
        visits = (keys >= 0).sum(axis=1)
        has_passed = _among(keys, (key for key, safe in self._has_safe_order.items() if safe))
        has_failed = _among(keys, (key for key, safe in self._has_safe_order.items() if not safe))
        collapses = _among(keys, (key for key, found in self._outcomes.items() if not found))
        is_blamed = (np.isin(site_of(keys), self._blamed_sites) & (keys >= 0)).any(axis=1)
        may_pass = has_passed | (~is_blamed & (records[ON_THE_WAY] <= ESTIMATE_WITHIN))
        is_as_found = (visits == 0) & (archive.options.pinned_count == 0)
        is_harmless = is_as_found | (excess_of(records, rule.harms_ruled_out(archive)) == 0)
        keeps_limits = excess_of(records, limits_of(archive.settings)) == 0

        on_record, likely, found = self._gaps(records, keys)
        tie = archive.tie("cost")
        cost_now = archive.as_found["loss"] * archive.cost_per_kw
        plans = rule.Contenders(
            cost=np.round((records["cost"] - cost_now) / tie) * tie,
            saving=(archive.as_found["loss"] - records["loss"]) * archive.cost_per_kw,
            visits=visits,
            unconfirmed=_over_moves(self.unconfirmed, keys),
            unbalance_pct=records["current_unbalance_pct"],
            gap_on_record=on_record,
            likely_gap=likely,
            gap_as_found=found,
            visit_cost=archive.settings.visit_cost,
        )
        is_open = keeps_limits & is_harmless & may_pass & ~has_failed & ~collapses
        return _Table(keys, plans, is_open, has_passed | (records[ON_THE_WAY] == 0))

    def _gaps(self, records: Records, keys: Ints) -> tuple[Floats, Floats, Floats]:
        """See `Contenders`.

        The margin of a plan that is no finalist is read off a line through those of the finalists,
        by how unsure the load that it moves is.
        """
        drawn = {
            int(row): outcomes
            for key, outcomes in self._outcomes.items()
            for row in np.flatnonzero(_among(keys, [key]))
            if outcomes
        }
        unsure_kw = np.sqrt(_over_moves(self.draws.site_variance, keys))
        terms = np.column_stack([np.ones(len(drawn) + 1), [0, *unsure_kw[list(drawn)]]])
        on_record, likely, found = [], [], []
        for target in self.targets:
            margin_found = margin_of(self.as_found, self.archive.as_found, target)
            margins = [margin_of(drawn[row], records[row], target) for row in drawn]
            at_none, for_each_kw = np.linalg.lstsq(terms, [margin_found, *margins])[0]
            margin = np.maximum(at_none + for_each_kw * unsure_kw, 0)
            margin[list(drawn)] = margins
            values, value_found = target.of(records), target.of(self.archive.as_found)
            on_record.append(target.excess(values))
            likely.append(target.excess(values + target.sign * margin))
            found.append(target.excess(value_found + target.sign * margin_found))
        return np.array(on_record), np.array(likely), np.array(found)


def margin_of(outcomes: Outcomes, record: np.void, target: Limit) -> float:
    """How much worse than on record the target's figure is, in all but the worst of the draws."""
    worse = target.sign * (target.of(outcomes.figures) - target.of(record))
    return max(0.0, float(np.quantile(worse, rule.SHARE_OF_DRAWS, method="inverted_cdf")))


def _over_moves(by_site: Floats | Bools, keys: Ints) -> Floats:
    return np.asarray(np.where(keys >= 0, by_site[site_of(keys)], 0).sum(axis=1), float)


def _among(keys: Ints, wanted: Iterable[bytes]) -> Bools:
    found = np.zeros(len(keys), bool)
    for each in wanted:
        key = np.frombuffer(each, np.intp)
        if len(key) <= keys.shape[1]:
            filled = np.pad(key, (0, keys.shape[1] - len(key)), constant_values=-1)
            found |= (keys == filled).all(axis=1)
    return found
