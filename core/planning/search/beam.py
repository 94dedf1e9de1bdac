"""Builds plans a move at a time on the surrogate, keeping many alive at each step.

Where a plan must have a safe order, only safe steps are taken, so each plan is built in one.
"""

from collections.abc import Iterator

import numpy as np

from core.flow.results import Bools, Floats, Ints
from core.planning.search.surrogate import StepCurrents, Surrogate

# Limits weigh this many times the surrogate's `scale` when finished plans are ranked.
STRICT = 1e3
# Each number of moves up to this gets the search's full effort. Longer plans get less, so that a
# long plan costs little more than a short one.
FULL_EFFORT_MOVES = 8


def beam(model: Surrogate, depth: int, width: int) -> Iterator[list[Ints]]:
    """The keys of the best plans found that add 1, 2 ... `depth` moves to the anchor's."""
    offered = np.flatnonzero(model.moves > model.moves[model.anchor[model.slot]])
    if not len(offered):
        return
    pairs = np.ix_(offered, offered)
    together = model.together[pairs]
    barred = model.slot[offered, None] == model.slot[offered]
    if model.clash is not None:
        barred |= model.clash[pairs]
    together[barred] = np.inf
    changes = [gauge.change[:, offered] for gauge in model.gauges]
    # The sum of its moves' random tags tells a set of moves, in whatever order it was built.
    tags = np.random.default_rng(0).integers(0, 2**56, len(offered))

    picks = np.zeros((1, 0), np.intp)
    total, effect, points = np.zeros(1), model.alone[None, offered], model.start_points()
    for count in range(1, depth + 1):
        quadratic = total[:, None] + effect
        reached = [p[:, :, None] + c[:, None] for p, c in zip(points, changes, strict=True)]
        value, excess = model.score(quadratic, reached)
        if model.steps:
            value[_unsafe_steps(model.steps, offered[picks], offered)] = np.inf
        tag = (tags[picks].sum(axis=1)[:, None] + tags).ravel()
        keep = width
        if count > FULL_EFFORT_MOVES:
            keep = max(1, width * FULL_EFFORT_MOVES // count // 2)
        best = _best_distinct(value + STRICT * model.scale * excess, tag, keep, count)
        if not len(best):
            return
        finished = len(best)
        if model.limits:
            # A plan that breaks a limit now may keep it one move later.
            hopeful = _best_distinct(value + model.scale * excess, tag, keep // 2, count)
            free = _best_distinct(value, tag, keep // 2, count)
            best = np.concatenate([best, hopeful, free])
            best = best[np.sort(np.unique(tag[best], return_index=True)[1])]
        owner, added = np.divmod(best, len(offered))
        picks = np.column_stack([picks[owner], added])
        total, effect = quadratic[owner, added], effect[owner] + together[added]
        points = [values[:, owner, added] for values in reached]
        kept = np.tile(model.key(model.anchor), (finished, 1))
        yield list(np.sort(np.hstack([kept, model.code[offered[picks[:finished]]]]), axis=1))


def _unsafe_steps(steps: StepCurrents, made: Ints, offered: Ints) -> Bools:
    """[plan, option]: whether taking it next passes a bound, with its site off or once moved."""
    unsafe = np.zeros((len(made), len(offered)), bool)
    for start, disconnecting, moving in zip(*steps, strict=True):
        now, bound = start + moving[made].sum(axis=1), max(abs(start), 1)
        for change in (disconnecting[offered], moving[offered]):
            if np.abs(now).max() + np.abs(change).max() > bound:
                unsafe |= np.abs(now[:, None] + change) > bound
    return unsafe


def _best_distinct(score: Floats, tag: Ints, keep: int, repeats: int) -> Ints:
    """The places of the lowest scores, one for each tag. A set is reached in `repeats` ways."""
    flat = score.ravel()
    most = min(len(flat), keep * repeats)
    places = np.argpartition(flat, most - 1)[:most]
    places = places[np.lexsort((places, flat[places]))]
    places = places[np.isfinite(flat[places])]
    return places[np.sort(np.unique(tag[places], return_index=True)[1])][:keep]
