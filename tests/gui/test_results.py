import csv
import tempfile
import time
from dataclasses import replace

import openpyxl
import pytest
from PySide6.QtCore import QPointF, Qt, QTextBoundaryFinder
from PySide6.QtWidgets import QApplication, QDialogButtonBox
from pytest import approx

from core.formats import files
from core.model import Move, NoPlanError, Settings, Source
from core.planning.planner import plan
from core.project import Project
from gui.results import figures
from gui.results.move_dialog import MoveDialog
from gui.results.plan_panel import PlanPanel
from gui.results.results_panel import CHARTS, ROTATIONS, ResultsPanel
from gui.results.settings_dialog import SettingsDialog
from tests.core.orders.village import drafted
from tests.core.planning.by_hand import feeder_of, line, load
from tests.core.system.processes import solvers
from tests.feeders import random_feeder

LEFT = Qt.MouseButton.LeftButton
OK = QDialogButtonBox.StandardButton.Ok


class Desk:
    def __init__(self, qtbot, document, analysed):
        self.qtbot, self.document, self.analysed = qtbot, document, analysed
        self.plan, self.results = PlanPanel(document), ResultsPanel(document)
        self.results.resize(1366, 290)
        self.plan.show()
        self.results.show()

    def rebalance(self, feeder=None, **settings):
        settings = Settings(**{"time_limit_s": 600, **settings})
        self.document.open(Project(feeder or files.read("bus37").feeder, settings))
        self.qtbot.mouseClick(self.plan.rebalance_button, LEFT)
        assert self.plan.running

    def wait(self):
        self.qtbot.waitUntil(lambda: not self.plan.running, timeout=120_000)
        return self.analysed(self.document)

    def column(self, number):
        return [row.texts[number] for row in self.results.list.plans.rows]

    def click_row(self, row):
        view = self.results.list
        view.scrollTo(index := view.model().index(row, 1))
        self.qtbot.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())
        return self.analysed(self.document)

    def chart(self, key):
        chart = self.results.charts.select(key)
        self.qtbot.waitUntil(lambda: not getattr(chart, "_outdated", False), timeout=30_000)
        return chart

    def moves(self):
        tree = self.plan.selected.list
        items = map(tree.topLevelItem, range(tree.topLevelItemCount()))
        return [f"{item.text(1)}: {item.text(2)}" for item in items]


@pytest.fixture
def desk(qtbot, document, analysed, answers):
    desk = Desk(qtbot, document, analysed)
    yield desk
    desk.plan.shutdown()
    for widget in (desk.plan, desk.results):
        widget.close()
        widget.deleteLater()


def bar_heights(desk, plot):
    bars = [item for item in desk.chart("phases").plots[plot].items if hasattr(item, "opts")]
    return [list(item.opts["height"]) for item in bars]


def test_selecting_a_row_updates_the_moves_and_the_charts(desk):
    desk.rebalance(objective="loss", max_moves=2)
    desk.wait()
    assert desk.column(7) == ["66.22", "69.25"]
    desk.click_row(1)
    assert desk.moves() == ["Bus 19: A → B"]
    assert desk.plan.selected.headline.text() == "1 move saves 6.88 kW of losses"
    assert bar_heights(desk, 1) == [[727, 639, 1091], [601, 765, 1091]]
    assert bar_heights(desk, 0)[0] == approx([304.87, 262.35, 454.26], abs=0.005)
    desk.results.views.setCurrentIndex(ROTATIONS)
    assert sum(text.startswith("✕ Rotation") for text in desk.column(1)) == 5
    assert "whole feeder turned" in desk.results.notes.text()


def test_sorting_keeps_the_selected_plan(desk):
    desk.rebalance()
    chosen = desk.wait().chosen
    desk.results.views.setCurrentIndex(ROTATIONS)
    view = desk.results.list
    view.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    counts = [int(text) for text in desk.column(2)]
    assert counts == sorted(counts, reverse=True) and counts[0] > 10
    assert view.plans.rows[view.selectionModel().selectedRows()[0].row()].plan.moves == chosen


