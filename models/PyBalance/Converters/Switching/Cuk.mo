within PyBalance.Converters.Switching;
model Cuk "Cuk converter; its two ports share the middle pin"
  extends PartialLeg;
  parameter SI.Capacitance capacitance = 220e-6 "Coupling capacitance";
  parameter SI.Voltage v0 = 0.0 "Voltage of the capacitor at the start";
  Components.Inductor upperInductor(L = parts.inductance, R = parts.inductorResistance) "Inductor of the upper port"
    annotation(Placement(transformation(extent = {{-65, 65}, {-35, 95}})));
  Components.Inductor lowerInductor(L = parts.inductance, R = parts.inductorResistance) "Inductor of the lower port"
    annotation(Placement(transformation(extent = {{-35, -95}, {-65, -65}})));
  Components.Capacitor capacitor(C = capacitance, v0 = v0) "Coupling capacitor"
    annotation(Placement(transformation(origin = {60, 0}, extent = {{-15, -15}, {15, 15}}, rotation = -90)));
equation
  connect(top, upperInductor.p) annotation(Line(points = {{-100, 80}, {-65, 80}}, color = {0, 0, 255}));
  connect(upperInductor.n, upper.drain) annotation(Line(points = {{-35, 80}, {0, 80}, {0, 55}}, color = {0, 0, 255}));
  connect(upper.source, middle) annotation(Line(points = {{0, 25}, {0, 0}, {-100, 0}}, color = {0, 0, 255}));
  connect(upper.drain, capacitor.p) annotation(Line(points = {{0, 55}, {0, 80}, {60, 80}, {60, 15}}, color = {0, 0, 255}));
  connect(capacitor.n, lower.source)
    annotation(Line(points = {{60, -15}, {60, -80}, {0, -80}, {0, -55}}, color = {0, 0, 255}));
  connect(lower.drain, middle) annotation(Line(points = {{0, -25}, {0, 0}, {-100, 0}}, color = {0, 0, 255}));
  connect(lower.source, lowerInductor.p) annotation(Line(points = {{0, -55}, {0, -80}, {-35, -80}}, color = {0, 0, 255}));
  connect(lowerInductor.n, bottom) annotation(Line(points = {{-65, -80}, {-100, -80}}, color = {0, 0, 255}));
  loss = Loss.powers(switches = upper.channel.lossPower + lower.channel.lossPower,
    diodes = upper.body.lossPower + lower.body.lossPower, windings = upperInductor.lossPower + lowerInductor.lossPower);
  stored = upperInductor.stored + lowerInductor.stored + capacitor.stored;
  annotation(Icon(graphics = {Text(extent = {{-80, -20}, {80, 20}}, textString = "Cuk")}));
end Cuk;
