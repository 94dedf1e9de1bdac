"""What the best plan gains for each number of moves. A click selects that plan."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette

from core.flow import Figures
from core.model import Move
from core.planning.results import Plan, Study
from core.text.terms import TERMS
from gui.colours import move_colour, muted_colour
from gui.results.plotting import Chart, graphs, pen

TITLES = {
    "unbalance_pct": f"{TERMS['unbalance_pct'].name}, %",
    "current_unbalance_pct": f"{TERMS['current_unbalance_pct'].name}, %",
    "loss": "Losses, kW",
    "watched_neutral_amps": f"{TERMS['watched_neutral_amps'].name}, A",
    "cost": "Net gain over the horizon",
}


class TradeOffChart(Chart):
    plot_count = 2

    def unavailable(self) -> str:
        study = self.document.study
        if study is None:
            return "Rebalance to see what each further move gains."
        return "" if study.curve else "There is no move to weigh."

    def draw(self) -> None:
        study = self.document.study
        assert study is not None
        figure = study.settings.aim.figure
        second = "current_unbalance_pct" if figure == "loss" else "loss"
        if study.settings.aim.by_rule:
            figure, second = "current_unbalance_pct", "cost"
        if study.base.heaviest.loss_kw is None:
            second = (
                "unbalance_pct" if figure == "current_unbalance_pct" else "current_unbalance_pct"
            )
        lowest_loss = figure == "unbalance_pct" and second == "loss"
        self._curve(self.plots[0], study, figure, study.curve)
        self._curve(self.plots[1], study, second, study.curve)
        if lowest_loss and study.loss_curve:
            self._series(self.plots[1], study, "loss", study.loss_curve, "t")
        key = "Circles: best balance. Triangles: lowest losses. " if lowest_loss else ""
        if study.settings.aim.by_rule:
            dashes = pen(muted_colour(), 1, Qt.PenStyle.DashLine)
            self.plots[0].addLine(y=study.settings.target_unbalance_pct, pen=dashes)
            key = "Dashed: the target. "
        self.caption.setText(f"{key}Click a point to select its plan.")

    def _curve(self, plot: Any, study: Study, figure: str, plans: Sequence[Plan]) -> None:
        yearly = figure == "loss" and len(study.base.periods) > 1
        self.label(plot, "Losses, MWh a year" if yearly else TITLES[figure], "moves")
        last = max(len(plan.moves) for plan in (*plans, *study.loss_curve))
        ticks = range(0, last + 1, 1 + last // 11)
        plot.getAxis("bottom").setTicks([[(k, str(k)) for k in ticks]])
        plot.setXRange(0, last, padding=0.06)
        plot.enableAutoRange(axis="y")
        self._series(plot, study, figure, plans, "o")

    def _series(
        self, plot: Any, study: Study, figure: str, plans: Sequence[Plan], symbol: str
    ) -> None:
        points: list[tuple[tuple[Move, ...], float | None]] = [
            ((), _value(figure, study.base, 0.0)),
            *((plan.moves, _value(figure, plan.figures, plan.net_benefit)) for plan in plans),
        ]
        points = [point for point in points if point[1] is not None]
        x, y = [len(moves) for moves, _ in points], [value for _, value in points]
        chosen = self.document.project.chosen
        usual = self.palette().color(QPalette.ColorRole.Link) if symbol == "o" else self.ink
        picked = [chosen is not None and set(moves) == set(chosen) for moves, _ in points]
        plot.addItem(graphs().PlotCurveItem(x, y, pen=pen(muted_colour()), antialias=True))
        dots = graphs().ScatterPlotItem(
            x=x,
            y=y,
            data=list(range(len(points))),
            symbol=symbol,
            size=[16 if is_picked else 10 for is_picked in picked],
            brush=[move_colour() if is_picked else usual for is_picked in picked],
            pen=None,
            hoverable=True,
            hoverSize=16,
            tip=lambda x, y, data: f"{x:.0f} moves: {y:,.4g}",
            antialias=True,
        )
        dots.sigClicked.connect(lambda _, hit, __: self.document.choose(points[hit[0].data()][0]))
        plot.addItem(dots)


def _value(figure: str, figures: Figures, net_benefit: float | None) -> float | None:
    if figure == "cost":
        return net_benefit
    if figure == "loss":
        energy_kwh = figures.energy_loss_kwh
        return (
            energy_kwh / 1000
            if energy_kwh and len(figures.periods) > 1
            else figures.heaviest.loss_kw
        )
    return figures.worst(figure)
