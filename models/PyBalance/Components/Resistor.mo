within PyBalance.Components;
model Resistor "Linear resistor"
  extends Interfaces.OnePort;
  parameter SI.Resistance R = 1.0 "Resistance";
  SI.Power lossPower "Heat";
equation
  v = R*i;
  lossPower = R*i^2;
end Resistor;
