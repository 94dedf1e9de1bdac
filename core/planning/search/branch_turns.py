"""Compound moves: all the sites below a bus turned together.

That keeps a branch's own balance, which single moves would have to wreck on the way, and changes
only how it fits with the rest of the feeder.
"""

import numpy as np

from core.flow.results import Ints
from core.model.renaming import THEN_TABLE
from core.planning.archive import Archive
from core.planning.codes import code_of, permutation_of, site_of
from core.planning.search.surrogate import Surrogate

# One branch always turns, and each further one with this chance: most changes stay small.
MOST_TURNS = 3
CHANCE_OF_ANOTHER = 0.7


def turned_states(archive: Archive, model: Surrogate, count: int, rng: np.random.Generator) -> Ints:
    """`count` copies of the anchor, each with a few branches turned, within the move limit."""
    network, options = archive.network, archive.options
    site, permutation = site_of(model.code), permutation_of(model.code)
    same_as = np.array([network.sites[i].same_as for i in site.tolist()])
    own = np.arange(len(site))[:, None]
    wanted = code_of(site[:, None], same_as[own, THEN_TABLE[permutation]])
    place = np.minimum(np.searchsorted(model.code, wanted), len(site) - 1)
    offered = (model.code[place] == wanted) & (site[place] == site[:, None])
    after_turn = np.where(offered & (options.outer_tap[site, None] < 0), place, own)

    bus = network.site_bus[site[model.anchor]]
    end = network.order.end
    branches = np.flatnonzero(network.order.below(np.bincount(bus, minlength=len(end))) > 1)
    states = model.anchor[None].repeat(count, axis=0)
    turns = 6 if archive.settings.allow_reversal else 3
    for k in range(MOST_TURNS if len(branches) else 0):
        top = rng.choice(branches, (count, 1))
        turn = rng.integers(1, turns, (count, 1))
        turn[rng.random((count, 1)) >= CHANCE_OF_ANOTHER**k] = 0
        turned = np.where((top <= bus) & (bus < end[top]), after_turn[states, turn], states)
        fits = model.moves[turned].sum(axis=1) <= options.most_moves
        states[fits] = turned[fits]
    return states
