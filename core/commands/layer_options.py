"""The command line's options for reading GIS layers."""

import argparse
import math
from collections.abc import Callable

from core.commands import table_options
from core.formats.gis.options import DEGREES, MAP_UNITS_M, MOST_SNAP_M, SNAP_M, LayerOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading GeoJSON and shapefiles").add_argument
    add(
        "--source-at",
        type=numbers(2, "512300,4104200"),
        metavar="X,Y",
        help="where the source is, in the lines' coordinates; write --source-at=X,Y",
    )
    add(
        "--snap",
        type=_distance,
        default=SNAP_M,
        metavar="METRES",
        help=f"join line ends that are this close; default {SNAP_M:g}",
    )
    add("--map-unit", choices=(*MAP_UNITS_M, DEGREES), help="where no file names its system")
    add(
        "--layer",
        action="append",
        type=_pair("Points=transformers"),
        metavar="NAME=ROLE",
        help='what a layer holds, such as transformers, or "ignore"; repeatable',
    )
    add(
        "--match",
        action="append",
        type=_pair("C17=1/0 ACSR"),
        metavar="CONDUCTOR=OTHER",
        help="the library's conductor for one in the layers; repeatable",
    )
    parser.add_argument(  # for every kind of feeder: see `point_options.with_amps`
        "--head-amps",
        type=numbers(3, "210,185,240"),
        metavar="A,B,C",
        help="scale the loads to these amps, measured at the head",
    )
    add(
        "--mend",
        action="store_true",
        help="open every loop and leave out all that is not fed, instead of stopping",
    )


def options_from(args: argparse.Namespace) -> LayerOptions:
    shared = table_options.options_from(args)
    return LayerOptions(
        others=shared.others,
        feeder=getattr(args, "feeder_name", "") or "",
        source_at=args.source_at,
        source=shared.source,
        kv=shared.kv,
        snap_m=args.snap,
        phase_codes=shared.phase_codes,
        roles=tuple(args.layer or ()),
        columns=shared.columns,
        conductors=shared.conductors,
        matches=tuple(args.match or ()),
        opened=tuple(getattr(args, "open", ())),
        mend=args.mend,
        head_amps=args.head_amps,
        map_unit=args.map_unit or "",
        length_unit=shared.length_unit,
        power_factor=shared.power_factor,
        decimal=shared.decimal,
        encoding=shared.encoding,
    )


def numbers(count: int, example: str) -> Callable[[str], tuple[float, ...]]:
    def read(text: str) -> tuple[float, ...]:
        try:
            values = tuple(map(float, text.split(",")))
        except ValueError:
            values = ()
        if len(values) != count or not all(map(math.isfinite, values)):
            raise argparse.ArgumentTypeError(f'"{text}" should be as in {example}')
        return values

    return read


def _distance(text: str) -> float:
    (metres,) = numbers(1, "0.5")(text)
    if not 0 <= metres <= MOST_SNAP_M:
        raise argparse.ArgumentTypeError(f'"{text}" is not from 0 to {MOST_SNAP_M:g} metres')
    return metres


def _pair(example: str) -> Callable[[str], tuple[str, str]]:
    def pair(text: str) -> tuple[str, str]:
        name, _, meaning = text.rpartition("=")
        if not name.strip() or not meaning.strip():
            raise argparse.ArgumentTypeError(f'"{text}" should be as in "{example}"')
        return name.strip(), meaning.strip()

    return pair
