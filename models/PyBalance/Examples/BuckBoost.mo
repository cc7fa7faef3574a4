within PyBalance.Examples;
model BuckBoost "One buck-boost leg between two cells, in discontinuous conduction"
  extends PartialExample;
  Plants.BuckBoostChain.Switching plant(n = 2, soc0 = {0.8, 0.6}, r0 = fill(0.013, 2), frequency = frequency,
    inductance = 22e-6, inductorResistance = 0.02) "Cells and converter"
    annotation(Placement(transformation(extent = {{-20, -10}, {60, 70}})));
equation
  plant.loadCurrent = 0;
  plant.gate = {pulse.on, false};
  annotation(experiment(StopTime = 0.04, Interval = 2e-6, Tolerance = 1e-8),
    Documentation(info = "<html><p>Plot <code>plant.inductorCurrent[1]</code> and <code>plant.drainVoltage[1]</code>.</p></html>"));
end BuckBoost;
