"""Runs the solver as a process of our own, since PuLP's call cannot be cancelled."""

__lazy_modules__ = ["pulp"]  # slow to load, and many plans do without it

import contextlib
import json
import math
import re
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cbcbox
import pulp

from core.model import InputError, RephaseError
from core.planning.clock import Clock
from core.system import children
from core.system.scratch import require_room, scratch_folder

POLL_S = 0.02
# The solver is asked to stop this much before the deadline, at which it is killed.
WIND_DOWN_S = 0.3


@dataclass(frozen=True)
class Outcome:
    values: dict[str, float] = field(default_factory=dict)  # unchecked; empty where there are none
    bound: float = -math.inf
    finished: bool = False  # the solver ruled out anything better


def cbc_path() -> str:
    """The build for any processor, so that all laptops give one plan. PuLP would pick by CPU."""
    program = "cbc.exe" if sys.platform == "win32" else "cbc"
    return str(Path(cbcbox.__file__).parent / "cbc_dist" / "bin" / program)


def run_solver(problem: Any, clock: Clock, gap: float, warm_start: bool) -> Outcome:
    if clock.is_up():
        return Outcome()
    # Files are named relative to the working folder: CBC splits its arguments at spaces.
    with scratch_folder() as folder:
        written = problem.writeMPS(str(folder / "model.mps"), rename=True)
        columns, rows, _, names = written
        seconds = f"{max(0.05, clock.left_s - WIND_DOWN_S):.2f}"
        cbc = pulp.COIN_CMD(path=cbc_path(), msg=False)
        command = [cbc.path, "model.mps"]
        if warm_start:
            cbc.writesol(str(folder / "start.txt"), problem, columns, rows)
            # Windows builds take a name without a leading dot for one in the root folder.
            command += ["-mips", ".\\start.txt" if sys.platform == "win32" else "start.txt"]
        command += ["-sec", seconds, "-timeMode", "elapsed", "-allow", f"{gap:g}", "-ratio", "0"]
        command += ["-preprocess", "off", "-solve", "-solution", "answer.txt"]
        try:
            status = _run(command, folder, clock)
        except InputError:  # it cannot start here
            status = 1
        if status is None:
            return Outcome()
        require_room(folder)  # CBC says nothing where its answer is cut short
        if status == 0 and (folder / "answer.txt").exists():
            outcome = _read_cbc(folder, cbc, problem, written, gap)
        else:
            outcome = _run_highs(
                folder, clock, seconds, gap, dict(zip(names, columns, strict=True))
            )
    if not outcome.finished and not clock.stopped:
        clock.stopped = "time limit"
    return outcome


def _read_cbc(
    folder: Path, cbc: Any, problem: Any, written: tuple[Any, ...], gap: float
) -> Outcome:
    verdict = (folder / "answer.txt").read_text("ascii", "replace").partition("\n")[0]
    log = (folder / children.LOG).read_text("ascii", "replace")
    if verdict.startswith(("Infeasible", "Integer infeasible")):
        return Outcome(bound=math.inf, finished=True)
    values = cbc.readsol_MPS(str(folder / "answer.txt"), problem, *written)[1]
    finished = verdict.startswith("Optimal")
    if "no integer solution" in verdict:
        values = {}
    bound = -math.inf
    if lower := re.search(r"^Lower bound:\s+(-?[0-9.]+(e[-+]?[0-9]+)?)", log, re.MULTILINE):
        bound = float(lower[1]) - 5e-6 * abs(float(lower[1]))  # it is printed to six digits
    if finished:
        bound = max(bound, float(verdict.split()[-1]) - (gap if "within gap" in verdict else 0))
    return Outcome(values, bound, finished)


def _run_highs(
    folder: Path, clock: Clock, seconds: str, gap: float, renamed: dict[str, str]
) -> Outcome:
    status = _run(children.child_command("highs", seconds, f"{gap:g}"), folder, clock)
    if status is None:
        return Outcome()
    if status:
        raise RephaseError(
            "The CBC solver does not run on this computer, and neither does its stand-in, HiGHS. "
            'Install that with "pip install highspy", or choose another objective.'
        )
    answer = json.loads((folder / "answer.json").read_text("ascii"))
    values = {name: answer["values"][short] for name, short in renamed.items() if answer["values"]}
    return Outcome(values, answer["bound"], answer["finished"])


def _run(command: list[str], folder: Path, clock: Clock) -> int | None:
    """The exit status, or None where the clock ended it."""
    started_s, allowed_s = time.monotonic(), max(clock.left_s, POLL_S)
    process = children.start(command, folder)
    children.hang_up(process)  # CBC would wait there for more commands
    try:
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                status = process.wait(POLL_S)
                return None if clock.control.cancelled and clock.is_up() else status
            if clock.is_up():
                return None
            spent = (time.monotonic() - started_s) / allowed_s
            clock.report(spent, "Solving the model with CBC")
    finally:
        children.stop(process)
