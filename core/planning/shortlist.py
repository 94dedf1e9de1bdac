"""Picks, from all the plans a search has judged, those worth a planner's time."""

from dataclasses import dataclass, field, replace
from itertools import islice
from math import isfinite

from core.flow import Figures
from core.flow.results import Ints
from core.flow.solver import as_found, described, solve_batch
from core.flow.sweep import Solution
from core.flow.wiring import Wiring
from core.model import NoSolutionError, Settings
from core.model.settings import OBJECTIVES
from core.planning.appraisal import appraise_choices, with_yearly_saving
from core.planning.archive import Archive, Candidate, Ranking
from core.planning.codes import NO_MOVES, site_of
from core.planning.limits import limits_of
from core.planning.results import ALTERNATIVE, UNSAFE, Plan, YearOfLoad
from core.planning.search.explorer import CURVE_WITHOUT_LIMIT

# How many other sets of sites are listed for a count of moves, and for the best plan's count.
ALTERNATIVES = 3
ALTERNATIVES_TO_BEST = 6
COUNTS_WITH_ALTERNATIVES = 8
LOOKED_THROUGH = 3000  # of the best plans with that count
# With no limit on moves, the curve shows every count from the one to the other, and its best.
SHORTEST_CURVE = 5

NO_MOVE_HELPS = "No move helps"
NO_VISIT = "No visit is worthwhile"
NONE_FOUND_YET = "No move found yet"

Labelled = list[tuple[Ints, str]]  # keys, each with why it is listed


@dataclass(frozen=True, eq=False)
class Shortlist:
    first: Ints
    curve: Labelled  # the best plan for each number of moves
    listed: Labelled
    loss_curve: Labelled = field(default_factory=list)


