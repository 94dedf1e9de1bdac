"""What the planner asks of a search."""

from dataclasses import dataclass
from typing import Annotated

from core.model.fields import About
from core.model.sites import Move


@dataclass(frozen=True)
class Objective:
    """All that differs from one objective to another."""

    label: str
    help: str
    figure: str  # what it makes lowest: "loss", "cost" or a figure of `State`
    plan_label: str
    why_no_move: str
    survey_label: str
    survey_gain: str  # what a survey ranks feeders by
    by_rule: bool = False  # the recommendation's rule chooses, and the figure is only its value
    by_milp: bool = False
    needs_conductors: bool = False
    needs_kv: bool = False

    @property
    def rests_on_losses(self) -> bool:
        return self.figure in ("loss", "cost")


OBJECTIVES = {
    "recommended": Objective(
        label="Recommended",
        help="The plan worth sending: safe at every step, then your targets, then the best value",
        figure="cost",
        plan_label="Recommended",
        why_no_move="no safe one is worth a visit",
        survey_label="Recommended",
        survey_gain="how much nearer the target the current unbalance gets, then by net benefit",
        by_rule=True,
    ),
    "current": Objective(
        label="Even currents",
        help="The lowest current unbalance at the head",
        figure="current_unbalance_pct",
        plan_label="Lowest current unbalance",
        why_no_move="none within the limits lowers the current unbalance",
        survey_label="Drop in current unbalance",
        survey_gain="the drop in current unbalance",
    ),
    "unbalance": Objective(
        label="Best balance",
        help="The published method: the lowest load unbalance U, in kW",
        figure="unbalance_pct",
        plan_label="Best balance",
        why_no_move="none within the limits lowers the unbalance",
        survey_label="Drop in load unbalance U",
        survey_gain="the drop in load unbalance U",
        by_milp=True,
    ),
    "loss": Objective(
        label="Lowest losses",
        help="Lose the least energy over the year",
        figure="loss",
        plan_label="Lowest losses",
        why_no_move="none within the limits lowers the losses",
        survey_label="Energy saved",
        survey_gain="the energy saved in a year",
        needs_conductors=True,
    ),
    "neutral": Objective(
        label="Lowest neutral",
        help="The least neutral current at the head and at the sections that you marked",
        figure="watched_neutral_amps",
        plan_label="Lowest neutral current",
        why_no_move="none within the limits lowers the neutral current",
        survey_label="Drop in neutral current",
        survey_gain="the drop in neutral current",
        needs_kv=True,
    ),
    "cost": Objective(
        label="Best value",
        help="The most money saved over the horizon, after paying for the visits",
        figure="cost",
        plan_label="Best value",
        why_no_move="none saves more over the horizon than its visit costs",
        survey_label="Net benefit",
        survey_gain="the saving over the horizon, less the crew's cost",
        needs_conductors=True,
    ),
}


@dataclass(frozen=True)
class Settings:
    """A limit of None is no limit."""

    objective: Annotated[str, About("Objective", choices=tuple(OBJECTIVES))] = "unbalance"
    max_moves: Annotated[int | None, About("Most moves", minimum=0)] = 5
    allow_reversal: Annotated[
        bool,
        About(
            "Allow reversed phase sequence",
            help="At every site. Three-phase motors there would run backwards",
        ),
    ] = False
    time_limit_s: Annotated[float, About("Time limit", "s", minimum=0.001)] = 10.0
    max_unbalance_pct: Annotated[
        float | None, About("Highest load unbalance U", "%", minimum=0)
    ] = None
    min_voltage_pu: Annotated[float | None, About("Lowest voltage", "pu", "", (), 0, 2)] = None
    max_voltage_pu: Annotated[float | None, About("Highest voltage", "pu", "", (), 0, 2)] = None
    max_neutral_amps: Annotated[
        float | None,
        About(
            "Highest neutral current",
            "A",
            "At the head and at sections marked Balance point",
            minimum=0,
        ),
    ] = None
    keep_ampacity: Annotated[bool, About("Keep sections within their rating")] = False
    pinned: tuple[Move, ...] = ()
    energy_price_per_kwh: Annotated[float, About("Energy price", "per kWh", minimum=0)] = 0.10
    visit_cost: Annotated[
        float, About("Visit cost", help="For a site with no cost of its own", minimum=0)
    ] = 500.0
    horizon_years: Annotated[
        float, About("Horizon", "years", "How long a plan's saving is counted", minimum=0)
    ] = 5.0
    currency: Annotated[str, About("Currency")] = "$"
    relay_neutral_amps: Annotated[
        float | None,
        About("Ground setting at the head", "A", "Blank: from the model, or assumed", minimum=0),
    ] = None
    seed: Annotated[int, About("Seed", help="Of the search's random choices", minimum=0)] = 0
    target_unbalance_pct: Annotated[
        float,
        About("Target current unbalance", "%", "Recommended gets under this first", minimum=0),
    ] = 10.0
    lock_underground: Annotated[bool, About("Lock underground sites")] = False
    lock_three_phase: Annotated[bool, About("Lock three-phase services")] = False
    lock_above_customers: Annotated[
        int | None, About("Lock sites with more customers than", minimum=0)
    ] = None
    wrong_records_pct: Annotated[
        float,
        About("Wrong records", "%", "The share of unconfirmed phases taken as wrong", (), 0, 100),
    ] = 10.0
    band_low_pu: Annotated[
        float, About("Voltage band from", "pu", "At every customer", (), 0, 2)
    ] = 0.95
    band_high_pu: Annotated[
        float, About("Voltage band to", "pu", "At every customer", (), 0, 2)
    ] = 1.05
    outage_cost_per_kw: Annotated[
        float, About("Outage cost", "per kW", "Of the load that a move interrupts", minimum=0)
    ] = 1.0
    load_error_pct: Annotated[
        float, About("Load error", "%", "How wrong each unmetered load may be", (), 0, 100)
    ] = 30.0
    work_period: Annotated[
        str, About("Work is done in", help="The load period in which the crew works. Blank: any")
    ] = ""

    @property
    def aim(self) -> Objective:
        return OBJECTIVES[self.objective]
