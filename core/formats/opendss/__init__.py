"""OpenDSS models in and out. The engine itself only ever runs in a child process."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from core.formats.opendss.checking import Check, check_plans
    from core.formats.opendss.importing import examine_model, import_model, load_intervals
    from core.formats.opendss.reading.building import Imported
    from core.formats.opendss.writing.script import write_script
    from core.formats.opendss.writing.writer import write_model

__all__ = [
    "Check", "Imported", "check_plans", "examine_model", "import_model", "load_intervals",
    "write_model", "write_script",
]  # fmt: skip

_HOMES = {
    "checking": ("Check", "check_plans"),
    "importing": ("Imported", "examine_model", "import_model", "load_intervals"),
    "writing.script": ("write_script",),
    "writing.writer": ("write_model",),
}


def __getattr__(name: str) -> Any:
    # Loaded on first use: the child process starts in this package and needs none of them.
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
