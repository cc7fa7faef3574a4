within PyBalance.Plants.BuckBoostChain;
model Averaged "Channel k is the source current from cell k to cell k + 1; negative: the other way"
  extends PartialAveraged(final nChannels = n - 1);
  extends PartValues;
  Converters.Averaged.Inductive leg[n - 1](each parts = parts) "Legs";
equation
  for k in 1:n - 1 loop
    connect(tap[k], leg[k].p1);
    connect(tap[k + 1], leg[k].n1);
    connect(tap[k + 1], leg[k].p2);
    connect(tap[k + 2], leg[k].n2);
    connect(setpoint[k], leg[k].setpoint);
    leg[k].openLoop = openLoop;
    leg[k].r1 = cell[k].r0;
    leg[k].r2 = cell[k + 1].r0;
    leg[k].r12 = 0;
  end for;
  balancerLoss = {sum(leg[k].loss[j] for k in 1:n - 1) for j in 1:7};
  balancerStored = 0;
end Averaged;
