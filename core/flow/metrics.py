"""The figures a planner reads, from a solved batch."""

import numpy as np

from core.flow import legs
from core.flow.customers import customer_pu
from core.flow.network import Network
from core.flow.results import (
    BatchFigures,
    Bools,
    CapacitorState,
    Complexes,
    Figures,
    Floats,
    Flow,
    PointState,
    State,
    TapState,
    triple,
)
from core.flow.sweep import Solution, times
from core.flow.wiring import Wiring

_TURN = np.exp(2j * np.pi / 3)
# Three times the sequence components, as weights on A, B and C.
POSITIVE, NEGATIVE = np.array([1, _TURN, _TURN**2]), np.array([1, _TURN**2, _TURN])


def phase_unbalance_pct(phase_power: Floats, gross: Floats) -> Floats:
    """Each phase's distance from the mean, over a third of the gross load; U is their mean.

    Gross load counts generation as positive. With none it is the paper's total, and with much
    of it U stays meaningful though the net load is near zero.
    """
    spread: Floats = np.abs(phase_power - phase_power.mean(axis=0))
    spread[spread <= 1e-12 * gross] = 0  # rounding must not make a balanced feeder unbalanced
    return 300 * spread / np.where(gross > 0, gross, 1)


def current_unbalance_pct(head_current: Complexes) -> Floats:
    """From the currents [phase, ...] of the phases that the source has."""
    amps = np.abs(head_current)
    mean = amps.mean(axis=0)
    furthest: Floats = np.abs(amps - mean).max(axis=0)
    return 100 * furthest / np.where(mean > 0, mean, 1)


def point_unbalance_pct(current: Complexes, present: Bools) -> Floats:
    """The same at places [phase, ..., place] that need not have every phase."""
    amps = np.abs(current)
    mean = np.where(present, amps, 0).sum(axis=0) / present.sum(axis=0)
    return current_unbalance_pct(np.where(present, amps, mean))


def voltage_unbalance_pct(voltage: Complexes, present: Bools) -> Floats:
    """Negative over positive sequence; NaN at a bus with fewer than three phases."""
    negative, positive = (
        np.abs(sum(weight * phase for weight, phase in zip(weights, voltage, strict=True)))
        for weights in (NEGATIVE, POSITIVE)
    )
    return np.where(present.all(axis=0), 100 * negative / positive, np.nan)


def read(network: Network, wiring: Wiring, solution: Solution) -> BatchFigures:
    with np.errstate(all="ignore"):
        phase_kva = legs.by_phase(wiring.legs.demand_kva.sum(axis=-1))
        voltage_pu = magnitudes_pu(network, wiring, solution)
        neutral = np.abs(solution.current[..., network.watched].sum(axis=0))
        at_points = solution.current[..., network.points] * network.base_amps[network.points]
        return BatchFigures(
            converged=solution.converged,
            loss_kw=loss_kw(network, wiring, solution),
            phase_kva=phase_kva,
            unbalance_pct=phase_unbalance_pct(phase_kva.real, network.gross_kva.real).mean(axis=0),
            current_unbalance_pct=current_unbalance_pct(
                solution.current[network.present[:, 0], ..., 0]
            ),
            watched_neutral_amps=(neutral * network.base_amps[network.watched]).max(axis=-1),
            point_neutral_amps=np.abs(at_points.sum(axis=0)),
            lowest_pu=np.fmin.reduce(voltage_pu, axis=0),
            highest_pu=np.fmax.reduce(voltage_pu, axis=0),
            customer_pu=customer_pu(network, wiring, solution) if network.services else None,
            loading_pct=_loading_pct(network, solution),
            controls=solution.controls,
        )


