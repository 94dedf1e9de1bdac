"""The paper's MILP, through PuLP: the lowest U, then the fewest moves that reach it.

Instead of nine binaries a bus there is one integer for each distinct arrangement of each group of
identical sites. That is the same problem without its symmetries.
"""

__lazy_modules__ = ["pulp"]  # slow to load, and many plans do without it

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pulp

from core.flow.results import Ints
from core.planning.balance.cbc import Outcome, run_solver
from core.planning.balance.partition import Partitions
from core.planning.balance.totals import NEGLIGIBLE_PCT, TIE_PCT, PhaseSpreads
from core.planning.clock import Clock

# Model units for one point of U. They put the solver's tolerances below any real difference.
UNITS = 100.0


@dataclass(frozen=True, eq=False)
class Balance:
    picks: Ints
    unbalance_pct: float
    bound_pct: float  # no plan within the move limit has a lower U
    fewest_moves: bool  # proven

    @property
    def proven(self) -> bool:
        return self.unbalance_pct <= self.bound_pct + 10 * TIE_PCT


def balance(totals: PhaseSpreads, known: Partitions, clock: Clock, gap_pct: float = 0.0) -> Balance:
    """Starts from what is `known`. Each answer of the solver is checked before it is believed.

    With a `gap_pct` the solver stops that near the lowest U, and does not look for fewer moves.
    """
    picks, best_pct = known.best, known.best_pct
    bound_pct = best_pct if known.exact_count >= totals.most_moves else 0.0
    if not totals.most_moves:
        return Balance(picks, best_pct, best_pct, True)
    if gap_pct and best_pct <= bound_pct + gap_pct:
        return Balance(picks, best_pct, bound_pct, len(picks) <= known.exact_count + 1)
    settled = best_pct <= bound_pct + TIE_PCT
    clock.report(0, "Solving the model with CBC")

    model = _Model(totals, clock)
    if model.built:
        exact_gap_pct = NEGLIGIBLE_PCT if best_pct <= NEGLIGIBLE_PCT else TIE_PCT
        outcome = model.lowest_unbalance(picks, bound_pct, gap_pct or exact_gap_pct)
        found = model.picks(outcome, totals.most_moves)
        found_pct = np.inf if found is None else totals.unbalance_of(found)
        if found is not None and found_pct < best_pct - TIE_PCT:
            picks, best_pct = found, found_pct
        claimed_pct = outcome.bound / UNITS
        if claimed_pct <= best_pct + 10 * TIE_PCT:  # or else the solver is wrong
            bound_pct = max(bound_pct, claimed_pct)
    result = Balance(picks, best_pct, min(bound_pct, best_pct), len(picks) <= known.exact_count + 1)
    if gap_pct or result.fewest_moves or not model.built or not (result.proven or settled):
        return result

    outcome = model.fewer_moves(len(picks), best_pct, known.exact_count + 1)
    found = model.picks(outcome, len(picks) - 1)
    if found is not None and totals.unbalance_of(found) <= best_pct + 10 * TIE_PCT:
        return Balance(found, totals.unbalance_of(found), result.bound_pct, outcome.finished)
    return Balance(picks, best_pct, result.bound_pct, outcome.finished and found is None)


class _Model:
    def __init__(self, totals: PhaseSpreads, clock: Clock) -> None:
        self._totals, self._clock = totals, clock
        self._problem = problem = pulp.LpProblem("balance", pulp.LpMinimize)
        self._groups = _groups(totals)
        self._counts: list[list[Any]] = []
        self.built = False
        variable_of: dict[int, Any] = {}
        for g, group in enumerate(self._groups):
            if clock.is_up():
                return
            counts = [
                problem.add_variable(f"n{g}_{k}", 0, len(group), pulp.LpInteger)
                for k in range(group.shape[1])
            ]
            if len(counts) > 1:
                problem += pulp.lpSum(counts) <= len(group)
            self._counts.append(counts)
            variable_of.update(zip(group[0].tolist(), counts, strict=True))

        self._both = []
        for k, (inner, outer) in enumerate(totals.nested.tolist()):
            both = problem.add_variable(f"both{k}", 0, 1)
            problem += both <= variable_of[inner]
            problem += both <= variable_of[outer]
            problem += both >= variable_of[inner] + variable_of[outer] - 1
            self._both.append(both)

        variables = [*variable_of.values(), *self._both]
        change = np.concatenate(
            [totals.change.take(list(variable_of), -1), totals.nested_change], -1
        )
        self._moves = problem.add_variable("moves", 0, totals.most_moves, pulp.LpInteger)
        self._worst = problem.add_variable("worst", 0)
        problem += pulp.lpSum(variable_of.values()) == self._moves
        for period in range(change.shape[1]):
            distances = []
            for phase in range(3):
                if clock.is_up():
                    return
                over = problem.add_variable(f"over{period}_{phase}", 0)
                under = problem.add_variable(f"under{period}_{phase}", 0)
                terms = zip(variables, (change[phase, period] * UNITS).tolist(), strict=True)
                spread = pulp.LpAffineExpression.from_list(
                    [*((n, c) for n, c in terms if abs(c) > 1e-12), (over, -1), (under, 1)]
                )
                problem += spread == -float(totals.base[phase, period]) * UNITS
                distances += [over, under]
            problem += pulp.lpSum(distances) <= self._worst
        self.built = True

    def lowest_unbalance(self, start: Ints, bound_pct: float, gap_pct: float) -> Outcome:
        self._problem.setObjective(self._worst)
        self._worst.lowBound = bound_pct * UNITS
        self._moves.varValue = len(start)
        picked = np.zeros(len(self._totals.site), bool)
        picked[start] = True
        for group, counts in zip(self._groups, self._counts, strict=True):
            for variable, count in zip(counts, picked[group].sum(axis=0).tolist(), strict=True):
                variable.varValue = count
        return run_solver(self._problem, self._clock, gap_pct * UNITS, warm_start=True)

    def fewer_moves(self, moves: int, unbalance_pct: float, at_least: int) -> Outcome:
        self._problem.setObjective(self._moves)
        self._moves.lowBound, self._moves.upBound = at_least, moves - 1
        self._worst.lowBound, self._worst.upBound = 0, (unbalance_pct + TIE_PCT) * UNITS
        return run_solver(self._problem, self._clock, 0.5, warm_start=False)

    def picks(self, outcome: Outcome, most_moves: int) -> Ints | None:
        """The solver's answer as options, or None where it has none that can be built."""
        if not outcome.values:
            return None
        picks: list[int] = []
        for group, counts in zip(self._groups, self._counts, strict=True):
            taken = 0
            for k, variable in enumerate(counts):
                value = outcome.values.get(variable.name, 0.0)
                count = round(value)
                if abs(value - count) > 1e-4 or not 0 <= count <= len(group) - taken:
                    return None
                picks += group[taken : taken + count, k].tolist()
                taken += count
        return np.sort(np.array(picks, np.intp)) if len(picks) <= most_moves else None


def _groups(totals: PhaseSpreads) -> list[Ints]:
    """Options [site, arrangement] for each set of sites whose options all do the same."""
    alone = set(totals.site[totals.nested.ravel()].tolist())
    effects = totals.change.reshape(-1, len(totals.site)).T.round(11) + 0.0
    groups = defaultdict(list)
    starts = np.flatnonzero(np.diff(totals.site)) + 1
    for options in np.split(np.arange(len(totals.site)), starts):
        site = int(totals.site[options[0]])
        groups[site if site in alone else effects[options].tobytes()].append(options)
    return [np.array(group) for group in groups.values()]
