"""Finds what an option names."""

import difflib
from collections.abc import Collection, Sequence

from core.model import InputError, Section
from core.text.words import some


def matching(names: Collection[str], name: str, flag: str, thing: str) -> list[str]:
    """The name itself, or else those that differ from it only in letter case."""
    if name in names:
        return [name]
    if found := [each for each in names if each.casefold() == name.casefold()]:
        return found
    raise _unknown(names, name, flag, thing)


def sections_called(sections: Sequence[Section], name: str) -> list[Section]:
    """By the section's name, or else by its device's, or else as OpenDSS names a line."""
    folded = name.casefold()
    return (
        [s for s in sections if s.name == name]
        or [s for s in sections if s.name.casefold() == folded]
        or [s for s in sections if s.device_name and s.device_name.casefold() == folded]
        or [s for s in sections if f"line.{s.name.casefold()}" == folded]
    )


def section_named(sections: Sequence[Section], name: str, flag: str) -> Section:
    found = sections_called(sections, name)
    if not found:
        known = {each for s in sections for each in (s.name, s.device_name) if each}
        raise _unknown(known, name, flag, "section")
    if len(found) > 1:
        names = some([section.name for section in found])
        raise InputError(f'{flag}: "{name}" fits sections {names}. Give one of those names')
    return found[0]


def _unknown(names: Collection[str], name: str, flag: str, thing: str) -> InputError:
    near = difflib.get_close_matches(name, list(names), n=3)
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    return InputError(f'{flag}: the feeder has no {thing} named "{name}".{hint}')
