"""What a planner should know of a plan that no limit of theirs watches."""

from collections.abc import Iterator

from core.flow import Figures, Flow
from core.model import Feeder, Settings
from core.planning.limits import is_left_to_limits, voltage_band_pu
from core.planning.results import Caution, Concern
from core.planning.safety.allowance import NEUTRAL, OVERLOAD, Allowance
from core.planning.safety.warnings import harm_in_words
from core.text import some

# Half of the last digit shown: a voltage nearer the band than this would read as on it.
SHOWN_PU = 0.0005
# A change of this much is the plan's own doing. Less is within one step of a regulator.
NOTICEABLE_PU = 0.005
HARM_CONCERNS = {NEUTRAL: Concern.GROUND_SETTING, OVERLOAD: Concern.OVERLOAD}


def side_effects(
    allowance: Allowance, settings: Settings, base: Figures, after: Flow
) -> Iterator[Caution]:
    """A voltage that ends outside the band, whatever the plan's share in that, and its harms."""
    low_pu, high_pu = voltage_band_pu(settings)
    network, feeder = allowance.network, allowance.network.feeder
    has_regulators = feeder.regulators or any(s.kind == "regulator" for s in feeder.sections)
    held = " with the regulators held" if has_regulators and not network.tap_changers else ""
    voltages = [
        ("min_voltage_pu", "lowest voltage", settings.min_voltage_pu),
        ("min_customer_voltage_pu", "lowest customer voltage", None),
        ("max_voltage_pu", "highest voltage", settings.max_voltage_pu),
    ]
    said = set()
    for figure, name, limit_pu in voltages:
        was, now = base.worst(figure), after.figures.worst(figure)
        if was is None or now is None or limit_pu is not None:
            continue
        is_low = figure.startswith("min_")
        outside_pu, worse_pu = (low_pu - now, was - now) if is_low else (now - high_pu, now - was)
        if outside_pu < SHOWN_PU:
            continue
        if worse_pu > NOTICEABLE_PU:
            text = f"{'lowers' if is_low else 'raises'} the {name} to {now:.3f} pu{held}"
            said.add(round(now, 3))
        else:
            side = f"below {low_pu:g}" if is_low else f"above {high_pu:g}"
            text = f"leaves the {name} at {now:.3f} pu, {side}{held}"
            if abs(worse_pu) > NOTICEABLE_PU:
                text += f" (it was {was:.3f})"
        yield Caution(Concern.VOLTAGE, text)

    for harm in allowance.harms(after.readings):
        if round(harm.value, 3) not in said and not is_left_to_limits(harm.kind, settings):
            concern = HARM_CONCERNS.get(harm.kind, Concern.VOLTAGE)
            yield Caution(concern, harm_in_words(allowance, harm))


def control_cautions(feeder: Feeder, figures: Figures) -> Iterator[Caution]:
    if names := hunting(figures):
        yield Caution(Concern.HUNTING, f"leaves {names} hunting, so its figures are uncertain")
    if names := at_tap_limit(figures):
        yield Caution(Concern.TAP_LIMIT, f"leaves {names} at the end of the tap range")
    if feeder.controls_not_followed:
        text = f"was worked out without {feeder.controls_not_followed}: check it in OpenDSS"
        yield Caution(Concern.CONTROLS_NOT_FOLLOWED, text)


def control_notes(figures: Figures) -> Iterator[str]:
    """Of the feeder as it stands."""
    if names := hunting(figures):
        yield f"As it stands there is hunting, of {names}: the figures are of one state of several."
    if names := at_tap_limit(figures):
        yield f"As it stands there are no taps left at {names}."


def hunting(figures: Figures) -> str:
    """The controls that do not come to rest in some period, in words."""
    names = [f"regulator {tap.regulator}" for s in figures.periods for tap in s.taps if tap.hunting]
    names += [
        f"capacitor {c.capacitor}" for s in figures.periods for c in s.capacitors if c.hunting
    ]
    return some(list(dict.fromkeys(names)))


def at_tap_limit(figures: Figures) -> str:
    taps = (tap for state in figures.periods for tap in state.taps if tap.at_limit)
    return some(list(dict.fromkeys(f"regulator {tap.regulator} ({tap.phases})" for tap in taps)))
