within PyBalance.Converters.Averaged;
model Bleed "A resistor behind a switch"
  extends Interfaces.OnePort;
  extends Interfaces.Accounts;
  parameter SI.Resistance resistance = 30.0 "Bleed resistance";
  parameter SI.Resistance switchResistance = 0.02 "Resistance of the switches in its loop";
  Interfaces.RealInput setpoint "Mean current, or duty ratio";
  Interfaces.BooleanInput openLoop "true: the setpoint is a duty ratio";
  Interfaces.RealInput r(unit = "Ohm") "Series resistance of the cell, which the pulses flow through";
protected
  SI.Current pulse "Current while the switch is on";
equation
  i = bleedCurrent(setpoint, openLoop, v + r*i, resistance + switchResistance + r);
  pulse = (v + r*i)/(resistance + switchResistance + r);
  loss = {r*i*(pulse - i), switchResistance*i*pulse, 0, 0, resistance*i*pulse, 0, 0};
  stored = 0;
end Bleed;
