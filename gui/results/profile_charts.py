"""Voltage and neutral current against distance from the source, before and after."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt

from core.flow import Flow
from core.flow.results import Floats
from core.model.phases import DELTA_LEGS, PHASES
from gui import units
from gui.colours import PHASE_DASHES, move_colour, muted_colour, phase_colour
from gui.results.plotting import Chart, graphs, pen

# Finer than the chart's pixels. A large feeder has far more sections than these cells.
GRID = (500, 250)
MANY_SEGMENTS = 600


class _DistanceChart(Chart):
    def distances(self, flow: Flow) -> tuple[Floats, str]:
        unit, imperial = "km" if flow.distance_m.max() > 1500 else "m", self.document.imperial
        scale = units.to_shown(0.001 if unit == "km" else 1, unit, imperial)
        return flow.distance_m * scale, f"{units.shown_unit(unit, imperial)} from the source"


class VoltageChart(_DistanceChart):
    plot_count = 2

    def unavailable(self) -> str:
        known = self.document.analysis.feeder.has_impedances
        return super().unavailable() or ("" if known else "Voltages need conductors.")

    def draw(self) -> None:
        analysis = self.document.analysis
        assert analysis.before is not None
        flows = {"Before": analysis.before, "After": analysis.after}
        shown = np.array([flow.voltage_pu[self.period] for flow in flows.values() if flow])
        settings = analysis.settings
        limits = [pu for pu in (settings.min_voltage_pu, settings.max_voltage_pu) if pu]
        span = [*shown[np.isfinite(shown)], *limits] or [1.0]
        low, high = float(np.min(span)) - 0.001, float(np.max(span)) + 0.001
        distance, unit = self.distances(analysis.before)
        base = self.document.voltage_base
        for plot, (title, flow) in zip(self.plots, flows.items(), strict=True):
            lowest = flow.figures.periods[self.period].min_voltage_pu if flow else None
            said = f"lowest {base.text(lowest)}" if flow else "no plan is selected"
            self.label(plot, f"{title}: {said}", unit)
            plot.setRange(xRange=(0, 1.12 * distance.max() or 1), yRange=(low, high), padding=0.03)
            plot.getAxis("left").setScale(base.scale)
            for pu in limits:
                plot.addLine(y=pu, pen=pen(muted_colour(), 1, Qt.PenStyle.DashLine))
            if flow:
                self._profile(plot, flow, distance, high - low)
        names = DELTA_LEGS if analysis.feeder.source.three_wire else PHASES
        self.caption.setText(
            "Line voltage, {}. {} solid, {} dashed, {} dotted.".format(base.unit, *names)
        )

    def _profile(self, plot: Any, flow: Flow, distance: Floats, height_pu: float) -> None:
        names = DELTA_LEGS if self.document.analysis.feeder.source.three_wire else PHASES
        ends = np.column_stack([flow.tree.parent[1:], np.arange(1, len(distance))]).astype(np.intp)
        cell = np.array([(distance.max() or 1) / GRID[0], height_pu / GRID[1]])
        tags = []
        for k, phase in enumerate(PHASES):
            voltage = flow.voltage_pu[self.period, :, k]
            segments = np.stack([distance[ends], voltage[ends]], axis=-1)
            segments = segments[np.isfinite(segments).all(axis=(1, 2))]
            if not len(segments):
                continue
            if len(segments) > MANY_SEGMENTS:
                segments = _thinned(segments, cell)
            many, colour = len(segments) > MANY_SEGMENTS, phase_colour(phase)
            x, y = segments.reshape(-1, 2).T
            line = pen(colour, 1 if many else 1.6, PHASE_DASHES[phase])
            plot.addItem(
                graphs().PlotCurveItem(x, y, connect="pairs", pen=line, antialias=not many)
            )
            last = np.where(np.isfinite(voltage), distance, -1).argmax()
            tags.append((voltage[last], k))
        floor_pu = -np.inf
        for pu, k in sorted(tags):  # clear of every curve, and lifted off each other
            floor_pu = max(pu, floor_pu + height_pu / 11)
            tag = graphs().TextItem(names[k], phase_colour(PHASES[k]), anchor=(0, 0.5))
            tag.setPos(distance.max(), floor_pu)
            plot.addItem(tag)


def _thinned(segments: Floats, cell: Floats) -> Floats:
    """Drops the segments that would be drawn on top of another, or not be seen."""
    cells = np.round(segments / cell).astype(np.int64)
    start, stop = (cells[..., 0] * 2**20 + cells[..., 1]).T
    first = np.unique(start * 2**31 + stop, return_index=True)[1]
    return np.asarray(cells[first[start[first] != stop[first]]] * cell, float)


class NeutralChart(_DistanceChart):
    def unavailable(self) -> str:
        source = self.document.analysis.feeder.source
        if source.three_wire:
            return "A three-wire feeder has no neutral."
        return super().unavailable() or ("" if source.kv else "Currents need the feeder's kV.")

    def draw(self) -> None:
        analysis, (plot,) = self.document.analysis, self.plots
        before, after = analysis.before, analysis.after
        assert before is not None
        path = trunk_of(before)
        distance, unit = self.distances(before)
        if not distance.any():
            distance, unit = np.zeros(len(distance)), "sections from the source"
            distance[path] = range(len(path))
        x = np.repeat(distance[path], 2)[:-1]
        lines = [(before, pen(muted_colour(), 1.6, Qt.PenStyle.DashLine))]
        lines += [(after, pen(move_colour(), 2))] if after else []
        highest = 0.0
        for flow, line in lines:
            amps = flow.neutral_amps[self.period, path]
            highest = max(highest, float(amps.max()))
            plot.addItem(graphs().PlotCurveItem(x, np.repeat(amps, 2)[1:], pen=line))
        relay = float(analysis.allowance.relay_amps[0]) if analysis.allowance else np.inf
        relay = relay if np.isfinite(relay) else 0.0
        if relay:
            plot.addLine(y=relay, pen=pen(self.ink, 1, Qt.PenStyle.DotLine))
        self.label(plot, "Neutral current along the trunk, A", unit)
        top = 1.08 * max(highest, relay or 0) or 1
        plot.setRange(xRange=(0, x.max() or 1), yRange=(0, top), padding=0.01)
        key = "Dashed: before. Solid: after." if after else "As it stands."
        end = before.tree.buses[path[-1]]
        if relay:
            is_assumed = analysis.allowance and analysis.allowance.relay_is_assumed
            key += " Dotted: assumed relay." if is_assumed else " Dotted: relay."
        self.caption.setText(f"{key} The trunk ends at bus {end}.")


def trunk_of(flow: Flow) -> list[int]:
    """From the source, always along the three-phase branch that carries most."""
    tree, path = flow.tree, [0]
    carried = np.abs(flow.current_amps[flow.figures.heaviest_period]).sum(axis=1).tolist()
    while True:
        children, child = [], path[-1] + 1
        while child < tree.end[path[-1]]:
            children.append(child)
            child = tree.end[child]
        children = [child for child in children if tree.phases[child] == tree.phases[0]]
        if not children:
            return path
        # A load right at a bus must not draw the trunk away from the long line beyond it.
        path.append(max(children, key=lambda k: carried[k] * (tree.end[k] - k) ** 0.5))
