"""Every load's demand from readings: gaps filled, unmetered loads shared out, the head matched."""

import hashlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from core.flow import Network, compile_feeder
from core.flow.results import Bools, Complexes, Floats
from core.meters.demand import Demand, leg_shares, mean_kva, period_kva, phase_shares, phase_totals
from core.meters.matching import Metered, total_of
from core.meters.readings import Values, report
from core.meters.year import Year, kvar_exponent, kw_exponent
from core.model import Feeder, InputError
from core.model.control import Control
from core.text import some

USUAL_KVAR_PER_KW = 0.33  # a power factor of 0.95, for a load with no values of its own
# Unmetered loads take up what the head reads beyond the meters, up to this many times their share.
MOST_UNMETERED = 3.0
# A head that differs from the meters by more than this factor is likely of something else.
SUSPECT_FACTOR = 1.5
# Likewise for meters beside the model, whose loads may be a peak or mere placeholders.
SUSPECT_GROWTH = 25.0
Warn = Callable[[str], None]


def wiring_of(feeder: Feeder) -> str:
    phases = ",".join(load.phases for load in feeder.loads)
    return hashlib.sha256(phases.encode()).hexdigest()[:16]


def demand_of_readings(
    feeder: Feeder, metered: Metered, control: Control | None = None, warn: Warn | None = None
) -> Demand:
    warn = warn or (lambda _: None)
    report(control, 0.92, "Filling the gaps")
    head = metered.head.get("kw", metered.head.get("amps"))
    in_amps = "kw" not in metered.head
    if head is not None and in_amps and feeder.source.kv is None:
        raise InputError("The head's amps need the feeder's line-to-line voltage (kV) to be known")
    if head is not None:
        head = np.where([[phase in feeder.source.phases] for phase in "ABC"], head, 0)
    level = _level(metered, head)
    kept = np.isfinite(level)
    if not kept.any():
        raise InputError("The readings hold no interval with kW or amps on all three phases")
    demand = _filled(feeder, metered, level, kept, warn)
    is_metered = np.isin(demand.load, list(metered.kw))
    if head is None or not np.isfinite(head[:, kept]).all(axis=0).any():
        return _at_nominal_voltage(feeder, demand, is_metered)

    report(control, 0.94, "Matching the head's readings")
    demand = _at_nominal_voltage(feeder, demand, is_metered)
    network = compile_feeder(feeder)
    bus = _breaker_bus(network)
    read = np.asarray(head[:, kept] / (network.base_amps[bus] if in_amps else 1.0), float)
    lossless = np.zeros(read.shape, complex)
    fitted = _matching_head(feeder, demand, is_metered, read, in_amps, lossless)
    if feeder.has_impedances:
        year = Year(feeder, fitted)
        if not np.isfinite(year.base.loss_kwh):
            raise InputError(
                "With the head's readings the power flow has no solution. Check their unit and "
                "the feeder's kV"
            )
        if in_amps:
            voltage_pu = np.abs(year.base.voltage[..., bus])
            read = read * np.average(voltage_pu, axis=1, weights=year.sample.hours)[:, None]
        # Losses and capacitors, which the head reads and the meters do not.
        added = year.kva_at(bus) - phase_totals(feeder, fitted)
        fitted = _matching_head(feeder, demand, is_metered, read, in_amps, added)
    before, after = (np.abs(each.kva.real[is_metered]).sum() for each in (demand, fitted))
    if before and not 1 / SUSPECT_FACTOR < after / before < SUSPECT_FACTOR:
        warn(
            f"To match the head, the meters' readings had to be scaled by {after / before:.2g}. "
            "Check the units, and that the head's readings are of this feeder alone."
        )
    return fitted


def _level(metered: Metered, head: Values | None) -> Floats:
    """[interval]: the feeder's load as a share of its mean; NaN where too little was read."""
    count = len(metered.readings.times)
    consuming = [values for values in metered.kw.values() if np.nanmean(values) > 0]
    read = np.isfinite(total_of(metered.kw.values(), count))
    drawn, usual = np.zeros((2, count))
    for values in consuming:
        drawn += np.nan_to_num(values)
        usual += np.where(np.isnan(values), 0, np.nanmean(values))
    level = np.where(read, np.where(usual > 0, drawn / np.maximum(usual, 1e-9), 1), np.nan)
    if head is not None and np.isfinite(total := np.abs(head).sum(axis=0)).any():
        both = read & np.isfinite(total)
        scale = total[both].sum() / level[both].sum() if both.any() else np.nanmean(total)
        level = np.where(read, level, total / scale)
    return level


