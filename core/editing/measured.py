"""Scales the loads until the sweep matches the amps measured at the head and at sections.

Each load belongs to the nearest measured point above it, and each point has a factor for each
phase. Newton's method finds the logarithms of all the factors together.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.editing.periods import amps_or_none
from core.flow import Flow, Network, compile_feeder, solve
from core.flow.controls import held_as_in
from core.flow.results import Bools, Complexes, Floats, Ints
from core.model import PHASES, ZERO, Feeder, InputError, NoSolutionError, Triple
from core.model.control import Control
from core.model.feeder import USUAL_POWER_FACTOR, without_section_amps
from core.model.points import HEAD, place_name
from core.model.validation import LARGEST_VALUE
from core.text.words import some

TOLERANCE = 0.005
AIM = 1e-5
MOST_STEPS = 30
# Each round holds the controls where the last left them. They rest after two or three.
CONTROL_ROUNDS = 5
NUDGE = 1e-4
# Balanced three-phase loads stay balanced, unless the other loads would then have to be scaled
# this many times more, or less, than they are.
MOST_SKEW = 3.0
# Loads between two readings that keep less than this share of their size get a warning.
NEXT_TO_NOTHING = 0.05

# How the logarithms of the three phases' factors make those of a load's three legs.
_WYE, _BALANCED = np.eye(3), np.full((3, 3), 1 / 3)
_DELTA = (np.eye(3) + np.roll(np.eye(3), 1, axis=1)) / 2


@dataclass(frozen=True)
class Match:
    feeder: Feeder
    summary: str  # such as "Peak 4,200 → 4,380 kW"; blank where no period had a reading
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Points:
    """Where amps were measured in one period. A point comes before those below it."""

    names: list[str]
    bus: Ints
    amps: Floats  # [point, phase]
    kva: Floats  # those amps at nominal voltage
    holds: Bools  # [point, other]: the other is this point, or is below it
    next_below: Bools  # [point, other]: the other is below it, with no point between them
    of_load: Ints  # the point that each load belongs to, or -1

    def misses(self, amps: Floats) -> Floats:
        """As a share of each reading; of a hundredth of its point's largest where it is zero."""
        least = self.amps.max(axis=1, keepdims=True) / 100
        return (amps - self.amps) / np.where(self.amps > 0, self.amps, least)

    def where(self, point: int) -> str:
        """For a sentence. With only the head measured, the place goes without saying."""
        return "" if self.names == [HEAD] else f" at {self.names[point]}"

    def names_below(self, point: int) -> str:
        return some([self.names[k] for k in np.flatnonzero(self.next_below[point])])


@dataclass(frozen=True, eq=False)
class _Loads:
    """One period's loads, [load, leg], before scaling."""

    points: _Points
    kva: Complexes
    free: Bools
    mixing: Floats  # [load, leg, phase]

    def scaled(self, logs: Floats) -> list[tuple[Triple, Triple]]:
        leg_logs = np.einsum("ilp,ip->il", self.mixing, logs[self.points.of_load])
        kva = self.kva * np.where(self.free, np.exp(leg_logs), 1)
        both = zip(kva.real.tolist(), kva.imag.tolist(), strict=True)
        return [((p[0], p[1], p[2]), (q[0], q[1], q[2])) for p, q in both]

    def by_point(self, values: Floats) -> Floats:
        """From [load, leg] to the sums [point, phase] over each point's own loads."""
        own = self.points.of_load == np.arange(len(self.points.bus))[:, None]
        return np.asarray(own @ np.einsum("il,ilp->ip", values, self.mixing))

    @property
    def free_kva(self) -> Floats:
        return self.by_point(np.where(self.free, abs(self.kva), 0))


def with_section_amps(feeder: Feeder, readings: Mapping[str, Sequence[Triple | None]]) -> Feeder:
    """Records amps, or None, for each period at the sections of these names. No load changes."""
    sections = list(feeder.sections)
    rows = {section.name: row for row, section in enumerate(sections)}
    for name, series in readings.items():
        if name not in rows:
            raise InputError(f'The feeder has no section named "{name}"')
        section = sections[rows[name]]
        if not all(amps is None or _is_reading(amps) for amps in series):
            raise InputError(f"The amps at {place_name(section)} must be numbers above zero")
        stored = amps_or_none(tuple(amps or ZERO for amps in series))
        sections[rows[name]] = replace(section, measured_amps=stored)
    return replace(feeder, sections=tuple(sections))


