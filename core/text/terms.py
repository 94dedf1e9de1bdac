"""One name and one definition for each figure that could be taken for another."""

from typing import NamedTuple


class Term(NamedTuple):
    name: str
    meaning: str


# By the figure's name in `State`.
TERMS = {
    "current_unbalance_pct": Term(
        "Current unbalance",
        "The head current furthest from the mean of the three, as a share of that mean",
    ),
    "unbalance_pct": Term(
        "Load unbalance U",
        "The three phases' distances from their mean kW, added up, as a share of the total load",
    ),
    "reactive_unbalance_pct": Term("Reactive unbalance", "The same as U, on kvar"),
    "phase_unbalance_pct": Term(
        "Off the mean kW", "One phase's distance from the mean kW, as a share of that mean"
    ),
    "voltage_unbalance_pct": Term(
        "Voltage unbalance", "Negative over positive sequence voltage, at the worst bus"
    ),
    "neutral_amps": Term(
        "Neutral at the head", "The sum of the three head currents: what a ground relay there sees"
    ),
    "watched_neutral_amps": Term(
        "Highest neutral",
        "The highest neutral current of the head and the sections that you marked",
    ),
    "min_voltage_pu": Term(
        "Lowest line voltage", "At the buses of the feeder, above any folded service transformer"
    ),
    "min_customer_voltage_pu": Term(
        "Lowest customer voltage", "After the drop in each service transformer and its secondary"
    ),
}
