"""The pages of an order on screen, drawn as they will print."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPalette, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea

from gui.printing.blocks import Block

GAP_PX = 10


class PageView(QAbstractScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.pages: list[Block] = []
        self.setAccessibleName("The pages of the work order")
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.verticalScrollBar().setSingleStep(30)
        self.setMinimumWidth(360)

    def show_pages(self, pages: list[Block]) -> None:
        self.pages = pages
        self._fit()
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(event.rect(), self.palette().color(QPalette.ColorRole.Mid))
            for count, page in enumerate(self.pages):
                sheet = self._sheet(count).translated(0, -self.verticalScrollBar().value())
                if sheet.intersects(QRectF(event.rect())):
                    painter.fillRect(sheet, Qt.GlobalColor.white)
                    page.paint_at(painter, sheet.x(), sheet.y(), sheet.width() / page.width)

    def _sheet(self, count: int) -> QRectF:
        width = self.viewport().width() - 2 * GAP_PX
        height = width * self.pages[count].height / self.pages[count].width
        return QRectF(GAP_PX, GAP_PX + count * (height + GAP_PX), width, height)

    def _fit(self) -> None:
        length = self._sheet(len(self.pages) - 1).bottom() + GAP_PX if self.pages else 0
        self.verticalScrollBar().setRange(0, max(0, round(length) - self.viewport().height()))
        self.verticalScrollBar().setPageStep(self.viewport().height())
