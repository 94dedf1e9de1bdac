"""Searches for plans: the one entry point for the window, the command line and scripts."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from core.flow import compile_feeder
from core.flow.results import Ints
from core.flow.solver import dead_bands
from core.model import Feeder, InvalidFeederError, Move, NoPlanError, Settings
from core.model.control import Control
from core.model.settings import OBJECTIVES
from core.model.validation import value_problems
from core.planning import notes
from core.planning.appraisal import with_steps_checked
from core.planning.archive import Archive
from core.planning.balance.milp import Balance, balance
from core.planning.balance.partition import partitions
from core.planning.balance.totals import totals_of
from core.planning.clock import Clock
from core.planning.limits import require_data
from core.planning.options import options_of
from core.planning.recommending.reasons import reasons_for, with_its_figures
from core.planning.recommending.referee import Referee
from core.planning.recommending.rounds import rounds_for, shortlist_of
from core.planning.results import Plan, Study, YearOfLoad
from core.planning.rotations import rotations_of
from core.planning.searching import search
from core.planning.shortlist import (
    NO_MOVE_HELPS,
    NO_VISIT,
    NONE_FOUND_YET,
    Finalists,
    Labelled,
    Shortlist,
    best_by_figure,
    own_ranking,
    rank_of,
)

# Sweeps to set time aside for, to solve the shortlist and the rotations afresh.
CLOSING_SWEEPS = 20
# Beside a recommendation CBC stops within this of the lowest U, which no meter could show,
# and has about as long as the search takes.
UNMETERED_PCT = 0.1
MOST_S_FOR_BALANCE = 2.0
PUBLISHED = OBJECTIVES["unbalance"]


def plan(
    feeder: Feeder,
    settings: Settings | None = None,
    control: Control | None = None,
    year: YearOfLoad | None = None,
) -> Study:
    """The best plans within the limits. A cancelled search returns the best it had found.

    With a `year` the finalists are judged on all of it, and ranked again.
    """
    settings = settings or Settings()
    if problems := list(value_problems("settings", [settings])):
        raise InvalidFeederError(problems)
    clock = Clock(control or Control(), settings.time_limit_s)
    clock.report(0, "Solving the feeder as it stands")
    network = compile_feeder(feeder)
    require_data(network, settings)
    dead_bands(network)  # done once, so it is kept out of the time that a sweep takes
    started_s = time.monotonic()
    archive = Archive(network, settings, options_of(network, settings), clock)
    sweep_s = (time.monotonic() - started_s) / 2
    clock.reserve_s = min(0.1 + CLOSING_SWEEPS * sweep_s, settings.time_limit_s / 3)

    finalists, referee, balance, beside = Finalists(archive), None, None, None
    if settings.aim.by_rule:
        referee = Referee(finalists, year.metered_loads if year else frozenset())
        with ThreadPoolExecutor(1) as thread:  # most of its time is spent waiting for CBC
            published = thread.submit(_published_plan, archive)
            search(archive, rounds_for(referee))
            clock.stage(1, 0.95)
            clock.report(0, "Checking each step of the best plans")
            shortlist = shortlist_of(referee)
            beside = published.result()
    else:
        balance = search(archive, [own_ranking(settings)])
        shortlist = best_by_figure(finalists)
    clock.stage(1, 1)
    clock.report(0, "Solving the best plans and their rotations")
    if clock.control.cancelled:
        clock.stopped = "cancelled"
    study = _study(finalists, shortlist, balance, beside)

    if year and network.has_impedances:
        clock.report(0.3, "Judging the best plans on the whole year")
        if clock.control.cancelled or not finalists.judge_on(year):
            if clock.control.cancelled:
                clock.stopped = "cancelled"
            study, year = replace(study, notes=(*study.notes, notes.NO_YEAR)), None
        else:
            if settings.aim.rests_on_losses:
                archive.enumerated = min(archive.enumerated, 0)  # only the finalists were compared
            shortlist = shortlist_of(referee) if referee else best_by_figure(finalists)
            study = _study(finalists, shortlist, balance, beside)
    assert shortlist is not None
    if referee:
        study = _explained(study, finalists, shortlist, referee, year)
    elif not clock.control.cancelled:
        study = _with_first(study, with_steps_checked(archive.allowance, study.plans[0]))
    return _finished(archive, study, year)


def _published_plan(archive: Archive) -> tuple[Ints, Balance] | None:
    """The paper's plan, to list beside a recommendation, which never depends on it."""
    if not archive.options.most_moves:
        return None
    seconds = min(MOST_S_FOR_BALANCE, archive.settings.time_limit_s / 2)
    clock = Clock(archive.clock.control, seconds, silent=True)
    totals = totals_of(archive.network, archive.options)
    result = balance(totals, partitions(totals, clock, UNMETERED_PCT), clock, UNMETERED_PCT)
    return None if clock.control.cancelled else (totals.code[result.picks], result)


