"""The quick guide and the About box. Neither needs a network."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QMessageBox,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from core import __version__
from gui.dialogs import answer_to, message_box
from gui.icons import icon


class GuideDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Quick guide")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(680, 600)
        self.page = QTextBrowser()
        self.page.document().setDocumentMargin(16)
        self.page.setHtml(Path(__file__).with_name("guide.html").read_text(encoding="utf-8"))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.page)
        layout.addWidget(buttons)


def show_guide(parent: QWidget) -> None:
    guide = parent.findChild(GuideDialog) or GuideDialog(parent)
    guide.show()
    guide.raise_()


def show_about(parent: QWidget) -> None:
    text = (
        f"Rephase {__version__}\nPhase balancing for radial three-phase distribution feeders.\n\n"
        "The unbalance model follows O. D. Montoya and others, “Optimal Demand Reconfiguration in "
        "Three-Phase Distribution Grids Using an MI-Convex Model”, Symmetry 13(7), 1124, 2021.\n\n"
        "Free software under the MIT licence. It uses Qt through PySide6 (LGPL), NumPy, PuLP with "
        "CBC, pyqtgraph, networkx, openpyxl, segno and OpenDSS, each under its own licence."
    )
    box = message_box(parent, QMessageBox.Icon.NoIcon, "About Rephase", text)
    box.setIconPixmap(icon("rephase").pixmap(64))
    answer_to(box)
