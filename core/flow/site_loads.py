"""The load that each site carries: a load's own, and all that is below a tap."""

import numpy as np

from core.flow import legs
from core.flow.legs import Legs
from core.flow.network import Network
from core.flow.results import Floats
from core.flow.sweep import Solution
from core.flow.wiring import Wiring
from core.model.renaming import THEN_TABLE
from core.model.sites import leaders_of


def site_loads(network: Network, wiring: Wiring, solution: Solution | None = None) -> Legs:
    """Under a batch of one plan. With its solution, a tap draws its lateral's losses too."""
    loads = slice(network.load_count)
    (frame,) = wiring.frames_at(network.site_bus[loads])
    own = network.load_legs.turned(THEN_TABLE[wiring.choices[0, loads], frame])
    if not len(network.tap_bus):
        return own
    below = wiring.legs.map(lambda term: network.order.below(term[:, 0])).at(network.tap_bus)
    if solution:
        voltage = solution.voltage[:, 0][..., network.parent[network.tap_bus]]
        missing = solution.current[:, 0][..., network.tap_bus] - below.current(voltage)
        below.const_power[legs.WYE] += missing * voltage.conj()
    return own.map(lambda loads, taps: np.concatenate([loads, taps], axis=-1), below)


def over_sites(network: Network, by_load: Floats) -> Floats:
    """[site]: a value of each load, added up over the loads that the site's move takes along."""
    count = network.load_count
    at_loads = np.bincount(np.array(leaders_of(network.feeder), np.intp), by_load, count)
    at_buses = np.bincount(network.site_bus[:count], by_load, len(network.parent))
    return np.concatenate([at_loads, network.order.below(at_buses)[network.tap_bus]])
