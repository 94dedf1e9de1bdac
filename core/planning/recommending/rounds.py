"""What the search looks for on the rule's behalf, and what is listed beside its choice."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from core.flow.results import Ints
from core.planning.archive import ON_THE_WAY, Archive, Ranking
from core.planning.codes import site_of
from core.planning.limits import Limit, limits_of
from core.planning.recommending import rule
from core.planning.recommending.referee import Referee, margin_of
from core.planning.results import ALTERNATIVE
from core.planning.search.explorer import CURVE_WITHOUT_LIMIT
from core.planning.shortlist import ALTERNATIVES_TO_BEST, Shortlist, alternatives

FEWER, MORE = "Fewer visits", "More visits"
ROUNDS_FOR_TARGETS = 3


def rounds_for(referee: Referee) -> Iterator[Ranking]:
    """Each is drawn up in the light of what the rounds before it have found."""
    archive = referee.archive
    for_value = _safe(archive)
    yield for_value

    untried = list(referee.targets)
    for number in range(1, ROUNDS_FOR_TARGETS + 1):
        if (key := referee.leader()) is None:
            return
        aims, record = _with_margins(referee, key), archive.record_of(key)
        met = [aim for aim in aims.values() if not aim.excess(aim.of(record))]
        missed = [target for target in untried if aims[target] not in met]
        if not missed:
            break
        # The first that is missed gets a round of its own, and the last round takes all the rest.
        wanted = missed if number == ROUNDS_FOR_TARGETS else missed[:1]
        untried = [target for target in untried if target not in wanted]
        yield _safe(archive, [aims[target] for target in wanted], met)
    has_aimed = untried != referee.targets

    if (key := referee.leader()) is None:
        return
    near = _as_near_as(referee, key)
    if variance := _variance_to_shed(referee, key):
        # Smaller loads need less margin. This price on a site's variance outweighs the visits.
        price = archive.options.most_moves * archive.record_of(key)["visits"] / variance
        site_cost = archive.options.site_cost + price * referee.draws.site_variance
        yield replace(near, site_cost=site_cost)
    best_value = archive.best(for_value)
    if has_aimed or (best_value and not np.array_equal(best_value.key, key)):
        yield near
    if referee.unconfirmed.any() and len(key):
        saving = (
            abs(archive.as_found["loss"] - archive.record_of(key)["loss"]) * archive.cost_per_kw
        )
        doubt_cost = rule.ABOUT_THE_SAME * saving / len(key)
        yield replace(near, site_cost=archive.options.site_cost + doubt_cost * referee.unconfirmed)


def shortlist_of(referee: Referee) -> Shortlist | None:
    """None where no safe plan keeps the planner's pins and limits."""
    archive = referee.archive
    if (key := referee.verdict()) is None:
        return None
    most = min(archive.options.most_moves, CURVE_WITHOUT_LIMIT)
    counts = (k for k in archive.counts if k != len(key) and (k <= most or abs(k - len(key)) == 1))
    curve = [(key, archive.settings.aim.plan_label)]
    curve += [(x, FEWER if len(x) < len(key) else MORE) for x in referee.best_for_each(counts)]
    curve.sort(key=lambda entry: len(entry[0]))
    others = []
    if len(key) and not archive.clock.control.cancelled:
        found = alternatives(archive, _as_near_as(referee, key), key, ALTERNATIVES_TO_BEST)
        others = [(each, ALTERNATIVE) for each in found if referee.may_be_safe(each)]
    return Shortlist(key, curve, [*curve, *others])


def _safe(archive: Archive, aims: Iterable[Limit] = (), met: Iterable[Limit] = ()) -> Ranking:
    """By value, among the safe plans that come nearest the `aims` and keep those already `met`."""
    crossed, *harms = rule.harms_ruled_out(archive)
    own = (replace(x, scale=x.scale / rule.SAFETY_WEIGHT) for x in limits_of(archive.settings))
    on_the_way = Limit(ON_THE_WAY, 0, scale=0.01 / rule.SAFETY_WEIGHT)  # for each per cent
    # No sweep is spent on a plan that crosses an open point, so that is always modelled.
    limits = [*own, *aims, on_the_way, *([crossed] if archive.allowance.must_match.any() else [])]
    return Ranking("cost", tuple(limits), (*harms, *met))


def _with_margins(referee: Referee, key: Ints) -> dict[Limit, Limit]:
    """Each target, drawn in by as much as this plan's figure is worse in the draws."""
    outcomes, record = referee.outcomes(key) or referee.as_found, referee.archive.record_of(key)
    return {
        each: replace(each, bound=each.bound - each.sign * margin_of(outcomes, record, each))
        for each in referee.targets
    }


def _as_near_as(referee: Referee, key: Ints) -> Ranking:
    """By value, among the plans that come as near each target as this one does."""
    aims, record = _with_margins(referee, key).values(), referee.archive.record_of(key)
    reached = (replace(x, bound=float(x.of(record))) if x.excess(x.of(record)) else x for x in aims)
    return _safe(referee.archive, reached)


def _variance_to_shed(referee: Referee, key: Ints) -> float:
    """That of the load which the plan moves, if it meets some target only on record. Else 0."""
    aims, record = _with_margins(referee, key), referee.archive.record_of(key)
    is_unsure = any(
        aim.excess(aim.of(record)) and not target.excess(target.of(record))
        for target, aim in aims.items()
    )
    return float(referee.draws.site_variance[site_of(key)].sum()) if is_unsure else 0.0
