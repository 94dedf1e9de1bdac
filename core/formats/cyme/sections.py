"""Turns each CYME section, which may hold several devices or no line at all, into sections."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from core.formats.assembly import Names, Report, in_series
from core.formats.assembly.tracing import common_phases
from core.formats.cyme import codes
from core.formats.cyme.devices.ground import TRIP_ON_GROUND, ground_setting_of
from core.formats.cyme.devices.lines import Lines, sequence_matrix
from core.formats.cyme.devices.placed import Placed
from core.formats.cyme.files.records import CymeModel, CymeSection, Record
from core.formats.cyme.selection import Selection
from core.model import Bus, InputError, Section
from core.text import inline

NOT_UNDERSTOOD = (
    "Rephase has no model of these devices. Each was left out, with its section joined through"
)
EMPTY = (
    "These sections hold no device, so the network file may be cut short. They have no impedance"
)
PART_OPEN = "These switches are open on some phases only. Nothing was fed through those phases"
CLOSED_TIE = "These sections of another feeder are closed onto this one. They were taken as open"
PLACEHOLDER = "Switches and fuses of the DEFAULT type have no rating, since theirs is a placeholder"
STUBS = (
    "Each of these sections only holds a load, capacitor or generator, now at the section's start"
)


class Sections:
    """Transformers and regulators are only given their place: their values need the voltage."""

    def __init__(self, model: CymeModel, selection: Selection, report: Report) -> None:
        self._model, self._report = model, report
        owners = [*selection.sections, *selection.ties]
        self._names = Names(owner.name for owner in owners)
        self._ends_at = Counter(n for owner in owners for n in (owner.from_node, owner.to_node))
        self._ends_at[selection.source.name] += 1
        self._bus_names = Names(self._ends_at)
        self.lines = Lines(model, report)
        self.buses = [Bus(name, *place) for name, place in model.places.items()]
        self.sections: list[Section] = []
        self.shunts: list[Placed] = []
        self.transformers: list[Placed] = []
        self.regulators: list[Placed] = []
        self.not_understood: list[Record] = []
        self.is_cut_short = False
        for owner in selection.sections:
            self._add(owner)

    def open(self, names: Collection[str]) -> None:
        """By a section's name or its switch's."""
        for name in names:
            rows = [k for k, s in enumerate(self.sections) if s.name == name]
            rows = rows or [k for k, s in enumerate(self.sections) if s.device_name == name]
            if not rows:
                path = self._model.paths[0]
                raise InputError(f'{path}: there is no section or switch "{inline(name)}" to open')
            self.sections[rows[0]] = replace(self.sections[rows[0]], open=True)
            self._report.note("Opened, as asked", name)

    def _add(self, owner: CymeSection) -> None:
        phases = codes.phases_in(owner.record, "Phase")
        if not phases:
            raise owner.record.error("it has no phase")
        series = self._in_order(owner)
        ends = owner.from_node, owner.to_node
        if not owner.devices:
            self._report.warn(EMPTY, owner.name)
            self.is_cut_short = True
        # CYME draws a load on a stub of its own. As a section, that would pass for a lateral.
        elif not series and 1 in (self._ends_at[ends[0]], self._ends_at[ends[1]]):
            self._report.folded(STUBS, owner.name)
            bus = ends[0] if self._ends_at[ends[1]] == 1 else ends[1]
            self._add_shunts(owner, phases, (bus, bus), "")
            return

        line = next((device for device in series if device.kind in codes.LINES), None)
        namesakes = (d for d in series if d.name == owner.name and d.kind not in codes.SWITCHES)
        main = line or next(namesakes, series[0] if series else None)
        parts = [self._part(device, owner, phases, device is main) for device in series]
        if len(parts) > 1:
            parts = self._joined(parts, owner, has_line=line is not None)
        elif not parts:
            parts = [Section(owner.name, *ends, phases)]
        if owner.bends:
            parts = [replace(p, bends=owner.bends) if p.name == owner.name else p for p in parts]
        self.sections += parts
        self._add_shunts(owner, phases, ends, owner.name if line else "")

    def _in_order(self, owner: CymeSection) -> list[Record]:
        """Its devices in series, from the From node: switches outermost, and the line inside."""
        series = []
        for device in owner.devices:
            if device.kind in codes.IN_SERIES:
                if codes.status_of(device) == codes.BYPASSED:
                    self._report.left_out("Bypassed devices", _label(device))
                else:
                    series.append(device)
            elif device.kind == "Miscellaneous":
                self._report.left_out("Miscellaneous devices, which draw nothing", device.name)
            elif device.kind not in codes.SHUNTS:
                self._report.warn(NOT_UNDERSTOOD, f"{_label(device)} on section {owner.name}")
                self.not_understood.append(device)
        if sum(device.kind in codes.LINES for device in series) > 1:
            raise owner.record.error("it holds two lines")
        return sorted(series, key=_distance_along) if len(series) > 1 else series

    def _part(self, device: Record, owner: CymeSection, phases: str, is_main: bool) -> Section:
        """The main device bears the section's name, and the others their own."""
        ends = owner.from_node, owner.to_node
        is_transformer = device.kind in codes.TRANSFORMERS
        # A service transformer becomes a load, which a crew knows by the transformer's number.
        if is_main and not (is_transformer and device.name not in ("", owner.name)):
            name = owner.name
        else:
            name = self._names.new(device.name or owner.name, device.kind)

        if device.kind in codes.LINES:
            part = self.lines.section_of(device, name, ends, phases)
        elif device.kind in codes.SWITCHES:
            part = self._switch(device, Section(name, *ends, phases, kind="switch"))
        elif device.kind in codes.REACTANCES:
            part = self._reactance(device, Section(name, *ends, phases))
        else:
            kind = "transformer" if is_transformer else "regulator"
            part = Section(name, *ends, phases, kind=kind)
            placed = self.transformers if is_transformer else self.regulators
            placed.append(Placed(device, owner, phases, section=name))
        if name != owner.name:
            part = replace(part, part_of=owner.name)
        is_out = codes.status_of(device) == codes.DISCONNECTED
        return replace(part, open=True) if is_out else part

    def _switch(self, device: Record, part: Section) -> Section:
        closed = _closed_phases(device, part.phases)
        if closed and closed != part.phases:
            self._report.warn(PART_OPEN, f"{_label(device)}, closed on {closed}")
        amps = 0.0
        if equipment := self._model.find(f"{device.kind}DB", device.text("DeviceID", "EqID")):
            if equipment.name.upper() == "DEFAULT":
                self._report.assumed(PLACEHOLDER, device.name)
            else:
                amps = equipment.number("RatedCurrent", "Amps", default=0)
        if codes.SWITCHES[device.kind] in TRIP_ON_GROUND:
            part = replace(part, relay_amps=ground_setting_of(device, part.phases, self._report))
        return replace(
            part,
            phases=closed or part.phases,
            open=not closed,
            locked=closed not in ("", part.phases),
            rating_amps=amps if amps > 0 else None,
            device=codes.SWITCHES[device.kind],
            device_name=device.name,
        )

    def _reactance(self, device: Record, part: Section) -> Section:
        equipment = self._model.equipment_of(device, f"{device.kind}DB", "DeviceID", "EqID")
        ohms = abs(equipment.number("ReactanceOhms", "Reactance"))
        ohms = -ohms if device.kind == "SeriesCapacitor" else ohms
        return replace(part, x_ohm=sequence_matrix(ohms, ohms))

    def _joined(self, parts: list[Section], owner: CymeSection, has_line: bool) -> list[Section]:
        for k, part in enumerate(parts):
            # The line's own rating must be known, for a switch's to replace it where it is lower.
            if k and part.conductor and not part.rating_amps and parts[k - 1].kind == "switch":
                amps = self.lines.ratings[part.conductor] or parts[k - 1].rating_amps
                parts[k] = replace(part, rating_amps=amps)
        parts = in_series(parts, owner.from_node, owner.to_node, self._bus_names)
        near = owner.from_node
        for part in parts[:-1]:
            if part.name == owner.name and has_line:
                near = owner.to_node
            x, y = self._model.places.get(near, (None, None))
            self.buses.append(Bus(part.to_bus, x, y, stands_for=owner.to_node))
        return parts

    def _add_shunts(
        self, owner: CymeSection, phases: str, ends: tuple[str, str], line: str
    ) -> None:
        for device in owner.devices:
            if device.kind == "DistributedLoad":
                self.shunts.append(Placed(device, owner, phases, ends[1], line))
            elif device.kind in codes.SHUNTS:
                bus = ends[0] if codes.location_of(device) == codes.FROM else ends[1]
                self.shunts.append(Placed(device, owner, phases, bus))

    def add_tie(self, owner: CymeSection) -> None:
        """Kept as an open switch, so that a work order can warn of it."""
        phases = codes.phases_in(owner.record, "Phase")
        switches = [device for device in owner.devices if device.kind in codes.SWITCHES]
        opened = [device.name for device in switches if not _closed_phases(device, phases)]
        if not opened:
            self._report.warn(CLOSED_TIE, f"{owner.name}, of {owner.network}")
        tie = Section(owner.name, owner.from_node, owner.to_node, phases, kind="switch", open=True)
        self.sections.append(
            replace(tie, device="switch", device_name=opened[0]) if opened else tie
        )


def _closed_phases(switch: Record, phases: str) -> str:
    if switch.text("ClosedPhase"):
        return common_phases(phases, codes.phases_in(switch, "ClosedPhase"))
    status = switch.word("NormalStatus", "NStatus")
    if status not in ("open", "1", "closed", "0"):
        raise switch.missing("ClosedPhase")
    return "" if status in ("open", "1") else phases


def _distance_along(device: Record) -> int:
    if device.kind in codes.LINES:
        return 0
    from_line = 1
    if device.kind in codes.SWITCHES:
        from_line = 3
    elif device.kind in codes.TRANSFORMERS:
        from_line = 2
    return from_line if codes.location_of(device) == codes.TO else -from_line


def _label(device: Record) -> str:
    return f"{device.kind} {device.name}"
