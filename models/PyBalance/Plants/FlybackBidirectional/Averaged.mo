within PyBalance.Plants.FlybackBidirectional;
model Averaged "Channel k is the current from cell k into its converter; negative: the other way"
  extends PartialAveraged(final nChannels = n);
  extends Values;
  Converters.Averaged.Inductive flyback[n](each parts = parts, each ratio = turnsRatio, each regulated = 2) "Flybacks";
protected
  SI.Resistance stringResistance = sum(cell[k].r0 for k in 1:n) "Resistance of the whole string";
equation
  for k in 1:n loop
    connect(tap[k], flyback[k].p1);
    connect(tap[k + 1], flyback[k].n1);
    connect(tap[1], flyback[k].p2);
    connect(tap[n + 1], flyback[k].n2);
    connect(setpoint[k], flyback[k].setpoint);
    flyback[k].openLoop = openLoop;
    flyback[k].r1 = cell[k].r0;
    flyback[k].r2 = stringResistance;
    flyback[k].r12 = cell[k].r0;
  end for;
  balancerLoss = {sum(flyback[k].loss[j] for k in 1:n) for j in 1:7};
  balancerStored = 0;
end Averaged;
