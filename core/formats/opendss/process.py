"""Runs the engine in a process of its own, in a scratch folder, and outlives whatever it does."""

import pickle
import time
from pathlib import Path
from typing import TYPE_CHECKING

from core.formats.opendss.request import Request
from core.model import InputError, RephaseError
from core.model.control import Control
from core.system import children
from core.system.scratch import require_room, scratch_folder

if TYPE_CHECKING:  # it loads NumPy, which the child need not wait for
    from core.formats.opendss.circuit import Circuit

# One command may take this long, and twice as long again as all that came before it.
STEP_LIMIT_S = 60.0
TIME_LIMIT_S = 1800.0
POLL_S = 0.01
REQUEST, REPLY, PLACE = "request", "reply", "place"
PLACE_BYTES = 1024


def solve_model(request: Request, control: Control | None = None) -> Circuit:
    with scratch_folder() as folder:
        (folder / REQUEST).write_bytes(pickle.dumps(request))
        (folder / PLACE).write_bytes(bytes(PLACE_BYTES))
        child = _started(folder)
        try:
            finished = _wait(child, folder, control or Control())
        finally:
            children.stop(child)
        if finished and child.returncode == 0:
            # Written by our own code in a private folder, never by the model.
            reply: Circuit | RephaseError = pickle.loads((folder / REPLY).read_bytes())
            if isinstance(reply, RephaseError):
                require_room(folder)
                raise reply
            return reply
        require_room(folder)
        place = (folder / PLACE).read_bytes().partition(b"\0")[0].decode(errors="replace")
        cause = "did not finish in time, and was stopped"
        if finished:
            cause = f"crashed ({children.last_words(child, folder)})"
        raise InputError(f"{place or request.path}: the OpenDSS engine {cause}")


def _started(folder: Path) -> children.Process:
    return children.start(children.child_command("opendss"), folder)


def _wait(child: children.Process, folder: Path, control: Control) -> bool:
    start = time.monotonic()
    place, deadline_s = b"", STEP_LIMIT_S
    while child.poll() is None:
        if control.cancelled:
            raise RephaseError("Cancelled")
        elapsed_s = time.monotonic() - start
        if place != (place := (folder / PLACE).read_bytes()):
            deadline_s = min(3 * elapsed_s + STEP_LIMIT_S, TIME_LIMIT_S)
        if elapsed_s > deadline_s:
            return False
        time.sleep(POLL_S)
    return True
