"""What a power flow gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from core.model import Tree, Triple

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


# Currents of a feeder that carries less than this share of its peak are too small for their
# unbalance to matter, and near zero it has no bound.
LOADED_SHARE = 0.25


@dataclass(frozen=True)
class TapState:
    """One tap changer in one period."""

    regulator: str
    phases: str  # as named before any move
    found: float
    position: float
    at_limit: bool  # and still calling for more
    hunting: bool


@dataclass(frozen=True)
class CapacitorState:
    capacitor: str
    on: bool
    hunting: bool


@dataclass(frozen=True)
class PointState:
    """One balance point in one period."""

    section: str  # blank for the head
    name: str  # in words
    amps: Triple | None
    neutral_amps: float | None
    current_unbalance_pct: float
    relay_amps: float | None  # its ground setting
    relay_is_assumed: bool = False


@dataclass(frozen=True)
class State:
    """The feeder's figures in one load period. None: the data to compute it is not there."""

    period: str
    hours: float
    loss_kw: float | None
    unbalance_pct: float
    reactive_unbalance_pct: float
    phase_unbalance_pct: Triple
    phase_kw: Triple  # load at nominal voltage, without losses
    phase_kvar: Triple
    head_amps: Triple | None
    neutral_amps: float | None  # at the head
    watched_neutral_amps: float | None  # the highest of the head and the watched sections
    min_voltage_pu: float | None
    max_voltage_pu: float | None
    voltage_unbalance_pct: float | None  # negative over positive sequence, at the worst bus
    max_loading_pct: float | None
    most_loaded_section: str | None
    # The head current furthest from the three's mean, as a share of that mean.
    current_unbalance_pct: float | None = None
    min_customer_voltage_pu: float | None = None  # None where no load's service is known
    taps: tuple[TapState, ...] = ()
    capacitors: tuple[CapacitorState, ...] = ()  # the switched ones
    points: tuple[PointState, ...] = ()  # the head first


@dataclass(frozen=True)
class Figures:
    """The feeder's figures across all load periods."""

    periods: tuple[State, ...]
    heaviest_period: int
    # For each period, how far the losses are below those with every regulator sensing the volts
    # that it does before any move. Empty where no regulator acts. See `dead_band`.
    luck_kw: tuple[float, ...] = ()

    @property
    def heaviest(self) -> State:
        return self.periods[self.heaviest_period]

    @property
    def energy_loss_kwh(self) -> float | None:
        """In a year."""
        if self.heaviest.loss_kw is None:
            return None
        return sum((state.loss_kw or 0.0) * state.hours for state in self.periods)

    @property
    def most_loaded_section(self) -> str | None:
        return max(self.periods, key=lambda state: state.max_loading_pct or 0).most_loaded_section

    def worst(self, figure: str, point: int | None = None) -> float | None:
        """The worst value of one of State's single figures, or of a point's, over the periods."""
        states = list(self.periods)
        if figure == "current_unbalance_pct":
            net_kva = [complex(sum(state.phase_kw), sum(state.phase_kvar)) for state in states]
            states = list(compress(states, loaded_periods(np.array(net_kva))))
        places = states if point is None else [state.points[point] for state in states]
        values: list[float] = [getattr(place, figure) for place in places]
        if None in values:
            return None
        return min(values) if figure.startswith("min_") else max(values)


def triple(values: Sequence[float] | Floats) -> Triple:
    return float(values[0]), float(values[1]), float(values[2])


def loaded_periods(net_kva: Complexes) -> Bools:
    """The periods in which current unbalance is judged, from the net load in each."""
    size = np.abs(net_kva)
    return np.asarray(size >= LOADED_SHARE * size.max())


@dataclass(frozen=True, eq=False)
class ControlState:
    """Where the controls came to rest. Arrays are [plan, period, control]."""

    tap: Floats
    sensed_volts: Floats
    tap_hunts: Bools
    bank_on: Bools
    bank_hunts: Bools


@dataclass(frozen=True, eq=False)
class BatchFigures:
    """Arrays are [plan, period], after a phase axis where there is one."""

    converged: Bools
    loss_kw: Floats
    phase_kva: Complexes
    unbalance_pct: Floats
    current_unbalance_pct: Floats
    watched_neutral_amps: Floats
    point_neutral_amps: Floats  # [plan, period, balance point]
    lowest_pu: Floats  # [plan, period, bus]: of its phases
    highest_pu: Floats
    customer_pu: Floats | None  # [plan, period, load]; None where no service is known
    loading_pct: Floats  # [plan, period, bus]
    controls: ControlState | None
    luck_kw: Floats | None = None  # see `dead_band`; only where it was asked for

    @property
    def min_voltage_pu(self) -> Floats:
        return np.asarray(np.fmin.reduce(self.lowest_pu, axis=-1))

    @property
    def max_voltage_pu(self) -> Floats:
        return np.asarray(np.fmax.reduce(self.highest_pu, axis=-1))

    @property
    def min_customer_voltage_pu(self) -> Floats:
        if self.customer_pu is None:
            return np.full(self.converged.shape, np.nan)
        return np.asarray(self.customer_pu.min(axis=-1))

    @property
    def max_loading_pct(self) -> Floats:
        highest: Floats = self.loading_pct.max(axis=-1)
        return highest


@dataclass(frozen=True, eq=False)
class Flow:
    """A solved feeder. Arrays are [period, bus] or [period, bus, phase], buses in `tree` order.

    A section's values stand at the bus it feeds, and the head's at bus 0. NaN marks a phase that
    is not there, or a value that the data cannot give.
    """

    figures: Figures
    tree: Tree
    distance_m: Floats  # [bus], from the source
    phasor_pu: Complexes  # to neutral
    voltage_pu: Floats  # magnitudes; AB, BC, CA on a three-wire feeder
    voltage_unbalance_pct: Floats
    current_amps: Complexes  # at the section's downstream end; 0 on a phase that is not there
    neutral_amps: Floats
    loading_pct: Floats
    section_loss_kw: Floats  # series losses
    readings: BatchFigures  # as a batch of one plan
