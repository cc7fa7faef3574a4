within PyBalance.Plants.Bleed;
model Averaged "Channel k bleeds cell k"
  extends PartialAveraged(final nChannels = n);
  extends Values;
  Converters.Averaged.Bleed bleed[n](each resistance = bleedResistance, each switchResistance = switchResistance) "Bleed resistors";
equation
  for k in 1:n loop
    connect(tap[k], bleed[k].p);
    connect(tap[k + 1], bleed[k].n);
    connect(setpoint[k], bleed[k].setpoint);
    bleed[k].openLoop = openLoop;
    bleed[k].r = cell[k].r0;
  end for;
  balancerLoss = {sum(bleed[k].loss[j] for k in 1:n) for j in 1:7};
  balancerStored = 0;
end Averaged;
