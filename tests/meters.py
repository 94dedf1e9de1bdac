"""Made-up meter readings for any feeder, wrong records to find, and the plain baseline."""

import csv
import gzip
import io
from dataclasses import replace
from pathlib import Path

import numpy as np

from core.flow import compile_feeder, flow_of
from core.meters.demand import period_kva
from core.meters.readings import Readings
from core.model import Conductor, Feeder, Load, Period, Section, Source, apply_moves, sites_of

START = np.datetime64("2025-07-07T01:00", "s")
BATCH = 84


def town_feeder(seed=0, poles=30):
    """A 12.47 kV trunk with one-phase transformers and laterals, and a few three-phase shops."""
    rng = np.random.default_rng(seed)
    r, x = (
        tuple(map(tuple, (m + (s - m) * np.eye(3)).tolist())) for s, m in ((0.4, 0.1), (0.7, 0.3))
    )
    sections, loads = [], []

    def add_load(bus, phases, kw):
        legs = np.array([[kw * 30 / poles if phase in phases else 0.0 for phase in "ABC"]])
        loads.append(Load(f"T{len(loads)}", bus, _rows(legs), _rows(legs / 3)))

    for pole in range(1, poles + 1):
        sections.append(Section(f"S{pole}", str(pole - 1), str(pole), "ABC", "wire", 6000 / poles))
        add_load(
            str(pole), "ABC" if pole % 10 == 0 else rng.choice(list("ABC")), rng.uniform(8, 40)
        )
        phase, above = str(rng.choice(list("ABC"), p=[0.42, 0.32, 0.26])), str(pole)
        for span in range(rng.integers(0, 7)):
            bus = f"{pole}.{span}"
            sections.append(Section(f"S{bus}", above, bus, phase, "wire", 150.0))
            add_load(bus, phase, rng.uniform(8, 40))
            above = bus
    return Feeder(
        source=Source("0", 12.47),
        conductors=(Conductor("wire", r, x),),
        sections=tuple(sections),
        loads=tuple(loads),
    )


def hourly_kva(feeder, days, seed=0, solar_share=0.0):
    """[load, hour, leg]: habits, weather and chance about each load's first period."""
    rng = np.random.default_rng(seed)
    hour = np.arange(1, 24 * days + 1) % 24
    weather = rng.uniform(0.8, 1.15, days).repeat(24)
    cloud = rng.uniform(0.3, 1.1, days).repeat(24) + 0.15 * rng.standard_normal(len(hour))
    sun = np.maximum(np.sin((hour - 6.5) / 13 * np.pi), 0) * cloud.clip(0.05, 1)
    kva = []
    for size in period_kva(feeder)[:, 0]:
        evening, morning = rng.normal(18.5, 1.5), rng.normal(8, 1)
        habit = (
            0.35 + 0.4 * _hump(hour, evening, 3.5) + rng.uniform(0, 0.2) * _hump(hour, morning, 2)
        )
        spread = 0.12 if np.count_nonzero(size) == 3 else 0.35
        shape = habit * weather * np.exp(spread * _wandering(rng, len(hour), 0.5))
        own = shape[:, None] * size
        if size.real.sum() < 0:
            own = sun[:, None] * size
        elif rng.random() < solar_share:
            own = own - sun[:, None] * size.real * 0.8
        kva.append(own)
    return np.array(kva)


def _hump(hour, at, width):
    return np.exp(-((((hour - at + 12) % 24 - 12) / width) ** 2))


def _wandering(rng, count, memory):
    steps = np.convolve(rng.standard_normal(count + 30), memory ** np.arange(31), "valid")
    return steps * np.sqrt(1 - memory**2)


def every_hour(feeder, kva, source_scale=None):
    """The flows of [load, hour, leg] by the full sweep, a batch of hours at a time."""
    for first in range(0, kva.shape[1], BATCH):
        part = kva[:, first : first + BATCH]
        scales = np.ones(BATCH) if source_scale is None else source_scale[first:]
        periods = [Period(str(k), 1.0, source_scale=float(scales[k])) for k in range(part.shape[1])]
        loads = [
            replace(load, kw=_rows(values.real), kvar=_rows(values.imag))
            for load, values in zip(feeder.loads, part, strict=True)
        ]
        yield compile_feeder(replace(feeder, periods=tuple(periods), loads=tuple(loads)))


def _rows(values):
    return tuple(map(tuple, values.tolist()))


