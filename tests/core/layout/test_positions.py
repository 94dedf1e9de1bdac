import math
import random
from dataclasses import replace
from itertools import combinations

import pytest

from core.layout import geographic_positions, schematic_positions
from core.model import Bus, Feeder, Section, Source, Unparsed
from tests.feeders import random_feeder
from tests.geometry import clashes, joined


def bushy(seed, count):
    """Any shape of tree, with many branches at a bus and sections entered either way round."""
    rng = random.Random(seed)
    reach = rng.choice((2, 5, count))
    sections = []
    for bus in range(1, count):
        ends = [str(max(0, bus - rng.randint(1, reach))), str(bus)]
        rng.shuffle(ends)
        sections.append(Section(f"s{bus}", *ends, rng.choice(("A", "AB", "ABC"))))
    rng.shuffle(sections)
    return Feeder(source=Source("0"), sections=tuple(sections))


@pytest.mark.parametrize("seed", range(40))
def test_no_sections_cross_or_pass_through_a_bus(seed):
    feeder = bushy(seed, 70) if seed % 4 else random_feeder(seed, 120)
    assert clashes(feeder, schematic_positions(feeder)) == []


def test_the_check_for_crossings_sees_them():
    feeder = joined("a-b b-c c-d")
    assert clashes(feeder, {"a": (0, 0), "b": (2, 2), "c": (2, 0), "d": (0, 2)})
    assert clashes(feeder, {"a": (0, 0), "b": (2, 0), "c": (2, 2), "d": (1, 0)})


def test_the_three_phase_line_runs_straight_past_a_longer_lateral():
    feeder = joined("a-b b-c:A c-d:A d-e:A b-f")
    at = schematic_positions(feeder)
    assert at["a"][1] == at["b"][1] == at["f"][1] != at["c"][1]
    assert at["a"][0] < at["b"][0] == at["c"][0] < at["f"][0]


def test_a_star_has_no_crossings():
    feeder = joined(" ".join(f"a-{k} {k}-x{k} {k}-y{k} {k}-z{k}" for k in range(9)))
    assert clashes(feeder, schematic_positions(feeder)) == []


@pytest.mark.parametrize("source", ["a", "", "elsewhere"])
def test_every_bus_of_an_unfinished_feeder_gets_its_own_place(source):
    feeder = joined("a-b b-c c-a c-c x-y y-z y-w q- -")
    feeder = replace(feeder, source=Source(source), buses=(Bus("lone"), Bus("")))
    at = schematic_positions(feeder)
    assert sorted(at) == sorted(feeder.bus_names())
    assert len(set(at.values())) == len(at)


def test_an_empty_feeder_has_no_positions():
    assert schematic_positions(Feeder()) == {}
    assert geographic_positions(Feeder()) is None


def test_a_chain_20000_deep_is_one_straight_line():
    feeder = joined(" ".join(f"{k}-{k + 1}" for k in range(20_000)))
    at = schematic_positions(feeder)
    assert {y for _, y in at.values()} == {0}
    assert len(set(at.values())) == 20_001


def located(text, **places):
    return replace(joined(text), buses=tuple(Bus(name, *at) for name, at in places.items()))


@pytest.mark.parametrize(
    "second", [(None, None), (1, 2), (5, None), (Unparsed("east"), 3), (math.nan, 1), (math.inf, 1)]
)
def test_one_usable_place_makes_no_map(second):
    assert geographic_positions(located("a-b", a=(1, 2), b=second)) is None


def test_buses_without_coordinates_go_between_or_beside_those_with():
    at = geographic_positions(located("s-a a-b b-c c-d d-e d-f", a=(0, 0), d=(30, 60)))
    assert (at["a"], at["b"], at["c"], at["d"]) == ((0, 0), (10, 20), (20, 40), (30, 60))
    assert all(math.dist(at[name], at["d"]) < 40 for name in "ef")
    assert math.dist(at["s"], at["a"]) < 40
    assert min(math.dist(p, q) for p, q in combinations(at.values(), 2)) > 5


def test_many_buses_without_coordinates_all_get_places():
    feeder = random_feeder(1, 300)
    island = (Section("i", "x", "y"),)
    buses = (Bus("0", 500, 500), Bus("1", 510, 500))
    at = geographic_positions(replace(feeder, sections=feeder.sections + island, buses=buses))
    assert len(at) == 302
    assert all(3 <= math.dist(at[s.from_bus], at[s.to_bus]) < 200 for s in feeder.sections)
    assert at["x"][1] < min(at["0"][1], at["1"][1])
    assert all(math.isfinite(x + y) for x, y in at.values())


def test_zero_zero_far_from_the_rest_means_not_known():
    far = {"a": (9000, 5000), "c": (9020, 5000), "d": (9020, 5030)}
    assert geographic_positions(located("a-b b-c c-d", b=(0, 0), **far))["b"] == (9010, 5000)
    near = {"a": (10, 0), "c": (0, 20), "d": (20, 30)}
    assert geographic_positions(located("a-b b-c c-d", b=(0, 0), **near))["b"] == (0, 0)


def test_a_degree_of_longitude_at_60_north_is_half_a_degree_of_latitude():
    feeder = located("a-b a-c", a=(10, 60), b=(10.02, 60), c=(10, 60.01))
    at = geographic_positions(replace(feeder, geographic=True))
    assert math.dist(at["a"], at["b"]) == pytest.approx(math.dist(at["a"], at["c"]))
    assert at["c"][1] > at["a"][1]
