"""What the survey asks of one worker."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from core.formats.cyme import CymeOptions
from core.formats.gis.options import LayerOptions
from core.formats.tables import TableOptions
from core.model import Settings

REQUEST, REPLY = "request", "reply"  # in the worker's scratch folder


@dataclass(frozen=True)
class SurveyOptions:
    """The same for every feeder."""

    settings: Settings
    tables: TableOptions = field(default_factory=TableOptions)
    cyme: CymeOptions = field(default_factory=CymeOptions)
    layers: LayerOptions = field(default_factory=LayerOptions)
    controls_act: bool | None = None  # None leaves it to each feeder

    def absolute(self) -> SurveyOptions:
        """Each worker has a working folder of its own."""
        conductors = self.tables.conductors and self.tables.conductors.absolute()
        tables = replace(self.tables, conductors=conductors)
        layers = replace(self.layers, conductors=conductors)
        return replace(self, tables=tables, layers=layers)


@dataclass(frozen=True)
class Task:
    path: Path
    name: str  # within the folder
    others: tuple[Path, ...] = ()  # the same feeder's other tables or layers
    feeder: str = ""  # of a file that holds several
