"""Regulators, switched capacitors, grounding banks and services, compiled to arrays.

Phases here keep the names that they have before any move, since a PT stays on its wire.
"""

from dataclasses import dataclass, replace

import numpy as np

from core.flow import legs
from core.flow.results import Bools, Complexes, Floats, Ints
from core.flow.sums import TreeSums
from core.model import PHASES, Capacitor, Feeder, Regulator, Tree
from core.model.equipment import BASE_VOLTS
from core.model.sensing import place_of
from core.model.sites import leaders_of

# [phase, phase]: takes phase voltages to AB, BC and CA.
LINE_TO_LINE = np.eye(3) - np.roll(np.eye(3), 1, axis=1)


@dataclass(frozen=True, eq=False)
class Ratios:
    """The few sections whose ratio is not 1, or is controlled, as a small tree of their own."""

    bus: Ints
    order: TreeSums
    depth: int
    as_found: Floats  # [phase, section]
    # [phase, phase, section]: what each phase's winding is across. In an open delta that is the
    # phase less the common one.
    winding: Floats
    zone: Ints  # [bus]: 1 + the nearest of these sections at or above it, or 0
    upstream: Ints  # the buses with one of them strictly below ...
    first: Ints  # ... and the range of those
    last: Ints

    def rise(self, ratio: Floats) -> Floats:
        """The ratio matrix less the identity, from ratios [phase, plan, period, section]."""
        return (ratio - 1)[:, None] * self.winding[:, :, None, None]


@dataclass(frozen=True, eq=False)
class Sensors:
    """Where each control has its PT and CT. The last axis runs over the controls."""

    pt_bus: Ints
    pt_volts: Floats  # [phase, phase, control]: from phase voltages in pu to the control's volts
    ct_bus: Ints  # the bus that the sensed section feeds
    reads: Bools  # [phase, control]
    picks: tuple[str, ...]  # how the phases that it reads make one value: see `controls`
    delay_s: Floats


@dataclass(frozen=True, eq=False)
class TapChangers:
    units: tuple[Regulator, ...]  # one for each mechanism
    sensors: Sensors
    section: Ints  # its place in `Ratios`, or -1 in the source
    moves: Bools  # [phase, unit]
    found: Floats  # tap position
    lowest: Floats
    highest: Floats
    step_pu: Floats  # of its section's ratio, or of the source's voltage
    step_volts: Floats  # about what one step adds to the sensed volts
    set_volts: Floats
    half_band_volts: Floats
    compensator: Complexes  # volts of line drop for each pu of current
    other_kva: Complexes  # on each phase, beside the feeder's own


@dataclass(frozen=True, eq=False)
class SwitchedBanks:
    banks: tuple[Capacitor, ...]
    sensors: Sensors
    overrides: Sensors  # the same PTs, read as the voltage override does
    bus: Ints
    admittance: Complexes  # [leg, bank]
    ct_is_upstream: Bools
    found: Bools


@dataclass(frozen=True, eq=False)
class GroundingBanks:
    bus: Ints
    zero_sequence_pu: Complexes


@dataclass(frozen=True, eq=False)
class Services:
    """What lies between the line and each load's lowest customer."""

    leader: Ints  # the load whose move it makes
    ratio: Floats
    drop_pu: Floats  # [leg, period, load]; -inf on a leg with no customer
    own_drop_pu: Floats  # the same in the service's own impedance, short of its furthest customer


