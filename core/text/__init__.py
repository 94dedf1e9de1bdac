"""Counts, quantities and money in words, the same in the window, the order and the terminal."""

from core.text.quantities import NOT_AVAILABLE, loss_decimals, money, number, payback
from core.text.words import as_heading, counted, inline, joined, phases, some

__all__ = [
    "NOT_AVAILABLE", "as_heading", "counted", "inline", "joined", "loss_decimals", "money",
    "number", "payback", "phases", "some",
]  # fmt: skip
