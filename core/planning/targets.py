"""What the recommendation aims for, in order of importance, and the figures that tell."""

from typing import cast

import numpy as np

from core.flow import Network
from core.flow.customers import supply_range_pu
from core.flow.metrics import point_unbalance_pct, voltage_unbalance_pct
from core.flow.results import Complexes, Ints
from core.flow.wiring import Wiring
from core.model import Settings
from core.planning.limits import Limit, Records
from core.planning.safety.allowance import TAP_STEP_PU, Allowance, has_load

LOWEST, HIGHEST = "min_supply_pu", "max_supply_pu"  # of the customers' voltages
VOLTAGE_UNBALANCE = "voltage_unbalance_pct"
POINT_NEUTRAL, POINT_UNBALANCE = "point_neutral_amps", "point_unbalance_pct"

MOST_VOLTAGE_UNBALANCE_PCT = 2.0  # as in EN 50160
SHARE_OF_GROUND_SETTING = 0.8
# The least change in each figure that a meter in the field would show.
SHOWN_PU, SHOWN_VOLTAGE_UNBALANCE_PCT, SHOWN_CURRENT_PCT = 0.001, 0.1, 1.0


def targets_of(allowance: Allowance, settings: Settings) -> list[Limit]:
    """Each one's scale is the least change that counts."""
    network, targets = allowance.network, []
    if network.has_impedances and has_load(network.feeder):
        # Where regulators act, less than a step is only where they happen to stop.
        scale_pu = TAP_STEP_PU if network.tap_changers else SHOWN_PU
        targets += [
            Limit(HIGHEST, settings.band_high_pu, "highest customer voltage", "pu", 3, scale_pu),
            Limit(LOWEST, settings.band_low_pu, "lowest customer voltage", "pu", 3, scale_pu),
            Limit(
                VOLTAGE_UNBALANCE,
                MOST_VOLTAGE_UNBALANCE_PCT,
                "voltage unbalance",
                "%",
                1,
                SHOWN_VOLTAGE_UNBALANCE_PCT,
            ),
        ]
    for point in np.flatnonzero(allowance.has_own_setting).tolist():
        amps, subject = allowance.relay_amps[point], f"neutral at {network.point_name(point)}"
        most_amps, scale_amps = SHARE_OF_GROUND_SETTING * amps, SHOWN_CURRENT_PCT / 100 * amps
        targets.append(Limit(POINT_NEUTRAL, most_amps, subject, "A", 0, scale_amps, point))
    for point, bus in enumerate(network.points.tolist()):
        most_pct = (network.section(bus) if point else settings).target_unbalance_pct
        if most_pct is not None:
            where = f" at {network.point_name(point)}" if point else ""
            subject = f"current unbalance{where}"
            targets.append(
                Limit(POINT_UNBALANCE, most_pct, subject, "%", 1, SHOWN_CURRENT_PCT, point)
            )
    return targets


def target_columns(network: Network) -> list[tuple[str, type, tuple[int, ...]]]:
    by_point = (len(network.points),)
    return [
        *((name, float, ()) for name in (LOWEST, HIGHEST, VOLTAGE_UNBALANCE)),
        *((name, float, by_point) for name in (POINT_NEUTRAL, POINT_UNBALANCE)),
    ]


def deciding_buses(network: Network) -> Ints:
    """Those with a site, a balance point or a fork. The others lie along a line between two."""
    has_site = np.bincount(network.site_bus, minlength=len(network.parent)) > 0
    feeds_a_site = network.order.below(has_site.astype(np.intp)) > 0
    branches = np.bincount(network.parent[1:][feeds_a_site[1:]], minlength=len(has_site))
    return np.union1d(np.flatnonzero(has_site | (branches > 1)), network.points)


def target_figures(
    network: Network, wiring: Wiring, buses: Ints, voltage: Complexes, current: Complexes
) -> Records:
    """For each plan, in its worst period. The arrays are a solution's, at the deciding `buses`."""
    records = np.zeros(voltage.shape[1], target_columns(network))
    present = wiring.present[..., buses]
    at_loads = voltage[..., np.searchsorted(buses, network.site_bus[: network.load_count])]
    records[LOWEST], records[HIGHEST] = supply_range_pu(network, wiring, at_loads)
    unbalance_pct = voltage_unbalance_pct(voltage, present)
    records[VOLTAGE_UNBALANCE] = np.fmax.reduce(unbalance_pct, axis=(1, 2), initial=0)

    points = np.searchsorted(buses, network.points)
    at_points = current[..., points]
    neutral_amps = np.abs(at_points.sum(axis=0)) * network.base_amps[network.points]
    records[POINT_NEUTRAL] = neutral_amps.max(axis=1)
    unbalance_pct = point_unbalance_pct(at_points, present[..., points])
    records[POINT_UNBALANCE] = unbalance_pct[:, network.loaded_periods].max(axis=1)
    return cast(Records, records)
