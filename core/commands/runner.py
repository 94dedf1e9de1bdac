"""Runs one command and turns its errors into messages and an exit status."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from core.commands import meter_options, phases, plan, request, survey
from core.commands.arguments import command_parser
from core.commands.as_json import state_json
from core.commands.as_text import figures_text
from core.commands.terminal import INTERRUPTED, print_result, remark, warn
from core.flow import compile_feeder, flow_of
from core.formats import files
from core.formats.orders.export import PdfDrawer
from core.model import NoPlanError, NoSolutionError, RephaseError, Settings, moves_from_codes
from core.planning.safety.allowance import allowance_of
from core.system.scratch import lack_of_room

OWN_ERROR, BAD_INPUT, NO_SOLUTION = 1, 2, 3


def run(argv: Sequence[str], draw_pdf: PdfDrawer) -> int:
    args = command_parser().parse_args(argv)
    try:
        if args.command == "flow":
            _flow(args)
        elif args.command == "plan":
            plan.run(args, draw_pdf)
        elif args.command == "convert":
            _convert(args)
        elif args.command == "phases":
            print_result(args, *phases.run(args, request.read_project(args)))
        else:
            survey.run(args)
    except (NoSolutionError, NoPlanError) as error:
        remark(f"{args.feeder}: {error}")
        return NO_SOLUTION
    except RephaseError as error:
        remark(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if full := lack_of_room(error):
            remark(str(full))
            # A library's half-written files fail again as they are closed, each with a traceback.
            sys.unraisablehook = _unless_out_of_room
            return BAD_INPUT
        if os.environ.get("PYTHONDEVMODE") or sys.flags.dev_mode:  # the bundle sets no flags
            raise
        remark(
            f"Rephase met an error of its own ({type(error).__name__}: {error}). "
            "For the details, run it again with PYTHONDEVMODE=1 set."
        )
        return OWN_ERROR
    return 0


def _unless_out_of_room(ignored: sys.UnraisableHookArgs) -> None:
    if not lack_of_room(ignored.exc_value):
        sys.__unraisablehook__(ignored)


def _flow(args: argparse.Namespace) -> None:
    project = meter_options.with_readings(request.read_project(args), args)
    feeder = request.marked(project.feeder, args)
    moves = request.moves_from(feeder, args.move, "--move")
    if args.connections:
        moves = tuple(moves_from_codes(feeder, args.connections))
    relay_amps = getattr(args, "relay_neutral_amps", project.settings.relay_neutral_amps)
    network = compile_feeder(feeder)
    figures = flow_of(network, moves).figures
    with suppress(NoSolutionError):  # moves may save a feeder that collapses without them
        allowance = allowance_of(network, Settings(relay_neutral_amps=relay_amps))
        figures = allowance.with_ground_settings(figures)
    print_result(args, state_json(figures), figures_text(figures))


def _convert(args: argparse.Namespace) -> None:
    path = Path(args.out)
    project = request.read_for_export(args, [path], files.WRITTEN_SUFFIXES, must_be_valid=False)
    files.write(project, path, warn)
    print_result(args, {"written": str(path)}, f"Wrote {path}")
