"""Transformers, and the nominal voltage that they give each bus."""

import math
from dataclasses import dataclass, replace

from core.formats.assembly import Report, Service, transformer_section
from core.formats.cyme.codes import phases_in, windings_of
from core.formats.cyme.files.records import CymeModel, Record
from core.model import PHASES, Regulator, Section
from core.model.equipment import BASE_VOLTS

OFF_RATING = "These transformers are rated for another voltage than that of their line"
MIXED = "These banks have unlike units. Each was taken as three of their mean"
TAP_HELD = "These transformers' tap changers were not understood, and are held"
SERVICE_BELOW_KV = 1.0
RATING_TOLERANCE = (
    0.12  # of the line's voltage; taps and 7.2 kV units on 7.62 kV lines are within it
)
LTC_STEP_PCT = 0.625


@dataclass(frozen=True)
class Transformer:
    section: Section
    service: Service
    keeps_phases: bool  # what is on a phase below it is on that phase above it
    control: Regulator | None = None
    holds_a_control: bool = False  # it has a tap changer that is not followed

    @property
    def is_service(self) -> bool:
        return (self.section.kv or 0) < SERVICE_BELOW_KV


@dataclass(frozen=True)
class _Winding:
    connection: str
    kv: float
    tap_pct: float

    @property
    def is_delta(self) -> bool:
        return self.connection.startswith("d")

    def line_to_line(self) -> _Winding:
        """Where `kv` is that across the winding."""
        return self if self.is_delta else replace(self, kv=self.kv * 3**0.5)


def transformer_of(
    model: CymeModel, device: Record, place: Section, line_kv: float, report: Report
) -> Transformer:
    """`place` is its section, and `line_kv` the nominal voltage on the side that feeds it."""
    units = _units(model, device)
    unit, phases = units[0], place.phases
    if len({each.name for each in units}) > 1:
        report.assumed(MIXED, device.name)
    high, low = _windings(device, unit, line_kv)
    if high.connection == "yo" and phases == PHASES:  # an open wye takes only two of them
        phases = phases_in(device, "OpenYDConfiguration", "ODPrimPh")
        if len(phases) != 2:
            raise device.unknown("OpenYDConfiguration", "ODPrimPh")
        place = replace(place, phases=phases)
    ratio = line_kv / high.kv * low.tap_pct / high.tap_pct
    if not _is_near(high.kv, line_kv):
        report.warn(OFF_RATING, f"{device.name} ({high.kv:g} kV, on {line_kv:g} kV)")
        ratio = low.tap_pct / high.tap_pct

    wound = 1 if high.is_delta and len(phases) == 2 else len(phases)
    kva = wound * sum(map(_kva_per_phase, units)) / len(units)
    impedance_pct = sum(map(_impedance_pct, units)) / len(units)
    no_load_kw = sum(_no_load_kw_per_phase(each) for each in units) / len(units) * wound
    made = transformer_section(place.name, phases, kva, float(f"{low.kv:.6g}"), impedance_pct)
    control, tap_ratio, holds = _tap_changer(device, place, ratio, report)
    a, b, c = (round(ratio * tap_ratio, 6) if phase in phases else 1.0 for phase in PHASES)
    section = replace(
        place,
        kv=made.kv,
        r_ohm=made.r_ohm,
        x_ohm=made.x_ohm,
        ratio=(a, b, c),
        core_loss_kw=no_load_kw,
        magnetizing_kvar=kva * unit.number("MagnetizingCurrent", default=0) / 100,
    )
    primary, secondary = ("delta" if each.is_delta else "wye" for each in (high, low))
    is_plain = not any(each.connection.startswith("z") for each in (high, low))
    keeps_phases = is_plain and primary == secondary and high.connection != "yo"
    grounds = high.connection == "yg" and low.is_delta and not low.connection.startswith("do")
    service = Service(kva, primary, secondary, grounds)
    return Transformer(section, service, keeps_phases, control, holds)