def _filled(feeder: Feeder, metered: Metered, level: Floats, kept: Bools, warn: Warn) -> Demand:
    model = mean_kva(feeder)
    used = np.array([load.legs for load in feeder.loads], bool).reshape(-1, 3)
    if unplaced := [feeder.loads[row].name for row in metered.kw if not used[row].any()]:
        warn(f"No phase is known for {some(unplaced)}, so those readings were left out.")
    load, leg = np.nonzero(used)
    share = leg_shares(feeder)

    consuming = [row for row, values in metered.kw.items() if np.nanmean(values) > 0]
    model_kw = model[consuming].real.sum()
    growth = sum(np.nanmean(metered.kw[row]) for row in consuming) / model_kw if model_kw > 0 else 1
    if not 1 / SUSPECT_GROWTH < growth < SUSPECT_GROWTH:
        warn(f"The meters read {growth:.2g} times the load in the model. Check their unit.")
    shape = np.maximum(level[kept], 0)
    kva = np.empty((len(load), int(kept.sum())), np.complex64)
    for row, (at, own_leg) in enumerate(zip(load.tolist(), leg.tolist(), strict=True)):
        own = model[at, own_leg]
        if at not in metered.kw:
            kva[row] = own * growth * shape if own.real > 0 else own
            continue
        kw, whole = _without_gaps(metered.kw[at][kept], shape), model[at].sum()
        kvar = kw * (whole.imag / whole.real if whole.real else USUAL_KVAR_PER_KW)
        if whole.real > 0:  # solar panels behind the meter do not reverse the kvar
            kvar = np.maximum(kw, 0) * min(whole.imag / whole.real, 3)
        if at in metered.kvar:
            read = metered.kvar[at][kept]
            kvar = np.where(np.isnan(read), kvar, read)
        kva[row] = (kw + 1j * kvar) * share[at, own_leg]
    step_h, times = metered.readings.step_h, metered.readings.times[kept]
    return Demand(kva, load, leg, step_h, times, metered=frozenset(metered.kw))


def _without_gaps(values: Values, shape: Floats) -> Floats:
    """In a gap a load follows the feeder, at its own usual size."""
    known = np.isfinite(values)
    if not known.any():
        return np.zeros(len(values))
    usual = values[known].mean()
    if usual > 0 and shape[known].any():
        return np.where(known, values, shape * usual / shape[known].mean())
    return np.where(known, values, usual).astype(float)


def _at_nominal_voltage(feeder: Feeder, demand: Demand, is_metered: Bools) -> Demand:
    """A meter reads what a load drew at its real voltage, and the model wants it at nominal."""
    exponents = np.array([(kw_exponent(load), kvar_exponent(load)) for load in feeder.loads])
    exponents = np.where(is_metered[:, None], exponents[demand.load], 0)
    if exponents.any() and feeder.has_impedances:
        factors = Year(feeder, demand).mean_voltage_pu[:, None] ** -exponents
        demand.kva.real *= factors[:, :1]
        demand.kva.imag *= factors[:, 1:]
    return demand


def _breaker_bus(network: Network) -> int:
    """Where the head is read: past the substation's transformer and regulator, if it has them."""
    tree, bus = network.tree, 0
    while bus + 1 < len(tree.buses) and tree.end[bus + 1] == tree.end[bus]:
        kind = network.feeder.sections[tree.row[bus + 1]].kind
        if kind == "line" or bus in network.site_bus:
            break
        bus += 1
    return bus


def _matching_head(
    feeder: Feeder, demand: Demand, is_metered: Bools, read: Floats, in_amps: bool, added: Complexes
) -> Demand:
    """Scales consumption, never generation, until each phase's total is what the head read.

    Unmetered loads give way first. Balanced loads stay balanced for as long as others can give.
    """
    demand = replace(demand, kva=demand.kva.copy())
    shares = phase_shares(feeder, demand)
    plain = np.abs(shares) / np.abs(shares).sum(axis=0)
    size = np.abs(period_kva(feeder)).sum(axis=1)
    balanced = (np.ptp(size, axis=1) <= 0.01 * size.max(axis=1))[demand.load]
    even = np.where(balanced, 1 / 3, plain)
    covered = np.isfinite(read).all(axis=0)
    stages = [(np.where(is_metered, 0, even), MOST_UNMETERED), (even, np.inf), (plain, np.inf)]
    for mixing, most in stages if is_metered.any() else stages[1:]:
        drawing = np.where(demand.kva.real > 0, demand.kva, 0)
        now = phase_totals(feeder, demand) + added
        short_kw = read - now.real
        if in_amps:
            free = (shares * mixing.any(axis=0)).astype(np.complex64) @ drawing
            short_kw = _short_of_kva(now, free.astype(complex), read)
        weights = (shares.real[:, None] * mixing).reshape(9, -1).astype(np.float32)
        slopes = (weights @ drawing.real).T.reshape(-1, 3, 3)[covered].astype(float)
        inverse = np.linalg.pinv(slopes, rcond=1e-3)
        rises = np.zeros((demand.count, 3))
        rises[covered] = (inverse @ short_kw.T[covered, :, None])[..., 0].clip(-0.9, most - 1)
        # Where the head was not read, its usual difference from the meters is taken to hold.
        rises[~covered] = np.median(rises[covered], axis=0)
        drawing *= mixing.T.astype(np.float32) @ rises.T.astype(np.float32)
        np.add(demand.kva, drawing, out=demand.kva)
    return demand


def _short_of_kva(now: Complexes, free: Complexes, wanted_kva: Floats) -> Floats:
    """The kW of more such load as `free` that make |now| as wanted. Power keeps its direction."""
    direction = np.exp(1j * np.angle(free))
    turned = now / direction
    along = np.sqrt(np.maximum(wanted_kva**2 - turned.imag**2, 0))
    short: Floats = (np.copysign(along, turned.real) - turned.real) * direction.real
    return short