class Finalists:
    """Solves plans of the archive in full, each once."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._solved: dict[bytes, tuple[Ints, Plan]] = {}
        self._is_on_the_year = False

    def plan(self, key: Ints, label: str) -> Plan:
        if key.tobytes() not in self._solved:
            self.solve(key)
        return replace(self._solved[key.tobytes()][1], label=label)

    def has(self, key: Ints) -> bool:
        return key.tobytes() in self._solved

    def solve(self, key: Ints, may_be_chosen: bool = False) -> tuple[Wiring, Solution] | None:
        """From a flat start, as any other power flow. None on the very edge of collapse.

        A control on the edge of its band can act otherwise than it did in the search's coarser
        sweep. So the record of a plan that `may_be_chosen` takes the figures that will be shown.
        """
        archive, network = self.archive, self.archive.network
        choices = archive.choices(key[None])
        solved = solve_batch(network, choices) if choices.any() else as_found(network)
        try:
            flow = described(network, *solved)
        except NoSolutionError:
            plan = Plan((), archive.base, None, None, None, 0, None, None, ("collapses",))
            self._solved[key.tobytes()] = key, plan
            return None
        if not self._is_on_the_year:
            plan = appraise_choices(network, archive.settings, archive.base, choices[0], flow)
            self._solved[key.tobytes()] = key, plan
            if may_be_chosen and len(key) and solved[1].controls:
                archive.correct(key, *solved, flow.readings)
        return solved

    def judge_on(self, year: YearOfLoad) -> bool:
        """Narrows the archive to the plans solved so far, with the losses of their whole year.

        One that collapses in some interval drops out. False, with nothing changed, where the
        feeder as it stands does, or every plan.
        """
        archive = self.archive
        if 0 in archive.counts:
            self.plan(NO_MOVES, "")
        solved = list(self._solved.values())
        base_kwh, *losses_kwh = year.loss_kwh([(), *(plan.moves for _, plan in solved)])
        kept = [(*each, kwh) for each, kwh in zip(solved, losses_kwh, strict=True) if isfinite(kwh)]
        if not isfinite(base_kwh) or not kept:
            return False
        archive.rejudge([key for key, _, _ in kept if archive.has(key)], year)
        self._solved = {
            key.tobytes(): (key, with_yearly_saving(plan, archive.settings, base_kwh - kwh))
            for key, plan, kwh in kept
        }
        self._is_on_the_year = True
        return True


def rank_of(plan: Plan, settings: Settings, base: Figures) -> tuple[float, float, float]:
    """Lowest first: by the objective, then fewer moves, then lower losses."""
    aim, saving_kwh = settings.aim, plan.yearly_saving_kwh or 0.0
    if aim.by_rule:  # the recommendation comes first whatever this says
        over_pct = (
            plan.figures.worst("current_unbalance_pct") or 0
        ) - settings.target_unbalance_pct
        worth = -plan.crew_cost if plan.net_benefit is None else plan.net_benefit
        return max(over_pct, 0), (plan.outage_cost or 0) - worth, len(plan.moves)
    # Rounded just above the sweep's own error, so that true ties go to fewer moves.
    if aim.figure == "loss":
        value = round(-saving_kwh / (base.energy_loss_kwh or 1), 9)
    elif aim.figure == "cost":
        value = round(-(plan.net_benefit or 0.0), 3)
    else:
        value = round(plan.figures.worst(aim.figure) or 0.0, 7)
    return value, len(plan.moves), -saving_kwh


def is_better(plan: Plan, other: Plan, settings: Settings, base: Figures) -> bool:
    """A plan outside the limits never is, nor an unsafe one than a recommendation."""
    is_unsafe = any(caution.concern in UNSAFE for caution in plan.cautions)
    if not plan.within_limits or (is_unsafe and settings.aim.by_rule):
        return False
    return rank_of(plan, settings, base) < rank_of(other, settings, base)


def own_ranking(settings: Settings) -> Ranking:
    """By the objective's figure, within the planner's limits."""
    return Ranking(settings.aim.figure, tuple(limits_of(settings)))


def best_by_figure(finalists: Finalists) -> Shortlist | None:
    """For every objective but the recommendation. None where no plan keeps the limits."""
    archive = finalists.archive
    aim, ranking = archive.settings.aim, own_ranking(archive.settings)
    has_controls = archive.network.tap_changers or archive.network.switched_banks
    while (best := archive.best(ranking)) and has_controls and not finalists.has(best.key):
        finalists.solve(best.key, may_be_chosen=True)
    if best is None or best.excess:
        return None

    improving = _improving(archive, ranking)
    listed = [(entry.key, aim.plan_label) for entry in improving]
    lowest_losses: Labelled = []
    if aim.by_milp and archive.network.has_impedances:
        by_losses = _improving(archive, replace(ranking, figure="loss"))
        lowest_losses = [(entry.key, OBJECTIVES["loss"].plan_label) for entry in by_losses]
    listed += lowest_losses
    for entry in improving if not archive.clock.control.cancelled else ():
        is_best_count = len(entry.key) == len(best.key)
        if is_best_count or len(entry.key) <= COUNTS_WITH_ALTERNATIVES:
            most = ALTERNATIVES_TO_BEST if is_best_count else ALTERNATIVES
            listed += [
                (key, ALTERNATIVE) for key in alternatives(archive, ranking, entry.key, most)
            ]
    curve = [(entry.key, aim.plan_label) for entry in _curve(archive, ranking)]
    return Shortlist(best.key, curve, listed, lowest_losses)


def _curve(archive: Archive, ranking: Ranking) -> list[Candidate]:
    counts = [count for count in archive.counts if count or archive.options.pinned_count]
    if archive.settings.max_moves is None:
        # Without a limit, the curve runs to its best plan, and a little past a short one.
        best = archive.best(ranking)
        last = len(best.key) if best else 0
        most = min(max(last, SHORTEST_CURVE), CURVE_WITHOUT_LIMIT)
        counts = [count for count in counts if count == last or count <= most]
    entries = (archive.best(ranking, count) for count in counts)
    return [entry for entry in entries if entry and not entry.excess]


def _improving(archive: Archive, ranking: Ranking) -> list[Candidate]:
    """The points of the curve that beat all those with fewer moves."""
    improving, record = [], _value_unmoved(archive, ranking)
    for entry in _curve(archive, ranking):
        if entry.value < record - archive.tie(ranking.figure):
            improving.append(entry)
            record = entry.value
    return improving


def _value_unmoved(archive: Archive, ranking: Ranking) -> float:
    unmoved = archive.best(ranking, 0)
    return unmoved.value if unmoved and not unmoved.excess else float("inf")


def alternatives(archive: Archive, ranking: Ranking, best: Ints, most: int) -> list[Ints]:
    """The best plan without each of `best`'s sites, then the next best sets of sites."""
    worth = _value_unmoved(archive, ranking) - archive.tie(ranking.figure)
    others: dict[frozenset[int], Ints] = {}
    for entry in islice(archive.ranked(ranking, len(best)), LOOKED_THROUGH):
        if entry.excess or entry.value >= worth:
            break
        others.setdefault(entry.sites, entry.key)
    own_sites = site_of(best).tolist()
    others.pop(frozenset(own_sites), None)
    avoiding = (next((s for s in others if site not in s), None) for site in own_sites)
    chosen = dict.fromkeys([*filter(None, avoiding), *islice(others, most)])
    keep = max(most, min(len(best), 2 * most))
    return [others[sites] for sites in islice(chosen, keep)]
