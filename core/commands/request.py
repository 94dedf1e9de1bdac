"""Turns the command line's options into a project and its settings."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from core.commands import layer_options, meter_options, point_options, source_options, table_options
from core.commands.names import matching, section_named
from core.commands.terminal import remark, warn
from core.formats import files
from core.formats.assembly.totals import totals_of
from core.formats.guard import require_not_read, require_writable
from core.model import Feeder, InputError, Move, Settings, Site, fields_of, sites_of, validate
from core.model.locks import unlocked
from core.model.validation import listed, value_problems
from core.project import Project
from core.text import joined

# The interface states these defaults, so a project file overrides them only when asked to.
STATED_DEFAULTS = ("objective", "max_moves", "time_limit_s", "allow_reversal")
FILE_OPTIONS = ("feeder", "conductors", "others", "meters", "head_readings")
# These would be ignored in silence by the other kinds of file.
KINDS_FOR_OPTION = {
    "--head": ("opendss",),
    "--periods": ("opendss",),
    "--open": ("opendss", "cyme", "gis"),
    "--conductors": ("table", "gis"),
    "--kv": ("table", "gis"),
    "--with": ("table", "cyme", "gis"),
    "--feeder": ("table", "cyme", "gis"),
    "--load-model": ("cyme",),
    "--source-at": ("gis",),
    "--mend": ("gis",),
}
KIND_NAMES = {"opendss": "OpenDSS models", "cyme": "CYME files", "table": "tables", "gis": "layers"}


def files_named(args: argparse.Namespace) -> list[Path]:
    """Every input that the options name."""
    named = [getattr(args, option, None) for option in FILE_OPTIONS]
    lists = [each if isinstance(each, list) else [each] for each in named if each]
    return [Path(name) for names in lists for name in names]


def read_project(args: argparse.Namespace, must_be_valid: bool = True) -> Project:
    kind = files.format_of(args.feeder)
    periods = 0 if meter_options.given(args) else args.periods  # readings give their own
    given = {
        "--head": args.head,
        "--periods": periods,
        "--open": args.open,
        "--conductors": args.conductors,
        "--kv": args.kv,
        "--with": args.others,
        "--feeder": args.feeder_name,
        "--load-model": args.load_model,
        "--source-at": args.source_at,
        "--mend": args.mend,
    }
    for flag, kinds in KINDS_FOR_OPTION.items():
        if given[flag] and kind not in kinds:
            meant = joined([KIND_NAMES[each] for each in kinds])
            raise InputError(f"Options such as {flag} are for {meant}, not {args.feeder}")
    project = files.read(
        args.feeder,
        head=args.head,
        opened=args.open,
        periods=periods,
        tables=table_options.options_from(args),
        cyme=source_options.options_from(args),
        layers=layer_options.options_from(args),
        warn=warn,
    )
    # The other readers have already checked, and can name the row.
    if must_be_valid and kind == "project" and (problems := validate(project.feeder)):
        raise InputError(listed([f"{args.feeder}: {problem}" for problem in problems]))
    if kind not in ("project", "example"):
        remark(f"{totals_of(project.feeder).sentence}.")
    if args.controls:
        feeder = replace(project.feeder, controls_act=args.controls == "act")
        project = replace(project, feeder=feeder)
    if args.command in ("convert", "phases"):  # the others do it in `marked`, after any readings
        project = replace(project, feeder=point_options.with_amps(project.feeder, args))
    return project


def read_for_export(
    args: argparse.Namespace,
    exports: Sequence[Path],
    suffixes: Sequence[str],
    must_be_valid: bool = True,
) -> Project:
    """Refuses each export that could only fail, or do harm, as soon as that can be known."""
    for path in exports:
        require_writable(path, suffixes)
        require_not_read(path, also=files_named(args))
    project = read_project(args, must_be_valid)
    for path in exports:
        require_not_read(path, project)
    return meter_options.with_readings(project, args)


def settings_from(args: argparse.Namespace, saved: Settings) -> Settings:
    usual = Settings()
    given = {name: getattr(args, name) for name in fields_of(Settings) if hasattr(args, name)}
    if not getattr(args, "saved_settings", False):
        saved = replace(saved, **{name: getattr(usual, name) for name in STATED_DEFAULTS})
    kept = [
        field.about.label.lower() if field.about else "pinned moves"
        for name, field in fields_of(Settings).items()
        if name not in given and getattr(saved, name) != getattr(usual, name)
    ]
    if kept:
        remark(f"From the project's settings: {', '.join(kept)}.")
    settings = replace(saved, **given)
    if problems := list(value_problems("settings", [settings])):
        raise InputError(listed([str(problem) for problem in problems]))
    return settings


def marked(feeder: Feeder, args: argparse.Namespace) -> Feeder:
    """The feeder with the locks, reversals, points and measured amps that the options name."""
    for site in _sites_given(feeder, args, "--unlock"):
        feeder = unlocked(feeder, site)
    loads, sections = list(feeder.loads), list(feeder.sections)
    for flag, field in (("--lock", "locked"), ("--allow-reversal-at", "allow_reversal")):
        change: dict[str, Any] = {field: True}
        for site in _sites_given(feeder, args, flag):
            if site.kind == "load":
                loads[site.row] = replace(loads[site.row], **change)
            else:
                sections[site.row] = replace(sections[site.row], **change)
    rows = {section.name: row for row, section in enumerate(sections)}
    for name in args.watch:
        row = rows[section_named(sections, name, "--watch").name]
        sections[row] = replace(sections[row], watch_neutral=True)
    feeder = replace(feeder, loads=tuple(loads), sections=tuple(sections))
    return point_options.with_points(feeder, args)


def moves_from(feeder: Feeder, texts: Sequence[str], flag: str) -> tuple[Move, ...]:
    sites = sites_of(feeder) if texts else []
    moves = []
    for text in texts:
        parts = re.fullmatch(r"(.+):([ABC]{1,3})=([ABC]{1,3})", text, re.IGNORECASE)
        if not parts or len(parts[2]) != len(parts[3]):
            raise InputError(f'{flag} "{text}": write SITE:OLD=NEW, such as 19:A=B or 2:AC=CA')
        site, *others = _sites_named(sites, parts[1], flag)
        if others:
            raise InputError(
                f'{flag}: "{parts[1]}" names several sites; write load:NAME or tap:NAME'
            )
        move = Move(site.kind, site.name, site.bus, parts[2].upper(), parts[3].upper())
        site.permutation_of(move)
        moves.append(move)
    return tuple(moves)


def _sites_given(feeder: Feeder, args: argparse.Namespace, flag: str) -> list[Site]:
    names = getattr(args, flag.lstrip("-").replace("-", "_"), [])
    sites = sites_of(feeder) if names else []
    return [site for name in names for site in _sites_named(sites, name, flag)]


def _sites_named(sites: Sequence[Site], name: str, flag: str) -> list[Site]:
    by_name: dict[str, list[Site]] = {}
    for site in sites:
        by_name.setdefault(site.name, []).append(site)
        by_name.setdefault(f"{site.kind}:{site.name}", []).append(site)
    return [site for found in matching(by_name, name, flag, "site") for site in by_name[found]]
