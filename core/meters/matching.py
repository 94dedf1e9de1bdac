"""Ties meters to the feeder's loads, and adds up the meters of each."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.flow.results import Floats
from core.meters import clocks
from core.meters.demand import kw_shares
from core.meters.readings import Readings, Values, time_text
from core.model import Feeder, InputError
from core.text import counted, some

# A meter that starts within so long of another's end, on the same load, has replaced it.
REPLACED_WITHIN_H = 14 * 24
# Time zones differ by no more.
MOST_HEAD_LAG_H = 14
GAPS_WORTH_NAMING = 0.2
# Less than this is scaled to a year only with a word of caution.
MOST_OF_A_YEAR_DAYS = 330


@dataclass(frozen=True, eq=False)
class Metered:
    """Readings by the load's row in the feeder, each [interval]."""

    readings: Readings
    load_of: dict[str, int]  # of each meter that was matched
    kw: dict[int, Values]  # NaN where all of the load's meters are missing
    kvar: dict[int, Values]
    volts: dict[int, Values]  # as a share of the meter's usual voltage
    head: dict[str, Values]  # on the meters' clock
    notes: tuple[str, ...]

    @property
    def has_power(self) -> bool:
        return bool(self.kw) or "kw" in self.head or "amps" in self.head

    @property
    def unmatched(self) -> list[str]:
        return [meter for meter in self.readings.meters if meter not in self.load_of]


def matched(
    readings: Readings,
    feeder: Feeder,
    behind: Mapping[str, Sequence[str]] | None = None,
    former_names: Iterable[tuple[str, str]] = (),
) -> Metered:
    """`behind` holds the model's names for the loads behind each folded one, in lower case."""
    rows = {load.name: row for row, load in enumerate(feeder.loads)}
    known = rows | {first: rows[now] for first, now in former_names if now in rows}
    lower = {name.lower(): row for name, row in known.items()}
    inner = {lower[name]: names for name, names in (behind or {}).items() if name in lower}
    names = _Names({each: row for row, own in inner.items() for each in own} | known)
    served_by = {_loose(meter): load for meter, load in readings.served_by.items()}
    load_of = {}
    for meter in readings.meters:
        listed = readings.served_by.get(meter) or served_by.get(_loose(meter))
        if (row := names.row_of(listed or meter)) is not None:
            load_of[meter] = row
    if readings.meters and not load_of:
        raise InputError(
            f"No meter has the name of a load. The meters are {some(readings.meters)}; the loads "
            f"are {some(list(rows))}. Add a table with the columns meter and transformer"
        )

    notes: list[str] = []
    kw, kvar = (_summed(each, load_of, readings.step_h) for each in (readings.kw, readings.kvar))
    notes += _make_up_for_unmetered(feeder, inner, readings, kw, kvar)
    notes += _turn_generation(feeder, kw)
    volts = {
        row: _mean([values / values[np.isfinite(values)].mean() for values in own])
        for row, own in _by_load(readings.volts, load_of).items()
    }
    metered = Metered(readings, load_of, kw, kvar, volts, readings.head, tuple(notes))
    return _with_head_aligned(metered)


class _Names:
    """Finds a name exactly, or else whatever its case, leading zeros and OpenDSS class."""

    def __init__(self, rows: dict[str, int]) -> None:
        self._exact = rows
        self._loose: dict[str, set[int]] = defaultdict(set)
        for name, row in rows.items():
            self._loose[_loose(name)].add(row)

    def row_of(self, name: str) -> int | None:
        if name in self._exact:
            return self._exact[name]
        rows = self._loose.get(_loose(name), ())
        return next(iter(rows)) if len(rows) == 1 else None


def _loose(name: str) -> str:
    kind, _, rest = name.casefold().partition(".")
    if rest and kind in ("load", "transformer", "generator", "pvsystem"):
        return rest.lstrip("0")
    return name.casefold().lstrip("0")


def _by_load(series: dict[str, Values], load_of: dict[str, int]) -> dict[int, list[Values]]:
    grouped = defaultdict(list)
    for meter, values in series.items():
        if meter in load_of and np.isfinite(values).any():
            grouped[load_of[meter]].append(values)
    return grouped


