"""Writes sections as lines and transformers, with the controls of their taps."""

from dataclasses import replace

import numpy as np

from core.formats.opendss.writing.controls import (
    can_be_ganged,
    reaching_through,
    reg_control,
    tap_range,
)
from core.formats.opendss.writing.statements import (
    Namer,
    Statement,
    impedance_of,
    lumped,
    matrices,
    nodes_of,
    transformer,
)
from core.model import PHASES, Feeder, Regulator, Section
from core.model.feeder import conductor_rows, wires_of

_TYPE_OF_DEVICE = {
    "fuse": "swt_fuse", "recloser": "swt_rec", "breaker": "swt_brk", "sectionalizer": "swt_sect",
    "switch": "swt_disc",
}  # fmt: skip
UNRATED_AMPS = 400.0  # as the engine gives a line
NORMAL_LOADING = 1.1  # the engine rates a transformer's current at this share of its kVA


class SectionWriter:
    def __init__(
        self, feeder: Feeder, buses: dict[str, str], kv: dict[str, float], namer: Namer
    ) -> None:
        self._feeder, self._bus, self._kv, self._name = feeder, buses, kv, namer
        self._conductors = {conductor.name: conductor for conductor in feeder.conductors}
        self._codes: dict[tuple[str, str], str] = {}
        self.line_codes: list[str] = []
        self.controls: list[str] = []

    def section(
        self, section: Section, near: str, far: str, kvs: tuple[float, float]
    ) -> list[Statement]:
        """Between two of the model's buses, at these voltages."""
        on = [PHASES.index(phase) for phase in section.phases]
        regulators = [each for each in self._feeder.regulators if each.section == section.name]
        has_core = section.core_loss_kw or section.magnetizing_kvar
        if not (section.kv or has_core or regulators or any(section.ratio[k] != 1 for k in on)):
            return [self.line(section, near, far)]
        if section.kv and section.common_phase:  # the common phase's jumper cannot step it down
            between = self._name("bus", f"{far}_stepped")
            step_down = Section(f"{section.name}_step", phases=section.phases, kv=section.kv)
            return [
                *self._transformers(step_down, [], near, between, kvs, lumped_too=True),
                *self.section(replace(section, kv=None), between, far, (kvs[1], kvs[1])),
            ]

        # The units set the ratio. What impedance they cannot hold follows them as a line.
        ohm = impedance_of(section.r_ohm, section.x_ohm)
        own = ohm.diagonal()
        alone = not (section.conductor and section.length_m)
        alone &= not ohm.any() or bool((own.imag[on] > 0).all())
        alone &= np.abs(ohm - np.diag(own)).max() <= 1e-6 * np.abs(own).max()
        if alone:
            return self._transformers(section, regulators, near, far, kvs, lumped_too=True)
        if conductor := self._conductors.get(section.conductor):
            per_km = impedance_of(conductor.r_ohm_per_km, conductor.x_ohm_per_km)
            ohm = ohm + per_km * section.length_m / 1000
        own_ohm = complex(ohm.trace() / max(int(np.count_nonzero(ohm.diagonal())), 1))
        regulators = [reaching_through(each, own_ohm, kvs[1]) for each in regulators]
        middle = self._name("bus", f"{far}_regulated")
        return [
            *self._transformers(section, regulators, near, middle, kvs, lumped_too=False),
            self.line(section, middle, far),
        ]

    def _transformers(
        self,
        section: Section,
        regulators: list[Regulator],
        near: str,
        far: str,
        kvs: tuple[float, float],
        lumped_too: bool,
    ) -> list[Statement]:
        own = impedance_of(section.r_ohm, section.x_ohm).diagonal() if lumped_too else np.zeros(3)
        common = PHASES.index(section.common_phase) if section.common_phase else None
        tapped = section.phases.replace(section.common_phase, "")
        near_kv, far_kv = (kv / 3**0.5 if common is None else kv for kv in kvs)
        statements = []
        for phases, regulator in self._mechanisms(section, tapped, regulators):
            k, neutral_ratio = (
                PHASES.index(phases[0]),
                regulator.neutral_ratio if regulator else 1.0,
            )
            unit = transformer(
                self._name("transformer", f"{section.name}_{phases}"),
                (near, far),
                ((k, common), (k, common)),
                (near_kv, far_kv * neutral_ratio),
                kva=(section.rating_amps or UNRATED_AMPS) * far_kv / NORMAL_LOADING,
                ohm=complex(np.mean([own[PHASES.index(phase)] for phase in phases])),
                core_kva=complex(section.core_loss_kw, section.magnetizing_kvar)
                * neutral_ratio**2
                / len(tapped),
                tap=section.ratio[k] / neutral_ratio,
                ganged=phases if len(phases) > 1 else "",
            )
            if regulator:
                connection = "" if common is None else " conns=[delta delta]"
                unit = replace(unit, text=f"{unit.text}{connection} {tap_range(regulator)}")
                self.controls.append(self._control(regulator, section, unit.name, far, kvs[1]))
            statements.append(unit)
        if common is not None:
            r, x = (np.diag(part).tolist() for part in (own.real, own.imag))
            jumper = Section(f"{section.name}_jumper", phases=PHASES[common], r_ohm=r, x_ohm=x)
            statements.append(self.line(jumper, near, far))
        return statements

    def _mechanisms(
        self, section: Section, tapped: str, regulators: list[Regulator]
    ) -> list[tuple[str, Regulator | None]]:
        """The phases of each transformer to write, and what controls it."""
        found: list[tuple[str, Regulator | None]] = []
        for regulator in regulators:
            if not can_be_ganged(regulator, section):
                regulator = replace(regulator, ganged=False)
            found += [(unit.phases, unit) for unit in regulator.units]
        controlled = "".join(phases for phases, _ in found)
        return found + [(phase, None) for phase in tapped if phase not in controlled]

    def _control(
        self, regulator: Regulator, section: Section, unit: str, far: str, kv: float
    ) -> str:
        if regulator.sensing_bus:
            far, kv = self._bus[regulator.sensing_bus], self._kv[regulator.sensing_bus]
        whole = next(each for each in self._feeder.regulators if each.name == regulator.name)
        is_one_of_several = regulator.phases != whole.phases
        name = f"{regulator.name}_{regulator.phases}" if is_one_of_several else regulator.name
        return reg_control(
            self._name("regcontrol", name), regulator, unit, section.common_phase, far, kv
        )

    def ground_relay(self, section: Section, monitored: Statement) -> str:
        """It holds the setting and never trips: it has no ground curve, nor a phase pickup."""
        kind = "recloser" if section.device == "recloser" else "relay"
        name = self._name(kind, section.device_name or section.name)
        return (
            f"New {kind.capitalize()}.{name} MonitoredObj={monitored.kind}.{monitored.name} "
            f"MonitoredTerm=2 GroundTrip={section.relay_amps:.8g} PhaseTrip=99999"
        )

    def line(self, section: Section, near: str, far: str) -> Statement:
        name, on = self._name("line", section.name), [PHASES.index(p) for p in section.phases]
        nodes = nodes_of(section.phases)
        text = f"New Line.{name} bus1={near}{nodes} bus2={far}{nodes} phases={len(on)} "
        ohm = impedance_of(section.r_ohm, section.x_ohm)[np.ix_(on, on)]
        conductor = self._conductors.get(section.conductor) if section.length_m else None
        rating = section.rating_amps
        if conductor is None:
            text += lumped(ohm, is_switch=section.kind == "switch")
        else:
            wires = wires_of(section, conductor_rows(conductor))
            rows = np.ix_(*[[PHASES.index(wire) for wire in wires]] * 2)
            per_km = impedance_of(conductor.r_ohm_per_km, conductor.x_ohm_per_km)[rows]
            charging = impedance_of(None, conductor.b_us_per_km)[rows]
            if ohm.any():
                text += matrices(per_km + ohm * 1000 / section.length_m, charging)
                rating = rating or conductor.rating_amps
            else:
                if (conductor.name, wires) not in self._codes:
                    wanted = conductor.name
                    if wires != conductor_rows(conductor):
                        wanted += f"_{wires}"
                    code = self._codes[conductor.name, wires] = self._name("linecode", wanted)
                    self.line_codes.append(
                        f"New Linecode.{code} nphases={len(on)} units=km "
                        f"{matrices(per_km, charging)}{_rated(conductor.rating_amps)}"
                    )
                text += f"linecode={self._codes[conductor.name, wires]}"
            text += f" length={section.length_m / 1000:.12g} units=km"
        if line_type := _TYPE_OF_DEVICE.get(section.device, "ug" if section.underground else ""):
            text += f" linetype={line_type}"
        return Statement(text + _rated(rating), "line", name, near, tuple(section.phases))


def _rated(amps: float | None) -> str:
    return f" normamps={amps:.8g}" if amps else ""
