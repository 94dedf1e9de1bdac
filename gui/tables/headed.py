"""Pastes a block with headings as opening a file of those cells would read it."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMessageBox, QWidget

from core.editing.cells.merging import merged
from core.model import PHASES, InputError
from core.model.validation import listed
from gui import dialogs
from gui.document import Document
from gui.tables.writing import counted_by_kind, with_library_conductors
from gui.units import decimal_mark, with_unit

if TYPE_CHECKING:
    from core.formats.tables.reading.pasting import Pasted


def paste_as_file(parent: QWidget, document: Document, kind: str, text: str) -> bool:
    """False if it has no headings. Otherwise it is pasted, or the planner knows why not."""
    from core.formats.tables import TableOptions, UnsettledError
    from core.formats.tables.reading.pasting import read_pasted
    from gui.importing.actions import ask_about

    options: TableOptions | None = TableOptions(
        decimal="comma" if decimal_mark() == "," else "point"
    )
    while options:
        try:
            pasted = read_pasted(text, document.feeder.periods, options, kind)
        except UnsettledError as question:
            options = ask_about(parent, question, options)
        except InputError as error:
            dialogs.show_error(parent, "Paste", f"Nothing was pasted.\n\n{error}")
            break
        else:
            if pasted is None:
                return False
            _take(parent, document, pasted)
            break
    return True


def _take(parent: QWidget, document: Document, pasted: Pasted) -> None:
    from core.formats.tables.reading.checking import as_star

    before, periods = document.project, pasted.periods or {document.period}
    project, added, updated = merged(before, pasted.feeder, pasted.fields, periods)
    feeder, notes = project.feeder, list(pasted.notes)
    if pasted.feeder.sections:
        project = with_library_conductors(project)
    elif pasted.feeder.loads and not feeder.sections and not feeder.conductors:
        project = replace(project, feeder=as_star(feeder, feeder.source.bus))
        notes.append("There are no sections yet, so each load is joined straight to the source")
    document.apply("Paste", project)
    document.select([*added, *updated])

    said = [
        f"{verb} {counted_by_kind(refs)}."
        for verb, refs in (("Added", added), ("Updated", updated))
        if refs
    ]
    if loads := pasted.feeder.loads:
        shown = document.period if document.period in periods else min(periods)
        totals_kw = map(sum, zip(*(load.kw[shown] for load in loads), strict=True))
        by_phase = (f"{p} {with_unit(kw, 'kW')}" for p, kw in zip(PHASES, totals_kw, strict=True))
        said.append(f"Pasted load: {', '.join(by_phase)}.")
    document.message.emit(" ".join(said) or "There was nothing to paste under those headings")
    if notes:
        text = f"{' '.join(said)}\n\n{listed(notes)}"
        dialogs.answer_to(dialogs.message_box(parent, QMessageBox.Icon.Information, "Paste", text))
