"""Finds well-balanced plans by meeting in the middle, to start the MILP from.

Balancing is number partitioning: the LP bound is 0 from the start, and a branch-and-bound solver
is slow both to find the partition and to rule out one with fewer moves. Here two half-plans are
matched through a grid. Where both halves are complete lists, that is a full enumeration.
"""

from dataclasses import dataclass

import numpy as np

from core.flow.results import Bools, Floats, Ints
from core.planning.balance.totals import NEGLIGIBLE_PCT, TIE_PCT, PhaseSpreads, unbalance_pct
from core.planning.clock import Clock
from core.planning.search.beam import FULL_EFFORT_MOVES
from core.planning.search.enumeration import extended, spans

# Each of these keeps one step to tens of megabytes and about a tenth of a second.
LONGEST_COMPLETE_LIST = 400_000  # half-plans times periods
MOST_PAIRS = 1_000_000
BEAM_WORK = 300_000  # half-plans times options times periods
# Equally balanced plans differ in losses, so the sweep gets a choice of them.
KEPT_PER_COUNT = 60
# Longer plans that fail this often to improve U are not going to.
MOST_FAILURES = 3


@dataclass(frozen=True, eq=False)
class Partitions:
    by_count: list[Ints]  # for 0, 1, 2 ... moves, the best picks [plan, move] found, best first
    best: Ints
    best_pct: float
    exact_count: int  # no plan with up to this many moves beats those found


@dataclass(frozen=True, eq=False)
class _Halves:
    picks: Ints
    change: Floats  # [phase, period, half-plan]
    complete: bool


