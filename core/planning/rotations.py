"""The paper's second stage: one code applied to the whole feeder, on top of a plan."""

from dataclasses import replace
from math import isfinite

import numpy as np

from core.flow import Figures, Network
from core.flow.solver import flow_under
from core.flow.wiring import choices_of
from core.model import NoSolutionError, Settings
from core.model.phases import CODE_NAMES
from core.model.renaming import THEN_TABLE
from core.planning.appraisal import appraise_choices, with_yearly_saving
from core.planning.results import Plan, YearlyLoss


def rotations_of(
    network: Network,
    settings: Settings,
    base: Figures,
    first: Plan,
    yearly_loss_kwh: YearlyLoss | None = None,
) -> tuple[list[Plan], list[str]]:
    """Those that can be built, lowest losses first, and why each of the others cannot."""
    choices = choices_of(network, first.moves)
    same_as = np.array([site.same_as for site in network.sites], np.int8).reshape(-1, 6)
    # A lateral turns at its tap, and takes the sites on it along.
    on_trunk = np.flatnonzero(network.taps_above[0, network.site_bus] == len(choices))
    rotations = [replace(first, code=1, label=f"Rotation 1 ({CODE_NAMES[0]})")]
    left_out = []
    for turn, name in enumerate(CODE_NAMES[1:], 1):
        label = f"Rotation {turn + 1} ({name})"
        turned = choices.copy()
        turned[on_trunk] = same_as[on_trunk, THEN_TABLE[choices[on_trunk], turn]]
        if (turned < 0).any():
            site = network.sites[int(turned.argmin())]
            left_out.append(
                f"{label} cannot be built: {site.kind} {site.name} would land on a phase that "
                f"bus {site.bus} does not have."
            )
            continue
        try:
            flow = flow_under(network, turned)
        except NoSolutionError:
            left_out.append(f"{label} is left out: it ends in voltage collapse.")
            continue
        plan = appraise_choices(network, settings, base, turned, flow)
        rotations.append(replace(plan, code=turn + 1, label=label))
    if yearly_loss_kwh:
        base_kwh, *losses_kwh = yearly_loss_kwh([(), *(plan.moves for plan in rotations[1:])])
        left_out += (
            f"{plan.label} is left out: it ends in voltage collapse in part of the year."
            for plan, kwh in zip(rotations[1:], losses_kwh, strict=True)
            if not isfinite(kwh)
        )
        rotations[1:] = (
            with_yearly_saving(plan, settings, base_kwh - kwh)
            for plan, kwh in zip(rotations[1:], losses_kwh, strict=True)
            if isfinite(kwh)
        )
    rotations.sort(key=lambda plan: (round(-(plan.yearly_saving_kwh or 0), 4), len(plan.moves)))
    return rotations, left_out
