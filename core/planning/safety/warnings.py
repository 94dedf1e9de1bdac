"""A plan's harms in words. The screen and the work order both take them from here."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from core.flow import Flow
from core.model.phases import landing
from core.model.renaming import Choices
from core.planning.results import Caution, Concern, Plan
from core.planning.safety.allowance import (
    CUSTOMER_SAG,
    NEUTRAL,
    OVERLOAD,
    SAG,
    Allowance,
    Harm,
)
from core.planning.safety.stages import StageFigures, exceeds
from core.text import counted, inline, number, phases


def harm_in_words(allowance: Allowance, harm: Harm, when: str = "") -> str:
    """Completes "This plan ..." or "This step ...". `when` starts with a space."""
    network, place = allowance.network, harm.place
    if harm.kind == NEUTRAL:
        where, amps = network.point_name(place), number(harm.value, 1, "A")
        setting = allowance.setting_in_words(place)
        return f"takes the neutral at {where} to {amps}{when}, above {setting}"
    if harm.kind == OVERLOAD:
        name, loading_pct = inline(network.section_name(place)), math.ceil(harm.value)
        found_pct = allowance.found.loading_pct[0, :, place].max()
        was = f", from {found_pct:.0f} %" if found_pct > 100 else ""
        return f"loads section {name} to {loading_pct} % of its rating{when}{was}"
    if harm.kind == CUSTOMER_SAG:
        name = network.feeder.loads[place].name
        return f"lowers the customer's voltage at load {name} to {harm.value:.3f} pu"
    verb = "lowers" if harm.kind == SAG else "raises"
    return f"{verb} the voltage at bus {network.tree.buses[place]} to {harm.value:.3f} pu"


def crossed_cautions(allowance: Allowance, choices: Choices) -> Iterator[Caution]:
    (crossed,), (frames,) = (
        allowance.crossed(choices[None]),
        allowance.frames_at_sides(choices[None]),
    )
    for point, is_crossed, sides in zip(allowance.open_points, crossed, frames, strict=True):
        if is_crossed:
            near, far = map(landing, point.phases, sides.tolist(), strict=True)
            allowed = ", as you allowed" if point.allow_crossed else ""
            yield Caution(
                Concern.CROSSED,
                f"leaves open point {inline(point.name)} with {phases(near)} on one side and "
                f"{phases(far)} on the other{allowed}: closing it would join two phases",
            )


def step_cautions(allowance: Allowance, way: Sequence[StageFigures]) -> Iterator[Caution]:
    """The worst stage of each harm, where that is worse than the plan's end.

    `way` has the start, and then each step's site off the line and that step done.
    """
    worst: dict[tuple[str, int], tuple[Harm, int]] = {}
    for stage in reversed(range(1, len(way))):
        if math.isinf(way[stage].excess):
            yield Caution(Concern.DURING_WORK, f"ends in voltage collapse{_when(stage)}")
            return
        for harm in way[stage].harms:
            which = harm.kind, harm.place if harm.kind == NEUTRAL else 0
            if which not in worst or exceeds(harm.value, worst[which][0].value):
                worst[which] = harm, stage
    for _, (harm, stage) in sorted(worst.items()):
        if stage < len(way) - 1:
            yield Caution(Concern.DURING_WORK, harm_in_words(allowance, harm, _when(stage)))


def _when(stage: int) -> str:
    step = (stage + 1) // 2
    return f" while the site of step {step} is disconnected" if stage % 2 else f" after step {step}"


def setting_notes(allowance: Allowance) -> Iterator[str]:
    """Of the feeder as it stands."""
    if allowance.relay_is_assumed:
        yield (
            f"No ground setting is known for the head, so {allowance.relay_amps[0]:.0f} A is "
            "assumed: half the heaviest phase's amps. Enter the real one, since it decides which "
            "plans are safe and what the neutral's target is."
        )
    yield from _past_setting_notes(allowance)


def lasting_notes(allowance: Allowance, plan: Plan, after: Flow) -> Iterator[str]:
    """What the crew should know although the plan is not its cause."""
    if plan.moves:
        yield from _past_setting_notes(allowance)
    loading_pct = np.nan_to_num(after.loading_pct).max(axis=0)
    is_told = any(caution.concern is Concern.OVERLOAD for caution in plan.cautions)
    if (loading_pct > 100).any() and not is_told:
        bus, others = int(loading_pct.argmax()), int((loading_pct > 100).sum()) - 1
        name = inline(allowance.network.section_name(bus))
        more = f", with {counted(others, 'more section')} above 100 %" if others else ""
        yield f"An overload remains: section {name} at {overload_in_words(loading_pct[bus])}{more}."


def overload_in_words(loading_pct: float) -> str:
    return f"{max(round(loading_pct), 101)} % of its rating"  # 100 would not read as an overload


def _past_setting_notes(allowance: Allowance) -> Iterator[str]:
    found_amps = allowance.found.point_neutral_amps[0].max(axis=0)
    for point, amps in enumerate(found_amps.tolist()):
        if allowance.has_own_setting[point] and amps > allowance.relay_amps[point]:
            yield (
                f"Before the work, the neutral at {allowance.network.point_name(point)} is already "
                f"{number(amps, 1, 'A')}, above {allowance.setting_in_words(point)}."
            )
