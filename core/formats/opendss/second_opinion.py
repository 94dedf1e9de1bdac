"""What a plan saves in OpenDSS, where the model has something that Rephase does not follow."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from core.formats.opendss.checking import Check, check_plans, checked_period
from core.formats.opendss.importing import import_model, require_model
from core.model import PHASES, Feeder, Link, Move, RephaseError
from core.model.control import Control
from core.origin import Origin
from core.planning.appraisal import with_cautions
from core.planning.results import PLANS_TO_CHECK, Caution, Concern, Plan, SecondOpinion, Study
from core.project import Project
from core.text import loss_decimals, money, number

EDITED = "The feeder's loads or lines are no longer those of the OpenDSS model"


@dataclass(frozen=True)
class NoOpinion:
    why: str
    model: Project | None = field(default=None, compare=False)  # where only edits are in the way


def needs_check(project: Project) -> bool:
    from_opendss = project.origin is not None and project.origin.format == "opendss"
    return from_opendss and bool(project.feeder.controls_not_followed)


def second_opinion_of(
    project: Project,
    moves: Sequence[Move],
    control: Control | None = None,
    checks: Sequence[Check] = (),
) -> SecondOpinion | NoOpinion:
    """Raises only when it is cancelled. `checks` may hold the feeder's and the plan's."""
    control, origin = control or Control(), project.origin
    if origin is None or origin.format != "opendss":
        return NoOpinion("The feeder did not come from an OpenDSS model")
    try:
        model = _as_in_the_model(origin, control)
        if _was_edited(project, model):
            return NoOpinion(EDITED, model)
        return _opinion(project, checks or check_plans(project, [moves], control))
    except (RephaseError, OSError) as error:
        if control.cancelled:
            raise
        return NoOpinion(str(error))


def _opinion(project: Project, checks: Sequence[Check]) -> SecondOpinion | NoOpinion:
    before, after = checks[:2]
    if not (before.ours and before.opendss and after.ours and after.opendss):
        return NoOpinion(after.error)
    return SecondOpinion(
        period=project.feeder.periods[checked_period(project)].name,
        opendss_kw=before.opendss.loss_kw - after.opendss.loss_kw,
        rephase_kw=before.ours.loss_kw - after.ours.loss_kw,
        loss_kw=before.opendss.loss_kw,
    )


def with_second_opinion(project: Project, plan: Plan, control: Control | None = None) -> Plan:
    """The plan with OpenDSS's saving, where that is needed and can be had."""
    if not plan.moves or not needs_check(project):
        return plan
    opinion = plan.second_opinion or second_opinion_of(project, plan.moves, control)
    if isinstance(opinion, NoOpinion):
        return plan
    replaced = [Concern.CONTROLS_NOT_FOLLOWED, Concern.OPENDSS_DIFFERS]
    if opinion.differs and opinion.opendss_kw >= 0:
        replaced.append(Concern.LOSSES)
    cautions = [each for each in plan.cautions if each.concern not in replaced]
    if opinion.differs:
        text = (
            f"{_effect(opinion.opendss_kw, opinion)} in OpenDSS. Rephase finds that it "
            f"{_effect(opinion.rephase_kw, opinion)}, but its figures are worked out without "
            f"{project.feeder.controls_not_followed}"
        )
        cautions.insert(0, Caution(Concern.OPENDSS_DIFFERS, text))
    return replace(with_cautions(plan, cautions), second_opinion=opinion)


