"""What the crew does when one step fails, worked out by power flow.

A step fails where it is not possible, or where its site is found on other phases. Either way the
site stays as it is. The crew goes on with those later steps that keep these promises:

- none of them takes the neutral current above the highest of the order as planned, or is less safe;
- the work does not end with higher losses than that same feeder had before it;
- it does not end with a higher neutral than both the start and the whole plan have;
- it leaves no open point crossed that the whole plan does not.

Where no choice of later steps ends that well, the crew stops, and earlier steps are put back.
Steps are counted from 0 here, and from 1 in a `Fallback`.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from core.flow.results import Bools, Floats
from core.orders.order import Fallback
from core.planning.safety.allowance import Allowance, has_no_neutral
from core.planning.safety.sequence import SiteSequence
from core.planning.safety.stages import NO_SITE, Stage, StageFigures, Stages, exceeds, way_through
from core.planning.targets import SHARE_OF_GROUND_SETTING

AS_RECORDED = 0
# With more later steps than this, they are tried in their order and not in every combination.
MOST_COMBINED = 6
# Buses × periods × stages, about five seconds' worth. Past it, a card says to stop.
WORK_LIMIT = 4_000_000
OVERHEAD_BUS_PERIODS = 100  # what a stage costs however small the feeder

Steps = tuple[int, ...]


class Day:
    """The work as planned, and as it goes on after one failed step."""

    def __init__(self, allowance: Allowance, sequence: SiteSequence) -> None:
        network = allowance.network
        self._stages = Stages(allowance, sequence.sites)
        self._permutations = sequence.permutations
        self._sites = [network.sites[site] for site in sequence.sites]
        self._steps = steps = tuple(range(len(sequence.sites)))
        outer = network.taps_above[0, network.site_bus[list(sequence.sites)]].tolist()
        step_of = {site: step for step, site in enumerate(sequence.sites)}
        self.lateral_step = [step_of.get(tap) for tap in outer]

        way = [self._stage(()), *self._way((), steps)]
        self.planned = planned = self._stages.solve(way)
        self.crossed = self._crossed(way[::2])  # [steps done, open point]
        self._highest_excess = max(figures.excess for figures in planned)
        self._may_end_at_amps = _free_to_rise_amps(allowance, sequence)
        self.disconnected_amps = [figures.amps for figures in planned[1::2]]
        self._highest_settled_amps = max(figures.amps for figures in planned[::2])
        self._highest_amps = max(figures.amps for figures in planned)
        # A plan may trade losses for balance. No step is put back for a rise that was planned.
        self._planned_rise = np.maximum(planned[-1].losses - planned[0].losses, 0)
        self.partner = self._pairs()

    def fallbacks(self, failed: int) -> tuple[Fallback, Fallback]:
        """If the step is not possible, and if its site is on other phases."""
        wrong = self._wrong_connections(failed)
        either = [AS_RECORDED, *wrong]
        # One rule for both is easier to follow, and safe where the crew reports the wrong one.
        if shared := self._going_on(failed, either, either):
            return shared, shared
        not_possible = (
            self._going_on(failed, either, [AS_RECORDED])
            or self._going_on(failed, [AS_RECORDED], [AS_RECORDED])
            or self._stopping(failed, [AS_RECORDED])
        )
        return not_possible, self._stopping(failed, wrong)

    def wrong_record_amps(self) -> float | None:
        """The highest current that one wrong record gives until the crew reaches that site."""
        highest = self._highest_amps
        for failed in self._steps:
            if self._out_of_time:
                return None
            for actual in self._wrong_connections(failed):
                way = self._way((), self._steps[:failed], failed, actual)
                solved = self._stages.solve([self._stage((), failed, actual), *way])
                highest = max(highest, *(figures.amps for figures in solved))
        return highest if math.isfinite(highest) else None

    @property
    def _out_of_time(self) -> bool:
        stages = self._stages
        return stages.solved_count * (stages.network.size + OVERHEAD_BUS_PERIODS) > WORK_LIMIT

    def _stage(self, made: Iterable[int], failed: int = NO_SITE, actual: int = 0) -> Stage:
        """`actual` is the connection that the failed step's site really has."""
        connections = [AS_RECORDED] * len(self._steps)
        for step in made:
            connections[step] = self._permutations[step]
        if failed != NO_SITE:
            connections[failed] = actual
        return Stage(tuple(connections))

    def _way(self, made: Steps, then: Steps, failed: int = NO_SITE, actual: int = 0) -> list[Stage]:
        """Two stages for each step of `then`: its site off the line, and the step done."""
        return way_through(self._stage(made, failed, actual).connections, then, self._permutations)

    def _crossed(self, stages: list[Stage]) -> Bools:
        return self._stages.allowance.crossed(self._stages.choices(stages))

    def _pairs(self) -> dict[int, int]:
        """Each step that is no help without one other step, nor that one without it."""
        partner: dict[int, int] = {}
        for first in self._steps:
            made = self._steps[:first]
            before = self._stages[self._stage(made)]
            if first in partner or _helps(self._stages[self._stage((*made, first))], before):
                continue
            for second in self._steps[first + 1 :]:
                if second in partner or self._out_of_time:
                    continue
                alone, both = self._stages.solve(
                    [self._stage((*made, second)), self._stage((*made, first, second))]
                )
                if _helps(both, before) and not _helps(alone, before):
                    partner[first], partner[second] = second, first
                    break
        return partner

    def _wrong_connections(self, step: int) -> list[int]:
        """Every other way that the site could be connected, on a feeder that still has a supply."""
        others = self._sites[step].permutations()
        solved = self._stages.solve([self._stage((), step, actual) for actual in others])
        return [p for p, figures in zip(others, solved, strict=True) if figures.amps < math.inf]

    def _going_on(
        self, failed: int, for_neutral: list[int], for_losses: list[int]
    ) -> Fallback | None:
        """The most later steps that keep each promise for each of its connections of the site.

        Fewer steps are taken where they leave both the losses and the neutral current lower.
        """
        made, later = self._steps[:failed], self._steps[failed + 1 :]
        candidates = self._candidates(failed, for_neutral)
        ends = self._stages.solve([self._stage(made + kept) for kept in candidates])
        best: tuple[Steps, StageFigures] | None = None
        for kept, end in zip(candidates, ends, strict=True):
            if best:
                is_part_of_best = set(kept) < set(best[0])
                best_gains_more = _helps(best[1], end)
                if best_gains_more or not is_part_of_best:
                    continue
            if kept and self._out_of_time:
                continue
            if self._ends_well(made + kept, failed, for_losses):
                too_high = self._first_too_high(failed, kept, for_neutral)
                best = (kept, end) if too_high is None else best
        return Fallback(_numbers(s for s in later if s not in best[0])) if best else None

    def _candidates(self, failed: int, connections: list[int]) -> list[Steps]:
        """Choices of the later steps, the longest first and none at all last."""
        later = self._workable(failed, self._steps[failed + 1 :])
        if self._out_of_time:
            return [()]
        if len(later) <= MOST_COMBINED:
            sizes = range(len(later), -1, -1)
            choices = [kept for size in sizes for kept in combinations(later, size)]
        else:
            while (too_high := self._first_too_high(failed, later, connections)) is not None:
                if self._out_of_time:
                    return [()]
                later = self._workable(failed, tuple(s for s in later if s != too_high))
            choices = [later[:size] for size in range(len(later), -1, -1)]
        return [kept for kept in choices if self._workable(failed, kept) == kept]

    def _workable(self, failed: int, later: Steps) -> Steps:
        """Without half a pair, or a card that names the phases after a tap that is not moved."""
        done = {*self._steps[:failed], *later}

        def workable(step: int) -> bool:
            tap = self.lateral_step[step]
            misnamed = tap is not None and tap < step and tap not in done
            return not misnamed and self.partner.get(step, step) in done

        kept = tuple(filter(workable, later))
        return kept if kept == later else self._workable(failed, kept)

    def _first_too_high(self, failed: int, kept: Steps, connections: list[int]) -> int | None:
        made, offenders = self._steps[:failed], []
        ways = [self._way(made, kept, failed, actual) for actual in connections]
        self._stages.solve([stage for way in ways for stage in way])
        for way, actual in zip(ways, connections, strict=True):
            solved, start = self._stages.solve(way), self._stages[self._stage((), failed, actual)]
            most_excess = max(self._highest_excess, start.excess)
            for step, during, after in zip(kept, solved[::2], solved[1::2], strict=True):
                is_too_high_while_off = exceeds(during.amps, self._highest_amps)
                is_too_high_once_done = exceeds(after.amps, self._highest_settled_amps)
                is_less_safe = exceeds(max(during.excess, after.excess), most_excess)
                if is_too_high_while_off or is_too_high_once_done or is_less_safe:
                    offenders.append(step)
                    break
        return min(offenders, default=None)

    def _ends_well(
        self, made: Steps, failed: int, connections: Sequence[int], as_planned: bool = False
    ) -> bool:
        """With `as_planned`, the losses may rise as far as the whole plan raises them."""
        (crossed,) = self._crossed([self._stage(made)])
        if (crossed & ~self.crossed[-1] & self._stages.allowance.must_match).any():
            return False
        rise, plan = self._planned_rise if as_planned else 0.0, self.planned[-1]
        starts = self._stages.solve([self._stage((), failed, actual) for actual in connections])
        ends = self._stages.solve([self._stage(made, failed, actual) for actual in connections])
        for start, end in zip(starts, ends, strict=True):
            start_amps, end_amps, plan_amps = (
                each.point_amps.max(axis=0) for each in (start, end, plan)
            )
            has_higher_losses = exceeds(end.losses, start.losses + rise)
            has_higher_neutral = exceeds(
                end_amps, np.max([start_amps, plan_amps, self._may_end_at_amps], axis=0)
            )
            is_less_safe = exceeds(
                end.lasting_excess, max(start.lasting_excess, plan.lasting_excess)
            )
            if has_higher_losses or has_higher_neutral or is_less_safe:
                return False
        return True

    def _stopping(self, failed: int, connections: list[int]) -> Fallback:
        """Steps are put back last first, so the feeder passes only through stages it has had."""
        standing = failed
        while standing and not self._ends_well(self._steps[:standing], failed, connections, True):
            standing -= 1
        put_back = reversed(self._steps[standing:failed])
        return Fallback(_numbers(self._steps[failed + 1 :]), _numbers(put_back))


def _free_to_rise_amps(allowance: Allowance, sequence: SiteSequence) -> Floats:
    """[point]: up to where a higher neutral is no reason to leave out or put back a step.

    At the head, at a marked section, and at a device whose setting is not known, any rise is.
    """
    network = allowance.network
    if has_no_neutral(network.feeder):
        return np.full(len(network.points), np.inf)
    free_amps = SHARE_OF_GROUND_SETTING * allowance.relay_amps
    can_trip = [bus > 0 and bool(network.section(bus).device) for bus in network.points.tolist()]
    # A point with no site below it changes only by a trace, through the voltages.
    feeds_a_site = network.feeds(network.points, network.site_bus[list(sequence.sites)]).any(axis=1)
    free_amps[np.isinf(free_amps) & can_trip] = 0
    free_amps[~feeds_a_site] = np.inf
    free_amps[np.isin(network.points, network.watched)] = 0
    return free_amps


def _helps(after: StageFigures, before: StageFigures) -> bool:
    return exceeds(before.losses, after.losses) or exceeds(before.amps, after.amps)


def _numbers(steps: Iterable[int]) -> tuple[int, ...]:
    return tuple(step + 1 for step in steps)
