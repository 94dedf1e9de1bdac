"""Reads GeoJSON, and the similar JSON that ArcGIS servers give."""

import json
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from core.formats import bounds
from core.formats.assembly.encoding import marked_encoding
from core.formats.gis.layers.layer import LINE, MAX_FEATURES, OTHER, POINT, Layer, LayerBuilder
from core.formats.gis.layers.text import decoded
from core.model import InputError


def read_geojson(data: bytes, file: str, encoding: str, notes: list[str]) -> list[Layer]:
    bounds.require_within(file, data.count(b'"geometry"'), MAX_FEATURES, "features")
    top = _parsed(_text(data, file, encoding, notes), file)
    if isinstance(top, dict) and top.get("type") == "Feature":
        top = {"features": [top], "crs": top.get("crs")}
    if not isinstance(top, dict) or not isinstance(top.get("features"), list):
        raise InputError(f'{file} is not a GeoJSON layer: it has no list of "features"')
    own = top.get("properties")
    if top.get("exceededTransferLimit") or (
        isinstance(own, dict) and own.get("exceededTransferLimit")
    ):
        raise InputError(
            f"{file} holds only the first {len(top['features']):,} features of its layer: the "
            "server cut it off (exceededTransferLimit). Export the whole layer"
        )
    bounds.require_within(file, len(top["features"]), MAX_FEATURES, "features")

    builder = LayerBuilder(PurePath(file).stem, file)
    for number, feature in enumerate(top["features"], 1):
        try:
            values = feature.get("properties") or feature.get("attributes") or {}
            if not isinstance(values, dict) or "geometry" not in feature:
                raise TypeError
            if "id" in feature and "id" not in values:
                values["id"] = feature["id"]
            builder.add(number, *_sorted(feature["geometry"], values))
        except TypeError, LookupError, AttributeError:
            cause = "it is not a GeoJSON feature, with properties and a geometry"
            raise InputError(f"{file}, feature {number}: {cause}") from None
    return builder.layers(_crs(top))


def _text(data: bytes, file: str, encoding: str, notes: list[str]) -> str:
    marked = marked_encoding(data)
    if not marked:
        return decoded(data, file, encoding, notes)
    try:
        return data.decode(marked)
    except UnicodeDecodeError:
        raise InputError(f"{file}: the text is damaged or cut short") from None


def _parsed(text: str, file: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            for key, value in pairs:
                if found[key] != value:
                    raise InputError(f'{file}: "{key}" is given twice, with different values')
        return found

    text = text.rstrip("\x1a\x00 \t\r\n")
    if not text:
        raise InputError(f"{file} is empty")
    if text.lstrip().startswith("{") and not text.endswith("}"):
        raise InputError(f"{file} is cut short, or has other text after its last closing brace")
    try:
        return json.loads(text, object_pairs_hook=unique, strict=False)
    except json.JSONDecodeError as error:
        if error.pos >= len(text) or error.msg.startswith("Unterminated"):
            raise InputError(f"{file} is cut short: it ends before its features do") from None
        place = f"{file}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not valid GeoJSON ({error.msg.lower()})") from None
    except RecursionError, ValueError:
        cause = "it is nested too deeply, or holds a number with thousands of digits"
        raise InputError(f"{file} is not a GeoJSON layer: {cause}") from None


def _sorted(geometry: Any, values: dict[str, Any]) -> tuple[str, dict[str, Any], list[Any]]:
    """The kind of a geometry, and its parts. A collection counts as its lines, if it has any."""
    found = list(_simple(geometry, 0))
    for kind in (LINE, POINT):
        if parts := [part for its_kind, part in found if its_kind == kind]:
            return kind, values, parts
    return OTHER if found else "", values, []


def _simple(geometry: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if not geometry:
        return
    kind = str(geometry.get("type", "")).strip().casefold()
    if kind == "linestring":
        yield LINE, _listed(geometry["coordinates"])
    elif kind == "point":
        yield POINT, [geometry["coordinates"]] if geometry["coordinates"] else []
    elif kind == "multilinestring" or "paths" in geometry:
        paths = geometry["coordinates" if kind else "paths"]
        yield from ((LINE, _listed(path)) for path in paths)
    elif kind == "multipoint":
        yield POINT, _listed(geometry["coordinates"])
    elif "x" in geometry:
        yield POINT, [(geometry["x"], geometry["y"])]
    elif kind == "geometrycollection" and depth < bounds.MAX_NESTING:
        for member in geometry["geometries"]:
            yield from _simple(member, depth + 1)
    elif kind in ("polygon", "multipolygon") or "rings" in geometry:
        yield OTHER, []
    else:
        raise TypeError


def _listed(positions: Any) -> list[Any]:
    if not isinstance(positions, list):
        raise TypeError
    return positions


def _crs(top: dict[str, Any]) -> str:
    given = top.get("crs") or top.get("spatialReference") or ""
    if not isinstance(given, dict):
        return str(given)
    inner = given.get("properties")
    given = inner if isinstance(inner, dict) else given
    if code := given.get("latestWkid") or given.get("wkid") or given.get("code"):
        return f"EPSG:{code}"
    return str(given.get("name") or given.get("wkt") or given.get("href") or "")
