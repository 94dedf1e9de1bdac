"""Carries moves out on a feeder."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from core.model.errors import InputError
from core.model.feeder import Feeder, Link, Load, Section, conductor_rows, natural_key, wires_of
from core.model.fields import Matrix
from core.model.phases import THEN, in_order, landing, permuted
from core.model.sites import Move, Site, sites_of
from core.model.tree import Tree
from core.model.validation import require_valid


def resolve(sites: Sequence[Site], moves: Iterable[Move]) -> dict[int, int]:
    """The permutation at each moved site, by its position in `sites`."""
    position = {(site.kind, site.name): i for i, site in enumerate(sites)}
    resolved = {}
    for move in moves:
        i = position.get((move.kind, move.site))
        if i is None:
            raise InputError(f'The feeder has no {move.kind} named "{move.site}"')
        if i in resolved:
            raise InputError(f"{move.kind.capitalize()} {move.site} is moved twice")
        resolved[i] = sites[i].permutation_of(move)
    return resolved


def apply_moves(feeder: Feeder, moves: Iterable[Move]) -> Feeder:
    """The feeder after the crew has made these moves. Their order does not matter."""
    tree = require_valid(feeder)
    sites = sites_of(feeder, tree)
    resolved = resolve(sites, moves)
    own = {sites[i].row: p for i, p in resolved.items() if sites[i].kind == "load"}
    taps = {sites[i].row: p for i, p in resolved.items() if sites[i].kind == "tap"}
    frames = _frames(tree, taps)

    filled = {conductor.name: conductor_rows(conductor) for conductor in feeder.conductors}
    sections = list(feeder.sections)
    for row, frame in zip(tree.row, frames, strict=True):
        if frame:
            sections[row] = _moved_section(sections[row], frame, filled)
    loads = tuple(
        moved_load(load, THEN[own.get(row, 0)][frames[tree.index[load.bus]]])
        for row, load in enumerate(feeder.loads)
    )
    capacitors = tuple(
        replace(bank, kvar=permuted(bank.kvar, frames[tree.index[bank.bus]], bank.connection))
        for bank in feeder.capacitors
    )
    return replace(feeder, sections=tuple(sections), loads=loads, capacitors=capacitors)


def restated(feeder: Feeder, done: Iterable[Move], move: Move) -> Move:
    """`move` in the phase names that hold once `done`, other moves of its plan, are made."""
    tree = require_valid(feeder)
    sites = sites_of(feeder, tree)
    taps = {sites[i].row: p for i, p in resolve(sites, done).items() if sites[i].kind == "tap"}
    (position,) = resolve(sites, [move])
    frame = _frames(tree, taps)[tree.index[sites[position].bus]]
    pairs = sorted(zip(landing(move.old, frame), landing(move.new, frame), strict=True))
    return replace(move, old="".join(p[0] for p in pairs), new="".join(p[1] for p in pairs))


def moves_from_codes(feeder: Feeder, codes: Sequence[int]) -> list[Move]:
    """The paper's notation: a code 1 to 6 for the loads of each bus, in natural name order."""
    tree = require_valid(feeder)
    buses = sorted(tree.buses, key=natural_key)
    if len(codes) != len(buses):
        raise InputError(
            f"{len(codes)} connection codes were given for {len(buses)} buses (the source included)"
        )
    if wrong := [code for code in codes if not 1 <= code <= 6]:
        raise InputError(f"Connection code {wrong[0]} is not one of 1 to 6")
    code_at = dict(zip(buses, codes, strict=True))
    return [
        site.move(code_at[site.bus] - 1)
        for site in sites_of(feeder, tree)
        if site.kind == "load" and site.same_as[code_at[site.bus] - 1]
    ]


def moved_load(load: Load, permutation: int) -> Load:
    if not permutation:
        return load
    return replace(
        load,
        kw=tuple(permuted(kw, permutation, load.connection) for kw in load.kw),
        kvar=tuple(permuted(kvar, permutation, load.connection) for kvar in load.kvar),
        transformer_kva=permuted(load.transformer_kva, permutation, load.connection),
        link=_moved_link(load.link, permutation),
    )


def _frames(tree: Tree, taps: dict[int, int]) -> list[int]:
    """For each bus, how the moved taps above it rename its phases."""
    frames = [0] * len(tree.buses)
    for i in range(1, len(frames)):
        frames[i] = THEN[taps.get(tree.row[i], 0)][frames[tree.parent[i]]]
    return frames


def _moved_section(section: Section, permutation: int, filled: dict[str, str]) -> Section:
    # The wires stay where they hang; only the phase on each changes.
    rows = filled.get(section.conductor, "")
    wire_on = dict(zip(landing(section.phases, permutation), wires_of(section, rows), strict=True))
    phases = in_order("".join(wire_on))
    moved = replace(
        section,
        phases=phases,
        wires="",
        ratio=permuted(section.ratio, permutation),
        r_ohm=_moved_matrix(section.r_ohm, permutation),
        x_ohm=_moved_matrix(section.x_ohm, permutation),
        link=_moved_link(section.link, permutation),
    )
    wires = "".join(wire_on[phase] for phase in phases)
    return moved if not rows or wires == wires_of(moved, rows) else replace(moved, wires=wires)


def _moved_matrix(matrix: Matrix | None, permutation: int) -> Matrix | None:
    if matrix is None:
        return None
    a, b, c = (permuted(row, permutation) for row in permuted(matrix, permutation))
    return a, b, c


def _moved_link(link: Link | None, permutation: int) -> Link | None:
    if link is None or len(link.phases) != 3:
        return link
    a, b, c = tuple(link.phases)
    return replace(link, phases="".join(permuted((a, b, c), permutation)))
