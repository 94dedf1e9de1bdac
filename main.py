"""Rephase's entry point: opens the window, or runs a command."""

import io
import os
import sys
from collections.abc import Sequence
from typing import Any


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks many letters
            stream.reconfigure(errors="backslashreplace")

    from core.commands.arguments import COMMANDS, window_parser

    if arguments and arguments[0] in COMMANDS:
        return _command(arguments)
    args = window_parser().parse_args(arguments)
    if args.version:
        from core import __version__

        print(f"Rephase {__version__}")
        return 0

    from gui.app import run

    return run(args.file)


def _command(arguments: list[str]) -> int:
    from core.commands.runner import run

    try:
        status = run(arguments, _write_order)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status


def _write_order(*args: Any, **header: Any) -> None:
    from gui.printing.export import export_order

    export_order(*args, **header)


if __name__ == "__main__":
    sys.exit(main())
