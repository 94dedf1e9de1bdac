"""Turns a plan into a work order."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from core import __version__
from core.flow import Flow, Network, flow_of
from core.flow.results import TapState
from core.flow.solver import flow_under
from core.layout import Position
from core.model import ZERO, Move, NoSolutionError, RephaseError, Settings, Site
from core.model.control import Control
from core.model.phases import in_order, landing
from core.model.renaming import Choices
from core.orders import notices
from core.orders.fallbacks import Day
from core.orders.history import next_number, shared_sites, undoing
from core.orders.maps import Atlas
from core.orders.order import (
    EDITION,
    BackFeed,
    ControlChange,
    Expected,
    PointOnOrder,
    Step,
    WorkOrder,
    changes_at,
)
from core.orders.site_work import (
    SiteWork,
    affected_by,
    demand_kw,
    device_for,
    instruction_for,
    work_at,
)
from core.orders.wording import figure
from core.planning.appraisal import with_steps
from core.planning.results import Concern, Plan, YearlyLoss
from core.planning.safety.allowance import Allowance, allowance_of, has_no_neutral
from core.planning.safety.sequence import sequence_of
from core.text import inline

# Of the progress shown. The fallbacks take the rest.
_STEPS_SHARE = 0.4


def draft_order(
    network: Network,
    settings: Settings,
    plan: Plan,
    issued: Sequence[WorkOrder] = (),
    hand_placed: Mapping[str, Position] | None = None,
    control: Control | None = None,
    yearly_loss: YearlyLoss | None = None,
) -> WorkOrder:
    """Dated today and numbered after the `issued` orders, with its header otherwise blank."""
    control, feeder = control or Control(), network.feeder
    control.report(0, "Putting the steps in order")
    base = flow = flow_of(network)
    allowance = allowance_of(network, settings)
    sequence = sequence_of(allowance, plan.moves)
    day = Day(allowance, sequence)
    plan = with_steps(allowance, plan, day.planned)
    count, atlas = len(sequence.sites), Atlas(network, hand_placed or {})

    steps: list[Step] = []
    made = np.zeros(len(network.sites), np.int8)
    for position, permutation in zip(sequence.sites, sequence.permutations, strict=True):
        number = len(steps) + 1
        _report(control, _STEPS_SHARE * number / count, f"Step {number} of {count}")
        work = work_at(network, made, position, permutation)
        made[position] = permutation
        flow = _flow_after(network, made)
        steps.append(
            replace(
                _step(allowance, atlas, work, number),
                expected=_expected(allowance, flow, base, settings),
                notices=(
                    *notices.site_notices(allowance, work),
                    *notices.harm_notices(allowance, day.planned, number),
                    *notices.crossed_notices(allowance, day.crossed, number),
                ),
                earlier_changes=changes_at(issued, _with_taps_above(network, work.site)),
            )
        )

    over_the_year = None
    if yearly_loss:
        made_in_turn = zip(sequence.sites, sequence.permutations, strict=True)
        moves = [network.sites[site].move(permutation) for site, permutation in made_in_turn]
        over_the_year = _with_savings(steps, moves, yearly_loss, settings)

    today, opinion = datetime.date.today(), plan.second_opinion
    period = feeder.periods[allowance.work_period].name
    order = WorkOrder(
        number=next_number(feeder, issued, today),
        feeder=feeder.name,
        date=today.isoformat(),
        geographic=feeder.geographic,
        period=period if len(feeder.periods) > 1 else "",
        currency=settings.currency,
        crew_cost=plan.crew_cost,
        relay_neutral_amps=settings.relay_neutral_amps or _known_head_setting(allowance),
        best_sequence=sequence.proven,
        three_wire=has_no_neutral(feeder),
        before=_expected(allowance, base, base, settings),
        overview=atlas.overview(network.site_bus[list(sequence.sites)].tolist()),
        steps=tuple(over_the_year or steps),
        edition=EDITION,
        program_version=__version__,
        kv=feeder.source.kv,
        phase_names=feeder.phase_names,
        watched=tuple(network.section_name(bus) for bus in network.watched[1:].tolist()),
        controls=_control_changes(base, flow, allowance.work_period),
        shared_sites=shared_sites(steps, issued),
        saving_is_estimate=plan.saving_is_estimate and not over_the_year,
        search_stopped=bool(plan.search_stopped),
        points=_points(allowance, base, flow, plan),
        work_period="" if allowance.work_periods.all() else period,
        opendss_saving_kw=opinion.opendss_kw if opinion and opinion.differs else None,
    )
    if steps:
        order = _with_fallbacks(order, day, control)
    cautions = (each for each in plan.cautions if each.concern is not Concern.UNDOES_WORK)
    plan = replace(plan, cautions=(*cautions, *undoing(issued, plan.moves)))
    return replace(
        order,
        steps=tuple(_with_its_place_told(order, number) for number in range(1, count + 1)),
        notices=tuple(notices.order_notices(allowance, plan, flow, order)),
    )


def _report(control: Control, fraction: float, text: str) -> None:
    if control.cancelled:
        raise RephaseError("The work order was cancelled")
    control.report(fraction, text)


def _step(allowance: Allowance, atlas: Atlas, work: SiteWork, number: int) -> Step:
    """All that follows from the site, and needs no power flow."""
    network = allowance.network
    site, feeder = work.site, network.feeder
    record = feeder.loads[site.row] if site.kind == "load" else feeder.sections[site.row]
    sources = sorted(work.back_feeds, key=lambda load: network.tree.index[load.bus])
    back_feeds = tuple(
        BackFeed(load.name, load.bus, load.address, atlas.position(load.bus)) for load in sources
    )
    source_buses = [network.tree.index[load.bus] for load in sources]
    return Step(
        move=work.move,
        leads=work.leads,
        available=in_order(landing(site.available, work.frame)),
        apparatus=work.apparatus,
        instruction=instruction_for(network, work),
        address=site.address,
        position=atlas.position(site.bus),
        interrupted_kw=demand_kw(work, allowance.work_period),
        elements=affected_by(network, work),
        map=atlas.local(network.tree.index[site.bus], number, work.buses, source_buses),
        device=device_for(network, site),
        back_feeds=back_feeds,
        locked=record.locked,
        phase_status=record.phase_status,
    )


def _with_savings(
    steps: list[Step], moves: list[Move], yearly_loss: YearlyLoss, settings: Settings
) -> list[Step] | None:
    """Over every interval, as the plan's own saving is. None where one has no power flow."""
    before_kwh, *after_kwh = yearly_loss([moves[:done] for done in range(len(moves) + 1)])
    if not np.isfinite([before_kwh, *after_kwh]).all():
        return None
    saved = []
    for step, loss_kwh in zip(steps, after_kwh, strict=True):
        saving_kwh = before_kwh - loss_kwh
        saving = saving_kwh * settings.energy_price_per_kwh
        expected = replace(step.expected, yearly_saving_kwh=saving_kwh, yearly_saving=saving)
        saved.append(replace(step, expected=expected))
    return saved


