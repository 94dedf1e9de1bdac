"""The warnings that follow from a move, and from a whole order."""

from collections.abc import Iterator, Sequence

from core.flow import Flow
from core.flow.results import Bools
from core.model import Section
from core.model.phases import reverses
from core.orders.order import Notice, Step, WorkOrder
from core.orders.site_work import SiteWork, generates
from core.orders.wording import kilowatts, own_phase_names, steps_named
from core.planning.results import Concern, Plan
from core.planning.safety.allowance import NEUTRAL, Allowance
from core.planning.safety.stages import StageFigures
from core.planning.safety.warnings import harm_in_words, lasting_notes
from core.text import inline, some

HALF_A_STEP = 0.003  # of a regulator; a ratio that is off by less comes from rounded voltages
BACK_FEED = "Back-feed"


def sequence_notices(order: WorkOrder, number: int) -> Iterator[Notice]:
    step = order.steps[number - 1]
    tap = step.lateral_step
    if tap is not None and tap < number:
        yield Notice(
            f"Only after step {tap}, which moves this lateral: the phases on this card "
            f"are the new ones. If step {tap} was not done, leave this one out.",
            urgent=True,
        )
    elif tap is not None:
        yield Notice(
            f"Do this before step {tap}, which moves this lateral and changes the "
            f"phases here. If step {tap} is done already, stop and call."
        )
    if step.paired_with:
        yield Notice(f"A pair: this step helps only together with step {step.paired_with}.")
    if higher := order.worse_after(number):
        yield Notice(
            f"Do not end the day here: this step leaves the {higher} higher than before the work."
        )


def naming_notices(order: WorkOrder, step: Step | None = None) -> Iterator[Notice]:
    if text := own_phase_names(order, step):
        yield Notice(text, urgent=True)


def site_notices(allowance: Allowance, work: SiteWork) -> Iterator[Notice]:
    yield from _rotation(work)
    generators = [load for load in work.loads if generates(load)]
    if generators:
        periods = zip(*(load.kw for load in generators), strict=True)
        most_kw = max(-sum(min(leg, 0) for kw in period for leg in kw) for period in periods)
        # A net figure would understate generation that is hidden behind load.
        hidden = any(load.back_feed for load in generators)
        size = "" if hidden else f" of up to {kilowatts(most_kw)}"
        yield Notice(
            f"Back-feed: generation{size} at "
            f"{some([load.name for load in generators])} can keep the load side live. "
            "Isolate it and test before touching.",
            urgent=True,
            hazard=BACK_FEED,
        )
    if work.site.kind == "tap":
        yield from _lateral(allowance, work)
    else:
        yield from _neighbours(work)


def _rotation(work: SiteWork) -> Iterator[Notice]:
    if len(work.leads) == 1:
        return
    where = "at every three-phase service on the lateral"
    if work.site.kind == "load":
        where = "at this three-phase service"
        if len(work.leads) == 2:
            where = "if this is, or is part of, a bank that feeds a three-phase service"
    if reverses(work.permutation):
        yield Notice(
            "PHASE SEQUENCE REVERSES. Three-phase motors will run backwards. Check rotation "
            f"before the outage {where}, and put it right before any load is restored.",
            urgent=True,
            hazard="Phase sequence reverses",
        )
    else:
        text = f"Check rotation before and after, {where}. It should not change."
        yield Notice(text, hazard="Rotation to check")


def _neighbours(work: SiteWork) -> Iterator[Notice]:
    site = work.site
    # A record of its own does not mean a transformer of its own.
    if generators := [load.name for load in work.neighbours if generates(load)]:
        yield Notice(
            f"Back-feed: generation at this bus ({some(generators)}) may share this connection and "
            "keep it live. Isolate it and test before touching, and report whether it moved too.",
            urgent=True,
            hazard=BACK_FEED,
        )
    others = [load for load in work.neighbours if not generates(load)]
    if not others:
        return
    text = f"Also at this bus, and not part of this step: {some([s.name for s in others])}."
    # Models often list the transformers of one bank as separate loads.
    if len(site.phases) < 3 and any(len(s.phases) < 3 and s.phases != work.leads for s in others):
        text += " If they form a three-phase bank with this one, this step is not possible."
        yield Notice(text, hazard="May be part of a bank")
    else:
        yield Notice(text)


