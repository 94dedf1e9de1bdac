"""What each option would change, seen from one plan: the anchor."""

from dataclasses import dataclass

import numpy as np

from core.flow import Network, legs
from core.flow.controls import relay_volts
from core.flow.legs import Legs
from core.flow.results import Complexes, Floats, Ints
from core.flow.site_loads import site_loads
from core.flow.solver import dead_bands, solve_batch
from core.flow.sweep import Solution, backward, forward, times
from core.flow.wiring import Wiring, as_named_before, wire
from core.model.phases import LANDS
from core.model.renaming import THEN_TABLE, Choices, frames_of
from core.planning.archive import FINE_TOLERANCE_PU
from core.planning.options import Options

_UNDO = (THEN_TABLE == 0).argmax(axis=1)
# Each pass shrinks the error by about the feeder's voltage drop: five leave next to none.
ADJOINT_PASSES = 5


@dataclass(frozen=True, eq=False)
class Changes:
    """Arrays are [phase, period, option]. The anchor's own options change nothing."""

    wiring: Wiring
    solution: Solution
    held: Ints  # [option]: the option that its site has in the anchor
    bus: Ints  # [option]
    lateral: Ints  # [option]: the first bus of a tap's lateral; 0 for a load
    turn: Choices  # [option]: the permutation that leads from the anchor's option to it
    current: Complexes  # drawn at `bus`, at the anchor's voltages
    demand_kw: Floats
    loss_kw: Floats  # [period, option], to first order, with the voltages' response
    # [unit, period, option]: the volts that each regulator, if there is one, has to make up.
    sensed_volts: Floats | None


def changes_from(network: Network, options: Options, anchor: Choices, start: Complexes) -> Changes:
    wiring, solution = solve_batch(network, anchor[None], start, FINE_TOLERANCE_PU)
    voltage = solution.voltage[:, 0]
    tables = site_loads(network, wiring, solution)

    site = options.site
    bus = network.site_bus[site]
    turn = _turns(network, options, anchor)
    change = tables.at(site).change_by_turning(turn)
    current = change.current(voltage[..., bus])
    marginal = _marginal_loss(network, wiring, solution)[:, 0][..., bus]
    holds = np.zeros(len(anchor), np.intp)
    is_held = np.flatnonzero(options.permutation == anchor[site])
    holds[site[is_held]] = is_held
    lateral = np.concatenate([np.zeros(network.load_count, np.intp), network.tap_bus])[site]
    loss_kw = (marginal.conj() * current).real.sum(axis=0)
    loss_kw += change.transformer_loss_kw(voltage[..., bus])
    sensed_volts = None
    if bands := dead_bands(network):
        sensed_volts = _sensed_changes(network, wiring, solution, bus, lateral, current)
        loss_kw -= np.einsum("tu,uto->to", bands.kw_per_volt, sensed_volts)
    return Changes(
        wiring=wiring,
        solution=solution,
        held=holds[site],
        bus=bus,
        lateral=lateral,
        turn=turn,
        current=current,
        demand_kw=legs.by_phase(change.demand_kva).real,
        loss_kw=loss_kw,
        sensed_volts=sensed_volts,
    )


def _sensed_changes(
    network: Network, wiring: Wiring, solution: Solution, bus: Ints, lateral: Ints, drawn: Complexes
) -> Floats:
    changers = network.tap_changers
    assert changers is not None
    pt_bus, ct_bus = changers.sensors.pt_bus, changers.sensors.ct_bus
    path = network.order.above(wiring.impedance[:, :, 0, 0])
    shared = common_ancestors(network.parent, pt_bus, bus)
    drop = np.einsum("fguo,gto->fotu", path[..., shared], drawn)
    through = np.where(network.feeds(ct_bus, bus).T[:, None], drawn.swapaxes(1, 2)[..., None], 0)

    def renamed(values: Complexes, buses: Ints) -> Complexes:
        lands = np.array(LANDS)[wiring.frames_at(buses)[0]].T
        return np.take_along_axis(values, lands[:, None, None], axis=0)

    voltage = as_named_before(solution.voltage, wiring, pt_bus)
    current = as_named_before(solution.current, wiring, ct_bus)
    after = relay_volts(
        changers, voltage - renamed(drop, pt_bus), current + renamed(through, ct_bus)
    )
    change = (after - relay_volts(changers, voltage, current)).T
    # A regulator that moves with its lateral keeps that lateral as it was.
    rides = network.feeds(lateral, pt_bus).T & (lateral > 0)
    return np.where(rides[:, None], 0, change)


