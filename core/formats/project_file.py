"""The project file: versioned JSON with one element to a line."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from core.formats import bounds
from core.formats.atomic import write_atomically
from core.formats.records import ShapeError, reader_for, to_plain
from core.model import InputError
from core.model.pacing import paced
from core.project import Project

SUFFIX = ".rephase"
FORMAT = "rephase-project"
VERSION = 3
# Entry n turns the plain data of version n into that of version n + 1. Any key may be absent.
UPGRADES: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {
    1: dict,  # version 2 only adds keys, whose defaults mean what version 1 meant
    2: dict,  # and so does version 3
}

_one_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


class _Line(str):
    """An element that is encoded already."""

    __slots__ = ()


class Encoder:
    """Makes project files. Used again, it encodes only the elements that changed meanwhile."""

    def __init__(self) -> None:
        # By id. Each entry holds its element, so that the id cannot pass to another.
        self._lines: dict[int, tuple[object, _Line]] = {}

    def bytes_of(self, project: Project) -> bytes:
        feeder, known = project.feeder, self._lines
        bare = replace(project, feeder=replace(feeder, buses=(), sections=(), loads=()))
        plain = {"format": FORMAT, "version": VERSION, **to_plain(bare)}
        lines: dict[int, tuple[object, _Line]] = {}
        for key in ("buses", "sections", "loads"):
            entries = [
                known.get(id(element)) or (element, _Line(_one_line(to_plain(element, brief=True))))
                for element in paced(getattr(feeder, key))
            ]
            lines |= {id(entry[0]): entry for entry in entries}
            plain["feeder"][key] = [line for _, line in entries]
        self._lines = lines
        return (_laid_out(plain, "") + "\n").encode(errors="replace")


def write_project(project: Project, path: Path) -> None:
    write_atomically(path, project_bytes(project))


def project_bytes(project: Project) -> bytes:
    """Raises InputError rather than make a file that could not be opened again."""
    _require_within_bounds(project, "The feeder")
    data = Encoder().bytes_of(project)
    if len(data) > bounds.MAX_FILE_BYTES:
        most_mb = bounds.MAX_FILE_BYTES >> 20
        raise InputError(f"The project would be larger than the limit of {most_mb} MB")
    return data


def read_project(path: Path) -> Project:
    """The feeder in it may be unfinished: `validate` tells."""
    return parse_project(bounds.read_bounded(path), str(path))


def parse_project(data: bytes, name: str) -> Project:
    plain = _parsed(data, name)
    if not isinstance(plain, dict) or plain.pop("format", None) != FORMAT:
        raise InputError(f"{name} is not a Rephase project file")
    version = plain.pop("version", None)
    if type(version) is not int or version < 1:
        raise InputError(f'{name}: "version" is missing or is not a whole number')
    if version > VERSION:
        raise InputError(
            f"{name} was saved by a newer Rephase (format {version}; this one reads up to "
            f"{VERSION}). Update Rephase to open it."
        )
    try:
        project: Project = reader_for(Project)(upgraded(plain, version))
    except ShapeError as error:
        raise InputError(f"{name}: {error.place[1:] or 'the project'} {error.cause}") from None
    _require_within_bounds(project, name)
    return project


def upgraded(plain: dict[str, Any], version: int) -> dict[str, Any]:
    """A project's plain data of an older `version`, or only some of its keys, as today's."""
    for older in range(version, VERSION):
        plain = UPGRADES[older](plain)
    return plain


def _require_within_bounds(project: Project, name: str) -> None:
    """A script may give a feeder more periods than the window does, if it has fewer buses."""
    buses = len(project.feeder.bus_names())
    bounds.require_within(name, buses, bounds.MAX_BUSES, "buses")
    most_periods = bounds.MAX_BUSES * bounds.MAX_PERIODS // max(buses, 1)
    bounds.require_within(name, len(project.feeder.periods), most_periods, "load periods")


def _parsed(data: bytes, name: str) -> Any:
    if not data.strip():
        raise InputError(f"{name} is empty")
    try:
        return json.loads(data, object_pairs_hook=lambda pairs: _without_twins(pairs, name))
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place}: not a valid project file ({error.msg})") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: not UTF-8 text; save it as UTF-8") from None
    except RecursionError:
        raise InputError(f"{name} is nested more than {bounds.MAX_NESTING} deep") from None
    except ValueError:
        raise InputError(f"{name} holds a number with too many digits") from None


def _without_twins(pairs: list[tuple[str, Any]], name: str) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError(f'{name}: the key "{key}" stands twice in one object')
            seen.add(key)
    return found


def _laid_out(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{_one_line(key)}: {_laid_out(part, inner)}" for key, part in value.items()]
        brackets = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], _Line):
        lines, brackets = value, "[]"
    elif isinstance(value, list) and value and isinstance(value[0], dict | str):
        lines, brackets = [_one_line(part) for part in value], "[]"
    else:
        return _one_line(value)
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{brackets[1]}"
