"""Figures as the window shows them: the planner's own decimal mark, and words for none."""

import re

from PySide6.QtCore import QLocale

from core import text as words


def local(text: str) -> str:
    """Numbers written the English way, rewritten for the locale. Not for text with names in it."""
    locale = QLocale()
    return text.translate({ord("."): locale.decimalPoint(), ord(","): locale.groupSeparator()})


def number(value: float | None, decimals: int, unit: str = "") -> str:
    return local(words.number(value, decimals, unit))


def money(value: float | None, currency: str) -> str:
    english = words.number(abs(value or 0), 0)
    return words.money(value, currency).replace(english, local(english))


def change(before: float | None, after: float | None, decimals: int, unit: str = "") -> str:
    if before is None:
        return "not available"
    if after is None:
        return number(before, decimals, unit)
    return f"{number(before, decimals)} → {number(after, decimals, unit)}"


def unbroken(text: str) -> str:
    """For text that wraps: a number stays on one line with its sign and its unit."""
    text = re.sub(r"(?<= -)(?=\S)", "\N{WORD JOINER}", text)
    return re.sub(r"(?<=[0-9]) (?=%|(A|pu|kW)\b)", "\N{NO-BREAK SPACE}", text)
