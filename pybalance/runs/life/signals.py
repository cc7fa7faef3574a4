"""The rows of a life run as its signals."""

import numpy as np

from pybalance.cosim.cell_values import cell_states
from pybalance.cosim.design import Design
from pybalance.results.data import Frame
from pybalance.runs.life.history import Row
from pybalance.runs.usable import usable_of
from pybalance.scenario.ageing import LOSS_KEYS, capacity_left


def state_columns(design: Design) -> dict[str, str]:
    """By start key of [pack]: its column, with {} for the cell's number."""
    keys = {"temperature_c" if each.key == "ambient_c" else each.key: each.column for each in cell_states(design.pack)}
    if design.pack.thermal and design.pack.thermal.heat_capacity_j_per_k is None:
        del keys["temperature_c"]
    return {"soc": "soc_{}"} | keys | ({"soh": "soh_{}"} if "soh_1" in design.topology.states() else {})


def signals_of(design: Design, rows: list[Row]) -> Frame:
    import pandas as pd

    pack, marks = design.pack, [row.mark for row in rows]
    states = {key: np.array([mark.state[key] for mark in marks]) for key in state_columns(design)}
    capacity_ah = np.tile(pack.capacity_ah, (len(rows), 1))
    if pack.ageing:
        capacity_ah = pack.new_capacity_ah * capacity_left(np.array([states[key] for key in LOSS_KEYS]))
    columns = {"time_s": [mark.time_s for mark in marks]} | usable_of(pack, states["soc"], capacity_ah)._asdict()
    columns |= {
        "discharged_wh": [row.totals["discharged_j"] / 3600 for row in rows],
        "balancer_loss_wh": [row.totals.balancer_loss_j / 3600 for row in rows],
        "simulated": [int(row.is_simulated) for row in rows],
        "cycle_s": [row.cycle_s for row in rows],
        "load_stage": [mark.place.stage + 1 for mark in marks],
        "load_passes": [mark.place.passes for mark in marks],
        "pass_began_s": [mark.place.began_s for mark in marks],
    }
    by_cell = {"capacity_{}_ah": capacity_ah} | {column: states[key] for key, column in state_columns(design).items()}
    return pd.DataFrame(
        columns | {name.format(k + 1): each[:, k] for name, each in by_cell.items() for k in range(pack.n)}
    )


def thinned(signals: Frame, most: int) -> Frame:
    """Evenly in time. The first and the last row stay."""
    if len(signals) <= most:
        return signals
    time_s = signals["time_s"].to_numpy()
    kept = np.unique(np.searchsorted(time_s, np.linspace(0, time_s[-1], most)).clip(max=len(time_s) - 1))
    return signals.iloc[kept].reset_index(drop=True)
