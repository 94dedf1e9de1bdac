"""Many tabu searches on the surrogate, stepping side by side as arrays."""

from collections.abc import Callable, Iterator

import numpy as np

from core.flow.results import Ints
from core.planning.search.beam import STRICT
from core.planning.search.surrogate import Surrogate

# Of each eight chains two start plainly from the anchor, and the rest by undoing one of its moves.
CHAINS_IN_A_SET, PLAIN_CHAINS = 8, 2
# One chain in three takes no random steps first, so the anchor's own neighbours are searched well.
ONE_DIRECT_CHAIN_IN = 3
# A chain with a margin charges each move this many times the model's error.
ERROR_MARGIN = 2
# Each chain weighs the limits between a tenth and a hundred times the surrogate's `scale`, as
# powers of ten: some then cross plans that break them, and some keep within them.
LIMIT_WEIGHT_POWERS = -1, 2
# A changed site is frozen for up to this many steps, enough to leave a local optimum.
LONGEST_TENURE = 10


def tabu(
    model: Surrogate,
    counts: range,
    starts: Ints,
    steps: int,
    rng: np.random.Generator,
    should_stop: Callable[[], bool],
    avoid_sites: bool = False,
) -> Iterator[Ints]:
    """The keys of the best plans met whose number of moves is in `counts`, best first.

    With `avoid_sites`, each chain does without one of the anchor's sites, to find alternatives.
    """
    chains = len(starts)
    row = np.arange(chains)
    slot, sites = model.slot, len(model.anchor)
    state = starts.copy()
    # Every other chain adds a margin to large moves, which the model knows least well.
    has_margin = np.zeros(chains, np.intp) if avoid_sites else row % 2
    alone = model.alone + np.where(has_margin[:, None], ERROR_MARGIN * model.model_error, 0)
    effect = alone.copy()
    for column in np.flatnonzero((state != model.anchor).any(axis=0)):
        effect += model.together[state[:, column]]
    total = (effect + alone)[row[:, None], state].sum(axis=1) / 2
    moves = model.moves.astype(np.int32)
    count = moves[state].sum(axis=1, dtype=np.int32)
    points = [g.base[:, None] + g.change[:, state].sum(axis=-1) for g in model.gauges]
    clashes = np.zeros(effect.shape, np.intp)
    frozen_until = np.zeros(state.shape, np.intp)

    # A chain at the anchor begins by undoing one of its moves, then takes some random steps.
    undo = np.flatnonzero((model.moves == 0) & (model.moves[model.anchor[slot]] > 0))
    first = rng.permutation(undo)[row % len(undo)] if len(undo) else np.zeros_like(row)
    plain = (state == model.anchor).all(axis=1)
    undoes = (avoid_sites | (row % CHAINS_IN_A_SET >= PLAIN_CHAINS)) & plain & bool(len(undo))
    avoided = (slot == slot[first, None]) & (model.moves > 0) & (avoid_sites & undoes)[:, None]
    random_steps = rng.integers(0, 2 + min(counts.stop, sites) // 2, chains)
    random_steps[~plain | (row % ONE_DIRECT_CHAIN_IN == 0)] = 0
    random_steps[undoes] += 1
    weight = model.scale * 10 ** rng.uniform(*LIMIT_WEIGHT_POWERS, (chains, 1))
    tenure = 2 + min(sites // 3, counts.stop, LONGEST_TENURE)

    found_scores, found_states = [], []
    for step in range(steps):
        if should_stop():
            break
        # Each option replaces the one that its site holds now.
        quadratic = effect + (total[:, None] - effect[row[:, None], state])[:, slot]
        reached = [
            (values[:, :, None] - gauge.change[:, state])[..., slot] + gauge.change[:, None]
            for values, gauge in zip(points, model.gauges, strict=True)
        ]
        value, excess = model.score(quadratic, reached)
        counted = (count[:, None] - moves[state])[:, slot] + moves
        barred = (counted >= counts.stop) | avoided
        barred[row[:, None], state] = True
        if model.clash is not None:
            barred |= clashes > 0
        value[barred] = np.inf

        strict = np.where(counted >= counts.start, value + STRICT * model.scale * excess, np.inf)
        if step == 0 and avoid_sites:
            strict[undoes] = np.inf
        best = strict.argmin(axis=1)
        found = state.copy()
        found[row, slot[best]] = best
        found_scores.append(strict[row, best])
        found_states.append(found)

        walk = value + weight * excess
        walk[(frozen_until > step)[:, slot]] = np.inf
        is_random = step < random_steps
        if is_random.any():
            noise = rng.random((int(is_random.sum()), len(slot)))
            walk[is_random] = np.where(np.isfinite(walk[is_random]), noise, np.inf)
        if step == 0:
            walk[undoes, first[undoes]] = -np.inf
        pick = walk.argmin(axis=1)
        left = state[row, slot[pick]]
        pick = np.where(walk[row, pick] < np.inf, pick, left)  # a chain with no way to go waits

        total, count = quadratic[row, pick], counted[row, pick]
        points = [values[:, row, pick] for values in reached]
        effect += model.together[pick] - model.together[left]
        if model.clash is not None:
            clashes += model.clash[pick].astype(np.intp) - model.clash[left]
        state[row, slot[pick]] = pick
        frozen_steps = np.where(pick != left, rng.integers(1, tenure, chains), 0)
        frozen_until[row, slot[pick]] = step + 1 + frozen_steps

    if not found_scores:
        return
    scores, states = np.concatenate(found_scores), np.concatenate(found_states)
    places = np.argsort(scores, kind="stable")
    places = places[np.isfinite(scores[places])]
    tags = rng.integers(0, 2**48, len(slot))
    places = places[np.sort(np.unique(tags[states[places]].sum(axis=1), return_index=True)[1])]
    # The finds of each kind of chain take turns.
    group = (first if avoid_sites else has_margin)[places % chains]
    turn = np.zeros(len(places), np.intp)
    for each in np.unique(group):
        turn[group == each] = np.arange(np.count_nonzero(group == each))
    for place in places[np.argsort(turn, kind="stable")]:
        yield model.key(states[place])
