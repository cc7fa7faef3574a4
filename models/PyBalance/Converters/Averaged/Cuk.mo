within PyBalance.Converters.Averaged;
model Cuk "Cuk converter: a buck-boost stage with both inductors in parallel, and smooth currents at its ports"
  extends Interfaces.Accounts;
  parameter Parts parts "Part values";
  parameter SI.Resistance selectorResistance = 0.0 "Resistance of the selector switches at each port";
  Interfaces.Pin p1 "Positive pin of port 1";
  Interfaces.Pin n1 "Negative pin of port 1";
  Interfaces.Pin p2 "Positive pin of port 2";
  Interfaces.Pin n2 "Negative pin of port 2";
  Interfaces.RealInput setpoint "Source current or duty ratio; positive from port 1 to port 2";
  Interfaces.BooleanInput openLoop "true: the setpoint is a duty ratio";
  Components.Resistor series1(R = winding + selector) "Winding and selector of port 1";
  Components.Resistor series2(R = winding + selector) "Winding and selector of port 2";
  Inductive core(parts(frequency = parts.frequency, inductance = parts.inductance/2, inductorResistance = 0,
    switchResistance = parts.switchResistance, diodeDrop = parts.diodeDrop, diodeResistance = parts.diodeResistance,
    efficiency = parts.efficiency)) "Switch and diode, which carry the sum of both inductors' currents";
protected
  parameter SI.Resistance winding = if parts.efficiency > 0 then 0 else parts.inductorResistance "Winding resistance in effect";
  parameter SI.Resistance selector = if parts.efficiency > 0 then 0 else selectorResistance "Selector resistance in effect";
equation
  connect(p1, series1.p);
  connect(series1.n, core.p1);
  connect(n1, core.n1);
  connect(p2, series2.p);
  connect(series2.n, core.p2);
  connect(n2, core.n2);
  connect(setpoint, core.setpoint);
  core.openLoop = openLoop;
  core.r1 = 0;
  core.r2 = 0;
  core.r12 = 0;
  loss = core.loss + {0, selector, 0, winding, 0, 0, 0}*(core.i1^2 + core.i2^2);
  stored = 0;
  annotation(Documentation(info = "<html><p>The coupling capacitor is taken to be large: its ripple and its
resonance with the inductors are left out.</p></html>"));
end Cuk;