def _study(
    finalists: Finalists,
    shortlist: Shortlist | None,
    balance: Balance | None,
    beside: tuple[Ints, Balance] | None,
) -> Study:
    archive = finalists.archive
    settings, aim, stopped = archive.settings, archive.settings.aim, archive.clock.stopped
    no_plan = partial(notes.no_plan_message, archive, bool(balance and balance.proven))
    if shortlist is None:
        raise NoPlanError(no_plan())
    proven, gap_pct = archive.is_complete, None
    if balance and not proven:
        best_pct = float(archive.record_of(shortlist.first)[aim.figure])
        proven = replace(balance, unbalance_pct=best_pct).proven
        gap_pct = None if proven else best_pct - balance.bound_pct
    label = aim.plan_label
    if not len(shortlist.first) and not archive.options.pinned_count:
        label = NO_VISIT if aim.by_rule and archive.options.most_moves else NO_MOVE_HELPS
        label = NONE_FOUND_YET if stopped and not proven else label

    def solved(listed: Labelled) -> list[Plan]:
        # The last digits of a figure can differ from the search's, so the limits are asked again.
        plans = (finalists.plan(key, label) for key, label in listed)
        return [plan for plan in plans if plan.within_limits]

    said, plans = notes.on_feeder(archive), solved([(shortlist.first, label)])
    if aim.by_rule and not plans:
        raise NoPlanError(no_plan())
    if beside:
        plans += _best_balance(finalists, *beside, shortlist.first, said)
    plans += [plan for plan in solved(shortlist.listed) if plan.moves]
    plans = _in_order(archive, plans)
    if not plans:
        raise NoPlanError(no_plan())

    if not plans[0].moves and (proven or not stopped) and not aim.by_rule:
        said.insert(0, notes.no_move_note(archive, proven))
    if balance and proven and not archive.is_complete and not balance.fewest_moves:
        said.append("No plan has a lower unbalance, but one with fewer moves may match it.")
    study = Study(
        settings=settings,
        base=archive.base,
        plans=tuple(plans),
        rotations=(),
        curve=tuple(plan for plan in solved(shortlist.curve) if plan.moves),
        loss_curve=tuple(solved(shortlist.loss_curve)),
        notes=tuple(said),
    )
    return _with_first(study, replace(plans[0], proven_optimal=proven, gap_pct=gap_pct))


def _in_order(archive: Archive, plans: list[Plan]) -> list[Plan]:
    """Each once, best first. The first given is the search's own choice."""
    aim = archive.settings.aim
    distinct: dict[tuple[Move, ...], Plan] = {}
    for plan in plans:
        distinct.setdefault(plan.moves, plan)
    plans = list(distinct.values())
    rank = partial(rank_of, settings=archive.settings, base=archive.base)
    if aim.by_rule:
        return [*plans[:1], *sorted(plans[1:], key=rank)]
    if aim.rests_on_losses and archive.network.tap_changers and plans:
        # A plan that shows lower losses than the best owes them to where the regulators stop.
        plans = [plan for plan in plans if rank(plan) >= rank(plans[0])]
    return sorted(plans, key=rank)


def _best_balance(
    finalists: Finalists, key: Ints, result: Balance, recommended: Ints, said: list[str]
) -> list[Plan]:
    """CBC's plan, or a better balanced one that the search met. Adds what is to be `said` of it."""
    archive = finalists.archive
    ranking = replace(own_ranking(archive.settings), figure=PUBLISHED.figure)
    best_pct = result.unbalance_pct
    for count in range(archive.options.most_moves + 1):
        found = archive.best(ranking, count)
        if found and not found.excess and found.value < best_pct - archive.tie(ranking.figure):
            key, best_pct = found.key, found.value
    gap_pct = best_pct - result.bound_pct
    is_cut_short = gap_pct > UNMETERED_PCT + archive.tie(ranking.figure) and not archive.is_complete
    if is_cut_short:
        said.append(
            f"The search for the best balance ran out of time, so U = {best_pct:.2f} % may not be "
            f"the lowest. Beside a recommendation it has {MOST_S_FOR_BALANCE:g} s at most: choose "
            f"the objective {PUBLISHED.label} to give it the whole time limit."
        )
    if np.array_equal(key, recommended):
        said += ["The recommended plan is also the best balanced."] if len(key) else []
        return []
    plan = replace(
        finalists.plan(key, PUBLISHED.plan_label), gap_pct=gap_pct if is_cut_short else None
    )
    if not archive.clock.control.cancelled:
        plan = with_steps_checked(archive.allowance, plan)  # the rule has not held it to rule 1
    return [plan] if plan.within_limits else []


def _explained(
    study: Study,
    finalists: Finalists,
    shortlist: Shortlist,
    referee: Referee,
    year: YearOfLoad | None,
) -> Study:
    archive, key = finalists.archive, shortlist.first
    first = with_its_figures(study.plans[0], key, archive, referee, year)
    neighbours = [
        finalists.plan(*each) for each in shortlist.curve if abs(len(each[0]) - len(key)) == 1
    ]
    if not first.moves and not archive.options.most_moves:
        reasons = [notes.no_move_note(archive, proven=True)]
    elif not first.moves and archive.clock.stopped and not first.proven_optimal:
        reasons = []
    else:
        reasons = reasons_for(first, key, neighbours, archive, referee, year)
    return replace(_with_first(study, first), reasons=tuple(reasons))


def _with_first(study: Study, first: Plan) -> Study:
    curve = tuple(first if set(each.moves) == set(first.moves) else each for each in study.curve)
    return replace(study, plans=(first, *study.plans[1:]), curve=curve)


def _finished(archive: Archive, study: Study, year: YearOfLoad | None) -> Study:
    """With the first plan's rotations, and with word of a search that was cut short."""
    first, stopped, said = study.plans[0], archive.clock.stopped, list(study.notes)
    if stopped and not first.proven_optimal:
        cause = "was cancelled" if stopped == "cancelled" else "reached its time limit"
        said.append(f"The search {cause}. These are the best plans it had found.")
        first = replace(first, search_stopped=stopped)
    yearly_loss_kwh = year.loss_kwh if year and archive.network.has_impedances else None
    rotations, left_out = rotations_of(
        archive.network, archive.settings, archive.base, first, yearly_loss_kwh
    )
    return replace(
        study,
        plans=(first, *study.plans[1:]),
        rotations=tuple(rotations),
        notes=(*said, *left_out),
        stopped=stopped,
    )
