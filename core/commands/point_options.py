"""The options for balance points and open points, and for what a recommendation assumes."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from core.commands.layer_options import numbers
from core.commands.names import matching, section_named, sections_called
from core.commands.terminal import remark, warn
from core.flow import compile_feeder
from core.flow.results import triple
from core.formats import files
from core.model import ZERO, Feeder, InputError, Section, Settings, Triple, fields_of, tree_of
from core.model.points import open_points
from core.model.validation import value_fault
from core.text import joined

# The option, the field of Section that it sets, its value's name, and its help.
_AT_SECTIONS = (
    ("--relay-at", "relay_amps", "AMPS", "the ground setting there"),
    ("--target-at", "target_unbalance_pct", "PCT", "the current unbalance to get under there"),
)


def add_arguments(parser: argparse.ArgumentParser, plans: bool = False) -> None:
    group = parser.add_argument_group("balance points (SECTION may be its device's name)")

    def repeatable(flag: str, metavar: str, text: str, **more: Any) -> None:
        group.add_argument(
            flag, action="append", default=[], metavar=metavar, help=f"{text}; repeatable", **more
        )

    text = "scale the loads below it to these measured amps"
    repeatable("--amps", "SECTION=A,B,C", text, type=_at_section(3, "R1=120,95,140"))
    for flag, field, value, text in _AT_SECTIONS:
        repeatable(flag, f"SECTION={value}", text, dest=f"{field}_at", type=_at_section(1, "R1=70"))
    if plans:
        text = "this open point may end with different phases on its two sides"
        repeatable("--allow-crossed", "SECTION", text)
        group.add_argument(
            "--work-period",
            default=argparse.SUPPRESS,
            metavar="NAME",
            help="the load period in which the crew works; default any",
        )


def add_voltage_band(parser: argparse._ActionsContainer) -> None:
    usual = Settings()
    example = f"{usual.band_low_pu:g},{usual.band_high_pu:g}"
    parser.add_argument(
        "--voltage-band",
        action=_VoltageBand,
        type=numbers(2, example),
        metavar="LOW,HIGH",
        help=f"in pu, at every customer; default {example}",
    )


def with_points(feeder: Feeder, args: argparse.Namespace) -> Feeder:
    """The feeder with what the options say of its points, and its loads scaled to their amps.

    It also spells `args.work_period` as the feeder does, for the settings to take.
    """
    if name := getattr(args, "work_period", ""):
        periods = [period.name for period in feeder.periods]
        args.work_period = matching(periods, name, "--work-period", "load period")[0]
    for flag, field, *_ in _AT_SECTIONS:
        about = fields_of(Section)[field].about
        for name, (value,) in getattr(args, f"{field}_at"):
            if about and (cause := value_fault(value, about)):
                raise InputError(f"{flag} {name}: {about.label} {cause}")
            feeder = _changed(feeder, _closed_section(feeder, name, flag), **{field: value})
    for name in getattr(args, "allow_crossed", ()):
        feeder = _changed(feeder, _open_point(feeder, name), allow_crossed=True)
    return with_amps(feeder, args)


def with_amps(feeder: Feeder, args: argparse.Namespace) -> Feeder:
    """Scales the heaviest period. Its saved readings hold too, unless an option replaces them."""
    at_sections = getattr(args, "amps", ())
    # Layers were scaled to the head's amps as they were read.
    if not at_sections and (not args.head_amps or files.format_of(args.feeder) == "gis"):
        return feeder
    from core.editing.measured import match_amps, with_section_amps

    heaviest = compile_feeder(feeder).heaviest_period
    at_head = [period.measured_amps for period in feeder.periods]
    at_head[heaviest] = args.head_amps or at_head[heaviest]
    readings: dict[str, list[Triple | None]] = {}
    for name, amps in at_sections:
        section = _closed_section(feeder, name, "--amps")
        saved = section.measured_amps or (ZERO,) * len(feeder.periods)
        readings[section.name] = [each if any(each) else None for each in saved]
        readings[section.name][heaviest] = triple(amps)
    match = match_amps(with_section_amps(feeder, readings), at_head, only_period=heaviest)
    remark(f"The loads were scaled to the measured amps: {match.summary}.")
    for warning in match.warnings:
        warn(warning)
    return match.feeder


def _closed_section(feeder: Feeder, name: str, flag: str) -> Section:
    section = section_named(feeder.sections, name, flag)
    if section.name not in tree_of(feeder).bus_fed_by:
        raise InputError(f"{flag}: section {section.name} is open or cut off, and carries nothing")
    return section


def _open_point(feeder: Feeder, name: str) -> Section:
    names = [point.name for point in open_points(feeder, tree_of(feeder))]
    sections = [section for section in feeder.sections if section.name in names]
    if not sections_called(sections, name):
        known = f"The feeder's are {joined(names)}" if names else "The feeder has none"
        raise InputError(f'--allow-crossed: "{name}" is not an open point. {known}')
    return section_named(sections, name, "--allow-crossed")


def _changed(feeder: Feeder, section: Section, **changes: Any) -> Feeder:
    sections = (replace(s, **changes) if s is section else s for s in feeder.sections)
    return replace(feeder, sections=tuple(sections))


def _at_section(count: int, example: str) -> Callable[[str], tuple[str, tuple[float, ...]]]:
    def read(text: str) -> tuple[str, tuple[float, ...]]:
        name, _, values = text.rpartition("=")
        if not name.strip():
            raise argparse.ArgumentTypeError(f'"{text}" should be as in {example}')
        return name.strip(), numbers(count, example)(values)

    return read


class _VoltageBand(argparse.Action):
    """One option for two fields of Settings."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        namespace.band_low_pu, namespace.band_high_pu = values
