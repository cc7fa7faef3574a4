"""Errors in a model, and the faults of OpenModelica's compiler and runtime."""

import contextlib
import ctypes
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import zipfile

import numpy as np
import psutil
import pytest
from support import CIRCUITS, SOC, books_close, mean_currents, sample, scenario

import pybalance
from pybalance.cosim.provision import build_plant, open_plant
from pybalance.errors import BuildError, InputError, SimulationError
from pybalance.fmi.instance import instantiate
from pybalance.runs.prepare import prepare
from pybalance.toolchains import Recipe, build
from pybalance.toolchains.openmodelica.session import evaluate, load

pytestmark = pytest.mark.usefixtures("omc")

LEG = CIRCUITS / "buck-boost-dcm.toml"
STANDARD = """\
model Standard
  extends PyBalance.Plants.PartialAveraged(final nChannels = 0);
  parameter Real leak = 100.0;
  Modelica.Electrical.Analog.Basic.Resistor resistor(R = leak);
equation
  connect(tap[1], resistor.p);
  connect(tap[2], resistor.n);
  balancerLoss = {0, 0, 0, 0, resistor.LossPower, 0, 0};
  balancerStored = 0;
end Standard;
"""
KNOWN = """\
model Known
  function checked
    input Real x;
    input Real most;
    output Real y;
  algorithm
    assert(x < most, "100% too far");
    y := x;
    annotation(Inline = false);
  end checked;
  parameter Real most = 1e9;
  parameter Real pull = 0.0;
  parameter Real growth = 0.0;
  final parameter Real twice = 2*most;
  output Real height(start = 1, fixed = true);
  Real speed(start = 0, fixed = true);
  output Real x(start = 1, fixed = true);
  output Real stiff(start = 0, fixed = true);
  output Real ticks(start = 0, fixed = true);
  Real sliding(start = 1, fixed = true);
equation
  der(height) = speed;
  der(speed) = -2;
  when height < 0 then
    reinit(speed, -pre(speed));
  end when;
  when sample(0.25, 0.5) then
    ticks = pre(ticks) + 1;
  end when;
  der(x) = checked(x, most) + growth*x^2;
  der(stiff) = 1e9*(sin(time) - stiff);
  der(sliding) = if sliding > 0 then -pull else pull;
end Known;
"""
LADDER = """\
model Ladder
  parameter Real g[20] = fill(1.0, 20);
  Real v[20];
  output Real x(start = 1, fixed = true);
equation
  for k in 1:20 loop
    g[k]*(3*v[k] - (if k > 1 then v[k - 1] else x) - (if k < 20 then v[k + 1] else 0)) = 0;
  end for;
  der(x) = -v[1];
end Ladder;
"""


def own(folder, text):
    (folder / "Standard.mo").write_text(text)
    return scenario(run={"duration_s": 1}, plant={"model": "Standard", "file": folder / "Standard.mo"})


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    """A function that steps `Known` once, and gives its outputs."""
    file = tmp_path_factory.mktemp("known") / "Known.mo"
    file.write_text(KNOWN)
    built = build(Recipe("Known", (), (file,)), "openmodelica")

    def outputs(end_s, **parameters):
        fmu, values = instantiate(built.unpacked, "Known"), np.zeros(4)
        try:
            fmu.initialise(parameters)
            fmu.check(fmu.stepper(ctypes.c_double(0), ctypes.c_double(end_s))())
            fmu.check(fmu.reader(["height", "x", "stiff", "ticks"], values)())
        finally:
            fmu.close()
        return values

    return outputs


def test_one_step_holds_bounces_time_events_and_a_stiff_pole(known):
    assert known(4.5) == pytest.approx([0.75, np.exp(4.5), np.sin(4.5), 9], rel=1e-5)


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"most": 2.0}, r"Known.mo, line 7: 100% too far.*at t = 0\.6931"),
        ({"pull": 1.0}, r"at t = 1\.00\d* s, accuracy cannot be held: the model chatters"),
        ({"growth": 1.0, "most": 1e300}, r"at t = 0\.6931\d* s, accuracy cannot be held"),
    ],
)
def test_an_assertion_chatter_or_a_pole_ends_the_run_with_its_time(known, parameters, said, capfd):
    with pytest.raises(SimulationError, match=said):
        known(2.0, **parameters)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_model_exchange_from_another_tool_needs_none_of_the_remedies(tmp_path):
    built = build_plant(prepare(LEG, {"plant.toolchain": "openmodelica"}))
    with zipfile.ZipFile(built.fmu) as source, zipfile.ZipFile(tmp_path / "other.fmu", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'generationTool="OpenModelica', b'generationTool="Other'))
    result = pybalance.run(CIRCUITS / "buck-boost-ccm.toml", overrides={"plant.fmu": tmp_path / "other.fmu"})
    assert mean_currents(result) == pytest.approx([2.2461, -1.9123], rel=1e-3)


def test_a_write_that_would_be_lost_is_refused(known):
    with pytest.raises(InputError, match="does not let twice be set"):
        known(1.0, twice=3.0)


def test_more_instances_than_a_process_has_thread_keys(known):
    assert {known(0.0)[1] for _ in range(1100)} == {1.0}
    assert known(1.0)[1] == pytest.approx(np.e)


@pytest.mark.slow
def test_closing_one_instance_leaves_another_whole():
    with pybalance.Simulation(LEG, toolchain="openmodelica") as first:
        first.reset()
        pybalance.run(LEG, toolchain="openmodelica")
        assert first.step().soc == pytest.approx([0.8, 0.6])


