"""Where the feeder stands once results are in: against the plan, and against its start."""

from dataclasses import dataclass, replace

from core.flow import Figures, Network, flow_of
from core.model import RephaseError
from core.orders import wording
from core.orders.history import as_made
from core.orders.order import DONE, FOUND, WorkOrder
from core.orders.wording import figure, steps_named
from core.planning.safety.stages import exceeds
from core.text import counted, joined


@dataclass(frozen=True)
class Standing:
    text: str = ""
    worse: bool = False


@dataclass(frozen=True)
class _Measure:
    name: str
    unit: str
    decimals: int
    now: float
    before: float
    planned: float | None

    def shown(self, value: float | None) -> str:
        return figure(value, self.unit, self.decimals)

    @property
    def has_risen(self) -> bool:
        return exceeds(self.now, self.before) and self.shown(self.now) != self.shown(self.before)


def standing_of(network: Network, order: WorkOrder) -> Standing:
    """`network` is the feeder with the results in it. Blank until there is one."""
    if len(order.open_steps) == len(order.steps):
        return Standing()
    done = [n for n in range(1, len(order.steps) + 1) if order.result(n).outcome == DONE]
    try:
        now = flow_of(network).figures
    except RephaseError as error:
        return Standing(f"The feeder as reported has no figures. {error}", worse=True)
    measures = _measures(order, now, _without(network, order, done))
    figures = "; ".join(
        f"{m.name} {m.shown(m.now)} ({m.shown(m.before)} before, {m.shown(m.planned)} planned)"
        for m in measures
    )
    parts = [f"With {len(done)} of {counted(len(order.steps), 'step')} done: {figures}."]

    if any(result.outcome == FOUND for result in order.results):
        parts.append('"Before" allows for the phases that the crew found.')

    warnings = []
    if risen := [measure.name for measure in measures if measure.has_risen]:
        warnings.append(f"The feeder is worse than before the work, in {joined(risen)}.")
    amps, highest = now.worst("watched_neutral_amps"), order.highest_neutral_amps
    if amps is not None and highest is not None and not order.three_wire:
        relay = order.relay_neutral_amps
        if over := _over_their_settings(order, now):
            warnings.append(f"The neutral current is above the ground setting at {joined(over)}.")
        elif relay is not None and amps > relay and not order.points:
            warnings.append(f"The neutral current is above the relay setting of {relay:g} A.")
        elif round(amps, 1) > round(highest, 1):
            stated = figure(highest, "A", 1)
            warnings.append(f"The neutral current is above the order's highest, {stated}.")
    if order.fallback and (standing := [n for n in order.fallback.put_back if n in done]):
        parts.append(f"The card says to put back {steps_named(standing)}.")
    if not order.steps_to_do and len(done) < len(order.steps):
        parts.append("Rebalance to plan from here.")
    return Standing(" ".join([*warnings, *parts]), bool(warnings))


def _over_their_settings(order: WorkOrder, now: Figures) -> list[str]:
    places = {point.section: k for k, point in enumerate(now.heaviest.points)}
    return [
        f"{point.name} ({figure(point.relay_amps, 'A')})"
        for point in order.points
        if point.relay_amps and not point.relay_is_assumed and point.section in places
        if (now.worst("neutral_amps", places[point.section]) or 0) > point.relay_amps
    ]


def _without(network: Network, order: WorkOrder, done: list[int]) -> Figures | None:
    """The feeder before the work as it is now known: with corrected phases and today's loads."""
    made = [as_made(order, number) for number in done]
    try:
        return flow_of(network, [replace(m, old=m.new, new=m.old) for m in made]).figures
    except RephaseError:  # the sites have been edited since
        return None


def _measures(order: WorkOrder, now: Figures, before: Figures | None) -> list[_Measure]:
    printed, planned = order.before, order.after

    def readings(figures: Figures) -> tuple[float | None, ...]:
        neutral_amps = figures.worst("watched_neutral_amps")
        state = next(
            (x for x in figures.periods if x.period == order.work_period), figures.heaviest
        )
        return neutral_amps, state.loss_kw, figures.worst("unbalance_pct")

    kinds = [
        ("neutral current", "A", wording.amps_decimals(order), planned.worst_neutral_amps),
        ("losses", "kW", wording.loss_decimals(order), planned.loss_kw),
        ("load unbalance U", "%", 1, planned.unbalance_pct),
    ]
    as_printed = printed.worst_neutral_amps, printed.loss_kw, printed.unbalance_pct
    starts = readings(before) if before else as_printed
    measures = [
        _Measure(name, unit, decimals, value, start, aim)
        for (name, unit, decimals, aim), value, start in zip(
            kinds, readings(now), starts, strict=True
        )
        if value is not None and start is not None and not (order.three_wire and unit == "A")
    ]
    # U only stands in where the data cannot give both of the others.
    return measures[:2]
