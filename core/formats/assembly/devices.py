"""Sections for a source's devices: transformers, and several devices in a row."""

from collections.abc import Sequence
from dataclasses import replace

from core.formats.assembly.ground import lowest
from core.formats.assembly.names import Names
from core.model import PHASES, Matrix, Section


def transformer_section(
    name: str, phases: str, kva: float, low_kv: float, impedance_pct: complex
) -> Section:
    """`kva` is the whole bank's. `low_kv` is line to line: √3 times a lone wye winding's."""
    ohms = impedance_pct / 100 * (low_kv**2 / 3) * 1000 / (kva / len(phases))
    r_ohm, x_ohm = _diagonal(ohms.real, phases), _diagonal(ohms.imag, phases)
    return Section(name, phases=phases, kind="transformer", kv=low_kv, r_ohm=r_ohm, x_ohm=x_ohm)


def in_series(parts: Sequence[Section], from_bus: str, to_bus: str, buses: Names) -> list[Section]:
    """Joins `parts`, which are in order from `from_bus`, with new buses between them.

    A switch, fuse or recloser at the start of a line becomes that line's `device`, so that the
    usual fused lateral is one section. `buses` holds the names that are taken.
    """
    merged: list[Section] = []
    for part in parts:
        if merged and _can_carry(part, merged[-1]):
            merged[-1] = _carrying(part, merged[-1])
        else:
            merged.append(part)
    between = [buses.new(f"{part.name} end") for part in merged[:-1]]
    ends = zip([from_bus, *between], [*between, to_bus], strict=True)
    return [replace(part, from_bus=a, to_bus=b) for part, (a, b) in zip(merged, ends, strict=True)]


def _can_carry(line: Section, switch: Section) -> bool:
    # An open switch stays apart, since its line may be live from the other end.
    closed_switch = switch.kind == "switch" and not switch.open
    return (
        closed_switch and line.kind == "line" and not line.device and switch.phases == line.phases
    )


def _carrying(line: Section, switch: Section) -> Section:
    rating = line.rating_amps
    if rating and switch.rating_amps:  # a blank is the conductor's rating, which may be the lower
        rating = min(rating, switch.rating_amps)
    return replace(
        line,
        device=switch.device or "switch",
        device_name=switch.device_name or switch.name,
        locked=line.locked or switch.locked,
        watch_neutral=line.watch_neutral or switch.watch_neutral,
        rating_amps=rating,
        relay_amps=lowest(line.relay_amps, switch.relay_amps),
        target_unbalance_pct=lowest(line.target_unbalance_pct, switch.target_unbalance_pct),
        measured_amps=line.measured_amps or switch.measured_amps,
        allow_crossed=line.allow_crossed or switch.allow_crossed,
    )


def _diagonal(value: float, phases: str) -> Matrix:
    a, b, c = (float(f"{value:.7g}") if phase in phases else 0.0 for phase in PHASES)
    return (a, 0.0, 0.0), (0.0, b, 0.0), (0.0, 0.0, c)
