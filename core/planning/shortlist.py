"""Picks, from all the plans a search has judged, those worth a planner's time."""

from dataclasses import replace
from itertools import islice

from core.flow.solver import flow_under
from core.model import NoSolutionError
from core.planning.appraisal import appraise_choices
from core.planning.archive import COLUMN, Archive, Entry
from core.planning.results import ALTERNATIVE, Plan

ALTERNATIVES = 3
ALTERNATIVES_TO_BEST = 6
COUNTS_WITH_ALTERNATIVES = 8
LOOKED_THROUGH = 3000

BEST_FOR = {
    "unbalance": "Best balance",
    "loss": "Lowest losses",
    "neutral": "Lowest neutral current",
    "cost": "Best value",
}
NO_MOVE_HELPS = "No move helps"
NONE_FOUND_YET = "No move found yet"


class Shortlist:
    def __init__(self, archive: Archive, best: Entry, finished: bool) -> None:
        self._archive, self._best, self._finished = archive, best, finished
        self._objective = archive.settings.objective
        self._solved: dict[bytes, Plan] = {}

    def curve(self) -> list[Plan]:
        """The best plan for each number of moves."""
        return [self._plan(entry, BEST_FOR[self._objective]) for entry in self._curve_entries()]

    def loss_curve(self) -> list[Plan]:
        return [self._plan(entry, BEST_FOR["loss"]) for entry in self._lowest_losses()]

    def _lowest_losses(self) -> list[Entry]:
        wanted = self._objective == "unbalance" and self._archive.network.has_impedances
        return self._improving("loss") if wanted else []

    def plans(self) -> list[Plan]:
        """Best first by the objective, then fewer moves, then lower losses."""
        archive, objective = self._archive, self._objective
        unmoved = not len(self._best.key) and not archive.options.pinned_count
        nothing = NO_MOVE_HELPS if self._finished else NONE_FOUND_YET
        listed = [(self._best, nothing if unmoved else BEST_FOR[objective])]
        improving = self._improving(objective)
        listed += [(entry, BEST_FOR[objective]) for entry in improving]
        listed += [(entry, BEST_FOR["loss"]) for entry in self._lowest_losses()]
        for entry in improving if not archive.clock.control.cancelled else ():
            if len(entry.key) == len(self._best.key):
                listed += self._alternatives(entry, ALTERNATIVES_TO_BEST)
            elif len(entry.key) <= COUNTS_WITH_ALTERNATIVES:
                listed += self._alternatives(entry, ALTERNATIVES)

        distinct: dict[bytes, Plan] = {}
        for entry, label in listed:
            distinct.setdefault(entry.key.tobytes(), self._plan(entry, label))
        # The last digits of a figure can differ from the search's, so the limits are asked again.
        plans = [plan for plan in distinct.values() if plan.within_limits]
        return sorted(plans, key=self._rank)

    def _rank(self, plan: Plan) -> tuple[float, int, float]:
        archive, energy_kwh = self._archive, plan.figures.energy_loss_kwh or 0.0
        # Rounded just above the sweep's own error, so that true ties go to fewer moves.
        if self._objective == "loss":
            value = round(energy_kwh / (archive.base.energy_loss_kwh or 1), 9)
        elif self._objective == "cost":
            value = round(-(plan.net_benefit or 0.0), 3)
        else:
            value = round(plan.figures.worst(COLUMN[self._objective]) or 0.0, 7)
        return value, len(plan.moves), energy_kwh

    def _curve_entries(self, objective: str | None = None) -> list[Entry]:
        archive, objective = self._archive, objective or self._objective
        counts = [count for count in archive.counts if count or archive.options.pinned_count]
        if archive.settings.max_moves is None:
            # Without a limit, the curve runs to its best plan, and a little past a short one.
            best = archive.best(objective)
            last = len(best.key) if best else 0
            counts = [k for k in counts if k == last or k <= min(max(last, 5), 30)]
        entries = (archive.best(objective, count) for count in counts)
        return [entry for entry in entries if entry and not entry.excess]

    def _improving(self, objective: str) -> list[Entry]:
        """The points of the curve that beat all those with fewer moves."""
        unmoved = self._archive.best(objective, 0)
        record = unmoved.value if unmoved and not unmoved.excess else float("inf")
        improving = []
        for entry in self._curve_entries(objective):
            if entry.value < record - self._archive.tie(objective):
                improving.append(entry)
                record = entry.value
        return improving

    def _alternatives(self, best: Entry, most: int) -> list[tuple[Entry, str]]:
        """The best plan without each of `best`'s sites, then the next best sets of sites."""
        archive = self._archive
        unmoved = archive.best(self._objective, 0)
        worth = unmoved.value if unmoved and not unmoved.excess else float("inf")
        ranked = islice(archive.ranked(self._objective, len(best.key)), LOOKED_THROUGH)
        others: dict[frozenset[int], Entry] = {}
        for entry in ranked:
            if entry.excess or entry.value >= worth - archive.tie(self._objective):
                break
            others.setdefault(entry.sites, entry)
        others.pop(best.sites, None)
        avoiding = (next((s for s in others if site not in s), None) for site in sorted(best.sites))
        chosen = dict.fromkeys([*filter(None, avoiding), *islice(others, most)])
        keep = max(most, min(len(best.key), 2 * most))
        return [(others[sites], ALTERNATIVE) for sites in islice(chosen, keep)]

    def _plan(self, entry: Entry, label: str) -> Plan:
        archive, name = self._archive, entry.key.tobytes()
        if name not in self._solved:
            choices = archive.choices(entry.key[None])[0]
            try:
                figures = flow_under(archive.network, choices, archive.start).figures
                plan = appraise_choices(
                    archive.network, archive.settings, archive.base, choices, figures
                )
            except NoSolutionError:  # on the very edge of collapse
                plan = Plan((), archive.base, None, None, None, 0, None, None, ("collapses",))
            self._solved[name] = plan
        return replace(self._solved[name], label=label)
