within PyBalance.Converters.Switching;
model Bleed "A resistor behind a switch"
  extends Interfaces.Accounts;
  parameter SI.Resistance resistance = 30.0 "Bleed resistance";
  parameter SI.Resistance switchResistance = 0.02 "Resistance of the switch";
  Interfaces.Pin p "Positive pin"
    annotation(Placement(transformation(extent = {{-110, -10}, {-90, 10}})));
  Interfaces.Pin n "Negative pin"
    annotation(Placement(transformation(extent = {{90, -10}, {110, 10}})));
  Interfaces.BooleanInput gate "true: bleed"
    annotation(Placement(transformation(origin = {40, -60}, extent = {{-10, -10}, {10, 10}}, rotation = 90)));
  Components.Resistor resistor(R = resistance) "Bleed resistor"
    annotation(Placement(transformation(extent = {{-60, -20}, {-20, 20}})));
  Components.Switch switch(Ron = switchResistance) "Bleed switch"
    annotation(Placement(transformation(extent = {{20, -20}, {60, 20}})));
equation
  connect(p, resistor.p) annotation(Line(points = {{-100, 0}, {-60, 0}}, color = {0, 0, 255}));
  connect(resistor.n, switch.p) annotation(Line(points = {{-20, 0}, {20, 0}}, color = {0, 0, 255}));
  connect(switch.n, n) annotation(Line(points = {{60, 0}, {100, 0}}, color = {0, 0, 255}));
  switch.gate = gate;
  loss = Loss.powers(switches = switch.lossPower, bleed = resistor.lossPower);
  stored = 0;
  annotation(Icon(graphics = {
    Line(points = {{-90, 0}, {20, 0}, {65, 25}}, color = {0, 0, 255}),
    Line(points = {{65, 0}, {90, 0}}, color = {0, 0, 255}),
    Rectangle(extent = {{-70, -20}, {0, 20}}, lineColor = {0, 0, 255}, fillColor = {255, 255, 255}, fillPattern = FillPattern.Solid),
    Text(extent = {{-150, 50}, {150, 90}}, textString = "%name")}));
end Bleed;
