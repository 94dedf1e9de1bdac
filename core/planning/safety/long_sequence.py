"""A working order where there are too many stages to solve them all.

It is a beam search by the rules of `sequence`, on figures that are added up: each move's own
effect, from one power flow, and what two moves do to each other.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from core.flow.results import Bools, Complexes, Floats, Ints
from core.planning.safety.stages import NO_SITE, ROUNDING, Stage, Stages

BEAM_WIDTH = 400
BEAM_VALUES = 10_000_000  # narrows the beam for very many moves, periods or watched sections
# Losses are quadratic, so they add up only with a power flow for every two moves.
MOST_MOVES_WITH_LOSSES = 6
COLLAPSED = 1e12  # stands for a figure with no solution, and can be subtracted
# A row of figures holds the monitored currents, then the watched ones, then the two losses.
LOSSES = np.s_[..., -2:]


@dataclass(frozen=True)
class _Effects:
    """What each move adds to a row of figures."""

    alone: Complexes  # [move, figure]
    more_after: dict[tuple[int, int], Complexes]  # by a move made earlier, and this move

    def added_to(self, figures: Complexes, made: Bools) -> Complexes:
        """[order, move, figure], from each order's figures and its moves so far."""
        reached = figures[:, None] + self.alone
        for (earlier, move), more in self.more_after.items():
            reached[made[:, earlier], move] += more
        return reached


def searched_order(stages: Stages, permutations: list[int]) -> list[int]:
    count = len(permutations)
    with_losses = count <= MOST_MOVES_WITH_LOSSES
    start, end, moving, disconnecting = _measured(stages, permutations, with_losses)
    monitors = len(stages.allowance.monitors.bus)

    def highest(figures: Complexes) -> Floats:
        return np.asarray(np.abs(figures[..., monitors:-2]).max(axis=-1))

    def excess_at(figures: Complexes) -> Floats:
        return np.asarray(np.abs(figures[..., :monitors]).max(axis=-1, initial=1) - 1)

    unavoidable_amps = max(highest(start), highest(end))
    losses_before = start[LOSSES].real * (1 + ROUNDING) if with_losses else np.inf

    width = int(np.clip(BEAM_VALUES // (count**2 * len(start)), 1, BEAM_WIDTH))
    alone = np.eye(count, dtype=bool)
    made, figures, orders = np.zeros((1, count), bool), start[None], np.zeros((1, 0), np.intp)
    excess, peak, total, worse_stops = np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1, int)
    for step in range(1, count + 1):
        row, move = np.nonzero(~made)
        site_off = disconnecting.added_to(figures, made)[row, move]
        reached = moving.added_to(figures, made)[row, move]
        on_the_way = reached if step < count else np.zeros_like(reached)  # every order ends alike
        during, after = highest(site_off), highest(on_the_way)
        excess = np.max([excess[row], excess_at(site_off), excess_at(on_the_way)], axis=0)
        peak = np.maximum(peak[row], np.maximum(during, after))
        total = total[row] + during + after
        worse_stops = worse_stops[row] + (reached[LOSSES].real > losses_before).any(axis=-1)
        above = np.maximum(peak, unavoidable_amps)
        ranked: Ints = np.lexsort((total, peak, worse_stops, above, excess))
        # The best way to each stage will do.
        made_next: Bools = made[row] | alone[move]
        keys = np.packbits(made_next[ranked], axis=1)
        _, first = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True)
        kept: Ints = ranked[np.sort(first)][:width]
        excess, peak, total, worse_stops = excess[kept], peak[kept], total[kept], worse_stops[kept]
        made, figures = made_next[kept], reached[kept]
        kept_rows: Ints = row[kept]
        earlier: Ints = orders[kept_rows]
        orders = np.column_stack([earlier, move[kept]])
    best: list[int] = orders[0].tolist()
    return best


def _measured(
    stages: Stages, permutations: list[int], every_pair: bool
) -> tuple[Complexes, Complexes, _Effects, _Effects]:
    """The figures before and after the plan, and the effects of moving and of disconnecting."""
    moves = range(len(permutations))

    def stage(*made: int, off: int = NO_SITE) -> Stage:
        return Stage(tuple(p if k in made else 0 for k, p in enumerate(permutations)), off)

    def figures(wanted: list[Stage]) -> Complexes:
        rows = [
            np.concatenate([each.monitored, each.currents, each.losses])
            for each in stages.solve(wanted)
        ]
        return np.asarray(np.nan_to_num(np.array(rows), posinf=COLLAPSED))

    start, end = figures([stage(), stage(*moves)])
    moving = figures([stage(k) for k in moves]) - start
    disconnecting = figures([stage(off=k) for k in moves]) - start

    # A site on a lateral is on other phases once its tap has moved, and goes off with that tap.
    network = stages.network
    outer = network.taps_above[0, network.site_bus[stages.sites]].tolist()
    nested = [(k, stages.sites.index(tap)) for k, tap in enumerate(outer) if tap in stages.sites]
    more_moving, more_disconnecting = {}, {}
    pairs = list(combinations(moves, 2)) if every_pair else nested
    together = figures([stage(*pair) for pair in pairs])
    for (one, other), both in zip(pairs, together, strict=True):
        more = both - start - moving[one] - moving[other]
        more_moving[one, other] = more_moving[other, one] = more
    for earlier, move in (*nested, *(pair[::-1] for pair in nested)):
        (both,) = figures([stage(earlier, off=move)])
        more_disconnecting[earlier, move] = both - start - moving[earlier] - disconnecting[move]
    return start, end, _Effects(moving, more_moving), _Effects(disconnecting, more_disconnecting)
