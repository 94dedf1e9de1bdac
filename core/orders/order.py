"""A work order as plain data. It holds all that is printed, so later edits cannot change it."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace

from core.model import ZERO, Move, Triple
from core.model.feeder import ON_RECORD

DONE, NOT_POSSIBLE, FOUND = "done", "not possible", "found on another phase"
LEFT_OUT = "left out"  # because another step failed
OUTCOMES = (DONE, NOT_POSSIBLE, FOUND, LEFT_OUT)
PAPERS = ("Letter", "A4")
# What a card's QR code holds. An iPhone cannot be counted on to open the first.
MAP_LINKS = {
    "geo": "geo:{latitude},{longitude}",
    "apple": "https://maps.apple.com/?q={latitude},{longitude}",
    "google": "https://www.google.com/maps/search/?api=1&query={latitude},{longitude}",
}
# An order prints in the words of its edition for good. Edition 1 had no fallbacks, and
# edition 2 no balance points.
EDITION = 3
_ROUNDING = 1e-4  # in amps, kW or kWh


@dataclass(frozen=True)
class Letterhead:
    """What a utility puts on every order."""

    utility: str = ""
    logo_png: str = ""  # in base 64
    checklist: tuple[str, ...] = ()
    paper: str = "Letter"
    map_link: str = "geo"  # a key of MAP_LINKS


@dataclass(frozen=True)
class Expected:
    """The feeder at one stage of the work, by the true sweep. None: the data is not there."""

    # In the heaviest period.
    phase_kw: Triple = ZERO
    head_amps: Triple | None = None
    neutral_amps: float | None = None
    loss_kw: float | None = None
    current_unbalance_pct: float | None = None
    # In the worst period.
    unbalance_pct: float = 0.0  # of the load: U
    voltage_unbalance_pct: float | None = None
    worst_current_unbalance_pct: float | None = None
    min_voltage_pu: float | None = None
    worst_neutral_amps: float | None = None  # of the head and the watched sections
    worst_neutral_section: str = ""  # where that is; blank for the head
    # Against the feeder before the work.
    yearly_saving_kwh: float | None = None
    yearly_saving: float | None = None


@dataclass(frozen=True)
class PointOnOrder:
    """A balance point. Each pair is before and after the work, in the worst period."""

    name: str  # in words
    section: str = ""  # blank for the head
    amps: tuple[Triple, Triple] = (ZERO, ZERO)  # these are of the heaviest period
    unbalance_pct: tuple[float, float] = (0.0, 0.0)
    neutral_amps: tuple[float, float] = (0.0, 0.0)
    on_the_way_amps: float = 0.0  # its highest neutral, in the period of the work
    relay_amps: float | None = None
    relay_is_assumed: bool = False


@dataclass(frozen=True)
class Notice:
    text: str
    urgent: bool = False
    hazard: str = ""  # its name in the cover's summary; blank where it is no hazard


@dataclass(frozen=True)
class Fallback:
    """What the crew does after a step that failed, whose site stays as it was found."""

    leave_out: tuple[int, ...] = ()  # later steps; with all of them, the crew stops and calls
    put_back: tuple[int, ...] = ()  # earlier steps, in the order in which to undo them


@dataclass(frozen=True)
class BackFeed:
    """Generation that can keep a site live after it is disconnected."""

    name: str
    bus: str
    address: str = ""
    position: tuple[float, float] | None = None


@dataclass(frozen=True)
class SharedSites:
    order: str  # the number of another order that is not finished
    steps: tuple[int, ...]  # this order's steps that meet it


@dataclass(frozen=True)
class ControlChange:
    """A regulator's taps or a capacitor's state in the heaviest period, in words."""

    name: str
    before: str
    after: str


@dataclass(frozen=True)
class Affected:
    """Something a step interrupts. The lead on each phase of `old` ends on that of `new`."""

    kind: str  # "load", "section" or "capacitor"
    name: str
    bus: str
    old: str
    new: str
    address: str = ""
    customers: int = 0
    kw: float = 0.0  # its own peak; negative for generation
    leg_kw: tuple[Triple, ...] = ()  # the values before the step, of a load with several in use
    part_of: str = ""  # the utility's own section, where an import made several of it


@dataclass(frozen=True)
class MapLine:
    points: tuple[int, ...]  # x, y, x, y, ...
    phases: int = 3  # how many
    interrupted: bool = False


@dataclass(frozen=True)
class MapMark:
    kind: str  # "source", "stop", "bus", "back-feed", or "upstream" for the bus that feeds a stop
    x: int
    y: int
    label: str = ""


@dataclass(frozen=True)
class Map:
    """On a grid from 0, 0 at the bottom left to `width`, `height`. Lines may run off its edges."""

    width: int = 1
    height: int = 1
    lines: tuple[MapLine, ...] = ()
    marks: tuple[MapMark, ...] = ()
    caption: str = ""
    grid_m: float | None = None  # one unit of the grid, where the map is to scale
    north_up: bool = True  # has no meaning without `grid_m`


@dataclass(frozen=True)
class Step:
    move: Move  # in the phases that the crew finds once the steps before it are done
    leads: str  # the phase of each of the site's leads, moved or not
    available: str  # the phases on the line there
    apparatus: str  # "load", "generator" or "lateral"
    instruction: str
    address: str = ""
    position: tuple[float, float] | None = None  # the bus's X and Y
    interrupted_kw: float = 0.0  # of load, in the heaviest period
    expected: Expected = Expected()
    notices: tuple[Notice, ...] = ()
    elements: tuple[Affected, ...] = ()
    map: Map = Map()
    device: str = ""  # the nearest fuse, recloser or switch upstream, in words
    back_feeds: tuple[BackFeed, ...] = ()  # G1, G2, ... on the map
    disconnected_neutral_amps: float | None = None  # the worst, while the site is off the line
    if_not_possible: Fallback | None = None
    if_found_elsewhere: Fallback | None = None
    paired_with: int | None = None  # a step that it only helps together with
    # The rest is not printed. It keeps a result from being applied twice or to the wrong site.
    lateral_step: int | None = None  # the step that moves the lateral that this site is on
    earlier_changes: int = 0  # see `changes_at`; counted when the order was issued
    renamed: Move | None = None  # `move` in today's names, after a site or bus was renamed
    # The site's own marks when the order was issued. A corrected result brings them back.
    locked: bool = False
    phase_status: str = ON_RECORD

    @property
    def leads_after(self) -> str:
        return "".join(self.move.phases.get(phase, phase) for phase in self.leads)

    @property
    def current(self) -> Move:
        return self.renamed or self.move

    @property
    def loads(self) -> list[Affected]:
        return [element for element in self.elements if element.kind == "load"]

    @property
    def customers(self) -> int:
        return sum(load.customers for load in self.loads)


@dataclass(frozen=True)
class Result:
    """What the crew reported of one step."""

    step: int  # counted from 1
    outcome: str = ""  # one of OUTCOMES, or blank where there are only readings or remarks
    found: str = ""  # the phase of each lead, where the outcome is FOUND
    amps: tuple[float | None, float | None, float | None, float | None] = (None,) * 4  # A B C N
    initials: str = ""
    time: str = ""
    remarks: str = ""


@dataclass(frozen=True)
class WorkOrder:
    number: str
    feeder: str = ""
    date: str = ""  # year-month-day
    planner: str = ""
    crew: str = ""
    notes: str = ""
    letterhead: Letterhead = Letterhead()
    geographic: bool = False  # positions are longitude and latitude
    period: str = ""  # the heaviest; blank where the feeder has only one
    currency: str = ""
    crew_cost: float = 0.0
    relay_neutral_amps: float | None = None
    best_sequence: bool = True  # every order of the steps was compared
    three_wire: bool = False  # nothing uses a neutral, so the heaviest phase set that order
    before: Expected = Expected()
    notices: tuple[Notice, ...] = ()
    overview: Map = Map()
    steps: tuple[Step, ...] = ()
    results: tuple[Result, ...] = ()
    edition: int = 1
    program_version: str = ""
    kv: float | None = None
    phase_names: str = ""  # what the utility calls A, B and C
    watched: tuple[str, ...] = ()  # the sections whose neutral current counts, beside the head's
    controls: tuple[ControlChange, ...] = ()
    shared_sites: tuple[SharedSites, ...] = ()
    wrong_record_amps: float | None = None  # the worst neutral until a wrong record is found
    saving_is_estimate: bool = False
    days_read: int = 0  # of the readings that the saving is scaled up from, if under a year
    search_stopped: bool = False  # so a plan with no moves proves nothing
    points: tuple[PointOnOrder, ...] = ()  # none where the feeder has no kV
    work_period: str = ""  # the only one in which the steps were judged; blank for all
    opendss_saving_kw: float | None = None  # where that differs from Rephase's own

    @property
    def after(self) -> Expected:
        return self.steps[-1].expected if self.steps else self.before

    @property
    def peak(self) -> tuple[int, float] | None:
        """The step that leaves the highest neutral current, and that current."""
        amps = [step.expected.worst_neutral_amps for step in self.steps]
        known = [value for value in amps if value is not None]
        return (amps.index(max(known)) + 1, max(known)) if known else None

    @property
    def highest_neutral_amps(self) -> float | None:
        """Before the work or after any step."""
        before = self.before.worst_neutral_amps
        return before if before is None or self.peak is None else max(before, self.peak[1])

    @property
    def disconnected_peak(self) -> tuple[int, float] | None:
        """The step with the highest neutral current while its site is off, and that current."""
        amps = [step.disconnected_neutral_amps for step in self.steps]
        known = [value for value in amps if value is not None]
        return (amps.index(max(known)) + 1, max(known)) if known else None

    @property
    def open_steps(self) -> list[int]:
        """Those with no result yet."""
        return [n for n in range(1, len(self.steps) + 1) if not self.result(n).outcome]

    @property
    def outcomes(self) -> tuple[str, ...]:
        """Those that its cards and sheets offer."""
        return (DONE, NOT_POSSIBLE, FOUND) if self.edition == 1 else OUTCOMES

    @property
    def failed_steps(self) -> list[int]:
        return sorted(r.step for r in self.results if r.outcome in (NOT_POSSIBLE, FOUND))

    @property
    def fallback(self) -> Fallback | None:
        """What the card of the first step that failed says to do."""
        for number, step in enumerate(self.steps, 1):
            if self.result(number).outcome == NOT_POSSIBLE:
                return step.if_not_possible
            if self.result(number).outcome == FOUND:
                return step.if_found_elsewhere
        return None

    @property
    def steps_to_do(self) -> list[int]:
        """Those with no result, less those that the cards say to leave out."""
        fallback, failed = self.fallback, self.failed_steps
        if fallback is None:
            return self.open_steps
        last = failed[1] if len(failed) > 1 else len(self.steps)  # a second failure stops the work
        return [n for n in self.open_steps if n not in fallback.leave_out and n <= last]

    def raises_losses_after(self, step: int) -> bool:
        now = self.steps[step - 1].expected
        rise_kw = (now.loss_kw or 0.0) - (self.before.loss_kw or 0.0)
        return rise_kw > _ROUNDING or (now.yearly_saving_kwh or 0.0) < -_ROUNDING

    def worse_after(self, step: int) -> str:
        """What is higher than before the work if it stops after this step, short of its end."""
        if step == len(self.steps):
            return ""
        now, before = self.steps[step - 1].expected, self.before
        higher = ["losses"] if self.raises_losses_after(step) else []
        if now.worst_neutral_amps is None or before.worst_neutral_amps is None:
            if now.unbalance_pct > before.unbalance_pct + _ROUNDING:
                higher.append("load unbalance")
        elif not self.three_wire and now.worst_neutral_amps > before.worst_neutral_amps + _ROUNDING:
            higher.append("neutral current")
        return " and ".join(higher)

    def numbered(self, number: str) -> WorkOrder:
        """Another copy of an order shares no sites with itself."""
        others = tuple(shared for shared in self.shared_sites if shared.order != number)
        return replace(self, number=number, shared_sites=others)

    def result(self, step: int) -> Result:
        return next((result for result in self.results if result.step == step), Result(step))

    def as_issued(self) -> WorkOrder:
        return replace(self, steps=tuple(replace(s, renamed=None) for s in self.steps), results=())


def changes_at(orders: Iterable[WorkOrder], sites: Collection[tuple[str, str]]) -> int:
    """How often results have changed the phases on record at these sites, by kind and name."""
    return sum(
        (step.current.kind, step.current.site) in sites
        and order.result(number).outcome in (DONE, FOUND)
        for order in orders
        for number, step in enumerate(order.steps, 1)
    )


def following_renames(
    orders: tuple[WorkOrder, ...], carried: Callable[[Move], Move]
) -> tuple[WorkOrder, ...]:
    """The orders, printing as before, but able to find their sites under the new names."""

    def followed(step: Step) -> Step:
        move = carried(step.current)
        return replace(step, renamed=None if move == step.move else move)

    renamed = tuple(replace(order, steps=tuple(map(followed, order.steps))) for order in orders)
    return orders if renamed == orders else renamed
