"""Seeded feeders with ground settings and open ties, and a referee for work done on them.

Nothing here uses Rephase: the models are OpenDSS text, and every figure is OpenDSS's.
"""

import random
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from tests.opendss import Solved, engine

MARGIN = 1.1  # of each ground setting and each rating, over the current as found
PREAMBLE = """Clear
Set DefaultBaseFrequency=60
New Circuit.protected basekv=12.47 bus1=sub pu=1.04 mvasc3=400 mvasc1=400
New Linecode.c3 nphases=3 units=km cmatrix=[0|0 0|0 0 0]
~ rmatrix=[.52|.16 .54|.15 .17 .53] xmatrix=[.70|.31 .68|.26 .29 .71]
New Linecode.c2 nphases=2 units=km rmatrix=[.8|.15 .8] xmatrix=[.8|.3 .8] cmatrix=[0|0 0]
New Linecode.c1 nphases=1 units=km rmatrix=[1.1] xmatrix=[.85] cmatrix=[0]
"""


@dataclass(frozen=True)
class Branch:
    """A line, or a bank of three regulators. A wire keeps its node number when its tap moves."""

    above: str
    bus: str
    fed_from: tuple  # for each wire, the node above that it is connected to
    wires: tuple  # and its node at `bus`
    km: float = 0.0
    rating_amps: float = 400.0
    taps: tuple = ()  # of regulators, as ratios


@dataclass(frozen=True)
class Service:
    bus: str
    fed_from: tuple
    kw: float
    pf: float


@dataclass(frozen=True)
class Tie:
    bus: str
    far_bus: str  # not one of the feeder's, where it leads to a neighbour
    nodes: tuple


@dataclass
class Model:
    branches: dict = field(default_factory=dict)  # each after the one that feeds it
    loads: dict = field(default_factory=dict)
    ties: dict = field(default_factory=dict)
    ground_amps: dict = field(default_factory=dict)  # by line: the head's relay, then reclosers

    def wires_at(self):
        return {"sub": (1, 2, 3)} | {each.bus: each.wires for each in self.branches.values()}

    def phases_at(self, bus):
        """The phase on each node, traced from the source."""
        phases = {"sub": {1: "A", 2: "B", 3: "C"}}
        for each in self.branches.values():
            pairs = zip(each.wires, each.fed_from, strict=True)
            phases[each.bus] = {wire: phases[each.above][node] for wire, node in pairs}
        return phases[bus]

    def after(self, move):
        """The move's phases are those that the crew finds."""
        model = replace(self, branches=dict(self.branches), loads=dict(self.loads))
        sites = model.branches if move.kind == "tap" else model.loads
        site = sites[move.site]
        phase_on = self.phases_at(site.above if move.kind == "tap" else site.bus)
        node_of = {phase: node for node, phase in phase_on.items()}
        found = [phase_on[node] for node in site.fed_from]
        assert set(move.old) <= set(found), f"{move}: the crew finds it on {found}"
        goes_to = dict(zip(move.old, move.new, strict=True))
        fed_from = tuple(node_of[goes_to.get(phase, phase)] for phase in found)
        assert len(set(fed_from)) == len(fed_from), f"{move}: two leads on one phase"
        sites[move.site] = replace(site, fed_from=fed_from)
        return model

    def without(self, move):
        """With the move's site off the line."""
        if move.kind == "load":
            return replace(self, loads={k: v for k, v in self.loads.items() if k != move.site})
        dead = {self.branches[move.site].bus}
        for each in self.branches.values():
            if each.above in dead:
                dead.add(each.bus)
        return replace(
            self,
            branches={k: v for k, v in self.branches.items() if v.bus not in dead},
            loads={k: v for k, v in self.loads.items() if v.bus not in dead},
        )

    def text(self, switchgear=True):
        """Without `switchgear`, no device can trip and so hide the current that tripped it."""
        rows = [PREAMBLE]
        for name, each in self.branches.items():
            rows += _regulators(name, each) if each.taps else [_line(name, each)]
        for name, each in self.loads.items():
            count = len(each.fed_from)
            rows.append(
                f"New Load.{name} bus1={_at(each.bus, each.fed_from)} phases={count} "
                f"kv={7.2 if count == 1 else 12.47} kw={each.kw} pf={each.pf} vminpu=.6 vmaxpu=1.4"
            )
        if switchgear:
            rows += [_device(line, amps) for line, amps in self.ground_amps.items()]
            for name, tie in self.ties.items():
                rows.append(
                    f"New Line.{name} phases={len(tie.nodes)} bus1={_at(tie.bus, tie.nodes)} "
                    f"bus2={_at(tie.far_bus, tie.nodes)} switch=y\nOpen Line.{name} 1"
                )
        return "\n".join([*rows, "Set VoltageBases=[12.47]", "CalcVoltageBases", ""])