def match_amps(
    feeder: Feeder,
    measured: Sequence[Triple | None],
    allocate: bool = False,
    power_factor: float = USUAL_POWER_FACTOR,
    control: Control | None = None,
    only_period: int | None = None,
) -> Match:
    """`measured` has the head's amps, or None, for each period. The sections hold their own.

    Generation, and loads with no reading above them, are never scaled. With `allocate`, loads
    start from their transformers' kVA, at their own power factor or else `power_factor`, and those
    with no transformer size keep their values.
    """
    network = compile_feeder(feeder)
    if feeder.source.kv is None:
        raise InputError("Amps need the feeder's line-to-line voltage. Enter it for the source")
    if allocate and not any(any(load.transformer_kva) for load in feeder.loads):
        raise InputError("No load has a transformer size (kVA) to allocate from")
    control = control or Control()
    loads, periods = list(feeder.loads), list(feeder.periods)
    changes: list[str] = []
    warnings: list[str] = []
    for t, (period, head_amps) in enumerate(zip(feeder.periods, measured, strict=True)):
        periods[t] = replace(period, measured_amps=head_amps)
        try:
            points = _points(network, t, head_amps) if only_period in (None, t) else None
            if points is None:
                continue
            control.report(t / len(periods), f"Matching {period.name}")
            start = _start(feeder, t, points, allocate, power_factor)
            values, remarks = _match(_in_period(feeder, t), start, control)
        except InputError as error:
            raise InputError(f"{period.name}: {error}") from None
        old_kw, new_kw = sum(sum(x.kw[t]) for x in loads), sum(sum(kw) for kw, _ in values)
        changes.append(f"{period.name} {old_kw:,.0f} → {new_kw:,.0f} kW")
        warnings += [f"{period.name}: {remark}" for remark in remarks]
        for i, (load, (kw, kvar)) in enumerate(zip(loads, values, strict=True)):
            kws, kvars = list(load.kw), list(load.kvar)
            kws[t], kvars[t] = kw, kvar
            loads[i] = replace(load, kw=tuple(kws), kvar=tuple(kvars))
    scaled = replace(feeder, loads=tuple(loads), periods=tuple(periods))
    return Match(scaled, "; ".join(changes), tuple(warnings))


def _is_reading(amps: Triple) -> bool:
    return any(amps) and all(0 <= each < LARGEST_VALUE for each in amps)


def _points(network: Network, period: int, head_amps: Triple | None) -> _Points | None:
    tree = network.tree
    readings = [] if head_amps is None else [(0, HEAD, head_amps)]
    for section in network.feeder.sections:
        if section.measured_amps and any(section.measured_amps[period]):
            name = place_name(section)
            if section.name not in tree.bus_fed_by:
                raise InputError(f"{name} has measured amps, but is open or cut off")
            readings.append((tree.bus_fed_by[section.name], name, section.measured_amps[period]))
    if not readings:
        return None
    for at, name, reading in readings:
        if not _is_reading(reading):
            raise InputError(f"the amps at {name} must be numbers above zero")
        for phase, each in zip(PHASES, reading, strict=True):
            if each and phase not in tree.phases[at]:
                raise InputError(f"{name} has no phase {phase}, but {each:g} A is given for it")

    buses, names, triples = zip(*sorted(readings), strict=True)
    bus, amps = np.array(buses, np.intp), np.array(triples, float)
    nearest = np.full(len(tree.buses), -1, np.intp)
    holds, next_below = np.zeros((2, len(bus), len(bus)), bool)
    for point, at in enumerate(buses):
        if nearest[at] >= 0:
            next_below[nearest[at], point] = True
        nearest[at : tree.end[at]] = point
        holds[point] = (at <= bus) & (bus < tree.end[at])
    kva = amps / network.base_amps[bus, None]
    of_load = nearest[network.site_bus[: network.load_count]]
    return _Points(list(names), bus, amps, kva, holds, next_below, of_load)


def _in_period(feeder: Feeder, period: int) -> Feeder:
    """With that period alone, but for the loads, whose values the search sets."""
    capacitors = tuple(
        replace(bank, control="fixed", on=bank.on_in_periods[period])
        if bank.control == "schedule" and bank.on_in_periods and feeder.controls_act
        else replace(bank, on_in_periods=None)
        for bank in feeder.capacitors
    )
    alone = replace(feeder, periods=(feeder.periods[period],), capacitors=capacitors)
    return without_section_amps(alone)


