"""Small feeders written as text, and a brute-force check of a drawing."""

from itertools import combinations

from core.model import Feeder, Section, Source


def joined(text):
    """From "a-b b-c:A b/d": sections named ab, bc (on phase A) and bd (open), fed at a."""
    sections = []
    for word in text.split():
        ends, _, phases = word.partition(":")
        start, stop = ends.replace("/", "-").split("-")
        sections.append(Section(start + stop, start, stop, phases or "ABC", open="/" in ends))
    return Feeder(source=Source(sections[0].from_bus), sections=tuple(sections))


def clashes(feeder, at):
    """Buses that share a place, buses that lie on another's section, and sections that cross."""

    def turn(a, b, c):
        (ax, ay), (bx, by), (cx, cy) = at[a], at[b], at[c]
        return (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)

    lines = [(section.from_bus, section.to_bus) for section in feeder.sections]
    found = [(a, b) for a, b in combinations(at, 2) if at[a] == at[b]]
    found += [
        (a, b, c)
        for a, b in lines
        for c in at
        if turn(a, b, c) == 0 and min(at[a], at[b]) < at[c] < max(at[a], at[b])
    ]
    return found + [
        (a, b, c, d)
        for (a, b), (c, d) in combinations(lines, 2)
        if turn(a, b, c) * turn(a, b, d) < 0 and turn(c, d, a) * turn(c, d, b) < 0
    ]
