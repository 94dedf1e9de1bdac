"""What follows from the project after each edit, worked out off the window's thread."""

from dataclasses import dataclass, field, replace

from core.flow import Flow, Network, compile_feeder, flow_of
from core.model import Feeder, InvalidFeederError, Move, Problem, RephaseError, Settings, Site
from core.planning.appraisal import appraise
from core.planning.results import Plan
from core.project import Project


@dataclass(frozen=True, eq=False)
class Analysis:
    feeder: Feeder
    settings: Settings
    chosen: tuple[Move, ...] | None = None
    problems: tuple[Problem, ...] = ()
    network: Network | None = None
    sites: dict[tuple[str, str], Site] = field(default_factory=dict)  # by kind and name
    before: Flow | None = None
    error: str = ""  # why a feeder with no problems has no flow
    plan: Plan | None = None  # the chosen moves, judged on this feeder
    after: Flow | None = None
    plan_error: str = ""  # why chosen moves have no plan


def analyse(project: Project, previous: Analysis) -> Analysis:
    found = previous if previous.feeder is project.feeder else _as_found(project)
    found = replace(
        found,
        settings=project.settings,
        chosen=project.chosen,
        plan=None,
        after=None,
        plan_error="",
    )
    if project.chosen is None or found.network is None or found.before is None:
        return found
    try:
        after = flow_of(found.network, project.chosen)
        plan = appraise(
            found.network, project.settings, found.before.figures, project.chosen, after.figures
        )
    except RephaseError as error:
        return replace(found, plan_error=str(error))
    return replace(found, plan=plan, after=after)


def _as_found(project: Project) -> Analysis:
    found = Analysis(project.feeder, project.settings)
    try:
        network = compile_feeder(project.feeder)
        found = replace(found, network=network, sites={(s.kind, s.name): s for s in network.sites})
        return replace(found, before=flow_of(network))
    except InvalidFeederError as error:
        return replace(found, problems=error.problems)
    except RephaseError as error:
        return replace(found, error=str(error))
