"""Puts a plan's moves in working order, the same for the screen and the paper.

Each step has two neutral currents: while its site is disconnected, and once it is done. The best
order has, each rule deciding only where those before it tie:

1. no stage past a ground setting or a rating, or else the least that can be;
2. the lowest peak above what the feeder has before or after the work;
3. the fewest stopping points with higher losses than before the work;
4. the lowest peak;
5. the lowest total over its steps, which brings the gain forward.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from core.flow.wiring import choices_of
from core.model import Move, restated
from core.model.renaming import frames_of
from core.planning.safety.allowance import Allowance
from core.planning.safety.long_sequence import searched_order
from core.planning.safety.stages import ROUNDING, Stage, StageFigures, Stages, exceeds, way_through

# Every stage is solved for this many moves on any feeder: the search would need as many.
ALWAYS_EXACT = 3
MOST_EXACT = 10
# Buses × periods × stages. About a fifth of a second, since the window waits for it.
EXACT_WORK = 150_000


@dataclass(frozen=True)
class OrderedMove:
    planned: Move  # in the phases before any move, as the plan lists it
    as_found: Move  # in the phases that the crew finds once the earlier steps are done


@dataclass(frozen=True)
class SiteSequence:
    sites: tuple[int, ...]  # positions in network.sites
    permutations: tuple[int, ...]
    proven: bool
    # The start, and then each step's site off the line and that step done.
    way: tuple[StageFigures, ...] = ()

    @property
    def is_safe(self) -> bool:
        return not _excess_on(self.way)


class _Transition(NamedTuple):
    """One move from one stage to the next. A stage is known by the bits of the moves made."""

    before: int
    after: int
    excess: float
    peak_amps: float
    total_amps: float
    raises_losses: bool


_remembered: WeakKeyDictionary[Allowance, dict[tuple[int, ...], SiteSequence]] = WeakKeyDictionary()


def working_order(allowance: Allowance, moves: Iterable[Move]) -> tuple[OrderedMove, ...]:
    """The moves as a work order numbers and words them. One that changes nothing is left out."""
    network, sequence = allowance.network, sequence_of(allowance, moves)
    made = np.zeros(len(network.sites), np.int8)
    ordered = []
    for site, permutation in zip(sequence.sites, sequence.permutations, strict=True):
        (frame,) = frames_of(network.taps_above[:, [network.site_bus[site]]], made).tolist()
        planned = network.sites[site].move(permutation)
        ordered.append(OrderedMove(planned, restated(planned, frame)))
        made[site] = permutation
    return tuple(ordered)


def sequence_of(allowance: Allowance, moves: Iterable[Move]) -> SiteSequence:
    sites, permutations = _real_moves(allowance, moves)
    known, key = _remembered.setdefault(allowance, {}), (*sites, *permutations)
    if key not in known:
        known[key] = _sequence_of(Stages(allowance, sites), permutations)
    return known[key]


def is_plainly_safe(allowance: Allowance, moves: Iterable[Move]) -> bool:
    """A quick test of one order only. Where that is safe, so is the working order."""
    sites, permutations = _real_moves(allowance, moves)
    return not _excess_on(_way(Stages(allowance, sites), range(len(sites)), permutations))


def _real_moves(allowance: Allowance, moves: Iterable[Move]) -> tuple[list[int], list[int]]:
    network = allowance.network
    choices = choices_of(network, moves)
    chosen = np.flatnonzero(choices).tolist()
    sites = [site for site in chosen if network.sites[site].same_as[choices[site]] != 0]
    return sites, choices[sites].tolist()


def _sequence_of(stages: Stages, permutations: list[int]) -> SiteSequence:
    count = len(permutations)
    work = 2**count * (count + 2) // 2 * stages.network.size
    exact = count <= ALWAYS_EXACT or (count <= MOST_EXACT and work <= EXACT_WORK)
    order = plain = list(range(count))
    if count > 1:
        order = (_exact_order if exact else searched_order)(stages, permutations)
    way = _way(stages, order, permutations)
    # The search adds figures up, and can be wrong about a stage that is close to its bound.
    if not exact and _excess_on(way):
        plain_way = _way(stages, plain, permutations)
        if _excess_on(plain_way) < _excess_on(way):
            order, way = plain, plain_way
    sites = tuple(stages.sites[k] for k in order)
    return SiteSequence(sites, tuple(permutations[k] for k in order), exact, tuple(way))


def _way(stages: Stages, order: Iterable[int], permutations: list[int]) -> list[StageFigures]:
    start = (0,) * len(permutations)
    return stages.solve([Stage(start), *way_through(start, order, permutations)])


def _excess_on(way: Sequence[StageFigures]) -> float:
    """The start and the end are the same in every order, and are judged with the plan."""
    return max((stage.excess for stage in way[1:-1]), default=0.0)


def _exact_order(stages: Stages, permutations: list[int]) -> list[int]:
    """Each rule in turn keeps only the transitions that lie on one of its best orders."""
    count = len(permutations)
    last = 2**count - 1
    connections = [
        tuple(p if bits >> k & 1 else 0 for k, p in enumerate(permutations))
        for bits in range(last + 1)
    ]
    moves = [(bits, k) for bits in range(last) for k in range(count) if not bits >> k & 1]
    settled = stages.solve([Stage(each) for each in connections])
    disconnected = stages.solve([Stage(connections[bits], k) for bits, k in moves])
    worse = [exceeds(figures.losses, settled[0].losses) for figures in settled]

    kept = []
    for (bits, k), during in zip(moves, disconnected, strict=True):
        after = bits | 1 << k
        amps = settled[after].amps if after < last else 0.0  # every order ends alike
        excess = max(during.excess, settled[after].excess if after < last else 0.0)
        peak_amps, total_amps = max(during.amps, amps), during.amps + amps
        kept.append(_Transition(bits, after, excess, peak_amps, total_amps, worse[after]))
    unavoidable_amps = max(settled[0].amps, settled[last].amps)
    kept = _on_best_orders(kept, lambda step: step.excess, max)
    kept = _on_best_orders(kept, lambda step: max(step.peak_amps, unavoidable_amps), max)
    kept = _on_best_orders(kept, lambda step: float(step.raises_losses), operator.add)
    kept = _on_best_orders(kept, lambda step: step.peak_amps, max)
    kept = _on_best_orders(kept, lambda step: step.total_amps, operator.add)

    order, reached = [], 0
    for step in kept:
        if step.before == reached:
            order.append((step.after ^ step.before).bit_length() - 1)
            reached = step.after
    return order


def _on_best_orders(
    steps: list[_Transition],
    cost: Callable[[_Transition], float],
    combined: Callable[[float, float], float],
) -> list[_Transition]:
    """Dynamic programming from both ends. `steps` are sorted by the stage that they leave."""
    last = steps[-1].after
    to_reach, to_finish = {0: 0.0}, {last: 0.0}
    for step in steps:
        way = combined(to_reach[step.before], cost(step))
        to_reach[step.after] = min(way, to_reach.get(step.after, math.inf))
    for step in reversed(steps):
        way = combined(cost(step), to_finish[step.after])
        to_finish[step.before] = min(way, to_finish.get(step.before, math.inf))
    best = to_reach[last] * (1 + ROUNDING)
    return [
        step
        for step in steps
        if combined(combined(to_reach[step.before], cost(step)), to_finish[step.after]) <= best
    ]
