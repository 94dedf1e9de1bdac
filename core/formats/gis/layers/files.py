"""Which files hold layers, and the bytes of each."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from core.formats import bounds
from core.formats.gis.layers.geojson import read_geojson
from core.formats.gis.layers.layer import Layer
from core.formats.gis.layers.shapefiles import PARTS, read_shapefile
from core.model import InputError

SUFFIXES = (".geojson", ".shp")
SNIFFED_BYTES = 1 << 16
MAX_LAYERS = 200


def is_layer(path: Path) -> bool:
    """By its name, or for a .json or a .zip by what it holds."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".json":
            with path.open("rb") as file:
                start = file.read(SNIFFED_BYTES).replace(b"\0", b"")
            return b'"FeatureCollection"' in start or b'"esriGeometry' in start
        if suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                return bool(_layer_names(archive))
    except OSError, zipfile.BadZipFile, NotImplementedError, ValueError:
        return suffix == ".zip"  # reading it will say what is wrong
    return suffix in SUFFIXES


def files_of(path: Path) -> list[Path]:
    """The file, and for a shapefile those that go with it, whatever the case of their names."""
    if path.suffix.lower() != ".shp":
        return [path]
    spellings = (
        [path.with_suffix(spelt) for spelt in (suffix, suffix.upper())] for suffix in PARTS[1:]
    )
    found = (next((each for each in paths if each.is_file()), None) for paths in spellings)
    return [path, *filter(None, found)]


def read_file(path: Path, encoding: str, notes: list[str]) -> list[Layer]:
    suffix = path.suffix.lower()
    if suffix == ".shp":
        parts = {each.suffix.lower(): bounds.read_bounded(each) for each in files_of(path)}
        return read_shapefile(parts, str(path), encoding, notes)
    if suffix in (".geojson", ".json"):
        return read_geojson(bounds.read_bounded(path), str(path), encoding, notes)
    if suffix == ".zip":
        try:
            return _read_archive(bounds.read_bounded(path), str(path), encoding, notes)
        except zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError:
            raise InputError(f"{path} is damaged, cut short or locked with a password") from None
    hint = f": choose {path.stem}.shp" if suffix in PARTS else ""
    raise InputError(f"{path} is not a .geojson, .shp or .zip layer{hint}")


def _layer_names(archive: zipfile.ZipFile) -> list[str]:
    names = (name for name in archive.namelist() if name.lower().endswith(SUFFIXES))
    return sorted(name for name in names if not PurePosixPath(name).name.startswith("."))


def _read_archive(data: bytes, file: str, encoding: str, notes: list[str]) -> list[Layer]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = [entry.file_size for entry in archive.infolist()]
        if sum(sizes) > bounds.MAX_UNPACKED_BYTES or max(sizes, default=0) > bounds.MAX_FILE_BYTES:
            raise InputError(
                f"{file} unpacks to more than the limit of {bounds.MAX_FILE_BYTES >> 20} MB for "
                f"one file, or {bounds.MAX_UNPACKED_BYTES >> 20} MB in all"
            )
        names = _layer_names(archive)
        bounds.require_within(file, len(names), MAX_LAYERS, "layers")
        spelt = {name.lower(): name for name in archive.namelist()}
        layers = []
        for name in names:
            shown = f"{file}/{name}"
            if name.lower().endswith(".geojson"):
                layers += read_geojson(archive.read(name), shown, encoding, notes)
            else:
                wanted = {suffix: name[:-4].lower() + suffix for suffix in PARTS}
                parts = {s: archive.read(spelt[n]) for s, n in wanted.items() if n in spelt}
                layers += read_shapefile(parts, shown, encoding, notes)
        return layers
