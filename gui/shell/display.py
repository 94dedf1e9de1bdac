"""Says in words why no window can open, where Qt would only abort."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

WITHOUT_WINDOW = 'The commands need no window: see "rephase --help".'


def display_fault() -> str:
    """Why the window cannot open here, or an empty string."""
    env = os.environ
    platform = env.get("QT_QPA_PLATFORM", "")
    if sys.platform in ("win32", "darwin") or platform not in ("", "xcb"):
        return ""
    if env.get("WAYLAND_DISPLAY") and not platform:
        return ""
    if not env.get("DISPLAY"):
        return f"Rephase cannot open its window: there is no display. {WITHOUT_WINDOW}"
    try:
        ctypes.CDLL("libxcb-cursor.so.0")
    except OSError:
        return (
            "Rephase cannot open its window: Qt needs the system library libxcb-cursor. Install "
            'it with "sudo apt install libxcb-cursor0" (Debian, Ubuntu) or '
            f'"sudo dnf install xcb-util-cursor" (Fedora). {WITHOUT_WINDOW}'
        )
    return ""


@contextmanager
def explaining_aborts() -> Iterator[None]:
    """For the causes that only Qt can find, such as a display that does not answer."""
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler

    said: list[str] = []

    def heard(kind: QtMsgType, _context: object, text: str) -> None:
        if kind != QtMsgType.QtFatalMsg:
            said.append(text)
            return
        cause = (said or [text])[0].strip().rstrip(".")
        print(f"Rephase cannot open its window: {cause}. {WITHOUT_WINDOW}", file=sys.stderr)
        sys.stderr.flush()
        os._exit(2)  # Qt aborts as soon as this returns

    previous = qInstallMessageHandler(heard)
    try:
        yield
    finally:
        qInstallMessageHandler(previous)
