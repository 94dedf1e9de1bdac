"""The text in `Link.terminals`: where a load or section joins the line in the OpenDSS model."""

import re
from typing import NamedTuple
from urllib.parse import quote_from_bytes, unquote_to_bytes

from core.model import PHASES

TIED = "tied"  # stands among the terminals of what cannot change phase alone
_PLAIN = re.compile(rb"[\w-]*")
_TEXT = re.compile(r"(\w+);([^;]+);(\d{1,2});([^;]+);([ABC\d.]+);(\d+)\.(\d+)\.(\d+);([^;]*)", re.A)


class Terminal(NamedTuple):
    """Names are bytes, as the model's files spell them. Phases are as they were on import."""

    kind: str
    name: bytes
    number: int  # from 1
    bus: bytes
    leads: tuple[str, ...]  # for each conductor, its phase, or else its node's number
    nodes: tuple[int, ...]  # the bus's node on A, B and C; 0 where there is none
    far_bus: bytes = b""  # of a section

    @property
    def phases(self) -> set[str]:
        return {lead for lead in self.leads if lead in PHASES}

    def __str__(self) -> str:
        name, bus, far_bus = map(_quoted, (self.name, self.bus, self.far_bus))
        leads, nodes = ".".join(self.leads), ".".join(map(str, self.nodes))
        return f"{self.kind};{name};{self.number};{bus};{leads};{nodes};{far_bus}"


def terminal_of(text: str) -> Terminal | None:
    """None for text that Rephase did not write: a project file may have been edited."""
    match = _TEXT.fullmatch(text)
    if match is None:
        return None
    name, bus, far_bus = (unquote_to_bytes(match[k]) for k in (2, 4, 9))
    leads = tuple(match[5].split("."))
    if re.search(rb'[\x00-\x1f"]', name + bus) or not all(
        lead.isdigit() or lead in tuple(PHASES) for lead in leads
    ):
        return None
    nodes = tuple(int(match[k][:9]) for k in (6, 7, 8))
    return Terminal(match[1], name, int(match[3]), bus, leads, nodes, far_bus)


def _quoted(name: bytes) -> str:
    return name.decode() if _PLAIN.fullmatch(name) else quote_from_bytes(name, safe=" /")
