"""The published feeders and the values they must reproduce: see docs/method.md."""

import pytest

from core.formats import files
from tests.feeders import published
from tests.shared import SHARED

BEST_KNOWN_LOSS_KW = {"bus8": 10.5869, "bus15": 109.1731, "bus25": 72.2800, "bus37": 61.4748}
BUS37_SOLUTION = "1,5,1,1,2,4,1,1,4,1,1,2,5,2,4,3,5,3,6,4,4,6,6,4,4,1,6,4,6,4,2,1,1,1,2,5"
BUS37_CODES = [int(code) for code in BUS37_SOLUTION.split(",")]


def feeder_named(name):
    """The shipped example where there is one, or else the shared table."""
    if name in files.example_names():
        return files.read(name).feeder
    if not SHARED.is_dir():
        pytest.skip(f"{name} is in ../shared, which is not beside this checkout")
    return published(name)