def ratios_of(feeder: Feeder, tree: Tree) -> Ratios | None:
    controlled = {each.section for each in feeder.regulators} if feeder.controls_act else set()
    found = [
        (bus, section)
        for bus, row in enumerate(tree.row[1:], 1)
        if (section := feeder.sections[row]).ratio != (1.0, 1.0, 1.0) or section.name in controlled
    ]
    if not found:
        return None
    end = np.array(tree.end, np.intp)
    bus = np.array([bus for bus, _ in found], np.intp)
    winding = np.zeros((3, 3, len(bus)))
    zone = np.zeros(len(end), np.intp)
    for k, (at, section) in enumerate(found):
        winding[..., k] = _across_winding(section.common_phase)
        winding[~_mask(section.phases), :, k] = 0
        zone[at : end[at]] = k + 1
    order = TreeSums.of(np.searchsorted(bus, end[bus]))
    first = np.searchsorted(bus, np.arange(len(zone)), side="right")
    last = np.searchsorted(bus, end)
    upstream = np.flatnonzero(last > first)
    return Ratios(
        bus=bus,
        order=order,
        depth=int(order.above(np.ones(len(bus), np.intp)).max()),
        as_found=np.array([section.ratio for _, section in found], float).T,
        winding=winding,
        zone=zone,
        upstream=upstream,
        first=first[upstream],
        last=last[upstream],
    )


def tap_changers_of(
    feeder: Feeder, tree: Tree, kv: Floats, ratios: Ratios | None
) -> TapChangers | None:
    regulators = feeder.regulators if feeder.controls_act else ()
    placed = [(each, place) for each in regulators if (place := place_of(each, tree))]
    rows = [(unit, place) for each, place in placed for unit in each.units]
    if not rows:
        return None
    section, found, step_pu, pt_volts, reads, compensator = [], [], [], [], [], []
    for unit, place in rows:
        step = unit.tap_step_pct / 100
        common_phase = ""
        if unit.section:
            assert ratios is not None
            own = feeder.sections[tree.row[place.own_bus]]
            ratio, common_phase = own.ratio[PHASES.index(unit.phases[0])], own.common_phase
            section.append(int(np.searchsorted(ratios.bus, place.own_bus)))
            found.append((ratio / unit.neutral_ratio - 1) / step)
            step_pu.append(step * unit.neutral_ratio)
        else:
            section.append(-1)
            found.append(unit.source_tap)
            step_pu.append(step / (1 + step * unit.source_tap))
        pt_volts.append(_pt_volts(unit, kv[place.pt_bus], common_phase))
        reads.append(_reads(unit.sensing_phase, unit.phases))
        line_drop = complex(unit.line_drop_r_volts, unit.line_drop_x_volts) / unit.ct_primary_amps
        compensator.append(0 if unit.sensing_bus else line_drop * 3**0.5 / kv[place.ct_bus])

    units = tuple(unit for unit, _ in rows)
    sensors = Sensors(
        pt_bus=np.array([place.pt_bus for _, place in rows], np.intp),
        pt_volts=np.stack(pt_volts, axis=-1),
        ct_bus=np.array([place.ct_bus for _, place in rows], np.intp),
        reads=np.array(reads).T,
        picks=tuple(unit.sensing_phase for unit in units),
        delay_s=np.array([unit.delay_s for unit in units], float),
    )
    nominal = np.exp(-2j * np.pi / 3 * np.arange(3))
    nominal_volts = np.abs(np.einsum("fgu,g->fu", sensors.pt_volts, nominal)).max(axis=0)
    return TapChangers(
        units=units,
        sensors=sensors,
        section=np.array(section, np.intp),
        moves=np.array([_mask(unit.phases) for unit in units]).T,
        found=np.array(found, float).round(6),
        lowest=np.array([unit.lowest_tap for unit in units], float),
        highest=np.array([unit.highest_tap for unit in units], float),
        step_pu=np.array(step_pu),
        step_volts=nominal_volts * [unit.tap_step_pct / 100 for unit in units],
        set_volts=np.array([unit.set_volts for unit in units], float),
        half_band_volts=np.array([unit.band_volts / 2 for unit in units], float),
        compensator=np.array(compensator, complex),
        other_kva=np.array([complex(unit.other_kw, unit.other_kvar) for unit in units]),
    )


