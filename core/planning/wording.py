"""Plans in words, the same in the window and on the command line."""

import math

from core import text
from core.flow.results import State, TapState
from core.model import Move, Settings
from core.planning.results import Concern, Plan

# A range narrower than this share of the saving would not change a planner's mind.
NOTABLE_RANGE = 0.2
NOT_THE_RULE = "This objective does not look for safe steps, nor for your targets."
ROTATIONS = (
    "The published method's second stage: plan 1 with the whole feeder turned each of the six "
    "ways, ranked by losses. They balance alike, but most visit nearly every site."
)


def payback(plan: Plan) -> str:
    if plan.yearly_saving is None or not plan.moves:
        return text.NOT_AVAILABLE
    return text.payback(plan.payback_years)


def phase_changes(move: Move, arrow: str = "→") -> str:
    return ", ".join(f"{old} {arrow} {new}" for old, new in move.phases.items())


def place(move: Move) -> str:
    bus = move.bus if move.bus.lower().startswith("bus") else f"Bus {move.bus}"
    if move.kind == "load" and move.site == move.bus:
        return bus
    return f"{bus}, {move.kind} {move.site}"


def remarks(plan: Plan) -> list[str]:
    """What a planner must know before choosing this plan, the gravest first."""
    proof = ["proven best"] if plan.proven_optimal else []
    if plan.gap_pct is not None:
        proof = [f"not proven: U may be up to {plan.gap_pct:.2g} points lower"]
    return [*plan.breaks, *plan.warnings, *proof]


def during_the_work(plan: Plan, currency: str) -> str:
    """The outages, and the neutral that comes nearest its ground setting."""
    if not plan.moves:
        return ""
    words = f"The work interrupts {text.number(plan.interrupted_kw, 0, 'kW')}"
    if plan.outage_cost:
        words += f", valued at {text.money(plan.outage_cost, currency)}"
    if not plan.neutrals_on_the_way_amps:
        return f"{words}."
    pairs = zip(plan.figures.heaviest.points, plan.neutrals_on_the_way_amps, strict=True)
    # The head comes first, and so wins a tie.
    point, amps = max(pairs, key=lambda pair: round(pair[1] / (pair[0].relay_amps or math.inf), 2))
    words += f". The neutral at {point.name} is {text.number(amps, 0, 'A')} at most"
    if point.relay_amps is None:
        return f"{words}."
    setting = "an assumed ground setting" if point.relay_is_assumed else "a ground setting"
    words += f", against {setting} of {text.number(point.relay_amps, 0, 'A')}"
    raises_it = Concern.GROUND_SETTING, Concern.DURING_WORK
    is_safe = not any(caution.concern in raises_it for caution in plan.cautions)
    return (
        f"{words} that it is past already." if is_safe and amps > point.relay_amps else f"{words}."
    )


def ranges(plan: Plan, settings: Settings) -> str:
    """Blank but for a recommendation whose loads are estimates."""
    if not plan.moves or not plan.current_unbalance_range_pct:
        return ""
    low_pct, high_pct = plan.current_unbalance_range_pct
    if low_pct == high_pct:
        return ""
    words = (
        f"With each load {settings.load_error_pct:g} % wrong, expect a current unbalance of "
        f"{text.number(low_pct, 1)} to {text.number(high_pct, 1, '%')}"
    )
    if plan.net_benefit_range is None:
        return f"{words}."
    low, high = plan.net_benefit_range
    kind, low, high = ("cost", -high, -low) if high < 0 else ("gain", low, high)
    low_text, high_text = (text.money(each, settings.currency) for each in (low, high))
    return f"{words}, and a net {kind} of {low_text} to {high_text}."


def saving_range(plan: Plan, decimals: int) -> str:
    """Blank unless where the regulators stop changes the saving by much."""
    if plan.saving_range_kw is None or plan.saving_kw is None:
        return ""
    low_kw, high_kw = plan.saving_range_kw
    if high_kw - low_kw <= NOTABLE_RANGE * abs(plan.saving_kw):
        return ""
    span = f"{text.number(low_kw, decimals)} to {text.number(high_kw, decimals, 'kW')}"
    return f"The saving is {span}, by where the regulators stop in their bands."


def tap_position(tap: TapState) -> str:
    position = f"{tap.position:+.4g}" if tap.position else "0"
    if tap.hunting:
        return f"{position}, hunting"
    return f"{position}, at limit" if tap.at_limit else position


def control_states(state: State) -> dict[str, str]:
    """Each regulator's tap and each switched capacitor's state, by its name."""
    states = {f"Tap of {tap.regulator} ({tap.phases})": tap_position(tap) for tap in state.taps}
    for bank in state.capacitors:
        on = "on" if bank.on else "off"
        states[f"Capacitor {bank.capacitor}"] = "hunting" if bank.hunting else on
    return states
