"""The figures of a life run: those of any run, over all its cycles, and what the balancer was worth."""

import math
from typing import Any, NamedTuple

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.faults import heat_j
from pybalance.cosim.plant import ALL_LOSSES
from pybalance.results.data import Frame, ResultData
from pybalance.runs.cell_notes import cell_notes
from pybalance.runs.life.error import run_error
from pybalance.runs.life.history import History
from pybalance.runs.life.remarks import controller_notes, life_notes, life_warnings
from pybalance.runs.life.signals import signals_of, thinned
from pybalance.runs.life.stepping import Life
from pybalance.runs.metrics import CUT_OFFS, sample_std
from pybalance.runs.plant_notes import plant_notes
from pybalance.runs.summary import summarise
from pybalance.runs.worth import life_years, usable_ah, usable_wh
from pybalance.scenario.run import YEAR_S


class Reference(NamedTuple):
    """What came of the run without a balancer."""

    signals: Frame
    error: float

    @classmethod
    def of(cls, life: Life) -> "Reference":
        return cls(signals_of(life.design, life.history.rows), run_error(life.history.errors))


def result_of(life: Life, reference: Reference | None, failure: str | None = None) -> ResultData:
    """After a `failure`, which is the stop reason then, the plant is not read again, and there is no reference."""
    design, history, loop = life.design, life.history, life.stretch.loop
    history.observe(life.stretch, tries_plant=not failure)
    loop.stop_reason = failure or loop.stop_reason
    last_rows = loop.plant.recorder.frame(None if failure and loop.steps else loop.plant.last_row(loop.time_s))
    signals, end_s = signals_of(design, history.rows), history.now.time_s
    summary = summarise(loop, last_rows, None) | _of_any_run(design, history, signals)
    summary["cutoff_time_s"] = end_s if summary["stop_reason"] in CUT_OFFS else None
    summary |= _worth(design, signals, summary) | _without_balancer(design, signals, reference)
    summary |= {
        "simulated_s": history.simulated_s,
        "stepped_over": bool(history.errors),
        "error_estimate": max(run_error(history.errors), reference.error if reference else 0.0),
    }
    summary["warnings"] = life_warnings(design, history, summary)
    summary["notes"] = [
        *design.notes,
        *life_notes(life, summary),
        *(cell_notes(loop, last_rows) if len(last_rows) else ()),
        *plant_notes(loop, summary),
        *(() if failure else controller_notes(life, summary)),
    ]
    signals = thinned(signals, design.run.max_rows)
    return ResultData(summary | {"rows": len(signals), "plant_outputs": {}}, signals, design.table())


def partial_of(life: Life, reason: str) -> ResultData | None:
    """Up to the last whole cycle."""
    return result_of(life, None, reason) if len(life.history.rows) > 1 else None


def _of_any_run(design: Design, history: History, signals: Frame) -> dict[str, Any]:
    pack, totals, now = design.pack, history.totals, history.now
    aged, soc, loss_j = pack.with_state(now.state), now.soc, sum(totals[part] for part in ALL_LOSSES)
    shares_load = bool(design.topology.of_kind("output"))
    taken_j = totals["taken_j"] + totals["charged_j"] * shares_load
    delivered_j = totals["delivered_j"] + totals["discharged_j"] * shares_load
    return {
        "balanced": history.balance_time_s is not None,
        "balance_time_s": history.balance_time_s,
        "end_time_s": now.time_s,
        "final_soc": soc.tolist(),
        "final_capacity_ah": aged.capacity_ah.tolist(),
        "soc_range": float(np.ptp(soc)),
        "soc_std": float(soc.std()),
        "soc_sample_std": sample_std(soc),
        "charge_efficiency": None,
        "seconds_per_percent": None,
        "initial_soc_range": float(np.ptp(pack.soc)),
        "initial_usable_ah": max(usable_ah(pack, pack.soc), 0.0),
        "usable_ah": max(usable_ah(aged, soc), 0.0),
        "initial_usable_wh": usable_wh(pack, pack.soc),
        "usable_wh": usable_wh(aged, soc),
        "discharged_wh": float(totals["discharged_j"] / 3600),
        "charged_wh": float(totals["charged_j"] / 3600),
        "energy_efficiency": float(np.clip(delivered_j / taken_j, 0, 1))
        if history.has_worked and taken_j > 0
        else None,
        "peak_balancer_heat_w": history.peak_heat_w,
        "min_cell_voltage_v": history.min_voltage_v if math.isfinite(history.min_voltage_v) else None,
        "max_cell_voltage_v": history.max_voltage_v if math.isfinite(history.max_voltage_v) else None,
        "max_cell_temperature_c": history.hottest_c,
        "max_board_temperature_c": history.hottest_board_c if design.topology.has_board_node else None,
        "loss_j": float(loss_j),
        "losses_j": {part: float(totals[part]) for part in ALL_LOSSES},
        "load_energy_j": float(totals["load"]),
        "energy_moved_j": float(
            max(totals["discharged_j"], totals["charged_j"], abs(totals["source"]))
            + totals["taken_j"] * (not shares_load)
        ),
        "energy_residual_j": float(totals["source"] - totals["load"] - totals["stored"] - loss_j),
        "faults": _faults(design, history, signals),
    }


