"""The light and dark themes: Qt's Fusion style with a palette of our own."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QPalette
from PySide6.QtWidgets import QApplication, QWidget

from gui.colours import is_dark
from gui.icons import FOLDER

THEMES = {"system": "Follow the &system", "light": "&Light", "dark": "&Dark"}

_ICONS = FOLDER.as_posix()
Role = QPalette.ColorRole
_TEXT = (Role.WindowText, Role.Text, Role.ButtonText, Role.ToolTipText)
# Roles -> their light and dark colours.
_COLOURS = {
    (Role.Window,): ("#f3f4f6", "#2b2e35"),
    (Role.Base, Role.ToolTipBase): ("#ffffff", "#191b1f"),
    (Role.AlternateBase,): ("#f8f9fb", "#1f2227"),
    (Role.Button,): ("#f6f7f9", "#393d46"),
    _TEXT: ("#1d232b", "#e4e7eb"),
    (Role.PlaceholderText,): ("#6f7782", "#9199a4"),
    (Role.Highlight, Role.Accent): ("#2368b8", "#3672b8"),
    (Role.HighlightedText, Role.BrightText): ("#ffffff", "#ffffff"),
    (Role.Link, Role.LinkVisited): ("#1b5fae", "#84b8f5"),
    (Role.Light,): ("#ffffff", "#474c56"),
    (Role.Midlight,): ("#e5e8ec", "#373b43"),
    (Role.Mid,): ("#cfd4db", "#454a54"),
    (Role.Dark,): ("#a3aab4", "#15171b"),
    (Role.Shadow,): ("#6f7782", "#0b0c0e"),
}

# Style sheets go on single widgets: one for the application would slow and restyle every view.
TAB_STYLE = """
QTabBar::tab { padding: 6px 11px 5px; border: none; border-bottom: 2px solid transparent;
               background: transparent; color: palette(window-text); }
QTabBar::tab:hover, QTabBar::tab:selected:focus { background: palette(midlight); }
QTabBar::tab:selected { border-bottom-color: palette(link); color: palette(link); }
"""
HEADER_STYLE = """
QHeaderView { background: palette(base); }
QHeaderView::section { background: palette(window); color: palette(window-text); padding: 2px 6px;
    border: none; border-right: 1px solid palette(midlight);
    border-bottom: 1px solid palette(mid); }
QHeaderView::section:vertical { border-bottom-color: palette(midlight);
    color: palette(placeholder-text); }
"""
TABLE_STYLE = f"""{HEADER_STYLE}
QTableView {{ gridline-color: palette(midlight); }}
QTableView::item {{ padding: 0 3px; }}
QTableView::indicator {{ width: 14px; height: 14px; image: url("{_ICONS}/unticked.svg"); }}
QTableView::indicator:checked {{ image: url("{_ICONS}/ticked.svg"); }}
QTableCornerButton::section {{ background: palette(window); border: none; }}
"""


def apply_theme(name: str) -> None:
    hints, schemes = QGuiApplication.styleHints(), Qt.ColorScheme
    # This also tells Windows and macOS how to draw the title bar.
    hints.setColorScheme({"light": schemes.Light, "dark": schemes.Dark}.get(name, schemes.Unknown))
    dark = name == "dark" or (name != "light" and hints.colorScheme() == schemes.Dark)
    if QApplication.style().name() != "fusion":
        QApplication.setStyle("Fusion")
    palette = QPalette()
    for roles, colours in _COLOURS.items():
        for role in roles:
            palette.setColor(role, QColor(colours[dark]))
    for role in _TEXT:
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(("#9aa1ab", "#727983")[dark]))
    # Without this, a widget near a style sheet keeps the old theme's colours.
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseStyleSheetPropagationInWidgetStyles)
    QApplication.setPalette(palette)
    for widget in QApplication.topLevelWidgets():
        _repaint_in_theme(widget)


def _repaint_in_theme(window: QWidget) -> None:
    """Qt passes a new palette down the tree, but it misses some widgets that changed parent."""
    for widget in (window, *window.findChildren(QWidget)):
        if not widget.testAttribute(Qt.WidgetAttribute.WA_SetPalette):
            widget.setPalette(QPalette())
        if sheet := widget.styleSheet():  # a sheet reads the palette only when it is set
            widget.setStyleSheet(sheet)


def fault_background() -> QColor:
    return QColor("#54261f" if is_dark() else "#fde3de")


def selection_background() -> QColor:
    """A wash, so that selected cells keep their own text colour."""
    return QColor("#27466b" if is_dark() else "#d3e4f8")
