"""The EKF on measured drive cycles. With `pytest -s`, it prints the table of docs/estimation.md."""

from pathlib import Path

import numpy as np
import pytest

from pybalance.estimators import Estimator, estimator_options
from pybalance.fitting import fit
from pybalance.fitting.drives import read_drive
from pybalance.scenario.pack import resolve_pack


def soc_errors(cell, drive, true_soc, offsets, rested):
    """A filter for each starting error, fed the measured voltage and current."""
    n = len(offsets)
    pack = resolve_pack({**cell, "soc": [float(true_soc[0])] * n}, Path())
    keys = {"kind": "ekf", "soc_offset": offsets, "rested": rested, "model_error_v": 0.01}
    options = estimator_options(keys, pack, Path())
    ekf = Estimator(options, pack).tracker
    read = np.flatnonzero(np.isfinite(drive.voltage_v))
    spans = np.diff(drive.time_s[read], prepend=drive.time_s[read[0]])
    means = 3600 * np.diff(drive.discharged_ah[read], prepend=0) / np.where(spans > 0, spans, np.inf)
    estimates = []
    for voltage, current, mean, span in zip(drive.voltage_v[read], drive.current_a[read], means, spans, strict=True):
        ekf.update(np.full(n, voltage), np.full(n, current), np.full(n, mean), span)
        estimates.append(ekf.soc.copy())
    return drive.time_s[read], np.array(estimates) - true_soc[read, None]


@pytest.mark.parametrize(
    ("ocv", "dynamic", "limit_from_full", "limit_midway"),
    [
        ("aboutenergy/NMC_25degC_Co20", "NMC_25degC_DriveCycle", 0.01, 0.02),
        ("aboutenergy/LFP_25degC_Co20", "LFP_25degC_DriveCycle", 0.015, 0.08),
        ("plett-a123/A123_OCV_P25_S1", "A123_DYN_50_P25_s1", 0.04, 0.1),
    ],
    ids=["NMC", "LFP", "A123"],
)
def test_the_ekf_follows_measured_cells(measured_data, ocv, dynamic, limit_from_full, limit_midway):
    slow = measured_data / f"{ocv}.csv"
    fitted, drive = fit(slow, slow.with_stem(dynamic)), read_drive(slow.with_stem(dynamic), None, [])
    soc = fitted.replay.soc[0] - drive.discharged_ah / fitted.capacity_ah
    for start, offsets, limit in ((0, [-0.2], limit_from_full), (np.argmax(soc < 0.7), [-0.2, 0.2], limit_midway)):
        time, errors = soc_errors(fitted.cell, drive.part(start, len(soc)), soc[start:], offsets, rested=not start)
        settled = errors[time >= 600]
        rms, worst = np.sqrt((settled**2).mean(axis=0)).max(), np.abs(settled).max()
        above = np.abs(errors[(time >= 600) & (soc[start:][np.isfinite(drive.voltage_v[start:])] > 0.1)]).max()
        print(f"\n{dynamic} from SOC {soc[start]:.2f}: RMS {rms:.2%}, worst {above:.2%} above 10 %, {worst:.2%} in all")
        assert worst <= limit
