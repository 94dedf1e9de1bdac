"""Puts a lateral on other phases, with all that hangs on it. The feeder need not be valid."""

from collections.abc import Mapping
from dataclasses import replace

from core.editing.elements import unconfirmed
from core.model import Capacitor, Feeder, Load, Section, tree_of
from core.model.feeder import conductor_rows, wires_of
from core.model.moves import moved_capacitor, moved_load, moved_regulator, moved_section
from core.model.phases import PHASE_SETS, in_order, landing


def permutation_between(old: str, new: str) -> int | None:
    """What takes phases `old` to `new`, with any that they share left in place."""
    if old == new or len(old) != len(new) or old not in PHASE_SETS or new not in PHASE_SETS:
        return None
    shared = "".join(phase for phase in old if phase in new)
    return next(
        permutation
        for permutation in range(6)
        if in_order(landing(old, permutation)) == new and landing(shared, permutation) == shared
    )


def on_phases(feeder: Feeder, phases: Mapping[int, str]) -> Feeder:
    """With the sections in these rows on new phases, and all that they fed following them.

    What is below and was on a phase that its bus did not have is left as it is.
    """
    tree = tree_of(feeder)
    frames = [0] * len(tree.buses)

    def following(element: Section | Load | Capacitor, bus: int) -> int:
        if not frames[bus]:
            return 0
        fits = element.phases in PHASE_SETS and set(element.phases) <= set(tree.phases[bus])
        return frames[bus] if fits else 0

    filled = {conductor.name: conductor_rows(conductor) for conductor in feeder.conductors}
    sections = list(feeder.sections)
    for bus, row in enumerate(tree.row[1:], start=1):
        if row in phases:
            frames[bus] = permutation_between(sections[row].phases, phases[row]) or 0
        else:
            frames[bus] = following(sections[row], tree.parent[bus])
        if frames[bus]:
            sections[row] = _corrected(sections[row], frames[bus], filled)
    # What the source does not reach counts as being at it, where nothing changes.
    loads = (moved_load(x, following(x, tree.index.get(x.bus, 0))) for x in feeder.loads)
    capacitors = (
        moved_capacitor(x, tree, frames) if following(x, tree.index.get(x.bus, 0)) else x
        for x in feeder.capacitors
    )
    regulators = (x for each in feeder.regulators for x in moved_regulator(each, tree, frames))
    if not any(frames):
        return feeder
    return replace(
        feeder,
        sections=tuple(map(unconfirmed, feeder.sections, sections, strict=False)),
        loads=tuple(map(unconfirmed, feeder.loads, loads, strict=False)),
        capacitors=tuple(capacitors),
        regulators=tuple(regulators),
    )


def _corrected(section: Section, permutation: int, filled: dict[str, str]) -> Section:
    """Unlike after a crew's move, its wires are on their new phases' own rows where they can be."""
    moved = moved_section(section, permutation, filled)
    plain, rows = replace(moved, wires=""), filled.get(section.conductor, "")
    return plain if not section.wires and set(wires_of(plain, rows)) <= set(rows) else moved
