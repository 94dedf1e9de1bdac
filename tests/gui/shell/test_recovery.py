import os
import subprocess
import sys
import threading

import pytest
from PySide6.QtWidgets import QMessageBox

from core.formats.project_file import read_project, write_project
from core.project import Project
from gui.shell.recovery import claim_orphans, recovery_folder
from tests.gui.driving import press, small_feeder
from tests.shared import ROOT

Button = QMessageBox.StandardButton


def lengths(project):
    return [section.length_m for section in project.feeder.sections]


@pytest.mark.parametrize("moment", ["mid-edit", "mid-save"])
def test_a_killed_window_loses_nothing_saved_and_the_rest_is_offered(
    window, answers, tmp_path, moment
):
    path = tmp_path / "feeder.rephase"
    write_project(Project(small_feeder()), path)
    arguments = [str(recovery_folder().parents[1]), str(path), moment]
    with subprocess.Popen(
        [sys.executable, "-m", "tests.gui.shell.doomed", *arguments],
        cwd=ROOT,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        stdout=subprocess.PIPE,
        text=True,
    ) as child:
        watchdog = threading.Timer(60, child.kill)
        watchdog.start()
        try:
            assert child.stdout.readline() == "now\n"
            assert claim_orphans() == []
        finally:
            watchdog.cancel()
            child.kill()
    assert lengths(read_project(path)) == [111, 200, 50]

    answers.buttons += [Button.Cancel, Button.Open]
    window.begin(None)
    assert not window.has_feeder
    window.begin(str(path))
    assert str(path) in answers.said[-1]
    assert lengths(window.document.project) == [111, 222, 50]
    assert window.isWindowModified()
    press("Ctrl+S")
    assert lengths(read_project(path)) == [111, 222, 50]
    assert list(recovery_folder().iterdir()) == []


def test_a_damaged_copy_is_reported_and_kept_until_discarded(window, answers):
    recovery_folder().mkdir(parents=True)
    copy = recovery_folder() / "left.rephase"
    copy.write_bytes(b'{"format": ')
    answers.buttons += [Button.Open, Button.Discard]
    window.begin(None)
    assert "not a valid project file" in answers.said[-1]
    assert copy.exists()
    window.begin(None)
    assert not copy.exists()
