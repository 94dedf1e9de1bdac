"""What every load draws in every interval, whether from readings or from load shapes."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from core.flow import legs
from core.flow.results import Complexes, Floats, Ints
from core.model import Feeder

HOURS_A_YEAR = 8760.0
# Single precision halves the memory, and is finer than any meter.
Powers = NDArray[np.complex64]
Times = NDArray[np.datetime64]
CHUNK_VALUES = 2_000_000
# Below this share of its own size, a mean is a difference of load and generation, and no scale.
CLEAR_MEAN = 0.2
# A mean that differs by less was only rounded when the periods were stored.
ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Demand:
    """One row for each leg in use of each load."""

    kva: Powers  # [row, interval]: kW + j kvar at nominal voltage
    load: Ints  # [row], in feeder.loads
    leg: Ints  # [row]: 0 to 2, as in `Load.kw`
    step_h: float
    times: Times | None = None  # load shapes have no dates
    source_scale: Floats | None = None  # [interval]
    metered: frozenset[int] = frozenset()  # the loads that have readings of their own

    @property
    def count(self) -> int:
        return int(self.kva.shape[1])


class Intervals(Protocol):
    """A model's load shapes, as its reader gives them."""

    @property
    def step_h(self) -> float: ...
    @property
    def count(self) -> int: ...
    @property
    def source_scale(self) -> Floats: ...
    def kva(self, start: int = 0, stop: int | None = None) -> Complexes: ...


def demand_of_shapes(feeder: Feeder, intervals: Intervals) -> Demand:
    step = max(1, CHUNK_VALUES // max(1, 3 * len(feeder.loads)))
    spans = [(at, min(at + step, intervals.count)) for at in range(0, intervals.count, step)]
    used = np.zeros((len(feeder.loads), 3), bool)
    for span in spans:
        used |= intervals.kva(*span).any(axis=1)
    load, leg = np.nonzero(used)
    kva = np.empty((len(load), intervals.count), np.complex64)
    for start, stop in spans:
        kva[:, start:stop] = intervals.kva(start, stop)[load, :, leg]
    return Demand(kva, load, leg, intervals.step_h, None, np.asarray(intervals.source_scale))


def period_kva(feeder: Feeder) -> Complexes:
    """[load, period, leg]."""
    shape = len(feeder.loads), len(feeder.periods), 3
    kw = np.array([load.kw for load in feeder.loads], float).reshape(shape)
    kvar = np.array([load.kvar for load in feeder.loads], float).reshape(shape)
    kva: Complexes = kw + 1j * kvar
    return kva


def mean_kva(feeder: Feeder) -> Complexes:
    """[load, leg], over the periods by their hours."""
    hours = np.array([period.hours for period in feeder.periods])
    mean: Complexes = np.average(period_kva(feeder), axis=1, weights=hours if hours.any() else None)
    return mean


def leg_shares(feeder: Feeder) -> Complexes:
    """[load, leg]: how a load's whole power divides among its legs, as it does in the model."""
    mean = mean_kva(feeder)
    used = np.array([load.legs for load in feeder.loads], bool).reshape(-1, 3)
    whole = mean.sum(axis=1, keepdims=True)
    clear = np.abs(whole) > 0.5 * np.abs(mean).sum(axis=1, keepdims=True)
    even = used / np.maximum(used.sum(axis=1, keepdims=True), 1)
    shares: Complexes = np.where(clear, mean / np.where(clear, whole, 1), even)
    return shares


def kw_shares(feeder: Feeder) -> Floats:
    """[phase, load]: the share of each load's kW that a meter on each phase reads."""
    by_leg = leg_shares(feeder).T
    delta = np.array([load.connection == "delta" for load in feeder.loads], bool)
    return legs.by_phase(np.vstack([np.where(delta, 0, by_leg), np.where(delta, by_leg, 0)])).real


def phase_shares(feeder: Feeder, demand: Demand) -> Complexes:
    """[phase, row]: what a meter on each phase reads of the row's power."""
    delta = np.array([load.connection == "delta" for load in feeder.loads], bool)
    of_each_leg = legs.by_phase(np.eye(6, dtype=complex))
    return of_each_leg[:, demand.leg + 3 * delta[demand.load]]


def phase_totals(feeder: Feeder, demand: Demand) -> Complexes:
    """[phase, interval]: the load, without losses."""
    return np.asarray(phase_shares(feeder, demand).astype(np.complex64) @ demand.kva, complex)


def following_edits(feeder: Feeder, demand: Demand) -> Demand:
    """Scales each row to the feeder's own periods, which the planner may have changed since.

    Periods keep each row's mean, and a lone period is the peak, so what differs was edited.
    """
    wanted = mean_kva(feeder)
    known = np.zeros(wanted.shape, bool)
    known[demand.load, demand.leg] = True
    new_load, new_leg = np.nonzero((wanted != 0) & ~known)
    steady = np.repeat(wanted[new_load, new_leg, None].astype(np.complex64), demand.count, axis=1)
    kva = np.concatenate([demand.kva, steady])
    load, leg = np.concatenate([demand.load, new_load]), np.concatenate([demand.leg, new_leg])

    peak = int(kva.real.sum(axis=0, dtype=float).argmax())
    for part, now in ((kva.real, wanted[load, leg].real), (kva.imag, wanted[load, leg].imag)):
        then = part[:, peak] if len(feeder.periods) == 1 else part.mean(axis=1, dtype=float)
        size = np.abs(part).mean(axis=1)
        edited = np.abs(now - then) > ROUNDING * size
        scalable = np.abs(then) > CLEAR_MEAN * size
        for row in np.flatnonzero(edited):
            if scalable[row]:
                part[row] *= now[row] / then[row]
            else:
                part[row] += now[row] - then[row]
    return replace(demand, kva=kva, load=load, leg=leg)