def switched_banks_of(feeder: Feeder, tree: Tree, kv: Floats) -> SwitchedBanks | None:
    banks = feeder.capacitors if feeder.controls_act else ()
    rows = [(bank, place) for bank in banks if (place := place_of(bank, tree))]
    if not rows:
        return None
    sensors = Sensors(
        pt_bus=np.array([place.pt_bus for _, place in rows], np.intp),
        pt_volts=np.stack([_pt_volts(bank, kv[place.pt_bus], "") for bank, place in rows], -1),
        ct_bus=np.array([place.ct_bus for _, place in rows], np.intp),
        reads=np.array(
            [_reads(bank.sensing_phase, tree.phases[place.sensed_bus]) for bank, place in rows]
        ).T,
        picks=tuple(bank.sensing_phase for bank, _ in rows),
        delay_s=np.array([bank.delay_s for bank, _ in rows], float),
    )
    picks = tuple(bank.override_phase or bank.sensing_phase for bank, _ in rows)
    reads = [
        _reads(pick, tree.phases[bus]) for pick, bus in zip(picks, sensors.pt_bus, strict=True)
    ]
    return SwitchedBanks(
        overrides=replace(sensors, reads=np.array(reads).T, picks=picks),
        banks=tuple(bank for bank, _ in rows),
        sensors=sensors,
        bus=np.array([place.own_bus for _, place in rows], np.intp),
        admittance=np.array([admittance_of(bank) for bank, _ in rows]).T,
        ct_is_upstream=np.array([tree.parent[p.ct_bus] == p.pt_bus for _, p in rows], bool),
        found=np.array([bank.on for bank, _ in rows], bool),
    )


def grounding_banks_of(feeder: Feeder, tree: Tree, base_ohm: Floats) -> GroundingBanks | None:
    banks = [load for load in feeder.loads if load.grounding_r_ohm or load.grounding_x_ohm]
    if not banks:
        return None
    bus = np.array([tree.index[load.bus] for load in banks], np.intp)
    ohm = np.array([complex(load.grounding_r_ohm, load.grounding_x_ohm) for load in banks])
    return GroundingBanks(bus, ohm / base_ohm[bus])


def services_of(feeder: Feeder, own: legs.Legs, base_ohm: Floats) -> Services | None:
    """`own` and `base_ohm` have a place for each load. None where no service is known."""
    loads = feeder.loads
    stated = np.array([load.service_drop_pu_per_kva for load in loads], float)
    ohm = np.array([complex(load.service_r_ohm, load.service_x_ohm) for load in loads], complex)
    if np.isnan(stated).all() and not ohm.any():
        return None
    kva = own.demand_kva
    by_impedance = (kva.conj() * ohm / base_ohm).real / legs.NOMINAL_PU[:, None, None] ** 2
    drop_pu = np.where(np.isnan(stated), by_impedance, stated * np.copysign(abs(kva), kva.real))
    in_use = kva.any(axis=1, keepdims=True)
    return Services(
        leader=np.array(leaders_of(feeder), np.intp),
        ratio=np.array([load.service_ratio for load in loads], float),
        drop_pu=np.where(in_use, drop_pu, -np.inf),
        own_drop_pu=np.where(in_use, by_impedance, -np.inf),
    )


def admittance_of(bank: Capacitor) -> Complexes:
    """On the six legs, when it is on."""
    admittance = np.zeros(6, complex)
    admittance[legs.DELTA if bank.connection == "delta" else legs.WYE] = 1j * np.array(bank.kvar)
    admittance /= legs.NOMINAL_PU**2
    return admittance


def _mask(phases: str) -> Bools:
    return np.array([phase in phases for phase in PHASES])


def _reads(sensing_phase: str, present: str) -> Bools:
    return _mask(sensing_phase if sensing_phase in tuple(PHASES) else present)


def _across_winding(common_phase: str) -> Floats:
    winding = np.eye(3)
    if common_phase:
        winding[:, PHASES.index(common_phase)] -= 1
    return winding


def _pt_volts(control: Regulator | Capacitor, kv: float, common_phase: str) -> Floats:
    line_to_line = bool(common_phase) or control.senses_line_to_line
    winding = LINE_TO_LINE if line_to_line and not common_phase else _across_winding(common_phase)
    phase_volts = 1000 * kv / 3**0.5
    usual_ratio = (1000 * kv if line_to_line else phase_volts) / BASE_VOLTS
    volts: Floats = winding * phase_volts / (control.pt_ratio or usual_ratio)
    return volts
