"""Draws a few load periods from many intervals.

The peak, the worst unbalance and the most reverse flow are real intervals. The others begin as
k-means clusters. A cluster's mean hides how single loads vary, and so overstates what a move
saves, so each load's values are then fitted to keep what losses depend on: its mean, its
variance, and its covariance with the voltage drop on each phase at its bus.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from core.flow import Network, compile_feeder
from core.flow.results import Complexes, Floats, Ints
from core.meters.demand import HOURS_A_YEAR, Demand, period_kva, phase_shares, phase_totals
from core.model import Feeder, Period, Triple
from core.model.feeder import without_section_amps

USUAL_PERIODS = 12
FITTING_STEPS = 60
# Every load steps at once, and each also moves the drop that the others see: a whole step swings.
STEP_SHARE = 0.35
DAMPING = 0.02
# Bus-intervals from which the covariances are taken; past this, a sample of the intervals serves.
MOST_VALUES = 2_500_000
# So many typical periods leave room for a load's own variation beside its covariances.
ROOMY = 7
DIGITS = 6
# A load with no kW in any period would lose its phase.
TRACE_KW = 1e-6

# The three phases' sum, and their two differences.
_SUM_AND_DIFFERENCES = np.array([[1, 1, 1], [2, -1, -1], [0, 1, -1]]) / np.sqrt([[3], [6], [2]])
# From power [row, case] to the drop that each row sees, [row, sum or difference, case].
Drops = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Drawn:
    names: list[str]
    hours: Floats
    kva: Complexes  # [row, period]
    source_scale: Floats | None


def with_periods(feeder: Feeder, demand: Demand, count: int = USUAL_PERIODS) -> Feeder:
    """The feeder with its periods, and its loads' values, drawn from `demand`."""
    drawn = draw_periods(compile_feeder(feeder), demand, count)
    kva = np.zeros((len(feeder.loads), len(drawn.names), 3), complex)
    kva[demand.load, :, demand.leg] = drawn.kva
    loads = []
    for load, values in zip(feeder.loads, kva, strict=True):
        values[0, np.array(load.legs) & ~values.any(axis=0)] = TRACE_KW
        loads.append(replace(load, kw=_triples(values.real), kvar=_triples(values.imag)))

    # What was set for each old period goes to the new ones that are most like it.
    old_kw, new_kw = period_kva(feeder).real.sum(axis=(0, 2)), kva.real.sum(axis=(0, 2))
    like = np.abs(new_kw[:, None] - old_kw).argmin(axis=1).tolist()
    capacitors = tuple(
        replace(bank, on_in_periods=tuple(bank.on_in_periods[k] for k in like))
        if bank.on_in_periods
        else bank
        for bank in feeder.capacitors
    )
    scales = [feeder.periods[k].source_scale for k in like]
    if drawn.source_scale is not None:
        scales = drawn.source_scale.round(DIGITS).tolist()
    periods = tuple(
        Period(name, hours, source_scale=scale)
        for name, hours, scale in zip(drawn.names, drawn.hours.tolist(), scales, strict=True)
    )
    redrawn = replace(feeder, periods=periods, loads=tuple(loads), capacitors=capacitors)
    return without_section_amps(redrawn)


