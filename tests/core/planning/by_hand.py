"""Feeders small enough to work out by hand. At 12.47 kV, 72 kW is 10 A."""

from core.model import Conductor, Feeder, Load, Section, Source

KW_PER_AMP = 7.2


def load(name, bus, amps, locked=False, **more):
    return Load(name, bus, (tuple(KW_PER_AMP * each for each in amps),), locked=locked, **more)


def line(name, start, end, phases="ABC", km=2.0, **more):
    return Section(name, start, end, phases, "wire", 1000 * km, **more)


def feeder_of(sections, loads):
    ohm = ((0.3, 0, 0), (0, 0.3, 0), (0, 0, 0.3))
    return Feeder(
        source=Source("s", 12.47),
        conductors=(Conductor("wire", ohm),),
        sections=tuple(sections),
        loads=tuple(loads),
    )


def two_branches(rating_amps=None):
    """Bus x is far and low whatever is done. Moving m to B evens the head, and sinks bus y."""
    ohm = ((1.0, 0, 0), (0, 1.0, 0), (0, 0, 1.0))

    def load(name, bus, kw, locked=True):
        return Load(name, bus, (kw,), locked=locked)

    return Feeder(
        source=Source("s", 12.47),
        conductors=(Conductor("w", ohm, rating_amps=rating_amps),),
        sections=(
            Section("sx", "s", "x", "ABC", "w", 7000),
            Section("sy", "s", "y", "ABC", "w", 6000),
        ),
        loads=(
            load("far", "x", (800.0, 0, 800.0)),
            load("near", "y", (0, 400.0, 0)),
            load("head", "s", (300.0, 400.0, 0)),
            load("fixed", "s", (0, 0, 300.0)),
            load("m", "y", (300.0, 0, 0), locked=False),
        ),
    )
