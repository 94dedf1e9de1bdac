import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from core.formats.project_file import read_project
from core.model import Feeder, Ref
from core.project import Project
from gui.canvas.panel import CanvasPanel
from tests.shared import ROOT

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


class Planner:
    """Works the canvas with mouse and key events. A place is a bus's name or a point."""

    def __init__(self, panel, document, analysed):
        self.panel, self.canvas, self.document = panel, panel.canvas, document
        self._analysed = analysed

    def open(self, what):
        if isinstance(what, str):
            what = read_project(ROOT / "feeders" / f"{what}.rephase")
        self.document.open(Project(what) if isinstance(what, Feeder) else what)
        self.settle()

    def settle(self):
        analysis = self._analysed(self.document)
        self.canvas.draw_now()
        return analysis

    def at(self, place):
        if isinstance(place, str):
            return self.canvas.pixel_of(self.canvas.scene.forest.index[place]).toPoint()
        return QPoint(*place) if isinstance(place, tuple) else place

    def places(self):
        return {bus: self.at(bus).toTuple() for bus in self.canvas.scene.forest.buses}

    def between(self, a, b, share=0.5):
        return self.at(a) + (self.at(b) - self.at(a)) * share

    def marks(self, *roles):
        self.canvas.draw_now()
        return [mark for mark in self.canvas.painted.marks if not roles or mark.role in roles]

    def marked(self, *roles):
        return {self.canvas.scene.ref(mark.item) for mark in self.marks(*roles)}

    def load(self, name):
        marks = self.marks("load", "empty load")
        (box,) = [m.box for m in marks if self.canvas.scene.ref(m.item) == Ref("load", name)]
        return QPoint(round(box.x), round(box.y))

    def press(self, action):
        QTest.mouseClick(self.panel.strip.widgetForAction(action), LEFT)

    def use(self, tool):
        self.press(self.panel.tools[tool])

    def click(self, place, modifiers=PLAIN):
        QTest.mouseClick(self.canvas, LEFT, modifiers, self.at(place))

    def drag(self, start, stop, modifiers=PLAIN, button=LEFT, release=True):
        start, stop = self.at(start), self.at(stop)
        window, shift = self.panel.windowHandle(), self.canvas.pos()
        QTest.mousePress(window, button, modifiers, start + shift)
        for point in ((start + stop) / 2, stop):
            QTest.mouseMove(window, point + shift)
        if release:
            self.release(stop, modifiers, button)

    def release(self, place, modifiers=PLAIN, button=LEFT):
        point = self.at(place) + self.canvas.pos()
        QTest.mouseRelease(self.panel.windowHandle(), button, modifiers, point)

    def key(self, key, modifiers=PLAIN):
        QTest.keyClick(self.canvas, key, modifiers)

    def wheel(self, place, notches):
        at, turn = QPointF(self.at(place)), QPoint(0, 120 * notches)
        rest = Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
        QApplication.sendEvent(self.canvas, QWheelEvent(at, at, QPoint(), turn, *rest))

    def menu(self, place=None):
        """By the right button, or with no place by the menu key."""
        reasons = QContextMenuEvent.Reason
        reason, at = (
            (reasons.Keyboard, QPoint()) if place is None else (reasons.Mouse, self.at(place))
        )
        QApplication.sendEvent(self.canvas, QContextMenuEvent(reason, at, at))
        return QApplication.activePopupWidget()

    def pick(self, menu, start):
        (action,) = [a for a in menu.actions() if a.text().replace("&", "").startswith(start)]
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())
        self.settle()


@pytest.fixture
def planner(qtbot, document, analysed):
    panel = CanvasPanel(document)
    panel.resize(1030, 340 + panel.strip.sizeHint().height())
    with qtbot.waitExposed(panel):
        panel.show()
    yield Planner(panel, document, analysed)
    panel.close()
    panel.deleteLater()
