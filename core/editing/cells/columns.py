"""Which columns each kind of element has, and which of them most planners need."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from core.editing.cells import derived
from core.editing.cells.column import FieldColumn
from core.model import COLLECTIONS, About, Feeder, Matrix, Section, Source, Triple, fields_of
from core.model.feeder import USUAL_POWER_FACTOR
from core.model.fields import Field

# Any other field is rare, so that one added to the model crowds no table.
COMMON_FIELDS = {
    "section": {
        "name", "from_bus", "to_bus", "phases", "conductor", "length_m", "kind", "open",
        "rating_amps", "watch_neutral", "locked", "allow_reversal", "address",
    },
    "load": {
        "name", "bus", "kw", "kvar", "connection", "model", "customers", "locked",
        "allow_reversal", "address", "back_feed",
    },
    "capacitor": {
        "name", "bus", "kvar", "connection", "on", "control", "on_setting", "off_setting",
        "sensing_phase", "on_in_periods",
    },
    "regulator": {
        "name", "section", "phases", "ganged", "set_volts", "band_volts", "pt_ratio",
        "ct_primary_amps", "line_drop_r_volts", "line_drop_x_volts", "source_tap",
    },
    "conductor": {"name", "r_ohm_per_km", "x_ohm_per_km", "rating_amps"},
    "bus": {"name", "x", "y"},
    "period": {"name", "hours", "measured_amps", "source_scale"},
    "source": {"bus", "kv", "voltage_pu", "three_wire"},
    "feeder": {"name", "notes", "geographic", "controls_act"},
}  # fmt: skip

_SENSING_FIELDS = (
    "on_setting", "off_setting", "sensing_section", "sensing_bus", "sensing_phase",
    "senses_line_to_line", "pt_ratio", "low_override_volts", "high_override_volts", "delay_s",
    "locks_lateral",
)  # fmt: skip
# Fields that mean something for only some elements.
_APPLIES: dict[tuple[str, str], Callable[[Any], object]] = {
    **{
        ("capacitor", field): lambda bank: bank.control not in ("fixed", "schedule")
        for field in _SENSING_FIELDS
    },
    ("capacitor", "on_in_periods"): lambda bank: bank.control == "schedule",
    **{
        ("regulator", field): lambda regulator: not regulator.section
        for field in ("source_tap", "other_kw", "other_kvar")
    },
    ("feeder", "controls_act"): lambda feeder: (
        feeder.regulators or any(bank.control != "fixed" for bank in feeder.capacitors)
    ),
}


def _may_be_point(section: Section) -> bool:
    return section.watch_neutral or section.device in ("recloser", "breaker")


# Rare fields that the inspector shows at once, for the elements that have a use for them.
_OFFERED: dict[tuple[str, str], Callable[[Any], object]] = {
    ("section", "relay_amps"): lambda s: _may_be_point(s) or s.relay_amps is not None,
    ("section", "target_unbalance_pct"): lambda s: (
        _may_be_point(s) or s.target_unbalance_pct is not None
    ),
    ("section", "measured_amps"): lambda s: s.measured_amps,
    ("section", "allow_crossed"): lambda s: s.open or s.allow_crossed,
}
_SPECIAL: dict[tuple[str, str], type[FieldColumn]] = {
    ("load", "kw"): derived.LoadPower,
    ("load", "kvar"): derived.LoadPower,
    ("capacitor", "control"): derived.CapacitorControl,
    ("capacitor", "on_in_periods"): derived.Scheduled,
}


@cache
def columns_of(kind: str) -> tuple[FieldColumn, ...]:
    """In declared order, with the rare ones last. A matrix gives its upper triangle."""
    record = COLLECTIONS[kind][1] if kind in COLLECTIONS else {"source": Source}.get(kind, Feeder)
    columns: list[FieldColumn] = []
    for field in fields_of(record).values():
        columns += _field_columns(kind, field)
        if (kind, field.name) == ("load", "kvar"):
            columns += _derived_load_columns()
    # Name, then rating: a conductor's twelve matrix columns would push it out of sight.
    return tuple(sorted(columns, key=lambda column: (column.rare, len(column.part) == 2)))


def _field_columns(kind: str, field: Field) -> Iterator[FieldColumn]:
    about, hint = field.about, field.type
    if about is None:
        return
    parts: list[tuple[int, ...]] = [()]
    holds = hint if hint in (str, bool, int) else float
    by_period = hint in (tuple[Triple, ...], tuple[Triple, ...] | None)
    if hint in (Matrix, Matrix | None):
        parts = [(i, j) for i in range(3) for j in range(i, 3)]
    elif by_period or hint in (Triple, Triple | None):
        parts = [(0,), (1,), (2,)]
    elif hint == tuple[bool, ...] | None:
        holds, about = bool, About("On in this period", help=about.help)
    for part in parts:
        yield _SPECIAL.get((kind, field.name), FieldColumn)(
            field.name,
            about,
            holds,
            part,
            by_period=by_period,
            optional=field.default is None,
            default=field.default,
            rare=field.name not in COMMON_FIELDS[kind],
            applies=_APPLIES.get((kind, field.name)),
            offered=_OFFERED.get((kind, field.name)),
        )


def _derived_load_columns() -> Iterator[FieldColumn]:
    usual = f"A new load's power factor starts at {USUAL_POWER_FACTOR}"
    about = About("S", "kVA", f"At nominal voltage; negative for generation. {usual}")
    for leg in range(3):
        yield derived.LoadKva("kva", about, float, (leg,), default=0.0)
    about = About("Power factor", help="Negative for leading. Changing it keeps the kVA")
    yield derived.LoadPowerFactor("power_factor", about, float)
    about = About("Phases", help="Picking another phase moves a single-phase load there")
    yield derived.LoadPhases("phases", about, str)
