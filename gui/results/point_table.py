"""The balance points in one load period, before and after the selected plan."""

import math

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from core.flow.results import PointState
from core.text import as_heading
from gui.colours import warning_colour
from gui.dialogs import plain_tooltip
from gui.document import Document
from gui.results import figures
from gui.theme import TABLE_STYLE

HEADINGS = {
    "Amps\nA / B / C": "Before, and after the selected plan",
    "Unbal.\n%": "The current furthest from the mean of the phases, as a share of that mean",
    "Neutral\nA": "The sum of the phase currents: what a ground relay there sees",
    "In the\nwork, A": "The highest neutral from start to end, also with a site disconnected",
    "Setting\nA": "Of its ground relay. Enter it on the section, or under Limits and prices",
}
NEUTRAL, DURING_WORK = 2, 3


class PointTable(QTableWidget):
    def __init__(self, document: Document) -> None:
        super().__init__(0, len(HEADINGS))
        self._document = document
        self.setAccessibleName("Balance points before and after")
        self.setStyleSheet(TABLE_STYLE)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)
        for column, (heading, tip) in enumerate(HEADINGS.items()):
            item = QTableWidgetItem(heading)
            item.setToolTip(tip)
            self.setHorizontalHeaderItem(column, item)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.verticalHeader().setDefaultSectionSize(2 * self.fontMetrics().height() + 5)
        document.analysis_changed.connect(self._refresh)
        document.display_changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        analysis = self._document.analysis
        allowance, plan = analysis.allowance, analysis.plan
        if allowance is None or analysis.before is None:
            self.setRowCount(0)
            return
        found = allowance.with_ground_settings(analysis.before.figures)
        period = min(self._document.period, len(found.periods) - 1)
        self.setToolTip(plain_tooltip(f"In the period {found.periods[period].period}"))
        self.setRowCount(len(found.heaviest.points))
        on_the_way = plan.neutrals_on_the_way_amps if plan and plan.moves else ()
        for row, before in enumerate(found.periods[period].points):
            after = plan.figures.periods[period].points[row] if plan and plan.moves else None
            self._show(row, before, after, on_the_way[row] if on_the_way else None)

    def _show(
        self,
        row: int,
        before: PointState,
        after: PointState | None,
        highest_amps: float | None,
    ) -> None:
        self.setVerticalHeaderItem(row, QTableWidgetItem(as_heading(before.name)))
        amps = [
            " / ".join(figures.number(each, 0) for each in point.amps)
            for point in (before, after)
            if point and point.amps
        ]
        setting = "none" if before.relay_amps is None else figures.number(before.relay_amps, 0)
        texts = [
            "\n→ ".join(amps) or "not available",
            figures.change(
                before.current_unbalance_pct, after.current_unbalance_pct if after else None, 1
            ).replace(" →", "\n→"),
            figures.change(before.neutral_amps, after.neutral_amps if after else None, 0),
            "" if highest_amps is None else figures.number(highest_amps, 0),
            setting + ("\nassumed" if before.relay_is_assumed else ""),
        ]
        judged = {NEUTRAL: (after or before).neutral_amps, DURING_WORK: highest_amps}
        for column, text in enumerate(texts):
            item = QTableWidgetItem(text)
            item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
            if (judged.get(column) or 0) > (before.relay_amps or math.inf):
                item.setText(f"{text}\ntoo high")
                item.setForeground(warning_colour())
            self.setItem(row, column, item)
