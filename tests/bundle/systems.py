"""The places where Rephase is tried as a user has it: each starts it, and nothing else of ours."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

PATIENCE_S = 300
# Where .ci/wine sets itself up.
WINE_HOME = Path(os.environ.get("REPHASE_WINDOWS") or Path(tempfile.gettempdir(), "rephase-wine"))


@dataclass(frozen=True)
class System:
    command: list[str]
    window: list[str]
    environment: dict[str, str]
    folder: Path  # the working folder, where the journey's files go

    def start(self, program, *arguments):
        # Under Wine, Python accepts pipes as its standard streams but not files.
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [*program, *map(str, arguments)]
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, **pipes)

    def run(self, *arguments, program=None):
        process = self.start(program or self.command, *arguments)
        with stopping(process):
            out, err = process.communicate(timeout=PATIENCE_S)
        assert process.returncode == 0, f"{arguments}: exit {process.returncode}: {err!r}"
        return out.decode("cp1252", "replace")

    def processes(self, name):
        """Wine's are nobody's children, so they are known by this system's own environment."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                ours = process.environ().get("REPHASE_JOURNEY") == str(self.folder)
                if ours and name in " ".join(process.cmdline()):
                    found.append(process)
        return found


def linux(program, folder):
    """With nothing on the path: no Python, and no other program."""
    environment = _environment(folder) | {"PATH": "/nowhere", "TMPDIR": str(folder)}
    return System([str(program)], [str(program)], environment, folder)


def wine(command, window, folder, prefix):
    environment = _environment(folder) | {
        "PATH": os.defpath,
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "winedbg.exe,mscoree,mshtml,winemenubuilder.exe=d;ucrtbase,mscms=n,b",
        "WINEQT_QPA_FONTDIR": r"Z:\usr\share\fonts\truetype\dejavu",
        "PYTHONPYCACHEPREFIX": str(folder / "compiled"),
    }
    return System(["wine", *map(str, command)], ["wine", *map(str, window)], environment, folder)


@contextlib.contextmanager
def new_windows(folder):
    """A Wine of its own, on which nothing is installed. Gives its prefix."""
    system = wine([], [], folder, folder / "prefix")
    quiet = {"env": system.environment, "stdin": subprocess.DEVNULL, "timeout": PATIENCE_S}
    quiet |= dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    (folder / "prefix").mkdir()
    # Kept running, since Wine's own programs would otherwise inherit our pipes and hold them open.
    subprocess.run(["wineserver", "--persistent"], **quiet)
    try:
        subprocess.run(["wineboot", "--init"], check=True, **quiet)
        subprocess.run(["wine", "winecfg", "-v", "win10"], check=True, **quiet)
        for library in (WINE_HOME / "lacking").iterdir():
            there = folder / "prefix/drive_c/windows/system32" / library.name
            there.unlink(missing_ok=True)  # Wine's own may be in use
            shutil.copy(library, there)
        yield folder / "prefix"
    finally:
        subprocess.run(["wineserver", "--kill"], **quiet)  # only this prefix's
        subprocess.run(["wineserver", "--wait"], **quiet)


@contextlib.contextmanager
def stopping(process):
    try:
        yield
    finally:
        process.kill()
        process.wait()


def wait_for(what, condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return found


def _environment(folder):
    kept = {name: os.environ[name] for name in ("DISPLAY", "XAUTHORITY") if name in os.environ}
    return kept | {"HOME": str(folder), "LANG": "C.UTF-8", "REPHASE_JOURNEY": str(folder)}
