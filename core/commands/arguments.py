"""The command line's grammar."""

import argparse
import math

from core import __version__
from core.commands import (
    layer_options,
    meter_options,
    phases,
    point_options,
    source_options,
    survey,
    table_options,
)
from core.model.settings import OBJECTIVES, Settings

COMMANDS = ("flow", "plan", "convert", "survey", "phases")
MOVE_HELP = "SITE:OLD=NEW, such as 19:A=B or 2:AC=CA"
WRONG_RECORDS = ("--wrong-records", "wrong_records_pct", "PCT", "of unconfirmed phases")
RELAY = ("--relay", "relay_neutral_amps", "AMPS", "the ground setting at the head")


def window_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rephase",
        usage="rephase [FILE]\n       rephase {" + ",".join(COMMANDS) + "} ...",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Phase balancing for radial three-phase feeders. "
        "With no command, opens the window.",
        epilog="commands (each has its own --help):\n"
        "  flow FEEDER         the feeder as it stands\n"
        "  plan FEEDER         search for plans\n"
        "  convert FEEDER OUT  write another format\n"
        "  survey FOLDER       rank many feeders by what a few moves would gain\n"
        "  phases FEEDER       which phase each site is really on, from meter readings",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="a feeder to open in the window")
    parser.add_argument("--version", action="version", version=f"Rephase {__version__}")
    return parser


def command_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="rephase")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, description: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when an option is added.
        added = commands.add_parser(name, description=description, allow_abbrev=False)
        added.add_argument("--json", action="store_true", help="print one JSON object")
        return added

    flow = command("flow", "Solves the feeder as it stands, or after moves that you name.")
    _add_feeder(flow)
    what_if = flow.add_mutually_exclusive_group()
    what_if.add_argument(
        "--connections",
        type=_codes,
        metavar="1,5,1,...",
        help="apply a code 1 to 6 at each bus, in natural name order, the source included",
    )
    _repeatable(what_if, "--move", "MOVE", f"make this move first: {MOVE_HELP}")
    _repeatable(flow, "--watch", "SECTION", "make this section a balance point")
    point_options.add_arguments(flow)
    _add_number(flow, *RELAY)

    plan = command("plan", "Searches for the moves that gain most.")
    _add_feeder(plan)
    _add_search(plan)
    sites = plan.add_argument_group("sites (write load:NAME or tap:NAME where both have the name)")
    _repeatable(sites, "--lock", "SITE", "never move this site")
    _repeatable(sites, "--unlock", "SITE", "lift this site's saved lock, or a control's")
    _repeatable(sites, "--pin", "MOVE", f"every plan makes this move: {MOVE_HELP}")
    _repeatable(sites, "--allow-reversal-at", "SITE", "allow a reversed sequence at this site")
    _repeatable(sites, "--watch", "SECTION", "make this section a balance point")
    point_options.add_arguments(plan, plans=True)
    _add_number(plan, *RELAY)
    plan.add_argument(
        "--saved-settings",
        action="store_true",
        help="take the objective, moves, time limit and reversal from the project file too",
    )
    plan.add_argument(
        "--check",
        action="store_true",
        help="solve the best plans in OpenDSS too, with its controls acting",
    )
    _add_export(plan)

    convert = command("convert", "Writes a feeder in the format that OUT's extension names.")
    _add_feeder(convert)
    convert.add_argument(
        "out", metavar="OUT", help="a .rephase, .xlsx, .csv, .dss or .geojson file"
    )

    many = command("survey", "Plans each feeder in a folder and ranks them by gain.")
    survey.add_arguments(many)
    table_options.add_arguments(many)
    source_options.add_arguments(many)
    layer_options.add_arguments(many)
    _add_controls(many)
    _add_search(many)

    check = command("phases", "Works out from meter readings which phase each site is really on.")
    _add_feeder(check)
    phases.add_arguments(check)
    _add_number(check, *WRONG_RECORDS)
    return parser


