"""Loads and shunts as ZIP loads on *legs*: A, B, C to neutral, then AB, BC, CA.

At a voltage u across it, in per unit of the nominal voltage to neutral, a leg draws the current

    u · (const_power / |u|² + const_current / |u| + const_impedance)

The three terms add up, so all that hangs on a bus becomes one ZIP load. Power is in kVA
throughout, which makes the current base 1 kVA over the nominal voltage.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.flow.results import Complexes, Floats
from core.model import Load
from core.model.phases import CARRIES, DELTA_CARRIES

WYE, DELTA = slice(0, 3), slice(3, 6)
# [permutation, new leg]: the old leg that it carries.
LEG_CARRIES = np.array(
    [[*wye, *(3 + leg for leg in delta)] for wye, delta in zip(CARRIES, DELTA_CARRIES, strict=True)]
)
NOMINAL_PU = np.array([1, 1, 1, 3**0.5, 3**0.5, 3**0.5])

# What a meter on each phase reads of a leg's power, at balanced voltages.
_LAG, _LEAD = np.exp(-1j * np.pi / 6) / 3**0.5, np.exp(1j * np.pi / 6) / 3**0.5
_SHARE = np.array([[1, 0, 0, _LAG, 0, _LEAD], [0, 1, 0, _LEAD, _LAG, 0], [0, 0, 1, 0, _LEAD, _LAG]])
_EXPONENT = {"power": 0.0, "current": 1.0, "impedance": 2.0}


@dataclass(frozen=True, eq=False)
class Legs:
    """Every array is [leg, ..., period, place]. A term that nothing uses is None, for speed."""

    has_delta: bool  # there are then six legs, not three
    demand_kva: Complexes  # the loads' own power at nominal voltage, which U counts
    const_power: Complexes
    const_current: Complexes | None
    const_impedance: Complexes | None  # capacitors and line charging are in it too
    # Of what is drawn, the transformer losses: fixed + linear·|u| + square·|u|².
    loss_fixed_kw: Floats | None
    loss_linear_kw: Floats | None
    loss_square_kw: Floats | None

    @property
    def count(self) -> int:
        return 6 if self.has_delta else 3

    def terms(self) -> dict[str, NDArray[Any]]:
        return {name: term for name, term in vars(self).items() if isinstance(term, np.ndarray)}

    def map(self, change: Callable[..., NDArray[Any]], *others: Legs) -> Legs:
        """`change` applied to each term, beside the same term of the `others`."""
        changed: dict[str, Any] = {
            name: change(term, *(getattr(other, name) for other in others))
            for name, term in self.terms().items()
        }
        return replace(self, **changed)

    def beside(self, other: Legs) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        """Each term with the same term of `other`, to change it in place."""
        return ((term, getattr(other, name)) for name, term in self.terms().items())

    def at(self, places: Any) -> Legs:
        return self.map(lambda term: term[..., places])

    def turned(self, permutation: NDArray[np.int8]) -> Legs:
        """These legs [leg, period, place] with one permutation applied at each place."""
        carries = LEG_CARRIES[permutation, : self.count].T[:, None]
        return self.map(lambda term: np.take_along_axis(term, carries, axis=0))

    def change_by_turning(self, permutation: NDArray[np.int8]) -> Legs:
        return self.turned(permutation).map(np.subtract, self)

    def current(self, voltage: Complexes) -> Complexes:
        """What they draw on each phase at these phase voltages."""
        u = across(voltage, self.has_delta)
        if self.const_current is None:
            drawn = self.const_power / u.conj()
            if self.const_impedance is not None:
                drawn += self.const_impedance * u
            return into_phases(drawn)
        inverse = 1 / np.abs(u)
        drawn = self.const_power * inverse
        drawn += self.const_current
        drawn *= inverse
        if self.const_impedance is not None:
            drawn += self.const_impedance
        drawn *= u
        return into_phases(drawn)

    def transformer_loss_kw(self, voltage: Complexes) -> Floats:
        """At each place."""
        total = np.zeros(voltage.shape[1:])
        losses = self.loss_fixed_kw, self.loss_linear_kw, self.loss_square_kw
        if any(term is not None for term in losses):
            size = np.abs(across(voltage, self.has_delta))
            for power, term in enumerate(losses):
                if term is not None:
                    total += (term * size**power).sum(axis=0)
        return total


def load_legs(loads: Sequence[Load], periods: int, base_ohm: Floats) -> Legs:
    """One place for each load, with all six legs and every term."""
    flat = chain.from_iterable(chain.from_iterable(load.kw + load.kvar for load in loads))
    kw, kvar = np.fromiter(flat, float).reshape(len(loads), 2, periods, 3).transpose(1, 3, 2, 0)
    delta = np.array([load.connection == "delta" for load in loads], bool)
    p_exponent, q_exponent = exponents(loads)
    service = np.array([complex(x.service_r_ohm, x.service_x_ohm) for x in loads], complex)
    no_load = np.array([complex(x.core_loss_kw, x.magnetizing_kvar) for x in loads], complex)
    nominal = np.where(delta, 3**0.5, 1.0)

    # From here on the first axis runs over the three ZIP terms. A service loses Z·|S|²/|u|².
    service /= base_ohm * nominal**2
    current_squared = kw**2 * _zip_shares(2 * p_exponent - 2)
    current_squared += kvar**2 * _zip_shares(2 * q_exponent - 2)
    loss_kva = service * current_squared
    if no_load.any():
        used = np.array([load.legs for load in loads]).T[:, None]
        loss_kva[2] += np.where(used, no_load / np.maximum(used.sum(axis=0), 1), 0)
    drawn_kva = kw * _zip_shares(p_exponent) + 1j * kvar * _zip_shares(q_exponent) + loss_kva
    to_phase_base = (nominal ** -np.arange(3.0)[:, None])[:, None, None]

    def on_legs(values: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate([np.where(delta, 0, values), np.where(delta, values, 0)])

    power, current, impedance = map(on_legs, drawn_kva.conj() * to_phase_base)
    fixed, linear, square = map(on_legs, loss_kva.real * to_phase_base)
    return Legs(True, on_legs(kw + 1j * kvar), power, current, impedance, fixed, linear, square)


def exponents(loads: Sequence[Load]) -> tuple[Floats, Floats]:
    """The powers of the voltage that each load's kW and kvar follow."""
    return (
        np.array([_EXPONENT.get(load.model, load.kw_exponent) for load in loads]),
        np.array([_EXPONENT.get(load.model, load.kvar_exponent) for load in loads]),
    )


