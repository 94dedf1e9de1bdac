"""The utility's name, logo, checklist and paper, kept for the window and the command line alike."""

import base64
import binascii
import contextlib
import json
import locale
import os
import re
import sys
from importlib import resources
from pathlib import Path

from core.formats.atomic import write_atomically
from core.formats.bounds import read_bounded
from core.formats.records import ShapeError, reader_for, to_plain
from core.model import InputError
from core.orders.order import MAP_LINKS, PAPERS, Letterhead

FILE_NAME = "letterhead.json"
_LETTER_COUNTRIES = re.compile(
    r"_(US|CA|MX|PH|CL|CO|CR|DO|GT|PA|PR|SV|VE|United States|Canada|Mexico|Philippines)\b"
)


def usual_path() -> Path:
    """Beside the window's own settings, found without loading Qt."""
    windows = sys.platform == "win32"
    folder = os.environ.get("APPDATA" if windows else "XDG_CONFIG_HOME")
    home = Path(folder) if folder else Path.home() / ("AppData/Roaming" if windows else ".config")
    return home / "Rephase" / FILE_NAME


def standard_letterhead() -> Letterhead:
    text = resources.files("resources").joinpath("checklist.txt").read_text(encoding="utf-8")
    return Letterhead(checklist=checklist_from(text), paper=_local_paper())


def checklist_from(text: str) -> tuple[str, ...]:
    return tuple(line.strip() for line in text.splitlines() if line.strip())


def read_letterhead(path: Path) -> Letterhead:
    """The standard one until the utility saves its own. A damaged file is not passed over."""
    if not path.exists():
        return standard_letterhead()
    advice = "Delete it, or save the letterhead again from the work order window."
    try:
        letterhead: Letterhead = reader_for(Letterhead)(json.loads(read_bounded(path)))
    except ShapeError as error:
        place = error.place[1:] or "the letterhead"
        raise InputError(f"{path}: {place} {error.cause}. {advice}") from None
    except ValueError, RecursionError:
        raise InputError(f"{path} is not valid JSON. {advice}") from None
    if letterhead.paper not in PAPERS:
        raise InputError(f"{path}: paper should be {' or '.join(PAPERS)}. {advice}")
    if letterhead.map_link not in MAP_LINKS:
        raise InputError(f"{path}: map_link should be one of {', '.join(MAP_LINKS)}. {advice}")
    return letterhead


def write_letterhead(letterhead: Letterhead, path: Path) -> None:
    with contextlib.suppress(OSError):  # the write then says what is wrong
        path.parent.mkdir(parents=True, exist_ok=True)
    text = json.dumps(to_plain(letterhead), ensure_ascii=False, indent=2) + "\n"
    write_atomically(path, text.encode(errors="replace"))


def logo_bytes(letterhead: Letterhead) -> bytes:
    """The PNG, or nothing where there is none."""
    try:
        data = base64.b64decode(letterhead.logo_png)
    except binascii.Error, ValueError:
        return b""
    return data if data.startswith(b"\x89PNG") and len(data) > 24 else b""


def _local_paper() -> str:
    try:
        name = locale.getlocale()[0] or ""
    except ValueError:
        name = ""
    return "A4" if "_" in name and not _LETTER_COUNTRIES.search(name) else "Letter"
