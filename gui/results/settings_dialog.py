"""The limits, prices and time that a rebalance works within."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QGroupBox,
    QLineEdit,
    QListWidget,
    QPushButton,
    QWidget,
)

from core.model import About, Settings, Unparsed, fields_of
from core.model.validation import value_fault
from core.planning import wording
from gui import units
from gui.colours import warning_colour
from gui.document import Document
from gui.widgets import Note

GROUPS = {
    "What Recommended aims for": (
        "target_unbalance_pct",
        "band_low_pu",
        "band_high_pu",
        "relay_neutral_amps",
        "work_period",
    ),
    "Prices": (
        "energy_price_per_kwh",
        "visit_cost",
        "outage_cost_per_kw",
        "horizon_years",
        "currency",
    ),
    "Limits, kept in every period": (
        "max_unbalance_pct",
        "min_voltage_pu",
        "max_voltage_pu",
        "max_neutral_amps",
        "keep_ampacity",
    ),
    "Sites": ("lock_underground", "lock_three_phase", "lock_above_customers", "allow_reversal"),
    "Search": ("load_error_pct", "wrong_records_pct", "time_limit_s"),
}
Button = QDialogButtonBox.StandardButton


class SettingsDialog(QDialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent)
        self.setWindowTitle("Limits and prices")
        self._document = document
        self._pinned = list(document.project.settings.pinned)
        self.editors: dict[str, QLineEdit | QCheckBox | QComboBox] = {}
        self._abouts = {name: f.about for name, f in fields_of(Settings).items() if f.about}
        grid = QGridLayout(self)
        for k, (title, names) in enumerate(GROUPS.items()):
            box = QGroupBox(title)
            form = QFormLayout(box)
            for name in names:
                self._add_editor(form, name, self._abouts[name])
            grid.addWidget(box, *divmod(k, 2))

        pins = QGroupBox("Pinned moves, which every plan makes")
        self.pins = QListWidget()
        self.pins.setAccessibleName("Pinned moves")
        self.pins.setFixedHeight(64)
        self.pins.addItems(
            [f"{wording.place(m)}: {wording.phase_changes(m)}" for m in self._pinned]
        )
        self.unpin_button = QPushButton("Unpin", autoDefault=False)
        self.unpin_button.setEnabled(bool(self._pinned))
        row = QGridLayout(pins)
        row.addWidget(self.pins, 0, 0, 2, 1)
        row.addWidget(self.unpin_button, 0, 1)
        grid.addWidget(pins, 2, 1)

        self.fault = Note(colour=warning_colour)
        self.buttons = QDialogButtonBox(Button.Ok | Button.Cancel | Button.RestoreDefaults)
        hint = "Lock one site, or give it its own visit cost, in the Loads and Sections tables."
        for k, widget in enumerate((Note(hint), self.fault, self.buttons), 3):
            grid.addWidget(widget, k, 0, 1, 2)
        self.unpin_button.clicked.connect(self._unpin)
        self.buttons.accepted.connect(self._store)
        self.buttons.rejected.connect(self.reject)
        self.buttons.button(Button.RestoreDefaults).clicked.connect(self._show_defaults)
        self._show(document.project.settings)

    def _add_editor(self, form: QFormLayout, name: str, about: About) -> None:
        field = fields_of(Settings)[name]
        if field.type is bool:
            self.editors[name] = QCheckBox(about.label)
            form.addRow(self.editors[name])
        elif name == "work_period":
            self.editors[name] = periods = QComboBox()
            periods.addItem("any period", "")
            for period in self._document.feeder.periods:
                periods.addItem(period.name, period.name)
            form.addRow(about.label, periods)
        else:
            blank = "read, or assumed" if name == "relay_neutral_amps" else "no limit"
            self.editors[name] = QLineEdit(placeholderText=blank if field.default is None else "")
            label = f"{about.label} ({about.unit})" if about.unit else about.label
            form.addRow(label, self.editors[name])
        self.editors[name].setToolTip(about.help)

    def _show_defaults(self) -> None:
        self._show(Settings())

    def _show(self, settings: Settings) -> None:
        for name, editor in self.editors.items():
            value = getattr(settings, name)
            if isinstance(editor, QCheckBox):
                editor.setChecked(value)
            elif isinstance(editor, QComboBox):
                editor.setCurrentIndex(max(editor.findData(value), 0))
            else:
                editor.setText(value if isinstance(value, str) else units.number_text(value))

    def _unpin(self) -> None:
        row = max(0, self.pins.currentRow())
        self.pins.takeItem(row)
        del self._pinned[row]
        self.unpin_button.setEnabled(bool(self._pinned))

    def _store(self) -> None:
        """A wrong value keeps the dialog open, with all that was typed."""
        values: dict[str, Any] = {name: self._value(name) for name in self.editors}
        faults = {name: value_fault(value, self._abouts[name]) for name, value in values.items()}
        if (values["min_voltage_pu"] or 0) > (values["max_voltage_pu"] or 2):
            faults["min_voltage_pu"] = faults["min_voltage_pu"] or "is above the highest"
        if values["band_low_pu"] >= values["band_high_pu"]:
            faults["band_low_pu"] = faults["band_low_pu"] or "must be under the band's top"
        for name, fault in faults.items():
            if fault:
                self.fault.setText(f"{self._abouts[name].label} {fault}.")
                self.editors[name].setFocus()
                return
        project = self._document.project
        settings = replace(project.settings, pinned=tuple(self._pinned), **values)
        self._document.apply("Change limits and prices", replace(project, settings=settings))
        self.accept()

    def _value(self, name: str) -> Any:
        editor, field = self.editors[name], fields_of(Settings)[name]
        if isinstance(editor, QCheckBox):
            return editor.isChecked()
        if isinstance(editor, QComboBox):
            return editor.currentData()
        text = editor.text().strip()
        if field.type is str:
            return text
        if not text:
            return None if field.default is None else Unparsed("")
        value = units.read_number(text, self._abouts[name].unit)
        if field.type == int | None:
            return int(value) if value.is_integer() else Unparsed(text)
        return value