@pytest.mark.slow
def test_a_million_steps_leak_no_memory():
    design = prepare(CIRCUITS / "buck-boost-ccm.toml", {"plant.toolchain": "openmodelica"})
    fmu = open_plant(design, build_plant(design))
    clock, span, gate, soc = ctypes.c_double(), ctypes.c_double(25e-6), np.zeros(1, np.int32), np.zeros(2)
    step, write, memory = fmu.stepper(clock, span), fmu.writer(["gate[1]"], gate), []
    charge = np.zeros(1)
    for count in range(1_000_000):
        clock.value, gate[0] = count * span.value, 1 - count % 2
        fmu.check(write() or step())
        if count % 100_000 == 0:
            memory.append(psutil.Process().memory_info().rss)
    fmu.check(fmu.reader(["soc[1]", "soc[2]"], soc)() or fmu.reader(["upperCharge[1]"], charge)())
    fmu.close()
    ramp = 4.02 * span.value**2 / (2 * design.topology.options.inductance_h)  # from zero in each period
    assert charge[0] == pytest.approx(500_000 * ramp, rel=0.02)
    assert (design.pack.soc[0] - soc[0]) * 7920 == pytest.approx(charge[0], rel=1e-6)
    assert memory[-1] - memory[1] < 5e6


@pytest.mark.parametrize("toolchain", sample([None, "openmodelica"], None))
def test_a_model_may_use_the_standard_library(standard_library, tmp_path, toolchain):
    folder = tmp_path / "my ü (plants)"
    folder.mkdir()
    result = pybalance.run(own(folder, STANDARD), overrides={"plant.parameters.leak": 20.0}, toolchain=toolchain)
    assert result.summary["toolchain"] == (toolchain or "hybrid")
    assert mean_currents(result) == pytest.approx([(3.3 + 0.9 * SOC[0]) / 20.013, 0, 0, 0, 0, 0], abs=1e-5)
    assert books_close(result)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("Stored = 0", "Stored = = 0", r"Standard.mo, line 9: "),
        ("resistor.lossPower", "resistor.heat", r"Standard.mo, line 8: Variable resistor.heat not found"),
        ("  balancerStored = 0;\n", "", "Too few equations"),
    ],
)
def test_a_compiler_error_has_its_place_and_leaves_nothing(tmp_path, monkeypatch, old, new, said):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(scratch)
    text = STANDARD.replace("Modelica.Electrical.Analog.Basic", "PyBalance.Components").replace(".Loss", ".loss")
    with pytest.raises(BuildError, match=said):
        pybalance.run(own(tmp_path, text.replace(old, new)), toolchain="openmodelica")
    assert not list(scratch.iterdir())
    assert not [child for child in psutil.Process().children(recursive=True) if "omc" in child.name()]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_build_leaves_no_process_or_folder(tmp_path):
    scratch, cache = tmp_path / "scratch", tmp_path / "cache"
    scratch.mkdir()
    arguments = [sys.executable, "-m", "pybalance", "run", LEG, "--toolchain", "openmodelica"]
    process = psutil.Popen(
        arguments, env=os.environ | {"TMPDIR": str(scratch), "PYBALANCE_CACHE": str(cache)}, stderr=subprocess.DEVNULL
    )
    while process.poll() is None and not list(scratch.glob("*/*.fmutmp/sources/build_*")):
        time.sleep(0.05)
    children = process.children(recursive=True)
    process.send_signal(signal.SIGTERM)
    assert process.wait() == 130
    assert children
    assert not psutil.wait_procs(children, timeout=10)[1]
    assert not list(scratch.iterdir())
    assert not [entry for entry in cache.iterdir() if entry.is_dir()]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
@pytest.mark.slow
def test_a_build_starts_no_more_compilers_than_cores(tmp_path):
    arguments = [sys.executable, "-m", "pybalance", "run", LEG, "--toolchain", "openmodelica"]
    process = psutil.Popen(arguments, env=os.environ | {"PYBALANCE_CACHE": str(tmp_path)}, stderr=subprocess.DEVNULL)
    process.cpu_affinity(process.cpu_affinity()[:1])
    most, files = 0, set()
    while process.poll() is None and len(files) < 6:
        with contextlib.suppress(psutil.Error):
            compilers = [child for child in process.children(recursive=True) if child.name() == "cc1"]
            most = max(most, len(compilers))
            files |= {word for child in compilers for word in child.cmdline() if re.search(r"/Plant\w*\.c$", word)}
        time.sleep(0.02)
    process.terminate()
    process.wait()
    assert (most, len(files)) == (1, 6)


@pytest.mark.slow
def test_the_runtime_prints_nothing_as_it_starts(tmp_path, capfd):
    """It announces a sparse system of equations on standard output, where the JSON of a run goes."""
    (tmp_path / "Ladder.mo").write_text(LADDER)
    built = build(Recipe("Ladder", (), (tmp_path / "Ladder.mo",)), "openmodelica")
    program = f"import fmpy; fmpy.simulate_fmu({str(built.unpacked)!r}, fmi_type='ModelExchange', stop_time=1e-3)"
    assert "sparse solver" in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    with contextlib.closing(instantiate(built.unpacked, "Ladder")) as fmu:
        fmu.initialise({})
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_a_file_from_a_windows_editor_loads(tmp_path, encoding):
    text = 'model E "Widerstand in °C"\r\n  // größer\r\n  Real y = /* µ */ 2*time "µA";\r\nend E;\r\n'
    (tmp_path / "E.mo").write_bytes(text.encode(encoding))
    loaded, flat = evaluate([load(tmp_path / "E.mo"), "instantiateModel(E)"], tmp_path)
    assert loaded.value == "true"
    assert "Real y = 2.0 * time" in flat.value