def _summed(series: dict[str, Values], load_of: dict[str, int], step_h: float) -> dict[int, Values]:
    """While one of a load's meters is missing, it is taken to draw its mean."""
    sums = {}
    for row, own in _by_load(series, load_of).items():
        if len(own) == 1:
            sums[row] = own[0]
            continue
        values = np.array(_chained(own, round(REPLACED_WITHIN_H / step_h)))
        missing = np.isnan(values)
        total = np.where(missing, np.nanmean(values, axis=1, keepdims=True), values).sum(axis=0)
        total[missing.all(axis=0)] = np.nan
        sums[row] = total
    return sums


def _chained(series: list[Values], within: int) -> list[Values]:
    """Joins each meter to the one that it replaced, so that the two are not added up."""
    lives = [np.flatnonzero(np.isfinite(values))[[0, -1]].tolist() for values in series]
    chains: list[Values] = []
    ends: list[int] = []
    for (start, end), values in sorted(zip(lives, series, strict=True), key=lambda pair: pair[0]):
        # Both may report the interval in which they were changed.
        before = [k for k, last in enumerate(ends) if 0 <= start - last <= within and start < end]
        if before:
            k = max(before, key=ends.__getitem__)
            chains[k], ends[k] = np.where(np.isnan(chains[k]), values, chains[k]), end
        else:
            chains.append(values)
            ends.append(end)
    return chains


def _mean(series: list[Values]) -> Values:
    if len(series) == 1:
        return series[0]
    rows = np.stack(series)
    with np.errstate(invalid="ignore"):
        mean: Values = np.nansum(rows, axis=0) / np.isfinite(rows).sum(axis=0, dtype=np.float32)
    return mean


def _make_up_for_unmetered(
    feeder: Feeder,
    inner: dict[int, Sequence[str]],
    readings: Readings,
    kw: dict[int, Values],
    kvar: dict[int, Values],
) -> list[str]:
    """Scales up a folded transformer that has readings for only some of the model's loads."""
    read = {_loose(readings.served_by.get(meter, meter)) for meter in readings.kw}
    scaled = []
    for row, names in inner.items():
        count = sum(_loose(name) in read for name in names)
        if row in kw and 0 < count < len(names) and not feeder.loads[row].back_feed:
            scaled.append(feeder.loads[row].name)
            for series in (kw, kvar):
                if row in series:
                    series[row] = series[row] * np.float32(len(names) / count)
    if not scaled:
        return []
    return [f"Only some customers of {some(scaled)} have readings; the others are taken as alike."]


def _turn_generation(feeder: Feeder, kw: dict[int, Values]) -> list[str]:
    """A generator's own meter counts its output as positive."""
    turned = []
    for row, values in kw.items():
        model_kw = feeder.loads[row].kw
        only_generates = min(map(min, model_kw)) < 0 and max(map(max, model_kw)) <= 0
        if only_generates and np.nanmin(values) > -0.02 * np.nanmax(values):
            kw[row] = -values
            turned.append(feeder.loads[row].name)
    return [f"The readings of {some(turned)} were taken as generation."] if turned else []


def total_of(series: Iterable[Values], count: int) -> Floats:
    """With each one's mean in its gaps; NaN where most are missing."""
    total, read = np.zeros((2, count))
    for values in series:
        known = np.isfinite(values)
        total += np.where(known, values, values[known].mean())
        read += known
    return np.where(read > 0.5 * read.max(initial=0), total, np.nan)


