"""One column for each single value of an element: how it is shown, read and set."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from core.editing.cells.display import Display
from core.editing.periods import amps_or_none, padded
from core.model import (
    PHASES,
    ZERO,
    About,
    Feeder,
    InputError,
    Unparsed,
    natural_key,
)
from core.model.fields import ZERO_MATRIX
from core.model.validation import LARGEST_VALUE, value_fault
from core.text.typed import FULL_DIGITS, shown_unit

CELL_DIGITS = 6
_YES = {"yes", "y", "true", "1", "x", "on", "wahr", "vrai", "verdadero", "ja", "oui", "sí", "si"}
_NO = {"no", "n", "false", "0", "", "off", "falsch", "faux", "falso", "nein", "non"}
_CHOICE_ALIASES = {"y": "wye", "star": "wye", "d": "delta", "δ": "delta"}


@dataclass(frozen=True, eq=False)
class FieldColumn:
    field: str
    about: About
    holds: type  # str, bool, int or float
    part: tuple[int, ...] = ()  # its place in a triple or a matrix
    by_period: bool = False
    optional: bool = False
    default: Any = None  # of the whole field
    rare: bool = False  # hidden until asked for, or until it holds a value
    # Which elements it means anything for. None: all.
    applies: Callable[[Any], object] | None = None
    # The elements for which the inspector shows it at once, although it is rare.
    offered: Callable[[Any], object] | None = None
    # Set after the other cells of its row, since it acts on their values.
    derived: ClassVar[bool] = False

    @property
    def key(self) -> str:
        return self.field + "".join(map(str, self.part))

    @property
    def stored_in(self) -> tuple[str, ...]:
        """The element's own attributes that it shows."""
        return (self.field,)

    @property
    def is_number(self) -> bool:
        return self.holds in (int, float)

    def suits(self, display: Display) -> bool:
        """False for the columns of the way of stating a load that is not in use."""
        return True

    def in_use(self, element: Any) -> bool:
        return bool(getattr(element, self.field) != self.default)

    @property
    def has_picker(self) -> bool:
        return bool(self.about.choices) or self.field in (
            "conductor",
            "phases",
            "section",
            "moves_with",
        )

    @property
    def label(self) -> str:
        return f"{self.about.label} {''.join(PHASES[i] for i in self.part)}".rstrip()

    def header(self, imperial: bool) -> str:
        return titled(self.label, self.about.unit, imperial)

    def value(self, element: Any, display: Display) -> Any:
        value = getattr(element, self.field)
        if self.by_period and value is not None:
            value = value[display.period] if display.period < len(value) else ZERO
        for i in self.part if value is not None else ():
            value = value[i]
        return value

    def text(self, element: Any, display: Display, digits: int = FULL_DIGITS) -> str:
        value = self.value(element, display)
        if self.is_number:
            return display.number_text(value, self.about.unit, digits)
        return ("yes" if value else "no") if self.holds is bool else str(value)

    def sort_key(self, element: Any, display: Display) -> Any:
        value = self.value(element, display)
        if self.holds is str:
            return natural_key(value)
        return (1, 0) if value is None or value != value or type(value) is Unparsed else (0, value)

    def choices(self, element: Any, feeder: Feeder) -> list[str]:
        """What its picker offers."""
        if self.field == "conductor":
            names = [conductor.name for conductor in feeder.conductors]
        elif self.field == "section":
            names = [s.name for s in feeder.sections if s.kind in ("regulator", "transformer")]
        elif self.field == "moves_with":
            here = [load for load in feeder.loads if element and load.bus == element.bus]
            names = ["", *(x.name for x in here if x is not element and not x.moves_with)]
        else:
            return list(self.about.choices)
        return sorted(names, key=natural_key)

    def fault(self, element: Any, display: Display, causes: dict[str, str]) -> str:
        """Why this cell is marked. `causes` are the element's problems, by field."""
        if own := value_fault(self.value(element, display), self.about):
            return f"{self.label} {own}"
        field = self.stored_in[0]
        if field not in causes or value_fault(getattr(element, field), self.about):
            return ""  # where a value is at fault, only its own cell is marked
        unused = len(self.part) == 1 and not self.value(element, display)
        return "" if unused else causes[field]

    def parse(self, text: str, display: Display) -> Any:
        """Keeps what it can, wrong or not. Raises InputError only where the field cannot."""
        text = text.strip()
        if self.holds is bool:
            if text.casefold() not in _YES | _NO:
                raise InputError(f'"{text}" is neither yes nor no')
            return text.casefold() in _YES
        if self.holds is str:
            return self._choice(text) if self.about.choices else text
        if not text:
            return self._blank()
        number = display.read_number(text, self.about.unit)
        if self.holds is float:
            return number
        return int(number) if number.is_integer() and number < LARGEST_VALUE else Unparsed(text)

    def with_value(self, element: Any, value: Any, display: Display) -> Any:
        if self.part:
            whole = getattr(element, self.field)
            if self.by_period:
                periods = padded(whole or (), display.periods, ZERO)
                triple = put(periods[display.period], self.part[0], 0.0 if value is None else value)
                value = put(periods, display.period, triple)
                value = amps_or_none(value) if self.optional else value
            else:
                value = self._with_part(whole, value)
        return replace(element, **{self.field: value})

    def _with_part(self, whole: Any, value: float | None) -> Any:
        empty: Any = ZERO if len(self.part) == 1 else ZERO_MATRIX
        whole, value = whole or empty, 0.0 if value is None else value
        if len(self.part) == 1:
            whole = put(whole, self.part[0], value)
        else:
            for i, j in (self.part, self.part[::-1]):  # impedance matrices are symmetric
                whole = put(whole, i, put(whole[i], j, value))
        return None if self.optional and whole == empty else whole

    def _blank(self) -> Any:
        default = self.default
        while isinstance(default, tuple):
            default = default[self.part[0] if len(default) == 3 else 0]
        # Nothing, or no change of ratio, is what a blank means; a default of 3000 h is not.
        return default if default in (None, 0, 1) else Unparsed("")

    def _choice(self, text: str) -> str:
        folded = text.casefold()
        for choice in self.about.choices:
            same_phases = choice.isupper() and sorted(choice) == sorted(text.upper())
            if same_phases or choice == _CHOICE_ALIASES.get(folded, folded):
                return choice
        return text or self.default


def titled(label: str, unit: str, imperial: bool) -> str:
    return f"{label} ({shown_unit(unit, imperial)})" if unit else label


def put(values: tuple[Any, ...], i: int, value: Any) -> tuple[Any, ...]:
    return (*values[:i], value, *values[i + 1 :])
