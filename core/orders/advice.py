"""In words: what a card says if its step fails, and what the cover promises of the day."""

import math

from core.orders.order import Fallback, WorkOrder
from core.orders.wording import NOT_AVAILABLE, at_load, figure, steps_named
from core.text import inline

AT_THE_HEAD = "neutral at the head"


def fallback_in_words(
    order: WorkOrder, number: int, fallback: Fallback, brief: bool = False
) -> str:
    later = range(number + 1, len(order.steps) + 1)
    going_on = [step for step in later if step not in fallback.leave_out]
    if fallback.put_back:
        in_turn = ", in that order" if len(fallback.put_back) > 1 else ""
        return f"stop and call, to have {steps_named(fallback.put_back)} put back{in_turn}"
    if not going_on:
        return "stop and call" if later else "report it; no step follows"
    carry_on = "carry on" if brief else f"carry on with step {going_on[0]}"
    if fallback.leave_out:
        leave_out = f"leave out {steps_named(fallback.leave_out)}"
        return leave_out if brief else f"{leave_out}, and {carry_on}"
    return carry_on


def if_it_fails(order: WorkOrder, number: int, brief: bool = False) -> list[tuple[str, str]]:
    """Each way of failing, and what to do. Nothing for an order of the first edition."""
    step = order.steps[number - 1]
    if step.if_not_possible is None or step.if_found_elsewhere is None:
        return []
    not_possible = fallback_in_words(order, number, step.if_not_possible, brief)
    if step.if_not_possible == step.if_found_elsewhere:
        return [("If not possible, or found on another phase", not_possible)]
    found = fallback_in_words(order, number, step.if_found_elsewhere, brief)
    return [("If not possible", not_possible), ("If found on another phase", found)]


def instructions(order: WorkOrder, number: int) -> str:
    """The same as one paragraph, for a sheet."""
    lines = [f"{case}: {action}." for case, action in if_it_fails(order, number)]
    return " ".join([*lines, afterthought(order, number)])


def afterthought(order: WorkOrder, number: int) -> str:
    """What holds however the step fails. The fallback covers one wrong record, and no more."""
    words = ["Leave the site as you found it."]
    step = order.steps[number - 1]
    later = set(range(number + 1, len(order.steps) + 1))
    fallbacks = (step.if_not_possible, step.if_found_elsewhere)
    always_stops = bool(later) and all(f and later <= set(f.leave_out) for f in fallbacks)
    if number > 1 and not always_stops:
        words.append("If this is the second step to fail, stop and call.")
    if len(step.available) < 3:
        words.append("If the line itself has other phases than sketched, stop and call.")
    return " ".join(words)


def left_out_after(order: WorkOrder, number: int) -> str:
    """For a crew that has only this card in hand."""
    causes = [
        str(failed)
        for failed, step in enumerate(order.steps[: number - 1], 1)
        if step.if_not_possible and number in step.if_not_possible.leave_out
    ]
    if not causes:
        return ""
    either = f"{', '.join(causes[:-1])} or {causes[-1]}" if len(causes) > 1 else causes[0]
    return f"Leave this step out if step {either} failed."


def in_brief(order: WorkOrder, number: int) -> str:
    """For the step's row on the cover."""
    step, lines = order.steps[number - 1], if_it_fails(order, number, brief=True)
    if not lines:
        return ""
    if len(lines) == 1:
        lines = [("If it fails", lines[0][1])]
    parts = [f"{case}: {action}." for case, action in lines]
    if step.paired_with:
        parts.insert(0, f"A pair with step {step.paired_with}.")
    if order.worse_after(number):
        parts.insert(0, "Stopping here leaves the feeder worse.")
    return " ".join(parts)


def _current_of(order: WorkOrder) -> str:
    """The one that an order's highest figures are of."""
    if order.three_wire:
        return "heaviest phase"
    has_other_points = len(order.points) > 1 + len(order.watched)
    if has_other_points:
        return "watched neutral" if order.watched else AT_THE_HEAD
    return "neutral current"


def promise_of(order: WorkOrder) -> str:
    if order.steps[0].if_not_possible is None:
        return ""
    current = _current_of(order)
    highest = max(order.highest_neutral_amps or 0, (order.disconnected_peak or (0, 0))[1])
    level = figure(highest, "A", 1) if order.disconnected_peak else "in the work as planned"
    losses = "before the work"
    if order.raises_losses_after(len(order.steps)):
        losses = "the whole plan's"
    neutral = ""
    if order.edition > 2 and not order.three_wire:
        neutral = " Nor does the neutral end higher than both the start's and the whole plan's."
    words = (
        f"If one step fails, the steps that its card allows take the {current} no higher than "
        f"{level}, and end with losses no higher than {losses}.{neutral} After a second failure, "
        "the crew stops and calls."
    )
    if len(order.steps) == 1:
        words = "If the step fails, the feeder stays as it is."
    if order.wrong_record_amps is None:
        return f"{words} A wrong record can give more current until the crew finds it."
    if round(order.wrong_record_amps, 1) > round(highest, 1):
        amps = figure(order.wrong_record_amps, "A", 1)
        if order.wrong_record_amps > (order.relay_neutral_amps or math.inf):
            amps += ", above the relay setting,"
        return f"{words} A wrong record can give up to {amps} until the crew finds it."
    return words


def peak_of(order: WorkOrder) -> str:
    if order.peak is None:
        return f"Highest neutral current on the way: {NOT_AVAILABLE}, as the feeder has no kV."
    if order.work_period and order.points and not order.three_wire:
        highest = figure(order.points[0].on_the_way_amps, "A", 1)
        return f"Highest {AT_THE_HEAD} on the way, {at_load(order)}: {highest}."
    (number, amps), before = order.peak, order.before.worst_neutral_amps or 0.0
    if order.edition == 1:
        words = f"{figure(amps, 'A', 1)}, after step {number} ({figure(before, 'A', 1)} before "
        words += "the work)."
    else:
        worst, when = order.steps[number - 1].expected, f"after step {number}"
        if before >= amps:
            worst, when = order.before, "before the work"
        section = inline(worst.worst_neutral_section)
        place = f" in section {section}" if section else " at the head"
        if _current_of(order) == AT_THE_HEAD:
            place = ""
        words = f"{figure(worst.worst_neutral_amps, 'A', 1)}{place}, {when}."
        if order.disconnected_peak:
            number, amps = order.disconnected_peak
            words += f" With a site disconnected: {figure(amps, 'A', 1)}, in step {number}."
    relay = "No ground relay setting was entered."
    if order.relay_neutral_amps is not None:
        relay = f"Ground relay setting: {order.relay_neutral_amps:g} A."
    if order.points and not order.three_wire:  # their table gives each setting
        return f"Highest {_current_of(order)} on the way: {words}"
    return f"Highest neutral current on the way: {words} {relay}"


def why_this_order(order: WorkOrder) -> str:
    current = _current_of(order)
    best = "that keeps" if order.best_sequence else "found best for keeping"
    low = "lowest" if order.edition == 1 else "and the losses down"
    return f"Work in this order: it is the one {best} the {current} {low}."
