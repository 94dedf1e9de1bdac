"""Every word of a cover and its cards, against the figures worked out in `elm`."""

import re
from dataclasses import replace
from functools import cache

import pytest

from core import __version__
from tests.core.orders.elm import elm_order
from tests.core.orders.village import MILL_SWAP, drafted, village
from tests.gui.printing.reading import drawn_on, pages_of

COVER = """
Valley Power Phase balancing work order WO-7
Feeder Elm 12  Date 2030-05-06  Planner Planning  Crew Truck 9  Moves 2
Voltage 12.47 kV  Customers interrupted 22, at 3 sites  Steps checked at every modelled load
Hazards Back-feed: step 1.
Before the work, the neutral at the head is already 60.9 A, above its ground setting of 30 A.
This order does not replace the utility's switching, tagging and grounding procedure. Its figures
are calculated from the feeder's records, which may be wrong.
Why
Calculated              Before     After
Phase A at the head     165 A      120 A
Phase B at the head     110 A      130 A
Phase C at the head     100 A      125 A
Neutral at the head     61 A       9 A
Current unbalance       32.1 %     4.0 %
Losses                  4.95 kW    4.71 kW
Lowest line voltage     0.998 pu   0.998 pu
Voltage unbalance       0.03 %     0.00 %
Load unbalance U        20.8 %     2.6 %
Yearly saving, an estimate from one snapshot of the load: 728 kWh, worth $73. The visits cost $100,
repaid in 16 months.
Where 200 m (656 ft) N 1 2 Feeder head  Heavier lines carry more phases.
Balance point  Amps A / B / C  Unbalance (%)  Neutral (A)  Highest during the work (A)
Ground setting (A)
Head         165 / 110 / 100 to 120 / 130 / 125   32.1 to 4.0   61 to 9   61   30
Recloser R7  165 / 110 / 100 to 120 / 130 / 125   32.1 to 4.0   61 to 9   61   none known
What is gained if work stops after each step
Highest neutral at the head on the way: 60.9 A, before the work. With a site disconnected:
36.2 A, in step 1.
Work in this order: it is the one that keeps the neutral at the head and the losses down.
Highest: of the head and watched sections, in any period.
If one step fails, the steps that its card allows
take the neutral at the head no higher than 60.9 A, and end with losses no higher than before
the work.
Nor does the neutral end higher than both the start's and the whole plan's.
After a second failure, the crew stops and calls.
Step Move  A (A)  B (A)  C (A)  Neutral (A)  Highest neutral (A)  Highest, site off (A)
Current unbalance (%)  Losses (kW)  Yearly saving
  Before the work                                                165 110 100 61 61    32.1 4.95
1 Tap lane at bus 2: A to C   If it fails: {lane_fails}.         140 110 125 26 26 36 12.0 4.75 $61
2 Load house at bus 4: A to B If it fails: report it; no step follows.
                                                                 120 130 125  9  9 13  4.0 4.71 $73
Approved by (line supervisor)  Date  Completed by (crew lead)  Date
"""
LANE_CARD = """
Step 1 of 2  Confirm the present phase; if it differs, change nothing. It should be on phase A.
Bus 2: move the single-phase tap lane (the lateral to bus 3) from phase A to phase C.
Back-feed: generation of up to 36 kW at solar can keep the load side live. Isolate it and test
before touching.
Back-feed sources  G1: solar at bus 3, Hill Farm
FROM A  A B C Lateral   TO C  A B C Lateral   Phases are not drawn in their places on the pole.
Site Tap lane at bus 2   Pole or address Pole 31
Nearest device upstream Fuse lane on this tap; then recloser R7 at bus 1
Coordinates Lat 60.000000, lon 10.018000   Interrupts 216 kW of load at 2 sites, 17 customers
500 m (1,640 ft) N {map} Arrow: supply. Shaded: interrupted.
Cones out
Amps at the head    A    B    C    Neutral
Expected after      140  110  125  26
Change              −25  0    +25  −35
Measured
Neutral while this site is disconnected: up to 36.2 A.
Expected at the modelled load, with all earlier steps done.
If not possible, or found on another phase: {lane_fails}. Leave the site as you found it.
Done  Not possible  Found on another phase  Left out  Phase found  Initials  Date and time  Remarks
"""
HOUSE_CARD = """
Step 2 of 2  Confirm the present phase; if it differs, change nothing. It should be on phase A.
Leave this step out if step 1 failed.
Bus 4: move the 144 kW load house from phase A to phase B.
FROM A  A B C Load   TO B  A B C Load   Phases are not drawn in their places on the pole.
Site Load house at bus 4   Pole or address 4 Elm Row   Nearest device upstream Recloser R7 at bus 1
Coordinates Lat 60.000000, lon 10.027000   Interrupts 144 kW of load, 5 customers
1,000 m (3,281 ft) N {map} Arrow: supply.
Cones out
Amps at the head    A    B    C    Neutral
Expected after      120  130  125  9
Change              −20  +20  0    −17
Measured
Neutral while this site is disconnected: up to 13.3 A.
Expected at the modelled load, with all earlier steps done.
If not possible, or found on another phase: report it; no step follows. Leave the site as you found
it. If this is the second step to fail, stop and call.
Done  Not possible  Found on another phase  Left out  Phase found  Initials  Date and time  Remarks
"""
# Were the lane really on B, moving the house there too would give 120, 155 and 100 A: higher
# losses than the 140, 135 and 100 A that such a feeder has before the work.
LANE_FAILS = "stop and call"
FOOTER = re.compile(rf"Work order WO-7 Elm 12 2030-05-06 Rephase {__version__} Page \d of \d")


