"""In words: what a supervisor checks on the cover before signing."""

from core.orders.order import Notice, WorkOrder
from core.orders.wording import steps_named
from core.text import counted, inline, joined


def facts_of(order: WorkOrder) -> list[tuple[str, str]]:
    """Titles and their values. Nothing for an order of the first edition."""
    if order.edition == 1:
        return []
    facts = [("Voltage", "not recorded" if order.kv is None else f"{order.kv:.4g} kV")]
    if not order.steps:
        return facts
    watched = joined(["the head", *(f"section {inline(name)}" for name in order.watched)])
    judged = "Neutral watched at", watched
    if order.edition > 2:  # it has a table of the balance points
        period = inline(order.work_period)
        judged = (
            "Steps checked at",
            f"the load of {period} only" if period else "every modelled load",
        )
    return [
        *facts,
        ("Customers interrupted", _customers(order)),
        judged,
        ("Hazards", _hazards(order)),
    ]


def warnings_of(order: WorkOrder) -> list[Notice]:
    sharing = [
        f"Order {inline(shared.order)} is not finished, and shares a site with "
        f"{steps_named(shared.steps)} of this one. Settle that order first: the phases on these "
        "cards hold only if its work there has not been done."
        for shared in order.shared_sites
    ]
    return [*(Notice(text, urgent=True) for text in sharing), *order.notices]


def _customers(order: WorkOrder) -> str:
    """A customer who is interrupted twice, by a tap and then alone, counts once."""
    loads = {load.name: load for step in order.steps for load in step.loads}.values()
    total, sites = sum(load.customers for load in loads), counted(len(loads), "site")
    if not total:
        return f"not recorded; {sites}"
    some_unknown = any(load.kw > 0 and not load.customers for load in loads)
    return f"{'at least ' if some_unknown else ''}{total:,}, at {sites}"


def _hazards(order: WorkOrder) -> str:
    steps_with: dict[str, dict[int, None]] = {}
    for number, step in enumerate(order.steps, 1):
        for notice in step.notices:
            if notice.hazard:
                steps_with.setdefault(notice.hazard, {})[number] = None
    parts = [f"{hazard}: {steps_named(list(steps))}." for hazard, steps in steps_with.items()]
    return " ".join(parts) or "None in the feeder's records."