def _start(
    feeder: Feeder, period: int, points: _Points, allocate: bool, power_factor: float
) -> _Loads:
    loads = feeder.loads
    kw = np.array([load.kw[period] for load in loads], float).reshape(-1, 3)
    kva = kw + 1j * np.array([load.kvar[period] for load in loads], float).reshape(-1, 3)
    below_a_point = (points.of_load >= 0)[:, None]
    free = (kw > 0) & below_a_point
    if allocate:
        sizes = np.array([load.transformer_kva for load in loads], float)
        generates = np.array([load.kw for load in loads]).min(axis=1) < 0
        usual = complex(power_factor, math.sqrt(1 - power_factor**2))
        direction = np.where(free, np.exp(1j * np.angle(kva)), usual)
        free = (sizes > 0) & ~generates & below_a_point
        kva = np.where(free, sizes * direction, kva)
    delta = np.array([load.connection == "delta" for load in loads], bool)
    return _Loads(points, kva, free, np.where(delta[:, None, None], _DELTA, _WYE))


def _match(
    feeder: Feeder, loads: _Loads, control: Control
) -> tuple[list[tuple[Triple, Triple]], list[str]]:
    points, size = loads.points, np.abs(loads.kva)
    balanced = loads.free.all(axis=1) & (np.ptp(size, axis=1) <= 0.01 * size.max(axis=1, initial=0))
    guess, warnings = _guess(loads)
    while True:
        attempt = replace(loads, mixing=np.where(balanced[:, None, None], _BALANCED, loads.mixing))
        logs, amps = _with_controls(feeder, attempt, guess, control)
        missed = abs(points.misses(amps)).max(axis=1) > TOLERANCE
        skewed = abs(logs - logs.mean(axis=1, keepdims=True)).max(axis=1) >= math.log(MOST_SKEW)
        released = balanced & (missed | skewed)[points.of_load]
        if not released.any():
            break
        balanced &= ~released
        warnings += [
            f"balanced three-phase loads had to be made unbalanced to match{points.where(point)}"
            for point in np.unique(points.of_load[released]).tolist()
        ]
    emptied = (logs < math.log(NEXT_TO_NOTHING)) & points.next_below.any(axis=1, keepdims=True)
    if missed.any():
        raise InputError(_why_not(loads, amps, emptied))
    warnings += [
        f"the readings leave next to no load between {points.names[point]} and "
        f"{points.names_below(point)}"
        for point in np.flatnonzero(emptied.any(axis=1)).tolist()
    ]
    return attempt.scaled(logs), warnings


def _why_not(loads: _Loads, amps: Floats, emptied: Bools) -> str:
    """`emptied` [point, phase]: its loads, above another point, were scaled to next to nothing."""
    points = loads.points
    misses = abs(points.misses(amps))
    # Readings that contradict each other share the miss, so it need not show at the upper one.
    missed_below = points.holds @ (misses > TOLERANCE)
    below_kva = points.next_below @ points.kva
    more_below = below_kva > (1 + TOLERANCE) * points.kva
    for contradiction, cause in (
        (more_below, "has more amps below than above"),
        (emptied, "has no amps left for the loads between the readings"),
    ):
        if (contradiction & missed_below).any():
            point, k = np.argwhere(contradiction & missed_below)[0].tolist()
            amps_per_kva = points.amps[point].max() / points.kva[point].max()
            return (
                f"phase {PHASES[k]} {cause}: {points.amps[point, k]:g} A at {points.names[point]}, "
                f"and {below_kva[point, k] * amps_per_kva:g} A at {points.names_below(point)}. "
                "Check the readings, and that they were taken at the same time"
            )

    stuck = (loads.free_kva == 0) & (misses > TOLERANCE)
    point, k = divmod(int((misses * stuck if stuck.any() else misses).argmax()), 3)
    if stuck.any() and points.next_below[point].any():
        cause = f"no load on that phase between there and {points.names_below(point)} can be scaled"
    elif stuck.any():
        cause = f"no load on that phase{' below it' if points.where(point) else ''} can be scaled"
    elif amps[point, k] > points.amps[point, k]:
        cause = "capacitors, generation, delta loads or loads that are not scaled keep it up"
    else:
        cause = "the voltage collapses first, or delta loads tie it to the other phases"
    return (
        f"phase {PHASES[k]}{points.where(point)} cannot be brought to {points.amps[point, k]:g} A. "
        f"The nearest is {amps[point, k]:.1f} A: {cause}. Check the reading and the kV"
    )


