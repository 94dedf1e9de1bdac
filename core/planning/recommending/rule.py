"""Which plan is worth sending.

1. It is safe all the way: see `safety.allowance`. It keeps the planner's limits too.
2. It meets each target that it can: see `targets`. One that is met now is given up only for a
   larger gain on the others. A visit that does not pay must close a worthwhile part of what is
   left.
3. It has the best value: the energy saved, less the visits and the outages. Between plans of about
   the same value, it takes the fewer visits.
"""

from dataclasses import dataclass

import numpy as np

from core.flow.results import Bools, Floats, Ints
from core.planning.archive import CROSSED, HUNTING, Archive
from core.planning.limits import Limit, is_left_to_limits
from core.planning.safety.allowance import (
    NEUTRAL,
    OVERLOAD,
    TAP_STEP_LOADING_PCT,
    TAP_STEP_PU,
)

# A target counts as met when this share of the draws of load error meet it.
SHARE_OF_DRAWS = 0.8
WORTHWHILE_SHARE = 0.1  # of what is left to a target
ABOUT_THE_SAME = 0.05  # of the value of the energy saved
# In a search, a step too far in safety weighs this many steps short of a target.
SAFETY_WEIGHT = 1000


@dataclass(frozen=True, eq=False)
class Contenders:
    """Arrays are by plan. Gaps are [target, plan], in steps that a meter would show; 0 is met."""

    cost: Floats  # the visits and the outages, less the saving
    saving: Floats  # the value of the energy saved
    visits: Ints
    unconfirmed: Floats  # its sites whose phase is only on record
    unbalance_pct: Floats
    gap_on_record: Floats  # with the loads as they are on record
    likely_gap: Floats  # that four draws in five stay within
    gap_as_found: Floats  # [target]: the likely one, with no visit
    visit_cost: float


def harms_ruled_out(archive: Archive) -> tuple[Limit, ...]:
    """Rule 1 for the state that a plan ends in, as limits on its record."""
    steps = dict.fromkeys(archive.allowance.bounds, TAP_STEP_PU)
    steps |= {kind: TAP_STEP_LOADING_PCT for kind in (NEUTRAL, OVERLOAD) if kind in steps}
    return (
        Limit(CROSSED, 0, scale=1 / SAFETY_WEIGHT),
        Limit(HUNTING, archive.as_found[HUNTING], scale=1 / SAFETY_WEIGHT),
        *(
            Limit(kind, 0, scale=step / SAFETY_WEIGHT)
            for kind, step in steps.items()
            if not is_left_to_limits(kind, archive.settings)
        ),
    )


def choose(plans: Contenders, safe: Ints) -> list[int]:
    """Rules 2 and 3, among the `safe` plans. Returns each that the choice rests on, and it last."""
    if len(keeping := safe[_keeps_what_is_met(plans)[safe]]):
        safe = keeping
    # Meeting a target closes all that is left, which is worth only so many visits.
    is_affordable = plans.cost <= (plans.visit_cost / WORTHWHILE_SHARE or np.inf)
    for gap in (*plans.gap_on_record, *plans.likely_gap):
        meeting = safe[(gap[safe] == 0) & is_affordable[safe]]
        if len(meeting):
            safe = meeting

    path = _best_value(plans, safe)
    for gap, gap_as_found in zip(plans.likely_gap, plans.gap_as_found, strict=True):
        no_further_off = safe[gap[safe] <= gap_as_found + 1]
        if len(no_further_off):
            safe = no_further_off
        if path[-1] not in safe:
            path += _best_value(plans, safe)
        while len(nearer := _worthwhile(plans, gap, path[-1], safe)):
            path += _best_value(plans, nearer)
        # What was gained here is not given back for a later target.
        safe = safe[gap[safe] <= gap[path[-1]] + 1]
    return path


def _keeps_what_is_met(plans: Contenders) -> Bools:
    """It breaks no target that is met now, unless it gains more on the others than it loses."""
    breaks = (plans.gap_on_record[plans.gap_as_found == 0] > 1).any(axis=0)
    return np.asarray(~breaks | (plans.likely_gap.sum(axis=0) < plans.gap_as_found.sum()))


def _worthwhile(plans: Contenders, gap: Floats, chosen: int, others: Ints) -> Ints:
    """Those that close enough of the chosen plan's gap for what more they take."""
    more_visits: Floats = (plans.visits[others] - plans.visits[chosen]).astype(float)
    if plans.visit_cost:  # value that is given up counts as the visits that it would pay for
        given_up = plans.cost[others] - plans.cost[chosen]
        more_visits = np.maximum(more_visits, given_up / plans.visit_cost)
    closed = gap[chosen] - gap[others]
    for_each_visit = max(WORTHWHILE_SHARE * gap[chosen], 1)
    return np.extract((closed > 0) & (closed >= more_visits * for_each_visit), others)


def _best_value(plans: Contenders, among: Ints) -> list[int]:
    """The plan of the best value, and then the one to send of those with about that value."""
    best = among[plans.cost[among].argmin()]
    most_cost = plans.cost[best] + ABOUT_THE_SAME * max(plans.saving[best], 0)
    alike = among[plans.cost[among] <= most_cost]
    last_first = plans.unbalance_pct, plans.cost, plans.unconfirmed, plans.visits
    return [int(best), int(alike[np.lexsort([each[alike] for each in last_first])[0]])]
