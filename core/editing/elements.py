"""Edits of single elements. Each returns a new project or feeder."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import Any

from core.editing.periods import remove_period, with_changed_periods
from core.meters import record as meter_record
from core.model import (
    COLLECTIONS,
    PHASES,
    ZERO,
    Feeder,
    InputError,
    Load,
    Move,
    Ref,
    Section,
)
from core.model.feeder import ON_RECORD
from core.model.moves import moved_load
from core.model.phases import DELTA_LEGS, in_order, landing
from core.orders.order import following_renames
from core.project import Project

# Other elements point at these by name, so two with one name could never be told apart again.
NAMED_BY_OTHERS = ("bus", "conductor")
# For each kind of element: the kinds and fields that hold the name of one.
REFERENCES = {
    "bus": (
        ("source", "bus"),
        ("section", "from_bus"),
        ("section", "to_bus"),
        ("load", "bus"),
        ("capacitor", "bus"),
        ("capacitor", "sensing_bus"),
        ("regulator", "sensing_bus"),
    ),
    "conductor": (("section", "conductor"),),
    "section": (("regulator", "section"), ("capacitor", "sensing_section")),
    "load": (("load", "moves_with"),),
}


def elements_of(feeder: Feeder, kind: str) -> tuple[Any, ...]:
    """The records of one kind; "source" and "feeder" have one each."""
    if kind not in COLLECTIONS:
        return ({"source": feeder.source, "feeder": feeder}[kind],)
    elements: tuple[Any, ...] = getattr(feeder, COLLECTIONS[kind][0])
    return elements


def with_elements(feeder: Feeder, kind: str, elements: Iterable[Any]) -> Feeder:
    if kind in COLLECTIONS:
        change: dict[str, Any] = {COLLECTIONS[kind][0]: tuple(elements)}
        return replace(feeder, **change)
    (only,) = elements
    edited: Feeder = replace(feeder, source=only) if kind == "source" else only
    return edited


def names_of(feeder: Feeder, kind: str) -> list[str]:
    return feeder.bus_names() if kind == "bus" else [e.name for e in elements_of(feeder, kind)]


def unique_names(feeder: Feeder, kind: str, stem: str) -> Iterator[str]:
    """Free names: `stem` and a number, counting on from how many such elements there are."""
    taken = set(names_of(feeder, kind))
    return (name for n in count(len(taken) + 1) if (name := f"{stem}{n}") not in taken)


def unique_name(feeder: Feeder, kind: str, stem: str) -> str:
    """`stem` and a number ("S4"), or just the number where `stem` is empty."""
    return next(unique_names(feeder, kind, stem))


def new_load(feeder: Feeder, bus: str) -> Load:
    """An empty load, not yet in the feeder. It is named after its bus where that name is free."""
    taken = set(names_of(feeder, "load"))
    name = bus or unique_name(feeder, "load", "L")
    if name in taken:
        name = next(name for n in count(2) if (name := f"{bus}-{n}") not in taken)
    nothing = (ZERO,) * len(feeder.periods)
    return Load(name, bus, nothing, nothing)


def replace_rows(project: Project, kind: str, elements: Sequence[Any]) -> Project:
    """Puts `elements` in place, row for row. Where a row got a fresh name, it carries through."""
    feeder = project.feeder
    renames = {}
    if kind == "section":
        fitted = map(_with_fitting_bends, feeder.sections, elements, strict=False)
        elements = [*fitted, *elements[len(feeder.sections) :]]
    if kind in COLLECTIONS:
        pairs = zip(elements_of(feeder, kind), elements, strict=False)
        renames = {
            old.name: new.name for old, new in pairs if old is not new and old.name != new.name
        }
    if renames:
        before, after = set(names_of(feeder, kind)), Counter(e.name for e in elements)
        renames = {
            old: new
            for old, new in renames.items()
            if old and new and old not in after and new not in before and after[new] == 1
        }
    edited = replace(project, feeder=with_elements(feeder, kind, elements))
    edited = _carried(edited, kind, renames) if renames else edited
    return with_changed_periods(edited, edited.feeder) if kind == "period" else edited


def rename(project: Project, ref: Ref, new_name: str) -> Project:
    """Renames an element wherever it is named. Issued work orders still print as issued."""
    feeder = project.feeder
    kind, old = ("bus", feeder.source.bus) if ref.kind == "source" else ref
    if old not in names_of(feeder, kind):
        raise InputError(f'The feeder has no {kind} named "{old}"')
    if new_name == old:
        return project
    require_free(names_of(feeder, kind), kind, new_name)
    return renamed(project, kind, {old: new_name})


def renamed(project: Project, kind: str, names: Mapping[str, str]) -> Project:
    """Many names at once, from old to new, with no check that the new ones are free."""
    feeder = project.feeder
    feeder = with_elements(feeder, kind, _renamed(elements_of(feeder, kind), names, "name"))
    return _carried(replace(project, feeder=feeder), kind, names)


def require_free(taken: Collection[str], kind: str, name: str) -> None:
    if not name.strip():
        raise InputError(f"A {kind} needs a name")
    if name in taken:
        raise InputError(f'Another {kind} is already named "{name}"')


def remove_rows(project: Project, kind: str, rows: Collection[int]) -> Project:
    """Removes just these records, the planned moves at them, and what points at them."""
    feeder = project.feeder
    if kind == "period":
        for row in sorted(rows, reverse=True):
            feeder = remove_period(feeder, row)
        return with_changed_periods(project, feeder)
    elements, rows = elements_of(feeder, kind), set(rows)
    kept = [element for row, element in enumerate(elements) if row not in rows]
    gone = {elements[row].name for row in rows} - {element.name for element in kept}
    site_kind = {"load": "load", "section": "tap"}.get(kind)

    def left(moves: tuple[Move, ...]) -> tuple[Move, ...]:
        return tuple(move for move in moves if move.kind != site_kind or move.site not in gone)

    feeder = with_elements(feeder, kind, kept)
    return replace(
        project,
        feeder=feeder if kind in NAMED_BY_OTHERS else forgetting(feeder, kind, gone),
        chosen=project.chosen and left(project.chosen),
        settings=replace(project.settings, pinned=left(project.settings.pinned)),
    )


def forgetting(feeder: Feeder, kind: str, gone: Collection[str]) -> Feeder:
    """With nothing left that points at these deleted sections, loads or buses.

    A control that sensed there goes back to sensing at its own equipment.
    """
    heirs = dict.fromkeys(filter(None, gone), "")
    if kind == "section":  # with its section blank, a regulator would become the source's
        kept = tuple(one for one in feeder.regulators if one.section not in heirs)
        feeder = feeder if kept == feeder.regulators else replace(feeder, regulators=kept)
    elif kind == "load":  # loads that shared its service still share one: the first one's
        loads = list(feeder.loads)
        for row, load in enumerate(loads):
            if heirs.get(load.moves_with) == "":
                heirs[load.moves_with], loads[row] = load.name, replace(load, moves_with="")
        feeder = replace(feeder, loads=tuple(loads))
    return _repointed(feeder, kind, heirs)


def unconfirmed(old: Any, new: Any) -> Any:
    """`new`, only on record again if its phase is no longer the one that was confirmed."""
    status = getattr(old, "phase_status", ON_RECORD)
    if old is new or status == ON_RECORD or new.phase_status != status or new.phases == old.phases:
        return new
    return replace(new, phase_status=ON_RECORD)


def phase_options(load: Load) -> list[str]:
    """Where a load with one leg in use can be put; nothing for any other load."""
    if sum(load.legs) != 1:
        return []
    return [in_order(leg) for leg in (DELTA_LEGS if load.connection == "delta" else PHASES)]


def load_on_phases(load: Load, phases: str) -> Load:
    """The one-leg load moved to `phases`, in every period."""
    wanted = "".join(sorted(phases.upper()))
    if wanted == load.phases:
        return load
    if wanted not in (options := phase_options(load)):
        advice = f"choose {', '.join(options)}" if options else "type its kW under each phase"
        raise InputError(f'Load {load.name} cannot be put on "{phases}" this way: {advice}')
    return moved_load(
        load, next(p for p in range(3) if in_order(landing(load.phases, p)) == wanted)
    )


def _carried(project: Project, kind: str, names: Mapping[str, str]) -> Project:
    """With the new names wherever others point at these elements."""
    feeder, drawing = _repointed(project.feeder, kind, names), project.drawing
    if kind == "bus":
        # A position left behind by a deleted bus must not win over the renamed one's.
        taken = set(names.values()) - names.keys()
        schematic, geographic = (
            {names.get(bus, bus): at for bus, at in placed.items() if bus not in taken}
            for placed in (drawing.schematic, drawing.geographic)
        )
        drawing = replace(drawing, schematic=schematic, geographic=geographic)

    def carried(move: Move) -> Move:
        if kind == "bus":
            return replace(move, bus=names.get(move.bus, move.bus))
        if (kind, move.kind) in (("load", "load"), ("section", "tap")):
            return replace(move, site=names.get(move.site, move.site))
        return move

    settings = replace(project.settings, pinned=tuple(map(carried, project.settings.pinned)))
    if kind == "period" and settings.work_period:
        settings = replace(
            settings, work_period=names.get(settings.work_period, settings.work_period)
        )
    return replace(
        project,
        feeder=feeder,
        drawing=drawing,
        orders=following_renames(project.orders, carried),
        meters=project.meters and meter_record.following_renames(project.meters, kind, names),
        chosen=project.chosen and tuple(map(carried, project.chosen)),
        settings=settings,
    )


def _repointed(feeder: Feeder, kind: str, names: Mapping[str, str]) -> Feeder:
    for holder, field in REFERENCES.get(kind, ()):
        holders = elements_of(feeder, holder)
        if not names.keys().isdisjoint(map(attrgetter(field), holders)):
            feeder = with_elements(feeder, holder, _renamed(holders, names, field))
    return feeder


def _with_fitting_bends(old: Section, new: Section) -> Section:
    """A line's corners run from one of its buses to the other, and are no use between others."""
    if not old.bends or new.bends is not old.bends:
        return new
    if (new.from_bus, new.to_bus) == (old.from_bus, old.to_bus):
        return new
    swapped = (new.from_bus, new.to_bus) == (old.to_bus, old.from_bus)
    return replace(new, bends=old.bends[::-1] if swapped else None)


def _renamed(elements: Iterable[Any], names: Mapping[str, str], field: str) -> tuple[Any, ...]:
    return tuple(
        replace(element, **{field: names[old]})
        if (old := getattr(element, field)) in names
        else element
        for element in elements
    )
