"""Judges plans on every interval of a year.

Sweeping every interval for every plan would take minutes. So a plan is swept in a sample of
periods, which brings in the voltages, the load models and the controls. What that sample misses
of the year is then added from a model in which each load's current follows its power: there a
plan's change in losses is a quadratic form, summed exactly over every interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.flow import Network, compile_feeder
from core.flow.customers import supply_range_pu
from core.flow.metrics import current_unbalance_pct, read
from core.flow.results import Complexes, Floats
from core.flow.solver import solve_batch
from core.flow.wiring import choices_of
from core.meters.demand import HOURS_A_YEAR, Demand, Powers, period_kva, phase_shares
from core.meters.periods import with_periods
from core.model import Feeder, Load, Move, NoSolutionError
from core.model.phases import CARRIES
from core.model.renaming import Choices
from core.model.sites import leaders_of

SAMPLE_PERIODS = 24
# Single houses' spikes do not fit into so few periods, and get more.
SPIKY_SAMPLE_PERIODS = 96
KEPT_OF_SQUARES = 0.99
TOLERANCE_PU = 1e-8
_EXPONENTS = {"power": 0.0, "current": 1.0, "impedance": 2.0}


@dataclass(frozen=True, eq=False)
class HeadYear:
    """The feeder head in every interval. A feeder with no kV has kVA in place of amps."""

    phase_amps: Floats  # [phase, interval]
    neutral_amps: Floats
    unbalance_pct: Floats  # of the current
    # Root mean squares of the neutral current. The lasting part keeps step with the total load,
    # so moves can cure it; the passing part comes and goes. Their squares add up to the whole's.
    lasting_amps: float
    passing_amps: float

    @property
    def rms_neutral_amps(self) -> float:
        return float(np.hypot(self.lasting_amps, self.passing_amps))

    @property
    def lasting_share(self) -> float:
        return (self.lasting_amps / self.rms_neutral_amps) ** 2 if self.lasting_amps else 0.0

    def hours_above(self, target_pct: float) -> float:
        """In a year of 8,760 hours."""
        return HOURS_A_YEAR * float(np.mean(self.unbalance_pct > target_pct))


@dataclass(frozen=True, eq=False)
class Swept:
    """One plan in the sample of periods."""

    loss_kwh: float  # inf where the voltage collapses
    current: Complexes  # [phase, period, bus], per unit
    voltage: Complexes
    supply_pu: tuple[float, float]  # the lowest and the highest customer voltage


class Year:
    def __init__(self, feeder: Feeder, demand: Demand) -> None:
        self.feeder, self.demand = feeder, demand
        self._losses_kwh: dict[bytes, float] = {}
        self._supply_pu: dict[bytes, tuple[float, float]] = {}

    @cached_property
    def sample(self) -> Network:
        feeder = with_periods(self.feeder, self.demand, SAMPLE_PERIODS)
        hours = [period.hours for period in feeder.periods]
        kept = (period_kva(feeder).real ** 2).sum(axis=(0, 2)) @ hours / HOURS_A_YEAR
        if kept < KEPT_OF_SQUARES * (self.demand.kva.real**2).mean(axis=1).sum():
            feeder = with_periods(self.feeder, self.demand, SPIKY_SAMPLE_PERIODS)
        return compile_feeder(feeder)

    @cached_property
    def base(self) -> Swept:
        return self._swept(np.zeros(len(self.sample.sites), np.int8))

    def loss_kwh(self, plans: Sequence[Sequence[Move]]) -> list[float]:
        """The energy that each plan loses in 8,760 hours; inf where the voltage collapses."""
        return [self._loss_kwh(choices_of(self.sample, moves)) for moves in plans]

    @property
    def metered_loads(self) -> frozenset[int]:
        return self.demand.metered

    def supply_pu(self, moves: Sequence[Move]) -> tuple[float, float]:
        """The lowest and the highest customer voltage in the sample."""
        choices = choices_of(self.sample, moves)
        self._loss_kwh(choices)  # the one sweep gives both
        return self._supply_pu[choices.tobytes()]

    def hours_over(self, moves: Sequence[Move], target_pct: float) -> float:
        return self.at_head(moves).hours_above(target_pct)

    def at_head(self, moves: Sequence[Move] = ()) -> HeadYear:
        network = self.sample
        current = self._head_current(choices_of(network, moves))[network.present[:, 0]]
        amps = current * (network.base_amps[0] if self.feeder.source.kv else 1.0)
        neutral = amps.sum(axis=0)
        level = np.column_stack([np.ones(len(neutral)), self.demand.kva.real.sum(axis=0)])
        lasting = level @ np.linalg.lstsq(level, neutral)[0]
        return HeadYear(
            np.abs(amps),
            np.abs(neutral),
            current_unbalance_pct(amps),
            _rms(lasting),
            _rms(neutral - lasting),
        )

    def kva_at(self, bus: int) -> Complexes:
        """[phase, interval]: through a bus that feeds all the loads, as the feeder stands."""
        swept = self.base.voltage[..., bus] * self.base.current[..., bus].conj()
        in_sample, every = (_product(self._shares, k) for k in (self._sample_kva, self.demand.kva))
        return _calibrated(in_sample, swept, every)

    def _head_current(self, choices: Choices) -> Complexes:
        swept = self._swept(choices) if choices.any() else self.base
        if not np.isfinite(swept.loss_kwh):
            raise NoSolutionError("Voltage collapse: the power flow has no solution at the peak.")
        shares = self._shares + sum(change for _, change in self._changes(choices))
        in_sample, every = (self._current(shares, k) for k in (self._sample_kva, self.demand.kva))
        return _calibrated(in_sample, swept.current[..., 0], every)

    @cached_property
    def mean_voltage_pu(self) -> Floats:
        """[row]: at each load, over the year, as the feeder stands."""
        network = self.sample
        by_bus = np.average(np.abs(self.base.voltage), axis=1, weights=network.hours)
        weights = np.abs(self._shares)
        at_loads = by_bus[:, network.site_bus[self.demand.load]]
        mean: Floats = (at_loads * weights).sum(axis=0) / weights.sum(axis=0)
        return mean if np.isfinite(self.base.loss_kwh) else np.ones_like(mean)

    def _loss_kwh(self, choices: Choices) -> float:
        key = choices.tobytes()
        if key not in self._losses_kwh:
            swept = self._swept(choices) if choices.any() else self.base
            self._losses_kwh[key] = swept.loss_kwh + self._missed_kwh(choices)
            self._supply_pu[key] = swept.supply_pu
        return self._losses_kwh[key]

    def _swept(self, choices: Choices) -> Swept:
        network = self.sample
        wiring, solution = solve_batch(network, choices[None], tolerance_pu=TOLERANCE_PU)
        loss_kwh = np.inf
        if solution.converged.all():
            loss_kwh = float(read(network, wiring, solution).loss_kw[0] @ network.hours)
        at_loads = solution.voltage[..., network.site_bus[: network.load_count]]
        with np.errstate(all="ignore"):
            (lowest,), (highest,) = supply_range_pu(network, wiring, at_loads)
        return Swept(loss_kwh, solution.current[:, 0], solution.voltage[:, 0], (lowest, highest))

    @cached_property
    def _shares(self) -> Complexes:
        return phase_shares(self.feeder, self.demand)

    @cached_property
    def _sample_kva(self) -> Powers:
        kva = period_kva(self.sample.feeder)[self.demand.load, :, self.demand.leg]
        return kva.astype(np.complex64)

    @cached_property
    def _current_per_kva(self) -> Complexes:
        """[phase, row]: times a row's power, the conjugate of its current on that phase."""
        exponent = np.array([kw_exponent(load) for load in self.feeder.loads])[self.demand.load]
        direction = self.sample.source_pu / np.abs(self.sample.source_pu)
        factor: Complexes = self.mean_voltage_pu ** (exponent - 1) / direction[:, None]
        return factor

    def _current(self, shares: Complexes, kva: Powers) -> Complexes:
        """[phase, case] from shares [phase, row]."""
        return _product(shares * self._current_per_kva, kva).conj()

    def _changes(self, choices: Choices) -> list[tuple[int, Complexes]]:
        """For each moved site, its bus and the change in the shares [phase, row] drawn there.

        Loads come first, then taps from the far end, so that a tap carries the moves below it.
        """
        network, demand = self.sample, self.demand
        leader = np.array(leaders_of(self.feeder))[demand.load]
        bus = network.site_bus[demand.load]
        moved = np.flatnonzero(choices).tolist()
        loads = [site for site in moved if site < network.load_count]
        shares, changes = self._shares.copy(), []
        for site in loads + moved[len(loads) :][::-1]:
            rows = leader == site
            if site >= network.load_count:
                first = network.tap_bus[site - network.load_count]
                rows = (first <= bus) & (bus < network.order.end[first])
            change = np.where(rows, shares[list(CARRIES[choices[site]])] - shares, 0)
            shares += change
            changes.append((int(network.site_bus[site]), change))
        return changes

    def _missed_kwh(self, choices: Choices) -> float:
        """The change in losses over every interval, less that over the sample."""
        network = self.sample
        changes = self._changes(choices)
        if not changes or not network.has_impedances:
            return 0.0
        at_load = network.site_bus[self.demand.load]
        flowing = self._shares * self._current_per_kva
        added = [(bus, change * self._current_per_kva) for bus, change in changes]
        # Σ R·(|I + ΔI|² − |I|²) = Σ over moved sites of ΔI · (the drop there from 2·I + ΔI).
        weights = []
        for bus, change in added:
            shared = self._shared_resistance(bus)
            drop = 2 * np.einsum("pqr,qr->pr", shared[..., at_load], flowing)
            drop += sum(shared[..., other] @ others_change for other, others_change in added)
            weights += [change, drop]
        stacked = np.concatenate(weights)

        def change_kw(kva: Powers) -> Floats:
            current, drop = _product(stacked, kva).reshape(-1, 2, 3, kva.shape[1]).swapaxes(0, 1)
            total: Floats = (current.conj() * drop).real.sum(axis=(0, 1))
            return total

        in_year = HOURS_A_YEAR * change_kw(self.demand.kva).mean()
        return float(in_year - change_kw(self._sample_kva) @ network.hours)

    def _shared_resistance(self, bus: int) -> Floats:
        """[3, 3, other bus]: of the part of their paths from the head that the two share."""
        network = self.sample
        on_path = (np.arange(len(network.parent)) <= bus) & (bus < network.order.end)
        on_path[0] = False  # the source's impedance is not the feeder's
        return network.order.above(np.where(on_path, network.impedance.real, 0))


def kw_exponent(load: Load) -> float:
    return _EXPONENTS.get(load.model, load.kw_exponent)


def kvar_exponent(load: Load) -> float:
    return _EXPONENTS.get(load.model, load.kvar_exponent)


def _product(weights: Complexes, kva: Powers) -> Complexes:
    return np.asarray(weights.astype(np.complex64) @ kva, complex)


def _calibrated(in_sample: Complexes, swept: Complexes, every: Complexes) -> Complexes:
    """The loads' sum on each phase, plus what the sweep adds: capacitors, losses, voltage drop."""
    scale = np.abs(in_sample).max() or 1.0

    def terms(values: Complexes) -> Complexes:
        share = values / scale
        return np.stack([np.ones_like(share), share, share * np.abs(share)], axis=-1)

    added = np.linalg.pinv(terms(in_sample), rcond=1e-4) @ (swept - in_sample)[..., None]
    calibrated: Complexes = every + (terms(every) @ added)[..., 0]
    return calibrated


def _rms(values: Complexes) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))