def test_a_click_on_the_trade_off_curve_selects_that_plan_and_its_alternatives(desk):
    desk.rebalance(objective="loss", max_moves=4)
    desk.wait()
    plot = desk.chart("trade-off").plots[0]
    (surface,) = plot.scene().views()
    surface.grab()
    spot = surface.mapFromScene(plot.vb.mapViewToScene(QPointF(2, 66.2154)))
    desk.qtbot.mouseClick(surface.viewport(), LEFT, pos=spot)
    assert desk.wait().plan.figures.heaviest.loss_kw == approx(66.2154, abs=1e-4)
    desk.results.views.setCurrentIndex(1)
    assert set(desk.column(2)) == {"2"} and len(desk.column(2)) >= 3


def test_an_edit_marks_the_results_stale_until_it_is_undone(desk):
    desk.rebalance(max_moves=1)
    desk.wait()
    assert not desk.results.stale.isVisible()
    feeder = desk.document.feeder
    desk.document.edit_feeder("Edit", replace(feeder, loads=feeder.loads[:-1]))
    assert desk.results.stale.isVisible()
    desk.document.undo_stack.undo()
    assert not desk.results.stale.isVisible()


def test_a_result_for_a_feeder_edited_meanwhile_is_not_selected(desk):
    desk.rebalance(max_moves=1)
    feeder = desk.document.feeder
    desk.document.edit_feeder("Edit", replace(feeder, loads=feeder.loads[1:]))
    assert desk.wait().chosen is None
    assert desk.results.stale.isVisible()


def test_what_if_add_pin_and_drop(desk, monkeypatch):
    def pick(dialog):
        dialog.site.setCurrentText("Load 36")
        dialog.connection.setCurrentText("B → C")
        dialog.buttons.button(OK).click()

    monkeypatch.setattr(MoveDialog, "exec", pick)
    desk.rebalance(objective="loss", max_moves=1)
    desk.wait()
    selected = desk.plan.selected
    selected.add_button.click()
    assert desk.wait().plan.figures.heaviest.phase_kw == (601, 723, 1133)
    assert "2 moves is above the limit of 1" in selected.warning.text()
    selected.list.setCurrentItem(selected.list.topLevelItem(desk.moves().index("Bus 19: A → B")))
    selected.pin_button.click()
    assert desk.document.project.settings.pinned == (Move("load", "19", "19", "A", "B"),)
    desk.wait()
    selected.drop_button.click()
    desk.wait()
    assert desk.moves() == ["Bus 36: B → C"]
    assert "raises losses" in selected.warning.text()


def test_a_plan_made_by_hand_shows_the_dangers_that_were_there_before_as_its_order_does(desk):
    """230, 100 and 100 A give 130 A of neutral. The move leaves 200 A on a line rated at 160."""
    feeder = feeder_of(
        [line("main", "s", "a", km=0.001, rating_amps=160.0)],
        [load("rest", "a", (200, 100, 100)), load("p", "a", (30, 0, 0))],
    )
    settings, moves = Settings(relay_neutral_amps=50.0), (Move("load", "p", "a", "A", "B"),)
    desk.document.open(Project(feeder, settings, chosen=moves))
    desk.wait()
    warnings, lasting = (
        note.text().replace("\N{NO-BREAK SPACE}", " ").splitlines()
        for note in (desk.plan.selected.warning, desk.plan.selected.lasting)
    )
    assert len(warnings) == len(desk.document.analysis.plan.warnings)  # as the list counts them
    screen = warnings + lasting
    assert screen == [notice.text for notice in drafted(feeder, moves, settings).notices]
    assert screen[-2:] == [
        "Before the work, the neutral at the head is already 130.0 A, above its ground setting "
        "of 50 A.",
        "An overload remains: section main at 125 % of its rating.",
    ]


