"""Tries every plan, where there are few enough."""

import numpy as np

from core.flow.results import Ints
from core.planning.archive import Archive
from core.planning.codes import code_of

# Plans times buses times periods: about a second's work for a proof, less for a part of one.
WORK_FOR_PROOF = 1_000_000
WORK_FOR_PART = 100_000
SWEEPS_PER_REGULATED_PLAN = 3  # in the time of a plain one, since later rounds start near


def enumerate_plans(archive: Archive) -> None:
    options, network = archive.options, archive.network
    moving = options.permutation > 0
    site = options.site[moving]
    codes = code_of(site, options.permutation[moving])
    size = (len(network.parent) + 4) * len(network.hours)
    if archive.settings.aim.by_rule and (network.tap_changers or network.switched_banks):
        size *= SWEEPS_PER_REGULATED_PLAN  # so that a slow laptop gets through them too
    totals = _plans_up_to(np.bincount(site), options.most_moves, WORK_FOR_PROOF // size)
    if len(totals) <= options.most_moves:
        totals = [total for total in totals if total * size <= WORK_FOR_PART]

    picks = np.zeros((1, 0), np.intp)
    for _ in totals[1:]:
        picks = extended(picks, site)
        if not archive.judge_all(codes[picks]):
            return


def extended(picks: Ints, site: Ints) -> Ints:
    """Each set of options with one more, at a later site. `site` is sorted."""
    first = np.zeros(len(picks), np.intp)
    if picks.shape[1]:
        first = np.searchsorted(site, site[picks[:, -1]], side="right")
    owner, added = spans(first, np.full(len(picks), len(site)))
    return np.column_stack([picks[owner], added])


def spans(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every (k, i) with first[k] <= i < last[k]."""
    sizes = last - first
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (last - sizes.cumsum())[owner]


def _plans_up_to(options_per_site: Ints, most_moves: int, most_plans: int) -> list[int]:
    """How many plans have up to 0, 1, 2 ... moves, for as long as that is few enough."""
    totals = [1]
    ending_before = np.ones(len(options_per_site), np.int64)
    while len(totals) <= most_moves:
        ending_at = ending_before * options_per_site
        if totals[-1] + ending_at.sum() > most_plans:
            break
        totals.append(totals[-1] + int(ending_at.sum()))
        ending_before = ending_at.cumsum() - ending_at
    return totals
