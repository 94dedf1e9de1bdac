"""Many tabu searches on the surrogate, stepping side by side as arrays."""

from collections.abc import Callable, Iterator

import numpy as np

from core.flow.results import Ints
from core.planning.beam import STRICT
from core.planning.surrogate import Surrogate


def tabu(
    model: Surrogate,
    counts: range,
    chains: int,
    steps: int,
    rng: np.random.Generator,
    should_stop: Callable[[], bool],
    avoid_sites: bool = False,
) -> Iterator[Ints]:
    """The keys of the best plans met whose number of moves is in `counts`, best first.

    With `avoid_sites`, each chain does without one of the anchor's sites, to find alternatives,
    and the chains' finds take turns.
    """
    row = np.arange(chains)
    slot, sites = model.slot, len(model.anchor)
    state = model.anchor[None].repeat(chains, axis=0)
    effect = model.alone[None].repeat(chains, axis=0)
    total = np.zeros(chains)
    count = model.moves[state].sum(axis=1)
    points = [values.repeat(chains, axis=1) for values in model.start_points()]
    clashes = np.zeros(effect.shape, np.intp)
    frozen_until = np.zeros(state.shape, np.intp)

    # Each chain begins by undoing one of the anchor's moves, then takes some random steps.
    undo = np.flatnonzero((model.moves == 0) & (model.moves[model.anchor[slot]] > 0))
    first = rng.permutation(undo)[row % len(undo)] if len(undo) else row * 0
    undoes = (avoid_sites | (row % 4 > 0)) & bool(len(undo))
    avoided = (slot == slot[first, None]) & (model.moves > 0) & (avoid_sites & undoes)[:, None]
    kicks = rng.integers(0, 2 + min(counts.stop, sites) // 2, chains) * (row >= chains // 3)
    weight = model.scale * 10 ** rng.uniform(-1, 2, (chains, 1))
    tenure = 2 + min(sites // 3, counts.stop, 10)

    found_scores, found_states = [], []
    for step in range(steps):
        if should_stop():
            break
        held = state[:, slot]
        quadratic = total[:, None] + effect - np.take_along_axis(effect, held, axis=1)
        reached = [
            values[:, :, None] + gauge.change[:, None] - gauge.change[:, held]
            for values, gauge in zip(points, model.gauges, strict=True)
        ]
        value, excess = model.score(quadratic, reached)
        counted = count[:, None] + model.moves - model.moves[held]
        barred = (held == np.arange(len(slot))) | (counted >= counts.stop) | avoided
        if model.clash is not None:
            barred |= clashes > 0
        value = np.where(barred, np.inf, value)

        strict = np.where(counted >= counts.start, value + STRICT * model.scale * excess, np.inf)
        if step == 0 and avoid_sites:
            strict[undoes] = np.inf
        best = strict.argmin(axis=1)
        found = state.copy()
        found[row, slot[best]] = best
        found_scores.append(strict[row, best])
        found_states.append(found)

        walk = value + weight * excess
        walk[(frozen_until[:, slot] > step) | (counted < counts.start - 2)] = np.inf
        kicked = step <= kicks - 1 + undoes
        if kicked.any():
            noise = rng.random((int(kicked.sum()), len(slot)))
            walk[kicked] = np.where(np.isfinite(walk[kicked]), noise, np.inf)
        if step == 0:
            walk[undoes, first[undoes]] = -np.inf
        pick = walk.argmin(axis=1)
        left = held[row, pick]
        pick = np.where(walk[row, pick] < np.inf, pick, left)  # a chain with no way to go waits

        total, count = quadratic[row, pick], counted[row, pick]
        points = [values[:, row, pick] for values in reached]
        effect += model.together[pick] - model.together[left]
        if model.clash is not None:
            clashes += model.clash[pick].astype(np.intp) - model.clash[left]
        state[row, slot[pick]] = pick
        frozen_until[row, slot[pick]] = step + 1 + rng.integers(1, tenure, chains) * (pick != left)

    if not found_scores:
        return
    scores, states = np.concatenate(found_scores), np.concatenate(found_states)
    places = np.argsort(scores, kind="stable")
    places = places[np.isfinite(scores[places])]
    tags = rng.integers(0, 2**48, len(slot))
    places = places[np.sort(np.unique(tags[states[places]].sum(axis=1), return_index=True)[1])]
    if avoid_sites:
        group = first[places % chains]
        turn = np.zeros(len(places), np.intp)
        for each in np.unique(group):
            turn[group == each] = np.arange(np.count_nonzero(group == each))
        places = places[np.argsort(turn, kind="stable")]
    for place in places:
        yield model.key(states[place])
