"""Every plan that a search has put through the true sweep, and how they rank."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.flow import Network, flow_of
from core.flow.results import BatchFigures, Complexes, Floats, Ints
from core.flow.solver import as_found, read_with_luck, solve_batches
from core.flow.sweep import Solution
from core.flow.wiring import Wiring, moves_of
from core.model import Move, Settings
from core.model.renaming import Choices
from core.planning.clock import Clock
from core.planning.codes import code_of, permutation_of, site_of
from core.planning.limits import Limit, Records, excess_of
from core.planning.options import Options
from core.planning.results import YearOfLoad
from core.planning.safety.allowance import allowance_of
from core.planning.safety.estimate import StepEstimate
from core.planning.targets import HIGHEST, LOWEST, deciding_buses, target_columns, target_figures

# Enough to rank plans, on small and on large feeders. What is shown is solved again in full.
FINE_TOLERANCE_PU = 1e-8
COARSE_TOLERANCE_PU = 1e-6
LARGE_SIZE = 1000
LATEST = 120  # plans that the search's model is calibrated on
HIGHEST_OF_PERIODS = ("unbalance_pct", "watched_neutral_amps", "max_voltage_pu", "max_loading_pct")
COLUMNS = (
    # In kW, the mean over the year. A plan is held to the higher of the losses that the sweep
    # gives and the like-for-like ones, so that none wins by where a regulator happens to stop.
    "loss",
    "visits",  # their cost
    "cost",  # of the visits, and of the losses over the horizon
    *HIGHEST_OF_PERIODS,
    "current_unbalance_pct",
    "min_voltage_pu",
)
# Under the recommendation's rule a record also has these, the targets' figures, and how far
# beyond its bound each kind of harm is.
HUNTING = "hunting"  # controls times periods
CROSSED = "crossed"  # open points that must match
ON_THE_WAY = "on_the_way"  # see `StepEstimate.excess`


@dataclass(frozen=True, eq=False)
class Ranking:
    """Plans within the limits come first, and then those with the lowest figure."""

    figure: str
    limits: tuple[Limit, ...] = ()
    # Limits too, but seldom broken: a search models one only once a leading plan breaks it.
    guards: tuple[Limit, ...] = ()
    site_cost: Floats | None = None  # [site]: what proposals are drawn with, if not the true cost


@dataclass(frozen=True, eq=False)
class Candidate:
    key: Ints  # the code of each move that is not pinned, in rising order
    value: float
    excess: float

    @property
    def sites(self) -> frozenset[int]:
        return frozenset(site_of(self.key).tolist())


class Judged(NamedTuple):
    key: Ints
    loss_kw: float  # like for like
    capacitors: bytes  # see `capacitor_states`


class Archive:
    def __init__(self, network: Network, settings: Settings, options: Options, clock: Clock):
        self.network, self.settings, self.options, self.clock = network, settings, options, clock
        is_small = network.size < LARGE_SIZE
        self.tolerance_pu = FINE_TOLERANCE_PU if is_small else COARSE_TOLERANCE_PU
        self.allowance = allowance_of(network, settings)
        self.base = self.allowance.with_ground_settings(flow_of(network).figures)
        hours = float(network.hours.sum())
        self.base_loss_kw = (self.base.energy_loss_kwh or 0) / hours
        self.cost_per_kw = hours * settings.energy_price_per_kwh * settings.horizon_years
        self.start = as_found(network)[1].voltage
        self._columns: list[tuple[str, type, tuple[int, ...]]] = [(x, float, ()) for x in COLUMNS]
        self.steps: StepEstimate | None = None
        if settings.aim.by_rule:
            self.steps = StepEstimate(self.allowance)
            self._buses = deciding_buses(network)
            names = HUNTING, CROSSED, ON_THE_WAY, *self.allowance.bounds
            self._columns += [*((name, float, ()) for name in names), *target_columns(network)]
        (self.as_found,) = self._records_of(*as_found(network), self.allowance.found)
        self.enumerated = -1  # every plan with up to this many moves has been judged
        self.latest: deque[Judged] = deque(maxlen=LATEST)
        self._seen: set[bytes] = set()
        self._keys: dict[int, Ints] = {}
        self._records: dict[int, Records] = {}
        self._add(np.zeros((1, 0), np.intp), may_stop=False)
        self.enumerated = 0

    def choices(self, keys: Ints) -> Choices:
        """Keys [plan, move] as choices [plan, site]."""
        choices = self.options.pinned[None].repeat(len(keys), axis=0)
        np.put_along_axis(choices, site_of(keys), permutation_of(keys), axis=1)
        return choices

    def moves(self, key: Ints) -> tuple[Move, ...]:
        """The pinned ones too."""
        return moves_of(self.network, self.choices(key[None])[0])

    def with_pinned(self, keys: Ints) -> Ints:
        """Keys [plan, move] with the codes of the pinned moves too."""
        (sites,) = np.nonzero(self.options.pinned)
        return np.hstack(
            [keys, np.tile(code_of(sites, self.options.pinned[sites]), (len(keys), 1))]
        )

    def is_new(self, key: Ints) -> bool:
        return len(key) > self.enumerated and key.tobytes() not in self._seen

    def judge(self, keys: list[Ints], may_stop: bool = True, near: Complexes | None = None) -> None:
        """Solves those of these plans that are new, as far as time allows, from voltages `near`."""
        by_count: dict[int, list[Ints]] = {}
        for key in keys:
            if self.is_new(key):
                self._seen.add(key.tobytes())
                by_count.setdefault(len(key), []).append(key)
        for group in by_count.values():
            self._add(np.array(group), may_stop, near)

    def judge_all(self, keys: Ints) -> bool:
        """Takes every plan with one more move than `enumerated`. False if time ran out."""
        count = keys.shape[1]
        if self._seen:
            keys = keys[[key.tobytes() not in self._seen for key in keys]]
        done = self._add(keys, may_stop=True)
        if done == len(keys):
            self.enumerated = count
        else:
            self._seen.update(key.tobytes() for key in keys[:done])
        return done == len(keys)

    @property
    def counts(self) -> list[int]:
        return sorted(self._keys)

    @property
    def is_complete(self) -> bool:
        """Whether every plan within the limit on moves has been judged."""
        return self.enumerated >= self.options.most_moves

    def tie(self, figure: str) -> float:
        """Plans that differ by less than this are equally good."""
        if figure == "unbalance_pct":
            return 1e-7
        if figure not in ("loss", "cost"):
            return 1000 * self.tolerance_pu
        worth = self.cost_per_kw if figure == "cost" else 1
        return 1e-12 + 10 * self.tolerance_pu * self.base_loss_kw * worth

    def ranked(self, ranking: Ranking, count: int) -> Iterator[Candidate]:
        """The plans with this many moves, best first. Ties go to the lower losses."""
        if count not in self._keys:
            return
        keys, records = self._keys[count], self._records[count]
        value, excess = records[ranking.figure], excess_of(records, ranking.limits + ranking.guards)
        for i in np.lexsort((records["loss"], np.round(value / self.tie(ranking.figure)), excess)):
            yield Candidate(keys[i], float(value[i]), float(excess[i]))

    def best(self, ranking: Ranking, count: int | None = None) -> Candidate | None:
        """With this many moves, or with any number, ties going to fewer."""
        best, tie = None, self.tie(ranking.figure)
        for each in self.counts if count is None else [count]:
            entry = next(self.ranked(ranking, each), None)
            if entry and (
                not best or (entry.excess, entry.value + tie) < (best.excess, best.value)
            ):
                best = entry
        return best

    def records(self) -> Records:
        """Of all the plans, fewest moves first."""
        none = np.zeros(0, self._columns)
        return np.concatenate([none, *(self._records[count] for count in self.counts)])

    def keys(self) -> Ints:
        """[plan, move], in the order of `records`. Shorter plans are filled up with -1."""
        most = max(self.counts, default=0)
        filled = (
            np.pad(self._keys[count], ((0, 0), (0, most - count)), constant_values=-1)
            for count in self.counts
        )
        return np.concatenate([np.zeros((0, most), np.intp), *filled])

    def has(self, key: Ints) -> bool:
        return len(key) in self._keys and bool((self._keys[len(key)] == key).all(axis=1).any())

    def record_of(self, key: Ints) -> np.void:
        keys = self._keys[len(key)]
        record: np.void = self._records[len(key)][(keys == key).all(axis=1)][0]
        return record

    def correct(self, key: Ints, wiring: Wiring, solution: Solution, figures: BatchFigures) -> None:
        """Puts this solution of one plan in place of the one that the search found for it."""
        keys, records = self._keys[len(key)], self._records[len(key)]
        corrected = self._records_of(wiring, solution, figures)
        records[(keys == key).all(axis=1)] = self._with_the_work(corrected, key[None])

    def rejudge(self, keys: list[Ints], year: YearOfLoad) -> None:
        """Keeps these plans alone, with the losses and the voltages of their whole year."""
        hours = float(self.network.hours.sum())

        def rejudged(record: np.void, moves: tuple[Move, ...]) -> np.void:
            record["loss"] = year.loss_kwh([moves])[0] / hours
            record["cost"] = record["loss"] * self.cost_per_kw + record["visits"]
            if self.settings.aim.by_rule:
                low_pu, high_pu = year.supply_pu(moves)
                record[LOWEST] = min(record[LOWEST], low_pu)
                record[HIGHEST] = max(record[HIGHEST], high_pu)
            return record

        kept: dict[int, list[tuple[Ints, np.void]]] = {}
        for key in keys:
            record = rejudged(self.record_of(key).copy(), self.moves(key))
            kept.setdefault(len(key), []).append((key, record))
        self._keys = {k: np.array([key for key, _ in group]) for k, group in kept.items()}
        self._records = {k: np.array([record for _, record in group]) for k, group in kept.items()}
        self.base_loss_kw = float(rejudged(self.as_found, ())["loss"])

    def losses_kw(self, figures: BatchFigures) -> tuple[Floats, Floats]:
        """[plan]: the year's mean by the sweep, and like for like. NaN where one collapses."""
        weight = self.network.hours / self.network.hours.sum()
        loss_kw = np.where(figures.converged.all(axis=1), figures.loss_kw @ weight, np.nan)
        return loss_kw, loss_kw + (0 if figures.luck_kw is None else figures.luck_kw @ weight)

    def _records_of(self, wiring: Wiring, solution: Solution, figures: BatchFigures) -> Records:
        """All that the plans' power flows tell."""
        network, records = self.network, np.zeros(len(figures.loss_kw), self._columns)
        records["loss"] = np.maximum(*self.losses_kw(figures))
        records["cost"] = records["loss"] * self.cost_per_kw
        for name in HIGHEST_OF_PERIODS:
            records[name] = getattr(figures, name).max(axis=1)
        records["min_voltage_pu"] = figures.min_voltage_pu.min(axis=1)
        loaded = figures.current_unbalance_pct[:, network.loaded_periods]
        records["current_unbalance_pct"] = loaded.max(axis=1)
        if not self.settings.aim.by_rule:
            return records

        if state := figures.controls:
            hunts = np.concatenate([state.tap_hunts, state.bank_hunts], axis=-1)
            records[HUNTING] = hunts.sum(axis=(1, 2))
        for kind in self.allowance.bounds:
            records[kind] = np.fmax.reduce(self.allowance.beyond(figures, kind), axis=(1, 2))
        voltage, current = solution.voltage[..., self._buses], solution.current[..., self._buses]
        targets = target_figures(network, wiring, self._buses, voltage, current)
        for name, *_ in target_columns(network):
            records[name] = targets[name]
        return records

    def _with_the_work(self, records: Records, keys: Ints) -> Records:
        """Adds what follows from the moves themselves."""
        records["visits"] = self.options.site_cost[site_of(keys)].sum(axis=1)
        records["cost"] += records["visits"]
        if self.steps:
            records[ON_THE_WAY] = self.steps.excess(self.with_pinned(keys))
            records[CROSSED] = self.crossed_counts(keys)
        return records

    def crossed_counts(self, keys: Ints) -> Ints:
        allowance = self.allowance
        if not allowance.must_match.any():
            return np.zeros(len(keys), np.intp)
        return np.asarray(
            (allowance.crossed(self.choices(keys)) & allowance.must_match).sum(axis=1)
        )

    def _add(self, keys: Ints, may_stop: bool, near: Complexes | None = None) -> int:
        parts, like_for_like_kw = [], []
        capacitors: list[bytes] = []
        start = self.start if near is None else near
        batches = solve_batches(self.network, self.choices(keys), start, self.tolerance_pu)
        while len(capacitors) < len(keys) and not (may_stop and self.clock.is_up()):
            with np.errstate(all="ignore"):  # a plan that collapses has no figures
                wiring, solution = next(batches)
                figures = read_with_luck(self.network, wiring, solution, self.tolerance_pu)
                parts.append(self._records_of(wiring, solution, figures))
                like_for_like_kw += self.losses_kw(figures)[1].tolist()
            capacitors += capacitor_states(solution)
        if not parts:
            return 0

        records = self._with_the_work(np.concatenate(parts), keys[: len(capacitors)])
        solved = np.flatnonzero(np.isfinite(records["loss"]))
        if len(solved):
            self.latest.extend(
                Judged(keys[k], like_for_like_kw[k], capacitors[k]) for k in solved[-LATEST:]
            )
            count, keys, records = keys.shape[1], keys[solved], records[solved]
            self._keys[count] = np.concatenate([self._keys.get(count, keys[:0]), keys])
            self._records[count] = np.concatenate([self._records.get(count, records[:0]), records])
        return len(capacitors)


def capacitor_states(solution: Solution) -> list[bytes]:
    """For each plan: equal only where the same banks are on in the same periods."""
    if solution.controls is None:
        return [b""] * len(solution.converged)
    return [on.tobytes() for on in solution.controls.bank_on]
