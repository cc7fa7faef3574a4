within PyBalance.Plants.DualLayer;
model Averaged "Channels: the legs as in the chain, then each module's current to the string"
  extends PartialAveraged(final nChannels = n);
  extends Values;
  final parameter Integer nModules = div(n + moduleSize - 1, moduleSize) "Number of modules";
  final parameter Integer nLegs = n - nModules "Number of legs; leg k starts at cell k + div(k - 1, moduleSize - 1)";
  Converters.Averaged.Inductive leg[nLegs](each parts = parts) "Legs";
  Converters.Averaged.Inductive flyback[nModules](each parts = flybackParts, each ratio = turnsRatio, each regulated = 2) "Flybacks";
protected
  SI.Resistance above[n + 1] "Series resistance of the cells above each tap";
equation
  above[1] = 0;
  for k in 1:n loop
    above[k + 1] = above[k] + cell[k].r0;
  end for;
  for k in 1:nLegs loop
    connect(tap[k + div(k - 1, moduleSize - 1)], leg[k].p1);
    connect(tap[k + div(k - 1, moduleSize - 1) + 1], leg[k].n1);
    connect(tap[k + div(k - 1, moduleSize - 1) + 1], leg[k].p2);
    connect(tap[k + div(k - 1, moduleSize - 1) + 2], leg[k].n2);
    connect(setpoint[k], leg[k].setpoint);
    leg[k].openLoop = openLoop;
    leg[k].r1 = cell[k + div(k - 1, moduleSize - 1)].r0;
    leg[k].r2 = cell[k + div(k - 1, moduleSize - 1) + 1].r0;
    leg[k].r12 = 0;
  end for;
  for k in 1:nModules loop
    connect(tap[(k - 1)*moduleSize + 1], flyback[k].p1);
    connect(tap[min(k*moduleSize, n) + 1], flyback[k].n1);
    connect(tap[1], flyback[k].p2);
    connect(tap[n + 1], flyback[k].n2);
    connect(setpoint[nLegs + k], flyback[k].setpoint);
    flyback[k].openLoop = openLoop;
    flyback[k].r1 = above[min(k*moduleSize, n) + 1] - above[(k - 1)*moduleSize + 1];
    flyback[k].r2 = above[n + 1];
    flyback[k].r12 = flyback[k].r1;
  end for;
  balancerLoss = {sum(leg[k].loss[j] for k in 1:nLegs) + sum(flyback[k].loss[j] for k in 1:nModules) for j in 1:7};
  balancerStored = 0;
end Averaged;