def _lateral(allowance: Allowance, work: SiteWork) -> Iterator[Notice]:
    controlled = {control.section for control in allowance.network.feeder.regulators}
    if regulators := [
        section.name
        for section, _ in work.sections
        if section.name in controlled or _is_regulator(section)
    ]:
        yield Notice(
            f"Regulator on this lateral: {some(regulators)}. It changes phase with the tap. "
            "Check its control and its output voltage afterwards.",
            hazard="Regulator",
        )
    if work.capacitors:
        yield Notice(
            f"Capacitor on this lateral: {some([bank.name for bank, _ in work.capacitors])}. "
            "It holds a charge after the tap is opened. Check its control afterwards.",
            hazard="Capacitor",
        )
    if ties := [
        point.name
        for point in allowance.open_points
        if any(bus in work.buses for bus in point.buses if bus is not None)
    ]:
        yield Notice(
            f"Open point on this lateral: {some(ties)}. This step changes the phases on one side "
            "of it. Tag it, and do not close it without phasing across it.",
            urgent=True,
            hazard="Open point",
        )


def _is_regulator(section: Section) -> bool:
    """A step-down's ratio is its fixed tap. Any other section with a ratio is a regulator."""
    if section.kind == "transformer" and section.kv:
        return False
    return section.kind == "regulator" or max(abs(r - 1) for r in section.ratio) > HALF_A_STEP


def harm_notices(
    allowance: Allowance, way: Sequence[StageFigures], number: int
) -> Iterator[Notice]:
    """`way` has the start, and then each step's site off the line and that step done."""
    stages = {" while this site is disconnected": way[2 * number - 1], "": way[2 * number]}
    for when, stage in stages.items():
        for harm in stage.harms:
            words = f"this step {harm_in_words(allowance, harm, when)}."
            if harm.kind == NEUTRAL:
                text = f"Ground relay: {words} Agree with the operator before switching."
                yield Notice(text, urgent=True, hazard="Ground relay")
            else:
                yield Notice(f"Overload: {words}", urgent=True, hazard="Overload")


def crossed_notices(allowance: Allowance, crossed: Bools, number: int) -> Iterator[Notice]:
    """Where both sides of an open point move. `crossed` is [steps done, open point]."""
    for point, by_step in zip(allowance.open_points, crossed.T, strict=True):
        if by_step[number] and not by_step[-1]:
            until = number + int(by_step[number:].argmin())
            yield Notice(
                f"Do not end the day here: open point {inline(point.name)} has different phases "
                f"on its two sides until step {until} is done. Nobody may close it.",
                urgent=True,
                hazard="Open point",
            )


def order_notices(
    allowance: Allowance, plan: Plan, last: Flow, order: WorkOrder
) -> Iterator[Notice]:
    yield from naming_notices(order)
    if order.work_period and order.steps:
        text = (
            f"Do this work only at the load of the period {inline(order.work_period)}. Its steps "
            "were not checked at any other load."
        )
        yield Notice(text, urgent=True)
    for broken in plan.breaks:
        yield Notice(f"This plan is outside the planner's limits: {inline(broken)}.", urgent=True)
    for caution in plan.cautions:
        if caution.concern is not Concern.REVERSAL:  # told below, by step
            yield Notice(f"This plan {inline(caution.text)}.", urgent=True)

    def steps(numbers: list[int]) -> str:
        if len(numbers) == len(order.steps) > 2:
            return "every step"
        return steps_named(numbers)

    numbered = list(enumerate(order.steps, 1))
    if reversing := [n for n, step in numbered if _reversed(step.leads, step.leads_after)]:
        yield Notice(
            f"The phase sequence reverses at {steps(reversing)}. Three-phase motors there will "
            "run backwards unless rotation is put right.",
            urgent=True,
        )
    if order.kv is None and order.relay_neutral_amps is not None:
        yield Notice("The ground relay setting could not be checked: the feeder has no kV.", True)
    yield from map(Notice, lasting_notes(allowance, plan, last))


def _reversed(old: str, new: str) -> bool:
    def turn(leads: str) -> int:
        return (ord(leads[1]) - ord(leads[0])) % 3

    return len(old) > 1 and turn(old) != turn(new)
