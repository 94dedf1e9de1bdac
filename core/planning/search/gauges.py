"""Unbalance, currents and voltages as sums of what each option adds to them."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from core.flow import Network, legs
from core.flow.customers import customer_pu, on_customers_legs
from core.flow.metrics import (
    NEGATIVE,
    POSITIVE,
    current_unbalance_pct,
    magnitudes_pu,
    voltage_unbalance_pct,
)
from core.flow.results import Complexes, Floats, Ints
from core.model.phases import CARRIES, LANDS
from core.model.renaming import THEN_TABLE
from core.planning.archive import CROSSED, Archive
from core.planning.safety.allowance import (
    CUSTOMER_SAG,
    NEUTRAL,
    OVERLOAD,
    PLACES_PER_PHASE,
    SAG,
    SWELL,
    Allowance,
    sign_of,
    worst_places,
)
from core.planning.search.changes import Changes, common_ancestors
from core.planning.targets import HIGHEST, LOWEST, POINT_NEUTRAL, POINT_UNBALANCE, VOLTAGE_UNBALANCE

CUSTOMERS = LOWEST, HIGHEST
GAUGED = {
    "unbalance_pct",
    "current_unbalance_pct",
    "watched_neutral_amps",
    "max_loading_pct",
    "min_voltage_pu",
    "max_voltage_pu",
    *(NEUTRAL, OVERLOAD, SAG, CUSTOMER_SAG, SWELL, CROSSED),
    *(*CUSTOMERS, VOLTAGE_UNBALANCE, POINT_NEUTRAL, POINT_UNBALANCE),
}


@dataclass(frozen=True, eq=False)
class Gauge:
    figure: str
    base: NDArray[Any]  # [point], at the anchor
    change: NDArray[Any]  # [point, option]
    phases: int = 3  # of an unbalance, whose points run over the periods of each phase in turn
    allowed: Floats | None = None  # [point], of a kind of harm
    balance_point: int | None = None

    def of(self, options: Ints) -> Self:
        return replace(self, change=self.change[:, options])

    def read(self, points: NDArray[Any]) -> Floats:
        """The figure, from values [point, ...]."""
        sizes = np.abs(points)
        if self.figure == "unbalance_pct":
            sizes = sizes.reshape(self.phases, -1, *points.shape[1:]).sum(axis=0)
        elif self.figure in ("current_unbalance_pct", POINT_UNBALANCE):
            sizes = current_unbalance_pct(sizes.reshape(self.phases, -1, *points.shape[1:]))
        elif self.figure == CROSSED:
            return cast(Floats, np.minimum(sizes, 1).sum(axis=0))
        elif self.allowed is not None:
            sizes = sign_of(self.figure) * (sizes.T - self.allowed).T
        return cast(Floats, sizes.min(0) if self.figure.startswith("min_") else sizes.max(0))


def gauge_for(figure: str, point: int | None, archive: Archive, changes: Changes) -> Gauge:
    network, wiring, solution = archive.network, changes.wiring, changes.solution
    base: NDArray[Any]
    change: NDArray[Any]
    if figure == "unbalance_pct":
        demand = legs.by_phase(wiring.legs.demand_kva[:, 0].sum(axis=-1)).real
        base = spread_pct(network, demand[..., None])
        change = spread_pct(network, changes.demand_kw)
    elif figure in ("current_unbalance_pct", POINT_UNBALANCE):
        bus = network.points[[point or 0]]
        judged = np.ix_(wiring.present[:, 0, 0, bus[0]], network.loaded_periods)
        base = solution.current[:, 0, :, bus[0]][judged]
        change = changes.current[judged] * network.feeds(bus, changes.bus)
        return Gauge(figure, base.ravel(), change.reshape(base.size, -1), len(base), None, point)
    elif figure == "watched_neutral_amps":
        amps = _neutral(network, changes, network.watched)[0]
        highest = np.argsort(-np.abs(amps).max(axis=0), kind="stable")[: 3 * PLACES_PER_PHASE]
        base, change = _neutral(network, changes, network.watched[highest])
    elif figure == POINT_NEUTRAL:
        base, change = _neutral(network, changes, network.points[[point or 0]])
    elif figure == NEUTRAL:
        is_set = np.isfinite(archive.allowance.relay_amps)
        base, change = _neutral(network, changes, network.points[is_set])
        allowed = archive.allowance.bounds[NEUTRAL][:, is_set].ravel()
        return Gauge(figure, base.ravel(), change.reshape(base.size, -1), allowed=allowed)
    elif figure == CROSSED:
        base, change = _open_points(archive.allowance, changes)
    elif figure == VOLTAGE_UNBALANCE:
        base, change = _negative_sequence(network, changes)
    elif figure in CUSTOMERS:
        base, change = _customers(figure, network, changes)
    else:
        return _gauge_at_places(figure, archive, changes)
    return Gauge(figure, base.ravel(), change.reshape(base.size, -1), balance_point=point)


def _gauge_at_places(figure: str, archive: Archive, changes: Changes) -> Gauge:
    """A loading or a voltage, watched at the places that are nearest to what they are allowed."""
    network = archive.network
    allowed = archive.allowance.bounds.get(figure, np.zeros(changes.solution.current.shape[2:]))
    base: NDArray[Any]
    change: NDArray[Any]
    if figure in ("max_loading_pct", OVERLOAD):
        scale = 100 * network.base_amps / network.rating_amps
        loading = changes.solution.current[:, 0] * scale
        phase, period, at = worst_places(network, np.abs(loading) - allowed)
        reach = np.where(network.feeds(at, changes.bus), scale[at, None], 0)
        base, change = loading[phase, period, at], changes.current[phase, period] * reach
    else:
        sizes = magnitudes_pu(network, changes.wiring, changes.solution)[:, 0]
        if figure == CUSTOMER_SAG:
            allowed = _allowed_on_the_line(network, changes, sizes, allowed)
        sign = -1 if figure == "min_voltage_pu" else sign_of(figure)
        badness = sign * (sizes - allowed)
        phase, period, at = worst_places(network, np.where(np.isfinite(badness), badness, -np.inf))
        base, change = (
            sizes[phase, period, at],
            _voltage_change(network, changes, phase, period, at),
        )
    is_harm = figure in archive.allowance.bounds
    return Gauge(figure, base, change, allowed=allowed[period, at] if is_harm else None)


def spread_pct(network: Network, phase_kw: Floats) -> Floats:
    """[phase, period, ...] less the phases' mean, scaled so that the absolute values sum to U."""
    gross = network.gross_kva.real
    spread: Floats = phase_kw - phase_kw.mean(axis=0)
    return spread * 100 / np.where(gross > 0, gross, 1)[:, None]


