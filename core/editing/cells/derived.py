"""Columns that are worked out from what an element stores, and change that when set."""

import math
from dataclasses import replace
from typing import Any

from core.editing.cells.column import FieldColumn, put
from core.editing.cells.display import Display
from core.editing.elements import load_on_phases, phase_options
from core.editing.periods import padded
from core.model import ZERO, Capacitor, Feeder, InputError, Load, Triple, Unparsed
from core.model.feeder import USUAL_POWER_FACTOR
from core.text.typed import FULL_DIGITS

# For a kVA typed at a load that has nothing to take its power factor from.


class LoadPhases(FieldColumn):
    """A load's values say which phases it is on. Setting this moves them."""

    derived = True

    def choices(self, element: Any, feeder: Feeder) -> list[str]:
        return phase_options(element) if element else []

    def with_value(self, element: Any, value: Any, display: Display) -> Any:
        return load_on_phases(element, value) if value else element


class LoadPower(FieldColumn):
    """kW or kvar, as stored."""

    def suits(self, display: Display) -> bool:
        return not display.in_kva


class _ApparentPower(FieldColumn):
    @property
    def stored_in(self) -> tuple[str, ...]:
        return "kw", "kvar"

    def suits(self, display: Display) -> bool:
        return display.in_kva

    def in_use(self, element: Any) -> bool:
        return True


class LoadKva(_ApparentPower):
    """One leg's kVA, negative for generation. Setting it keeps the power factor."""

    def value(self, element: Any, display: Display) -> Any:
        kw, kvar = _powers(element, display)
        return _kva(kw[self.part[0]], kvar[self.part[0]])

    def with_value(self, element: Any, value: Any, display: Display) -> Any:
        leg, (kw, kvar) = self.part[0], _powers(element, display)
        before = _kva(kw[leg], kvar[leg])
        new_kw: float
        if isinstance(value, Unparsed):
            new_kw, new_kvar = value, kvar[leg]
        elif before and not isinstance(before, Unparsed):
            new_kw, new_kvar = kw[leg] * value / before, kvar[leg] * value / before
        else:
            new_kw, new_kvar = _split(value, _power_factor(kw, kvar) or USUAL_POWER_FACTOR)
        return _with_powers(element, put(kw, leg, new_kw), put(kvar, leg, new_kvar), display)


class LoadPowerFactor(_ApparentPower):
    """Of the whole load, negative where it leads. Setting it keeps each leg's kVA."""

    derived = True

    def value(self, element: Any, display: Display) -> Any:
        return _power_factor(*_powers(element, display))

    def text(self, element: Any, display: Display, digits: int = FULL_DIGITS) -> str:
        return super().text(element, display, digits if digits == FULL_DIGITS else 3)

    def fault(self, element: Any, display: Display, causes: dict[str, str]) -> str:
        return ""

    def with_value(self, element: Any, value: Any, display: Display) -> Any:
        if value is None:
            return element
        if not 0 < abs(value) <= 1:
            raise InputError("A power factor is between 0 and 1, such as 0.95. Negative is leading")
        sizes = list(map(_kva, *_powers(element, display), strict=True))
        if not any(sizes) or any(isinstance(size, Unparsed) for size in sizes):
            raise InputError("Type the load's kVA first, then its power factor")
        kw, kvar = zip(*(_split(size, value) for size in sizes), strict=True)
        return _with_powers(element, kw, kvar, display)


class Scheduled(FieldColumn):
    """Whether a capacitor's schedule has it on in the period on show."""

    def value(self, element: Any, display: Display) -> Any:
        return _schedule(element, display)[display.period]

    def with_value(self, element: Any, value: Any, display: Display) -> Any:
        states = put(_schedule(element, display), display.period, value)
        return replace(element, on_in_periods=states)


class CapacitorControl(FieldColumn):
    """A new schedule starts as the bank was found."""

    def with_value(self, element: Any, value: Any, display: Display) -> Any:
        states = _schedule(element, display) if value == "schedule" else element.on_in_periods
        return replace(element, control=value, on_in_periods=states)


def _schedule(bank: Capacitor, display: Display) -> tuple[bool, ...]:
    return padded(bank.on_in_periods or (), display.periods, bank.on)


def _powers(load: Load, display: Display) -> tuple[Triple, Triple]:
    kw, kvar = (padded(each, display.periods, ZERO) for each in (load.kw, load.kvar))
    return kw[display.period], kvar[display.period]


def _with_powers(load: Load, kw: Any, kvar: Any, display: Display) -> Load:
    return replace(
        load,
        kw=put(padded(load.kw, display.periods, ZERO), display.period, kw),
        kvar=put(padded(load.kvar, display.periods, ZERO), display.period, kvar),
    )


def _kva(kw: float, kvar: float) -> float:
    for part in (kw, kvar):
        if isinstance(part, Unparsed):
            return part
    return math.hypot(kw, kvar) if kw >= 0 else -math.hypot(kw, kvar)


def _power_factor(kw: Triple, kvar: Triple) -> float | None:
    total_kw, total_kvar = sum(kw), sum(kvar)
    kva = math.hypot(total_kw, total_kvar)
    if not kva > 0:  # no load, or no number
        return None
    return -abs(total_kw) / kva if total_kw * total_kvar < 0 else abs(total_kw) / kva


def _split(kva: float, power_factor: float) -> tuple[float, float]:
    """kW and kvar."""
    kvar = kva * math.sqrt(1 - power_factor**2)
    return kva * abs(power_factor), kvar if power_factor > 0 else -kvar
