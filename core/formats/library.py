"""Common conductors, computed from wire data by Carson's equations and Kron reduction."""

import math
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.model import Conductor, Matrix

FREQUENCY_HZ = 60.0
EARTH_OHM_M = 100.0
INSULATION_PERMITTIVITY = 2.3
BASIS = (
    f"Computed by Carson's equations for {FREQUENCY_HZ:g} Hz and {EARTH_OHM_M:g} Ω·m earth, "
    "with the neutral grounded along the line."
)

_OMEGA = 2 * math.pi * FREQUENCY_HZ
_MU_0_PER_KM = 4e-4 * math.pi
_EPSILON_0_PER_KM = 8.8541878e-9
_EARTH_RETURN_FT = 658.5 * math.sqrt(EARTH_OHM_M / FREQUENCY_HZ) / 0.3048
_KM_PER_MILE = 1.609344


class _Wire(NamedTuple):
    ohm_per_mile: float
    gmr_ft: float
    diameter_in: float


@dataclass(frozen=True)
class Entry:
    conductor: Conductor
    construction: str
    source: str  # of the wire data
    other_names: tuple[str, ...]


@cache
def entries() -> tuple[Entry, ...]:
    data = tomllib.loads(files("resources").joinpath("conductors.toml").read_text("utf-8"))
    wires = {name: _Wire(*figures) for name, figures in data["wires"].items()}
    found = []
    for layout in ("crossarm", "trench"):
        places = np.array([complex(*place) for place in data[layout]["positions"]])
        for row in data[layout]["conductors"]:
            name, phase, neutral = row["wire"], wires[row["wire"]], wires[row["neutral"]]
            if layout == "crossarm":
                z, b = _overhead(places, phase, neutral)
                construction = f"Overhead on a crossarm, {row['neutral']} neutral"
            else:
                z, b = _cable(places, phase, neutral, row["strands"], row["outside_in"])
                name += " cable"
                construction = f"Underground, {row['strands']} × {row['neutral']} neutral strands"
            matrices = _matrix(z.real), _matrix(z.imag), _matrix(b * 1e6)
            conductor = Conductor(name, *matrices, float(row["amps"]) if "amps" in row else None)
            source = data["sources"][row["source"]]
            found.append(Entry(conductor, construction, source, tuple(row.get("also", ()))))
    return tuple(found)


def find(name: str) -> Conductor | None:
    """The conductor that a name such as "ACSR 1/0", "2ACSR" or "Raven" stands for."""
    for entry in entries():
        if _words(name) in map(_words, (entry.conductor.name, *entry.other_names)):
            return entry.conductor
    return None


def _words(name: str) -> list[str]:
    words = re.findall(r"[0-9][0-9./]*|[^\W\d_]+", name.casefold())
    return sorted(word for word in words if word not in ("awg", "kcmil", "mcm"))


def _overhead(
    places: NDArray[Any], phase: _Wire, neutral: _Wire
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Series ohms and shunt siemens per km."""
    wires = [phase] * 3 + [neutral]
    apart_ft = abs(places[:, None] - places)
    to_image_ft = abs(places[:, None] - places.conj())
    radii_ft = np.diag([wire.diameter_in / 24 for wire in wires])
    potential = np.log(to_image_ft / (apart_ft + radii_ft)) / (2 * math.pi * _EPSILON_0_PER_KM)
    return _carson(wires, apart_ft), _OMEGA * np.linalg.inv(_kron(potential))


def _cable(
    places: NDArray[Any], phase: _Wire, strand: _Wire, strands: int, outside_in: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    ring_ft = (outside_in - strand.diameter_in) / 24
    ring_gmr_ft = (strand.gmr_ft * strands * ring_ft ** (strands - 1)) ** (1 / strands)
    ring = _Wire(strand.ohm_per_mile / strands, ring_gmr_ft, 0.0)
    apart_ft = abs(places[:, None] - places)
    to_ring_ft = apart_ft + ring_ft * np.eye(3)
    all_apart_ft = np.block([[apart_ft, to_ring_ft], [to_ring_ft, apart_ft]])
    depth = math.log(24 * ring_ft / phase.diameter_in)
    depth -= math.log(strands * strand.diameter_in / (24 * ring_ft)) / strands
    farad_per_km = 2 * math.pi * _EPSILON_0_PER_KM * INSULATION_PERMITTIVITY / depth
    return _carson([phase] * 3 + [ring] * 3, all_apart_ft), _OMEGA * farad_per_km * np.eye(3)


def _carson(wires: list[_Wire], apart_ft: NDArray[Any]) -> NDArray[Any]:
    own_ohm = np.diag([wire.ohm_per_mile / _KM_PER_MILE for wire in wires])
    spacing_ft = apart_ft + np.diag([wire.gmr_ft for wire in wires])
    earth = 1 / 8 + 1j * np.log(_EARTH_RETURN_FT / spacing_ft) / (2 * math.pi)
    return _kron(own_ohm + _OMEGA * _MU_0_PER_KM * earth)


def _kron(full: NDArray[Any]) -> NDArray[Any]:
    """Eliminates the grounded wires, which follow the three phases."""
    reduced: NDArray[Any] = full[:3, :3] - full[:3, 3:] @ np.linalg.solve(
        full[3:, 3:], full[3:, :3]
    )
    return reduced


def _matrix(values: NDArray[Any]) -> Matrix:
    rows = ((values + values.T) / 2).round(5).tolist()
    a, b, c = ((row[0], row[1], row[2]) for row in rows)
    return a, b, c