def _guess(loads: _Loads) -> tuple[Floats, list[str]]:
    """Amps do not tell which way power flows, so each phase keeps the model's direction."""
    points, free = loads.points, loads.free_kva
    fixed = loads.by_point(np.where(loads.free, 0, loads.kva.real))
    exports = (points.holds @ (free + fixed) < 0) & (points.kva + points.holds @ fixed < 0)
    through = np.where(exports, -points.kva, points.kva)
    through = np.where(points.holds @ free > 0, through, points.holds @ fixed)
    wanted = through - points.next_below @ through - fixed
    least = 0.05 * points.kva.max(axis=1, keepdims=True)
    # A few loads between two large readings are lost in the difference, so start as they are.
    least = np.where(points.next_below.any(axis=1, keepdims=True), np.minimum(least, free), least)
    factors = np.where(free > 0, np.maximum(wanted, least) / np.where(free > 0, free, 1), 1)
    warnings = []
    for point in np.flatnonzero(exports.any(axis=1)).tolist():
        phases = " and ".join(p for p, out in zip(PHASES, exports[point], strict=True) if out)
        warnings.append(
            f"power is taken to flow back to the source on {phases}{points.where(point)}"
        )
    return np.log(factors), warnings


def _with_controls(
    feeder: Feeder, loads: _Loads, guess: Floats, control: Control
) -> tuple[Floats, Floats]:
    """Taps move in steps, which Newton's method cannot follow: it and the controls take turns."""
    held = replace(feeder, controls_act=False)
    logs, amps = _newton(held, loads, guess, control)
    if not feeder.regulators and all(bank.control == "fixed" for bank in feeder.capacitors):
        return logs, amps
    tried = []
    for _ in range(CONTROL_ROUNDS):
        flow = _solved(feeder, loads, [logs])
        if flow is None:
            break
        tried.append((logs, abs(flow.current_amps[0, loads.points.bus])))
        last, held = held, held_as_in(feeder, flow.figures.periods[0])
        if held == last:
            break
        logs, amps = _newton(held, loads, logs, control)
    misses = loads.points.misses
    return min(tried, key=lambda each: abs(misses(each[1])).max(), default=(logs, amps))


def _newton(
    feeder: Feeder, loads: _Loads, guess: Floats, control: Control
) -> tuple[Floats, Floats]:
    """The best logarithms found, and their amps. A step that does not help is shortened."""
    best: tuple[Floats, Floats] | None = None
    logs, step, error = guess, np.zeros(guess.shape), math.inf
    # Each factor is nudged in turn, as the periods of one sweep.
    nudges = NUDGE * np.eye(guess.size).reshape(-1, *guess.shape)
    for _ in range(MOST_STEPS):
        if control.cancelled:
            raise InputError("cancelled")
        flow = _solved(feeder, loads, [logs, *(logs + nudges)])
        amps: Floats = np.full((1, *guess.shape), np.inf)
        if flow:
            amps = np.abs(flow.current_amps[:, loads.points.bus])
        misses = loads.points.misses(amps).reshape(len(amps), -1)
        if (misses[0] ** 2).sum() < error:
            best, error = (logs, amps[0]), (misses[0] ** 2).sum()
            if error < AIM**2:
                break
            slopes = (misses[1:] - misses[0]).T / NUDGE
            step = np.linalg.lstsq(slopes, -misses[0], rcond=1e-5)[0].reshape(guess.shape)
            step /= max(1, abs(step).max())
        else:
            step /= 3
        if best and abs(step).max() < 1e-7:
            break
        logs = best[0] + step if best else logs - 0.7
    if best is None:
        raise InputError("the power flow has no solution even at a small part of this load")
    return best


def _solved(feeder: Feeder, loads: _Loads, each_logs: list[Floats]) -> Flow | None:
    cases = [loads.scaled(logs) for logs in each_logs]
    scaled = tuple(
        replace(load, kw=tuple(kw for kw, _ in values), kvar=tuple(kvar for _, kvar in values))
        for load, *values in zip(feeder.loads, *cases, strict=True)
    )
    trial = replace(
        feeder,
        loads=scaled,
        periods=tuple(replace(feeder.periods[0], name=str(k), hours=1) for k in range(len(cases))),
    )
    try:
        return solve(trial)
    except NoSolutionError:
        return None
