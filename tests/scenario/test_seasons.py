"""The short form of an ambient with seasons."""

import numpy as np
import pytest
from support import scenario

import pybalance
from pybalance.errors import InputError
from pybalance.runs.prepare import prepare

DAY = 86400


def cosines(time_s, mean_c, yearly_swing_k=0, daily_swing_k=0, coldest_day=15):
    days = time_s / DAY
    yearly, daily = np.cos(2 * np.pi * (days - coldest_day) / 365), np.cos(2 * np.pi * (days - 5 / 24))
    return mean_c - yearly_swing_k * yearly - daily_swing_k * daily


@pytest.mark.parametrize("seed", range(12))
def test_the_profile_follows_the_cosines(seed):
    rng = np.random.default_rng(seed)
    given = {"mean_c": rng.uniform(-10, 40)}
    given |= {"yearly_swing_k": 30 * rng.random() ** 2, "coldest_day": rng.uniform(0, 365)} if seed & 1 else {}
    given |= {"daily_swing_k": 10 * rng.random() ** 2} if seed & 2 else {}
    profile = prepare(scenario(pack={"ambient_c": given})).pack.thermal.profile
    time_s = rng.uniform(0, 3650 * DAY, 5000)
    found = np.interp(time_s % profile.time_s[-1], profile.time_s, profile.temperature_c)
    swing_k = given.get("daily_swing_k", given.get("yearly_swing_k", 0))
    assert found == pytest.approx(cosines(time_s, **given), abs=max(0.1, 0.03 * swing_k) + 1e-3)
    assert len(profile.time_s) <= 16 * (365 if seed & 3 == 3 else 1) + 2


def test_cells_follow_with_their_offsets_and_the_short_form_is_stored():
    given = {"mean_c": 15, "yearly_swing_k": 10, "daily_swing_k": 4}
    pack = {"ambient_c": given, "ambient_offset_k": [0, 1, 2, 3, 4, 5]}
    result = pybalance.run(scenario(controller={"period_s": 5000}, pack=pack, run={"duration_s": 400 * DAY}))
    expected = cosines(result.signals["time_s"].to_numpy(), **given)
    assert result.signals["temperature_6_c"].to_numpy() == pytest.approx(expected + 5, abs=0.1)
    assert result.scenario["pack"]["ambient_c"] == given
    assert prepare(result.scenario).pack.thermal.ambient_c[0] == pytest.approx(expected[0])


@pytest.mark.parametrize(
    ("pack", "words"),
    [
        ({"ambient_c": {"yearly_swing_k": 10}}, "pack.ambient_c.mean_c is missing"),
        ({"ambient_c": {"mean_c": 15, "yearly_swing": 10}}, "yearly_swing_k"),
        ({"ambient_c": {"mean_c": 15, "yearly_swing_k": 100}}, "Lower the swings"),
        ({"ambient_c": {"mean_c": 15, "coldest_day": 100}}, "no yearly_swing_k"),
        ({"r0_ohm": {"mean_c": 15}}, "pack.r0_ohm"),
    ],
)
def test_bad_seasons_are_refused(pack, words):
    with pytest.raises(InputError, match=words):
        prepare(scenario(pack=pack))
