"""How much of a plan's saving is left if some of the phases on record are wrong."""

import numpy as np

from core.flow.results import Bools, Ints
from core.model.feeder import ON_RECORD, Feeder
from core.planning.archive import Archive, Ranking
from core.planning.codes import NO_MOVES, code_of, site_of
from core.planning.search.surrogate import Landscape


def unconfirmed_sites(archive: Archive) -> Bools:
    """[site]: its phase is only on record. A three-phase site cannot be on the wrong one."""
    feeder = archive.network.feeder
    return np.array(
        [
            len(site.phases) < 3
            and (feeder.loads if site.kind == "load" else feeder.sections)[site.row].phase_status
            == ON_RECORD
            for site in archive.network.sites
        ],
        bool,
    )


def has_confirmed_sites(feeder: Feeder) -> bool:
    return any(load.phase_status != ON_RECORD for load in feeder.loads) or any(
        section.phase_status != ON_RECORD for section in feeder.sections
    )


def gain_kept_pct(archive: Archive, key: Ints) -> float | None:
    """The mean over all the ways to be wrong, on the search's quadratic model of the losses.

    Each unconfirmed site is on each of its other connections with an equal chance. A crew that
    finds a site on another phase leaves it, and the other sites' errors blunt the moves made.
    None where the plan saves nothing.
    """
    options = archive.options
    if not len(key) or not archive.network.has_impedances:
        return None
    wrong = np.where(unconfirmed_sites(archive), archive.settings.wrong_records_pct / 100, 0)
    planned = np.flatnonzero(np.isin(code_of(options.site, options.permutation), key))
    landscape = Landscape(archive, Ranking("loss"), NO_MOVES)
    made = np.zeros(len(options.site))
    made[planned] = 1
    saving_kw = landscape.expected_saving(made)
    if saving_kw <= 0:
        return None
    made[planned] = 1 - wrong[site_of(key)]

    errors = np.flatnonzero((options.permutation > 0) & (wrong[options.site] > 0))
    site = options.site[errors]
    chance = wrong[site] / np.bincount(site, minlength=len(wrong))[site]
    coupling = landscape.coupling(planned, errors)
    coupling[options.site[planned, None] == site] = 0
    expected_kw = landscape.expected_saving(made) - float(made[planned] @ coupling @ chance)
    return 100 * expected_kw / saving_kw
