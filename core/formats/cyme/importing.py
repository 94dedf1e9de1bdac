"""Turns one feeder of a CYME model into a project, with a report of all that was done to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from core.formats.assembly import (
    Report,
    made_radial,
    sharing_services,
    totals_of,
    with_loads_spread,
    with_services_folded,
)
from core.formats.assembly.collector import collector_paused
from core.formats.assembly.station import feeds_everything, headed_by
from core.formats.cyme.assembling import Assembled, assembled
from core.formats.cyme.devices.ground import say_ground_settings
from core.formats.cyme.files.reading import read_model
from core.formats.cyme.files.records import CymeModel
from core.formats.cyme.mapping import with_map_unit
from core.formats.cyme.sections import Sections
from core.formats.cyme.selection import selection_of
from core.model import Capacitor, Feeder, InputError, Regulator, tree_of, validate
from core.model.control import Control
from core.model.validation import listed
from core.project import Project
from core.text import some

VERSIONS_TRIED = ("5.04", "7.1", "7.2", "8.00")
IMPERIAL = (
    "The export is in imperial units, which Rephase has not been tried with. Check a line's length "
    "and impedance, or export in SI"
)
BURIED = (
    "These transformers shift or mix phases, so each is one load with all below it, and the lines "
    "below offer no moves"
)
NO_KW = "No load has any kW. Allocate the loads in CYME, or here with Measured amps"
LOST_SENSOR = "These controls sense at a node that is not on the feeder. They are held as found"


@dataclass(frozen=True)
class CymeOptions:
    feeder: str = ""  # needed where the file holds several
    load_model: str = ""  # blank: the study's own, or the first
    others: tuple[Path, ...] = ()  # the rest of a text export; blank: those beside it
    encoding: str = ""  # of a text export that is not Unicode
    opened: tuple[str, ...] = ()  # sections to open, to break a loop


def read_cyme(
    path: Path | str,
    options: CymeOptions | None = None,
    warn: Callable[[str], None] | None = None,
    control: Control | None = None,
) -> Project:
    options, control = options or CymeOptions(), control or Control()
    with collector_paused():
        model = read_model(Path(path), options.others, options.encoding, control)
        if control.cancelled:
            raise InputError(f"{path}: reading was cancelled")
        project = project_of(model, options, control)
        del model  # or the collector would go through all its records
    if warn and project.origin:
        for warning in project.origin.warnings:
            warn(warning)
    return project


def project_of(model: CymeModel, options: CymeOptions, control: Control | None = None) -> Project:
    control, report, path = control or Control(), Report(), model.paths[0]
    control.report(0.6, "Building the feeder…")
    for text, name in model.warnings:
        report.warn(text, name)
    with collector_paused():
        selection = selection_of(model, options.feeder, options.load_model, report)
        if any(section.record.file.imperial for section in selection.sections[:1]):
            report.warn(IMPERIAL)
        built = Sections(model, selection, report)
        built.open(options.opened)
        whole = assembled(model, selection, built, report)
        control.report(0.8, "Tracing the feeder…")
        feeder = _made_plain(whole, report)
        if problems := validate(feeder):
            raise InputError(listed([f"{path}: {problem}" for problem in problems]))
        totals = totals_of(feeder)

    load_model = f", load model {selection.load_model}" if selection.load_model else ""
    version = f"CYME {model.version}".strip()
    report.note(f"Feeder {selection.feeder}{load_model}, from {version}. {totals.sentence}")
    say_ground_settings(whole.feeder, feeder, report)
    if not any(any(load.kw[0]) for load in feeder.loads):
        report.warn(NO_KW)
    if model.version.rstrip("0") not in (each.rstrip("0") for each in VERSIONS_TRIED):
        report.note("Rephase has not been tried with this version. Hold its losses against CYME's")
    origin = report.origin("cyme", path, model.paths[1:])
    origin = replace(
        origin, head=selection.feeder, opened=options.opened, disagreement=_doubt(built)
    )
    notes = f"Imported from {path.name}{load_model}."
    return Project(replace(feeder, notes=notes), origin=origin)


def _made_plain(whole: Assembled, report: Report) -> Feeder:
    feeder = with_map_unit(made_radial(whole.feeder, report, whole.tracing), report)
    live = {section.name for section in feeder.sections if not section.open}
    transformers = {name: each for name, each in whole.transformers.items() if name in live}
    shifting = [name for name, each in transformers.items() if not each.keeps_phases]
    while shifting and not transformers[shifting[0]].is_service:
        if not feeds_everything(feeder, tree_of(feeder), shifting[0]):
            break
        head = transformers.pop(shifting[0])
        feeder = headed_by(feeder, shifting[0], head.service.secondary == "delta", report)
        kept = {section.name for section in feeder.sections}
        shifting = [name for name in shifting[1:] if name in kept]

    # On a low-voltage feeder, a transformer that keeps the phases is no service.
    is_low_voltage = (feeder.source.kv or 0) < 1
    services = {name: transformers[name].service for name in shifting}
    if buried := [name for name in shifting if not transformers[name].is_service]:
        report.warn(BURIED, *buried)
    if not is_low_voltage:
        services |= {name: each.service for name, each in transformers.items() if each.is_service}
    feeder = with_services_folded(feeder, services, report)
    feeder = with_loads_spread(feeder, whole.along, report)
    feeder = sharing_services(feeder, whole.generators, report)
    used = {section.conductor for section in feeder.sections}
    feeder = replace(feeder, conductors=tuple(c for c in feeder.conductors if c.name in used))
    return _with_sensors_checked(feeder, whole.held, report)


def _with_sensors_checked(feeder: Feeder, held: list[str], report: Report) -> Feeder:
    buses = {"", feeder.source.bus, *(s.to_bus for s in feeder.sections if not s.open)}
    controls: list[Regulator | Capacitor] = [*feeder.regulators, *feeder.capacitors]
    if lost := [each.name for each in controls if each.sensing_bus not in buses]:
        report.warn(LOST_SENSOR, *lost)
    banks = (
        bank if bank.sensing_bus in buses else replace(bank, control="fixed", sensing_bus="")
        for bank in feeder.capacitors
    )
    names = list(dict.fromkeys((*held, *lost)))
    return replace(
        feeder,
        regulators=tuple(each for each in feeder.regulators if each.sensing_bus in buses),
        capacitors=tuple(banks),
        controls_not_followed=f"the controls of {some(names)}" if names else "",
    )


def _doubt(built: Sections) -> str:
    """Why the phases on a work order might be wrong, or blank."""
    kinds = {device.name: device.kind.lower() for device in built.not_understood}
    unknown = [
        name for name, kind in kinds.items() if "transformer" in kind and "grounding" not in kind
    ]
    if unknown:
        return f"Transformer {some(unknown)} was not understood, so the phases below may be wrong."
    if built.is_cut_short:
        return "Some sections hold no device, so the network file may be cut short."
    return ""
