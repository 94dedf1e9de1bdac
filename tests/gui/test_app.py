import ctypes
import os
import subprocess
import sys

import pytest

from gui.shell.display import display_fault
from tests.shared import ROOT

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only X11 can lack a display")


def start(**environment):
    ours = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    env = {key: value for key, value in os.environ.items() if key not in ours} | environment
    command = [sys.executable, "main.py"]
    return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=60)


@on_linux
def test_no_display_is_said_in_words():
    done = start()
    assert (done.returncode, "there is no display" in done.stderr) == (2, True)


@on_linux
def test_any_other_reason_for_qt_to_abort_is_said_in_words():
    done = start(QT_QPA_PLATFORM="absent")
    assert done.returncode == 2
    assert done.stderr.startswith("Rephase cannot open its window: Could not find the Qt platform")


@on_linux
def test_a_missing_cursor_library_is_named(monkeypatch):
    def missing(name):
        raise OSError(name)

    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setattr(ctypes, "CDLL", missing)
    assert "apt install libxcb-cursor0" in display_fault()
