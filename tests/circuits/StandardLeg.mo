model StandardLeg "The leg of buck-boost-dcm.cir, made of the Modelica Standard Library's parts"
  import Modelica.Electrical.Analog.{Basic, Ideal};
  extends PyBalance.Plants.PartialSwitching(final nGates = 2);
  extends PyBalance.Plants.PartValues;
  output Real inductorCurrent[1](each unit = "A") = {inductor.i};
  output Real drainVoltage[1](each unit = "V") = {switch.v};
  output Real upperCharge[1](each start = 0, each fixed = true);
  output Real lowerCharge[1](each start = 0, each fixed = true);
  Ideal.IdealClosingSwitch switch(Ron = switchResistance, Goff = 1e-6);
  Ideal.IdealDiode diode(Ron = diodeResistance, Goff = 1e-6, Vknee = diodeDrop);
  Basic.Inductor inductor(L = inductance, i(start = 0, fixed = true));
  Basic.Resistor winding(R = inductorResistance);
equation
  connect(tap[1], switch.p);
  connect(switch.n, inductor.p);
  connect(inductor.n, winding.p);
  connect(winding.n, tap[2]);
  connect(tap[3], diode.p);
  connect(diode.n, inductor.p);
  switch.control = gate[1];
  der(upperCharge[1]) = switch.i;
  der(lowerCharge[1]) = -diode.i;
  balancerLoss = PyBalance.Loss.powers(switches = switch.LossPower, diodes = diode.LossPower,
    windings = winding.LossPower);
  balancerStored = inductance*inductor.i^2/2;
end StandardLeg;
