"""Fuses, reclosers, relays and switch controls, which never reach the engine.

There they would trip on their default rating of 1 A, close what the model opened at each change of
mode, and crash on some settings. All that a power flow needs of them is which conductors are open.
A plan also needs their ground settings. The rules are those of EPRI's OpenDSS 11.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from core.formats.opendss.circuit import GroundTrip
from core.formats.opendss.engine.access import numbers_of, run_on
from core.formats.opendss.engine.language import Parameter, words_of
from core.model import InputError

DEVICES = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker", "swtcontrol": "switch"}

# What each property sets, under its older name and version 11's. A relay has only one curve.
GROUND_PROPERTIES = {
    "groundtrip": ("fast", "slow"), "oc_gndpickup": ("fast", "slow"),
    "gndfastpickup": ("fast",), "gndslowpickup": ("slow",),
    "groundfast": ("fast curve",), "gndfastcurve": ("fast curve",),
    "grounddelayed": ("slow curve",), "gndslowcurve": ("slow curve",),
    "groundcurve": ("slow curve",), "oc_gndcurve": ("slow curve",),
    "groundinst": ("instant",), "gndinst": ("instant",), "oc_gndinst": ("instant",),
}  # fmt: skip
# A curve that starts between these is in multiples of the pickup. Any other is taken to be in amps.
MULTIPLES = (1.0, 2.0)
_NUMBER_OR_SIGN = re.compile(
    r"[-+]?(\d{1,20}(\.\d{0,20})?|\.\d{1,20})(e[-+]?\d{1,3})?|[-+*/]", re.A
)

CLOSED_AS_EPRI = (
    "These are closed, as in EPRI's OpenDSS 11, though the model may mean them to be open. To open "
    "one, give it State=open, ahead of any Lock"
)
NOT_NORMAL = "These are open now, though normally closed, and were left open"

OpenPoles = frozenset[int]  # conductors from 1; 0 stands for all
ALL_POLES: OpenPoles = frozenset({0})


@dataclass
class _Device:
    kind: str
    name: str
    settings: dict[str, str] = field(default_factory=dict)
    state: OpenPoles | None = None
    normal: OpenPoles | None = None
    is_applied: bool = False
    is_doubtful: bool = False  # it was told to open in a way that has no effect

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()}.{self.name}"

    @property
    def element(self) -> str:
        return (self.settings.get("switchedobj") or self.settings.get("monitoredobj", "")).lower()

    @property
    def terminal(self) -> int:
        text = self.settings.get("switchedterm") or self.settings.get("monitoredterm", "1")
        return int(float(text))


class Switchgear:
    def __init__(self, dss: Any, remark: Callable[[str, str], None]) -> None:
        self._dss, self._remark = dss, remark
        self._devices: dict[str, _Device] = {}

    def clear(self) -> None:
        self._devices.clear()

    def names(self, kind: str) -> list[str]:
        return [device.name for device in self._devices.values() if device.kind == kind]

    def edit(self, kind: str, name: str, parameters: list[Parameter]) -> None:
        key = f"{kind}.{name.lower()}"
        device = self._devices.setdefault(key, _Device(kind, name))
        for each in parameters:
            if each.name == "like" and (other := self._devices.get(f"{kind}.{each.value.lower()}")):
                device = replace(other, name=name, settings=dict(other.settings), is_applied=False)
                self._devices[key] = device
            elif each.name == "normal":
                device.normal = _open_poles(kind, each)
            elif each.name in ("action", "state"):
                locked = device.settings.get("lock", "no")[0].lower() in "yt"
                device.is_doubtful = each.value[0].lower() in "ot"
                if not locked:
                    device.state, device.is_applied = _open_poles(kind, each), False
            else:
                device.is_applied &= each.name not in ("switchedobj", "monitoredobj")
                for setting in GROUND_PROPERTIES.get(each.name, (each.name,)):
                    device.settings[setting] = each.value
        if device.element and not device.is_applied:
            self._apply(device)

    def reset(self) -> None:
        """What is normally open opens. Nothing closes: it may be open for work on the line."""
        for device in self._devices.values():
            if device.normal and device.element:
                self._open(device, device.normal)

    def finish(self) -> None:
        for device in self._devices.values():
            if not device.element:
                continue
            if self._is_open(device):
                if device.normal is not None and not device.normal:
                    self._remark(NOT_NORMAL, device.label)
            elif device.is_doubtful or (device.normal and device.state is None):
                self._remark(CLOSED_AS_EPRI, device.label)

    def by_element(self) -> dict[str, tuple[str, str]]:
        """A protective device goes ahead of a plain switch on the same element."""
        devices = sorted(self._devices.values(), key=lambda device: device.kind != "swtcontrol")
        return {device.element: (DEVICES[device.kind], device.name) for device in devices}

    def ground_trips(self) -> list[GroundTrip]:
        trips = []
        for device in self._devices.values():
            if device.kind in ("recloser", "relay"):
                said = {name: value.lower() for name, value in device.settings.items()}
                is_enabled = said.get("enabled", "yes")[0] in "yt"
                trips.append(
                    GroundTrip(
                        device.label,
                        element=said.get("monitoredobj", device.element),
                        terminal=2 if self._number(said.get("monitoredterm", "1")) == 2 else 1,
                        amps=self._ground_amps(said),
                        in_use=is_enabled and said.get("type", "current")[0] == "c",
                    )
                )
        return trips

    def _ground_amps(self, said: dict[str, str]) -> float:
        """The least current that trips it.

        With no ground curve OpenDSS never trips, but a pickup that was typed is still the field's.
        """
        curves = {stage: said.get(f"{stage} curve", "none") for stage in ("fast", "slow")}
        with_curve = [stage for stage, curve in curves.items() if curve != "none"]
        pickups = [
            self._number(said.get(stage, "1")) * self._curve_scale(curves[stage])
            for stage in with_curve or [stage for stage in curves if stage in said]
        ]
        amps, instant_amps = min(pickups, default=1.0), self._number(said.get("instant", "0"))
        return instant_amps if 0 < instant_amps < amps else amps

    def _curve_scale(self, name: str) -> float:
        """The amps at which a curve starts, for each unit of the pickup."""
        self._dss.Circuit.SetActiveClass("tcc_curve")
        if name not in self._dss.ActiveClass.AllNames():
            return 1.0
        self._dss.ActiveClass.Name(name)
        start = min(numbers_of(self._dss, "c_array"), default=1.0)
        return 1.0 if MULTIPLES[0] <= start <= MULTIPLES[1] else start

    def _number(self, text: str) -> float:
        """It may be a sum such as (140 2 /). The engine's parser crashes on anything else."""
        words = text.split()
        if not words or not all(_NUMBER_OR_SIGN.fullmatch(word) for word in words):
            return math.nan
        self._dss.Parser.CmdString(f"value=({' '.join(words)})")
        self._dss.Parser.NextParam()
        return float(self._dss.Parser.DblValue())

    def _apply(self, device: _Device) -> None:
        if self._dss.Circuit.SetActiveElement(device.element) < 0:
            raise InputError(
                f"{device.element} is not defined before the {DEVICES[device.kind]} that is on it"
            )
        if self._is_open(device):
            device.is_doubtful |= device.state is None
            run_on(self._dss, "close", device.element, str(device.terminal))
        self._open(device, device.state or frozenset())
        device.is_applied = True

    def _open(self, device: _Device, poles: OpenPoles) -> None:
        for pole in poles:
            run_on(self._dss, "open", device.element, f"{device.terminal} {pole}")

    def _is_open(self, device: _Device) -> bool:
        self._dss.Circuit.SetActiveElement(device.element)
        return bool(self._dss.CktElement.IsOpen(device.terminal, 0))


def _open_poles(kind: str, setting: Parameter) -> OpenPoles:
    """A list sets each pole in turn. A fuse takes even a lone state as such a list."""
    opens = [word[0].lower() == "o" for word in words_of(setting.value)]
    if setting.name == "action" or not (setting.quoted or kind == "fuse"):
        return ALL_POLES if any(opens) else frozenset()
    return frozenset(pole for pole, is_open in enumerate(opens, 1) if is_open)
