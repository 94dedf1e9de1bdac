"""Copies the solved circuit out of the engine. Declared values mislead, so few are read."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from core.formats.opendss.circuit import Circuit, CktElement, Disabled
from core.formats.opendss.engine.access import enabled_of, numbers_of
from core.formats.opendss.engine.controls import controls_of
from core.formats.opendss.engine.loader import Loader
from core.formats.opendss.engine.newer import STAND_IN
from core.formats.opendss.engine.solving import DRAWING, States
from core.formats.opendss.engine.spelling import spellings_of
from core.text.units import METRES_IN

PASSIVE = ("line", "transformer", "autotrans", "reactor", "capacitor", "fault")
# By the engine's number for the unit. Its first is no unit, and its last three are in, cm and mm.
METRES = (0.0, *(METRES_IN[unit] for unit in ("mi", "kft", "km", "m", "ft")), 0.0254, 0.01, 0.001)
# By a load's model. An impedance has no limits, and a ZIP load is known only by measuring it.
EXPONENTS = {1: (0.0, 0.0), 3: (0.0, 2.0), 5: (1.0, 1.0), 6: (0.0, 0.0), 7: (0.0, 2.0)}
CVR = 4
IMPEDANCE = 2  # as a load's model, and as the whole solution's `LoadModel`
UNRATED_REACTOR_AMPS = 4.63  # from the engine's default size, 100 kvar at 12.47 kV


def circuit_of(dss: Any, loader: Loader, states: States, opened: list[str]) -> Circuit:
    base_kv, places = {}, {}
    for number, bus in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(number)
        base_kv[bus] = dss.Bus.kVBase() * 3**0.5
        if dss.Bus.Coorddefined():
            places[bus] = dss.Bus.X(), dss.Bus.Y()

    node_bus, node_number = [""], [0]
    spelled = {bus.upper(): bus for bus in base_kv}
    for name in dss.Circuit.YNodeOrder():
        bus, _, digits = name.rpartition(".")
        node_bus.append(spelled.get(bus.upper(), bus.lower()))
        node_number.append(int(digits))

    spellings = spellings_of(loader.files.scripts, base_kv)

    def label_of(key: str) -> str:
        kind, _, name = key.lower().partition(".")
        return f"{kind.capitalize()}.{spellings.get(key.lower(), name)}"

    typed_lines = loader.files.mention("linetype", "cndata", "tsdata")
    elements, meters = list(_elements(dss, states, node_bus, spellings, typed_lines)), {}
    for _ in enabled_of(dss, "energymeter"):
        meters[dss.ActiveClass.Name()] = label_of(dss.Properties.Value("element"))
    return Circuit(
        name=dss.Circuit.Name(),
        frequency_hz=dss.Solution.Frequency(),
        periods=tuple(states.periods),
        loss_kw=tuple(states.total_loss_kw),
        elements=elements,
        disabled=list(_disabled(dss, elements, spellings)),
        node_bus=node_bus,
        node_number=node_number,
        volts=np.stack(states.volts, axis=1),
        base_kv=base_kv,
        places=places,
        geographic=loader.geographic,
        meters=meters,
        has_shapes=states.has_shapes,
        has_placeholders=states.has_placeholders,
        opened=tuple(map(label_of, opened)),
        encoding=loader.encoding,
        remarks=loader.remarks() + states.remarks,
        controls=controls_of(dss, states.controls_act),
        devices=loader.switchgear.by_element(),
        ground_trips=loader.switchgear.ground_trips(),
        shapes=states.shapes,
        spellings=spellings,
        files=tuple(map(str, loader.files.paths)),
    )


def _elements(
    dss: Any, states: States, node_bus: list[str], spellings: dict[str, str], typed_lines: bool
) -> Iterator[CktElement]:
    amps, first = np.stack(states.amps, axis=1), 0
    losses = np.stack(states.loss_kw, axis=1).tolist()
    loss_kw = dict(zip(dss.Circuit.AllElementNames(), losses, strict=True))
    code_units = {}
    more = dss.LineCodes.First()
    while more:
        code_units[dss.LineCodes.Name()] = dss.LineCodes.Units()
        more = dss.LineCodes.Next()

    cable_codes = _cable_geometries(dss) if typed_lines else set()
    active = dss.CktElement
    for kind in (*DRAWING, "vsource", *PASSIVE):
        for _ in _each(dss, kind):
            label, rows = active.Name(), active.NodeRef()
            name = label.partition(".")[2]
            width = active.NumConductors()
            nodes = tuple([tuple(rows[k : k + width]) for k in range(0, len(rows), width)])
            buses = tuple([node_bus[max(terminal)] for terminal in nodes])
            if not all(buses):  # a terminal wholly on the ground has no node to go by
                buses = tuple(bus.partition(".")[0].lower() for bus in active.BusNames())
            facts = _facts(dss, kind, code_units)
            if kind == "line" and width > 1:
                facts["named_phases"] = max(bus.count(".") or 3 for bus in active.BusNames())
            if kind == "line" and typed_lines:
                facts["line_type"] = _line_type(dss, cable_codes)
            if kind == "autotrans":  # its series winding ends on the other bus's nodes
                buses = tuple(node_bus[terminal[0]] for terminal in nodes)
            if kind not in PASSIVE:
                facts["amps"] = amps[first : first + len(rows)]
                first += len(rows)
            if kind not in DRAWING:
                y = np.array(active.YPrim()).view(np.complex128)
                facts["y"] = y.reshape(len(rows), len(rows), order="F")
                facts["loss_kw"] = tuple(loss_kw[label])
                rating = active.NormalAmps()
                unrated = kind == "reactor" and round(rating, 2) == UNRATED_REACTOR_AMPS
                facts["rating_amps"] = 0.0 if unrated else rating
            if kind == "transformer":
                facts["no_load_kva"] = complex(states.no_load_kva.get(name, 0))
            own_kind = kind
            if kind == "generator" and name.startswith(STAND_IN):
                own_kind, name = "windgen", name.removeprefix(STAND_IN)
            spelled = spellings.get(f"{own_kind}.{name}", name)
            yield CktElement(own_kind, name, buses, nodes, active.NumPhases(), spelled, **facts)


def _each(dss: Any, kind: str) -> Iterator[None]:
    """Like `enabled_of`, through the class's own quicker interface where `_facts` uses it."""
    interface = {"line": dss.Lines, "load": dss.Loads, "transformer": dss.Transformers}.get(kind)
    if interface is None:
        yield from enabled_of(dss, kind)
        return
    more = interface.First()
    while more:
        yield
        more = interface.Next()


