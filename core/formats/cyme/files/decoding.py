"""The text of a CYME file, which is in Windows' code page unless it says otherwise."""

import re

from core.formats.assembly.encoding import marked_encoding
from core.model import InputError

GUESSED = (
    "Not Unicode, so read as Western European text. If names look wrong, give the code page "
    "(--encoding) or save the file as UTF-8"
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([-\w]+)""")


def text_of(data: bytes, name: str, encoding: str = "") -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    marked = marked_encoding(data)
    try:
        return data.decode(marked or "utf-8"), False
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"{name}: the text is damaged or cut short") from None
    declared = _DECLARED.match(data)
    if not encoding and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    try:
        return data.decode(encoding or "cp1252"), not encoding
    except LookupError, UnicodeError:
        cause = (
            f'it cannot be read as "{encoding or "cp1252"}" text. Give its code page (--encoding)'
        )
        raise InputError(f"{name}: {cause}") from None
