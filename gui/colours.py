"""The colours that mean something, the same in every view and on paper (Okabe and Ito's set)."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette

# Colour is never the only cue: each phase also has its letter and its dash.
PHASE_DASHES = {"A": Qt.PenStyle.SolidLine, "B": Qt.PenStyle.DashLine, "C": Qt.PenStyle.DotLine}

_LIGHT = {"A": "#d55e00", "B": "#0072b2", "C": "#009e73"}
_DARK = {"A": "#f08a3c", "B": "#56b4e9", "C": "#2fc79b"}


def is_dark() -> bool:
    """Widgets repaint on QEvent.PaletteChange, which follows a change of theme."""
    return QGuiApplication.palette().color(QPalette.ColorRole.Base).lightness() < 128


def phase_colour(phase: str, dark: bool | None = None) -> QColor:
    return QColor((_DARK if (is_dark() if dark is None else dark) else _LIGHT)[phase])


def move_colour() -> QColor:
    return QColor("#e79bd0" if is_dark() else "#a3327f")


def warning_colour() -> QColor:
    """For text on the ordinary background."""
    return QColor("#ffb4a2" if is_dark() else "#a8200d")


def muted_colour() -> QColor:
    return QColor("#a5abb3" if is_dark() else "#5c636b")
