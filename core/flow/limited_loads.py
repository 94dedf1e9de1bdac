"""Loads that keep their model only between two voltages, and draw as an impedance beyond them.

The ZIP terms hold each load's model at any voltage. What it draws differently is added here.
"""

from dataclasses import dataclass, replace

import numpy as np

from core.flow import legs
from core.flow.results import Complexes, Floats, Ints
from core.flow.sums import add_at
from core.model import Feeder
from core.model.renaming import THEN_TABLE, Choices
from core.model.sites import leaders_of

_LEG_LANDS = legs.LEG_CARRIES.argsort()


@dataclass(frozen=True, eq=False)
class LimitedLoads:
    """The last axis runs over the legs in use of those loads."""

    site: Ints  # whose move it makes
    bus: Ints
    leg: Ints  # [plan, leg in use]
    kva: Complexes  # [plan, period, leg in use], at nominal voltage
    kw_exponent: Floats
    kvar_exponent: Floats
    low_pu: Floats
    high_pu: Floats

    def under(self, choices: Choices, frames: Choices | None) -> LimitedLoads:
        turn = choices[:, self.site]
        if frames is not None:
            turn = THEN_TABLE[turn, frames[:, self.bus]]
        return replace(self, leg=_LEG_LANDS[turn, self.leg], kva=self.kva.repeat(len(turn), axis=0))

    def add_current(self, voltage: Complexes, drawn: Complexes) -> None:
        """Both are [phase, plan, period, bus]."""
        on_legs = legs.across(voltage[..., self.bus], has_delta=bool((self.leg >= 3).any()))
        u = np.take_along_axis(on_legs, self.leg[None, :, None], axis=0)[0]
        size = np.abs(u) / legs.NOMINAL_PU[self.leg[:, None]]
        plan, period, k = beyond = np.nonzero((size < self.low_pu) | (size > self.high_pu))
        if not len(k):
            return
        size, kva = size[beyond], self.kva[beyond]
        limit = np.clip(size, self.low_pu[k], self.high_pu[k])

        def extra(exponent: Floats) -> Floats:
            return np.asarray(limit ** exponent[k] * (size / limit) ** 2 - size ** exponent[k])

        extra_kva = kva.real * extra(self.kw_exponent) + 1j * kva.imag * extra(self.kvar_exponent)
        current, leg = np.conj(extra_kva / u[beyond]), self.leg[plan, k]
        add_at(drawn, (leg % 3, plan, period, self.bus[k]), current)
        add_at(drawn, ((leg + 1) % 3, plan, period, self.bus[k]), np.where(leg >= 3, -current, 0))


def limited_loads_of(feeder: Feeder, demand_kva: Complexes, load_bus: Ints) -> LimitedLoads | None:
    """`demand_kva` is [leg, period, load]."""
    loads = feeder.loads
    rows = np.flatnonzero(
        [bool(x.low_limit_pu or x.high_limit_pu) and x.model != "impedance" for x in loads]
    )
    leg, place = np.nonzero(demand_kva[..., rows].any(axis=1))
    if not len(leg):
        return None
    rows = rows[place]
    limited = [loads[row] for row in rows]
    kw_exponent, kvar_exponent = legs.exponents(limited)
    return LimitedLoads(
        site=np.array(leaders_of(feeder), np.intp)[rows],
        bus=load_bus[rows],
        leg=leg[None],
        kva=demand_kva[leg, :, rows].T[None],
        kw_exponent=kw_exponent,
        kvar_exponent=kvar_exponent,
        low_pu=np.array([load.low_limit_pu or 0.0 for load in limited]),
        high_pu=np.array([load.high_limit_pu or np.inf for load in limited]),
    )
