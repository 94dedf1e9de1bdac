"""The encoding of a layer's text."""

from core.formats.tables import UnsettledError
from core.formats.tables.cells.csv_file import CODE_PAGES


def code_page(data: bytes, file: str, given: str, notes: list[str]) -> str:
    """UTF-8 where the bytes are that, which no other text is by chance."""
    for name in ("utf-8", given or "cp1252"):
        try:
            data.decode(name)
        except LookupError, ValueError:
            continue
        if name != "utf-8" and not given:
            notes.append(
                f"{file} is not UTF-8, and was read as Western European text. If names look "
                "wrong, give its code page (--encoding)"
            )
        return name
    cause = f'{file} is neither UTF-8 nor "{given or "cp1252"}" text'
    raise UnsettledError(cause, "encoding", CODE_PAGES, "--encoding NAME")


def decoded(data: bytes, file: str, given: str, notes: list[str]) -> str:
    return data.decode(code_page(data, file, given, notes))
