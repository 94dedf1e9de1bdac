"""Solves one plan in full, or many for their readings."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from core.flow.controls import settle
from core.flow.dead_band import DeadBands, dead_bands_of
from core.flow.metrics import describe, magnitudes_pu, read
from core.flow.network import Network, compile_feeder
from core.flow.results import BatchFigures, Complexes, Flow, Ints
from core.flow.sweep import TOLERANCE_PU, Solution, sweep
from core.flow.wiring import Wiring, choices_of, disconnect, wire
from core.model import Feeder, Move, NoSolutionError
from core.model.renaming import Choices

# Bus-periods in one batch: enough to hide NumPy's overhead, few enough to stay in the cache.
BATCH_SIZE = 6000
LUCK_TOLERANCE_PU = 1e-7
LUCK_FACTOR = 10  # luck is a small correction, so its sweep may be this much rougher

_DEAD_BANDS: WeakKeyDictionary[Network, DeadBands | None] = WeakKeyDictionary()
_AS_FOUND: WeakKeyDictionary[Network, tuple[Wiring, Solution]] = WeakKeyDictionary()


def solve(feeder: Feeder, moves: Iterable[Move] = ()) -> Flow:
    """The power flow of the feeder as it stands, or after these moves."""
    return flow_of(compile_feeder(feeder), moves)


def flow_of(network: Network, moves: Iterable[Move] = ()) -> Flow:
    return flow_under(network, choices_of(network, moves))


def flow_under(network: Network, choices: Choices) -> Flow:
    solved = solve_batch(network, choices[None]) if choices.any() else as_found(network)
    return described(network, *solved)


def described(network: Network, wiring: Wiring, solution: Solution) -> Flow:
    """A solved batch of one plan, in full. Raises NoSolutionError where it did not converge."""
    if not solution.converged.all():
        unsettled = wire(network, wiring.choices)
        raise NoSolutionError(
            _collapse_message(network, unsettled, int(solution.converged.argmin()))
        )
    flow = describe(network, wiring, solution, read(network, wiring, solution))
    bands = dead_bands(network) if wiring.choices.any() else None
    if bands is None:
        return flow
    luck_kw = bands.luck_kw(network, wiring, solution, LUCK_TOLERANCE_PU)
    return replace(
        flow,
        figures=replace(flow.figures, luck_kw=tuple(luck_kw[0].tolist())),
        readings=replace(flow.readings, luck_kw=luck_kw),
    )


def as_found(network: Network) -> tuple[Wiring, Solution]:
    """The feeder as it stands, solved once for each network. Its arrays are only to be read."""
    if network not in _AS_FOUND:
        _AS_FOUND[network] = solve_batch(network, np.zeros((1, len(network.sites)), np.int8))
    return _AS_FOUND[network]


def dead_bands(network: Network) -> DeadBands | None:
    """Worked out once for each network."""
    if network not in _DEAD_BANDS:
        _DEAD_BANDS[network] = dead_bands_of(network)
    return _DEAD_BANDS[network]


def solve_batch(
    network: Network,
    choices: Choices,
    start: Complexes | None = None,
    tolerance_pu: float = TOLERANCE_PU,
    disconnected: Ints | None = None,
) -> tuple[Wiring, Solution]:
    """Solves plans [plan, site] with the controls acting.

    `disconnected` names a site that each plan has off the line, or -1.
    """
    wiring, live = wire(network, choices), None
    if disconnected is not None:
        disconnect(network, wiring, disconnected)
        live = (network.taps_above[:, None] != disconnected[:, None]).all(axis=0)
    return settle(network, wiring, start, tolerance_pu, live)


def solve_batches(
    network: Network,
    choices: Choices,
    start: Complexes | None = None,
    tolerance_pu: float = TOLERANCE_PU,
) -> Iterator[tuple[Wiring, Solution]]:
    """Solves many plans [plan, site], a batch at a time."""
    step = max(1, BATCH_SIZE // network.size)
    for first in range(0, len(choices), step):
        yield solve_batch(network, choices[first : first + step], start, tolerance_pu)


def read_with_luck(
    network: Network, wiring: Wiring, solution: Solution, tolerance_pu: float
) -> BatchFigures:
    figures, bands = read(network, wiring, solution), dead_bands(network)
    if bands is None:
        return figures
    with np.errstate(all="ignore"):
        return replace(
            figures, luck_kw=bands.luck_kw(network, wiring, solution, LUCK_FACTOR * tolerance_pu)
        )


def _collapse_message(network: Network, wiring: Wiring, period: int) -> str:
    periods = network.feeder.periods
    when = f' in period "{periods[period].name}"' if len(periods) > 1 else ""
    message = f"Voltage collapse{when}: the power flow does not converge, so there are no results."
    for percent in (90, 80, 70, 60, 50, 25, 10):
        loads = wiring.legs.map(partial(_scaled_in_period, share=percent / 100, period=period))
        lighter = replace(
            wiring, source=wiring.source[..., [period], :], legs=loads, limited_loads=None
        )
        solution = sweep(network, lighter, tolerance_pu=1e-6)
        if solution.converged.all():
            lowest = np.nanmin(magnitudes_pu(network, lighter, solution))
            message += f" It solves at {percent} % of this load, sagging to {lowest:.2f} pu."
            break
    return message + " Check the kV, the lengths and their units, and the size of the loads."


def _scaled_in_period(term: NDArray[Any], share: float, period: int) -> NDArray[Any]:
    return np.asarray(share * term[..., [period], :])