def partitions(totals: PhaseSpreads, clock: Clock, enough_pct: float = 0.0) -> Partitions:
    """Stops at a U of `enough_pct`."""
    none = np.zeros((1, 0), np.intp)
    halves = [_Halves(none, np.zeros((*totals.base.shape, 1)), True)]
    by_count, best, best_pct = [none], none[0], totals.unbalance_of(none[0])
    exact_count = failures = 0
    for count in range(1, totals.most_moves + 1):
        exact_so_far = exact_count == count - 1
        good_enough = max(enough_pct, TIE_PCT if exact_so_far else NEGLIGIBLE_PCT)
        if (
            best_pct <= good_enough
            or (failures >= MOST_FAILURES and not exact_so_far)
            or clock.is_up()
        ):
            break
        clock.report(count / (count + 3), f"Balancing the totals: {count}-move plans")
        halves.append(_longer(totals, halves[-1], count))
        picks, spread = halves[-1].picks, totals.base[..., None] + halves[-1].change
        if not len(picks):
            break
        values = unbalance_pct(spread)
        exact = halves[-1].complete
        if not exact and count > 1:
            short = max(k for k in range(count // 2 + 1) if halves[k].complete)
            radius = min(best_pct, float(values.min())) + TIE_PCT
            met, met_values, exact = _meet(totals, halves[count - short], halves[short], radius)
            picks, values = np.vstack([met, picks]), np.concatenate([met_values, values])
        by_count.append(_best_distinct(picks, values, KEPT_PER_COUNT))
        if exact_so_far and exact and (count == 1 or not len(totals.nested)):
            exact_count += 1
        failures += 1
        if values.min() < best_pct - TIE_PCT:
            best, best_pct, failures = by_count[-1][0], float(values.min()), 0
    return Partitions(by_count, best, best_pct, exact_count)


def _longer(totals: PhaseSpreads, halves: _Halves, count: int) -> _Halves:
    options, periods = len(totals.site), totals.base.shape[1]
    picks = halves.picks
    if halves.complete:
        later = options - np.searchsorted(totals.site, totals.site[picks[:, -1:]], side="right")
        if count == 1 or later.sum() * periods <= LONGEST_COMPLETE_LIST:
            picks = extended(picks, totals.site)
            if len(totals.nested):
                picks = picks[_compatible(totals, picks[:, :-1], picks[:, -1:])]
            change = sum(
                (totals.change[..., k] for k in picks.T[1:]), totals.change[..., picks[:, 0]]
            )
            return _Halves(picks, change, True)

    width = max(1, int(BEAM_WORK / (options * periods) * min(1, (FULL_EFFORT_MOVES / count) ** 2)))
    order = np.argsort(unbalance_pct(totals.base[..., None] + halves.change), kind="stable")[:width]
    reached = halves.change[..., order, None] + totals.change[:, :, None]
    values = unbalance_pct(totals.base[..., None, None] + reached).ravel()
    most = min(len(values), max(KEPT_PER_COUNT, BEAM_WORK // count**2 * 4 // periods))
    places = np.argpartition(values, most - 1)[:most]
    owner, added = np.divmod(places, options)
    parents: Ints = picks[order][owner]
    fits = _compatible(totals, parents, added[:, None])
    picks = np.column_stack([parents, added])[fits]
    picks = _best_distinct(picks, values[places[fits]], most)
    return _Halves(picks, totals.change[..., picks].sum(axis=-1), False)


def _meet(
    totals: PhaseSpreads, long: _Halves, short: _Halves, radius: float
) -> tuple[Ints, Floats, bool]:
    """The unions of a long and a short half with U within `radius`, and whether that was all."""
    period = int(np.abs(totals.base).sum(axis=0).argmax())
    have = short.change[:2, period]
    want = -(totals.base[:2, period, None] + long.change[:2, period])
    asked = radius
    while True:
        # U <= radius puts each phase within half of it, so in one of two cells each way.
        cell = max(radius, 1e-6)
        keys = _cell_key(np.floor(have / cell))
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        corner = _cell_key(np.floor(want / cell - 0.5))
        by_corner = np.argsort(corner, kind="stable")
        corners = np.concatenate([corner[by_corner], corner[by_corner] + 2**31])
        first, last = np.searchsorted(keys, corners), np.searchsorted(keys, corners + 2)
        crowded = (last - first).sum() * totals.base.shape[1] > MOST_PAIRS
        if not crowded or radius <= 1e-6:
            break
        radius /= 2
    if crowded:  # very many ties, of which a few will do
        last = np.minimum(last, first + max(1, MOST_PAIRS // len(first)))
    owner, place = spans(first, last)
    left, right = np.tile(by_corner, 2)[owner], order[place]
    values = unbalance_pct(
        totals.base[..., None] + long.change[..., left] + short.change[..., right]
    )
    near = np.flatnonzero(values <= asked)
    near = near[_compatible(totals, long.picks[left[near]], short.picks[right[near]])]
    covered = radius == asked or (len(near) > 0 and values[near].min() <= radius)
    exact = long.complete and bool(covered) and not crowded
    return np.hstack([long.picks[left[near]], short.picks[right[near]]]), values[near], exact


def _cell_key(cells: Floats) -> Ints:
    key: Ints = cells[0].astype(np.intp) * 2**31 + cells[1].astype(np.intp)
    return key


def _compatible(totals: PhaseSpreads, left: Ints, right: Ints) -> Bools:
    """No site twice, and no site together with the tap above it, whose changes do not add."""
    outer = np.full(len(totals.site), -1)
    outer[totals.nested[:, 0]] = totals.site[totals.nested[:, 1]]
    fits = np.ones(len(left), bool)
    site, above = totals.site[left], outer[left]
    for column in right.T[:, :, None]:
        clash = (
            (site == totals.site[column]) | (site == outer[column]) | (above == totals.site[column])
        )
        fits &= ~clash.any(axis=1)
    return fits


def _best_distinct(picks: Ints, values: Floats, keep: int) -> Ints:
    order = np.argsort(values, kind="stable")[: keep * 50]
    tags = np.random.default_rng(0).integers(0, 2**48, picks.max(initial=0) + 1)
    order = order[np.sort(np.unique(tags[picks[order]].sum(axis=1), return_index=True)[1])]
    return np.asarray(np.sort(picks[order[:keep]], axis=1))