def _neutral(network: Network, changes: Changes, at: Ints) -> tuple[Complexes, Complexes]:
    amps = changes.solution.current[:, 0].sum(axis=0) * network.base_amps
    reach = np.where(network.feeds(at, changes.bus), network.base_amps[at, None], 0)
    return amps[:, at], changes.current.sum(axis=0)[:, None] * reach


def _open_points(allowance: Allowance, changes: Changes) -> tuple[Floats, Floats]:
    """How the numbers of the two sides' phases differ, beside how they did as found."""
    buses, phases = (each[allowance.must_match] for each in allowance.sides)
    base, change = np.zeros(len(buses)), np.zeros((len(buses), len(changes.bus)))
    for side, sign in enumerate((1, -1)):
        (frame,) = changes.wiring.frames_at(buses[:, side])
        by_frame = phases[:, side] - phases[:, side, :1]
        now = np.take_along_axis(by_frame, frame[:, None], axis=1)
        moved = np.take_along_axis(by_frame, THEN_TABLE[frame[:, None], changes.turn], axis=1)
        rides = allowance.network.feeds(changes.lateral, buses[:, side]).T & (changes.lateral > 0)
        base += sign * now[:, 0]
        change += sign * np.where(rides, moved - now, 0)
    return base, change


def _negative_sequence(network: Network, changes: Changes) -> tuple[Complexes, Complexes]:
    """In per cent of the positive sequence, at the worst buses."""
    voltage = changes.solution.voltage[:, 0]
    badness = np.full(voltage.shape, -np.inf)
    badness[0] = np.nan_to_num(
        voltage_unbalance_pct(voltage, network.present[:, None]), nan=-np.inf
    )
    _, period, at = worst_places(network, badness)
    path = network.order.above(changes.wiring.impedance[:, :, 0, 0])
    shared = np.tensordot(NEGATIVE, path, 1)[:, common_ancestors(network.parent, at, changes.bus)]
    scale = 100 / np.abs(POSITIVE @ voltage[:, period, at])
    drop = (shared * changes.current[:, period]).sum(axis=0)
    return scale * (NEGATIVE @ voltage[:, period, at]), -scale[:, None] * drop


