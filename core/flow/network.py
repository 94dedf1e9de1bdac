"""The feeder compiled to arrays, in per unit, with buses in depth-first order on the last axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.flow import equipment, legs
from core.flow.equipment import GroundingBanks, Ratios, Services, SwitchedBanks, TapChangers
from core.flow.legs import Legs
from core.flow.limited_loads import LimitedLoads, limited_loads_of
from core.flow.results import Bools, Complexes, Floats, Ints, loaded_periods
from core.flow.sums import TreeSums, add_at
from core.model import PHASES, Feeder, Section, Site, Tree, sites_of
from core.model.feeder import conductor_rows, wires_of
from core.model.fields import ZERO_MATRIX, Matrix
from core.model.pacing import paced, pause
from core.model.points import HEAD, balance_points, place_name
from core.model.renaming import taps_above
from core.model.sites import leaders_of
from core.model.validation import require_valid


@dataclass(frozen=True, eq=False)
class Network:
    feeder: Feeder
    tree: Tree
    order: TreeSums
    parent: Ints
    present: Bools  # [phase, bus]
    impedance: Complexes  # [3, 3, bus], of the section feeding it; the source's at bus 0
    ratios: Ratios | None
    tap_changers: TapChangers | None
    switched_banks: SwitchedBanks | None
    grounding_banks: GroundingBanks | None
    services: Services | None
    limited_loads: LimitedLoads | None
    source_pu: Complexes
    source_scale: Floats  # [period]
    base_amps: Floats
    rating_amps: Floats  # inf where there is none
    distance_m: Floats
    watched: Ints  # the head and the buses fed by watched sections
    points: Ints  # likewise for all the balance points
    bus_legs: Legs
    load_legs: Legs  # a load's include those of the loads that move with it
    sites: list[Site]  # the loads, then the taps
    site_bus: Ints  # where each site draws its current from
    tap_bus: Ints  # the first bus of each tap's lateral
    taps_above: Ints  # see `renaming.taps_above`
    hours: Floats
    gross_kva: Complexes  # [period]: the sums of the legs' |kW| and |kvar|

    @property
    def load_count(self) -> int:
        return len(self.feeder.loads)

    @property
    def heaviest_period(self) -> int:
        return int(self.bus_legs.demand_kva.real.sum(axis=(0, 2)).argmax())

    @cached_property
    def loaded_periods(self) -> Bools:
        return loaded_periods(self.bus_legs.demand_kva.sum(axis=(0, 2)))

    @property
    def size(self) -> int:
        """Buses times periods: the work of one power flow."""
        return len(self.parent) * len(self.hours)

    def section(self, bus: int) -> Section:
        """The one that feeds this bus, which is not the source's."""
        return self.feeder.sections[self.tree.row[bus]]

    def section_name(self, bus: int) -> str:
        """Blank for the head."""
        return self.section(bus).name if bus else ""

    def point_name(self, point: int) -> str:
        """Such as "the head" or "recloser 254"."""
        return place_name(self.section(int(self.points[point]))) if point else HEAD

    @cached_property
    def carries_all(self) -> Bools:
        """[balance point]: every load is below it, so it has the head's own currents."""
        return np.asarray(self.feeds(self.points, self.site_bus[: self.load_count]).all(axis=1))

    def feeds(self, upper: Ints, lower: Ints) -> Bools:
        """[upper, lower]: whether the one bus is at or above the other."""
        return (upper[:, None] <= lower) & (lower < self.order.end[upper, None])

    @cached_property
    def source(self) -> Complexes:
        """Its voltage as found, [phase, 1, period, 1]."""
        return self.source_pu[:, None, None, None] * self.source_scale[:, None]

    @cached_property
    def has_impedances(self) -> bool:
        return self.feeder.has_impedances


