"""What follows from the project after each edit, worked out off the window's thread."""

import math
from dataclasses import dataclass, field, replace

from core.editing.mending.faults import Faults, faults_of, in_brief
from core.editing.mending.islands import Island
from core.flow import Flow, Network, compile_feeder, flow_of
from core.formats.meters import has_year, year_of
from core.meters.record import Doubt, MeterRecord, open_doubts
from core.model import Feeder, InvalidFeederError, Move, Problem, RephaseError, Settings, Site
from core.model.control import Control
from core.model.locks import locked_by_kind
from core.orders.history import undoing
from core.orders.order import WorkOrder
from core.planning.appraisal import (
    MOST_STEP_WORK,
    UNCHECKED,
    appraise,
    with_cautions,
    with_steps,
    with_yearly_saving,
)
from core.planning.results import Plan
from core.planning.safety.allowance import Allowance, allowance_of
from core.planning.safety.sequence import OrderedMove, working_order
from core.project import Project

# Moves × buses × periods. Up to this, the working order comes with the plan's figures. Up to
# MOST_STEP_WORK it comes a few seconds later.
ORDERED_AT_ONCE = 30_000


@dataclass(frozen=True, eq=False)
class Analysis:
    feeder: Feeder
    settings: Settings
    chosen: tuple[Move, ...] | None = None
    meters: MeterRecord | None = None
    orders: tuple[WorkOrder, ...] = ()
    problems: tuple[Problem, ...] = ()
    problems_in_brief: tuple[Problem | Island, ...] = ()
    faults: Faults = field(default_factory=Faults)  # those problems that can be mended in bulk
    network: Network | None = None
    sites: dict[tuple[str, str], Site] = field(default_factory=dict)  # by kind and name
    lock_reasons: dict[tuple[str, str], str] = field(default_factory=dict)  # where a rule locks one
    doubts: tuple[Doubt, ...] = ()
    before: Flow | None = None
    allowance: Allowance | None = None
    error: str = ""  # why a feeder with no problems has no flow
    plan: Plan | None = None  # the chosen moves, judged on this feeder
    after: Flow | None = None
    steps: tuple[OrderedMove, ...] = ()  # the plan's moves as its work order numbers and words them
    numbered: bool = True  # False while `steps` are still in the plan's own order
    plan_error: str = ""  # why chosen moves have no plan
    awaits_year: bool = False  # the plan's saving is still that of the load periods

    @property
    def ordering_work(self) -> int:
        return len(self.steps) * (len(self.feeder.sections) + 1) * len(self.feeder.periods)

    @property
    def awaits_order(self) -> bool:
        return not self.numbered and self.ordering_work <= MOST_STEP_WORK

    def is_of(self, project: Project) -> bool:
        same_choices = (self.settings, self.chosen) == (project.settings, project.chosen)
        same_records = self.meters is project.meters and self.orders is project.orders
        return self.feeder is project.feeder and same_choices and same_records


def analyse(project: Project, previous: Analysis, control: Control | None = None) -> Analysis:
    return completed(at_once(project, previous), project, control)


def at_once(project: Project, previous: Analysis) -> Analysis:
    """All that is quick enough to follow every edit."""
    found = previous if previous.feeder is project.feeder else _as_found(project)
    found = replace(
        found,
        settings=project.settings,
        chosen=project.chosen,
        meters=project.meters,
        orders=project.orders,
        lock_reasons=_lock_reasons(found.network, project.settings),
        doubts=tuple(open_doubts(project.meters, project.feeder)),
        allowance=None,
        plan=None,
        steps=(),
        after=None,
        plan_error="",
        numbered=True,
        awaits_year=False,
    )
    network, before = found.network, found.before
    if network is None or before is None:
        return found
    try:
        allowance = allowance_of(network, project.settings)
        found = replace(found, allowance=allowance)
        if project.chosen is None:
            return found
        after = flow_of(network, project.chosen)
        plan = appraise(network, project.settings, before.figures, project.chosen, after)
        steps = tuple(OrderedMove(move, move) for move in plan.moves)
        work = replace(found, steps=steps).ordering_work
        numbered = work <= ORDERED_AT_ONCE
        if numbered:
            steps, plan = working_order(allowance, plan.moves), with_steps(allowance, plan)
        elif work > MOST_STEP_WORK:
            plan = with_cautions(plan, (*plan.cautions, UNCHECKED))
    except RephaseError as error:
        return replace(found, plan_error=str(error))
    plan = with_cautions(plan, (*plan.cautions, *undoing(project.orders, plan.moves)))
    awaits_year = has_year(project) and bool(plan.moves) and plan.saving_kw is not None
    if awaits_year:
        plan = replace(plan, saving_is_estimate=True)
    return replace(
        found, plan=plan, after=after, steps=steps, numbered=numbered, awaits_year=awaits_year
    )


def completed(analysis: Analysis, project: Project, control: Control | None) -> Analysis:
    """With what may take a while: a long plan's order, and its saving over every interval."""
    plan = analysis.plan
    if plan and analysis.allowance and analysis.awaits_order:
        steps = working_order(analysis.allowance, plan.moves)
        plan = with_steps(analysis.allowance, plan)
        analysis = replace(analysis, plan=plan, steps=steps, numbered=True)
    if plan is None or not analysis.awaits_year:
        return analysis
    if year := year_of(project, control):
        before_kwh, after_kwh = year.loss_kwh([(), plan.moves])
        if math.isfinite(saving_kwh := before_kwh - after_kwh):
            plan = with_yearly_saving(plan, project.settings, saving_kwh)
    return replace(analysis, plan=plan, awaits_year=False)


def _lock_reasons(network: Network | None, settings: Settings) -> dict[tuple[str, str], str]:
    if network is None:
        return {}
    sites = network.sites
    reasons = locked_by_kind(network.feeder, network.tree, sites, settings)
    reasons |= {k: site.lock_reason for k, site in enumerate(sites) if site.lock_reason}
    return {(sites[k].kind, sites[k].name): reason for k, reason in reasons.items()}


def _as_found(project: Project) -> Analysis:
    found = Analysis(project.feeder, project.settings)
    try:
        network = compile_feeder(project.feeder)
        found = replace(found, network=network, sites={(s.kind, s.name): s for s in network.sites})
        return replace(found, before=flow_of(network))
    except InvalidFeederError as error:
        faults = faults_of(project.feeder)
        brief = in_brief(project.feeder, error.problems, faults.islands)
        return replace(found, problems=error.problems, problems_in_brief=brief, faults=faults)
    except RephaseError as error:
        return replace(found, error=str(error))
