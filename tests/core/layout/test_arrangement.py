import random
from dataclasses import replace

import pytest

from core.layout import schematic_positions
from core.layout.arrangement import arrange
from core.model import Bus, Section
from tests.feeders import random_feeder
from tests.geometry import clashes, joined


def places(arrangement):
    return arrangement.forest.named(arrangement.points)


def automatic(feeder, previous=None):
    return arrange(feeder, "", {}, {}, previous)


def test_an_added_section_moves_no_other_bus():
    feeder = joined("a-b b-c c-d b-e e-f")
    before = automatic(feeder)
    longer = joined("a-b b-c c-d b-e e-f f-g")
    after = places(automatic(longer, before))
    assert {bus: after[bus] for bus in "abcdef"} == places(before)
    assert after["e"] != schematic_positions(longer)["e"], "a new layout would have moved it"


def test_a_rename_or_a_change_of_phases_moves_nothing():
    before = automatic(joined("a-b b-c c-d b-e"))
    after = automatic(joined("a-b b-x:A x-d:A b-e"), before)
    assert after.points.tolist() == before.points.tolist()


@pytest.mark.parametrize("seed", range(8))
def test_edits_in_the_tables_never_leave_a_crossing(seed):
    rng, feeder = random.Random(seed), random_feeder(seed, 30)
    arrangement = automatic(feeder)
    for step in range(12):
        sections, row = list(feeder.sections), rng.randrange(1, 29)
        if step % 3:
            sections.append(Section(f"n{step}", rng.choice(feeder.bus_names()), f"n{step}"))
        else:
            sections[row] = replace(sections[row], from_bus=str(rng.randrange(row)))
        feeder = replace(feeder, sections=tuple(sections))
        arrangement = automatic(feeder, arrangement)
        assert clashes(feeder, places(arrangement)) == []


def test_pinning_holds_the_whole_schematic_for_the_next_opening():
    before = automatic(joined("a-b b-c b-d"))
    pins = before.pinned({"c": (7.0, 900.0)})
    after = places(arrange(joined("a-b b-c b-d d-e e-f"), "", pins, {}))
    assert {bus: after[bus] for bus in "abcd"} == places(before) | {"c": (7, 900)}


def test_a_map_pins_in_the_feeders_own_coordinates_and_leaves_surveyed_buses_free():
    buses = (Bus("a", 10, 60), Bus("b", 10.2, 60), Bus("c", 10.4, 60))
    feeder = replace(joined("a-b b-c"), buses=buses, geographic=True)
    before = automatic(feeder)
    pins = before.pinned({"b": (5.15, 60.1)})
    assert before.view == "geographic"
    assert pins == {"b": pytest.approx((10.3, 60.1))}
    assert places(arrange(feeder, "", {}, pins))["b"] == pytest.approx((5.15, 60.1))


def test_a_map_that_lost_its_coordinates_falls_back_to_the_schematic():
    assert arrange(joined("a-b"), "geographic", {}, {"a": (1, 2)}).view == "schematic"
