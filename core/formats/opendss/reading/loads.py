"""Builds the feeder's loads and capacitors. A service transformer and all below it is one load."""

import math
from typing import Any

import numpy as np

from core.formats.assembly import Report
from core.formats.opendss.circuit import GENERATION, CktElement
from core.formats.opendss.reading.calibration import NOTHING_KVA, Fitted, fitted
from core.formats.opendss.reading.connections import Connection, measured
from core.formats.opendss.reading.doubts import DEAD_LEAD, has_dead_lead, misrating
from core.formats.opendss.reading.parts import Spellings, link_of, shortened
from core.formats.opendss.reading.services import PLAUSIBLE_PU, lowest_customer_pu, no_load_ratio
from core.formats.opendss.topology.layout import Layout
from core.formats.opendss.topology.radial import Junction
from core.model import ZERO, Capacitor, Load, Section, Triple

FOLDED = "Each service transformer and all below it is one load"
BURIED = (
    "Some lines offer no moves, because they were folded into one load with a transformer that "
    "shifts or mixes their phases. To plan them, make that transformer the head"
)
STATION = "Locked, because they are transformers of the substation"
SPREAD = "Locked, because they hang on the feeder in more than one place"
UNEVEN = "Locked, because they are built balanced and draw unevenly only as the voltage is uneven"
GENERATORS = "Generation and storage are negative loads, held at their solved output"
ODD = "Rephase has no model of these; each is a locked load that draws what it drew in OpenDSS"
BANKS = "Capacitors and shunt reactors were found so"
GROUNDING = "These grounded wye-delta banks carry part of the feeder's neutral current"
MISRATED = "These service transformers are on a far other voltage than they are rated for"
BELOW_VMINPU = (
    "Customers behind these transformers are below Vminpu. OpenDSS changes their load model if a "
    "plan lifts them, and Rephase does not, so check a small saving in OpenDSS"
)
_MODELS = {(0.0, 0.0): "power", (1.0, 1.0): "current", (2.0, 2.0): "impedance"}
_SOURCES = (*GENERATION, "isource", "vsource", "vccs")
_USUAL = ("load", "indmach012", *GENERATION)