def _add_feeder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "feeder", metavar="FEEDER", help="a project, table, model or layer, or an example: bus37"
    )
    _add_controls(parser)
    table_options.add_arguments(parser)
    source_options.add_arguments(parser)
    layer_options.add_arguments(parser)
    group = parser.add_argument_group("OpenDSS models")
    group.add_argument("--head", default="", metavar="ELEMENT", help="keep only what is below it")
    _repeatable(group, "--open", "ELEMENT", "open this element, to break a loop")
    group.add_argument(
        "--periods",
        type=_count,
        default=0,
        metavar="N",
        help="reduce load shapes or readings to N periods",
    )
    meter_options.add_arguments(parser)


def _add_controls(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--controls",
        choices=("act", "hold"),
        help="regulators and switched capacitors; default act where the feeder has their settings",
    )


def _add_search(parser: argparse.ArgumentParser) -> None:
    """Each option's `dest` is a field of Settings, and is absent unless the option is given."""
    usual = Settings()
    group = parser.add_argument_group("search", argument_default=argparse.SUPPRESS)
    group.add_argument("--objective", choices=OBJECTIVES, help=f"default {usual.objective}")
    group.add_argument(
        "--max-moves", type=_move_limit, metavar="N|all", help=f"default {usual.max_moves}"
    )
    group.add_argument("--allow-reversal", action="store_true", help="allow codes 4 to 6")
    group.add_argument(
        "--ampacity", dest="keep_ampacity", action="store_true", help="keep within the ratings"
    )
    group.add_argument("--seed", type=_count, metavar="N", help="of the search's random choices")
    group.add_argument("--lock-underground", action="store_true", help="move no underground site")
    group.add_argument(
        "--lock-three-phase", action="store_true", help="move no three-phase service"
    )
    group.add_argument(
        "--lock-above-customers", type=_count, metavar="N", help="move no site with more than N"
    )
    numbers = [
        ("--target-unbalance", "target_unbalance_pct", "PCT", "the current unbalance to get under"),
        WRONG_RECORDS,
        ("--time-limit", "time_limit_s", "SECONDS", "an upper bound"),
        ("--max-unbalance", "max_unbalance_pct", "PCT", "a limit on U"),
        ("--min-voltage", "min_voltage_pu", "PU", "the lowest voltage allowed"),
        ("--max-voltage", "max_voltage_pu", "PU", "the highest voltage allowed"),
        ("--max-neutral", "max_neutral_amps", "AMPS", "at the head and at --watch sections"),
        ("--energy-price", "energy_price_per_kwh", "PRICE", "of a kWh"),
        ("--visit-cost", "visit_cost", "COST", "of one move"),
        ("--horizon", "horizon_years", "YEARS", "how long a saving is counted"),
        ("--outage-cost", "outage_cost_per_kw", "COST", "for each kW interrupted"),
        ("--load-error", "load_error_pct", "PCT", "how wrong each unmetered load may be"),
    ]
    for number in numbers:
        _add_number(group, *number)
    point_options.add_voltage_band(group)


def _add_number(
    parser: argparse._ActionsContainer, flag: str, field: str, metavar: str, text: str
) -> None:
    if (default := getattr(Settings(), field)) is not None:
        text += f"; default {default:g}"
    parser.add_argument(
        flag, dest=field, type=_amount, default=argparse.SUPPRESS, metavar=metavar, help=text
    )


def _add_export(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("work order")
    _repeatable(
        group, "--export", "PATH", "write the first plan as .pdf, .xlsx, .csv, .dss or .geojson"
    )
    group.add_argument(
        "--accept-disagreement",
        action="store_true",
        help="write an order although the import disagrees with its model",
    )
    group.add_argument("--paper", type=str.lower, choices=("letter", "a4"), default="")
    for flag in ("--order-number", "--planner", "--crew", "--notes"):
        group.add_argument(flag, default="", metavar="TEXT", help="for the header")


def _repeatable(parser: argparse._ActionsContainer, flag: str, metavar: str, text: str) -> None:
    parser.add_argument(
        flag, action="append", default=[], metavar=metavar, help=f"{text}; repeatable"
    )


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number, 0 or more')
    return int(text)


def _move_limit(text: str) -> int | None:
    return None if text.lower() == "all" else _count(text)


def _amount(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f'"{text}" is not a number, 0 or more, such as 1.5')
    return value


def _codes(text: str) -> list[int]:
    return [_count(code.strip()) for code in text.split(",")]
