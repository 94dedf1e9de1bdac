"""Small feeders with regulators and switched capacitors."""

import random
from dataclasses import replace

from core.model import Capacitor, Conductor, Feeder, Load, Move, Regulator, Section, Source, tree_of
from tests.feeders import random_feeder


def controlled_feeder(seed, buses=13, periods=1):
    """A random feeder with two regulators, perhaps on laterals, and one switched capacitor."""
    rng = random.Random(seed)
    feeder = random_feeder(seed, buses, periods=periods)
    sections, regulators = list(feeder.sections), []
    for k, row in enumerate([0, rng.randrange(1, len(sections))]):
        sections[row] = replace(sections[row], kind="regulator", length_m=0.0, conductor="")
        regulators.append(
            Regulator(
                f"R{k}",
                sections[row].name,
                sections[row].phases,
                ganged=rng.random() < 0.3,
                set_volts=rng.uniform(120, 124),
                line_drop_r_volts=rng.choice((0, 3)),
                line_drop_x_volts=rng.choice((0, 6)),
                delay_s=15 * (k + 1),
            )
        )
    tree = tree_of(feeder)
    at = rng.randrange(2, buses)
    bank = Capacitor(
        "C",
        tree.buses[at],
        tuple(100.0 if phase in tree.phases[at] else 0.0 for phase in "ABC"),
        on=False,
        control="current",
        on_setting=rng.uniform(50, 110),
        off_setting=30,
        sensing_section=sections[0].name,
        sensing_phase=rng.choice("ABC"),
    )
    return replace(
        feeder, sections=tuple(sections), regulators=tuple(regulators), capacitors=(bank,)
    )


def hunting_feeder():
    """The feeder, its best move, and its second best. Only the mill can move, and both moves pay.

    The bank closes above 800 kvar on C, takes off about 190, and opens below 720. C draws 720 kvar
    as found and 840 with the mill, so the best move sets it hunting.
    """

    def matrix(own, mutual):
        return tuple(tuple(own if i == j else mutual for j in range(3)) for i in range(3))

    def load(name, kw, locked):
        return Load(name, "b", (kw,), (tuple(0.4 * x for x in kw),), locked=locked)

    bank = Capacitor(
        "bank",
        "b",
        (200.0,) * 3,
        on=False,
        control="kvar",
        on_setting=800,
        off_setting=720,
        sensing_section="last",
        sensing_phase="C",
    )
    feeder = Feeder(
        name="hunting",
        source=Source("s", 12.47, voltage_pu=(1.04,) * 3),
        conductors=(Conductor("w", matrix(0.4, 0.1), matrix(0.7, 0.3)),),
        sections=(
            Section("main", "s", "a", "ABC", "w", 3000),
            Section("last", "a", "b", "ABC", "w", 10),
        ),
        loads=(load("town", (1950.0, 1830.0, 1800.0), True), load("mill", (300.0, 0, 0), False)),
        capacitors=(bank,),
    )
    return feeder, Move("load", "mill", "b", "A", "C"), Move("load", "mill", "b", "A", "B")
