"""The selected plan's figures and moves, which the planner can change by hand."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from core.model import Move, Ref
from core.planning import wording
from core.planning.results import Concern, Plan, Study
from core.planning.safety.warnings import lasting_notes
from core.text import counted, loss_decimals
from core.text.terms import TERMS
from gui.colours import warning_colour
from gui.dialogs import plain_tooltip
from gui.document import Document
from gui.results import figures
from gui.results.move_dialog import MoveDialog
from gui.results.passage import Passage
from gui.widgets import Note, restyle

TEXT_LINES = 16
LISTED_ROWS = 5


class SelectedPlan(QWidget):
    order_requested = Signal()
    check_requested = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._moves: tuple[Move, ...] = ()
        self._listed: tuple[object, ...] = ()
        self._pinned: tuple[Move, ...] = ()
        self.headline = Note(colour=None)
        restyle(self.headline, 1.08, bold=True)
        self.reason = Note(colour=None, wrap=True)
        self.detail = Note(wrap=True)
        self.warning = Note(colour=warning_colour, wrap=True)
        self.lasting = Note(colour=None, wrap=True)  # not the plan's doing, so not in red
        self._passage = Passage([self.warning, self.lasting, self.reason, self.detail], TEXT_LINES)
        self.check_button = QPushButton("Check in OpenDSS…")
        self.list = QTreeWidget(columnCount=3)
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setAccessibleName("Moves of the selected plan")
        self.list.setHeaderHidden(True)
        # It takes what room the warnings leave, down to its first few rows.
        self.list.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        header = self.list.header()
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(16)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)

        buttons = QHBoxLayout()
        buttons.setSpacing(2)
        self.add_button = _button(buttons, "Add…", "See what a move of your own would do")
        self.change_button = _button(buttons, "Change…", "Try this site on other phases")
        self.drop_button = _button(buttons, "Drop", "See the plan without this move")
        self.pin_button = _button(
            buttons, "Pin", "Every plan of the next rebalance makes this move"
        )
        self.pin_button.setCheckable(True)
        buttons.addStretch()
        self.order_button = QPushButton("Work order")
        self.order_button.setToolTip("Draft the crew's order for this plan")
        buttons.addWidget(self.order_button)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 2, 0, 0)
        layout.setSpacing(3)
        for widget in (self.headline, self._passage, self.check_button):
            layout.addWidget(widget)
        layout.addWidget(self.list, 1)
        layout.addLayout(buttons)

        self.order_button.clicked.connect(self.order_requested)
        self.check_button.clicked.connect(self.check_requested)
        self.add_button.clicked.connect(self._add)
        self.change_button.clicked.connect(self._change)
        self.drop_button.clicked.connect(self._drop)
        self.pin_button.clicked.connect(self._pin)
        self.list.currentItemChanged.connect(self._enable)
        self.list.itemClicked.connect(self._reveal)
        self.list.itemActivated.connect(self._reveal)
        document.analysis_changed.connect(self._refresh)
        document.study_changed.connect(self._refresh)
        self._refresh()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Delete:
            self._drop()
        else:
            super().keyPressEvent(event)

    @property
    def _current(self) -> Move | None:
        row = self.list.currentIndex().row()
        return self._moves[row] if 0 <= row < len(self._moves) else None

    @property
    def _study(self) -> Study | None:
        """The current one, where the selected plan is its first."""
        document = self._document
        study, plan = None if document.study_is_stale else document.study, document.analysis.plan
        return study if study and plan and set(study.plans[0].moves) == set(plan.moves) else None

    @property
    def _plan(self) -> Plan | None:
        """The selected plan, with OpenDSS's saving if the search has fetched that."""
        plan, study = self._document.analysis.plan, self._study
        if plan and study and (opinion := study.plans[0].second_opinion):
            from core.formats.opendss.second_opinion import with_second_opinion

            plan = with_second_opinion(
                self._document.project, replace(plan, second_opinion=opinion)
            )
        return plan

    def _refresh(self) -> None:
        analysis = self._document.analysis
        plan = self._plan
        warnings, lasting = [], ""
        self.reason.setText("")
        if plan:
            self._describe(plan)
            warnings = [f"This plan {text}." for text in plan.warnings]
            if plan.breaks:
                warnings.append(f"Outside the limits: {'; '.join(plan.breaks)}.")
            if analysis.allowance and analysis.after:
                lasting = "\n".join(lasting_notes(analysis.allowance, plan, analysis.after))
        elif analysis.chosen is None:
            self.headline.setText("No plan yet")
            self.detail.setText("Press Rebalance to find the moves worth making.")
        else:
            self.headline.setText("The selected plan has no figures")
            self.detail.setText("")
            warnings = [analysis.plan_error or analysis.error or "The feeder has problems."]
        self.warning.setText(figures.unbroken("\n".join(warnings)))
        self.lasting.setText(figures.unbroken(lasting))
        for note in (self.reason, self.detail, self.warning, self.lasting):
            note.setVisible(bool(note.text()))
        self._passage.updateGeometry()
        concerns = {caution.concern for caution in plan.cautions} if plan else set()
        doubts = {Concern.CONTROLS_NOT_FOLLOWED, Concern.OPENDSS_DIFFERS}
        self.check_button.setVisible(bool(concerns & doubts))
        # Numbered and worded as on the work order, where there is a power flow to order them by.
        steps = [(step.planned, step.as_found) for step in analysis.steps]
        self._list(
            steps if plan else [(m, m) for m in analysis.chosen or ()], analysis.settings.pinned
        )
        self._enable()

    def _describe(self, plan: Plan) -> None:
        analysis, study, opinion = self._document.analysis, self._study, plan.second_opinion
        assert analysis.before is not None
        base, count = analysis.before.figures, len(plan.moves)
        decimals = loss_decimals(base.heaviest.loss_kw)
        headline = counted(count, "move") if count else "No moves"
        saving_kw = opinion.opendss_kw if opinion and opinion.differs else plan.saving_kw
        if count and saving_kw is not None:
            verb = "save" if saving_kw >= 0 else "add"
            amount = figures.number(abs(saving_kw), decimals, "kW")
            what = "in OpenDSS" if opinion and opinion.differs else "of losses"
            headline += f" {verb}{'s' if count == 1 else ''} {amount} {what}"
        if study:
            self.reason.setText(figures.unbroken(study.reasons[0]) if study.reasons else "")
            if study.plans[0].search_stopped and not count:
                headline = "The search stopped before it found a move"
        self.headline.setText(headline)

        def worst(figure: str, decimals: int, unit: str) -> str:
            change = figures.change(base.worst(figure), plan.figures.worst(figure), decimals, unit)
            return f"{TERMS[figure].name} {change}"

        shown = [("current_unbalance_pct", 1, "%")] if not self.reason.text() else []
        if base.heaviest.neutral_amps is not None and count and not self.reason.text():
            shown.append(("watched_neutral_amps", 0, "A"))
        period = ", worst period" if len(base.periods) > 1 else ""
        lines = [worst(*figure) + period for figure in shown]
        if count and (plan.yearly_saving or 0) > 0:
            saving = figures.money(plan.yearly_saving, analysis.settings.currency)
            saving += " a year, estimated" if plan.saving_is_estimate else " a year"
            lines.append(f"{saving} · payback {figures.local(wording.payback(plan))}")
        elif plan.saving_kw is None:
            lines.append("For losses, add conductors from the Feeder menu.")
        if spread := wording.saving_range(plan, max(decimals - 1, 0)):
            lines.append(spread)
        lines.append(wording.during_the_work(plan, analysis.settings.currency))
        if study:
            lines.append(wording.ranges(study.plans[0], study.settings))
        self.detail.setText(figures.unbroken("\n".join(filter(None, lines))))
        self.detail.setToolTip("\n".join(": ".join(TERMS[figure]) for figure, _, _ in shown))

    def _list(self, steps: list[tuple[Move, Move]], pinned: tuple[Move, ...]) -> None:
        """Each step is the plan's move, and that move in the phases that its crew will find."""
        numbered = self._document.analysis.numbered  # a long plan's order takes a moment more
        if (steps, pinned, numbered) == self._listed:
            return
        was, self._listed, self._pinned = self._current, (steps, pinned, numbered), pinned
        self._moves = tuple(planned for planned, _ in steps)
        self.list.clear()
        for k, (move, as_found) in enumerate(steps, 1):
            change = wording.phase_changes(as_found) + (" (pinned)" if move in pinned else "")
            number = f"{k}." if numbered else ""
            item = QTreeWidgetItem(self.list, [number, wording.place(move), change])
            item.setToolTip(1, plain_tooltip(wording.place(move)))
            if was and (was.kind, was.site) == (move.kind, move.site):
                self.list.setCurrentItem(item)
        rows = min(len(steps), LISTED_ROWS)
        self.list.setMinimumHeight(max(1, rows * self.list.sizeHintForRow(0)) + 4)

    def _enable(self) -> None:
        move, solved = self._current, self._document.analysis.before is not None
        plan = self._document.analysis.plan
        self.order_button.setEnabled(plan is not None and bool(plan.moves))
        self.add_button.setEnabled(solved)
        self.change_button.setEnabled(solved and move is not None)
        self.drop_button.setEnabled(move is not None)
        self.pin_button.setEnabled(move is not None)
        self.pin_button.setChecked(move in self._pinned)

    def _reveal(self) -> None:
        if move := self._current:
            self._document.reveal(Ref("load" if move.kind == "load" else "section", move.site))

    def _add(self) -> None:
        self._ask(None)

    def _change(self) -> None:
        self._ask(self._current)

    def _ask(self, move: Move | None) -> None:
        dialog = MoveDialog(self.window(), self._document, move)
        dialog.exec()
        dialog.deleteLater()

    def _drop(self) -> None:
        if move := self._current:
            self._document.try_move(move.kind, move.site, None)

    def _pin(self, pin: bool) -> None:
        move, project = self._current, self._document.project
        if move:
            others = [
                m for m in project.settings.pinned if (m.kind, m.site) != (move.kind, move.site)
            ]
            settings = replace(project.settings, pinned=(*others, move) if pin else tuple(others))
            self._document.apply(
                "Pin a move" if pin else "Unpin", replace(project, settings=settings)
            )


def _button(row: QHBoxLayout, text: str, tip: str) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setText(text)
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    row.addWidget(button)
    return button
