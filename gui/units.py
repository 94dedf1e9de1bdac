"""Shows stored metric values in metric or imperial units, and reads numbers as people type them."""

import math
import re

from PySide6.QtCore import QLocale

from core.model import Unparsed

M_PER_FT = 0.3048
KM_PER_MILE = 1.609344
# Stored unit -> its imperial twin, and how much of the stored unit one of those is.
_IMPERIAL = {
    "m": ("ft", M_PER_FT),
    "km": ("mi", KM_PER_MILE),
    "Ω/km": ("Ω/mi", 1 / KM_PER_MILE),
    "µS/km": ("µS/mi", 1 / KM_PER_MILE),
}
# Enough for any figure that was typed, few enough to hide the rounding of a conversion.
FULL_DIGITS = 12

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(([,. '])[0-9]{3})(\2[0-9]{3})*")
_LOOKALIKES = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "’": "'"})


def shown_unit(unit: str, imperial: bool) -> str:
    return _IMPERIAL[unit][0] if imperial and unit in _IMPERIAL else unit


def to_shown(value: float, unit: str, imperial: bool) -> float:
    """`value` is in the stored `unit`. NumPy arrays convert too."""
    return value / _IMPERIAL[unit][1] if imperial and unit in _IMPERIAL else value


def to_stored(shown: float, unit: str, imperial: bool) -> float:
    return shown * _IMPERIAL[unit][1] if imperial and unit in _IMPERIAL else shown


def with_unit(value: float | None, unit: str, imperial: bool = False, decimals: int = 1) -> str:
    """A figure to read, such as "1,850.0 ft"."""
    if value is None or math.isnan(value):
        return "not available"
    number = QLocale().toString(float(to_shown(value, unit, imperial)), "f", decimals)
    return f"{number} {shown_unit(unit, imperial)}".rstrip()


def number_text(
    value: float | None, unit: str = "", imperial: bool = False, digits: int = FULL_DIGITS
) -> str:
    """A number to edit or copy: the locale's decimal mark, no grouping and no unit."""
    if value is None:
        return ""
    if isinstance(value, Unparsed):
        return value.text
    shown = to_shown(value, unit, imperial) + 0.0  # adding zero drops the sign of -0
    text = f"{shown:.0f}" if 10**digits <= abs(shown) < 1e15 else f"{shown:.{digits}g}"
    return text.replace(".", QLocale().decimalPoint())


def read_number(text: str, unit: str = "", imperial: bool = False) -> float:
    """The stored value for typed text, or `Unparsed` where it is not clearly one number.

    The locale's decimal mark always counts as one. The other mark is grouping where it stands
    before groups of exactly three digits, and a decimal mark otherwise.
    """
    bare = text.translate(_LOOKALIKES).strip()
    if (label := shown_unit(unit, imperial)) and bare.casefold().endswith(label.casefold()):
        bare = bare[: -len(label)].rstrip()
    mark = "," if QLocale().decimalPoint() == "," else "."
    whole, _, fraction = bare.partition(mark)
    if grouped := _GROUPED.fullmatch(whole):
        bare = whole.replace(grouped[2], "") + "." + fraction
    bare = bare.replace(",", ".")
    if not _PLAIN.fullmatch(bare) or not math.isfinite(float(bare)):
        return Unparsed(text)
    return to_stored(float(bare), unit, imperial)
