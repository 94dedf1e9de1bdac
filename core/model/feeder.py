"""The feeder and its elements. They are immutable and may be invalid: see `validation`.

Triples are in the order A, B, C, or AB, BC, CA where the connection is delta.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Annotated, NamedTuple

from core.model.equipment import Capacitor, Regulator
from core.model.fields import ZERO, ZERO_MATRIX, About, Connection, Matrix, Name, Phases, Triple
from core.model.phases import PHASES, phases_of_legs

MAX_PERIODS = 96
USUAL_POWER_FACTOR = 0.95  # of a load whose kvar is not known

Locked = Annotated[bool, About("Locked", help="No plan sends a crew to this site")]
AllowReversal = Annotated[
    bool, About("May reverse", help="Plans may reverse the phase sequence at this site")
]
VisitCost = Annotated[
    float | None, About("Visit cost", help="Blank: the cost in the settings", minimum=0)
]
Address = Annotated[str, About("Pole or address", help="Printed on the work order")]
LumpedR = Annotated[Matrix | None, About("Own R", "Ω", "Lumped resistance, by phase")]
LumpedX = Annotated[Matrix | None, About("Own X", "Ω", "Lumped reactance, by phase")]
CoreLoss = Annotated[
    float, About("Core loss", "kW", "Transformer no-load loss at nominal voltage", minimum=0)
]
Magnetizing = Annotated[
    float, About("Magnetizing", "kvar", "Transformer no-load kvar at nominal voltage")
]
Underground = Annotated[
    bool, About("Underground", help="Cable or pad-mounted; such sites can be locked together")
]
ON_RECORD, METERS_AGREE, SEEN_BY_CREW = "on record", "meters agree", "seen by crew"
PhaseStatus = Annotated[
    str,
    About(
        "Phase known",
        help="How sure this site's phase is",
        choices=(ON_RECORD, METERS_AGREE, SEEN_BY_CREW),
    ),
]


class Ref(NamedTuple):
    """Names one element: kind is "source" or a key of COLLECTIONS."""

    kind: str
    name: str


@dataclass(frozen=True, slots=True)
class Link:
    """Ties an element to the OpenDSS model it came from, so a plan can edit that model."""

    terminals: tuple[str, ...] = ()
    # What is on A, B and C now was on these phases when it was imported.
    phases: str = PHASES


@dataclass(frozen=True, slots=True)
class Source:
    bus: Annotated[str, About("Source bus", help="The feeder head")] = ""
    kv: Annotated[float | None, About("Voltage", "kV", "Line to line", minimum=0.001)] = None
    voltage_pu: Annotated[
        Triple, About("Source voltage", "pu", "With no load", minimum=0.5, maximum=1.5)
    ] = (1.0, 1.0, 1.0)
    angle_deg: Annotated[Triple, About("Source angle", "°")] = (0.0, -120.0, 120.0)
    r_ohm: Annotated[Matrix | None, About("Source R", "Ω", "Its losses are not counted")] = None
    x_ohm: Annotated[Matrix | None, About("Source X", "Ω")] = None
    phases: Phases = PHASES
    three_wire: Annotated[
        bool, About("Three-wire delta", help="Voltages are then reported line to line")
    ] = False
    made_up_bus: Annotated[
        bool,
        About(
            "Made-up source bus",
            help="It stands for the grid side of the substation, so its voltage is not judged",
        ),
    ] = False


@dataclass(frozen=True, slots=True)
class Bus:
    """A bus exists once a section names it. This record adds where it stands."""

    name: Name
    x: Annotated[float | None, About("X", help="Easting or longitude")] = None
    y: Annotated[float | None, About("Y", help="Northing or latitude")] = None
    stands_for: Annotated[
        str,
        About("Stands for", help="Of a bus that an import added: the source's node, for orders"),
    ] = ""


@dataclass(frozen=True, slots=True)
class Conductor:
    name: Name
    r_ohm_per_km: Annotated[Matrix, About("R", "Ω/km", "Neutral and earth included")] = ZERO_MATRIX
    x_ohm_per_km: Annotated[Matrix, About("X", "Ω/km", "Neutral and earth included")] = ZERO_MATRIX
    b_us_per_km: Annotated[Matrix, About("B", "µS/km", "Line charging")] = ZERO_MATRIX
    rating_amps: Annotated[float | None, About("Rating", "A", minimum=0.001)] = None


@dataclass(frozen=True, slots=True)
class Section:
    """Joins two buses; either may be the upstream one. Ratio and `kv` act downstream."""

    name: Name
    from_bus: Annotated[str, About("From bus")] = ""
    to_bus: Annotated[str, About("To bus")] = ""
    phases: Phases = PHASES
    conductor: Annotated[str, About("Conductor")] = ""
    length_m: Annotated[float, About("Length", "m", minimum=0)] = 0.0
    kind: Annotated[str, About("Kind", choices=("line", "switch", "regulator", "transformer"))] = (
        "line"
    )
    open: Annotated[bool, About("Open", help="An open section carries nothing")] = False
    rating_amps: Annotated[
        float | None, About("Rating", "A", "Blank: the conductor's", minimum=0.001)
    ] = None
    watch_neutral: Annotated[
        bool,
        About(
            "Balance point",
            help="Judge the amps and the neutral here too. Three-phase reclosers, breakers and "
            "regulators are balance points without this mark",
        ),
    ] = False
    locked: Locked = False
    allow_reversal: AllowReversal = False
    visit_cost: VisitCost = None
    address: Address = ""
    ratio: Annotated[
        Triple,
        About("Ratio", "pu", "Regulator tap as found: downstream over upstream", (), 0.5, 1.5),
    ] = (1.0, 1.0, 1.0)
    common_phase: Annotated[
        str,
        About(
            "Common phase",
            help="Of an open-delta regulator; blank for wye",
            choices=("", "A", "B", "C"),
        ),
    ] = ""
    kv: Annotated[
        float | None,
        About("Steps to", "kV", "Line to line, below a wye-wye transformer", minimum=0.001),
    ] = None
    r_ohm: LumpedR = None
    x_ohm: LumpedX = None
    core_loss_kw: CoreLoss = 0.0
    magnetizing_kvar: Magnetizing = 0.0
    wires: Annotated[
        str,
        About("Wires", help="The conductor's row (A, B or C) for each phase; blank: its own"),
    ] = ""
    link: Link | None = None
    underground: Underground = False
    phase_status: PhaseStatus = ON_RECORD
    device: Annotated[
        str,
        About(
            "Device",
            help="What can open this section. A card names the nearest one upstream",
            choices=("", "fuse", "recloser", "breaker", "sectionalizer", "switch"),
        ),
    ] = ""
    device_name: Annotated[str, About("Device name", help="Blank: the section's")] = ""
    part_of: Annotated[
        str, About("Part of", help="The source's section, where an import made several of it")
    ] = ""
    # X and Y of the line's corners, in order from `from_bus` to `to_bus`.
    bends: tuple[tuple[float, float], ...] | None = None
    relay_amps: Annotated[
        float | None,
        About("Ground setting", "A", "The neutral current at which it trips", minimum=0.001),
    ] = None
    target_unbalance_pct: Annotated[
        float | None,
        About("Target unbalance", "%", "The current unbalance to get under here", minimum=0),
    ] = None
    # One for each load period, all zero where that period was not measured.
    measured_amps: Annotated[
        tuple[Triple, ...] | None,
        About("Measured", "A", "Feeder → Measured amps scales the loads below to it", minimum=0),
    ] = None
    allow_crossed: Annotated[
        bool,
        About("May be crossed", help="This open point may end with other phases on its two sides"),
    ] = False


@dataclass(frozen=True, slots=True)
class Load:
    """One connection to the line. `kw` and `kvar` hold a triple for each load period."""

    name: Name
    bus: Annotated[str, About("Bus")] = ""
    kw: Annotated[
        tuple[Triple, ...], About("P", "kW", "At nominal voltage; negative for generation")
    ] = (ZERO,)
    kvar: Annotated[tuple[Triple, ...], About("Q", "kvar", "At nominal voltage")] = (ZERO,)
    connection: Connection = "wye"
    model: Annotated[
        str,
        About(
            "Model",
            help="What stays constant as voltage changes",
            choices=("power", "current", "impedance", "exponential"),
        ),
    ] = "power"
    customers: Annotated[int, About("Customers", minimum=0)] = 0
    locked: Locked = False
    allow_reversal: AllowReversal = False
    visit_cost: VisitCost = None
    address: Address = ""
    transformer_kva: Annotated[
        Triple, About("Transformer", "kVA", "Used to allocate measured amps", minimum=0)
    ] = ZERO
    kw_exponent: Annotated[
        float, About("P exponent", help="Exponential model: P follows voltage to this power")
    ] = 0.0
    kvar_exponent: Annotated[
        float, About("Q exponent", help="Exponential model: Q follows voltage to this power")
    ] = 0.0
    service_r_ohm: Annotated[
        float,
        About("Service R", "Ω", "Of a folded transformer and secondary, seen from the line", (), 0),
    ] = 0.0
    service_x_ohm: Annotated[float, About("Service X", "Ω")] = 0.0
    core_loss_kw: CoreLoss = 0.0
    magnetizing_kvar: Magnetizing = 0.0
    back_feed: Annotated[
        bool, About("Back-feed", help="There is generation behind it, which its net kW hides")
    ] = False
    link: Link | None = None
    underground: Underground = False
    phase_status: PhaseStatus = ON_RECORD
    distributed: Annotated[
        bool, About("Distributed", help="Spread along a section, so it moves only with its lateral")
    ] = False
    moves_with: Annotated[
        str,
        About("Moves with", help="The load whose service it shares, as a house's solar panels do"),
    ] = ""
    service_ratio: Annotated[
        float,
        About("Service ratio", "pu", "Customer's over line voltage, at no load", (), 0.5, 1.5),
    ] = 1.0
    service_drop_pu_per_kva: Annotated[
        float | None,
        About(
            "Service drop",
            "pu/kVA",
            "To the lowest customer, for each kVA on one phase. Blank: from Service R and X",
        ),
    ] = None
    low_limit_pu: Annotated[
        float | None,
        About("Model holds from", "pu", "Below this it draws as a constant impedance", (), 0.01, 2),
    ] = None
    high_limit_pu: Annotated[
        float | None,
        About("Model holds to", "pu", "Above this it draws as a constant impedance", (), 0.01, 2),
    ] = None
    grounding_r_ohm: Annotated[
        float,
        About("Grounding R", "Ω", "Zero-sequence, of a grounded wye-delta bank here", minimum=0),
    ] = 0.0
    grounding_x_ohm: Annotated[float, About("Grounding X", "Ω", minimum=0)] = 0.0

    @property
    def legs(self) -> tuple[bool, bool, bool]:
        """Which of its three values are in use, in any period."""
        a, b, c = map(any, zip(*self.kw, *self.kvar, self.transformer_kva, strict=True))
        return a, b, c

    @property
    def phases(self) -> str:
        return phases_of_legs(self.legs, self.connection)


@dataclass(frozen=True, slots=True)
class Period:
    name: Name = "Peak"
    # A lone peak stands for a year with a loss factor of about a third.
    hours: Annotated[float, About("Hours a year", "h", minimum=0, maximum=8784)] = 3000.0
    measured_amps: Annotated[
        Triple | None, About("Measured", "A", "At the feeder head", minimum=0)
    ] = None
    source_scale: Annotated[
        float,
        About("Source scale", "pu", "Multiplies the source's voltage in this period", (), 0.5, 1.5),
    ] = 1.0


@dataclass(frozen=True)
class Feeder:
    name: Annotated[str, About("Feeder")] = ""
    notes: Annotated[str, About("Notes")] = ""
    geographic: Annotated[
        bool, About("Longitude and latitude", help="X and Y are known to be WGS 84 degrees")
    ] = False
    source: Source = field(default_factory=Source)
    periods: tuple[Period, ...] = (Period(),)
    conductors: tuple[Conductor, ...] = ()
    buses: tuple[Bus, ...] = ()
    sections: tuple[Section, ...] = ()
    loads: tuple[Load, ...] = ()
    capacitors: tuple[Capacitor, ...] = ()
    regulators: tuple[Regulator, ...] = ()
    controls_act: Annotated[
        bool,
        About("Controls act", help="Off: regulators and switched capacitors stay as found"),
    ] = True
    controls_not_followed: Annotated[
        str, About("Controls not followed", help="In the source model, such as inverter controls")
    ] = ""
    phase_names: Annotated[
        str, About("Phases are called", help="What the utility calls A, B and C, such as R, Y, B")
    ] = ""
    map_unit_m: Annotated[
        float | None,
        About("Map unit", "m", "The length of one unit of X and Y, where Y is north", (), 1e-6),
    ] = None
    crs: Annotated[str, About("Coordinate system", help="Of X and Y, as the GIS names it")] = ""

    @property
    def has_impedances(self) -> bool:
        """False for a bare table of loads, which has no losses or voltages to show."""
        if self.conductors or any(s.r_ohm or s.x_ohm for s in self.sections):
            return True
        # Services on one bus lose power too, but beside lines with no conductor they would mislead.
        has_lines = any(s.length_m for s in self.sections)
        return not has_lines and any(x.service_r_ohm or x.core_loss_kw for x in self.loads)

    def bus_names(self) -> list[str]:
        """The source, every bus a section names and every bus with a record, once each."""
        ends = (bus for section in self.sections for bus in (section.from_bus, section.to_bus))
        names = dict.fromkeys((self.source.bus, *ends, *(bus.name for bus in self.buses)))
        return [name for name in names if name]


# Element kind -> the Feeder attribute that holds them, and their class.
COLLECTIONS: dict[str, tuple[str, type]] = {
    "period": ("periods", Period),
    "conductor": ("conductors", Conductor),
    "bus": ("buses", Bus),
    "section": ("sections", Section),
    "load": ("loads", Load),
    "capacitor": ("capacitors", Capacitor),
    "regulator": ("regulators", Regulator),
}


def without_section_amps(feeder: Feeder) -> Feeder:
    """For a feeder whose periods are no longer those in which the amps were measured."""
    if all(section.measured_amps is None for section in feeder.sections):
        return feeder
    sections = (replace(s, measured_amps=None) if s.measured_amps else s for s in feeder.sections)
    return replace(feeder, sections=tuple(sections))


def conductor_rows(conductor: Conductor) -> str:
    """The rows of a conductor's matrix that are filled in."""
    r, x = conductor.r_ohm_per_km, conductor.x_ohm_per_km
    return "".join(phase for i, phase in enumerate(PHASES) if r[i][i] or x[i][i])


def wires_of(section: Section, filled_rows: str) -> str:
    """The conductor row that each of the section's phases runs on."""
    if section.wires:
        return section.wires
    # A one- or two-wire conductor serves any section with that many phases.
    return filled_rows if len(filled_rows) == len(section.phases) else section.phases


def natural_key(name: str) -> tuple[str, str]:
    """Sorts bus 2 before bus 10: each number is preceded by a mark of how many digits it has."""
    return re.sub(r"[0-9]+", _with_length, name.casefold()), name


def _with_length(number: re.Match[str]) -> str:
    digits = number[0].lstrip("0")
    return f"\0{chr(min(len(digits) + 1, 0xD7FF))}{digits}"
