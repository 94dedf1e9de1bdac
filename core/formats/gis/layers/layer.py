"""A layer: features of one kind of geometry, each with its attributes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.formats import bounds
from core.model import InputError

Points = NDArray[np.float64]  # [point, x or y]

LINE, POINT, OTHER = "line", "point", "other"
MAX_FEATURES = 2 * bounds.MAX_BUSES
MAX_VERTICES = 10_000_000
MAX_FIELDS = 1000
# Beyond any map. Some programs write -1e38 for a place that is not known.
FURTHEST = 1e9


@dataclass(slots=True)
class Feature:
    number: int  # in its file, counted from 1
    values: dict[str, Any]
    parts: list[range]  # rows of the layer's points; none where it has no place


@dataclass(eq=False)
class Layer:
    name: str
    file: str
    geometry: str  # LINE, POINT or OTHER
    features: list[Feature]
    points: Points
    crs: str = ""  # as the file gives it: a code, or well-known text

    def place(self, feature: Feature) -> str:
        return f"{self.file}, feature {feature.number}"

    def filled_fields(self) -> list[str]:
        """The fields that have a value in any feature, in the file's order."""
        filled: dict[str, None] = {}
        for feature in self.features:
            values = feature.values
            if not values.keys() <= filled.keys():
                filled.update((k, None) for k, v in values.items() if v is not None and v != "")
        bounds.require_within(self.file, len(filled), MAX_FIELDS, "fields")
        return list(filled)


@dataclass
class LayerBuilder:
    """Sorts the features of one file into a layer for each kind of geometry."""

    name: str
    file: str
    features: dict[str, list[Feature]] = field(default_factory=dict)
    coordinates: list[float] = field(default_factory=list)

    def add(
        self, number: int, geometry: str, values: dict[str, Any], parts: Iterable[Sequence[Any]]
    ) -> None:
        rows = []
        for part in parts:
            first = len(self.coordinates) // 2
            for position in part:
                self.coordinates += self._checked(position, number)
            if part:
                rows.append(range(first, first + len(part)))
        bounds.require_within(self.file, len(self.coordinates) // 2, MAX_VERTICES, "vertices")
        self.features.setdefault(geometry, []).append(Feature(number, values, rows))

    def _checked(self, position: Any, number: int) -> tuple[float, float]:
        try:
            x, y = position[0], position[1]
            if not isinstance(position, str) and bool not in (type(x), type(y)):
                x, y = float(x), float(y)
                if abs(x) < FURTHEST and abs(y) < FURTHEST:
                    return x, y
        except TypeError, ValueError, LookupError, OverflowError:
            pass
        shown = str(position)[:60]
        raise InputError(f"{self.file}, feature {number}: {shown} is not a place on a map")

    def layers(self, crs: str) -> list[Layer]:
        points = np.array(self.coordinates, float).reshape(-1, 2)
        # A feature with no geometry belongs with the rest, where they are all of one kind.
        placeless = self.features.pop("", [])
        if placeless:
            only = next(iter(self.features)) if len(self.features) == 1 else POINT
            self.features.setdefault(only, []).extend(placeless)
        return [
            Layer(self.name, self.file, geometry, features, points, crs)
            for geometry, features in self.features.items()
        ]
