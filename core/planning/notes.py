"""What a study says beside its plans, and why a search has none."""

import numpy as np

from core.flow import flow_of
from core.planning.appraisal import appraise, with_steps_checked
from core.planning.archive import Archive
from core.planning.cautions import control_notes
from core.planning.limits import SLACK, excess_of, limits_of
from core.planning.safety.warnings import overload_in_words, setting_notes
from core.text import counted

# With U below this the loads are as even as their records can tell.
BALANCED_PCT = 1.0
NO_YEAR = "The plans could not be judged on the whole year, so their savings are from the periods."


def on_feeder(archive: Archive) -> list[str]:
    settings, base = archive.settings, archive.base
    notes = [
        f"As it stands the feeder already breaks a limit: {text}."
        for limit in limits_of(settings)
        if (text := limit.broken_by(base))
    ]
    loading_pct = base.worst("max_loading_pct")
    if not settings.keep_ampacity and loading_pct and loading_pct > 100:
        section = base.most_loaded_section
        notes.append(f"As it stands section {section} carries {overload_in_words(loading_pct)}.")
    notes += control_notes(base)
    if settings.aim.by_rule:
        notes += setting_notes(archive.allowance)
    unbalance_pct = base.worst("unbalance_pct") or 0.0
    if settings.aim.by_milp and 0 < unbalance_pct < BALANCED_PCT:
        notes.append(
            f"By this measure the feeder is already balanced: U is {unbalance_pct:.2f} %. "
            "A lower U is unlikely to be worth a visit."
        )
    if not archive.network.has_impedances:
        notes.append("The feeder has no conductors, so losses and voltages are not available.")
    return notes


def no_move_note(archive: Archive, proven: bool) -> str:
    aim = archive.settings.aim
    if archive.settings.max_moves == 0:
        return "No move is allowed: the limit on moves is 0."
    if not archive.options.most_moves:
        return "No move helps: every site is locked, or even across its phases."
    if not proven:
        return "No move helps, as far as the search could find."
    if aim.by_milp and not archive.base.worst(aim.figure):
        return "No move helps: the feeder is already balanced."
    return f"No move helps: {aim.why_no_move}."


def no_plan_message(archive: Archive, balance_proven: bool) -> str:
    enumerated = archive.is_complete
    limits, records = limits_of(archive.settings), archive.records()
    if not archive.counts:
        return "No plan keeps the limits: with the pinned moves the voltage collapses."
    moves = archive.settings.max_moves
    within = "" if moves is None else f" with at most {counted(moves, 'move')}"
    binding = []
    for limit in limits:
        nearest = limit.sign * np.min(limit.sign * records[limit.figure])
        if limit.sign * (nearest - limit.bound) > SLACK * limit.scale:
            certain = enumerated or (limit.figure == "unbalance_pct" and balance_proven)
            best = "the best possible" if certain else "the best found"
            binding.append(f"{limit}; {best}{within} is {limit.shown(nearest)}")
    opening = (
        "No plan keeps the limits" if enumerated else "No plan was found that keeps the limits"
    )
    if archive.clock.stopped == "cancelled":
        opening += " before the search was cancelled"
    elif archive.clock.stopped:
        opening += " within the time limit"
    if not binding and archive.settings.aim.by_rule and (excess_of(records, limits) == 0).any():
        return _no_safe_plan_message(archive)
    if binding:
        return f"{opening}. " + " ".join(f"The limit that binds is {text}." for text in binding)
    together = " and ".join(map(str, limits))
    return f"{opening}. Each can be kept by itself{within}, but these bind together: {together}."


def _no_safe_plan_message(archive: Archive) -> str:
    """Some plan keeps the limits, but none is safe."""
    settings, network = archive.settings, archive.network
    asked = "makes the pinned moves" if settings.pinned else "keeps the limits"
    message = f"No safe plan was found that {asked}."
    if settings.pinned:
        flow = flow_of(network, settings.pinned)
        pinned = appraise(network, settings, archive.base, settings.pinned, flow)
        if warnings := with_steps_checked(archive.allowance, pinned).warnings:
            message += f" A plan of those alone {'; it '.join(warnings)}."
    return f"{message} Another objective gives such plans, with their warnings."
