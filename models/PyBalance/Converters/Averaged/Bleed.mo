within PyBalance.Converters.Averaged;
model Bleed "A resistor behind a switch"
  extends Interfaces.OnePort;
  extends Interfaces.Accounts;
  parameter SI.Resistance resistance = 30.0 "Bleed resistance";
  parameter SI.Resistance switchResistance = 0.02 "Resistance of the switches in its loop";
  Interfaces.RealInput setpoint "Mean current, or duty ratio"
    annotation(Placement(transformation(origin = {0, -60}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.BooleanInput openLoop "true: the setpoint is a duty ratio";
  Interfaces.RealInput r(unit = "Ohm") "Resistance of the cell and its wires, which the pulses flow through";
  output Real ripple(unit = "A2") "What its pulses add to the mean square of the current";
protected
  SI.Current pulse = (v + r*i)/(resistance + switchResistance + r) "Current while the switch is on";
equation
  i = bleedCurrent(setpoint, openLoop, v + r*i, resistance + switchResistance + r);
  ripple = i*(pulse - i);
  loss = Loss.powers(cells = r*ripple, switches = switchResistance*i*pulse, bleed = resistance*i*pulse);
  stored = 0;
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {90, 0}}, color = {0, 0, 255}),
    Rectangle(extent = {{-60, -25}, {60, 25}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Line(points = {{-45, -40}, {45, 40}}, color = {0, 0, 255})}));
end Bleed;
