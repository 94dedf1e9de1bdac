"""Turns a meter's series, as the file has it, into mean power or volts in even steps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.flow.results import Bools, Floats
from core.formats.meters.channels import Channel, ReadingLog
from core.formats.meters.headings import Unit
from core.formats.meters.stamps import DAY_S
from core.meters.readings import Values, time_text
from core.model import InputError

USUAL_STEPS_S = 60 * np.array(
    [1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440]
)
# A stamp so far from all the others is a clock that was reset.
STRAY_S = 400 * DAY_S
# Volts outside this share of the meter's usual are an outage or a fault.
VOLTS_BAND = 0.75, 1.25
# A reading this many times the meter's high ones, and above the floor, is not a load.
SPIKE, SPIKE_FLOOR = 50.0, 500.0
ERROR_CODES = (999, 9999, 99999, 999999, 32767, 32768, 65535)
# A change of clock repeats an hour a year; more repeats are two series under one name.
MOST_REPEATS = 0.1
FEW = 8
Slots = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Series:
    meter: str
    unit: Unit
    step_s: int
    first_slot: int  # its first interval ends at this many steps since 1970
    values: Values


def cleaned(
    channels: list[Channel], stamps_start: bool, place: str, found: ReadingLog
) -> list[Series]:
    """`channels` share a unit and a file, and so are all registers or none."""
    registers = channels[0].unit.energy and _are_registers(channels)
    if registers:
        found.note(f"{place}: the energy is a running total, so its changes were used.")
    done = []
    for channel in channels:
        series = _Cleaner(channel, place, found).series(registers, stamps_start)
        if series is not None:
            done.append(series)
    return done


def _in_order(channel: Channel) -> tuple[Floats, Floats]:
    known = np.isfinite(channel.values) & np.isfinite(channel.seconds)
    seconds, values = channel.seconds[known], channel.values[known].astype(float)
    if (np.diff(seconds) <= 0).any():
        order = np.lexsort((values, seconds))
        seconds, values = seconds[order], values[order]
    return seconds, values


def _are_registers(channels: list[Channel]) -> bool:
    votes = []
    for channel in channels[:: max(1, len(channels) // 50)]:
        _, values = _in_order(channel)
        values = values[values != 0]
        changes = np.diff(values)
        rises, falls = changes[changes > 0], changes[changes < 0]
        if len(rises) >= 2:
            far_above = np.median(values) > 200 * np.abs(changes[changes != 0]).mean()
            high = len(rises) >= 12 or values[0] > 10 * np.median(rises)
            resets = int((falls < -10 * np.median(rises)).sum())
            only_rises = len(falls) - min(resets, 1) <= len(rises) // 12
            # Behind solar panels a register runs backwards at times, but ends far from its start.
            drifts = abs(changes.sum()) > 0.2 * np.abs(changes).sum() and len(changes) > 48
            votes.append((only_rises and high) or (far_above and drifts))
    return bool(sum(votes) > len(votes) / 2)


class _Cleaner:
    def __init__(self, channel: Channel, place: str, found: ReadingLog) -> None:
        self._channel, self._place, self._found = channel, place, found
        self.seconds, self.values = _in_order(channel)

    def series(self, register: bool, stamps_start: bool) -> Series | None:
        unit = self._channel.unit
        if len(self.seconds) > 2:
            self._reject_strays()
        # A few readings may all have gaps between them, so the rows with no number count too.
        stamps = self.seconds if len(self.seconds) >= FEW else np.unique(self._channel.seconds)
        step_s = _step_s(stamps)
        if not step_s:
            self._reject(np.ones(len(self.seconds), bool), "a meter's only reading")
            return None
        if register:
            self._take_changes(step_s)
        self.values *= unit.scale * (3600 / step_s if unit.energy else 1)
        if unit.quantity == "volts":
            self._reject_outages()
        else:
            self._reject_spikes()
        if not len(self.values):
            return None
        slots = _slots(self.seconds, step_s) + (1 if stamps_start and not register else 0)
        self._check_repeats(slots)
        counts = np.bincount(slots - slots[0])
        with np.errstate(invalid="ignore"):
            means = np.bincount(slots - slots[0], self.values) / counts
        return Series(self._channel.meter, unit, step_s, int(slots[0]), means.astype(np.float32))

    def _reject(self, bad: Bools, cause: str) -> None:
        if bad.any():
            when = time_text(np.datetime64(round(self.seconds[bad.argmax()]), "s"))
            first = f"{self._place}, {self._channel.meter} at {when}"
            self._found.reject(cause, int(bad.sum()), first)
            self.seconds, self.values = self.seconds[~bad], self.values[~bad]

    def _reject_strays(self) -> None:
        run = np.concatenate([[0], np.cumsum(np.diff(self.seconds) > STRAY_S)])
        self._reject(run != np.bincount(run).argmax(), "dated far from all the others")

    def _take_changes(self, step_s: int) -> None:
        counting = np.maximum.accumulate(self.values) > 0
        self._reject((self.values == 0) & counting & (self.values[-1] != 0), "zero on a register")
        if len(self.values) < 2:
            self.seconds, self.values = self.seconds[:0], self.values[:0]
            return
        steps, changes = np.diff(_slots(self.seconds, step_s)), np.diff(self.values)
        kept = (steps == 1) | ((steps == 0) & (changes != 0))
        self.seconds, self.values = self.seconds[1:][kept], changes[kept]
        falls = self.values < 0
        if falls.any():
            rare = falls.sum() <= max(1, 0.005 * len(falls))
            limit = 0 if rare else 5 * np.percentile(np.abs(self.values), 95)
            self._reject(self.values < -limit, "a register's reset, or a new meter")

    def _reject_outages(self) -> None:
        live = self.values[self.values > 0]
        usual = np.median(live) if len(live) else np.inf
        low, high = (share * usual for share in VOLTS_BAND)
        self._reject((self.values < low) | (self.values > high), "volts of an outage or a fault")

    def _reject_spikes(self) -> None:
        size = np.abs(self.values)
        if not len(size) or size.max() < min(SPIKE_FLOOR, *ERROR_CODES):
            return
        is_code = np.isin(size, ERROR_CODES)
        high = np.percentile(size[~is_code], 99, method="lower") if not is_code.all() else 0
        bad = (size > max(SPIKE * high, SPIKE_FLOOR)) | (is_code & (size > 3 * high))
        self._reject(bad, "far too large for the meter")

    def _check_repeats(self, slots: Slots) -> None:
        repeats = np.flatnonzero((np.diff(slots) == 0) & (np.diff(self.values) != 0))
        if not len(repeats) or self._channel.unit.quantity == "volts":
            return
        same_stamp = repeats[np.diff(self.seconds)[repeats] == 0]
        if len(same_stamp) > max(4, MOST_REPEATS * len(slots)):
            when = time_text(np.datetime64(round(self.seconds[same_stamp[0]]), "s"))
            raise InputError(
                f"{self._place}: {self._channel.meter} has two different readings for {when}, and "
                "for many other times. Give each meter, phase or direction a name of its own, and "
                "check that the stamps hold the time of day"
            )
        self._found.note(
            f"{self._place}: readings for one time, as when the clocks go back, were averaged."
        )


def _step_s(seconds: Floats) -> int:
    gaps = np.diff(seconds)
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return 0
    # Low in the order, since missing readings make longer gaps but never shorter ones.
    usual = np.partition(gaps, len(gaps) // 4)[len(gaps) // 4]
    nearest = USUAL_STEPS_S[np.abs(np.log(USUAL_STEPS_S / usual)).argmin()]
    return int(nearest) if abs(nearest - usual) < 0.15 * nearest else max(1, round(usual))


def _slots(seconds: Floats, step_s: int) -> Slots:
    """The nearest whole steps, allowing for stamps that all lie beside them, as at 00:59."""
    steps = seconds / step_s
    turns = 2 * np.pi * steps[:: max(1, len(steps) // 100)]
    beside = np.arctan2(np.sin(turns).sum(), np.cos(turns).sum()) / (2 * np.pi)
    if beside > 0.45:  # stamps at the half hour must all go the same way
        beside -= 1
    slots: Slots = np.rint(steps - beside).astype(np.int64)
    return slots