def describe(network: Network, wiring: Wiring, solution: Solution, readings: BatchFigures) -> Flow:
    """All there is to say of a batch of one plan."""
    has_amps, has_drops = network.feeder.source.kv is not None, network.has_impedances
    rated = np.isfinite(network.rating_amps) & has_amps

    def if_drops(values: Floats) -> Floats:
        return values if has_drops else np.full_like(values, np.nan)

    present = wiring.present[:, 0]
    amps = np.where(present, solution.current[:, 0], 0j)
    amps *= network.base_amps if has_amps else np.nan
    neutral_amps = np.abs(amps.sum(axis=0))
    phasor = np.where(present, solution.voltage[:, 0], np.nan)
    bus_unbalance_pct = if_drops(voltage_unbalance_pct(solution.voltage[:, 0], present))
    points = network.points
    at_points_pct = point_unbalance_pct(solution.current[:, 0][..., points], present[..., points])

    kva, gross = readings.phase_kva[:, 0], network.gross_kva
    by_phase_pct = phase_unbalance_pct(kva.real, gross.real)
    reactive_pct = phase_unbalance_pct(kva.imag, gross.imag).mean(axis=0)
    loading_pct = np.where(rated, readings.loading_pct[0], np.nan)
    max_loading_pct, customer_low_pu = readings.max_loading_pct, readings.min_customer_voltage_pu
    low_pu, high_pu = readings.min_voltage_pu, readings.max_voltage_pu
    rows = [network.tree.row[np.nanargmax(each)] for each in loading_pct] if rated.any() else []
    states = tuple(
        State(
            period=period.name,
            hours=period.hours,
            loss_kw=_known(readings.loss_kw[0, t], has_drops),
            unbalance_pct=float(readings.unbalance_pct[0, t]),
            reactive_unbalance_pct=float(reactive_pct[t]),
            phase_unbalance_pct=triple(by_phase_pct[:, t]),
            phase_kw=triple(kva[:, t].real),
            phase_kvar=triple(kva[:, t].imag),
            head_amps=triple(np.abs(amps[:, t, 0])) if has_amps else None,
            neutral_amps=_known(neutral_amps[t, 0], has_amps),
            watched_neutral_amps=_known(readings.watched_neutral_amps[0, t], has_amps),
            min_voltage_pu=_known(low_pu[0, t], has_drops),
            max_voltage_pu=_known(high_pu[0, t], has_drops),
            voltage_unbalance_pct=_known(np.fmax.reduce(bus_unbalance_pct[t]), has_drops),
            max_loading_pct=_known(max_loading_pct[0, t], bool(rows)),
            most_loaded_section=network.feeder.sections[rows[t]].name if rows else None,
            current_unbalance_pct=float(readings.current_unbalance_pct[0, t]),
            min_customer_voltage_pu=_known(customer_low_pu[0, t], has_drops),
            taps=_tap_states(network, solution, t),
            capacitors=_capacitor_states(network, solution, t),
            points=tuple(
                PointState(
                    section=network.section_name(bus),
                    name=network.point_name(k),
                    amps=triple(np.abs(amps[:, t, bus])) if has_amps else None,
                    neutral_amps=_known(neutral_amps[t, bus], has_amps),
                    current_unbalance_pct=float(at_points_pct[t, k]),
                    relay_amps=network.section(bus).relay_amps if bus else None,
                )
                for k, bus in enumerate(points.tolist())
            ),
        )
        for t, period in enumerate(network.feeder.periods)
    )
    return Flow(
        figures=Figures(states, network.heaviest_period),
        tree=network.tree,
        distance_m=network.distance_m,
        phasor_pu=np.moveaxis(phasor, 0, -1),
        voltage_pu=if_drops(np.moveaxis(magnitudes_pu(network, wiring, solution)[:, 0], 0, -1)),
        voltage_unbalance_pct=bus_unbalance_pct,
        current_amps=np.moveaxis(amps, 0, -1),
        neutral_amps=neutral_amps,
        loading_pct=loading_pct,
        section_loss_kw=if_drops(section_loss_kw(wiring, solution)[0]),
        readings=readings,
    )


def magnitudes_pu(network: Network, wiring: Wiring, solution: Solution) -> Floats:
    voltage, present = solution.voltage, wiring.present
    if network.feeder.source.three_wire:
        voltage = (voltage - voltage[[1, 2, 0]]) / 3**0.5
        present = present & present[[1, 2, 0]]
    sizes = np.where(present, np.abs(voltage), np.nan)
    sizes[..., : network.tree.head] = np.nan
    return sizes


def loss_kw(network: Network, wiring: Wiring, solution: Solution) -> Floats:
    """[plan, period]: in the sections, the transformers and the grounding banks."""
    at_buses = section_loss_kw(wiring, solution) + wiring.legs.transformer_loss_kw(solution.voltage)
    total: Floats = at_buses.sum(axis=-1)
    if banks := network.grounding_banks:
        current = solution.voltage[..., banks.bus].mean(axis=0) / banks.zero_sequence_pu
        total += (3 * np.abs(current) ** 2 * banks.zero_sequence_pu.real).sum(axis=-1)
    return total


def _tap_states(network: Network, solution: Solution, period: int) -> tuple[TapState, ...]:
    changers, state = network.tap_changers, solution.controls
    if changers is None or state is None:
        return ()
    tap = state.tap[0, period]
    short_volts = changers.set_volts - state.sensed_volts[0, period]
    at_top = (tap >= changers.highest) & (short_volts > changers.half_band_volts)
    at_bottom = (tap <= changers.lowest) & (short_volts < -changers.half_band_volts)
    return tuple(
        TapState(
            regulator=unit.name,
            phases=unit.phases,
            found=float(changers.found[k]),
            position=round(float(tap[k]), 6),
            at_limit=bool(at_top[k] or at_bottom[k]),
            hunting=bool(state.tap_hunts[0, period, k]),
        )
        for k, unit in enumerate(changers.units)
    )


def _capacitor_states(
    network: Network, solution: Solution, period: int
) -> tuple[CapacitorState, ...]:
    banks, state = network.switched_banks, solution.controls
    if banks is None or state is None:
        return ()
    on, hunts = state.bank_on[0, period].tolist(), state.bank_hunts[0, period].tolist()
    return tuple(CapacitorState(bank.name, on[k], hunts[k]) for k, bank in enumerate(banks.banks))


def section_loss_kw(wiring: Wiring, solution: Solution) -> Floats:
    current = solution.current
    loss: Floats = (times(wiring.impedance, current) * current.conj()).real.sum(axis=0)
    loss[..., 0] = 0  # the source's impedance is not the feeder's
    return loss


def _loading_pct(network: Network, solution: Solution) -> Floats:
    largest: Floats = np.abs(solution.current).max(axis=0)
    return largest * (100 * network.base_amps / network.rating_amps)


def _known(value: float, available: bool) -> float | None:
    return float(value) if available and np.isfinite(value) else None
