"""Reads a shapefile: shapes in the .shp, attributes in the .dbf, and the .prj and .cpg."""

import codecs
import io
import struct
import warnings
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from core.formats import bounds
from core.formats.gis.layers.layer import LINE, MAX_FEATURES, OTHER, POINT, Layer, LayerBuilder
from core.formats.gis.layers.text import code_page
from core.model import InputError

PARTS = (".shp", ".dbf", ".shx", ".prj", ".cpg")
_MAGIC = b"\0\0\x27\x0a"
_HEADER_BYTES = 100
# The last digit of a shape's type; 10 is added where it has heights, and 20 for measures.
_GEOMETRIES = {0: "", 1: POINT, 3: LINE, 8: POINT}
_MULTIPATCH = 31


def read_shapefile(
    parts: Mapping[str, bytes], file: str, encoding: str, notes: list[str]
) -> list[Layer]:
    """`parts` has the bytes of each of PARTS that is there."""
    import shapefile

    table = str(PurePath(file).with_suffix(".dbf"))
    if ".dbf" not in parts:
        raise InputError(
            f"{file}: its attributes are missing. Put {PurePath(table).name} beside it"
        )
    _require_whole(parts[".shp"], file)
    count, records = _records(parts[".dbf"], table)
    if ".shx" in parts:
        _require_whole(parts[".shx"], str(PurePath(file).with_suffix(".shx")))
    declared = _declared(parts.get(".cpg", b""))
    # A field of fixed width may end in half a letter, so declared UTF-8 is not put to the test.
    if encoding or declared != "utf-8":
        declared = code_page(records, table, encoding or declared, notes)
    encoding = declared

    # Only open streams are handed over: given a name, pyshp would also fetch web addresses.
    streams = {key[1:]: io.BytesIO(parts[key]) for key in PARTS[:3] if key in parts}
    builder = LayerBuilder(PurePath(file).stem, file)
    number = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            reader = shapefile.Reader(**streams, encoding=encoding, encodingErrors="replace")
            rows = _rows(reader, parts[".dbf"], encoding)
            for number, shape in enumerate(reader.iterShapes(), 1):
                if number <= count and (values := rows[number - 1]) is not None:
                    builder.add(number, _geometry(shape), values, _parts(shape))
    except InputError:
        raise
    except Exception as error:  # pyshp lets through whatever damaged bytes cause
        raise InputError(f"{file} is damaged, at or after feature {number + 1}") from error
    if number != count:
        raise InputError(
            f"{file} has {number:,} shapes and {PurePath(table).name} has {count:,} rows, so they "
            "are not from the same export"
        )
    return builder.layers(parts.get(".prj", b"").decode("utf-8-sig", "replace").strip())


def _require_whole(data: bytes, file: str) -> None:
    if data[:4] != _MAGIC[: len(data)]:
        raise InputError(f"{file} is not part of a shapefile")
    stated = 2 * int.from_bytes(data[24:28], "big") if len(data) >= _HEADER_BYTES else _HEADER_BYTES
    if len(data) < stated:
        raise InputError(f"{file} is cut short: it has {len(data):,} of its {stated:,} bytes")


def _records(data: bytes, file: str) -> tuple[int, bytes]:
    """How many rows the table has, and their bytes."""
    if len(data) < 32:
        raise InputError(f"{file} is cut short")
    count, start, width = struct.unpack_from("<IHH", data, 4)
    bounds.require_within(file, count, MAX_FEATURES, "features")
    stated = start + count * width
    if len(data) < stated:
        raise InputError(f"{file} is cut short: it has {len(data):,} of its {stated:,} bytes")
    return count, data[start:stated]


def _rows(reader: Any, data: bytes, encoding: str) -> list[dict[str, Any] | None]:
    """Every cell as the text that is stored, and None for a row that is marked as deleted.

    pyshp would turn a number that it cannot read, such as 37,5, into a blank without a word.
    """
    count, start, width = struct.unpack_from("<IHH", data, 4)
    cells: dict[str, slice] = {}
    at = 1
    for name, _, size, _ in reader.fields[1:]:
        while name in cells:  # long names that are cut to ten letters can become the same
            name += "_"
        cells[name] = slice(at, at + size)
        at += size
    if at > width:
        raise ValueError("the fields are wider than a row")
    rows: list[dict[str, Any] | None] = []
    for k in range(count):
        row = data[start + k * width : start + (k + 1) * width]
        if row.startswith(b"*"):
            rows.append(None)
            continue
        texts = {name: row[cell].strip(b" \0") for name, cell in cells.items()}
        rows.append({name: text.decode(encoding, "replace") for name, text in texts.items()})
    numeric = [
        name for name, field in zip(cells, reader.fields[1:], strict=True) if field[1] in "NF"
    ]
    for values in filter(None, rows):
        for name in numeric:
            values[name] = _number(values[name])
    return rows


def _number(text: str) -> float | str | None:
    if not text.strip("*"):  # how a blank number is stored
        return None
    try:
        return float(text) if "." in text or "e" in text.lower() else int(text)
    except ValueError:
        return text


def _declared(cpg: bytes) -> str:
    """The code page in a .cpg, which may be written as UTF-8, 1252, ANSI 1252 or 88591."""
    text = cpg.decode("utf-8-sig", "replace").strip()
    number = text.upper().removeprefix("ANSI").removeprefix("OEM").strip()
    for name in (f"iso8859-{number[4:]}" if number.startswith("8859") else f"cp{number}", text):
        try:
            return codecs.lookup(name).name
        except LookupError, ValueError:
            continue
    return ""


def _geometry(shape: Any) -> str:
    return OTHER if shape.shapeType == _MULTIPATCH else _GEOMETRIES.get(shape.shapeType % 10, OTHER)


def _parts(shape: Any) -> list[Any]:
    geometry = _geometry(shape)
    if geometry == LINE:
        starts = [*shape.parts, len(shape.points)]
        return [shape.points[starts[k] : starts[k + 1]] for k in range(len(starts) - 1)]
    return [shape.points] if geometry == POINT else []
