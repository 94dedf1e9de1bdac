"""Loads and shunts as *legs*: A, B, C to neutral, then AB, BC, CA.

At a voltage u across it, in per unit of the nominal voltage to neutral, a leg draws
u·(c0/|u|² + c1/|u| + c2). These coefficients add up, so all that hangs on a bus becomes one set.
Power is in kVA throughout, which makes the current base 1 kVA over the nominal voltage.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from core.flow.results import Complexes, Floats
from core.model import Load
from core.model.phases import CARRIES, DELTA_CARRIES

# Rows of a table of legs, [row, leg, period, place]. Unused rows and legs are cut off its end.
DEMAND = 0  # the load's own complex power at nominal voltage
DRAW = slice(1, 4)  # c0, c1, c2
WASTE = slice(4, 7)  # losses inside folded transformers: w0 + w1·|u| + w2·|u|²
ROWS = 7

LEG_CARRIES = np.array(
    [[*wye, *(3 + leg for leg in delta)] for wye, delta in zip(CARRIES, DELTA_CARRIES, strict=True)]
)
NOMINAL_PU = np.array([1, 1, 1, 3**0.5, 3**0.5, 3**0.5])

# What a meter on each phase reads of a leg's power, at balanced voltages.
_LAG, _LEAD = np.exp(-1j * np.pi / 6) / 3**0.5, np.exp(1j * np.pi / 6) / 3**0.5
_SHARE = np.array([[1, 0, 0, _LAG, 0, _LEAD], [0, 1, 0, _LEAD, _LAG, 0], [0, 0, 1, 0, _LEAD, _LAG]])
_EXPONENT = {"power": 0.0, "current": 1.0, "impedance": 2.0}


def load_legs(loads: Sequence[Load], periods: int, base_ohm: Floats) -> Complexes:
    """The table of legs with one place for each load."""
    count = len(loads)
    flat = chain.from_iterable(chain.from_iterable(load.kw + load.kvar for load in loads))
    kw, kvar = np.fromiter(flat, float).reshape(count, 2, periods, 3).transpose(1, 3, 2, 0)
    delta = np.array([load.connection == "delta" for load in loads], bool)
    p_power = np.array([_EXPONENT.get(load.model, load.kw_exponent) for load in loads])
    q_power = np.array([_EXPONENT.get(load.model, load.kvar_exponent) for load in loads])
    service = np.array([complex(x.service_r_ohm, x.service_x_ohm) for x in loads], complex)
    core = np.array([complex(x.core_loss_kw, x.magnetizing_kvar) for x in loads], complex)
    nominal = np.where(delta, 3**0.5, 1.0)

    service /= base_ohm * nominal**2
    waste = service * (kw**2 * _parabola(2 * p_power - 2) + kvar**2 * _parabola(2 * q_power - 2))
    if core.any():
        used = np.array([load.legs for load in loads]).T[:, None]
        waste[2] += core * used / np.maximum(used.sum(axis=0), 1)
    drawn = kw * _parabola(p_power) + 1j * kvar * _parabola(q_power) + waste
    scale = (nominal ** -np.arange(3.0)[:, None])[:, None, None]

    own = np.concatenate([[kw + 1j * kvar], drawn.conj() * scale, waste.real * scale])
    return np.concatenate([own * ~delta, own * delta], axis=1)


def _parabola(power: Floats) -> Floats:
    """v**power to second order about v = 1, which is exact for powers 0, 1 and 2."""
    terms = [(power - 1) * (power - 2) / 2, power * (2 - power), power * (power - 1) / 2]
    return np.array(terms)[:, None, None]


def across(voltage: Complexes, legs: int) -> Complexes:
    """Phase values [phase, ...] as the differences across the legs."""
    if legs == 3:
        return voltage
    u = np.empty((6, *voltage.shape[1:]), complex)
    u[:3] = voltage
    np.subtract(voltage[:2], voltage[1:], out=u[3:5])
    np.subtract(voltage[2], voltage[0], out=u[5])
    return u


def into_phases(leg_current: Complexes) -> Complexes:
    if len(leg_current) == 3:
        return leg_current
    current = leg_current[:3] + leg_current[3:]
    current[0] -= leg_current[5]
    current[1:] -= leg_current[3:5]
    return current


def drawn_current(table: Complexes, voltage: Complexes) -> Complexes:
    """The current on each phase that a table of legs draws at these voltages."""
    u = across(voltage, table.shape[1])
    draw = table[DRAW]
    if len(draw) == 1:
        return into_phases(draw[0] / u.conj())
    inverse = 1 / np.abs(u)
    current: Complexes = draw[0] * inverse
    current += draw[1]
    current *= inverse
    current += draw[2]
    current *= u
    return into_phases(current)


def wasted_kw(table: Complexes, voltage: Complexes) -> Floats:
    """Losses in folded transformers, at each place."""
    waste = table[WASTE].real
    if not len(waste):
        return np.zeros(voltage.shape[1:])
    size = np.abs(across(voltage, table.shape[1]))
    total: Floats = (waste[0] + size * (waste[1] + size * waste[2])).sum(axis=0)
    return total


def by_phase(leg_kva: Complexes) -> Complexes:
    """Power [leg, ...] as power [phase, ...]."""
    if len(leg_kva) == 3:
        return leg_kva
    return np.tensordot(_SHARE, leg_kva, 1)


def turned(table: Complexes, permutation: NDArray[np.int8]) -> Complexes:
    """A table of legs with one permutation applied at each place."""
    carries = LEG_CARRIES[permutation, : table.shape[1]]
    return np.take_along_axis(table, carries.T[None, :, None], axis=1)
