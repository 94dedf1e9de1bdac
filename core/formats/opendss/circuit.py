"""The solved circuit, as the process that runs the OpenDSS engine hands it back."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from core.formats.opendss.request import Request as Request

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]

GROUND = 0
TRANSFORMERS = ("transformer", "autotrans")
GENERATION = ("generator", "pvsystem", "storage", "windgen")
NO_PATH = "Left out, with no path to the source"


@dataclass(frozen=True, eq=False)
class CktElement:
    """An enabled circuit element. Lines and the like have `y`; loads and the like have `amps`."""

    kind: str  # its OpenDSS class, in lower case like every name
    name: str
    buses: tuple[str, ...]
    nodes: tuple[tuple[int, ...], ...]  # for each terminal, its rows of Circuit.volts
    phases: int
    spelled: str  # its name as the model writes it
    y: Complexes | None = None  # siemens, over all conductors of all terminals
    amps: Complexes | None = None  # [conductor, state], into the element
    loss_kw: tuple[float, ...] = ()  # in each period
    rating_amps: float = 0.0
    code: str = ""  # a line's code or geometry
    length: float = 0.0
    metres_per_unit: float = 0.0  # 0 where the model gives no unit
    is_switch: bool = False
    named_phases: int = 3  # 1 for a line between a.1 and b.1, however many conductors it has
    customers: int = 0
    kva: float = 0.0  # a transformer's or capacitor's rating, or a load's connected kVA
    kv: tuple[float, ...] = ()  # rated, for each winding
    taps: tuple[float, ...] = ()  # for each winding
    delta: tuple[bool, ...] = ()  # for each winding of a transformer; of a capacitor
    steps: int = 1  # of a capacitor
    no_load_kva: complex = 0j  # as solved
    # Of a load: the powers of the voltage that its kW and kvar follow, between these two limits.
    exponents: tuple[float, float] | None = None
    limits_pu: tuple[float, float] = (0.0, 0.0)  # of its own rated voltage
    line_type: str = ""  # such as "ug" or "swt_fuse"; "ug" too where it is built of cables

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()}.{self.spelled}"

    @property
    def key(self) -> str:
        return f"{self.kind}.{self.name}"


@dataclass(frozen=True)
class Disabled:
    kind: str
    name: str
    terminals: tuple[str, ...]  # as the model writes them: bus.1.2
    phases: int
    spelled: str

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()}.{self.spelled}"


@dataclass(frozen=True)
class EngineRemark:
    """For the import report."""

    text: str
    names: tuple[str, ...] = ()
    warns: bool = False


@dataclass(frozen=True)
class RegControl:
    name: str
    transformer: str  # its key
    winding: int  # the one sensed, from 1
    tap_winding: int
    tap: float  # as found, in per unit
    min_tap: float
    max_tap: float
    tap_count: int
    set_volts: float
    band_volts: float
    pt_ratio: float
    ct_primary_amps: float
    line_drop_volts: complex
    remote_bus: str
    pt_phase: str  # a conductor's number, "max" or "min"
    delay_s: float
    is_fixed: bool
    is_reversible: bool
    has_voltage_limit: bool
    has_z_compensation: bool


@dataclass(frozen=True)
class CapControl:
    name: str
    capacitor: str
    kind: str  # what it senses, such as "voltage"
    element: str  # the key of the one that it watches
    terminal: int
    on_setting: float
    off_setting: float
    pt_ratio: float
    ct_ratio: float
    pt_phase: str  # a conductor's number, "avg", "max" or "min"
    ct_phase: str
    override_volts: tuple[float, float] | None
    override_bus: str
    delay_s: float


@dataclass(frozen=True)
class GroundTrip:
    """Of a recloser or relay."""

    label: str
    element: str  # the key of the one that it monitors, which need not be the one that it opens
    terminal: int  # 1 or 2
    amps: float  # NaN where the model's value is not a number
    in_use: bool  # it is enabled, and trips on current


@dataclass(frozen=True)
class Controls:
    acting: bool
    regulators: list[RegControl]
    capacitors: list[CapControl]
    others: list[str]  # labels
    holding_voltage: list[str]  # generators, which do so even with the controls off


@dataclass(frozen=True, eq=False)
class Shapes:
    """A model's load shapes on one grid of intervals."""

    step_h: float
    kw_rows: Floats  # [row, interval]: multipliers
    kvar_rows: Floats
    followers: dict[str, tuple[int, complex]]  # by key: its row, and its declared kVA at 1
    source_scale: Floats  # [interval]: the source's own shape, over its value at the peak
    apart_kw: Floats  # [interval]: the load of other feeders
    solved_at: tuple[int, ...]  # the interval of each period


@dataclass(frozen=True, eq=False)
class Circuit:
    """A solved model.

    Its *states* are its periods, and then the first period twice more, with the source a little
    higher and a little lower. The periods are the snapshot, or else the peak of the load shapes and
    an interval unlike it. Controls act in the first state and are then held.
    """

    name: str
    frequency_hz: float
    periods: tuple[str, ...]
    loss_kw: tuple[float, ...]  # in each period, as the engine adds them up
    elements: list[CktElement]
    disabled: list[Disabled]
    node_bus: list[str]
    node_number: list[int]
    volts: Complexes  # [node, state]
    base_kv: dict[str, float]  # line to line; 0 where the model sets none
    places: dict[str, tuple[float, float]]
    geographic: bool
    meters: dict[str, str]  # each EnergyMeter's element
    has_shapes: bool
    has_placeholders: bool  # all loads that follow shapes are one size
    opened: tuple[str, ...]
    encoding: str  # of the names in the model's files
    remarks: list[EngineRemark]
    controls: Controls
    devices: dict[str, tuple[str, str]]  # by the key of what it opens: its kind, and its name
    ground_trips: list[GroundTrip]
    shapes: Shapes | None
    spellings: dict[str, str]  # by key, or "bus.name": those that have capitals
    files: tuple[str, ...]
    _kva: dict[CktElement, Complexes] = field(default_factory=dict)

    def spelled(self, kind: str, name: str) -> str:
        return self.spellings.get(f"{kind.lower()}.{name}", name)

    def label_of(self, kind: str, name: str) -> str:
        return f"{kind}.{self.spelled(kind, name)}"

    def amps_into(self, element: CktElement) -> Complexes:
        """[conductor, state], the terminals one after another."""
        if element.amps is not None:
            return element.amps
        assert element.y is not None
        return np.asarray(
            element.y @ self.volts[[node for nodes in element.nodes for node in nodes]]
        )

    def kva_into(self, element: CktElement) -> Complexes:
        """[state]"""
        if element not in self._kva:
            volts = self.volts.take(sum(element.nodes, ()), axis=0)
            self._kva[element] = np.add.reduce(volts * self.amps_into(element).conj()) / 1000
        return self._kva[element]
