"""Adds and removes load periods, with all that holds a value for each."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

from core.model import ZERO, Capacitor, Feeder, InputError, Period, Triple
from core.project import Project

Readings = tuple[Triple, ...]  # a section's measured amps in each period


def add_period(feeder: Feeder, name: str = "", like: int = -1, at: int | None = None) -> Feeder:
    """Adds one, last or in row `at`. Its loads and schedules start as those of period `like`."""
    size = len(feeder.periods)
    place = size if at is None else at

    def grown[T](values: tuple[T, ...], blank: T) -> tuple[T, ...]:
        values = padded(values, size, blank)
        return (*values[:place], values[like] if values else blank, *values[place:])

    taken = {period.name for period in feeder.periods}
    name = name or next(free for n in count(size + 1) if (free := f"Period {n}") not in taken)
    period = Period(name, source_scale=feeder.periods[like].source_scale if size else 1.0)
    periods = (*feeder.periods[:place], period, *feeder.periods[place:])

    def unmeasured(amps: Readings) -> Readings:
        amps = padded(amps, size, ZERO)
        return (*amps[:place], ZERO, *amps[place:])

    return _with_readings(_with_each(replace(feeder, periods=periods), grown), unmeasured)


def remove_period(feeder: Feeder, row: int) -> Feeder:
    if len(feeder.periods) < 2:
        raise InputError("A feeder needs at least one load period")

    def cut[T](values: tuple[T, ...], _blank: object = None) -> tuple[T, ...]:
        return values[:row] + values[row + 1 :]

    return _with_readings(_with_each(replace(feeder, periods=cut(feeder.periods)), cut), cut)


def with_changed_periods(project: Project, feeder: Feeder) -> Project:
    """The project with this feeder, and with no period for the work where that one is gone."""
    settings = project.settings
    if settings.work_period not in ("", *(period.name for period in feeder.periods)):
        settings = replace(settings, work_period="")
    return replace(project, feeder=feeder, settings=settings)


def amps_or_none(amps: Readings) -> Readings | None:
    """A section's measured amps as they are stored: None where no period has any."""
    return amps if any(map(any, amps)) else None


def padded[T](values: tuple[T, ...], periods: int, blank: T) -> tuple[T, ...]:
    """One value for each period, even where a file edited by hand gave too few or too many."""
    return (values + (blank,) * periods)[:periods]


def _with_each(feeder: Feeder, change: Callable[[Any, Any], Any]) -> Feeder:
    """`change` gets each series of values by period, and what stands in for a missing one."""

    def scheduled(bank: Capacitor) -> Capacitor:
        if bank.on_in_periods is None:
            return bank
        return replace(bank, on_in_periods=change(bank.on_in_periods, bank.on))

    loads = (replace(x, kw=change(x.kw, ZERO), kvar=change(x.kvar, ZERO)) for x in feeder.loads)
    return replace(feeder, loads=tuple(loads), capacitors=tuple(map(scheduled, feeder.capacitors)))


def _with_readings(feeder: Feeder, change: Callable[[Readings], Readings]) -> Feeder:
    sections = (
        replace(s, measured_amps=amps_or_none(change(s.measured_amps))) if s.measured_amps else s
        for s in feeder.sections
    )
    return replace(feeder, sections=tuple(sections))
