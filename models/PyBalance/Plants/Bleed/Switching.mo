within PyBalance.Plants.Bleed;
model Switching "Gate k bleeds cell k"
  extends PartialSwitching(final nGates = n);
  extends Values;
  Converters.Switching.Bleed bleed[n](each resistance = bleedResistance, each switchResistance = switchResistance) "Bleed resistors";
equation
  for k in 1:n loop
    connect(tap[k], bleed[k].p);
    connect(tap[k + 1], bleed[k].n);
    bleed[k].gate = gate[k];
  end for;
  balancerLoss = {sum(bleed[k].loss[j] for k in 1:n) for j in 1:7};
  balancerStored = 0;
end Switching;
