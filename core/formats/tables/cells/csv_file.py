"""Reads delimited text, whatever its encoding and separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

from core.formats import bounds
from core.formats.assembly.encoding import marked_encoding
from core.formats.tables.cells.limits import require_few_buses
from core.formats.tables.cells.safe_text import unguarded
from core.formats.tables.cells.sheet import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Cell, Sheet, trimmed
from core.formats.tables.vocabulary.headings import heading_of
from core.formats.tables.vocabulary.options import TableOptions, UnsettledError
from core.formats.tables.vocabulary.slots import TITLES
from core.model import InputError

CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp850")
# Signs that other alphabets were read as Windows-1252: long runs of accents, or rare characters.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[^\x00-\x7f\xa0À-ÏÑ-ÖØ-Üß-ïñ-öø-üœ°²µ×·ºª€–—‘’“”…«»]|[a-z][‘“…]+[a-z]"
)
_BLOCKS = {f"[{title}]".casefold(): title for title in TITLES.values()}


def read_csv(data: bytes, name: str, options: TableOptions, notes: list[str]) -> list[Sheet]:
    """One sheet, or one for each block that starts with a line such as [Loads]."""
    text, is_guessed = _decoded(data, name, options.encoding)
    is_unknown = is_guessed and bool(_NOT_WESTERN.search(text))
    is_western = is_guessed and not is_unknown
    if is_western:
        notes.append(
            f"{name} is not UTF-8, and was read as Western European text (--encoding cp1252)"
        )
    text = text.rstrip("\x1a\x00")
    if binary := re.search(r"[\x00-\x08]", text):
        place = f"{name}, row {text.count(chr(10), 0, binary.start()) + 1}"
        raise InputError(f"{place}: binary data, so this is neither a CSV nor an xlsx workbook")
    lines = max(text.count("\n"), text.count("\r"))
    bounds.require_within(name, lines, MAX_ROWS, "rows")
    hint = re.match(r'"?sep=([,;\t|])"?[,;\t|]*[\r\n]', text, re.IGNORECASE)
    separator = hint[1] if hint else max(";\t,|", key=lambda one: _fit(text[:100_000], one))
    bounds.require_within(name, text.count(separator), MAX_CELLS, "cells")

    strict = _is_strict(text, separator)
    if lines >= bounds.MAX_BUSES:
        require_few_buses(_records(text, separator, name, strict), name)

    is_plain = text.isascii() and "'" not in text and '="' not in text
    tidied: Callable[[str], str] = str.strip if is_plain else _cell  # the same, and far quicker
    sheets = [Sheet(name, "", [], [], False, separator, is_unknown, {}, is_western)]
    for number, fields in enumerate(_records(text, separator, name, strict), 1):
        row: list[Cell] = list(map(tidied, fields))
        while row and row[-1] == "":
            row.pop()
        bounds.require_within(name, len(row), MAX_COLUMNS, "columns")
        if len(row) == 1 and (title := _BLOCKS.get(str(row[0]).casefold())):
            sheets.append(Sheet(name, title, [], [], False, separator, is_unknown, {}, is_western))
        elif row and not (hint and number == 1):
            sheets[-1].rows.append(row)
            sheets[-1].numbers.append(number)
            sheets[-1].widths[number] = len(fields)
    return [sheet for sheet in sheets if sheet.rows]


def _decoded(data: bytes, name: str, encoding: str) -> tuple[str, bool]:
    """The text, and whether its code page is a guess."""
    marked = marked_encoding(data)
    try:
        return data.decode(marked or "utf-8"), False
    except UnicodeDecodeError as error:
        if marked:
            row = data[: error.start].decode(marked, "replace").count("\n") + 1
            raise InputError(f"{name}, row {row}: the text is damaged or cut short") from None
    if encoding:
        try:
            return data.decode(encoding), False
        except LookupError, UnicodeError:
            cause = f'{name} cannot be read as "{encoding}" text'
            raise UnsettledError(cause, "encoding", CODE_PAGES, "--encoding NAME") from None
    return data.decode("cp1252", "replace"), True


def _fit(text: str, separator: str) -> tuple[int, int]:
    """How well a separator splits the first lines: known headings, then rows of equal width."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text, newline=""), delimiter=separator), 40))
    except csv.Error:
        return 0, 0
    rows = [row[:MAX_COLUMNS] for row in rows if len(row) > 1]
    known = max((sum(heading_of(cell) is not None for cell in row) for row in rows), default=0)
    return (known if known > 1 else 0), max(Counter(map(len, rows)).values(), default=0)


def _is_strict(text: str, separator: str) -> bool:
    """Not where there is only a space after a closing quote, say."""
    try:
        for _ in _reader(text, separator, strict=True) if '"' in text else ():
            pass
    except csv.Error as error:
        return "expected after" not in str(error)
    return True


def _records(text: str, separator: str, name: str, strict: bool) -> Iterator[list[str]]:
    count = 0
    try:
        for record in _reader(text, separator, strict):
            count += 1
            yield record
    except csv.Error:
        place = f"{name}, row {count + 1}"
        raise InputError(f"{place}: a quote is never closed, or a cell is far too long") from None


def _reader(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _cell(field: str) -> str:
    text = trimmed(field)
    if text.startswith('="') and text.endswith('"'):  # how ="007" keeps its zeros in Excel
        return text[2:-1]
    return unguarded(text)
