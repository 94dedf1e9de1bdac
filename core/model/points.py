"""Balance points, where the currents are judged, and open points, whose sides must match."""

import re
from dataclasses import dataclass

from core.model.feeder import Feeder, Section
from core.model.tree import Tree
from core.text import inline

HEAD = "the head"
_DUMMY = re.compile(r"^open[_-]|[_-]open$|(?<=\d)open$", re.IGNORECASE)


@dataclass(frozen=True)
class OpenPoint:
    name: str
    # Each side's bus in the tree. Where it leads to another feeder, the second is None.
    buses: tuple[int, int | None]
    phases: tuple[str, str]  # of the wires that would meet, on each side
    allow_crossed: bool


def balance_points(feeder: Feeder, tree: Tree) -> list[int]:
    """The head, which is bus 0, and then the bus that each other point's section feeds."""
    regulated = {regulator.section for regulator in feeder.regulators}

    def is_point(section: Section) -> bool:
        is_regulator = section.kind == "regulator" or section.name in regulated
        if len(section.phases) == 3 and (is_regulator or section.device in ("recloser", "breaker")):
            return True
        has_target = section.target_unbalance_pct is not None
        is_measured = any(map(any, section.measured_amps or ()))
        return section.watch_neutral or bool(section.relay_amps) or has_target or is_measured

    return [bus for bus, row in enumerate(tree.row) if not bus or is_point(feeder.sections[row])]


def place_name(section: Section) -> str:
    """Such as "recloser 254"."""
    thing = section.device or ("regulator" if section.kind == "regulator" else "section")
    name = inline((section.device and section.device_name) or section.name)
    return name if name.casefold().startswith(thing) else f"{thing} {name}"


def open_points(feeder: Feeder, tree: Tree) -> list[OpenPoint]:
    """Models also draw one as a switch that leads nowhere, or a line to "94_open" for bus 94."""
    sides = [
        (section, tree.index.get(section.from_bus), tree.index.get(section.to_bus))
        for section in feeder.sections
        if section.open
    ]
    used = {load.bus for load in feeder.loads} | {bank.bus for bank in feeder.capacitors}
    used |= {bus for section, *_ in sides for bus in (section.from_bus, section.to_bus)}
    for at, bus in enumerate(tree.buses):
        if at and tree.end[at] == at + 1 and bus not in used:
            section, twin = feeder.sections[tree.row[at]], _DUMMY.sub("", bus)
            if twin != bus:
                sides.append((section, at, tree.index.get(twin)))
            elif section.kind == "switch":
                sides.append((section, tree.parent[at], None))
    found = []
    for section, *ends in sides:
        if reached := [bus for bus in ends if bus is not None]:
            near, far = reached[0], reached[1] if len(reached) == 2 else None
            phases = _meeting(section, tree, near, far)
            found.append(OpenPoint(section.name, (near, far), phases, section.allow_crossed))
    return found


def _meeting(section: Section, tree: Tree, near: int, far: int | None) -> tuple[str, str]:
    here, there = tree.phases[near], section.phases if far is None else tree.phases[far]
    on_both = "".join(phase for phase in here if phase in there)
    # Once both sides have moved, the open section still names the phases that they had.
    shared = "".join(phase for phase in on_both if phase in section.phases) or on_both
    return (shared, shared) if shared else (here, there)
