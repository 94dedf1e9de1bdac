"""Runs the engine in a process of its own, in a scratch folder, and outlives whatever it does."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from core.formats.opendss.circuit import Circuit, Request
from core.model import InputError, RephaseError
from core.model.control import Control

# One command may take this long, and twice as long again as all that came before it.
STEP_LIMIT_S = 60.0
TIME_LIMIT_S = 1800.0
POLL_S = 0.01
REQUEST, REPLY, PLACE, LOG = "request", "reply", "place", "log"
PLACE_BYTES = 1024

_ROOT = Path(__file__).resolve().parents[3]
_START = (
    "import sys; sys.argv[1] in sys.path or sys.path.insert(0, sys.argv[1]);"
    "from core.formats.opendss.engine.main import main; main()"
)


def solve_model(request: Request, control: Control | None = None) -> Circuit:
    with tempfile.TemporaryDirectory(prefix="rephase-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / REQUEST).write_bytes(pickle.dumps(request))
        (folder / PLACE).write_bytes(bytes(PLACE_BYTES))
        with _started(folder) as child:
            try:
                finished = _wait(child, folder, control or Control())
            finally:
                child.kill()
        if finished and child.returncode == 0:
            # Written by our own code in a private folder, never by the model.
            reply: Circuit | RephaseError = pickle.loads((folder / REPLY).read_bytes())
            if isinstance(reply, RephaseError):
                raise reply
            return reply
        place = (folder / PLACE).read_bytes().partition(b"\0")[0].decode(errors="replace")
        cause = "did not finish in time, and was stopped"
        if finished:
            said = (folder / LOG).read_text("utf-8", "replace").strip().splitlines()
            cause = f"crashed ({said[-1][:300] if said else f'status {child.returncode}'})"
        raise InputError(f"{place or request.path}: the OpenDSS engine {cause}")


def _started(folder: Path) -> "subprocess.Popen[bytes]":
    # The engine reads switches, such as the one that allows DOScmd, from the environment.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("DSS_")}
    with (folder / LOG).open("wb") as log:
        try:
            return subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(_ROOT)],
                cwd=folder,
                env=environment | {"OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,  # the child leaves when this closes
                stdout=subprocess.DEVNULL,
                stderr=log,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise InputError(f"The OpenDSS engine could not be started: {error}") from error


def _wait(child: "subprocess.Popen[bytes]", folder: Path, control: Control) -> bool:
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
