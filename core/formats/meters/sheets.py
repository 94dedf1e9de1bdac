"""Opens a file of readings as streams of delimited text, too large to hold as cells."""

import codecs
import csv
import datetime
import gzip
import io
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import IO, Any

from core.formats import bounds
from core.formats.tables.cells.safe_text import unguarded
from core.formats.tables.cells.sheet import trimmed
from core.model import InputError, RephaseError

MAX_UNPACKED_BYTES = 8 * 2**30
TOP_ROWS = 200
TOP_CHARACTERS = 2_000_000
CHUNK_CELLS, CHUNK_ROWS = 4_000_000, 150_000
_WESTERN = "rephase-western"
Progress = Callable[[float], None]


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Text that is not UTF-8 is taken as Windows-1252. A name that this spoils matches no load."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_western)


@dataclass(frozen=True, eq=False)
class TextSheet:
    place: str  # for messages
    title: str  # of a workbook's sheet
    separator: str
    top: list[list[str]]  # its first rows
    text: IO[str]
    progress: Callable[[], None]
    western: bool = False  # its start is not UTF-8

    def chunks(
        self, first_row: int, width: int, text_columns: list[int], decimal: str
    ) -> Iterator[Any]:
        """Data frames of the rows from `first_row` on, counted from 0, as is their index."""
        import pandas as pd

        self.text.seek(0)
        # A longer row than the parser expects would lose its last cells unseen.
        spare = max(map(len, self.top)) + 1
        try:
            with pd.read_csv(
                self.text,
                sep=self.separator,
                decimal="," if decimal == "comma" else ".",
                header=None,
                names=range(spare),
                skiprows=first_row,
                skip_blank_lines=False,
                skipinitialspace=True,
                dtype=dict.fromkeys(text_columns, object),
                keep_default_na=False,
                na_values={k: [""] for k in range(spare) if k not in text_columns},
                chunksize=min(max(500, CHUNK_CELLS // spare), CHUNK_ROWS),
                low_memory=False,
            ) as reader:
                for frame in reader:
                    self.progress()
                    frame.index = range(first_row, first_row + len(frame))
                    first_row += len(frame)
                    self._require_width(frame, width)
                    yield frame
        except pd.errors.ParserError as error:
            cause = str(error).strip().rpartition("C error: ")[2]
            raise InputError(
                f"{self.place}: a row has too many cells, or a quote is never closed ({cause})"
            ) from None

    def _require_width(self, frame: Any, width: int) -> None:
        beyond = frame.iloc[:, width:].select_dtypes("number").notna().any(axis=1)
        if beyond.any():
            raise InputError(
                f"{self.place}, row {beyond.idxmax() + 1}: it has more cells than there are "
                "headings. Is a decimal comma splitting its numbers?"
            )


@contextmanager
def opened(path: Path, progress: Progress) -> Iterator[list[TextSheet]]:
    try:
        with path.open("rb") as file:
            size = max(1, path.stat().st_size)
            start = file.read(8)
            file.seek(0)
            if start.startswith(b"PK\x03\x04"):
                yield _workbook(file, path.name, progress)
                return
            if start.startswith(b"\xd0\xcf\x11\xe0"):
                raise InputError(f"{path} is an old or locked workbook; save it as .xlsx or .csv")
            data: Any = gzip.GzipFile(fileobj=file) if start.startswith(b"\x1f\x8b") else file

            def moved_on() -> None:
                bounds.require_within(path, data.tell(), MAX_UNPACKED_BYTES, "bytes or more")
                progress(file.tell() / size)

            encoding, errors, western = _encoding(data)
            with io.TextIOWrapper(data, encoding, errors, newline="") as text:
                yield [replace(_sheet(path.name, "", text, moved_on), western=western)]
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except EOFError, zlib.error, gzip.BadGzipFile, UnicodeError:
        raise InputError(f"{path} is damaged or cut short") from None
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror or error
        raise InputError(f"{path} could not be read: {cause}") from error


def _encoding(data: IO[bytes]) -> tuple[str, str, bool]:
    """The codec, what it does with errors, and whether the start of the text has any."""
    start = data.read(TOP_CHARACTERS)
    data.seek(0)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32", "strict", False
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16", "strict", False
    if start.count(0) > len(start) / 4:
        little = start[1::2].count(0) > start[::2].count(0)
        return "utf-16-le" if little else "utf-16-be", "strict", False
    return "utf-8-sig", _WESTERN, "\ufffd" in start.decode(errors="replace")[:-1]


def _sheet(place: str, title: str, text: IO[str], progress: Callable[[], None]) -> TextSheet:
    start = text.read(TOP_CHARACTERS)
    if "\0" in start.rstrip("\0"):
        raise InputError(f"{place} holds binary data, so it is neither a CSV nor an xlsx workbook")
    lines = list(islice(io.StringIO(start, newline=""), TOP_ROWS + 1))
    if len(lines) > TOP_ROWS or len(start) == TOP_CHARACTERS:
        lines.pop()  # it may be cut off
    try:
        split = {
            one: list(csv.reader(lines, delimiter=one, skipinitialspace=True)) for one in ";\t|,"
        }
    except csv.Error:
        raise InputError(f"{place}: a quote is never closed, or a cell is far too long") from None
    separator = "," if title else max(split, key=lambda one: _alike_rows(split[one]))
    top = [[cell_text(cell) for cell in row] for row in split[separator]]
    return TextSheet(place, title, separator, top, text, progress)


def _alike_rows(rows: list[list[str]]) -> int:
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def cell_text(cell: str) -> str:
    text = trimmed(cell)
    return text[2:-1] if text.startswith('="') and text.endswith('"') else unguarded(text)


def _workbook(file: IO[bytes], name: str, progress: Progress) -> list[TextSheet]:
    from openpyxl import load_workbook

    sheets = []
    try:
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        bounds.require_within(name, unpacked, bounds.MAX_UNPACKED_BYTES, "bytes when unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            pages = [page for page in book.worksheets if page.sheet_state == "visible"]
            for done, page in enumerate(pages):
                text, stated_rows = io.StringIO(newline=""), page.max_row or 2**20
                page.reset_dimensions()
                for number, row in enumerate(page.iter_rows(values_only=True)):
                    csv.writer(text).writerow(map(_as_text, row))
                    if number % 100 == 0:
                        progress((done + min(1, number / stated_rows)) / len(pages))
                text.seek(0)
                place = f"{name}, sheet {page.title}"
                sheets.append(_sheet(place, page.title, text, lambda: progress(1)))
    except RephaseError, MemoryError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part makes it raise
        raise InputError(f"{name} is damaged or is not an xlsx workbook") from error
    return sheets


def _as_text(value: object) -> object:
    if isinstance(value, datetime.timedelta):  # how 24:00 is stored
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return int(value) if isinstance(value, float) and value.is_integer() else value
