import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog

from core.flow import solve
from gui.progress import ProgressDialog
from tests.gui.driving import press


@pytest.fixture
def dialogs_met(window):
    """Closes each dialog that opens, with `accept` if that is set, and lists their classes."""

    class Met(list):
        accept = False

    met = Met()

    def close_them():
        for dialog in window.findChildren(QDialog):
            if dialog.isVisible() and not isinstance(dialog, ProgressDialog):
                met.append(type(dialog).__name__)
                dialog.accept() if met.accept else dialog.reject()

    timer = QTimer(window, interval=20)
    timer.timeout.connect(close_them)
    timer.start()
    yield met
    timer.stop()


def item(menu, text):
    return next(entry for entry in menu.actions() if text in entry.text().replace("&", ""))


@pytest.mark.parametrize(
    ("kind", "suffix"), [("Workbook", ".xlsx"), ("CSV", ".csv"), ("OpenDSS", ".dss")]
)
def test_an_exported_feeder_opens_again_untitled(
    window, answers, dialogs_met, tmp_path, kind, suffix
):
    window.files.open("bus15")
    path = tmp_path / f"exported{suffix}"
    answers.paths += [path, path]
    item(item(window.menus.file, "Export feeder").menu(), kind).trigger()
    window.files.new()
    dialogs_met.accept = True
    window.menus.open.trigger()
    assert answers.said == []
    assert solve(window.document.feeder).figures.heaviest.loss_kw == pytest.approx(134.2472, 1e-3)
    assert window.document.path is None


@pytest.mark.parametrize(
    ("menu", "text", "dialog"),
    [
        ("feeder", "Measured amps", "AmpsDialog"),
        ("feeder", "library", "LibraryDialog"),
        ("plan", "Limits", "SettingsDialog"),
        ("plan", "Survey", "SurveyDialog"),
    ],
)
def test_a_menu_item_opens_its_dialog(window, qtbot, dialogs_met, menu, text, dialog):
    window.files.open("bus4")
    item(getattr(window.menus, menu), text).trigger()
    qtbot.waitUntil(lambda: dialogs_met == [dialog])


def test_plan_commands_come_on_with_a_plan(window, qtbot, answers, dialogs_met, tmp_path):
    assert not window.menus.save.isEnabled()
    window.files.open("bus4")
    script, check = window.menus.script, item(window.menus.plan, "Check plans")
    assert not (script.isEnabled() or check.isEnabled())
    with qtbot.waitSignal(window.workspace.plan.finished, timeout=60_000):
        press("F5")
    answers.paths.append(tmp_path / "plan.dss")
    script.trigger()
    assert "edit" in (tmp_path / "plan.dss").read_text(encoding="utf-8").lower()
    check.trigger()
    assert dialogs_met == ["CheckDialog"]


def test_closing_stops_a_rebalance(window, answers):
    window.files.open("synthetic")
    press("F5")
    assert window.workspace.plan.running
    assert window.close()
    assert not window.workspace.plan.running
