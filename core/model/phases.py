"""The three phases and the six ways to reconnect them.

A permutation is known by its index 0 to 5, which is the paper's code less one.
"""

from functools import cache

PHASES = "ABC"
DELTA_LEGS = ("AB", "BC", "CA")
PHASE_SETS = ("ABC", "A", "B", "C", "AB", "BC", "AC")

CODE_NAMES = ("XYZ", "ZXY", "YZX", "XZY", "YXZ", "ZYX")
# New (A, B, C) carries these old phases.
CARRIES = ((0, 1, 2), (2, 0, 1), (1, 2, 0), (0, 2, 1), (1, 0, 2), (2, 1, 0))
# Old (A, B, C) lands on these new phases.
LANDS = tuple(tuple(carried.index(old) for old in range(3)) for carried in CARRIES)
# The same for delta legs: leg k is the one that does not touch phase k + 2.
DELTA_CARRIES = tuple(
    tuple((carried[(leg + 2) % 3] + 1) % 3 for leg in range(3)) for carried in CARRIES
)
# THEN[first][second] does the two in turn.
THEN = tuple(tuple(CARRIES.index((a[b[0]], a[b[1]], a[b[2]])) for b in CARRIES) for a in CARRIES)


def reverses(permutation: int) -> bool:
    return permutation >= 3


@cache
def landing(phases: str, permutation: int) -> str:
    """Where each of `phases` ends up, in the same order."""
    return "".join(PHASES[LANDS[permutation][PHASES.index(phase)]] for phase in phases)


def permuted[T](
    values: tuple[T, T, T], permutation: int, connection: str = "wye"
) -> tuple[T, T, T]:
    a, b, c = (DELTA_CARRIES if connection == "delta" else CARRIES)[permutation]
    return values[a], values[b], values[c]


def in_order(phases: str) -> str:
    return "".join(phase for phase in PHASES if phase in phases)


@cache
def phases_of_legs(legs: tuple[bool, bool, bool], connection: str) -> str:
    names = DELTA_LEGS if connection == "delta" else PHASES
    return in_order("".join(name for name, used in zip(names, legs, strict=True) if used))
