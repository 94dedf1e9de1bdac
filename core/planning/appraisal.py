"""Judges a set of moves: what it saves, what it costs, and which limits it breaks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from core.flow import Figures, Flow, Network, compile_feeder, flow_of
from core.flow.results import Floats
from core.flow.site_loads import over_sites
from core.flow.solver import dead_bands
from core.flow.wiring import choices_of, moves_of
from core.model import Feeder, Move, Settings, Site
from core.model.locks import locked_by_kind
from core.model.renaming import Choices
from core.planning.cautions import control_cautions, side_effects
from core.planning.limits import limits_of
from core.planning.results import UNSAFE, Caution, Concern, Plan
from core.planning.safety.allowance import Allowance, allowance_of
from core.planning.safety.sequence import is_plainly_safe, sequence_of
from core.planning.safety.stages import StageFigures
from core.planning.safety.warnings import crossed_cautions, step_cautions
from core.text.quantities import LONGEST_PAYBACK_YEARS

# Below this a change in losses is rounding.
NOTICEABLE_KW = 1e-6
NAMES_SHOWN = 4
# Moves × buses × periods, a few seconds' worth. Beyond it only a work order solves each step.
MOST_STEP_WORK = 200_000
UNCHECKED = Caution(
    Concern.DURING_WORK, "is too long for its steps to be checked here: its order does that"
)


def evaluate(feeder: Feeder, moves: Iterable[Move], settings: Settings | None = None) -> Plan:
    """What-if: the figures of any moves, by the true sweep."""
    network, moves, settings = compile_feeder(feeder), tuple(moves), settings or Settings()
    plan = appraise(network, settings, flow_of(network).figures, moves, flow_of(network, moves))
    return with_steps_checked(allowance_of(network, settings), plan)


def appraise(
    network: Network, settings: Settings, base: Figures, moves: Iterable[Move], flow: Flow
) -> Plan:
    """All but what happens during the work: see `with_steps`."""
    return appraise_choices(network, settings, base, choices_of(network, moves), flow)


def appraise_choices(
    network: Network, settings: Settings, base: Figures, choices: Choices, flow: Flow
) -> Plan:
    allowance = allowance_of(network, settings)
    after = allowance.with_ground_settings(flow.figures)
    # A move that leaves its site as it was is none, and must not reach a crew.
    choices = choices.copy()
    for i in np.flatnonzero(choices).tolist():
        if network.sites[i].same_as[choices[i]] == 0:
            choices[i] = 0
    moved = [(network.sites[i], int(choices[i])) for i in np.flatnonzero(choices).tolist()]

    cautions = []
    reversed_at = [site for site, permutation in moved if site.reverses(permutation)]
    if allowed := [site for site in reversed_at if site.allow_reversal or settings.allow_reversal]:
        text = f"reverses the phase sequence at {_named(allowed)}"
        cautions.append(Caution(Concern.REVERSAL, text))
    cautions += crossed_cautions(allowance, choices)
    cautions += side_effects(allowance, settings, base, flow)
    cautions += control_cautions(network.feeder, after)
    breaks = [*_site_breaks(network, settings, choices, moved)]
    breaks += [text for limit in limits_of(settings) if (text := limit.broken_by(after))]
    outage_kw = float(interrupted_kw(allowance)[choices > 0].sum())
    plan = Plan(
        moves=moves_of(network, choices),
        figures=after,
        saving_kw=None,
        yearly_saving_kwh=None,
        yearly_saving=None,
        crew_cost=sum((visit_cost(site, settings) for site, _ in moved), 0.0),
        net_benefit=None,
        payback_years=None,
        breaks=tuple(breaks),
        interrupted_kw=outage_kw,
        outage_cost=outage_kw * settings.outage_cost_per_kw if settings.aim.by_rule else None,
    )
    plan = with_cautions(plan, cautions)
    if base.energy_loss_kwh is None or after.energy_loss_kwh is None:
        return plan
    saving_kw = (base.heaviest.loss_kw or 0.0) - (after.heaviest.loss_kw or 0.0)
    plan = replace(
        plan, saving_kw=saving_kw, saving_range_kw=_saving_range(network, after, saving_kw)
    )
    saving_kwh = base.energy_loss_kwh - after.energy_loss_kwh
    return with_yearly_saving(plan, settings, saving_kwh, is_estimate=len(base.periods) == 1)


def with_steps(allowance: Allowance, plan: Plan, way: Sequence[StageFigures] = ()) -> Plan:
    """The plan with all that happens on the `way`, which is by default its working order's."""
    way = way or sequence_of(allowance, plan.moves).way
    others = [each for each in plan.cautions if each.concern is not Concern.DURING_WORK]
    plan = with_cautions(plan, [*step_cautions(allowance, way), *others])
    highest_amps = np.max([stage.point_amps[allowance.work_periods] for stage in way], axis=(0, 1))
    if allowance.network.feeder.source.kv is None or not np.isfinite(highest_amps).all():
        return plan
    return replace(plan, neutrals_on_the_way_amps=tuple(highest_amps.tolist()))


