"""Keeps an export from replacing a file that was read."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from core.formats.bounds import read_bounded
from core.model import InputError
from core.project import Project

_NAME = r"""(?:["'(\[]([^"')\]\r\n]+)|([^\s"')\]!]+))"""
_MENTION = re.compile(
    rf"(?:^[ \t]*(redirect|compile|buscoords|latlongcoords)[ \t]*(?:file=)?|file *= *){_NAME}",
    re.MULTILINE | re.IGNORECASE,
)


def require_not_read(
    path: Path, project: Project | None = None, also: Iterable[Path | str | None] = ()
) -> None:
    """Refuses a path that leads, by any name or link, to a file that `project` came from."""
    if not path.exists():
        return
    for source in filter(None, (*also, *(files_read(project) if project else ()))):
        with contextlib.suppress(OSError, ValueError):  # it has gone, so it cannot be harmed
            if path.samefile(source):
                raise InputError(
                    f"{path} is the file being read, or one that belongs to it, and an export "
                    "never replaces those. Choose another name."
                )


def require_writable(path: Path, suffixes: Sequence[str]) -> None:
    """Refuses now what could only fail after the work is done."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise InputError(f"{path} could not be written: its folder does not exist")


def files_read(project: Project) -> list[Path]:
    """The model, tables or layers that the feeder was imported from, and its readings."""
    found = [Path(file.path) for file in project.meters.files] if project.meters else []
    origin = project.origin
    if origin and origin.path:
        found.append(Path(origin.path))
        if origin.format == "opendss" and not origin.files:  # project file 1 kept no list
            found += parts_of_script(Path(origin.path))
    return found + [Path(name) for name in (origin.files if origin else ())]


def parts_of_script(master: Path) -> set[Path]:
    """The files that an OpenDSS script names, and those that they name, without running it."""
    parts: set[Path] = set()
    waiting, seen = [master], {master}
    while waiting:
        script = waiting.pop()
        for verb, named in files_named_in(script, text_of(script)):
            parts.add(named)
            if verb in ("redirect", "compile") and named not in seen:
                seen.add(named)
                waiting.append(named)
    return parts


def files_named_in(script: Path, text: str) -> Iterator[tuple[str, Path]]:
    """Each file that exists, after the command that names it ("" for a `file=`)."""
    for verb, quoted, bare in _MENTION.findall(text):
        if named := _in_any_case(script.parent, (quoted or bare).strip().replace("\\", "/")):
            yield verb.lower(), named


def text_of(path: Path) -> str:
    """Good enough to look for commands and headings in, whatever the encoding."""
    try:
        data = read_bounded(path)
    except InputError:
        return ""
    return data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode(errors="replace")


def _in_any_case(folder: Path, name: str) -> Path | None:
    """Models are written on Windows, where letter case does not matter."""
    path = folder
    try:
        for part in Path(name).parts:
            if (path / part).exists():
                path = path / part
            else:
                path = next(e for e in path.iterdir() if e.name.casefold() == part.casefold())
        return path.resolve() if path.is_file() else None
    except OSError, StopIteration:
        return None
