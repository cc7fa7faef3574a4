"""Tiny models with known answers, compiled by the back end and run by plain FMPy."""

import math
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy import fmi2
from fmpy.validation import validate_fmu

from pybalance.errors import BuildError, SimulationError
from pybalance.fmi.fmu import Fmu
from pybalance.toolchains import Recipe, build


@pytest.fixture
def compiled(tmp_path, caplog):
    def compile_model(body):
        (tmp_path / "M.mo").write_text(f"model M\n{body}\nend M;\n", encoding="utf-8")
        built = build(Recipe("M", (), (tmp_path / "M.mo",)))
        assert not caplog.records, "the C compiler warned"
        assert validate_fmu(str(built.fmu)) == []
        return built

    return compile_model


def simulate(built, stop, step=None, **values):
    return fmpy.simulate_fmu(str(built.fmu), stop_time=stop, output_interval=step or stop, start_values=values)


def test_rc_discharges_exponentially_and_its_parameter_needs_no_rebuild(compiled):
    built = compiled(
        "parameter Real R = 2; output Real v(start = 5, fixed = true); Real i;\nequation v = R*i; 0.5*der(v) = -i;"
    )
    for ohm in (2.0, 0.3):
        result = simulate(built, 2.0, 0.25, R=ohm)
        assert result["v"] == pytest.approx(5 * np.exp(-result["time"] / (0.5 * ohm)), abs=2e-5)


DIODE = """
parameter Real L = 1e-3; Real s; Boolean off; Real v;
output Real i(start = 2, fixed = true); output Real charge(start = 0, fixed = true);
output Real heat(start = 0, fixed = true);
equation off = s < 0; v = s*(if off then 1 else 1.0); i = s*(if off then 1e-9 else 1);
L*der(i) = -3 - v {}; der(charge) = i; der(heat) = (v + 3)*i;"""


@pytest.mark.parametrize("extra", ["", "+ 1e-30*time"], ids=["switched solver", "adaptive solver"])
def test_a_diode_turns_off_inside_one_step(compiled, extra):
    last = simulate(compiled(DIODE.format(extra)), 2e-3)[-1]
    stops = 1e-3 * math.log(5 / 3)
    assert last["i"] == pytest.approx(0, abs=1e-6)
    assert last["charge"] == pytest.approx(2e-3 - 3 * stops, rel=5e-3 if extra else 1e-7)
    assert last["heat"] == pytest.approx(2e-3, rel=5e-3 if extra else 1e-7)


def test_a_diode_stops_a_resonance_at_its_first_zero_however_long_the_step(compiled):
    built = compiled(
        """Real s; Boolean off; Real i(start = 0, fixed = true); output Real v(start = 0, fixed = true);
        equation off = s < 0; i = s*(if off then 1e-12 else 1);
        1e-6*der(i) = 1 - v - s*(if off then 1 else 1e-9); 1e-6*der(v) = i;"""
    )
    assert simulate(built, 1e-3)["v"][-1] == pytest.approx(2, abs=1e-6)


def test_a_stiffly_coupled_pair_follows_its_slow_mode(compiled):
    built = compiled(
        """output Real a(start = 2, fixed = true); output Real b(start = 0, fixed = true);
        equation der(a) = 1e8*(b - a) - a; der(b) = 1e8*(a - b) - b;"""
    )
    result = simulate(built, 2.0, 0.5)[1:]
    assert result["a"] == pytest.approx(np.exp(-result["time"]), abs=1e-4)
    assert result["b"] == pytest.approx(result["a"], abs=1e-6)


def test_a_nonlinear_loop_and_a_function_with_a_table(compiled):
    built = compiled(
        """function total input Real t[:]; input Real x; output Real y = 0;
        algorithm for k in 1:size(t, 1) loop y := y*x + t[k]; end for; end total;
        parameter Real t[3] = {1, 2, 3}; output Real x(start = 1); output Real y;
        equation x^3 + x = 2 + 8*time; y = total(t, x);"""
    )
    last = simulate(built, 1.0, 0.5)[-1]
    assert (last["x"], last["y"]) == pytest.approx((2, 11), rel=1e-6)


def test_a_parameter_written_as_a_whole_number_still_reaches_a_record(compiled):
    built = compiled(
        """record P parameter Real k = 1.5; end P;
        model Part parameter P p; Real y = p.k*time; end Part;
        parameter Real k = 2; parameter P p(k = k); Part part[2](each p = p); output Real y = part[2].y;"""
    )
    assert simulate(built, 1.0, k=7.0)["y"][-1] == pytest.approx(7)


def step_once(built, seconds):
    from ctypes import c_double

    fmu = Fmu(built.unpacked, "M")
    try:
        fmu.initialise({})
        fmu.check(fmu.stepper(c_double(0), c_double(seconds))())
    finally:
        fmu.close()


