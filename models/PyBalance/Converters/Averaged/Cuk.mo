within PyBalance.Converters.Averaged;
model Cuk "Cuk converter: a buck-boost stage with both inductors in parallel, and smooth currents at its ports"
  extends Interfaces.FourPin;
  extends Interfaces.Accounts;
  parameter Parts parts "Part values";
  parameter SI.Resistance selectorResistance = 0.0 "Resistance of the selector switches at each port";
  Interfaces.RealInput setpoint "Source current or duty ratio; positive from port 1 to port 2"
    annotation(Placement(transformation(origin = {0, -100}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Interfaces.BooleanInput openLoop "true: the setpoint is a duty ratio";
  Components.Resistor series1(R = winding + selector) "Winding and selector of port 1"
    annotation(Placement(transformation(extent = {{-70, 50}, {-50, 70}})));
  Components.Resistor series2(R = winding + selector) "Winding and selector of port 2"
    annotation(Placement(transformation(extent = {{70, 50}, {50, 70}})));
  Inductive core(parts(frequency = parts.frequency, inductance = parts.inductance/2, inductorResistance = 0,
    switchResistance = parts.switchResistance, diodeDrop = parts.diodeDrop, diodeResistance = parts.diodeResistance,
    efficiency = parts.efficiency)) "Switch and diode, which carry the sum of both inductors' currents"
    annotation(Placement(transformation(extent = {{-20, -20}, {20, 20}})));
protected
  parameter SI.Resistance winding = if parts.efficiency > 0 then 0 else parts.inductorResistance "Winding resistance in effect";
  parameter SI.Resistance selector = if parts.efficiency > 0 then 0 else selectorResistance "Selector resistance in effect";
equation
  connect(p1, series1.p) annotation(Line(points = {{-100, 60}, {-70, 60}}, color = {0, 0, 255}));
  connect(series1.n, core.p1) annotation(Line(points = {{-50, 60}, {-35, 60}, {-35, 12}, {-20, 12}}, color = {0, 0, 255}));
  connect(n1, core.n1) annotation(Line(points = {{-100, -60}, {-60, -60}, {-60, -12}, {-20, -12}}, color = {0, 0, 255}));
  connect(p2, series2.p) annotation(Line(points = {{100, 60}, {70, 60}}, color = {0, 0, 255}));
  connect(series2.n, core.p2) annotation(Line(points = {{50, 60}, {35, 60}, {35, 12}, {20, 12}}, color = {0, 0, 255}));
  connect(n2, core.n2) annotation(Line(points = {{100, -60}, {60, -60}, {60, -12}, {20, -12}}, color = {0, 0, 255}));
  connect(setpoint, core.setpoint) annotation(Line(points = {{0, -100}, {0, -20}}, color = {0, 0, 127}));
  core.openLoop = openLoop;
  core.r1 = 0;
  core.r2 = 0;
  core.r12 = 0;
  loss = core.loss + Loss.powers(switches = selector, windings = winding)*(core.i1^2 + core.i2^2);
  stored = 0;
  annotation(Icon(graphics = {Text(extent = {{-80, -20}, {80, 20}}, textString = "mean Cuk")}),
    Documentation(info = "<html><p>The coupling capacitor is taken to be large: its ripple and its
resonance with the inductors are left out.</p></html>"));
end Cuk;