def _with_head_aligned(metered: Metered) -> Metered:
    """A historian's clock is often in another zone than the meters', or stamps the other end."""
    head, readings = metered.head, metered.readings
    count = len(readings.times)
    if metered.kw and (power := head.keys() & {"kw", "amps"}):
        ours, theirs = total_of(metered.kw.values(), count), head[max(power)].sum(axis=0)
    elif metered.volts and "volts" in head:
        ours, theirs = total_of(metered.volts.values(), count), head["volts"].sum(axis=0)
    else:
        return metered
    both = int((np.isfinite(ours) & np.isfinite(theirs)).sum())
    most = min(round(MOST_HEAD_LAG_H / readings.step_h), count // 4)
    ours_changes = clocks.changes_of(np.where(np.isfinite(theirs), ours, np.nan).astype(np.float32))
    lag = int(
        clocks.best_lags(clocks.correlations(clocks.changes_of(theirs), ours_changes, most), both)
    )
    if not lag:
        return metered
    hours = f"{abs(lag) * readings.step_h:g} h {'later' if lag > 0 else 'earlier'}"
    note = f"The head's readings are stamped {hours} than the meters', and were moved to match."
    moved = {quantity: clocks.shifted(values, lag) for quantity, values in head.items()}
    return replace(metered, head=moved, notes=(*metered.notes, note))


def at_head_by_phase(metered: Metered, feeder: Feeder) -> tuple[str, Floats] | None:
    """A title and values [phase, interval]: the head's readings, or else the meters' sums."""
    for quantity, unit in (("kw", "kW"), ("amps", "amps"), ("volts", "volts")):
        wanted = quantity != "volts" or not metered.kw
        if wanted and quantity in metered.head and np.isfinite(metered.head[quantity]).any():
            return f"At the head, {unit}", metered.head[quantity].astype(float)
    if not metered.kw:
        return None
    count, shares = len(metered.readings.times), kw_shares(feeder)
    by_phase = np.zeros((3, count))
    for row, values in metered.kw.items():
        by_phase += shares[:, row, None] * np.where(np.isnan(values), np.nanmean(values), values)
    by_phase[:, np.isnan(total_of(metered.kw.values(), count))] = np.nan
    return "The meters added up by their phases on record, kW", by_phase


def gap_share(values: Values) -> float:
    return float(np.isnan(values).mean())


def report_of(metered: Metered, feeder: Feeder) -> list[str]:
    """What was read, matched, missing and rejected, in sentences."""
    readings = metered.readings
    minutes = 60 * readings.step_h
    lines = [
        f"{counted(len(readings.times), 'interval')} of {minutes:g} minutes, from "
        f"{time_text(readings.times[0])} to {time_text(readings.times[-1])}."
    ]
    if readings.meters:
        loads = len(set(metered.load_of.values()))
        lines.append(
            f"{len(metered.load_of):,} of {counted(len(readings.meters), 'meter')} matched, to "
            f"{loads:,} of {counted(len(feeder.loads), 'load')}."
        )
    if metered.unmatched:
        lines.append(f"No load was found for {some(metered.unmatched)}.")
    without = [x.name for row, x in enumerate(feeder.loads) if row not in metered.kw and x.phases]
    if metered.kw and without:
        lines.append(f"With no kW readings, and keeping their share of the load: {some(without)}.")
    for name, series in (("kW", metered.kw), ("kvar", metered.kvar), ("voltage", metered.volts)):
        if series:
            lines += _gaps(name, {feeder.loads[row].name: each for row, each in series.items()})
    for quantity, values in metered.head.items():
        hours = np.isfinite(values).all(axis=0).sum() * readings.step_h
        name = {"kw": "kW"}.get(quantity, quantity)
        lines.append(f"The head's {name}: all three phases for {hours:,.0f} hours.")
    power = [metered.head[quantity][0] for quantity in metered.head.keys() & {"kw", "amps"}]
    power.append(total_of(metered.kw.values(), len(readings.times)))
    days = np.isfinite(power).any(axis=0).sum() * readings.step_h / 24
    if 0 < days < MOST_OF_A_YEAR_DAYS:
        lines.append(f"Yearly figures are scaled up from the {days:.3g} days that were read.")
    rejected = [f"{rejection}." for rejection in readings.rejected]
    return [*lines, *rejected, *readings.notes, *metered.notes]


def _gaps(quantity: str, series: dict[str, Values]) -> list[str]:
    """Within the time that this quantity was read at all."""
    read = np.zeros(len(next(iter(series.values()))), bool)
    for values in series.values():
        read |= np.isfinite(values)
    first, last = np.flatnonzero(read)[[0, -1]]
    shares = {name: gap_share(values[first : last + 1]) for name, values in series.items()}
    mean = sum(shares.values()) / len(shares)
    if not mean:
        return []
    worst = sorted((n for n in shares if shares[n] > GAPS_WORTH_NAMING), key=lambda n: -shares[n])
    most = f", most at {some(worst)}" if worst else ""
    amount = f"{100 * mean:.1f} %" if mean >= 0.001 else "Under 0.1 %"
    return [f"{amount} of the {quantity} readings are missing{most}."]
