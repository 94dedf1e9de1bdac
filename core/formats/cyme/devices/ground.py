"""The ground settings of reclosers and breakers."""

from core.formats.assembly import Report, ground
from core.formats.cyme.files.records import Record
from core.model import Feeder

# A fuse has the same columns, filled with its own size.
TRIP_ON_GROUND = ("recloser", "breaker")
OF_DEFAULT_TYPE = "only repeat the phase rating of a device of the DEFAULT type"
AS_PHASE = (
    "These ground settings equal the phase setting, so CYME may only have copied it. They were "
    "kept, but the real ones may be lower"
)


def ground_setting_of(device: Record, phases: str, report: Report) -> float | None:
    """The device's own pickup where it is filled in, or else the one with its curves."""
    pickup = "GroundTripRating", "GrdPickup"
    if device.is_set("UseAlternate", "Alternate"):
        pickup = "AlternateGroundTripRating", "GrdAltPickup"
    amps = device.optional(*pickup) or device.number("TripRatingGround", default=0)
    phase_pickup = device.optional("PhaseTripRating", "PhPickup")
    phase_amps = phase_pickup or device.optional("TripRatingPhase")
    if not ground.is_ground_setting(device.name, amps, phases, report):
        return None
    if amps == phase_amps:
        if device.word("DeviceID", "EqID") == "default":
            ground.pass_over(device.name, amps, OF_DEFAULT_TYPE, report)
            return None
        report.assumed(AS_PHASE, device.name)
    return amps


def say_ground_settings(whole: Feeder, kept: Feeder, report: Report) -> None:
    """Some are dead, behind a service, or above a transformer that became the head."""
    names = {section.name for section in kept.sections}
    for section in whole.sections:
        if section.relay_amps and section.name in names:
            name = section.part_of or section.name
            ground.say_read(section.device_name, section.relay_amps, name, report)
        elif section.relay_amps:
            ground.pass_over(section.device_name, section.relay_amps, ground.OFF_FEEDER, report)