def demand_changes(network: Network, options: Options) -> Legs:
    """How each option changes the load on the legs, from the pinned plan."""
    tables = site_loads(network, wire(network, options.pinned[None]))
    return tables.at(options.site).change_by_turning(_turns(network, options, options.pinned))


def _turns(network: Network, options: Options, anchor: Choices) -> Choices:
    frame = frames_of(network.taps_above, anchor)[network.site_bus[options.site]]
    now = THEN_TABLE[anchor[options.site], frame]
    return THEN_TABLE[_UNDO[now], THEN_TABLE[options.permutation, frame]]


def _marginal_loss(network: Network, wiring: Wiring, solution: Solution) -> Complexes:
    """m such that a small extra current d at a bus adds Re(conj(m)·d) to the losses.

    At fixed load currents m is twice the resistive drop to the bus. The passes add how the other
    loads answer the change in voltage: they are the adjoint of the sweep.
    """
    nothing = np.zeros((3, 1, 1, 1), complex)
    resistive_drop = times(wiring.impedance.real, solution.current)
    resistive_drop[..., 0] = 0
    direct = forward(network, wiring, nothing, -2 * resistive_drop)

    loads = wiring.legs
    u = legs.across(solution.voltage, loads.has_delta)
    size = np.abs(u)
    const_current, const_impedance, loss_linear_kw, loss_square_kw = (
        0 if term is None else term
        for term in (
            loads.const_current,
            loads.const_impedance,
            loads.loss_linear_kw,
            loads.loss_square_kw,
        )
    )
    admittance = loads.const_power / size**2 + const_current / size + const_impedance
    admittance_slope = -(2 * loads.const_power / size + const_current) / size**2
    transformer_slope = loss_linear_kw + 2 * loss_square_kw * size
    marginal = direct
    for _ in range(ADJOINT_PASSES):
        seen = legs.across(marginal, loads.has_delta)
        radial = (seen.conj() * u * admittance_slope).real + transformer_slope
        answer = legs.into_phases(np.conj(admittance) * seen + radial * u / size)
        drop = times(wiring.impedance, backward(network, wiring, answer.conj()))
        marginal = direct + forward(network, wiring, nothing, drop).conj()
    return marginal


def common_ancestors(parent: Ints, rows: Ints, columns: Ints) -> Ints:
    """[row, column]: the last bus that the paths from the source to both share."""
    # In depth-first order that is the lowest-numbered parent of the buses between the two.
    buses, place = np.unique(np.concatenate([rows, columns]), return_inverse=True)
    between = np.minimum.reduceat(np.append(parent, 0), buses + 1)[:-1].astype(np.int32)
    own, row_place = np.unique(place[: len(rows)], return_inverse=True)
    after = np.arange(len(between)) >= own[:, None]
    table = np.repeat(buses[own, None], len(buses), axis=1).astype(np.int32)
    far = np.int32(len(parent))
    onward = np.minimum.accumulate(np.where(after, between, far), axis=1)
    back = np.minimum.accumulate(np.where(after, far, between)[:, ::-1], axis=1)[:, ::-1]
    np.minimum(table[:, 1:], onward, out=table[:, 1:])
    np.minimum(table[:, :-1], back, out=table[:, :-1])
    return np.asarray(table[row_place][:, place[len(rows) :]], np.intp)
