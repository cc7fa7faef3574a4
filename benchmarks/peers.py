"""The same netlist in ngspice and in pulsim."""

import re
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

PERIOD_S = 5e-5  # of every benchmark circuit


def ngspice(netlist: str, periods: int) -> np.ndarray:
    """The cells' mean currents over the second half, with a largest step of a twentieth of the period."""
    end, step = periods * PERIOD_S, PERIOD_S / 20
    netlist = re.sub(r"\.tran .*", f".tran {step} {end} 0 {step} uic", netlist)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "c.cir").write_text(re.sub(r"from=\S+ to=\S+", f"from={end / 2} to={end}", netlist))
        done = subprocess.run(["ngspice", "-b", "c.cir"], cwd=folder, capture_output=True, text=True, check=True)
    return -np.array(re.findall(r"^cell\d+\s+=\s+(\S+)", done.stdout, re.M), dtype=float)


def pulsim_setups(continuous: bool) -> dict[str, dict[str, Any]]:
    """Its event-driven engine does not finish, or is percents off, where a diode stops conducting.

    In continuous conduction it gets a second switch in the diode's place, which is its fastest form.
    """
    setups: dict[str, dict[str, Any]] = {"dsed": {"engine": "dsed", "dt": PERIOD_S}} if continuous else {}
    setups |= {f"trbdf2, rtol {rtol:g}": {"engine": "trbdf2", "rtol": rtol} for rtol in (1e-2, 1e-4)}
    return setups | {f"pwl, {n} steps": {"engine": "pwl", "dt": PERIOD_S / n} for n in (20, 50, 100, 200)}


def _circuit(netlist: str, diode_as_switch: bool) -> Any:
    import pulsim

    circuit = pulsim.CircuitBuilder()
    for name, *fields in (line.split() for line in netlist.splitlines() if line[0] not in "*."):
        nodes = ["gnd" if node == "0" else node for node in fields[:4]]
        if name[0] in "RLC" or (name[0] == "V" and name != "Vgate"):
            kind = {"R": "resistor", "L": "inductor", "C": "capacitor", "V": "voltage_source"}[name[0]]
            getattr(circuit, f"add_{kind}")(name, *nodes[:2], float(fields[2]))
        elif name[0] == "S":
            circuit.add_switch(name, *nodes[:2], 1 / 0.02, 1e-6)
        elif name[0] == "A":
            circuit.add_voltage_source(f"{name}drop", nodes[0], f"{name}knee", 0.4)
            (circuit.add_switch if diode_as_switch else circuit.add_diode)(
                name, f"{name}knee", nodes[1], 1 / 0.02, 1e-6
            )
        elif name[0] == "E":
            circuit.add_ideal_transformer(name, *nodes[2:], *nodes[:2], float(fields[4]))
    return circuit


def pulsim_run(netlist: str, duty: float, periods: int, setup: dict[str, Any]) -> Any:
    """With its native PWM source, so that it makes no call to Python."""
    import pulsim

    events = setup["engine"] == "dsed"
    gate = pulsim.NativePwm2Switch(PERIOD_S, duty, 2) if events else pulsim.make_pwm_switch_fn(1 / PERIOD_S, duty, 0, 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pulsim.simulate(_circuit(netlist, events), periods * PERIOD_S, switch_fn=gate, **setup)


def pulsim_peak(result: Any) -> float:
    """Of the inductor's current over the second half. Its samples at the edges are too few for a mean."""
    times = np.asarray(result.times)
    return float(np.asarray(result.i("L1"))[times >= times[-1] / 2].max())