def _with_fallbacks(order: WorkOrder, day: Day, control: Control) -> WorkOrder:
    has_neutral_amps = order.kv is not None and not order.three_wire
    steps = list(order.steps)
    # The last steps take the least work, so they come first in case time runs out.
    for done, k in enumerate(reversed(range(len(steps)))):
        fraction = _STEPS_SHARE + (1 - _STEPS_SHARE) * done / len(steps)
        _report(control, fraction, f"What to do if step {k + 1} fails")
        if not np.isfinite(day.disconnected_amps[k]):
            raise _no_safe_order(f"while the site of step {k + 1} is disconnected")
        not_possible, found_elsewhere = day.fallbacks(k)
        tap, partner = day.lateral_step[k], day.partner.get(k)
        steps[k] = replace(
            steps[k],
            disconnected_neutral_amps=day.disconnected_amps[k] if has_neutral_amps else None,
            if_not_possible=not_possible,
            if_found_elsewhere=found_elsewhere,
            paired_with=None if partner is None else partner + 1,
            lateral_step=None if tap is None else tap + 1,
        )
    wrong_record_amps = day.wrong_record_amps() if has_neutral_amps else None
    return replace(order, steps=tuple(steps), wrong_record_amps=wrong_record_amps)


def _with_its_place_told(order: WorkOrder, number: int) -> Step:
    """Adds the warnings that depend on the other steps, and puts the urgent ones first."""
    step = order.steps[number - 1]
    told = (
        *notices.sequence_notices(order, number),
        *notices.naming_notices(order, step),
        *step.notices,
    )
    return replace(step, notices=tuple(sorted(told, key=lambda notice: not notice.urgent)))


