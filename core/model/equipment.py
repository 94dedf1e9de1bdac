"""Capacitors and regulator controls: the equipment that answers a change in load."""

from dataclasses import dataclass, replace
from typing import Annotated

from core.model.fields import ZERO, About, Connection, Name, Phases, Triple
from core.model.phases import PHASES, phases_of_legs

# Control settings and the "120 V base" are in volts on this scale.
BASE_VOLTS = 120.0
USUAL_TAP_STEP_PCT = 0.625

PtRatio = Annotated[
    float | None,
    About("PT ratio", help="Blank: the one that gives 120 V at nominal voltage", minimum=0.001),
]
Delay = Annotated[
    float, About("Delay", "s", "The control with the shortest delay acts first", minimum=0)
]
LocksLateral = Annotated[
    bool,
    About(
        "Lock sensed lateral",
        help="No plan moves a lateral that carries the sensing point away from the equipment",
    ),
]


@dataclass(frozen=True, slots=True)
class Capacitor:
    name: Name
    bus: Annotated[str, About("Bus")] = ""
    kvar: Annotated[Triple, About("Q", "kvar", "At nominal voltage; negative for a reactor")] = ZERO
    connection: Connection = "wye"
    on: Annotated[bool, About("On", help="As found")] = True
    control: Annotated[
        str,
        About(
            "Control",
            help="What switches it",
            choices=("fixed", "voltage", "current", "kvar", "schedule"),
        ),
    ] = "fixed"
    on_setting: Annotated[
        float, About("On at", help="Below these volts, or above these line amps or kvar")
    ] = 0.0
    off_setting: Annotated[
        float, About("Off at", help="Above these volts, or below these line amps or kvar")
    ] = 0.0
    sensing_section: Annotated[
        str, About("Sensing section", help="For amps and kvar. Blank: the one that feeds its bus")
    ] = ""
    sensing_bus: Annotated[
        str,
        About("Sensing bus", help="Blank: the sensing section's upstream end, or else its own bus"),
    ] = ""
    sensing_phase: Annotated[
        str,
        About(
            "Sensing phase",
            help="All: the phases' mean volts or amps, or their total kvar",
            choices=("all", "A", "B", "C", "highest", "lowest"),
        ),
    ] = "all"
    senses_line_to_line: Annotated[
        bool, About("PT line to line", help="Phase A then stands for AB, B for BC and C for CA")
    ] = False
    pt_ratio: PtRatio = None
    low_override_volts: Annotated[
        float | None, About("Always on below", "V", "Voltage override", minimum=0)
    ] = None
    high_override_volts: Annotated[
        float | None, About("Always off above", "V", "Voltage override", minimum=0)
    ] = None
    override_phase: Annotated[
        str,
        About(
            "Override phase",
            help="Of the PT for the voltage override. Blank: the sensing phase",
            choices=("", "all", "A", "B", "C", "highest", "lowest"),
        ),
    ] = ""
    delay_s: Delay = 60.0
    on_in_periods: Annotated[
        tuple[bool, ...] | None, About("On in", help="For a schedule: its state in each period")
    ] = None
    locks_lateral: LocksLateral = True

    @property
    def phases(self) -> str:
        a, b, c = map(bool, self.kvar)
        return phases_of_legs((a, b, c), self.connection)


@dataclass(frozen=True, slots=True)
class Regulator:
    """The control of a tap changer. Its section's `ratio` is the tap position as found.

    In an open delta, a phase stands for the unit between it and the section's common phase.
    """

    name: Name
    section: Annotated[
        str, About("Section", help="Whose ratio it sets. Blank: a tap changer in the source")
    ] = ""
    phases: Phases = PHASES
    ganged: Annotated[
        bool, About("Ganged", help="Its phases step together. Otherwise each senses itself")
    ] = False
    set_volts: Annotated[float, About("Set point", "V", minimum=0.001)] = BASE_VOLTS
    band_volts: Annotated[float, About("Band", "V", "Its whole width", minimum=0)] = 2.0
    pt_ratio: PtRatio = None
    ct_primary_amps: Annotated[
        float, About("CT primary", "A", "The current at which R and X are stated", minimum=0.001)
    ] = 300.0
    line_drop_r_volts: Annotated[float, About("Line drop R", "V", "Line-drop compensation")] = 0.0
    line_drop_x_volts: Annotated[float, About("Line drop X", "V", "Line-drop compensation")] = 0.0
    sensing_bus: Annotated[
        str, About("Sensing bus", help="A remote PT, with no compensation. Blank: its own output")
    ] = ""
    sensing_phase: Annotated[
        str,
        About(
            "Sensing phase",
            help="Of a ganged or one-phase regulator. Blank: its first",
            choices=("", "A", "B", "C", "highest", "lowest"),
        ),
    ] = ""
    senses_line_to_line: Annotated[
        bool, About("PT line to line", help="Phase A then stands for AB, B for BC and C for CA")
    ] = False
    lowest_tap: Annotated[int, About("Lowest tap", minimum=-1000, maximum=1000)] = -16
    highest_tap: Annotated[int, About("Highest tap", minimum=-1000, maximum=1000)] = 16
    tap_step_pct: Annotated[float, About("Tap step", "%", minimum=0.001, maximum=10)] = (
        USUAL_TAP_STEP_PCT
    )
    neutral_ratio: Annotated[
        float, About("Ratio at tap 0", "pu", "Of its section", (), 0.5, 1.5)
    ] = 1.0
    source_tap: Annotated[
        float, About("Source tap", help="Of a tap changer in the source: its position as found")
    ] = 0.0
    other_kw: Annotated[
        float,
        About("Other feeders P", "kW", "On each phase, seen by the compensator of a source's tap"),
    ] = 0.0
    other_kvar: Annotated[float, About("Other feeders Q", "kvar")] = 0.0
    delay_s: Delay = 15.0
    locks_lateral: LocksLateral = True

    @property
    def units(self) -> tuple[Regulator, ...]:
        """One regulator for each mechanism, each with its sensing phase named."""
        if self.ganged or len(self.phases) == 1:
            return (replace(self, sensing_phase=self.sensing_phase or self.phases[0]),)
        return tuple(replace(self, phases=phase, sensing_phase=phase) for phase in self.phases)
