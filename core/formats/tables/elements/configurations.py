"""Conductors from a table of line configurations: phasing, wires and a spacing's number.

The numbers are those of the IEEE PES radial distribution test feeders, which set this layout.
"""

import re

from core.formats import library
from core.formats.assembly.wires import Cable, Wire, conductor_of
from core.formats.tables.blocks.table import Table
from core.formats.tables.elements.fields import Found
from core.model import PHASES, Conductor, InputError
from core.text.units import M_PER_FT

# Feet across + feet up × j: the phases in the order of the phasing, and then the neutral.
_SPACINGS_FT = {
    "500": ((28j, 2.5 + 28j, 7 + 28j), 4 + 24j),
    "505": ((28j, 7 + 28j), 4 + 24j),
    "510": ((29j,), 0.5 + 24j),
    "515": ((-4j, 0.5 - 4j, 1 - 4j), 1.25 - 4j),
    "520": ((-4j,), 1 / 12 - 4j),
}
_STRANDING = re.compile(r"(?<=\S) +\d+/[1-9]\d*\b")  # the 26/7 of "336,400 26/7"
_CIRCULAR_MILS = re.compile(r"\b\d{1,3}(,?\d{3}){1,2}\b")
_SCREEN = re.compile(r"\b(CN|TS)\b", re.IGNORECASE)  # concentric neutral, or tape shield


def read_configurations(table: Table) -> list[Found]:
    for word, what in (("phases", "the phasing"), ("phase_wire", "the phase wire or cable")):
        if not table.has(word):
            raise table.missing(f"{what} of each configuration")
    words = "conductor", "phases", "phase_wire", "neutral_wire", "spacing"
    metals = [
        next((h.unit for h in table.header.headings if h and h.word == word), "")
        for word in ("phase_wire", "neutral_wire")
    ]
    found = []
    for i, (name, phasing, *wires, spacing) in enumerate(
        zip(*map(table.texts, words), strict=True)
    ):
        wire, neutral = map(_library_name, wires, metals, strict=False)
        try:
            found.append(Found(_conductor(name, phasing, wire, neutral, spacing), table, i))
        except InputError as error:
            table.fault(i, str(error))
    text = "Impedances come from the library's wire data, for 60 Hz and 100 Ω·m earth"
    table.state.report.assumed(text, table.sheet.short_place)
    return found


def _conductor(name: str, phasing: str, wire: str, neutral: str, spacing: str) -> Conductor:
    order = re.sub(r"[\s,N-]", "", phasing.upper())
    if not order or not len(order) == len(set(order) & set(PHASES)):
        raise InputError(f'its phasing "{phasing}" should be as in "B A C N"')
    if spacing not in _SPACINGS_FT:
        raise InputError(
            f'spacing "{spacing}" is not one of {", ".join(_SPACINGS_FT)}. Give this '
            "configuration's impedances instead"
        )
    places_ft, neutral_ft = _SPACINGS_FT[spacing]
    if len(order) != len(places_ft):
        raise InputError(f'spacing {spacing} does not fit the phasing "{phasing}"')
    carrier = _wire_or_cable(wire)
    phases = {p: (carrier, place * M_PER_FT) for p, place in zip(order, places_ft, strict=True)}
    neutrals = [(_wire(neutral), neutral_ft * M_PER_FT)] if neutral else []
    typical = library.find(wire)
    return conductor_of(name, phases, neutrals, typical.rating_amps if typical else None)


def _library_name(text: str, metal: str) -> str:
    """ "336.4 ACSR" for "336,400 26/7" under the heading ACSR. Blank for no wire."""
    if text.casefold() in ("", "-", "none"):
        return ""
    text = _STRANDING.sub("", text)
    text = _CIRCULAR_MILS.sub(_in_kcmil, text)
    text = re.sub(r"\bAA\b", "Al", text, flags=re.IGNORECASE)
    return (
        text if re.search("[A-Za-z]", text) else f"{text} {metal.replace('AA', 'AAC')[:4]}".strip()
    )


def _in_kcmil(size: re.Match[str]) -> str:
    mils = int(size[0].replace(",", ""))
    return f"{mils / 1000:g}" if mils > 10_000 else size[0]


def _wire_or_cable(name: str) -> Wire | Cable:
    screen = _SCREEN.search(name)
    if not screen:
        return _wire(name)
    cable = library.find_cable(_SCREEN.sub("", name), tape_shield=screen[0].upper() == "TS")
    if cable is None:
        raise InputError(f'the library has no cable "{name}". Give its impedances instead')
    return cable


def _wire(name: str) -> Wire:
    wire = library.find_wire(name)
    if wire is None:
        raise InputError(f'the library has no wire "{name}". Give its impedances instead')
    return wire
