"""Fills an archive with good plans, for any objective."""

from collections.abc import Iterable

from core.planning.archive import Archive, Ranking
from core.planning.balance.milp import Balance, balance
from core.planning.balance.partition import Partitions, partitions
from core.planning.balance.totals import PhaseSpreads, totals_of
from core.planning.limits import limits_of
from core.planning.search.beam import FULL_EFFORT_MOVES
from core.planning.search.enumeration import enumerate_plans
from core.planning.search.explorer import FEWEST_FINALISTS, LONGEST_CURVE, SWEEP_WORK, Explorer


def search(archive: Archive, rounds: Iterable[Ranking]) -> Balance | None:
    """Each round looks for the best plans by one ranking. Returns the MILP's answer, if it ran."""
    clock, aim, balance = archive.clock, archive.settings.aim, None
    if not archive.options.most_moves:
        return None
    if aim.by_milp:
        clock.stage(0.4, 0.15)
        totals = totals_of(archive.network, archive.options)
        known = _partition(archive, totals)

    clock.stage(0.5, 0.45 if aim.by_milp else 0.15)
    clock.report(0, "Trying every small plan")
    enumerate_plans(archive)

    if aim.by_milp:
        balance = _solve_milp(archive, totals, known)
    elif archive.settings.max_unbalance_pct is not None and not archive.is_complete:
        # Plans with a very low U are needles that the general search can miss.
        clock.stage(0.3, 0.25)
        _partition(archive, totals_of(archive.network, archive.options))

    clock.stage(1, 0.95)
    for number, ranking in enumerate(rounds):
        explorer = Explorer(archive, ranking)
        if ranking.limits or not aim.by_milp:  # with no limits the MILP has found the best
            explorer.run(is_first=not number)
    explorer.look_around_the_best()
    return balance


def _solve_milp(archive: Archive, totals: PhaseSpreads, known: Partitions) -> Balance:
    limits = tuple(limits_of(archive.settings))
    if archive.network.has_impedances:  # the lowest losses are listed beside it
        Explorer(archive, Ranking("loss", limits)).run()
    archive.clock.stage(0.6 if limits else 0.93, 0.85)
    result = balance(totals, known, archive.clock)
    archive.judge([totals.code[result.picks]], may_stop=False)
    return result


def _partition(archive: Archive, totals: PhaseSpreads) -> Partitions:
    known = partitions(totals, archive.clock)
    archive.judge([totals.code[known.best]], may_stop=False)
    for count, picks in enumerate(known.by_count[:LONGEST_CURVE]):
        most = 1
        if count <= FULL_EFFORT_MOVES or count == len(known.best):
            # Equally balanced plans differ in losses, which only the true sweep shows.
            most = max(FEWEST_FINALISTS, SWEEP_WORK // archive.network.size)
        archive.judge(list(totals.code[picks[:most]]))
    return known