def with_steps_checked(allowance: Allowance, plan: Plan) -> Plan:
    """With the warnings of `with_steps`, at the least effort."""
    if len(plan.moves) * allowance.network.size > MOST_STEP_WORK:
        return with_cautions(plan, [*plan.cautions, UNCHECKED])
    if not plan.moves or is_plainly_safe(allowance, plan.moves):
        return plan
    return with_steps(allowance, plan)


def with_yearly_saving(
    plan: Plan, settings: Settings, saving_kwh: float, is_estimate: bool = False
) -> Plan:
    """The plan with all that follows from the energy it saves in a year."""
    saving = saving_kwh * settings.energy_price_per_kwh
    cautions = [each for each in plan.cautions if each.concern is not Concern.LOSSES]
    if saving_kwh < -NOTICEABLE_KW * sum(state.hours for state in plan.figures.periods):
        amount = f"{-saving_kwh:,.0f} kWh a year"
        if is_estimate:
            amount = f"{-(plan.saving_kw or 0):.3g} kW"
        cautions.insert(0, Caution(Concern.LOSSES, f"raises losses by {amount}"))
    pays_back = plan.moves and saving > 0 and plan.crew_cost <= LONGEST_PAYBACK_YEARS * saving
    years = plan.crew_cost / saving if pays_back else None
    return replace(
        with_cautions(plan, cautions),
        yearly_saving_kwh=saving_kwh,
        yearly_saving=saving,
        net_benefit=saving * settings.horizon_years - plan.crew_cost,
        payback_years=years,
        saving_is_estimate=is_estimate,
    )


def with_cautions(plan: Plan, cautions: Iterable[Caution]) -> Plan:
    """The plan with these cautions in place of its own. Those of its safety come first."""
    cautions = tuple(sorted(cautions, key=lambda caution: caution.concern not in UNSAFE))
    return replace(plan, cautions=cautions, warnings=tuple(each.text for each in cautions))


def visit_cost(site: Site, settings: Settings) -> float:
    return settings.visit_cost if site.visit_cost is None else site.visit_cost


@lru_cache(maxsize=1)
def interrupted_kw(allowance: Allowance) -> Floats:
    """[site]: the load that its move cuts off, in the period of the work or else the heaviest."""
    network, period = allowance.network, allowance.work_period
    own_kw = [sum(max(kw, 0.0) for kw in load.kw[period]) for load in network.feeder.loads]
    return over_sites(network, np.array(own_kw, float))


def locked_sites(network: Network, settings: Settings) -> dict[int, str]:
    """Each locked site's place in the sites, with the reason; blank for its own mark."""
    locked = locked_by_kind(network.feeder, network.tree, network.sites, settings)
    return locked | {i: site.lock_reason for i, site in enumerate(network.sites) if site.locked}


def _saving_range(network: Network, after: Figures, saving_kw: float) -> tuple[float, float] | None:
    bands = dead_bands(network)
    if bands is None or not after.luck_kw:
        return None
    period = after.heaviest_period
    like_for_like_kw = saving_kw - after.luck_kw[period]
    lower_kw, higher_kw = (float(swing[period]) for swing in bands.swing_kw())
    return min(saving_kw, like_for_like_kw - higher_kw), max(saving_kw, like_for_like_kw + lower_kw)


def _site_breaks(
    network: Network, settings: Settings, choices: Choices, moved: list[tuple[Site, int]]
) -> Iterator[str]:
    if settings.max_moves is not None and len(moved) > settings.max_moves:
        yield f"{len(moved)} moves is above the limit of {settings.max_moves}"
    if locked := [(i, why) for i, why in locked_sites(network, settings).items() if choices[i]]:
        sites = _named([network.sites[i] for i, _ in locked])
        reason = locked[0][1] if len(locked) == 1 else ""
        yield f"moves locked {sites} ({reason})" if reason else f"moves locked {sites}"
    if not settings.allow_reversal and (
        wrong := [s for s, p in moved if s.reverses(p) and not s.allow_reversal]
    ):
        yield f"reverses the phase sequence at {_named(wrong)}"
    pinned = choices_of(network, settings.pinned)
    for i in np.flatnonzero(pinned).tolist():
        site = network.sites[i]
        if site.same_as[choices[i]] != site.same_as[pinned[i]]:
            yield f"leaves out the pinned move of {site.kind} {site.name}"


def _named(sites: list[Site]) -> str:
    names = ", ".join(site.name for site in sites[:NAMES_SHOWN])
    more = f" and {len(sites) - NAMES_SHOWN} more" if len(sites) > NAMES_SHOWN else ""
    return f"sites {names}{more}" if len(sites) > 1 else f"site {names}"
