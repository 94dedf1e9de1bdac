"""Whether plans have a safe order, by adding up each move's own currents.

It is quick enough for every plan that a search meets. The plan that is chosen gets true sweeps.
"""

import numpy as np

from core.flow.results import Complexes, Floats, Ints
from core.flow.site_loads import site_loads
from core.flow.solver import as_found
from core.model.phases import CARRIES
from core.planning.codes import site_of
from core.planning.safety.allowance import Allowance
from core.planning.safety.sequence import MOST_EXACT

VALUES_AT_ONCE = 1_000_000  # plans times stages times monitors, to keep the arrays small


class StepEstimate:
    """Currents are those of the allowance's monitors, so a size above 1 is unsafe."""

    def __init__(self, allowance: Allowance) -> None:
        network, monitors = allowance.network, allowance.monitors
        wiring, solution = as_found(network)
        loads = site_loads(network, wiring, solution)
        voltage = solution.voltage[:, 0][..., network.site_bus]
        is_below = network.feeds(monitors.bus, network.site_bus)

        def seen(permutation: int) -> Complexes:
            drawn = loads.turned(np.full(len(network.sites), permutation, np.int8)).current(voltage)
            on_phases = monitors.weight[..., None] * drawn[:, monitors.period]
            return np.where(is_below, on_phases.sum(axis=0), 0)

        connected = np.stack([seen(permutation) for permutation in range(len(CARRIES))], axis=-1)
        start = monitors.read(solution.current)[0]
        # Each step can add at most twice the largest site's current.
        reach = 2 * MOST_EXACT * np.abs(connected).max(axis=(1, 2), initial=0)
        can_bind = np.abs(start) + reach > 1
        connected = connected[can_bind]
        self.start = start[can_bind]  # [monitor]
        self.disconnecting = -connected[..., 0]  # [monitor, site]
        moving = connected - connected[..., :1]
        self.moving = moving.reshape(len(moving), len(CARRIES) * len(network.sites))  # by code
        self._outer_tap = network.taps_above[0, network.site_bus]

    def excess(self, keys: Ints) -> Floats:
        """[plan]: by what share its best order passes a bound; 0 where that cannot be told."""
        plans, count = keys.shape
        excess = np.zeros(plans)
        if not len(self.start) or not 0 < count <= MOST_EXACT:
            return excess
        step = max(1, VALUES_AT_ONCE // (2**count * len(self.start)))
        for first in range(0, plans, step):
            excess[first : first + step] = self._lowest_peak(keys[first : first + step]) - 1
        # A tap and a site on its lateral do not add up.
        site = site_of(keys)
        is_nested = (self._outer_tap[site][:, None] == site[..., None]).any(axis=(1, 2))
        return np.where(is_nested, 0, np.maximum(excess, 0))

    def _lowest_peak(self, keys: Ints) -> Floats:
        """Over all orders, by dynamic programming. A stage is known by the bits of its moves."""
        count = keys.shape[1]
        moving, disconnecting = self.moving[:, keys], self.disconnecting[:, site_of(keys)]
        currents = [self.start[:, None]]
        peaks = [np.zeros(len(keys))]
        for stage in range(1, 2**count):
            last_steps = [k for k in range(count) if stage >> k & 1]
            ways_here = []
            for k in last_steps:
                before = stage ^ 1 << k
                site_off = np.abs(currents[before] + disconnecting[..., k]).max(axis=0)
                ways_here.append(np.maximum(peaks[before], site_off))
            currents.append(currents[before] + moving[..., k])
            peak = np.min(ways_here, axis=0)
            is_the_end = len(last_steps) == count  # which the true sweep has judged already
            peaks.append(peak if is_the_end else np.maximum(peak, np.abs(currents[-1]).max(axis=0)))
        return peaks[-1]