def checked_unasked(
    project: Project, study: Study, control: Control | None = None, checks: Sequence[Check] = ()
) -> Study:
    """A recommendation with OpenDSS's saving, which leads its reasons where the two differ."""
    first, settings = study.plans[0], study.settings
    if not (settings.aim.by_rule and first.moves and needs_check(project)):
        return study
    opinion = second_opinion_of(project, first.moves, control, checks)
    if isinstance(opinion, NoOpinion):
        note = f"The plan could not be checked in OpenDSS. {opinion.why.rstrip('.')}."
        if opinion.model:
            note += _on_the_models_loads(opinion.model, first.moves, control)
        return replace(study, notes=(note, *study.notes))
    first = with_second_opinion(project, replace(first, second_opinion=opinion))
    study = replace(study, plans=(first, *study.plans[1:]))
    words = f"In OpenDSS this plan {_effect(opinion.opendss_kw, opinion)}"
    if not opinion.differs:
        return replace(study, notes=(f"{words}, which agrees.", *study.notes))
    if len(study.base.periods) > 1:
        words += f" in the period {opinion.period}"
    else:
        kwh = opinion.opendss_kw * study.base.heaviest.hours * settings.horizon_years
        net = kwh * settings.energy_price_per_kwh - first.crew_cost
        words += (
            f", for a net {'gain' if net >= 0 else 'cost'} of {money(abs(net), settings.currency)}"
        )
    why, *others = study.reasons
    better = _better_in_opendss(project, study, opinion, control, checks)
    return replace(study, reasons=(f"{words}.{better} By Rephase's own figures: {why}", *others))


def _on_the_models_loads(model: Project, moves: Sequence[Move], control: Control | None) -> str:
    """That still shows how far Rephase's figures can be trusted on this feeder."""
    try:
        opinion = _opinion(model, check_plans(model, [moves], control))
    except RephaseError, OSError:
        return ""  # a site may have been added or renamed
    if isinstance(opinion, NoOpinion):
        return ""
    return (
        f" On the model as it stands, these moves {_effect(opinion.opendss_kw, opinion, '')} in "
        f"OpenDSS, and {_effect(opinion.rephase_kw, opinion, '')} by Rephase's figures."
    )


def _better_in_opendss(
    project: Project,
    study: Study,
    opinion: SecondOpinion,
    control: Control | None,
    checks: Sequence[Check],
) -> str:
    """Where Rephase is wrong about one plan, it may be wrong about which is best."""
    try:
        checks = checks or check_plans(
            project, [x.moves for x in study.plans[:PLANS_TO_CHECK]], control
        )
    except RephaseError, OSError:
        return ""
    saved_kw = [opinion.loss_kw - x.opendss.loss_kw if x.opendss else -math.inf for x in checks[1:]]
    best_kw = max(saved_kw)
    if best_kw < 0 or not replace(opinion, rephase_kw=best_kw).differs:
        return ""
    rank = saved_kw.index(best_kw) + 1
    return f" Plan {rank} {_effect(best_kw, opinion)} there, so look at it and its warnings too."


def _effect(saving_kw: float, opinion: SecondOpinion, ending: str = "s") -> str:
    amount = number(abs(saving_kw), loss_decimals(opinion.loss_kw), "kW")
    return f"save{ending} {amount}" if saving_kw >= 0 else f"add{ending} {amount} of losses"


def _as_in_the_model(origin: Origin, control: Control) -> Project:
    require_model(origin)
    return import_model(origin.path, origin.head, origin.opened, origin.periods, control)


def _was_edited(project: Project, model: Project) -> bool:
    """In Rephase or in the model. OpenDSS would then solve another feeder than the plan's."""
    ours = _loads_and_lines(project.feeder, checked_period(project))
    return ours != _loads_and_lines(model.feeder, checked_period(model))


def _loads_and_lines(feeder: Feeder, period: int) -> Counter[object]:
    """In a form that neither a new name nor a finished move changes: the check follows those."""
    ohms = {each.name: (each.r_ohm_per_km, each.x_ohm_per_km) for each in feeder.conductors}
    found: Counter[object] = Counter()
    for load in feeder.loads:
        powers = (*sorted(load.kw[period]), *sorted(load.kvar[period]))
        found[_as_imported(load.link, load.phases), powers] += 1
    for line in feeder.sections:
        if not line.open:
            found[
                _as_imported(line.link, line.phases), line.length_m, ohms.get(line.conductor)
            ] += 1
    return found


def _as_imported(link: Link | None, phases: str) -> tuple[tuple[str, ...], frozenset[str]]:
    """An element's terminals in the model, and the phases that it had there."""
    link = link or Link()
    was_on = dict(zip(PHASES, link.phases, strict=False))
    return link.terminals, frozenset(was_on.get(phase, "") for phase in phases)
