"""What a study or a text export holds, in one shape.

The two name many values differently, so a value is asked for by all its names, the study's first.
Kinds of device and equipment have the study's names.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from core.model import InputError
from core.model.validation import LARGEST_VALUE
from core.text import inline

Point = tuple[float, float]


@dataclass(frozen=True)
class SourceFile:
    name: str
    is_text: bool = False
    imperial: bool = False


@dataclass(slots=True, eq=False)
class Record:
    """An element of a study, or a row of a text export."""

    kind: str
    name: str
    values: dict[str, str]  # none blank; names in lower case, a nested one as "parent/name"
    file: SourceFile
    line: int = 0  # in a text export
    parts: tuple[Record, ...] = ()  # a load's or a generator's values

    def text(self, *names: str) -> str:
        for name in names:
            if value := self.values.get(name.lower()):
                return value
        return ""

    def word(self, *names: str) -> str:
        return self.text(*names).lower()

    def required(self, *names: str) -> str:
        if value := self.text(*names):
            return value
        raise self.missing(*names)

    def optional(self, *names: str) -> float | None:
        for name in names:
            if text := self.values.get(name.lower()):
                return self._parsed(name, text)
        return None

    def number(self, *names: str, default: float | None = None) -> float:
        value = self.optional(*names)
        if value is not None:
            return value
        if default is None:
            raise self.missing(*names)
        return default

    def positive(self, *names: str) -> float:
        if (value := self.number(*names)) <= 0:
            raise self.error(f"{self._own(names)} must be above 0")
        return value

    def is_set(self, *names: str) -> bool:
        return self.word(*names) in ("1", "true")

    def missing(self, *names: str) -> InputError:
        return self.error(f"{self._own(names)} is missing")

    def unknown(self, *names: str) -> InputError:
        return self.error(f'{self._own(names)} "{inline(self.text(*names))}" is not understood')

    def error(self, cause: str) -> InputError:
        place = f"{self.file.name}, line {self.line}" if self.line else self.file.name
        return InputError(f"{place}: {self.kind.removesuffix('DB')} {inline(self.name)}: {cause}")

    def _own(self, names: tuple[str, ...]) -> str:
        """The name that this file uses."""
        usual = names[-1] if self.file.is_text else names[0]
        return next((name for name in names if name.lower() in self.values), usual)

    def _parsed(self, name: str, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) < LARGEST_VALUE or "_" in text:
            raise self.error(f'{name} "{inline(text[:40])}" is not a number')
        return value


@dataclass(slots=True, eq=False)
class CymeSection:
    record: Record
    network: str
    from_node: str
    to_node: str
    devices: list[Record] = field(default_factory=list)
    bends: tuple[Point, ...] = ()

    @classmethod
    def of(cls, record: Record, network: str) -> CymeSection:
        return cls(record, network, record.required("FromNodeID"), record.required("ToNodeID"))

    @property
    def name(self) -> str:
        return self.record.name


@dataclass(eq=False)
class CymeModel:
    paths: tuple[Path, ...]  # the study, or the network file and then its companions
    version: str = ""
    sections: dict[str, CymeSection] = field(default_factory=dict)
    # By network. Each source is named after its node, and has a part for each load model.
    sources: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    places: dict[str, Point] = field(default_factory=dict)
    equipment: dict[tuple[str, str], Record] = field(default_factory=dict)
    load_model_names: dict[str, str] = field(default_factory=dict)  # by ID
    # The study's own load flow settings. A text export has none.
    settings: Record = field(default_factory=lambda: Record("Study", "", {}, SourceFile("")))
    warnings: list[tuple[str, str]] = field(default_factory=list)  # of reading: text and name

    @property
    def feeders(self) -> list[str]:
        """The networks that have a source, and so can be opened."""
        return [network for network, sources in self.sources.items() if sources]

    @property
    def load_models(self) -> list[str]:
        """By name; first the one that the study opens with."""
        first = self.settings.text("StudyParameters/InitialLoadModelID")
        ids = sorted(self.load_model_names, key=lambda each: each != first)
        return [self.load_model_names[each] for each in ids]

    def add_section(self, section: CymeSection) -> None:
        if self.sections.setdefault(section.name, section) is not section:
            raise section.record.error("another section has the same ID")

    def add_equipment(self, record: Record) -> None:
        known = self.equipment.setdefault((record.kind, record.name.casefold()), record)
        if known.values != record.values:
            text = "This equipment is listed twice with different values. The first was taken"
            self.warnings.append((text, f"{record.kind.removesuffix('DB')} {record.name}"))

    def find(self, kind: str, name: str) -> Record | None:
        return self.equipment.get((kind, name.casefold()))

    def equipment_of(self, device: Record, kind: str, *id_names: str) -> Record:
        name = device.required(*id_names)
        if found := self.find(kind, name):
            return found
        raise device.error(
            f'its {kind.removesuffix("DB")} "{inline(name)}" is not in the equipment, '
            "which may be cut short or from another export"
        )
