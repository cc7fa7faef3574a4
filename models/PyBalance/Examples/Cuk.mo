within PyBalance.Examples;
model Cuk "A Cuk converter between two cells, in continuous conduction"
  extends PartialExample(duty = 0.55);
  Plants.CukChain.Switching plant(n = 2, soc0 = {0.76, 0.58}, r0 = fill(0.013, 2), frequency = frequency,
    inductance = 220e-6, inductorResistance = 0.02, capacitance = 220e-6) "Cells and converter"
    annotation(Placement(transformation(extent = {{-20, -10}, {60, 70}})));
equation
  plant.loadCurrent = 0;
  plant.gate = {pulse.on, false};
  annotation(experiment(StopTime = 0.12, Interval = 2e-6, Tolerance = 1e-8),
    Documentation(info = "<html><p>Plot <code>plant.inductorCurrent[1]</code> and <code>plant.capacitorVoltage[1]</code>.</p></html>"));
end Cuk;