def _customers(figure: str, network: Network, changes: Changes) -> tuple[Floats, Floats]:
    """The customers' voltages that are furthest out. One across two phases counts on the first."""
    load_bus, sign = network.site_bus[: network.load_count], -1 if figure == LOWEST else 1
    at_loads = changes.solution.voltage[..., load_bus]
    supply_pu = on_customers_legs(network, changes.wiring, at_loads, figure == HIGHEST)[:, 0]
    badness = np.full(changes.solution.voltage[:, 0].shape, -np.inf)
    for leg, values in enumerate(np.where(np.isfinite(supply_pu), sign * supply_pu, -np.inf)):
        np.maximum.at(badness[leg % 3].T, load_bus, values.T)
    # The worst of each period comes first, since each period has its own heavy phase.
    worst = np.unravel_index(
        np.argsort(-badness.max(axis=-1), axis=None)[: 3 * PLACES_PER_PHASE], badness.shape[:2]
    )
    places = np.hstack([(*worst, badness.argmax(axis=-1)[worst]), worst_places(network, badness)])
    phase, period, at = np.unique(places[:, np.isfinite(badness[tuple(places)])], axis=1)
    change = _voltage_change(network, changes, phase, period, at, at_load=True)
    return sign * badness[phase, period, at], change


def _allowed_on_the_line(
    network: Network, changes: Changes, sizes: Floats, at_customers: Floats
) -> Floats:
    """[period, bus]: how low each bus may go before one of its customers is lower than allowed."""
    spare = customer_pu(network, changes.wiring, changes.solution)[0] - at_customers
    at_buses = np.full(sizes.shape[1:], np.inf)
    for period, values in enumerate(spare):
        np.minimum.at(at_buses[period], network.site_bus[: network.load_count], values)
    return np.asarray(np.fmin.reduce(sizes, axis=0) - at_buses)


def _voltage_change(
    network: Network, changes: Changes, phase: Ints, period: Ints, at: Ints, at_load: bool = False
) -> Floats:
    """[point, option]. A point `at_load` is a customer's, and goes with that load when it moves."""
    voltage = changes.solution.voltage[:, 0]
    path = network.order.above(changes.wiring.impedance[:, :, 0, 0])
    shared = common_ancestors(network.parent, at, changes.bus)
    mix = np.eye(3)
    if network.feeder.source.three_wire:
        mix = (mix - mix[[1, 2, 0]]) / 3**0.5
    voltage, path = np.tensordot(mix, voltage, 1), np.tensordot(mix, path, 1)

    # A point on a moved lateral follows its wire to another phase of the tap's bus.
    rides = network.feeds(changes.lateral, at).T & (changes.lateral > 0)
    if at_load:
        is_here = (changes.bus == at[:, None]) & (changes.lateral == 0)
        rides |= is_here & (changes.current[phase, period] != 0)
    now = np.where(rides, np.array(LANDS)[changes.turn][:, phase].T, phase[:, None])
    if network.feeder.source.three_wire:
        now = np.where(rides, legs.LEG_CARRIES.argsort()[changes.turn][:, 3 + phase].T - 3, now)
    when = period[:, None]
    there = voltage[now, when, shared]
    drop = sum(path[now, other, shared] * changes.current[other, period] for other in range(3))
    change = np.abs(there - drop) - np.abs(voltage[phase[:, None], when, shared])
    return np.asarray(change - _made_up_pu(network, changes, phase, period, at))


def _made_up_pu(network: Network, changes: Changes, phase: Ints, period: Ints, at: Ints) -> Floats:
    """[point, option]: the part of a change that the nearest regulator upstream takes back."""
    made_up = np.zeros((len(at), len(changes.bus)))
    changers = network.tap_changers
    if changers is None or changes.sensed_volts is None:
        return made_up
    own_bus = changers.sensors.ct_bus
    before = np.array(CARRIES)[changes.wiring.frames_at(at)[0], phase]
    regulates = network.feeds(own_bus, at) & changers.moves[before].T
    for point in np.flatnonzero(regulates.any(axis=0)):
        unit = np.where(regulates[:, point], own_bus, -1).argmax()
        pu_per_volt = changers.step_pu[unit] / changers.step_volts[unit]
        made_up[point] = changes.sensed_volts[unit, period[point]] * pu_per_volt
    return made_up
