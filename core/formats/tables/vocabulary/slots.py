"""How the fields of a record spread over the columns of a sheet."""

from dataclasses import dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from core.model import PHASES, Matrix, Triple, fields_of

FORMAT = "Rephase workbook"
VERSION = 3
TITLES = {
    "feeder": "Feeder",
    "section": "Sections",
    "load": "Loads",
    "conductor": "Conductors",
    "bus": "Buses",
    "capacitor": "Capacitors",
    "regulator": "Regulators",
    "period": "Periods",
    "project": "Project",
}
UPPER = ("AA", "AB", "AC", "BB", "BC", "CC")
LOWER = ("BA", "CA", "CB")  # written only where a matrix is not exactly symmetric
# Records that can outgrow a cell. They go on in more columns: "Bends", "Bends @ 2" and so on.
LONG_RECORDS = ("bends", "link")

_SHAPES: dict[Any, str] = {
    str: "text",
    bool: "flag",
    int: "whole",
    float: "number",
    Triple: "triple",
    tuple[Triple, ...]: "series",  # a triple for each load period
    Matrix: "matrix",
}


@dataclass(frozen=True)
class Slot:
    field: str
    label: str
    unit: str
    shape: str  # one of _SHAPES, or "record" for what is kept as JSON in one cell
    type: Any
    default: Any
    optional: bool
    help: str
    choices: tuple[str, ...]

    @property
    def is_bookkeeping(self) -> bool:
        return self.field in LONG_RECORDS

    @property
    def parts(self) -> tuple[str, ...]:
        if self.shape == "matrix":
            return UPPER + LOWER
        return tuple(PHASES) if self.shape in ("triple", "series") else ("",)

    def heading(self, part: str = "", period: str = "") -> str:
        words = [self.label]
        if part:
            words.append(part)
        if self.unit:
            words.append(f"({self.unit})")
        if period:
            words.append(f"@ {period}")
        return " ".join(words)


@cache
def slots_of(record: type) -> dict[str, Slot]:
    """Of a Feeder, only its own few values: its source and elements have slots of their own."""
    slots = {}
    for name, field in fields_of(record).items():
        options = get_args(field.type) if get_origin(field.type) in (Union, UnionType) else ()
        shape = _SHAPES.get(options[0] if options else field.type, "record")
        optional, about = NoneType in options, field.about
        if about is None and not optional:
            continue
        label, unit = (about.label, about.unit) if about else (name.capitalize(), "")
        advice = about.help if about else "Kept for Rephase: leave it as it is"
        choices = about.choices if about else ()
        slots[name] = Slot(
            name, label, unit, shape, field.type, field.default, optional, advice, choices
        )
    return slots
