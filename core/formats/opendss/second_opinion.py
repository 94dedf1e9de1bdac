"""What a plan saves in OpenDSS, where the model has something that Rephase does not follow."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from core.formats.opendss.checking import check_plans, checked_period
from core.formats.opendss.importing import import_model, require_model
from core.model import PHASES, Feeder, Link, Move, RephaseError
from core.model.control import Control
from core.origin import Origin
from core.project import Project

DIFFERS_SHARE = 0.10  # of OpenDSS's saving
TRIFLE_SHARE = 0.002  # of the losses: the two differ by about this much with nothing left out
EDITED = "The feeder's loads or lines are no longer those of the OpenDSS model"


@dataclass(frozen=True)
class SecondOpinion:
    """The losses that a plan saves in one period. A negative saving is a rise."""

    period: str
    opendss_kw: float
    rephase_kw: float
    loss_kw: float  # in OpenDSS, before the plan

    @property
    def differs(self) -> bool:
        allowed_kw = max(DIFFERS_SHARE * abs(self.opendss_kw), TRIFLE_SHARE * self.loss_kw)
        return abs(self.rephase_kw - self.opendss_kw) > allowed_kw


@dataclass(frozen=True)
class NoOpinion:
    why: str


def needs_check(project: Project) -> bool:
    from_opendss = project.origin is not None and project.origin.format == "opendss"
    return from_opendss and bool(project.feeder.controls_not_followed)


def second_opinion_of(
    project: Project, moves: Sequence[Move], control: Control | None = None
) -> SecondOpinion | NoOpinion:
    """Raises only when it is cancelled."""
    control, origin = control or Control(), project.origin
    if origin is None or origin.format != "opendss":
        return NoOpinion("The feeder did not come from an OpenDSS model")
    try:
        if _was_edited(project, origin, control):
            return NoOpinion(EDITED)
        before, after = check_plans(project, [moves], control)
    except (RephaseError, OSError) as error:
        if control.cancelled:
            raise
        return NoOpinion(str(error))
    if not (before.ours and before.opendss and after.ours and after.opendss):
        return NoOpinion(after.error)
    return SecondOpinion(
        period=project.feeder.periods[checked_period(project)].name,
        opendss_kw=before.opendss.loss_kw - after.opendss.loss_kw,
        rephase_kw=before.ours.loss_kw - after.ours.loss_kw,
        loss_kw=before.opendss.loss_kw,
    )


def _was_edited(project: Project, origin: Origin, control: Control) -> bool:
    """In Rephase or in the model. OpenDSS would then solve another feeder than the plan's."""
    require_model(origin)
    model = import_model(origin.path, origin.head, origin.opened, origin.periods, control)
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