def _with_taps_above(network: Network, site: Site) -> set[tuple[str, str]]:
    taps = network.taps_above[:, network.tree.index[site.bus]]
    above = [network.sites[i] for i in taps if i < len(network.sites)]
    return {(each.kind, each.name) for each in (site, *above)}


def _flow_after(network: Network, made: Choices) -> Flow:
    try:
        return flow_under(network, made)
    except NoSolutionError as error:
        raise _no_safe_order(f"after step {np.count_nonzero(made)}") from error


def _no_safe_order(when: str) -> NoSolutionError:
    return NoSolutionError(
        f"No safe order was found for these moves: {when} the power flow has no solution. "
        "Choose another plan."
    )


def _known_head_setting(allowance: Allowance) -> float | None:
    amps = float(allowance.relay_amps[0])
    return amps if np.isfinite(amps) and not allowance.relay_is_assumed else None


def _points(allowance: Allowance, first: Flow, last: Flow, plan: Plan) -> tuple[PointOnOrder, ...]:
    before, after = allowance.with_ground_settings(first.figures), last.figures
    period = allowance.work_period

    def worst(figure: str, point: int) -> tuple[float, float]:
        return before.worst(figure, point) or 0.0, after.worst(figure, point) or 0.0

    return tuple(
        PointOnOrder(
            name=point.name,
            section=point.section,
            amps=(point.amps or ZERO, after.periods[period].points[k].amps or ZERO),
            unbalance_pct=worst("current_unbalance_pct", k),
            neutral_amps=worst("neutral_amps", k),
            on_the_way_amps=plan.neutrals_on_the_way_amps[k],
            relay_amps=point.relay_amps,
            relay_is_assumed=point.relay_is_assumed,
        )
        for k, point in enumerate(before.periods[period].points)
        if plan.neutrals_on_the_way_amps
    )


def _control_changes(first: Flow, last: Flow, period: int) -> tuple[ControlChange, ...]:
    """Every regulator's taps, and the capacitors that the work switches."""
    before, after = first.figures.periods[period], last.figures.periods[period]
    units: dict[str, list[tuple[TapState, TapState]]] = {}
    for was, now in zip(before.taps, after.taps, strict=True):
        units.setdefault(was.regulator, []).append((was, now))

    def positions(taps: Iterable[TapState]) -> str:
        return " ".join(figure(tap.position, sign=True) for tap in taps)

    changes = []
    for name, pairs in units.items():
        taps_before, taps_after = zip(*pairs, strict=True)
        title = f"Taps of {inline(name)} ({', '.join(tap.phases for tap in taps_before)})"
        changes.append(ControlChange(title, positions(taps_before), positions(taps_after)))
    for bank, then in zip(before.capacitors, after.capacitors, strict=True):
        if bank.on != then.on:
            states = ("on", "off") if bank.on else ("off", "on")
            changes.append(ControlChange(f"Capacitor {inline(bank.capacitor)}", *states))
    return tuple(changes)


def _expected(allowance: Allowance, flow: Flow, base: Flow, settings: Settings) -> Expected:
    network, figures, saving_kwh = allowance.network, flow.figures, None
    state = figures.periods[allowance.work_period]
    if base.figures.energy_loss_kwh is not None and figures.energy_loss_kwh is not None:
        saving_kwh = base.figures.energy_loss_kwh - figures.energy_loss_kwh
    watched_amps = np.nan_to_num(flow.neutral_amps[:, network.watched]).max(axis=0)
    return Expected(
        phase_kw=state.phase_kw,
        head_amps=state.head_amps,
        neutral_amps=state.neutral_amps,
        loss_kw=state.loss_kw,
        current_unbalance_pct=state.current_unbalance_pct,
        unbalance_pct=figures.worst("unbalance_pct") or 0.0,
        voltage_unbalance_pct=figures.worst("voltage_unbalance_pct"),
        worst_current_unbalance_pct=figures.worst("current_unbalance_pct"),
        min_voltage_pu=figures.worst("min_voltage_pu"),
        worst_neutral_amps=figures.worst("watched_neutral_amps"),
        worst_neutral_section=network.section_name(int(network.watched[watched_amps.argmax()])),
        yearly_saving_kwh=saving_kwh,
        yearly_saving=None if saving_kwh is None else saving_kwh * settings.energy_price_per_kwh,
    )
