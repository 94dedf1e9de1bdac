"""The moves that a search may make."""

from dataclasses import dataclass

import numpy as np

from core.flow import Network
from core.flow.results import Floats, Ints
from core.flow.wiring import choices_of
from core.model import InputError, NoPlanError, Settings
from core.model.renaming import Choices
from core.planning.appraisal import interrupted_kw, locked_sites, visit_cost
from core.planning.safety.allowance import allowance_of


@dataclass(frozen=True, eq=False)
class Options:
    """One entry for each connection that a free site can take, its present one first."""

    site: Ints
    permutation: Choices
    pinned: Choices  # [site]: every plan starts from this
    most_moves: int  # beside the pinned ones
    site_cost: Floats  # [site]: of a visit, with its outage where the objective counts that
    outer_tap: Ints  # [site]: the tap whose lateral the site is on, or -1

    @property
    def pinned_count(self) -> int:
        return int(np.count_nonzero(self.pinned))


def options_of(network: Network, settings: Settings) -> Options:
    locked = locked_sites(network, settings)
    pinned = _pinned(network, settings, locked)
    entries = []
    free_sites = 0
    for i, site in enumerate(network.sites):
        allowed = [] if i in locked or pinned[i] else site.permutations(settings.allow_reversal)
        if allowed:
            free_sites += 1
            entries += [(i, permutation) for permutation in (0, *allowed)]
    site_of, permutation_of = np.array(entries, np.intp).reshape(-1, 2).T

    most_moves = free_sites
    if settings.max_moves is not None:
        most_moves = min(free_sites, settings.max_moves - int(np.count_nonzero(pinned)))
    if most_moves < 0:
        raise NoPlanError(
            f"No plan keeps the limits: {np.count_nonzero(pinned)} moves are pinned, "
            f"and the limit on moves is {settings.max_moves}."
        )
    outer = network.taps_above[0, network.site_bus]
    site_cost = np.array([visit_cost(site, settings) for site in network.sites], float)
    if settings.aim.by_rule:
        site_cost += settings.outage_cost_per_kw * interrupted_kw(allowance_of(network, settings))
    return Options(
        site=site_of,
        permutation=permutation_of.astype(np.int8),
        pinned=pinned,
        most_moves=most_moves,
        site_cost=site_cost,
        outer_tap=np.where(outer < len(network.sites), outer, -1),
    )


def _pinned(network: Network, settings: Settings, locked: dict[int, str]) -> Choices:
    try:
        pinned = choices_of(network, settings.pinned)
    except InputError as error:
        raise InputError(f"A pinned move cannot be made. {error}") from None
    for i in np.flatnonzero(pinned).tolist():
        site = network.sites[i]
        place = f"The pinned move of {site.kind} {site.name}"
        if not site.same_as[pinned[i]]:
            raise InputError(f"{place} changes nothing")
        if i in locked:
            why = f" ({locked[i]})" if locked[i] else ""
            raise InputError(f"{place} is at a locked site{why}; unlock it or drop the pin")
        if site.reverses(pinned[i]) and not (settings.allow_reversal or site.allow_reversal):
            raise InputError(f"{place} reverses the phase sequence; allow that or drop the pin")
    return pinned
