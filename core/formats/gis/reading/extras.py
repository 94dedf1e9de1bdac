"""The "rephase" attribute, which holds what an exported feature has no other attribute for."""

import json
from dataclasses import dataclass, field
from typing import Any

from core.formats.gis.reading.attributes import Attributes
from core.formats.records import ShapeError, reader_for
from core.model import Feeder, InputError


@dataclass(frozen=True)
class FeederExtras:
    """On the source point, since a GIS that saves the layer again keeps only its features."""

    name: str = ""
    feeder: Feeder = field(default_factory=Feeder)  # all that is not on the map
    unplaced: tuple[str, ...] = ()  # buses with no coordinates, which were drawn anyway


def extras_of[T](layer: Attributes, record: type[T]) -> list[T | None]:
    """For each feature that has the attribute, a record with those values and else the defaults."""
    found: list[T | None] = [None] * len(layer.features)
    for key in layer.fields("rephase"):
        for row, feature in enumerate(layer.features):
            value: Any = feature.values.get(key)
            if value is None or value == "":
                continue
            try:
                plain = json.loads(value) if isinstance(value, str) else value
                found[row] = reader_for(record)({"name": "", **plain})  # type: ignore[arg-type]
            except ShapeError, ValueError, TypeError, RecursionError:
                raise InputError(
                    f'{layer.place(row)}: its "{key}" attribute is damaged, cut short or from a '
                    f"newer Rephase. Leave it out to read the rest (--column {key}=ignore)"
                ) from None
    return found