def _units(model: CymeModel, device: Record) -> list[Record]:
    if device.kind != "TransformerByPhase":
        return [model.equipment_of(device, f"{device.kind}DB", "DeviceID", "EqID")]
    names = [f"PhaseTransformerID{k}" for k in (1, 2, 3)]
    given = [name for name in names if device.word(name) not in ("", "none")]
    return [model.equipment_of(device, "TransformerDB", name) for name in given or names[:1]]


def _windings(device: Record, unit: Record, line_kv: float) -> tuple[_Winding, _Winding]:
    """First the one on the side that feeds it. Their voltages are line to line."""
    connections = windings_of(device, unit)
    primary = _Winding(
        connections[0],
        unit.positive("PrimaryVoltage", "KVLLprim"),
        device.optional("PrimaryTapSettingPercent", "PrimTap") or 100,
    )
    secondary = _Winding(
        connections[1],
        unit.positive("SecondaryVoltage", "KVLLsec"),
        device.optional("SecondaryTapSettingPercent", "SecondaryTap") or 100,
    )
    is_by_winding = unit.word("TransfoVoltageUnit", "VoltageUnit").endswith(("kvln", "1"))
    fits = _is_near(primary.kv, line_kv) or _is_near(secondary.kv, line_kv)
    # A one-phase unit is often entered as its nameplate reads, whatever the unit says.
    if is_by_winding or (not fits and _is_near(primary.kv * 3**0.5, line_kv)):
        primary, secondary = primary.line_to_line(), secondary.line_to_line()
    elif secondary.connection == "ct":  # the whole winding stands for one phase to neutral
        secondary = secondary.line_to_line()
    if _is_near(secondary.kv, line_kv) and not _is_near(primary.kv, line_kv):
        return secondary, primary
    return primary, secondary


def _is_near(kv: float, line_kv: float) -> bool:
    return abs(kv / line_kv - 1) < RATING_TOLERANCE


def _phase_count(unit: Record) -> int:
    return 1 if unit.word("TransfoType", "Type") in ("singlephase", "1") else 3


def _kva_per_phase(unit: Record) -> float:
    return unit.positive("NominalRatingKVA", "KVA") / _phase_count(unit)


def _no_load_kw_per_phase(unit: Record) -> float:
    return unit.number("NoLoadLossesKW", "NoLoadLosses", default=0) / _phase_count(unit)


def _impedance_pct(unit: Record) -> complex:
    size, x_over_r = (
        unit.number("PositiveSequenceImpedancePercent", "Z1"),
        unit.number("XRRatio", "XR"),
    )
    return size * complex(1, x_over_r) / math.hypot(1, x_over_r)


def _tap_changer(
    device: Record, place: Section, neutral_ratio: float, report: Report
) -> tuple[Regulator | None, float, bool]:
    """Its control, the ratio of its tap as found, and whether a control is not followed.

    The set point, the band and the tap are in per cent.
    """

    def value(*names: str) -> float | None:
        return device.optional(*(f"LTCSettings/{name}" for name in names), *names)

    option = device.word("LTCSettings/SettingOption", "SettingOption")
    tap_pct, set_pct = value("TapSetting", "Tap") or 100, value("SetPoint")
    tap_ratio = tap_pct / 100 if 80 <= tap_pct <= 120 else 1.0
    if (not option and set_pct is None) or option in ("f", "fixedtap"):
        return None, tap_ratio, False
    if not (option == "t" or "terminal" in option) or not 90 <= (set_pct or 0) <= 110:
        report.warn(TAP_HELD, device.name)
        return None, tap_ratio, True
    low, high = value("LowerBandwidth") or 0, value("UpperBandwidth") or 0
    band_pct = high - low if low > 50 else high + low  # its edges, or its two halves
    control = Regulator(
        device.name,
        place.name,
        place.phases,
        ganged=True,
        set_volts=round((set_pct or 100) / 100 * BASE_VOLTS, 4),
        band_volts=round(max(band_pct, 2 * LTC_STEP_PCT) / 100 * BASE_VOLTS, 4),
        lowest_tap=-round((value("MaxBuck", "Buck") or 10) / LTC_STEP_PCT),
        highest_tap=round((value("MaxBoost", "Boost") or 10) / LTC_STEP_PCT),
        neutral_ratio=round(neutral_ratio, 6),
    )
    return control, tap_ratio, False
