"""Imports a model: the engine solves it in a child process, and the feeder is built from that."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from numpy.linalg import LinAlgError

from core.formats import bounds
from core.formats.assembly.collector import collector_paused
from core.formats.opendss.head_start import solved
from core.formats.opendss.reading.building import Imported, imported
from core.formats.opendss.reading.intervals import LoadIntervals
from core.formats.opendss.request import Request
from core.formats.opendss.topology.layout import layout_of
from core.model import InputError
from core.model.control import Control
from core.origin import Origin
from core.project import Project

# The last import's load shapes, by `_identity`, so that planning need not run the engine again.
_last_intervals: dict[object, LoadIntervals | None] = {}


def import_model(
    path: Path | str,
    head: str = "",
    opened: Iterable[str] = (),
    periods: int = 0,
    control: Control | None = None,
) -> Project:
    """`periods` is how many to make from the model's load shapes; 0 takes its snapshot."""
    return examine_model(path, head, opened, periods, control).project


def examine_model(
    path: Path | str,
    head: str = "",
    opened: Iterable[str] = (),
    periods: int = 0,
    control: Control | None = None,
) -> Imported:
    if not 0 <= periods <= bounds.MAX_PERIODS:
        raise InputError(f"The number of load periods must be from 0 to {bounds.MAX_PERIODS}")
    control = control or Control()
    path = Path(path).absolute()
    control.report(0, "Solving the model in OpenDSS…")
    with collector_paused():
        request = request_for(Origin(str(path), head, tuple(opened), periods), control)
        circuit = solved(request, control)
        control.report(0, "Building the feeder…")
        with _about_model(str(path)):
            found = imported(layout_of(circuit, head), path, periods, control)
    if found.project.origin and found.intervals:
        _last_intervals.clear()
        _last_intervals[_identity(found.project.origin)] = found.intervals
    return found


def load_intervals(project: Project, control: Control | None = None) -> LoadIntervals | None:
    """Every interval of the model's load shapes, for each of the project's loads as it is now.

    None unless the project's periods came from an OpenDSS model's shapes.
    """
    origin = project.origin
    if origin is None or origin.format != "opendss" or not origin.periods:
        return None
    require_model(origin)
    intervals = _last_intervals.get(_identity(origin))
    if intervals is None:
        intervals = examine_model(origin.path, origin.head, origin.opened, 1, control).intervals
        _last_intervals[_identity(origin)] = intervals
    return intervals.following(project.feeder.loads) if intervals else None


def require_model(origin: Origin) -> None:
    if not Path(origin.path).is_file():
        raise InputError(f"The model is no longer at {origin.path}")


def request_for(origin: Origin, control: Control) -> Request:
    """The peak is that of the load below the head, so with both the model is first traced."""
    request = Request(origin.path, origin.opened, shaped=origin.periods > 0)
    if not (origin.head and origin.periods):
        return request
    circuit = solved(replace(request, shaped=False), control)
    with _about_model(origin.path):
        members = set(layout_of(circuit, origin.head).extent.members)
    apart = (e.key for e in circuit.elements if e.amps is not None and e not in members)
    return replace(request, apart=frozenset(apart))


def _identity(origin: Origin) -> object:
    files = [Path(name) for name in (origin.path, *origin.files)]
    changed = tuple(file.stat().st_mtime_ns for file in files if file.is_file())
    return origin.path, origin.head, origin.opened, changed


@contextmanager
def _about_model(path: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except LinAlgError as error:
        raise InputError(f"{path}: a line or transformer has no usable impedance") from error