def _zip_shares(exponent: Floats) -> Floats:
    """|u| to this power, to second order about 1 pu. It is exact for the powers 0, 1 and 2."""
    const_power = (exponent - 1) * (exponent - 2) / 2
    const_current = exponent * (2 - exponent)
    const_impedance = exponent * (exponent - 1) / 2
    return np.array([const_power, const_current, const_impedance])[:, None, None]


def trimmed(tables: Sequence[Legs]) -> list[Legs]:
    """The tables without the terms, and the delta legs, that none of them uses."""
    unused: dict[str, Any] = {
        name: None
        for name in tables[0].terms().keys() - {"demand_kva", "const_power"}
        if not any(getattr(table, name).any() for table in tables)
    }
    has_delta = any(term[DELTA].any() for table in tables for term in table.terms().values())
    kept = slice(None) if has_delta else WYE
    return [
        replace(table, has_delta=has_delta, **unused).map(lambda term: term[kept].copy())
        for table in tables
    ]


def across(voltage: Complexes, has_delta: bool) -> Complexes:
    """Phase values [phase, ...] as the differences across the legs."""
    if not has_delta:
        return voltage
    u = np.empty((6, *voltage.shape[1:]), complex)
    u[WYE] = voltage
    np.subtract(voltage[:2], voltage[1:], out=u[3:5])
    np.subtract(voltage[2], voltage[0], out=u[5])
    return u


def into_phases(leg_current: Complexes) -> Complexes:
    if len(leg_current) == 3:
        return leg_current
    current = leg_current[WYE] + leg_current[DELTA]
    current[0] -= leg_current[5]
    current[1:] -= leg_current[3:5]
    return current


def by_phase(leg_kva: Complexes) -> Complexes:
    """Power [leg, ...] as power [phase, ...]."""
    if len(leg_kva) == 3:
        return leg_kva
    return np.tensordot(_SHARE, leg_kva, 1)