def test_a_line_never_breaks_between_a_loss_and_its_minus_sign():
    text = figures.unbroken("a gain of -$154 at 10 %")
    finder = QTextBoundaryFinder(QTextBoundaryFinder.BoundaryType.Line, text)
    starts = list(iter(finder.toNextBoundary, -1))[:-1]
    assert [text[start] for start in starts] == ["g", "o", "-", "a", "1"]


def test_a_wrong_limit_keeps_the_dialog_and_all_that_was_typed(desk):
    dialog = SettingsDialog(desk.plan, desk.document)
    dialog.editors["max_unbalance_pct"].setText("1.71")
    dialog.editors["visit_cost"].setText("cheap")
    dialog.buttons.button(OK).click()
    assert dialog.fault.text() == 'Visit cost "cheap" is not a number.'
    assert desk.document.project.settings == Settings()
    dialog.editors["visit_cost"].setText("250")
    dialog.buttons.button(OK).click()
    assert desk.document.project.settings == Settings(max_unbalance_pct=1.71, visit_cost=250)
    assert desk.plan.settings_button.text() == "Limits and prices (1)…"


def test_no_plan_names_the_limit(desk, monkeypatch):
    shown = []
    monkeypatch.setattr("gui.dialogs.show_error", lambda _parent, _title, text: shown.append(text))
    desk.rebalance(max_moves=1, max_unbalance_pct=1)
    desk.wait()
    assert "The limit that binds is load unbalance U at most 1 %" in shown[0]


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_stopping_leaves_no_solver_and_no_file(desk, how, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    desk.rebalance(random_feeder(2, 60, periods=3, laterals=False), max_moves=10)
    desk.qtbot.waitUntil(lambda: bool(solvers()), timeout=120_000)
    if how == "cancel":
        desk.qtbot.mouseClick(desk.plan.cancel_button, LEFT)
        assert desk.wait().plan.moves
        assert "cancelled" in desk.results.notes.text()
    else:
        desk.plan.shutdown()
    assert not solvers() and not list(tmp_path.iterdir())


@pytest.mark.parametrize("bare", [False, True])
def test_every_chart_draws_or_says_why_not(desk, bare):
    feeder = random_feeder(5, 20, periods=2, rich=True)
    desk.rebalance(
        replace(feeder, conductors=(), source=Source("0")) if bare else feeder, max_moves=2
    )
    desk.wait()
    for key in CHARTS.keys() - {"figures", "points"}:
        chart = desk.chart(key)
        if bare and key in ("voltage", "neutral"):
            assert chart.reason.isVisible() and "need" in chart.reason.text()
        else:
            assert chart.plots[0].items and not chart.reason.isVisible()
    table = desk.chart("figures")
    assert table.columnCount() == 2
    assert (table.item(0, 1).text() == "not available") == bare
    points = desk.chart("points")
    assert (points.item(0, 0).text() == "not available") == bare


def test_an_alternative_is_named_by_the_sites_that_it_does_without(desk):
    desk.rebalance(objective="loss", max_moves=1)
    desk.wait()
    desk.results.views.setCurrentIndex(1)
    best, *others = desk.column(1)
    assert (best, desk.moves()) == ("Lowest losses", ["Bus 19: A → B"])
    assert others and "Without 19" in others
    desk.click_row(1 + others.index("Without 19"))
    assert not desk.moves()[0].startswith("Bus 19:")


def test_cancelling_with_no_plan_yet_does_not_blame_the_limits(desk, answers, monkeypatch):
    def search(_project, control):
        while not control.cancelled:
            time.sleep(0.005)
        raise NoPlanError("No plan was found")

    monkeypatch.setattr("gui.results.rebalancer._search", search)
    desk.rebalance()
    with desk.qtbot.waitSignal(desk.document.message) as told:
        desk.qtbot.mouseClick(desk.plan.cancel_button, LEFT)
    assert told.args[0].startswith("Cancelled")
    assert answers.said == []


def test_the_names_of_periods_are_not_cut_short(desk):
    desk.document.open(files.read("synthetic"))
    desk.wait()
    table = desk.chart("figures")
    table.grab()
    header = table.horizontalHeader()
    assert header.count() == 3
    assert all(header.sectionSize(k) >= header.sectionSizeFromContents(k).width() for k in range(3))


def test_the_recommendation_says_why_and_leads_to_the_order(desk):
    desk.rebalance(objective="recommended", max_moves=2, target_unbalance_pct=20)
    desk.wait()
    selected = desk.plan.selected
    # 454.26 A is 33.4 % above the mean of bus37's published head currents.
    assert selected.reason.text().startswith("2 visits take current unbalance from 33.4")
    assert "One visit fewer" in desk.results.notes.text()
    assert {"Recommended", "Fewer visits", "Best balance"} <= set(desk.column(1))
    with desk.qtbot.waitSignal(desk.plan.order_requested):
        selected.order_button.click()
    desk.click_row(1)
    assert not selected.reason.isVisible()


def test_the_list_copies_and_exports_with_text_kept_as_text(desk, tmp_path, monkeypatch):
    feeder = files.read("bus37").feeder
    desk.rebalance(feeder, objective="loss", max_moves=1, currency="=1+1")
    desk.wait()
    desk.qtbot.keyClick(desk.results.list, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    (row,) = csv.DictReader(QApplication.clipboard().text().splitlines(), delimiter="\t")
    assert (row["Losses (kW)"], row["Sites"]) == ("69.251", "Bus 19: A to B")
    assert row["Remarks"] == "leaves the lowest voltage at 0.935 pu, below 0.95; proven best"

    monkeypatch.setattr("gui.dialogs.ask_save_path", lambda *_: tmp_path / "plans.xlsx")
    desk.results.export_action.trigger()
    headings, *rows = openpyxl.load_workbook(tmp_path / "plans.xlsx").active.values
    assert rows[0][headings.index("Losses (kW)")] == 69.251
    assert [row[0] for row in rows[-6:]] == list("abcdef")


@pytest.mark.parametrize("change", [{}, {"time_limit_s": 500}], ids=["same", "other settings"])
def test_a_search_cut_short_does_not_replace_a_better_plan(desk, monkeypatch, change):
    def cancelled_at_once(project, control):
        control.cancel()
        return plan(project.feeder, project.settings, control)

    desk.rebalance(objective="recommended", max_moves=2)
    chosen, project = desk.wait().chosen, desk.document.project
    desk.document.apply("Edit", replace(project, settings=replace(project.settings, **change)))
    desk.wait()
    monkeypatch.setattr("gui.results.rebalancer._search", cancelled_at_once)
    desk.plan.rebalance_action.trigger()
    assert desk.wait().chosen == chosen != ()


def test_taps_and_capacitors_show_before_and_after(desk):
    desk.rebalance(files.read("synthetic").feeder, objective="loss", max_moves=1)
    desk.wait()
    table = desk.chart("figures")
    names = [table.verticalHeaderItem(row).text() for row in range(table.rowCount())]
    assert table.item(names.index("Tap of County Rd (A)"), 0).text().startswith("+10 → +")
    assert table.item(names.index("Capacitor Town bank"), 2).text() == "off → off"


def test_a_limit_on_customers_is_a_whole_number(desk):
    dialog = SettingsDialog(desk.plan, desk.document)
    dialog.editors["lock_above_customers"].setText("2.5")
    dialog.buttons.button(OK).click()
    assert "whole number" in dialog.fault.text()
    dialog.editors["lock_above_customers"].setText("40")
    dialog.buttons.button(OK).click()
    assert repr(desk.document.project.settings.lock_above_customers) == "40"
