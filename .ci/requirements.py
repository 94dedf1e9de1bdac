"""Prints requirements drawn from pyproject.toml, for pip.

lowest    each of the product's and the tests' at its lower bound
windows   those at any version allowed, with the bundle's, for Windows
"""

import sys
import tomllib
from pathlib import Path

# pip judges "only on Windows" by the system that it runs on, whichever it installs for.
WINDOWS_ONLY = ["colorama", "pefile", "pywin32-ctypes", "tzdata"]


def main(which):
    text = (Path(__file__).resolve().parents[1] / "pyproject.toml").read_text("utf-8")
    project = tomllib.loads(text)["project"]
    extras = project["optional-dependencies"]
    wanted = [each for each in project["dependencies"] + extras["test"] if ";" not in each]
    if which == "lowest":
        return [each.partition(",")[0].replace(">=", "==") for each in wanted]
    return wanted + extras["bundle"] + WINDOWS_ONLY


if __name__ == "__main__":
    print(*main(*sys.argv[1:]), sep="\n")
