"""Writes any feeder as a whole OpenDSS model, in one file."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from core.flow import compile_feeder
from core.formats.atomic import write_atomically
from core.formats.opendss.links import Terminal
from core.formats.opendss.writing.controls import cap_control, caveats_of, with_source_taps_in_line
from core.formats.opendss.writing.sections import SectionWriter
from core.formats.opendss.writing.source import source_statements
from core.formats.opendss.writing.statements import (
    FREQUENCY_HZ,
    SERVICE_KV,
    Statement,
    capacitor_statements,
    comment,
    grounding_bank,
    load_statements,
)
from core.model import PHASES, Capacitor, Feeder, InputError, Link, Section
from core.model.sensing import place_of
from core.model.validation import require_valid


@dataclass(frozen=True)
class ExportedModel:
    text: str
    linked: Feeder  # the feeder, with links to this model
    head: str  # the element at which the feeder starts, where the model has more above it


def write_model(feeder: Feeder, path: Path, warn: Callable[[str], None] | None = None) -> None:
    write_atomically(Path(path), model_of(feeder).text.encode())
    if warn:
        for caveat in caveats_of(feeder):
            warn(caveat)


def model_of(feeder: Feeder, solves: bool = True) -> ExportedModel:
    require_valid(feeder)
    if feeder.source.kv is None:
        raise InputError("An OpenDSS model needs the feeder's voltage: enter the source's kV")
    writer = _Writer(with_source_taps_in_line(feeder))
    text, own = writer.text(solves), len(feeder.sections)
    linked = replace(feeder, sections=tuple(writer.sections[:own]), loads=tuple(writer.loads))
    head = f"Line.{writer.first_of[-1].name}" if len(writer.sections) > own else ""
    return ExportedModel(text, linked, head)


class _Writer:
    def __init__(self, feeder: Feeder) -> None:
        self._network = compile_feeder(feeder)
        self._feeder, self._tree = feeder, self._network.tree
        self._taken: dict[str, set[str]] = defaultdict(set)
        self._bus = {bus: self._name("bus", bus) for bus in feeder.bus_names()}
        kvs = (3**0.5 / self._network.base_amps).tolist()
        self._kv = dict(zip(self._tree.buses, kvs, strict=True))
        self._writer = SectionWriter(feeder, self._bus, self._kv, self._name)
        self._cts: dict[str, Statement] = {}  # by the capacitor whose control reads it
        self.sections, self.loads = list(feeder.sections), list(feeder.loads)  # with their links
        self.first_of = [Statement("")] * len(feeder.sections)  # each section's first statement

    def text(self, solves: bool) -> str:
        feeder, tree, head = self._feeder, self._tree, self._feeder.source.bus
        elements = [*self._section_lines(), *self._load_lines(), *self._capacitor_lines()]
        levels = {f"{kv:.8g}" for kv in self._kv.values()}
        if any(
            load.service_r_ohm
            or load.service_x_ohm
            or load.core_loss_kw
            or load.magnetizing_kvar
            or load.grounding_x_ohm
            for load in feeder.loads
        ):
            levels.add(f"{SERVICE_KV * 3**0.5:.5g}")
        lines = [
            *self._heading(self._network.heaviest_period),
            *source_statements(self._network, self._bus[head], self._kv[head], self._name),
            *self._writer.line_codes,
            *elements,
            *self._writer.controls,
            f"Set VoltageBases=[{' '.join(sorted(levels, key=float, reverse=True))}]",
            "CalcVoltageBases",
            *(
                f"SetBusXY bus={self._bus[bus.name]} x={bus.x!r} y={bus.y!r}"
                for bus in feeder.buses
                if bus.name in tree.index and bus.x is not None and bus.y is not None
            ),
            "Set MaxIterations=100 MaxControlIter=200",
        ]
        if not feeder.controls_act:
            lines.append("Set ControlMode=off")
        if solves:
            lines.append("Solve")
        return "\n".join(lines) + "\n"

    def _section_lines(self) -> list[str]:
        tree, lines = self._tree, []
        for at, row in enumerate(tree.row[1:], 1):
            section, near, far = self.sections[row], tree.buses[tree.parent[at]], tree.buses[at]
            above, start = self._ct_lines(section, at, self._bus[near], upstream=True)
            below, end = self._ct_lines(section, at, self._bus[far], upstream=False)
            own = self._writer.section(section, start, end, (self._kv[near], self._kv[far]))
            statements = [*above, *own, *below]
            lines += [statement.text for statement in statements]
            if section.relay_amps:
                lines.append(self._writer.ground_relay(section, own[-1]))
            self.sections[row] = replace(section, link=self._link(statements, near, far))
            self.first_of[row] = statements[0]
        for row in sorted(set(range(len(self.sections))) - set(tree.row)):
            section = self.sections[row]
            if section.from_bus and section.to_bus:
                near, far = self._bus[section.from_bus], self._bus[section.to_bus]
                lines.append(f"{self._writer.line(section, near, far).text} enabled=no")
        return lines

    def _ct_lines(
        self, section: Section, at: int, bus: str, upstream: bool
    ) -> tuple[list[Statement], str]:
        """Short lines at one end of a section, for controls to watch, and the bus beyond them.

        OpenDSS reads the kvar of a whole element, so one phase's needs a line of its own.
        """
        lines: list[Statement] = []
        for bank in self._feeder.capacitors:
            if bank.control not in ("current", "kvar"):
                continue
            place = place_of(bank, self._tree)
            if (
                not place
                or place.ct_bus != at
                or (place.pt_bus == self._tree.parent[at]) != upstream
            ):
                continue
            one_phase = bank.control == "kvar" and bank.sensing_phase in tuple(PHASES)
            beyond = self._name("bus", f"{bank.name}_ct")
            for phases in section.phases if one_phase else [section.phases]:
                ct = Section(f"{bank.name}_ct_{phases}", phases=phases)
                lines.append(self._writer.line(ct, *((bus, beyond) if upstream else (beyond, bus))))
                if not one_phase or phases == bank.sensing_phase:
                    self._cts[bank.name] = lines[-1]
            bus = beyond
        return lines, bus

    def _load_lines(self) -> list[str]:
        lines = []
        for row, load in enumerate(self.loads):
            bus, kv = self._bus[load.bus], self._kv[load.bus]
            statements = load_statements(load, bus, kv, self._network.heaviest_period, self._name)
            lines += [statement.text for statement in statements]
            if load.grounding_r_ohm or load.grounding_x_ohm:
                lines.append(grounding_bank(load, bus, kv, self._name))
            self.loads[row] = replace(load, link=self._link(statements, load.bus))
        return lines

    def _capacitor_lines(self) -> list[str]:
        lines = []
        for bank in self._feeder.capacitors:
            on = bank.on
            if bank.control == "schedule" and bank.on_in_periods and self._feeder.controls_act:
                on = bank.on_in_periods[self._network.heaviest_period]
            bus, kv = self._bus[bank.bus], self._kv[bank.bus]
            units = capacitor_statements(bank, bus, kv, on, self._name)
            lines += [unit.text for unit in units]
            lines += self._cap_controls(bank, units)
        return lines

    def _cap_controls(self, bank: Capacitor, units: list[Statement]) -> list[str]:
        place, lines = place_of(bank, self._tree), []
        if place is None or not units:
            return []
        if any(unit.kind != "capacitor" for unit in units):
            return []  # OpenDSS cannot switch a reactor
        pt_bus, phases = self._tree.buses[place.pt_bus], self._tree.phases[place.pt_bus]
        watched = self._cts.get(bank.name, units[0])
        if bank.control == "voltage" and (pt_bus != bank.bus or "".join(watched.leads) != phases):
            pt = Section(f"{bank.name}_pt", phases=phases)
            watched = self._writer.line(pt, self._bus[pt_bus], self._name("bus", pt.name))
            lines.append(watched.text)
        for unit in units:
            name = self._name("capcontrol", unit.name)
            lines.append(
                cap_control(name, bank, unit, watched, self._bus[pt_bus], self._kv[pt_bus])
            )
            if not bank.on and bank.low_override_volts:
                # Unless its terminal is open too, the control takes it to be on already.
                lines.append(f"Open Capacitor.{unit.name} 1")
        return lines

    def _name(self, kind: str, wanted: str) -> str:
        """OpenDSS names have no letter case, and dots and spaces mean something there."""
        letters = unicodedata.normalize("NFC", wanted)
        stem = name = "".join(c if _may_be_in_name(c) else "_" for c in letters) or kind
        count = 1
        while name.casefold() in self._taken[kind]:
            count += 1
            name = f"{stem}_{count}"
        self._taken[kind].add(name.casefold())
        return name

    def _heading(self, heaviest: int) -> list[str]:
        feeder = self._feeder
        lines = [f"{feeder.name or 'A feeder'}, written by Rephase.", *feeder.notes.splitlines()]
        if len(feeder.periods) > 1:
            lines.append(f"The snapshot is period {feeder.periods[heaviest].name}.")
            lines += [
                f"Hour {k} of a yearly run is period {period.name} ({period.hours:g} h a year)."
                for k, period in enumerate(feeder.periods, 1)
            ]
        lines += caveats_of(feeder)
        if not feeder.has_impedances:
            lines.append("The feeder has no conductors, so these lines have next to no impedance.")
        return [*map(comment, lines), "Clear", f"Set DefaultBaseFrequency={FREQUENCY_HZ}"]

    def _link(self, statements: list[Statement], bus: str, far_bus: str = "") -> Link:
        near, far = self._bus[bus], self._bus.get(far_bus, "")
        return Link(
            tuple(
                str(
                    Terminal(
                        s.kind, s.name.encode(), 1, near.encode(), s.leads, (1, 2, 3), far.encode()
                    )
                )
                for s in statements
                if s.bus == near
            )
        )


def _may_be_in_name(character: str) -> bool:
    """Letters, digits and marks of any script. A few capitals change length in lower case."""
    keeps_length = len(character.lower().encode()) == len(character.encode())
    return character in "_+-" or (unicodedata.category(character)[0] in "LNM" and keeps_length)
