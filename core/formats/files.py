"""Reads or writes a feeder in whichever format its name says."""

from collections.abc import Callable, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from core.editing.spelling import in_lower_case
from core.formats import project_file
from core.model import InputError, natural_key
from core.model.control import Control
from core.project import Project

if TYPE_CHECKING:
    from core.formats.cyme import CymeOptions
    from core.formats.gis.options import LayerOptions
    from core.formats.tables import TableOptions

PROJECT_SUFFIXES = (project_file.SUFFIX, ".json")
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
CYME_SUFFIX = ".sxst"
LAYER_SUFFIXES = (".geojson", ".shp", ".zip")
SUFFIXES = (*PROJECT_SUFFIXES, *TABLE_SUFFIXES, ".dss", CYME_SUFFIX, ".txt", *LAYER_SUFFIXES)
WRITTEN_SUFFIXES = (*PROJECT_SUFFIXES, ".xlsx", ".csv", ".dss", ".geojson")
SNIFFED_BYTES = 1 << 16

_FROM_CYME = "In CYME, save a self-contained study (.sxst), or export the network as text"
_ADVICE = {
    ".ods": ".ods workbooks cannot be read; save it as .xlsx or .csv",
    ".xst": f"such a study leaves its network in CYME's database. {_FROM_CYME}",
    ".mdb": f"a database cannot be read. {_FROM_CYME}",
}


def example_names() -> list[str]:
    files = (entry.name for entry in resources.files("feeders").iterdir())
    suffix = project_file.SUFFIX
    return sorted((n.removesuffix(suffix) for n in files if n.endswith(suffix)), key=natural_key)


def format_of(name_or_path: str | Path) -> str:
    """One of "example", "project", "table", "opendss", "cyme" and "gis"."""
    path = Path(name_or_path)
    suffix = path.suffix.lower()
    if str(name_or_path).lower() in example_names() and not path.is_file():
        return "example"
    if suffix in (*LAYER_SUFFIXES, ".json") and _reads_as_layer(path):
        return "gis"
    if suffix in PROJECT_SUFFIXES:
        return "project"
    if suffix in TABLE_SUFFIXES:
        return "table"
    if suffix == ".dss":
        return "opendss"
    if suffix == CYME_SUFFIX or _reads_as_cyme(path):
        return "cyme"
    if suffix == ".txt":
        return "opendss" if _reads_as_opendss(path) else "table"
    if suffix in _ADVICE:
        raise InputError(f"{path}: {_ADVICE[suffix]}")
    if not path.exists():
        examples = ", ".join(example_names())
        raise InputError(f"{path}: there is no such file or example (the examples: {examples})")
    kind = "a folder, not" if path.is_dir() else "not"
    usual = f"{project_file.SUFFIX}, .csv, .xlsx, .dss, .sxst, .geojson or .shp"
    raise InputError(f"{path} is {kind} a {usual} file")


def read(
    name_or_path: str | Path,
    *,
    head: str = "",
    opened: Sequence[str] = (),
    periods: int = 0,
    tables: TableOptions | None = None,
    cyme: CymeOptions | None = None,
    layers: LayerOptions | None = None,
    control: Control | None = None,
    warn: Callable[[str], None] | None = None,
) -> Project:
    """Opens a file or an example. `warn` hears of assumptions and of disagreements."""
    kind, path = format_of(name_or_path), Path(name_or_path)
    if kind == "example":
        file = resources.files("feeders") / (path.name.lower() + project_file.SUFFIX)
        return project_file.parse_project(file.read_bytes(), path.name)
    if kind == "project":
        return in_lower_case(project_file.read_project(path))
    if kind == "table":
        from core.formats.tables import read_tables

        return in_lower_case(read_tables(path, tables, warn, control))
    if kind == "cyme":
        from core.formats.cyme import read_cyme

        return read_cyme(path, cyme, warn, control)
    if kind == "gis":
        from core.formats.gis.reader import read_layers

        return read_layers(path, layers, warn, control)

    from core.formats.opendss import import_model

    project = import_model(path, head, tuple(opened), periods, control)
    if warn and project.origin:
        for warning in project.origin.warnings:
            warn(warning)
    return project


def write(project: Project, path: str | Path, warn: Callable[[str], None] | None = None) -> None:
    """Writes a project file, a workbook, a CSV, a layer or a whole OpenDSS model, by extension."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in PROJECT_SUFFIXES:
        project_file.write_project(project, path)
    elif suffix == ".xlsx":
        from core.formats.tables import write_workbook

        write_workbook(project, path)
    elif suffix == ".csv":
        from core.formats.tables import write_csv

        write_csv(project.feeder, path, warn, project.meters)
    elif suffix == ".dss":
        from core.formats.opendss import write_model

        write_model(project.feeder, path, warn)
    elif suffix == ".geojson":
        from core.formats.gis.writing import write_feeder

        write_feeder(project, path, warn)
    else:
        raise InputError(f"{path}: the name must end in one of {', '.join(WRITTEN_SUFFIXES)}")


def _reads_as_layer(path: Path) -> bool:
    from core.formats.gis.layers.files import is_layer

    return is_layer(path)


def _reads_as_cyme(path: Path) -> bool:
    """The files of a text export may have any names."""
    from core.formats.cyme import is_text_export

    return is_text_export(path)


def _reads_as_opendss(path: Path) -> bool:
    """A .txt is an OpenDSS master or a spreadsheet saved as text; their first words tell."""
    try:
        with path.open("rb") as file:
            start = file.read(SNIFFED_BYTES).replace(b"\0", b"").lower()
    except OSError:
        return False
    commands = (b"clear", b"new ", b"new\t", b"redirect", b"compile")
    return any(
        line.lstrip(b"\xef\xbb\xbf\xff\xfe \t").startswith(commands) for line in start.splitlines()
    )