def draw_periods(network: Network, demand: Demand, count: int) -> Drawn:
    """At most `count` periods, the peak first."""
    phase_kw = phase_totals(network.feeder, demand).real
    extremes = _extremes(phase_kw, count)
    groups = [np.array([interval]) for interval in extremes.values()]
    rest = np.setdiff1d(np.arange(demand.count), list(extremes.values()))
    if count > 1 and len(rest):
        groups += [rest[group] for group in _clusters(phase_kw[:, rest], count - len(groups))]
    hours = np.array([HOURS_A_YEAR * len(group) / demand.count for group in groups])
    if count == 1:
        hours = np.array([_loss_hours(phase_kw.sum(axis=0))])
    kva = np.stack([demand.kva[:, group].mean(axis=1, dtype=complex) for group in groups], axis=1)

    typical = slice(len(extremes), None)
    if 1 < len(groups[typical]) < len(rest):
        drops = _drops_of(network, demand)
        share = hours[typical] / hours[typical].sum()
        most = max(500, MOST_VALUES // len(network.parent))
        for values, every in ((kva.real, demand.kva.real), (kva.imag, demand.kva.imag)):
            values[:, typical] = _fitted(values[:, typical], share, every[:, rest], drops, most)
    names = [*extremes, *(f"Typical {k}" for k in range(1, len(groups[typical]) + 1))]
    scale = demand.source_scale
    scales = None if scale is None else np.array([scale[group].mean() for group in groups])
    return Drawn(names, hours, kva, scales)


def _extremes(phase_kw: Floats, count: int) -> dict[str, int]:
    """The real intervals to keep, leaving at least half of the periods for the rest of the year."""
    wanted = {
        "Peak": phase_kw.sum(axis=0).argmax(),
        "Worst unbalance": phase_kw.var(axis=0).argmax(),
    }
    if phase_kw.sum(axis=0).min() < 0:
        wanted["Most reverse flow"] = phase_kw.sum(axis=0).argmin()
    elif phase_kw.min() < 0:
        wanted["Most reverse flow"] = phase_kw.min(axis=0).argmin()
    kept: dict[str, int] = {}
    for name, interval in wanted.items():
        if interval not in kept.values() and len(kept) < max(1, (count + 1) // 2):
            kept[name] = int(interval)
    return kept


def _loss_hours(net_kw: Floats) -> float:
    """The hours at the peak that lose a year's energy."""
    if net_kw.max() <= 0:
        return HOURS_A_YEAR
    return HOURS_A_YEAR * min(1.0, float(np.mean((net_kw / net_kw.max()) ** 2)))


def _clusters(phase_kw: Floats, count: int) -> list[Ints]:
    """k-means on the total and the unbalance, heaviest first."""
    points = (_SUM_AND_DIFFERENCES @ phase_kw).T
    by_level = np.argsort(-points[:, 0], kind="stable")
    # The total varies far more than the unbalance, and would decide alone.
    spread = np.linalg.norm(points[:, 1:].std(axis=0))
    if spread > 1e-4 * points[:, 0].std():
        points[:, 1:] *= max(1.0, 0.5 * points[:, 0].std() / spread)
    groups = np.array_split(by_level, min(count, len(points)))
    for _ in range(30):
        centres = np.array([points[group].mean(axis=0) for group in groups])
        nearest = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
        groups = [np.flatnonzero(nearest == k) for k in np.unique(nearest)]
    return sorted(groups, key=lambda group: -points[group, 0].mean())


def _drops_of(network: Network, demand: Demand) -> Drops:
    shares = phase_shares(network.feeder, demand).real
    bus = network.site_bus[demand.load]
    resistance = np.einsum("ppb->b", network.impedance.real) / network.present.sum(axis=0)
    # The head counts as one more section, so that its unbalance is kept on a bare list too.
    resistance[0] = 0
    resistance[0] = 0.25 * network.order.above(resistance)[bus].mean() or 1.0
    by_bus = np.argsort(bus, kind="stable")
    loaded, first = np.unique(bus[by_bus], return_index=True)
    mixed = (_SUM_AND_DIFFERENCES @ shares)[:, None, by_bus]

    def drops(power: Floats) -> Floats:
        drawn = np.zeros((3, power.shape[1], len(resistance)))
        drawn[..., loaded] = np.add.reduceat(mixed * power[by_bus].T, first, axis=-1)
        at_buses = network.order.above(network.order.below(drawn) * resistance)
        return np.asarray(at_buses[..., bus].transpose(2, 0, 1))

    return drops


def _fitted(
    start: Floats, share: Floats, every: NDArray[np.float32], drops: Drops, most: int
) -> Floats:
    """Damped Gauss-Newton steps on each row's values [row, period], within its own range."""
    mean = start @ share[:, None]
    lowest, highest = every.min(axis=1, keepdims=True), every.max(axis=1, keepdims=True)
    deviation = every.std(axis=1, keepdims=True, dtype=float)
    varies = deviation > 1e-6 * np.abs(mean)
    deviation[~varies] = 1
    covariance, drop_deviation = _covariances(every, drops, most)
    wanted = covariance / (deviation * drop_deviation)
    own_weight = min(1.0, (len(share) - 1) / ROOMY) ** 2

    root, values = np.sqrt(share), start
    for _ in range(FITTING_STEPS):
        own = (values - mean) / deviation * root
        seen = drops(values - mean) / drop_deviation[..., None] * root
        slopes = np.concatenate([seen, own_weight * own[:, None]], axis=1)
        misses = np.column_stack(
            [wanted - np.einsum("rpk,rk->rp", seen, own), own_weight * (1 - (own**2).sum(1)) / 2]
        )
        normal = slopes @ slopes.transpose(0, 2, 1) + DAMPING * np.eye(4)
        step = (np.linalg.solve(normal, misses[..., None]) * slopes).sum(axis=1)
        values = values + STEP_SHARE * varies * deviation * step / root
        values = _within(values, lowest, highest, mean, share)
    return values


def _covariances(every: NDArray[np.float32], drops: Drops, most: int) -> tuple[Floats, Floats]:
    """Of each row with the three drops that it sees, and those drops' standard deviations."""
    taken = np.random.default_rng(0).permutation(every.shape[1])[:most]
    sample = every[:, taken].astype(float)
    sample -= sample.mean(axis=1, keepdims=True)
    covariance, variance = np.zeros((2, len(every), 3))
    for part in np.array_split(sample, max(1, len(taken) // 50), axis=1):
        seen = drops(part)
        covariance += np.einsum("rpt,rt->rp", seen, part) / len(taken)
        variance += np.einsum("rpt,rpt->rp", seen, seen) / len(taken)
    # The two differences share one scale, so that neither counts for more when it is tiny.
    variance[:, 1:] = variance[:, 1:].mean(axis=1, keepdims=True) + 1e-8 * variance[:, :1]
    return covariance, np.sqrt(np.where(variance > 0, variance, 1))


def _within(
    values: Floats,
    lowest: NDArray[np.float32],
    highest: NDArray[np.float32],
    mean: Floats,
    share: Floats,
) -> Floats:
    """Clipped to the range, then drawn towards one of its ends until the mean is right again."""
    values = np.clip(values, lowest, highest)
    excess = values @ share[:, None] - mean
    room = values - np.where(excess > 0, lowest, highest)
    mean_room = room @ share[:, None]
    restored: Floats = values - room * excess / np.where(mean_room != 0, mean_room, np.inf)
    return restored


def _triples(values: Floats) -> tuple[Triple, ...]:
    rounded = [float(f"{value:.{DIGITS}g}") if value else 0.0 for value in values.ravel().tolist()]
    return tuple(zip(rounded[::3], rounded[1::3], rounded[2::3], strict=True))
