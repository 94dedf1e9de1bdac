"""Reads a self-contained study, which is XML."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from sys import intern
from typing import cast
from xml.etree.ElementTree import Element, ParseError, XMLPullParser
from xml.parsers.expat import ErrorString

from core.formats import bounds
from core.formats.cyme.files.records import CymeModel, CymeSection, Point, Record, SourceFile
from core.model import InputError
from core.model.control import Control

CHUNK = 1 << 16  # characters; small, so that few elements are alive at a time
_XSI_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"
_NOT_NEEDED = {"Tags", "Tag", "TCCSettings", "Meter", "ReverseSettings"}
# These become records of their own.
_LISTS = {"Devices", "CustomerLoads", "CustomerLoadModels", "CustomerLoadValues"}
_LISTS |= {"GenerationModels", "EquivalentSourceModels", "IntermediatePoints"}
_SKIPPED = frozenset(_NOT_NEEDED | _LISTS)


def read_study(text: str, path: Path, control: Control) -> CymeModel:
    _require_whole(text, path)
    model, file = CymeModel((path,)), SourceFile(str(path))
    root = Element("")
    for root in _elements(text, path, control):
        # A large study is mostly sections and nodes: each is dropped as soon as it is read.
        if root.tag == "Section" and root.find("FromNodeID") is not None:
            model.add_section(_section(root, file))
            bounds.require_within(path, len(model.sections), bounds.MAX_BUSES, "or more sections")
            root.clear()
        elif root.tag == "Node" and root.find("NodeID") is not None:
            _add_place(model, root, file)
            root.clear()
    if control.cancelled:
        return model
    if not model.sections:
        raise InputError(f"{path} holds no network. In CYME, save it as a self-contained study")

    model.version = (root.findtext("Version") or root.get("Version", "")).strip()
    for topo in root.iterfind("Networks/Network/Topos/Topo"):
        network = _record(topo, file, "NetworkID").name
        model.sources[network] += [_source(each, file) for each in topo.iterfind("Sources/Source")]
    for element in root.iterfind("Equipments//EquipmentDBs/*"):
        model.add_equipment(_record(element, file, "EquipmentID"))
    for element in root.iterfind("ConsumerClasses/ConsumerClass"):
        model.add_equipment(_record(element, file, "Name"))
    for element in root.iterfind("LoadModelInformations/LoadModelInformation"):
        each = _record(element, file, "Name")
        model.load_model_names[each.required("ID")] = each.name
    model.settings = _settings(root, file)
    return model


def _require_whole(text: str, path: Path) -> None:
    """Refuses what would otherwise take long to fail."""
    # An entity can only be declared in a DOCTYPE, and CYME writes none.
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{path} declares XML entities or a DOCTYPE, which no CYME study does")
    if not re.search(r"<Cyme[\s>]", text[:CHUNK]):
        raise InputError(f"{path} is not a CYME self-contained study")
    if "</Cyme" not in text[-CHUNK:]:
        raise InputError(
            f"{path} is cut short: it does not end with </Cyme>. Copy or save it again"
        )


def _elements(text: str, path: Path, control: Control) -> Iterator[Element]:
    """Each as it ends, so the root comes last."""
    parser: XMLPullParser[Element] = XMLPullParser(["end"])
    first, last = text.index("<"), text.rindex(">") + 1
    try:
        for start in range(first, last, CHUNK):
            if control.cancelled:
                return
            control.report(0.6 * start / last, f"Reading {path.name}…")
            parser.feed(text[start : min(start + CHUNK, last)])
            for _, element in cast("Iterator[tuple[str, Element]]", parser.read_events()):
                yield element
        parser.close()
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, first)
        cause = ErrorString(error.code)
        raise InputError(f"{path}, line {line}: the XML is damaged ({cause})") from None


def _record(element: Element, file: SourceFile, name_tag: str) -> Record:
    values = _values(element, file)
    return Record(element.tag, values.get(name_tag.lower(), ""), values, file)


def _values(element: Element, file: SourceFile, prefix: str = "", depth: int = 0) -> dict[str, str]:
    if depth > bounds.MAX_NESTING:
        raise InputError(f"{file.name} is nested deeper than the limit of {bounds.MAX_NESTING}")
    values = {}
    for child in element:
        if not len(child) and not child.attrib:
            if text := (child.text or "").strip():
                values[_key(prefix, child.tag)] = intern(text)
        elif child.tag not in _SKIPPED:
            inner = child.tag.lower() + "/"
            values.update(_values(child, file, inner, depth + 1))
            if kind := child.get("Type") or child.get(_XSI_TYPE):
                values[_key(inner, "Type")] = intern(kind)
    return values


@lru_cache(maxsize=4096)
def _key(prefix: str, tag: str) -> str:
    """A large study repeats a few names and values millions of times: each is kept once."""
    return prefix + tag.lower()


def _section(element: Element, file: SourceFile) -> CymeSection:
    record = _record(element, file, "SectionID")
    record.required("SectionID")
    section = CymeSection.of(record, record.text("OwnerID"))
    for devices in element.findall("Devices"):
        section.devices += [_device(each, file) for each in devices]
    if (points := element.find("IntermediatePoints")) is not None:
        section.bends = tuple(_point(each, section.name, file) for each in points)
    return section


def _device(element: Element, file: SourceFile) -> Record:
    device = _record(element, file, "DeviceNumber")
    if (curves := element.find("TCCSettings")) is not None:  # large, and only these are needed
        for tag in ("TripRatingPhase", "TripRatingGround"):
            if text := curves.findtext(tag, "").strip():
                device.values[tag.lower()] = text
    if (customers := element.find("CustomerLoads")) is not None:
        rows = [row for customer in customers for row in _customer_values(customer, file)]
    elif (models := element.find("GenerationModels")) is not None:
        rows = [_values(each, file) for each in models]
    else:
        return device
    device.parts = tuple(Record(device.kind, device.name, row, file) for row in rows)
    return device


def _customer_values(customer: Element, file: SourceFile) -> Iterator[dict[str, str]]:
    """One row for each load model and phase, as a text export has them."""
    own = _values(customer, file)
    for load_model in customer.iter("CustomerLoadModel"):
        shared = own | _values(load_model, file)
        for values in load_model.findall("CustomerLoadValues"):
            yield from (shared | _values(each, file) for each in values)


def _point(element: Element, owner: str, file: SourceFile) -> Point:
    point = Record("Point of", owner, _values(element, file), file)
    return point.number("X"), point.number("Y")


def _add_place(model: CymeModel, node: Element, file: SourceFile) -> None:
    name = (node.findtext("NodeID") or "").strip()
    for element in (*node.iter("Point"), node):
        if (element.findtext("X") or "").strip():
            model.places[name] = _point(element, name, file)
            return


def _source(element: Element, file: SourceFile) -> Record:
    source = _record(element, file, "SourceNodeID")
    source.required("SourceNodeID")
    parts = []
    for each in element.iterfind("EquivalentSourceModels/*"):
        values = {k.removeprefix("equivalentsource/"): v for k, v in _values(each, file).items()}
        parts.append(Record(source.kind, source.name, values, file))
    source.parts = tuple(parts)
    return source


def _settings(root: Element, file: SourceFile) -> Record:
    """The study's general settings, and those of its load flow that are in use."""
    values: dict[str, str] = {}
    for tag in ("StudyParameters", "GlobalParameters"):
        for element in root.findall(f"Studies//{tag}")[:1]:
            values |= _values(element, file, f"{tag.lower()}/")
    active = root.findtext("Studies//LoadFlowParameters/ActiveConfigurationID")
    configurations = root.findall("Studies//LoadFlowParametersConfig")
    configurations.sort(key=lambda each: each.findtext("ConfigID") != active)
    for element in configurations[:1]:
        values |= _values(element, file)
    return Record("Study", "settings", values, file)
