within PyBalance.Examples;
model Flyback "A flyback from a string of six cells to the first, in discontinuous conduction"
  extends PartialExample;
  Plants.FlybackHybrid.Switching plant(n = 6, soc0 = {0.7, 0.81, 0.82, 0.8, 0.81, 0.79}, r0 = fill(0.005, 6),
    ocvPolynomial = cat(1, zeros(14), {0.2, 3.15}), frequency = frequency, inductance = 200e-6,
    turnsRatio = 4.0) "Cells and converter"
    annotation(Placement(transformation(extent = {{-20, -10}, {60, 70}})));
equation
  plant.loadCurrent = 0;
  plant.gate = cat(1, fill(false, 6), {true}, fill(false, 5), {pulse.on, false});
  annotation(experiment(StopTime = 0.04, Interval = 2e-6, Tolerance = 1e-8),
    Documentation(info = "<html><p>Plot <code>plant.primaryCurrent</code> and <code>plant.secondaryCurrent</code>.</p></html>"));
end Flyback;