def _at(bus, nodes):
    return ".".join([bus, *map(str, nodes)])


def _line(name, line):
    return (
        f"New Line.{name} bus1={_at(line.above, line.fed_from)} bus2={_at(line.bus, line.wires)} "
        f"linecode=c{len(line.wires)} length={line.km} units=km normamps={line.rating_amps}"
    )


def _regulators(name, bank):
    return [
        f"New Transformer.{name}_{k} phases=1 buses=[{bank.above}.{k} {bank.bus}.{k}] "
        f"kvs=[7.2 7.2] kvas=[5000 5000] xhl=.01 %loadloss=.001 ppm=0 taps=[1 {tap}]\n"
        f"New RegControl.{name}_{k} transformer={name}_{k} winding=2 vreg=124 band=2 ptratio=60"
        for k, tap in zip(bank.wires, bank.taps, strict=True)
    ]


def _device(line, amps):
    if line == "head":
        return (
            f"New Relay.head monitoredobj=Line.head phasetrip=900 groundtrip={amps} "
            "phasecurve=very_inv groundcurve=very_inv"
        )
    return (
        f"New Recloser.{line} monitoredobj=Line.{line} phasetrip=600 groundtrip={amps} "
        "groundfast=a grounddelayed=d"
    )


@cache
def _own_engine():
    """One for all stages: starting an engine takes longer than solving one."""
    return engine().NewContext()


def _solved(model):
    dss = _own_engine()
    dss.Text.Commands(model.text(switchgear=False).splitlines())
    dss.Text.Commands(["Set maxiterations=100 maxcontroliter=200 tolerance=1e-8", "Solve"])
    return Solved(dss)


def _neutral_amps(model, flow):
    return {line: float(abs(flow.amps(f"Line.{line}").sum())) for line in model.ground_amps}


def _line_amps(model, flow):
    lines = [name for name, each in model.branches.items() if not each.taps]
    return {name: float(abs(flow.amps(f"Line.{name}")).max()) for name in lines}


def protected_feeder(seed):
    """Every fifth has about ten sites, the others 25 to 70 buses. Odd seeds have regulators."""
    rng = random.Random(seed)
    while True:
        model = _wired(rng, small=seed % 5 == 0, regulated=seed % 2 == 1)
        flow = _solved(model)
        neutrals = _neutral_amps(model, flow)
        holds_up = flow.dss.Solution.Converged() and min(flow.dss.Circuit.AllBusMagPu()) > 0.95
        if holds_up and all(15 < amps < 110 for amps in neutrals.values()):
            break
    line_amps = _line_amps(model, flow)
    model.ground_amps = {line: round(MARGIN * amps, 2) for line, amps in neutrals.items()}
    for name, each in model.branches.items():
        if each.taps:
            model.branches[name] = replace(each, taps=tuple(_tap(flow, name, k) for k in (1, 2, 3)))
        else:
            rating_amps = max(round(MARGIN * line_amps[name]), 50)
            model.branches[name] = replace(each, rating_amps=rating_amps)
    return model


def _tap(flow, bank, node):
    flow.dss.Transformers.Name(f"{bank}_{node}")
    flow.dss.Transformers.Wdg(2)
    return round(flow.dss.Transformers.Tap(), 5)


