import time

import pytest
from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QTextDocument
from PySide6.QtWidgets import QApplication, QFileDialog

from core.model import InputError
from gui import dialogs
from gui.worker import Job, running_jobs


def until_cancelled(control):
    while not control.cancelled:
        time.sleep(0.005)
    return "late"


def test_progress_returns_the_result_or_raises_the_error():
    assert dialogs.run_with_progress(None, "Adding", lambda _: 2 + 2) == 4

    def fail(_):
        raise InputError("no")

    with pytest.raises(InputError, match="no"):
        dialogs.run_with_progress(None, "Failing", fail)


def test_escape_cancels_work_in_progress(qtbot):
    timer = QTimer(interval=20)
    timer.timeout.connect(
        lambda: (shown := QApplication.activeModalWidget()) and qtbot.keyClick(shown, Qt.Key_Escape)
    )
    timer.start()
    assert dialogs.run_with_progress(None, "Waiting", until_cancelled) is None
    timer.stop()


def test_a_job_whose_parent_has_gone_stops_and_delivers_nothing(qtbot, qapp):
    parent, delivered = QObject(), []
    job = Job(until_cancelled, parent)
    job.succeeded.connect(delivered.append)
    job.start()
    parent.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    qtbot.waitUntil(lambda: not running_jobs())
    qapp.processEvents()
    assert delivered == []


def test_a_tooltip_shows_markup_as_typed():
    page = QTextDocument()
    page.setHtml(dialogs.plain_tooltip("<b>pole</b> & <img src=x>"))
    assert page.toPlainText() == "<b>pole</b> & <img src=x>"


@pytest.mark.parametrize(
    ("typed", "saved"), [("a", "a.csv"), ("a.PDF", "a.PDF"), ("4.16 kV", "4.16 kV.csv")]
)
def test_a_saved_name_gets_the_chosen_extension(monkeypatch, tmp_path, typed, saved):
    answer = str(tmp_path / typed), "CSV (*.csv)"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: answer)
    assert dialogs.ask_save_path(None, "", "x", "PDF (*.pdf);;CSV (*.csv)") == tmp_path / saved