def _facts(dss: Any, kind: str, code_units: dict[str, int]) -> dict[str, Any]:
    if kind == "line":
        lines = dss.Lines
        code = lines.LineCode()
        return {
            "code": code or lines.Geometry() or lines.Spacing(),
            "length": lines.Length(),
            "metres_per_unit": METRES[lines.Units() or code_units.get(code, 0)],
            "is_switch": lines.IsSwitch(),
        }
    if kind == "load":
        loads = dss.Loads
        model = IMPEDANCE if dss.Solution.LoadModel() == IMPEDANCE else loads.Model()
        return {
            "customers": max(0, loads.NumCust()),
            "kva": loads.XfkVA(),
            "kv": (loads.kV(),),
            "exponents": (loads.CVRwatts(), loads.CVRvars())
            if model == CVR
            else EXPONENTS.get(model),
            "limits_pu": (loads.Vminpu(), loads.Vmaxpu()),
        }
    if kind == "transformer":
        unit, windings = dss.Transformers, []
        for winding in range(unit.NumWindings(), 0, -1):
            unit.Wdg(winding)
            windings.append((unit.kV(), unit.Tap(), unit.IsDelta()))
        kv, taps, delta = zip(*windings[::-1], strict=True)
        return {"kv": kv, "taps": taps, "delta": delta, "kva": unit.kVA()}
    if kind == "autotrans":
        kv, taps, kva = (numbers_of(dss, name) for name in ("kvs", "taps", "kvas"))
        return {"kv": kv, "taps": taps, "delta": (False,) * len(kv), "kva": kva[0]}
    if kind == "vsource":
        return {"kv": numbers_of(dss, "basekv")}
    if kind == "capacitor":
        kvar, delta = numbers_of(dss, "kvar"), dss.Properties.Value("conn").lower() == "delta"
        return {
            "kva": sum(kvar),
            "steps": len(kvar),
            "kv": numbers_of(dss, "kv"),
            "delta": (delta,),
        }
    return {}


def _cable_geometries(dss: Any) -> set[str]:
    cables = {name.lower() for name in (*dss.CNData.AllNames(), *dss.TSData.AllNames())}
    found, geometries = set(), dss.LineGeometries
    more = geometries.First()
    while more:
        if cables.intersection(name.lower() for name in geometries.Conductors()):
            found.add(geometries.Name())
        more = geometries.Next()
    return found


def _line_type(dss: Any, cable_geometries: set[str]) -> str:
    value, lines = dss.Properties.Value, dss.Lines
    if lines.Geometry() in cable_geometries:
        return "ug"
    if lines.Spacing() and dss.CNData.Count() + dss.TSData.Count():
        first = value("wires").strip("[ ]").split(",")[0].lower()
        if first in (*dss.CNData.AllNames(), *dss.TSData.AllNames()):
            return "ug"
    return str(value("linetype")).lower()


def _disabled(
    dss: Any, elements: list[CktElement], spellings: dict[str, str]
) -> Iterator[Disabled]:
    enabled = {element.key.replace("windgen.", f"generator.{STAND_IN}", 1) for element in elements}
    for label in dss.Circuit.AllElementNames():
        kind, _, name = label.partition(".")
        kind = kind.lower()
        if f"{kind}.{name}" not in enabled and kind in (*DRAWING, *PASSIVE):
            dss.Circuit.SetActiveElement(label)
            terminals = tuple(bus.lower() for bus in dss.CktElement.BusNames())
            spelled = spellings.get(f"{kind}.{name}", name)
            yield Disabled(kind, name, terminals, dss.CktElement.NumPhases(), spelled)