def simulated(feeder, kva, seed=0):
    """What exact meters would read, each behind a transformer that drops 2 % at its peak."""
    rng = np.random.default_rng(seed)
    count = kva.shape[1]
    source_scale = 1 + 0.003 * _wandering(rng, count, 0.8)
    networks = list(every_hour(feeder, kva, source_scale))
    flows = [flow_of(network) for network in networks]
    voltage = np.concatenate([flow.phasor_pu for flow in flows])
    amps = np.concatenate([flow.current_amps[:, 0] for flow in flows])
    head_kw = (voltage[:, 0] * amps.conj()).real * feeder.source.kv / 3**0.5
    kw, kvar, volts = {}, {}, {}
    for load, values in zip(feeder.loads, kva.sum(axis=2), strict=True):
        kw[load.name], kvar[load.name] = values.real.astype("f4"), values.imag.astype("f4")
        if len(load.phases) == 1:
            line = np.abs(voltage[:, flows[0].tree.index[load.bus], "ABC".index(load.phases)])
            drop = 0.014 * (values.real + values.imag) / np.abs(values).max()
            volts[load.name] = (240 * (line - drop)).astype("f4")
    head = {"kw": head_kw.T.astype("f4"), "amps": np.abs(amps).T.astype("f4")}
    return Readings(START + np.arange(count) * np.timedelta64(1, "h"), 1.0, kw, kvar, volts, head)


def as_read(readings, rng, error_pct=0.067, missing=0.0, hours=slice(None), late_share=0.0):
    """With the meters' error and gaps, and some clocks an hour out."""
    odds = [1 - late_share, late_share / 2, late_share / 2]
    lags = {meter: rng.choice([0, 1, -1], p=odds) for meter in readings.meters}

    def noisy(values, gaps):
        values = values * (1 + error_pct / 100 * rng.standard_normal(values.shape))
        return np.where(rng.random(values.shape) < gaps, np.nan, values).astype("f4")

    series = {
        name: {
            m: noisy(np.roll(v, lags[m])[hours], missing)
            for m, v in getattr(readings, name).items()
        }
        for name in ("kw", "kvar", "volts")
    }
    head = {name: noisy(values[:, hours], 0) for name, values in readings.head.items()}
    return replace(readings, times=readings.times[hours], head=head, **series)


def spoiled(feeder, rng, share):
    """The feeder as on record, with this share of its one-phase laterals and loads wrong."""
    sites = [s for s in sites_of(feeder) if len(s.phases) == 1 and s.permutations()]
    sites = [s for s in sites if s.kind == "tap" or not feeder.loads[s.row].moves_with]
    wrong = rng.choice(len(sites), round(share * len(sites)), replace=False)
    return apply_moves(feeder, [sites[k].move(rng.choice(sites[k].permutations())) for k in wrong])


def bare_list(feeder):
    """The same loads with no topology, so that each has a record of its own."""
    return Feeder(
        source=Source("Source", feeder.source.kv),
        periods=feeder.periods,
        sections=tuple(Section(f"To {x.name}", "Source", x.name) for x in feeder.loads),
        loads=tuple(replace(x, bus=x.name, moves_with="", link=None) for x in feeder.loads),
    )


def by_correlation(volts, recorded):
    """Gives each meter the phase whose other meters' mean change it follows best, and repeats."""
    changes = np.nan_to_num(np.diff(np.array([volts[name] for name in recorded])))
    phases = np.array(["ABC".index(phase) for phase in recorded.values()])
    for _ in range(10):
        fits = []
        for phase in range(3):
            others = changes[phases == phase].sum(axis=0) - changes * (phases == phase)[:, None]
            fits.append((others * changes).sum(axis=1) / (np.linalg.norm(others, axis=1) + 1e-30))
        phases = np.argmax(fits, axis=0)
    return {name: "ABC"[phase] for name, phase in zip(recorded, phases, strict=True)}


def write_wide(path, times, columns, decimals=3):
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time", *columns])
    rows = np.array(list(columns.values()), float).T.round(decimals).tolist()
    for time, row in zip(times.astype("datetime64[m]"), rows, strict=True):
        writer.writerow(
            [str(time).replace("T", " "), *("" if v != v else f"{v:.10g}" for v in row)]
        )
    data, path = text.getvalue().encode(), Path(path)
    path.write_bytes(gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)
    return path


def meter_columns(readings, quantities=("kw", "kvar", "volts")):
    return {
        f"{meter} ({quantity})": values
        for quantity in quantities
        for meter, values in getattr(readings, quantity).items()
    }


def head_columns(readings, quantities=("kw",)):
    return {
        f"{quantity}_{phase}": values
        for quantity in quantities
        for phase, values in zip("abc", readings.head[quantity], strict=True)
    }
