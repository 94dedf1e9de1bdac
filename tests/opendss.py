"""The OpenDSS engine used directly, as the yardstick for Rephase's own figures."""

import shutil
from dataclasses import dataclass

import numpy as np

from tests.shared import SHARED

CIRCUITS = {
    "ieee13": "IEEE13Nodeckt.dss",
    "ieee34": "entry.dss",
    "ieee37": "ieee37.dss",
    "ieee123": "entry.dss",
    "european_lv": "Master.dss",
    "epri_ckt7": "Master_ckt7.dss",
    "epri_ckt5": "Master_ckt5.dss",
    "ieee8500": "entry.dss",
    "epri_ckt24": "master_ckt24.dss",
}


def copy_of(name, folder):
    """The master of a copy of a public circuit: compiling some of them writes files."""
    shutil.copytree(SHARED / "circuits" / name, folder / name, copy_function=shutil.copyfile)
    (folder / name).chmod(0o755)
    return folder / name / CIRCUITS[name]


def engine():
    from opendssdirect import dss

    dss.Basic.AllowChangeDir(False)
    dss.Basic.AllowEditor(False)
    return dss


@dataclass
class Solved:
    """Valid until the next call of `solved`."""

    dss: object

    @property
    def loss_kw(self):
        return self.dss.Circuit.Losses()[0] / 1000

    def amps(self, *elements, terminal=1):
        """The sum into these elements at one terminal, by node number 1 to 3."""
        total = np.zeros(3, complex)
        for element in elements:
            assert self.dss.Circuit.SetActiveElement(element) >= 0
            width = self.dss.CktElement.NumConductors()
            own = slice((terminal - 1) * width, terminal * width)
            amps = np.array(self.dss.CktElement.Currents()).view(complex)[own]
            for node, value in zip(self.dss.CktElement.NodeOrder()[own], amps, strict=True):
                if 1 <= node <= 3:
                    total[node - 1] += value
        return total

    def pu(self, bus):
        """Phasors by node number, in per unit of the bus's base."""
        assert self.dss.Circuit.SetActiveBus(bus) >= 0
        phasors = np.array(self.dss.Bus.PuVoltage()).view(complex)
        return dict(zip(self.dss.Bus.Nodes(), phasors, strict=True))


def solved(master, *scripts, tolerance=1e-4, commands=()):
    """Compiles a model, redirects scripts after it, and solves with its controls acting."""
    dss = engine()
    dss.Text.Command("clear")
    dss.Text.Command("set defaultbasefrequency=60")
    dss.Text.Command(f'compile "{master}"')
    for script in scripts:
        dss.Text.Command(f'redirect "{script}"')
    dss.Text.Command(f"set mode=snap maxiterations=100 maxcontroliter=200 tolerance={tolerance}")
    for command in (*commands, "solve"):
        dss.Text.Command(command)
    assert dss.Solution.Converged()
    return Solved(dss)
