"""Turns RegControls and CapControls into the feeder's own, and names those that it cannot."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from core.formats.assembly import Report
from core.formats.opendss.circuit import CapControl, CktElement, RegControl
from core.formats.opendss.reading.parts import Spellings
from core.formats.opendss.topology.layout import Layout
from core.formats.opendss.topology.radial import Junction
from core.formats.opendss.topology.tracing import path_up
from core.model import PHASES, Capacitor, Regulator, Section
from core.text import some

_CHOSEN_PHASE = {"max": "highest", "min": "lowest", "avg": "all"}
_SWITCHED_BY = {
    "time": "switched by a clock",
    "powerfactor": "switched by power factor",
    "follow": "switched by a signal",
}
# Within this, a ratio at tap 0 is 1: the rest is the magnetizing current's drop, and rounding.
UNITY_WITHIN = 1e-4


class _NotFollowedError(Exception):
    """Says why, in a few words."""


class ControlReader:
    def __init__(
        self, layout: Layout, sections: dict[Junction, Section], spellings: Spellings
    ) -> None:
        self._layout, self._sections = layout, sections
        self._spellings = spellings
        self._elements = {element.key: element for element in layout.circuit.elements}
        self._below = {e: junction for junction in sections for e in junction.elements}
        self._not_followed: dict[str, list[str]] = defaultdict(list)  # labels, by cause
        for label in layout.circuit.controls.others:
            self._not_followed["inverter, storage or generator controls"].append(label)

    def say_not_followed(self, report: Report) -> list[str]:
        """Returns them in a few words, for each plan to repeat."""
        controls = self._layout.circuit.controls
        if not controls.acting:
            report.note("The model switches its controls off, so they are held in Rephase too")
            self._not_followed.clear()
        if controls.holding_voltage:
            self._not_followed["generators' voltage control"] = controls.holding_voltage
        for cause, labels in self._not_followed.items():
            report.note(f"Held as found, since Rephase does not follow {cause}", *labels)
        return [f"{cause} ({some(labels)})" for cause, labels in self._not_followed.items()]

    def regulators(self) -> list[Regulator]:
        found: list[Regulator] = []
        upstream = path_up(self._layout.trace, self._layout.extent.root)
        nearness = {element.key: k for k, element in enumerate(upstream)}
        controls = self._layout.circuit.controls.regulators
        for control in sorted(controls, key=lambda each: nearness.get(each.transformer, -1)):
            unit = self._elements.get(control.transformer)
            if unit is None or control.is_fixed or not self._layout.trace.live[unit]:
                continue
            label = self._layout.circuit.label_of("RegControl", control.name)
            try:
                regulator = self._regulator(control, unit, unit.key in nearness)
                taken = "".join(r.phases for r in found if r.section == regulator.section)
                if not set(taken).isdisjoint(regulator.phases):
                    raise _NotFollowedError("regulators beside or above another")
            except _NotFollowedError as cause:
                self._not_followed[str(cause)].append(label)
                continue
            spelled = self._layout.circuit.spelled("regcontrol", control.name)
            found.append(replace(regulator, name=self._spellings.new("regulator", spelled)))
            for cause_text, applies in (
                ("regulators in reverse", control.is_reversible),
                ("regulators' first-house limits", control.has_voltage_limit),
            ):
                if applies:
                    self._not_followed[cause_text].append(label)
        return found

    def capacitors(self, banks: dict[CktElement, Capacitor]) -> list[Capacitor]:
        banks = banks.copy()
        for control in self._layout.circuit.controls.capacitors:
            bank = self._elements.get(f"capacitor.{control.capacitor}")
            if bank is None or not self._layout.trace.live[bank]:
                continue
            try:
                if bank not in banks:
                    raise _NotFollowedError("capacitors behind a service or outside the feeder")
                if bank.steps > 1 or banks[bank].control != "fixed":
                    raise _NotFollowedError("capacitors with several steps or controls")
                banks[bank] = self._switched(control, bank, banks[bank])
            except _NotFollowedError as cause:
                label = self._layout.circuit.label_of("CapControl", control.name)
                self._not_followed[str(cause)].append(label)
        return list(banks.values())

    def _regulator(self, control: RegControl, unit: CktElement, is_above: bool) -> Regulator:
        if not is_above and unit not in self._below:
            raise _NotFollowedError("regulators behind a service or outside the feeder")
        if control.has_z_compensation and not control.remote_bus:
            raise _NotFollowedError("regulators with Z compensation")
        if not (control.tap_count > 0 and control.max_tap > control.min_tap):
            raise _NotFollowedError("regulators with no range of taps")
        trace = self._layout.trace
        output = trace.output_winding(unit)
        if control.winding - 1 != output and not control.remote_bus:
            raise _NotFollowedError("regulators that sense their source side")
        leads = unit.nodes[output][: unit.phases]
        across_phases = unit.delta[output]
        if unit.phases == 1:
            ends = [node for node in unit.nodes[output] if node in trace.fed_from]
            across_phases = len(ends) > 1 and unit not in trace.boosters
            leads = tuple(ends[:1])
            if unit in trace.boosters:
                leads = tuple(node for node in ends if trace.fed_from[node] in ends)
        regulator = Regulator(
            control.name,
            ganged=unit.phases > 1,
            set_volts=control.set_volts,
            band_volts=control.band_volts,
            pt_ratio=control.pt_ratio,
            ct_primary_amps=control.ct_primary_amps,
            line_drop_r_volts=0.0 if control.remote_bus else control.line_drop_volts.real,
            line_drop_x_volts=0.0 if control.remote_bus else control.line_drop_volts.imag,
            senses_line_to_line=across_phases,
            delay_s=control.delay_s,
        )
        place = self._at_source if is_above else self._in_line
        regulator = place(regulator, control, unit, leads)
        if control.remote_bus:
            junction, phase = self._place_of(control.remote_bus, "regulators")
            return replace(
                regulator,
                sensing_bus=junction.name,
                sensing_phase=PHASES[phase],
                senses_line_to_line=unit.delta[control.winding - 1],
                pt_ratio=control.pt_ratio,
            )
        if unit in trace.boosters:
            raise _NotFollowedError("regulators that sense their series winding")
        return regulator

    def _in_line(
        self, regulator: Regulator, control: RegControl, unit: CktElement, leads: tuple[int, ...]
    ) -> Regulator:
        junction = self._below[unit]
        section = self._sections[junction]
        phase_of = {
            node: phase
            for phase, end in junction.nodes.items()
            for node in self._layout.trace.nodes_between(end, junction.feeds[phase])
        }
        if unit.phases == 1 and regulator.senses_line_to_line:
            if not section.common_phase:
                raise _NotFollowedError("closed-delta regulators")
            common = PHASES.index(section.common_phase)
            ends = unit.nodes[self._layout.trace.output_winding(unit)]
            leads = tuple(node for node in ends if phase_of.get(node) != common)
        phases = [phase_of[node] for node in leads if node in phase_of]
        if not phases:
            raise _NotFollowedError("regulators behind a service or outside the feeder")
        regulator = self._with_taps(regulator, control, unit, section.ratio[phases[0]])
        return replace(
            regulator,
            section=section.name,
            phases="".join(PHASES[phase] for phase in sorted(phases)),
            sensing_phase=_sensed(control.pt_phase, phases) if regulator.ganged else "",
            senses_line_to_line=regulator.senses_line_to_line and not section.common_phase,
            source_tap=0.0,
        )

    def _at_source(
        self, regulator: Regulator, control: RegControl, unit: CktElement, leads: tuple[int, ...]
    ) -> Regulator:
        """Rephase senses at the head, so the PT and CT are restated to read there as they do."""
        layout, volts = self._layout, self._layout.circuit.volts[:, 0]
        above = {
            node: phase
            for end, phase in layout.extent.root.items()
            for node in layout.trace.nodes_between(end)
        }
        fed = [node for node in leads if node in above]
        if not fed or (unit.phases == 1 and regulator.senses_line_to_line):
            raise _NotFollowedError("delta regulators above the head")
        phases = [above[node] for node in fed]
        head_volts = layout.volts_at([layout.head])[0, phases, 0]
        scale = float(np.abs(head_volts).sum() / np.abs(volts[fed]).sum())
        nodes = [node for terminal in unit.nodes for node in terminal]
        delivered = -layout.circuit.amps_into(unit)[[nodes.index(node) for node in fed], 0]
        ours = head_volts * layout.head_amps()[phases, 0].conj()
        other_kva = 0j
        if layout.extent.head:
            other_kva = complex((volts[fed] * delivered.conj() - ours).mean() / 1000)
        return replace(
            self._with_taps(regulator, control, unit, 1.0),
            phases="".join(PHASES[phase] for phase in sorted(phases)),
            sensing_phase=_sensed(control.pt_phase, phases) if regulator.ganged else "",
            neutral_ratio=1.0,
            pt_ratio=float(f"{control.pt_ratio * scale:.6g}"),
            ct_primary_amps=float(f"{control.ct_primary_amps / scale:.6g}"),
            other_kw=round(other_kva.real, 1) + 0.0,
            other_kvar=round(other_kva.imag, 1) + 0.0,
        )

    def _with_taps(
        self, regulator: Regulator, control: RegControl, unit: CktElement, ratio: float
    ) -> Regulator:
        """Rephase counts taps from the neutral position, upwards as the output rises."""
        trace = self._layout.trace
        output = trace.output_winding(unit)
        tap_step = (control.max_tap - control.min_tap) / control.tap_count
        neutral_tap, rise = 1.0, tap_step
        if unit in trace.boosters:  # the series winding adds its own voltage to the line's
            neutral_tap, rise = 0.0, tap_step * unit.kv[output] / unit.kv[1 - output]
            if (ratio - 1) * control.tap < 0:
                rise = -rise
        elif control.tap_winding - 1 != output:
            rise = -tap_step / control.tap**2
        found, *ends = (
            (tap - neutral_tap) / tap_step * (1 if rise > 0 else -1)
            for tap in (control.tap, control.min_tap, control.max_tap)
        )
        neutral_ratio = ratio / (1 + round(found) * abs(rise))
        return replace(
            regulator,
            lowest_tap=round(min(ends)),
            highest_tap=round(max(ends)),
            tap_step_pct=round(100 * abs(rise), 6),
            neutral_ratio=1.0 if abs(neutral_ratio - 1) < UNITY_WITHIN else round(neutral_ratio, 6),
            source_tap=round(found, 4) + 0.0,
        )

    def _switched(self, control: CapControl, bank: CktElement, capacitor: Capacitor) -> Capacitor:
        if control.kind not in ("voltage", "current", "kvar"):
            raise _NotFollowedError(
                f"capacitors {_SWITCHED_BY.get(control.kind, 'of other kinds')}"
            )
        if control.on_setting == control.off_setting:
            raise _NotFollowedError("capacitors whose two settings are the same")
        watched, place = self._elements.get(control.element), self._layout.radial.place
        leads = watched.nodes[control.terminal - 1][: watched.phases] if watched else ()
        places = [place[node] for node in leads if node in place]
        if watched is None or not places:
            raise _NotFollowedError("capacitors that sense outside the feeder")
        junction, phases = places[0][0], [phase for _, phase in places]
        capacitor = replace(
            capacitor,
            control=control.kind,
            on_setting=control.on_setting,
            off_setting=control.off_setting,
            sensing_bus=junction.name,
            sensing_phase=_sensed(control.pt_phase, phases),
            senses_line_to_line=bank.delta[0] and control.pt_phase.isdigit(),
            pt_ratio=control.pt_ratio,
            delay_s=control.delay_s,
        )
        if control.kind == "voltage":
            return replace(capacitor, sensing_bus=_unless(junction.name, capacitor.bus))

        below = self._below.get(watched)
        if below is None or (control.kind == "kvar" and junction is below):
            raise _NotFollowedError("capacitors that sense no line's flow from the source")
        if control.kind == "current":
            read = phases
            if control.ct_phase in _CHOSEN_PHASE:  # over as many conductors as the bank has phases
                read = phases[: bank.phases]
            if 1 < len(read) < len(phases):
                raise _NotFollowedError("capacitors that sense two phases of three")
            capacitor = replace(
                capacitor,
                on_setting=control.on_setting * control.ct_ratio,
                off_setting=control.off_setting * control.ct_ratio,
                sensing_phase=_sensed(control.ct_phase, read),
            )
        elif len(phases) > 1:
            capacitor = replace(capacitor, sensing_phase="all")
        pt_phase = _sensed(control.pt_phase, phases)
        if control.override_bus:
            junction, _ = self._place_of(control.override_bus, "capacitors")
        low, high = control.override_volts or (None, None)
        section = self._sections[below]
        return replace(
            capacitor,
            sensing_section=section.name,
            override_phase=_unless(pt_phase, capacitor.sensing_phase) if low else "",
            sensing_bus=_unless(junction.name, section.from_bus),
            low_override_volts=low,
            high_override_volts=high,
        )

    def _place_of(self, terminal: str, equipment: str) -> tuple[Junction, int]:
        """Of the first node of `bus.1.2`."""
        bus, *numbers = terminal.split(".")
        circuit, wanted = self._layout.circuit, int(numbers[0]) if numbers else 1
        for node, place in self._layout.radial.place.items():
            if circuit.node_bus[node] == bus and circuit.node_number[node] == wanted:
                return place
        raise _NotFollowedError(f"{equipment} that sense outside the feeder")


def _sensed(setting: str, phases: list[int]) -> str:
    """OpenDSS counts an element's own conductors from 1."""
    if len(phases) > 1 and setting in _CHOSEN_PHASE:
        return _CHOSEN_PHASE[setting]
    number = int(setting) if setting.isdigit() else 1
    return PHASES[phases[number - 1 if 0 < number <= len(phases) else 0]]


def _unless(name: str, default: str) -> str:
    return "" if name == default else name
