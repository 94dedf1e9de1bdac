import pytest

from core.project import Project
from gui.tables.page import TablePage
from tests.gui.driving import activate, small_feeder


@pytest.fixture
def table(qtbot, document, analysed, answers):
    """`table(kind)` shows that table of the small feeder, in its Summer period."""
    document.open(Project(small_feeder()))
    analysed(document)
    document.show_period(0)

    def show(kind):
        page = TablePage(document, kind)
        page.layout().addWidget(page.strip)
        qtbot.addWidget(page)
        page.resize(1366, 290)
        activate(qtbot, page)
        return page

    return show
