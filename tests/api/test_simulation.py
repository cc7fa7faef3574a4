import pytest
from support import SOC, scenario

import pybalance
from pybalance import InputError, Simulation, Transfer
from pybalance.cosim.plant import AveragedPlant


def rule(seen):
    return Transfer(seen.soc.argmax(), seen.soc.argmin())


@pytest.mark.parametrize(("resolution", "period_s"), [("averaged", 1.0), ("switching", 0.001)])
def test_stepping_equals_running_even_with_looks_at_the_result_between(resolution, period_s):
    estimator = {"kind": "ekf", "voltage_noise_v": 0.05, "soc_std": 0.2}
    run = {"resolution": resolution, "duration_s": 10 * period_s}
    given = scenario("cuk-selector", {"period_s": period_s}, estimator=estimator, run=run)
    whole = pybalance.run(given, controller=rule)
    with Simulation(given) as simulation:
        for _ in range(2):
            seen = simulation.reset()
            while not simulation.done:
                assert simulation.result().summary["partial"]
                seen = simulation.step(rule(seen))
            result = simulation.result()
            assert not result.summary["partial"] and seen.time_s == pytest.approx(10 * period_s)
            assert result.summary["final_soc"] == whole.summary["final_soc"]
            assert result.signals[:-1].equals(whole.signals[:-1])


def test_overrides_of_reset_hold_for_one_run():
    with Simulation(scenario("bleed"), overrides={"pack.capacity_ah": 3}) as simulation:
        assert simulation.reset({"pack.soc": [0.5] * 6, "controller.period_s": 2}).soc.tolist() == [0.5] * 6
        assert (simulation.hardware.period_s, simulation.hardware.capacity_ah[0]) == (2, 3)
        with pytest.raises(InputError, match=r"pack\.soc"):
            simulation.reset({"pack.soc": 7})
        assert simulation.step().time_s == 2
        assert simulation.reset().soc.tolist() == SOC and simulation.hardware.period_s == 1


def test_misuse_is_named_and_does_no_harm():
    simulation = Simulation(scenario("bleed", run={"duration_s": 1}))
    with pytest.raises(InputError, match=r"Call reset\(\) first"):
        simulation.step()
    simulation.reset()
    with pytest.raises(InputError, match="no path"):
        simulation.step(Transfer(0, 1))
    assert simulation.step().soc == pytest.approx(SOC)
    with pytest.raises(InputError, match=r"has ended \(duration\)"):
        simulation.step()
    simulation.close()


def test_two_simulations_do_not_share_a_plant():
    with Simulation(scenario("bleed")) as one, Simulation(scenario("bleed")) as other:
        one.reset(), other.reset()
        assert one.step(Transfer(0, "resistor")).soc[0] < SOC[0] - 1e-6
        assert other.step().soc == pytest.approx(SOC, abs=1e-9)


@pytest.mark.parametrize(
    ("error", "reason"), [(KeyboardInterrupt, "interrupted"), (pybalance.SimulationError, "error")]
)
def test_a_step_that_breaks_off_ends_the_run_as_partial(monkeypatch, error, reason):
    def broken(*_):
        raise error

    with Simulation(scenario("bleed")) as simulation:
        simulation.reset(), simulation.step(), simulation.step()
        monkeypatch.setattr(AveragedPlant, "advance", broken)
        with pytest.raises(error):
            simulation.step()
        summary = simulation.result().summary
        assert simulation.done and summary["partial"] and (summary["stop_reason"], summary["rows"]) == (reason, 2)