def _wired(rng, small, regulated):
    model, wires_at = Model(ground_amps={"head": 0.0}), {"sub": (1, 2, 3)}

    def extend(above, wires, km=0.0, name="", taps=()):
        bus = f"b{len(wires_at)}"
        wires_at[bus] = wires
        branch = Branch(above, bus, wires, wires, round(km, 3), taps=taps)
        model.branches[name or f"to_{bus}"] = branch
        return bus

    def serve(bus, nodes):
        size = rng.uniform(0.4, 1.6)
        model.loads[f"d{len(model.loads)}"] = Service(bus, nodes, size, rng.choice((0.9, 0.95)))

    def lopsided(bus):
        nodes = wires_at[bus]
        return (rng.choices(nodes, [2 if node == heavy[bus] else 1 for node in nodes])[0],)

    def lateral(above, wires):
        """Its last bus."""
        bus = above
        for _ in range(1 if small else rng.randint(1, 3)):
            bus = extend(bus, wires, rng.uniform(0.2, 0.8))
            heavy[bus] = heavy[above]
            serve(bus, lopsided(bus))
        if len(wires) == 2 and rng.random() < 0.7:
            lateral(bus, lopsided(bus))
        ends.append(bus)
        return bus

    buses = 0 if small else rng.randint(25, 62)
    length = 3 if small else buses // 6
    trunk, ends = [extend("sub", (1, 2, 3), 1.0, "head")], []
    heavy = {trunk[0]: rng.randint(1, 3)}
    for k in range(length):
        bus = trunk[-1]
        if regulated and k == length // 2:
            bus = extend(bus, (1, 2, 3), name="reg", taps=(1.0, 1.0, 1.0))
        trunk.append(extend(bus, (1, 2, 3), rng.uniform(4, 9) / length))
        heavy[trunk[-1]] = heavy[trunk[0]]
    # Behind a recloser the heavy phase may be another, so that helping the head can harm it.
    for k in range(1 if small else rng.randint(1, 2)):
        model.ground_amps[f"recloser{k}"] = 0.0
        bus = extend(rng.choice(trunk[: length + 1]), (1, 2, 3), 0.05, f"recloser{k}")
        own = rng.randint(1, 3)
        for _ in range(1 if small else 2):
            bus = extend(bus, (1, 2, 3), rng.uniform(0.5, 1.5))
            trunk.append(bus)
            heavy[bus] = own
            serve(bus, lopsided(bus))
            lateral(bus, lopsided(bus))

    for k in range(1 if small else rng.randint(1, 2)):
        first, second = rng.sample(trunk[1:], 2)
        wires = lopsided(first)
        model.ties[f"loop{k}"] = Tie(lateral(first, wires), lateral(second, wires), wires)
        del ends[-2:]
    while len(wires_at) < buses:
        bus, kind = rng.choice(trunk[1:]), rng.random()
        if kind < 0.5:
            lateral(bus, lopsided(bus))
        elif kind < 0.75:
            lateral(bus, tuple(sorted(rng.sample((1, 2, 3), 2))))
        else:
            serve(bus, (1, 2, 3) if kind > 0.93 else lopsided(bus))
    if small:
        for bus in rng.sample(trunk[1:], 3):
            serve(bus, lopsided(bus))
    for k, bus in enumerate(rng.sample(ends, min(len(ends), rng.randint(0, 2)))):
        model.ties[f"tie{k}"] = Tie(bus, f"neighbour{k}", wires_at[bus])

    scale = rng.uniform(2200, 3400) / sum(each.kw for each in model.loads.values())
    model.loads = {k: replace(v, kw=round(v.kw * scale, 1)) for k, v in model.loads.items()}
    return model


@dataclass(frozen=True)
class Stage:
    name: str
    neutral_amps: dict  # by the line that each device watches
    # The highest current of any line, as a share of its rating or, if more, of its amps as found.
    loading: float
    most_loaded: str


@dataclass(frozen=True)
class Ruling:
    stages: list  # as found; then for each move, its site disconnected and the move done
    ties_match: dict  # at the end


def referee(model, moves):
    """Each stage is solved afresh, so its regulators act from the taps as found."""
    models = {"as found": model}
    last = model
    for number, move in enumerate(moves, 1):
        models[f"step {number}, {move.site} disconnected"] = last.without(move)
        models[f"step {number} done, {move}"] = last = last.after(move)

    stages, most_amps, neighbours = [], {}, {}
    for name, each in models.items():
        flow = _solved(each)
        assert flow.dss.Solution.Converged(), name
        amps = _line_amps(each, flow)
        if each is model:
            most_amps = {k: max(v, model.branches[k].rating_amps) for k, v in amps.items()}
            neighbours = {tie.far_bus: flow.pu(tie.bus) for tie in model.ties.values()}
        loading, line = max((amps[line] / most_amps[line], line) for line in amps)
        stages.append(Stage(name, _neutral_amps(each, flow), loading, line))

    def matches(tie):
        """By the angle across it. A neighbour stays in phase with what this side was."""
        near = flow.pu(tie.bus)
        far = flow.pu(tie.far_bus) if tie.far_bus in model.wires_at() else neighbours[tie.far_bus]
        return all(abs(np.angle(near[node] / far[node], deg=True)) < 60 for node in tie.nodes)

    return Ruling(stages, {name: matches(tie) for name, tie in model.ties.items()})
