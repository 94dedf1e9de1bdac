"""The general search: the surrogate proposes, the true sweep decides, and the best re-anchors.

Its effort is set by the feeder's size and never by the clock, so the same input gives the same
plans unless the time limit cuts in.
"""

from collections.abc import Iterable, Iterator
from itertools import compress, islice

import numpy as np

from core.flow.results import Ints
from core.planning.archive import LARGE_SIZE, Archive, Candidate, Ranking
from core.planning.codes import NO_MOVES, site_of
from core.planning.search.beam import FULL_EFFORT_MOVES, beam
from core.planning.search.branch_turns import turned_states
from core.planning.search.enumeration import SWEEPS_PER_REGULATED_PLAN
from core.planning.search.surrogate import Landscape, Surrogate
from core.planning.search.tabu import CHAINS_IN_A_SET, PLAIN_CHAINS, tabu

# The most moves that the curve is built to, with a limit on moves and without one.
LONGEST_CURVE = 100
CURVE_WITHOUT_LIMIT = 30

# The efforts below are about the least with which the published feeders reach their best known
# losses on every seed, and seeded small feeders equal enumeration.
SWEEP_WORK = 24_000  # bus-periods of true sweeps after each proposal
SWEEPS_PER_SWITCHED_PLAN = 2  # a large feeder's many small loads need few finalists
FEWEST_FINALISTS, MOST_FINALISTS = 5, 80
TABU_WORK = 10_000  # chains times options
FEWEST_CHAINS, MOST_CHAINS = 10, 128
GAUGE_POINTS_PER_OPTION = 8  # so many cost as much to score as an option's losses do
FIRST_STEPS, STEPS_PER_MOVE, FEWEST_FREE_STEPS, MOST_STEPS = 16, 5, 40, 200
TABU_POOL = 300  # options
SINGLES_WIDTH, BEAM_WIDTH, NESTED_WIDTH = 40, 200, 50
POOL_PER_WIDTH = 3
NESTED_DEPTH = 5
# Rounds without a gain before a count is given up, by the most bus-periods that it holds for.
# Sweeps of a small feeder are cheap, and its few large loads make a rougher landscape.
PATIENCE = ((200, 3), (1000, 2))
PATIENCE_WITHOUT_COUNT = 5  # times that
OTHER_ANCHORS = 30
SHORTER_ANCHORS = 3
# A calibration that moves by more than this shows that the last round's model was far off.
CALIBRATION_SHIFT = 0.15
RETRIES_AFTER_SHIFT = 2


