"""Solves the loaded model in each state that the import needs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from core.formats import bounds
from core.formats.opendss.circuit import Complexes, Floats, Note, Request
from core.formats.opendss.engine.language import Parameter
from core.formats.opendss.engine.loader import CONTROLS_HUNT
from core.formats.opendss.engine.shapes import (
    has_placeholders,
    has_shapes,
    reduce_shapes,
    shaped_supplies,
)
from core.model import InputError, NoSolutionError

# Classes known by the current they draw. All others in the network are known by their admittance.
DRAWING = ("load", "generator", "pvsystem", "storage", "isource", "indmach012", "vccs", "upfc")
NUDGE = 0.002  # of the source voltage, to measure how loads respond
FINE_TOLERANCE = 1e-8
_CONTROLS_OFF = -1


@dataclass
class States:
    periods: list[tuple[str, float]]
    has_shapes: bool
    has_placeholders: bool
    notes: list[Note] = field(default_factory=list)
    volts: list[Complexes] = field(default_factory=list)
    amps: list[Complexes] = field(default_factory=list)  # of the DRAWING elements, end to end
    loss_kw: list[Floats] = field(default_factory=list)  # in the order of AllElementNames
    no_load_kva: dict[str, complex] = field(default_factory=dict)


def enabled_of(dss: Any, kind: str) -> Iterator[None]:
    """Makes each enabled element of a class the active one in turn."""
    dss.Circuit.SetActiveClass(kind)
    enabled, following = dss.CktElement.Enabled, dss.ActiveClass.Next
    more = dss.ActiveClass.First()
    while more:
        if enabled():
            yield
        more = following()


def open_elements(dss: Any, request: Request) -> tuple[str, ...]:
    known = {name.lower() for name in dss.Circuit.AllElementNames()} if request.opened else set()
    labels = []
    for name in request.opened:
        spellings = (prefix + name.strip().lower() for prefix in ("", "line.", "transformer."))
        label = next((spelling for spelling in spellings if spelling in known), None)
        if label is None:
            raise InputError(f'{request.path} has no element "{name}" to open')
        dss.Text.Command(f"edit {Parameter('', label)} enabled=no")
        labels.append(label.capitalize())
    return tuple(labels)


def solve_states(dss: Any, request: Request) -> States:
    run, solution = dss.Text.Command, dss.Solution
    run("makebuslist")
    bounds.require_within(request.path, dss.Circuit.NumBuses(), bounds.MAX_BUSES, "buses")
    if dss.Settings.CktModel() != 0:
        raise InputError(
            f"{request.path} is a positive-sequence model: it has no phases to balance"
        )

    _disable_open_loads(dss)
    states = States([("Snapshot", 0.0)], has_shapes(dss), has_placeholders(dss))
    acting = solution.ControlMode() != _CONTROLS_OFF
    shaped = request.periods > 0 and states.has_shapes
    if shaped:
        states.periods = reduce_shapes(dss, request.periods, request.apart)
    run(f"set mode={'yearly' if shaped else 'snapshot'}")
    run(f"set controlmode={'static' if acting else 'off'}")
    solution.MaxIterations(max(100, solution.MaxIterations()))
    solution.MaxControlIterations(max(200, solution.MaxControlIterations()))

    def solve_period(period: int) -> None:
        if shaped:
            solution.DblHour(period + 1)
        if not _settled(dss, states):
            when = f' in period "{states.periods[period][0]}"' if shaped else ""
            raise NoSolutionError(f"OpenDSS finds no power-flow solution for this model{when}")
        run("set controlmode=off")
        _refine(dss)

    for period in range(len(states.periods)):
        solve_period(period)
        _record(dss, states)
        states.loss_kw.append(np.array(dss.Circuit.AllElementLosses())[::2])
        if period == 0:
            states.no_load_kva = dict(_no_load_kva(dss))
    if len(states.periods) > 1:
        solve_period(0)
    # A source that follows a shape takes no notice of its `pu`.
    by_kv = shaped and any(label.startswith("Vsource.") for label, _ in shaped_supplies(dss))
    level = dss.Vsources.BasekV if by_kv else dss.Vsources.PU
    for factor in (1 + NUDGE, (1 - NUDGE) / (1 + NUDGE)):
        _scale_sources(dss, level, factor)
        _record(dss, states)
    if by_kv:
        _scale_sources(dss, level, 1 / (1 - NUDGE))
    return states


def _scale_sources(dss: Any, level: Any, factor: float) -> None:
    more = dss.Vsources.First()
    while more:
        level(level() * factor)
        more = dss.Vsources.Next()
    _refine(dss)


def _disable_open_loads(dss: Any) -> None:
    """The engine leaves them out of the flow, yet reports their current as if they were closed."""
    active = dss.CktElement
    for kind in DRAWING:
        for _ in enabled_of(dss, kind):
            if active.IsOpen(1, 1) and active.IsOpen(1, active.NumPhases()):
                active.Enabled(False)


def _no_load_kva(dss: Any) -> Iterator[tuple[str, complex]]:
    more = dss.Transformers.First()
    while more:
        watts, vars_ = dss.Transformers.LossesByType()[4:]
        yield dss.Transformers.Name(), complex(watts, vars_) / 1000
        more = dss.Transformers.Next()


def _settled(dss: Any, states: States) -> bool:
    """The engine raises nothing when it fails to converge, and may converge to NaN."""
    for attempt in range(3):
        if attempt == 1:
            _drop_islands(dss, states)
        if attempt == 2:
            dss.Text.Command("set algorithm=newton")
        try:
            dss.Solution.SolveSnap()
        except dss.DSSException as error:
            if error.args[0] != CONTROLS_HUNT:
                if attempt == 2:
                    raise
                continue
            text = "The model's controls never settle; they are held where they stopped"
            states.notes.append(Note(text, warns=True))
            dss.Text.Command("set controlmode=off")
            dss.Solution.SolveSnap()
        if dss.Solution.Converged() and np.isfinite(dss.Circuit.YNodeVArray()).all():
            return True
    return False


def _drop_islands(dss: Any, states: States) -> None:
    """What has no path to a source can make the whole solution NaN."""
    cut_off = [*dss.Topology.AllIsolatedBranches(), *dss.Topology.AllIsolatedLoads()]
    labels = tuple(label for label in cut_off if "." in label)
    for label in labels:
        dss.Text.Command(f"edit {Parameter('', label)} enabled=no")
    if labels:
        states.notes.append(Note("Left out, with no path to the source", labels, warns=True))
    dss.YMatrix.SolutionInitialized(False)


def _refine(dss: Any) -> None:
    """A load that sits on a step in its model never converges finely, which does no harm."""
    tolerance = dss.Solution.Convergence()
    dss.Solution.Convergence(min(tolerance, FINE_TOLERANCE))
    dss.Solution.SolveSnap()
    dss.Solution.Convergence(tolerance)


def _record(dss: Any, states: States) -> None:
    states.volts.append(_complex([0.0, 0.0, *dss.Circuit.YNodeVArray()]))
    currents = dss.CktElement.Currents
    amps: list[float] = []
    for kind in (*DRAWING, "vsource"):
        for _ in enabled_of(dss, kind):
            amps += currents()
    states.amps.append(_complex(amps))


def _complex(pairs: list[float]) -> Complexes:
    return np.array(pairs, float).view(np.complex128)
