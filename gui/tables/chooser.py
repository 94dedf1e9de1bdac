"""Which of a table's columns are on show."""

from functools import partial
from itertools import groupby

from PySide6.QtWidgets import QMenu

from core.editing.cells.column import FieldColumn
from gui.dialogs import app_settings
from gui.tables.view import TableView


class ColumnChooser(QMenu):
    """A column shows if the planner asked for it, or else if these rows have a use for it."""

    def __init__(self, view: TableView) -> None:
        super().__init__(view)
        self._view, self._model = view, view.elements
        self.aboutToShow.connect(self._list_columns)

    def choose(self) -> None:
        shown: dict[str, bool] = {}
        for place, column in enumerate(self._model.columns):
            if column.field not in shown:
                shown[column.field] = self._wanted(column)
            self._view.setColumnHidden(place, not shown[column.field])
        self._view.fit_columns()

    def follow_edit(self) -> None:
        """Brings out the settings of a control that was just picked, or of a balance point."""
        for place, column in enumerate(self._model.columns):
            follows = column.applies or column.offered
            if follows and self._view.isColumnHidden(place) and self._wanted(column):
                self._view.showColumn(place)
                self._view.fit_columns([place])

    def _wanted(self, column: FieldColumn) -> bool:
        if not column.suits(self._model.display):
            return False
        if wish := app_settings().value(self._setting(column.field)):
            return bool(wish == "shown")
        rows = self._model.rows
        if column.applies and not (rows := list(filter(column.applies, rows))):
            return False
        return not column.rare or any(map(column.in_use, rows))

    def _list_columns(self) -> None:
        self.clear()
        numbered = enumerate(self._model.columns)
        for field, group in groupby(numbered, lambda pair: pair[1].field):
            place, column = next(group)
            if column.suits(self._model.display):
                item = self.addAction(column.about.label)
                item.setCheckable(True)
                item.setChecked(not self._view.isColumnHidden(place))
                item.setEnabled(field != "name")
                item.toggled.connect(partial(self._show_field, field))

    def _show_field(self, field: str, shown: bool) -> None:
        app_settings().setValue(self._setting(field), "shown" if shown else "hidden")
        self.choose()

    def _setting(self, field: str) -> str:
        return f"columns/{self._model.kind}/{field}"
