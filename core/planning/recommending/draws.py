"""Seeded draws of how wrong the loads may be, and what each does to a plan's figures.

Each load that is not metered is scaled by a factor of its own. The loads below the head, and below
each measured point, are then scaled back to their total on each phase. A plan's figures in a draw
are those of its true sweep, plus one more pass with the currents that the errors draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.flow import Network, legs
from core.flow.results import Complexes, Floats, Ints
from core.flow.site_loads import over_sites
from core.flow.solver import BATCH_SIZE
from core.flow.sums import TreeSums, running_sum
from core.flow.sweep import Solution, times
from core.flow.wiring import Wiring
from core.model import Settings
from core.model.renaming import THEN_TABLE
from core.model.sites import leaders_of
from core.planning.limits import Records
from core.planning.targets import deciding_buses, target_figures

# A large feeder gets fewer. The errors of its many loads mostly cancel, so its figures spread less.
FEWEST_DRAWS, MOST_DRAWS = 25, 200
DRAWING_WORK = 200_000  # draws times buses times periods, for one plan: about a tenth of a second


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Of one plan, by draw."""

    figures: Records  # see `target_figures`
    more_loss_kwh: Floats  # in a year, beside the loads on record


class LoadDraws:
    def __init__(self, network: Network, settings: Settings, metered: frozenset[int]) -> None:
        self._network, loads = network, network.feeder.loads
        self.buses = buses = deciding_buses(network)
        self._order = TreeSums.of(np.searchsorted(buses, network.order.end[buses]))
        self._upper = _nearest_above(network, buses)
        self._load_bus = load_bus = network.site_bus[: network.load_count]
        self._leader = np.array(leaders_of(network.feeder), np.intp)

        on_legs = legs.load_legs(loads, len(network.hours), np.ones(len(loads))).demand_kva
        on_legs = on_legs[: network.bus_legs.count]
        is_estimate = ~np.isin(np.arange(len(loads)), list(metered))
        # [leg, period, load]. Generation is known from its nameplate.
        self._kva = np.where((on_legs.real > 0) & is_estimate, on_legs, 0)
        share = settings.load_error_pct / 100
        self.size = len(buses) * len(network.hours)
        self.count = 1
        if share and self._kva.any():
            self.count = int(np.clip(DRAWING_WORK // self.size, FEWEST_DRAWS, MOST_DRAWS))
        # Log-normal, with a mean of 1 and that share as its standard deviation.
        sigma = np.sqrt(np.log1p(share**2))
        rng = np.random.default_rng(settings.seed)
        self._factor = rng.lognormal(-(sigma**2) / 2, sigma, (self.count, len(loads)))

        held = np.array([bus for bus in network.points if _is_measured(network, bus)], np.intp)
        self._zone = np.where(network.feeds(held, load_bus).T, np.arange(len(held)), 0).max(axis=1)
        kw = self._kva.real
        # [leg, draw, period, zone]
        self._scale_back = np.ones((len(kw), self.count, kw.shape[1], len(held)))
        for zone in range(len(held)):
            own = self._zone == zone
            drawn_kw = np.einsum("dl,gtl->gdt", self._factor[:, own], kw[..., own])
            total_kw = kw[..., own].sum(axis=-1)[:, None]
            np.divide(total_kw, drawn_kw, out=self._scale_back[..., zone], where=drawn_kw > 0)

    @cached_property
    def site_variance(self) -> Floats:
        """[site]: in kW², up to a factor. One large load is less sure than many small ones."""
        kw = self._kva.real[:, self._network.heaviest_period]
        return over_sites(self._network, (kw**2).sum(axis=0))

    def outcomes(self, wiring: Wiring, solution: Solution) -> Outcomes:
        """`wiring` and `solution` are of one plan."""
        network, buses = self._network, self.buses
        voltage, current = solution.voltage[..., buses], solution.current[..., buses]
        path = network.order.above(wiring.impedance)
        impedance = path[..., buses] - np.where(buses > 0, path[..., self._upper], 0)
        figures, more_loss_kwh = [], []
        for extra in self._extra_currents(wiring, solution):
            change = -self._order.above(times(impedance, extra))
            self._let_regulators_act(change, voltage)
            figures.append(
                target_figures(network, wiring, buses, voltage + change, current + extra)
            )
            more_kw = ((2 * current + extra).conj() * times(impedance.real, extra)).real
            more_loss_kwh.append(more_kw[..., 1:].sum(axis=(0, 3)) @ network.hours)
        return Outcomes(np.concatenate(figures), np.concatenate(more_loss_kwh))

    def _extra_currents(self, wiring: Wiring, solution: Solution) -> Iterator[Complexes]:
        """[phase, draw, period, bus] in the sections, for some draws at a time."""
        network, by_bus = self._network, np.argsort(self._load_bus, kind="stable")
        load_bus = self._load_bus[by_bus]
        turn = THEN_TABLE[wiring.choices[0, self._leader[by_bus]], wiring.frames_at(load_bus)[0]]
        old_leg = legs.LEG_CARRIES[turn, : len(self._kva)].T
        kva = np.take_along_axis(self._kva[..., by_bus], old_leg[:, None], axis=0)[:, None]
        across = legs.across(solution.voltage[..., load_bus], wiring.legs.has_delta)
        drawn = np.conj(kva / across)
        first = np.searchsorted(load_bus, self.buses)
        last = np.searchsorted(load_bus, network.order.end[self.buses])
        step = max(1, 2 * BATCH_SIZE // self.size)
        for at in range(0, self.count, step):
            draws = slice(at, at + step)
            scale_back = np.moveaxis(self._scale_back[old_leg, draws, :, self._zone[by_bus]], 1, -1)
            error = self._factor[draws, None][..., by_bus] * scale_back - 1
            running = running_sum(legs.into_phases(drawn * error))
            yield running[..., last] - running[..., first]

    def _let_regulators_act(self, change: Complexes, voltage: Complexes) -> None:
        """Each takes back the change in the size of its own voltage, for all that is below it."""
        changers = self._network.tap_changers
        if changers is None:
            return
        own_bus = changers.sensors.ct_bus
        for unit in np.argsort(own_bus, kind="stable"):
            first, last = np.searchsorted(
                self.buses, [own_bus[unit], self._network.order.end[own_bus[unit]]]
            )
            if first < last:
                phases = changers.moves[:, unit]
                share = (change[phases, ..., first] / voltage[phases, ..., first]).real.mean(axis=0)
                change[phases, ..., first:last] -= (
                    share[..., None] * voltage[phases, ..., first:last]
                )


def _is_measured(network: Network, bus: int) -> bool:
    """A utility always knows the head's totals."""
    return not bus or any(map(any, network.section(bus).measured_amps or ()))


def _nearest_above(network: Network, buses: Ints) -> Ints:
    """For each of these buses, the nearest of them on its way to the source."""
    among, upper = set(buses.tolist()), [0]
    for parent in network.tree.parent[1:]:
        upper.append(parent if parent in among else upper[parent])
    return np.array(upper, np.intp)[buses]
