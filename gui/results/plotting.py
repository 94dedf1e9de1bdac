"""What the charts share: a themed pyqtgraph surface that draws only while it can be seen."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QColor, QPalette, QPen, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QStackedLayout, QVBoxLayout, QWidget

from gui.colours import muted_colour
from gui.document import Document
from gui.widgets import Note


def graphs() -> Any:
    """pyqtgraph, loaded when the first chart is drawn, and after PySide6 so that it picks that."""
    import pyqtgraph

    return pyqtgraph


def pen(colour: QColor, width_px: float = 1, dash: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    made = QPen(colour, width_px, dash)
    made.setCosmetic(True)
    return made


class Chart(QWidget):
    """Subclasses fill `plots` in `draw`, or return the reason why there is nothing to draw."""

    plot_count = 1

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.plots: list[Any] = []
        self.caption = Note()
        self.caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.reason = Note(wrap=True)
        self.reason.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._surfaces: list[Any] = []
        self._row = QHBoxLayout()
        self._row.setSpacing(0)
        self._outdated = True
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._redraw)

        drawing = QWidget()
        column = QVBoxLayout(drawing)
        column.setContentsMargins(0, 0, 0, 2)
        column.setSpacing(0)
        column.addLayout(self._row, 1)
        column.addWidget(self.caption)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.reason)
        self._pages.addWidget(drawing)
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        for signal in (document.analysis_changed, document.study_changed, document.display_changed):
            signal.connect(self.refresh)

    def unavailable(self) -> str:
        analysis = self.document.analysis
        if analysis.before:
            return ""
        return analysis.error or ("The feeder has problems." if analysis.problems else " ")

    def draw(self) -> None:
        raise NotImplementedError

    @property
    def ink(self) -> QColor:
        return self.palette().color(QPalette.ColorRole.Text)

    @property
    def period(self) -> int:
        return min(self.document.period, len(self.document.analysis.feeder.periods) - 1)

    def label(self, plot: Any, title: str, bottom: str = "") -> None:
        plot.setTitle(title, color=self.ink, size=f"{self.font().pointSizeF():g}pt")
        plot.titleLabel.setMaximumHeight(20)
        plot.layout.setRowFixedHeight(0, 20)
        plot.setLabel("bottom", bottom, color=muted_colour().name())
        plot.getAxis("bottom").showLabel(bool(bottom))

    def refresh(self) -> None:
        self._outdated = True
        self._soon.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._soon.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self.refresh()

    def _redraw(self) -> None:
        if not (self._outdated and self.isVisible()):
            return
        if reason := self.unavailable():
            self.reason.setText(reason)
            self._pages.setCurrentIndex(0)
        elif len(self.plots) < self.plot_count:
            self._add_plot()  # one at a time, so that the window answers in between
            self._soon.start()
            return
        else:
            self._clear(self.plots)
            self.draw()
            self._pages.setCurrentIndex(1)
        self._outdated = False

    def _add_plot(self) -> None:
        surface = graphs().PlotWidget(enableMenu=False)
        surface.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        surface.setMinimumSize(60, 40)
        plot = surface.getPlotItem()
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.layout.setContentsMargins(2, 0, 10, 0)
        plot.showGrid(x=False, y=True, alpha=0.15)
        self._surfaces.append(surface)
        self.plots.append(plot)
        self._row.addWidget(surface, 1)

    def _clear(self, plots: Sequence[Any]) -> None:
        for surface, plot in zip(self._surfaces, plots, strict=True):
            surface.setBackground(self.palette().color(QPalette.ColorRole.Base))
            plot.clear()
            for side in ("left", "bottom"):
                axis = plot.getAxis(side)
                axis.enableAutoSIPrefix(False)
                axis.setStyle(maxTickLevel=1, maxTextLevel=1)
                axis.setPen(muted_colour())
                axis.setTextPen(muted_colour())