@cache
def printed():
    """The cover and the two cards, wherever this computer's font breaks the pages."""
    pages = [" ".join(page.extract_text().split()) for page in pages_of(elm_order())]
    assert all(FOOTER.search(page) for page in pages)
    return re.split(r"(?=Step \d of 2)", FOOTER.sub("", " ".join(pages)))


@pytest.mark.parametrize(("part", "expected"), list(enumerate([COVER, LANE_CARD, HOUSE_CARD])))
def test_every_word_and_figure(part, expected):
    # Which bus names a map has room for depends on the font.
    words = re.sub(r"(?<=ft\) N )[G\d ]+(?= Arrow)", "{map}", printed()[part])
    assert words.split() == expected.replace("{lane_fails}", LANE_FAILS).split()


def sketched(order):
    """Under FROM and under TO: the wire that each lead is drawn to, a heavy one in capitals."""
    texts, strokes = drawn_on(pages_of(replace(order, steps=order.steps[:1]))[-1])
    titles = [k for k, (text, _) in enumerate(texts) if re.match("(FROM|TO) ", text)]
    assert texts[titles[0]][1][0] < texts[titles[1]][1][0]
    sides = {}
    for k in titles:
        wires = dict(texts[k + 1 : k + 4])
        (left, top), bottom = wires["A"], wires["C"][1]
        leads = [
            (start[0], min(wires, key=lambda name: abs(wires[name][1] + 3 - start[1])), width)
            for start, end, width in strokes
            if start[0] == end[0]
            and left < start[0] < left + 80
            and end[1] < bottom < start[1] < top + 10
        ]
        sides[texts[k][0]] = "".join(w if width > 2 else w.lower() for _, w, width in sorted(leads))
    return sides


def test_the_sketch_draws_each_lead_to_its_wire():
    assert sketched(elm_order()) == {"FROM A": "A", "TO C": "C"}
    assert sketched(drafted(village(), [MILL_SWAP])) == {"FROM A-B-C": "ABc", "TO B-A-C": "BAc"}


def test_the_map_has_its_stops_in_their_places_at_its_scale():
    texts, _ = drawn_on(pages_of(elm_order())[0])
    first = [text for text, _ in texts].index("N") + 1
    (_, lane), (_, house), (_, head) = texts[first : first + 3]
    assert head[0] < lane[0] < house[0] and lane[1] == pytest.approx(house[1])

    bars = []

    def operator(name, operands, _matrix, _text_matrix):
        if name == b"re" and float(operands[3]) == 1.5:
            bars.append(float(operands[2]))

    pages_of(elm_order())[0].extract_text(visitor_operand_before=operator)
    assert (house[0] - lane[0]) / bars[0] == pytest.approx(500 / 200, rel=0.01)
