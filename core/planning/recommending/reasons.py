"""Why a plan is recommended, what it leaves, and what one visit more or fewer would change."""

from dataclasses import replace

import numpy as np

from core.flow import Figures, Network
from core.flow.customers import on_customers_legs
from core.flow.metrics import section_loss_kw
from core.flow.results import Ints
from core.flow.solver import as_found, solve_batch
from core.model import Settings
from core.planning.appraisal import with_steps
from core.planning.archive import Archive
from core.planning.limits import Limit, limits_of
from core.planning.recommending.draws import Outcomes
from core.planning.recommending.referee import Referee, margin_of
from core.planning.recommending.rule import SHARE_OF_DRAWS
from core.planning.recommending.wrong_records import gain_kept_pct
from core.planning.results import Plan, YearOfLoad
from core.planning.safety.sequence import working_order
from core.planning.targets import HIGHEST, LOWEST, POINT_UNBALANCE
from core.text import counted, joined, money, number

RANGE = 0.1, 0.9


def with_its_figures(
    plan: Plan, key: Ints, archive: Archive, referee: Referee, year: YearOfLoad | None
) -> Plan:
    """The recommended plan, with the figures that only it is given."""
    settings, outcomes = archive.settings, referee.outcomes(key)
    assert outcomes is not None
    low_pct, high_pct = np.quantile(outcomes.figures[POINT_UNBALANCE][:, 0], RANGE).tolist()
    plan = replace(
        with_steps(archive.allowance, plan), current_unbalance_range_pct=(low_pct, high_pct)
    )
    steps = working_order(archive.allowance, plan.moves)
    plan = replace(plan, steps=tuple(step.as_found for step in steps))
    # `moves` must read true in their own order, which a tap ahead of a move below it would spoil.
    if plan.steps == tuple(step.planned for step in steps):
        plan = replace(plan, moves=plan.steps)
    if year:
        plan = replace(
            plan, hours_over_target=year.hours_over(plan.moves, settings.target_unbalance_pct)
        )
    if plan.net_benefit is None:
        return plan

    more_saved_kwh = referee.as_found.more_loss_kwh - outcomes.more_loss_kwh
    more_saved = more_saved_kwh * settings.energy_price_per_kwh * settings.horizon_years
    low, high = np.quantile(plan.net_benefit + more_saved, RANGE).tolist()
    wasted_kwh = unbalance_loss_kwh(archive.network)
    saved_kwh = (archive.base.energy_loss_kwh or 0) - (plan.figures.energy_loss_kwh or 0)
    return replace(
        plan,
        net_benefit_range=(low, high),
        unbalance_cost=wasted_kwh * settings.energy_price_per_kwh,
        recovered_pct=float(np.clip(100 * saved_kwh / wasted_kwh, 0, 100)) if wasted_kwh else None,
        gain_kept_pct=None
        if archive.clock.stopped or saved_kwh <= 0
        else gain_kept_pct(archive, key),
    )


def unbalance_loss_kwh(network: Network) -> float:
    """In a year, beside each section carrying its load evenly on its phases."""
    wiring, solution = as_found(network)
    direction = (network.source_pu / np.abs(network.source_pu))[:, None, None, None]
    current, phases = solution.current, network.present.sum(axis=0)
    positive_sequence = (current / direction).mean(axis=0) * direction
    # Two phases keep their angles, since a load between them draws the same current on both.
    mean_size = np.where(network.present[:, None, None], np.abs(current), 0).sum(axis=0) / phases
    even = np.where(phases == 3, positive_sequence, mean_size * np.exp(1j * np.angle(current)))
    balanced = replace(solution, current=even)
    extra_kw = section_loss_kw(wiring, solution) - section_loss_kw(wiring, balanced)
    return max(float(extra_kw[0].sum(axis=-1) @ network.hours), 0.0)


