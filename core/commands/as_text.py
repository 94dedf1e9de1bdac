"""Results as text for a terminal."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from core.flow import Figures, State
from core.model import Move, Triple
from core.planning import wording
from core.planning.results import ALTERNATIVE, Plan, Study
from core.text import as_heading, counted, loss_decimals, money, number
from core.text.terms import TERMS

if TYPE_CHECKING:
    from core.formats.opendss import Check

PLANS_SHOWN = 12


def figures_text(figures: Figures, after: Figures | None = None) -> str:
    blocks = []
    for t, state in enumerate(figures.periods):
        title = f"{state.period}, {state.hours:g} h a year" if len(figures.periods) > 1 else ""
        if after is None:
            rows = [[title, ""], *map(list, _lines(state))]
        else:
            pairs = zip(_lines(state), _lines(after.periods[t]), strict=True)
            rows = [[title, "Before", "After"], *([*old, new[1]] for old, new in pairs)]
        blocks.append(_aligned(rows, left={0, 1, 2}))
        if state.head_amps:
            blocks.append(_points(state, after.periods[t] if after else None))
    return "\n\n".join(block.strip("\n") for block in blocks)


def study_text(study: Study, steps: Sequence[Move] | None = None) -> str:
    """`steps` are the first plan's moves as its work order numbers and words them."""
    best, currency = study.plans[0], study.settings.currency
    lines = [f"{best.label}: {counted(len(best.moves), 'move')}"]
    lines += [
        f"  {k}. {wording.place(move)}: {wording.phase_changes(move, 'to')}"
        for k, move in enumerate(best.moves if steps is None else steps, 1)
    ]
    why, others = study.reasons[:1], study.reasons[1:]
    facts = wording.during_the_work(best, currency), wording.ranges(best, study.settings)
    lines += [f"  {text}" for text in (*why, *facts, *others) if text]
    lines += [f"  This plan {text}." for text in best.warnings]
    if spread := wording.saving_range(best, loss_decimals(study.base.heaviest.loss_kw)):
        lines.append(f"  {spread}")
    if best.moves and best.yearly_saving is not None:
        saving = "Estimated yearly saving" if best.saving_is_estimate else "Yearly saving"
        lines.append(
            f"  {saving} {number(best.yearly_saving_kwh, 0, 'kWh')}, "
            f"{money(best.yearly_saving, currency)}; "
            f"crew {money(best.crew_cost, currency)}; payback {wording.payback(best)}."
        )
    if best.moves and not study.settings.aim.by_rule:
        lines.append(
            f"  {wording.NOT_THE_RULE} For the plan worth sending, use --objective recommended."
        )
    # The best for each count always shows; alternatives fill what room is left.
    room = PLANS_SHOWN - sum(plan.label != ALTERNATIVE for plan in study.plans)
    alternatives = [plan for plan in study.plans if plan.label == ALTERNATIVE][: max(room, 3)]
    shown = [p for p in study.plans if p.label != ALTERNATIVE or p in alternatives]
    blocks = ["\n".join(lines), figures_text(study.base, best.figures), _table(shown, True)]
    if len(shown) < len(study.plans):
        blocks[-1] += f"\n({len(study.plans) - len(shown)} more alternatives are in --json.)"
    if len(study.base.periods) > 1:
        blocks[-1] += (
            "\nLosses are the heaviest period's; unbalance, neutral and voltage the worst's."
        )
    return "\n\n".join([*blocks, _table(study.rotations, False), *study.notes])


def checks_text(checks: Sequence[Check]) -> str:
    shown = {"loss_kw": 4, "neutral_amps": 1, "min_voltage_pu": 4, "max_voltage_pu": 4}
    rows = [["Rephase / OpenDSS", "Moves", "Loss kW", "Neutral A", "Lowest pu", "Highest pu", ""]]
    for k, check in enumerate(checks):
        pairs = (
            " / ".join(
                number(getattr(side, name, None), decimals) for side in (check.ours, check.opendss)
            )
            for name, decimals in shown.items()
        )
        rows.append(
            [f"Plan {k}" if k else "As it stands", str(len(check.moves)), *pairs, check.error]
        )
    return _aligned(rows, left={0, 6})


def _points(before: State, after: State | None) -> str:
    rows = [["Balance point", "Amps A / B / C", "Unbalance %", "Neutral A", "Ground setting A"]]
    for k, point in enumerate(before.points):
        both = [point, after.points[k]] if after else [point]
        setting = "none" if point.relay_amps is None else number(point.relay_amps, 0)
        rows.append(
            [
                as_heading(point.name),
                " to ".join(" / ".join(number(a, 0) for a in p.amps or ()) for p in both),
                " to ".join(number(p.current_unbalance_pct, 1) for p in both),
                " to ".join(number(p.neutral_amps, 0) for p in both),
                setting + (", assumed" if point.relay_is_assumed else ""),
            ]
        )
    return _aligned(rows, left={0, 1, 2, 3, 4})


def _lines(state: State) -> list[tuple[str, str]]:
    missing = "not available"

    def one(value: float | None, decimals: int, unit: str) -> str:
        return missing if value is None else number(value, decimals, unit)

    def three(values: Triple | None, unit: str) -> str:
        return missing if values is None else " / ".join(number(v, 1) for v in values) + f" {unit}"

    def term(figure: str, decimals: int, unit: str) -> tuple[str, str]:
        return TERMS[figure].name, one(getattr(state, figure), decimals, unit)

    lines = [
        ("Losses", one(state.loss_kw, 4, "kW")),
        ("Head current A / B / C", three(state.head_amps, "A")),
        term("current_unbalance_pct", 2, "%"),
        term("neutral_amps", 1, "A"),
        ("Load A / B / C", three(state.phase_kw, "kW")),
        term("unbalance_pct", 2, "%"),
        term("min_voltage_pu", 4, "pu"),
    ]
    if state.min_customer_voltage_pu is not None:
        lines.append(term("min_customer_voltage_pu", 4, "pu"))
    return [*lines, term("voltage_unbalance_pct", 2, "%"), *wording.control_states(state).items()]


def _table(plans: Sequence[Plan], with_sites: bool) -> str:
    rows = [
        [
            "Plan",
            "Moves",
            "Current unb. %",
            "U %",
            "Loss kW",
            "Saving kW",
            "Neutral A",
            "Lowest pu",
            "",
        ]
    ]
    for plan in plans:
        figures = plan.figures
        sites = ", ".join(move.site for move in plan.moves)
        at = [f"at {sites}"] if with_sites and 0 < len(sites) <= 40 else []
        rows.append(
            [
                plan.label,
                str(len(plan.moves)),
                number(figures.worst("current_unbalance_pct"), 1),
                number(figures.worst("unbalance_pct"), 2),
                number(figures.heaviest.loss_kw, 4),
                number(plan.saving_kw, 4),
                number(figures.worst("watched_neutral_amps"), 1),
                number(figures.worst("min_voltage_pu"), 4),
                "; ".join([*at, *wording.remarks(plan)]),
            ]
        )
    return _aligned(rows, left={0, 8})


def _aligned(rows: list[list[str]], left: set[int]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(widths[k]) if k in left else cell.rjust(widths[k])
            for k, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )
