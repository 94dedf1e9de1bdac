"""OpenDSS models in and out. The engine itself only ever runs in a child process."""

from core.formats.opendss.checking import Check, check_plans
from core.formats.opendss.importing import Imported, examine_model, import_model
from core.formats.opendss.script import write_script
from core.formats.opendss.writer import write_model

__all__ = [
    "Check",
    "Imported",
    "check_plans",
    "examine_model",
    "import_model",
    "write_model",
    "write_script",
]
