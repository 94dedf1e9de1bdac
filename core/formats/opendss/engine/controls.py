"""Copies the model's controls out of the engine."""

from collections.abc import Iterator
from typing import Any

from core.formats.opendss.circuit import CapControl, Controls, RegControl
from core.formats.opendss.engine.access import enabled_of, numbers_of, run_on

# Classes of control that Rephase has no model of.
OTHER_CONTROLS = (
    "invcontrol", "expcontrol", "storagecontroller", "gendispatcher", "upfccontrol", "espvlcontrol",
)  # fmt: skip
HOLDS_VOLTAGE = "3"  # a generator's model


def controls_of(dss: Any, acting: bool) -> Controls:
    others = [dss.CktElement.Name() for kind in OTHER_CONTROLS for _ in enabled_of(dss, kind)]
    holding = [
        dss.CktElement.Name()
        for _ in enabled_of(dss, "generator")
        if dss.Properties.Value("model") == HOLDS_VOLTAGE
    ]
    return Controls(acting, list(_reg_controls(dss)), list(_cap_controls(dss)), others, holding)


def _settings(dss: Any, kind: str) -> list[tuple[str, dict[str, str]]]:
    value, found = dss.Properties.Value, []
    for _ in enabled_of(dss, kind):
        names = dss.Element.AllPropertyNames()
        found.append((dss.ActiveClass.Name(), {key.lower(): value(key).lower() for key in names}))
    return found


def _reg_controls(dss: Any) -> Iterator[RegControl]:
    for name, said in _settings(dss, "regcontrol"):
        label = f"transformer.{said['transformer']}"
        if dss.Circuit.SetActiveElement(label) < 0:
            label = f"autotrans.{said['transformer']}"
            dss.Circuit.SetActiveElement(label)
        run_on(dss, "edit", label, f"wdg={said['tapwinding']}")
        tap, lowest, highest, count = (
            numbers_of(dss, key)[0] for key in ("tap", "mintap", "maxtap", "numtaps")
        )
        yield RegControl(
            name=name,
            transformer=label,
            winding=int(said["winding"]),
            tap_winding=int(said["tapwinding"]),
            tap=tap,
            min_tap=lowest,
            max_tap=highest,
            tap_count=int(count),
            set_volts=float(said["vreg"]),
            band_volts=float(said["band"]),
            pt_ratio=float(said["remoteptratio" if said["bus"] else "ptratio"]),
            ct_primary_amps=float(said["ctprim"]),
            line_drop_volts=complex(float(said["r"]), float(said["x"])),
            remote_bus=said["bus"],
            pt_phase=said["ptphase"],
            delay_s=float(said["delay"]),
            is_fixed=int(said["maxtapchange"]) == 0,
            is_reversible="yes" in (said["reversible"], said["cogen"]),
            has_voltage_limit=float(said["vlimit"]) > 0,
            has_z_compensation=float(said["ldc_z"]) != 0,
        )


def _cap_controls(dss: Any) -> Iterator[CapControl]:
    for name, said in _settings(dss, "capcontrol"):
        overrides = said["voltoverride"] == "yes"
        yield CapControl(
            name=name,
            capacitor=said["capacitor"],
            kind=said["type"],
            element=said["element"],
            terminal=int(said["terminal"]),
            on_setting=float(said["onsetting"]),
            off_setting=float(said["offsetting"]),
            pt_ratio=float(said["ptratio"]),
            ct_ratio=float(said["ctratio"]),
            pt_phase=said["ptphase"],
            ct_phase=said["ctphase"],
            override_volts=(float(said["vmin"]), float(said["vmax"])) if overrides else None,
            override_bus=said["vbus"] if overrides else "",
            delay_s=float(said["delay"]),
        )
