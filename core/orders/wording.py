"""The words and figures of an order, the same on paper, in a sheet and in the window."""

import re
from collections.abc import Iterable, Sequence

from core import text
from core.model import PHASES, Move
from core.orders.order import MAP_LINKS, Expected, Step, WorkOrder
from core.text import as_heading, counted, inline, joined
from core.text.terms import TERMS

PROCEDURE = (
    "This order does not replace the utility's switching, tagging and grounding procedure. "
    "Its figures are calculated from the feeder's records, which may be wrong."
)
NOT_AVAILABLE = "not available"
MINUS = "−"


def confirm(order: WorkOrder) -> str:
    otherwise = "stop and report" if order.edition == 1 else "change nothing"
    return f"Confirm the present phase; if it differs, {otherwise}."


def no_moves(order: WorkOrder) -> str:
    if order.search_stopped:
        return (
            "No moves yet: the search was stopped before its end, so there may be moves worth "
            "making. Rebalance again, and give it longer."
        )
    return "No moves: the feeder stays as it is, and no crew is needed."


def steps_named(numbers: Sequence[int]) -> str:
    word = "steps" if len(numbers) > 1 else "step"
    return f"{word} {joined([str(number) for number in numbers])}"


def figure(value: float | None, unit: str = "", decimals: int = 0, sign: bool = False) -> str:
    if value is None:
        return NOT_AVAILABLE
    plus = "+" if sign and round(value, decimals) > 0 else ""
    return plus + text.number(value, decimals, unit).replace("-", MINUS)


def kilowatts(kw: float) -> str:
    return f"{kw:,.0f} kW" if abs(kw) >= 10 else f"{kw:.2g} kW"


def money(amount: float | None, currency: str) -> str:
    return NOT_AVAILABLE if amount is None else text.money(amount, currency, MINUS)


def amps_decimals(order: WorkOrder) -> int:
    """Tenths where the head current is small enough for them to matter."""
    return int(max(order.before.head_amps or (0,)) < 100)


def loss_decimals(order: WorkOrder) -> int:
    return 2 if (order.before.loss_kw or 0) < 10 else 1


def head_amps(expected: Expected) -> list[float | None]:
    """A, B, C and neutral."""
    return [*(expected.head_amps or (None,) * 3), expected.neutral_amps]


def site_of(step: Step) -> str:
    move = step.move
    kind = "Tap" if move.kind == "tap" else step.apparatus.capitalize()
    if move.kind == "load" and move.site == move.bus:
        return f"{kind} at bus {inline(move.bus)}"
    return f"{kind} {inline(move.site)} at bus {inline(move.bus)}"


def from_and_to(move: Move) -> str:
    """How the instruction for a site with one lead ends."""
    return f"from phase {move.old} to phase {move.new}"


def change_of(step: Step) -> str:
    return ", ".join(f"{old} to {new}" for old, new in step.move.phases.items())


def own_phase_names(order: WorkOrder, step: Step | None = None) -> str:
    """For a utility that does not say A, B and C. With R, Y and B, the letter B is a trap."""
    names = re.split(r"\s*[,;/]\s*", inline(order.phase_names))
    if names in ([""], list(PHASES)):
        return ""
    if len(names) != len(PHASES):
        return f"This order says A, B and C for the phases called {inline(order.phase_names)}."
    own = dict(zip(PHASES, names, strict=True))
    words = f"On this order {joined([f'{phase} stands for {own[phase]}' for phase in PHASES])}."
    if step is None:
        return words
    change = ", ".join(f"{own[old]} to {own[new]}" for old, new in step.move.phases.items())
    return f"{words} In those names the move is {change}. Report phases as A, B or C."


def coordinates_of(order: WorkOrder, position: tuple[float, float] | None) -> str:
    if position is None:
        return ""
    x, y = position
    return f"Lat {y:.6f}, lon {x:.6f}" if order.geographic else f"X {x:.10g}, Y {y:.10g}"


def location_uri(order: WorkOrder, step: Step) -> str:
    """What a phone's map opens; blank unless the position is a latitude and longitude."""
    if not order.geographic or step.position is None:
        return ""
    longitude, latitude = step.position
    on_earth = abs(latitude) <= 90 and abs(longitude) <= 180
    link = MAP_LINKS.get(order.letterhead.map_link, MAP_LINKS["geo"])
    return link.format(latitude=f"{latitude:.6f}", longitude=f"{longitude:.6f}") if on_earth else ""


def interruption_of(step: Step) -> list[str]:
    parts = [f"{kilowatts(step.interrupted_kw)} of load"]
    if step.move.kind == "tap":
        parts[0] += f" at {counted(len(step.loads), 'site')}"
    elif step.apparatus == "generator":
        parts = [f"{kilowatts(-sum(load.kw for load in step.loads))} of generation"]
    known = counted(step.customers, "customer") if step.customers else "customers not recorded"
    return [*parts, known]


