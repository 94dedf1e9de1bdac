"""Whether the recommendation depends on the computer's speed, and is the best safe plan.

    python -m tests.benchmarks.recommended

A laptop half as fast gets as far in the default time limit as this computer does in half of it.
"""

import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from core.formats import files
from core.formats.cyme import CymeOptions
from core.model import Settings
from core.planning.planner import plan
from core.planning.search import enumeration
from tests.core.planning.test_best_safe_plan import is_the_best
from tests.opendss import CIRCUITS, copy_of
from tests.shared import SHARED

SMALL_SEEDS = range(100, 130)  # the tests use others


def feeders(folder):
    for name in ("bus37", "synthetic"):
        yield name, files.read(name).feeder
    for name in CIRCUITS:
        yield name, files.read(copy_of(name, folder)).feeder
    for name in ("FEEDER-1", "FEEDER-2"):
        study = SHARED / "cyme" / "two-feeders.sxst"
        yield name, files.read(study, cyme=CymeOptions(name, "")).feeder
    for path in sorted((SHARED / "advice" / "streets").glob("*.dss")):
        yield path.stem, files.read(path, periods=6).feeder


def at_half_speed(name, feeder):
    started_s = time.perf_counter()
    unhurried = plan(feeder, Settings(objective="recommended", time_limit_s=600)).plans[0]
    seconds = time.perf_counter() - started_s
    slow = plan(feeder, Settings(objective="recommended", time_limit_s=Settings().time_limit_s / 2))
    is_same = slow.plans[0].moves == unhurried.moves
    print(
        f"{name:<12}{len(unhurried.moves):>6}{unhurried.saving_kw:>11.2f}{seconds:>7.1f}  "
        f"{'same' if is_same else 'DIFFERS'} {slow.stopped}",
        flush=True,
    )
    return is_same


def main():
    if not SHARED.is_dir():
        return "The reference folder ../shared is not beside this checkout."
    print("feeder       moves  saving kW      s  at half speed")
    with tempfile.TemporaryDirectory() as folder:
        misses = [name for name, each in feeders(Path(folder)) if not at_half_speed(name, each)]
    shipped = sum(map(is_the_best, SMALL_SEEDS))
    with patch.object(enumeration, "WORK_FOR_PROOF", 0):
        searched = sum(map(is_the_best, SMALL_SEEDS))
    print(f"Of {len(SMALL_SEEDS)} small feeders, {shipped} get the best safe plan by enumeration.")
    print(f"With the planner's own enumeration switched off, {searched} do.")
    if shipped < len(SMALL_SEEDS):
        misses.append("the best safe plan")
    return f"Short of the target: {', '.join(misses)}" if misses else None


if __name__ == "__main__":
    sys.exit(main())
