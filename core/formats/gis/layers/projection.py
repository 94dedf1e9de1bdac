"""Coordinate systems: one for all the layers, and distances on the ground."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from core.formats.gis.layers.layer import Layer, Points
from core.formats.gis.options import DEGREES, MAP_UNITS_M
from core.model import InputError

if TYPE_CHECKING:
    from pyproj import CRS

WGS_84 = "EPSG:4326"
_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
# Survey grids keep within 0.1 % of true scale. Web maps are off by 30 % and more.
TRUE_SCALE_WITHIN = 0.005
# About 5 km. Spans that long in degrees are really short ones in metres or feet.
LONGEST_USUAL_SPAN_DEG = 0.05
_CODE = re.compile(r"\b(EPSG|ESRI)(?::[0-9.]*:|:|/0/)([0-9]{3,6})\b", re.IGNORECASE)


@dataclass(frozen=True)
class MapSystem:
    """Of the feeder's X and Y."""

    geographic: bool = False
    unit_m: float | None = None  # None in degrees, or where the layers do not say
    name: str = ""
    crs: str = ""  # a code or well-known text, to convert to

    def in_metres(self, points: Points, middle: Points) -> Points:
        """On a flat map that is true at `middle`: near enough to tell what touches what."""
        if self.geographic:
            return _wrapped(points - middle) * _metres_per_degree(middle[None, 1])
        return (points - middle) * (self.unit_m or 1.0)

    def in_words(self, place: tuple[float, float]) -> str:
        decimals = 6 if self.geographic else 1
        return f"{place[0]:.{decimals}f},{place[1]:.{decimals}f}"

    def steps_m(self, points: Points) -> Points:
        """The distance on the ground from each point to the next."""
        steps = np.diff(points, axis=0)
        if self.geographic:
            steps = _wrapped(steps) * _metres_per_degree((points[1:, 1] + points[:-1, 1]) / 2)
        return np.hypot(steps[:, 0], steps[:, 1]) * (self.unit_m or 1.0)


def system_of(layers: Sequence[Layer], map_unit: str) -> MapSystem:
    """The system of the first line layer that states one. `layers` are the line layers."""
    layer = next((layer for layer in layers if layer.crs), layers[0])
    crs = own_crs(layer, map_unit)
    if crs == WGS_84:
        return MapSystem(geographic=True, crs=WGS_84)
    if not crs:
        return MapSystem(unit_m=MAP_UNITS_M.get(map_unit))
    parsed = _parsed(crs, layer.file)
    if parsed.is_geographic or not _is_true_to_scale(parsed, layer):
        return MapSystem(geographic=True, crs=WGS_84)
    code = parsed.to_authority()
    name = f"{parsed.name} ({':'.join(code)})" if code else parsed.name
    return MapSystem(False, parsed.axis_info[0].unit_conversion_factor, name, crs)


def own_crs(layer: Layer, map_unit: str) -> str:
    """Blank where the coordinates are on some grid that the file does not name."""
    if re.search(r"CRS:?84$", layer.crs, re.IGNORECASE):
        crs = WGS_84
    elif layer.crs:
        crs = layer.crs if "[" in layer.crs else code_in(layer.crs) or layer.crs
    elif map_unit:
        crs = WGS_84 if map_unit == DEGREES else ""
    else:
        return WGS_84 if _looks_like_degrees(layer) else ""
    if crs == WGS_84 or (crs and _parsed(crs, layer.file).is_geographic):
        widest = abs(layer.points).max(axis=0, initial=0)
        if widest[0] > 360 or widest[1] > 90:
            if map_unit in MAP_UNITS_M:  # some programs label every GeoJSON file as degrees
                return ""
            swapped = widest[0] <= 90 and widest[1] <= 180
            cause = "has latitude before longitude" if swapped else "is not (--map-unit)"
            raise InputError(f"{layer.file} is said to be in degrees, but {cause}")
    return crs


def code_in(name: str) -> str:
    found = _CODE.search(name)
    return f"{found[1].upper()}:{found[2]}" if found else ""


def converted(points: Points, from_crs: str, to_crs: str, file: str) -> Points:
    """Points in no known system are taken to be in the other already."""
    if not from_crs or not to_crs or from_crs == to_crs or not len(points):
        return points
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        ends = _parsed(from_crs, file), _parsed(to_crs, file)
        moved = Transformer.from_crs(*ends, always_xy=True).transform(*points.T.tolist())
    except ProjError:
        moved = [np.inf], [np.inf]
    if not np.isfinite(moved).all():
        raise InputError(f"{file}: its coordinates do not fit the coordinate system that it names")
    return np.column_stack(moved)


@lru_cache(maxsize=32)
def _parsed(crs: str, file: str) -> CRS:
    import pyproj.network  # slow to load, and not needed for degrees
    from pyproj.exceptions import CRSError

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        # Only codes and well-known text: PROJ's other forms can name files to open.
        if "[" in crs:
            return pyproj.CRS.from_wkt(crs).to_2d()
        authority, _, code = code_in(crs).partition(":")
        # ArcGIS numbers its own systems from 100000, and calls them all by one word.
        return pyproj.CRS.from_authority("ESRI" if len(code) == 6 else authority, code).to_2d()
    except CRSError, UnicodeError:
        raise InputError(
            f'{file}: its coordinate system "{crs[:60]}" is not known, or is cut short. Export '
            "the layer again, in WGS 84 or a system with an EPSG code"
        ) from None


def _is_true_to_scale(crs: CRS, layer: Layer) -> bool:
    if not crs.is_projected:  # a local grid
        return True
    middle = np.median(layer.points, axis=0)
    corner = middle + 100 * np.array([[1.0, 0.0], [0.0, 0.0], [0.0, 1.0]])
    degrees = converted(corner, crs.to_wkt(), WGS_84, layer.file)
    scale = MapSystem(geographic=True).steps_m(degrees) / 100
    return bool(abs(scale / crs.axis_info[0].unit_conversion_factor - 1).max() < TRUE_SCALE_WITHIN)


def _looks_like_degrees(layer: Layer) -> bool:
    x, y = abs(layer.points).max(axis=0, initial=0)
    starts = [row for feature in layer.features for part in feature.parts for row in part[:-1]]
    spans = np.hypot(*(layer.points[1:] - layer.points[:-1])[starts].T)
    if x > 180 or y > 180 or (spans.any() and np.median(spans[spans > 0]) > LONGEST_USUAL_SPAN_DEG):
        return False
    if y > 90 and starts:
        raise InputError(f"{layer.file} has latitude before longitude; X must be the longitude")
    return bool(y <= 90)


def _wrapped(degrees: Points) -> Points:
    """Differences of longitude, the short way round."""
    return degrees - np.round(degrees / 360) * 360


def _metres_per_degree(latitudes: Points) -> Points:
    """Eastwards and northwards, from the two radii of curvature of the WGS 84 ellipsoid."""
    angle = np.radians(latitudes)
    w_squared = 1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2
    east = _EQUATOR_M * np.cos(angle) / np.sqrt(w_squared)
    north = _EQUATOR_M * (1 - _ECCENTRICITY_SQUARED) / w_squared**1.5
    return np.column_stack([np.radians(east), np.radians(north)])