def reasons_for(
    plan: Plan,
    key: Ints,
    neighbours: list[Plan],
    archive: Archive,
    referee: Referee,
    year: YearOfLoad | None,
) -> list[str]:
    """The first is the one to read. `neighbours` have one visit fewer or one more."""
    settings, outcomes = archive.settings, referee.outcomes(key)
    assert outcomes is not None
    met = f"Every target is met{' in the load periods' if plan.hours_over_target else ''}."
    opening = [
        _why(plan, archive, key, referee.targets),
        *(_left(plan, key, archive, referee, outcomes) or [met]),
    ]
    if year and plan.hours_over_target:
        before = year.hours_over((), settings.target_unbalance_pct)
        was = f", beside {number(before, 0)} now" if plan.moves else ""
        hours = counted(max(round(plan.hours_over_target), 1), "hour")
        opening.append(
            f"Interval by interval, current unbalance is above its target for {hours} a year{was}."
        )
    said = [" ".join(opening), *(_one_other(plan, other, settings) for other in neighbours)]
    if plan.unbalance_cost is not None:
        said.append(_against_perfect_balance(plan, settings))
    if plan.gain_kept_pct is not None and settings.wrong_records_pct:
        said.append(_if_records_wrong(plan.gain_kept_pct, settings))
    return said


def _why(plan: Plan, archive: Archive, key: Ints, targets: list[Limit]) -> str:
    settings, base = archive.settings, archive.base
    when = " in the worst period" if len(base.periods) > 1 else ""
    if not plan.moves:
        pays = "" if plan.saving_kw is None else ", and no safe move pays for itself"
        return (
            f"Nothing here is worth a visit: current unbalance is {_unbalance(base)}{when}{pays}."
        )

    visits, one = counted(len(plan.moves), "visit").capitalize(), len(plan.moves) == 1
    if settings.pinned:
        visits += ", with what you pinned,"
    elif any(limit.broken_by(base) for limit in limits_of(settings)):
        visits += ", within your limits,"
    balance = f"current unbalance from {_unbalance(base)} to {_unbalance(plan.figures)}"
    changes, is_for_a_target = [balance], False
    for target in targets:
        before, after = target.of(archive.as_found), target.of(archive.record_of(key))
        was, now = target.shown(float(before)), target.shown(float(after))
        is_told = target.figure == POINT_UNBALANCE and not target.point
        if target.excess(before) > target.excess(after) and was != now:
            is_for_a_target = True
            changes += [] if is_told else [f"the {target.subject} from {was} to {now}"]
    worth = _worth(plan, settings)
    if not is_for_a_target and (saved_kwh := round(plan.yearly_saving_kwh or 0)) > 0:
        saving = f"{'saves' if one else 'save'} {number(saved_kwh, 0, 'kWh')} a year"
        return f"{visits} {saving}{worth}. {'It takes' if one else 'They take'} {balance}{when}."
    return f"{visits} {'takes' if one else 'take'} {joined(changes)}{when}{worth}."


def _left(
    plan: Plan, key: Ints, archive: Archive, referee: Referee, outcomes: Outcomes
) -> list[str]:
    """The targets that the plan misses, or may miss."""
    record, missed, unsure = archive.record_of(key), [], []
    for target in referee.targets:
        value = float(target.of(record))
        bound = (
            target.shown(target.bound) if target.unit == "A" else f"{target.bound:g} {target.unit}"
        )
        if target.excess(np.array(value)):
            missed.append(_missed(target, value, bound, key, archive))
        elif target.excess(np.array(value + target.sign * margin_of(outcomes, record, target))):
            share = np.mean(target.excess(target.of(outcomes.figures)) == 0)
            side = "above" if target.sign < 0 else "under"
            draws = number(min(np.floor(100 * share), 100 * SHARE_OF_DRAWS - 1), 0, "%")
            unsure.append(f"the {target.subject} stays {side} {bound} in only {draws} of the draws")
    said = []
    if missed:
        cause = "No safe visit is worth making for the rest"
        if archive.clock.stopped:
            cause = "The search stopped short of the targets"
        elif len(plan.moves) == archive.settings.max_moves:
            cause = "At the limit on moves, this is left"
        said.append(f"{cause}: {'; '.join(missed)}.")
    if unsure:
        error_pct = archive.settings.load_error_pct
        said.append(f"With each load {error_pct:g} % wrong, {joined(unsure)}.")
    return said