class LoadBuilder:
    def __init__(
        self,
        layout: Layout,
        connections: list[Connection],
        locked: set[Junction],
        feeding: dict[Junction, Section],
        spellings: Spellings,
        report: Report,
    ) -> None:
        self._layout, self._locked, self._feeding = layout, locked, feeding
        self._spellings, self._report = spellings, report
        self.loads: list[Load] = []
        self.connections: list[Connection] = []  # of each load
        self.capacitors: dict[CktElement, Capacitor] = {}
        self.generators: set[str] = set()  # the loads that are nothing but generation
        self.behind: dict[str, tuple[str, ...]] = {}  # see `Origin`
        if not connections:
            return
        drawn = measured(layout, connections)
        self._volts: list[complex] = layout.circuit.volts[:, 0].tolist()
        line_pu = np.abs(drawn.volts_pu[..., 0]).tolist()
        self._limits_pu: list[list[float]] = drawn.limits_pu.tolist()
        fit = fitted(drawn)
        for row, connection in enumerate(connections):
            if self._is_bank(connection, fit, row):
                bank = self._bank(connection, fit.kvar[row, 0].tolist())
                self.capacitors[connection.elements[0]] = bank
            else:
                self.loads.append(self._load(connection, fit, row, line_pu[row]))
                self.connections.append(connection)

    def _is_bank(self, connection: Connection, fit: Fitted, row: int) -> bool:
        if connection.service or connection.elements[0].kind not in ("capacitor", "reactor"):
            return False
        return bool(np.abs(fit.kw[row]).sum() <= 0.02 * np.abs(fit.kvar[row]).sum())

    def _bank(self, connection: Connection, kvar: list[float]) -> Capacitor:
        (bank,), on = connection.elements, any(kvar)
        a, b, c = (0.0 - value for value in kvar)
        if not on and bank.kv:
            to_neutral = bank.phases == 1 and not connection.is_delta
            nominal_kv = connection.junction.kv / (3**0.5 if to_neutral else 1)
            a, b, c = _shared(bank.kva * (nominal_kv / bank.kv[0]) ** 2, connection.legs)
        self._report.note(BANKS, f"{bank.label}: {f'{a + b + c:.0f} kvar' if on else 'off'}")
        name = self._spellings.of("capacitor", [bank])
        return Capacitor(name, connection.junction.name, (a, b, c), _kind(connection), on)

    def _load(self, connection: Connection, fit: Fitted, row: int, line_pu: list[float]) -> Load:
        layout, elements, drawing = self._layout, connection.elements, connection.drawing
        name, junction = self._spellings.of("load", elements), connection.junction
        kw, kvar = (tuple(map(tuple, values[row].tolist())) for values in (fit.kw, fit.kvar))
        p_power, q_power = float(fit.kw_exponent[row]), float(fit.kvar_exponent[row])
        model = _MODELS.get((p_power, q_power if any(kvar[0]) else p_power), "exponential")
        service, core = complex(fit.service_ohm[row]), complex(fit.core_kva[row])
        odd = not connection.service and elements[0].kind not in _USUAL
        locks = {
            SPREAD: connection.spread,
            ODD: odd,
            STATION: connection.buries_lines and junction is layout.head,
            UNEVEN: bool(fit.uneven[row]),
            DEAD_LEAD: has_dead_lead(layout, elements[0]),
        }
        self._say(connection, name, [text for text, applies in locks.items() if applies])
        low_pu, high_pu = self._limits_pu[row]
        share = 1.0
        if connection.service and connection.spread:
            share = len(elements) / len(connection.service.transformers)
        if connection.service:
            self.behind[name] = tuple(each.name for each in drawing)
        elif elements[0].kind in GENERATION or (not odd and sum(kw[0]) < 0):
            self.generators.add(name)
        return Load(
            name,
            junction.name,
            kw,
            kvar,
            _kind(connection),
            model,
            customers=round(share * sum(each.customers for each in drawing)),
            locked=any(locks.values()) or junction in self._locked,
            transformer_kva=_shared(0 if odd else sum(e.kva for e in elements), connection.legs),
            kw_exponent=p_power if model == "exponential" else 0.0,
            kvar_exponent=q_power if model == "exponential" else 0.0,
            service_r_ohm=service.real,
            service_x_ohm=service.imag,
            core_loss_kw=core.real,
            magnetizing_kvar=core.imag,
            back_feed=_hides_generation(layout, connection, kw),
            link=link_of(layout.circuit, elements, junction, connection.spread),
            low_limit_pu=low_pu or None,
            high_limit_pu=high_pu if high_pu < math.inf else None,
            underground=junction in self._feeding and self._feeding[junction].underground,
            grounding_r_ohm=shortened(max(connection.grounding_ohm.real, 0.0)),
            grounding_x_ohm=shortened(max(connection.grounding_ohm.imag, 0.0)),
            **self._service_drop(
                connection, list(map(complex, kw[0], kvar[0], strict=True)), line_pu
            ),
        )

    def _service_drop(
        self, connection: Connection, kva: list[complex], line_pu: list[float]
    ) -> dict[str, Any]:
        """The fields that give the lowest customer the voltage that OpenDSS solved."""
        if connection.service is None:
            return {}
        ratio = no_load_ratio(self._layout, connection.junction, connection.elements[0])
        loads = [each for each in connection.drawing if each.kind == "load"]
        lowest_pu = lowest_customer_pu(self._layout.circuit, self._volts, loads)
        if any(lowest_pu < each.limits_pu[0] for each in loads):
            self._report.note(BELOW_VMINPU, connection.elements[0].label)
        if not PLAUSIBLE_PU[0] < ratio < PLAUSIBLE_PU[1]:
            return {}
        drops = [
            (ratio * pu - lowest_pu) / math.copysign(abs(own), own.real)
            for own, pu in zip(kva, line_pu, strict=True)
            if abs(own) > NOTHING_KVA
        ]
        if lowest_pu == np.inf or not drops:
            return {"service_ratio": round(ratio, 6)}
        drop = min(drops) if sum(kva).real >= 0 else max(drops)  # no leg may come out lower
        return {"service_ratio": round(ratio, 6), "service_drop_pu_per_kva": float(f"{drop:.5g}")}

    def _say(self, connection: Connection, name: str, locks: list[str]) -> None:
        report, shown = self._report, self._spellings.shown("load", name)
        if connection.buries_lines:
            report.warn(BURIED, connection.elements[0].label)
        elif service := connection.service:
            held = ", ".join(each.label for each in service.inside if each in self._layout.shunts)
            report.folded(FOLDED, f"{shown}: {held or 'no load'}")
            if cause := misrating(self._layout, connection.elements[0]):
                report.warn(MISRATED, cause)
        if connection.grounding_ohm:
            report.note(GROUNDING, shown)
        if generation := [each.label for each in connection.drawing if each.kind in GENERATION]:
            report.note(GENERATORS, *generation)
        for text in locks:
            (report.warn if text in (ODD, DEAD_LEAD) else report.note)(text, shown)


def _kind(connection: Connection) -> str:
    return "delta" if connection.is_delta else "wye"


def _shared(total: float, used: tuple[bool, ...]) -> Triple:
    if not total > 0:
        return ZERO
    each = float(f"{total / sum(used):.7g}")
    a, b, c = (each if in_use else 0.0 for in_use in used)
    return a, b, c


def _hides_generation(layout: Layout, connection: Connection, kw: tuple[Triple, ...]) -> bool:
    """Behind a transformer, or idle or charging in every period. A negative load counts too."""
    if not connection.service:
        return connection.elements[0].kind in _SOURCES and min(map(min, kw)) >= 0
    return any(
        each.kind in _SOURCES or min(layout.circuit.kva_into(each).real.tolist()) < -NOTHING_KVA
        for each in connection.drawing
    )
