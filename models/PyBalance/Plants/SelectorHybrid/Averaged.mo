within PyBalance.Plants.SelectorHybrid;
model Averaged "Channel 1 bleeds the selected cell; channel 2 is the DC-DC's current into it"
  extends PartialAveraged(final nChannels = 2);
  extends Values;
  Interfaces.IntegerInput target(start = 1) "Selected cell";
  Converters.Averaged.Bleed bleed(resistance = bleedResistance, switchResistance = switchResistance + 4*selectorResistance) "Bleed resistor";
  Converters.Averaged.Inductive flyback(parts = parts, ratio = turnsRatio, regulated = 3,
    selectResistance = 4*selectorResistance) "Isolated DC-DC";
  Converters.Averaged.Selector matrix(m = n) "Switch matrix";
equation
  connect(tap, matrix.tap);
  connect(matrix.p, bleed.p);
  connect(matrix.n, bleed.n);
  connect(matrix.p, flyback.p2);
  connect(matrix.n, flyback.n2);
  connect(tap[1], flyback.p1);
  connect(tap[n + 1], flyback.n1);
  matrix.selected = target;
  connect(setpoint[1], bleed.setpoint);
  connect(setpoint[2], flyback.setpoint);
  bleed.openLoop = openLoop;
  flyback.openLoop = openLoop;
  bleed.r = sum(if target == k then cell[k].r0 else 0 for k in 1:n);
  flyback.r1 = sum(cell[k].r0 for k in 1:n);
  flyback.r2 = bleed.r;
  flyback.r12 = bleed.r;
  balancerLoss = flyback.loss + bleed.loss;
  balancerStored = 0;
end Averaged;
