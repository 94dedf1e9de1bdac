"""The line icons in resources/icons. Their grey reads on the light and the dark theme alike."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap

import resources

FOLDER = Path(resources.__file__).parent / "icons"
DISABLED_OPACITY = 0.35
DISABLED_SIZE_PX = 72


def icon(name: str) -> QIcon:
    drawn = QIcon(str(FOLDER / f"{name}.svg"))
    # Qt disables an icon by turning it grey, which these are already.
    faded = QPixmap(DISABLED_SIZE_PX, DISABLED_SIZE_PX)
    faded.fill(Qt.GlobalColor.transparent)
    with QPainter(faded) as painter:
        painter.setOpacity(DISABLED_OPACITY)
        drawn.paint(painter, faded.rect())
    drawn.addPixmap(faded, QIcon.Mode.Disabled)
    return drawn
