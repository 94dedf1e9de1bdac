"""The ranked list beside the charts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QHBoxLayout, QSplitter, QTabBar, QVBoxLayout, QWidget

from core.editing.cells.clipboard import block_text
from core.model import RephaseError
from core.planning import wording
from core.planning.results import ALTERNATIVE, Plan, Study
from core.project import Project
from core.text import counted, loss_decimals
from gui import dialogs, units
from gui.colours import warning_colour
from gui.document import Document
from gui.results import figures
from gui.results.passage import Passage
from gui.results.period_table import PeriodTable
from gui.results.phase_chart import PhaseChart
from gui.results.plan_list import PlanList, rows_of
from gui.results.point_table import PointTable
from gui.results.profile_charts import NeutralChart, VoltageChart
from gui.results.trade_off_chart import TradeOffChart
from gui.tabs import Tabs
from gui.theme import TAB_STYLE
from gui.widgets import Note, action, tool_button

CHARTS = {
    "phases": ("Phases", PhaseChart),
    "trade-off": ("Trade-off", TradeOffChart),
    "voltage": ("Voltage", VoltageChart),
    "neutral": ("Neutral", NeutralChart),
    "points": ("Points", PointTable),
    "figures": ("All figures", PeriodTable),
}
STALE = "Out of date after an edit. Rebalance again."


PLANS, ALTERNATIVES, ROTATIONS = range(3)
NOTE_LINES = 4


class MoreChart(NamedTuple):
    """A tab from another part of the window, there only for the projects that it suits."""

    title: str
    build: Callable[[], QWidget]
    offered: Callable[[Project], bool]


class ResultsPanel(QWidget):
    def __init__(self, document: Document, more: dict[str, MoreChart] | None = None) -> None:
        super().__init__()
        self._more = more or {}
        self._document = document
        self._listed: tuple[object, ...] = ()
        self._count = 0  # of moves, in the alternatives on offer
        self.views = QTabBar(expanding=False, drawBase=False, usesScrollButtons=False)
        self.views.setStyleSheet(TAB_STYLE)
        for title in ("Plans", "Alternatives", "Rotations"):
            self.views.addTab(title)
        self.views.setTabToolTip(ALTERNATIVES, "Other sites, in case a pole cannot be reached")
        self.views.setTabToolTip(ROTATIONS, wording.ROTATIONS)
        self.copy_action = action(self, "Copy", self._copy, tip="This list, to paste into Excel")
        self.export_action = action(self, "Export…", self._export, tip="All the plans, as a sheet")
        self.stale = Note(STALE, colour=warning_colour)
        self.notes = Note(wrap=True)
        self.notes.setContentsMargins(8, 2, 4, 2)
        self._passage = Passage([self.notes], NOTE_LINES)
        self.list = PlanList()
        self.charts = Tabs(
            {k: (title, partial(make, document)) for k, (title, make) in CHARTS.items()}
            | {key: (chart.title, chart.build) for key, chart in self._more.items()}
        )
        self.setFocusProxy(self.list)

        left = QWidget()
        column, top = QVBoxLayout(left), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        top.addWidget(self.views)
        top.addSpacing(8)
        top.addWidget(self.stale, 1)
        top.addStretch()
        top.addWidget(tool_button(self.copy_action))
        top.addWidget(tool_button(self.export_action))
        column.addLayout(top)
        column.addWidget(self.list, 1)
        column.addWidget(self._passage)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(left)
        splitter.addWidget(self.charts)
        splitter.setSizes([860, 500])
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(splitter)

        self.charts.select("phases")
        self.list.picked.connect(self._choose)
        self.list.copy_requested.connect(self.copy_action.trigger)
        document.display_changed.connect(self._refresh)
        self.views.currentChanged.connect(self._refresh)
        document.study_changed.connect(self._show_new_study)
        document.changed.connect(self._refresh)
        self._refresh()

    def _choose(self, plan: Plan) -> None:
        self._document.choose(plan.moves)

    def _show_new_study(self) -> None:
        self._listed = ()
        self.views.setCurrentIndex(0)
        self._refresh()

    def _refresh(self) -> None:
        document = self._document
        study, stale, chosen = document.study, document.study_is_stale, document.project.chosen
        self.stale.setVisible(stale)
        for key, chart in self._more.items():
            self.charts.set_offered(key, chart.offered(document.project))
        self._count = len(chosen) if chosen else self._count
        moves = counted(self._count or 1, "move")
        self.views.setTabText(ALTERNATIVES, f"Alternatives with {moves}")
        for tab in (ALTERNATIVES, ROTATIONS):
            self.views.setTabEnabled(tab, study is not None)
        for each in (self.copy_action, self.export_action):
            each.setEnabled(study is not None)
        view = self.views.currentIndex()
        count = self._count if view == ALTERNATIVES else 0
        if (listed := (stale, view, count, document.voltage_base)) != self._listed:
            self._listed = listed
            self._list(study, stale, view)
        self.list.follow(chosen)

    def _list(self, study: Study | None, stale: bool, view: int) -> None:
        if study is None:
            self.list.show_rows([], False)
            self._say(["Press Rebalance (F5), and the plans are listed here, best first."])
            return
        if view == PLANS:
            ranked = _numbered([plan for plan in study.plans if plan.label != ALTERNATIVE])
            notes = [*study.reasons[1:], *study.notes, *_hints(study)]
            if study.reasons[1:]:  # they stay in view when another plan is selected
                notes.insert(0, "Of plan 1:")
        elif view == ROTATIONS:
            ranked, notes = _lettered(study), [wording.ROTATIONS]
        else:
            plans = [plan for plan in study.plans if len(plan.moves) == (self._count or 1)]
            ranked = _numbered([_told_apart(plan, plans[0]) for plan in plans])
            notes = [] if plans else ["No plan with this many moves beats one with fewer."]
        if len(study.base.periods) > 1 and ranked:
            period = study.base.heaviest.period
            notes.append(
                f"Amps and kW are for {period}; unbalance, neutral and voltage are the worst."
            )
        loss_kw, base = study.base.heaviest.loss_kw, self._document.voltage_base
        self.list.show_rows(rows_of(ranked, loss_kw, study.settings.currency, base), stale)
        self._say(notes)

    def _say(self, notes: list[str]) -> None:
        self.notes.setText(figures.unbroken(" ".join(notes)))
        self._passage.setVisible(bool(notes))
        self._passage.updateGeometry()

    def _copy(self) -> None:
        from core.formats.plan_sheet import plan_rows

        study, listed = self._document.study, self.list.plans.rows
        assert study is not None
        rows = plan_rows([(row.rank, row.plan) for row in listed], study.settings.currency)
        QGuiApplication.clipboard().setText(
            block_text([list(map(_cell_text, row)) for row in rows])
        )
        self._document.message.emit(f"Copied {counted(len(listed), 'plan')}.")

    def _export(self) -> None:
        from core.formats.plan_sheet import plan_rows, write_plans

        study, title = self._document.study, "Export the plans"
        assert study is not None
        name = f"{self._document.feeder.name} plans.xlsx".strip()
        path = dialogs.ask_save_path(self.window(), title, name, "Excel (*.xlsx);;CSV (*.csv)")
        if path is None:
            return
        try:
            ranked = _numbered(list(study.plans)) + _lettered(study)
            write_plans(plan_rows(ranked, study.settings.currency), path)
        except RephaseError as error:
            dialogs.show_error(self.window(), title, str(error))
        else:
            self._document.message.emit(f"Wrote {path.name}")


def _numbered(plans: list[Plan]) -> list[tuple[str, Plan]]:
    return [(str(k), plan) for k, plan in enumerate(plans, 1)]


def _lettered(study: Study) -> list[tuple[str, Plan]]:
    return list(zip("abcdef", study.rotations, strict=False))


def _cell_text(cell: str | float | None) -> str:
    return cell if isinstance(cell, str) else units.number_text(cell)


def _told_apart(plan: Plan, best: Plan) -> Plan:
    """Names an alternative by the sites of the best plan that it spares the crew."""
    if plan.label != ALTERNATIVE or plan is best:
        return plan
    visited = {(move.kind, move.site) for move in plan.moves}
    spared = [move.site for move in best.moves if (move.kind, move.site) not in visited]
    label = f"Without {', '.join(spared)}" if spared else "Same sites, other phases"
    return replace(plan, label=label)


def _hints(study: Study) -> list[str]:
    """Balance and losses can pull far apart, and a planner would not think to ask."""
    first = study.plans[0]
    if study.settings.aim.by_rule or not first.moves:
        return []
    hints = [f"{wording.NOT_THE_RULE} Try Recommended too."]
    thriftiest = max(study.loss_curve, key=lambda p: p.yearly_saving_kwh or 0, default=first)
    if (thriftiest.yearly_saving_kwh or 0) <= 1.02 * (first.yearly_saving_kwh or 0):
        return hints
    decimals = loss_decimals(study.base.heaviest.loss_kw)
    savings = (figures.number(plan.saving_kw, decimals, "kW") for plan in (first, thriftiest))
    return [*hints, "Plan 1 saves {}; the best “Lowest losses” plan saves {}.".format(*savings)]
