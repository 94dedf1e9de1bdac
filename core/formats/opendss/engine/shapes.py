"""Reduces a model's load shapes to a few periods, by the level of its net load."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.formats.opendss.circuit import Floats
from core.formats.opendss.engine.language import Parameter

HOURS_A_YEAR = 8760.0
PEAK_SHARE = 0.01  # of the time, for which the highest step stands
MOST_STEPS = 40_000
# The classes that follow shapes, each with its size and the sign of what it draws.
_FOLLOWERS = (("load", "kw", 1), ("generator", "kw", -1), ("pvsystem", "pmpp", -1))


def has_shapes(dss: Any) -> bool:
    return dss.LoadShape.Count() > 1 and any(shape for _, shape, _ in _followers(dss))


def has_placeholders(dss: Any) -> bool:
    if dss.LoadShape.Count() < 2:
        return False
    sizes = (kw for _, shape, kw in _followers(dss) if shape and kw > 0)
    first, second = next(sizes, 0.0), next(sizes, -1.0)
    return first == second and all(kw == first for kw in sizes)


def reduce_shapes(dss: Any, count: int, apart: frozenset[str]) -> list[tuple[str, float]]:
    """Rewrites each shape so that hour k of a yearly run is period k. Returns names and hours."""
    steady_kw = 0.0
    sizes: dict[str, list[float]] = defaultdict(list)
    for label, shape, kw in list(_followers(dss)):
        kws = [] if label.lower() in apart else [kw]
        if shape:
            sizes[shape] += kws
            dss.Text.Command(f"edit {Parameter('', label)} {Parameter('yearly', shape)}")
        else:
            steady_kw += sum(kws)
    for label, shape in list(shaped_supplies(dss)):
        sizes[shape] += []
        dss.Text.Command(f"edit {Parameter('', label)} {Parameter('yearly', shape)}")
    curves = {shape: _curve(dss, shape) for shape in sizes}
    span_h = max(hours[-1] for hours, _ in curves.values())
    step_h = min(hours[-1] / len(hours) for hours, _ in curves.values())
    steps = int(np.clip(round(span_h / step_h), 1, MOST_STEPS))
    times_h = np.arange(1, steps + 1) * span_h / steps

    def sampled(shape: str) -> list[Floats]:
        hours, rows = curves[shape]
        return [np.interp(times_h, hours, row, period=hours[-1]) for row in rows]

    net_kw = np.full(steps, steady_kw)
    for shape, kws in sizes.items():
        dss.LoadShape.Name(shape)
        actual = dss.LoadShape.UseActual()
        net_kw += sampled(shape)[0] * sum(np.copysign(1, kws) if actual else kws)
    bands = _bands(net_kw, count)
    standing_for = [bands[0][:1], *bands[1:]]
    for shape in sizes:
        means = [[row[band].mean() for band in standing_for] for row in sampled(shape)]
        arrays = (" ".join(f"{value:.10g}" for value in row) for row in means)
        values = " ".join(f"{n}=[{a}]" for n, a in zip(("mult", "qmult"), arrays, strict=False))
        name = Parameter("", f"loadshape.{shape}")
        dss.Text.Command(f"edit {name} npts={len(bands)} interval=1 {values}")

    hours = [HOURS_A_YEAR * len(band) / steps for band in bands]
    if len(bands) == 1 and net_kw.max() > 0:  # the hours at the peak that lose a year's energy
        hours = [HOURS_A_YEAR * min(1.0, float(np.mean((net_kw / net_kw.max()) ** 2)))]
    return list(zip(_names(len(bands)), hours, strict=True))


def shaped_supplies(dss: Any) -> Iterator[tuple[str, str]]:
    """Label and shape of what follows a shape, but has no say in which steps make a period."""
    for kind in ("vsource", "isource", "storage"):
        dss.Circuit.SetActiveClass(kind)
        more = dss.ActiveClass.First()
        while more:
            if dss.CktElement.Enabled() and (shape := _shape_of(dss)):
                yield dss.CktElement.Name(), shape
            more = dss.ActiveClass.Next()


def _shape_of(dss: Any) -> str:
    value = dss.Properties.Value
    return str(value("yearly") or value("daily") or value("duty")).lower()


def _followers(dss: Any) -> Iterator[tuple[str, str, float]]:
    """Label, shape and kW of each element that could follow a shape."""
    for kind, size, sign in _FOLLOWERS:
        dss.Circuit.SetActiveClass(kind)
        more = dss.ActiveClass.First()
        while more:
            if dss.CktElement.Enabled():
                value = dss.Properties.Value
                shape = _shape_of(dss)
                if kind != "pvsystem" and value("status").lower() == "fixed":
                    shape = ""
                yield dss.CktElement.Name(), shape, sign * float(value(size))
            more = dss.ActiveClass.Next()


def _curve(dss: Any, shape: str) -> tuple[Floats, list[Floats]]:
    """The hour of each point; the multipliers of kW and, where it has them, of kvar."""
    dss.LoadShape.Name(shape)
    p, q = np.array(dss.LoadShape.PMult()), np.array(dss.LoadShape.QMult())
    if not dss.LoadShape.Npts():
        return np.ones(1), [np.ones(1)]
    hours = np.arange(1.0, len(p) + 1) * dss.LoadShape.HrInterval()
    if not hours[-1] > 0:
        hours = np.array(dss.LoadShape.TimeArray())
    if len(hours) != len(p) or not hours[-1] > 0:
        hours = np.arange(1.0, len(p) + 1)
    return hours, [p, q] if len(q) == len(p) and q.any() else [p]


def _bands(net_kw: Floats, count: int) -> list[NDArray[np.intp]]:
    """The steps of each period, heaviest first: the peak, then k-means on the rest."""
    order = np.argsort(-net_kw, kind="stable")
    if count == 1 or len(order) == 1:
        return [order]
    peak, rest = np.split(order, [max(1, round(PEAK_SHARE * len(order)))])
    depth = -net_kw[rest]
    bands = np.array_split(np.arange(len(rest)), min(count - 1, len(rest)))
    for _ in range(100):
        centres = np.array([depth[band].mean() for band in bands])
        cuts = np.searchsorted(depth, (centres[1:] + centres[:-1]) / 2)
        bands = [band for band in np.split(np.arange(len(rest)), cuts) if len(band)]
    return [peak, *(rest[band] for band in bands)]


def _names(count: int) -> list[str]:
    words = {1: [], 2: ["Off-peak"], 3: ["High", "Low"], 4: ["High", "Medium", "Low"]}
    return ["Peak", *words.get(count, [f"Level {k}" for k in range(2, count + 1)])]
