"""The table of an order's steps."""

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtWidgets import QMenu, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from gui.orders.steps_model import RESULT, Index, StepsModel, outcomes_for
from gui.theme import TABLE_STYLE

# In widths of a digit; the last column takes the rest.
COLUMN_WIDTHS = (33, 19, 25, 8, 8, 8, 8, 38, 7, 14)
_OPENING_KEYS = (Qt.Key.Key_Space, Qt.Key.Key_F2, Qt.Key.Key_Return, Qt.Key.Key_Enter)


class _WithArrow(QStyledItemDelegate):
    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        option.text = f"▾ {option.text}"


class StepsView(QTableView):
    """A result is picked from a menu: in a combo box, a key or the wheel could pass for "Done"."""

    def __init__(self, model: StepsModel) -> None:
        super().__init__(wordWrap=False)
        self.setStyleSheet(TABLE_STYLE)
        self._steps = model
        self.setAccessibleName("Steps and their results")
        self.setModel(model)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setItemDelegateForColumn(RESULT, _WithArrow(self))
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        self.horizontalHeader().setStretchLastSection(True)
        self.menu = QMenu(self)
        self.menu.triggered.connect(self._picked)
        self.clicked.connect(self._offer_results)
        model.modelReset.connect(self._size_columns)
        self._size_columns()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index = self.currentIndex()
        if index.column() == RESULT and event.key() in _OPENING_KEYS:
            self._offer_results(index)
        elif event.key() == Qt.Key.Key_Delete and index.flags() & Qt.ItemFlag.ItemIsEditable:
            self._steps.setData(index, "")
        else:
            super().keyPressEvent(event)

    def _size_columns(self) -> None:
        for column, digits in enumerate(COLUMN_WIDTHS):
            self.setColumnWidth(column, digits * self.fontMetrics().horizontalAdvance("0"))

    def _offer_results(self, index: QModelIndex) -> None:
        if index.column() != RESULT:
            return
        self.menu.clear()
        for words in outcomes_for(self._steps.order.steps[index.row()]):
            choice = self.menu.addAction(words)
            choice.setData((index.row(), words))
            choice.setCheckable(True)
            choice.setChecked(words == index.data())
        self.menu.popup(self.viewport().mapToGlobal(self.visualRect(index).bottomLeft()))

    def _picked(self, choice: QAction) -> None:
        row, words = choice.data()
        self._steps.setData(self._steps.index(row, RESULT), words)
