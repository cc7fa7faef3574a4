"""What a model does in time alone is resolved inside a step, or refused."""

import ctypes
from contextlib import closing

import numpy as np
import pytest

from pybalance.errors import SimulationError
from pybalance.fmi.instance import instantiate
from pybalance.toolchains import Recipe, build

TIMED = """\
model Timed
  constant Real turn = 6.283185307179586;
  parameter Real hertz = 0.0;
  parameter Real onset = 0.0;
  parameter Real period = 1e6;
  parameter Real tick = 1e6;
  parameter Real counted = 0.0;
  parameter Real last = 1e9;
  parameter Real latest = 1e9;
  input Real level(start = 0);
  output Real sine(start = 0, fixed = true);
  output Real sawtooth(start = 0, fixed = true);
  output Real sampled(start = 0, fixed = true);
  output Real rises(start = 0, fixed = true);
  Boolean high(start = false, fixed = true);
  Real wave = sin(turn*counted*time) "No derivative needs it";
equation
  der(sine) = if sin(turn*hertz*(if time > onset then time - onset else 0)) > level then 1 else 0;
  der(sawtooth) = if mod(time, period) < 0.3*period then 1 else 0;
  when sample(0.5*tick, tick) then
    high = not pre(high);
  end when;
  der(sampled) = if high then 1 else 0;
  when wave > 0.5 then
    rises = pre(rises) + 1;
  end when;
  when time > last then
    terminate("100% done");
  end when;
  if time > latest then
    terminate("too late");
  end if;
end Timed;
"""


@pytest.fixture(scope="module")
def timed(omc, tmp_path_factory):
    """A function that gives an output after steps of 1 s, one for each of the levels."""
    file = tmp_path_factory.mktemp("timed") / "Timed.mo"
    file.write_text(TIMED)
    built = build(Recipe("Timed", (), (file,)), "openmodelica")

    def output(name, levels, **parameters):
        with closing(instantiate(built.unpacked, "Timed")) as fmu:
            fmu.initialise(parameters)
            for second, level in enumerate(levels):
                fmu.check(fmu.writer(["level"], np.array([level], dtype=float))())
                fmu.check(fmu.stepper(ctypes.c_double(second), ctypes.c_double(1))())
            fmu.check(fmu.reader([name], value := np.zeros(1))())
        return value[0]

    return output


@pytest.mark.parametrize("hertz", [50, 1000])
@pytest.mark.parametrize("levels", [[0, 0], [0.99, 0.99], [-0.99, -0.99], [0, 0.3, 0.6, 0.9, 0.2]])
@pytest.mark.slow
def test_a_relation_on_a_sine_holds_for_its_share_of_the_time(timed, hertz, levels):
    assert timed("sine", levels, hertz=hertz) == pytest.approx(np.arccos(levels).sum() / np.pi, rel=1e-5)


def test_a_sine_that_starts_late(timed):
    assert timed("sine", [0.5] * 102, hertz=1000, onset=100) == pytest.approx(2 / 3, rel=1e-5)


def test_a_sawtooth_and_a_clock(timed):
    assert timed("sawtooth", [0], period=0.01) == pytest.approx(0.3, rel=1e-5)
    assert timed("sampled", [0, 0], tick=0.001) == pytest.approx(1)
    assert timed("sampled", [0] * 1000, tick=300) == pytest.approx(550)


def test_events_that_no_derivative_needs_are_all_counted(timed):
    assert timed("rises", [0, 0], counted=1000) == 2000


@pytest.mark.parametrize("levels", [[0.99999, 0.99999], [2] * 10 + [0, 0]], ids=["needles", "out of the blue"])
def test_pulses_that_were_found_by_luck_are_refused(timed, levels):
    with pytest.raises(SimulationError, match=r"pulses too short.*sample\(\) or mod"):
        timed("sine", levels, hertz=1000)


@pytest.mark.parametrize(
    ("parameters", "said"),
    [({"last": 0.5}, r'line 28: terminate\("100% done"\); at t = 0\.5'), ({"latest": 0.5}, r"too late.*at t = 1 s")],
)
def test_terminate_ends_the_run(timed, parameters, said, capfd):
    with pytest.raises(SimulationError, match=f"{said}.*the model ended the simulation"):
        timed("sine", [0, 0], **parameters)
    assert capfd.readouterr() == ("", "")