class Explorer:
    def __init__(self, archive: Archive, ranking: Ranking) -> None:
        self._archive, self._ranking, self._clock = archive, ranking, archive.clock
        self._rng = np.random.default_rng(archive.settings.seed)
        size = archive.network.size
        # A recommendation takes several rounds, so each spends less where sweeps are slow.
        has_rounds = archive.settings.aim.by_rule
        has_regulators = archive.network.tap_changers is not None
        work = (
            SWEEP_WORK // SWEEPS_PER_REGULATED_PLAN if has_rounds and has_regulators else SWEEP_WORK
        )
        if archive.network.switched_banks and size >= LARGE_SIZE:
            work //= SWEEPS_PER_SWITCHED_PLAN
        self._finalists = int(np.clip(work // size, FEWEST_FINALISTS, MOST_FINALISTS))
        self._patience = next((rounds for most, rounds in PATIENCE if size < most), 1)
        self._near_best_only = has_rounds and (has_regulators or self._patience == 1)
        self._is_slow = has_regulators and size >= LARGE_SIZE
        self._most = archive.options.most_moves
        self._landscape: tuple[bytes, Landscape] | None = None

    def run(self, is_first: bool = True) -> None:
        archive = self._archive
        if archive.is_complete:
            return
        if not is_first:  # the archive holds good plans to start from by now
            self._finalists = max(self._finalists // 4, FEWEST_FINALISTS)
        if is_first or self._patience > 1:
            self._build()
        # The single moves have had two rounds by now.
        counts = range(
            max(archive.enumerated + 1, 1 if self._ranking.limits else 2),
            min(self._most, FULL_EFFORT_MOVES) + 1,
        )
        is_long = self._most > FULL_EFFORT_MOVES
        if is_long:  # of the long plans only the best is refined
            self._report(0.2, None)
            self.refine(None, patience=None if is_first else 1)
        if self._near_best_only and (best := archive.best(self._ranking)):
            near, either_side = len(best.key), 0 if self._is_slow and not is_first else 1
            first, last = near - either_side, near + either_side
            counts = range(max(counts.start, first), min(counts.stop, last + 1))
        for count in counts:
            self._report(0.5 + 0.5 * (count - 1) / counts.stop, count)
            self.refine(count, patience=1 if is_long or not is_first else None)
        for count in reversed(counts):
            self._shorten(count)

    def refine(self, count: int | None, patience: int | None = None) -> None:
        """Improves the best plan with this many moves, or with any number, until that fails."""
        archive = self._archive
        if count is not None and count <= archive.enumerated:
            return
        if patience is None:
            patience = self._patience
            if count is None and patience > 1:
                patience *= PATIENCE_WITHOUT_COUNT
        tried: set[bytes] = set()
        failures, retries = 0, RETRIES_AFTER_SHIFT
        while failures < patience and not self._clock.is_up():
            best = archive.best(self._ranking, count)
            anchor = self._anchor(count, best, tried)
            if anchor is None:
                return
            tried.add(anchor.key.tobytes())
            self._propose(anchor.key, count)
            now = archive.best(self._ranking, count)
            if self._gained(best, now):
                failures = 0
            elif retries and self._calibration_has_shifted():
                retries -= 1
                tried.discard(anchor.key.tobytes())
            else:
                failures += 1

    def look_around_the_best(self) -> None:
        """Judges the plans that a planner will want to see beside it."""
        archive, aim = self._archive, self._archive.settings.aim
        best = archive.best(self._ranking)
        if best is None:
            return
        count = len(best.key)
        if aim.by_milp and count and archive.network.has_impedances:
            self.refine(count, patience=1)  # among equally balanced plans, for low losses
        best = archive.best(self._ranking, count) or best
        if count > archive.enumerated and not self._clock.is_up():
            self._propose(best.key, count, avoid_sites=True)
        # What one visit more would do is worth knowing, even past the limit on moves.
        if aim.by_rule and count >= archive.enumerated and not self._clock.is_up():
            self._grow(best.key, 1, SINGLES_WIDTH, self._finalists)

    def _shorten(self, count: int) -> None:
        """A long plan less one move may beat what the search for shorter ones found."""
        if best := self._archive.best(self._ranking, count):
            self._archive.judge([np.delete(best.key, k) for k in range(count)])

    def _build(self) -> None:
        if self._clock.is_up():
            return
        self._report(0.05, None)
        unlimited = self._archive.settings.max_moves is None
        depth = min(self._most, CURVE_WITHOUT_LIMIT if unlimited else LONGEST_CURVE)
        if self._archive.enumerated < 1:  # single moves first, to calibrate the surrogate
            self._grow(NO_MOVES, 1, SINGLES_WIDTH, self._finalists)
        model = self._grow(NO_MOVES, depth, BEAM_WIDTH, self._finalists)

        # A tap and a site on its lateral can only move together from an anchor that has one.
        site = site_of(model.code)
        nests = np.isin(site, self._archive.options.outer_tap[site])
        taps = np.flatnonzero(nests & (model.moves > 0))
        for tap in taps[np.argsort(model.alone[taps], kind="stable")][: self._finalists // 6]:
            if depth > 1 and not self._clock.is_up():
                self._grow(
                    model.code[[tap]],
                    min(depth, NESTED_DEPTH) - 1,
                    NESTED_WIDTH,
                    self._finalists // 4,
                )

    def _grow(self, key: Ints, depth: int, width: int, finalists: int) -> Surrogate:
        model = self._landscape_at(key).surrogate(POOL_PER_WIDTH * width, self._rng)
        for count, keys in enumerate(beam(model, depth, width), 1):
            self._judge(keys, finalists if count <= FULL_EFFORT_MOVES else 2)
            if count < depth and self._clock.is_up():
                break
        return model

    def _anchor(
        self, count: int | None, best: Candidate | None, tried: set[bytes]
    ) -> Candidate | None:
        """The best plan; once that has been tried, others that are good but unlike it."""
        archive = self._archive
        shorter = archive.best(self._ranking, count - 1) if count else None
        if shorter and shorter.key.tobytes() not in tried and not self._gained(shorter, best):
            return shorter
        if best is None:
            return None
        if best.key.tobytes() not in tried:
            return best
        others = list(islice(archive.ranked(self._ranking, len(best.key)), 1, OTHER_ANCHORS))
        if count and len(tried) % 2:
            others = list(islice(archive.ranked(self._ranking, count - 1), SHORTER_ANCHORS))
        others = [entry for entry in others if entry.key.tobytes() not in tried]
        return min(others, key=lambda e: len(np.intersect1d(e.key, best.key)), default=best)

    def _propose(self, key: Ints, count: int | None, avoid_sites: bool = False) -> None:
        model = self._landscape_at(key).surrogate(TABU_POOL, self._rng)
        points = sum(len(gauge.base) for gauge in model.gauges)
        work = (
            TABU_WORK
            * (1 if count else 2)
            / (len(model.code) * (1 + points / GAUGE_POINTS_PER_OPTION))
        )
        starts = model.anchor[None].repeat(int(np.clip(work, FEWEST_CHAINS, MOST_CHAINS)), axis=0)
        if count:
            counts, steps = (
                range(count, count + 1),
                min(FIRST_STEPS + STEPS_PER_MOVE * count, MOST_STEPS),
            )
        else:
            counts, steps = (
                range(self._most + 1),
                int(np.clip(len(model.anchor), FEWEST_FREE_STEPS, MOST_STEPS)),
            )
            turned = np.arange(len(starts)) % CHAINS_IN_A_SET >= PLAIN_CHAINS
            starts[turned] = turned_states(self._archive, model, int(turned.sum()), self._rng)
        keys = tabu(model, counts, starts, steps, self._rng, self._clock.is_up, avoid_sites)
        one_for_each_site = min(len(key), FULL_EFFORT_MOVES) if avoid_sites else 0
        self._judge(keys, max(self._finalists, one_for_each_site))

    def _judge(self, keys: Iterable[Ints], most: int) -> None:
        # Plans already judged use up places too, or each round would only dig deeper into worse.
        fresh = filter(self._archive.is_new, islice(self._looking_safe(keys), 3 * most))
        near = self._landscape[1].voltage if self._landscape else None
        self._archive.judge(list(islice(fresh, most)), near=near)

    def _looking_safe(self, keys: Iterable[Ints]) -> Iterator[Ints]:
        """Where plans must be safe, no sweep is spent on one that plainly is not."""
        archive, keys = self._archive, iter(keys)
        if archive.steps is None:
            yield from keys
            return
        while batch := list(islice(keys, BEAM_WIDTH)):
            is_safe = np.zeros(len(batch), bool)
            counts = np.array([len(key) for key in batch])
            for count in np.unique(counts):
                alike = np.array([key for key in batch if len(key) == count])
                unsafe = archive.steps.excess(archive.with_pinned(alike)) + archive.crossed_counts(
                    alike
                )
                is_safe[counts == count] = unsafe == 0
            yield from compress(batch, is_safe)

    def _landscape_at(self, key: Ints) -> Landscape:
        if self._landscape is None or self._landscape[0] != key.tobytes():
            self._landscape = key.tobytes(), Landscape(self._archive, self._ranking, key)
        return self._landscape[1]

    def _calibration_has_shifted(self) -> bool:
        """Whether the true sweeps have shown the last surrogate to be far off."""
        assert self._landscape is not None
        landscape = self._landscape[1]
        return abs(landscape.fitted()[0] / landscape.calibration - 1) > CALIBRATION_SHIFT

    def _gained(self, before: Candidate | None, now: Candidate | None) -> bool:
        if before is None or now is None:
            return now is not None
        tie = self._archive.tie(self._ranking.figure)
        return (now.excess, now.value + tie) < (before.excess, before.value)

    def _report(self, fraction: float, count: int | None) -> None:
        what = f"the best {count}-move plan" if count else "plans"
        self._clock.report(fraction, f"Searching for {what}")