def test_a_failing_assert_gives_its_text_as_text(compiled):
    words = r"100%s full */ ??/ \"é\""
    built = compiled(f'output Real x(start = 0, fixed = true); equation der(x) = 1; assert(x < 1, "{words}");')
    step_once(built, 0.5)
    with pytest.raises(SimulationError, match=r'at t = 2 s, 100%s full \*/ \?\?/ \\?"é'):
        step_once(built, 2)


def test_a_solution_that_blows_up_is_an_error_with_its_time_and_variable(compiled):
    built = compiled("output Real x(start = 1, fixed = true); equation der(x) = x^2;")
    with pytest.raises(SimulationError, match=r"at t = (0\.99|1\b|1\.00).*x changes too fast"):
        step_once(built, 2)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("Real x(start = 1); equation der(x) = -1; when x < 0 then reinit(x, 1); end when;", "when-equations"),
        ("Real a; Real b; Real i; equation der(a) = i; der(b) = 1 - i; a = b;", "tie states"),
        ("Modelica.Electrical.Analog.Basic.Ground g;", "Modelica Standard Library"),
        (
            "connector P Real v; flow Real i; end P; model G P p; equation p.v = 0; end G;\n"
            "model R P p; equation p.v = p.i; end R; G g[2]; R r[2];\n"
            "equation for k in 1:2 loop connect(g[k].p, r[1 + mod(k, 2)].p); end for;",
            r"a subscript in connect\(\).*M\.mo, line 4",
        ),
    ],
)
def test_what_it_cannot_compile_is_refused_by_name(compiled, no_omc, body, words):
    with pytest.raises(BuildError, match=words) as refusal:
        compiled(body)
    assert "pybalance install-openmodelica" in str(refusal.value)


def test_a_syntax_error_names_its_file_and_line(compiled):
    with pytest.raises(BuildError, match=r"M\.mo, line 4"):
        compiled("Real x;\nequation\nx = = 1;")


def test_a_wrong_guid_is_logged_and_the_description_is_true_about_memory(compiled):
    built, said = compiled("Real y = time;"), []
    description = fmpy.read_model_description(str(built.fmu))
    assert description.coSimulation.canNotUseMemoryManagementFunctions
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(lambda *arguments: said.append(arguments[-1]))
    slave = fmi2.FMU2Slave(guid="{other}", unzipDirectory=str(built.unpacked), modelIdentifier="Plant")
    with pytest.raises(Exception, match="instantiate"):
        slave.instantiate(callbacks=callbacks)
    assert len(said) == 1


def c_text(built):
    with zipfile.ZipFile(built.fmu) as archive:
        return archive.read("documentation/model.c").decode()


def test_a_call_in_a_loop_is_skipped_only_while_nothing_that_it_takes_has_changed(compiled):
    built = compiled(
        """function f input Real x; input Real a; input Real b; output Real y;
        algorithm y := a + b; for k in 1:2 loop y := y + 0.05*sin(x); end for; end f;
        parameter Real p = 0; input Real u[2]; output Real x[2](each start = 0);
        equation for k in 1:2 loop x[k] = f(x[k], p, u[k]); end for;"""
    )
    assert "is_kept" in c_text(built)
    variables = {each.name: each.valueReference for each in fmpy.read_model_description(built.fmu).modelVariables}
    fmu = fmpy.instantiate_fmu(str(built.unpacked), fmpy.read_model_description(built.fmu))
    fmu.setupExperiment()
    fmu.enterInitializationMode()
    for p, u in [(0, [0, 0]), (1, [0, 0]), (1, [2, 0]), (1, [2, -3])]:
        fmu.setReal([variables[name] for name in ("p", "u[1]", "u[2]")], [p, *u])
        x = np.array(fmu.getReal([variables["x[1]"], variables["x[2]"]]))
        assert x - 0.1 * np.sin(x) == pytest.approx(p + np.array(u), abs=1e-4)
    fmu.freeInstance()


def test_a_long_sum_is_shared_however_many_shorter_ones_lie_between_its_uses(compiled):
    terms = [f"x[{k}]" for k in range(1, 61)]
    short = [[f"{j**k % 101}*x[{j}]" for j in range(1, 14)] for k in range(20)]
    sums = [" + ".join(each) for k in range(20) for each in (terms[:k] + terms[k + 1 :], short[k])]
    built = compiled(
        "Real x[60](each start = 1, each fixed = true); output Real y[40]; equation der(x) = -x;"
        + "".join(f"y[{k}] = {text};" for k, text in enumerate(sums, 1))
    )
    assert c_text(built).count(", 59);") == 1
    result = simulate(built, 1.0)[-1]
    assert [result["y[39]"], result["y[2]"]] == pytest.approx(np.array([59, 13]) / math.e, rel=1e-5)
