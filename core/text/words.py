"""Names and counts in a sentence."""

import re
import unicodedata
from collections.abc import Sequence

NAMES_SHOWN = 3

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]+")


def inline(name: str) -> str:
    """A name to put in a sentence, whose own direction cannot reorder the words around it."""
    name = _UNPRINTABLE.sub(" ", name).strip()
    right_to_left = any(unicodedata.bidirectional(letter) in ("R", "AL", "AN") for letter in name)
    return f"\u200e{name}\u200e" if right_to_left else name


def joined(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def some(names: Sequence[str]) -> str:
    shown = [inline(name) for name in names[:NAMES_SHOWN]]
    more = len(names) - len(shown)
    return joined([*shown, f"{more:,} more"] if more else shown)


def phases(letters: str) -> str:
    return f"phases {joined(letters)}" if len(letters) > 1 else f"phase {letters}"


def counted(count: int, thing: str) -> str:
    plural = thing + ("es" if thing.endswith("s") else "s")
    return f"{count:,} {thing if count == 1 else plural}"


def as_heading(name: str) -> str:
    """Of a name from a sentence: "the head" becomes "Head"."""
    name = name.removeprefix("the ")
    return name[:1].upper() + name[1:]
