"""Stores cells, with the help that a planner would expect. Tables and the inspector share it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import is_not
from typing import Any

from PySide6.QtWidgets import QMessageBox, QWidget

from core.editing.cells.display import Display
from core.editing.cells.edits import Cell, Written, write_cells
from core.editing.laterals import on_phases
from core.model import Feeder
from core.project import Project
from core.text import counted, joined
from gui import dialogs
from gui.dialogs import Button
from gui.document import Document


def written(
    parent: QWidget | None, document: Document, kind: str, cells: Sequence[Cell], display: Display
) -> Written:
    """The project with these cells stored. It may ask a question."""
    before = document.project
    project, refused = write_cells(before, kind, cells, display)
    fields = {cell.column.field for cell in cells}
    if kind == "section" and project is not before:
        if "conductor" in fields:
            project = with_library_conductors(project)
        if fields == {"phases"}:
            project = _offer_to_carry(parent, before, project)
    # A search may have ended while the question was up.
    if document.project is not before and document.feeder is before.feeder:
        project = replace(document.project, feeder=project.feeder)
    return Written(project, refused)


def counted_by_kind(elements: Iterable[Any]) -> str:
    """Such as "3 sections and 1 load", of anything that has a `kind`."""
    counts = Counter(element.kind for element in elements)
    return joined([counted(count, kind) for kind, count in counts.items()])


def library_names(feeder: Feeder) -> list[str]:
    """Those of the library's conductors that the feeder does not have yet."""
    from core.formats import library

    own = {conductor.name for conductor in feeder.conductors}
    return [entry.conductor.name for entry in library.entries() if entry.conductor.name not in own]


def with_library_conductors(project: Project) -> Project:
    """Adds those that sections name and the feeder lacks, where the library has them."""
    from core.formats import library

    feeder = project.feeder
    unknown = {s.conductor for s in feeder.sections} - {c.name for c in feeder.conductors} - {""}
    added = [replace(found, name=name) for name in sorted(unknown) if (found := library.find(name))]
    if not added:
        return project
    return replace(project, feeder=replace(feeder, conductors=(*feeder.conductors, *added)))


def _offer_to_carry(parent: QWidget | None, before: Project, typed: Project) -> Project:
    old, new = before.feeder, typed.feeder
    if len(old.sections) != len(new.sections):
        return typed
    pairs = enumerate(zip(old.sections, new.sections, strict=True))
    phases = {row: now.phases for row, (then, now) in pairs if then.phases != now.phases}
    carried = on_phases(old, phases)
    # Typed phases that are no simple move, such as one more, stay as typed.
    sections = tuple(
        as_typed if row in phases and moved.phases != as_typed.phases else moved
        for row, (moved, as_typed) in enumerate(zip(carried.sections, new.sections, strict=True))
    )
    counts = {
        "section": sum(a.phases != b.phases for a, b in zip(sections, new.sections, strict=True)),
        "load": sum(map(is_not, carried.loads, old.loads, strict=False)),
        "capacitor": sum(a != b for a, b in zip(carried.capacitors, old.capacitors, strict=True)),
    }
    below = [counted(count, thing) for thing, count in counts.items() if count]
    if not below:
        return typed
    where = f"phase {min(phases.values())}" if len(set(phases.values())) == 1 else "the new phases"
    text = (
        f"Put the {joined(below)} below it on {where} too?\n\nThis corrects the records. To try "
        "a move for a crew to make, right-click the lateral on the drawing."
    )
    buttons = Button.Yes | Button.No
    box = dialogs.message_box(parent, QMessageBox.Icon.Question, "Change phase", text, buttons)
    box.button(Button.Yes).setText("&Carry them along")
    box.button(Button.No).setText("&Only this section")
    box.setDefaultButton(Button.Yes)
    if dialogs.answer_to(box) != Button.Yes:
        return typed
    return replace(typed, feeder=replace(carried, sections=sections))
