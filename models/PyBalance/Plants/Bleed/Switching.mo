within PyBalance.Plants.Bleed;
model Switching "Gate k bleeds cell k"
  extends PartialSwitching(final nGates = n);
  extends Values;
  extends Stress(final nSemiconductors = n);
  Converters.Switching.Bleed bleed[n](each resistance = bleedResistance, each switchResistance = switchResistance) "Bleed resistors"
    annotation(Placement(transformation(origin = {40, 0}, extent = {{-20, -20}, {20, 20}}, rotation = -90)));
equation
  for k in 1:n loop
    connect(tap[k], bleed[k].p) annotation(Line(points = {{-15, 0}, {-15, 20}, {40, 20}}, color = {0, 0, 255}));
    connect(tap[k + 1], bleed[k].n) annotation(Line(points = {{-15, 0}, {-15, -20}, {40, -20}}, color = {0, 0, 255}));
    bleed[k].gate = gate[k];
  end for;
  semiconductorVoltage = {bleed[k].switch.v for k in 1:n};
  semiconductorCurrent = {bleed[k].switch.i for k in 1:n};
  balancerLoss = {sum(bleed[k].loss[j] for k in 1:n) for j in 1:Loss.count};
  balancerStored = 0;
end Switching;
