"""Which of a model's ground trip values are settings, and what the import report says of them."""

from core.formats.assembly.report import Report

DEFAULT_AMPS = 1.0  # OpenDSS's. CYME's is 0
NEVER_TRIPS_AMPS = 9999.0  # as modellers write to keep a device from tripping

READ = "Ground settings that were read"
NOT_SET = "are blank, a default or a placeholder (1 A or less, or 9,999 A or more)"
ONE_PHASE = "are on one phase, where no move changes the neutral current"
OFF_FEEDER = "are not on this feeder's lines"


def is_ground_setting(device: str, amps: float, phases: str, report: Report) -> bool:
    """Reports why, where it is not."""
    if not DEFAULT_AMPS < amps < NEVER_TRIPS_AMPS:
        pass_over(device, amps, NOT_SET, report)
        return False
    if len(phases) == 1:
        pass_over(device, amps, ONE_PHASE, report)
        return False
    return True


def pass_over(device: str, amps: float, cause: str, report: Report) -> None:
    report.left_out(f"Ground settings that {cause}", f"{device}: {amps:g} A")


def say_read(device: str, amps: float, section: str, report: Report) -> None:
    report.note(READ, f"{device}: {amps:g} A, on section {section}")


def lowest(*limits: float | None) -> float | None:
    """Of several limits on one section, any of which may be blank."""
    return min((limit for limit in limits if limit is not None), default=None)