def _missed(target: Limit, value: float, bound: str, key: Ints, archive: Archive) -> str:
    side = "below" if target.sign < 0 else "above"
    if target.figure not in (LOWEST, HIGHEST):
        return f"the {target.subject} is {target.shown(value)}, {side} its target of {bound}"
    network = archive.network
    wiring, solution = solve_batch(network, archive.choices(key[None]), archive.start)
    at_loads = solution.voltage[..., network.site_bus[: network.load_count]]
    supply_pu = on_customers_legs(network, wiring, at_loads, target.figure == HIGHEST)
    is_out = np.isfinite(supply_pu) & (target.excess(supply_pu) > 0)
    is_own_site = np.array([not load.moves_with for load in network.feeder.loads])
    count = max(int((is_out.any(axis=(0, 1, 2)) & is_own_site).sum()), 1)
    stay = "stays" if count == 1 else "stay"
    return f"{counted(count, 'load')} {stay} {side} {bound}, the worst at {target.shown(value)}"


def _one_other(plan: Plan, other: Plan, settings: Settings) -> str:
    """What the best plan with one visit more, or one fewer, would change."""
    more = len(other.moves) > len(plan.moves)
    opening = "One more visit" if more else "One visit fewer"
    if not other.moves:
        opening = "Sending no crew"
    if more and settings.max_moves is not None and len(other.moves) > settings.max_moves:
        opening += f" on top of these, past the limit of {settings.max_moves},"
    balance = f"leave current unbalance at {_unbalance(other.figures)}"
    if plan.net_benefit is None or other.net_benefit is None:
        return f"{opening} would {balance}."
    gain = other.net_benefit - plan.net_benefit
    # The rule gives no credit for luck, so a plan that shows more gain can still have lost to this.
    is_luck = 0 < gain <= _luck_worth(other, settings) - _luck_worth(plan, settings)
    but = ", but only by where the regulators happen to stop" if is_luck else ""
    more_kw = other.interrupted_kw - plan.interrupted_kw
    if not is_luck and gain * more_kw > 0 and abs(more_kw) >= 1 and settings.outage_cost_per_kw:
        but = f", but interrupt {number(abs(more_kw), 0, 'kW')} {'more' if gain > 0 else 'less'}"
    verb, amount = "raise" if gain > 0 else "lower", money(abs(gain), settings.currency)
    return f"{opening} would {balance}, and {verb} the net gain by {amount}{but}."


def _against_perfect_balance(plan: Plan, settings: Settings) -> str:
    cost = money(plan.unbalance_cost, settings.currency)
    words = f"Beside perfect balance, unbalance costs this feeder {cost} a year in losses"
    if not plan.moves or plan.recovered_pct is None:
        return f"{words}."
    return f"{words}, and the plan recovers {_share(plan.recovered_pct)} of that."


def _if_records_wrong(kept_pct: float, settings: Settings) -> str:
    wrong = f"If {settings.wrong_records_pct:g} % of the unconfirmed phases on record are wrong"
    return f"{wrong}, {_share(kept_pct)} of the saving is left."


def _share(share_pct: float) -> str:
    if share_pct >= 99.5:
        return "about all"
    return f"about {share_pct:.0f} %" if share_pct >= 0.5 else "none"


def _luck_worth(plan: Plan, settings: Settings) -> float:
    periods = zip(plan.figures.luck_kw, plan.figures.periods, strict=False)
    luck_kwh = max(0.0, sum(kw * state.hours for kw, state in periods))
    return luck_kwh * settings.energy_price_per_kwh * settings.horizon_years


def _worth(plan: Plan, settings: Settings) -> str:
    if plan.net_benefit is None:
        return ""
    kind = "gain" if plan.net_benefit >= 0 else "cost"
    amount = money(abs(plan.net_benefit), settings.currency)
    years = "1 year" if settings.horizon_years == 1 else f"{settings.horizon_years:g} years"
    return f", for a net {kind} of {amount} over {years}"


def _unbalance(figures: Figures) -> str:
    return number(figures.worst("current_unbalance_pct"), 1, "%")