def back_feeds_of(order: WorkOrder, step: Step) -> list[str]:
    """Each source by its mark on the map, with its address or else its coordinates."""
    lines = []
    for number, source in enumerate(step.back_feeds, 1):
        place = inline(source.address) or coordinates_of(order, source.position)
        name = f"{inline(source.name)} at bus {inline(source.bus)}"
        lines.append(f"G{number}: {name}, {place or 'address not recorded'}")
    return lines


def at_load(order: WorkOrder) -> str:
    return f"in the {inline(order.period)} period" if order.period else "at the modelled load"


def calculated(order: WorkOrder) -> str:
    return f"Calculated, {inline(order.period)}" if order.period else "Calculated"


def saving_of(order: WorkOrder) -> str:
    saving, kwh = order.after.yearly_saving, order.after.yearly_saving_kwh
    if saving is None or kwh is None:
        return f"Yearly saving: {NOT_AVAILABLE}, as the feeder has no conductor data."
    amount = f"{figure(abs(kwh), 'kWh')}, worth {money(abs(saving), order.currency)}"
    lead = ""
    if (kw := order.opendss_saving_kw) is not None:
        change = f"{'fall' if kw >= 0 else 'rise'} by {figure(abs(kw), 'kW', loss_decimals(order))}"
        lead = f"In OpenDSS the losses {change}. Rephase's own figures are less sure. "
    if round(kwh) < 0:
        return f"{lead}No saving: yearly losses rise by {amount}."
    words = f"Yearly saving: {amount}."
    if order.saving_is_estimate:
        basis = "the load periods alone" if order.period else "one snapshot of the load"
        words = f"Yearly saving, an estimate from {basis}: {amount}."
    elif order.days_read:
        words = f"Yearly saving, scaled up from {counted(order.days_read, 'day')}: {amount}."
    if order.crew_cost and saving > 0:
        payback = text.payback(order.crew_cost / saving)
        repaid = "never repaid" if payback == text.payback(None) else f"repaid in {payback}"
        words += f" The visits cost {money(order.crew_cost, order.currency)}, {repaid}."
    return lead + words


def point_rows(order: WorkOrder) -> list[list[str]]:
    """The table of balance points, headings first. Empty for an order that has none."""
    decimals = amps_decimals(order)

    def change(values: Iterable[float], decimals: int) -> str:
        return " to ".join(figure(value, "", decimals) for value in values)

    rows = []
    for point in order.points:
        setting = "none known"
        if point.relay_amps is not None:
            setting = figure(point.relay_amps) + (", assumed" if point.relay_is_assumed else "")
        rows.append(
            [
                as_heading(point.name),
                " to ".join(" / ".join(map(figure, amps)) for amps in point.amps),
                change(point.unbalance_pct, 1),
                change(point.neutral_amps, decimals),
                figure(point.on_the_way_amps, "", decimals),
                setting,
            ]
        )
    heaviest, worst = (f", {inline(order.period)}", ", any period") if order.period else ("", "")
    headings = [
        "Balance point",
        f"Amps A / B / C{heaviest}",
        f"Unbalance (%){worst}",
        f"Neutral (A){worst}",
        "Highest during the work (A)",
        "Ground setting (A)",
    ]
    return [headings, *rows] if rows and order.steps else []


def summary_of(order: WorkOrder) -> list[tuple[str, str, int, float | None, float | None]]:
    """Label, unit, decimals, before and after."""
    before, after, decimals = order.before, order.after, amps_decimals(order)
    labels = [*(f"Phase {phase} at the head" for phase in "ABC"), "Neutral at the head"]
    amps = zip(labels, head_amps(before), head_amps(after), strict=True)
    rows = [(label, "A", decimals, old, new) for label, old, new in amps]
    if before.head_amps is None:
        kw = zip("ABC", before.phase_kw, after.phase_kw, strict=True)
        rows += [(f"Load on phase {phase}", "kW", 0, old, new) for phase, old, new in kw]
    worst = ", any period" if order.period else ""
    losses = ("Losses", "kW", loss_decimals(order), before.loss_kw, after.loss_kw)
    voltage = ("pu", 3, before.min_voltage_pu, after.min_voltage_pu)
    of_load = before.unbalance_pct, after.unbalance_pct
    if order.edition == 1:
        unbalance = (f"Load unbalance{worst}", "%", 1, *of_load)
        return [*rows, losses, (f"Lowest voltage{worst}", *voltage), unbalance]
    of_current = before.current_unbalance_pct, after.current_unbalance_pct
    of_voltage = before.voltage_unbalance_pct, after.voltage_unbalance_pct
    rows += [(TERMS["current_unbalance_pct"].name, "%", 1, *of_current), losses]
    if order.period:  # what the plan's target is judged on
        at_worst = before.worst_current_unbalance_pct, after.worst_current_unbalance_pct
        rows.append((TERMS["current_unbalance_pct"].name + worst, "%", 1, *at_worst))
    return [
        *rows,
        (TERMS["min_voltage_pu"].name + worst, *voltage),
        (TERMS["voltage_unbalance_pct"].name + worst, "%", 2, *of_voltage),
        (TERMS["unbalance_pct"].name + worst, "%", 1, *of_load),
    ]
