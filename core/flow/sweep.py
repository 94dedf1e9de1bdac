"""The backward–forward sweep. Arrays are [phase, plan, period, bus]."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.flow.acceleration import Accelerator
from core.flow.network import Network
from core.flow.results import Bools, Complexes, ControlState
from core.flow.sums import add_at, running_sum
from core.flow.wiring import Wiring

TOLERANCE_PU = 1e-10
MAX_ITERATIONS = 200
SLOW = 0.2  # a step this large, beside the one before it, is worth accelerating
NEAR_PU = 0.02
ITERATIONS_TO_GET_NEAR = 40


@dataclass(frozen=True, eq=False)
class Solution:
    voltage: Complexes
    current: Complexes  # in the section that feeds the bus
    converged: Bools  # [plan, period]; where False the numbers mean nothing
    controls: ControlState | None = None  # None where no control acted on it


def sweep(
    network: Network,
    wiring: Wiring,
    start: Complexes | None = None,
    tolerance_pu: float = TOLERANCE_PU,
) -> Solution:
    source = wiring.source
    shape = (3, *wiring.legs.const_power.shape[1:])
    grounding = _grounding_admittance(network, wiring, shape)
    guess: Complexes = np.broadcast_to(source if start is None else start, shape)
    accelerator, last_step = None, np.full(shape[1:3], np.inf)
    with np.errstate(all="ignore"):  # a collapsing plan may overflow; `converged` tells
        for iteration in range(MAX_ITERATIONS):
            drawn = wiring.legs.current(guess)
            if wiring.limited_loads:
                wiring.limited_loads.add_current(guess, drawn)
            voltage, current = _both_passes(network, wiring, source, drawn)
            if grounding is not None:
                _add_grounding_currents(network, grounding, voltage, drawn)
                voltage, current = _both_passes(network, wiring, source, drawn)
            change = (voltage - guess).view(np.float64)
            step = np.abs(change, out=change).max(axis=-1).max(axis=0)
            # Steps that are still this large are not going to settle.
            hopeless_pu = NEAR_PU if iteration > ITERATIONS_TO_GET_NEAR else np.inf
            unsettled = (step >= tolerance_pu) & (step < hopeless_pu)
            if not unsettled.any():
                break
            if accelerator is None and (unsettled & (step > SLOW * last_step)).any():
                accelerator = Accelerator(shape)
            # Only small steps are mixed: a jump could land on the false, low-voltage solution.
            near = unsettled & (step < NEAR_PU)
            guess = accelerator.next_guess(guess, voltage, near) if accelerator else voltage
            last_step = step
    return Solution(voltage, current, step < tolerance_pu)


def _both_passes(
    network: Network, wiring: Wiring, source: Complexes, drawn: Complexes
) -> tuple[Complexes, Complexes]:
    current = backward(network, wiring, drawn)
    return forward(network, wiring, source, times(wiring.impedance, current)), current


def _grounding_admittance(
    network: Network, wiring: Wiring, shape: tuple[int, ...]
) -> Complexes | None:
    """[plan, period, bank, bank]: from zero-sequence voltages without the banks to their currents.

    A grounding bank's impedance is below the line's, so sweeping it as a load would diverge.
    It is solved against the feeder's Thevenin impedance instead: the compensation method.
    """
    banks = network.grounding_banks
    if banks is None:
        return None
    thevenin = np.empty((*shape[1:3], len(banks.bus), len(banks.bus)), complex)
    for k, bus in enumerate(banks.bus):
        drawn = np.zeros(shape, complex)
        drawn[..., bus] = 1
        voltage, _ = _both_passes(network, wiring, np.zeros_like(wiring.source), drawn)
        thevenin[..., k] = -voltage[..., banks.bus].mean(axis=0)
    return np.asarray(np.linalg.inv(thevenin + np.diag(banks.zero_sequence_pu)), complex)


def _add_grounding_currents(
    network: Network, admittance: Complexes, voltage: Complexes, drawn: Complexes
) -> None:
    assert network.grounding_banks is not None
    bus = network.grounding_banks.bus
    zero_sequence = voltage[..., bus].mean(axis=0)
    add_at(drawn, (..., bus), np.einsum("ptjk,ptk->ptj", admittance, zero_sequence)[None])


def times(matrix: NDArray[Any], vector: Complexes) -> Complexes:
    product: Complexes = matrix[:, 0] * vector[0]
    product += matrix[:, 1] * vector[1]
    product += matrix[:, 2] * vector[2]
    return product


def backward(network: Network, wiring: Wiring, drawn: Complexes) -> Complexes:
    """Section currents from the currents drawn at the buses."""
    current = network.order.below(drawn)
    ratios = network.ratios
    if ratios and wiring.ratio_rise is not None:
        # A regulator draws more than it delivers. Each pass settles one level of nesting.
        plain = current[..., ratios.bus]
        extra = np.zeros_like(plain)
        for _ in range(ratios.depth):
            delivered = plain + ratios.order.below(extra) - extra
            extra = times(wiring.ratio_rise.swapaxes(0, 1), delivered)
        running = running_sum(extra)
        current[..., ratios.upstream] += running[..., ratios.last] - running[..., ratios.first]
    return current


def forward(network: Network, wiring: Wiring, source: Complexes, drop: Complexes) -> Complexes:
    """Bus voltages from the drop along each section."""
    voltage = network.order.above(drop)
    np.subtract(source, voltage, out=voltage)
    ratios = network.ratios
    if ratios and wiring.ratio_rise is not None:
        plain = voltage[..., network.parent[ratios.bus]]
        rise = np.zeros_like(plain)
        for _ in range(ratios.depth):
            rise = times(wiring.ratio_rise, plain + ratios.order.above(rise) - rise)
        lifted = np.concatenate([np.zeros_like(rise[..., :1]), ratios.order.above(rise)], axis=-1)
        voltage += lifted.take(ratios.zone, axis=-1)
    return voltage
