"""Results as the JSON that outside scripts rely on. A key, once released, stays."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from core.flow import Figures
from core.model import Move
from core.planning.results import Plan, Study

if TYPE_CHECKING:
    from core.formats.opendss import Check


def state_json(figures: Figures) -> dict[str, Any]:
    return {
        **asdict(figures.heaviest),
        "energy_loss_kwh": figures.energy_loss_kwh,
        "periods": [asdict(state) for state in figures.periods],
    }


def _move_json(move: Move) -> dict[str, Any]:
    return {"site": move.site, "bus": move.bus, "kind": move.kind, "phases": move.phases}


def plan_json(plan: Plan) -> dict[str, Any]:
    return {
        "moves": [_move_json(move) for move in plan.moves],
        "steps": [_move_json(move) for move in plan.steps] or None,
        "proven_optimal": plan.proven_optimal,
        "gap_pct": plan.gap_pct,
        **({} if plan.code is None else {"code": plan.code}),
        "within_limits": plan.within_limits,
        "breaks": plan.breaks,
        "warnings": plan.warnings,
        "label": plan.label,
        "saving_kw": plan.saving_kw,
        "yearly_saving_kwh": plan.yearly_saving_kwh,
        "yearly_saving": plan.yearly_saving,
        "crew_cost": plan.crew_cost,
        "net_benefit": plan.net_benefit,
        "payback_years": plan.payback_years,
        "saving_range_kw": plan.saving_range_kw,
        "saving_is_estimate": plan.saving_is_estimate,
        "gain_kept_pct": plan.gain_kept_pct,
        "neutral_on_the_way_amps": plan.neutral_on_the_way_amps,
        "neutrals_on_the_way_amps": plan.neutrals_on_the_way_amps or None,
        "interrupted_kw": plan.interrupted_kw,
        "outage_cost": plan.outage_cost,
        "current_unbalance_range_pct": plan.current_unbalance_range_pct,
        "net_benefit_range": plan.net_benefit_range,
        "hours_over_target": plan.hours_over_target,
        "unbalance_cost": plan.unbalance_cost,
        "recovered_pct": plan.recovered_pct,
        "opendss_saving_kw": plan.opendss_saving_kw,
        **state_json(plan.figures),
    }


def study_json(study: Study) -> dict[str, Any]:
    return {
        "base": state_json(study.base),
        "plans": [plan_json(plan) for plan in study.plans],
        "rotations": [plan_json(plan) for plan in study.rotations],
        "curve": [plan_json(plan) for plan in study.curve],
        "notes": study.notes,
        "reasons": study.reasons,
        "stopped": study.stopped or None,
    }


def check_json(check: Check) -> dict[str, Any]:
    return asdict(check.opendss) if check.opendss else {"error": check.error}
