"""Plans in words, the same in the window and on the command line."""

from core.model import Move
from core.planning.results import Plan

NOT_AVAILABLE = "n/a"


def number(value: float | None, decimals: int, unit: str = "") -> str:
    if value is None:
        return NOT_AVAILABLE
    return f"{round(value, decimals) + 0.0:,.{decimals}f} {unit}".rstrip()


def loss_decimals(loss_kw: float | None) -> int:
    """Enough to tell plans apart on a low-voltage network too."""
    return 2 if loss_kw is None or abs(loss_kw) >= 10 else 3 if abs(loss_kw) >= 1 else 4


def money(value: float | None, currency: str) -> str:
    if value is None:
        return NOT_AVAILABLE
    sign, amount = "-" * (round(value) < 0), f"{abs(value):,.0f}"
    return (
        f"{sign}{currency}{amount}" if len(currency) == 1 else f"{sign}{amount} {currency}".strip()
    )


def payback(plan: Plan) -> str:
    years = plan.payback_years
    if plan.yearly_saving is None or not plan.moves:
        return NOT_AVAILABLE
    if years is None:
        return "never"
    if years < 1:
        return counted(max(1, round(12 * years)), "month")
    return f"{years:.1f} years" if years < 100 else "over 100 years"


def counted(count: int, thing: str) -> str:
    plural = thing + ("es" if thing.endswith("s") else "s")
    return f"{count:,} {thing if count == 1 else plural}"


def phase_changes(move: Move, arrow: str = "→") -> str:
    return ", ".join(f"{old} {arrow} {new}" for old, new in move.phases.items())


def place(move: Move) -> str:
    if move.kind == "load" and move.site == move.bus:
        return f"Bus {move.bus}"
    return f"Bus {move.bus}, {move.kind} {move.site}"


def remarks(plan: Plan) -> list[str]:
    """What a planner must know before choosing this plan, the gravest first."""
    proof = ["proven best"] * plan.proven_optimal
    if plan.gap_pct is not None:
        proof = [f"not proven: U may be up to {plan.gap_pct:.2g} points lower"]
    return [*plan.breaks, *plan.warnings, *proof]
