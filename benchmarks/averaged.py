"""The cost of one closed-loop step of 96 cells, against thevenin and a plain NumPy loop."""

import numpy as np

from benchmarks.timing import pack, per_unit, step_cost, table

CELLS = 96


def _numpy_loop(steps: int) -> None:
    """The rule of mean-difference on a chain of ideal current sources. It has no voltages and records nothing."""
    soc, charge = pack(CELLS, "none")["pack"]["soc"], np.full(CELLS, 200 * 3600.0)
    for _ in range(steps):
        flow = np.cumsum(charge * (soc - soc.mean()))[:-1]
        flow = np.where(np.abs(flow) > 72, np.clip(flow, -2, 2), 0)
        current = np.ones(CELLS)
        current[:-1] += flow
        current[1:] -= flow
        soc = soc - current / charge


def _thevenin(steps: int) -> None:
    import thevenin

    constants = {"R0": 0.015, "R1": 0.005, "C1": 2000.0, "R2": 0.008, "C2": 15000.0}
    cell = {name: lambda soc, kelvin, value=value: value for name, value in constants.items()}
    thermal = {"mass": 1.0, "isothermal": True, "Cp": 1.0, "T_inf": 298.0, "h_therm": 1.0, "A_therm": 1.0}
    electrical = {"num_RC_pairs": 2, "soc0": 0.5, "capacity": 200.0, "ce": 1.0, "gamma": 0.0}
    model = thevenin.Prediction(
        cell | thermal | electrical | {"ocv": lambda soc: 3.3 + 0.9 * soc, "M_hyst": lambda soc: 0.0}
    )
    states = [thevenin.TransientState(soc=0.5, T_cell=298.0, hyst=0.0, eta_j=np.zeros(2))] * CELLS
    for _ in range(steps):
        states = [model.take_step(state, 1.0, 1.0) for state in states]


def report() -> None:
    ours = step_cost(pack(CELLS, "buck-boost-chain"))
    row = [ours, per_unit(_thevenin, 5) / ours, ours / per_unit(_numpy_loop, 4000)]
    table(["µs a step, buck-boost-chain", "× thevenin", "cost ÷ NumPy loop"], [row])
    rows = []
    for topology, controller, estimator in (
        ("cuk-selector", "fuzzy", "true"),
        ("buck-boost-chain", "fuzzy", "true"),
        ("dual-layer", "fuzzy-pid", "true"),
        ("buck-boost-chain", "mean-difference", "ekf"),
    ):
        cost = step_cost(pack(CELLS, topology, controller, estimator={"kind": estimator}))
        rows.append([topology, controller, estimator, cost, cost / step_cost(pack(CELLS, topology))])
    table(["topology", "controller", "estimator", "µs a step", "cost ÷ mean-difference on true SOC"], rows)