def _faults(design: Design, history: History, signals: Frame) -> list[dict[str, Any]]:
    """As for any run, but from the start of the cycle in which each began."""
    found, now = [], history.now
    for fault in sorted(design.faults, key=lambda each: each.at_s):
        if fault.at_s < now.time_s:
            k = int(signals["time_s"].searchsorted(fault.at_s, side="right")) - 1
            then, shift = history.rows[k], None
            if fault.cell and len(change := now.soc - then.mark.soc) > 1:
                shift = float(change[fault.index] - np.delete(change, fault.index).mean())
            since = history.totals - then.totals
            found.append(
                fault.table()
                | {"name": fault.name, "soc_shift": shift, "heat_since_j": float(heat_j(dict(since.values)))}
                | {
                    "soc_range_then": float(np.ptp(then.mark.soc)),
                    "usable_ah_then": float(signals["usable_ah"].iloc[k]),
                }
            )
    return found


def _worth(design: Design, signals: Frame, summary: dict[str, Any]) -> dict[str, Any]:
    """What the cells held at the start, less the three losses, is `usable_wh`."""
    first, last, time_s = signals.iloc[0], signals.iloc[-1], signals["time_s"].to_numpy()
    levelled_wh = max(float(last["levelled_wh"]), summary["usable_wh"])
    perfect_wh = max(float(last["perfect_wh"]), levelled_wh)
    imbalance = np.maximum(1 - signals["usable_wh"] / signals["levelled_wh"], 0).to_numpy()
    return {
        "life_years": life_years(design, time_s, signals["usable_wh"].to_numpy()),
        "balancer_loss_wh": float(last["balancer_loss_wh"]),
        "initial_perfect_wh": float(first["perfect_wh"]),
        "lost_to_ageing_wh": float(first["perfect_wh"]) - perfect_wh,
        "lost_to_spread_wh": perfect_wh - levelled_wh,
        "lost_to_imbalance_wh": levelled_wh - summary["usable_wh"],
        "worst_imbalance": float(imbalance[time_s >= min(YEAR_S, time_s[-1] / 5)].max()),
        "perfect_usable_wh": perfect_wh,
        "perfect_life_years": life_years(design, time_s, signals["perfect_wh"].to_numpy()),
    }


def _without_balancer(design: Design, signals: Frame, reference: Reference | None) -> dict[str, Any]:
    """It also adds the reference's columns to `signals`; they are empty from where that run stopped."""
    keys = ("usable_wh", "discharged_wh", "life_years", "end_time_s")
    if reference is None:
        return {f"no_balancer_{key}": None for key in keys}
    time_s, usable, discharged = (reference.signals[name].to_numpy() for name in ("time_s", *keys[:2]))
    at_s = np.where(np.isclose(signals["time_s"], time_s[-1], rtol=1e-9), time_s[-1], signals["time_s"])
    signals.insert(3, "no_balancer_wh", np.interp(at_s, time_s, usable, right=np.nan))
    signals.insert(7, "no_balancer_discharged_wh", np.interp(at_s, time_s, discharged, right=np.nan))
    values = (float(usable[-1]), float(discharged[-1]), life_years(design, time_s, usable), float(time_s[-1]))
    return {f"no_balancer_{key}": value for key, value in zip(keys, values, strict=True)}
