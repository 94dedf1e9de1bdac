"""The voltage at the customer, below a service transformer that was folded into its load."""

import numpy as np

from core.flow import legs
from core.flow.equipment import Services
from core.flow.network import Network
from core.flow.results import Complexes, Floats
from core.flow.sweep import Solution
from core.flow.wiring import Wiring
from core.model.renaming import THEN_TABLE


def customer_pu(network: Network, wiring: Wiring, solution: Solution) -> Floats:
    """[plan, period, load]: at each load's lowest customer. Infinite for a load of nothing."""
    at_loads = solution.voltage[..., network.site_bus[: network.load_count]]
    lowest: Floats = on_customers_legs(network, wiring, at_loads).min(axis=0)
    return lowest


def supply_range_pu(network: Network, wiring: Wiring, at_loads: Complexes) -> tuple[Floats, Floats]:
    """[plan]: the lowest and the highest voltage of any customer in any period."""
    low_pu = high_pu = on_customers_legs(network, wiring, at_loads)
    if network.services:
        high_pu = on_customers_legs(network, wiring, at_loads, highest=True)
    return (
        low_pu.min(axis=(0, 2, 3), initial=np.inf),
        high_pu.max(axis=(0, 2, 3), initial=0, where=np.isfinite(high_pu)),
    )


def on_customers_legs(
    network: Network, wiring: Wiring, at_loads: Complexes, highest: bool = False
) -> Floats:
    """[leg, plan, period, load], from each load's bus voltages. Infinite on a leg with none.

    It is that of the load's lowest customer, or its `highest`. Where no service is known, the
    customer has the line's voltage.
    """
    bus, count = network.site_bus[: network.load_count], wiring.legs.count
    services = network.services or _no_services(network)
    turn = THEN_TABLE[wiring.choices[:, services.leader], wiring.frames_at(bus)]
    old_leg = np.moveaxis(legs.LEG_CARRIES[turn, :count], -1, 0)
    drop_pu = services.own_drop_pu if highest else services.drop_pu
    drop_pu = np.take_along_axis(drop_pu[:, None], old_leg[:, :, None], axis=0)
    across_pu = np.abs(legs.across(at_loads, wiring.legs.has_delta))
    across_pu /= legs.NOMINAL_PU[:count, None, None, None]
    at_customer: Floats = services.ratio * across_pu - drop_pu
    return at_customer


def _no_services(network: Network) -> Services:
    in_use = network.load_legs.demand_kva.any(axis=1, keepdims=True)
    count, drop_pu = network.load_count, np.where(in_use, 0, -np.inf)
    return Services(np.arange(count), np.ones(count), drop_pu, drop_pu)
