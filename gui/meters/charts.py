"""Charts of readings: the head's three phases over time, and the evidence on one site's phase."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from core.flow.results import Floats
from core.meters.demand import Times
from core.meters.matching import Metered, at_head_by_phase
from core.meters.phases.identify import Finding
from core.model import PHASES, Feeder
from gui.colours import PHASE_DASHES, muted_colour, phase_colour
from gui.document import Document
from gui.results.plotting import Chart, graphs, pen

# Past so many intervals a line is a solid band, and each day's highest is drawn instead.
MOST_POINTS = 800
MOST_DOTS = 800
MOST_TICKS = 5
_EVIDENCE = {
    "voltage": ("Phase {}'s own pattern, %", "This site's voltage, %"),
    "energy": ("Change in this site's kW", "Change at the head, kW"),
}


def time_axis(plot: Any, times: Times | None, count: int, step_h: float) -> Floats:
    """Gives the plot an axis of dates, or of hours or days, and returns each interval's place."""
    plot.getAxis("bottom").setTicks(None if times is None else [_date_ticks(times)])
    if times is not None:
        return times.astype("datetime64[s]").astype(float)
    hours = np.asarray(np.arange(1.0, count + 1) * step_h, np.float64)
    return hours if hours_or_days(count, step_h) == "Hour" else hours / 24


def _date_ticks(times: Times) -> list[tuple[float, str]]:
    days = (times[-1] - times[0]) / np.timedelta64(1, "D")
    unit, form = (
        ("h", "%d %b %H:%M") if days < 3 else ("D", "%d %b") if days < 90 else ("M", "%b %Y")
    )
    first, last = times[[0, -1]].astype(f"datetime64[{unit}]")
    step = np.array(1, f"timedelta64[{unit}]")
    marks = np.arange(first + step, last + step).astype("datetime64[s]")
    marks = marks[:: max(1, -(-len(marks) // MOST_TICKS))]
    return [(float(mark.astype(float)), mark.item().strftime(form).lstrip("0")) for mark in marks]


def hours_or_days(count: int, step_h: float) -> str:
    return "Hour" if count * step_h <= 72 else "Day"


def thinned(places: Floats, values: Floats, step_h: float) -> tuple[Floats, Floats, str]:
    """Few enough points to read, and the words for what they are."""
    if len(values) <= MOST_POINTS:
        return places, values, ""
    hours, span = next(
        (hours, span)
        for hours, span in ((0.25, "quarter hour"), (1, "hour"), (24, "day"), (168, "week"))
        if len(values) * step_h / hours <= MOST_POINTS or span == "week"
    )
    first = np.arange(0, len(values), max(1, round(hours / step_h)))
    return places[first], np.fmax.reduceat(values, first), f"each {span}'s highest"


def add_key(plot: Any, ink: QColor) -> None:
    """A legend in one row, in the room that `leave_room` keeps above the lines."""
    plot.addLegend(offset=(-4, 1), colCount=3, verSpacing=-6).setLabelTextColor(ink)


def leave_room(plot: Any, places: Floats, series: Sequence[Floats], from_zero: bool = True) -> None:
    low, high = float(np.nanmin(series)), float(np.nanmax(series))
    low = min(low, 0) if from_zero else low
    top = high + 0.35 * ((high - low) or 1)
    plot.setRange(xRange=(places[0], places[-1]), yRange=(low, top), padding=0.01)


class HeadChart(Chart):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._metered: Metered | None = None
        self._shown: tuple[str, Floats] | None = None

    def show_readings(self, metered: Metered | None, feeder: Feeder) -> None:
        self._metered = metered
        self._shown = at_head_by_phase(metered, feeder) if metered else None
        self.refresh()

    def unavailable(self) -> str:
        if self._metered is None:
            return "The feeder head's three phases will be drawn here."
        return "" if self._shown else "These readings hold no kW, and nothing from the head."

    def draw(self) -> None:
        assert self._metered and self._shown
        (title, by_phase), readings, plot = self._shown, self._metered.readings, self.plots[0]
        read = np.flatnonzero(np.isfinite(by_phase).any(axis=0))
        span = slice(read[0], read[-1] + 1)
        every = time_axis(plot, readings.times[span], len(read), readings.step_h)
        add_key(plot, self.ink)
        lines = [thinned(every, values[span], readings.step_h) for values in by_phase]
        for phase, (places, values, _) in zip(PHASES, lines, strict=True):
            line = pen(phase_colour(phase), 1, PHASE_DASHES[phase])
            plot.plot(places, values, pen=line, name=phase, connect="finite", antialias=True)
        leave_room(plot, every, [values for _, values, _ in lines], "volts" not in title)
        self.label(plot, ", ".join(filter(None, (title, lines[0][2]))))
        self.caption.hide()


class EvidenceChart(Chart):
    """One panel for each phase. The dots of the true one lie along a rising line."""

    plot_count = 3

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._finding: Finding | None = None
        self._kind = ""

    def show_finding(self, finding: Finding | None, kind: str) -> None:
        self._finding, self._kind = finding, kind
        self.refresh()

    def unavailable(self) -> str:
        if self._finding is None:
            return "Select a site to see its evidence."
        return "" if self._kind in self._finding.evidence else "This site has no such readings."

    def draw(self) -> None:
        assert self._finding is not None
        finding, evidence = self._finding, self._finding.evidence[self._kind]
        bottom, left = _EVIDENCE[self._kind]
        own = np.broadcast_to(evidence.own, evidence.phases.shape)
        xs, ys = (evidence.phases, own) if self._kind == "voltage" else (own, evidence.phases)
        x_limit, y_limit = (1.15 * np.percentile(np.abs(each), 99.5) or 1 for each in (xs, ys))
        for plot, phase, x, y in zip(self.plots, PHASES, xs, ys, strict=True):
            role = {finding.recorded: " (on record)", finding.likely: " (likely)"}.get(phase, "")
            size = np.linalg.norm(x) * np.linalg.norm(y)
            self.label(
                plot, f"{phase}{role}: match {x @ y / (size or 1):+.2f}", bottom.format(phase)
            )
            colour = phase_colour(phase)
            pale = QColor(colour.red(), colour.green(), colour.blue(), 110)
            some = slice(None, None, -(-len(x) // MOST_DOTS))
            plot.addItem(graphs().ScatterPlotItem(x[some], y[some], size=4, pen=None, brush=pale))
            ends = np.array([-x_limit, x_limit])
            trend = pen(self.ink, 1.5, Qt.PenStyle.SolidLine)
            plot.plot(ends, ends * (x @ y) / (x @ x or 1), pen=trend, antialias=True)
            plot.setRange(xRange=(-x_limit, x_limit), yRange=(-y_limit, y_limit), padding=0)
        self.plots[0].setLabel("left", left, color=muted_colour().name())
        self.caption.setText("Each dot is one reading. On the true phase the dots rise together.")
