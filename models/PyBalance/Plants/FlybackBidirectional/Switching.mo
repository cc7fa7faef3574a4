within PyBalance.Plants.FlybackBidirectional;
model Switching "Gate 2k - 1 moves charge from cell k to the string, and gate 2k the other way"
  extends PartialSwitching(final nGates = 2*n);
  extends Values;
  extends Stress(final nSemiconductors = 2*n);
  output SI.Current inductorCurrent[n] = flyback.primary.magnetising.i "Magnetising currents, seen from the cells";
  output SI.Voltage drainVoltage[n] = flyback.primary.mosfet.channel.v "Voltages across the MOSFETs on the cells' side";
  output SI.Charge cellCharge[n] = flyback.primaryCharge "Charge that each converter has taken from its cell";
  Converters.Switching.Flyback flyback[n](each parts = parts, each ratio = turnsRatio) "Flybacks"
    annotation(Placement(transformation(extent = {{20, -20}, {60, 20}})));
equation
  for k in 1:n loop
    connect(tap[k], flyback[k].p1) annotation(Line(points = {{-15, 0}, {-15, 12}, {20, 12}}, color = {0, 0, 255}));
    connect(tap[k + 1], flyback[k].n1) annotation(Line(points = {{-15, 0}, {-15, -12}, {20, -12}}, color = {0, 0, 255}));
    connect(tap[1], flyback[k].p2)
      annotation(Line(points = {{-15, 0}, {-15, 32}, {68, 32}, {68, 12}, {60, 12}}, color = {0, 0, 255}));
    connect(tap[n + 1], flyback[k].n2)
      annotation(Line(points = {{-15, 0}, {-15, -32}, {68, -32}, {68, -12}, {60, -12}}, color = {0, 0, 255}));
    flyback[k].forward = gate[2*k - 1];
    flyback[k].backward = gate[2*k];
  end for;
  semiconductorVoltage = cat(1, {flyback[k].primary.mosfet.channel.v for k in 1:n},
    {flyback[k].secondary.channel.v for k in 1:n});
  semiconductorCurrent = cat(1, {flyback[k].primary.mosfet.drain.i for k in 1:n},
    {flyback[k].secondary.drain.i for k in 1:n});
  balancerLoss = {sum(flyback[k].loss[j] for k in 1:n) for j in 1:Loss.count};
  balancerStored = sum(flyback[k].stored for k in 1:n);
end Switching;
