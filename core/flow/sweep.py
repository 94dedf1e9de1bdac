"""The backward–forward sweep. Arrays are [phase, plan, period, bus]."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.flow.acceleration import Accelerator
from core.flow.legs import drawn_current
from core.flow.network import Network
from core.flow.order import running_sum
from core.flow.results import Bools, Complexes
from core.flow.wiring import Wiring

TOLERANCE_PU = 1e-10
MAX_ITERATIONS = 200
SLOW = 0.2  # a step this large, beside the one before it, is worth accelerating
NEAR_PU = 0.02


@dataclass(frozen=True, eq=False)
class Solution:
    voltage: Complexes
    current: Complexes  # in the section that feeds the bus
    converged: Bools  # [plan, period]; where False the numbers mean nothing


def sweep(
    network: Network,
    wiring: Wiring,
    start: Complexes | None = None,
    tolerance_pu: float = TOLERANCE_PU,
) -> Solution:
    source = wiring.source
    shape = (3, *wiring.legs.shape[2:])
    guess: Complexes = np.broadcast_to(source if start is None else start, shape)
    accelerator, last_step = None, np.full(shape[1:3], np.inf)
    with np.errstate(all="ignore"):  # a collapsing plan may overflow; `converged` tells
        for iteration in range(MAX_ITERATIONS):
            current = backward(network, wiring, drawn_current(wiring.legs, guess))
            voltage = forward(network, wiring, source, times(wiring.impedance, current))
            change = (voltage - guess).view(np.float64)
            step = np.abs(change, out=change).max(axis=-1).max(axis=0)
            # Steps that are still this large are not going to settle.
            unsettled = (step >= tolerance_pu) & (step < (NEAR_PU if iteration > 40 else np.inf))
            if not unsettled.any():
                break
            if accelerator is None and (unsettled & (step > SLOW * last_step)).any():
                accelerator = Accelerator(shape)
            # Only small steps are mixed: a jump could land on the false, low-voltage solution.
            near = unsettled & (step < NEAR_PU)
            guess = accelerator.next_guess(guess, voltage, near) if accelerator else voltage
            last_step = step
    return Solution(voltage, current, step < tolerance_pu)


def times(matrix: NDArray[Any], vector: Complexes) -> Complexes:
    product: Complexes = matrix[:, 0] * vector[0]
    product += matrix[:, 1] * vector[1]
    product += matrix[:, 2] * vector[2]
    return product


def backward(network: Network, wiring: Wiring, drawn: Complexes) -> Complexes:
    """Section currents from the currents drawn at the buses."""
    current = network.order.below(drawn)
    regulators = network.regulators
    if regulators and wiring.boost is not None:
        # A regulator draws more than it delivers. Each pass settles one level of nesting.
        plain = current[..., regulators.bus]
        extra = np.zeros_like(plain)
        for _ in range(regulators.depth):
            delivered = plain + regulators.order.below(extra) - extra
            extra = times(wiring.boost.swapaxes(0, 1), delivered)
        running = running_sum(extra)
        current[..., regulators.upstream] += (
            running[..., regulators.last] - running[..., regulators.first]
        )
    return current


def forward(network: Network, wiring: Wiring, source: Complexes, drop: Complexes) -> Complexes:
    """Bus voltages from the drop along each section."""
    voltage = network.order.above(drop)
    np.subtract(source, voltage, out=voltage)
    regulators = network.regulators
    if regulators and wiring.boost is not None:
        plain = voltage[..., network.parent[regulators.bus]]
        rise = np.zeros_like(plain)
        for _ in range(regulators.depth):
            rise = times(wiring.boost, plain + regulators.order.above(rise) - rise)
        lifted = np.concatenate([rise[..., :1] * 0, regulators.order.above(rise)], axis=-1)
        voltage += lifted.take(regulators.zone, axis=-1)
    return voltage
