"""Ctrl-C ends the work of a model-exchange FMU that would otherwise never end."""

import signal
import subprocess
import sys

import pytest

DESCRIPTION = """
<ModelExchange modelIdentifier="Other"/>
<ModelVariables>
  <ScalarVariable name="x" valueReference="0"><Real/></ScalarVariable>
  <ScalarVariable name="der(x)" valueReference="1"><Real derivative="1"/></ScalarVariable>
  <ScalarVariable name="where" valueReference="2" causality="parameter" variability="fixed">
    <Real start="0"/>
  </ScalarVariable>
</ModelVariables>
<ModelStructure><Derivatives><Unknown index="2"/></Derivatives></ModelStructure>
"""
PROGRAM = """
import signal, sys
from contextlib import closing
from ctypes import c_double
from pathlib import Path
from pybalance.fmi.instance import instantiate
from pybalance.toolchains.ready import adopt

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with closing(instantiate(adopt(Path(sys.argv[1])).unpacked, "Endless")) as fmu:
        fmu.initialise({"where": float(sys.argv[2])})
        fmu.stepper(c_double(0), c_double(1))()
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("where", range(3), ids=["initialisation", "one call of a large model", "a long step"])
def test_ctrl_c_does_not_wait_for_the_fmu(compile_fmu, where):
    arguments = [sys.executable, "-c", PROGRAM, compile_fmu("endless.c", DESCRIPTION), str(where)]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "busy\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
