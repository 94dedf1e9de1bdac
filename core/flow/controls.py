"""Lets regulators and switched capacitors act, for each plan and period, from where they are found.

As in OpenDSS's static control mode: solve; of the controls that call for a change, those with
the shortest delay act; solve again, until none calls.
"""

from dataclasses import replace

import numpy as np

from core.flow.equipment import Sensors, SwitchedBanks, TapChangers
from core.flow.legs import LEG_CARRIES
from core.flow.network import Network
from core.flow.results import Bools, Complexes, ControlState, Floats, State, triple
from core.flow.sums import add_at
from core.flow.sweep import TOLERANCE_PU, Solution, sweep, times
from core.flow.wiring import Wiring, as_named_before, renamed_matrices
from core.model import PHASES, Feeder

# A thousandth of a volt on the 120 V base: fine enough to decide by.
DECIDING_TOLERANCE_PU = 1e-5
# A caller that wants only a rough solution, as a search does, gets decisions this much rougher.
DECIDING_FACTOR = 500
# A regulator goes this share of the way to its set point before all look again, as in OpenDSS.
# That stops it where one step at a time would, in far fewer rounds.
SHARE_OF_THE_WAY = 0.7
# Regulators in series can each turn back once or twice. More is hunting, and the control is held.
HUNTING_REVERSALS = 4
MOST_ROUNDS = 200


def settle(
    network: Network,
    wiring: Wiring,
    start: Complexes | None = None,
    tolerance_pu: float = TOLERANCE_PU,
    live: Bools | None = None,
) -> tuple[Wiring, Solution]:
    """The wiring with its controls at rest, and its solution. `wiring` itself is used up.

    A capacitor on a bus that is not `live` [plan, bus] does nothing.
    """
    changers, banks = network.tap_changers, network.switched_banks
    if changers is None and banks is None:
        return wiring, sweep(network, wiring, start, tolerance_pu)

    batch = len(wiring.choices), len(network.hours), 1
    tap = np.tile(changers.found if changers else np.zeros(0), batch)
    on = np.tile(banks.found if banks else np.zeros(0, bool), batch)
    units = tap.shape[-1]
    delay_s = np.concatenate([each.sensors.delay_s for each in (changers, banks) if each])
    last_way = np.zeros((*batch[:2], len(delay_s)))
    reversals = np.zeros(last_way.shape, int)
    deciding_pu = max(DECIDING_TOLERANCE_PU, DECIDING_FACTOR * tolerance_pu)
    for _ in range(MOST_ROUNDS):
        solution = sweep(network, wiring, start, deciding_pu)
        start = solution.voltage
        call = np.zeros(last_way.shape)
        with np.errstate(all="ignore"):
            if changers:
                call[..., :units] = _steps_called(
                    changers, tap, sensed_volts(changers, wiring, solution)
                )
            if banks:
                call[..., units:] = _switchings_called(network, banks, on, wiring, solution, live)
        call[~solution.converged] = 0
        call[reversals >= HUNTING_REVERSALS] = 0
        if not call.any():
            break
        waits_s = np.where(call != 0, delay_s, np.inf)
        call[waits_s > waits_s.min(axis=-1, keepdims=True)] = 0
        reversals += call * last_way < 0
        last_way = np.where(call != 0, call, last_way)
        if call[..., :units].any():
            tap += call[..., :units]
            wiring = with_taps(network, wiring, tap)
        if banks:
            _switch(banks, wiring, call[..., units:])
            on ^= call[..., units:] != 0

    solution = sweep(network, wiring, solution.voltage, tolerance_pu)
    hunts = reversals >= HUNTING_REVERSALS
    with np.errstate(all="ignore"):
        volts = sensed_volts(changers, wiring, solution) if changers else tap
    state = ControlState(tap, volts, hunts[..., :units], on, hunts[..., units:])
    return wiring, replace(solution, controls=state)


def with_taps(network: Network, wiring: Wiring, tap: Floats) -> Wiring:
    """The wiring with its tap changers at positions [plan, period, unit]."""
    changers, ratios = network.tap_changers, network.ratios
    assert changers is not None
    change = np.where(changers.moves[:, None, None], (tap - changers.found) * changers.step_pu, 0)
    in_source = changers.section < 0
    source = network.source * (1 + change[..., in_source].sum(axis=-1, keepdims=True))
    if ratios is None:
        return replace(wiring, source=source)
    ratio = np.tile(ratios.as_found[:, None, None], (*tap.shape[:2], 1))
    add_at(ratio, (..., changers.section[~in_source]), change[..., ~in_source])
    rise = ratios.rise(ratio)
    if wiring.frames is not None:
        rise = renamed_matrices(rise, wiring.frames[:, ratios.bus])
    return replace(wiring, source=source, ratio_rise=rise)


def sensed_volts(changers: TapChangers, wiring: Wiring, solution: Solution) -> Floats:
    """[plan, period, unit]: what each regulator's relay sees, after line-drop compensation."""
    sensors = changers.sensors
    voltage = as_named_before(solution.voltage, wiring, sensors.pt_bus)
    current = as_named_before(solution.current, wiring, sensors.ct_bus)
    return relay_volts(changers, voltage, current)