def compile_feeder(feeder: Feeder) -> Network:
    """Raises InvalidFeederError with all of the feeder's problems."""
    tree = require_valid(feeder)
    sections = [feeder.sections[row] for row in tree.row[1:]]
    order = TreeSums.of(np.array(tree.end, np.intp))
    parent = np.array(tree.parent, np.intp)
    present = np.array([[phase in there for there in tree.phases] for phase in PHASES])
    sites = sites_of(feeder, tree)
    taps = sites[len(feeder.loads) :]
    tap_bus = np.array([tree.bus_fed_by[tap.name] for tap in taps], np.intp)
    site_bus = np.array([tree.index[site.bus] for site in sites], np.intp)

    kv = [feeder.source.kv or 1.0]
    for section, above in zip(sections, tree.parent[1:], strict=True):
        kv.append(section.kv or kv[above])
    base_ohm = np.array(kv) ** 2 * 1000 / 3
    length_m = np.array([0.0, *(section.length_m for section in sections)])
    series_ohm, shunt_siemens = _section_matrices(feeder, sections, length_m / 1000)
    series_ohm[~(present & present[:, None])] = 0

    pause()
    load_bus = site_bus[: len(feeder.loads)]
    load_legs = legs.load_legs(feeder.loads, len(feeder.periods), base_ohm[load_bus])
    services = equipment.services_of(feeder, load_legs, base_ohm[load_bus])
    kva = load_legs.demand_kva
    if any(load.moves_with for load in feeder.loads):
        leaders = np.array(leaders_of(feeder), np.intp)
        load_legs = load_legs.map(lambda term: _summed_at(term, leaders, len(leaders)))
    pause()
    bus_legs = load_legs.map(lambda term: _summed_at(term, load_bus, len(parent)))
    charging = _charging(shunt_siemens * base_ohm, parent, tap_bus)
    _add_shunts(bus_legs, charging, feeder, tree, present)
    banks = equipment.switched_banks_of(feeder, tree, np.array(kv))
    tables = [bus_legs, load_legs]
    if banks:  # one that is off now needs its legs too
        tables.append(replace(load_legs.at([]), const_impedance=banks.admittance))
    bus_legs, load_legs, *_ = legs.trimmed(tables)
    ratios = equipment.ratios_of(feeder, tree)

    pause()
    ratings = {conductor.name: conductor.rating_amps for conductor in feeder.conductors}
    source = feeder.source
    return Network(
        feeder=feeder,
        tree=tree,
        order=order,
        parent=parent,
        present=present,
        impedance=series_ohm / base_ohm,
        ratios=ratios,
        tap_changers=equipment.tap_changers_of(feeder, tree, np.array(kv), ratios),
        switched_banks=banks,
        services=services,
        limited_loads=limited_loads_of(feeder, kva, load_bus),
        grounding_banks=equipment.grounding_banks_of(feeder, tree, base_ohm),
        source_pu=np.array(source.voltage_pu) * np.exp(1j * np.radians(source.angle_deg)),
        source_scale=np.array([period.source_scale for period in feeder.periods], float),
        base_amps=3**0.5 / np.array(kv),
        rating_amps=np.array(
            [np.inf, *(s.rating_amps or ratings.get(s.conductor) or np.inf for s in sections)]
        ),
        distance_m=order.above(length_m),
        watched=np.flatnonzero([True, *(section.watch_neutral for section in sections)]),
        points=np.array(balance_points(feeder, tree), np.intp),
        bus_legs=bus_legs,
        load_legs=load_legs,
        sites=sites,
        site_bus=site_bus,
        tap_bus=tap_bus,
        taps_above=taps_above(tree, sites),
        hours=np.array([period.hours for period in feeder.periods], float),
        gross_kva=abs(kva.real).sum(axis=(0, 2)) + 1j * abs(kva.imag).sum(axis=(0, 2)),
    )


def _section_matrices(
    feeder: Feeder, sections: list[Section], length_km: Floats
) -> tuple[Complexes, Complexes]:
    """Series impedance and shunt admittance, [3, 3, bus]."""
    conductors = {conductor.name: conductor for conductor in feeder.conductors}
    kinds: dict[tuple[str, str, str], int] = {}
    per_km = [np.zeros((2, 3, 3), complex)]
    kind_at = [0]
    for section in paced(sections):
        key = section.conductor, section.phases, section.wires
        if key not in kinds:
            kinds[key] = len(per_km)
            per_km.append(np.zeros((2, 3, 3), complex))
            if conductor := conductors.get(section.conductor):
                on = [PHASES.index(phase) for phase in section.phases]
                rows = [PHASES.index(wire) for wire in wires_of(section, conductor_rows(conductor))]
                series = _complex(conductor.r_ohm_per_km, conductor.x_ohm_per_km)
                shunt = _complex(None, conductor.b_us_per_km) * 1e-6
                per_km[-1][0][np.ix_(on, on)] = series[np.ix_(rows, rows)]
                per_km[-1][1][np.ix_(on, on)] = shunt[np.ix_(rows, rows)]
        kind_at.append(kinds[key])
    series, shunt = np.stack(per_km, axis=-1).take(kind_at, axis=-1) * length_km
    series[..., 0] = _complex(feeder.source.r_ohm, feeder.source.x_ohm)
    for bus, section in enumerate(sections, 1):
        if section.r_ohm or section.x_ohm:
            series[..., bus] += _complex(section.r_ohm, section.x_ohm)
    return series, shunt


def _complex(real: Matrix | None, imaginary: Matrix | None) -> Complexes:
    return np.array(real or ZERO_MATRIX, np.complex128) + 1j * np.array(
        imaginary or ZERO_MATRIX, np.complex128
    )


def _summed_at(values: NDArray[Any], places: Ints, count: int) -> NDArray[Any]:
    sums = np.zeros((*values.shape[:-1], count), values.dtype)
    if values.any():
        add_at(sums, (..., places), values)
    return sums


def _charging(shunt: Complexes, parent: Ints, tap_bus: Ints) -> Complexes:
    """The lines' shunt admittance [3, 3, bus] as admittance [leg, bus], half at each end."""
    half = np.concatenate([shunt.sum(axis=1), -shunt[[0, 1, 2], [1, 2, 0]]]) / 2
    # Both halves of a tap's section stay on the lateral, so that they move with it.
    upper = np.maximum(parent, 0)
    upper[tap_bus] = tap_bus
    both: Complexes = half + _summed_at(half, upper, len(parent))
    return both


def _add_shunts(
    bus_legs: Legs, charging: Complexes, feeder: Feeder, tree: Tree, present: Bools
) -> None:
    admittance, loss_kw = bus_legs.const_impedance, bus_legs.loss_square_kw
    assert admittance is not None and loss_kw is not None
    admittance += charging[:, None]
    for bank in feeder.capacitors:
        on = [bank.on] * len(feeder.periods)
        if bank.control == "schedule" and bank.on_in_periods and feeder.controls_act:
            on = list(bank.on_in_periods)
        admittance[:, on, tree.index[bank.bus]] += equipment.admittance_of(bank)[:, None]
    sections = (feeder.sections[row] for row in tree.row[1:])
    no_load = np.array([0, *(complex(s.core_loss_kw, -s.magnetizing_kvar) for s in sections)])
    on_each_phase = np.where(present, no_load / present.sum(axis=0), 0)[:, None]
    admittance[legs.WYE] += on_each_phase
    loss_kw[legs.WYE] += on_each_phase.real
