"""Small helpers for building actions and widgets."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QColor, QKeySequence, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import QLabel, QToolButton, QWidget

from gui.colours import muted_colour
from gui.icons import icon


def action(
    parent: QObject,
    text: str,
    run: Callable[[], object],
    keys: str | QKeySequence.StandardKey = "",
    picture: str = "",
    tip: str = "",
) -> QAction:
    made = QAction(text, parent)
    made.triggered.connect(lambda: run())
    if isinstance(keys, str):
        made.setShortcuts([QKeySequence(key) for key in keys.split()])
    else:
        made.setShortcuts(keys)
    if picture:
        made.setIcon(icon(picture))
        made.setIconVisibleInMenu(False)
    label, _, hint = text.partition("\t")
    made.setIconText(label.replace("&", "").removesuffix("…"))
    hint = hint or made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    made.setToolTip((tip or made.iconText()) + (f" ({hint})" if hint else ""))
    return made


def tool_button(source: QAction, with_text: bool = False) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setDefaultAction(source)
    button.setAccessibleName(source.iconText())
    if with_text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def literal(text: str) -> str:
    """For a menu item, tab or button, where & would mark a shortcut."""
    return text.replace("&", "&&").replace("\t", " ")


def restyle(widget: QWidget, scale: float = 1.0, bold: bool = False) -> None:
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    widget.setFont(font)


class Note(QLabel):
    """Plain text in a colour that follows the theme. Unless it wraps, it is elided to fit."""

    def __init__(
        self,
        text: str = "",
        colour: Callable[[], QColor] | None = muted_colour,
        wrap: bool = False,
    ) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
        self._colour = colour
        self.setText(text)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text, flags, area = self.text(), self.alignment().value, self.contentsRect()
        if self.wordWrap():
            flags |= Qt.TextFlag.TextWordWrap.value
        elif self.sizeHint().width() > self.width():
            text = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, area.width())
        with QPainter(self) as painter:
            usual = self.palette().color(QPalette.ColorRole.WindowText)
            painter.setPen(self._colour() if self._colour else usual)
            painter.drawText(area, flags, text)
