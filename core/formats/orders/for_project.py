"""Drafts an order with what only the project knows: its readings, its import and its map grid."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.flow import Network
from core.formats.gis.layers.projection import WGS_84, code_in, converted
from core.formats.gis.options import loads_are_guessed
from core.formats.meters import year_of
from core.layout import Position
from core.model import InputError
from core.model.control import Control
from core.orders.drafting import draft_order
from core.orders.order import Notice, WorkOrder
from core.planning.results import Plan
from core.project import Project

GUESSED_LOADS = Notice(
    "The loads are estimated from kVA or kWh, and no measured amps were entered. The real currents "
    "may be far from those on this order.",
    urgent=True,
)
# Readings for fewer days than this leave out a season.
WHOLE_YEAR_DAYS = 330


def order_for(
    project: Project, network: Network, plan: Plan, control: Control | None = None
) -> WorkOrder:
    if project.feeder.controls_not_followed:  # the import below is slow, and seldom needed
        from core.formats.opendss.second_opinion import with_second_opinion

        plan = with_second_opinion(project, plan, control)
    year = year_of(project, control) if plan.moves and network.has_impedances else None
    order = draft_order(
        network,
        project.settings,
        plan,
        project.orders,
        project.drawing.schematic,
        control,
        year.loss_kwh if year else None,
    )
    if year and (days := year.demand.count * year.demand.step_h / 24) < WHOLE_YEAR_DAYS:
        order = replace(order, days_read=max(round(days), 1))
    if order.steps and loads_are_guessed(project):
        order = replace(order, notices=(GUESSED_LOADS, *order.notices))
    if not order.geographic and (code := code_in(project.feeder.crs)):
        with suppress(InputError):  # then X and Y are all that is known
            order = _in_degrees(order, code)
    return order


def _in_degrees(order: WorkOrder, code: str) -> WorkOrder:
    """A crew's phone knows latitude and longitude, and no survey grid."""

    def on_earth(position: Position | None) -> Position | None:
        if position is None:
            return None
        longitude, latitude = converted(np.array([position]), code, WGS_84, "")[0].round(9).tolist()
        return longitude, latitude

    steps = tuple(
        replace(
            step,
            position=on_earth(step.position),
            back_feeds=tuple(replace(b, position=on_earth(b.position)) for b in step.back_feeds),
        )
        for step in order.steps
    )
    return replace(order, steps=steps, geographic=True)
