"""Keeps the planner's answers about a layout of files from one run to the next."""

import json

from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QWidget

from core.formats.tables.vocabulary.remembered import Remembered
from gui.dialogs import app_settings


def remembered(kind: str) -> list[Remembered]:
    """Newest first. `kind` is the format, such as "table"."""
    try:
        return [
            Remembered(str(one["name"]), frozenset(one["fingerprint"]), dict(one["answers"]))
            for one in json.loads(str(app_settings().value(f"layouts/{kind}", "[]")))
        ]
    except ValueError, TypeError, KeyError:
        return []  # damaged settings only mean that the questions are asked again


def remember(kind: str, new: Remembered) -> None:
    """It replaces any of the same name, or for the same headings."""
    kept = [o for o in remembered(kind) if o.name != new.name and o.fingerprint != new.fingerprint]
    _store(kind, [new, *kept])


def forget(kind: str, name: str) -> None:
    _store(kind, [one for one in remembered(kind) if one.name != name])


def _store(kind: str, layouts: list[Remembered]) -> None:
    plain = [
        {"name": one.name, "fingerprint": sorted(one.fingerprint), "answers": one.answers}
        for one in layouts
    ]
    app_settings().setValue(f"layouts/{kind}", json.dumps(plain))


class RememberBox(QWidget):
    """A tick and a name. `in_use` is the name of the layout whose answers were filled in."""

    def __init__(self, kind: str, suggested: str, in_use: str = "") -> None:
        super().__init__()
        self._kind, self._in_use = kind, in_use
        taken = {one.name for one in remembered(kind)}
        name, count = suggested, 1
        while name in taken:
            count += 1
            name = f"{suggested} {count}"
        self.tick = QCheckBox("&Remember these answers as")
        self.tick.setChecked(True)
        self.tick.setToolTip("Files with the same headings then open with no questions")
        self.name = QLineEdit(in_use or name)
        self.name.setMaximumWidth(240)
        self.name.setAccessibleName("Name of this layout")
        self.tick.toggled.connect(self.name.setEnabled)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.tick)
        row.addWidget(self.name, 1)
        row.addStretch()

    def save(self, fingerprint: frozenset[str], answers: dict[str, object]) -> None:
        """Call it once the planner accepts. With no tick, the layout in use is forgotten."""
        name = self.name.text().strip()
        if self.tick.isChecked() and name and answers:
            remember(self._kind, Remembered(name, fingerprint, answers))
        elif self._in_use:
            forget(self._kind, self._in_use)
