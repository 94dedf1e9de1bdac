"""Makes the pictures of docs/work-orders.md: xvfb-run -a python -m tests.gui.orders.screenshots"""

import math
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPixmap

from core.editing.field_results import issue
from core.flow import compile_feeder
from core.formats import files
from core.formats.orders.for_project import order_for
from core.orders.order import DONE, NOT_POSSIBLE, Result
from core.planning.planner import plan
from gui.document import Document
from gui.orders.letterhead_form import remembered_letterhead
from gui.orders.panel import OrdersPanel
from gui.printing.card import card
from tests.gui.orders.pictures import fresh_profile, save_small
from tests.screenshots import settle

CARD_WIDTH, SCALE, MARGIN_PX = 540, 1.5, 4


def card_picture(order):
    block = card(order, 1, CARD_WIDTH)
    pixmap = QPixmap(*(math.ceil(SCALE * n) + 2 * MARGIN_PX for n in (CARD_WIDTH, block.height)))
    pixmap.fill(Qt.GlobalColor.white)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        block.paint_at(painter, MARGIN_PX, MARGIN_PX, SCALE)
    return pixmap


def main():
    project = files.read("synthetic")
    settings = replace(project.settings, objective="recommended", time_limit_s=60)
    best = plan(project.feeder, settings).plans[0]
    order = order_for(project, compile_feeder(project.feeder), best)
    order = replace(order, letterhead=remembered_letterhead(None))
    save_small(card_picture(order), "orders-card")

    document = Document()
    document.open(issue(project, order))
    panel = OrdersPanel(document)
    panel.resize(940, 210)
    panel.show()
    outcomes = (DONE, NOT_POSSIBLE, DONE)
    for step, outcome in enumerate(outcomes, 1):
        panel.model.enter([Result(step, outcome)])
    settle(panel.standing.isVisible)
    save_small(panel.grab(), "orders-results")
    document.close()


if __name__ == "__main__":
    with fresh_profile():
        main()