def relay_volts(changers: TapChangers, voltage: Complexes, current: Complexes) -> Floats:
    """The same from the voltages at the PTs and currents at the CTs, [phase, ..., unit]."""
    sensors = changers.sensors
    current = current + np.conj(changers.other_kva / voltage)
    volts = times(sensors.pt_volts[:, :, None, None], voltage) - changers.compensator * current
    return _picked(sensors, np.abs(volts))


def _picked(sensors: Sensors, values: Floats) -> Floats:
    """One value for each control from its phases': the highest, the lowest, or else the mean."""
    reads, picks = sensors.reads[:, None, None], np.array(sensors.picks)
    highest = np.where(reads, values, -np.inf).max(axis=0)
    lowest = np.where(reads, values, np.inf).min(axis=0)
    mean = np.where(reads, values, 0).sum(axis=0) / sensors.reads.sum(axis=0)
    picked: Floats = np.where(
        picks == "highest", highest, np.where(picks == "lowest", lowest, mean)
    )
    return picked


def _steps_called(changers: TapChangers, tap: Floats, volts: Floats) -> Floats:
    short_volts = changers.set_volts - volts
    to_set_point = np.round(np.abs(short_volts) / changers.step_volts)
    steps = np.sign(short_volts) * np.maximum(1, np.floor(SHARE_OF_THE_WAY * to_set_point))
    # A tap found beyond its range may come back, but goes no further.
    most_down, most_up = np.minimum(changers.lowest - tap, 0), np.maximum(changers.highest - tap, 0)
    out_of_band = (np.abs(short_volts) > changers.half_band_volts) & (to_set_point > 0)
    return np.asarray(np.where(out_of_band, np.clip(steps, most_down, most_up), 0))


def _switchings_called(
    network: Network,
    banks: SwitchedBanks,
    on: Bools,
    wiring: Wiring,
    solution: Solution,
    live: Bools | None,
) -> Floats:
    """1 to close, -1 to open."""
    sensors = banks.sensors
    at_pt = as_named_before(solution.voltage, wiring, sensors.pt_bus)
    on_phases = np.abs(times(sensors.pt_volts[:, :, None, None], at_pt))
    volts, override_volts = _picked(sensors, on_phases), _picked(banks.overrides, on_phases)
    current = as_named_before(solution.current, wiring, sensors.ct_bus)
    amps = _picked(sensors, np.abs(current)) * network.base_amps[sensors.ct_bus]
    along = np.where(banks.ct_is_upstream, network.impedance[..., sensors.ct_bus], 0)
    at_ct = as_named_before(solution.voltage, wiring, sensors.ct_bus)
    at_ct += times(along[:, :, None, None], current)
    kvar = _picked(sensors, (at_ct * current.conj()).imag)

    call = np.zeros(on.shape)
    for k, bank in enumerate(banks.banks):
        if bank.control == "voltage":
            closes, opens = volts[..., k] < bank.on_setting, volts[..., k] > bank.off_setting
        else:
            value = amps[..., k] if bank.control == "current" else kvar[..., k]
            if bank.control == "kvar" and bank.sensing_phase == "all":
                value = value * sensors.reads[:, k].sum()
            closes, opens = value > bank.on_setting, value < bank.off_setting
        too_low = override_volts[..., k] < (bank.low_override_volts or 0)
        too_high = override_volts[..., k] > (bank.high_override_volts or np.inf)
        call[~on[..., k] & (closes | too_low) & ~too_high, k] = 1
        call[on[..., k] & (opens | too_high) & ~too_low, k] = -1
    return call if live is None else np.where(live[:, None, banks.bus], call, 0)


def _switch(banks: SwitchedBanks, wiring: Wiring, call: Floats) -> None:
    admittance = wiring.legs.const_impedance
    if admittance is None:  # no bank has any kvar
        return
    plan, period, bank = np.nonzero(call)
    old_leg = LEG_CARRIES[wiring.frames_at(banks.bus)[plan, bank], : wiring.legs.count].T
    change = banks.admittance[old_leg, bank] * call[plan, period, bank]
    add_at(admittance, (slice(None), plan, period, banks.bus[bank]), change)


def held_as_in(feeder: Feeder, state: State) -> Feeder:
    """The feeder with its taps and switched capacitors held where `state` has them."""
    regulators = {regulator.name: regulator for regulator in feeder.regulators}
    ratios = {section.name: list(section.ratio) for section in feeder.sections}
    source_pu = list(feeder.source.voltage_pu)
    for tap in state.taps:
        regulator = regulators[tap.regulator]
        step = regulator.tap_step_pct / 100
        for k in map(PHASES.index, tap.phases):
            if regulator.section:
                change = (tap.position - tap.found) * step * regulator.neutral_ratio
                ratios[regulator.section][k] += change
            else:
                source_pu[k] *= (1 + step * tap.position) / (1 + step * tap.found)
    on = {bank.capacitor: bank.on for bank in state.capacitors}
    return replace(
        feeder,
        controls_act=False,
        source=replace(feeder.source, voltage_pu=triple(source_pu)),
        sections=tuple(replace(s, ratio=triple(ratios[s.name])) for s in feeder.sections),
        capacitors=tuple(
            replace(bank, on=on.get(bank.name, bank.on)) for bank in feeder.capacitors
        ),
    )
