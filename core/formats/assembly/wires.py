"""A conductor's matrices from its wires and their places, by Carson's equations and Kron reduction.

The equations are those of Kersting, Distribution System Modeling and Analysis, chapters 4 and 5.
A place is x + yj in metres: across the line, and above the ground.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from core.model import PHASES, Conductor, InputError, Matrix

FREQUENCY_HZ = 60.0
EARTH_OHM_M = 100.0
INSULATION_PERMITTIVITY = 2.3  # cross-linked polyethylene
TAPE_OHM_M = 2.3715e-8  # copper at 50 °C

_MU_0_PER_KM = 4e-4 * math.pi
_EPSILON_0_PER_KM = 8.8541878e-9

Complexes = NDArray[np.complex128]


@dataclass(frozen=True)
class Wire:
    ohm_per_km: float
    gmr_m: float
    diameter_m: float

    def bundled(self, count: int, radius_m: float) -> Wire:
        """One wire that stands for `count` of these, evenly spaced round a circle."""
        spread = count * radius_m ** (count - 1)
        gmr_m = (self.gmr_m * spread) ** (1 / count)
        diameter_m = 2 * (self.diameter_m / 2 * spread) ** (1 / count)
        return Wire(self.ohm_per_km / count, gmr_m, diameter_m)


@dataclass(frozen=True)
class ConcentricCable:
    core: Wire
    strand: Wire
    strands: int
    outside_m: float  # the diameter over the strands
    permittivity: float = INSULATION_PERMITTIVITY

    @property
    def screen_radius_m(self) -> float:
        return (self.outside_m - self.strand.diameter_m) / 2

    @property
    def screen(self) -> Wire:
        return self.strand.bundled(self.strands, self.screen_radius_m)


@dataclass(frozen=True)
class TapeShieldCable:
    core: Wire
    outside_m: float  # the diameter over the tape
    tape_m: float  # its thickness
    permittivity: float = INSULATION_PERMITTIVITY

    @property
    def screen_radius_m(self) -> float:
        return (self.outside_m - self.tape_m) / 2

    @property
    def screen(self) -> Wire:
        ohm_per_km = 1000 * TAPE_OHM_M / (math.pi * self.outside_m * self.tape_m)
        return Wire(ohm_per_km, self.screen_radius_m, 2 * self.screen_radius_m)


Cable = ConcentricCable | TapeShieldCable


def conductor_of(
    name: str,
    phases: Mapping[str, tuple[Wire | Cable, complex]],
    neutrals: Sequence[tuple[Wire, complex]] = (),
    rating_amps: float | None = None,
    frequency_hz: float = FREQUENCY_HZ,
    earth_ohm_m: float = EARTH_OHM_M,
) -> Conductor:
    """`phases` gives the wire or cable of A, B or C, and its place. Neutrals are grounded."""
    cables = {k: each for k, (each, _) in enumerate(phases.values()) if not isinstance(each, Wire)}
    wires = [each if isinstance(each, Wire) else each.core for each, _ in phases.values()]
    wires += [wire for wire, _ in neutrals]
    places = np.array([place for _, place in (*phases.values(), *neutrals)], complex)
    _check(name, wires, places, list(cables.values()))
    omega = 2 * math.pi * frequency_hz

    screened = list(cables)
    screens = [cable.screen for cable in cables.values()]
    all_places = np.concatenate([places, places[screened]])
    apart_m = np.abs(all_places[:, None] - all_places)
    for screen, (core, cable) in enumerate(cables.items(), len(wires)):
        apart_m[screen, core] = apart_m[core, screen] = cable.screen_radius_m
    apart_m += np.diag([wire.gmr_m for wire in wires + screens])
    earth_return_m = 658.5 * math.sqrt(earth_ohm_m / frequency_hz)
    earth = 1 / 8 + 1j * np.log(earth_return_m / apart_m) / (2 * math.pi)
    own_ohm = np.diag([wire.ohm_per_km for wire in wires + screens])
    series = _kron(own_ohm + omega * _MU_0_PER_KM * earth, len(phases))

    if cables:
        farad_per_km = np.diag([_farad_per_km(cables.get(k)) for k in range(len(phases))])
    else:
        farad_per_km = _overhead_farad_per_km(wires, places, len(phases))
    rows = "".join(phases)
    matrices = series.real, series.imag, omega * farad_per_km * 1e6
    r, x, b = (matrix_on(rows, values) for values in matrices)
    return Conductor(name, r, x, b, rating_amps)


def matrix_on(rows: str, values: NDArray[np.float64]) -> Matrix:
    """A symmetric matrix for A, B and C, from one whose rows are the phases in `rows`."""
    on = [PHASES.index(phase) for phase in rows]
    full = np.zeros((3, 3))
    full[np.ix_(on, on)] = (values + values.T) / 2
    a, b, c = ((row[0], row[1], row[2]) for row in (full.round(5) + 0.0).tolist())
    return a, b, c


def _check(name: str, wires: list[Wire], places: Complexes, cables: list[Cable]) -> None:
    if any(wire.gmr_m <= 0 or wire.diameter_m <= 0 for wire in wires):
        raise InputError(f"{name}: a wire has no diameter or no GMR")
    if any(one == other for one, other in combinations(places, 2)):
        raise InputError(f"{name}: two wires are in the same place")
    if any(2 * cable.screen_radius_m <= cable.core.diameter_m for cable in cables):
        raise InputError(f"{name}: the cable's screen is no wider than its core")


def _overhead_farad_per_km(wires: list[Wire], places: Complexes, kept: int) -> NDArray[np.float64]:
    radii_m = np.array([wire.diameter_m / 2 for wire in wires])
    if (places.imag <= radii_m).any():  # with no heights there is no telling
        return np.zeros((kept, kept))
    apart_m = np.abs(places[:, None] - places) + np.diag(radii_m)
    to_image_m = np.abs(places[:, None] - places.conj())
    potential = np.log(to_image_m / apart_m) / (2 * math.pi * _EPSILON_0_PER_KM)
    return np.asarray(np.linalg.inv(_kron(potential, kept).real), float)


def _farad_per_km(cable: Cable | None) -> float:
    if cable is None:
        return 0.0
    depth = math.log(2 * cable.screen_radius_m / cable.core.diameter_m)
    if isinstance(cable, ConcentricCable):
        covered = cable.strands * cable.strand.diameter_m / (2 * cable.screen_radius_m)
        depth -= math.log(covered) / cable.strands
    return 2 * math.pi * _EPSILON_0_PER_KM * cable.permittivity / depth


def _kron(full: Complexes, kept: int) -> Complexes:
    """Eliminates the grounded wires, which follow the `kept` phases."""
    through_grounded = np.linalg.solve(full[kept:, kept:], full[kept:, :kept])
    return np.asarray(full[:kept, :kept] - full[:kept, kept:] @ through_grounded, complex)
