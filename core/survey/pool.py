"""Runs one process for each feeder, as many at once as there are cores."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from core.formats.tables import TableOptions
from core.model import Settings
from core.model.control import Control
from core.survey.rows import Row, ranked

# -P keeps the working folder, which may hold anything, off the import path.
CHILD = (sys.executable, "-P", "-m", "core.survey.child")
READING_ALLOWANCE_S = 900.0  # beyond the search's time limit; after it a feeder counts as hung
GRACE_S = 1.5
POLL_S = 0.02


def survey(
    folder: Path,
    paths: Sequence[Path],
    settings: Settings,
    tables: TableOptions | None = None,
    control: Control | None = None,
    on_row: Callable[[Row], None] | None = None,
    jobs: int = 0,
) -> list[Row]:
    """A ranked row for each of `paths`; if cancelled, for those that were done."""
    control, waiting = control or Control(), list(reversed(paths))
    rows: list[Row] = []
    running: list[_Child] = []
    try:
        while (waiting or running) and not control.cancelled:
            while waiting and len(running) < (jobs or _cores()):
                path = waiting.pop()
                running.append(_Child(path.relative_to(folder).as_posix(), settings.time_limit_s))
                running[-1].send((path, running[-1].name, settings, tables or TableOptions()))
            control.report(len(rows) / len(paths), f"{len(rows)} of {len(paths)} feeders done")
            time.sleep(POLL_S)
            for child in [child for child in running if child.is_over()]:
                running.remove(child)
                rows.append(child.finish())
                if on_row:
                    on_row(rows[-1])
    finally:
        for child in running:
            child.cancel()
        deadline = time.monotonic() + GRACE_S
        for child in running:
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.process.wait(max(0, deadline - time.monotonic()))
            child.finish()
    return ranked(rows)


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _Child:
    def __init__(self, name: str, time_limit_s: float) -> None:
        self.name = name
        self._deadline = time.monotonic() + time_limit_s + READING_ALLOWANCE_S
        # Its temporary files go here too, so that none is left even if it must be killed.
        self._scratch = tempfile.TemporaryDirectory(prefix="rephase-", ignore_cleanup_errors=True)
        self._result, self._log = (Path(self._scratch.name, name) for name in ("result", "log"))
        paths = [str(Path(__file__).resolve().parents[2]), os.environ.get("PYTHONPATH", "")]
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
            "TMPDIR": self._scratch.name,
            "OPENBLAS_NUM_THREADS": "1",  # the other cores have feeders of their own
        }
        with self._result.open("wb") as result, self._log.open("wb") as log:
            self.process = subprocess.Popen(
                CHILD,
                stdin=subprocess.PIPE,
                stdout=result,
                stderr=log,
                env=environment,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def send(self, job: object) -> None:
        with contextlib.suppress(OSError):  # it has died already, and `finish` will say so
            if self.process.stdin:
                self.process.stdin.write(pickle.dumps(job))
                self.process.stdin.flush()

    def cancel(self) -> None:
        with contextlib.suppress(OSError):
            if self.process.stdin:
                self.process.stdin.close()

    def is_over(self) -> bool:
        return self.process.poll() is not None or time.monotonic() > self._deadline

    def finish(self) -> Row:
        status = self.process.poll()
        if status != 0:
            self._kill()
        self.cancel()
        with self._scratch:
            if status == 0 and (data := self._result.read_bytes()):
                row: Row = pickle.loads(data)
                return row
            if status is None:
                return Row(self.name, "It took far longer than the time limit, and was stopped")
            said = self._log.read_text(errors="replace").strip().splitlines() or [
                f"status {status}"
            ]
            return Row(self.name, f"Planning it crashed ({said[-1][:200]})")

    def _kill(self) -> None:
        """With any solver that it started."""
        with contextlib.suppress(OSError):
            if sys.platform != "win32":
                os.killpg(self.process.pid, signal.SIGKILL)
            elif self.process.poll() is None:
                command = ["taskkill", "/T", "/F", "/PID", str(self.process.pid)]
                subprocess.run(
                    command, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW
                )
        self.process.kill()
        self.process.wait()
