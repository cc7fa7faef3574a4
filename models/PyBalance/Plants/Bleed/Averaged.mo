within PyBalance.Plants.Bleed;
model Averaged "Channel k bleeds cell k"
  extends PartialAveraged(final nChannels = n, final locatesPulseHeat = true);
  extends Values;
  Converters.Averaged.Bleed bleed[n](each resistance = bleedResistance, each switchResistance = switchResistance) "Bleed resistors"
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}}, rotation = -90)));
equation
  for k in 1:n loop
    connect(tap[k], bleed[k].p) annotation(Line(points = {{-15, 0}, {-15, 20}, {40, 20}}, color = {0, 0, 255}));
    connect(tap[k + 1], bleed[k].n) annotation(Line(points = {{-15, 0}, {-15, -20}, {40, -20}}, color = {0, 0, 255}));
    connect(setpoint[k], bleed[k].setpoint)
      annotation(Line(points = {{0, -110}, {0, -90}, {18, -90}, {18, 0}, {28, 0}}, color = {0, 0, 127}));
    bleed[k].openLoop = openLoop;
    bleed[k].r = cell[k].r0 + 2*tapOhm;
  end for;
  cellPulseHeat = {cell[k].r0*bleed[k].ripple for k in 1:n};
  balancerLoss = {sum(bleed[k].loss[j] for k in 1:n) for j in 1:Loss.count};
  balancerStored = 0;
end Averaged;
